"""Tables without individual histories: Schnabel's counts, batch marks, and how often animals were caught."""

from collections.abc import Callable

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role, column_roles, option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.doubts import warn_of_covariates
from bayescr.reading.columns.fates import fates_of_rows, report_fates, take_fates
from bayescr.reading.columns.filters import keep_wanted
from bayescr.reading.columns.roles import Roles
from bayescr.reading.found import Found
from bayescr.reading.layouts import series
from bayescr.reading.layouts.reports import REPORTS
from bayescr.reading.options import Options
from bayescr.reading.timing.occasions import occasions_of, take_times
from bayescr.reading.words import values
from bayescr.reading.words.fates import DEATHS
from bayescr.reading.words.names import may_be, role_by_name


def _counted(roles: Roles, role: str) -> list[Column]:
    """Mostly counts, so that a typing error is reported instead of changing the layout."""
    return roles[role] or [column for column in roles.possible(role) if guesses.is_whole(column, 0.49)]


def has_counts_of_recaptures(roles: Roles) -> bool:
    """A catch, or the unmarked, beside a count that must be of marks."""
    names_animals = any(column not in _counted(roles, "marks") for column in roles.named("animal"))
    if names_animals or not (_counted(roles, "catch") or _counted(roles, "new")):
        return False
    if _counted(roles, "recaptures"):
        return not all(
            map(guesses.is_yes_or_no, [*_counted(roles, "catch"), *_counted(roles, "new")])
        ) and not _is_by_fish(roles)
    return bool(_counted(roles, "catch") or _counted(roles, "marks")) and any(
        not guesses.is_yes_or_no(c) for c in (*_counted(roles, "marks"), *_counted(roles, "new"))
    )


def misfit_of_mark_counts(roles: Roles) -> str | None:
    counts = [column for role in ("catch", "recaptures", "new", "marks") for column in _counted(roles, role)]
    if all(map(guesses.is_yes_or_no, counts)):
        return f"{listed(quoted(column.name) for column in counts)} hold only 0 and 1, where counts are expected"
    return None


def _is_by_fish(roles: Roles) -> bool:
    times = roles.named("date") or roles.possible("time")
    return bool(times) and guesses.repeats(times[0]) and all(map(guesses.is_yes_or_no, roles.possible("recaptures")))


def read_mark_counts(roles: Roles, options: Options) -> Found:
    table = roles.table
    roles.take("recaptures", _counted(roles, "recaptures"))
    roles.take("released", _counted(roles, "released"))
    roles.take("catch", _counted(roles, "catch")[:1])
    roles.take("new", _counted(roles, "new")[:1])
    deaths = list(filter(guesses.is_whole, roles.named("lost")))
    roles.take("lost", deaths if not roles["released"] else [])
    _require_one_series(roles)
    order = series.time_order(table, options, given=[*roles["time"], *roles["date"]])

    def counts(column: Column) -> np.ndarray:
        """Nobody can be recaptured on the first occasion, and releases on the last do not matter: both may be blank."""
        numbers = table.numbers(column, strict=True)[order]
        is_blank = column.mapped(values.is_missing, bool)[order]
        numbers[0] = 0 if is_blank[0] and column not in (*roles["catch"], *roles["released"]) else numbers[0]
        numbers[-1] = 0 if is_blank[-1] and column not in (*roles["catch"], *roles["recaptures"]) else numbers[-1]
        return checks.counts(numbers, column.name, lambda i: table.place(order[i]), lambda i: column.text(order[i]))

    marks = {column: counts(column) for column in _counted(roles, "marks")}
    if table.n_rows == 1:
        return _two_samples(roles, marks)
    caught, recaptured = _caught_and_recaptured(roles, counts, marks)
    released = _released(roles, counts, marks, caught, recaptured)
    released[-1] = caught[-1]
    roles.add("marks", marks)
    roles.finish()
    checks.mark_counts(caught, recaptured, released, lambda i: table.place(order[i]))
    if (released < caught).any():
        table.notes.append(
            "Animals that were caught and not released with a mark are taken to have left the population."
        )
    covariates = table.covariates(roles["covariate"]).iloc[order]
    return Found(
        "mark counts", {"caught": caught, "recaptured": recaptured, "released": released, "covariates": covariates}
    )


def _require_one_series(roles: Roles) -> None:
    """Sites, species, occasions that start again, and rows that are each a Petersen estimate are several studies."""
    table, recaptures = roles.table, roles.one("recaptures")
    if table.n_rows == 1:
        return
    keys = list(filter(guesses.varies, [*roles.named("site"), *roles.named("species")]))
    labels = series.label_columns(roles, keys)
    again = np.nan_to_num(table.numbers(recaptures)) if recaptures else None
    if _are_two_samples(roles):
        keys = series.until_distinct(keys, [*labels, *filter(guesses.is_text, roles.free)], [], table.n_rows)
        reason = "each row has the marked, the caught and the recaptured of a study of its own"
    elif (starts := series.fresh_starts(roles, labels, again)) is not None:
        keys += [column for column in labels if series.changes_only_at(column, starts) and column not in roles.given][
            :1
        ]
        reason = f"the occasions start again at {table.place(int(starts[0]))}"
    elif keys:
        reason = f"{keys[0].name} has {listed(map(quoted, keys[0].texts), 6)}"
    else:
        return
    _refuse_several(table, reason, keys)


