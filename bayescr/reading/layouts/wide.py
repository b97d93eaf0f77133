"""Tables with one row an animal or a history."""

import re
from typing import Any

import numpy as np

from bayescr.common.errors import InputError, quoted
from bayescr.common.matrices import refuse_unseen
from bayescr.common.wording import column_role, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.doubts import warn_of_covariates
from bayescr.reading.columns.fates import fates_of_rows, report_fates, take_fates, warn_of_idle_codes, words_of
from bayescr.reading.columns.roles import Roles
from bayescr.reading.columns.spelling import doubt_of_spelling
from bayescr.reading.found import Found
from bayescr.reading.layouts.cells_of_histories import from_flags, from_strings
from bayescr.reading.layouts.columns_of_occasions import (
    coded_occasions,
    in_time_order,
    take_occasions,
    warn_of_a_register,
)
from bayescr.reading.layouts.deaths_in_cells import DeathsInCells, doubt_of_states
from bayescr.reading.layouts.frequencies import signed_frequencies, take_frequency
from bayescr.reading.layouts.grouped_rows import Coded, GroupedRows
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.fates import RECOVERIES, Fate, is_no_mark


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
    return (len(flags) >= 2 or bool(coded_occasions(roles))) and not (is_timed and any(map(guesses.repeats, marks)))


def misfit_of_histories(roles: Roles) -> str | None:
    def is_other(text: str) -> bool:
        is_prose = "0" not in text and re.search(r"[a-z]{4}", text) and "/" not in text
        return bool(is_prose or re.fullmatch(r"\d*[2-9]\d*[.,]\d{1,2}", text) or values.looks_like_date(text))

    columns = roles.named("history")
    if columns and all(column.share(is_other) > 0.5 and "00" not in "".join(column.texts[:50]) for column in columns):
        return f"{quoted(columns[0].name)} has {quoted(max(columns[0].texts[:50]))}, and no code for each occasion"
    return None


def read_histories(roles: Roles, options: Options) -> Found:
    table = roles.table
    roles.take("history", roles.named("history") or _unnamed_histories(roles)[:1])
    if len(table.columns) == 2 and not table.columns[-1].is_named:
        roles.take("frequency", (column for column in table.columns[-1:] if column.share(values.looks_numeric) > 0.8))
    column = roles.required("history")
    _take_the_rest(roles, max(map(len, column.texts)))
    is_zero = column.mapped(lambda text: bool(text) and not text.strip("0 "), bool)
    _leave_out_unobserved(roles, is_zero, column.mapped(values.is_missing, bool))
    deaths = DeathsInCells.of_histories(column.texts, column.codes, options)
    return _found(roles, options, from_strings(table, column, deaths.for_live_cells(options)), deaths, {})


def read_occasions(roles: Roles, options: Options) -> Found:
    take_occasions(roles)
    _take_the_rest(roles, len(roles["occasion"]))
    warn_of_a_register(roles)
    columns, intervals = in_time_order(roles, options)
    is_zero, is_unfilled = (
        np.all([column.has_flag(*texts) for column in columns], axis=0) for texts in (["0", ""], ["0", *values.MISSING])
    )
    _leave_out_unobserved(roles, is_zero, is_unfilled)
    names = [column.name for column in columns] if columns[0].is_named else None
    labels = names if intervals is not None else None
    deaths = DeathsInCells.of_columns(columns, options)
    for column in columns:
        column.synonyms = deaths.as_captures(column.synonyms)
    details = {"names": names, "labels": labels, "intervals": intervals}
    return _found(roles, options, from_flags(roles.table, columns, options.states), deaths, details)


def _take_the_rest(roles: Roles, n_occasions: int) -> None:
    take_fates(roles)
    roles.take("animal", roles.named("animal")[:1])
    take_frequency(roles, 2.0 ** min(n_occasions, 60) - 1)
    roles.finish()


