"""The occasions of a table with one row a capture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role, option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.options import Options
from bayescr.reading.timing.clock import Clock, clock, from_parts, of_months
from bayescr.reading.timing.doubts import strays, warn_of_dates, warn_of_rounds, warn_of_split_seasons, warn_of_strays
from bayescr.reading.timing.gathering import Gathering, Span
from bayescr.reading.words import values
from bayescr.reading.words.names import MEASURES_TIME, may_be, name_of_time, role_by_name


@dataclass(frozen=True)
class Occasions:
    """Found from all the rows that show that somebody sampled, some of which may be left out later.

    Attributes
    ----------
    rows, number, moment
        For each of those rows: its position in the file, its occasion from 0 (−1 if it has no time), and its finer
        time. A report, such as of an animal found dead, has the occasion that it follows if it has a date.
    is_sampling
        Whether each is no report, and has a time.
    is_daily
        Whether each date is an occasion.
    details
        The arguments of `Histories` that describe the occasions.
    """

    clock: Clock
    rows: np.ndarray
    number: np.ndarray
    moment: np.ndarray
    is_sampling: np.ndarray
    is_daily: bool
    details: dict[str, Any]

    def __len__(self) -> int:
        return len(self.details["names"])

    def of_rows(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The occasion and the moment of each row that remains."""
        rows = np.searchsorted(self.rows, table.kept)
        self.clock.require(table, self.number[rows] < 0)
        return self.number[rows], self.moment[rows]


def take_times(roles: Roles, options: Options) -> None:
    """Choose among the several columns of a log that could say when."""
    if not (roles["date"] or roles["time"]):
        dates = roles.named("date") or list(filter(guesses.is_dated, roles.unnamed))
        times = {name_of_time(c.name): c for c in roles.named("time") if not guesses.is_time_of_day(c)}
        seasons = [c for c in roles.free if name_of_time(c.name) == "season" and guesses.varies(c)]
        if seasons and set(times) == {"year"} and not options.every:
            times["season"] = seasons[0]
        parts = [times[name] for name in takewhile(times.__contains__, ("year", "month", "day"))]
        if dates:
            # An occasion of several days is numbered; any other count of time says less than the date.
            odd = {c: strays(c, dates[0], options) for name, c in times.items() if name.startswith("occ")}
            numbered = [column for column, rows in odd.items() if rows is not None and not options.every]
            roles.take(*(("time", numbered) if numbered else ("date", dates)))
            for column in numbered:
                warn_of_strays(roles.table, odd[column], column, dates[0], column)
        elif len(parts) == 3 or (parts and options.every):
            roles.take("date", parts)
        else:
            if len(times) == 2 and not roles.named("period"):
                roles.take("period", _coarser(times))
            roles.take("time", times.values() or roles.named("period") or roles.possible("time")[:1])
    # One session, whatever its name, divides nothing.
    roles.take("period", (c for c in roles.named("period") if guesses.varies(c) or not guesses.is_text(c)))


def _coarser(times: dict[str, Column]) -> list[Column]:
    """Takes the coarser of two counts of time out of them."""
    name = next((name for name in ("year", "trip", "month", "week") if name in times), None)
    return [times.pop(name)] if name else []


def _clock_of(roles: Roles, options: Options) -> Clock:
    table, parts = roles.table, [name_of_time(column.name) for column in roles["date"]]
    if parts and parts == ["year", "month", "day"][: len(parts)]:
        return from_parts(table, roles["date"])
    if [name_of_time(column.name) for column in (*roles["period"], *roles["time"])] == ["year", "month"]:
        return of_months(table, roles.required("time"), options)
    return clock(table, roles.one("date") or roles.required("time"), bool(roles["date"]), options)


def occasions_of(roles: Roles, options: Options, is_report: np.ndarray | None = None) -> Occasions:
    """``is_report`` has the rows that are no captures, and that came at any time."""
    table, when = roles.table, _clock_of(roles, options)
    known = np.isfinite(when.times)
    is_report = known & (False if is_report is None else is_report)
    if not (known & ~is_report).any():
        when.require(table, ~known)
    others = [c for c in roles.guessed("covariate") if role_by_name(c.name) == "time" and guesses.is_whole(c)]
    counting = [c for c in others if name_of_time(c.name) == "year" or name_of_time(c.name) not in MEASURES_TIME]
    warn_of_dates(table, when, known & ~is_report, counting, options)
    span = Gathering.of(options).occasions
    if not roles["period"]:
        rounds = [
            c for c in roles.guessed("covariate") if len(c.name) > 1 and may_be(c.name, "time") and guesses.is_whole(c)
        ]
        warn_of_rounds(table, when, rounds)
    if span.unit == "years" and when.has_days and not options.starts:
        warn_of_split_seasons(table, when.times[known & ~is_report])
    is_daily = when.unit == "days" and span.days == 1
    used = known & ~is_report if is_daily else known
    if options.every or options.starts:
        number, details = _gathered(roles, options, _with_reports(when, is_report, span), used)
    elif period := roles.one("period"):
        number, details = _in_periods(table, when, _periods(table, period, when, options))
    else:
        number, details = _in_sequence(table, when, used, options)
    if is_daily and is_report.any():
        days, rows = np.unique(when.times[used], return_index=True)
        number[is_report] = number[used][rows][np.maximum(np.searchsorted(days, when.times[is_report], "right") - 1, 0)]
    if is_daily and not options.starts:
        _warn_of_nights(table, when)
    remedy = f"Gather the dates, as in {option('every', 'year')}." if when.unit == "days" else "Pool them."
    checks.occasions_within_limit(len(details["names"]), remedy)
    return Occasions(when, table.kept, number, when.times, known & ~is_report, is_daily, details)


