"""Priors on coefficients as they are reported, in the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescr.common.errors import InputError
from bayescr.common.keys import Key, bracketed
from bayescr.design.core.design import Design
from bayescr.design.core.terms import PriorTransform, Term
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import ONE, Expr, total

COEFFICIENT = "coefficient"


@dataclass(frozen=True)
class _Linear:
    """constant + weights · θ, or the exponential of that."""

    weights: np.ndarray
    constant: float
    is_logarithm: bool


class Coefficients:
    """Each coefficient stands in for one term, which is then worked out from it and from the other terms."""

    def __init__(self, design: Design) -> None:
        self._design, self._terms = design, list(design.terms.values())
        self.values = {each.key: each.value for each in design.contributions if each.key.quantity == COEFFICIENT}

    @staticmethod
    def names_of(key: Key) -> list[str]:
        """The most specific first. A name without a group is for that coefficient in every group."""
        of_group = [] if key.group is None else [bracketed(COEFFICIENT, key.index, key.group), f"{COEFFICIENT}[{key}]"]
        return [*of_group, bracketed(COEFFICIENT, key.index)]

    def transform(self, key: Key) -> tuple[Term, PriorTransform | None]:
        """The term that this coefficient stands in for, and how. None if the two are the same."""
        name = self.names_of(key)[0]
        if key not in self._pivots:
            raise self._error(name)
        form, pivot = self._forms[key], self._pivots[key]
        others = [j for j in np.flatnonzero(form.weights) if j != pivot]
        if not (others or form.is_logarithm) and np.allclose([form.weights[pivot], form.constant], [1, 0]):
            return self._terms[pivot], None
        if self._terms[pivot].positive:
            raise self._error(name)
        offset = total(self._terms[j].value * float(form.weights[j]) for j in others) + form.constant
        return self._terms[pivot], PriorTransform(
            offset, name, scale=float(form.weights[pivot]), is_logarithm=form.is_logarithm
        )

    def multiples(self) -> dict[Expr, tuple[Key, float]]:
        """By a term's value: the coefficient of a formula that is a plain multiple of it, and that multiple."""
        effects = {next(iter(term.value.terms)): term.value for term in self._terms if term.kind.endswith("_effect")}
        found = {}
        for key, value in self.values.items():
            if len(value.terms) == 1 and (node := next(iter(value.terms))) is not ONE and node in effects:
                found[effects[node]] = key, float(value.terms[node])
        return found

    def _error(self, name: str) -> InputError:
        return InputError(
            f"{name} cannot have a prior of its own, as it follows from several parameters of {self._design.name} or "
            "from the number of animals. Give priors for the terms in the table of priors instead."
        )

    @cached_property
    @np.errstate(all="ignore")
    def _forms(self) -> dict[Key, _Linear]:
        """Those that are linear in the terms, or whose logarithm is, as their slopes at two points show."""
        keys = [key for key in self.values if key not in self._design.intercepts]
        circuit = Circuit([term.value for term in self._terms], [(self.values[key], 1) for key in keys])
        points = np.random.default_rng(0).uniform(0.2, 0.8, (2, len(self._terms)))
        values, slopes = circuit(points), np.array([circuit.jacobian(point) for point in points])
        forms = {}
        for i, key in enumerate(keys):
            plain = values[0, i], slopes[:, i]
            of_logarithm = np.log(values[0, i]), slopes[:, i] / values[:, [i]]
            for is_logarithm, (value, (first, second)) in enumerate([plain, of_logarithm]):
                if key not in forms and np.abs(first - second).max() <= 1e-9 * np.abs(first).max():
                    weights = np.where(np.abs(first) < 1e-13 * np.abs(first).max(), 0, first)
                    forms[key] = _Linear(weights, float(value - weights @ points[0]), bool(is_logarithm))
        return forms

    @cached_property
    def _pivots(self) -> dict[Key, int]:
        """A coefficient takes the one term in it that no other has taken, which leaves no circle among them."""
        pivots: dict[Key, int] = {}
        is_free, has_changed = np.ones(len(self._terms), bool), True
        while has_changed:
            has_changed = False
            for key, form in self._forms.items():
                if key not in pivots and len(left := np.flatnonzero((form.weights != 0) & is_free)) == 1:
                    pivots[key], is_free[left], has_changed = int(left[0]), False, True
        return pivots
