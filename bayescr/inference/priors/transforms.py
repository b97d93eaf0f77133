"""Between the terms and the quantities on which their default priors sit. NUTS explores the latter."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import numpy as np

from bayescr.design.core.terms import PriorTransform, Term
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import (
    ZERO,
    Expr,
    Substitution,
    exp,
    inputs_of,
    log,
    log1mexp,
    product,
    softplus,
    variable,
)
from bayescr.engine.tape import Tape


class PriorTransforms:
    """A one-to-one map with an entry for each term. A term without a transform stands for itself."""

    def __init__(self, terms: Sequence[Term], transforms: Mapping[Expr, PriorTransform]) -> None:
        self._terms, self._transforms = {term.value: term for term in terms}, transforms

    def __bool__(self) -> bool:
        return bool(self._transforms)

    @cached_property
    def _to_terms(self) -> Circuit:
        inputs = {value: variable() for value in self._terms}
        outputs, in_inputs = dict(inputs), Substitution()
        for value in self._terms.keys() - self._transforms.keys():
            in_inputs.replace(value, inputs[value])
        for value, transform in self._transforms.items():
            quantity = log(inputs[value]) if transform.is_logarithm else inputs[value]
            unshifted = (quantity - in_inputs(transform.offset)) * (1 / transform.scale)
            unshifted = product(unshifted, in_inputs(transform.unit)) if transform.unit else unshifted
            outputs[value] = softplus(unshifted) if self._terms[value].positive else unshifted
            in_inputs.replace(value, outputs[value])
        return Circuit(list(inputs.values()), [(output, 1) for output in outputs.values()])

    def terms(self, quantities: np.ndarray) -> np.ndarray:
        """θ, with the entries along the last axis."""
        if not self:
            return quantities
        rows = quantities.reshape(-1, quantities.shape[-1])
        blocks = [self._to_terms(rows[draws]) for draws in self._to_terms.batches(len(rows))]
        return np.concatenate(blocks).reshape(quantities.shape)

    def quantities(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of `terms` at one point, and its Jacobian."""
        return self.to_quantities(theta), self.to_quantities.jacobian(theta)

    @cached_property
    def to_quantities(self) -> Circuit:
        outputs = {value: value for value in self._terms}
        for value, transform in self._transforms.items():
            unbounded = value + log1mexp(-value) if self._terms[value].positive else value
            unbounded = product(unbounded, exp(-log(transform.unit))) if transform.unit else unbounded
            quantity = unbounded * transform.scale + transform.offset
            outputs[value] = exp(quantity) if transform.is_logarithm else quantity
        return Circuit(list(self._terms), [(output, 1) for output in outputs.values()])

    def before(self, tape: Tape) -> Tape:
        """A tape of θ as one of the quantities."""
        return self._to_terms.tape().then(tape) if self else tape

    def tape(self) -> Tape:
        return self._to_terms.tape()


def in_workable_order(
    given: Mapping[Expr, PriorTransform], defaults: Mapping[Expr, PriorTransform]
) -> dict[Expr, PriorTransform]:
    """Each transform after those on which it depends. A default that would close a circle is dropped."""
    transforms = {**defaults, **given}
    term_of = {next(iter(value.terms)): value for value in transforms}
    needs = {
        value: [term_of[node] for node in inputs_of([transform.offset, transform.unit or ZERO]) if node in term_of]
        for value, transform in transforms.items()
    }
    while True:
        try:
            return {
                value: transforms[value] for value in TopologicalSorter(needs).static_order() if value in transforms
            }
        except CycleError as error:
            dropped = next(value for value in error.args[1] if value not in given)
            del transforms[dropped], needs[dropped]
