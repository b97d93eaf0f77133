"""Depletion sheets: one row a pass, one row a site, or one row a fish."""

import re
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted
from bayescr.common.wording import column_role, option
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.filters import keep_wanted
from bayescr.reading.columns.roles import Roles
from bayescr.reading.found import Found
from bayescr.reading.layouts import series
from bayescr.reading.options import Options
from bayescr.reading.timing.clock import complete_clock
from bayescr.reading.words import values
from bayescr.reading.words.fates import is_no_mark
from bayescr.reading.words.names import (
    describes_an_animal,
    is_lasting,
    is_series_of_passes,
    may_name_a_series,
    numbers_a_pass,
    role_by_name,
    simplified,
    with_digits,
)

_NO_FISH = r"none|nfc|no ?(fish|catch|capture)\w*( \w+)?"


def _passes(roles: Roles) -> list[Column]:
    """Columns of catches, one a pass. Plain names such as first or p1 count beside a site, or with large numbers."""
    if len(roles["catch"]) > 1:
        return roles["catch"]
    for stem, found in guesses.series(roles.unnamed).items():
        filled = [column for column in found if not guesses.is_empty(column)]
        if roles.named("animal") or roles.possible("recaptures") or all(map(guesses.is_yes_or_no, filled)):
            continue
        is_plain = stem in ("#", "p#", "c#", "n#", "r#") and all(map(guesses.is_whole, filled))
        if is_series_of_passes(stem) or (is_plain and (roles.named("site") or _reaches_high(roles.table, filled))):
            return found
    return []


def _reaches_high(table: Table, columns: list[Column]) -> bool:
    """Higher than codes of states do, and not mostly 0 and 1."""
    return (
        not any(map(guesses.is_binary, columns[:1])) and max(np.nanmax(table.numbers(column)) for column in columns) > 9
    )


def has_named_passes(roles: Roles) -> bool:
    return bool(_passes(roles))


def _pass_numbers(roles: Roles) -> list[Column]:
    named = [column for column in roles.free if numbers_a_pass(column.name)]
    return roles["time"] or (named or series.numbered_catches(roles))[:1]


def _catch_columns(roles: Roles) -> list[Column]:
    beside_passes = roles.possible("frequency") if _pass_numbers(roles) and not roles.named("animal") else []
    return roles.named("catch") or beside_passes or _counts_of_passes(roles)


def _counts_of_passes(roles: Roles) -> list[Column]:
    """Where each pass has one row, a row is no fish, and its numbers are catches whatever they are called."""
    keys, n_rows = [*_pass_numbers(roles), *series.named_series(roles)], roles.table.n_rows
    if not _pass_numbers(roles) or series.numbered(keys, n_rows).max() + 1 < n_rows:
        return []
    counts = [c for c in roles.free if c not in keys and guesses.is_whole(c) and not may_name_a_series(c.name)]
    return [c for c in counts if simplified(c.name) == "fish" or not (role_by_name(c.name) or is_lasting(c.name))]


def has_catches(roles: Roles) -> bool:
    """Not counts of fish of one length, which are summed."""
    is_by_fish = (
        _pass_numbers(roles) and any(_is_measured(column) for column in roles.free) and not roles.named("catch")
    )
    is_count = any(not roles.named("animal") or not guesses.is_binary(column, 1) for column in _catch_columns(roles))
    return is_count and not is_by_fish


def misfit_of_catches(roles: Roles) -> str | None:
    for column in roles.possible("recaptures") if not roles["catch"] else ():
        if guesses.is_whole(column) and not guesses.is_yes_or_no(column):
            return f"{quoted(column.name)} counts recaptures, which removals cannot have"
    return None


def _is_measured(column: Column) -> bool:
    return describes_an_animal(column.name) and not guesses.is_text(column) and role_by_name(column.name) != "species"


def has_a_row_for_each_fish(roles: Roles) -> bool:
    """Marks that are never seen twice only number the fish."""
    marks = [
        c
        for c in roles.named("animal")
        if any(not is_no_mark(c.texts[code]) for code in np.flatnonzero(np.bincount(c.codes) > 1)[:100])
    ]
    return any(numbers_a_pass(column.name) for column in _pass_numbers(roles)) and not marks


