"""Every classical estimator that applies to a data set."""

from typing import Any

import pandas as pd

from bayescr.classical.closed import chapman, jackknife, petersen, schnabel
from bayescr.classical.depletion import generalised_removal, leslie, removal_regression, zippin
from bayescr.classical.open import jolly_seber, manly_parr
from bayescr.common.errors import InputError, held_warnings
from bayescr.data.catches import Catches
from bayescr.data.detections import Detections
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.m_array import MArray
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.records import Data

_REMOVAL = [zippin, removal_regression, generalised_removal]


def _applicable(data: Data) -> list[Any]:
    if (
        isinstance(data, MArray | Detections)
        or getattr(data, "states", None)
        or getattr(data, "recovered", None) is not None
    ):
        return []
    if isinstance(data, CaptureFrequencies):
        return [jackknife]
    if isinstance(data, Catches):
        estimators: list[Any] = [zippin] if data.n_occasions < 3 else _REMOVAL
        return [*estimators, leslie] if "effort" in map(str.casefold, data.covariates) else estimators
    if isinstance(data, MarkCounts):
        return [petersen, chapman] if data.n_occasions == 2 else [schnabel, *_REMOVAL]
    if data.sampled.sum() <= 2:
        return [petersen, chapman]
    return [schnabel, jackknife, *_REMOVAL, jolly_seber, manly_parr]


def survey(data: Data) -> tuple[pd.DataFrame, list[str]]:
    """One table with a column ``estimator``, and what each estimator has to say, or why it gave nothing."""
    tables, remarks = [], []
    for estimator in _applicable(data):
        name = estimator.__name__
        try:
            with held_warnings():
                table = estimator(data)
        except InputError as error:
            remarks.append(f"{name}: {error}")
            continue
        remarks += [f"{name}: {message}" for message in table.attrs["warnings"]]
        table = table[table.note != "passed over"].loc[:, :"note"]
        table.insert(0, "estimator", name)
        tables.append(table)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(), remarks
