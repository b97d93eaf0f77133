"""Making the `Study` for each kind of data, or saying why a model cannot use them."""

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import betaln

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted
from bayescr.common.matrices import first_sightings
from bayescr.common.wording import either, option
from bayescr.data.catches import Catches
from bayescr.data.detections import Detections, survey_of, without_places
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.histories import Histories
from bayescr.data.m_array import MArray
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.records import Data
from bayescr.data.statistics import Tallies
from bayescr.design.core.count_study import CountStudy
from bayescr.design.core.design import Design
from bayescr.design.core.m_array_study import MArrayStudy
from bayescr.design.core.properties import usable
from bayescr.design.core.study import Study


def whole_histories(data: Data) -> Study:
    histories = usable(histories_of(data), used=())
    return Study.standing_for(histories, histories)


def histories_of(data: Data) -> Histories:
    if isinstance(data, Histories):
        return data
    if isinstance(data, Detections):
        if len(data.sessions) > 1:
            raise InputError(
                f"These detections have sessions. Fit the model spatial, or choose one with {option('where')}."
            )
        return without_places(survey_of(data))
    if isinstance(data, CaptureFrequencies):
        raise InputError("These data say only how often animals were caught. Fit M0 or Mh, or give whole histories.")
    if isinstance(data, Catches):
        raise InputError("These are removal data, with no recaptures. Fit the model removal, or wanderers.")
    if isinstance(data, MarkCounts):
        raise InputError(
            "These counts do not say which animals were recaptured, and this needs each animal's history. Fit M0, Mt "
            "or Mb, for which the counts are sufficient."
        )
    if isinstance(data, MArray):
        raise InputError(
            "This is an m-array, which does not say how many unmarked animals were caught. Fit the model cjs, or give "
            f"the histories. If it counts animals found dead, read it with {option('layout', 'recovery-array')}."
        )
    raise InputError(
        f"The data must be capture histories, not {quoted(type(data).__name__)}. Make them with "
        "bayescr.read(path), bayescr.Histories(rows) or bayescr.Histories.from_frame(frame)."
    )


def times_caught(data: Data) -> Study:
    """For what needs only the number of times that each animal was caught."""
    if isinstance(data, CaptureFrequencies):
        return _FrequencyStudy.standing_for(data, Histories(np.tri(data.n_occasions), data.counts))
    return whole_histories(data)


def marked_and_unmarked(data: Data) -> Study:
    """For what needs only the numbers of marked and unmarked animals caught on each occasion."""
    return CountStudy.of(data) if isinstance(data, MarkCounts) else whole_histories(data)


def releases(data: Data) -> Study:
    """For what needs only the next capture after each release."""
    return MArrayStudy.of(data) if isinstance(data, MArray) else whole_histories(data)


def first_captures(data: Data) -> Study:
    """Each animal as if it had been removed when first caught."""
    if isinstance(data, Catches):
        covariates = None if data.site is None else {"site": pd.Categorical(data.site, pd.unique(data.site))}
        matrix = np.eye(data.n_occasions, dtype=np.uint8)[data.occasion - 1]
        return _CatchStudy.standing_for(data, Histories(matrix, data.catch, covariates=covariates))
    if isinstance(data, MarkCounts):
        return first_captures(Catches(data.caught - data.recaptured, data.covariates))
    study = whole_histories(data)
    first = np.eye(study.n_occasions, dtype=np.uint8)[first_sightings(study.matrix)]
    return replace(study, matrix=first, lost=np.zeros_like(study.lost))


class _FrequencyStudy(Study):
    """The history of k captures and then none stands for all those with k captures."""

    counts_only = True

    def log_multiplicity(self, matrix: np.ndarray) -> np.ndarray:
        captures = matrix.sum(axis=1, dtype=int)
        return -np.log1p(self.n_occasions) - betaln(captures + 1, self.n_occasions - captures + 1)

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        return CaptureFrequencies(Tallies.of(matrix, frequency).frequencies, self.n_occasions)

    def as_text(self, matrix: np.ndarray) -> np.ndarray:
        return np.array([f"caught {times}×" for times in matrix.sum(axis=1)])


class _CatchStudy(Study):
    """One row a site and pass that caught anything."""

    data: Catches

    @cached_property
    def sites(self) -> list[str]:
        return [] if self.data.site is None else list(dict.fromkeys(self.data.site.tolist()))

    def occasion_place(self, row: int) -> str:
        return self.data.origin.place(row)

    @cached_property
    def _rows_of_sites(self) -> dict[str, np.ndarray]:
        return pd.Series(self.data.site).groupby(self.data.site).indices

    def occasion_table(self, site: str | None = None) -> pd.DataFrame:
        return self.data.covariates if site is None else self.data.covariates.iloc[self._rows_of_sites[site]]

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        caught = Counter[tuple[str | None, int]]()
        for row, occasion, animals in zip(like, first_sightings(matrix) + 1, frequency, strict=True):
            caught[self.site_of(np.array([row])), occasion] += animals
        sites = [None] * len(self.data.catch) if self.data.site is None else self.data.site
        catch = [caught[place] for place in zip(sites, self.data.occasion, strict=True)]
        return Catches(catch, self.data.covariates, self.data.site)


def with_periods(data: Data) -> Study:
    if (study := whole_histories(data)).period is None:
        raise InputError(
            "The robust design needs the number of occasions in each period. Give them as "
            f"{either('data.replace(periods=[3, 3, 3])', '--periods 3,3,3')}."
        )
    return study


def pooled_periods(study: Study) -> Study:
    """The study with each period as one occasion."""
    data = study.histories
    assert data.periods is not None
    starts = np.cumsum([0, *data.periods[:-1]])
    intervals = None if data.intervals is None else np.diff(np.append(0, np.cumsum(data.intervals))[starts])
    if data.states:
        data = data.replace(matrix=checks.with_dots(data.matrix, data.sampled), states=None)
    labels = data.labels and [data.labels[start] for start in starts]
    periods = data.pool(data.periods or ()).replace(intervals=intervals)
    periods.labels = tuple(labels) if labels else None
    return replace(whole_histories(periods), edition=study.edition)


def periods_of(design: Design, least: int) -> Study | None:
    """`pooled_periods` for a robust design, and otherwise None. There must be so many periods or occasions."""
    if design.study.period is None:
        design.require_occasions(least)
        return None
    periods, design.time_unit = pooled_periods(design.study), "period"
    if periods.n_occasions < least:
        raise InputError(
            f"The model {design.name} needs at least {least} sampled periods, and the data have {periods.n_occasions}."
        )
    return periods
