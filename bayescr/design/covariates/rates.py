"""Survival, capture and other rates as formulas over groups, strata, times and an animal's stage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_expit

from bayescr.common import editions
from bayescr.common.errors import listed
from bayescr.common.keys import Key
from bayescr.common.wording import option
from bayescr.design.core.advice import Change, Fault, try_instead, with_variable
from bayescr.design.core.calendar import Calendar
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Link
from bayescr.design.core.rate_tables import Case, RateName, RateTable
from bayescr.design.core.study import Study
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.cohorts import COHORT
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.linear import add_predictor
from bayescr.design.covariates.measurements import OCCASION
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.variables import occasion_frame
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.predictor import Predictor
from bayescr.design.formulas.stages import OF_THE_PAST, Stage, Stages
from bayescr.design.priors import defaults
from bayescr.engine.expression import Expr

SURVIVAL = RateSpec("survival", "phi", prefix="survival:", scatter=defaults.WIDEST_SCATTER, start=0.5, per_time=True)
CAPTURE = RateSpec("capture", "p", prefix="capture:", start=-0.7)


class Reported(NamedTuple):
    """One row of the estimates, at a time of the calendar, and the stages that the rows tell apart."""

    group: str | None
    time: int
    stage: Stage
    stages: Stages
    measured: Sequence[str]
    ages: Callable[[str | None], set[int]]

    def add(self, design: Design, name: RateName, log_value: Expr, link: Link | None = None, **case: Any) -> Key:
        """``case`` has the other fields of `Case`."""
        table = design.rates.setdefault(name, RateTable(self.stages, self.measured))
        whom = Case(self.group, self.stage, **case)
        table.keys[whom] = key = whom.key(name, self.stages)
        table.ages[whom.index] = self.ages
        design.add_probability(key, log_value, link)
        return key


class Rates:
    """One formula. Its table has each group in turn, within that each stage and time, and within those the strata."""

    def __init__(
        self,
        animals: Animals,
        formula: Formula,
        spec: RateSpec,
        stages: Sequence[Stage] | None = None,
        names: Sequence[str] = (),
    ) -> None:
        """``names`` are those of the stages' ``state`` and ``to``."""
        self.formula, self._animals, self._scope = formula, animals, animals.formulas[formula]
        design, self._names = animals.design, names
        self.study = study = self._scope.periods or design.study
        self.calendar, self.times, builtin = study.calendar, self._scope.times, self._scope.builtin
        self._position = {time: i for i, time in enumerate(self.times)}
        self._of_animals, of_occasions = animals.variables[formula]
        self._own = [name for name in formula.variables if name in builtin and name in Stage._fields]
        self._own += ["state", "to"] if "pair" in formula.variables and "pair" in builtin else []
        self._stages = {
            stage: i for i, stage in enumerate(dict.fromkeys(map(self.as_used, stages or animals.stages.all())))
        }
        # The old editions' scales depend on having a row for each stratum, even where the formula has no use for it.
        self._is_wide = bool(set(animals.of_strata) & set(self._of_animals)) or study.edition < editions.BY_ANIMAL
        _require_room(animals, formula, len(self._stages) * len(self.times), self._is_wide)
        occasions = occasion_frame(study, of_occasions, times=self.times)
        occasions[OCCASION] = np.take(design.study.calendar.numbers, animals.occasions_of(self._scope))
        if "period" in builtin:
            occasions["period"] = pd.Categorical(np.take(np.asarray(self.calendar.period), self.times))
        self._cells = pd.concat([occasions.assign(**self._columns(stage)) for stage in self._stages], ignore_index=True)
        for column in {"state", "to"} & set(self._own):
            self._cells[column] = self._cells[column].astype(pd.CategoricalDtype(names))
        self._predictor_of: dict[str | None, Predictor] = {}
        self._offset_of: dict[str | None, int] = {}
        self._typical: dict[str | None, np.ndarray] = {}
        if is_over_time := spec.per_time:
            spec = replace(spec, start=_start_for(spec.start, max(self.calendar.lengths)))
        if is_over_time or spec.is_logarithm:  # survival, or recruits
            self._warn_of_long_intervals()
        for own, sharing in groupby(animals.groups, lambda group: group.own):
            frames = {group.name: self._table(group) for group in sharing}
            table = animals.values.weighting(frames.values(), self._of_animals)
            predictor = add_predictor(design, spec, formula, table, own, self._is_absent(table.frame))
            if is_over_time and (np.ptp(self.calendar.lengths) > 0 or not all(self.calendar.is_sampled)):
                predictor.spans = {self.calendar.numbers[time]: _span(self.calendar, time) for time in self.times}
            predictor.ages = self._ages
            predictor.time_unit, offset = "period" if self._scope.periods else "occasion", 0
            for name, frame in frames.items():
                self._predictor_of[name], self._offset_of[name] = predictor, offset
                offset += len(frame)

    def _table(self, group: Group) -> pd.DataFrame:
        examples, stratum = self._animals.examples[group.name], self._animals.stratum(group.rows)
        if not self._is_wide:
            examples, stratum = examples[:1], 0 * stratum
        return self._animals.values.counted(self._cells, examples, self._of_animals, group.rows, stratum)

    def _is_absent(self, frame: pd.DataFrame) -> np.ndarray | bool:
        """The rows that no animal of their cohort can have: before its first release, or at another age."""
        if COHORT not in self._of_animals or not self._animals.design.cohorts:
            return False
        first = frame[COHORT].astype(object).map(self._animals.design.cohorts).to_numpy(int)
        since = self._since_marking(frame["time"].to_numpy(int), first)
        is_absent = since < 0
        if "since_marking" in self._own:
            is_absent |= frame["since_marking"].to_numpy() != np.minimum(since, self._animals.stages.oldest)
        return is_absent | (frame["new"].to_numpy() != (since == 0)) if "new" in self._own else is_absent

    def _since_marking(self, numbers: np.ndarray | int, first: np.ndarray) -> np.ndarray:
        """At these occasions, for animals first released in these steps. It is negative where they lack this rate."""
        steps = self.calendar.steps[np.searchsorted(self.calendar.numbers, numbers)]
        since = np.where((steps == first) & self._scope.at_first, 0, steps - self._scope.ends_interval - first)
        return np.where(self._scope.only_first & (steps != first), -1, since)

    def _ages(self, number: int, cohort: str | None) -> set[int]:
        """The values of since_marking that the animals of this cohort, or of any, can have on an occasion."""
        cohorts = self._animals.design.cohorts
        first = [cohorts[cohort]] if cohort in cohorts else list(self.calendar.sampled_steps)
        return {since for since in self._since_marking(number, np.array(first)).tolist() if since >= 0}

    def _warn_of_long_intervals(self) -> None:
        longest = int(np.argmax(lengths := self.calendar.lengths[: len(self.times)]))
        changing = {"new", "young", "since_marking", *self._over_time} - {"time"}
        names = [name for name in self.formula.needs if name in changing]
        if names and lengths[longest] > 1.9:
            self._animals.design.warnings.append(
                f"In {self.formula.option}, {listed(names)} keeps one value for a whole interval, and interval "
                f"{self._animals.design.naming.times([self.calendar.numbers[longest]])} is {lengths[longest]:.3g} "
                "times the usual length. If it spans occasions when nobody sampled, add those: as dots in the "
                f"histories, or by naming every occasion with {option('labels')}."
            )

    def _columns(self, stage: Stage) -> dict[str, object]:
        columns, states = {name: getattr(stage, name) for name in self._own}, self._names
        columns |= {name: states[columns[name]] for name in columns.keys() & {"state", "to"}}
        return columns | ({"pair": f"{columns['state']}>{columns['to']}"} if {"state", "to"} <= set(columns) else {})

    @property
    def _over_time(self) -> set[str]:
        return {"time", "Time", *self._animals.variables[self.formula][1], *self._animals.values.series}

    @property
    def changes_with_time(self) -> bool:
        return bool(self._over_time & set(self.formula.variables))

    @property
    def follows_period(self) -> bool:
        return "period" in self._scope.builtin and "period" in self.formula.variables

    def applies(self, time: int) -> bool:
        return time in self._position

    def uses(self, variable: str) -> bool:
        return variable in self._own

    def as_used(self, stage: Stage) -> Stage:
        """The stage, as far as the formula tells it from others."""
        return stage.as_seen_by(self._own)

    def predictor_of(self, group: Group) -> Predictor:
        return self._predictor_of[group.name]

    def _cell(self, stage: Stage, time: int) -> int:
        return self._stages[self.as_used(stage)] * len(self.times) + self._position[time]

    def _rows(self, group: Group, stage: Stage, time: int) -> slice:
        width = self._animals.width(group) if self._is_wide else 1
        start = self._offset_of[group.name] + self._cell(stage, time) * width
        return slice(start, start + width)

    def at(self, group: Group, stage: Stage, time: int) -> Expr:
        """The logit, with one value a stratum."""
        return self._predictor_of[group.name].at(self._rows(group, stage, time))

    def log_chances(self, group: Group, stage: Stage, time: int) -> tuple[Expr, Expr]:
        return self._predictor_of[group.name].log_chances(self._rows(group, stage, time))

    def fixed(self, group: Group, stage: Stage, time: int, is_typical: bool) -> np.ndarray:
        """By stratum, or for the typical animal, the value at which it is fixed, or NaN."""
        if is_typical and self._is_wide:
            return self.formula.fixed_values(self._typical_cells(group).iloc[[self._cell(stage, time)]])
        return self._predictor_of[group.name].fixed[self._rows(group, stage, time)]

    def _typical_cells(self, group: Group) -> pd.DataFrame:
        animals = self._animals
        frame = animals.values.laid_over(self._cells, animals.examples[group.name][:1], self._of_animals)
        return frame.assign(**animals.design.typical).drop(columns=animals.many_levels, errors="ignore")

    def typical(self, group: Group, stage: Stage, time: int) -> Expr:
        """The logit at the median of each continuous covariate."""
        predictor, animals = self._predictor_of[group.name], self._animals
        if not set(animals.of_strata) & set(self._of_animals):
            return self.at(group, stage, time)
        if group.name not in self._typical:
            self._typical[group.name] = predictor.columns_at(
                cells := self._typical_cells(group), self._is_absent(cells)
            )
        return predictor.of_values(self._typical[group.name][[self._cell(stage, time)]])

    def reported(self, group: Group, *others: "Rates") -> Iterator[Reported]:
        """For each past that this formula or the others tell apart, and each time at which it can occur."""
        animals, everything = self._animals, (self, *others)
        used = frozenset(name for name in OF_THE_PAST for rates in everything if rates.uses(name))
        names = {name for rates in everything for name in animals.variables[rates.formula][0]}
        label = group.name if names - set(animals.of_strata) else group.own
        stages, measured = Stages(used, animals.stages.oldest), [name for name in animals.measured if name in names]
        steps, any_cell = self.calendar.steps, next(iter(self._stages))
        is_absent = COHORT in self._of_animals and self._is_absent(self._typical_cells(group))
        for stage in stages.in_order():
            own = stage._replace(state=any_cell.state, to=any_cell.to)
            for time in self.times:
                if np.any(is_absent) and np.asarray(is_absent)[self._cell(own, time)]:
                    continue
                if self._can_occur(stage, int(steps[time]) - self._scope.ends_interval, stages):
                    ages = partial(self._ages, self.calendar.numbers[time])
                    yield Reported(label, time, stage, stages, measured, ages)

    def _can_occur(self, stage: Stage, interval: int, stages: Stages) -> bool:
        """Nobody is marked or caught before the study, or when nobody sampled."""

        def was_sampled(time: int) -> bool:
            return time in self.calendar.sampled_steps

        if (stage.new or stage.young or stage.caught_before) and not was_sampled(interval):
            return False
        if "since_marking" not in stages.used:
            return True
        marked = interval - stage.since_marking
        return marked >= 0 if stage.since_marking == stages.oldest else was_sampled(marked)


