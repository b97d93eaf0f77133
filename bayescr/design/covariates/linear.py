"""Giving a formula its terms: scaled inside, and reported in the user's units."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from bayescr.common import editions
from bayescr.common.errors import listed
from bayescr.common.keys import Key
from bayescr.common.quantities import TYPICAL
from bayescr.design.core.design import Design
from bayescr.design.core.terms import PriorTransform
from bayescr.design.covariates.random_effects import add_animal_sd, add_random_term
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.formulas.basis import Basis
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.predictor import Predictor
from bayescr.design.formulas.random_levels import RandomLevels
from bayescr.design.formulas.weighting import Weighting
from bayescr.design.priors import defaults
from bayescr.design.priors.prior import Prior
from bayescr.engine.expression import ZERO, Expr, log_chances, total


def add_predictor(
    design: Design,
    spec: RateSpec,
    formula: Formula,
    table: Weighting,
    own: str | None,
    is_absent: np.ndarray | bool = False,
) -> Predictor:
    """``is_absent`` marks the rows of the table that no animal can have."""
    frame, fixed = table.frame, np.where(is_absent, 0.5, _fixed_values(design, spec, formula, table.frame))
    basis, terms, random, animal_sd = None, list[Expr](), list[RandomLevels](), None
    if not (is_fixed := ~np.isnan(fixed)).all():
        if is_fixed.any():
            table, spec = table.without(is_fixed), replace(spec, has_gaps=True)
        basis, terms = _with_terms(design, spec, formula, table, own)
        is_partly_fixed = bool((is_fixed & ~np.asarray(is_absent)).any())
        _tell_of_lost_terms(design, formula, basis.lost, is_partly_fixed)
        random = [add_random_term(design, spec, formula, term, table, own) for term in formula.random_terms]
        animal_sd = add_animal_sd(design, spec, formula, own) if formula.is_by_animal else None
    link = np.log if spec.is_logarithm else logit
    predictor = Predictor(
        formula, frame, formula.needs, basis, terms, own, spec.probability, fixed, link, random, animal_sd
    )
    if random and spec.probability and predictor.levels and design.study.edition >= editions.RANDOM_EFFECTS:
        offset = float(formula.offset(table.frame).mean())
        level = total(predictor.levels.values()) * (1 / len(predictor.levels)) + offset
        design.add_probability(Key(spec.probability + TYPICAL, None, own), log_chances(level)[0])
    if spec.exponential:
        predictor.quantity, predictor.inverse_link = spec.exponential, lambda linear, frame: np.exp(linear)
    design.predictors.append(predictor)
    return predictor


def _tell_of_lost_terms(design: Design, formula: Formula, terms: list[str], is_partly_fixed: bool) -> None:
    """Beside fixed values that is often what the user meant, so it gets only a note."""
    messages = design.notes if is_partly_fixed else design.warnings
    text = (
        f"{listed(terms)} is left out of {formula.option}: {'where that is not fixed, ' * is_partly_fixed}it is "
        "constant, or follows from the other terms. Remove it, or check how any level in it is spelt."
    )
    if terms and text not in messages:
        messages.append(text)


def _fixed_values(design: Design, spec: RateSpec, formula: Formula, frame: pd.DataFrame) -> np.ndarray:
    for rule in formula.rules:
        if not 0 <= rule.value <= (np.inf if spec.is_logarithm else 1):
            raise rule.error("Give a value of at least 0." if spec.is_logarithm else "Give a probability, from 0 to 1.")
        if rule.matches(frame).any():
            design.unmatched.pop(rule, None)
        elif rule in design.unmatched:
            design.unmatched[rule] = f"Its condition holds nowhere: for {rule.target}, {rule.values_in(frame)}."
    return formula.fixed_values(frame)


def _with_terms(
    design: Design, spec: RateSpec, formula: Formula, table: Weighting, own: str | None
) -> tuple[Basis, list[Expr]]:
    frame = table.frame
    factors = [name for name in formula.ordinary if name in formula.factors or frame[name].dtype == "category"]
    n_columns, n_crossed = formula.most_columns({name: frame[name].nunique() for name in factors})
    design.require_room(n_columns, crossed=n_crossed, values=len(frame))
    basis = Basis(formula, frame, spec.by, spec.has_gaps, table if design.study.edition >= editions.BY_ANIMAL else None)
    add_term = partial(design.term, group=own, is_standardised=True)
    terms = []
    for label in basis.levels:
        prior = spec.level if label is None else defaults.pooled_real(spec.kind, spec.scatter, spec.level)
        details: dict[str, Any] = {
            "start": spec.start,
            "probability": spec.probability,
            "exponential": spec.exponential,
        }
        terms.append(add_term(spec.kind, label, prior=prior, **details) if spec.has_level else ZERO)
    for effect in basis.effects:
        prior = defaults.SHIFT if basis.levels else defaults.LEVEL
        terms.append(add_term(f"{spec.kind}_effect", effect.name, prior=prior, alias=f"{spec.prefix}{effect.name}"))
    for places, contrasts in basis.contrasts():
        _transform_contrasts(design, [terms[j] for j in places], contrasts, spec.contrast)
    if spec.prefix is not None:
        for name, weights in zip(basis.coefficient_names, basis.to_coefficients, strict=True):
            design.add_coefficient(spec.prefix + name, _weighted(terms, weights), own)
    return basis, terms


def _transform_contrasts(design: Design, terms: list[Expr], contrasts: np.ndarray, prior: Prior) -> None:
    """Treat a factor's levels alike, which independent priors on their differences from the first would not.

    Equal normal priors on orthonormal contrasts do not depend on which contrasts are chosen.
    """
    for i in reversed(range(len(terms))):
        offset = _weighted(terms[i + 1 :], contrasts[i, i + 1 :])
        design.transform(terms[i], PriorTransform(offset, "a contrast of the levels", prior, float(contrasts[i, i])))


def _weighted(terms: list[Expr], weights: np.ndarray) -> Expr:
    return total(terms[j] * float(weights[j]) for j in np.flatnonzero(weights))
