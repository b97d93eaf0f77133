"""Giving a formula its terms: scaled inside, and reported in the user's units."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import logit

from bayescr.common import editions
from bayescr.common.keys import Key
from bayescr.design.core.design import Design
from bayescr.design.core.room import require_room
from bayescr.design.core.terms import PriorTransform
from bayescr.design.formulas.basis import Basis
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.predictor import Predictor
from bayescr.design.formulas.weighting import Weighting
from bayescr.design.priors import defaults
from bayescr.design.priors.prior import Prior
from bayescr.engine.expression import ZERO, Expr, total


@dataclass(frozen=True)
class RateSpec:
    """What a formula is for.

    Attributes
    ----------
    kind
        The class of the level's terms. That of the effects is ``kind_effect``.
    probability
        The name of the probability whose logit this is, or None for another link.
    prefix
        Goes before the coefficients' names, where a model has other coefficients too. None reports none.
    by
        The factor that gives the level one pooled term for each of its values.
    level, scatter, start
        The priors of the level and of its scatter, and where searches begin.
    per_time
        Whether it is a chance that is raised to the power of an interval's length.
    sd
        The quantity that has the sd of its random effects, if that is not ``sd_`` and the kind.
    """

    kind: str
    probability: str | None
    prefix: str | None = ""
    by: str = "time"
    level: Prior = defaults.LEVEL
    scatter: Prior = defaults.SCATTER
    start: float = 0.0
    has_gaps: bool = False  # whether some combinations of the factors do not exist
    per_time: bool = False
    sd: str | None = None


def add_predictor(design: Design, spec: RateSpec, formula: Formula, table: Weighting, own: str | None) -> Predictor:
    frame, fixed = table.frame, _fixed_values(design, formula, table.frame)
    basis, terms = None, list[Expr]()
    if not (is_fixed := ~np.isnan(fixed)).all():
        if is_fixed.any():
            table, spec = table.without(is_fixed), replace(spec, has_gaps=True)
        basis, terms = _with_terms(design, spec, formula, table, own)
    design.predictors.append(
        Predictor(formula, frame, formula.needs, basis, terms, own, spec.probability, fixed, logit)
    )
    return design.predictors[-1]


def _fixed_values(design: Design, formula: Formula, frame: pd.DataFrame) -> np.ndarray:
    for rule in formula.rules:
        if not 0 <= rule.value <= 1:
            raise rule.error(f"{rule.target} is a probability, so give a value from 0 to 1.")
        if rule.matches(frame).any():
            design.unmatched.pop(rule, None)
        elif rule in design.unmatched:
            design.unmatched[rule] = f"Its condition holds nowhere: for {rule.target}, {rule.values_in(frame)}."
    return formula.fixed_values(frame)


def _with_terms(
    design: Design, spec: RateSpec, formula: Formula, table: Weighting, own: str | None
) -> tuple[Basis, list[Expr]]:
    frame = table.frame
    factors = [name for name in formula.variables if name in formula.factors or frame[name].dtype == "category"]
    n_columns, n_crossed = formula.most_columns({name: frame[name].nunique() for name in factors})
    require_room(design.name, terms=len(design.terms) + n_columns, crossed=n_crossed, values=len(frame))
    basis = Basis(formula, frame, spec.by, spec.has_gaps, table if design.study.edition >= editions.BY_ANIMAL else None)
    add_term = partial(design.term, group=own, is_standardised=True)
    terms = []
    for label in basis.levels:
        prior = spec.level if label is None else defaults.pooled_real(spec.kind, spec.scatter, spec.level)
        terms.append(add_term(spec.kind, label, prior=prior, start=spec.start, probability=spec.probability))
    for effect in basis.effects:
        prior = defaults.SHIFT if basis.levels else defaults.LEVEL
        terms.append(add_term(f"{spec.kind}_effect", effect.name, prior=prior, alias=f"{spec.prefix}{effect.name}"))
    for places, contrasts in basis.contrasts():
        _transform_contrasts(design, [terms[j] for j in places], contrasts)
    if spec.prefix is not None:
        for name, weights in zip(basis.coefficient_names, basis.to_coefficients, strict=True):
            design.add_coefficient(spec.prefix + name, _weighted(terms, weights), own)
    for factor, levels in basis.random.items():
        if len(levels) < 3:
            raise formula.error(
                f"{factor} has {len(levels)} level(s), too few for a random effect. Write {factor} alone."
            )
        terms += _random_effects(design, spec, factor, levels, own)
    return basis, terms


def _random_effects(design: Design, spec: RateSpec, factor: str, levels: pd.Index, own: str | None) -> list[Expr]:
    """Normal deviations. NUTS explores them in units of their sd, which can then come close to zero."""
    add_term = partial(design.term, group=own, is_standardised=True, is_random=True)
    sd = add_term(f"{spec.kind}_sigma", factor, prior=defaults.RANDOM_SD, start=0.5, if_negative="a negative sd")
    design.add_value(Key(spec.sd or f"sd_{spec.kind}", None, f"{own}:{factor}" if own else factor), sd)
    design.add_coefficient(f"{spec.prefix or ''}sd({factor})", sd, own)
    effects = [add_term(f"{spec.kind}_random", f"{factor}={level}", prior=defaults.STANDARD) for level in levels]
    for effect in effects:
        design.transform(effect, PriorTransform(ZERO, "the effect in units of its sd", unit=sd))
    return effects


def _transform_contrasts(design: Design, terms: list[Expr], contrasts: np.ndarray) -> None:
    """Treat a factor's levels alike, which independent priors on their differences from the first would not.

    Equal normal priors on orthonormal contrasts do not depend on which contrasts are chosen.
    """
    for i in reversed(range(len(terms))):
        offset = _weighted(terms[i + 1 :], contrasts[i, i + 1 :])
        design.transform(
            terms[i], PriorTransform(offset, "a contrast of the levels", defaults.CONTRAST, float(contrasts[i, i]))
        )


def _weighted(terms: list[Expr], weights: np.ndarray) -> Expr:
    return total(terms[j] * float(weights[j]) for j in np.flatnonzero(weights))