def _start_for(logit: float, length: float) -> float:
    """The logit that gives the same chance over so long an interval. At a chance of 0 nothing could be learnt."""
    log_chance = float(log_expit(logit)) / length
    return logit if length <= 1 else log_chance - float(np.log(-np.expm1(log_chance)))


def _span(calendar: Calendar, time: int) -> dict[int, float]:
    """As in the tables, up to the next sampled occasion. One inside a gap has no row there, and stands alone."""
    intervals = calendar.until_sampled(time) if calendar.is_sampled[time] else [time]
    return {calendar.numbers[each]: calendar.lengths[each] for each in intervals}


def _require_room(animals: Animals, formula: Formula, n_cells: int, is_wide: bool) -> None:
    """Each cell is a stage at a time, and costs about five steps in each group and ten values in each stratum."""
    remedy = ""
    if "since_marking" in formula.variables:
        remedy = "Let the rates stop changing at some age, as in minimum(since_marking,5), or pool the occasions."
    elif animals.measured:
        remedy = f"Round {animals.measured[0]} to fewer values, or pool the occasions."
    steps, values = 5 * n_cells * len(animals.groups), 10 * n_cells * is_wide * sum(map(animals.width, animals.groups))
    animals.design.require_room(steps=steps, values=values, remedy=remedy)


