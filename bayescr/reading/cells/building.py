"""From numbered rows of text, or a DataFrame, to a `Table`."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import batched, chain, islice

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.origin import Origin
from bayescr.common.wording import option
from bayescr.reading.cells.clutter import span_of_data
from bayescr.reading.cells.column import Column, tidied
from bayescr.reading.cells.header import find_header
from bayescr.reading.cells.sources import Rows, cell_text
from bayescr.reading.cells.table import Table
from bayescr.reading.options import Options
from bayescr.reading.words.names import REPEATED, role_by_name, series_of

_MAX_COLUMNS = 2 * checks.MAX_OCCASIONS
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|totaal|effort|mean|average):?", re.I)


def table_of_frame(frame: pd.DataFrame) -> Table:
    if frame.empty:
        raise InputError("The table has no rows, so there are no capture histories.")
    frame = frame.reset_index(drop=frame.index.names == [None])
    columns = [Column.of(cell_text(name).strip(), column, column) for name, column in frame.items()]
    origin = Origin.in_memory(len(frame))
    return Table("The table", _distinctly_named(columns, "The table"), origin, given_decimal=".")


def table_of_rows(rows: Rows, name: str, options: Options, notes: list[str]) -> Table:
    filled = ((line, row) for line, row in rows.numbered if "".join(row).strip())
    if not (top := list(islice(filled, 200))):
        raise InputError(f"{name} is empty.")
    if max(len(row) for _, row in top) > _MAX_COLUMNS and sum(map(bool, top[-1][1])) > _MAX_COLUMNS:
        raise InputError(f"{name} has over {_MAX_COLUMNS:,} columns, which is the limit. Pool the occasions.")
    warnings: list[str] = []
    if (span := span_of_data([row[:_MAX_COLUMNS] for _, row in top])) != slice(0, None):
        notes.append("A smaller table beyond an empty column was left out. To read it too, delete the empty column.")
        filled = ((line, row[span]) for line, row in filled if "".join(row[span]).strip())
        top = [(line, row[span]) for line, row in top if "".join(row[span]).strip()]
    names, body = _names_and_body(_uncommented(top, rows.separator), name, options, notes, warnings)
    tidy = [[tidied(cell) for cell in row[:_MAX_COLUMNS]] for _, row in body if not _is_comment(row)]
    # R writes row names without a name for their column.
    if names and rows.separator in ("\t", " ") and all(len(row) == len(names) + 1 and row[-1] for row in tidy):
        names = ["", *names]
    width = max(map(len, [names, *tidy]))
    lines, cells, comments = _transposed(chain(body, filled), width, len(names) or width, name)
    left_out = {"comments": comments} if comments else {}
    if len(lines) > 1 and any(_TOTAL.fullmatch(column[-1].strip()) for column in cells):
        warnings.append(f"{name}, line {lines.pop()} was taken as a row of totals or the like, and left out.")
        left_out["totals"] = 1
    if not lines:
        raise InputError(f"{name} has column names but no rows, so there are no capture histories.")
    columns = _columns(names, cells, len(lines))
    if rows.hides_errors and any("" in column.texts for column in columns):
        warnings.append(
            f"{name} has blank cells, and in this format they cannot be told from errors such as #REF!. Check "
            "that it has none, or save it as xlsx or CSV."
        )
    return Table(
        name,
        _distinctly_named(columns, name),
        Origin(name, np.array(lines)),
        separator=rows.separator,
        given_decimal=options.decimal,
        has_gaps=lines[-1] - lines[0] >= len(lines) + comments,
        notes=notes,
        warnings=warnings,
        left_out=left_out,
    )


def _is_comment(row: list[str]) -> bool:
    """A line that starts with # and a space. A mark such as #12, or an error such as #REF!, is none."""
    return row[0].startswith("# ") or (row[0] == "#" and len(row) > 1 and bool(row[1]) and not row[1][0].isdigit())


