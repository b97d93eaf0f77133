"""Groups such as sex or site, each with an N of its own."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescr.common import editions
from bayescr.common.errors import InputError, listed, quoted
from bayescr.design.core.design import Design, Grouping
from bayescr.design.core.study import Study
from bayescr.design.covariates.variables import with_unknown

MOST_GROUPS, _MOST_SITES, MOST_CLASSES = 200, 2000, 12


@dataclass(frozen=True)
class Group:
    name: str | None
    rows: np.ndarray
    own: str | None  # the level of by whose own parameters it has, if they are not shared


def groups_of(design: Design, covariates: Sequence[str] = ()) -> list[Group]:
    """All the animals together, unless there are sites, the option ``by``, or these covariates to divide them."""
    study, shared = design.study, design.grouping.shared
    dividers = ["site" if study.sites else None, design.grouping.by, *covariates]
    names = list(dict.fromkeys(name for name in dividers if name))
    if not names and not shared:
        raise InputError("The option shared=false is for groups. Name them too, as in by=sex.")
    if not names:
        return [Group(None, study.all_rows, None)]
    members = _noted(design, names)
    if shared:
        return [Group(name, rows, None) for name, rows in members.items()]
    owners = members
    if design.grouping.by and study.edition >= editions.SEPARATE_BY:
        owners = _noted(design, names[: names.index(design.grouping.by) + 1])
    owner = np.empty(len(study.matrix), object)
    for name, rows in owners.items():
        owner[rows] = name
    return [Group(name, rows, owner[rows[0]]) for name, rows in members.items()]


def _noted(design: Design, names: Sequence[str]) -> dict[str, np.ndarray]:
    members = rows_by_level(design.study, names)
    design.groups |= members
    for name in names:
        levels = with_unknown(design.study.animal_covariate(name)).to_numpy(object)
        for label, rows in members.items():
            design.levels.setdefault(label, {}).update(words_for({name: _text(levels[rows[0]])}))
    return members


def words_for(levels: Mapping[str, str]) -> dict[str, str]:
    """A level that means nothing by itself, as 0 or yes, needs the name of its covariate."""
    is_bare = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?|true|false|yes|no|[yn]|unknown", re.I).fullmatch
    return {name: f"{name} = {text}" if is_bare(text) else text for name, text in levels.items()}


def _text(level: object) -> str:
    return f"{level:.10g}" if isinstance(level, float) else str(level)


def groups_for_formulas(design: Design, covariates: Sequence[str]) -> list[Group]:
    """As `groups_of`, and also by a formula's classes: its factors, or a lone covariate with few values."""
    table = design.study.histories.covariates
    classes = [name for name in covariates if not pd.api.types.is_numeric_dtype(table[name])]
    if len(covariates) == 1 and table[covariates[0]].nunique() <= MOST_CLASSES:
        classes = list(covariates)
    automatic = design.grouping == Grouping()
    return groups_of(design, classes if automatic and len(table[classes].drop_duplicates()) <= MOST_GROUPS else ())


def rows_by_level(study: Study, names: Sequence[str]) -> dict[str, np.ndarray]:
    """The rows at each combination of levels, in the order of the levels."""
    grouped = pd.concat([with_unknown(study.animal_covariate(name)) for name in names], axis=1).groupby(
        list(names), observed=True
    )
    if grouped.ngroups > (most := _MOST_SITES if study.sites else MOST_GROUPS):
        raise InputError(
            f"{listed(map(quoted, names))} would make {grouped.ngroups:,} groups, and the limit is {most:,}. Use "
            "fewer; data.size_classes divides a covariate into classes."
        )
    return {":".join(map(_text, levels)): members.index.to_numpy() for levels, members in grouped}
