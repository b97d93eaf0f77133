"""Each occasion's releases, by the occasion of their next capture (an m-array) or the interval of their recovery."""

import re

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError
from bayescr.common.wording import option
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.found import Found
from bayescr.reading.layouts.recovery_matrix import as_histories, cells_of_row
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.names import may_be, simplified

_NEVER = r"(never|not|un)(_?(seen|recaptured|recap|caught|recovered|found|reported))?(_again)?"
_RELEASED = r"r|r_?i|rel|((n|no|num|number|total)_?)?(ringed|banded|marked|tagged)"
_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d(?!\d)")


def _cells(roles: Roles, columns: list[Column]) -> np.ndarray:
    return np.nan_to_num(np.column_stack([roles.table.numbers(column) for column in columns]))


def _triangle(roles: Roles) -> list[Column]:
    """Columns named alike, one at least for each row, with nothing below the diagonal."""
    n_rows = roles.table.n_rows
    for columns in guesses.series(roles.free).values() if 2 <= n_rows <= checks.MAX_OCCASIONS else ():
        if len(columns) >= n_rows and all(guesses.is_whole(column) or guesses.is_empty(column) for column in columns):
            cells = _cells(roles, columns)
            is_plain = len(columns) == n_rows > 3 and cells.max() > 1
            if not np.tril(cells, -1).any() and (is_plain or _releases(roles, columns) or _never(roles)):
                return columns
    return []


def _releases(roles: Roles, triangle: list[Column]) -> list[Column]:
    """A total is the number released only if it exceeds its row."""
    counts = [c for c in roles.free if guesses.is_whole(c) and not guesses.is_yes_or_no(c) and c not in triangle]
    named = [c for c in counts if may_be(c.name, "released") or re.fullmatch(_RELEASED, simplified(c.name))]
    totals = [
        column
        for column in counts
        if simplified(column.name) in ("total", "n")
        and (roles.table.numbers(column) > _cells(roles, triangle).sum(axis=1)).all()
    ]
    return roles["released"] or named or totals


def _never(roles: Roles) -> list[Column]:
    return [c for c in roles.free if re.fullmatch(_NEVER, simplified(c.name)) and not guesses.is_yes_or_no(c)][:1]


def _years(texts: list[str]) -> np.ndarray | None:
    """One after another, as in 2016 or 2016/17."""
    found = [_YEAR.search(text) for text in texts]
    years = np.array([int(year[0]) for year in found if year])
    return years if all(found) and (np.diff(years) == 1).all() else None


def _lag(roles: Roles, triangle: list[Column]) -> int | None:
    """The years from the first row to the first column."""
    across = _years([column.name for column in triangle])
    down = [_years(column.mapped().tolist()) for column in roles.free if column not in triangle]
    return next((int(across[0] - years[0]) for years in down if years is not None and across is not None), None)


def _is_named(roles: Roles, pattern: str) -> bool:
    return any(re.search(pattern, column.name, re.I) for column in roles.free)


def _has_diagonal(roles: Roles, triangle: list[Column]) -> bool:
    return bool(np.diag(_cells(roles, triangle)).any())


def is_recovery_array(roles: Roles) -> bool:
    """Nobody is recaptured in the year of release, and recaptures end with the releases."""
    if roles.named("animal") or roles.named("site") or not (triangle := _triangle(roles)):
        return False
    is_shaped = _lag(roles, triangle) == 0 or len(triangle) > roles.table.n_rows
    return (is_shaped and _has_diagonal(roles, triangle)) or _is_named(roles, "recov|dead|shot|harvest")


def is_m_array(roles: Roles) -> bool:
    if roles.named("animal") or roles.named("site") or not (triangle := _triangle(roles)):
        return False
    is_plain = _lag(roles, triangle) == 1 or _is_named(roles, "recap|resight|retrap|seen")
    return len(triangle) <= roles.table.n_rows + 1 and (is_plain or not is_recovery_array(roles))


def _read(roles: Roles, kind: str) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The numbers released, the triangle, and the years of its columns."""
    table = roles.table
    if not (triangle := _triangle(roles)):
        raise InputError(
            f"{table.name} is not {kind}, which has a column released, and columns named alike with nothing below "
            f"their diagonal. Correct it, or drop {option('layout')}."
        )
    never = _never(roles)
    roles.take("released", _releases(roles, triangle)[:1])
    roles.add("recaptures", triangle)
    roles.add("ignore", roles.free)
    roles.finish()
    if not (roles["released"] or never):
        raise InputError(f"{table.name} is {kind} without the numbers released. Add them as the column released.")
    for column in triangle:
        column.texts = ["0" if values.is_missing(text) else text for text in column.texts]
    cells = np.column_stack([table.counts(column) for column in triangle])
    totals = [table.counts(column) + cells.sum(axis=1) for column in never]
    released = table.counts(roles["released"][0]) if roles["released"] else totals[0]
    for row in np.flatnonzero(released != totals[0]).tolist() if totals else ():
        raise InputError(
            f"{table.place(row)}: the row adds up to {totals[0][row]:,}, but {released[row]:,} were released. Correct "
            "it."
        )
    return released, cells, _years([column.name for column in triangle])


def read_m_array(roles: Roles, options: Options) -> Found:
    triangle = _triangle(roles)
    is_wide = len(triangle) > roles.table.n_rows
    has_own_column = triangle and (is_wide or _lag(roles, triangle) == 0) and not _has_diagonal(roles, triangle)
    released, cells, years = _read(roles, "an m-array")
    if has_own_column:  # the first occasion has a column, and the last perhaps a row, with nothing in them
        n = cells.shape[1] - 1
        released, cells, years = released[:n], cells[:n, 1:], None if years is None else years[1:]
    if cells.shape[1] > len(cells):
        raise InputError(
            f"{roles.table.name} has more columns than an m-array of {len(cells)} rows. Add rows with no releases; or, "
            f"if it counts animals found dead, give {option('layout', 'recovery-array')}."
        )
    checks.triangle(released, cells, roles.table.place)
    labels = None if years is None else [int(years[0]) - 1, *years.tolist()]
    return Found("m-array", {"released": released, "recaptured": cells, "labels": labels})


def read_recovery_array(roles: Roles, options: Options) -> Found:
    table, lag = roles.table, _lag(roles, triangle) if (triangle := _triangle(roles)) else None
    released, counts, years = _read(roles, "a recovery array")
    cells = [
        (0, *cell)
        for row, line in enumerate(table.origin.lines.tolist())
        for cell in cells_of_row(line, row, released[row], counts[row, row:], table.place(row))
    ]
    table.notes.append(
        "The table counts animals found dead, for the model recoveries. If they were caught alive, give "
        f"{option('layout', 'm-array')}."
    )
    labels = None if years is None else (years - (lag or 0)).tolist()
    return as_histories(cells, table.origin.file).found((), "", {"labels": labels})
