"""Turning users' values into validated arrays, with errors that name the place, the value and the fix."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted

MAX_OCCASIONS = 1_000
MAX_COUNT = 10**12
UNSAMPLED = "."
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")

type Place = Callable[[int], str]
"""Names the place of a row for an error message: its number, or its line in a file."""


def row_number(row: int) -> str:
    return f"row {row + 1}"


def capture_matrix(rows: Any, place: Place = row_number) -> tuple[np.ndarray, np.ndarray]:
    """A 0/1 matrix from strings or from rows of cells, and which occasions were sampled."""
    if isinstance(rows, str | bytes) or not hasattr(rows, "__len__"):
        raise InputError(f"Histories must be a list of strings or of 0/1 rows, not {quoted(rows)}.")
    if len(rows) == 0:
        raise InputError("There are no capture histories. Give one row for each animal or history.")
    rows = rows.to_numpy() if isinstance(rows, pd.DataFrame | pd.Series) else rows
    cells = _characters(rows, place) if isinstance(rows[0], str) else _cells(rows, place)
    occasions_within_limit(cells.shape[1])
    if cells.dtype.kind in "biuf":
        caught, missed, unsampled = cells == 1, cells == 0, np.zeros(cells.shape, bool)
    else:
        caught, missed = (cells == "1") | (cells == "1.0"), (cells == "0") | (cells == "0.0")
        unsampled = cells == UNSAMPLED
    sampled = ~unsampled.all(axis=0)
    if (bad := ~(caught | missed) & sampled).any():
        row, occasion = np.unravel_index(bad.argmax(), bad.shape)
        fix = "Use 1 for caught and 0 for not caught."
        if unsampled[row, occasion]:
            fix += " A dot marks an occasion when nobody sampled, so every animal must have it, or all of a group."
        raise InputError(f"{place(int(row))}, occasion {occasion + 1}: found {quoted(cells[row, occasion])}. {fix}")
    return caught.astype(np.uint8), sampled


def occasions_within_limit(occasions: int, remedy: str = "Pool them.") -> int:
    if occasions > MAX_OCCASIONS:
        raise InputError(f"There are {occasions:,} occasions, and the limit is {MAX_OCCASIONS:,}. {remedy}")
    return occasions


def equal_lengths(rows: Sequence[Any], place: Place) -> int:
    try:
        lengths = np.fromiter(map(len, rows), int, len(rows))
    except TypeError:
        row = next(i for i, value in enumerate(rows) if not hasattr(value, "__len__"))
        raise InputError(
            f"{place(row)}: {quoted(rows[row])} is not a history. Give text such as '0110', so that "
            "leading zeros survive, or a row of 0s and 1s."
        ) from None
    usual = int(pd.Series(lengths).value_counts(sort=False).idxmax())
    if (odd := np.flatnonzero(lengths != usual)).size:
        row = int(odd[0])
        raise InputError(
            f"{place(row)}: the history {quoted(rows[row])} has {lengths[row]} occasions, but the others "
            f"have {usual}. Every history needs one 0 or 1 for each occasion."
        )
    if occasions_within_limit(usual) == 0:
        raise InputError("The histories are empty. Give one 0 or 1 for each occasion.")
    return usual


def _characters(rows: Sequence[str], place: Place) -> np.ndarray:
    length = equal_lengths(rows, place)
    return np.array(rows, dtype=f"U{length}").view("U1").reshape(len(rows), length)


def _cells(rows: Any, place: Place) -> np.ndarray:
    if not (isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.size):
        equal_lengths(rows, place)
    cells = np.asarray(rows)
    if cells.ndim != 2:
        raise InputError("Histories must form a table: one row an animal and one column an occasion.")
    return cells if cells.dtype.kind in "biufU" else np.where(cells == True, "1", cells).astype(str)  # noqa: E712


def counts(values: Any, name: str, place: Place = row_number, shown: Place | None = None) -> np.ndarray:
    """Whole numbers of animals. ``shown`` gives a row's value as the user wrote it."""
    if np.ndim(values) != 1:
        raise InputError(f"{name} must be a list of whole numbers, not {quoted(values)}.")
    given = pd.Series(values).reset_index(drop=True)
    numbers = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
    faults = {
        "is missing or not a number. Give a count; a missing count is not zero": np.isnan(numbers),
        "is negative. Give a count of animals": numbers < 0,
        f"takes the total over the limit of {MAX_COUNT:,}. Check the units": np.cumsum(numbers) > MAX_COUNT,
        "is not a whole number. Give a count of animals, not a weight or a rate": numbers != np.floor(numbers),
    }
    for fault, bad in faults.items():
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f"{place(row)}: {name} {quoted(shown(row) if shown else given[row])} {fault}.")
    return numbers.astype(np.int64)


