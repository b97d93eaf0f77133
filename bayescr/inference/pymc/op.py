"""The kernel as a PyTensor operation that can be differentiated twice."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_undefined
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch import numba_funcify

from bayescr.engine.compiling import compiler
from bayescr.engine.kernel import backward, curvature, forward, tangents
from bayescr.engine.tape import Tape

compiled, _ = compiler()
_OF_THE_TAPE = len(Tape._fields)


def evaluate(tape: Tape, theta: Any) -> Any:
    """The values of all the tape's slots, as a symbolic vector with the outputs last."""
    return Forward()(theta, *(pt.constant(array) for array in tape))


@compiled
def _values(theta: np.ndarray, kind: Any, arguments: Any, terms: Any, slot: Any, weight: Any) -> np.ndarray:
    return forward(theta, kind, arguments, terms, slot, weight)[0]


@compiled
def _gradient(
    seed: np.ndarray, theta: np.ndarray, kind: Any, arguments: Any, terms: Any, slot: Any, weight: Any
) -> np.ndarray:
    values, slopes = forward(theta, kind, arguments, terms, slot, weight)
    return backward(seed, values, slopes, kind, arguments, terms, slot, weight).copy()


@compiled
def _along(
    direction: np.ndarray,
    seed: np.ndarray,
    theta: np.ndarray,
    kind: Any,
    arguments: Any,
    terms: Any,
    slot: Any,
    weight: Any,
) -> np.ndarray:
    """The derivatives in one direction: of every slot, and then of the gradient."""
    values, slopes = forward(theta, kind, arguments, terms, slot, weight)
    of_slots, of_slopes = tangents(direction, values, slopes, kind, arguments, terms, slot, weight)
    of_gradient = curvature(seed, values, slopes, of_slots, of_slopes, kind, arguments, terms, slot, weight)
    return np.concatenate((of_slots, of_gradient))


class _KernelOp(Op):
    """The last inputs are θ and then the tape's arrays."""

    __props__ = ()
    kernel: Callable[..., np.ndarray]

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor(x) for x in inputs], [pt.dvector()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], output_storage: list[Any]) -> None:
        output_storage[0][0] = self.kernel(*inputs)

    def infer_shape(self, *arguments: Any) -> list[tuple[Any]]:
        (n_inputs,), (n_nodes,) = arguments[-1][-1 - _OF_THE_TAPE : 1 - _OF_THE_TAPE]
        return [(self.length(n_inputs, 1 + n_inputs + n_nodes),)]

    def length(self, n_inputs: Any, n_slots: Any) -> Any:
        raise NotImplementedError

    def constants(self, inputs: Sequence[Any]) -> list[Any]:
        return [grad_undefined(self, i, inputs[i]) for i in range(len(inputs) - _OF_THE_TAPE, len(inputs))]


class Along(_KernelOp):
    kernel = staticmethod(_along)

    def length(self, n_inputs: Any, n_slots: Any) -> Any:
        return n_slots + n_inputs


class Backward(_KernelOp):
    kernel = staticmethod(_gradient)

    def length(self, n_inputs: Any, n_slots: Any) -> Any:
        return n_inputs

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        both, n_slots = Along()(cotangents[0], *inputs), inputs[0].shape[0]
        return [both[:n_slots], both[n_slots:], *self.constants(inputs)]


class Forward(_KernelOp):
    kernel = staticmethod(_values)

    def length(self, n_inputs: Any, n_slots: Any) -> Any:
        return n_slots

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        return [Backward()(cotangents[0], *inputs), *self.constants(inputs)]


@numba_funcify.register(_KernelOp)
def _compiled(op: _KernelOp, **kwargs: Any) -> Callable[..., np.ndarray]:
    return op.kernel
