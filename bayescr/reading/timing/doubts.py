"""Dates that the rest of a log contradicts."""

import datetime

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role, option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.options import Options
from bayescr.reading.timing.clock import Clock
from bayescr.reading.words import values
from bayescr.reading.words.names import name_of_time

_MOST_STRAYS = 0.1


def strays(occasion: Column, date: Column, options: Options) -> np.ndarray | None:
    """The few rows whose date lies in another numbered occasion, or None if the numbers do not follow the dates."""
    if not guesses.is_dated(date):
        return None
    try:
        days = np.array(values.days(date.texts, options.day_first, date.name), float)[date.codes]
    except InputError:
        return np.zeros(len(date.codes), bool)  # the dates are ambiguous, so the numbers are all there is
    spans = pd.Series(days).groupby(occasion.codes).agg(["min", "median", "max"]).dropna().sort_values("median")
    spans = spans[[not values.is_missing(occasion.texts[code]) for code in spans.index]]
    numbers = [values.number(occasion.texts[code], ".") for code in spans.index]
    if spans.empty or not (None in numbers or numbers == sorted(numbers)):  # type: ignore[type-var]
        return None
    if (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all():
        return np.zeros(len(days), bool)
    middles = spans["median"].to_numpy()
    nearest = spans.index.to_numpy()[np.searchsorted((middles[1:] + middles[:-1]) / 2, days)]
    rows = (nearest != occasion.codes) & np.isfinite(days) & np.isin(occasion.codes, spans.index)
    return rows if rows.sum() <= _MOST_STRAYS * len(rows) else None


def warn_of_strays(table: Table, rows: np.ndarray | None, occasion: Column, date: Column, used: Column) -> None:
    if rows is not None and rows.any():
        row, other = int(rows.argmax()), date if used is occasion else occasion
        table.warnings.append(
            f"{rows.sum():,} row(s) have a {date.name} that does not suit their {occasion.name}, first "
            f"{quoted(date.text(row))} with {quoted(occasion.text(row))} at {table.place(row)}. {quoted(used.name)} "
            f"was believed. Correct those rows, or give {column_role(other.name, 'ignore')}."
        )


def warn_of_dates(table: Table, when: Clock, rows: np.ndarray, others: list[Column], options: Options) -> None:
    """Among these rows. ``others`` are columns that also say when."""
    if when.unit == "days" and len(when.columns) == 1:
        date = when.columns[0]
        for column in others:
            is_year = name_of_time(column.name) == "year"
            odd = _of_other_years(table, column, when) if is_year else strays(column, date, options)
            warn_of_strays(table, None if odd is None else odd & rows, column, date, date)
    if when.unit == "days" or (when.unit and name_of_time(when.columns[0].name) == "year"):
        _warn_of_outliers(table, when, rows, 300 if when.unit == "days" else 5)


def _of_other_years(table: Table, column: Column, when: Clock) -> np.ndarray | None:
    """A season that runs over the new year differs by one, in many rows."""
    days = np.nan_to_num(when.times, nan=1).astype(np.int64) - datetime.date(1970, 1, 1).toordinal()
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    rows = ((table.numbers(column) - years) % 100 > 0) & np.isfinite(when.times)
    return rows if rows.mean() <= _MOST_STRAYS / 2 else None


def _warn_of_outliers(table: Table, when: Clock, rows: np.ndarray, least: float) -> None:
    """A few rows that lie farther from the rest than the whole study lasts, by half as much again."""
    times = when.times[rows]
    trimmed = max(1, len(times) // 30)
    if len(times) < 12:
        return
    first, last = np.partition(times, [trimmed, -trimmed - 1])[[trimmed, -trimmed - 1]]
    margin = max(1.5 * (last - first), least)
    if (odd := rows & ((when.times < first - margin) | (when.times > last + margin))).any():
        column = when.columns[0]
        texts = [column.texts[code] for code in np.unique(column.codes[odd])]
        table.warnings.append(
            f"{table.place(int(odd.argmax()))}: {column.name} {listed(map(quoted, texts))} is far from the rest of the "
            f"study, and was believed. Correct it if it is mistyped, or leave it out with "
            f"{paired('where', {f'{column.name}!': ','.join(texts[:12])})}."
        )


def warn_of_rounds(table: Table, when: Clock, columns: list[Column]) -> None:
    """A column such as ``round``, in each of whose values the same numbers of days come again."""
    for column in columns if when.unit != "days" else ():
        if pd.Series(column.codes).groupby(when.times).nunique().median() > 1:
            name = when.columns[0].name
            table.warnings.append(
                f"The same {name} comes in more than one {column.name}, and was taken as one occasion. If {name} "
                f"starts again in each, give {column_role(column.name, 'period')}; if not, "
                f"{column_role(column.name, 'covariate')}."
            )


def warn_of_split_seasons(table: Table, days: np.ndarray) -> None:
    """For dates gathered by calendar year."""
    months = {datetime.date.fromordinal(int(day)).month for day in np.unique(days)}
    if {12, 1} <= months and not {6, 7} & months:
        table.warnings.append(
            "The captures run over the new year, which cuts each season into two occasions. To keep a season together, "
            f"give {option('starts', '07-01')}."
        )
