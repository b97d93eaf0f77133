"""The chances in a definition's rows, for one animal at one time.

Numbers and fixed values take their share first. What is left is divided by a multinomial logit against "rest":

    chance of cell c = left · exp(η_c) / (1 + Σ exp η).
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.predictor import Predictor, shifted
from bayescr.design.formulas.stages import Stage
from bayescr.design.language.definition import NOT_SEEN, REST, Definition, Line, Place, Row, is_rate
from bayescr.design.population.cjs_probabilities import IntervalSurvival
from bayescr.engine.expression import NEVER, ZERO, Expr, constant, log1mexp, log_chances, logsumexp, total
from bayescr.engine.hidden import Alternatives

_ABSENT = constant(NEVER)
_LONGEST_SUM = 8  # terms, beyond which a logit is stored so that it is computed once


class Animal(NamedTuple):
    """Whom a chance is for. ``shifts`` are added to the logits of some rates, for a hidden class."""

    group: Group
    stage: Stage
    shifts: Mapping[str, Expr] = {}
    is_typical: bool = False  # the median animal, in place of one for each stratum


class Matrices:
    """``lengths`` are those of the intervals, for the rates that are per unit of time."""

    def __init__(self, definition: Definition, rates: Mapping[str, Rates], lengths: list[float]) -> None:
        self.definition, self.rates = definition, rates
        self._number, self._interval_survival = (
            {name: i for i, name in enumerate(definition.names)},
            IntervalSurvival(lengths),
        )
        self._lengths, self._either, self._known = lengths, Alternatives(), dict[Hashable, Any]()

    def stage_at(self, place: Place, stage: Stage) -> Stage:
        return stage._replace(state=self._number[place.state], to=self._number[place.to])

    def logit(self, place: Place, animal: Animal, time: int) -> Expr:
        """Of a cell that has a rate."""
        name = str(self.definition.rows[place.line][place.to])
        if not (rates := self.rates[name]).applies(time):
            return _ABSENT
        logit = (rates.typical if animal.is_typical else rates.at)(
            animal.group, self.stage_at(place, animal.stage), time
        )
        if shift := animal.shifts.get(name):
            return self._once((logit, shift), partial(shifted, logit, shift))
        return logit

    def _once[T](self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def log_chances(self, line: Line, animal: Animal, time: int) -> dict[str, Expr]:
        """By the cell's name."""
        row = self.definition.rows[line]
        logits = {to: self.logit(Place(line, to), animal, time) for to, cell in row.items() if is_rate(cell)}
        if self.definition.is_lone(line):
            ((to, logit),) = logits.items()
            if self.definition.rates[str(row[to])].per_time:
                own, rest = self._interval_survival(logit, time)
            else:
                own, rest = self._once(logit, partial(log_chances, logit))
            return {name: own if name == to else rest for name in row}

        def divided() -> dict[str, Expr]:
            return _divided(line, row, logits, {to: self._fixed(Place(line, to), animal, time) for to in logits})

        return self._once((line, *logits.values()), divided)

    def _fixed(self, place: Place, animal: Animal, time: int) -> np.ndarray:
        rates = self.rates[str(self.definition.rows[place.line][place.to])]
        if not rates.applies(time):
            return np.zeros(1)
        if not rates.formula.rules:
            return np.full(1, np.nan)
        return rates.fixed(animal.group, self.stage_at(place, animal.stage), time, animal.is_typical)

    def codes(self, state: str, animal: Animal, time: int, is_seen: bool = False) -> dict[str, Expr]:
        """The log chance of each code, perhaps given that the animal is seen."""
        sure = self.definition.sure_sighting(state) if is_seen else None
        reached = {sure or state: ZERO}
        for step, matrix in list(enumerate(self.definition.see))[bool(sure) :]:
            ways: dict[str, list[Expr]] = {}
            for name, so_far in reached.items():
                passing = {name if step else NOT_SEEN: ZERO}
                for to, chance in (
                    self.log_chances(Line("see", step, name), animal, time) if name in matrix else passing
                ).items():
                    if not chance.is_never:
                        ways.setdefault(to, []).append(so_far + chance if so_far.terms else chance)
            reached = {name: self._either(each) for name, each in ways.items()}
        if is_seen and not sure and (reached := {code: x for code, x in reached.items() if code != NOT_SEEN}):
            log_seen = self._either(list(reached.values()))
            return {code: chance - log_seen for code, chance in reached.items()}
        return reached

    def log_missed(self, state: str, animal: Animal, times: Iterable[int]) -> Expr:
        """The log chance of not being seen at any of these times."""
        return total(self.codes(state, animal, time).get(NOT_SEEN, _ABSENT) for time in times)

    def logit_in_row(
        self, rate: str, group: Group, frame: pd.DataFrame, completed: Callable[[pd.DataFrame, Predictor], pd.DataFrame]
    ) -> Expr:
        """For predictions: the logit of a rate's chance at new covariates, which name its cell by state and to."""
        places = {(place.state, place.to): place for place in reversed(self.definition.places[rate])}
        chosen = [
            [
                key
                for key in places
                if all(str(row.get(name, own)) == own for name, own in zip(("state", "to"), key, strict=True))
            ]
            for row in frame.to_dict("records")
        ]
        if any(len(each) != 1 for each in chosen):
            cells = listed(f"{state} to {to}" for state, to in reversed(places))
            raise InputError(f"Say which chance of {rate} each row is for, in the columns state and to: {cells}.")
        logits = []
        for key in dict.fromkeys(each[0] for each in chosen):
            line, own, fixed = places[key].line, {}, {}
            for to, cell in self.definition.rows[line].items():
                if is_rate(cell):
                    predictor, state = self.rates[str(cell)].predictor_of(group), Place(line, to).state
                    rows = completed(frame.assign(state=state, to=to, pair=f"{state}>{to}"), predictor)
                    own[to], fixed[to] = predictor.at_new(rows), predictor.formula.fixed_values(rows)
            chance = _divided(line, self.definition.rows[line], own, fixed)[key[1]]
            logits.append((chance - log1mexp(chance)) * np.array([each == [key] for each in chosen], float))
        return total(logits)


