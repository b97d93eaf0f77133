"""The forward and backward algorithms on numbers: the chance of a history, and of each state given the history."""

from collections.abc import Iterator

import numpy as np

from bayescr.common.matrices import last_sightings
from bayescr.engine.graph import MISS, NO_EDGE
from bayescr.engine.hidden import HiddenChain
from bayescr.engine.path_sampler import summed_by


class Smoother:
    """For (histories, occasions) in these strata, with the edges' ``log_weights`` (edges, strata)."""

    def __init__(
        self,
        chain: HiddenChain,
        log_weights: np.ndarray,
        histories: np.ndarray,
        stratum: np.ndarray,
        lost: np.ndarray | bool = False,
    ) -> None:
        self._chain, self._weights, self._histories, self._stratum = chain, np.exp(log_weights), histories, stratum
        self._occasion = np.cumsum(chain.is_recorded) - 1
        self._last_watched = np.where(lost, last_sightings(histories), histories.shape[1])

    def _edges(self, i: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A layer's edges: the state that each leaves and reaches, and its weight (edges, histories)."""
        layer, occasion = self._chain.layers[i], self._occasion[i]
        source, column = np.nonzero(layer.edges != NO_EDGE)
        weights = self._weights[layer.edges[source, column]][:, self._stratum]
        outcome = self._histories[:, occasion] if self._chain.is_recorded[i] else MISS
        weights *= (layer.outcomes[source, column, None] == outcome) | (occasion > self._last_watched)
        return source, layer.targets[source, column], weights

    def _forwards(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """After each layer, the chances (states, histories) given the outcomes so far, and that of the latest."""
        vector = np.ones((1, len(self._histories)))
        for i, states in enumerate(self._chain.states):
            source, target, weights = self._edges(i)
            vector, totals = _normalised(summed_by(target, vector[source] * weights, len(states)))
            yield vector, totals

    @np.errstate(divide="ignore")
    def log_weights(self) -> np.ndarray:
        """(histories,)"""
        return sum((np.log(totals) for _, totals in self._forwards()), np.zeros(len(self._histories)))

    def states(self) -> list[np.ndarray]:
        """For each layer, the chance of each state after it (states, histories), given the whole history."""
        found = [vector for vector, _ in self._forwards()]
        future = np.ones_like(found[-1])
        for i in range(len(found) - 1, 0, -1):
            source, target, weights = self._edges(i)
            future = _normalised(summed_by(source, future[target] * weights, len(found[i - 1])))[0]
            found[i - 1] = _normalised(found[i - 1] * future)[0]
        return found


def _normalised(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    totals = vector.sum(axis=0)
    return vector / np.where(totals > 0, totals, 1), totals
