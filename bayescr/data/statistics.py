"""The classical summary statistics of capture histories."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescr.data.histories import Histories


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


@dataclass(frozen=True, repr=False)
class Description:
    """What `Histories.describe` returns.

    Attributes
    ----------
    occasions
        n caught, of which m marked and u unmarked; R released, of which r caught again; z missed but
        caught both before and after. Occasions when nobody sampled have no row.
    m_array
        The animals released at each occasion, by the occasion of their next capture.
    frequencies
        The number of animals caught once, twice, and so on.
    """

    n_seen: int
    n_occasions: int
    occasions: pd.DataFrame
    m_array: pd.DataFrame
    frequencies: pd.Series

    def __repr__(self) -> str:
        upper = np.less.outer(self.m_array.index.to_numpy(), self.m_array.columns.to_numpy())
        return "\n\n".join(
            [
                f"{self.n_seen:,} animals, {self.n_occasions} occasions",
                "n caught, m marked, u unmarked, R released, r caught again, z missed but seen before and after\n"
                + self.occasions.reset_index().to_string(index=False),
                "m-array\n" + self.m_array.astype(str).where(upper, "").to_string(),
                "Capture frequencies\n" + self.frequencies.reset_index().to_string(index=False),
            ]
        )


def describe(data: Histories) -> Description:
    tallies = Tallies.of(data.matrix[:, data.sampled], data.frequency, data.lost)
    occasions = pd.Index(np.flatnonzero(data.sampled) + 1, name="occasion")
    m_array = pd.DataFrame(tallies.m_array, occasions.rename("released"), occasions.rename("next caught"))
    times = pd.RangeIndex(1, len(occasions) + 1, name="times caught")
    return Description(
        data.n_seen,
        data.n_occasions,
        pd.DataFrame({name: getattr(tallies, name) for name in "nmuRrz"}, occasions),
        m_array.iloc[:-1, 1:],
        pd.Series(tallies.frequencies, times, name="animals"),
    )