def _with_reports(when: Clock, is_report: np.ndarray, span: Span) -> Clock:
    """An interval runs from the usual day of capture in one span to that in the next, so reports are moved back."""
    if not (is_report.any() and when.has_days):
        return when
    days = when.times[np.isfinite(when.times) & ~is_report].astype(np.int64)
    is_from_first = span.unit == "days" and not span.first_day
    calendar = np.arange(days.min() - (0 if is_from_first else int(span.days) + 2), days.max() + 1)
    numbers = span.numbers(calendar)
    into_span = np.arange(len(calendar)) - np.searchsorted(numbers, numbers)
    moved = np.maximum(when.times - np.floor(np.median(into_span[days - calendar[0]])), days.min())
    return replace(when, times=np.where(is_report, moved, when.times))


def _in_sequence(table: Table, when: Clock, known: np.ndarray, options: Options) -> tuple[np.ndarray, dict[str, Any]]:
    times = np.abs(when.times) if when.is_count else when.times
    points, examples = np.unique(times[known], return_index=True)
    rows: list[int | None] = np.flatnonzero(known)[examples].tolist()
    if when.is_count:
        points = _every_number(points, options)
        rows = [None] * len(points)
    return np.where(known, np.searchsorted(points, times), -1), _details(table, when, points, rows)


def _every_number(points: np.ndarray, options: Options) -> np.ndarray:
    """Numbered occasions keep their gaps. A study whose first number is far from 1 starts there."""
    first, last = int(points[0]), int(points[-1])
    if first > 1 and (last <= options.n_occasions if options.n_occasions else 3 * (first - 1) <= last - first + 1):
        first = 1
    return np.arange(first, max(last + 1, first + (options.n_occasions or 0)))


def _details(table: Table, when: Clock, points: np.ndarray, rows: Sequence[int | None]) -> dict[str, Any]:
    labels = [when.label(time, row) for time, row in zip(points, rows, strict=True)]
    plain = [str(i + 1) for i in range(len(points))]
    has_intervals = when.unit and (np.diff(points) > 0).all()
    if has_intervals:
        each, others = ("date", option("every")) if when.unit == "days" else (when.columns[-1].name, option("pool"))
        table.notes.append(
            f"Each {each} in the table is an occasion, and the intervals are in {when.unit}. Override "
            f"with {others} or {option('intervals')}."
        )
    return {
        "names": labels if when.unit == "days" else [f"c{number}" for number in plain],
        "labels": None if labels == plain else labels,
        "intervals": np.diff(points) if has_intervals else None,
    }


def _periods(table: Table, column: Column, when: Clock, options: Options) -> np.ndarray:
    """A number for each row that puts its period in order. Dates decide that, whatever the periods are called."""
    if when.unit != "days":
        return clock(table, column, False, options).times
    is_coded = column.mapped(lambda text: not values.is_missing(text), bool)
    spans = (
        pd.Series(when.times[is_coded]).groupby(column.codes[is_coded]).agg(["min", "max"]).dropna().sort_values("min")
    )
    codes = [column.texts[code] for code in spans.index]
    if len(overlaps := np.flatnonzero(spans["min"].to_numpy()[1:] <= spans["max"].to_numpy()[:-1])):
        raise InputError(
            f"{table.name}: the dates of {column.name} {quoted(codes[overlaps[0]])} and "
            f"{quoted(codes[overlaps[0] + 1])} overlap, so these are no periods of one study. Go by the dates with "
            f"{column_role(column.name, 'ignore')}, or keep some, as in "
            f"{paired('where', {column.name: codes[overlaps[0]]})}."
        )
    numbers = [values.number(code, ".") for code in codes]
    if None not in numbers and (odd := [codes[i + 1] for i in np.flatnonzero(np.diff(numbers) < 0)]):  # type: ignore[arg-type]
        table.warnings.append(
            f"{column.name} {listed(map(quoted, odd))} is out of order, and the periods follow the dates instead. "
            f"Check that such a code does not mark a sample to leave out; {option('where')} keeps the others."
        )
    return spans["min"].reindex(column.codes).to_numpy()


