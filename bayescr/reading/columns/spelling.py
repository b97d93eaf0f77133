"""Marks that are nearly the same, or only partly read."""

import re
import string
from collections import defaultdict

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.words.fates import is_no_mark

_UNREAD = re.compile(r"[?*]")
# Cyrillic and Greek letters that look Latin.
_PLAIN = str.maketrans("авекмнорстхαβεκμνορτχ", "abekmhopctxabekmnoptx", string.punctuation + " –—’")
_MOST_SHOWN = 8


def _keys(texts: list[str]) -> list[str]:
    """Without case, punctuation and leading zeros, and with 0 for an O beside a digit. One text is faster than many."""
    joined = "\0" + "\0".join(texts).casefold() + "\0"
    joined = re.sub(r"(?<=\w) ?\([a-z ]{3,}\)(?=\0)", "", joined) if "(" in joined else joined
    joined = joined.replace(".0\0", "\0").translate(_PLAIN)
    joined = re.sub(r"o(?:(?=\d)|(?<=\do))", "0", joined) if "o" in joined else joined
    return re.sub(r"(?<!\d)0+(?=\d)", "", joined).split("\0")[1:-1]


def _alike(column: Column) -> list[list[str]]:
    """Each set of marks that may be one, with the commonest first."""
    keys = pd.Series(_keys(column.texts))
    rows, sets = np.bincount(column.codes), defaultdict(list)
    for code in sorted(np.flatnonzero(keys.duplicated(keep=False)), key=lambda code: -rows[code]):
        text = column.texts[code]
        if not (is_no_mark(text) or _UNREAD.search(text) or column.meaning(text) == "mark"):
            sets[keys[code]].append(text)
    return [texts for texts in sets.values() if len(texts) > 1 and not _are_clips(texts)]


def _are_clips(texts: list[str]) -> bool:
    """1-12 and 11-2 are different toes, and R-GB and RG-B different legs."""
    parts = [tuple(each.lstrip("0") for each in re.findall(r"[^\W_]+", text.casefold())) for text in texts]
    return len(set(parts)) == len(texts) and len(set(map(len, parts))) == 1 < len(parts[0])


def doubt_of_spelling(column: Column, has_remedy: bool = False) -> str | None:
    if not (sets := _alike(column)):
        return None
    pairs = listed((" and ".join(map(quoted, texts)) for texts in sets), 3)
    doubt = f"{pairs} were taken as different animals."
    if not has_remedy:
        return doubt
    odd = {text: texts[0] for texts in sets[:_MOST_SHOWN] for text in texts[1:]}
    more = " and so on, or spell them alike" * (len(sets) > _MOST_SHOWN)
    return (
        f"{doubt} If they are one, give {paired('code', odd)}{more}; if they differ, "
        f"{paired('code', dict.fromkeys(odd, 'mark'))}."
    )


def respell(table: Table, column: Column) -> None:
    """Apply the option ``code`` where it names another mark. A short code, such as 2=1, is meant for another column."""
    for text in [each for each in column.texts if "e+" in each.casefold()] if "+" in "".join(column.texts) else ():
        if re.fullmatch(r"\d[.,]\d+e\+\d+", text.casefold()):
            raise InputError(
                f"{table.place(column.first_row([text]))}: {column.name} is {quoted(text)}. A spreadsheet has cut a "
                "long number: format the column as text."
            )
    if not column.synonyms:
        return
    known = set(column.texts)

    def spelled(text: str) -> str:
        meant = column.meaning(text)
        is_mark = meant != text and meant in known and not is_no_mark(meant)
        return (
            meant
            if is_mark and (len(text) > 2 or _UNREAD.search(text) or len(set(_keys([text, meant]))) == 1)
            else text
        )

    column.rewrite(spelled)


def leave_out_partly_read(table: Table, column: Column) -> None:
    """A ? or * stands for what could not be read, unless most marks have one."""
    joined = "\n".join(column.texts)
    # Among digits, an x or _ that hardly any mark has is the same as a ?.
    seldom = re.findall(r"(?m)^.*\d[x_]\d.*$", joined) if "x" in joined or "_" in joined else []
    seldom = seldom if len(seldom) <= len(column.texts) / 20 else []
    unread = re.findall(r"(?m)^.*[?*].*$", joined) if _UNREAD.search(joined) else []
    partial = [text for text in dict.fromkeys([*unread, *seldom]) if column.meaning(text) != "mark"]
    if not partial or 2 * len(partial) > len(column.texts):
        return
    whole = "\n".join(set(column.texts).difference(partial))
    matches = {text: re.findall(f"(?m)^{_pattern(text)}$", whole) for text in partial[:_MOST_SHOWN]}
    sure = {text: found[0] for text, found in matches.items() if len(found) == 1}
    rows = column.mapped(set(partial).__contains__, bool)
    table.warnings.append(
        f"{rows.sum():,} row(s) have a mark that is only partly read, and were left out: "
        f"{listed(map(quoted, partial))}, first at {table.place(int(rows.argmax()))}. "
        + (f"To use those that match one animal, give {paired('code', sure)}. " if sure else "")
        + f"If such a mark is whole, give {paired('code', {partial[0]: 'mark'})}."
    )
    table.leave_out(rows, "partly read")


def _pattern(text: str) -> str:
    """A last ? may only express doubt."""
    pattern = ".".join(map(re.escape, re.split(r"[?*]|(?<=\d)[x_](?=\d)", text)))
    return pattern + "?" * text.endswith("?")
