"""The data as designs see them: only the occasions that were sampled, with their original numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from bayescr.common import editions
from bayescr.common.errors import InputError, quoted, unknown
from bayescr.common.matrices import as_text, first_sightings
from bayescr.data.captures import groups_behind, has_gaps_by_group
from bayescr.data.histories import Histories
from bayescr.data.records import Data
from bayescr.data.statistics import Tallies
from bayescr.design.core.calendar import Calendar, in_median_intervals


class Saturated(NamedTuple):
    """The model with a parameter for each of the data's counts."""

    constant: float  # the part of any model's log likelihood that is free of its parameters
    log_likelihood: float
    n_cells: int


@dataclass(frozen=True, eq=False)
class Study:
    """Capture histories. Other kinds of data are subclasses, with histories that stand for them.

    Attributes
    ----------
    data, histories
        What the user gave, and the same as `Histories`.
    matrix
        (rows, occasions): 1 for a capture.
    frequency, lost
        (rows,): the animals with each history, and whether they were not released after their last capture.
    occasions, names, times, period
        For each sampled occasion: its number from 1, its name, the time since the first, and its period's number.
    edition
        The rules under which a design is built from it.
    """

    data: Data
    histories: Histories
    matrix: np.ndarray
    frequency: np.ndarray
    lost: np.ndarray
    occasions: list[int]
    names: list[str]
    times: np.ndarray
    period: np.ndarray | None
    edition: int = editions.CURRENT

    counts_only: ClassVar[bool] = False  # whether only the number of times caught is known
    is_imputed: ClassVar[bool] = False  # whether the histories are made up to match the data's counts

    @classmethod
    def standing_for(cls, data: Data, histories: Histories) -> Self:
        sampled, periods = histories.sampled, histories.periods
        steps = np.ones(len(sampled) - 1) if histories.intervals is None else histories.intervals
        return cls(
            data=data,
            histories=histories,
            matrix=histories.matrix if sampled.all() else histories.matrix[:, sampled],
            frequency=histories.frequency,
            lost=histories.lost,
            occasions=(np.flatnonzero(sampled) + 1).tolist(),
            names=list(compress(histories.names, sampled)),
            times=np.concatenate([[0], np.cumsum(steps)])[sampled],
            period=None if periods is None else np.repeat(np.arange(len(periods)) + 1, periods)[sampled],
        )

    @property
    def n_occasions(self) -> int:
        return len(self.occasions)

    @cached_property
    def calendar(self) -> Calendar:
        if self.edition < editions.REAL_TIME:
            everyone = list(range(self.n_occasions))
            return Calendar(self.occasions, self.times, np.array(self.occasions), self.period, everyone)
        data, first = self.histories, self.occasions[0]
        span = slice(first - 1, self.occasions[-1])
        times = np.append(0, np.cumsum(np.ones(data.n_occasions - 1) if data.intervals is None else data.intervals))
        period = None
        if self.period is not None and data.periods:
            period = np.repeat(np.arange(len(data.periods)) + 1, data.periods)[span]
        # Without intervals, periods are one unit apart and take no time themselves.
        trend = in_median_intervals(period if data.intervals is None and period is not None else times[span])
        numbers = list(range(first, self.occasions[-1] + 1))
        return Calendar(numbers, times[span], trend, period, [number - first for number in self.occasions])

    @property
    def all_rows(self) -> np.ndarray:
        return np.arange(len(self.matrix))

    @cached_property
    def is_released(self) -> np.ndarray:
        """(rows,): whether the animal was ever released before the end. The others tell nothing about survival."""
        return (first_sightings(self.matrix) < self.n_occasions - 1) & ~(self.lost & (self.matrix.sum(axis=1) == 1))

    @property
    def n_releases(self) -> int:
        return int(self.tallies().R[:-1].sum())

    @property
    def outcomes(self) -> np.ndarray:
        """(rows, occasions): what a graph walks. It is `matrix`, unless sightings are of several kinds."""
        return self.matrix

    @property
    def codes(self) -> tuple[str, ...]:
        """The names of the outcomes from 1 on, if sightings are of several kinds."""
        return ()

    @cached_property
    def has_gaps_by_group(self) -> bool:
        return self.edition >= editions.BY_GROUP and has_gaps_by_group(self.histories)

    def groups_behind(self, name: str) -> list[str]:
        return groups_behind(self.histories, name) if self.edition >= editions.BY_GROUP else []

    @property
    def is_resumed(self) -> bool:
        """Whether some animals have several rows, as their tracking stopped and began again."""
        return False

    @property
    def labels(self) -> tuple[str, ...]:
        return getattr(self.data, "labels", None) or ()

    @property
    def sites(self) -> list[str]:
        return []

    def site_of(self, rows: np.ndarray) -> str | None:
        return self.histories.covariates["site"][rows[0]] if self.sites else None

    def occasion_table(self, site: str | None = None) -> pd.DataFrame:
        """The covariates of the sampled occasions, or of one site's, indexed by their rows in the user's table."""
        return self.histories.occasion_covariates[self.histories.sampled]

    def place(self, row: int) -> str:
        """Where a row of the animals' covariates is in the user's file."""
        return self.histories.origin.place(row)

    def occasion_place(self, row: int) -> str:
        return f"occasion {row + 1}"

    @property
    def saturated(self) -> Saturated | None:
        """For data whose cells are not histories."""
        return None

    def has_same_animals(self, other: "Study") -> bool:
        arrays = ("outcomes", "frequency", "lost", "occasions")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in arrays)

    def animal_covariate(self, name: str) -> pd.Series:
        if name not in self.histories.covariates:
            raise unknown("covariate of the animals:", name, self.histories.covariates)
        return self.histories.covariates[name]

    def tallies(self, rows: np.ndarray | slice = slice(None), starts: np.ndarray | None = None) -> Tallies:
        """Summary statistics by occasion, or by period if the periods' first occasions are given."""
        matrix = self.matrix[rows] if starts is None else np.maximum.reduceat(self.matrix[rows], starts, axis=1)
        return Tallies.of(matrix, self.frequency[rows], self.lost[rows])

    def log_multiplicity(self, matrix: np.ndarray) -> np.ndarray:
        """The log of the number of histories that each row stands for."""
        return np.zeros(len(matrix))

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        """Other animals as data of the same kind, each with the covariates of the row that it is like."""
        covariates = self.histories.covariates.iloc[like]
        return self.histories.replace(
            matrix=self.as_text(matrix), frequency=frequency, lost=lost, covariates=covariates
        )

    def as_text(self, matrix: np.ndarray) -> np.ndarray:
        """Rows like those of `outcomes` as the user would write them."""
        sampled = self.histories.sampled
        whole = np.zeros((len(matrix), len(sampled)), np.uint8)
        whole[:, np.flatnonzero(sampled)[: matrix.shape[1]]] = matrix
        return as_text(whole, sampled)

    def excluded(self, histories: Sequence[str]) -> np.ndarray:
        """Histories that a user wants left out, as rows like those of `matrix`."""
        texts = list(dict.fromkeys(histories))
        if not texts:
            return self.matrix[:0]
        if self.lost.any() or self.data is not self.histories or self.n_occasions > self.data.n_occasions:
            raise InputError("Only whole histories without losses on capture can be excluded. Drop the option.")
        return self._excluded(texts)

    def _excluded(self, texts: list[str]) -> np.ndarray:
        sampled = self.histories.sampled
        pattern = "".join("[01]" if each else "[0.]" for each in sampled)
        for text in texts:
            if not (re.fullmatch(pattern, text) and "1" in text):
                raise InputError(
                    f"Cannot exclude {quoted(text)}: a history of this study has {len(sampled)} digits, each 0 or "
                    "1, with at least one capture on a sampled occasion."
                )
        rows = np.array([[mark == "1" for mark in text] for text in texts], np.uint8)
        return np.unique(rows[:, sampled], axis=0)

    def require_occasions(self, minimum: int, subject: str, advice: str = "") -> None:
        if self.n_occasions < minimum:
            raise InputError(
                f"{subject} needs at least {minimum} sampled occasions, and the data have {self.n_occasions}. "
                f"{advice or 'Choose a simpler model or add occasions.'}"
            )
