"""A graph with numbers on its edges, read as a Markov chain: expected counts and random histories."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayescr.common.matrices import entries
from bayescr.engine.graph import ANY, MISS, NO_EDGE, Graph


@dataclass(frozen=True)
class Cohorts:
    """Sets of animals whose number is taken as given. Each array has one entry a cohort.

    Attributes
    ----------
    first, outcome
        The occasion and the outcome of their first sighting, where the likelihood is conditional on that.
        Otherwise they are `ANY`.
    """

    stratum: np.ndarray
    first: np.ndarray
    outcome: np.ndarray

    @classmethod
    def whole_strata(cls, strata: np.ndarray) -> "Cohorts":
        return cls(strata, np.full(len(strata), ANY), np.full(len(strata), ANY))

    def __len__(self) -> int:
        return len(self.stratum)

    def allow(self, histories: np.ndarray) -> np.ndarray:
        """(histories, cohorts): whether an animal of the cohort could have the history."""
        first, outcome = entries(histories)
        is_then = (self.first == ANY) | (first[:, None] == self.first)
        return is_then & ((self.outcome == ANY) | (outcome[:, None] == self.outcome))


@dataclass(frozen=True)
class Sample:
    """Distinct histories (histories, occasions), with the cohort and the number of animals of each."""

    histories: np.ndarray
    cohort: np.ndarray
    count: np.ndarray


class PathSampler:
    """The probability of each edge, given the state that it leaves, for an animal that is seen at least once.

    Parameters
    ----------
    log_weights
        (edges, strata)
    """

    @np.errstate(invalid="ignore", divide="ignore")
    def __init__(self, graph: Graph, log_weights: np.ndarray, cohorts: Cohorts) -> None:
        self._graph, self._cohorts = graph, cohorts
        self._first = np.where(cohorts.first == ANY, ANY, np.flatnonzero(graph.is_recorded)[cohorts.first])  # its layer
        self._chances: list[np.ndarray] = []  # (states, edges from a state, strata) for each layer
        tails = np.zeros((graph.layers[-1].targets.max() + 1, graph.width))
        for i, layer in reversed(list(enumerate(graph.layers))):
            futures = log_weights[layer.edges] + tails[layer.targets]
            futures[layer.edges == NO_EDGE] = -np.inf
            self._require_unit_sums(i, futures)
            peak = futures.max(axis=1, keepdims=True)
            shares = np.nan_to_num(np.exp(futures - peak))
            sums = shares.sum(axis=1, keepdims=True)
            tails = (peak + np.log(sums))[:, 0]
            self._chances.insert(0, shares / np.maximum(sums, 1))

    def _require_unit_sums(self, i: int, futures: np.ndarray) -> None:
        """A likelihood given the first sighting takes for granted that the ways to go on from it add up to 1."""
        if len(cohort := np.flatnonzero(self._first == i)):
            unseen = np.full(len(cohort), self._graph.unseen[i])
            sums = (np.exp(futures[unseen, :, self._cohorts.stratum[cohort]]) * self._fits(i, unseen, cohort)).sum(
                axis=1
            )
            if (np.abs(sums - 1) > 1e-6).any():
                raise RuntimeError(f"The chances of the histories of one release add up to {sums.min():g}, not to 1.")

    def edge_counts(self, seen: np.ndarray) -> np.ndarray:
        """(edges, strata): the expected animals on each edge, given the number seen in each cohort."""
        counts = np.zeros((len(self._graph.weights), self._graph.width))
        animals = self._at_start(seen)
        for i, layer in enumerate(self._graph.layers):
            moving = animals[:, None] * self._chances[i] + self._entering(i, seen)
            np.add.at(counts, layer.edges, moving)
            animals = self._arrived(i, moving)
        return counts

    def capture_frequencies(self, seen: np.ndarray) -> np.ndarray:
        """(occasions,): the expected numbers of animals seen once, twice, and so on."""
        animals = self._at_start(seen)[..., None]  # (states, strata, sightings so far)
        for i, layer in enumerate(self._graph.layers):
            so_far = animals.shape[-1]
            moving = np.zeros((*self._chances[i].shape, so_far + self._graph.is_recorded[i]))
            moving[..., :so_far] = animals[:, None] * self._chances[i][..., None]
            moving[..., 0] += self._entering(i, seen)
            moving[layer.outcomes != MISS] = np.roll(moving[layer.outcomes != MISS], 1, axis=-1)
            animals = self._arrived(i, moving)
        return animals.sum(axis=(0, 1))[1:]

    def sample(self, seen: np.ndarray, rng: np.random.Generator) -> Sample:
        """Random histories for the given number of animals in each cohort. Hidden paths can repeat a history."""
        cohort, count = np.arange(len(seen)), seen.astype(np.int64)
        state = np.zeros(len(seen), int)
        histories = np.zeros((len(seen), self._graph.n_occasions), np.uint8)
        occasions = np.cumsum(self._graph.is_recorded) - 1
        for i, layer in enumerate(self._graph.layers):
            split = rng.multinomial(count, self._shares(i, state, cohort))
            parent, edge = np.nonzero(split)
            histories, cohort, count, state = histories[parent], cohort[parent], split[parent, edge], state[parent]
            if self._graph.is_recorded[i]:
                histories[:, occasions[i]] = layer.outcomes[state, edge]
            state = layer.targets[state, edge]
        return Sample(histories, cohort, count)

    def _fits(self, i: int, state: np.ndarray, cohort: np.ndarray) -> np.ndarray:
        """(animals, edges from a state): a cohort is missed until its first sighting, and then has its outcome."""
        first, wanted = self._first[cohort, None], self._cohorts.outcome[cohort, None]
        outcomes = self._graph.layers[i].outcomes[state]
        is_wanted = np.where(wanted == ANY, outcomes != MISS, outcomes == wanted)
        return (first < i) | np.where(first == i, is_wanted, outcomes == MISS)

    def _shares(self, i: int, state: np.ndarray, cohort: np.ndarray) -> np.ndarray:
        """(animals, edges from a state)"""
        shares = self._chances[i][state, :, self._cohorts.stratum[cohort]]
        if (self._first[cohort] >= i).any():
            shares = shares * self._fits(i, state, cohort)
        return shares / shares.sum(axis=1, keepdims=True)

    def _at_start(self, seen: np.ndarray) -> np.ndarray:
        animals = np.zeros(self._chances[0].shape[::2])
        free = self._first == ANY
        animals[0] = np.bincount(self._cohorts.stratum[free], seen[free], self._graph.width)
        return animals

    def _entering(self, i: int, seen: np.ndarray) -> np.ndarray:
        """(states, edges from a state, strata): the cohorts that are first seen now."""
        moving = np.zeros_like(self._chances[i])
        if len(cohort := np.flatnonzero(self._first == i)):
            unseen = self._graph.unseen[i]
            shares = self._shares(i, np.full(len(cohort), unseen), cohort)
            np.add.at(moving[unseen].T, self._cohorts.stratum[cohort], shares * seen[cohort, None])
        return moving

    def _arrived(self, i: int, moving: np.ndarray) -> np.ndarray:
        """The animals in each state of the next layer, from those on each edge."""
        targets = self._graph.layers[i].targets.ravel()
        n_states = targets.max() + 1 if i + 1 == len(self._chances) else len(self._chances[i + 1])
        return summed_by(targets, moving.reshape(len(targets), *moving.shape[2:]), n_states)


def summed_by(targets: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
    """(n, …): the sum of the rows of ``values`` that have each target."""
    if values.size < 2000:
        sums = np.zeros((n, *values.shape[1:]))
        np.add.at(sums, targets, values)
        return sums
    summing = sparse.csc_array((np.ones(len(targets)), targets, np.arange(len(targets) + 1)), (n, len(targets)))
    return (summing @ values.reshape(len(targets), -1)).reshape(n, *values.shape[1:])
