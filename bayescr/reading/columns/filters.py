"""The options ``where`` and ``code``."""

import re
from collections.abc import Callable

import numpy as np

from bayescr.common.errors import listed, quoted, unknown
from bayescr.common.wording import option
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.names import describes_an_animal, is_lasting, role_by_name

type Marks = Callable[[], tuple[np.ndarray, np.ndarray]]
"""Gives the number of each row's mark, and the rows in time order."""


def keep_wanted(table: Table, options: Options, about_animals: bool, marks: Marks | None = None) -> None:
    """Apply the conditions on the animals, or the others.

    They come apart because a night on which only shrews were caught is still an occasion for the voles, while a
    night on another plot is none for this one.
    """
    for name, wanted in options.where.items():
        excludes = name.endswith("!") and name not in (column.name for column in table.columns)
        column = table.column(name[:-1] if excludes else name)
        if describes_an_animal(column.name) != about_animals:
            continue
        present = set(map(_comparable, column.texts))
        # A value may itself have a comma in it.
        wanted = [whole] if _comparable(whole := ", ".join(wanted)) in present else wanted
        if absent := [value for value in wanted if _comparable(value) not in present]:
            raise unknown(f"value of {column.name} in the rows that remain:", absent[0], sorted(column.texts[:1000]))
        chosen = set(map(_comparable, wanted))
        others = np.array([(_comparable(text) in chosen) == excludes for text in column.texts])[column.codes]
        if marks and (is_lasting(column.name) or role_by_name(column.name) == "species"):
            others = _by_animal(column, others, *marks())
        table.leave_out(others, f"{column.name} is {'' if excludes else 'not '}{' or '.join(wanted)}")


def _by_animal(column: Column, others: np.ndarray, mark: np.ndarray, in_time: np.ndarray) -> np.ndarray:
    """An animal is kept whole, by its first value: a juvenile grows up. Only a species can differ within a mark."""
    is_given = column.mapped(
        bool if role_by_name(column.name) == "species" else lambda text: not values.is_missing(text), bool
    )
    latest_first, verdict = in_time[is_given[in_time]][::-1], np.zeros(mark.max() + 1, bool)
    verdict[mark] = others
    verdict[mark[latest_first]] = others[latest_first]
    return np.where(is_given & (role_by_name(column.name) == "species"), others, verdict[mark])


def _comparable(text: str) -> str:
    plain = "".join(text.casefold().split())
    return plain.removesuffix(".0") if values.looks_numeric(text) else plain


def apply_codes(table: Table, options: Options) -> None:
    """Columns look a word up only where their role has words, so a code never changes a count or a covariate."""
    for column in table.columns:
        # T and F are true and false only together, since F is also female.
        is_logical = "T" in column.texts[:4] and set(column.texts[:5]) <= {"T", "F", "", "NA"}
        column.synonyms = {"t": "1", "f": "0", **options.code} if is_logical else options.code
    # A single character can be part of a history.
    unused = {word for word in options.code if len(word) > 1}
    for column in table.columns if unused else ():
        unused -= set(map(str.casefold, column.texts))
    # A number that stands for a missing value does so in every column.
    blanks = {w for w, meaning in options.code.items() if values.is_missing(meaning) and re.fullmatch(r"-\d+|9{3,}", w)}
    for column in table.columns:
        if blanks.intersection(column.texts):
            column.rewrite(lambda text: "NA" if text in blanks else text)
    if unused:
        table.warnings.append(
            f"No cell holds {listed(map(quoted, sorted(unused)))}. Check the spelling in {option('code')}."
        )
