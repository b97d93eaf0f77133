"""The joint prior: each term's default or the user's choice, truncated to what the term can be."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.common.keys import Key, bracketed
from bayescr.design.core.design import Design
from bayescr.design.core.terms import PriorTransform, Term
from bayescr.design.priors import defaults
from bayescr.design.priors.choice import PriorChoice
from bayescr.design.priors.prior import (
    AnyPrior,
    Hyper,
    Prior,
    for_group,
    hypers_of,
    is_precompiled,
    multiplied,
    widened,
)
from bayescr.engine.expression import ZERO, Expr
from bayescr.inference.priors.coefficients import Coefficients
from bayescr.inference.priors.transforms import PriorTransforms, in_workable_order
from bayescr.inference.priors.variables import LOG_TOTAL, SHAPES, Variable


class Joint:
    """All of a model's priors for one design.

    Attributes
    ----------
    variables
        The hyperparameters, then one for each of the design's terms in order.
    log_total
        The user's prior on the log of the expected number seen in all strata together, or None for the flat default.
    abundance
        The user's priors on the N of a closed population, or on those of its groups.
    """

    def __init__(self, design: Design, choice: PriorChoice) -> None:
        self._design, self._choice = design, choice
        self._valid: dict[str, None] = {}
        self._coefficients = Coefficients(design)
        self._by_coefficient = self._for_coefficients()
        self._transforms = self._usable_transforms()
        terms = [self._for_term(term) for term in design.terms.values()]
        hypers = dict.fromkeys(hyper for variable in terms for hyper in hypers_of(variable.prior))
        self.variables = [self._widened(variable) for variable in [*map(self._for_hyper, hypers), *terms]]
        self.hypers, self.n_hypers = list(hypers), len(hypers)
        self.warnings = list(dict.fromkeys(filter(None, map(_mistaken_scale, self.variables))))
        self.log_total = None
        if (prior := self._chosen([LOG_TOTAL])[1]) and design.is_conditional:
            self.warnings.append(f"The prior on {LOG_TOTAL} has no effect, as this model takes the releases as given.")
        elif prior:
            self.log_total = self._widened(Variable(LOG_TOTAL, LOG_TOTAL, prior, -math.inf, math.inf, from_user=True))
        self.abundance = self._for_abundance()
        if design.log_seen and (self.log_total or self.abundance):
            raise InputError(f"The priors on D and on N or {LOG_TOTAL} both say how many animals there are. Keep one.")
        self.warnings += _of_mean_only(design, choice)
        for name in choice.given.keys() - self._valid.keys():
            if any(each.of_row and each.quantity == name for each in design.predictors):
                others = listed(each for each in self._valid if each.startswith(name) and "[" not in each)
                raise InputError(
                    f"{name} is one of several chances that add up to 1, so it cannot have a prior of its own. Give "
                    f"one for its logits or coefficients: {others or 'see model.priors(data)'}."
                )
            raise unknown(
                f"name for a prior of the model {design.name}:", name, sorted(self._valid, key=lambda n: "[" in n)
            )
        for variable in self.variables:
            if variable.is_probability and repr(variable.prior).startswith("SoftplusNormal"):
                raise InputError(
                    f"SoftplusNormal is for positive terms, and {variable.name} is a probability. Use Beta."
                )
            if is_precompiled(variable.prior) and variable.shape.lower >= variable.shape.upper:
                raise InputError(
                    f"The prior {variable.prior!r} for {quoted(variable.name)} has no mass between {variable.lower:g} "
                    f"and {variable.upper:g}, where that term must lie. Choose one that has."
                )

    @property
    def is_precompiled(self) -> bool:
        return all(is_precompiled(variable.prior) for variable in self.variables)

    def _chosen(self, names: list[str | None]) -> tuple[str | None, AnyPrior | None]:
        """The user's prior under the first of these names that has one."""
        valid = [name for name in names if name]
        self._valid |= dict.fromkeys(valid)
        return next(((name, self._choice.given[name]) for name in valid if name in self._choice.given), (None, None))

    def _for_term(self, term: Term) -> Variable:
        scopes = [(term.label, term.group), (term.label, None), (None, term.group), (None, None)]
        kinds = [term.kind, *filter(None, [term.probability, term.exponential])]
        names: list[str | None] = [bracketed(kind, *scope) for scope in scopes for kind in kinds]
        names.insert(len(kinds), term.alias)
        name, prior = self._chosen(names)
        if variable := self._by_coefficient.get(term.value):
            if name and name in (term.name, term.alias) and "[" in term.name:
                raise InputError(f"{quoted(name)} has a prior both as a term and as a coefficient. Keep one.")
            return variable
        if prior and term.probability and str(name).partition("[")[0] == term.probability:
            name = bracketed(term.probability, term.label, term.group)
            return Variable(name, term.probability, prior, 0, 1, from_user=True, term=term, is_probability=True)
        if prior and term.exponential and str(name).partition("[")[0] == term.exponential:
            meaning = PriorTransform(ZERO, bracketed(term.exponential, term.label, term.group), is_logarithm=True)
            self._transforms = {term.value: meaning} | {
                k: v for k, v in self._transforms.items() if k is not term.value
            }
            return Variable(
                term.name, term.exponential, prior, 0, math.inf, from_user=True, term=term, transform=meaning
            )
        lower = 0 if term.positive else -math.inf
        if prior:
            return Variable(term.name, term.kind, prior, lower, math.inf, from_user=True, term=term)
        default = (self._choice.earlier_defaults or {}).get(term.name, term.prior)
        if self._choice.preset == "independent" and not term.is_random:
            if any(hypers_of(default)) or default.distribution == "StudentT":
                default = defaults.INDEPENDENT_POSITIVE if term.positive else defaults.INDEPENDENT_LOGIT
        elif transform := self._transform(term):
            default = for_group(transform.prior, term.group) if transform.prior else default
            return Variable(term.name, term.kind, default, -math.inf, math.inf, term=term, transform=transform)
        return Variable(term.name, term.kind, default, lower, math.inf, term=term)

    def _transform(self, term: Term) -> PriorTransform | None:
        """A user's prior on the level of a class is about the terms themselves, so then they have no transform."""
        names = {f"{term.kind}_mean", bracketed(f"{term.kind}_mean", term.group)}
        if names & self._choice.given.keys() or self._choice.earlier_defaults is not None:
            return None
        return self._transforms.get(term.value)

    def _for_coefficients(self) -> dict[Expr, Variable]:
        """By the value of the term that each stands in for."""
        variables = {}
        for key in self._coefficients.values:
            if prior := self._chosen([*Coefficients.names_of(key)])[1]:
                term, transform = self._coefficients.transform(key)
                lower = 0 if term.positive or (transform and transform.is_logarithm) else -math.inf
                variables[term.value] = Variable(
                    term.name, term.kind, prior, lower, math.inf, from_user=True, term=term, transform=transform
                )
        return variables

    def _usable_transforms(self) -> dict[Expr, PriorTransform]:
        given = {value: variable.transform for value, variable in self._by_coefficient.items() if variable.transform}
        return in_workable_order(given, self._design.transforms) if given else self._design.transforms

    def _for_abundance(self) -> dict[Key, Variable]:
        design, variables = self._design, {}
        if not design.is_closed:
            for name in (name for name in self._choice.given if name.partition("[")[0] == "N"):
                raise InputError(
                    f"A prior on {name} is for closed and removal models, and {design.name} has no single N. To bring "
                    "in a count, add it to model.to_pymc(data), and use model.from_pymc."
                )
            return {}
        for key in (key for key in design.known if key not in design.withheld):
            if prior := self._chosen([str(key)])[1]:
                variables[key] = self._widened(Variable(str(key), "N", prior, -math.inf, math.inf, from_user=True))
        if variables and self.log_total:
            raise InputError(f"The priors on N and on {LOG_TOTAL} both say how many animals there are. Keep one.")
        if Key("N") in variables and len(variables) > 1:
            raise InputError("There are priors on the total N and on a group's. Keep one kind.")
        return variables

    def _for_hyper(self, hyper: Hyper) -> Variable:
        prior = self._chosen([hyper.name, hyper.kind])[1]
        default = (self._choice.earlier_defaults or {}).get(hyper.name, hyper.prior)
        lower = SHAPES[hyper.prior.distribution](**hyper.prior.parameters).lower
        return Variable(hyper.name, hyper.kind, prior or default, lower, math.inf, from_user=bool(prior))

    def _widened(self, variable: Variable) -> Variable:
        if self._choice.widening == 1 or not variable.is_top_level:
            return variable
        is_scatter = variable.term is None and variable.lower == 0
        return replace(variable, prior=widened(variable.prior, self._choice.widening, is_scatter))

    @cached_property
    def prior_transforms(self) -> PriorTransforms:
        transformed = {v.term.value for v in self.variables if v.term and v.transform}
        transforms = {term: transform for term, transform in self._transforms.items() if term in transformed}
        return PriorTransforms(list(self._design.terms.values()), transforms)

    def terms(self, values: np.ndarray) -> np.ndarray:
        """θ from the variables, which are along the last axis."""
        own = values[..., self.n_hypers :].copy()
        probabilities = np.array([variable.is_probability for variable in self.variables[self.n_hypers :]], bool)
        own[..., probabilities] = logit(own[..., probabilities])
        return self.prior_transforms.terms(own)

    def values_at(self, theta: np.ndarray, hypers: np.ndarray) -> np.ndarray:
        """The inverse of `terms` for each row, behind these values of the hyperparameters."""
        own = self.prior_transforms.to_quantities(theta) if self.prior_transforms else theta
        probabilities = [variable.is_probability for variable in self.variables[self.n_hypers :]]
        return np.hstack([hypers, np.where(probabilities, expit(own), own)])

    def table(self) -> pd.DataFrame:
        ordered = [*self.variables[self.n_hypers :], *self.variables[: self.n_hypers], *self.abundance.values()]
        if not (self._design.is_conditional or Key("N") in self.abundance or self._design.log_seen):
            ordered.append(self.log_total or Variable(LOG_TOTAL, LOG_TOTAL, Prior("Flat"), -math.inf, math.inf))
        multiples, rows = self._coefficients.multiples(), []
        for variable in ordered:
            inner, coefficient, reported = variable.describe(), None, None
            key, factor = multiples.get(variable.term.value, (None, 1.0)) if variable.term else (None, 1.0)
            if variable.from_user and variable.transform:
                coefficient, reported = variable.transform.meaning, repr(variable.prior)
                inner = multiplied(variable.prior, 1 / factor) if key else inner
            elif key and not variable.transform:
                coefficient, reported = Coefficients.names_of(key)[0], multiplied(variable.prior, factor)
            rows.append(
                (
                    variable.name,
                    variable.kind,
                    inner,
                    "user" if variable.from_user else "default",
                    coefficient,
                    reported,
                )
            )
        names = ("term", "class", "prior", "source", "coefficient", "prior_as_reported")
        columns = zip(names, zip(*rows, strict=True), strict=True)
        return pd.DataFrame({name: [text or "" for text in texts] for name, texts in columns if any(texts)})