def _in_periods(table: Table, when: Clock, period: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
    times = np.abs(when.times) if when.is_count else when.times
    if (lacking := np.isfinite(times) & ~np.isfinite(period)).any():
        raise InputError(
            f"{table.place(int(lacking.argmax()))}: the period is missing or cannot be put in order. Fill it in."
        )
    number, examples = _pairs(period, times)
    details = _details(table, when, times[examples], examples.tolist())
    if len(set(details["labels"] or ())) < len(examples):
        details["labels"] = None
    return number, details | {"periods": np.unique(period[examples], return_counts=True)[1]}


def _pairs(period: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rank of each row's pair, or −1 if it lacks one, and a row of each rank."""
    number = (
        pd.DataFrame({"period": period, "time": time}).groupby(["period", "time"]).ngroup().fillna(-1).to_numpy(int)
    )
    ranks, examples = np.unique(number, return_index=True)
    return number, examples[ranks >= 0]


def _gathered(roles: Roles, options: Options, when: Clock, known: np.ndarray) -> tuple[np.ndarray, dict[str, Any]]:
    table, gathering = roles.table, Gathering.of(options)
    span = gathering.occasions
    if when.unit != "days" or (span.is_in_days and name_of_time(when.columns[-1].name) in ("year", "month")):
        raise InputError(
            f"{table.name}: {when.columns[-1].name} does not give the dates that {option('every')} needs here. Drop "
            f"it, or merge occasions with {option('pool')}."
        )
    days = when.times[known].astype(np.int64)
    if gathering.day_begins:
        days -= _times_of_day(table, when)[known] < gathering.day_begins - 1e-9
    own, period = np.full(len(known), np.nan), np.zeros(len(known))
    own[known] = span.numbers(days)
    if gathering.periods:
        period[known] = gathering.periods.numbers(days)
    elif column := roles.one("period"):
        period = _coded_periods(roles, column, replace(when, times=own), options)
    number, examples = _pairs(period, own)
    labels = [span.label(int(each), days) for each in own[examples]]
    sizes = np.unique(period[examples], return_counts=True)[1]
    unit, intervals = span.unit, np.diff(own[examples]) * span.count
    if gathering.periods:
        unit, intervals = gathering.periods.unit, np.diff(period[examples]) * gathering.periods.count
    table.notes.append(
        f"The dates were gathered into {len(labels):,} occasions, from {labels[0]} to {labels[-1]}, and the intervals "
        f"are in {unit}. A time without any row is no occasion."
    )
    periods = sizes if gathering.periods or len(sizes) > 1 else None
    return number, {"names": labels, "labels": labels, "intervals": intervals, "periods": periods}


def _coded_periods(roles: Roles, column: Column, gathered: Clock, options: Options) -> np.ndarray:
    """A column that was only guessed to be the period is set aside if the gathered occasions cut across it."""
    if column not in roles.given and pd.Series(column.codes).groupby(gathered.times).nunique().max() > 1:
        roles.table.notes.append(f"The gathered occasions cut across {quoted(column.name)}, so it gives no periods.")
        return np.zeros(len(column.codes))
    return _periods(roles.table, column, gathered, options)


def _column_of_hours(table: Table, when: Clock) -> Column | None:
    """The dates themselves, or a column of times."""
    columns = [when.columns[-1], *filter(guesses.is_time_of_day, table.columns)]
    return next((c for c in columns if c.share(lambda text: values.time_of_day(text) is not None) > 0.5), None)


def _times_of_day(table: Table, when: Clock) -> np.ndarray:
    if not (column := _column_of_hours(table, when)):
        raise InputError(
            f"{table.name} has no times of day, so a day cannot start at another hour. Drop {option('starts')}."
        )
    shares = column.mapped(values.time_of_day, float)
    if (lacking := np.isnan(shares) & np.isfinite(when.times)).any():
        table.warnings.append(
            f"{lacking.sum():,} row(s) have no time of day, first {table.place(int(lacking.argmax()))}, and were "
            "taken to be at midnight. Fill the times in if that puts them on the wrong night."
        )
    return np.nan_to_num(shares)


def _warn_of_nights(table: Table, when: Clock) -> None:
    if column := _column_of_hours(table, when):
        hours = 24 * np.array([values.time_of_day(text) for text in column.texts[:2000]], float)
        if (hours > 18).any() and ((hours > 0) & (hours < 6)).any() and not (abs(hours - 13) < 2).any():
            table.warnings.append(
                "The captures are at night, and midnight cuts each night into two occasions. To keep a night "
                f"together, give {option('starts', '12:00')}."
            )
