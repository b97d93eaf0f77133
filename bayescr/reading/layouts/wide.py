"""Tables with one row an animal or a history."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.matrices import distinct_rows, refuse_unseen
from bayescr.common.wording import column_role, option
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.doubts import warn_of_covariates
from bayescr.reading.columns.fates import lost_rows, take_fates, warn_of_idle_codes
from bayescr.reading.columns.roles import Roles, override
from bayescr.reading.found import Found
from bayescr.reading.layouts.cells_of_histories import from_flags, from_strings
from bayescr.reading.layouts.deaths_in_cells import DeathsInCells
from bayescr.reading.layouts.grouped_rows import Coded, GroupedRows
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.fates import is_no_mark
from bayescr.reading.words.names import may_be, role_by_name, series_of, simplified


def has_history_column(roles: Roles) -> bool:
    return bool(roles.named("history"))


def has_series_of_flags(roles: Roles) -> bool:
    return bool(roles["occasion"] or guesses.series_of_flags(roles.unnamed))


def _unnamed_histories(roles: Roles) -> list[Column]:
    """The one with the most leading zeros first, since marks and codes have few."""
    others = [column for column in roles.unnamed if not (guesses.is_binary(column) or guesses.is_dated(column))]
    return sorted(filter(guesses.is_history, others), key=lambda column: -column.share(lambda text: text[0] == "0"))


def has_unnamed_histories(roles: Roles) -> bool:
    is_log = (roles.named("time") or roles.named("date")) and any(map(guesses.repeats, roles.named("animal")))
    return not is_log and bool(_unnamed_histories(roles)) and sum(map(guesses.is_binary, roles.unnamed)) < 2


def has_flags(roles: Roles) -> bool:
    """Flags beside a date are occasions only if each animal has one row."""
    flags, dates = (list(filter(test, roles.unnamed)) for test in (guesses.is_binary, guesses.is_dated))
    is_timed = dates or any(roles.named(role) for role in ("date", "time", "period"))
    marks = roles.named("animal") or [column for column in roles.unnamed if column not in (*flags, *dates)]
    return (len(flags) >= 2 or bool(_coded_occasions(roles))) and not (is_timed and any(map(guesses.repeats, marks)))


def _coded_occasions(roles: Roles) -> list[Column]:
    """Columns of states or counts, or lists that share two words."""
    if found := guesses.series_of_codes(roles.unnamed):
        return found[0]
    pairs = Counter(
        frozenset(column.texts) for column in roles.unnamed if len(column.texts) == 2 and guesses.is_text(column)
    )
    words = next((words for words, columns in pairs.most_common(1) if columns > 2), None)
    return [column for column in roles.unnamed if frozenset(column.texts) == words]


def read_histories(roles: Roles, options: Options) -> Found:
    table = roles.table
    roles.take("history", roles.named("history") or _unnamed_histories(roles)[:1])
    if len(table.columns) == 2 and not table.columns[-1].is_named:
        roles.take("frequency", (column for column in table.columns[-1:] if column.share(values.looks_numeric) > 0.8))
    _take_the_rest(roles)
    column = roles.required("history")
    _leave_out_unobserved(roles, column.mapped(lambda text: bool(text) and not text.strip("0 "), bool))
    deaths = DeathsInCells.of_histories(column, options)
    cells = from_strings(table, column, replace(options, code=deaths.as_captures(options.code)))
    return _found(roles, options, cells, deaths, {})


def read_occasions(roles: Roles, options: Options) -> Found:
    if not roles["occasion"]:
        roles.take("occasion", _with_registers(roles, _occasions(roles)))
    _take_the_rest(roles)
    _warn_of_a_register(roles)
    columns, intervals = _in_time_order(roles, options)
    _leave_out_unobserved(roles, np.all([column.has_flag("0", "") for column in columns], axis=0))
    names = [column.name for column in columns] if columns[0].is_named else None
    labels = names if intervals is not None else None
    deaths = DeathsInCells.of_columns(columns, options)
    for column in columns:
        column.synonyms = deaths.as_captures(column.synonyms)
    details = {"names": names, "labels": labels, "intervals": intervals}
    return _found(roles, options, from_flags(roles.table, columns, options.states), deaths, details)


def _is_register(column: Column) -> bool:
    return bool(re.fullmatch(r"deaths?|mortality", simplified(column.name)))


def _with_registers(roles: Roles, lists: list[Column]) -> list[Column]:
    """A loss needs a capture, so a column ``death`` is one of the lists if somebody is in it alone."""
    if guesses.series(lists):
        return lists
    is_listed = np.any([column.has_flag("1") for column in lists], axis=0)
    registers = [c for c in roles.free if _is_register(c) and (c.has_flag("1") & ~is_listed).any()]
    return [column for column in roles.table.columns if column in (*lists, *registers)]


def _warn_of_a_register(roles: Roles) -> None:
    """Beside lists, a column such as ``death`` is more likely another of them."""
    lists = roles.guessed("occasion")
    for column in roles.guessed("lost") if lists and not guesses.series(lists) else ():
        if _is_register(column):
            names = [each.name for each in roles.table.columns if each in (*lists, column)]
            roles.table.warnings.append(
                f"{quoted(column.name)} was taken as losses on capture. If it is a list, give "
                f"{column_role(f'{names[0]}..{names[-1]}', 'occasion')}; if not, {column_role(column.name, 'lost')}."
            )


def _take_the_rest(roles: Roles) -> None:
    take_fates(roles)
    roles.take("animal", roles.named("animal")[:1])
    if not roles["group"]:
        # Beside a mark, a total is of something else. A "number" that comes first is a mark itself.
        numbering = [c for c in roles.table.columns[:1] if simplified(c.name) in ("number", "num")]
        counts = [c for c in roles.possible("frequency") if guesses.is_whole(c) and c not in numbering]
        vaguer = [] if roles["animal"] else counts[:1]
        roles.take("frequency", roles.named("frequency") or vaguer)
    roles.finish()


def _occasions(roles: Roles) -> list[Column]:
    """Columns named alike, such as y1..y6; failing that, all the 0/1 columns that no name explains."""
    table, columns = roles.table, roles.table.columns
    candidates = [column for column in roles.unnamed if column.is_named or not columns[-1].is_named]
    found = guesses.series_of_flags(candidates)
    if len(found) > 1:
        raise InputError(
            f"{table.name}: several sets of columns could be occasions, starting at "
            f"{listed(quoted(each[0].name) for each in found)}. Say which, as in "
            f"{column_role(f'{found[0][0].name}..{found[0][-1].name}', 'occasion')}."
        )
    if found:
        first, last = (columns.index(found[0][i]) for i in (0, -1))
        for column in filter(guesses.is_binary, candidates):
            position, is_alike = columns.index(column), set(column.texts) <= set(columns[last].texts)
            if column not in found[0] and (series_of(column.name) or first - 1 <= position <= last + is_alike):
                table.warnings.append(
                    f"The 0/1 column {quoted(column.name)} was taken as a covariate, not an occasion. {override()}"
                )
        return found[0]
    # A last column without a name may be frequencies, so it must be all 0 and 1.
    flags = [
        i for i, c in enumerate(candidates)
        if guesses.is_binary(c, 0.5 if c.is_named or c is not columns[-1] else 1) and not may_be(c.name, "frequency")
    ]  # fmt: skip
    if len(flags) < 2:
        return _coded_occasions(roles)
    return [c for i, c in enumerate(candidates) if i in flags or (guesses.is_empty(c) and flags[0] < i < flags[-1])]


def _leave_out_unobserved(roles: Roles, has_no_capture: np.ndarray) -> None:
    """A table of lists often has a row for the people on none, with no count."""
    counts = roles["group"] or roles["frequency"] or list(filter(guesses.is_whole, roles.guessed("covariate")))
    if counts and has_no_capture.any():
        is_unknown = np.all([column.mapped(values.is_missing, bool) for column in counts], axis=0)
        roles.table.leave_out(has_no_capture & is_unknown, "the cell that nobody can observe")


def _found(roles: Roles, options: Options, cells: Coded, deaths: DeathsInCells, details: dict[str, Any]) -> Found:
    table, matrix, sampled = roles.table, np.minimum(cells.matrix, 1), cells.sampled
    if options.n_occasions not in (None, len(sampled)):
        raise InputError(
            f"{table.name} has {len(sampled)} occasions, not {options.n_occasions}. Drop {option('n_occasions')}."
        )
    signed = _frequencies(roles, matrix)
    refuse_unseen(matrix, np.abs(signed).sum(axis=1), table.place)
    covariates = table.covariates([*roles["animal"], *roles["species"], *roles["covariate"]], roles["animal"])
    _warn_of_doubts(roles, matrix, bool(roles["group"] or roles["frequency"]))
    warn_of_covariates(roles)
    died = deaths.rows(table, cells)
    if not died.any():
        warn_of_idle_codes(roles, options)
    lost = (died | lost_rows(roles))[:, None] | (signed < 0)
    rows = GroupedRows(cells, np.abs(signed), lost, covariates, table.origin)
    return rows.found(
        [column.name for column in roles["group"]] if roles.is_headed else options.groups, options.group_name, details
    )


def _frequencies(roles: Roles, matrix: np.ndarray) -> np.ndarray:
    """(rows, groups). As in program MARK, a negative one counts animals that were not released."""
    table = roles.table
    counted = roles["group"] or [*filter(None, [roles.one("frequency")])]
    signed = np.column_stack([table.counts(column, signed=True) for column in counted] or [np.ones(table.n_rows, int)])
    if roles.guessed("frequency") and _counts_captures(roles, matrix, signed[:, 0]):
        table.warnings.append(
            f"{quoted(counted[0].name)} is each row's number of captures, so it was not taken as a frequency. If it "
            f"is one, give {column_role(counted[0].name, 'frequency')}."
        )
        return np.ones_like(signed)
    if (signed < 0).any() and not roles.is_headed:
        table.warnings.append(
            f"{table.place(int((signed < 0).any(axis=1).argmax()))}: a negative frequency was taken to count animals "
            "that were not released, as in program MARK. If it stands for a missing count, correct it."
        )
    return signed


def _counts_captures(roles: Roles, matrix: np.ndarray, counts: np.ndarray) -> bool:
    """A row total is often headed "n" or "count" too. A short table could match by chance, unless it names animals."""
    return bool((counts == matrix.sum(axis=1)).all() and counts.max() > 1 and (roles["animal"] or len(counts) > 5))


def _in_time_order(roles: Roles, options: Options) -> tuple[list[Column], np.ndarray | None]:
    """Columns are reordered only where their names leave no doubt. Dates also give the intervals."""
    columns, table = roles["occasion"], roles.table
    names, keys, times = [column.name for column in columns], None, None
    if all(map(values.looks_like_date, names)):
        try:
            days = values.days(names, options.day_first, table.name)
        except InputError as error:
            table.warnings.append(f"{error} For now the columns are taken in order, at equal intervals.")
        else:
            has_years = all(len(re.findall(r"\d+", name)) > 1 or re.search(r"\d{4}", name) for name in names)
            if None not in days and len(set(days)) == len(days) and (has_years or days == sorted(days)):  # type: ignore[type-var]
                keys = times = np.array(days)
    elif all(len(re.findall(r"\d+", name)) == 1 for name in names) and roles.guessed("occasion"):
        numbers = np.array([float(re.findall(r"\d+", name)[0]) for name in names])
        keys = numbers if (np.diff(numbers) < 0).all() or (np.diff(np.sort(numbers)) == 1).all() else None
        times = (
            numbers
            if ((numbers >= 1800) & (numbers <= 2200)).all() and (keys is not None or (np.diff(numbers) > 0).all())
            else None
        )
    order = np.arange(len(columns)) if keys is None else np.argsort(keys)
    if (np.diff(order) < 0).any():
        table.notes.append(
            f"The occasions were put in order, from {quoted(names[order[0]])} to {quoted(names[order[-1]])}."
        )
    if times is not None:
        table.notes.append(
            f"The intervals were taken from the columns' names, in {'days' if times.max() > 2200 else 'years'}. "
            f"Override with {option('intervals')}."
        )
    return [columns[i] for i in order], None if times is None else np.diff(times[order])


def _warn_of_doubts(roles: Roles, matrix: np.ndarray, has_frequencies: bool) -> None:
    table = roles.table
    for column in roles["animal"]:
        rows = np.bincount(column.codes) * [not is_no_mark(text) for text in column.texts]
        if rows.max() > 1:
            table.warnings.append(
                f"The animal {quoted(column.texts[rows.argmax()])} has {rows.max()} rows, and each was counted as "
                f"another animal. Check the column {quoted(column.name)}."
            )
    if has_frequencies or roles["animal"]:
        return
    whole = [c for c in roles.guessed("covariate") if c.share(str.isdigit) == 1 and set(c.texts) - {"0", "1"}]
    labels = [column.codes for column in roles["covariate"] if column not in whole]
    suspects = [column for column in whole if role_by_name(column.name) is None and not series_of(column.name)]
    if suspects and len(distinct_rows(matrix, *labels)[0]) == len(matrix):
        table.warnings.append(
            f"Every history occurs once, and {listed(quoted(c.name) for c in suspects)} was taken as a covariate. If "
            f"it counts animals, give {column_role(suspects[0].name, 'frequency')}, or {option('groups')} for several "
            "such columns."
        )
