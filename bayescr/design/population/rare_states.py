"""States in which few animals were seen, or none of some group."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bayescr.common import editions
from bayescr.common.errors import quoted
from bayescr.design.core.design import Design
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group, rows_by_level
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.rules import Rule

_OF_STATES = ("state", "to", "pair")


def close_unvisited_states(design: Design) -> list[tuple[str | None, str]]:
    """Fix at 0 the moves of a separate group into a state where it was never seen, and return each such pair.

    Fitted alone it would not have that state, which would otherwise be a place for its animals to hide.
    """
    study, by = design.study, design.grouping.by
    if design.grouping.shared or not by or study.edition < editions.SEPARATE_BY:
        return []
    column, closed = study.animal_covariate(by), list[tuple[str | None, str]]()
    if "`" in by or (pd.api.types.is_numeric_dtype(column) and column.isna().any()):  # no rule could name it
        return []
    for name, rows in rows_by_level(study, [by]).items():
        visited, level = np.unique(study.outcomes[rows]), int(name == "True") if column.dtype == bool else name
        for state in (state for code, state in enumerate(study.codes, 1) if code not in visited):
            design.rules = [Rule.of(f"psi = 0 if to == {state!r} and `{by}` == {level!r}"), *design.rules]
            closed.append((name, state))
    return closed


def handle_rare_states(
    animals: Animals, rates: Mapping[str, Rates], closed: Collection[tuple[str | None, str]]
) -> None:
    """Warn of them, and withhold the rates of a state that the animals with those rates never visit."""
    design, study = animals.design, animals.design.study
    for code, state in enumerate(study.codes, 1):
        is_there = (study.outcomes == code).any(axis=1)
        _warn_of_rarity(design, state, code, np.flatnonzero(is_there))
        for stem, each in rates.items():
            for group in animals.groups:
                if (peers := _sharing(animals, each, group)) is not None and not is_there[peers[0]].any():
                    _withhold(design, stem, each, group, state, peers[1], (group.own, state) in closed)


def _sharing(animals: Animals, rates: Rates, group: Group) -> tuple[np.ndarray, dict[str, object]] | None:
    """The rows that inform the group's rate in one state, and their covariates. None if other states inform it too."""
    formula, table = rates.formula, animals.values.table
    if not set(formula.ordinary) & set(_OF_STATES):
        return None
    crossed = [name for name in table if name not in animals.measured and formula.crosses([name], _OF_STATES)]
    levels = {name: table[name].iloc[group.rows[0]] for name in crossed}
    rows = group.rows if group.own else animals.design.study.all_rows
    for name, level in levels.items():
        rows = rows[(table[name].iloc[rows] == level).to_numpy()]
    return rows, levels


def _withhold(
    design: Design, stem: str, rates: Rates, group: Group, state: str, levels: dict[str, object], is_closed: bool
) -> None:
    whose = f" of the group {group.name}" if group.own or levels else ""
    fix = "Use formulas that share its rates with other states or groups, or leave the state out."
    tables = [table for name, table in design.rates.items() if name.stem == stem]
    keys = [
        key
        for table in tables
        for case, key in table.keys.items()
        if case.state == state and case.group in (group.name, None)
    ]
    design.withhold(keys, f"No animal{whose} was seen in this state. {fix}")
    rates.predictor_of(group).withheld.append(levels | {"state": state})
    moves = (
        "Moves into it are fixed at 0, as if the group were fitted alone."
        if is_closed
        else f"Moves into it cannot be told from deaths, which makes the other rates uncertain too. {fix}"
    )
    warning = f"No animal{whose} was seen in the state {quoted(state)}, so its rates are withheld. {moves}"
    if warning not in design.warnings:
        design.warnings.append(warning)


def _warn_of_rarity(design: Design, state: str, code: int, rows: np.ndarray) -> None:
    study = design.study
    if not (study.outcomes[rows, :-1] == code).any():
        design.warnings.append(
            f"No animal was released in the state {quoted(state)}, so the data say almost nothing about its rates. "
            "Merge it with another, or use formulas without state."
        )
    if len(rows) and study.frequency[rows].sum() <= min(2, study.frequency.sum() / 100):
        design.warnings.append(
            f"The state {quoted(state)} hardly occurs, first at {study.place(int(rows[0]))}. Check that it is not "
            "mistyped."
        )
