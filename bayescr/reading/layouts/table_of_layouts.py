"""The kinds of sheet that the reader knows, in the order in which it tries them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.common.wording import column_roles, option
from bayescr.reading.cells.clutter import fill_down, leave_out_clutter
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.filters import apply_codes, keep_wanted
from bayescr.reading.columns.roles import Roles, override
from bayescr.reading.found import Found
from bayescr.reading.layouts import counts, log, removals, tracked, triangles, wide
from bayescr.reading.options import Options
from bayescr.reading.words import values


@dataclass(frozen=True)
class Layout:
    """
    Attributes
    ----------
    misfit
        What the cells deny, if the names suggest this layout and they do.
    marks, uses
        The roles that a user can give in it. Giving one of ``marks`` chooses it where no sign does.
    has_occasions_first
        Whether it finds the occasions before the rows of other animals are left out.
    """

    name: str
    read: Callable[[Roles, Options], Found]
    marks: tuple[str, ...]
    uses: tuple[str, ...]
    has_occasions_first: bool = False
    gathers: bool = False  # whether it takes the option every all the same
    misfit: Callable[[Roles], str | None] = lambda roles: None


_OF_ROWS = ("frequency", "group", "lost", "found_dead", "fate", "animal", "species")
_OF_LOGS = ("animal", "lost", "found_dead", "fate", "species", "state", "new")
_OF_FISH = ("time", "date", "lost", "found_dead", "fate", "frequency", "species")
HISTORY = Layout("histories", wide.read_histories, ("history",), _OF_ROWS, misfit=wide.misfit_of_histories)
WIDE = Layout("occasions", wide.read_occasions, ("occasion",), _OF_ROWS)
LOG = Layout("log", log.read, ("date", "time", "period", "detected", "previous_mark"), _OF_LOGS, True)
REMOVALS = Layout(
    "removals",
    removals.read_catches,
    ("catch",),
    ("site", "species", "time", "date"),
    misfit=removals.misfit_of_catches,
)
REMOVED_FISH = Layout("removed-fish", removals.read_fish, (), ("site", "species", "time", "frequency"), True)
MARK_COUNTS = Layout(
    "mark-counts",
    counts.read_mark_counts,
    ("recaptures", "released"),
    ("catch", "new", "time", "date"),
    misfit=counts.misfit_of_mark_counts,
)
BATCH_MARKS = Layout("batch-marks", counts.read_batch_marks, ("recaptures",), _OF_FISH, True)
TIMES_CAUGHT = Layout(
    "times-caught",
    counts.read_times_caught,
    ("times_caught",),
    ("frequency", "animal"),
    misfit=counts.misfit_of_times_caught,
)
TRACKED = Layout("telemetry", tracked.read, ("start", "end", "duration"), ("animal", "fate"), gathers=True)
M_ARRAY = Layout("m-array", triangles.read_m_array, (), ("released",))
RECOVERY_ARRAY = Layout("recovery-array", triangles.read_recovery_array, (), ("released",))

# Clear signs come first, and a layout can have a vaguer one further down. Those in one line are equally clear.
_SIGNS: list[dict[Callable[[Roles], object], Layout]] = [
    {wide.has_history_column: HISTORY},
    {triangles.is_m_array: M_ARRAY, triangles.is_recovery_array: RECOVERY_ARRAY},
    {removals.has_named_passes: REMOVALS},
    {log.has_recaptured_marks: LOG},
    {wide.has_series_of_flags: WIDE},
    {tracked.has_fates_and_spans: TRACKED},
    {counts.has_counts_of_recaptures: MARK_COUNTS},
    {counts.has_flags_of_recapture: BATCH_MARKS},
    {removals.has_catches: REMOVALS, counts.has_times_caught: TIMES_CAUGHT},
    {removals.has_a_row_for_each_fish: REMOVED_FISH},
    {wide.has_unnamed_histories: HISTORY},
    {wide.has_flags: WIDE},
    {log.has_times: LOG},
]
LAYOUTS = {layout.name: layout for signs in _SIGNS for layout in signs.values()}


def from_table(table: Table, options: Options) -> Found:
    apply_codes(table, options)
    leave_out_clutter(table)
    fill_down(table)
    roles = Roles(table, options)
    _find_states(roles, options.states)
    keep_wanted(table, options, about_animals=False)
    options = triangles.choose_among_stacked(roles, options)
    layout = _layout(roles, options.layout)
    if not layout.has_occasions_first:
        keep_wanted(table, options, about_animals=True)
        if (options.every or options.starts) and not layout.gathers:
            raise InputError(
                f"{table.name} does not have one row a capture, which {option('every')} is for. Drop it, or merge "
                f"occasions with {option('pool')}."
            )
    found = layout.read(roles, options)
    notes, warnings = (tuple(dict.fromkeys(texts)) for texts in (table.notes, table.warnings))
    used = 1 + np.count_nonzero(np.diff(table.origin.lines))
    return replace(found, rows_used=int(used), left_out=table.left_out, notes=notes, warnings=warnings)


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


def _layout(roles: Roles, name: str | None) -> Layout:
    """The one with the clearest sign that the cells bear out, among those with a use for every role that was given."""
    if name is not None and name not in LAYOUTS:
        raise unknown("layout", name, LAYOUTS)
    given = set(roles.given.values()) - {"covariate", "ignore"}
    usable = [each for each in LAYOUTS.values() if given <= {*each.marks, *each.uses} and name in (None, each.name)]
    if not usable:
        stated = listed(f"{quoted(column.name)} as {role}" for column, role in roles.given.items() if role in given)
        who = f"The layout {name} has no" if name else "No kind of table has a"
        raise InputError(f"{who} use for all of {stated}. Drop one of these roles.")
    if name:
        return LAYOUTS[name]
    misfits: dict[Layout, str | None] = {}
    for signs in _SIGNS:
        shown = [layout for sign, layout in signs.items() if layout in usable and sign(roles)]
        misfits |= {layout: layout.misfit(roles) for layout in shown if not given & set(layout.marks)}
        if len(fitting := [layout for layout in shown if not misfits.get(layout)]) > 1:
            choices = " or ".join(option("layout", layout.name) for layout in fitting)
            raise InputError(f"{roles.table.name} fits two layouts, and its cells do not say which. Give {choices}.")
        if fitting:
            return fitting[0]
    for layout in usable:
        if given & set(layout.marks):
            return layout
    denied = "".join(f"It is not the layout {layout.name}, since {misfit}. " for layout, misfit in misfits.items())
    usual = "Expected a history column such as ch, one 0/1 column an occasion, an animal and a date, or a catch. "
    raise InputError(
        f"{roles.table.name}: no captures were found in the columns {listed(quoted(c.name) for c in roles.free)}. "
        f"{denied or usual}"
        f"{_as_secr(roles) or override()} The layouts, for {option('layout')}, are {listed(LAYOUTS, len(LAYOUTS))}."
    )


def _as_secr(roles: Roles) -> str | None:
    """The files of secr and DENSITY need no header. They start with the session, the animal and the occasion."""
    columns = roles.table.columns
    if len(columns) < 4 or columns[0].is_named or not guesses.is_whole(columns[2]):
        return None
    first = ["period" if guesses.varies(columns[0]) else "ignore", "animal", "time"]
    meant = dict(zip_longest((column.name for column in columns), first, fillvalue="covariate"))
    return f"If this is a file for secr, give {column_roles(meant)}."