def _divided(line: Line, row: Row, logits: Mapping[str, Expr], fixed: Mapping[str, np.ndarray]) -> dict[str, Expr]:
    """``fixed`` has each rate's value by stratum, or NaN where it is free."""
    numbers = {to: np.array([cell]) for to, cell in row.items() if isinstance(cell, float)}
    left = 1 - sum((np.nan_to_num(each) for each in (*numbers.values(), *fixed.values())), np.zeros(1))
    if (left < -1e-9).any():
        raise InputError(f"{line}: the numbers and the fixed values add up to {1 - left.min():g}. Lower them to 1.")
    free = {to: _plain(np.isnan(value) * 1.0) for to, value in fixed.items() if np.isnan(value).any()}
    etas = {to: logits[to] * share + (1 - share) * NEVER for to, share in free.items()}
    etas = {to: logsumexp([eta]) if len(eta.terms) > _LONGEST_SUM else eta for to, eta in etas.items()}
    log_rest = _log(np.where(left < 1e-9, 0, left)) - logsumexp([ZERO, *etas.values()])
    chances = {to: _log(np.nan_to_num(value, nan=1)) for to, value in (numbers | dict(fixed)).items()}
    chances |= {to: chances[to] + (etas[to] + log_rest) * share for to, share in free.items()}
    return {to: log_rest if cell == REST else chances[to] for to, cell in row.items()}


def _plain(values: np.ndarray) -> Any:
    """One number, if all strata have the same."""
    return values if np.ptp(values) else float(values[0])


def _log(values: np.ndarray) -> Expr:
    with np.errstate(divide="ignore"):
        return total([constant(_plain(np.maximum(np.log(values), NEVER)))])
