"""The arrays that capture histories consist of."""

import numpy as np
import pandas as pd

from bayescr.common import checks, codes
from bayescr.common.grouping import SAMPLED, deciding
from bayescr.common.matrices import as_text


class Captures:
    """The fields of `Histories`, which documents them. Functions that it calls take this."""

    matrix: np.ndarray  # (rows, occasions), 0 or 1
    frequency: np.ndarray  # (rows,)
    lost: np.ndarray  # (rows,)
    sampled: np.ndarray  # (occasions,)
    periods: tuple[int, ...] | None
    intervals: np.ndarray | None  # (occasions − 1,)
    covariates: pd.DataFrame
    occasion_covariates: pd.DataFrame
    names: tuple[str, ...]
    labels: tuple[str, ...] | None
    states: tuple[str, ...] | None
    state_codes: np.ndarray  # as matrix, with the state's number from 1 for a capture
    recovered: np.ndarray | None  # (rows,)
    resighted: np.ndarray | None  # (rows, occasions)
    last_interval: bool
    # Whether the file said in words or codes which animals were found dead. Pairs are only ever a guess.
    has_plain_deaths = False

    @property
    def n_seen(self) -> int:
        """The number of different animals caught."""
        return int(self.frequency.sum())

    @property
    def n_occasions(self) -> int:
        return self.matrix.shape[1]

    def _texts(self) -> np.ndarray:
        if self.recovered is not None:
            is_known = self.sampled.repeat(2)
            is_known[1::2], is_known[-1] = True, self.last_interval
            return as_text(codes.as_pairs(self.matrix, self.recovered, self.resighted), is_known)
        return codes.joined(cells_of(self), self.states) if self.states else as_text(self.matrix, self.sampled)

    def to_frame(self) -> pd.DataFrame:
        """The columns ``ch`` (in pairs with recoveries), ``freq``, ``lost`` if any animal was, and the covariates."""
        frame = pd.DataFrame({"ch": self._texts(), "freq": self.frequency})
        if self.lost.any():
            frame["lost"] = self.lost.astype(int)
        return checks.beside(frame, self.covariates)


def cells_of(data: Captures, state_codes: np.ndarray | None = None, sampled: np.ndarray | None = None) -> np.ndarray:
    """The matrix as the constructor takes it, with any states and dots; or other codes in that form."""
    state_codes = data.state_codes if state_codes is None else state_codes
    sampled = data.sampled if sampled is None else sampled
    if data.states:
        return codes.named_cells(state_codes, data.states, sampled)
    return checks.with_dots(state_codes, sampled)


def varying_covariates(data: Captures) -> dict[str, list[str]]:
    """The covariates that change with time, each with its columns: ``mass`` has ``mass1``, ``mass2`` and so on.

    There is one for each occasion, or for each but the last.
    """
    found = {}
    for first in data.covariates:
        if stem := first.endswith("1") and first[:-1]:
            columns = [f"{stem}{i + 1}" for i in range(data.n_occasions)]
            present = [name for name in columns if name in data.covariates]
            if len(present) > 1 and present in (columns, columns[:-1]):
                found[stem] = present
    return found


def groups_behind(data: Captures, name: str) -> list[str]:
    """For a covariate that changes with time and is the same for whole groups, the covariates that make those."""
    if name not in (varying := varying_covariates(data)):
        return []
    others = data.covariates.drop(columns=[name, *(each for own in varying.values() for each in own)], errors="ignore")
    return deciding(data.covariates[varying[name]].to_numpy(), others, data.frequency)


def has_gaps_by_group(data: Captures) -> bool:
    if f"{SAMPLED}1" not in data.covariates or not groups_behind(data, SAMPLED):
        return False
    return bool(data.covariates[varying_covariates(data)[SAMPLED]].fillna(0).isin([0, 1]).all(axis=None))


def sampled_by_row(data: Captures) -> np.ndarray:
    """(rows, occasions): whether anybody sampled the animal's group."""
    if not has_gaps_by_group(data):
        return np.broadcast_to(data.sampled, data.matrix.shape)
    return (data.covariates.reindex(columns=[f"{SAMPLED}{i + 1}" for i in range(data.n_occasions)]) == 1).to_numpy()
