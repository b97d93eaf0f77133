"""A circuit's levels: nodes of one kind that depend only on earlier levels, with their values and derivatives."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from bayescr.engine.expression import Kind

VALUES_AT_ONCE = 500_000
_MANY_INPUTS = 150


class Hessian:
    """A sum of outer products. A long study has hundreds of small levels, and one product for many is far faster."""

    def __init__(self, tangents: np.ndarray) -> None:
        """``tangents`` is (slots, inputs), and must be filled in by the time of `total`."""
        self._tangents, self._sum, self._n_waiting = tangents, np.zeros((tangents.shape[1],) * 2), 0
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []
        self._crossed: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, weights: np.ndarray, vectors: np.ndarray) -> None:
        """c·v vᵀ for each weight c and each row v."""
        self._waiting.append((weights, vectors))
        self._n_waiting += vectors.size
        if self._n_waiting > max(VALUES_AT_ONCE, self._sum.size):
            self._flush()

    def add_crossed(self, weights: np.ndarray, slots: np.ndarray) -> None:
        """c·(u vᵀ + v uᵀ), where u and v are the tangents of each pair of slots."""
        self._crossed.append((weights, slots))

    def _flush(self) -> None:
        if self._waiting:
            weights, vectors = (np.concatenate(each) for each in zip(*self._waiting, strict=True))
            self._sum += _outer_products(weights, vectors)
            self._waiting, self._n_waiting = [], 0

    def total(self) -> np.ndarray:
        self._flush()
        if not self._crossed:
            return self._sum
        weights, slots = (np.concatenate(each) for each in zip(*self._crossed, strict=True))
        # The second factors are the edges, which are few, so the pairs are summed by those first.
        is_second = np.zeros(len(self._tangents), bool)
        is_second[slots[:, 1]] = True
        rows = (np.cumsum(is_second) - 1)[slots[:, 1]]
        pairs = sparse.coo_array((weights, (rows, slots[:, 0])), (int(is_second.sum()), len(is_second)))
        half = self._tangents[is_second].T @ (pairs @ self._tangents)
        return self._sum + half + half.T


def _outer_products(weights: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Σ c·v vᵀ. It may overwrite the vectors."""
    if vectors.shape[1] < _MANY_INPUTS:
        return (vectors.T * weights) @ vectors
    # Many nodes depend on one input, and add only to the diagonal. For the rest, AᵀA takes half the work of AᵀB.
    is_lone = np.count_nonzero(vectors, axis=1) <= 1
    vectors *= np.sqrt(np.abs(weights))[:, None]
    summed = np.diag(np.sign(weights[is_lone]) @ np.square(vectors[is_lone]))
    for operation, has_sign in ((np.add, weights > 0), (np.subtract, ~(weights > 0))):
        if len(rows := vectors[has_sign & ~is_lone]):
            operation(summed, rows.T @ rows, out=summed)
    return summed


