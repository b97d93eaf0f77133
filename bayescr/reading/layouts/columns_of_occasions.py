"""Which columns of a wide table are occasions or lists, and their order."""

import re
from collections import Counter

import numpy as np

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role, column_roles, option
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles, override
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.names import REPEATED, may_be, series_of, simplified
from bayescr.reading.words.sequences import ranks

_EXPECTED_ALONE = 5


def take_occasions(roles: Roles) -> None:
    if not roles["occasion"]:
        roles.take("occasion", _with_registers(roles, _without_traits(roles, _occasions(roles))))
    if not roles["occasion"]:
        raise InputError(
            f"{roles.table.name}: say which columns are the occasions, with {column_role('FIRST..LAST', 'occasion')}."
        )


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
    if len(flags) < 2 or _headerless_codes(roles):
        return coded_occasions(roles)
    return [c for i, c in enumerate(candidates) if i in flags or (guesses.is_empty(c) and flags[0] < i < flags[-1])]


def coded_occasions(roles: Roles) -> list[Column]:
    """Columns of states or counts, or lists that share two words."""
    if found := guesses.series_of_codes(roles.unnamed) or list(filter(None, [_headerless_codes(roles)])):
        return found[0]
    pairs = Counter(
        frozenset(column.texts) for column in roles.unnamed if len(column.texts) == 2 and guesses.is_text(column)
    )
    words = next((words for words, columns in pairs.most_common(1) if columns > 2), None)
    return [column for column in roles.unnamed if frozenset(column.texts) == words]


def _headerless_codes(roles: Roles) -> list[Column]:
    """Columns without names that share a few codes. Frequencies would have others, and no 0."""
    columns = [c for c in roles.unnamed if not c.is_named and "0" in c.texts and len(c.texts) <= 31]
    shared = Counter(text for column in columns for text in column.texts)
    alike = [column for column in columns if all(shared[text] > 1 or text.isalpha() for text in column.texts)]
    return alike if len(alike) > 2 and sum(not guesses.is_yes_or_no(column) for column in alike) > 1 else []


def _without_traits(roles: Roles, lists: list[Column]) -> list[Column]:
    """Somebody is on each list alone. Nobody is known by a trait alone, since it takes a list to find them."""
    if len(lists) < 3 or guesses.series(lists) or not all(c.is_named and guesses.is_yes_or_no(c) for c in lists):
        return lists
    flags = np.column_stack([column.has_flag("1") for column in lists])
    counts = [column for column in roles.possible("frequency") if guesses.is_whole(column)]
    people = np.abs(np.nan_to_num(roles.table.numbers(counts[0]))) if counts else np.ones(len(flags))
    for i, column in enumerate(lists):
        others, weights = np.delete(flags, i, axis=1), people * flags[:, i]
        expected = weights.sum() * np.prod(weights @ ~others / max(weights.sum(), 1))
        if expected >= _EXPECTED_ALONE and not weights[~others.any(axis=1)].any():
            roles.table.warnings.append(
                f"Nobody has {quoted(column.name)} alone, where a list would have about {expected:,.0f}, so it was "
                f"taken as a covariate. To confirm that, give {column_role(column.name, 'covariate')}; if it is a "
                f"list, {column_roles({each.name: 'occasion' for each in lists})}."
            )
            return _without_traits(roles, [*lists[:i], *lists[i + 1 :]])
    return lists


def _is_register(column: Column) -> bool:
    return bool(re.fullmatch(r"deaths?|mortality|died|dead", simplified(column.name)))


def _with_registers(roles: Roles, lists: list[Column]) -> list[Column]:
    """A loss needs a capture, so a column ``death`` is one of the lists if somebody is in it alone."""
    if guesses.series(lists):
        return lists
    is_listed = np.any([column.has_flag("1") for column in lists], axis=0)
    registers = [c for c in roles.free if _is_register(c) and (c.has_flag("1") & ~is_listed).any()]
    return [column for column in roles.table.columns if column in (*lists, *registers)]


def warn_of_a_register(roles: Roles) -> None:
    """Beside lists, a column such as ``death`` is more likely another of them."""
    lists = roles.guessed("occasion")
    for column in roles.guessed("lost") if lists and not guesses.series(lists) else ():
        if _is_register(column) and simplified(column.name) not in ("died", "dead"):
            names = [each.name for each in roles.table.columns if each in (*lists, column)]
            roles.table.warnings.append(
                f"{quoted(column.name)} was taken as losses on capture. If it is a list, give "
                f"{column_role(f'{names[0]}..{names[-1]}', 'occasion')}; if not, {column_role(column.name, 'lost')}."
            )


def in_time_order(roles: Roles, options: Options) -> tuple[list[Column], np.ndarray | None]:
    """Columns are reordered only where their names leave no doubt. Dates also give the intervals."""
    columns, table = roles["occasion"], roles.table
    names, keys, times = [column.name for column in columns], None, None
    if any(REPEATED in name for name in names):
        return columns, None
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
        if (in_full := values.over_the_century(numbers)) is not None:
            numbers = in_full
        is_pivoted = len(set(numbers)) == len(names) and names == sorted(names)  # t1, t10, t2
        keys = numbers if is_pivoted or (np.diff(numbers) < 0).all() or (np.diff(np.sort(numbers)) == 1).all() else None
        times = (
            numbers
            if ((numbers >= 1800) & (numbers <= 2200)).all() and (keys is not None or (np.diff(numbers) > 0).all())
            else None
        )
    elif all(seasons := [re.fullmatch(r"\D*((?:19|20)\d\d)[/_–-]\d\d(\d\d)?", name) for name in names]):
        years = np.array([float(found[1]) for found in seasons if found])
        times = years if (np.diff(years) > 0).all() and (np.diff(years) > 1).any() else None
    elif len(names) > 3 and names == sorted(names) and roles.guessed("occasion") and (found := ranks(names)):
        keys = np.array(found[0])
        if (np.diff(keys) < 0).any():
            table.warnings.append(
                "The occasions were in the order of the alphabet, and were put in that of the calendar. If the study "
                "spans a new year, put the columns in order."
            )
    if (
        times is not None
        and len(gaps := np.sort(np.diff(np.sort(times)))) > 2
        and gaps[-1] > max(20 * gaps[:-1].sum(), 360)
    ):
        table.warnings.append(
            f"One interval is {gaps[-1]:,.0f} days, far longer than the rest. Check the columns' dates."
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
