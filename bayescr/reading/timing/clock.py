"""Columns that say when."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.options import Options
from bayescr.reading.words import sequences, values
from bayescr.reading.words.names import MEASURES_TIME, name_of_time

_EARLIEST, _LATEST = 1700, 2200


@dataclass(frozen=True)
class Clock:
    """Each row's time as a number, or NaN.

    Attributes
    ----------
    unit
        With one, differences are real intervals; without, times only rank.
    is_count
        Whether the times are the occasions' own numbers.
    """

    columns: Sequence[Column]
    times: np.ndarray
    unit: str | None = None
    is_count: bool = False

    @property
    def has_days(self) -> bool:
        """A column of years can stand for dates, and has none."""
        return self.unit == "days" and name_of_time(self.columns[-1].name) != "year"

    def require(self, table: Table, missing: np.ndarray) -> None:
        """Refuse the first of the table's rows that has no time."""
        if missing.any():
            row = int(missing.argmax())
            names, text = "/".join(c.name for c in self.columns), "-".join(c.text(row) for c in self.columns)
            wanted = (
                "a date such as 2024-07-31" if self.unit == "days" else "a number or a date, which can be put in order"
            )
            ditto = "" if text else " If it is written only where it changes, fill it down the column."
            raise InputError(f"{table.place(row)}: {names} is {quoted(text)}. Give {wanted}.{ditto}")

    def label(self, time: float, row: int | None) -> str:
        """For a time that this row has, if any does."""
        if self.unit == "days":
            return str(datetime.date.fromordinal(int(time)))
        return f"{time:g}" if row is None or self.is_count else self.columns[0].text(row)


