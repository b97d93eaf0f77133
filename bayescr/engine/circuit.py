"""Expressions laid out as arrays, with their values and exact derivatives in NumPy.

Little here is compiled, so maximum likelihood starts at once. `kernel.py` runs the same arrays for the
sampler. Sums are kept as logarithms or rescaled, so any number of occasions neither overflows nor underflows.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy import sparse

from bayescr.engine.expression import ONE, Expr, Kind, Node, ancestors
from bayescr.engine.levels import VALUES_AT_ONCE, Hessian, Level, renumbered
from bayescr.engine.sparse_tangents import sparse_derivatives
from bayescr.engine.tape import Tape

_FEWEST_DRAWS, _MANY_TANGENTS, _MANY_TERMS = 4, 4_000_000, 30
_WORTH_COMPILING = 2_000_000  # NumPy is slow at products, so for many draws of those the sampler's kernel is used


class Circuit:
    """A function from a vector of inputs to a vector of outputs.

    Each output is an expression and a width, and fills that many consecutive places of the result.
    """

    def __init__(self, inputs: Sequence[Expr], outputs: Sequence[tuple[Expr, int]]) -> None:
        self.n_inputs = len(inputs)
        self._slot = {ONE: 0} | {next(iter(x.terms)): 1 + i for i, x in enumerate(inputs)}
        nodes = sorted(ancestors(expr for expr, _ in outputs), key=_place)
        self.n_slots = 1 + self.n_inputs
        for node in nodes:
            self._slot[node] = self.n_slots
            self.n_slots += node.width
        self._levels = [self._level(list(same)) for _, same in groupby(nodes, _place)]
        self._outputs = self._matrix([((expr,), width) for expr, width in outputs])
        self.n_outputs: int = self._outputs.shape[0]
        del self._slot

    @classmethod
    def of_levels(cls, n_inputs: int, levels: list[Level], outputs: sparse.csr_array) -> "Circuit":
        """From nodes that are laid out already. ``outputs`` is (outputs, slots)."""
        circuit = cls.__new__(cls)
        circuit.n_inputs, circuit._levels, circuit._outputs = n_inputs, levels, outputs
        circuit.n_outputs, circuit.n_slots = outputs.shape
        return circuit

    @property
    def cost(self) -> int:
        """The work of one evaluation, in nodes. A product costs a tenth of one, and a term of a long sum half that."""
        dear = (x for x in self._levels if x.kind == Kind.PRODUCTS or x.arguments.nnz > _MANY_TERMS * len(x.starts))
        return self.n_slots + sum(each.arguments.nnz for each in dear) // 20

    def _level(self, nodes: list[Node]) -> Level:
        if not (gatherings := [(node.arguments, node.gathering) for node in nodes if node.gathering]):
            sizes = np.repeat([len(node.arguments) for node in nodes], [node.width for node in nodes])
            arguments = self._matrix([(node.arguments, node.width) for node in nodes])
        else:
            blocks = [
                own.matrix @ self._matrix([((each,), width) for each, width in zip(vectors, own.widths, strict=True)])
                for vectors, own in gatherings
            ]
            arguments, sizes = sparse.vstack(blocks, format="csr"), np.concatenate([own.sizes for _, own in gatherings])
        return Level.of(nodes[0].kind, self._slot[nodes[0]], arguments, sizes)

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
            needed[level.reads(needed)] = True
        new_slot = np.cumsum(needed) - 1
        levels = [level.only(needed, new_slot) for level in self._levels if needed[level.slots].any()]
        return Circuit.of_levels(self.n_inputs, levels, renumbered(outputs, new_slot))

    def beside(self, other: "Circuit") -> "Circuit":
        """This one's outputs and then those of the other, which has the same inputs."""
        joined = self._joined(other, sparse.eye_array(self.n_inputs, self.n_slots, k=1))
        both = sparse.vstack([_widened(self._outputs, joined.n_slots), joined._outputs], format="csr")
        return Circuit.of_levels(self.n_inputs, joined._levels, both)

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
        levels += [level.moved(placed, shift) for level in other._levels]
        return Circuit.of_levels(self.n_inputs, levels, other._outputs @ placed)

    def only(self, outputs: np.ndarray) -> "Circuit":
        """The circuit for the outputs at these positions."""
        rows = np.arange(len(outputs) + 1)
        return self.combined(sparse.csr_array((np.ones(len(outputs)), outputs, rows), (len(outputs), self.n_outputs)))

    def _forward(self, theta: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        values = np.zeros((self.n_slots, *theta.shape[1:]))
        values[0], values[1 : 1 + self.n_inputs] = 1, theta
        slopes = []
        for level in self._levels:
            x = level.evaluate(values)
            if theta.ndim == 1:
                slopes.append(level.slopes(x, values[level.slots]))
        return values, slopes

    def batches(self, n_draws: int) -> Iterator[slice]:
        """Slices of draws that can be evaluated at once in little memory."""
        size = max(_FEWEST_DRAWS, VALUES_AT_ONCE // (self.n_slots + self.n_outputs))
        return (slice(start, min(start + size, n_draws)) for start in range(0, n_draws, size))

    @np.errstate(all="ignore")
    def __call__(self, theta: np.ndarray) -> np.ndarray:
        """(inputs,) to (outputs,), or (draws, inputs) to (draws, outputs)."""
        return (self._outputs @ self._forward(theta.T)[0]).T

    def _is_worth_compiling(self, n_points: int) -> bool:
        return (self.cost - self.n_slots) * n_points > _WORTH_COMPILING

    def at_draws(self, theta: np.ndarray) -> np.ndarray:
        """(draws, inputs) to (draws, outputs), a batch at a time."""
        if self._is_worth_compiling(len(theta)):
            from bayescr.engine.kernel import forward  # imports Numba

            tape = self.tape()
            return np.array([forward(row, *tape)[0][-self.n_outputs :].copy() for row in np.ascontiguousarray(theta)])
        return np.concatenate([self(theta[draws]) for draws in self.batches(len(theta))])

    def _tangents(self) -> np.ndarray:
        """Room for the derivatives of the slots (slots, inputs), with those of the inputs."""
        return np.eye(self.n_slots, self.n_inputs, k=-1)

    @property
    def is_sparse(self) -> bool:
        """Whether it is wide and shallow, as with many random effects. Each node then depends on few of the inputs."""
        return self.n_inputs * self.n_slots > _MANY_TANGENTS and self.n_inputs > 4 * len(self._levels)

    def jacobian(self, theta: np.ndarray) -> np.ndarray:
        """(inputs,) to (outputs, inputs)."""
        return self.sparse_jacobian(theta).toarray() if self.is_sparse else self._outputs @ self._dense_tangents(theta)

    @np.errstate(all="ignore")
    def _dense_tangents(self, theta: np.ndarray) -> np.ndarray:
        tangents = self._tangents()
        for level, slopes in zip(self._levels, self._forward(theta)[1], strict=True):
            level.push(tangents, slopes)
        return tangents

    @np.errstate(all="ignore")
    def sparse_jacobian(self, theta: np.ndarray) -> sparse.csr_array:
        return self._outputs @ sparse_derivatives(self._levels, self._forward(theta)[1], self.n_inputs)[0]

    def _backward(self, theta: np.ndarray) -> tuple[float, np.ndarray, list[np.ndarray]]:
        """The one output, its derivative by each slot, and the slopes of each level."""
        values, slopes = self._forward(theta)
        (adjoint,) = self._outputs.toarray()
        value = adjoint @ values
        for level, slope in zip(reversed(self._levels), reversed(slopes), strict=True):
            level.pull_back(adjoint, slope)
        return float(value), adjoint, slopes

    @np.errstate(all="ignore")
    def gradient(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The value and the gradient (inputs,) of a circuit with one output."""
        value, adjoint, _ = self._backward(theta)
        return value, adjoint[1 : 1 + self.n_inputs]

    def gradient_for(self, n_points: int) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
        """`gradient`, in the form that is quickest for about this many calls."""
        if not self._is_worth_compiling(n_points):
            return self.gradient
        from bayescr.engine.kernel import backward, forward  # imports Numba

        tape = self.tape()

        def compiled(theta: np.ndarray) -> tuple[float, np.ndarray]:
            values, slopes = forward(theta, *tape)
            return float(values[-1]), backward(np.ones(1), values, slopes, *tape)

        return compiled

    @np.errstate(all="ignore")
    def derivatives(self, theta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The same, and the Hessian (inputs, inputs)."""
        value, adjoint, slopes = self._backward(theta)
        if self.is_sparse:
            bends = sparse_derivatives(self._levels, slopes, self.n_inputs, adjoint)[1]
            return value, adjoint[1 : 1 + self.n_inputs], bends
        hessian = Hessian(tangents := self._tangents())
        for level, slope in zip(self._levels, slopes, strict=True):
            level.bend(hessian, adjoint, tangents, slope)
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


def _place(node: Node) -> tuple[int, Kind, bool]:
    return node.depth, node.kind, node.gathering is None


def _widened(matrix: sparse.csr_array, n_slots: int) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], n_slots))
