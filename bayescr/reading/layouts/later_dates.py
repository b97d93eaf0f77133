"""Logs with the release and its recaptures, or its recovery, in one row."""

import re

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role, column_roles
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.names import may_be, role_by_name


def _says_when(column: Column) -> bool:
    is_year = (
        re.search("year|yr", column.name, re.I) and column.share(lambda text: re.fullmatch(r"\d{4}(\.0)?", text)) > 0.5
    )
    dates = column.share(lambda text: values.looks_like_date(text) or values.is_missing(text))
    return bool(is_year) or ((dates > 0.8 or role_by_name(column.name) == "date") and not guesses.is_empty(column))


def _columns(roles: Roles) -> list[Column]:
    """That of the release, and then the later ones; or none."""
    given = [column for column in roles["date"] if _says_when(column) and "month" not in column.name.casefold()]
    of_deaths = list(filter(_says_when, roles["found_dead"]))
    if (len(given) > 1 and len(given) == len(roles["date"])) or (given and of_deaths):
        return [*given, *of_deaths]
    if roles["date"] or roles["time"]:
        return []
    dated = [c for c in roles.free if role_by_name(c.name) in ("date", "time", None) and _says_when(c)]
    later = [*(column for column in dated if may_be(column.name, "later_date")), *of_deaths]
    first = [c for c in dated if c not in later and later and guesses.is_dated(c) == _has_dates(later[0])]
    if len(first) > 1:
        raise InputError(
            f"{roles.table.name}: {listed(quoted(column.name) for column in first)} could each say when the animal was "
            f"released. Name the columns that do say when it was caught, as in "
            f"{column_roles({column.name: 'date' for column in (first[0], *later)})}."
        )
    return [*first, *later] if first else []


def _has_dates(column: Column) -> bool:
    return any(map(values.looks_like_date, column.texts))


def _says_dead(column: Column) -> bool:
    return bool(re.search("dea[dt]", column.name, re.I))


def _warn_of_order(roles: Roles, columns: list[Column], cells: np.ndarray, options: Options) -> None:
    codes, texts = pd.factorize(cells.ravel())
    days = (
        values.days(texts, options.day_first, roles.table.name)
        if _has_dates(columns[0])
        else [values.number(x, ".") for x in texts]
    )
    times = np.array(days, float)[codes].reshape(cells.shape)
    if (is_early := (times[:, 1:] < times[:, :1]).any(axis=1)).any():
        roles.table.warnings.append(
            f"{is_early.sum():,} row(s) have a later date that comes before {quoted(columns[0].name)}, first "
            f"{roles.table.place(int(is_early.argmax()))}. The dates were believed. Correct them if they are mistyped."
        )


def _is_of_deaths(roles: Roles, column: Column) -> bool:
    is_named = column not in roles.given and re.search("recov|finding|found|dea[dt]", column.name, re.I)
    return column in roles["found_dead"] or bool(is_named)


def one_row_a_capture(roles: Roles, options: Options) -> None:
    """Repeat each row for each of its dates. A fate belongs to the last."""
    table, columns = roles.table, _columns(roles)
    if not columns:
        return
    cells = np.column_stack([column.mapped(lambda text: "" if values.is_missing(text) else text) for column in columns])
    is_event = cells != ""
    _warn_of_order(roles, columns, cells, options)
    # An animal that was recaptured twice may have two rows, each with its release.
    marks = [column.codes for column in roles.named("animal")]
    is_again = pd.DataFrame(dict(enumerate([*marks, columns[0].codes]))).duplicated().to_numpy() & bool(marks)
    is_event[:, 0] = ~is_event[:, 1:].any(axis=1) | (is_event[:, 0] & ~is_again)
    row, side = np.nonzero(is_event)
    of_deaths = [column for column in columns[1:] if _is_of_deaths(roles, column)]
    fates = [*roles.named("fate"), *roles.named("lost"), *(c for c in roles.named("found_dead") if c not in columns)]
    table.keep(row)
    table.kept = np.arange(len(row))
    for column in fates:
        own = np.where(np.append(np.diff(row) > 0, True), column.mapped(), "")
        column.codes, column.texts, column.original = (made := Column.of("", own)).codes, made.texts, None
    for column in of_deaths:
        if column not in roles.given and not fates and not _says_dead(column):
            table.warnings.append(
                f"{quoted(column.name)} was taken to say when the animal was found dead. To confirm that, give "
                f"{column_role(column.name, 'found_dead')}; if it was alive, "
                f"{column_roles({each.name: 'date' for each in columns})}."
            )
    certain = [columns.index(c) for c in of_deaths if c in roles.given or not fates or _says_dead(c)]
    name = "+".join(column.name for column in columns)
    has_dates = _has_dates(columns[0]) or role_by_name(columns[0].name) == "date"
    roles.join(
        columns,
        "date" if has_dates or options.every else "time",
        Column.of(name if has_dates else "year", cells[row, side]),
    )
    if certain:
        roles.join([], "found_dead", Column.of(columns[certain[0]].name, np.isin(side, certain).astype(int)))
    table.notes.append(f"Each of {listed(quoted(column.name) for column in columns)} was taken as an event of its own.")