def read_catches(roles: Roles, options: Options) -> Found:
    if passes := _passes(roles):
        return _by_site(roles, passes)
    table = roles.table
    roles.take("catch", _catch_columns(roles))
    catch = table.counts(roles.required("catch"))
    keys, numbers = series.named_series(roles), _pass_numbers(roles) or roles["date"] or series.restarting(roles)[:1]
    times = (
        numbers
        or [c for c in roles.named("time") if not may_name_a_series(c.name) and simplified(c.name) != "time"][:1]
    )
    candidates = [column for column in series.label_columns(roles, keys) if column not in times]
    if times:
        keys = series.until_distinct(keys, candidates, times, table.n_rows)
    if not numbers:
        keys = series.stacked(table, keys, [column for column in candidates if column not in keys], catch)
    covariates, labels = _finish(roles, keys), series.labels_of(table, keys)
    order = series.time_order(
        table, options, series.numbered(keys, table.n_rows), [*roles["time"], *roles["date"]] or numbers
    )
    _warn_of_doubts(roles, keys, catch, order)
    if table.has_gaps and len(table.columns) == 1:
        table.warnings.append(
            f"{table.name} has empty lines among the catches, which were skipped. If one is a pass that caught "
            "nothing, write 0."
        )
    return _found(table, order, catch[order], covariates.iloc[order], labels)


def _warn_of_doubts(roles: Roles, keys: list[Column], catch: np.ndarray, order: np.ndarray) -> None:
    table = roles.table
    for column in filter(guesses.is_whole, roles.guessed("covariate") if not keys else ()):
        numbers = table.numbers(column)
        if not numbers[order[0]] > 0 and numbers[order[1:]].any() and (numbers[order[1:]] <= catch[order[1:]]).all():
            table.warnings.append(
                f"The catches were taken as removals, but {quoted(column.name)} could count recaptures. If it does, "
                f"give {column_role(column.name, 'recaptures')}; if not, {column_role(column.name, 'covariate')}."
            )
    visits = [column for column in keys if role_by_name(column.name) != "species"]
    passes = pd.Series(series.numbered(keys, table.n_rows)).pipe(lambda own: own.groupby(own).transform("size"))
    if (short := passes < passes.groupby(series.numbered(visits, table.n_rows)).transform("max")).any():
        table.warnings.append(
            f"{table.place(int(short.argmax()))}: this species has fewer passes than another at the same site. If a "
            "pass caught none of it, add a row with 0, or its N will be wrong."
        )


def _finish(roles: Roles, keys: list[Column]) -> pd.DataFrame:
    """The covariates. Where several columns name a series, formulas can use each of them too."""
    roles.add("site", keys)
    roles.finish()
    parts = [column for column in keys if len(keys) > 1 and column.name.casefold() != "site"]
    others = [column for column in roles["covariate"] if not (keys and column.name == "site")]
    return roles.table.covariates([*parts, *others], parts)


def _found(table: Table, rows: np.ndarray, catch: np.ndarray, covariates: Any, labels: np.ndarray | None) -> Found:
    arguments = {"catch": catch, "covariates": covariates, "site": None if labels is None else labels[rows]}
    return Found("catches", arguments, table.origin.of_rows(rows))


def _in_order(columns: list[Column]) -> list[Column]:
    return sorted(columns, key=lambda column: [int(digits) for digits in re.findall(r"\d+", with_digits(column.name))])


def _by_site(roles: Roles, passes: list[Column]) -> Found:
    """Blanks at the end of a row are passes that were not made. Columns such as effort1, effort2 go with the passes."""
    table = roles.table
    roles.take("catch", passes := _in_order(passes))
    table.leave_out(np.all([column.mapped(values.is_missing, bool) for column in passes], axis=0), "no pass made")
    by_pass = {
        stem.strip("#"): _in_order(found)
        for stem, found in guesses.series(roles.free).items()
        if len(found) == len(passes)
    }
    keys = series.named_series(roles)
    keys = series.until_distinct(keys, series.label_columns(roles, keys), [], table.n_rows)
    covariates, labels = _finish(roles, keys), series.labels_of(table, keys)
    if table.n_rows > 1 and (labels is None or len(set(labels)) < len(labels)):
        lines = np.array([f"line {line}" for line in table.origin.lines], object)
        labels = lines if labels is None else labels + ":" + lines
        table.notes.append("The columns do not tell all the rows apart, so each series is named by its line too.")
    filled = np.column_stack([~column.mapped(values.is_missing, bool) for column in passes])
    row, number = np.nonzero(np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1])
    numbers = np.column_stack([table.numbers(column, strict=True) for column in passes])[row, number]
    catch = checks.counts(
        numbers,
        "the catch",
        lambda i: f"{table.place(int(row[i]))}, {passes[number[i]].name}",
        lambda i: passes[number[i]].text(row[i]),
    )
    of_rows = covariates.iloc[row]
    for name, columns in by_pass.items():
        if name and name not in covariates:
            of_rows = of_rows.assign(**{name: covariates[[column.name for column in columns]].to_numpy()[row, number]})
    return _found(table, row, catch, of_rows, labels)


