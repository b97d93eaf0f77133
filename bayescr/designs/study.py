"""The data as designs see them: only the occasions that were sampled, with their original numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescr.data.histories import Histories
from bayescr.data.statistics import Tallies
from bayescr.errors import InputError, quoted


@dataclass(frozen=True, eq=False)
class Study:
    data: Histories
    matrix: np.ndarray
    frequency: np.ndarray
    lost: np.ndarray
    covariates: pd.DataFrame
    occasion_covariates: pd.DataFrame
    occasions: list[int]
    times: np.ndarray
    period: np.ndarray | None  # the number of each occasion's primary period

    @classmethod
    def of(cls, data: Histories) -> Study:
        if not isinstance(data, Histories):
            raise InputError(
                f"The data must be capture histories, not {quoted(type(data).__name__)}. Make them with "
                "bayescr.read(path), bayescr.Histories(rows) or bayescr.Histories.from_frame(frame)."
            )
        sampled = data.sampled
        period = None if data.periods is None else np.repeat(np.arange(len(data.periods)) + 1, data.periods)
        steps = np.ones(data.n_occasions - 1) if data.intervals is None else data.intervals
        return cls(
            data=data,
            matrix=data.matrix if sampled.all() else data.matrix[:, sampled],
            frequency=data.frequency,
            lost=data.lost,
            covariates=data.covariates,
            occasion_covariates=data.occasion_covariates[sampled],
            occasions=(np.flatnonzero(sampled) + 1).tolist(),
            times=np.concatenate([[0], np.cumsum(steps)])[sampled],
            period=None if period is None else period[sampled],
        )

    @property
    def n_occasions(self) -> int:
        return len(self.occasions)

    @property
    def all_rows(self) -> np.ndarray:
        return np.arange(len(self.matrix))

    def tallies(self, rows: np.ndarray | slice = slice(None), starts: np.ndarray | None = None) -> Tallies:
        """Summary statistics by occasion, or by period if the periods' first occasions are given."""
        matrix = self.matrix[rows] if starts is None else np.maximum.reduceat(self.matrix[rows], starts, axis=1)
        return Tallies.of(matrix, self.frequency[rows], self.lost[rows])

    def excluded(self, histories: Sequence[str]) -> np.ndarray:
        """Histories that a user wants left out, as rows like those of `matrix`."""
        texts = list(dict.fromkeys([histories] if isinstance(histories, str) else map(str, histories)))
        if texts and self.lost.any():
            raise InputError("Histories cannot be excluded from a study with losses on capture. Drop the option.")
        sampled = self.data.sampled
        pattern = "".join("[01]" if each else "[0.]" for each in sampled)
        for text in texts:
            if not (re.fullmatch(pattern, text) and "1" in text):
                raise InputError(
                    f"Cannot exclude {quoted(text)}: a history of this study has {len(sampled)} digits, each 0 or "
                    "1, with at least one capture on a sampled occasion."
                )
        rows = np.array([[mark == "1" for mark in text] for text in texts], np.uint8)
        return np.unique(rows.reshape(-1, len(sampled))[:, sampled], axis=0)

    def require_occasions(self, minimum: int, model: object, advice: str = "") -> None:
        if self.n_occasions < minimum:
            raise InputError(
                f"The model {model} needs at least {minimum} sampled occasions, and the data have "
                f"{self.n_occasions}. {advice or 'Choose a simpler model or add occasions.'}"
            )
