"""Histories that leave the state open: unseen moves, a class, absence, or death.

A chain has a layer for each step of an animal's life. Some layers end in an occasion's outcome, and in the others
nothing is recorded. A history's weight is the sum over all its paths, which `forward.py` works out.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bayescr.common.matrices import last_sightings
from bayescr.engine.expression import ZERO, Expr, logsumexp
from bayescr.engine.forward import Forward, Matrices
from bayescr.engine.graph import MISS, NO_EDGE, WEIGHTLESS, Graph, Layer
from bayescr.engine.network import Network


class Move(NamedTuple):
    outcome: int
    state: Hashable
    log_weight: Expr


type Moves = Callable[[Any], Iterable[Move]]
"""From a state to everything that can happen in one step. The first state is `UNSEEN`."""


class Step(NamedTuple):
    moves: Moves
    is_recorded: bool = False  # if not, every outcome is a miss


UNSEEN = "unseen"
type _Layer = dict[Hashable, list[Move]]


class Alternatives:
    """log Σ exp. Equal ways give the same expression, so that a chain can tell when two times have the same rates."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Expr] = {}

    def __call__(self, ways: Sequence[Expr]) -> Expr:
        if len(ways) == 1:
            return ways[0]
        if (key := tuple(way.identity for way in ways)) not in self._known:
            self._known[key] = logsumexp(ways)
        return self._known[key]


class HiddenChain(Graph):
    """From any sighting on, the weights of all the ways to go on must add up to 1.

    Attributes
    ----------
    states
        For each layer, the states that it leads to.
    """

    def __init__(self, steps: Sequence[Step], width: int = 1, keeps_steps: bool = False) -> None:
        # Steps that all animals share are multiplied out once. With strata, each would have its own product.
        steps = steps if width > 1 or keeps_steps else _by_occasion(steps)
        self.width, self.weights, self.layers = width, [ZERO], []
        self.is_recorded = np.array([step.is_recorded for step in steps])
        self._moves, self._edge_of = _without_dead_ends(_explore(steps)), {ZERO.identity: WEIGHTLESS}
        ends = dict.fromkeys(move.state for options in self._moves[-1].values() for move in options)
        self.states: list[list[Any]] = [*map(list, self._moves[1:]), list(ends)]
        for layer, following in zip(self._moves, self.states, strict=True):
            self._add_layer(layer, following)

    def _edge(self, weight: Expr) -> int:
        edge = self._edge_of.setdefault(weight.identity, len(self.weights))
        if edge == len(self.weights):
            self.weights.append(weight)
        return edge

    def _add_layer(self, moves: _Layer, following: list[Hashable]) -> None:
        number = {state: i for i, state in enumerate(following)}
        shape = (len(moves), max(map(len, moves.values()), default=1))
        layer = Layer(np.full(shape, NO_EDGE), np.zeros(shape, int), np.zeros(shape, int))
        for i, options in enumerate(moves.values()):
            for j, move in enumerate(options):
                edge = self._edge(move.log_weight)
                layer.edges[i, j], layer.targets[i, j], layer.outcomes[i, j] = edge, number[move.state], move.outcome
        self.layers.append(layer)

    @cached_property
    def matrices(self) -> Matrices:
        number: dict[Hashable, int] = {UNSEEN: 0}
        before, distinct = np.zeros(1, int), {b"": (0, np.zeros((0, 3), int))}
        at = np.zeros((len(self.layers), self.n_outcomes + 1), int)  # the last column is for any other outcome
        for i, (layer, states) in enumerate(zip(self.layers, self.states, strict=True)):
            after = np.array([number.setdefault(state, len(number)) for state in states], int)
            row, column = np.nonzero(layer.edges != NO_EDGE)
            entries = np.column_stack([before[row], after[layer.targets[row, column]], layer.edges[row, column]])
            order = np.lexsort(entries.T)
            entries, outcomes = entries[order], layer.outcomes[row, column][order]
            for outcome in np.unique(outcomes):
                own = entries[outcomes == outcome]
                at[i, outcome] = distinct.setdefault(own.tobytes(), (len(distinct), own))[0]
            before = after
        matrix = np.repeat(np.arange(len(distinct)), [len(own) for _, own in distinct.values()])
        source, target, edge = np.concatenate([own for _, own in distinct.values()]).T
        return Matrices(matrix, source, target, edge, at, self.is_recorded, before)

    def allows(self, histories: np.ndarray) -> np.ndarray:
        forward = Forward(Network(), self.matrices, np.arange(len(self.weights))[:, None])
        return forward.pieces(histories, np.zeros(len(histories), int), False).possible

    def log_weights(self, histories: np.ndarray, lost: np.ndarray | bool = False) -> list[Expr]:
        found, occasions = [], np.cumsum(self.is_recorded) - 1
        ends = np.where(lost, last_sightings(histories), histories.shape[1]) if len(histories) else np.zeros(0)
        for history, end in zip(histories.tolist(), ends, strict=True):
            vector: dict[Hashable, Expr] = {UNSEEN: ZERO}
            for layer, is_recorded, occasion in zip(self._moves, self.is_recorded, occasions, strict=True):
                if occasion > end:
                    break
                ways: dict[Hashable, list[Expr]] = {}
                for state, log_weight in vector.items():
                    for move in layer.get(state, ()):
                        if move.outcome == (history[occasion] if is_recorded else MISS):
                            ways.setdefault(move.state, []).append(log_weight + move.log_weight)
                vector = {state: logsumexp(each) for state, each in ways.items()}
            found += [logsumexp(list(vector.values()))] if vector else []
        return found


def _by_occasion(steps: Sequence[Step]) -> list[Step]:
    """One step for each that is recorded, with those that lead up to it."""
    either, starts = Alternatives(), [0, *(i + 1 for i, step in enumerate(steps) if step.is_recorded)]

    def in_turn(run: Sequence[Step]) -> Moves:
        def moves(state: Any) -> Iterable[Move]:
            reached = list(run[0].moves(state))
            for step in run[1:]:
                ways: dict[tuple[int, Hashable], list[Expr]] = {}
                for earlier in reached:
                    for outcome, following, log_weight in step.moves(earlier.state):
                        both = earlier.log_weight + log_weight if log_weight.terms else earlier.log_weight
                        ways.setdefault((outcome, following), []).append(both)
                reached = [Move(*end, either(each)) for end, each in ways.items()]
            return reached

        return moves

    return [Step(in_turn(steps[start:stop]), True) for start, stop in pairwise(starts)]


def _explore(steps: Sequence[Step]) -> list[_Layer]:
    layers: list[_Layer] = []
    states: Iterable[Hashable] = [UNSEEN]
    for step in steps:
        layers.append({state: [m for m in step.moves(state) if not m.log_weight.is_never] for state in states})
        states = dict.fromkeys(move.state for options in layers[-1].values() for move in options)
    return layers


def _without_dead_ends(layers: list[_Layer]) -> list[_Layer]:
    """Only the moves that lead to the end with a sighting on the way."""
    alive = {move.state for options in layers[-1].values() for move in options} - {UNSEEN}
    kept = []
    for layer in reversed(layers):
        onward = {state: [move for move in options if move.state in alive] for state, options in layer.items()}
        kept.append({state: options for state, options in onward.items() if options})
        alive = set(kept[-1])
    return kept[::-1]
