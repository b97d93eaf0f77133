"""Capture histories as paths through layers of states.

A design says which state follows which and at what log weight. Each history is then exactly one path, and
the sum over all 2^s − 1 histories costs one pass over the edges.
"""

from collections.abc import Callable, Hashable
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from bayescr.trellis.expression import ZERO, Expr, logsumexp


class Event(IntEnum):
    """What happens to an animal on one occasion. Telling the last capture apart keeps the states few."""

    MISS = 0
    CATCH = 1
    LAST = 2
    LOST = 3


type Step = Callable[[int, Any, Event], tuple[Hashable, Expr] | None]
"""(occasion, state, event) -> (next state, log weight), or None if the event cannot happen."""

NO_EDGE = -1
_WEIGHTLESS = 0


class Trellis:
    """All observable histories of one group of animals.

    Attributes
    ----------
    weights
        The log weight of each edge.
    edges, targets
        For each occasion, arrays indexed by state and event: the edge taken and the state reached.
    width
        The number of strata that share these edges, each with weights of its own.
    """

    def __init__(self, n_occasions: int, start: Hashable, step: Step, width: int = 1) -> None:
        self.width = width
        self.weights: list[Expr] = [ZERO]
        self.edges: list[np.ndarray] = []
        self.targets: list[np.ndarray] = []
        layers, ends = _explore(n_occasions, start, step)
        # The last state of each layer holds the animals that were not released.
        tails: dict[Hashable, Expr] = {state: ZERO for state in ends if state[1]}
        for layer in reversed(layers):
            tails = self._prepend(layer, tails)
        (self.log_total,) = tails.values()

    def _prepend(self, layer: dict[Any, dict[Event, Any]], tails: dict[Hashable, Expr]) -> dict[Any, Expr]:
        """Add a layer in front, without its dead ends, and return the log sum of each state's futures."""
        number = {state: i for i, state in enumerate(tails)}
        edges, targets, sums = [], [], {}
        for state, moves in layer.items():
            edge, target, futures = [NO_EDGE] * len(Event), [len(tails)] * len(Event), {}
            for event, (following, weight) in moves.items():
                if following in tails:
                    edge[event], target[event] = self._edge(weight), number[following]
                    futures[event] = weight + tails[following]
            # A loss on capture is a capture followed by any future at all.
            if caught := [future for event, future in futures.items() if event != Event.MISS]:
                edge[Event.LOST] = self._edge(logsumexp(caught), loss=True)
            if futures:
                sums[state] = logsumexp(list(futures.values()))
                edges.append(edge)
                targets.append(target)
        self.edges.insert(0, np.array([*edges, [_WEIGHTLESS, NO_EDGE, NO_EDGE, NO_EDGE]]))
        self.targets.insert(0, np.array([*targets, [len(tails)] * len(Event)]))
        return sums

    def _edge(self, weight: Expr, loss: bool = False) -> int:
        if not weight.terms and not loss:
            return _WEIGHTLESS
        self.weights.append(weight)
        return len(self.weights) - 1

    def weights_needed(self, losses: bool) -> list[Expr]:
        """The edge weights, with those of losses left at zero if no animal was lost."""
        unused = set() if losses else {edge for layer in self.edges for edge in layer[:, Event.LOST]}
        return [ZERO if edge in unused else weight for edge, weight in enumerate(self.weights)]

    @cached_property
    def n_histories(self) -> int:
        paths = [1] * int(self.targets[-1].max()) + [0]
        for targets in reversed(self.targets):
            paths = [sum(paths[target] for target in row[: Event.LOST]) for row in targets]
        return paths[0]

    def walk(self, histories: np.ndarray, lost: np.ndarray | bool = False) -> np.ndarray:
        """The edges of each history's path; `NO_EDGE` appears where a history is impossible."""
        histories = histories[:, : len(self.edges)]  # a site may have had fewer passes than the others
        last = histories.shape[1] - 1 - histories[:, ::-1].argmax(axis=1)
        closing = np.where(lost, Event.LOST, Event.LAST)
        path = np.empty(histories.shape, np.min_scalar_type(-len(self.weights)))
        state = np.zeros(len(histories), int)
        for i, (edges, targets) in enumerate(zip(self.edges, self.targets, strict=True)):
            event = np.where(last == i, closing, histories[:, i])
            path[:, i], state = edges[state, event], targets[state, event]
        return path

    def possible_paths(self, histories: np.ndarray) -> np.ndarray:
        paths = self.walk(histories)
        return paths[(paths != NO_EDGE).all(axis=1)]


def _explore(n_occasions: int, start: Hashable, step: Step) -> tuple[list[dict[Any, Any]], list[Any]]:
    """The reachable states, each paired with whether the animal has been seen for the last time."""
    layers = []
    states: list[tuple[Hashable, bool]] = [(start, False)]
    for occasion in range(n_occasions):
        layer: dict[Any, dict[Event, Any]] = {}
        for state, done in states:
            layer[state, done] = {}
            for event in [Event.MISS] if done else [Event.MISS, Event.CATCH, Event.LAST]:
                if move := step(occasion, state, event):
                    layer[state, done][event] = ((move[0], done or event == Event.LAST), move[1])
        layers.append(layer)
        states = list(dict.fromkeys(move[0] for moves in layer.values() for move in moves.values()))
    return layers, states
