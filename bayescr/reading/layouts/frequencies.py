"""Which column of a wide table counts the animals, if any does."""

import numpy as np

from bayescr.common.errors import listed, quoted
from bayescr.common.wording import column_role, option
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.layouts.series import numbered
from bayescr.reading.words import values
from bayescr.reading.words.names import may_be, role_by_name, series_of, simplified

_BY_CHANCE = 0.01


def take_frequency(roles: Roles, n_histories: float) -> None:
    """``n_histories`` is the number of different ones that an animal could have."""
    if roles["group"] or roles["frequency"]:
        return
    # Beside a mark, a total is of something else. A "number" that comes first is a mark itself.
    numbering = [c for c in roles.table.columns[:1] if simplified(c.name) in ("number", "num")]
    counts = [c for c in roles.possible("frequency") if guesses.is_whole(c) and c not in numbering]
    roles.take("frequency", roles.named("frequency") or ([] if roles["animal"] else counts[:1]))
    names = roles["animal"] or [
        c for c in roles.unnamed if c in roles.free and guesses.is_text(c) and not guesses.repeats(c)
    ]
    for column in list(roles["frequency"]) if names else ():
        _doubt_beside_marks(roles, column, names[0])
    if not (roles["frequency"] or names):
        _take_if_tabulated(roles, n_histories)


def _doubt_beside_marks(roles: Roles, column: Column, marks: Column) -> None:
    """A collar's frequency differs for each animal, and is never 1."""
    table = roles.table
    numbers = table.numbers(column)
    only_number_rows = guesses.is_whole(marks) and (np.diff(table.numbers(marks)) > 0).all()
    keys = [each for each in table.columns if each not in (marks, column)]
    is_tabulated = numbered(keys, table.n_rows).max() + 1 == table.n_rows
    is_own = len(column.texts) > max(0.8 * table.n_rows, 2) and not (numbers < 20).any()
    is_in_one_band = is_own and np.nanmax(numbers) < 1.15 * np.nanmin(numbers)
    are_named = table.n_rows > 4 and marks in roles["animal"] and not (only_number_rows and is_tabulated)
    has_decimals = column.share(lambda text: "." in text.rstrip("0")[:-1]) > 0.5
    if has_decimals or is_in_one_band or (is_own and (are_named or not is_tabulated)):
        roles.drop("frequency", column)
        roles.add("covariate", [column])
        roles.given[column] = "covariate"
        is_count = f"; if it counts animals, {column_role(column.name, 'frequency')}" * guesses.is_whole(column)
        table.warnings.append(
            f"Each row names one animal in {quoted(marks.name)}, so {quoted(column.name)} was taken as a covariate, "
            f"such as a collar's. To confirm that, give {column_role(column.name, 'covariate')}{is_count}."
        )


def _take_if_tabulated(roles: Roles, n_histories: float) -> None:
    """Single animals would not all differ. So where the rows do, a column of whole numbers may count them."""
    table = roles.table
    whole = [c for c in roles.free if guesses.is_whole(c) and not guesses.is_yes_or_no(c)]
    suspects = [c for c in whole if c.is_named and role_by_name(c.name) in (None, "lost") and not series_of(c.name)]
    labels = [column for column in roles.free if column not in suspects]
    keys = [*roles["history"], *roles["occasion"], *labels]
    if not suspects or numbered(keys, table.n_rows).max() + 1 < table.n_rows:
        return
    kinds = n_histories * (numbered(labels, table.n_rows).max() + 1)
    chance = np.prod(np.maximum(1 - np.arange(table.n_rows) / kinds, 0))
    name = suspects[0].name
    if len(suspects) == 1 and chance < _BY_CHANCE and not (guesses.counts_up(suspects[0]) or may_be(name, "animal")):
        roles.take("frequency", suspects)
        # A row without a count is the cell that nobody can observe, which settles it.
        if any(map(values.is_missing, suspects[0].texts)):
            return
        table.warnings.append(
            f"Every history occurs once, so {quoted(name)} was taken to count the animals. To confirm that, give "
            f"{column_role(name, 'frequency')}; if each row is one animal, {column_role(name, 'covariate')}."
        )
    else:
        table.warnings.append(
            f"Every history occurs once, and {listed(quoted(c.name) for c in suspects)} was taken as a covariate. If "
            f"it counts animals, give {column_role(name, 'frequency')}, or {option('groups')} for several such columns."
        )


def signed_frequencies(roles: Roles, matrix: np.ndarray) -> np.ndarray:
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