@dataclass(frozen=True)
class Level:
    """Each node applies the function ``kind`` to its arguments, which are weighted sums of slots."""

    kind: Kind
    slots: slice
    arguments: sparse.csr_array  # (arguments, slots)
    starts: np.ndarray  # (nodes,): each node's first argument
    owner: np.ndarray  # (arguments,): each argument's node
    are_pairs: bool  # whether every node has two arguments

    @classmethod
    def of(cls, kind: Kind, first_slot: int, arguments: sparse.csr_array, sizes: np.ndarray) -> Self:
        slots, nodes = slice(first_slot, first_slot + len(sizes)), np.arange(len(sizes))
        return cls(kind, slots, arguments, np.cumsum(sizes) - sizes, np.repeat(nodes, sizes), bool((sizes == 2).all()))

    def only(self, needed: np.ndarray, new_slot: np.ndarray) -> Self:
        kept = needed[self.slots]
        arguments = renumbered(self.arguments if kept.all() else self.arguments[kept[self.owner]], new_slot)
        return self.of(self.kind, int(new_slot[self.slots][kept][0]), arguments, np.bincount(self.owner)[kept])

    def moved(self, placing: sparse.csr_array, shift: int) -> Self:
        """In a larger circuit. ``placing`` gives the old slots from the new, and the nodes move by ``shift``."""
        slots = slice(self.slots.start + shift, self.slots.stop + shift)
        return replace(self, slots=slots, arguments=self._placed(placing, shift))

    def _placed(self, placing: sparse.csr_array, shift: int) -> sparse.csr_array:
        return self.arguments @ placing

    def evaluate(self, values: np.ndarray) -> np.ndarray:
        """Fill in these nodes' slots, which may have a second axis of draws. It returns what `slopes` needs."""
        x = self.arguments @ values
        if self.kind == Kind.LOGSUMEXP:
            values[self.slots] = self._logsumexp(x)
        elif self.kind == Kind.SQUARE:
            values[self.slots] = x**2
        elif self.kind == Kind.EXP:
            values[self.slots] = np.exp(x)
        else:
            values[self.slots] = np.log(x if self.kind == Kind.LOG else -np.expm1(x))
        return x

    def _logsumexp(self, x: np.ndarray) -> np.ndarray:
        if len(x) == len(self.starts):
            return x
        if self.are_pairs:  # the usual case, and several times faster
            peak, rest = np.maximum(x[::2], x[1::2]), np.minimum(x[::2], x[1::2])
            rest -= peak
            peak += np.log1p(np.exp(rest, out=rest), out=rest)
            return peak
        if x.ndim == 1 or self._padded is None:
            peak = np.maximum.reduceat(x, self.starts)
            return peak + np.log(np.add.reduceat(np.exp(x - peak[self.owner]), self.starts))
        # With an axis of draws, reduceat is several times slower than this.
        places, is_real = self._padded
        table = x[places]
        peak = table.max(axis=0)
        table -= peak
        return peak + np.log(np.exp(table, out=table).sum(axis=0, where=is_real))

    @cached_property
    def _padded(self) -> tuple[np.ndarray, np.ndarray] | None:
        """(most arguments, nodes): each node's, with its last repeated, and which are not repeats. None if most are."""
        sizes = np.bincount(self.owner)
        if sizes.max() * len(sizes) > 2 * len(self.owner):
            return None
        ranks = np.arange(sizes.max())[:, None]
        return self.starts + np.minimum(ranks, sizes - 1), (ranks < sizes)[:, :, None]

    def slopes(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The derivative of each node y with respect to each of its arguments x."""
        if self.kind == Kind.LOGSUMEXP:
            return np.exp(x - y[self.owner])
        if self.kind == Kind.EXP:
            return y
        if self.kind == Kind.SQUARE:
            return 2 * x
        return 1 / x if self.kind == Kind.LOG else -1 / np.expm1(-x)

    @cached_property
    def _n_terms(self) -> np.ndarray:
        return np.diff(self.arguments.indptr)

    def reads(self, needed: np.ndarray) -> np.ndarray:
        """The slots on which the needed nodes depend."""
        return self.arguments.indices[np.repeat(needed[self.slots][self.owner], self._n_terms)]

    def pull_back(self, adjoint: np.ndarray, slopes: np.ndarray) -> None:
        """Pass the derivatives by these nodes on to the slots that they read."""
        shares = np.repeat(adjoint[self.slots][self.owner] * slopes, self._n_terms)
        np.add.at(adjoint, self.arguments.indices, shares * self.arguments.data)

    def push(self, tangents: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Fill in these nodes' derivatives in (slots, inputs). It returns those of the arguments."""
        of_arguments = self.arguments @ tangents
        summands = slopes[:, None] * of_arguments
        if self.are_pairs:
            summands = summands[::2] + summands[1::2]
        elif len(summands) > len(self.starts):
            summands = np.add.reduceat(summands, self.starts)
        tangents[self.slots] = summands
        return of_arguments

    def bend(self, hessian: Hessian, adjoint: np.ndarray, tangents: np.ndarray, slopes: np.ndarray) -> None:
        """`push`, and add the nodes' second derivatives, each times the output's derivative by that node."""
        vectors, weights = self.push(tangents, slopes), adjoint[self.slots][self.owner]
        if self.kind == Kind.LOGSUMEXP and self.are_pairs:
            hessian.add(weights[::2] * slopes[::2] * slopes[1::2], vectors[::2] - vectors[1::2])
        elif self.kind == Kind.LOGSUMEXP:
            is_bent = np.bincount(self.owner)[self.owner] > 1
            hessian.add((weights * slopes)[is_bent], vectors[is_bent] - tangents[self.slots][self.owner[is_bent]])
        elif self.kind == Kind.LOG:
            hessian.add(-weights, vectors * slopes[:, None])  # the slope's square could overflow
        elif self.kind == Kind.SQUARE:
            hessian.add(2 * weights, vectors)
        else:
            hessian.add(weights * slopes * (1 - slopes if self.kind == Kind.LOG1MEXP else 1), vectors)


@dataclass(frozen=True)
class Products(Level):
    """Each node is a·b + c·d + …, where a, b, c, d, … are the slots in its one row of ``arguments``, in order.

    None of them is an input.
    """

    def _placed(self, placing: sparse.csr_array, shift: int) -> sparse.csr_array:
        matrix = self.arguments
        slots = np.where(matrix.indices > 0, matrix.indices + shift, 0)
        return sparse.csr_array((matrix.data, slots, matrix.indptr), (matrix.shape[0], placing.shape[1]))

    @cached_property
    def _factors(self) -> np.ndarray:
        """(products, 2)"""
        return self.arguments.indices.reshape(-1, 2).astype(np.intp)

    @cached_property
    def _summing(self) -> sparse.csr_array:
        n = len(self._factors)
        return sparse.csr_array((np.ones(n), np.arange(n), self.arguments.indptr // 2), (len(self.starts), n))

    def evaluate(self, values: np.ndarray) -> np.ndarray:
        factors = values.take(self._factors, axis=0)
        values[self.slots] = self._summing @ (factors[:, 0] * factors[:, 1])
        return factors

    def slopes(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """By each factor, which is the other one."""
        return x[:, ::-1].ravel()

    def pull_back(self, adjoint: np.ndarray, slopes: np.ndarray) -> None:
        np.add.at(adjoint, self._factors.ravel(), np.repeat(adjoint[self.slots], self._n_terms) * slopes)

    def push(self, tangents: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        matrix = self.arguments
        tangents[self.slots] = sparse.csr_array((slopes, matrix.indices, matrix.indptr), matrix.shape) @ tangents
        return tangents[self.slots]

    def bend(self, hessian: Hessian, adjoint: np.ndarray, tangents: np.ndarray, slopes: np.ndarray) -> None:
        self.push(tangents, slopes)
        hessian.add_crossed(np.repeat(adjoint[self.slots], self._n_terms // 2), self._factors)


def renumbered(matrix: sparse.csr_array, new_slot: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((matrix.data, new_slot[matrix.indices], matrix.indptr), (matrix.shape[0], new_slot[-1] + 1))
