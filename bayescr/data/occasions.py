"""Selecting and pooling occasions."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescr.data import checks
from bayescr.errors import InputError, listed

if TYPE_CHECKING:
    from bayescr.data.histories import Histories


def selected(data: "Histories", occasions: Any) -> "Histories":
    numbers = checks.counts(list(occasions), "the occasion", lambda i: f"select, item {i + 1}")
    if not len(numbers) or numbers[0] < 1 or numbers[-1] > data.n_occasions or (np.diff(numbers) <= 0).any():
        raise InputError(
            f"Cannot select the occasions {listed(numbers)}. Give numbers from 1 to {data.n_occasions}, in order."
        )
    kept, matrix = numbers - 1, data.matrix[:, numbers - 1]
    last = data.n_occasions - 1 - data.matrix[:, ::-1].argmax(axis=1)
    seen, lost = matrix.any(axis=1), data.lost & np.isin(last, kept)
    period = None if data.periods is None else np.repeat(range(len(data.periods)), data.periods)[kept]
    result = data.replace(
        matrix=checks.with_dots(matrix, data.sampled[kept]),
        frequency=data.frequency * seen,
        lost=lost,
        periods=None if period is None else np.unique(period, return_counts=True)[1],
        intervals=_intervals(data, np.diff(_times(data)[kept])),
        occasion_covariates=data.occasion_covariates.iloc[kept],
        names=[data.names[i] for i in kept],
    )
    if removed := data.frequency[data.lost & ~lost & seen & (last < kept[-1])].sum():
        result.warnings += (
            f"{removed:,} animals were lost on occasions that are left out, and now count as deaths. Keep those "
            "occasions, or pool them.",
        )
    return result


def pooled(data: "Histories", lengths: Any) -> "Histories":
    sizes = np.array(checks.lengths(lengths, "pool", data.n_occasions))
    starts, block = np.cumsum(sizes) - sizes, np.repeat(range(len(sizes)), sizes)
    table = data.occasion_covariates.groupby(block)
    covariates = {
        name: table[name].mean(skipna=False) if pd.api.types.is_numeric_dtype(column) else table[name].first()
        for name, column in data.occasion_covariates.items()
    }
    return data.replace(
        matrix=checks.with_dots(
            np.maximum.reduceat(data.matrix, starts, axis=1), np.maximum.reduceat(data.sampled, starts)
        ),
        periods=None,
        intervals=_intervals(data, np.diff(np.add.reduceat(_times(data), starts) / sizes)),
        occasion_covariates=covariates,
        names=[data.names[start] for start in starts],
    )


def _times(data: "Histories") -> np.ndarray:
    return np.arange(data.n_occasions) if data.intervals is None else np.concatenate([[0], np.cumsum(data.intervals)])


def _intervals(data: "Histories", lengths: np.ndarray) -> np.ndarray | None:
    """Equal intervals need not be recorded unless the user gave them a unit."""
    return None if data.intervals is None and len(set(lengths)) <= 1 else lengths