def _mistaken_scale(variable: Variable) -> str | None:
    """A warning about a prior for a probability on something that is not one."""
    prior = variable.prior
    if not (variable.from_user and variable.lower == -math.inf and isinstance(prior, Prior)):
        return None
    is_within_unit = is_precompiled(prior) and variable.shape.lower >= 0 and variable.shape.upper <= 1
    is_effect = variable.kind.endswith("_effect") or variable.transform
    if not (prior.distribution in ("Beta", "Kumaraswamy", "LogitNormal") or (is_within_unit and not is_effect)):
        return None
    fix = "Give a prior on that scale, such as Normal(mu=0, sigma=1.5)."
    if variable.term and variable.term.probability:
        fix = f"For a prior on the probability itself, give it for {variable.term.probability} instead."
    return (
        f"The prior {prior} keeps {variable.kind} between 0 and 1, but that is on the logit or log scale, where "
        f"those limits stand for probabilities of 0.5 and 0.73. {fix}"
    )


def _of_mean_only(design: Design, choice: PriorChoice) -> list[str]:
    by_cell = [each.quantity for each in design.predictors if {"state", "to", "pair"} & set(each.formula.ordinary)]
    return [
        f"The prior for {name} is for its mean over the states, on the logit scale, and each state's own can be far "
        "from that. For a prior on each, give each state's rate a name of its own in a Multievent model."
        for name in dict.fromkeys(by_cell)
        if name in choice.given
    ]
