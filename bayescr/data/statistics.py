"""The classical summary statistics of capture histories."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Tallies:
    """Counts by occasion, in Jolly's (1965) notation where he has one."""

    n: np.ndarray
    u: np.ndarray
    lost: np.ndarray
    last: np.ndarray  # released and never seen again
    m_array: np.ndarray  # released at the row's occasion and next caught at the column's
    frequencies: np.ndarray  # caught once, twice, …

    @classmethod
    def of(cls, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray | None = None) -> Tallies:
        s = matrix.shape[1]

        def tally(where: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
            return np.bincount(where[rows], frequency[rows], s + 1).astype(np.int64)

        # Row s stands for animals that have not been caught before.
        previous = np.full(len(matrix), s)
        moves = np.zeros((s + 1, s), np.int64)
        for i in range(s):
            caught = matrix[:, i].astype(bool)
            moves[:, i] = tally(previous, caught)
            previous[caught] = i
        losses = np.zeros(s, np.int64) if lost is None else tally(previous, lost)[:s]
        frequencies = tally(matrix.sum(axis=1, dtype=int))[1:]
        return cls(moves.sum(axis=0), moves[s], losses, tally(previous)[:s] - losses, moves[:s], frequencies)

    @property
    def m(self) -> np.ndarray:
        return self.n - self.u

    @property
    def R(self) -> np.ndarray:
        return self.n - self.lost

    @property
    def r(self) -> np.ndarray:
        return self.m_array.sum(axis=1)

    @property
    def z(self) -> np.ndarray:
        return np.cumsum(self.r) - self.r - np.cumsum(self.m)