def _refuse_several(table: Table, reason: str, keys: list[Column]) -> None:
    chosen = paired("where", {column.name: column.text(0) for column in keys})
    remedy = f"Choose one, as in {chosen}" if keys else f"Add a column that names each, for {option('where')}"
    raise InputError(f"{table.name}: counts of marked animals are read for one population, and {reason}. {remedy}.")


def _are_two_samples(roles: Roles) -> bool:
    """Three counts in each row, the least of which is above 0 even in the first."""
    columns = {*roles["recaptures"], *roles["catch"], *roles["released"], *_counted(roles, "marks")}
    counts = sorted((roles.table.numbers(column) for column in columns), key=np.nansum)
    return (
        len(counts) == 3
        and counts[0][0] > 0
        and bool((counts[0] <= np.minimum(*counts[1:])).all())
        and not roles["new"]
    )


def _two_samples(roles: Roles, marks: dict[Column, np.ndarray]) -> Found:
    """Petersen's three numbers in one row: marked, caught and recaptured."""
    table = roles.table
    roles.take("recaptures", [min(marks, key=lambda column: marks[column][0])] if len(marks) == 2 else [])
    roles.take("released", marks)
    roles.finish()
    first, second, both = (int(table.counts(roles.required(role))[0]) for role in ("released", "catch", "recaptures"))
    return Found("mark counts", {"caught": [first, second], "recaptured": [0, both]})