def _uncommented(top: list[tuple[int, list[str]]], separator: str) -> list[tuple[int, list[str]]]:
    """Programs such as secr write the header as the last comment above the data."""
    leading = next((i for i, (_, row) in enumerate(top) if not row[0].lstrip().startswith("#")), 0)
    if not leading:
        return top
    (line, row), width = top[leading - 1], len(top[leading][1])
    first = row[0].lstrip("# ")
    if first and row[0].lstrip("#") == first and role_by_name(first) is None:
        return top  # such as #caught
    names = [first, *row[1:]] if first else row[1:] if len(row) > width or separator == " " else row
    if len(names) != width and not any(map(role_by_name, names)):
        return top
    # The comments before it are no titles to choose among.
    return [(line, names), *top[leading:]] if len(names) == width else top


def _names_and_body(
    top: list[tuple[int, list[str]]], name: str, options: Options, notes: list[str], warnings: list[str]
) -> tuple[list[str], list[tuple[int, list[str]]]]:
    tidy = [[tidied(cell) for cell in row[:_MAX_COLUMNS]] for _, row in top]
    if options.header is None:
        header, first = find_header(tidy)
    else:
        header = next((i for i, (line, _) in enumerate(top) if line == options.header), None)
        first = 0 if header is None else header + 1
        if header is None and options.header:
            raise InputError(f"{name} has no column names on line {options.header}. Correct {option('header')}.")
    if titles := [line for line, _ in top[: first if header is None else header]]:
        notes.append(f"Line {listed(titles)} was taken as a title, and skipped. Override with {option('header')}.")
    if header is not None and first > header + 1:
        warnings.append(
            f"{name}, line {top[header + 1][0]} was taken as units, and skipped. To read it as data, give "
            f"{option('header', top[header][0])}."
        )
    return [] if header is None else tidy[header], top[first:]


def _columns(names: list[str], cells: list[list[str]], n_rows: int) -> list[Column]:
    columns = []
    for j in range(len(cells)):
        title = names[j] if j < len(names) else ""
        columns.append(Column.of(title or f"column {j + 1}", np.array(cells[j][:n_rows], object)))
        columns[-1].is_named, cells[j] = bool(title), []
    # An empty column between others may be an occasion without captures.
    while columns and not columns[-1].is_named and columns[-1].is_blank:
        columns.pop()
    while columns and not columns[0].is_named and columns[0].is_blank:
        columns.pop(0)
    return columns


def _transposed(
    rows: Iterable[tuple[int, list[str]]], width: int, named: int, name: str
) -> tuple[list[int], list[list[str]], int]:
    """The rows' lines, the columns' cells, and the number of comments among them."""
    lines: list[int] = []
    columns: list[list[str]] = [[] for _ in range(width)]
    comments = 0
    for batch in batched(rows, 500):
        kept = []
        for line, row in batch:
            if row[0][:1] == "#" and _is_comment(row):
                comments += 1
                continue
            if len(row) > named and "".join(row[named:]).strip():
                raise InputError(
                    f"{name}, line {line} has {len(row)} cells for {named} columns. Quote any text that holds the "
                    "separator, and give every column a name."
                )
            kept.append(row if len(row) == width else (row + [""] * width)[:width])
            lines.append(line)
        # Equal texts share one object, which keeps a long log small.
        for column, cells in zip(columns, zip(*kept, strict=True), strict=False):
            shared: dict[str, str] = {}
            column.extend(map(shared.setdefault, cells, cells))
    return lines, columns, comments


def _distinctly_named(columns: list[Column], name: str) -> list[Column]:
    if not columns:
        raise InputError(f"{name} is empty.")
    for number, column in enumerate(occasions := [each for each in columns if each.name == "H:"], 1):
        column.name += str(number) if len(occasions) > 1 else ""  # E-SURGE lets them go unnamed
    # The months of one year after another.
    counts = Counter(column.name for column in columns)
    if any(count > 1 and series_of(title) == "#" for title, count in counts.items()):
        for number, column in enumerate([each for each in columns if series_of(each.name) == "#"], 1):
            column.name += f"{REPEATED}{number}"
    for title, count in Counter(column.name for column in columns).most_common(1):
        if count > 1:
            raise InputError(
                f"{name} has {count} columns named {quoted(title)}. Rename them, or correct {option('header')}."
            )
    return columns
