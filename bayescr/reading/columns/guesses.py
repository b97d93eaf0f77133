"""What a column's values and neighbours suggest about it."""

import re
from collections import defaultdict

import numpy as np

from bayescr.reading.cells.column import Column
from bayescr.reading.words import values
from bayescr.reading.words.names import series_of

_WHOLE = re.compile(r"\d+([.,]00?)?")


def is_binary(column: Column, least: float = 0.5) -> bool:
    """Mostly 0 and 1, so that a typing error is reported instead of turning an occasion into a covariate."""
    return column.share(lambda text: column.flag(text) in ("0", "1", ".")) >= least and not is_history(column)


def is_yes_or_no(column: Column) -> bool:
    """Nothing but 0, 1 and missing values."""
    present = (text for text in column.texts if not values.is_missing(text))
    return all(column.flag(text) in ("0", "1") for text in present) and not is_empty(column)


def is_empty(column: Column) -> bool:
    return all(map(values.is_missing, column.texts))


def is_whole(column: Column, least: float = 0.9) -> bool:
    """Counts, as far as it is filled in."""
    share = column.share(
        lambda text: values.is_missing(text) or _WHOLE.fullmatch(column.meaning(text)) or _WHOLE.fullmatch(text)
    )
    return share > least and not is_empty(column)


def counts_up(column: Column) -> bool:
    """1, 2, 3 and so on, perhaps over again."""
    if not 3 <= len(column.texts) <= 1000 or not all(map(_WHOLE.fullmatch, column.texts)):
        return False
    numbers = column.mapped(lambda text: float(text.replace(",", ".")), float)
    return bool(numbers[0] == 1 and ((np.diff(numbers) == 1) | (numbers[1:] == 1)).all())


def is_text(column: Column) -> bool:
    return column.share(lambda text: values.is_missing(text) or values.looks_numeric(text)) < 0.5 and not is_empty(
        column
    )


def is_history(column: Column) -> bool:
    is_long = (
        column.share(lambda text: len(column.flag(text)) > 1 and not (values.is_missing(text) or text.isalpha())) > 0.3
    )
    return is_long and column.share(lambda text: re.fullmatch(r"[01. ]+", text)) >= 0.6


def is_dated(column: Column) -> bool:
    return column.share(values.looks_like_date) > 0.8


def is_time_of_day(column: Column) -> bool:
    return column.share(lambda text: re.match(r"\d{1,2}[:h]\d\d", text)) > 0.5


def repeats(column: Column) -> bool:
    return len(column.texts) < len(column.codes)


def varies(column: Column) -> bool:
    return len(column.texts) > 1


def series(columns: list[Column]) -> dict[str, list[Column]]:
    """The sets of two or more columns that are named alike, such as y1..y6."""
    found: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        if column.is_named and (stem := series_of(column.name)):
            found[stem].append(column)
    return {stem: members for stem, members in found.items() if len(members) > 1}


def series_of_flags(columns: list[Column]) -> list[list[Column]]:
    found = []
    for members in series(columns).values():
        flags = sum(is_binary(column) or is_yes_or_no(column) for column in members)
        if flags and 2 * flags >= sum(not is_empty(column) for column in members):
            found.append(members)
    return found


def series_of_codes(columns: list[Column]) -> list[list[Column]]:
    """Columns named alike that share a few short codes, with 0 or a blank among them, or that share two words."""
    found = []
    for members in series(columns).values():
        codes = {text for column in members for text in column.texts[:30]}
        are_states = (
            bool(codes & {"0", ""}) and 2 < len(codes) <= 31 and all(len(code) <= 2 or code.isalpha() for code in codes)
        )
        are_words = len(codes) == 2 and not any(map(values.looks_numeric, codes))
        if len(members) > 2 and (are_states or are_words):
            found.append(members)
    return found
