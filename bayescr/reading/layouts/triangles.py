"""Each occasion's releases, by the occasion of their next capture (an m-array) or the interval of their recovery."""

import re
from dataclasses import replace

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError
from bayescr.common.wording import option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.filters import keep_wanted
from bayescr.reading.columns.roles import Roles
from bayescr.reading.found import Found
from bayescr.reading.layouts.recovery_matrix import as_histories, cells_of_row
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.names import may_be, role_by_name, simplified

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
    """Rising, as in 2016 or 2016/17."""
    found = [_YEAR.search(text) for text in texts]
    years = np.array([int(year[0]) for year in found if year])
    return years if all(found) and (np.diff(years) > 0).all() else None


def _dated(roles: Roles, triangle: list[Column]) -> tuple[np.ndarray, np.ndarray] | None:
    """The years of the rows, and those of the columns."""
    across = _years([column.name for column in triangle])
    named = sorted((c for c in roles.table.columns if c not in triangle), key=lambda c: role_by_name(c.name) != "time")
    down = next((years for column in named if (years := _years(column.mapped().tolist())) is not None), None)
    return None if down is None or across is None or abs(down[0] - across[0]) > len(across) else (down, across)


def _counts_own_year(roles: Roles, triangle: list[Column]) -> bool | None:
    """Whether any animal comes back in the year of its release; None without years."""
    if not (dated := _dated(roles, triangle)):
        return None
    return bool(_cells(roles, triangle)[dated[0][:, None] == dated[1]].any())


def _is_named(roles: Roles, pattern: str) -> bool:
    return any(re.search(pattern, column.name, re.I) for column in roles.free)


def is_recovery_array(roles: Roles) -> bool:
    """Nobody is recaptured in the year of release, and recaptures end with the releases."""
    if roles.named("animal") or roles.named("site") or not (triangle := _triangle(roles)):
        return False
    is_wide = len(triangle) > roles.table.n_rows and bool(np.diag(_cells(roles, triangle)).any())
    is_shaped = is_wide if (by_years := _counts_own_year(roles, triangle)) is None else by_years
    return is_shaped or _is_named(roles, "recov|dead|shot|harvest")


def is_m_array(roles: Roles) -> bool:
    if roles.named("animal") or roles.named("site") or not (triangle := _triangle(roles)):
        return False
    is_plain = _counts_own_year(roles, triangle) is False or _is_named(roles, "recap|resight|retrap|seen")
    return is_plain or not is_recovery_array(roles)


def choose_among_stacked(roles: Roles, options: Options) -> Options:
    """One array above another is no triangle until ``where`` has chosen. Gives the options that remain."""
    table = roles.table
    sets = [found for found in guesses.series(roles.free).values() if all(guesses.is_whole(c) for c in found)]
    if roles.named("animal") or table.n_rows > 5000 or not sets or not _releases(roles, sets[0]) or _triangle(roles):
        return options
    keep_wanted(table, options, about_animals=True)
    for column in roles.free if not _triangle(roles) else ():
        is_first = column.codes == 0
        if (
            guesses.is_text(column)
            and 1 < is_first.sum() < table.n_rows
            and not np.tril(_cells(roles, sets[0])[is_first], -1).any()
        ):
            raise InputError(
                f"{table.name} has an array of releases for each {column.name}. Choose one, as in "
                f"{paired('where', {column.name: column.texts[0]})}."
            )
    return replace(options, where={})


def _read(roles: Roles, kind: str, lag: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[int] | None]:
    """With a row for every time: its place in the table, the number released, and the triangle; and the years.

    ``lag`` is the time from a release to its first column.
    """
    table = roles.table
    if not (triangle := _triangle(roles)):
        raise InputError(
            f"{table.name} is not {kind}, which has a column released, and columns named alike with nothing below "
            f"their diagonal. Correct it, or drop {option('layout')}."
        )
    never, dated = _never(roles), _dated(roles, triangle)
    roles.take("released", _releases(roles, triangle)[:1])
    roles.add("recaptures", triangle)
    roles.add("ignore", roles.free)
    roles.finish()
    if not (roles["released"] or never):
        raise InputError(f"{table.name} is {kind} without the numbers released. Add them as the column released.")
    for column in triangle:
        column.rewrite(lambda text: "0" if values.is_missing(text) else text)
    cells = np.column_stack([table.counts(column) for column in triangle])
    totals = [table.counts(column) + cells.sum(axis=1) for column in never]
    released = table.counts(roles["released"][0]) if roles["released"] else totals[0]
    for row in np.flatnonzero(released != totals[0]).tolist() if totals else ():
        raise InputError(
            f"{table.place(row)}: the row adds up to {totals[0][row]:,}, but {released[row]:,} were released. Correct "
            "it."
        )
    down, across = dated or (np.arange(len(cells)), np.arange(cells.shape[1]))
    # The first column may be that of the first release, with nothing in it; or be called by the end of its interval.
    start = across[0] if not dated else down[0] + (lag if lag or _counts_own_year(roles, triangle) else 1)
    start += bool(lag and not dated and cells.shape[1] > len(cells) and not np.diag(cells).any())
    whole = np.zeros((down[-1] - down[0] + 1, max(across[-1] - start + 1, 0)), int)
    whole[np.ix_(down - down[0], across[across >= start] - start)] = cells[:, across >= start]
    if np.tril(whole, -1).any() or cells[:, across < start].any() or (np.diff(across) > 1).any():
        raise InputError(
            f"{table.name}: {kind} has a column for every year, and nothing before a row's release. Correct it."
        )
    rows = np.searchsorted(down - down[0], np.arange(len(whole)))
    own = down if dated else _years([column.name for column in triangle])
    first = None if own is None else int(own[0] - (0 if dated else lag - start))
    years = None if first is None else list(range(first, first + whole.shape[1] + lag))
    n = whole.shape[1]
    return rows[:n], (released[rows] * np.isin(np.arange(len(whole)), down - down[0]))[:n], whole[:n], years


def read_m_array(roles: Roles, options: Options) -> Found:
    table = roles.table
    rows, released, cells, years = _read(roles, "an m-array", 1)
    if cells.shape[1] > len(cells) and years is None:
        raise InputError(
            f"{table.name} has more columns than an m-array of {len(cells)} rows. Add rows with no releases; or, "
            f"if it counts animals found dead, give {option('layout', 'recovery-array')}."
        )
    lacking = (0, cells.shape[1] - len(cells))
    released, cells = np.pad(released, lacking), np.pad(cells, [lacking, (0, 0)])
    checks.triangle(released, cells, lambda i: table.place(rows[i]))
    return Found("m-array", {"released": released, "recaptured": cells, "labels": years})


def read_recovery_array(roles: Roles, options: Options) -> Found:
    table = roles.table
    rows, released, counts, years = _read(roles, "a recovery array", 0)
    cells = [
        (0, *cell)
        for i, row in enumerate(rows.tolist())
        for cell in cells_of_row(int(table.origin.lines[row]), i, released[i], counts[i, i:], table.place(row))
    ]
    table.notes.append(
        "The table counts animals found dead, for the model recoveries. If they were caught alive, give "
        f"{option('layout', 'm-array')}."
    )
    return as_histories(cells, table.origin.file).found((), "", {"labels": years})
