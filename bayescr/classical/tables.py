"""Estimates as rows of the same table that fits give."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayescr.common.errors import InputError, checked_level, warn
from bayescr.common.keys import Key, keyed
from bayescr.common.quantities import is_probability
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import times_caught, whole_histories
from bayescr.design.core.study import Study


class Row(NamedTuple):
    key: Key
    estimate: float
    sd: float
    lower: float
    upper: float
    note: str = ""


def wald(key: Key, estimate: float, variance: float, level: float, known: float = 0, note: str = "") -> Row:
    """Limits that are log-normal above the animals known to be there, and symmetric for anything else."""
    z = ndtri((1 + checked_level(level)) / 2) * np.array([-1, 1])
    is_share = is_probability(key.quantity)
    if estimate < known or (is_share and estimate > 1):
        note = "out of range"
    if not variance > 1e-12:
        return Row(key, estimate, np.nan, np.nan, np.nan, note or "on a boundary")
    if key.quantity == "N" and estimate > known:
        lower, upper = known + (estimate - known) * np.exp(z * np.sqrt(np.log1p(variance / (estimate - known) ** 2)))
    else:
        lower, upper = estimate + z * np.sqrt(variance)
        if is_share:
            lower, upper = max(lower, 0), min(upper, 1) if estimate <= 1 else upper
    return Row(key, estimate, np.sqrt(variance), lower, upper, note)


def table(rows: Sequence[Row], warnings: Iterable[str] = ()) -> pd.DataFrame:
    messages = list(warnings)
    if any(row.note == "out of range" for row in rows):
        messages.append("Some estimates are impossible, and are marked. A posterior fit keeps them in range.")
    if any(row.key.quantity == "N" and row.sd > row.estimate for row in rows[:1]):
        messages.append("The data hardly determine N: its standard error exceeds the estimate. Sample more.")
    warn(messages)
    columns = {name: [getattr(row, name) for row in rows] for name in Row._fields[1:]}
    result = keyed([row.key for row in rows], **columns).astype({"index": "Int64", "estimate": float})
    result.attrs["warnings"] = messages
    return result


def closed_study(data: Data, estimator: str, frequencies: bool = False) -> Study:
    study = times_caught(data) if frequencies else whole_histories(data)
    study.require_occasions(2, estimator)
    if study.lost.any():
        raise InputError(
            f"{estimator} does not allow for losses on capture. Fit a closed model such as Mt, which does."
        )
    return study


def no_recaptures(estimator: str) -> InputError:
    return InputError(
        f"No marked animal was recaptured, so {estimator} has no finite estimate. Sample more, or mark more."
    )