def note_unit_of_time(design: Design, study: Study | None = None) -> None:
    calendar = (study or design.study).calendar
    if calendar.usual_length != 1:
        design.notes.append(
            f"Coefficients, predictions and priors of survival are for an interval of length {calendar.usual_length:g}."
        )
    if not all(calendar.is_sampled):
        design.notes.append(
            "Each interval has its own rates, whether or not anybody sampled at its end. Survival in the table runs "
            "from one sampled occasion to the next, and so spans any gap."
        )


def rate_changes(survival: str, capture: str, study: Study) -> dict[Fault, list[Change]]:
    # If both rates vary freely with time, a response to every capture leaves them all unidentified.
    is_free = all(Formula(text, "").has_term("time") for text in (survival, capture))
    return {
        Fault.TIME: with_variable("capture", capture, "time") + with_variable("survival", survival, "time"),
        Fault.TRANSIENTS: with_variable("survival", survival, "new"),
        Fault.TRAP: with_variable(
            "capture", "1" if is_free else capture, "caught_before" if study.period is None else "marked"
        ),
        Fault.HETEROGENEITY: [{"heterogeneity": "mixture"}],
        Fault.THIN_DATA: [{"survival": "1"}, {"capture": "1"}],
    }


def make_constant(survival: str, capture: str, cause: str) -> str:
    constant = [f"{name}=1" for name, text in (("capture", capture), ("survival", survival)) if text != "1"]
    return f"{cause} {try_instead(constant, 'Remove terms, or add occasions.')}"
