"""A trellis with numbers on its edges, read as a Markov chain: expected counts and random histories."""

import numpy as np

from bayescr.trellis.paths import NO_EDGE, Event, Trellis

_EVENTS = (Event.MISS, Event.CATCH, Event.LAST)


class Chances:
    """The probability of each event in each state, for an animal that is seen at least once.

    Parameters
    ----------
    log_weights
        One row an edge and one column a stratum.
    """

    @np.errstate(invalid="ignore")
    def __init__(self, trellis: Trellis, log_weights: np.ndarray) -> None:
        self._trellis = trellis
        self._layers: list[np.ndarray] = []
        tails = np.zeros((trellis.targets[-1].max() + 1, log_weights.shape[1]))
        for edges, targets in zip(reversed(trellis.edges), reversed(trellis.targets), strict=True):
            futures = log_weights[edges[:, _EVENTS]] + tails[targets[:, _EVENTS]]
            futures[edges[:, _EVENTS] == NO_EDGE] = -np.inf
            tails = np.logaddexp.reduce(futures, axis=1)
            self._layers.insert(0, np.nan_to_num(np.exp(futures - tails[:, None])))

    def edge_counts(self, seen: np.ndarray) -> np.ndarray:
        """Expected animals on each edge, by stratum, given the number seen in each."""
        counts = np.zeros((len(self._trellis.weights), len(seen)))
        animals = np.zeros(self._layers[0].shape[::2])
        animals[0] = seen
        for chances, edges, targets in zip(self._layers, self._trellis.edges, self._trellis.targets, strict=True):
            moving = animals[:, None] * chances
            np.add.at(counts, edges[:, _EVENTS], moving)
            animals = np.zeros((targets.max() + 1, len(seen)))
            np.add.at(animals, targets[:, _EVENTS], moving)
        return counts

    def capture_frequencies(self, seen: np.ndarray) -> np.ndarray:
        """The expected numbers of animals caught once, twice, and so on."""
        animals = np.zeros((*self._layers[0].shape[::2], len(self._layers) + 1))
        animals[0, :, 0] = seen
        for chances, targets in zip(self._layers, self._trellis.targets, strict=True):
            before, animals = animals, np.zeros((targets.max() + 1, *animals.shape[1:]))
            for event in _EVENTS:
                moving = np.roll(before, int(event != Event.MISS), axis=2) * chances[:, event, :, None]
                np.add.at(animals, targets[:, event], moving)
        return animals.sum(axis=(0, 1))[1:]

    def sample(self, seen: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Random histories for the given number of animals a stratum, how many animals have each, and where."""
        stratum, count = np.arange(len(seen)), seen.astype(np.int64)
        state = np.zeros(len(seen), int)
        histories = np.zeros((len(seen), len(self._layers)), np.uint8)
        for i, (chances, targets) in enumerate(zip(self._layers, self._trellis.targets, strict=True)):
            shares = chances[state, :, stratum]
            split = rng.multinomial(count, shares / shares.sum(axis=1, keepdims=True))
            parent, event = np.nonzero(split)
            histories, stratum, count = histories[parent], stratum[parent], split[parent, event]
            histories[:, i], state = event != Event.MISS, targets[state[parent], event]
        return histories, count, stratum
