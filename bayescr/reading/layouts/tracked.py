"""Telemetry with one row an animal: when tracking began, when it ended or how long it lasted, and the fate."""

import re
from functools import partial

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role, option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.found import Found
from bayescr.reading.options import Options
from bayescr.reading.timing.gathering import Gathering
from bayescr.reading.words import values
from bayescr.reading.words.fates import DEATHS, Fate, fate_of
from bayescr.reading.words.names import simplified

_DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_CENSORED = re.compile(r"censor|^lost|fail|drop|shed|signal|slip|surviv|end of|emigra|left|unknown", re.I)
_DIED = re.compile(r"hunt|harvest|predat|starv|poach|disease|vehicle|collision", re.I)


def _fates(roles: Roles) -> list[Column]:
    return roles.named("fate") or roles.named("lost") or roles.named("found_dead") or roles.possible("event")


def has_fates_and_spans(roles: Roles) -> bool:
    """A log has rows for each capture, and no column that says how long."""
    if roles["end"] or roles["duration"]:
        return True
    is_once = not any(map(guesses.repeats, roles.named("animal")))
    return bool(_fates(roles) and (roles.possible("end") or roles.possible("duration")) and is_once)


def read(roles: Roles, options: Options) -> Found:
    table = roles.table
    roles.take("fate", _fates(roles)[-1:])
    roles.take("end", [] if roles["duration"] else roles.possible("end")[:1])
    roles.take("duration", [] if roles["end"] else roles.possible("duration")[:1])
    roles.take("start", roles.possible("start")[:1] or roles.named("date")[:1])
    roles.take("animal", roles.named("animal")[:1])
    roles.finish()
    died = _deaths(roles, roles.required("fate"))
    start, end, labels = _times(roles, options)
    for row in np.flatnonzero(end < start).tolist():
        raise InputError(f"{table.place(row)}: tracking ends before it starts. Correct it.")
    # Rounding both ends to the nearest boundary keeps the time at risk right on average.
    last = np.where(died, np.maximum(np.ceil(end) - 1, np.floor(start)), np.floor(end + 0.5) - 1).astype(int)
    first = np.floor(start + 0.5).astype(int)
    first = np.where(died, np.minimum(first, last), first)
    table.leave_out(is_brief := last < first, "tracked for less than half an interval")
    first, last, died = first[~is_brief], last[~is_brief], died[~is_brief]
    times = np.arange(first.min(), first.min() + checks.occasions_within_limit(last.max() - first.min() + 1))
    arguments = {
        "matrix": (times >= first[:, None]) & (times <= last[:, None]),
        "recovered": died * (last - times[0] + 1),
        "covariates": table.covariates([*roles["animal"], *roles["covariate"]], roles["animal"]),
        "labels": [labels[time] for time in times],
    }
    table.notes.append(
        "These are known fates, for the model known-fate. An animal is at risk in each interval that it was tracked "
        "through for the most part, and in that of its death."
    )
    return Found("histories", arguments, table.origin)


def _deaths(roles: Roles, column: Column) -> np.ndarray:
    """A 1 is a death, unless the column's name says that it is the opposite."""
    means_alive = bool(re.search("censor|alive|surviv", simplified(column.name)))

    def is_death(text: str) -> bool | None:
        meaning = column.meaning(text)
        if values.flag(meaning) in ("0", "1"):
            return (values.flag(meaning) == "1") != means_alive
        if fate_of(meaning) in DEATHS or _DIED.search(meaning):
            return True
        return False if fate_of(meaning) != Fate.UNKNOWN or _CENSORED.search(meaning) else None

    if words := [text for text in column.texts if is_death(text) is None]:
        row = column.first_row(words)
        raise InputError(
            f"{roles.table.place(row)}: {column.name} has {listed(map(quoted, words))}. Say whether each means dead or "
            f"alive when tracking ended, as in {paired('code', dict.fromkeys(words[:12], 'dead'))}."
        )
    deaths = [text for text in column.texts if is_death(text)]
    roles.table.notes.append(f"Where {column.name} is {listed(map(quoted, deaths)) or 'dead'} the animal died.")
    return column.mapped(is_death, bool)


def _times(roles: Roles, options: Options) -> tuple[np.ndarray, np.ndarray, dict[int, str]]:
    """Each row's start and end, on a scale whose whole numbers are the intervals' boundaries; and their labels."""
    begun, length = roles.one("start"), roles.one("duration")
    until = length or roles.required("end")
    is_dated = any(map(guesses.is_dated, filter(None, [begun, roles.one("end")])))
    read_times = partial(_days if is_dated else _numbers, roles, options)
    if not begun and is_dated:
        raise InputError(f"{roles.table.name}: say when tracking began, with {column_role('NAME', 'start')}.")
    start = read_times(begun) if begun else np.zeros(roles.table.n_rows)
    unit = next((days for word, days in _DAYS_IN.items() if word in until.name.casefold()), 1.0)
    end = start + _numbers(roles, options, until) * (unit if is_dated else 1) if length else read_times(until)
    if not is_dated:
        step = Gathering.of(options).occasions.days / unit if options.every else 1.0
        steps = range(int(min(start.min(), end.min()) / step) - 1, int(end.max() / step) + 2)
        checks.occasions_within_limit(len(steps) - 3)
        return start / step, end / step, {number: f"{number * step:g}" for number in steps}
    if not options.every:
        raise InputError(
            f"{roles.table.name} has dates. Choose the intervals of survival, as in {option('every', 'month')}."
        )
    span = Gathering.of(options).occasions
    margin = 0 if span.is_in_days and span.first_day is None and span.unit == "days" else int(span.days) + 1
    days = np.arange(int(start.min()) - margin, int(max(end.max(), start.max()) + span.days) + 2)
    numbers, places = np.unique(span.numbers(days), return_index=True)
    labels = {number: span.label(number, days) for number in numbers.tolist()}
    # A death on an interval's first day belongs to that interval.
    return np.interp(start, days[places], numbers), np.interp(end + 0.01, days[places], numbers), labels


def _numbers(roles: Roles, options: Options, column: Column) -> np.ndarray:
    return _complete(roles, column, roles.table.numbers(column, strict=True), "a number")


def _days(roles: Roles, options: Options, column: Column) -> np.ndarray:
    days = values.days(column.texts, options.day_first, f"{roles.table.name}, column {quoted(column.name)}")
    return _complete(roles, column, np.array(days, float)[column.codes], "a date such as 2024-07-31")


def _complete(roles: Roles, column: Column, times: np.ndarray, wanted: str) -> np.ndarray:
    for row in np.flatnonzero(~np.isfinite(times)).tolist():
        raise InputError(
            f"{roles.table.place(row)}: {column.name} is {quoted(column.text(row))}. Give {wanted}. For an animal that "
            "outlived the study, tracking ended when the study did."
        )
    return times
