"""The animals as a model's formulas divide them: into groups, which are reported, and within those into strata."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.grouping import SAMPLED
from bayescr.common.matrices import first_sightings, last_sightings
from bayescr.data.captures import sampled_by_row
from bayescr.design.core.design import UNSAMPLED, Design
from bayescr.design.core.study import Study
from bayescr.design.covariates.ages import marked_as_young
from bayescr.design.covariates.groups import MOST_CLASSES, MOST_GROUPS, Group, groups_of
from bayescr.design.covariates.measurements import Measurements
from bayescr.design.covariates.variables import split_variables, strata_of
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.stages import Stages, class_label


class Scope(NamedTuple):
    """Where a formula applies: its times on the calendar, and its built-in variables."""

    times: Sequence[int]
    builtin: Sequence[str]
    ends_interval: bool = False  # true for a rate of the occasions, whose animals have the stage of the interval before
    periods: Study | None = None  # the study whose times these are, for a rate between periods
    at_first: bool = False  # whether it applies at an animal's first sighting, or all through that period
    only_first: bool = False


class Animals:
    """
    Parameters
    ----------
    n_intervals
        The steps in which an animal ages.
    counts
        Whether the model counts the animals never caught, and so cannot have their measurements.

    Attributes
    ----------
    measured, many_levels, of_strata
        The continuous covariates, the random factors with too many levels to be groups, and both together. Each
        distinct row of those is a stratum.
    """

    def __init__(
        self,
        design: Design,
        formulas: Mapping[Formula, Scope],
        age: str | None,
        n_intervals: int,
        counts: bool = False,
    ) -> None:
        study, self._counts = design.study, counts
        self.design, self.formulas, self.stages = design, formulas, Stages.of(formulas, n_intervals, study.edition)
        design.last_age = n_intervals - 1
        self.variables = {each: split_variables(each, study, scope.builtin) for each, scope in formulas.items()}
        needed: dict[str, np.ndarray] = {}
        names = dict.fromkeys(name for of_animals, _ in self.variables.values() for name in of_animals)
        self._of_groups = {name: keys for name in names if (keys := study.groups_behind(name))}
        for formula, scope in formulas.items():
            for name in self.variables[formula][0]:
                own = self._needed(scope)
                if name in self._of_groups:
                    own = np.broadcast_to(own.any(axis=0), own.shape)
                    needed |= dict.fromkeys(self._of_groups[name], np.ones_like(own))
                if UNSAMPLED in formula.rules and name != SAMPLED:
                    own = own & sampled_by_row(study.histories)[:, np.array(study.calendar.numbers) - 1]
                needed[name] = needed.get(name, False) | own
        self.values = Measurements(design, needed)
        dividing = [name for name in needed if name not in self._of_groups]
        self.many_levels = self._with_many_levels(dividing)
        dividing = [name for name in dividing if name not in self.many_levels]
        self.measured = self._measured(dividing)
        self.groups = groups_of(design, [name for name in dividing if name not in self.measured])
        self.is_young = marked_as_young(design, age, formulas)
        self.of_strata = [*self.measured, *self.many_levels]
        columns = [column for name in self.of_strata for column in self.values.series.get(name, [name])]
        self._stratum, self.examples = np.zeros(len(study.matrix), int), {}
        for group in self.groups:
            self._stratum[group.rows], distinct = strata_of(self.values.table[columns].iloc[group.rows])
            self.examples[group.name] = self.values.table.loc[distinct.index]
        design.typical |= {name: self.values.median(name) for name in self.measured}
        if self.measured:
            where = listed(f"{name} = {value:g}" for name, value in design.typical.items())
            design.notes.append(f"The rates are for the median animal, with {where}. predict gives them for others.")

    def occasions_of(self, scope: Scope) -> np.ndarray:
        """For each of its times, that of the design's own calendar. A period has that of its last occasion."""
        if scope.periods is None:
            return np.array(scope.times, int)
        return np.searchsorted(self.design.study.calendar.steps, np.array(scope.times, int), "right") - 1

    def _needed(self, scope: Scope) -> np.ndarray:
        """A rate of an interval is needed from first release on, and a rate of an occasion after that."""
        study, calendar = self.design.study, self.design.study.calendar
        time = np.arange(len(calendar.numbers))
        is_own = np.isin(time, self.occasions_of(scope))
        if self._counts:
            return np.tile(is_own, (len(study.matrix), 1))
        first, last = (np.take(calendar.sampled, each(study.matrix)) for each in (first_sightings, last_sightings))
        interval, end = time - scope.ends_interval, np.where(study.lost, last, len(time))
        is_later = (interval >= first[:, None]) & (interval < end[:, None]) & (not scope.only_first)
        return is_own & (is_later | ((calendar.steps == calendar.steps[first, None]) & scope.at_first))

    def _with_many_levels(self, names: list[str]) -> list[str]:
        """The largest first, until the groups are few enough to list."""
        needs = {self.design.grouping.by, *(name for formula in self.formulas for name in formula.needs)}
        needs.update(key for keys in self._of_groups.values() for key in keys)
        factors, table = {name for formula in self.formulas for name in formula.factors}, self.values.table
        dividing = [x for x in names if x in table and (x in factors or not pd.api.types.is_numeric_dtype(table[x]))]
        many: list[str] = []
        for name in sorted((x for x in names if x not in needs and x in table), key=lambda x: -table[x].nunique()):
            if (
                self._counts
                or len(table[[x for x in {*dividing, name} if x not in many]].drop_duplicates()) <= MOST_GROUPS
            ):
                break
            many.append(name)
        return many

    def _measured(self, names: list[str]) -> list[str]:
        """Numbers with few values make groups, as long as the groups stay few."""
        table, series = self.values.table, [name for name in self.values.series if name in names]
        factors = {self.design.grouping.by, *(name for formula in self.formulas for name in formula.factors)}
        factors.update(key for keys in self._of_groups.values() for key in keys)
        constant = [name for name in names if name not in series]
        numbers = [name for name in constant if name not in factors and pd.api.types.is_numeric_dtype(table[name])]
        n_groups = len(table[constant].drop_duplicates())
        if not self._counts:
            has_gaps = self.design.study.histories.covariates[numbers].isna().any()
            is_many = n_groups > MOST_CLASSES
            return [*series, *(name for name in numbers if has_gaps[name] or (is_many and table[name].nunique() > 2))]
        if series or (numbers and n_groups > MOST_GROUPS):
            raise InputError(
                f"{listed(map(quoted, series or numbers))} is unknown for the animals never caught, and this model "
                "counts those. Use cjs for its effect on survival, or make classes of it with data.size_classes."
            )
        return []

    def width(self, group: Group) -> int:
        return len(self.examples[group.name])

    def stratum(self, rows: np.ndarray) -> np.ndarray:
        return self._stratum[rows]

    def by_age(self, group: Group) -> dict[bool, Group]:
        """A group's animals by whether they were marked as young."""
        if self.is_young is None:
            return {False: group}
        return {
            is_young: replace(
                group, name=class_label(group.name, age), rows=group.rows[self.is_young[group.rows] == is_young]
            )
            for is_young, age in ((False, "adult"), (True, "young"))
        }
