"""The kinds of sheet that the reader knows, in the order in which it tries them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_roles, option
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.filters import apply_codes, keep_wanted
from bayescr.reading.columns.roles import Roles, override
from bayescr.reading.found import Found
from bayescr.reading.layouts import counts, log, m_array, removals, tracked, wide
from bayescr.reading.options import Options
from bayescr.reading.words import values


@dataclass(frozen=True)
class Layout:
    """
    Attributes
    ----------
    marks, uses
        The roles that a user can give in it. Giving one of ``marks`` chooses it where no sign does.
    has_occasions_first
        Whether it finds the occasions before the rows of other animals are left out.
    """

    read: Callable[[Roles, Options], Found]
    marks: tuple[str, ...]
    uses: tuple[str, ...]
    has_occasions_first: bool = False
    gathers: bool = False  # whether it takes the option every all the same


_OF_ROWS = ("frequency", "group", "lost", "fate", "animal", "species")
HISTORY = Layout(wide.read_histories, ("history",), _OF_ROWS)
WIDE = Layout(wide.read_occasions, ("occasion",), _OF_ROWS)
LOG = Layout(
    log.read,
    ("date", "time", "period", "detected", "previous_mark"),
    ("animal", "lost", "fate", "species", "state"),
    True,
)
REMOVALS = Layout(removals.read_catches, ("catch",), ("site", "species", "time", "date"))
REMOVED_FISH = Layout(removals.read_fish, (), ("site", "species", "time", "frequency"), True)
MARK_COUNTS = Layout(counts.read_mark_counts, ("recaptures", "released"), ("catch", "time", "date"))
BATCH_MARKS = Layout(
    counts.read_batch_marks, ("recaptures",), ("time", "date", "lost", "fate", "frequency", "species"), True
)
TIMES_CAUGHT = Layout(counts.read_times_caught, ("times_caught",), ("frequency", "animal"))
TRACKED = Layout(tracked.read, ("start", "end", "duration"), ("animal", "fate"), gathers=True)
M_ARRAY = Layout(m_array.read, (), ("released",))

# Clear signs come first, and a layout can have a vaguer one further down.
_SIGNS: list[tuple[Callable[[Roles], object], Layout]] = [
    (wide.has_history_column, HISTORY),
    (m_array.is_m_array, M_ARRAY),
    (removals.has_named_passes, REMOVALS),
    (log.has_recaptured_marks, LOG),
    (wide.has_series_of_flags, WIDE),
    (tracked.has_fates_and_spans, TRACKED),
    (counts.has_counts_of_recaptures, MARK_COUNTS),
    (counts.has_flags_of_recapture, BATCH_MARKS),
    (removals.has_catches, REMOVALS),
    (removals.has_a_row_for_each_fish, REMOVED_FISH),
    (counts.has_times_caught, TIMES_CAUGHT),
    (wide.has_unnamed_histories, HISTORY),
    (wide.has_flags, WIDE),
    (log.has_times, LOG),
]


def from_table(table: Table, options: Options) -> Found:
    apply_codes(table, options)
    roles = Roles(table, options)
    _find_states(roles, options.states)
    keep_wanted(table, options, about_animals=False)
    layout = _layout(roles)
    if not layout.has_occasions_first:
        keep_wanted(table, options, about_animals=True)
        if (options.every or options.starts) and not layout.gathers:
            raise InputError(
                f"{table.name} does not have one row a capture, which {option('every')} is for. Drop it, or merge "
                f"occasions with {option('pool')}."
            )
    found = layout.read(roles, options)
    warnings = tuple(dict.fromkeys(table.warnings))
    return replace(found, rows_used=table.n_rows, left_out=table.left_out, notes=tuple(table.notes), warnings=warnings)


def _find_states(roles: Roles, states: Sequence[str]) -> None:
    """Where the user has named the states, the columns that hold them are a log's one or those of the occasions."""
    if not states or roles.named("history") or roles["occasion"] or roles["state"]:
        return
    allowed = {*states, "0", "", *values.NOT_AVAILABLE}

    def holds_them(column: Column) -> bool:
        found = {column.meaning(text).removesuffix(".0") for text in column.texts}
        return all(text in allowed or text.lower() in allowed for text in found)

    columns = list(filter(holds_them, roles.free))
    alike = [each for each in guesses.series(roles.free).values() if 2 * sum(map(holds_them, each)) > len(each)]
    if alike or len(columns) > 2:
        role, columns = "occasion", alike[0] if alike else columns
    else:
        role, columns = "state", [each for each in columns if set(each.texts) - {"0", "1", ""}][:1]
    roles.take(role, columns)
    roles.given |= dict.fromkeys(columns, role)


def _layout(roles: Roles) -> Layout:
    """The first whose sign the table shows, among those with a use for every role that was given."""
    given = set(roles.given.values()) - {"covariate", "ignore"}
    usable = [(sign, layout) for sign, layout in _SIGNS if given <= {*layout.marks, *layout.uses}]
    for sign, layout in usable:
        if sign(roles):
            return layout
    for _, layout in usable:
        if given & set(layout.marks):
            return layout
    if not usable:
        stated = listed(f"{quoted(column.name)} as {role}" for column, role in roles.given.items() if role in given)
        raise InputError(f"No kind of table has a use for all of {stated}. Drop one of these roles.")
    raise InputError(
        f"{roles.table.name}: no captures were found in the columns {listed(quoted(c.name) for c in roles.free)}. "
        "Expected a history column such as ch, one 0/1 column an occasion, an animal and a date, or a catch. "
        f"{_as_secr(roles) or override()}"
    )


def _as_secr(roles: Roles) -> str | None:
    """The files of secr and DENSITY need no header. They start with the session, the animal and the occasion."""
    columns = roles.table.columns
    if len(columns) < 4 or columns[0].is_named or not guesses.is_whole(columns[2]):
        return None
    first = ["period" if guesses.varies(columns[0]) else "ignore", "animal", "time"]
    meant = dict(zip_longest((column.name for column in columns), first, fillvalue="covariate"))
    return f"If this is a file for secr, give {column_roles(meant)}."