def one_each(values: Any, name: str, length: int, unit: str) -> Any:
    """Check that there is one value for each row or occasion."""
    found = len(values) if hasattr(values, "__len__") else 1
    if found != length or not hasattr(values, "__len__"):
        raise InputError(f"{name} has {found} value(s) for {length} {unit}. Give a list with one for each.")
    return values


def read_only(array: np.ndarray) -> np.ndarray:
    array.setflags(write=False)
    return array


def table(values: Any, name: str, length: int | None, unit: str) -> pd.DataFrame:
    """A copy of a table of covariates, with text for column names."""
    try:
        frame = pd.DataFrame(values)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be a DataFrame or a dict of equally long columns.") from None
    if frame.columns.empty:
        return pd.DataFrame(index=range(length or 0))
    if length not in (None, len(frame)):
        raise InputError(f"{name} has {len(frame)} rows for {length} {unit}. Give one row for each.")
    frame = frame.rename(columns=str).reset_index(drop=True)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{name} has two columns named {quoted(twice)}. Rename one.")
    for title, column in frame.items():
        # Numbers that pandas holds as objects would otherwise be taken for the levels of a factor.
        if column.dtype == object and pd.api.types.infer_dtype(column) in _NUMBERS:
            frame[title] = pd.to_numeric(column)
        elif column.dtype == np.float16:  # which pandas cannot index
            frame[title] = column.astype(float)
    return frame


def complete(column: pd.Series, place: Place, fix: str = "Fill it in, or fit a model without it.") -> pd.Series:
    """A covariate that a model uses, which must have a value in every row."""
    missing = column.isna().to_numpy() | column.isin([np.inf, -np.inf, ""]).to_numpy()
    if missing.any():
        raise InputError(
            f"{place(int(column.index[missing.argmax()]))}: the covariate {quoted(column.name)} is missing "
            f"({missing.sum()} in all). {fix}"
        )
    return column


def lengths(values: Any, name: str, occasions: int) -> tuple[int, ...]:
    """The number of occasions in each of several consecutive blocks."""
    sizes = counts(values, "the length", lambda i: f"{name}, item {i + 1}")
    if sizes.sum() != occasions or not sizes.all():
        raise InputError(
            f"The lengths in {name}, {listed(sizes, 40)}, add up to {sizes.sum()} occasions, and the data have "
            f"{occasions}. Give the number of occasions in each, and at least one."
        )
    return tuple(sizes.tolist())


def with_dots(matrix: np.ndarray, sampled: np.ndarray) -> np.ndarray:
    """The inverse of `capture_matrix`."""
    return matrix if sampled.all() else np.where(sampled, np.where(matrix, "1", "0"), UNSAMPLED)


def mark_counts(caught: np.ndarray, recaptured: np.ndarray, released: np.ndarray, place: Place) -> np.ndarray:
    """The marked animals at large before each occasion, if these counts are possible."""
    at_large = np.cumsum(released - recaptured) - (released - recaptured)
    for i in range(len(caught)):
        if not 0 <= recaptured[i] <= caught[i]:
            fault = (
                f"{recaptured[i]:,} recaptures cannot be part of a catch of {caught[i]:,}. The catch must include them"
            )
        elif not 0 <= released[i] <= caught[i]:
            fault = f"{released[i]:,} animals cannot be released from a catch of {caught[i]:,}. Check the numbers"
        elif recaptured[i] > at_large[i]:
            fault = (
                f"there are {recaptured[i]:,} recaptures, but only {at_large[i]:,} marked animals are at large. Check "
                "the numbers and their order"
            )
        else:
            continue
        raise InputError(f"{place(i)}: {fault}.")
    return at_large


