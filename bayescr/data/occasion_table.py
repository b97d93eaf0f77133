"""Joining a table of covariates to the occasions: on their labels or dates where it has those, and otherwise by row."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import option
from bayescr.reading.words import sequences, values
from bayescr.reading.words.names import name_of_time, role_by_name

_CALENDAR = re.compile(r"((?:1[89]|2[01])\d\d)(?:/\d\d|(-\d\d)(-\d\d)?)?")  # 2001, 2001/02, 2001-07 or 2001-07-31


@dataclass(frozen=True)
class ByRow:
    """A table that already has one row for each occasion, whatever its columns say."""

    frame: pd.DataFrame | None


@dataclass(frozen=True)
class Named:
    """A table, and what messages call it."""

    frame: pd.DataFrame
    name: str


def joined(given: Any, labels: Sequence[str] | None, sampled: np.ndarray) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """One row an occasion, and any warnings. The row of an interval is that of the occasion at its start."""
    name, n = given.name if isinstance(given, Named) else "occasion_covariates", len(sampled)
    table = given.frame if isinstance(given, ByRow | Named) else given
    if isinstance(given, ByRow):
        return checks.table(table, name, n, "occasions"), ()
    frame = checks.table(_with_index_as_column(table, labels or ()), name, None, "rows")
    if frame.columns.empty:
        return pd.DataFrame(index=range(n)), ()
    if keys := list(_keys(frame, labels, name)) if labels else []:
        best = max(keys, key=lambda key: sum(each in set(key[1]) for each in key[2]))
        return frame.reindex(_rows(name, *best, sampled)).reset_index(drop=True), ()
    return _in_order(frame, name, sampled)


def _with_index_as_column(table: Any, labels: Sequence[str]) -> Any:
    """If the index can say which occasion a row is for: it has a name, dates, years or the labels' words."""
    try:
        frame = pd.DataFrame(table)
    except (ValueError, TypeError):
        return table
    texts, words = set(map(checks.label_text, frame.index)), {label for label in labels if not label.isdecimal()}
    has_labels = bool(texts) and (all(map(_CALENDAR.fullmatch, texts)) or bool(texts & words))
    title = frame.index.name or ("date" if isinstance(frame.index, pd.DatetimeIndex) else "label" * has_labels)
    return frame.rename_axis(title).reset_index(drop=title in frame) if title else frame


def _keys(frame: pd.DataFrame, labels: Sequence[str], name: str) -> Iterator[tuple[str, list[str], list[str]]]:
    """The ways to join: the table's columns, their text in each row, and the same for each occasion."""
    dated = [_CALENDAR.fullmatch(label) for label in labels]
    if all(dated) and (when := _dates_of(frame, name)):
        columns, texts = when
        wanted = ["".join(filter(None, found.groups())) for found in dated if found]
        if len(wanted[0]) == len(max(texts, key=len)) == len("2001-07-31") and _lie_between(texts, wanted):
            texts = wanted[: len(texts)]  # occasions that were gathered are labelled by their first days
        length = min(len(wanted[0]), len(max(texts, key=len)))
        yield columns, [text[:length] for text in texts], [label[:length] for label in wanted]
    elif all(found and found[2] for found in dated):
        yield from _by_month(frame, [found[2][1:] for found in dated if found])
    for title, column in frame.items():
        texts = ["" if pd.isna(value) else checks.label_text(value) for value in column]
        shared, is_time = set(texts) & set(labels), role_by_name(title) in ("time", "date", "period")
        # Small numbers can be anything, and those of a column of occasions need not be the labels.
        is_plain = all(label.isdecimal() and not _CALENDAR.fullmatch(label) for label in labels)
        is_counting = texts == [str(i + 1) for i in range(len(texts))] and len(texts) in (len(labels) - 1, len(labels))
        if (is_time and shared and not is_counting) or (not is_plain and 2 * len(shared) > len(set(labels))):
            yield title, texts, list(labels)


def _by_month(frame: pd.DataFrame, months: list[str]) -> Iterator[tuple[str, list[str], list[str]]]:
    """For a table with months and no years. The numbers 1, 2, 3 … in order may only count the occasions."""
    for title in (title for title in frame if name_of_time(title) == "month"):
        texts = _numbers_in(frame[title])
        is_counting = texts == [f"{i + 1:02}" for i in range(len(texts))] and len(months) - len(texts) in (0, 1)
        if any(texts) and not is_counting:
            yield title, texts, months


