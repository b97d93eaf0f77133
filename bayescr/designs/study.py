"""The data as designs see them: only the occasions that were sampled, with their original numbers."""

from __future__ import annotations

import copy
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd
from scipy.special import betaln

from bayescr.data import checks
from bayescr.data.catches import Catches
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.histories import Histories, as_text
from bayescr.data.records import Data
from bayescr.data.statistics import Tallies
from bayescr.errors import InputError, quoted, unknown


@dataclass(frozen=True, eq=False)
class Study:
    data: Data
    histories: Histories  # the data themselves, or histories that stand for them
    matrix: np.ndarray
    frequency: np.ndarray
    lost: np.ndarray
    occasions: list[int]
    names: list[str]
    times: np.ndarray
    period: np.ndarray | None  # the number of each occasion's primary period

    @classmethod
    def of(cls, data: Data, frequencies: bool = False) -> Study:
        """``frequencies`` says that the model needs only the number of times that each animal was caught."""
        if isinstance(data, Histories):
            histories = data
        elif isinstance(data, CaptureFrequencies) and frequencies:
            histories = Histories(np.tri(data.n_occasions), data.counts)
        elif isinstance(data, CaptureFrequencies):
            raise InputError(
                "These data say only how often animals were caught. Fit M0 or Mh, or give whole histories."
            )
        elif isinstance(data, Catches):
            raise InputError("These are removal data, with no recaptures. Fit the model removal, or wanderers.")
        else:
            raise InputError(
                f"The data must be capture histories, not {quoted(type(data).__name__)}. Make them with "
                "bayescr.read(path), bayescr.Histories(rows) or bayescr.Histories.from_frame(frame)."
            )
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

    @classmethod
    def of_first_captures(cls, data: Data) -> Study:
        """Each animal as if it had been removed when first caught."""
        if isinstance(data, Catches):
            covariates = None if data.site is None else {"site": pd.Categorical(data.site, pd.unique(data.site))}
            matrix = np.eye(data.n_occasions, dtype=np.uint8)[data.occasion - 1]
            return replace(cls.of(Histories(matrix, data.catch, covariates=covariates)), data=data)
        study = cls.of(data)
        first = np.eye(study.n_occasions, dtype=np.uint8)[study.matrix.argmax(axis=1)]
        return replace(study, matrix=first, lost=np.zeros_like(study.lost))

    @property
    def sites(self) -> list[str]:
        return (
            list(dict.fromkeys(self.data.site.tolist()))
            if isinstance(self.data, Catches) and self.data.site is not None
            else []
        )

    @property
    def empty_sites(self) -> list[str]:
        return [site for site in self.sites if site not in self.histories.covariates["site"].array]

    def site_of(self, rows: np.ndarray) -> str | None:
        return self.histories.covariates["site"][rows[0]] if self.sites else None

    def occasion_table(self, site: str | None = None) -> pd.DataFrame:
        """The covariates of the sampled occasions, or of one site's, indexed by their rows in the user's table."""
        if isinstance(self.data, Catches):
            return self.data.covariates if site is None else self.data.covariates[self.data.site == site]
        return self.histories.occasion_covariates[self.histories.sampled]

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        """Other animals as data of the same kind, each with the covariates of the row that it is like."""
        if isinstance(self.data, CaptureFrequencies):
            return CaptureFrequencies(Tallies.of(matrix, frequency).frequencies, self.n_occasions)
        if isinstance(self.data, Catches):
            catches = (
                pd.Series(frequency)
                .groupby([np.array([self.site_of(row) or "" for row in like[:, None]]), matrix.argmax(axis=1) + 1])
                .sum()
            )
            places = zip(
                [""] * len(self.data.catch) if self.data.site is None else self.data.site,
                self.data.occasion,
                strict=True,
            )
            return Catches([catches.get(place, 0) for place in places], self.data.covariates, self.data.site)
        covariates = self.histories.covariates.iloc[like]
        return self.histories.replace(
            matrix=self.as_text(matrix), frequency=frequency, lost=lost, covariates=covariates
        )

    def as_text(self, matrix: np.ndarray) -> np.ndarray:
        """Rows like those of `matrix` as the user would write them."""
        sampled = self.histories.sampled
        whole = np.zeros((len(matrix), len(sampled)), np.uint8)
        whole[:, np.flatnonzero(sampled)[: matrix.shape[1]]] = matrix
        return as_text(whole, sampled)

    @property
    def counts_only(self) -> bool:
        return isinstance(self.data, CaptureFrequencies)

    def log_multiplicity(self, matrix: np.ndarray) -> np.ndarray:
        """The log of the number of histories that each row stands for."""
        if not self.counts_only:
            return np.zeros(len(matrix))
        captures = matrix.sum(axis=1, dtype=int)
        return -np.log1p(self.n_occasions) - betaln(captures + 1, self.n_occasions - captures + 1)

    def animal_covariate(self, name: str) -> pd.Series:
        if name not in self.histories.covariates:
            raise unknown("covariate of the animals:", name, self.histories.covariates)
        return checks.complete(self.histories.covariates[name], checks.row_number)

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
        if not texts:
            return self.matrix[:0]
        if self.lost.any() or self.data is not self.histories or self.n_occasions > self.data.n_occasions:
            raise InputError("Only whole histories without losses on capture can be excluded. Drop the option.")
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

    def require_occasions(self, minimum: int, model: object, advice: str = "") -> None:
        if self.n_occasions < minimum:
            raise InputError(
                f"{model if isinstance(model, str) else f'The model {model}'} needs at least {minimum} sampled "
                f"occasions, and the data have {self.n_occasions}. "
                f"{advice or 'Choose a simpler model or add occasions.'}"
            )


def spelled_like(data: Data, model_name: str) -> Data:
    """The data with its covariates in the letter case that the model uses for them."""
    words = re.findall(r"(?<=`)[^`]+(?=`)|\w+", model_name)
    spelling = {
        word.casefold(): word for word in words if word not in ("time", "marked", "new", "young", "period", "site")
    }
    respelled = copy.copy(data)
    for attribute in ("covariates", "occasion_covariates"):
        if isinstance(table := vars(data).get(attribute) if hasattr(data, "n_seen") else None, pd.DataFrame):
            names = {name: spelling.get(name.casefold(), name) for name in table if name not in words}
            renamed = table.rename(columns=names)
            setattr(respelled, attribute, table if renamed.columns.has_duplicates else renamed)
    return respelled