def _caught_and_recaptured(
    roles: Roles, counts: Callable[[Column], np.ndarray], marks: dict[Column, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    if roles["new"] and marks and not (roles["catch"] or roles["recaptures"]):  # the unmarked beside the marked
        roles.take("recaptures", [column := next(iter(marks))])
        del marks[column]
    catch, recaptures, new = roles.one("catch"), roles.one("recaptures"), roles.one("new")
    if recaptures:
        return counts(catch) if catch else counts(roles.required("new")) + counts(recaptures), counts(recaptures)
    caught = counts(roles.required("catch"))
    if new:
        return caught, caught - counts(new)
    if not marks:
        roles.required("recaptures")
    as_removals = column_roles({roles.required("catch").name: "catch"} | {column.name: "ignore" for column in marks})
    # A name such as marked, m or R is the recaptures in some books, and the marks at large or those released in others.
    for column, numbers in marks.items():
        if (
            numbers[0] == 0
            and (numbers <= caught).all()
            and not (numbers[1] == caught[0] and (np.diff(numbers) >= 0).all())
        ):
            roles.take("recaptures", [column])
            roles.table.warnings.append(
                f"{quoted(column.name)} was taken as the recaptures in each catch. To confirm that, give "
                f"{column_role(column.name, 'recaptures')}; if these are removals, {as_removals}."
            )
            return caught, marks.pop(column)
    raise InputError(
        f"{roles.table.name} looks like a Schnabel table, but none of {listed(quoted(c.name) for c in marks)} can be "
        f"the recaptures in each catch. Add that column; or, if these are removals, give {as_removals}."
    )


def _released(
    roles: Roles,
    counts: Callable[[Column], np.ndarray],
    marks: dict[Column, np.ndarray],
    caught: np.ndarray,
    recaptured: np.ndarray,
) -> np.ndarray:
    """From their own column, from deaths, or from a count of marks; or else all that were caught."""
    if column := roles.one("released"):
        return counts(column)
    if roles["lost"]:
        return caught - sum(map(counts, roles["lost"]))
    for column, numbers in marks.items():
        if numbers[0] == 0:
            meaning, released = "the marks at large", np.append(np.diff(numbers), 0) + recaptured
        elif (numbers + recaptured <= caught)[:-1].all():
            meaning, released = "the animals newly marked", numbers + recaptured
        else:
            meaning, released = "the marked animals released", numbers.copy()
        if ((released >= 0) & (released <= caught))[:-1].all():
            if (released < caught)[:-1].any():
                roles.table.warnings.append(
                    f"{quoted(column.name)} was taken as {meaning}, by which not every animal was released. If all "
                    f"were, give {column_role(column.name, 'ignore')}."
                )
            return released
    return caught.copy()


def _recapture_flags(roles: Roles) -> list[Column]:
    return roles["recaptures"] or list(
        filter(guesses.is_yes_or_no, roles.possible("recaptures") or roles.possible("marks"))
    )


def has_flags_of_recapture(roles: Roles) -> bool:
    """One row a fish, and nothing that could be a mark of its own."""
    has_time = roles.named("date") or roles.possible("time") or roles.named("period")
    words = [
        c for c in roles.unnamed if (guesses.is_text(c) or may_be(c.name, "animal")) and not guesses.is_yes_or_no(c)
    ]
    return bool(has_time and _recapture_flags(roles)) and not (
        roles.named("animal") or (words and _may_be_marks(roles, words))
    )


def _may_be_marks(roles: Roles, columns: list[Column]) -> bool:
    """Every mark that the flags call a recapture occurs twice."""
    again = roles.table.flags(_recapture_flags(roles)[0]) if guesses.is_yes_or_no(_recapture_flags(roles)[0]) else None
    return again is not None and any(len(c.texts) == (~again).sum() and not guesses.is_dated(c) for c in columns)


def read_batch_marks(roles: Roles, options: Options) -> Found:
    table = roles.table
    roles.take("recaptures", _recapture_flags(roles))
    take_times(roles, options)
    take_fates(roles)
    roles.take("frequency", list(filter(guesses.is_whole, roles.possible("frequency")))[:1])
    roles.finish()
    table.leave_out(np.isin(fates_of_rows(roles), REPORTS), "not caught alive")
    occasions = occasions_of(roles, options)
    if roles["period"] and (sizes := occasions.details.get("periods")) is not None and len(sizes) > 1:
        _refuse_several(table, f"the occasions start again with each {roles['period'][0].name}", roles["period"])
    keep_wanted(table, options, about_animals=True)
    is_lost = np.isin(fates_of_rows(roles), DEATHS)
    report_fates(roles, np.zeros_like(is_lost))
    warn_of_covariates(roles, ~is_lost)
    for column in filter(guesses.varies, (c for c in roles.guessed("covariate") if role_by_name(c.name) == "site")):
        table.warnings.append(
            f"The fish were pooled over {quoted(column.name)}. Choose one population, as in "
            f"{paired('where', {column.name: column.texts[0]})}; or, if they mix, give "
            f"{column_role(column.name, 'covariate')}."
        )
    occasion, counted = occasions.of_rows(table)[0], roles.one("frequency")
    fish = table.counts(counted) if counted else np.ones(table.n_rows, int)
    is_marked = table.flags(roles.required("recaptures"))
    caught, recaptured, released = (
        np.bincount(occasion, fish * each, len(occasions)).astype(int) for each in (1, is_marked, ~is_lost)
    )
    checks.mark_counts(caught, recaptured, released, lambda i: f"{table.name}, occasion {i + 1}")
    arguments = {
        "caught": caught,
        "recaptured": recaptured,
        "released": released,
        "labels": occasions.details["labels"],
    }
    return Found("mark counts", arguments)


def _times_caught(roles: Roles) -> list[Column]:
    """With nothing but a mark beside it, a count is that animal's."""
    is_bare = roles.named("animal") and not (
        roles.named("date") or roles.possible("time") or any(map(guesses.is_binary, roles.unnamed))
    )
    tabulated = series.numbered_catches(roles) if roles.possible("frequency") else []
    own = list(filter(guesses.is_whole, roles.named("frequency"))) if is_bare else []
    return roles.named("times_caught") or tabulated or own


def has_times_caught(roles: Roles) -> bool:
    has_histories = any(guesses.is_history(column) or guesses.is_binary(column) for column in roles.unnamed)
    is_tabulated = roles.named("times_caught") and roles.named("frequency")
    return bool(roles["times_caught"] or is_tabulated or (_times_caught(roles) and not has_histories))


def misfit_of_times_caught(roles: Roles) -> str | None:
    for column in roles.named("catch"):
        return f"{quoted(column.name)} has catches"
    return None


def read_times_caught(roles: Roles, options: Options) -> Found:
    table = roles.table
    roles.take("times_caught", _times_caught(roles))
    roles.take("animal", roles.named("animal")[:1])
    roles.take("frequency", [] if roles["animal"] else roles.possible("frequency"))
    roles.finish()
    warn_of_covariates(roles)
    times, counted = table.counts(roles.required("times_caught")), roles.one("frequency")
    if not times.all():
        raise InputError(
            f"{table.place(int(times.argmin()))}: the number caught 0 times is what the model estimates. Remove the "
            "row."
        )
    most = checks.occasions_within_limit(int(times.max()))
    if options.n_occasions is None:
        table.warnings.append(
            f"The table does not say how many occasions there were, so {most} was assumed. N depends on it: give "
            f"{option('n_occasions')}."
        )
    if unused := [
        column for column in roles.guessed("covariate") if guesses.is_whole(column) and not (counted or roles["animal"])
    ]:
        table.warnings.append(
            f"Each row was taken as one animal. If {quoted(unused[0].name)} counts them, give "
            f"{column_role(unused[0].name, 'frequency')}."
        )
    counts = np.bincount(times, table.counts(counted) if counted else None)[1:]
    return Found("frequencies", {"counts": counts, "n_occasions": options.n_occasions or most})