def _numbers_in(column: pd.Series) -> list[str]:
    """Years, months or days, with at least two digits."""
    numbers = pd.to_numeric(column.map(lambda value: sequences.MONTHS.get(str(value).casefold(), value)), "coerce")
    return ["" if pd.isna(each) else f"{each:02.0f}" for each in numbers]


def _dates_of(frame: pd.DataFrame, name: str) -> tuple[str, list[str]] | None:
    """The columns that date the rows, and each row's year, month and day as far as they go."""
    for title in (title for title in frame if role_by_name(title) == "date" or _has_days(frame[title], title)):
        texts = ["" if pd.isna(value) else checks.label_text(value) for value in frame[title]]
        days = values.days(texts, None, f"{name}, column {quoted(title)}")
        if any(days):
            return title, [f"{pd.Timestamp.fromordinal(int(day)):%Y-%m-%d}" if day else "" for day in days]
    titles = {name_of_time(title): title for title in frame}
    parts = []
    for part in ("year", "month", "day"):
        if part not in titles:
            break
        texts = _numbers_in(frame[titles[part]])
        if not any(texts) or (part == "day" and max(int(text or 0) for text in texts) > 31):
            break
        parts.append((titles[part], texts))
    if not parts:
        return None
    names, columns = zip(*parts, strict=True)
    return " and ".join(names), ["-".join(row) if all(row) else "" for row in zip(*columns, strict=True)]


def _has_days(column: pd.Series, title: str) -> bool:
    """Spreadsheets and R keep a month or a week as its first day."""
    is_time = name_of_time(title) in ("year", "month", "week", "day")
    return is_time and bool(column.astype(str).str.match(r"\d{4}-\d\d-\d\d").all())


def _lie_between(dates: list[str], labels: list[str]) -> bool:
    """Whether there is one row an occasion, in order, each dated from its occasion's label up to the next."""
    ends = [*labels[1:], "9"]
    spans = zip(labels, dates, ends, strict=False)
    return len(dates) in (len(labels) - 1, len(labels)) and all(start <= date < end for start, date, end in spans)


def _rows(name: str, column: str, texts: list[str], wanted: list[str], sampled: np.ndarray) -> list[int]:
    """The table's row for each occasion, or −1 where none need be: at the end, and where nobody sampled."""
    rows_of = pd.Series(range(len(texts))).groupby(texts).agg(list).to_dict()
    is_needed = sampled & (np.array(wanted) != wanted[-1])
    if missing := [label for label, needed in zip(wanted, is_needed, strict=True) if needed and label not in rows_of]:
        raise InputError(
            f"{name} has no row whose {column} is {listed(dict.fromkeys(missing))}, and the study has such an "
            "occasion. Add the row, or correct the labels. A covariate of an interval goes in the row of the occasion "
            "at its start."
        )
    rows = []
    for position, label in enumerate(wanted):
        found = rows_of.get(label, [-1])
        if len(found) not in (1, wanted.count(label)):
            raise InputError(
                f"{name} has {len(found)} rows whose {column} is {label}, for {wanted.count(label)} occasion(s). Keep "
                "one row for each, such as their mean."
            )
        rows.append(found[wanted[:position].count(label) % len(found)])
    return rows


def _in_order(frame: pd.DataFrame, name: str, sampled: np.ndarray) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """For a table that cannot be joined on labels. A column that numbers the occasions is still followed."""
    warnings, n = [], len(sampled)
    for title, column in frame.items():
        if not (pd.api.types.is_numeric_dtype(column) and column.is_unique and column.notna().all()):
            continue
        is_count = name_of_time(title) == "time" and set(column) <= set(range(1, n + 1))
        is_needed = sampled & (np.arange(n) < n - 1)
        if (is_count or name_of_time(title).startswith("occ")) and set(np.flatnonzero(is_needed) + 1) <= set(column):
            ordered = frame.set_index(column).reindex(range(1, n + 1)).reset_index(drop=True)
            return ordered.drop(columns=[title] * (title == "time")), ()  # formulas have their own time
        if name_of_time(title) == "year" and not column.is_monotonic_increasing:
            warnings.append(
                f"The rows of {name} were taken as the occasions in turn, but its {title} does not rise. To join on "
                f"that, name the occasions with {option('labels')}."
            )
    with suppress(InputError):
        return checks.table(frame, name, n - 1, "intervals").reindex(range(n)), tuple(warnings)
    if len(frame) != n:
        raise InputError(
            f"{name} has {len(frame)} rows for {n} occasions. Give one row for each; or name the occasions with "
            f"{option('labels')}, and give the table a column of those, such as year."
        )
    return frame, tuple(warnings)
