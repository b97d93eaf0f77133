"""Matching the rates of several models: which row of each is for the same animal at the same time.

Each model divides the animals by its own groups, pasts and states. Together they divide them more finely, and a rate
that a model pools holds for every class within it.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from bayescr.common.keys import Key
from bayescr.common.quantities import quantity_of
from bayescr.design.core.rate_tables import Case, RateName, RateTable
from bayescr.design.covariates.cohorts import COHORT
from bayescr.design.formulas.stages import Stage, Stages
from bayescr.inference.estimates import Estimates

type Source = Key | float | None
"""What a model says about a case: one of its estimates, a value that it fixes, or nothing."""

_NO_PAST = Stages(frozenset(), 0)
_WITHOUT_FORMULAS = (RateName("phi", "_per_time"), *map(RateName, ("phi", "tau", "f", "lambda", "seniority", "entry")))


class Rates:
    """One model's."""

    def __init__(self, result: Estimates) -> None:
        self.result, self.design = result, result.problem.design
        self._tables, self._groups = dict(self.design.rates), dict[tuple[RateName, bytes], list[str | None]]()
        self._times: dict[RateName, set[tuple[Stage, int | None]]] = {}
        # Closed models differ in what they mean by p: that of a first capture, or of a typical animal.
        capture = [] if self.design.is_closed else [RateName("p")]
        self.names = list(dict.fromkeys([*self._tables, *_WITHOUT_FORMULAS, *capture]))

    @property
    def has_estimates(self) -> bool:
        return any(
            key in self.result.by_key and quantity_of(key.quantity, self.result.quantities).is_finding
            for key in self.all_keys()
        )

    def all_keys(self) -> list[Key]:
        return [key for name in self.names for key in self.table(name).keys.values()]

    def table(self, name: RateName) -> RateTable:
        """A rate that follows no formula is the same whatever an animal's past."""
        if name not in self._tables:
            keys = [key for key in (*self.result.by_key, *self.result.withheld) if key.quantity == "".join(name)]
            cases = {Case(key.group, Stage(), key.index): key for key in keys}  # type: ignore[arg-type]
            implied = {(None, None): 1.0} if name.stem == "phi" and not self._has_deaths else {}
            self._tables[name] = RateTable(_NO_PAST, keys=cases, implied=implied)  # type: ignore[arg-type]
        return self._tables[name]

    @property
    def _has_deaths(self) -> bool:
        """A model that is given the releases has, under whatever name."""
        keys = (*self.result.by_key, *self.result.withheld)
        return self.design.is_conditional or any(key.quantity == "phi" for key in keys)

    def rows_of(self, group: str | None) -> np.ndarray:
        return self.design.groups.get(str(group), self.design.study.all_rows) if group else self.design.study.all_rows

    def groups(self, name: RateName) -> list[str | None]:
        labels = list(dict.fromkeys(case.group for case in self.table(name).keys))
        return [label for label in labels if label is not None] or [None]

    def source(self, name: RateName, case: Case, rows: np.ndarray) -> Source:
        table = self.table(name)
        if (case.state, case.to) in table.implied:
            return table.implied[case.state, case.to]
        if (name, rows.tobytes()) not in self._groups:
            within = [label for label in self.groups(name) if np.isin(rows, self.rows_of(label)).all()]
            self._groups[name, rows.tobytes()] = within if self._is_typical(table, rows) else []
        options = product(self._groups[name, rows.tobytes()], (case.index, None), (case.hidden_class, None))
        cells = [(case.state, case.to), (case.state, None), (None, None)]  # a rate without a state holds for all
        stage = table.stages.coarsened(case.stage)
        own = (
            Case(group, stage, index, state, to, kind) for (group, index, kind), (state, to) in product(options, cells)
        )
        return next((table.keys[each] for each in own if each in table.keys), None)

    def is_possible(self, name: RateName, case: Case) -> bool:
        """A model has no row for a past that no animal can have by then."""
        table = self.table(name)
        if name not in self._times:
            self._times[name] = {(each.stage, each.index) for each in table.keys}
        return any((table.stages.coarsened(case.stage), index) in self._times[name] for index in (case.index, None))

    def suits_cohort(self, name: RateName, case: Case, rows: np.ndarray, stages: Stages) -> bool:
        """In a model with cohorts, the time tells how long these animals have been marked."""
        ages = self.table(name).ages.get(case.index)
        if not (ages and stages.used and self.design.cohorts):
            return True
        cohorts = self.design.study.histories.covariates[COHORT].iloc[rows].unique()
        return any(case.stage in stages.at_age(since) for cohort in cohorts for since in ages(cohort))

    def _is_typical(self, table: RateTable, rows: np.ndarray) -> bool:
        """False for a group that another model has made of a measurement, unless it has the median."""
        covariates = self.design.study.histories.covariates
        values = {name: covariates[name].iloc[rows].unique() for name in table.measured if name in covariates}
        return all(len(each) > 1 or each[0] == self.design.typical[name] for name, each in values.items())


