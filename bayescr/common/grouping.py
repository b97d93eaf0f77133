"""Values over time that belong to a group of animals, such as each site's weather or its nights of sampling."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks, codes

SAMPLED = "sampled"
"""The covariate, with a column for each occasion, that is 0 when nobody sampled an animal's group."""

_MOST_GROUPS, _MOST_CANDIDATES = 200, 12


def deciding(values: np.ndarray, covariates: pd.DataFrame, frequency: np.ndarray) -> list[str]:
    """The one or two covariates within whose groups all the rows of ``values`` are equal, if there are such."""
    patterns = pd.DataFrame(values).groupby(list(range(values.shape[1])), dropna=False).ngroup().to_numpy()
    most = min(_MOST_GROUPS, frequency.sum() / 3)
    if not 1 <= patterns.max() < most:
        return []
    counts = {name: column.nunique() for name, column in covariates.items() if column.notna().all()}
    names = sorted((name for name, count in counts.items() if 1 < count <= most), key=counts.__getitem__)
    for keys in [*([name] for name in names), *map(list, combinations(names[:_MOST_CANDIDATES], 2))]:
        groups = pd.Series(patterns).groupby([covariates[key].to_numpy() for key in keys])
        if groups.ngroups <= most and groups.nunique().max() == 1:
            return keys
    return []


def without_gaps(rows: Any) -> tuple[list[str], np.ndarray] | None:
    """The histories with 0 for each dot that not all have, and where those were. None if there are no such dots."""
    try:
        cells = np.array([list(row) for row in codes.split_cells(rows)], str)
    except (TypeError, ValueError):
        return None
    if cells.ndim != 2 or not (is_gap := (is_dot := cells == checks.UNSAMPLED) & ~is_dot.all(axis=0)).any():
        return None
    return codes.joined(np.where(is_gap, "0", cells), np.unique(cells).tolist()).tolist(), is_gap


def with_sampled(covariates: pd.DataFrame, is_gap: np.ndarray, frequency: np.ndarray) -> pd.DataFrame | None:
    """With `SAMPLED`, if the gaps (rows, occasions) are those of whole groups."""
    names = [f"{SAMPLED}{i + 1}" for i in range(is_gap.shape[1])]
    if set(names) & set(covariates) or not deciding(is_gap, covariates, frequency):
        return None
    return pd.concat([covariates, pd.DataFrame(1 - is_gap.astype(int), covariates.index, names)], axis=1)
