"""The terms and priors of random effects.

NUTS explores each effect in units of its sd, which can then come close to zero. Correlated effects are L·z, for
standard normal z and the Cholesky factor L that their sds and partial correlations give.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from bayescr.common.keys import Key, bracketed
from bayescr.design.core.design import Design
from bayescr.design.core.parts import RandomEffect
from bayescr.design.core.terms import PriorTransform
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.random_levels import RandomLevels
from bayescr.design.formulas.summands import RandomTerm
from bayescr.design.formulas.weighting import Weighting
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, exp, log, logsumexp, product, running_sums, softplus, total

_MOST_CORRELATED = 4
_MEANING = "the effect in units of its sd"


def add_random_term(
    design: Design, spec: RateSpec, formula: Formula, term: RandomTerm, table: Weighting, own: str | None
) -> RandomLevels:
    random = RandomLevels(term, formula.effects_of[term], table)
    labels, n_effects = random.labels, len(random.names)
    if len(labels) < 3:
        raise formula.error(
            f"{term.label} has {len(labels)} level(s), too few for a random effect. Write "
            f"{':'.join(term.factors)} alone."
        )
    if term.is_correlated and n_effects > _MOST_CORRELATED:
        raise formula.error(f"Over {_MOST_CORRELATED} effects cannot be correlated. Write || for |.")
    design.require_room(
        len(labels) * n_effects, remedy="If each animal is a level, write (1|animal), which needs none."
    )
    new_term = partial(design.term, group=own, is_standardised=True, is_random=True)
    names = [term.label if name == "Intercept" else f"{name}|{term.label}" for name in random.names]
    sds = []
    for name, scale in zip(names, random.scales.tolist(), strict=True):
        if bracketed(f"{spec.kind}_sigma", name, own) in design.terms:
            raise formula.error(f"{name} is a random effect twice. Keep one; (0+x|a) is a slope without a level.")
        sds.append(
            new_term(f"{spec.kind}_sigma", name, prior=defaults.RANDOM_SD, start=0.5, if_negative="a negative sd")
        )
        _report(design, spec, "sd", name, sds[-1] * (1 / scale), own)
    steps = [
        [
            new_term(f"{spec.kind}_random", f"{name}={label}", prior=defaults.STANDARD)
            for label in labels[term.is_walk :]
        ]
        for name in names
    ]
    if term.is_correlated and n_effects > 1:
        _correlate(design, sds, steps, _cholesky(design, spec, random, own))
    for sd, effects in zip(sds, steps, strict=True):
        for effect in effects:
            design.transform(effect, PriorTransform(ZERO, _MEANING, unit=sd))
    random.effects += [_walk(formula, random, table.frame, steps[0])] if term.is_walk else steps
    for name, scale, values in zip(random.names, random.scales.tolist(), random.effects, strict=True):
        design.random_effects += [
            RandomEffect(formula.option, term.label, label, name, own, effect * (1 / scale))
            for label, effect in zip(labels, values, strict=True)
        ]
    return random


def _report(design: Design, spec: RateSpec, kind: str, label: str, value: Expr, own: str | None) -> None:
    design.add_value(Key(f"{kind}_{spec.name or spec.kind}", None, f"{own}:{label}" if own else label), value)
    design.add_coefficient(f"{spec.prefix or ''}{kind}({label})", value, own)


def _cholesky(design: Design, spec: RateSpec, random: RandomLevels, own: str | None) -> list[list[Expr]]:
    """The rows of the factor of the correlations, which are reported. Each term's tanh is a partial correlation."""
    rows: list[list[Expr]] = []
    for i, name in enumerate(random.names):
        row, log_left = [], ZERO
        for j, other in enumerate(random.names[:i]):
            label = f"{other},{name}|{random.term.label}"
            angle = design.term(
                f"{spec.kind}_correlation",
                label,
                prior=defaults.CORRELATION,
                group=own,
                is_standardised=True,
                is_random=True,
            )
            log_above, log_below = -softplus(angle * -2.0), -softplus(angle * 2.0)  # (1 ± tanh)/2
            row.append(exp(log_left + log_above) - exp(log_left + log_below))
            log_left += (log_above + log_below) * 0.5 + float(np.log(2))
            _report(design, spec, "cor", label, total(map(product, row, rows[j])), own)
        rows.append([*row, exp(log_left)])
    return rows


def _correlate(
    design: Design, sds: Sequence[Expr], effects: Sequence[Sequence[Expr]], factor: list[list[Expr]]
) -> None:
    units = [product(sd, row[-1]) if len(row) > 1 else sd for sd, row in zip(sds, factor, strict=True)]
    inverses, ratios = (
        [exp(-log(unit)) for unit in units],
        [[product(x, exp(-log(row[-1]))) for x in row[:-1]] for row in factor],
    )
    for of_level in zip(*effects, strict=True):
        deviates: list[Expr] = []
        for effect, unit, inverse, row in zip(of_level, units, inverses, ratios, strict=True):
            offset = -total(map(product, row, deviates))
            design.transform(effect, PriorTransform(offset, _MEANING, unit=unit))
            deviates.append(product(effect, inverse) + offset)


def _walk(formula: Formula, random: RandomLevels, frame: pd.DataFrame, steps: Sequence[Expr]) -> list[Expr]:
    """The sums of the steps, about their mean. A step's variance is in proportion to its length."""
    (name,), places = random.term.factors, random.levels.get_level_values(0)
    if name == "time" and "Time" in frame:
        places = frame.groupby("time", observed=True)["Time"].first()[places]
    lengths = np.diff(pd.to_numeric(np.asarray(places, object), errors="coerce").astype(float))
    if not np.isfinite(lengths).all() or not lengths.any():
        raise formula.error(f"A random walk follows time or numbers, and {name} has neither. Write (1|{name}).")
    lengths = np.sqrt(lengths / np.median(lengths[lengths > 0])).tolist()
    sums = running_sums(step * length for step, length in zip(steps, lengths, strict=True))
    mean = logsumexp([total(sums) * (1 / len(sums))])
    return [each - mean for each in sums]


def add_animal_sd(design: Design, spec: RateSpec, formula: Formula, own: str | None) -> Expr:
    """The term is its logarithm, so that a maximum can be found without a bound."""
    log_sd = design.term(
        f"{spec.kind}_log_sigma", "animal", prior=defaults.LOG_SD, group=own, start=-0.4, is_standardised=True
    )
    design.transform(log_sd, PriorTransform(ZERO, "the sd", defaults.RANDOM_SD, is_logarithm=True))
    _report(design, spec, "sd", "animal", sd := exp(log_sd), own)
    design.unintegrated[sd] = formula
    return sd
