"""A table of covariates with rows for each group, such as each site's weather, joined on the group and the time."""

from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted
from bayescr.data.captures import Captures, sampled_by_row, varying_covariates
from bayescr.data.occasion_table import ByRow, Named, joined


def joined_by_group(given: Any, data: Captures) -> tuple[pd.DataFrame, pd.DataFrame, tuple[str, ...]]:
    """The covariates of the occasions, those of the animals, and any warnings.

    What differs between the groups becomes a covariate of the animals with a column for each occasion.
    """
    name = given.name if isinstance(given, Named) else "occasion_covariates"
    frame = (
        pd.DataFrame() if isinstance(given, ByRow) else _as_frame(given.frame if isinstance(given, Named) else given)
    )
    if not (keys := _keys(frame, data)):
        table, warnings = joined(given, data.labels, data.sampled)
        return table, data.covariates, warnings
    ours, theirs = _labels(data.covariates[list(keys.values())]), _labels(frame[list(keys)])
    if moving := [key for key in keys.values() if _changes(data, key)]:
        return _side_by_side(frame.drop(columns=list(keys)), theirs, data, name, moving[0])
    tables, warnings, is_sampled = {}, (), sampled_by_row(data)
    for label in pd.unique(ours):
        where = f"{name}, for {' and '.join(keys)} {quoted(label)},"
        if not (theirs == label).any():
            raise InputError(
                f"{where} has no rows, and the animals have that value. Add them, or correct the spelling."
            )
        own = Named(frame[theirs == label].drop(columns=list(keys)), where)
        tables[label], more = joined(own, data.labels, is_sampled[(ours == label).argmax()])
        warnings += more
    return *_apart(tables, ours, data.covariates, name), tuple(dict.fromkeys(warnings))


def _changes(data: Captures, key: str) -> bool:
    return key in (varying := varying_covariates(data)) and data.covariates[varying[key]].nunique(axis=1).max() > 1


def _side_by_side(
    frame: pd.DataFrame, groups: np.ndarray, data: Captures, name: str, key: str
) -> tuple[pd.DataFrame, pd.DataFrame, tuple[str, ...]]:
    """An animal that moves has no site of its own, so each site's values become a covariate of the occasions."""
    tables = {
        label: joined(Named(frame[groups == label], name), data.labels, data.sampled)[0] for label in pd.unique(groups)
    }
    first = next(iter(tables.values()))
    differing = [title for title in first if not all(own[title].equals(first[title]) for own in tables.values())]
    apart = [own[differing].add_suffix(f"_{label}") for label, own in tables.items()]
    warnings = [
        f"Animals change their {key}, so {quoted(title)} cannot be joined to them. Each {key} has its own column "
        "instead. In a multistate formula, write "
        f"I({'+'.join(f'(state=={label!r})*{title}_{label}' for label in tables)})."
        for title in differing
    ]
    return pd.concat([first.drop(columns=differing), *apart], axis=1), data.covariates, tuple(warnings)


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame | pd.Series) and any(table.index.names):
        table = pd.DataFrame(table).pipe(lambda frame: frame.reset_index(drop=frame.index.name in frame))
    return checks.table(table, "occasion_covariates", None, "rows")


def _keys(frame: pd.DataFrame, data: Captures) -> dict[str, str]:
    """The table's columns that the animals have too, if they divide it into more rows than one study has."""
    spelling = {name.casefold(): name for name in data.covariates}
    keys = {name: spelling[name.casefold()] for name in frame if name.casefold() in spelling}
    keys = {name: own for name, own in keys.items() if 1 < frame[name].nunique() <= len(frame) / 2}
    is_shared = {name: set(_labels(frame[[name]])) & set(_labels(data.covariates[[own]])) for name, own in keys.items()}
    return {name: own for name, own in keys.items() if is_shared[name]} if len(frame) > data.n_occasions else {}


def _labels(frame: pd.DataFrame) -> np.ndarray:
    return frame.astype(object).map(checks.label_text).agg(":".join, axis=1).to_numpy()


def _apart(
    tables: dict[str, pd.DataFrame], groups: np.ndarray, covariates: pd.DataFrame, name: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    stacked, shared = pd.concat(tables), {}
    for title, column in stacked.items():
        if column.groupby(level=1).nunique().max() <= 1:
            shared[title] = column.groupby(level=1).first()
        elif pd.api.types.is_numeric_dtype(column):
            series = column.astype(float).unstack().loc[groups].rename(columns=lambda i, stem=title: f"{stem}{i + 1}")
            covariates = covariates.drop(columns=list(series), errors="ignore")
            covariates = pd.concat([covariates, series.reset_index(drop=True)], axis=1)
        else:
            raise InputError(
                f"{name}: {quoted(title)} differs between the groups, so it must hold numbers. Use 0 and 1."
            )
    return pd.DataFrame(shared, stacked.index.unique(level=1)), covariates
