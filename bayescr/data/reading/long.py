"""Tables with one row a capture."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from bayescr.data import checks
from bayescr.data.histories import Histories
from bayescr.data.reading import values
from bayescr.data.reading.names import MEASURES_TIME, simplified
from bayescr.data.reading.options import Options
from bayescr.data.reading.roles import Roles
from bayescr.data.reading.table import Column, Table
from bayescr.errors import InputError, listed, quoted

_MAX_CELLS = 10**9


@dataclass(frozen=True)
class Clock:
    """Each row's time as a number. With a unit, differences are real intervals; without, times only rank."""

    times: np.ndarray
    unit: str | None
    is_count: bool = False


def clock(table: Table, column: Column, is_date: bool, options: Options) -> Clock:
    if is_date or column.share(values.looks_like_date) > 0.8:
        days = values.days(column.texts, options.day_first, f"{table.name}, column {quoted(column.name)}")
        result, wanted = Clock(np.array(days, float)[column.codes], "days"), "a date such as 2024-07-31"
    elif column.share(values.looks_numeric) > 0.5:
        times, name = table.numbers(column, strict=True), simplified(column.name)
        is_count = name not in MEASURES_TIME and bool(
            ((times % 1 == 0) & (times >= 0) & (times <= checks.MAX_OCCASIONS)).all()
        )
        result, wanted = Clock(times, None if is_count else f"units of {quoted(column.name)}", is_count), "a number"
    else:
        # Labels such as N1, N2, N10 are ranked by their numbers, provided that nothing else differs.
        stem = Counter(re.sub(r"\d+", "#", text.casefold()) for text in column.texts).most_common(1)[0][0]
        keys = [
            tuple(map(float, re.findall(r"\d+", x))) if re.sub(r"\d+", "#", x.casefold()) == stem else ()
            for x in column.texts
        ]
        rank = {key: i for i, key in enumerate(sorted(set(keys))) if key}
        result, wanted = (
            Clock(np.array([rank.get(key) for key in keys], float)[column.codes], None),
            "a number or a date, which can be put in order",
        )
    if (bad := ~np.isfinite(result.times)).any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.place(row)}: {column.name} is {quoted(column.texts[column.codes[row]])}. Give {wanted}."
        )
    return result


def from_captures(roles: Roles, options: Options) -> Histories:
    table, animal = roles.table, roles.required("animal")
    _check_identifiers(table, animal)
    occasion, details = _occasions(roles, options)
    n_animals, n_occasions = len(animal.texts), len(details["names"])
    if n_animals * n_occasions > _MAX_CELLS:
        raise InputError(
            f"{n_animals:,} animals on {n_occasions:,} occasions is over the limit of {_MAX_CELLS:,} cells. Pool the "
            "occasions."
        )
    rows = np.flatnonzero(table.flags(column)) if (column := roles.one("detected")) else np.arange(table.n_rows)
    matrix = np.zeros((n_animals, n_occasions), np.uint8)
    matrix[animal.codes[rows], occasion[rows]] = 1
    if repeats := len(rows) - int(matrix.sum(dtype=int)):
        table.warnings.append(
            f"{repeats:,} row(s) repeat a capture of the same animal on the same occasion, and were counted once. "
            "Check that they are not mistyped."
        )
    lost = np.zeros(n_animals, bool)
    if column := roles.one("lost"):
        removals = np.flatnonzero(table.flags(column))
        last = n_occasions - 1 - matrix[:, ::-1].argmax(axis=1)
        for row in removals[occasion[removals] < last[animal.codes[removals]]]:
            raise InputError(
                f"{table.place(row)}: the animal {quoted(animal.texts[animal.codes[row]])} is lost here, but is "
                "caught again later. Correct one of the rows."
            )
        lost[animal.codes[removals]] = True
    covariates = table.covariates([animal, *roles["covariate"]], [animal]).iloc[np.argsort(occasion, kind="stable")]
    covariates = covariates.groupby(animal.codes[covariates.index]).first()
    if roles["covariate"]:
        table.notes.append("Each animal's covariates are the first recorded for it.")
    return Histories(matrix, matrix.any(axis=1).astype(int), lost, covariates=covariates, **details)


def _check_identifiers(table: Table, animal: Column) -> None:
    if "" in animal.texts:
        row = int((animal.codes == animal.texts.index("")).argmax())
        raise InputError(f"{table.place(row)}: {animal.name} is blank. Every capture needs the animal's mark.")
    alike: dict[str, str] = {}
    for text in animal.texts:
        if (other := alike.setdefault(text.casefold().lstrip("0").removesuffix(".0"), text)) != text:
            table.warnings.append(
                f"{quoted(other)} and {quoted(text)} were taken as different animals. If they are one, spell them "
                "alike."
            )
            break


def _occasions(roles: Roles, options: Options) -> tuple[np.ndarray, dict]:
    """Each row's occasion, and the occasions' names, intervals and periods."""
    table, date = roles.table, roles.one("date")
    column = date or roles.required("time")
    when = clock(table, column, bool(date), options)
    times = when.times
    if period := roles.one("period"):
        pairs, occasion = np.unique(
            np.column_stack([clock(table, period, False, options).times, times]), axis=0, return_inverse=True
        )
        points, periods = pairs[:, 1], np.unique(pairs[:, 0], return_counts=True)[1]
    else:
        points, periods = np.unique(times), None
        if when.is_count:
            whole = np.arange(
                min(points[0], 1), max(points[-1], min(points[0], 1) + (options.n_occasions or 0) - 1) + 1
            )
            if len(absent := np.setdiff1d(whole, points).astype(int)) and not options.n_occasions:
                table.warnings.append(
                    f"No row has {column.name} {listed(absent)}, so nothing was caught then. If nobody sampled then, "
                    "leave it out with --select."
                )
            points = whole
        occasion = np.searchsorted(points, times)
    checks.occasions_within_limit(len(points))
    if options.n_occasions not in (None, len(points)):
        raise InputError(
            f"{table.name} has {len(points)} occasions, not {options.n_occasions}. Number the occasions, or drop "
            "--n-occasions."
        )
    has_intervals = when.unit and (np.diff(points) > 0).all()
    if has_intervals:
        table.notes.append(
            f"Each {column.name} with a capture is an occasion, and the intervals are in {when.unit}. Override with "
            "--pool or --intervals."
        )
    names = [
        str(datetime.date.fromordinal(int(x))) if when.unit == "days" else f"c{i + 1}" for i, x in enumerate(points)
    ]
    return occasion, {"names": names, "intervals": np.diff(points) if has_intervals else None, "periods": periods}