def clock(table: Table, column: Column, is_date: bool, options: Options) -> Clock:
    dtype = getattr(column.original, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered and dtype.categories.dtype.kind not in "iufM":
        return Clock([column], pd.Series(column.original).cat.codes.replace(-1, np.nan).to_numpy(float))
    if is_date or guesses.is_dated(column):
        days = values.days(column.texts, options.day_first, f"{table.name}, column {quoted(column.name)}")
        return _plausible(table, Clock([column], np.array(days, float)[column.codes], "days"))
    if column.share(values.looks_numeric) <= 0.5:
        return _of_labels(table, column)
    times = table.numbers(column, strict=True)
    is_year = name_of_time(column.name) == "year"
    if (is_year or all(len(text) in (0, 2) for text in column.texts)) and (
        years := values.over_the_century(times)
    ) is not None:
        table.notes.append(f"{column.name} was taken to run from {np.nanmin(years):.0f} to {np.nanmax(years):.0f}.")
        return Clock([column], years, "years")
    known = np.abs(times[np.isfinite(times)])
    if is_year and len(known) and np.median(known) > _EARLIEST:
        _refuse_far_off(table, [column], (times < _EARLIEST) | (times > _LATEST))
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])|", text) for text in column.texts):
        return Clock([column], times // 100 * 12 + times % 100, "months")
    if name_of_time(column.name) == "month" and len(known) and known.min() <= 3 and 10 <= known.max() <= 12:
        table.warnings.append(
            f"{column.name} was taken in the order of one calendar year. If the study spans a new year, add a column "
            "year."
        )
    is_count = (
        bool(((known % 1 == 0) & (known <= checks.MAX_OCCASIONS)).all())
        and name_of_time(column.name) not in MEASURES_TIME
    )
    return Clock([column], times, None if is_count else f"units of {quoted(column.name)}", is_count)


def _plausible(table: Table, dates: Clock) -> Clock:
    first, last = (datetime.date(year, 1, 1).toordinal() for year in (_EARLIEST, _LATEST))
    _refuse_far_off(table, dates.columns, (dates.times < first) | (dates.times > last))
    return dates


def _refuse_far_off(table: Table, columns: Sequence[Column], rows: np.ndarray) -> None:
    # Some programs count their years from 1, and then all are alike.
    for row in np.flatnonzero(rows).tolist() if rows.mean() < 0.5 else ():
        text = "-".join(column.text(row) for column in columns)
        raise InputError(
            f"{table.place(row)}: {columns[0].name} is {quoted(text)}, in a year that cannot be. Correct it."
        )


def of_months(table: Table, column: Column, options: Options) -> Clock:
    """Beside a column of years, the months follow the calendar, unless the option ``code`` numbers them."""

    def number(text: str) -> float | None:
        meaning = column.meaning(text)
        return sequences.MONTHS.get(meaning.casefold()) or values.number(meaning, ".")

    if any(number(text) is None for text in column.texts if not values.is_missing(text)):
        return clock(table, column, False, options)
    table.notes.append(f"Within each year, {column.name} runs from January to December.")
    is_named = column.share(values.looks_numeric) <= 0.5
    return Clock([column], column.mapped(number, float), None if is_named else f"units of {quoted(column.name)}")


def complete_clock(table: Table, column: Column, is_date: bool, options: Options) -> Clock:
    when = clock(table, column, is_date, options)
    when.require(table, ~np.isfinite(when.times))
    return when


def _of_labels(table: Table, column: Column) -> Clock:
    labels = [text for text in column.texts if not values.is_missing(text)]
    unit = None
    if all(values.looks_numeric(column.meaning(text)) for text in labels):
        keys: Sequence[Any] = [values.number(column.meaning(text), ".") for text in labels]
    elif len(labels) == 1:
        keys = [0]
    elif (seasons := list(map(sequences.season_and_year, labels))) and all(seasons):
        keys = seasons
    elif found := sequences.ranks(labels):
        keys = _round_the_year(table, column, labels, found[0]) if found[1] else found[0]
    elif any(map(str.isdigit, "".join(labels))):
        keys, unit = _numbers_in(labels)
    else:
        raise InputError(
            f"{table.name}: {column.name} has {listed(map(quoted, labels))}, whose order the reader cannot know. "
            f"Number them, as in {paired('code', {label: i for i, label in enumerate(labels[:12], 1)})}; or, if they "
            f"are separate studies, choose one, as in {paired('where', {column.name: labels[0]})}."
        )
    rank = {key: i for i, key in enumerate(sorted({key for key in keys if key is not None}))}
    time_of = {label: key if unit else rank.get(key) for label, key in zip(labels, keys, strict=True)}
    return Clock([column], column.mapped(time_of.get, float), unit)


def _numbers_in(labels: list[str]) -> tuple[list[Any], str | None]:
    """Labels such as N2, N10 or 11/2020 are ranked by their numbers, years first, if nothing else differs."""
    stems = [re.sub(r"\d+", "#", label.casefold()) for label in labels]
    usual = Counter(stems).most_common(1)[0][0]
    keys = [
        tuple(map(float, sorted(re.findall(r"\d+", label), key=lambda digits: len(digits) != 4)))
        if stem == usual
        else ()
        for label, stem in zip(labels, stems, strict=True)
    ]
    firsts = np.array([key[0] if key else np.nan for key in keys])
    if (
        all(re.match(r"\D*\d\d(?!\d)", label) for label in labels)
        and (years := values.over_the_century(firsts)) is not None
    ):
        keys = [key and (year, *key[1:]) for year, key in zip(years.tolist(), keys, strict=True)]
    if all(key and 1800 <= key[0] <= 2200 for key in keys) and len({key[0] for key in keys}) == len(keys):
        return [key[0] for key in keys], "years"
    return [key or None for key in keys], None


def _round_the_year(table: Table, column: Column, labels: list[str], places: list[int]) -> list[int]:
    """The study starts where the file does if its rows go round once, and otherwise after the longest gap."""
    length, distinct = 12 if max(places) > 7 or labels[0].casefold()[:3] in sequences.MONTHS else 7, sorted(set(places))
    in_file = list(dict.fromkeys(places))
    turn = distinct.index(in_file[0])
    is_sorted = (np.diff(column.codes) >= 0).all() and in_file == distinct[turn:] + distinct[:turn]
    gaps = np.diff([distinct[-1] - length, *distinct])
    first = in_file[0] if is_sorted else distinct[int(gaps.argmax())]
    keys = [(place - first) % length for place in places]
    order = [label for _, label in sorted(zip(keys, labels, strict=True))]
    if not is_sorted or turn:
        table.warnings.append(
            f"{column.name} was taken to run from {quoted(order[0])} to {quoted(order[-1])}, within one year or week. "
            "For another order, change the numbers in "
            f"{paired('code', {label: i for i, label in enumerate(order, 1)})}."
        )
    return keys


def from_parts(table: Table, parts: Sequence[Column]) -> Clock:
    """From a year, and perhaps a month and a day."""

    def number(column: Column) -> np.ndarray:
        return column.mapped(lambda text: sequences.MONTHS.get(text.casefold()) or values.number(text, ".") or 0, float)

    numbers = pd.DataFrame({i: number(column) for i, column in enumerate(parts)})
    short = parts[0].mapped(lambda text: text.isdigit() and len(text) <= 2, bool)
    if short.all() and (years := values.over_the_century(numbers[0].to_numpy())) is not None:
        numbers[0] = years
    row_of = numbers.groupby(list(numbers), sort=False).ngroup().to_numpy()
    days = []
    for found in numbers.drop_duplicates().to_numpy():
        try:
            year, month, day = [*map(int, found), 1, 1][:3]
            days.append(float(datetime.date(year, month, day).toordinal()))
        except (ValueError, OverflowError):
            days.append(np.nan)
    return _plausible(table, Clock(parts, np.array(days)[row_of], "days"))
