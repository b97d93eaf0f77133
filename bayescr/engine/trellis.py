"""Histories of captures and misses, where the history itself shows the state.

A design says which state follows which and at what log weight. Each history is then exactly one path, and
the sum over all 2^s − 1 histories costs one pass over the edges.
"""

from collections.abc import Callable, Hashable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bayescr.common.matrices import last_sightings
from bayescr.engine.expression import ZERO, Expr, logsumexp, total
from bayescr.engine.graph import NO_EDGE, WEIGHTLESS, Graph, Layer


class Event(IntEnum):
    """What happens to an animal on one occasion. Telling the last capture apart keeps the states few."""

    MISS = 0
    CATCH = 1
    LAST = 2
    LOST = 3


type Step = Callable[[int, Any, Event], tuple[Hashable, Expr] | None]
"""(occasion, state, event) -> (next state, log weight), or None if the event cannot happen."""


class _Place(NamedTuple):
    state: Hashable
    is_done: bool  # seen for the last time


type _Moves = dict[_Place, dict[Event, tuple[_Place, Expr]]]


class Trellis(Graph):
    def __init__(self, n_occasions: int, start: Hashable, step: Step, width: int = 1) -> None:
        self.width, self.weights, self.layers = width, [ZERO], []
        # (states + 1, events) for each occasion. The last state holds the animals that were not released.
        self._edges: list[np.ndarray] = []
        self._targets: list[np.ndarray] = []
        moves, ends = _explore(n_occasions, start, step)
        tails = {place: ZERO for place in ends if place.is_done}
        for layer in reversed(moves):
            tails = self._prepend(layer, tails)
        (self.log_total,) = tails.values()  # over all histories with a sighting
        self.is_recorded = np.ones(n_occasions, bool)

    def _prepend(self, moves: _Moves, tails: dict[_Place, Expr]) -> dict[_Place, Expr]:
        """Add a layer in front, without its dead ends, and return the log sum of each state's futures."""
        number, not_released = {place: i for i, place in enumerate(tails)}, len(tails)
        edges, targets, sums = [], [], {}
        for place, options in moves.items():
            edge, target, futures = [NO_EDGE] * len(Event), [not_released] * len(Event), {}
            for event, (following, weight) in options.items():
                if following in tails:
                    edge[event] = self._add_edge(weight) if weight.terms else WEIGHTLESS
                    target[event] = number[following]
                    futures[event] = weight + tails[following]
            # A loss on capture is a capture followed by any future at all.
            if caught := [future for event, future in futures.items() if event != Event.MISS]:
                edge[Event.LOST] = self._add_edge(logsumexp(caught))
            if futures:
                sums[place] = logsumexp(list(futures.values()))
                edges.append(edge)
                targets.append(target)
        self._edges.insert(0, np.array([*edges, [WEIGHTLESS, NO_EDGE, NO_EDGE, NO_EDGE]]))
        self._targets.insert(0, np.array([*targets, [not_released] * len(Event)]))
        released = np.s_[:, : Event.LOST]
        outcomes = np.broadcast_to([0, 1, 1], (len(edges) + 1, 3))
        self.layers.insert(0, Layer(self._edges[0][released], self._targets[0][released], outcomes))
        return sums

    def _add_edge(self, weight: Expr) -> int:
        self.weights.append(weight)
        return len(self.weights) - 1

    def allows(self, histories: np.ndarray) -> np.ndarray:
        return (self.paths(histories) != NO_EDGE).all(axis=1)

    def log_weights(self, histories: np.ndarray, lost: np.ndarray | bool = False) -> list[Expr]:
        paths = self.paths(histories, lost)
        return [total(self.weights[edge] for edge in path) for path in paths if NO_EDGE not in path]

    def paths(self, histories: np.ndarray, lost: np.ndarray | bool = False) -> np.ndarray:
        """(histories, occasions): the edges, among them `NO_EDGE` if a history is impossible.

        One that is lost stands for every way of going on from its end.
        """
        histories = histories[:, : self.n_occasions]  # a site may have had fewer passes than the others
        last, closing = last_sightings(histories), np.where(lost, Event.LOST, Event.LAST)
        paths = np.empty(histories.shape, np.min_scalar_type(-len(self.weights)))
        state = np.zeros(len(histories), int)
        for i, (edges, targets) in enumerate(zip(self._edges, self._targets, strict=True)):
            event = np.where(last == i, closing, histories[:, i])
            paths[:, i], state = edges[state, event], targets[state, event]
        return paths


def _explore(n_occasions: int, start: Hashable, step: Step) -> tuple[list[_Moves], list[_Place]]:
    """The moves from every place that can be reached, by occasion, and the places at the end."""
    layers, places = [], [_Place(start, False)]
    for occasion in range(n_occasions):
        moves: _Moves = {}
        for place in places:
            moves[place] = {}
            for event in [Event.MISS] if place.is_done else [Event.MISS, Event.CATCH, Event.LAST]:
                if (move := step(occasion, place.state, event)) and not move[1].is_never:
                    state, weight = move
                    moves[place][event] = (_Place(state, place.is_done or event == Event.LAST), weight)
        layers.append(moves)
        places = list(dict.fromkeys(following for options in moves.values() for following, _ in options.values()))
    return layers, places
