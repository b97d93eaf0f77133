"""The tables of a spatial study. Those of secr and DENSITY need no header, and can have a comment on any line."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted
from bayescr.reading.cells import sources
from bayescr.reading.cells.building import table_of_frame, table_of_rows
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.names import simplified

DETECTOR = (
    r"(detector|trap|camera|cam|station|snare|net|site|location|locality|loc|deployment|placename)"
    r"(_?(id|no|nr|num|number|name|code))?|(camera|trap)_?(station|site|trap|location)(_?id)?"
)
SESSION = r"sess(ion)?(_?(id|no|name))?"
_HEADER_LINE = -1

type Positional = Callable[[list[list[str]]], list[str]]
"""The names of a file's columns, from its first rows, where it has no header."""


def table_of(source: Any, options: Options, positional: Positional) -> Table:
    """``source`` is a path or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return table_of_frame(source)
    content, name, notes = sources.content_of(source), Path(source).name, list[str]()
    if sources.is_workbook(content):
        rows, comment = sources.workbook_rows(content, name, options, notes), ""
    else:
        text = sources.decoded(content, name, options.encoding, notes)
        leading = re.match(r"(\s*#[^\n]*\n)*", text)
        comment = (leading[0] if leading else "").strip().rpartition("\n")[2].lstrip("# ")
        # Below the top, a row of CSV that starts with a mark such as #A7, or with #N/A, is no comment.
        text = re.sub(r"[^\r\n]", "", leading[0]) + text[leading.end() :] if leading else text
        text = re.sub(r"(?m)(^|[ \t])#([ \t#].*|$)|^#(?![A-Z/0]+[!?]|N/A)[A-Za-z][^,;\n]*$", "", text)
        rows = sources.text_rows(text, name, options, notes)
    numbered = [(line, _without_slash(row)) for line, row in rows.numbered if "".join(row).strip()]
    top = [row for _, row in numbered[:50]]
    if options.header == 0 or (options.header is None and top and _is_data(top[0])):
        width = max(map(len, top))
        names = _without_slash(re.split(r"[\s,;]+", comment))
        names = names if len(names) == width and _names_places(names) else positional(top)
        names += [f"V{i + 1}" for i in range(width - len(names))]
        numbered, options = [(_HEADER_LINE, names[:width]), *numbered], replace(options, header=_HEADER_LINE)
    return table_of_rows(replace(rows, numbered=iter(numbered)), name, options, notes)


def _without_slash(row: list[str]) -> list[str]:
    """secr puts one before the covariates of a detector."""
    return [cell.lstrip("/") for cell in row if cell.strip() != "/"]


def _is_data(row: list[str]) -> bool:
    """A header can number its columns of effort, but not those of the coordinates."""
    return any(map(values.looks_numeric, row[:4])) and not _names_places(row)


def _names_places(names: list[str]) -> bool:
    return any(re.fullmatch(rf"{DETECTOR}|x|y|occasion|lat(itude)?|easting", simplified(name)) for name in names)


def named(columns: list[Column], pattern: str) -> Column | None:
    """By the first of the pattern's alternatives that any has."""
    found = [column for column in columns if re.fullmatch(pattern, simplified(column.name))]
    return min(found, key=lambda column: bool(re.match("site|loc|place", column.name, re.I)), default=None)


def required(table: Table, pattern: str, what: str, example: str) -> Column:
    if not (column := named(table.columns, pattern)):
        names = listed(quoted(each.name) for each in table.columns)
        raise InputError(f"{table.name}: none of {names} is clearly {what}. Call that column {example}.")
    return column


def complete_numbers(table: Table, column: Column) -> np.ndarray:
    """Coordinates have decimals, and no separators of thousands."""
    table.given_decimal = table.given_decimal or ("," if any("," in text for text in column.texts) else ".")
    numbers = table.numbers(column)
    for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
        raise InputError(f"{table.place(row)}: {column.name} is {quoted(column.text(row))}. Give a number.")
    return numbers


def comparable(name: str) -> str:
    """A spreadsheet drops the zero of 04."""
    return re.sub(r"^0+(?=\d)|\.0$", "", name.casefold().replace(" ", ""))
