"""Which rows of a table of catches belong to one depletion series, and their order."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, quoted
from bayescr.common.wording import column_role, option
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.options import Options
from bayescr.reading.timing.clock import complete_clock
from bayescr.reading.words.names import (
    describes_an_animal,
    may_be,
    may_name_a_series,
    numbers_a_pass,
    role_by_name,
    simplified,
)


def numbered(columns: Sequence[Column], n_rows: int) -> np.ndarray:
    """A number for each distinct combination, in the order of the table."""
    number = np.zeros(n_rows, np.int64)
    for column in columns:
        number = pd.factorize(number * len(column.texts) + column.codes)[0]
    return number


def named_series(roles: Roles) -> list[Column]:
    """The columns that say which site and species. One that never changes names the site only if none other does."""
    sites, species = roles.named("site"), [column for column in roles.named("species") if guesses.varies(column)]
    varying = sites if roles["site"] else list(filter(guesses.varies, sites)) or sites[:1]
    return [*varying, *species]


def label_columns(roles: Roles, keys: Sequence[Column]) -> list[Column]:
    """Others that could tell series apart, with the likeliest names first."""
    free = [column for column in roles.free if column not in keys and guesses.varies(column)]
    named = [column for column in free if may_name_a_series(column.name)]
    return [*named, *(c for c in free if c not in named and guesses.is_text(c) and not describes_an_animal(c.name))]


def until_distinct(keys: list[Column], candidates: list[Column], within: Sequence[Column], n_rows: int) -> list[Column]:
    """The keys, and as many candidates as it takes for no two rows to share them and ``within``."""

    def distinct(columns: list[Column]) -> int:
        return int(numbered([*columns, *within], n_rows).max()) + 1

    for column in candidates:
        if distinct(keys) == n_rows:
            break
        # A column that differs on every pass, as the weather can, would leave series of one row.
        if distinct([*keys, column]) > distinct(keys) and (
            not within or np.bincount(numbered([*keys, column], n_rows)).max() > 1
        ):
            keys = [*keys, column]
    return keys


def numbered_catches(roles: Roles) -> list[Column]:
    """Columns with a name such as ``catch`` that only count 1, 2, 3."""
    return [column for column in roles.named("time") if role_by_name(column.name) == "catch"]


def restarting(roles: Roles) -> list[Column]:
    """Columns that number occasions, and start again."""
    named = [*roles["time"], *(c for c in roles.free if role_by_name(c.name) == "time" or may_be(c.name, "time"))]
    is_again = [c for c in named if guesses.repeats(c) and guesses.is_whole(c) and c.text(0) in ("0", "1")]
    return [
        column for column in is_again if (np.diff(column.codes) == 1)[column.codes[1:] > 0].all() and column.codes[1]
    ]


def fresh_starts(roles: Roles, labels: list[Column], recaptured: np.ndarray | None) -> np.ndarray | None:
    """The rows at which the occasions' numbers start again, or at which a label changes and nobody is marked."""
    for column in restarting(roles):
        return np.flatnonzero(column.codes == 0)[1:]
    for column in labels:
        starts = np.flatnonzero(np.diff(column.codes)) + 1
        is_blocked = len(starts) == column.codes.max() and np.bincount(column.codes).min() > 1
        if recaptured is not None and is_blocked and not recaptured[starts].any() and recaptured[starts - 1].all():
            return starts
    return None


def changes_only_at(column: Column, rows: np.ndarray) -> bool:
    return np.array_equal(np.flatnonzero(np.diff(column.codes)) + 1, rows)


def stacked(table: Table, keys: list[Column], candidates: list[Column], catch: np.ndarray) -> list[Column]:
    """The keys, and any candidate that cuts series into blocks of rows at whose starts the catch rises again."""
    for column in candidates:
        before, after = numbered(keys, table.n_rows), numbered([*keys, column], table.n_rows)
        starts = np.flatnonzero(np.diff(after)) + 1
        cuts = starts[before[starts] == before[starts - 1]]
        if not len(cuts) or len(starts) != after.max() or np.bincount(after).min() < 2:
            continue
        if (catch[cuts] > catch[cuts - 1]).mean() > 0.5:
            keys = [*keys, column]
            table.warnings.append(
                f"The catch starts high again where {quoted(column.name)} changes, so each of its values was taken as "
                f"a series with its own N. If it is all one series, give {column_role(column.name, 'covariate')}."
            )
        else:
            table.warnings.append(
                f"{quoted(column.name)} was taken as a covariate of one series. If each of its values is a series of "
                f"its own, give {column_role(column.name, 'site')}; if not, {column_role(column.name, 'covariate')}."
            )
    return keys


def labels_of(table: Table, keys: Sequence[Column]) -> np.ndarray | None:
    if not keys:
        return None
    for column in keys:
        if "" in column.texts:
            raise InputError(
                f"{table.place(int(column.mapped(bool, bool).argmin()))}: {quoted(column.name)} is missing, so the row "
                "is in no series. Fill it in; if it is written only where it changes, fill it down the column."
            )
    parts = [pd.Series(column.mapped()) for column in keys]
    return parts[0].str.cat(parts[1:], sep=":").to_numpy() if len(parts) > 1 else parts[0].to_numpy()


def time_order(
    table: Table, options: Options, series: np.ndarray | None = None, given: Sequence[Column] = ()
) -> np.ndarray:
    """The rows of a table with one row an occasion, in the order of a column that numbers or dates them."""
    series = np.zeros(table.n_rows, int) if series is None else series
    candidates = list(given) or [column for column in table.columns if _may_order(column, options)]
    for column in sorted(candidates, key=lambda column: role_by_name(column.name) != "date"):
        when = complete_clock(table, column, role_by_name(column.name) == "date", options)
        if (twice := pd.DataFrame({"series": series, "time": when.times}).duplicated()).any():
            if when.is_count or (len(candidates) == 1 and not series.any() and (np.diff(when.times) < 0).any()):
                raise InputError(
                    f"{table.place(int(twice.argmax()))}: the same {column.name} occurs twice. If the rows are of "
                    f"different sites, give {column_role('NAME', 'site')}, or keep one with {option('where')}."
                )
            continue
        # Days of the month can wrap round, so they reorder the rows only if they run backwards throughout.
        if simplified(column.name) in ("day", "week") and not (len(series) > 2 and (np.diff(when.times) < 0).all()):
            continue
        order = np.lexsort((when.times, series))
        steps = np.diff(when.times[order])[np.diff(series[order]) == 0]
        if when.is_count and (steps > 1).any():
            table.warnings.append(
                f"{table.name}: the numbers in {column.name} have a gap. The rows were taken as consecutive occasions; "
                "add any that is missing."
            )
        return order
    return np.arange(table.n_rows)


def _may_order(column: Column, options: Options) -> bool:
    # "time" beside a catch is usually the time spent, and a year or month says too little.
    is_vague = simplified(column.name) in ("time", "month", "year") or guesses.is_time_of_day(column)
    is_named = role_by_name(column.name) in ("time", "date") or numbers_a_pass(column.name)
    return is_named and not is_vague and not options.columns.get(column.name)
