"""Selecting, pooling and inserting occasions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, listed
from bayescr.common.grouping import SAMPLED
from bayescr.common.matrices import first_sightings, last_sightings
from bayescr.common.wording import option
from bayescr.data.captures import Captures, cells_of, groups_behind, varying_covariates
from bayescr.data.occasion_table import ByRow


def selected(data: Captures, occasions: Any) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The arguments of `Histories` that change, and the warnings."""
    _refuse_recoveries(data)
    numbers = checks.counts(list(occasions), "the occasion", lambda i: f"select, item {i + 1}")
    if not len(numbers) or numbers[0] < 1 or numbers[-1] > data.n_occasions or (np.diff(numbers) <= 0).any():
        raise InputError(
            f"Cannot select the occasions {listed(numbers)}. Give numbers from 1 to {data.n_occasions}, in order."
        )
    kept, matrix = numbers - 1, data.matrix[:, numbers - 1]
    last = last_sightings(data.matrix)
    seen, lost = matrix.any(axis=1), data.lost & np.isin(last, kept)
    period = None if data.periods is None else np.repeat(range(len(data.periods)), data.periods)[kept]
    changes = {
        "matrix": cells_of(data, data.state_codes[:, kept], data.sampled[kept]),
        "frequency": data.frequency * seen,
        "lost": lost,
        "periods": None if period is None else np.unique(period, return_counts=True)[1],
        "intervals": _intervals(data, np.diff(_times(data)[kept])),
        "occasion_covariates": ByRow(data.occasion_covariates.iloc[kept]),
        "names": [data.names[i] for i in kept],
        "labels": data.labels and [data.labels[i] for i in kept],
        "covariates": _with_series(data, lambda series: series.iloc[:, kept]),
    }
    if removed := data.frequency[data.lost & ~lost & seen & (last < kept[-1])].sum():
        return changes, (
            f"{removed:,} animals were lost on occasions that are left out, and now count as deaths. Keep those "
            "occasions, or pool them.",
        )
    return changes, ()


def pooled(data: Captures, lengths: Any) -> dict[str, Any]:
    """The arguments of `Histories` that change."""
    _refuse_recoveries(data)
    sizes = np.array(checks.lengths(lengths, "pool", data.n_occasions))
    starts, block = np.cumsum(sizes) - sizes, np.repeat(range(len(sizes)), sizes)
    table = data.occasion_covariates.groupby(block)
    covariates = {
        name: table[name].mean(skipna=False) if pd.api.types.is_numeric_dtype(column) else table[name].first()
        for name, column in data.occasion_covariates.items()
    }

    def pooled_series(series: pd.DataFrame) -> pd.DataFrame:
        blocks = series.T.groupby(block)
        if (name := series.columns[0].removesuffix("1")) == SAMPLED:
            return blocks.max().T
        # A site's weather is averaged, as the whole study's is. An animal keeps its first measurement.
        is_weather = groups_behind(data, name) and all(map(pd.api.types.is_numeric_dtype, series.dtypes))
        return (blocks.mean() if is_weather else blocks.first()).T

    return {
        "matrix": cells_of(data, _first_in_each(data.state_codes, starts), np.maximum.reduceat(data.sampled, starts)),
        "periods": None,
        "intervals": _intervals(data, np.diff(np.add.reduceat(_times(data), starts) / sizes)),
        "occasion_covariates": ByRow(pd.DataFrame(covariates)),
        "names": [data.names[start] for start in starts],
        "labels": data.labels and [data.labels[start] for start in starts],
        "covariates": _with_series(data, pooled_series),
    }


def with_gaps(data: Captures, labels: Any) -> dict[str, Any]:
    """The arguments that change if these labels name further occasions among the data's own, and otherwise none.

    Each interval is divided evenly among those that it turns into. With periods, the labels can name further periods.
    """
    wanted, own = [] if labels is None else checks.label_list(labels), list(dict.fromkeys(data.labels or ()))
    if not (own and len(set(wanted)) == len(wanted) > len(own) and [each for each in wanted if each in own] == own):
        return {}
    _refuse_recoveries(data)
    assert data.labels is not None
    if data.periods and len(own) != len(data.periods):
        return {}
    sizes = [max(data.labels.count(label), 1) for label in wanted]
    all_labels = np.repeat(wanted, sizes)
    is_own = np.isin(all_labels, own)
    source = np.where(is_own, np.cumsum(is_own) - 1, -1)
    intervals = None
    if data.intervals is not None:
        times = np.interp(range(len(source)), np.flatnonzero(is_own), _times(data))
        inside = (np.cumsum(is_own)[:-1] > 0) & (np.cumsum(is_own)[:-1] < data.n_occasions)
        intervals = np.where(inside, np.diff(times), np.median(np.diff(times)[np.diff(times) > 0]))
    return {
        "matrix": cells_of(data, data.state_codes[:, source] * is_own, data.sampled[source] & is_own),
        "periods": data.periods and sizes,
        "intervals": intervals,
        "occasion_covariates": ByRow(data.occasion_covariates.reindex(source)),
        "names": np.where(is_own, np.take(data.names, source), all_labels),
        "labels": all_labels,
        "covariates": _with_series(data, lambda series: series.T.reset_index(drop=True).reindex(source).T),
    }


def _first_in_each(codes: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Of each block of occasions, the code of the first capture, or 0."""
    blocks, rows = np.split(codes, starts[1:], axis=1), np.arange(len(codes))
    return np.column_stack([block[rows, first_sightings(block)] for block in blocks])


def _refuse_recoveries(data: Captures) -> None:
    if data.recovered is not None:
        alone = f", or read the live captures alone with {option('live_only', True)}" * data.has_plain_deaths
        raise InputError(
            f"Occasions with recoveries between them cannot be selected or pooled. Do it in the file{alone}."
        )


def _times(data: Captures) -> np.ndarray:
    return np.arange(data.n_occasions) if data.intervals is None else np.concatenate([[0], np.cumsum(data.intervals)])


def _intervals(data: Captures, lengths: np.ndarray) -> np.ndarray | None:
    """Equal intervals need not be recorded unless the user gave them a unit."""
    return None if data.intervals is None and len(set(lengths)) <= 1 else lengths


def _with_series(data: Captures, change: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    """The covariates, with those that have a column for each occasion changed and numbered afresh."""
    table = data.covariates
    for name, columns in varying_covariates(data).items():
        if len(columns) == data.n_occasions:
            new = change(table[columns]).infer_objects()
            new.columns = [f"{name}{i + 1}" for i in range(new.shape[1])]
            table = pd.concat([table.drop(columns=columns), new], axis=1)
    return table
