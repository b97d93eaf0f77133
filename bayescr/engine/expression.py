"""Expressions in a model's parameters: weighted sums of inputs and of a few non-linear nodes.

A design writes its edge weights and derived quantities with these. A weight may be an array with one
entry a stratum, so that thousands of strata share one description.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

type Weight = float | np.ndarray

NEVER = -1e7
"""The logarithm, or the logit, of a chance of 0. It is finite so that a weight of 0 can cancel it."""


class Kind(IntEnum):
    INPUT = 0
    LOGSUMEXP = 1
    EXP = 2
    LOG = 3
    LOG1MEXP = 4
    SQUARE = 5
    PRODUCTS = 6  # a sum of products of two nodes, which only `forward.py` makes


class Gathering(NamedTuple):
    """Each row of ``matrix`` is a sum over the strata of a node's arguments, laid end to end with these ``widths``.

    Each of the node's own strata takes as many consecutive rows as ``sizes`` says.
    """

    widths: Sequence[int]
    matrix: sparse.csr_array
    sizes: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    kind: Kind
    arguments: tuple[Expr, ...] = ()
    width: int = 1
    depth: int = 0
    gathering: Gathering | None = None  # without one, each stratum has the arguments as they are


ONE = Node(Kind.INPUT)


class Expr:
    """A weighted sum of nodes. The node ``ONE`` carries the constant."""

    __slots__ = ("terms",)
    __array_ufunc__ = None  # so that array * Expr comes to __rmul__

    def __init__(self, terms: dict[Node, Weight]) -> None:
        self.terms = terms

    @property
    def width(self) -> int:
        """The number of strata for which this has a value of its own."""
        width = 1
        for node, weight in self.terms.items():
            width = max(width, node.width, weight.size if isinstance(weight, np.ndarray) else 1)
        return width

    @property
    def known(self) -> Weight | None:
        """Its value, if that depends on no input."""
        return self.terms.get(ONE, 0.0) if self.terms.keys() <= {ONE} else None

    @property
    def is_never(self) -> bool:
        """Whether it is the logarithm of 0, in every stratum."""
        offset = self.terms.get(ONE, 0.0)
        return (offset.max() if isinstance(offset, np.ndarray) else offset) < NEVER / 1000

    @property
    def identity(self) -> Hashable:
        """Equal for expressions with the same terms."""
        return frozenset((node, w.tobytes() if isinstance(w, np.ndarray) else w) for node, w in self.terms.items())

    def __add__(self, other: Expr | Weight) -> Expr:
        return total([self, other if isinstance(other, Expr) else constant(other)])

    def __mul__(self, factor: Weight) -> Expr:
        return Expr({node: weight * factor for node, weight in self.terms.items()})

    def __neg__(self) -> Expr:
        return self * -1.0

    def __sub__(self, other: Expr | Weight) -> Expr:
        return self + -other

    def __rsub__(self, other: Weight) -> Expr:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


ZERO = Expr({})


def constant(value: Weight) -> Expr:
    return Expr({ONE: value})


def variable() -> Expr:
    """A new input."""
    return Expr({Node(Kind.INPUT): 1.0})


def total(parts: Iterable[Expr]) -> Expr:
    terms: dict[Node, Weight] = {}
    for part in parts:
        for node, weight in part.terms.items():
            terms[node] = terms[node] + weight if node in terms else weight
    # Terms that cancel are dropped, or a running sum of differences would grow without need.
    return Expr({node: w for node, w in terms.items() if isinstance(w, np.ndarray) or w != 0})


_ON_NUMBERS: dict[Kind, Callable[..., Weight]] = {
    Kind.LOGSUMEXP: lambda *values: np.logaddexp.reduce(np.broadcast_arrays(*values)),
    Kind.EXP: np.exp,
    Kind.LOG: np.log,
    Kind.LOG1MEXP: lambda x: np.log(-np.expm1(x)),
    Kind.SQUARE: np.square,
}


def _apply(kind: Kind, arguments: Sequence[Expr]) -> Expr:
    if all(argument.known is not None for argument in arguments):
        with np.errstate(divide="ignore"):
            value = np.maximum(_ON_NUMBERS[kind](*(argument.known for argument in arguments)), NEVER)
        return total([constant(value if np.ndim(value) else float(value))])
    width = max(argument.width for argument in arguments)
    depth = 1 + max((node.depth for argument in arguments for node in argument.terms), default=0)
    return Expr({Node(kind, tuple(arguments), width, depth): 1.0})


def logsumexp(parts: Sequence[Expr]) -> Expr:
    """log Σ exp(part). With one part it stores the value, which keeps long recursions linear in cost."""
    if len(parts) == 1 and len(parts[0].terms) <= 1:
        return parts[0]
    return _apply(Kind.LOGSUMEXP, parts)


def gathered(
    vectors: Sequence[tuple[Expr, int]],
    matrix: sparse.sparray,
    sizes: np.ndarray | None = None,
    kind: Kind = Kind.LOGSUMEXP,
) -> Expr:
    """``matrix`` times these expressions of these widths; or, with ``sizes``, the log-sum-exp of runs of its rows."""
    stored = tuple(logsumexp([each]) for each, _ in vectors)
    sizes = np.ones(matrix.shape[0], int) if sizes is None else sizes
    depth = 1 + max((node.depth for each in stored for node in each.terms), default=0)
    gathering = Gathering([width for _, width in vectors], sparse.csr_array(matrix), sizes)
    return Expr({Node(kind, stored, len(sizes), depth, gathering): 1.0})


def selection(places: np.ndarray, width: int, weights: Weight = 1.0) -> sparse.csr_array:
    """The matrix that takes these places of a vector."""
    rows = np.arange(len(places) + 1)
    return sparse.csr_array((np.ones(len(places)) * weights, places, rows), (len(places), width))


def picked(options: Sequence[Expr], picks: np.ndarray) -> Expr:
    """In each stratum, one of these, which are the same in all strata. It costs nothing for the others."""
    return gathered([(each, 1) for each in options], selection(picks, len(options)))


def running_sums(parts: Iterable[Expr]) -> list[Expr]:
    """0, a, a + b, …, each stored so that it is computed once."""
    sums = [ZERO]
    for part in parts:
        sums.append(logsumexp([sums[-1] + part]))
    return sums


def exp(x: Expr) -> Expr:
    return _apply(Kind.EXP, [x])


def log(x: Expr) -> Expr:
    return _apply(Kind.LOG, [x])


def log1mexp(x: Expr) -> Expr:
    """log(1 − exp(x)), for negative x."""
    return _apply(Kind.LOG1MEXP, [x])


def square(x: Expr) -> Expr:
    return _apply(Kind.SQUARE, [x])


def product(a: Expr, b: Expr) -> Expr:
    """a·b, whatever their signs."""
    return (square(a + b) - square(a - b)) * 0.25


def softplus(x: Expr) -> Expr:
    """log(1 + exp(x))."""
    return logsumexp([ZERO, x])


def log_chances(logit: Expr) -> tuple[Expr, Expr]:
    """log p and log(1 − p)."""
    log_miss = -softplus(logit)
    return logit + log_miss, log_miss


class Substitution:
    """Rewrites expressions with some inputs replaced. Nodes that they share stay shared."""

    def __init__(self) -> None:
        self._replaced: dict[Node, Expr] = {ONE: constant(1.0)}

    def replace(self, old_input: Expr, new: Expr) -> None:
        (node,) = old_input.terms
        self._replaced[node] = new

    def __call__(self, expr: Expr) -> Expr:
        for node in sorted(ancestors([expr], self._replaced), key=lambda node: node.depth):
            arguments = [self._sum(argument) for argument in node.arguments]
            if own := node.gathering:
                self._replaced[node] = gathered(list(zip(arguments, own.widths, strict=True)), *own[1:], node.kind)
            else:
                self._replaced[node] = _apply(node.kind, arguments)
        return self._sum(expr)

    def _sum(self, expr: Expr) -> Expr:
        return total(self._replaced[node] * weight for node, weight in expr.terms.items())


def inputs_of(expressions: Sequence[Expr]) -> set[Node]:
    """The inputs on which the expressions depend."""
    everything = [*expressions, *(argument for node in ancestors(expressions) for argument in node.arguments)]
    return {node for expr in everything for node in expr.terms if node.kind == Kind.INPUT} - {ONE}


def ancestors(expressions: Iterable[Expr], known: Container[Node] = ()) -> list[Node]:
    """The computed nodes that the expressions need, short of those known, in the same order in every run."""
    found: dict[Node, None] = {}
    pending = list(expressions)
    while pending:
        for node in pending.pop().terms:
            if node.kind != Kind.INPUT and node not in found and node not in known:
                found[node] = None
                pending.extend(node.arguments)
    return list(found)
