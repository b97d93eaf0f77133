"""The forward algorithm, for all the histories of a hidden chain at once.

A history's chance is a row vector over the states, times each layer's matrix for the outcome recorded. Three things
keep that cheap, and animals of one stratum share all of them.

- Where a sighting shows the state, the product splits there, and equal pieces of different histories are one.
- Equal vectors and matrices give their product once, so rates that do not vary cost nothing for each occasion.
- What follows the last sighting is χ, which is worked out backwards from the end.
"""

from typing import NamedTuple

import numpy as np

from bayescr.common.matrices import last_sightings
from bayescr.engine.graph import MISS, WEIGHTLESS
from bayescr.engine.network import UNIT, Growing, Network, ranges

_RESCALED_EVERY = 16  # occasions, so that a long product does not underflow


class Matrices(NamedTuple):
    """A chain's distinct matrices. The first four are (entries,), and the states are numbered alike in all layers.

    Attributes
    ----------
    at
        (layers, outcomes): the number of the matrix. One without entries stands for what cannot happen.
    is_recorded
        (layers,): whether it has an occasion's outcomes.
    last_states
        Those after the last layer. The state before the first is 0.
    """

    matrix: np.ndarray
    source: np.ndarray
    target: np.ndarray
    edge: np.ndarray
    at: np.ndarray
    is_recorded: np.ndarray
    last_states: np.ndarray


class Pieces(NamedTuple):
    """Each history's chance is the product of its nodes. One that is not ``possible`` has none that mean anything."""

    history: np.ndarray
    node: np.ndarray
    possible: np.ndarray


