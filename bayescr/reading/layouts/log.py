"""Tables with one row a capture."""

import numpy as np

from bayescr.common.errors import InputError, quoted
from bayescr.common.wording import column_role, option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.choice_of_marks import take_marks
from bayescr.reading.columns.doubts import warn_of_covariates
from bayescr.reading.columns.doubts_of_marks import warn_of_marks
from bayescr.reading.columns.fates import fates_of_rows, report_fates, take_fates, warn_of_idle_codes
from bayescr.reading.columns.filters import keep_wanted
from bayescr.reading.columns.first_captures import warn_of_new_animals, with_new_animals
from bayescr.reading.columns.marks import identities, leave_out_unmarked, leave_out_unsampled
from bayescr.reading.columns.measurements import split_covariates
from bayescr.reading.columns.roles import Roles
from bayescr.reading.found import Found
from bayescr.reading.layouts import reports
from bayescr.reading.layouts.later_dates import one_row_a_capture
from bayescr.reading.options import Options
from bayescr.reading.timing.occasions import Occasions, occasions_of, take_times
from bayescr.reading.words.fates import DEATHS, RECOVERIES, Fate, is_no_mark
from bayescr.reading.words.names import is_lasting

_MAX_CELLS = 10**9


def has_times(roles: Roles) -> bool:
    named = roles.named("date") or roles.named("period") or roles.named("time")
    return bool(
        named or any(map(guesses.is_dated, roles.unnamed)) or (roles.named("animal") and roles.possible("time"))
    )


def has_recaptured_marks(roles: Roles) -> bool:
    """Marks that come again and again beside a time. A wide table can have the odd animal twice."""
    if any(len(found) > 2 for found in guesses.series_of_flags(roles.unnamed)) and not roles.named("date"):
        return False
    return has_times(roles) and any(_repeats_often(column) for column in roles.named("animal"))


def _repeats_often(column: Column) -> bool:
    rows = np.bincount(column.codes)
    marked = [rows[code] for code in range(min(len(rows), 5000)) if not is_no_mark(column.texts[code])]
    return len(marked) > 1 and sum(count > 1 for count in marked) >= max(2, 0.05 * len(marked))


def read(roles: Roles, options: Options) -> Found:
    table = roles.table
    _take_columns(roles, options)
    leave_out_unsampled(roles)
    reports.leave_out_unusable(roles, options)
    occasions = occasions_of(roles, options, np.isin(fates_of_rows(roles), reports.REPORTS))
    animal, marks = _animals(roles, occasions, options)
    (occasion, moment), fates = occasions.of_rows(table), fates_of_rows(roles)
    is_caught = ~np.isin(fates, reports.REPORTS)
    if len(marks) * len(occasions) > _MAX_CELLS:
        raise InputError(
            f"{len(marks):,} animals on {len(occasions):,} occasions is over the limit of {_MAX_CELLS:,} cells. "
            f"Gather the dates with {option('every')}."
        )
    matrix = np.zeros((len(marks), len(occasions)), np.uint8)
    matrix[animal[is_caught], occasion[is_caught]] = 1
    _check_pattern(roles, matrix, is_caught, is_gathered=bool(options.every or options.starts))
    warn_of_covariates(roles, ~np.isin(fates, DEATHS))
    warn_of_marks(roles, animal, marks, moment, len(occasions))
    in_time = np.lexsort((np.abs(moment), occasion))
    in_time = in_time[is_caught[in_time]]
    first_rows = in_time[np.unique(animal[in_time], return_index=True)[1]]
    # An animal that is dead when first met was in the trap.
    report_fates(roles, (fates == Fate.DEAD) & (first_rows[animal] != np.arange(len(animal))))
    lost = _losses(roles, occasions, fates, animal, marks, in_time)
    covariates, of_occasions = split_covariates(roles, animal, occasion, len(occasions), in_time)
    covariates.insert(0, roles.required("animal").name, marks)
    arguments = {"matrix": matrix, "lost": lost, "covariates": covariates, "occasion_covariates": of_occasions}
    reported = reports.Reports(roles, occasions, fates, animal, occasion).arguments(matrix, lost)
    return Found(
        "histories",
        arguments | occasions.details | reported,
        table.origin.of_rows(first_rows),
        state=column.name if (column := roles.one("state")) else None,
        has_plain_deaths=bool(reported),
    )


def _animals(roles: Roles, occasions: Occasions, options: Options) -> tuple[np.ndarray, list[str]]:
    """Leaves out the rows that are of no animal of the study, and gives each other's animal, and the marks."""
    table = roles.table

    def marks_in_time() -> tuple[np.ndarray, np.ndarray]:
        rows = np.searchsorted(occasions.rows, table.kept)
        return roles.required("animal").codes, np.argsort(occasions.number[rows], kind="stable")

    def identified() -> tuple[np.ndarray, list[str], np.ndarray]:
        occasion, moment = occasions.of_rows(table)
        # Times that are no dates can start again in each period.
        order = moment if occasions.clock.unit == "days" else occasion
        return *with_new_animals(roles, *identities(roles), order), order

    keep_wanted(table, options, about_animals=True, marks=marks_in_time)
    _leave_out_misses(roles)
    leave_out_unmarked(roles)
    animal, marks, order = identified()
    if reports.leave_out_strangers(roles, occasions, animal, marks):
        animal, marks, order = identified()
    warn_of_new_animals(roles, animal, marks, order)
    return animal, marks


