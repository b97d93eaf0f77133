"""Which animal each row of a log is: rows without a mark, replaced marks, and marks that two species share."""

import re

import numpy as np
import pandas as pd
from scipy import sparse

from bayescr.common.errors import listed, quoted
from bayescr.common.wording import column_role, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns.roles import Roles
from bayescr.reading.columns.spelling import doubt_of_spelling, leave_out_partly_read, respell
from bayescr.reading.words import values
from bayescr.reading.words.fates import is_no_mark, is_no_sample
from bayescr.reading.words.names import role_by_name

_FEW_ROWS = 6


def leave_out_unsampled(roles: Roles) -> None:
    """A row without a mark shows that somebody sampled, unless it says that the trap was not set."""
    for column in roles["covariate"] + roles["fate"]:
        if len(column.texts) <= 100 and any(map(is_no_sample, column.texts)):
            has_no_mark = roles.required("animal").mapped(is_no_mark, bool)
            roles.table.leave_out(has_no_mark & column.mapped(is_no_sample, bool), "nobody sampled")


def leave_out_unmarked(roles: Roles) -> None:
    table, animal = roles.table, roles.required("animal")
    respell(table, animal)
    is_unmarked = are_no_marks(table, animal)
    rows = is_unmarked[animal.codes]
    if previous := roles.one("previous_mark"):
        rows &= are_no_marks(table, previous)[previous.codes]
    if rows.any():
        texts = [animal.texts[code] for code in np.unique(animal.codes[rows])]
        shown = listed(quoted(text) if text else "blank" for text in texts)
        message = (
            f"{rows.sum():,} row(s) have no mark and were left out: {animal.name} is {shown}, first at "
            f"{table.place(int(rows.argmax()))}. N then counts only the kind of animal that gets a mark."
        )
        if word := next(filter(None, texts), None):
            message += f" If {quoted(word)} is a real mark, give {paired('code', {word: 'mark'})}."
        table.warnings.append(message)
        table.leave_out(rows, "no mark")
    leave_out_partly_read(table, animal)


def are_no_marks(table: Table, column: Column) -> np.ndarray:
    """For each of the column's texts."""

    are_letters = column.share(lambda text: len(text) == 2 and text.isalpha() and not is_no_mark(text)) > 0.4

    def is_none(text: str) -> bool:
        # A code for something else, such as 2=1 for counts, says nothing about marks.
        meaning = column.meaning(text)
        if are_letters and text.isalpha() and len(text) == 2 and text.upper() != "NA" and meaning == text:
            return False  # a ring NO among NM and NP
        return meaning.casefold() != "mark" and (is_no_mark(meaning) or is_no_mark(text))

    flags = np.array([is_none(text) for text in column.texts], bool)
    rows = np.bincount(column.codes)
    for code, text in enumerate(column.texts):
        if (
            text[:1] == "0"
            and re.fullmatch(r"0+(\.0)?", text)
            and column.meaning(text).casefold() != "mark"
            and not flags[code]
        ):
            flags[code] = _zero_is_no_mark(column, code, rows, flags)
            if not flags[code] and rows[code] > 1:
                table.warnings.append(
                    f"The mark {quoted(text)} was taken as one animal, since the others are numbered from 1. If it "
                    f"stands for no mark, give {paired('code', {text: 'NA'})}; if it is real, "
                    f"{paired('code', {text: 'mark'})}."
                )
    return flags


def _zero_is_no_mark(column: Column, code: int, rows: np.ndarray, is_none: np.ndarray) -> bool:
    """0 is an animal only where marks count up from it, and it has no more rows than an animal might."""
    others = [text for text, none in zip(column.texts, is_none, strict=True) if not none]
    counts_up = any(text.lstrip("0") in ("1", "1.0") for text in others) and column.share(values.looks_numeric) > 0.5
    most = max(np.delete(np.where(is_none, 0, rows), code).max(initial=0), _FEW_ROWS)
    # Somebody who writes 000 beside 001 is more likely numbering animals.
    is_padded = column.texts[code].startswith("00")
    has_other_sentinel = any(text.startswith("-") for text, none in zip(column.texts, is_none, strict=True) if none)
    return not counts_up or rows[code] > (2 * most if is_padded else most) or has_other_sentinel


def identities(roles: Roles) -> tuple[np.ndarray, list[str]]:
    """The number of each row's animal, and the animals' marks."""
    table, animal = roles.table, roles.required("animal")
    table.warnings += filter(None, [doubt_of_spelling(animal, has_remedy=True)])
    number, marks = animal.codes, animal.texts
    if previous := roles.one("previous_mark"):
        number, marks = _through_replacements(table, animal, previous)
    for species in roles["species"] or [c for c in roles["covariate"] if role_by_name(c.name) == "species"][:1]:
        number, marks = _apart_by_species(table, species, number, marks)
    return number, marks


def _through_replacements(table: Table, animal: Column, previous: Column) -> tuple[np.ndarray, list[str]]:
    """Marks that replaced each other, through any number of steps, are one animal under its first mark."""
    from scipy.sparse.csgraph import connected_components

    codes, marks = pd.factorize(np.array([*animal.texts, *previous.texts], object))
    new, old = codes[animal.codes], codes[len(animal.texts) + previous.codes]
    has_new, has_old = (~are_no_marks(table, column)[column.codes] for column in (animal, previous))
    new = np.where(has_new, new, old)
    links = np.unique(np.column_stack([old, new])[has_old & (old != new)], axis=0)
    for side, fault in ((0, "was replaced by"), (1, "replaced")):
        repeated = np.flatnonzero(np.bincount(links[:, side]) > 1)
        if len(repeated):
            others = marks[links[links[:, side] == repeated[0], 1 - side]]
            table.warnings.append(
                f"The mark {quoted(marks[repeated[0]])} {fault} {' and '.join(map(quoted, others))}, so all these "
                "were taken as one animal. Check those rows."
            )
    graph = sparse.coo_array((np.ones(len(links)), links.T), (len(marks), len(marks)))
    component = connected_components(graph, directed=False)[1]
    first_mark = dict(zip(component[::-1], marks[::-1], strict=True))
    first_mark |= {component[code]: marks[code] for code in np.setdiff1d(links[:, 0], links[:, 1])}
    number, used = pd.factorize(component[new])
    table.notes.append(f"{len(links):,} replaced mark(s) were followed, and each animal keeps its first.")
    return number, [first_mark[each] for each in used]


def _apart_by_species(
    table: Table, species: Column, number: np.ndarray, marks: list[str]
) -> tuple[np.ndarray, list[str]]:
    """A row without a species belongs to the first that its mark has."""
    in_any_case = pd.factorize(np.array([text.casefold() for text in species.texts], object))[0]
    kind = pd.Series(np.where(species.mapped(bool, bool), in_any_case[species.codes], np.nan))
    kind = kind.fillna(kind.groupby(number).transform("first")).fillna(-1).to_numpy(int)
    apart, pairs = pd.factorize(number.astype(np.int64) * (len(species.texts) + 1) + kind + 1)
    owners = pairs // (len(species.texts) + 1)
    if len(shared := np.flatnonzero(np.bincount(owners) > 1)):
        table.warnings.append(
            f"The mark {listed(quoted(marks[each]) for each in shared)} is on more than one species, and was taken as "
            "one animal of each. If the species is mistaken, correct it, or give "
            f"{column_role(species.name, 'ignore')}."
        )
    return apart, [marks[owner] for owner in owners]
