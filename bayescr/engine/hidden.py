"""Histories that leave the state open: unseen moves, a class, absence, or death.

A history's weight is the sum over all its paths, by the forward algorithm: a row vector over the states, times
each occasion's matrix for the outcome recorded. Three things keep that cheap.

- Where a sighting shows the state, the sum splits there, and equal pieces of different histories are one.
- Equal vectors and matrices give their product once, so rates that do not vary cost nothing for each occasion.
- What follows the last sighting is χ, which all histories share.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from bayescr.common.matrices import last_sightings
from bayescr.engine.expression import ZERO, Expr, logsumexp, total
from bayescr.engine.graph import MISS, NO_EDGE, WEIGHTLESS, Graph, Layer, Walk

_LONGEST_SUM = 16  # terms, beyond which a partial sum is stored so that it is computed once


class Move(NamedTuple):
    outcome: int
    state: Hashable
    log_weight: Expr


type Moves = Callable[[int, Any], Iterable[Move]]
"""(occasion, state) -> everything that can happen next. The state before a first sighting is `UNSEEN`."""

UNSEEN = "unseen"


def across_gaps(moves: Moves, sampled: Sequence[int]) -> Moves:
    """The moves from one sampled occasion to the next, given those to every occasion, sampled or not."""

    def at_sampled(occasion: int, state: Any) -> Iterable[Move]:
        first = sampled[occasion - 1] + 1 if occasion else sampled[0]
        reached = list(moves(first, state))
        for time in range(first + 1, sampled[occasion] + 1):
            ways: dict[tuple[int, Hashable], list[Expr]] = {}
            for earlier in reached:
                for move in moves(time, earlier.state):
                    ways.setdefault(move[:2], []).append(earlier.log_weight + move.log_weight)
            reached = [Move(*end, _summed(each)) for end, each in ways.items()]
        return reached

    return at_sampled


@dataclass(eq=False)
class _Vector:
    """Log weights by state, with the products that have been made from them."""

    entries: dict[Hashable, Expr]
    products: dict[int, "_Vector"] = field(default_factory=dict)


class HiddenChain(Graph):
    def __init__(self, n_occasions: int, moves: Moves, width: int = 1) -> None:
        self.width, self.weights, self.layers = width, [ZERO], []
        self._moves = _without_dead_ends(_explore(n_occasions, moves))
        self._edge_of = {_identity(ZERO): WEIGHTLESS}
        self._matrices: list[dict[Hashable, list[tuple[Hashable, int]]]] = []
        self._number_of_matrix: dict[Hashable, int] = {}
        self._matrix_at: list[dict[int, int]] = []  # by occasion and outcome
        ends = dict.fromkeys(move.state for options in self._moves[-1].values() for move in options)
        for layer, following in zip(self._moves, [*map(list, self._moves[1:]), list(ends)], strict=True):
            self._add_layer(layer, following)
        self._certain: dict[Hashable, _Vector] = {}

    def _edge(self, weight: Expr) -> int:
        edge = self._edge_of.setdefault(_identity(weight), len(self.weights))
        if edge == len(self.weights):
            self.weights.append(weight)
        return edge

    def _add_layer(self, moves: dict[Hashable, list[Move]], following: list[Hashable]) -> None:
        number = {state: i for i, state in enumerate(following)}
        shape = (len(moves), max(map(len, moves.values())))
        layer = Layer(np.full(shape, NO_EDGE), np.zeros(shape, int), np.zeros(shape, int))
        matrices: dict[int, dict[Hashable, list[tuple[Hashable, int]]]] = {}
        for i, (state, options) in enumerate(moves.items()):
            for j, move in enumerate(options):
                edge = self._edge(move.log_weight)
                layer.edges[i, j], layer.targets[i, j], layer.outcomes[i, j] = edge, number[move.state], move.outcome
                matrices.setdefault(move.outcome, {}).setdefault(state, []).append((move.state, edge))
        self.layers.append(layer)
        self._matrix_at.append({outcome: self._number(matrix) for outcome, matrix in matrices.items()})

    def _number(self, matrix: dict[Hashable, list[tuple[Hashable, int]]]) -> int:
        content = frozenset((state, tuple(row)) for state, row in matrix.items())
        number = self._number_of_matrix.setdefault(content, len(self._matrices))
        if number == len(self._matrices):
            self._matrices.append(matrix)
        return number

    @property
    def log_total(self) -> Expr:
        return self._futures[0][UNSEEN]

    @cached_property
    def _futures(self) -> list[dict[Hashable, Expr]]:
        """By layer and state, the log sum over every way of going on."""
        return self._backwards(lambda move: True)

    @cached_property
    def log_chi(self) -> list[dict[Hashable, Expr]]:
        """By layer and state, the log sum over the ways of never being seen again."""
        return self._backwards(lambda move: move.outcome == MISS)

    def _backwards(self, is_allowed: Callable[[Move], bool]) -> list[dict[Hashable, Expr]]:
        sums = [{move.state: ZERO for options in self._moves[-1].values() for move in options}]
        for layer in reversed(self._moves):
            tails, here = sums[0], {}
            for state, options in layer.items():
                if ways := [m.log_weight + tails[m.state] for m in options if is_allowed(m) and m.state in tails]:
                    here[state] = logsumexp(ways)
            sums.insert(0, here)
        return sums

    def walk(self, histories: np.ndarray, lost: np.ndarray | bool = False) -> Walk:
        extra: list[Expr] = []
        positions: dict[Hashable, int] = {}

        def position(piece: Hashable, log_weight: Callable[[], Expr | None]) -> int:
            if piece not in positions:
                found = log_weight()
                positions[piece] = NO_EDGE if found is None else len(self.weights) + len(extra)
                extra.extend(() if found is None else [found])
            return positions[piece]

        paths = []
        ends, losses = last_sightings(histories) + 1, np.broadcast_to(lost, len(histories))
        for history, end, is_lost in zip(histories.tolist(), ends.tolist(), losses.tolist(), strict=True):
            path, vector = [], self._known(UNSEEN)
            for occasion, outcome in enumerate(history[:end]):
                vector = self._product(vector, self._matrix_at[occasion].get(outcome))
                if outcome != MISS and len(vector.entries) == 1:
                    ((state, log_weight),) = vector.entries.items()
                    path.append(position(vector, partial(total, [log_weight])))
                    vector = self._known(state)
            tails = (self._futures if is_lost else self.log_chi)[end]
            paths.append([*path, position((vector, end, is_lost), partial(_closed, vector, tails))])
        padded = np.full((len(paths), max(map(len, paths), default=1)), WEIGHTLESS)
        for row, path in zip(padded, paths, strict=True):
            row[: len(path)] = path
        return Walk(padded, extra)

    def _known(self, state: Hashable) -> _Vector:
        return self._certain.setdefault(state, _Vector({state: ZERO}))

    def _product(self, vector: _Vector, matrix: int | None) -> _Vector:
        if matrix is None:
            return _Vector({})
        if matrix not in vector.products:
            ways: dict[Hashable, list[Expr]] = {}
            for state, log_weight in vector.entries.items():
                for following, edge in self._matrices[matrix].get(state, ()):
                    ways.setdefault(following, []).append(log_weight + self.weights[edge])
            vector.products[matrix] = _Vector({state: _summed(each) for state, each in ways.items()})
        return vector.products[matrix]


def _summed(ways: list[Expr]) -> Expr:
    return ways[0] if len(ways) == 1 and len(ways[0].terms) <= _LONGEST_SUM else logsumexp(ways)


def _closed(vector: _Vector, tails: dict[Hashable, Expr]) -> Expr | None:
    ways = [log_weight + tails[state] for state, log_weight in vector.entries.items() if state in tails]
    return _summed(ways) if ways else None


def _identity(expr: Expr) -> Hashable:
    """Equal for expressions with the same terms."""
    return frozenset((node, w.tobytes() if isinstance(w, np.ndarray) else w) for node, w in expr.terms.items())


def _explore(n_occasions: int, moves: Moves) -> list[dict[Hashable, list[Move]]]:
    layers: list[dict[Hashable, list[Move]]] = []
    states: Iterable[Hashable] = [UNSEEN]
    for occasion in range(n_occasions):
        layers.append({state: list(moves(occasion, state)) for state in states})
        states = dict.fromkeys(move.state for options in layers[-1].values() for move in options)
    return layers


def _without_dead_ends(layers: list[dict[Hashable, list[Move]]]) -> list[dict[Hashable, list[Move]]]:
    """Only the moves that lead to the end with a sighting on the way."""
    alive = {move.state for options in layers[-1].values() for move in options} - {UNSEEN}
    kept = []
    for layer in reversed(layers):
        onward = {state: [move for move in options if move.state in alive] for state, options in layer.items()}
        kept.append({state: options for state, options in onward.items() if options})
        alive = set(kept[-1])
    return kept[::-1]
