"""Capture histories as paths through layers of states: what a `Trellis` and a `HiddenChain` have in common.

Each occasion has a layer, and steps that nobody sees can have layers between. An edge leaves a state, has an outcome
(0 for a miss, or the code of a sighting) and a log weight, and reaches a state of the next layer. A history's weight is
the sum over the paths that show it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescr.engine.expression import Expr

NO_EDGE = -1
WEIGHTLESS = 0
"""The number of the edge whose log weight is 0."""

MISS = 0
ANY = -1
"""In place of the occasion or the outcome of a first sighting, where that is not taken as given."""


@dataclass(frozen=True)
class Layer:
    """Arrays of shape (states, most edges from one state). `NO_EDGE` fills the places that are not used."""

    edges: np.ndarray
    targets: np.ndarray
    outcomes: np.ndarray


class Graph(ABC):
    """All observable histories of one group of animals. Every path starts in state 0 of the first layer.

    Attributes
    ----------
    weights
        The log weight of each edge.
    is_recorded
        (layers,): whether it is that of an occasion.
    width
        The number of strata that share these edges, each with weights of its own.
    """

    weights: list[Expr]
    layers: list[Layer]
    is_recorded: np.ndarray
    width: int

    @abstractmethod
    def allows(self, histories: np.ndarray) -> np.ndarray:
        """Whether each of (histories, occasions) is possible."""

    @abstractmethod
    def log_weights(self, histories: np.ndarray) -> list[Expr]:
        """Those of the histories that are possible, in every stratum. It is meant for a few."""

    @property
    def n_occasions(self) -> int:
        return int(self.is_recorded.sum())

    @cached_property
    def n_outcomes(self) -> int:
        return 1 + max(int(layer.outcomes.max(initial=0)) for layer in self.layers)

    @cached_property
    def unseen(self) -> list[int | None]:
        """In each layer, the state of an animal that has not been seen yet, or None if it is too late for that."""
        states: list[int | None] = [0]
        for layer in self.layers[:-1]:
            states.append(None if states[-1] is None else min(_after(layer, [states[-1]], MISS), default=None))
        return states

    def n_histories(self, first: int = ANY, outcome: int = ANY) -> int:
        """The number of histories whose first sighting is on this occasion and has this outcome."""
        if first == ANY:
            return self._continuations[0][frozenset([0])]
        layer = np.flatnonzero(self.is_recorded)[first]
        if (start := self.unseen[layer]) is None:
            return 0
        outcomes = range(1, self.n_outcomes) if outcome == ANY else [outcome]
        return sum(self._continuations[layer + 1].get(_after(self.layers[layer], [start], o), 0) for o in outcomes)

    @cached_property
    def _continuations(self) -> list[dict[frozenset[int], int]]:
        """By layer, the ways to go on from each set of states that a history can leave open. They can be huge."""
        successors: list[dict[frozenset[int], list[frozenset[int]]]] = []
        reached = {frozenset([0])}
        for layer in self.layers:
            successors.append({})
            for states in reached:
                following = (_after(layer, states, outcome) for outcome in range(self.n_outcomes))
                successors[-1][states] = [each for each in following if each]
            reached = {each for following in successors[-1].values() for each in following}
        counts = [dict.fromkeys(reached, 1)]
        for step in reversed(successors):
            counts.insert(0, {states: sum(counts[0][each] for each in following) for states, following in step.items()})
        return counts


def _after(layer: Layer, states: Iterable[int], outcome: int) -> frozenset[int]:
    rows = list(states)
    taken = (layer.edges[rows] != NO_EDGE) & (layer.outcomes[rows] == outcome)
    return frozenset(layer.targets[rows][taken].tolist())
