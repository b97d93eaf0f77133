"""What stands beside, below and among a sheet's data, and is none."""

import re
from collections.abc import Callable

import numpy as np

from bayescr.common.errors import listed, quoted
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.words import values
from bayescr.reading.words.names import role_by_name

_LONGEST_SUMMARY = 40
_DITTO = {'"', '""', "''", "”", "〃", "ditto", "Ditto", "do."}


def span_of_data(rows: list[list[str]]) -> slice:
    """The columns of the first rows, without any smaller table beyond an empty column."""
    width = max(map(len, rows))
    is_filled = np.array([[bool(cell.strip()) for cell in row] + [False] * (width - len(row)) for row in rows])
    edges = np.flatnonzero(np.diff(np.pad(is_filled.any(axis=0), 1)))
    blocks = [slice(*pair) for pair in edges.reshape(-1, 2).tolist()]
    heights = [int(is_filled[:, block].any(axis=1).sum()) for block in blocks]

    def is_data(block: slice, height: int) -> bool:
        filled = np.flatnonzero(is_filled[:, block].any(axis=1))
        # A sparse column of notes or deaths has its name in the header, and cells here and there.
        names = [cell for cell in rows[filled[0]][block] if cell.strip()]
        has_fates = any(role_by_name(name) in ("fate", "lost") for name in names)
        is_scattered = filled[-1] - filled[0] >= 2 * height
        return height > 0.7 * max(heights) or (has_fates and (is_scattered or block.stop - block.start == 1))

    kept = [block for block, height in zip(blocks, heights, strict=True) if is_data(block, height)]
    return slice(0 if kept[0] == blocks[0] else kept[0].start, None if kept[-1] == blocks[-1] else kept[-1].stop)


def leave_out_clutter(table: Table) -> None:
    """Rows with nothing in them but NA, the header over again, and a summary under an empty line."""
    named = [column for column in table.columns if column.is_named]
    if len(table.columns) > 2:
        table.leave_out(_everywhere(table.columns, lambda column, text: text.lower() in ("", "na", "n/a")), "empty")
    if len(named) > 1 and not any(values.looks_numeric(column.name) for column in named):
        table.leave_out(_everywhere(named, lambda column, text: text == column.name), "the header again")
    _leave_out_summary(table)
    _leave_out_signature(table)


def _everywhere(columns: list[Column], test: Callable[[Column, str], bool]) -> np.ndarray:
    rows = np.ones(len(columns[0].codes), bool)
    for column in sorted(columns, key=lambda column: len(column.texts)):
        rows &= np.array([test(column, text) for text in column.texts], bool)[column.codes]
        if not rows.any():
            break
    return rows if not rows.all() else ~rows


def _leave_out_summary(table: Table) -> None:
    """It begins with a row of words where the data have numbers or dates."""
    starts = np.flatnonzero(np.diff(table.origin.lines) > 1) + 1
    typed = [column for column in table.columns if column.share(_is_figure) > 0.7] if len(starts) else []
    for start in starts[(table.n_rows - starts <= _LONGEST_SUMMARY) & (2 * starts > table.n_rows)].tolist():
        words = [text for column in table.columns if (text := column.text(start))]
        is_known = any(
            text in map(column.text, range(min(start, 2000)))
            for column in table.columns
            if (text := column.text(start))
        )
        if typed and not is_known and not any(map(_is_figure, words)):
            table.warnings.append(
                f"{table.place(start)}: from {listed(map(quoted, words), 3)} on, the rows were taken as a summary or "
                "notes, and left out. If they are data, remove that row."
            )
            table.leave_out(np.arange(table.n_rows) >= start, "a summary")
            return


def _leave_out_signature(table: Table) -> None:
    """A last row with nothing but a few words, in a column that has no others."""
    filled = [column for column in table.columns if column.text(-1)]
    if not len(filled) == 1 < min(len(table.columns), table.n_rows):
        return
    text = filled[0].text(-1)
    if re.search(r"[a-z]{2} [a-z]", text, re.I) and sum(" " in each for each in filled[0].texts[:2000]) <= 1:
        table.warnings.append(f"{table.place(table.n_rows - 1)}: {quoted(text)} was taken as a remark, and left out.")
        table.leave_out(np.arange(table.n_rows) == table.n_rows - 1, "a remark")


def _is_figure(text: str) -> bool:
    return values.looks_numeric(text) or values.looks_like_date(text)


def fill_down(table: Table) -> None:
    """Dates and places that are written only where they change."""
    for column in filter(_says_when_or_where, table.columns):
        if _DITTO.intersection(column.texts):
            column.rewrite(lambda text: "" if text in _DITTO else text)
    columns = [column for column in table.columns if _says_when_or_where(column) and "" in column.texts]
    filled = {column: column.mapped(bool, bool) for column in columns}
    for column, is_filled in filled.items():
        rows = np.flatnonzero(is_filled)
        if not is_filled[0] or len(rows) > 0.8 * table.n_rows or (len(rows) < 2 and len(columns) < 2):
            continue
        # A site is written again where the date changes.
        is_restated = np.any([other[rows[1:]] for each, other in filled.items() if each is not column], axis=0)
        is_alone = all(other.mean() <= 0.8 for other in filled.values())
        if ((np.diff(column.codes[rows]) == 0) & ~(is_restated & is_alone & (np.diff(rows) > 1))).any():
            continue
        table.warnings.append(
            f"{quoted(column.name)} seems to be written only where it changes, so its {table.n_rows - len(rows):,} "
            "blank cells were filled from above. If some are unknown instead, write NA there."
        )
        column.codes, column.original = column.codes[rows][np.cumsum(is_filled) - 1], None
        column.keep(np.ones(table.n_rows, bool))


def _says_when_or_where(column: Column) -> bool:
    is_of_an_event = re.search(r"recap|recov|resight|retrap|return|dea[dt]|fate|end|last", column.name, re.I)
    return role_by_name(column.name) in ("date", "time", "period", "site") and not is_of_an_event