def label_text(value: Any) -> str:
    """A date, a number or a word as an occasion's label."""
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return f"{value:.10g}" if isinstance(value, float) else str(value).strip()


def label_list(given: Any) -> list[str]:
    """From a list, text with commas, or a range such as ``1981..1987``."""
    items = given.split(",") if isinstance(given, str) else list(given) if hasattr(given, "__iter__") else [given]
    found: list[str] = []
    for item in items:
        text = label_text(item)
        span = re.fullmatch(r"(\d{1,6})\.\.(\d{1,6})", text)
        found += map(str, range(int(span[1]), int(span[2]) + 1)) if span else [text]
    return found


def labels(given: Any, n_occasions: int, periods: Sequence[int] | None = None) -> tuple[str, ...] | None:
    """One for each occasion. Periods' labels repeat."""
    if given is None:
        return None
    found = label_list(given)
    if periods and len(found) == len(periods):
        found = np.repeat(found, periods).tolist()
    return tuple(one_each(found, "labels", n_occasions, "occasions"))


def beside(own: pd.DataFrame, covariates: pd.DataFrame) -> pd.DataFrame:
    """The two tables as one. A covariate with the name of one of the data's own columns is marked as such."""
    return pd.concat([own, covariates.rename(columns={name: f"{name} (covariate)" for name in own})], axis=1)


def intervals(values: Any, occasions: int, periods: tuple[int, ...] | None) -> np.ndarray | None:
    if values is None:
        return None
    given = pd.Series(values if np.ndim(values) == 1 else [values])
    lengths = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    between = np.cumsum(periods)[:-1] - 1 if periods else np.arange(occasions - 1)
    if len(lengths) not in (occasions - 1, len(between)):
        raise InputError(
            f"There are {len(lengths)} intervals, but {len(between)} are needed: one from each "
            f"{'period' if periods else 'occasion'} to the next."
        )
    # Within a period no time need pass.
    may_be_zero = ~np.isin(np.arange(len(lengths)), between) & (len(lengths) > len(between))
    if (bad := ~(np.isfinite(lengths) & ((lengths > 0) | (may_be_zero & (lengths == 0))))).any():
        raise InputError(f"Interval {bad.argmax() + 1} is {quoted(given[bad.argmax()])}. Give a positive time.")
    if len(lengths) < occasions - 1:
        lengths = np.bincount(between, lengths, occasions - 1)
    return read_only(lengths)


def triangle(released: np.ndarray, rows: Any, place: Place) -> np.ndarray:
    """Counts of what became of each release, with one column for each occasion from the first release's next on."""
    rows = rows.to_numpy() if isinstance(rows, pd.DataFrame) else rows
    if not hasattr(rows, "__len__") or len(rows) != len(released) or {np.shape(row) for row in rows} != {(len(rows),)}:
        raise InputError(f"The array must have {len(released)} rows and as many columns: one row a release.")
    n = len(rows)
    array = counts(np.ravel(rows), "the count", lambda i: f"{place(i // n)}, column {i % n + 1}").reshape(n, n)
    for i in np.flatnonzero(np.tril(array, -1).any(axis=1)).tolist():
        raise InputError(f"{place(i)}: animals are counted before their release. Write zeros below the diagonal.")
    for i in np.flatnonzero(array.sum(axis=1) > released).tolist():
        raise InputError(
            f"{place(i)}: {array[i].sum():,} were seen again of {released[i]:,} released. Correct the row."
        )
    if not released.any():
        raise InputError("No animal was released, so survival cannot be estimated.")
    return array