def read_fish(roles: Roles, options: Options) -> Found:
    """A pass on which a species was not caught has no row, so the passes are found from all the fish of a visit."""
    table = roles.table
    roles.take("time", _pass_numbers(roles))
    roles.take("frequency", list(filter(guesses.is_whole, roles.possible("frequency")))[:1])
    species = [column for column in roles.named("species") if guesses.varies(column)][:1]
    when = complete_clock(table, roles.required("time"), False, options)
    number = (
        when.times.astype(int)
        if when.is_count and when.times.min() >= 1
        else np.unique(when.times, return_inverse=True)[1] + 1
    )
    visits = _visits(roles, [column for column in series.named_series(roles) if column not in species], number)
    made = pd.Series(number).groupby(series.numbered(visits, table.n_rows)).transform("max").to_numpy()
    _check_passes(table, made, options)
    lines = table.origin.lines
    keep_wanted(table, options, about_animals=True)
    for column in roles.named("species"):
        table.leave_out(
            column.mapped(lambda text: not text or bool(re.fullmatch(_NO_FISH, text.casefold())), bool), "no fish"
        )
    kept = np.searchsorted(lines, table.origin.lines)
    keys = [*visits, *filter(guesses.varies, species)]
    roles.add("site", keys)
    roles.add("ignore", roles.free)
    roles.finish()
    of_row, counted = series.numbered(keys, table.n_rows), roles.one("frequency")
    catches = np.zeros((of_row.max() + 1, options.n_occasions or made.max()), int)
    np.add.at(catches, (of_row, number[kept] - 1), table.counts(counted) if counted else 1)
    examples = np.unique(of_row, return_index=True)[1]
    lengths = np.full(len(examples), options.n_occasions) if options.n_occasions else made[kept][examples]
    which, passes = np.nonzero(np.arange(catches.shape[1]) < lengths[:, None])
    parts = [column for column in keys if len(keys) > 1 and column.name.casefold() != "site"]
    rows = examples[which]
    return _found(
        table, rows, catches[which, passes], table.covariates(parts, parts).iloc[rows], series.labels_of(table, keys)
    )


def _visits(roles: Roles, sites: list[Column], number: np.ndarray) -> list[Column]:
    """The sites, and the year or date if a site has a first pass in more than one."""
    n_rows = roles.table.n_rows
    for column in series.label_columns(roles, sites):
        before, after = (series.numbered(keys, n_rows)[number == number.min()] for keys in (sites, [*sites, column]))
        if len(set(after)) > len(set(before)):
            if may_name_a_series(column.name):
                sites = [*sites, column]
            else:
                roles.table.warnings.append(
                    f"The fish were pooled over {quoted(column.name)}. If each of its values is a series of its own, "
                    f"give {column_role(column.name, 'site')}; if not, {column_role(column.name, 'ignore')}."
                )
    return sites


def _check_passes(table: Table, made: np.ndarray, options: Options) -> None:
    if options.n_occasions and options.n_occasions < made.max():
        raise InputError(
            f"{table.name} has {made.max()} passes, not {options.n_occasions}. Drop {option('n_occasions')}."
        )
    checks.occasions_within_limit(int(made.max()))
    if not options.n_occasions:
        message = (
            "A last pass that caught nothing has no row. If every series had the same number, give it, as in "
            f"{option('n_occasions', int(made.max()))}."
        )
        (table.warnings if made.min() < made.max() else table.notes).append(message)
