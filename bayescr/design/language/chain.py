"""A marked animal's life as a hidden chain: it is first seen, then moves between periods and is seen within them.

Without periods, each occasion is one.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from bayescr.design.capture.quadrature import HiddenClass
from bayescr.design.core.calendar import Calendar
from bayescr.design.core.pair_studies import DEAD, RESIGHTED, SEEN, WITHOUT_CAPTURE, RecoveryStudy
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group
from bayescr.design.formulas.stages import Stage
from bayescr.design.language.definition import NOT_SEEN, Line
from bayescr.design.language.matrices import Animal, Matrices
from bayescr.design.language.rates import first_stage, live_occasions
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, log1mexp, log_chances, logsumexp
from bayescr.engine.graph import MISS
from bayescr.engine.hidden import UNSEEN, Move, Step

_PLAIN = Stage()


class Life(NamedTuple):
    """A state of the chain. ``stage`` is that of the latest interval, or None in the period of the first sighting."""

    name: str
    stage: Stage | None
    is_caught: bool  # so far in this period
    kind: int  # of hidden class


@dataclass(frozen=True)
class Chain:
    """For a group's animals that were marked as young, or as adults.

    Attributes
    ----------
    repeats
        For each interval, how often the steps of ``move`` are taken.
    """

    animals: Animals
    matrices: Matrices
    group: Group
    is_young: bool
    classes: Sequence[HiddenClass]
    repeats: Sequence[int]

    def steps(self, first_period: int | None = None, first_state: str | None = None) -> tuple[list[Step], list[int]]:
        """The steps, and the position of the last one of each period.

        With periods, the chain is for the animals first seen in one of them, and without ``start`` in one state.
        """
        calendar, steps, ends = self._calendar, list[Step](), list[int]()
        for time, period in enumerate(calendar.steps.tolist()):
            if time and self._ends_period[time - 1]:
                for step in [*range(len(self.matrices.definition.move))] * self.repeats[period - 1]:
                    steps.append(Step(partial(self._moved, step, period - 1)))
            if first_period is None:
                first = partial(self._first_seen, time)
            else:
                first = partial(self._entering, time, first_period, first_state)
            steps.append(Step(partial(self._looked_for, time, first), calendar.is_sampled[time]))
            ends += [len(steps) - 1] * self._ends_period[time]
        return steps, ends

    @cached_property
    def _calendar(self) -> Calendar:
        return self.animals.design.study.calendar

    @cached_property
    def _ends_period(self) -> list[bool]:
        return [*(np.diff(self._calendar.steps) > 0).tolist(), True]

    @cached_property
    def _live(self) -> list[bool]:
        return live_occasions(self.animals.design.study)

    @cached_property
    def _outcomes(self) -> dict[str, int]:
        return {code: i for i, code in enumerate([NOT_SEEN, *(self.animals.design.study.codes or [SEEN])])}

    @cached_property
    def _remembers_capture(self) -> bool:
        return any(rates.uses("marked") or rates.uses("caught_before") for rates in self.matrices.rates.values())

    def _animal(self, life: Life) -> Animal:
        stage = first_stage(self.animals.stages, self.is_young) if life.stage is None else life.stage
        return Animal(self.group, stage._replace(marked=1) if life.is_caught else stage, self.classes[life.kind].shifts)

    def _moved(self, step: int, interval: int, life: Any) -> Iterator[Move]:
        definition = self.matrices.definition
        if life == UNSEEN or life.name not in definition.move[step]:
            yield Move(MISS, life, ZERO)
            return
        for name, chance in self.matrices.log_chances(
            Line("move", step, life.name), self._animal(life), interval
        ).items():
            # The dead need no age or class, and the chain is smaller if they have none.
            is_final = name in definition.final_states
            yield Move(MISS, Life(name, _PLAIN, False, 0) if is_final else life._replace(name=name), chance)

    def _looked_for(self, time: int, first: Any, life: Any) -> Iterator[Move]:
        if life == UNSEEN:
            return first()
        if life.name in self.matrices.definition.final_states:
            return iter([Move(MISS, life, ZERO)])
        is_sampled = self._calendar.is_sampled[time]
        codes = self.matrices.codes(life.name, self._animal(life), time) if is_sampled else {NOT_SEEN: ZERO}
        return self._recorded(time, life, codes, ZERO)

    def _recorded(self, time: int, life: Life, codes: Mapping[str, Expr], so_far: Expr) -> Iterator[Move]:
        stages, has_recoveries = self.animals.stages, isinstance(self.animals.design.study, RecoveryStudy)
        for code, chance in codes.items():
            code = code if self._live[time] else WITHOUT_CAPTURE.get(code, code)
            is_caught = life.is_caught or not (code == NOT_SEEN or (has_recoveries and code in (DEAD, RESIGHTED)))
            if not self._ends_period[time]:
                stage, is_caught = life.stage, is_caught and (life.stage is None or self._remembers_capture)
            elif life.stage is not None:
                stage, is_caught = stages.after(life.stage, is_caught), False
            elif is_caught:
                stage, is_caught = stages.first(self.is_young), False
            else:
                continue
            following = Life(life.name, stage, is_caught, life.kind)
            yield Move(self._outcomes[code], following, so_far + chance if so_far.terms else chance)

    def _start(self, period: int, kind: int) -> dict[str, Expr]:
        animal = self._animal(Life("", None, False, kind))
        chances = self.matrices.log_chances(Line("start"), animal, period)
        return {state: chance for state, chance in chances.items() if not chance.is_never}

    def _first_seen(self, time: int) -> Iterator[Move]:
        """Without periods: the state, and then the code, given that the animal is seen."""
        definition = self.matrices.definition
        yield Move(MISS, UNSEEN, ZERO)
        for kind, each in enumerate(self.classes if self._live[time] else ()):
            if not definition.start:
                for code, state in definition.shown.items():
                    yield from self._recorded(time, Life(state, None, False, kind), {code: ZERO}, each.log_share)
                continue
            for state, chance in self._start(time, kind).items():
                life = Life(state, None, False, kind)
                codes = self.matrices.codes(state, self._animal(life), time, is_seen=True)
                yield from self._recorded(time, life, codes, each.log_share + chance)

    def _entering(self, time: int, period: int, first_state: str | None) -> Iterator[Move]:
        """With periods: the state, and then the period's pattern, given that it has a sighting."""
        if self._calendar.steps[time] < period:
            yield Move(MISS, UNSEEN, ZERO)
            return
        for kind in range(len(self.classes)):
            for state, chance in ({first_state: ZERO} if first_state else self._start(period, kind)).items():
                log_shares, log_seen = self._unmarked(state, period)
                for move in () if log_seen.is_never else self._looked_for(time, None, Life(state, None, False, kind)):
                    yield move._replace(log_weight=move.log_weight + log_shares[kind] + chance - log_seen)

    def _log_missed(self, state: str, period: int) -> list[Expr]:
        """For an unmarked animal of each class."""
        animals = [self._animal(Life(state, None, False, kind)) for kind in range(len(self.classes))]
        return [self.matrices.log_missed(state, each, self._calendar.sampled_in(period)) for each in animals]

    def _unmarked(self, state: str, period: int) -> tuple[list[Expr], Expr]:
        """The log share of each class among the unmarked animals, and log p*, their chance of a sighting in the period.

        The keen are marked first. So the unmarked are those left from before, and an unknown share of newcomers.
        """
        if (state, period) not in self._known:
            log_shares = [each.log_share for each in self.classes]
            earlier = [each for each in self._calendar.sampled_steps if each < period]
            if earlier and self._differ_in_capture:
                before = zip(self._unmarked(state, max(earlier))[0], self._log_missed(state, max(earlier)), strict=True)
                log_all, (new, old) = logsumexp(left := [share + missed for share, missed in before]), self._new(period)
                log_shares = [logsumexp([new + x, old + y - log_all]) for x, y in zip(log_shares, left, strict=True)]
            ways = [x + log1mexp(missed) for x, missed in zip(log_shares, self._log_missed(state, period), strict=True)]
            self._known[state, period] = log_shares, logsumexp(ways) if len(ways) > 1 else ways[0]
        return self._known[state, period]

    def _new(self, period: int) -> tuple[Expr, Expr]:
        prior = defaults.pooled_real("newcomers", defaults.WIDE_SCATTER)
        term = self.animals.design.term(
            "newcomers", period + 1, prior=prior, group=self.group.own, is_standardised=True
        )
        return log_chances(term)

    @cached_property
    def _differ_in_capture(self) -> bool:
        places = self.matrices.definition.places
        return any(place.line.part == "see" for each in self.classes for rate in each.shifts for place in places[rate])

    @cached_property
    def _known(self) -> dict[tuple[str, int], tuple[list[Expr], Expr]]:
        return {}