def _take_columns(roles: Roles, options: Options) -> None:
    one_row_a_capture(roles, options)
    take_times(roles, options)
    take_fates(roles)
    flags = [c for c in roles.possible("detected") if guesses.is_binary(c) or guesses.is_yes_or_no(c)]
    roles.take("detected", [*flags, *filter(guesses.is_yes_or_no, [*roles.named("catch"), *roles.named("frequency")])])
    take_marks(roles)
    for column in roles["state"]:
        _in_one_case(column)
    roles.finish()
    warn_of_idle_codes(roles, options)


def _in_one_case(column: Column) -> None:
    """B and b can be two states, and Breeder and breeder cannot."""
    first: dict[str, str] = {}
    column.rewrite(lambda text: first.setdefault(text.casefold(), text) if len(text) > 2 else text)


def _leave_out_misses(roles: Roles) -> None:
    table = roles.table
    if column := roles.one("detected"):
        is_count = guesses.is_whole(column) and not guesses.is_yes_or_no(column) and column in roles.given
        table.leave_out(~(table.numbers(column) > 0 if is_count else table.flags(column)), "not caught")
    table.leave_out(fates_of_rows(roles) == Fate.MISSED, "not found")


def _check_pattern(roles: Roles, matrix: np.ndarray, is_caught: np.ndarray, is_gathered: bool) -> None:
    """Everyone always caught, or nobody twice, usually means that a column was misunderstood."""
    table = roles.table
    if repeats := int(is_caught.sum()) - int(matrix.sum(dtype=int)):
        message = f"{repeats:,} row(s) repeat a capture of the same animal on the same occasion, and were counted once."
        if is_gathered:
            table.notes.append(message)
        else:
            table.warnings.append(f"{message} Check that they are not mistyped.")
    flags = [column.name for column in roles.guessed("covariate") if _may_say_missed(column)]
    if matrix.all() and flags and not roles["detected"]:
        raise InputError(
            f"{table.name}: every animal has a row on every occasion, so {quoted(flags[0])} may say whether it was "
            f"caught. Give {column_role(flags[0], 'detected')}; or, if all were always caught, "
            f"{column_role(flags[0], 'ignore')}."
        )
    if matrix.sum(axis=1).max() == 1 and is_caught.all():
        table.warnings.append(
            f"No animal is caught twice. Check that {quoted(roles['animal'][0].name)} holds the marks."
        )


def _may_say_missed(column: Column) -> bool:
    """A flag, or a count that is sometimes 0."""
    is_count = "0" in column.texts and guesses.is_whole(column) and not is_lasting(column.name)
    return guesses.varies(column) and (is_count or guesses.is_binary(column, 1))


def _losses(
    roles: Roles, occasions: Occasions, fates: np.ndarray, animal: np.ndarray, marks: list[str], in_time: np.ndarray
) -> np.ndarray:
    table, (occasion, moment) = roles.table, occasions.of_rows(roles.table)
    died = np.isin(fates, (Fate.LOST, Fate.DEAD))
    if occasions.clock.is_count and (moment < 0).any():
        died |= moment < 0
        table.warnings.append(
            f"{table.place(int((moment < 0).argmax()))}: a negative occasion was taken to mean that the animal was not "
            "released, as in secr and DENSITY. If it means something else, correct it."
        )
    last_row = np.zeros(len(marks), int)
    last_row[animal[in_time]] = in_time
    later = last_row[animal]
    is_later = (np.abs(moment[later]) > np.abs(moment)) | ((occasion[later] > occasion) & died)
    for row in np.flatnonzero(risen := (died | np.isin(fates, RECOVERIES)) & is_later).tolist():
        column = roles.required("animal")
        theirs = sorted({column.text(each) for each in np.flatnonzero(np.isin(animal, animal[risen])).tolist()})
        leave_out = paired("where", {f"{column.name}!": ",".join(theirs)})
        can_be_left = len(theirs) <= 30 and "+" not in column.name and not roles["new"]
        raise InputError(
            f"{table.place(row)}: the animal {quoted(marks[animal[row]])} is dead or lost here, but is caught again "
            f"later, at {table.place(later[row])}. Correct one of the rows, or give a mark that was used again a new "
            f"name."
            + f" To leave out every such animal, {len(set(animal[risen]))} in all, give {leave_out}."
            * can_be_left
        )
    return np.bincount(animal, died, len(marks)) > 0
