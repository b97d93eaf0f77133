"""Checking the arguments of `Histories` that say what happened to each animal."""

from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks, codes, grouping
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.matrices import first_sightings, last_sightings
from bayescr.data.captures import Captures


def coded(
    matrix: Any, states: Any, covariates: Any, frequency: Any
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...] | None, Any]:
    """The codes, which occasions were sampled, any states, and the covariates with any gaps of whole groups."""
    try:
        return *_coded(matrix, states), covariates
    except InputError:
        if covariates is None or (split := grouping.without_gaps(matrix)) is None:
            raise
        cells, is_gap = split
        frequency = np.ones(len(cells)) if frequency is None else frequency
        counts = checks.counts(checks.one_each(frequency, "frequency", len(cells), "rows"), "frequency")
        table = checks.table(covariates, "covariates", len(cells), "rows")
        if (extended := grouping.with_sampled(table, is_gap, counts)) is None:
            raise
        return *_coded(cells, states), extended


def _coded(matrix: Any, states: Any) -> tuple[np.ndarray, np.ndarray, tuple[str, ...] | None]:
    if states is None:
        try:
            return *checks.capture_matrix(matrix), None
        except InputError:
            if not (isinstance(matrix, list | tuple | np.ndarray | pd.Series) and len(matrix)):
                raise
            if not all(isinstance(row, str) for row in matrix):
                _refuse_letters(matrix)
                raise
            if not (states := codes.states_in(codes.split_cells(matrix))):
                codes.refuse_odd_states(codes.split_cells(matrix), checks.row_number)
                raise
    states = tuple(map(str, states))
    return *codes.state_codes(codes.split_cells(matrix), states), states


def _refuse_letters(matrix: Any) -> None:
    rows = [row for row in matrix[:1000] if np.ndim(row) == 1]
    if len(letters := sorted({cell for row in rows for cell in row if isinstance(cell, str) and cell.isalpha()})) > 1:
        raise InputError(f"The rows have {listed(map(quoted, letters))}. If those are states, name them with states=.")


def resightings(resighted: Any, captures: np.ndarray, recovered: np.ndarray, kept: np.ndarray) -> np.ndarray:
    seen = checks.capture_matrix(resighted)[0]
    if seen.shape != captures.shape:
        raise InputError(f"resighted must be like the histories: {len(captures)} rows of {captures.shape[1]} cells.")
    interval, end = np.arange(seen.shape[1]), np.where(recovered, recovered - 1, seen.shape[1])
    is_outside = (interval < first_sightings(captures)[:, None]) | (interval >= end[:, None])
    for row, column in np.argwhere((seen > 0) & is_outside & kept[:, None]).tolist():
        raise InputError(
            f"row {row + 1}: the animal cannot be resighted in interval {column + 1}. That must follow its first "
            "capture, and come before the interval in which it was found dead."
        )
    return seen


def recoveries(recovered: Any, captures: np.ndarray, lost: np.ndarray, kept: np.ndarray) -> np.ndarray:
    when = checks.counts(checks.one_each(recovered, "recovered", len(captures), "rows"), "recovered")
    is_wrong = (when > 0) & kept & (lost | (when <= last_sightings(captures)) | (when > captures.shape[1]))
    for row in np.flatnonzero(is_wrong).tolist():
        raise InputError(
            f"row {row + 1}: the animal cannot be found dead in interval {when[row]}. That must follow its last "
            "capture and its release, and lie within the study."
        )
    return when


def refuse_last_interval(data: Captures) -> None:
    is_late = np.asarray(data.recovered) == data.n_occasions
    if is_late.any() or (data.resighted is not None and data.resighted[:, -1].any()):
        raise InputError("Some animals were reported after the last occasion. Drop last_interval=False.")


def losses(lost: Any, rows: int) -> np.ndarray:
    if lost is None:
        return np.zeros(rows, bool)
    flags = np.asarray(checks.one_each(lost, "lost", rows, "rows"))
    if (bad := ~np.isin(flags, [0, 1])).any():
        raise InputError(
            f"row {bad.argmax() + 1}: lost is {quoted(flags[bad.argmax()])}. Use true or 1 if the row's animals "
            "were not released, false or 0 if they were; give a history two rows if only some were."
        )
    return flags.astype(bool)