class _Vectors:
    """Sparse vectors over the states, stored end to end. An entry is a state and a node."""

    def __init__(self) -> None:
        self._ends, self._state, self._node = Growing(0), Growing(), Growing()
        self.stratum, self.age = Growing(), Growing()  # the age counts occasions since it was last near 1

    def add(
        self, sizes: np.ndarray, state: np.ndarray, node: np.ndarray, stratum: np.ndarray, age: np.ndarray
    ) -> np.ndarray:
        self._ends.extend(self._ends.all[-1] + np.cumsum(sizes))
        self._state.extend(state)
        self._node.extend(node)
        self.age.extend(age)
        return self.stratum.extend(stratum)

    def sizes(self, vectors: np.ndarray) -> np.ndarray:
        return self._ends.all[vectors + 1] - self._ends.all[vectors]

    def entries(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each entry of these vectors: which of them it is in, its state and its node."""
        which, at = ranges(self._ends.all[vectors], self._ends.all[vectors + 1])
        return which, self._state.all[at], self._node.all[at]


class _Multiplier:
    """Vectors times matrices. ``chances`` is (edges, strata), with the node of each edge's chance."""

    def __init__(self, network: Network, vectors: _Vectors, matrices: Matrices, chances: np.ndarray) -> None:
        self._network, self._vectors, self._chances = network, vectors, chances
        self._n_matrices = int(matrices.at.max()) + 1
        self._n_states = int(max(matrices.source.max(initial=0), matrices.target.max(initial=0))) + 1
        order = np.argsort(rows := matrices.matrix * self._n_states + matrices.source, kind="stable")
        self._rows, self._target, self._edge = rows[order], matrices.target[order], matrices.edge[order]
        self._made: dict[int, int] = {}

    def __call__(self, vectors: np.ndarray, matrix: np.ndarray | int, is_recorded: bool) -> np.ndarray:
        keys, same = np.unique(vectors * self._n_matrices + matrix, return_inverse=True)
        products = np.array([self._made.get(key, -1) for key in keys.tolist()], int)
        if (is_new := products < 0).any():
            products[is_new] = self._products(*np.divmod(keys[is_new], self._n_matrices), is_recorded)
            self._made.update(zip(keys[is_new].tolist(), products[is_new].tolist(), strict=True))
        return products[same]

    def _products(self, vectors: np.ndarray, matrix: np.ndarray, is_recorded: bool) -> np.ndarray:
        which, state, node = self._vectors.entries(vectors)
        rows, stratum = matrix[which] * self._n_states + state, self._vectors.stratum.all[vectors]
        entry, cell = ranges(np.searchsorted(self._rows, rows), np.searchsorted(self._rows, rows, "right"))
        order = np.argsort(places := which[entry] * self._n_states + self._target[cell], kind="stable")
        entry, cell = entry[order], cell[order]
        places, n_ways = np.unique(places, return_counts=True)
        nodes = self._network.sums(node[entry], self._chances[self._edge[cell], stratum[which[entry]]], n_ways)
        owner, reached = np.divmod(places, self._n_states)
        age = self._vectors.age.all[vectors] + is_recorded
        return self._vectors.add(np.bincount(owner, minlength=len(vectors)), reached, nodes, stratum, age)


class Forward:
    """``inputs`` is (edges, strata): which of the network's inputs is the log weight of each edge."""

    def __init__(self, network: Network, matrices: Matrices, inputs: np.ndarray) -> None:
        self._network, self._matrices, self._width = network, matrices, inputs.shape[1]
        distinct, same = np.unique(inputs, return_inverse=True)
        chances = network.exp_of_inputs(distinct)[same].reshape(inputs.shape)
        chances[WEIGHTLESS] = UNIT
        self._vectors, self._certain = _Vectors(), dict[int, int]()
        self._times = _Multiplier(network, self._vectors, matrices, chances)
        backwards = matrices._replace(source=matrices.target, target=matrices.source)
        self._times_backwards = _Multiplier(network, self._vectors, backwards, chances)

    def pieces(self, histories: np.ndarray, stratum: np.ndarray, lost: np.ndarray | bool) -> Pieces:
        """One that is lost stands for every way of going on, and the chances of those add up to 1."""
        at, is_recorded = self._matrices.at, self._matrices.is_recorded
        last = np.flatnonzero(is_recorded)[last_sightings(histories)]
        vector, found = self._known(np.zeros(len(histories), int), stratum), list[tuple[np.ndarray, np.ndarray]]()
        for layer, occasion in enumerate(np.cumsum(is_recorded)[: last.max(initial=-1) + 1] - 1):
            going = np.flatnonzero(last >= layer)
            outcome = np.minimum(histories[going, occasion], at.shape[1] - 1) if is_recorded[layer] else MISS
            vector[going] = self._times(vector[going], at[layer, outcome], is_recorded[layer])
            if not is_recorded[layer]:
                continue
            is_single = self._vectors.sizes(vector[going]) == 1
            _, state, node = self._vectors.entries(vector[single := going[is_single]])
            splits = (histories[single, occasion] != MISS) | (node == UNIT)
            found.append((single[splits], node[splits]))
            vector[single[splits]] = self._known(state[splits], stratum[single[splits]])
            if len(old := going[self._vectors.age.all[vector[going]] >= _RESCALED_EVERY]):
                vector[old], totals = self._rescaled(vector[old])
                found.append((old, totals))
        closing = np.empty(len(histories), int)
        is_lost = np.broadcast_to(lost, len(histories))
        closing[is_lost] = self._totals(vector[is_lost])
        closing[~is_lost] = self._inner(vector[~is_lost], self._chi(last[~is_lost] + 1, stratum[~is_lost]))
        history, node = (
            np.concatenate(each) for each in zip(*found, (np.arange(len(histories)), closing), strict=True)
        )
        return Pieces(history[node > UNIT], node[node > UNIT], closing >= 0)

    def _known(self, state: np.ndarray, stratum: np.ndarray) -> np.ndarray:
        """The vectors that are 1 at a state."""
        keys, same = np.unique(state * self._width + stratum, return_inverse=True)
        if len(new := np.array([key for key in keys.tolist() if key not in self._certain], int)):
            (states, strata), zeros = np.divmod(new, self._width), np.zeros_like(new)
            made = self._vectors.add(zeros + 1, states, zeros + UNIT, strata, zeros)
            self._certain.update(zip(new.tolist(), made.tolist(), strict=True))
        return np.array([self._certain[key] for key in keys.tolist()], int)[same]

    def _totals(self, vectors: np.ndarray) -> np.ndarray:
        """The sum of each one's entries, or −1 if it has none."""
        distinct, same = np.unique(vectors, return_inverse=True)
        which, _, node = self._vectors.entries(distinct)
        return self._sums(which, node, np.full_like(node, UNIT), len(distinct))[same]

    def _sums(self, which: np.ndarray, left: np.ndarray, right: np.ndarray, n: int) -> np.ndarray:
        sizes, sums = np.bincount(which, minlength=n), np.full(n, -1)
        sums[sizes > 0] = self._network.sums(left, right, sizes[sizes > 0])
        return sums

    def _rescaled(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each divided by its total, and those totals."""
        distinct, same = np.unique(vectors, return_inverse=True)
        (which, state, node), totals = self._vectors.entries(distinct), self._totals(distinct)
        nodes = self._network.sums(node, self._network.reciprocal(np.maximum(totals, UNIT))[which], np.ones_like(node))
        stratum, sizes = self._vectors.stratum.all[distinct], self._vectors.sizes(distinct)
        return self._vectors.add(sizes, state, nodes, stratum, np.zeros_like(distinct))[same], totals[same]

    def _chi(self, layers: np.ndarray, stratum: np.ndarray) -> np.ndarray:
        """The vectors of the chance of never being seen again, by the state before each of these layers."""
        at, ends = self._matrices.at, self._matrices.last_states
        strata, same = np.unique(stratum, return_inverse=True)
        earliest, chi = np.full(len(strata), len(at)), np.empty_like(layers)
        np.minimum.at(earliest, same, layers)
        states = np.tile(ends, len(strata))
        tails = self._vectors.add(np.full(len(strata), len(ends)), states, 0 * states + UNIT, strata, 0 * strata)
        for layer in range(len(at), layers.min(initial=len(at)) - 1, -1):
            if layer < len(at):
                tails[earliest <= layer] = self._times_backwards(tails[earliest <= layer], at[layer, MISS], False)
            chi[layers == layer] = tails[same[layers == layer]]
        return chi

    def _inner(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The inner product of each pair of vectors, or −1 if they have no state in common."""
        n_vectors = len(self._vectors.stratum.all)
        pairs, same = np.unique(first * n_vectors + second, return_inverse=True)
        (which, state, left), (its, its_state, right) = map(self._vectors.entries, np.divmod(pairs, n_vectors))
        n_states = max(state.max(initial=0), its_state.max(initial=0)) + 1
        places = which * n_states + state, its * n_states + its_state
        _, ours, theirs = np.intersect1d(*places, assume_unique=True, return_indices=True)
        return self._sums(which[ours], left[ours], right[theirs], len(pairs))[same]
