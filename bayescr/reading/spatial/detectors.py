"""A table of detectors: where each was, and when it worked."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, quoted
from bayescr.common.survey import MOST_DETECTORS, Array
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.options import Options
from bayescr.reading.spatial.coordinates import Frame, coordinates
from bayescr.reading.spatial.tables import DETECTOR, SESSION, comparable, complete_numbers, named, table_of
from bayescr.reading.words import values
from bayescr.reading.words.names import simplified

_START = r"(date_?)?(start|begin|from|first|on|set(_?up)?|deploy(ed|ment)?(_?start)?|installed)(_?(date|day|time))?"
_END = r"(date_?)?(end|stop|to|until|last|off|retriev(al|ed)|removed|deploy(ment)?_?end|pulled)(_?(date|day|time))?"
_EFFORT = r"effort|usage|use|operation|active"
_OF_AN_OCCASION = rf"({_EFFORT}|occ(asion)?|day|night|week|[xuto])?_?\d+"


def _positional(rows: list[list[str]]) -> list[str]:
    """The name and the place, and then any effort, as one string or as a number for each occasion."""
    more = range(3, min(map(len, rows)))
    numeric = next((j for j in more if not all(values.looks_numeric(row[j]) for row in rows)), more.stop) - 3
    is_string = numeric > 0 and all(re.fullmatch(r"[01]{2,}", row[3]) for row in rows)
    return [
        "detector",
        "x",
        "y",
        *(["usage"] if is_string else [f"effort{i + 1}" for i in range(numeric)] * (numeric > 1)),
    ]


@dataclass
class Detectors:
    """One row a detector, or a spell in which one worked.

    Attributes
    ----------
    effort
        (rows, occasions), or (rows, 1) for all the occasions, if the table has that.
    spells, faults
        (rows, 2): the first and the last day of work, if it has dates; and the same for each time out of order.
    """

    table: Table
    name: Column
    xy: np.ndarray
    x: Column
    are_degrees: bool
    session: Column | None
    effort: np.ndarray | None
    spells: np.ndarray | None
    faults: list[np.ndarray]
    others: list[Column]

    @classmethod
    def read(cls, source: Any, options: Options) -> Self:
        table = table_of(source, Options(encoding=options.encoding, decimal=options.decimal), _positional)
        xy, places, are_degrees = coordinates(table)
        session = named(table.columns, SESSION)
        rest = [column for column in table.columns if column not in (*places, session)]
        name = named(rest, f"{DETECTOR}|id|name") or next((c for c in rest[:1] if not guesses.repeats(c)), None)
        if name is None:
            name = Column.of("detector", np.arange(table.n_rows) + 1)
            table.notes.append(f"{table.name} does not name the detectors, so they are numbered from 1.")
        if len(name.texts) > MOST_DETECTORS:
            raise InputError(
                f"{table.name} has {len(name.texts):,} detectors, and the limit is {MOST_DETECTORS:,}. Merge those "
                "that are close together, and add up their effort."
            )
        rest = [column for column in rest if column is not name]
        dated = [
            column for column in rest if any(map(values.looks_like_date, column.texts)) or guesses.is_empty(column)
        ]
        ends = [named(dated, pattern) for pattern in (_START, _END)]
        problems = [column for column in dated if re.fullmatch(r"problem\d*_?(from|to)", simplified(column.name))]
        days = [_days(table, c, options, c in ends) for c in (*filter(None, ends), *problems)] if all(ends) else []
        pairs = [np.column_stack(days[i : i + 2]) for i in range(0, len(days) - 1, 2)]
        for row in np.flatnonzero(pairs[0][:, 1] < pairs[0][:, 0]).tolist() if pairs else ():
            raise InputError(f"{table.place(row)}: this detector's end is before its start. Correct it.")
        effort, used = _effort(table, rest)
        others = [column for column in rest if column not in (*used, *ends, *problems)]
        return cls(table, name, xy, places[0], are_degrees, session, effort, next(iter(pairs), None), pairs[1:], others)

    def rows_of(self, session: str) -> np.ndarray:
        if self.session is None:
            return np.arange(self.table.n_rows)
        if not len(rows := np.flatnonzero(self.session.mapped(comparable) == comparable(session))):
            raise InputError(f"{self.table.name} has no detector for the session {quoted(session)}. Add its rows.")
        return rows

    def array(self, rows: np.ndarray, effort: np.ndarray, frame: Frame) -> Array:
        """``effort`` is (occasions, detectors), as `numbers` counts them."""
        first = rows[np.unique(self.numbers(rows), return_index=True)[1]]
        covariates = self.table.covariates(self.others).iloc[first].reset_index(drop=True)
        return Array([self.name.text(row) for row in first], frame.metres(self.xy[first]), effort, covariates)

    def numbers(self, rows: np.ndarray) -> np.ndarray:
        """The detector of each of these rows. One with dates can have several, in one place."""
        number = pd.factorize(self.name.codes[rows])[0]
        first = rows[np.unique(number, return_index=True)[1]][number]
        is_bad = (rows != first) & ((self.spells is None) | (self.xy[rows] != self.xy[first]).any(axis=1))
        for row, earlier in zip(rows[is_bad].tolist(), first[is_bad].tolist(), strict=True):
            raise InputError(
                f"{self.table.place(row)}: the detector {quoted(self.name.text(row))} is also at "
                f"{self.table.place(earlier)}. Give each place a name of its own."
            )
        return number

    def at_work(self, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        """(days, detectors)"""
        number = self.numbers(rows)
        is_on = np.ones((len(rows), len(days)), bool)
        for i, span in enumerate([] if self.spells is None else [self.spells, *self.faults]):
            is_on &= ((span[rows, :1] <= days) & (days <= span[rows, 1:])) == (i == 0)
        working = np.zeros((number.max() + 1, len(days)), bool)
        np.logical_or.at(working, number, is_on)
        return working.T


def _days(table: Table, column: Column, options: Options, is_needed: bool) -> np.ndarray:
    days = np.array(values.days(column.texts, options.day_first, f"{table.name}, column {quoted(column.name)}"), float)
    is_bad = np.isnan(days) & (is_needed | ~np.array([values.is_missing(text) for text in column.texts]))
    for row in np.flatnonzero(is_bad[column.codes]).tolist():
        raise InputError(
            f"{table.place(row)}: {column.name} is {quoted(column.text(row))}. Give a date such as 2024-07-31."
        )
    return days[column.codes]


def _effort(table: Table, columns: list[Column]) -> tuple[np.ndarray | None, list[Column]]:
    used = [column for column in columns if re.fullmatch(_OF_AN_OCCASION, simplified(column.name))]
    if len(used) < 2:
        used = list(filter(None, [named(columns, rf"({_EFFORT})_?1?")]))
    if not used:
        return None, []
    if (
        len(used) == 1
        and all(re.fullmatch(r"[01]+", text) for text in used[0].texts)
        and max(map(len, used[0].texts)) > 1
    ):
        longest = max(map(len, used[0].texts))
        if min(map(len, used[0].texts)) < longest:
            table.warnings.append(
                f"{quoted(used[0].name)} in {table.name} has lost leading zeros, which were put back."
            )
        return np.array([list(text.zfill(longest)) for text in used[0].texts], float)[used[0].codes], used
    effort = np.column_stack([complete_numbers(table, column) for column in used])
    for row, place in np.argwhere(effort < 0).tolist():
        raise InputError(f"{table.place(row)}: {used[place].name} is negative. Give 0 for a detector that was off.")
    return effort, used
