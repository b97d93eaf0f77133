"""Warnings that the marks of a log may not be one to an animal."""

import re
from functools import partial

import numpy as np
import pandas as pd

from bayescr.common.errors import listed, quoted
from bayescr.common.wording import column_role, column_roles, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.words.fates import is_no_mark
from bayescr.reading.words.names import may_be, role_by_name, simplified

_MOST_WORDS = 10
_DIGIT = re.compile(r"\d")


def warn_of_marks(roles: Roles, number: np.ndarray, marks: list[str], moment: np.ndarray, n_occasions: int) -> None:
    """``number`` and ``moment`` give each row's animal and time."""
    animal = roles.required("animal")
    doubts = [_of_catch_all(number, marks, n_occasions) or _of_words(animal), _of_restarts(number, marks, moment)]
    for column in roles.guessed("covariate"):
        doubts += [_of_further_part(animal, column, number, moment), _of_sex(column, number, marks)]
        if not roles["previous_mark"]:
            doubts.append(_of_replacements(animal, column))
    roles.table.warnings.extend(filter(None, doubts))


def _of_catch_all(number: np.ndarray, marks: list[str], n_occasions: int) -> str | None:
    """A word for "no mark" that the reader does not know would make one animal with far too many rows."""
    rows = np.bincount(number)
    if len(rows) < 2:
        return None
    second, top = np.argpartition(rows, -2)[-2:]
    is_nines = len(marks[top]) > 2 and not marks[top].strip("9") and rows[top] > 1
    if not is_nines and rows[top] <= max(3 * rows[second], n_occasions):
        return None
    return (
        f"The mark {quoted(marks[top])} has {rows[top]:,} rows, and no other has over {rows[second]:,}. If it "
        f"stands for no mark, give {paired('code', {marks[top]: 'NA'})}."
    )


def _of_restarts(number: np.ndarray, marks: list[str], moment: np.ndarray) -> str | None:
    """Numbers from 1 with none missing, every time, are hardly the same animals."""
    if "1" not in marks[:1000] or len(marks) > 100_000 or not all(map(str.isdecimal, marks)):
        return None
    times = pd.Series(np.array(marks, float)[number]).groupby(moment).agg(["nunique", "max"])
    if (
        len(times) < 2
        or (times["nunique"] != times["max"]).any()
        or times["max"].min() < 5
        or times["max"].nunique() == 1
    ):
        return None
    return (
        "At every time the marks run from 1 with none missing, and each was taken as one animal throughout. If the "
        "numbers start again, give each animal a mark of its own."
    )


def _of_words(animal: Column) -> str | None:
    """A few words among numbered marks, as in ``calf``."""
    codes = [code for code, text in enumerate(animal.texts) if text and not _DIGIT.search(text)]
    rows = np.bincount(animal.codes)
    words = [animal.texts[code] for code in codes if rows[code] > 1 and animal.meaning(animal.texts[code]) != "mark"]
    if not words or len(codes) > _MOST_WORDS or 2 * len(codes) >= len(animal.texts):
        return None
    return (
        f"Unlike the other marks, {listed(map(quoted, words))} has no number, and its rows were taken as one animal. "
        f"If it stands for no mark, give {paired('code', dict.fromkeys(words, 'NA'))}; if it is real, "
        f"{paired('code', dict.fromkeys(words, 'mark'))}."
    )


def _of_further_part(animal: Column, column: Column, number: np.ndarray, moment: np.ndarray) -> str | None:
    """A prefix that differs within a mark, or a mark at two sites at once, suggests that numbers were reused."""
    is_site = role_by_name(column.name) == "site"
    if not (is_site or may_be(column.name, "part_of_mark")) or not guesses.varies(column):
        return None
    rows = pd.DataFrame({"animal": number, "moment": moment if is_site else 0, "part": column.codes})
    distinct = rows[column.mapped(bool, bool)].drop_duplicates()
    shared = distinct.animal[distinct.duplicated(["animal", "moment"])].nunique()
    if shared <= (0.1 * (number.max() + 1) if is_site else 0):
        return None
    return (
        f"{shared:,} mark(s) have more than one {column.name}{' at one time' if is_site else ''}, and each was taken "
        f"as one animal. If it takes both columns to name an animal, give "
        f"{column_roles({column.name: 'animal', animal.name: 'animal'})}; if not, "
        f"{column_role(column.name, 'covariate')}."
    )


def _of_sex(column: Column, number: np.ndarray, marks: list[str]) -> str | None:
    """The odd animal is sexed wrongly. Many suggest that marks are shared."""
    if simplified(column.name) not in ("sex", "gender"):
        return None
    females, males = (
        np.bincount(number, column.mapped(partial(_is_one_of, words), bool))
        for words in (("f", "female"), ("m", "male"))
    )
    changed = np.flatnonzero((females > 0) & (males > 0))
    if len(changed) < max(3, 0.2 * (females + males > 1).sum()):
        return None
    return (
        f"{len(changed):,} marks are on both a male and a female, such as {quoted(marks[changed[0]])}, and each was "
        f"taken as one animal. Check that marks were not used again. If the sex is hard to tell, give "
        f"{column_role(column.name, 'covariate')}."
    )


def _is_one_of(words: tuple[str, ...], text: str) -> bool:
    return text.casefold() in words


def _of_replacements(animal: Column, column: Column) -> str | None:
    """A column that is mostly empty, and otherwise holds other rows' marks."""
    if not may_be(column.name, "previous_mark") or guesses.is_yes_or_no(column):
        return None
    is_filled = column.mapped(lambda text: text != "0" and not is_no_mark(text), bool)
    others = set(column.mapped()[is_filled & (column.mapped() != animal.mapped())])
    known = others.intersection(animal.texts)
    if not known or 2 * len(known) < len(others) or is_filled.mean() > 0.5:
        return None
    return (
        f"{quoted(column.name)} holds marks, such as {quoted(min(known))}, that were taken as other animals. If one "
        f"mark replaced the other, give {column_role(column.name, 'previous_mark')}; if not, "
        f"{column_role(column.name, 'covariate')}."
    )
