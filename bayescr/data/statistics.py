"""The classical summary statistics of capture histories."""

from __future__ import annotations

from dataclasses import dataclass, replace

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
    codes: np.ndarray | None = None  # the sightings with each code
    moves: np.ndarray | None = None  # for each code and each code in turn, those followed by the second
    returns: int = 0  # sightings with the code of the last but one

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

    def with_codes(self, outcomes: np.ndarray, frequency: np.ndarray, n_codes: int) -> Tallies:
        """``outcomes`` has the codes' numbers from 1."""
        row, occasion = np.nonzero(outcomes)
        code, animals = outcomes[row, occasion].astype(int) - 1, frequency[row]
        moves = np.bincount(code[:-1] * n_codes + code[1:], animals[1:] * (row[:-1] == row[1:]), n_codes**2)
        returns = animals[2:] @ ((row[:-2] == row[2:]) & (code[:-2] == code[2:]))
        return replace(self, codes=np.bincount(code, animals, n_codes), moves=moves, returns=int(returns))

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