def matched(models: Sequence[Rates], leading: Sequence[Rates]) -> Iterator[tuple[Key, list[Source]]]:
    """Each case that one of the leading models estimates, as a key, with what every model says about it."""
    for name in dict.fromkeys(name for model in leading for name in model.names):
        tables = [model.table(name) for model in leading]
        having = [table.stages for table in tables if table.keys]
        used = frozenset(variable for stages in having for variable in stages.used)
        stages = Stages(used, max((each.oldest for each in having if "since_marking" in each.used), default=0))
        finest = [model for model, table in zip(leading, tables, strict=True) if table.keys and table.stages.used]
        for (group, rows), stage, place in product(_groups(name, leading), stages.in_order(), _places(tables)):
            case = Case(group, stage, *place)
            if not all(model.is_possible(name, case) for model in finest):
                continue
            if not all(model.suits_cohort(name, case, rows, stages) for model in leading):
                continue
            key, sources = case.key(name, stages), {model: model.source(name, case, rows) for model in models}
            is_shown = any(key in model.result.by_key for model in leading)
            is_estimated = any(sources[model] in model.result.by_key for model in leading)
            if is_estimated and (is_shown or _has_such_animals(leading, rows, stage, stages)):
                yield key, list(sources.values())


def _groups(name: RateName, models: Sequence[Rates]) -> list[tuple[str | None, np.ndarray]]:
    """The label and the rows of each class of animals that are in one group in every model."""
    classes = [(None, models[0].design.study.all_rows)]
    for model in models:
        finer: list[tuple[str | None, np.ndarray]] = []
        for (ours, our_rows), theirs in product(classes, model.groups(name)):
            if len(rows := np.intersect1d(our_rows, their_rows := model.rows_of(theirs))):
                whole = [label for label, each in ((ours, our_rows), (theirs, their_rows)) if len(each) == len(rows)]
                finer.append((next(filter(None, whole), None) if whole else f"{ours}:{theirs}", rows))
        classes = finer  # type: ignore[assignment]
    return classes  # type: ignore[return-value]


def _places(tables: Sequence[RateTable]) -> list[tuple[Any, ...]]:
    """Each time, state, state reached and hidden class. Any model that tells times or classes apart decides that."""
    places: list[Any] = list(dict.fromkeys(case[2:] for table in tables for case in table.keys))
    indices, states, ends, kinds = ([place[i] for place in places] for i in range(4))
    times, classes = (list(dict.fromkeys(filter(None, each))) or [None] for each in (indices, kinds))
    pairs = [pair for pair in dict.fromkeys(zip(states, ends, strict=True)) if pair[0] or not any(states)]
    return [(index, *pair, kind) for kind in classes for pair in pairs for index in times]


def _has_such_animals(models: Sequence[Rates], rows: np.ndarray, stage: Stage, stages: Stages) -> bool:
    """Only animals that were marked as young are ever young, and only the others are new adults."""
    is_young = next((model.design.is_young for model in models if model.design.is_young is not None), None)
    if is_young is None or "young" not in stages.used:
        return True
    is_first = stage.new or ("since_marking" in stages.used and not stage.since_marking)
    return bool(is_young[rows].any() if stage.young else not (is_first and is_young[rows].all()))
