"""Sums of products of chances, made many at a time and then laid out as a circuit.

An expression is one Python object a node, which is too slow where each of thousands of animals has nodes of its own.
These nodes are numbers in arrays. They also stay on the scale of chances, where a product costs no exponential.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import Kind
from bayescr.engine.levels import Level, Products

UNIT = 0
"""The node whose value is 1."""


class Growing:
    """An array of whole numbers that can be added to."""

    def __init__(self, first: int | None = None) -> None:
        self._room, self._length = np.full(1024, first or 0), int(first is not None)

    @property
    def all(self) -> np.ndarray:
        return self._room[: self._length]

    def extend(self, values: np.ndarray) -> np.ndarray:
        """It returns their positions."""
        start, self._length = self._length, self._length + len(values)
        if self._length > len(self._room):
            self._room = np.resize(self._room, 2 * self._length)
        self._room[start : self._length] = values
        return np.arange(start, self._length)


def ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every position in each of these ranges in turn: the number of its range, and the position."""
    sizes = stops - starts
    which = np.repeat(np.arange(len(sizes)), sizes)
    return which, np.arange(len(which)) + (starts - np.cumsum(sizes) + sizes)[which]


class _Batch(NamedTuple):
    kind: Kind
    sizes: np.ndarray  # (nodes,): how many of the operands each has
    operands: np.ndarray  # nodes, or for an input the number −1 − input
    weight: float = 1.0


class Network:
    """Its methods take and return arrays of the nodes' numbers."""

    def __init__(self) -> None:
        self._batches: list[_Batch] = []
        self._depth = Growing(0)

    def _added(self, batch: _Batch) -> np.ndarray:
        if not len(batch.sizes):
            return batch.sizes
        self._batches.append(batch)
        depths = self._depth.all[np.maximum(batch.operands, UNIT)]
        return self._depth.extend(1 + np.maximum.reduceat(depths, np.cumsum(batch.sizes) - batch.sizes))

    def exp_of_inputs(self, inputs: np.ndarray) -> np.ndarray:
        return self._added(_Batch(Kind.EXP, np.ones_like(inputs), -1 - inputs))

    def log(self, nodes: np.ndarray) -> np.ndarray:
        return self._added(_Batch(Kind.LOG, np.ones_like(nodes), nodes))

    def reciprocal(self, nodes: np.ndarray) -> np.ndarray:
        return self._added(_Batch(Kind.EXP, np.ones_like(nodes), self.log(nodes), -1.0))

    def sums(self, left: np.ndarray, right: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Σ left·right over consecutive runs of these sizes. A lone product with 1 needs no node."""
        firsts = np.cumsum(sizes) - sizes
        is_new = (sizes > 1) | ((left[firsts] != UNIT) & (right[firsts] != UNIT))
        nodes, operands = left[firsts] + right[firsts], np.column_stack([left, right])[np.repeat(is_new, sizes)]
        nodes[is_new] = self._added(_Batch(Kind.PRODUCTS, 2 * sizes[is_new], operands.ravel()))
        return nodes

    def circuit(self, n_inputs: int, outputs: np.ndarray) -> Circuit:
        """Its outputs are its inputs, and then these nodes."""
        lengths = [len(batch.sizes) for batch in self._batches]
        kinds = np.repeat([batch.kind for batch in self._batches], lengths).astype(int)
        keys = self._depth.all[1:] * len(Kind) + kinds
        order, slot = np.argsort(keys, kind="stable"), np.zeros(1 + len(keys), int)
        slot[1 + order] = 1 + n_inputs + np.arange(len(keys))
        n_slots, levels = 1 + n_inputs + len(keys), list[Level]()
        if self._batches:
            sizes, operands = (np.concatenate([batch[field] for batch in self._batches]) for field in (1, 2))
            weights = np.repeat([batch.weight for batch in self._batches], [len(b.operands) for b in self._batches])
            columns = np.where(operands < 0, -operands, slot[np.maximum(operands, UNIT)])
            arguments = sparse.csr_array((weights, columns, np.append(0, np.cumsum(sizes))), (len(keys), n_slots))
            for nodes in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
                kind = Kind(kinds[nodes[0]])
                level = Products if kind == Kind.PRODUCTS else Level
                levels.append(level.of(kind, int(slot[1 + nodes[0]]), arguments[nodes], np.ones_like(nodes)))
        shown = np.concatenate([1 + np.arange(n_inputs), slot[outputs]])
        matrix = sparse.csr_array((np.ones(len(shown)), shown, np.arange(len(shown) + 1)), (len(shown), n_slots))
        return Circuit.of_levels(n_inputs, levels, matrix)