def _leave_out_unobserved(roles: Roles, is_zero: np.ndarray, is_unfilled: np.ndarray) -> None:
    """A table of lists often has a row for the people on none, with no count. A pivot leaves one with no mark."""
    table = roles.table
    counts = roles["group"] or roles["frequency"] or list(filter(guesses.is_whole, roles.guessed("covariate")))
    is_unknown = is_zero & bool(counts)
    is_stray = (is_zero | is_unfilled) & bool(roles["animal"])
    for column in counts if is_unknown.any() else ():
        is_unknown &= column.mapped(values.is_missing, bool)
    for column in roles["animal"] if is_stray.any() else ():
        is_stray &= column.mapped(is_no_mark, bool)
    table.leave_out(is_stray, "no mark and no capture")
    table.leave_out(is_unknown[~is_stray], "the cell that nobody can observe")


def _found(roles: Roles, options: Options, cells: Coded, deaths: DeathsInCells, details: dict[str, Any]) -> Found:
    table, matrix = roles.table, np.minimum(cells.matrix, 1)
    signed = signed_frequencies(roles, matrix)
    _refuse_unseen(roles, matrix, np.abs(signed).sum(axis=1))
    covariates = table.covariates([*roles["animal"], *roles["species"], *roles["covariate"]], roles["animal"])
    _warn_of_marks(roles)
    table.warnings += doubt_of_states(cells, options)
    cells, died = deaths.applied(cells, table.place, options)
    if not deaths.fate.any():
        warn_of_idle_codes(roles, options)
    fates = fates_of_rows(roles)
    report_fates(roles, (fates == Fate.DEAD) & (matrix.sum(axis=1) > 1))
    _warn_of_undated_recoveries(roles, np.isin(fates, RECOVERIES) & (deaths.fate == 0) & (not cells.are_pairs))
    lost = (died | np.isin(fates, (Fate.LOST, Fate.DEAD)))[:, None] | (signed < 0)
    warn_of_covariates(roles, ~(lost.any(axis=1) | np.isin(fates, RECOVERIES) | (deaths.fate > 0)))
    rows = GroupedRows(cells, np.abs(signed), lost, covariates, table.origin)
    groups = [column.name for column in roles["group"]] if roles.is_headed else options.groups
    return rows.found(groups, options.group_name, details)


def _refuse_unseen(roles: Roles, matrix: np.ndarray, frequency: np.ndarray) -> None:
    try:
        refuse_unseen(matrix, frequency, roles.table.place)
    except InputError as error:
        rows = np.flatnonzero(~matrix.any(axis=1) & (frequency > 0)).tolist()
        if not (roles["animal"] and 0 < len(rows) <= min(30, len(matrix) / 5)):
            raise
        column = roles["animal"][0]
        leave_out = paired("where", {f"{column.name}!": ",".join(map(column.text, rows))})
        raise InputError(f"{error} To leave out every such animal, {len(rows)} in all, give {leave_out}.") from None


def _warn_of_undated_recoveries(roles: Roles, rows: np.ndarray) -> None:
    for column, words in words_of(roles, rows, *RECOVERIES).items():
        is_word = column in roles["fate"]
        in_hand = paired("code", dict.fromkeys(words, "not released")) if is_word else column_role(column.name, "lost")
        roles.table.warnings.append(
            f"{quoted(column.name)} says that {rows.sum():,} were found dead, but not when, so they count as released "
            f"at their last capture. To use the deaths, give them a code of their own in the histories. If they died "
            f"when caught, give {in_hand}."
        )


def _warn_of_marks(roles: Roles) -> None:
    table = roles.table
    for column in roles["animal"]:
        rows = np.bincount(column.codes) * [not is_no_mark(text) for text in column.texts]
        if rows.max() > 1:
            table.warnings.append(
                f"The animal {quoted(column.texts[rows.argmax()])} has {rows.max()} rows, and each was counted as "
                f"another animal. Check the column {quoted(column.name)}."
            )
        if doubt := doubt_of_spelling(column):
            table.warnings.append(f"{doubt} If they are one, join their rows.")
