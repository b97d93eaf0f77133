"""Warnings about covariates that look like something else."""

import numpy as np

from bayescr.common.errors import listed, quoted
from bayescr.common.wording import column_role, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.fates import doubt_of_fate
from bayescr.reading.columns.roles import Roles
from bayescr.reading.words.names import may_be, role_by_name


def warn_of_covariates(roles: Roles, is_alive: np.ndarray | None = None) -> None:
    """``is_alive`` has the rows that count as released, in a layout that has fates."""
    for column in roles.guessed("covariate"):
        of_fate = None if is_alive is None else doubt_of_fate(column, is_alive)
        roles.table.warnings.extend(filter(None, [_of_species(column), _of_counts(roles, column), of_fate]))


def _of_species(column: Column) -> str | None:
    names = list({text.casefold(): text for text in column.texts if text}.values())
    if role_by_name(column.name) != "species" or len(names) < 2:
        return None
    commonest = max(names[:200], key=lambda name: (column.codes == column.texts.index(name)).sum())
    return (
        f"{quoted(column.name)} has {len(names)} species, {listed(map(quoted, names), 6)}, and they are pooled. "
        f"Choose one, as in {paired('where', {column.name: commonest})}; or, to keep them all, give "
        f"{column_role(column.name, 'covariate')}."
    )


def _of_counts(roles: Roles, column: Column) -> str | None:
    is_named = role_by_name(column.name) in ("frequency", "catch") or may_be(column.name, "frequency")
    if (
        not (is_named and guesses.is_whole(column))
        or set(column.texts) == {"1"}
        or roles["frequency"]
        or roles["catch"]
    ):
        return None
    is_log = bool(roles["animal"] and (roles["date"] or roles["time"]))
    meaning, role = (
        ("a 0 means that the animal was missed", "detected") if is_log else ("it counts animals", "frequency")
    )
    return (
        f"{quoted(column.name)} looks like a count, but each row was taken as one animal. If {meaning}, give "
        f"{column_role(column.name, role)}; if not, {column_role(column.name, 'covariate')}."
    )
