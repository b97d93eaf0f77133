"""Expressions laid out as arrays, with their values and exact derivatives in NumPy.

Nothing here is compiled, so maximum likelihood starts at once. `kernel.py` runs the same arrays for the
sampler. Sums are kept as logarithms, so any number of occasions neither overflows nor underflows.
"""

import copy
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy import sparse

from bayescr.engine.expression import ONE, Expr, Kind, Node, ancestors
from bayescr.engine.tape import Tape

_VALUES_AT_ONCE, _FEWEST_DRAWS = 500_000, 4


@dataclass(frozen=True)
class _Level:
    """Nodes of one kind that depend only on earlier levels."""

    kind: Kind
    slots: slice
    arguments: sparse.csr_array  # (arguments, slots)
    starts: np.ndarray  # (nodes,): each node's first argument
    owner: np.ndarray  # (arguments,): each argument's node
    are_pairs: bool  # whether every node has two arguments

    @classmethod
    def of(cls, kind: Kind, first_slot: int, arguments: sparse.csr_array, sizes: np.ndarray) -> "_Level":
        slots, nodes = slice(first_slot, first_slot + len(sizes)), np.arange(len(sizes))
        return cls(kind, slots, arguments, np.cumsum(sizes) - sizes, np.repeat(nodes, sizes), bool((sizes == 2).all()))

    def only(self, needed: np.ndarray, new_slot: np.ndarray) -> "_Level":
        kept = needed[self.slots]
        arguments = _renumbered(self.arguments if kept.all() else self.arguments[kept[self.owner]], new_slot)
        return _Level.of(self.kind, int(new_slot[self.slots][kept][0]), arguments, np.bincount(self.owner)[kept])

    def evaluate(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The arguments and the nodes, given the slots. Each may have a second axis of draws."""
        x = self.arguments @ values
        if self.kind == Kind.LOGSUMEXP:
            return x, self._logsumexp(x)
        if self.kind == Kind.SQUARE:
            return x, x**2
        if self.kind == Kind.EXP:
            return x, np.exp(x)
        return x, np.log(x) if self.kind == Kind.LOG else np.log(-np.expm1(x))

    def _logsumexp(self, x: np.ndarray) -> np.ndarray:
        if self.are_pairs:  # the usual case, and several times faster
            peak, rest = np.maximum(x[::2], x[1::2]), np.minimum(x[::2], x[1::2])
            rest -= peak
            peak += np.log1p(np.exp(rest, out=rest), out=rest)
            return peak
        peak = np.maximum.reduceat(x, self.starts)
        return peak + np.log(np.add.reduceat(np.exp(x - peak[self.owner]), self.starts))

    def slopes(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The derivative of each node with respect to each of its arguments."""
        if self.kind == Kind.LOGSUMEXP:
            return np.exp(x - y[self.owner])
        if self.kind == Kind.EXP:
            return y
        if self.kind == Kind.SQUARE:
            return 2 * x
        return 1 / x if self.kind == Kind.LOG else -1 / np.expm1(-x)

    def bends(
        self, slopes: np.ndarray, tangents: np.ndarray, of_nodes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The nodes' second derivatives as Σ c·v vᵀ: each c, each v (rows, inputs), and the node that it belongs to.

        ``tangents`` are the derivatives of the arguments, and ``of_nodes`` those of the nodes.
        """
        if self.kind == Kind.LOGSUMEXP and self.are_pairs:
            return slopes[::2] * slopes[1::2], tangents[::2] - tangents[1::2], self.owner[::2]
        if self.kind == Kind.LOGSUMEXP:
            is_bent = np.bincount(self.owner)[self.owner] > 1
            return slopes[is_bent], tangents[is_bent] - of_nodes[self.owner[is_bent]], self.owner[is_bent]
        if self.kind == Kind.LOG:
            return -(slopes**2), tangents, self.owner
        if self.kind == Kind.SQUARE:
            return np.full_like(slopes, 2), tangents, self.owner
        return slopes * (1 - slopes) if self.kind == Kind.LOG1MEXP else slopes, tangents, self.owner


class _OuterProducts:
    """Σ c·v vᵀ. A long study has hundreds of small levels, and one product for many of them is far faster."""

    def __init__(self, size: int) -> None:
        self._sum, self._n_waiting = np.zeros((size, size)), 0
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, weights: np.ndarray, vectors: np.ndarray) -> None:
        self._waiting.append((weights, vectors))
        self._n_waiting += vectors.size
        if self._n_waiting > max(_VALUES_AT_ONCE, self._sum.size):
            self.total()

    def total(self) -> np.ndarray:
        if self._waiting:
            weights, vectors = (np.concatenate(each) for each in zip(*self._waiting, strict=True))
            self._sum += (vectors.T * weights) @ vectors
            self._waiting, self._n_waiting = [], 0
        return self._sum


class Circuit:
    """A function from a vector of inputs to a vector of outputs.

    Each output is an expression and a width, and fills that many consecutive places of the result.
    """

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[tuple[Expr, int]]) -> None:
        self.n_inputs = len(inputs)
        self._slot = {ONE: 0} | {next(iter(x.terms)): 1 + i for i, x in enumerate(inputs)}
        nodes = sorted(ancestors(expr for expr, _ in outputs), key=lambda node: (node.depth, node.kind))
        self.n_slots = 1 + self.n_inputs
        for node in nodes:
            self._slot[node] = self.n_slots
            self.n_slots += node.width
        self._levels = [self._level(list(same)) for _, same in groupby(nodes, lambda n: (n.depth, n.kind))]
        self._outputs = self._matrix([((expr,), width) for expr, width in outputs])
        self.n_outputs: int = self._outputs.shape[0]
        del self._slot

    def _level(self, nodes: list[Node]) -> _Level:
        sizes = np.repeat([len(node.arguments) for node in nodes], [node.width for node in nodes])
        arguments = self._matrix([(node.arguments, node.width) for node in nodes])
        return _Level.of(nodes[0].kind, self._slot[nodes[0]], arguments, sizes)

    def _matrix(self, blocks: Sequence[tuple[Sequence[Expr], int]]) -> sparse.csr_array:
        """One row an expression and stratum; a stratum's expressions are consecutive."""
        scalars, vectors, n_rows = [], [], 0
        for expressions, width in blocks:
            for offset, expr in enumerate(expressions, n_rows):
                for node, weight in expr.terms.items():
                    if width == 1 and not isinstance(weight, np.ndarray):
                        scalars.append((offset, self._slot[node], weight))
                        continue
                    strata = np.arange(width)
                    slots = self._slot[node] + strata * (node.width > 1)
                    vectors.append(np.broadcast_arrays(offset + strata * len(expressions), slots, weight))
            n_rows += len(expressions) * width
        rows, slots, weights = np.hstack([np.reshape(scalars, (-1, 3)).T, *vectors])
        matrix = sparse.csr_array((weights, (rows.astype(int), slots.astype(int))), (n_rows, self.n_slots))
        matrix.eliminate_zeros()
        return matrix

    def combined(self, matrix: sparse.sparray | np.ndarray) -> "Circuit":
        """The circuit whose outputs are ``matrix @ outputs``, without the nodes that they do not need.

        Strata share one description, but each needs only the nodes on its own animals' paths.
        """
        outputs = sparse.csr_array(sparse.csr_array(matrix) @ self._outputs)
        outputs.eliminate_zeros()
        needed = np.arange(self.n_slots) <= self.n_inputs
        needed[outputs.indices] = True
        for level in reversed(self._levels):
            is_read = np.repeat(needed[level.slots][level.owner], np.diff(level.arguments.indptr))
            needed[level.arguments.indices[is_read]] = True
        new_slot = np.cumsum(needed) - 1
        smaller = copy.copy(self)
        vars(smaller).update(
            n_slots=int(needed.sum()),
            n_outputs=outputs.shape[0],
            _levels=[level.only(needed, new_slot) for level in self._levels if needed[level.slots].any()],
            _outputs=_renumbered(outputs, new_slot),
        )
        return smaller

    def beside(self, other: "Circuit") -> "Circuit":
        """This one's outputs and then those of the other, which has the same inputs."""
        joined = self._joined(other, sparse.eye_array(self.n_inputs, self.n_slots, k=1))
        both = sparse.vstack([_widened(self._outputs, joined.n_slots), joined._outputs], format="csr")
        vars(joined).update(_outputs=both, n_outputs=both.shape[0])
        return joined

    def then(self, other: "Circuit") -> "Circuit":
        """The other's outputs, when its inputs are this one's outputs."""
        return self._joined(other, self._outputs)

    def _joined(self, other: "Circuit", inputs: sparse.sparray) -> "Circuit":
        """``inputs`` is (the other's inputs, this one's slots)."""
        shift = self.n_slots - 1 - other.n_inputs
        n_slots, n_nodes = other.n_slots + shift, other.n_slots - 1 - other.n_inputs
        one, nodes = sparse.eye_array(1, n_slots), sparse.eye_array(n_nodes, n_slots, k=self.n_slots)
        placed = sparse.vstack([one, _widened(sparse.csr_array(inputs), n_slots), nodes], format="csr")
        levels = [replace(level, arguments=_widened(level.arguments, n_slots)) for level in self._levels]
        for level in other._levels:
            slots = slice(level.slots.start + shift, level.slots.stop + shift)
            levels.append(replace(level, slots=slots, arguments=level.arguments @ placed))
        joined = copy.copy(self)
        vars(joined).update(
            n_slots=n_slots, n_outputs=other.n_outputs, _levels=levels, _outputs=other._outputs @ placed
        )
        return joined

    def only(self, outputs: np.ndarray) -> "Circuit":
        """The circuit for the outputs at these positions."""
        rows = np.arange(len(outputs) + 1)
        return self.combined(sparse.csr_array((np.ones(len(outputs)), outputs, rows), (len(outputs), self.n_outputs)))

    def _forward(self, theta: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        values = np.zeros((self.n_slots, *theta.shape[1:]))
        values[0], values[1 : 1 + self.n_inputs] = 1, theta
        slopes = []
        for level in self._levels:
            x, values[level.slots] = level.evaluate(values)
            if theta.ndim == 1:
                slopes.append(level.slopes(x, values[level.slots]))
        return values, slopes

    def batches(self, n_draws: int) -> Iterator[slice]:
        """Slices of draws that can be evaluated at once in little memory."""
        size = max(_FEWEST_DRAWS, _VALUES_AT_ONCE // (self.n_slots + self.n_outputs))
        return (slice(start, min(start + size, n_draws)) for start in range(0, n_draws, size))

    @np.errstate(all="ignore")
    def __call__(self, theta: np.ndarray) -> np.ndarray:
        """(inputs,) to (outputs,), or (draws, inputs) to (draws, outputs)."""
        return (self._outputs @ self._forward(theta.T)[0]).T

    def at_draws(self, theta: np.ndarray) -> np.ndarray:
        """(draws, inputs) to (draws, outputs), a batch at a time."""
        return np.concatenate([self(theta[draws]) for draws in self.batches(len(theta))])

    def _tangents(self, slopes: list[np.ndarray], tangents: np.ndarray) -> Iterator[np.ndarray]:
        """Fill in the derivatives of the slots (slots, inputs), and give those of each level's arguments in turn."""
        np.fill_diagonal(tangents[1:], 1)
        for level, slope in zip(self._levels, slopes, strict=True):
            of_arguments = level.arguments @ tangents
            summands = slope[:, None] * of_arguments
            if level.are_pairs:
                summands = summands[::2] + summands[1::2]
            elif len(summands) > len(level.starts):
                summands = np.add.reduceat(summands, level.starts)
            tangents[level.slots] = summands
            yield of_arguments

    @np.errstate(all="ignore")
    def jacobian(self, theta: np.ndarray) -> np.ndarray:
        """(inputs,) to (outputs, inputs)."""
        tangents = np.zeros((self.n_slots, self.n_inputs))
        deque(self._tangents(self._forward(theta)[1], tangents), maxlen=0)
        return self._outputs @ tangents

    def _backward(self, theta: np.ndarray) -> tuple[float, np.ndarray, list[np.ndarray]]:
        """The one output, its derivative by each slot, and the slopes of each level."""
        values, slopes = self._forward(theta)
        (adjoint,) = self._outputs.toarray()
        value = adjoint @ values
        for level, slope in zip(reversed(self._levels), reversed(slopes), strict=True):
            matrix, shares = level.arguments, adjoint[level.slots][level.owner] * slope
            adjoint += np.bincount(
                matrix.indices, np.repeat(shares, np.diff(matrix.indptr)) * matrix.data, len(adjoint)
            )

        return float(value), adjoint, slopes

    @np.errstate(all="ignore")
    def gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient (inputs,) of a circuit with one output."""
        value, adjoint, _ = self._backward(theta)
        return value, adjoint[1 : 1 + self.n_inputs]

    @np.errstate(all="ignore")
    def derivatives(self, theta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The same, and the Hessian (inputs, inputs)."""
        value, adjoint, slopes = self._backward(theta)
        tangents, hessian = np.zeros((self.n_slots, self.n_inputs)), _OuterProducts(self.n_inputs)
        for level, slope, of_arguments in zip(self._levels, slopes, self._tangents(slopes, tangents), strict=True):
            curvatures, vectors, nodes = level.bends(slope, of_arguments, tangents[level.slots])
            hessian.add(adjoint[level.slots][nodes] * curvatures, vectors)
        return value, adjoint[1 : 1 + self.n_inputs], hessian.total()

    def tape(self) -> Tape:
        outputs, n_outputs = self._outputs, self.n_outputs
        matrix = sparse.vstack([*(level.arguments for level in self._levels), outputs], format="csr")
        kinds = [np.full(len(level.starts), level.kind) for level in self._levels]
        sizes = [np.bincount(level.owner) for level in self._levels]
        return Tape(
            kind=np.concatenate([*kinds, np.full(n_outputs, Kind.LOGSUMEXP)]).astype(np.int64),
            first_argument=np.cumsum(np.concatenate([[0], *sizes, np.ones(n_outputs)])).astype(np.int64),
            first_term=matrix.indptr.astype(np.int64),
            slot=matrix.indices.astype(np.int64),
            weight=matrix.data,
        )


def _renumbered(matrix: sparse.csr_array, new_slot: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, new_slot[matrix.indices], matrix.indptr), (matrix.shape[0], new_slot[-1] + 1))


def _widened(matrix: sparse.csr_array, n_slots: int) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], n_slots))
