"""A table of text with a name for each column and a place for each row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.common.origin import Origin
from bayescr.common.wording import option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.error_cells import UNCALCULATED
from bayescr.reading.words import values


@dataclass(eq=False)
class Table:
    name: str
    columns: list[Column]
    origin: Origin
    separator: str = ""
    given_decimal: str | None = None
    has_gaps: bool = False  # empty lines among the rows
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)  # rows, by the reason
    kept: np.ndarray = field(init=False)  # each row's position before any was left out

    def __post_init__(self) -> None:
        self.kept = np.arange(self.n_rows)

    def place(self, row: int) -> str:
        return self.origin.place(row)

    def column(self, name: str) -> Column:
        """By its name, in any letter case."""
        for is_same in (str.__eq__, lambda ours, theirs: ours.casefold() == theirs.casefold()):
            for column in self.columns:
                if is_same(column.name, name.strip()):
                    return column
        raise unknown("column", name, [column.name for column in self.columns])

    def leave_out(self, rows: np.ndarray, reason: str) -> None:
        """Drop the rows that are true. ``reason`` completes the words "left out"."""
        if rows.all():
            raise InputError(f"{self.name}: every row was left out ({reason}), so there are no data.")
        if rows.any():
            self.left_out[reason] = self.left_out.get(reason, 0) + int(rows.sum())
            self.keep(~rows)

    def keep(self, rows: np.ndarray) -> None:
        """Only these rows, given as flags or as positions, which may repeat."""
        self.origin, self.kept = self.origin.of_rows(rows), self.kept[rows]
        for column in self.columns:
            column.keep(rows)

    @property
    def n_rows(self) -> int:
        return len(self.columns[0].codes)

    @cached_property
    def _usual_decimal(self) -> str | None:
        found = Counter(values.decimal_evidence(text) for column in self.columns for text in column.texts[:200])
        marks = [mark for mark in ".," if found[mark]]
        return marks[0] if len(marks) == 1 else "." if self.separator in (",", "") else None

    def numbers(self, column: Column, strict: bool = False) -> np.ndarray:
        """NaN where a cell is not a number. ``strict`` refuses 1.234 if it could mean two things."""
        shown = Counter(filter(None, map(values.decimal_evidence, column.texts[:5000])))
        decimal = self.given_decimal or (shown.most_common(1)[0][0] if shown else self._usual_decimal)
        if decimal is None and (example := next(filter(values.is_ambiguous, column.texts), None)):
            doubt = (
                f"{self.name}: in the column {quoted(column.name)}, {quoted(example)} could be a decimal or thousands."
            )
            if strict:
                raise InputError(f"{doubt} Give the decimal mark with {option('decimal')}.")
            self.warnings.append(f"{doubt} It was read as a decimal; override with {option('decimal')}.")
            decimal = example[-4]

        def number(text: str) -> float | None:
            """The option ``code`` can make a number of a word, but never another number of a number."""
            found = values.number(text, decimal or ".")
            return values.number(column.meaning(text), ".") if found is None and column.synonyms else found

        return column.mapped(number, float)

    def first_error(self, column: Column) -> str | None:
        """The place and text of a column's first error cell, if it has one."""
        if not any(map(values.is_error, column.texts)):
            return None
        row = int(column.mapped(values.is_error, bool).argmax())
        text = column.text(row)
        what = (
            "a formula that was never calculated" if text == UNCALCULATED else f"the spreadsheet error {quoted(text)}"
        )
        return f"{self.place(row)}, column {quoted(column.name)}: found {what}."

    def counts(self, column: Column, signed: bool = False) -> np.ndarray:
        numbers = self.numbers(column, strict=True)
        counts = checks.counts(np.abs(numbers) if signed else numbers, column.name, self.place, shown=column.text)
        return np.where(numbers < 0, -counts, counts)

    def flags(self, column: Column) -> np.ndarray:
        """A column of yes and no, where a blank is no."""
        if unknown_words := [
            text for text in column.texts if column.flag(text) not in ("0", "1") and not values.is_missing(text)
        ]:
            row = column.first_row(unknown_words[:1])
            raise InputError(
                f"{self.place(row)}: {column.name} is {quoted(unknown_words[0])}, where 1 or 0 is expected. Say what "
                f"{listed(map(quoted, unknown_words))} stands for, as in "
                f"{paired('code', dict.fromkeys(unknown_words[:12], 1))}."
            )
        return column.has_flag("1")

    def covariates(self, columns: Iterable[Column], as_text: Sequence[Column] = ()) -> pd.DataFrame:
        return pd.DataFrame({c.name: self._covariate(c, c in as_text) for c in columns}, range(self.n_rows))

    def _covariate(self, column: Column, is_text: bool) -> Any:
        """Numbers if every cell is one or is missing. Codes such as 007 stay text."""
        if error := self.first_error(column):
            self.warnings.append(
                f"{error} Such cells were taken as missing values. Correct them if a model needs them."
            )
        elif column.original is not None and not is_text:
            return column.original.array
        present = (text for text in column.texts if not values.is_missing(text))
        if (
            not is_text
            and (first := next(present, None))
            and all(values.looks_numeric(x) and not re.match(r"0\d", x) for x in chain([first], present))
        ):
            numbers = self.numbers(column)
            if (np.isnan(numbers) == column.mapped(values.is_missing, bool)).all():
                return numbers
        return column.mapped(lambda text: None if values.is_error(text) else text or None)
