"""A column of a log that says whether each capture is the animal's first."""

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, quoted
from bayescr.common.wording import column_role
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.words.fates import may_mean_new, means_again
from bayescr.reading.words.names import may_be


def _said_to_be_new(column: Column, is_first: np.ndarray, is_given: bool = False) -> np.ndarray | None:
    """Flags are read whichever way round suits the animals' first rows."""
    if len(column.texts) > 30:
        return None
    is_named = is_given or any(may_be(column.name, role) for role in ("recaptures", "new", "marks"))
    if is_named and guesses.is_yes_or_no(column):
        flags = column.has_flag("1")
        is_new = flags if flags[is_first].mean() > 0.5 else ~flags
    elif any(map(may_mean_new, column.texts)) and (is_given or any(map(means_again, column.texts))):
        is_new = column.mapped(may_mean_new, bool)
    else:
        return None
    agrees = is_new[is_first].mean() >= 0.8 and not is_new.all()
    return is_new if is_given or agrees else None


def _firsts(animal: np.ndarray, moment: np.ndarray) -> np.ndarray:
    earliest = np.full(animal.max() + 1, np.inf)
    np.minimum.at(earliest, animal, moment)
    return moment == earliest[animal]


def with_new_animals(
    roles: Roles, animal: np.ndarray, marks: list[str], moment: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Where a column has the role ``new``, a mark that is new again is on another animal."""
    if not (column := roles.one("new")):
        return animal, marks
    if (is_new := _said_to_be_new(column, _firsts(animal, moment), is_given=True)) is None:
        raise InputError(
            f"{roles.table.name}: {quoted(column.name)} must have 1 and 0, or words such as new and recapture."
        )
    starts = pd.Series(is_new).groupby([animal, moment]).any()
    use = starts.groupby(level=0).cumsum().reindex(pd.MultiIndex.from_arrays([animal, moment])).to_numpy()
    number, pairs = pd.factorize(animal.astype(np.int64) * (use.max() + 1) + use)
    owners, uses = np.divmod(pairs, use.max() + 1)
    return number, [marks[owner] + f" ({n})" * bool(n > 1) for owner, n in zip(owners, uses, strict=True)]


def warn_of_new_animals(roles: Roles, animal: np.ndarray, marks: list[str], moment: np.ndarray) -> None:
    table = roles.table
    columns = [c for c in (*roles.guessed("covariate"), *roles.guessed("fate")) if 1 < len(c.texts) <= 30]
    is_first = _firsts(animal, moment) if columns and not roles["new"] else None
    for column in columns:
        if is_first is None or (is_new := _said_to_be_new(column, is_first)) is None:
            continue
        silence = column_role(column.name, "fate" if column in roles["fate"] else "covariate")
        if (again := is_new & ~is_first).any():
            row = int(again.argmax())
            table.warnings.append(
                f"{quoted(column.name)} calls {again.sum():,} capture(s) new whose mark was seen before, first "
                f"{quoted(marks[animal[row]])} at {table.place(row)}. Each mark was taken as one animal, which makes "
                f"{len(marks):,} and not {len(marks) + again.sum():,}. If marks were used again, give "
                f"{column_role(column.name, 'new')}; if not, {silence}."
            )
        is_said = column.mapped(means_again, bool) | (guesses.is_yes_or_no(column) & column.mapped(bool, bool))
        was_new = np.bincount(animal, is_new, len(marks))[animal] > 0
        if (unknown := is_first & is_said & ~was_new).any():
            row = int(unknown.argmax())
            table.warnings.append(
                f"{quoted(column.name)} calls {len(set(animal[unknown])):,} animal(s) recaptured that have no earlier "
                f"row, first {quoted(marks[animal[row]])} at {table.place(row)}. They were taken as new. Check that "
                f"the marks are not mistyped; if they were marked before the study, give {silence}."
            )
