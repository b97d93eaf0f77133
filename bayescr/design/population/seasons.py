"""The chain of Kendall's model: on the site, away or dead between periods, and caught or missed within them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.common.matrices import first_sightings
from bayescr.common.wording import either
from bayescr.design.core.design import Design
from bayescr.design.core.flows import Missed
from bayescr.design.core.studies import whole_histories
from bayescr.design.core.study import Study
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.stages import Stage
from bayescr.design.population.abundance import add_flow, add_known
from bayescr.design.population.fates import Survival
from bayescr.design.population.lives import DEAD
from bayescr.design.population.timeline import warn_of_gaps_in_rates
from bayescr.engine.expression import ZERO, Expr, log1mexp, total
from bayescr.engine.graph import MISS
from bayescr.engine.hidden import UNSEEN, HiddenChain, Move, across_gaps


def pooled_periods(design: Design, least: int) -> Study:
    """The study with each period as one occasion."""
    data = design.study.histories
    if not data.periods:
        raise InputError(
            "The robust design needs the number of occasions in each period. Give them as "
            f"{either('data.replace(periods=[3, 3, 3])', '--periods 3,3,3')}."
        )
    starts = np.cumsum([0, *data.periods[:-1]])
    intervals = None if data.intervals is None else np.diff(np.append(0, np.cumsum(data.intervals))[starts])
    periods = whole_histories(data.pool(data.periods).replace(intervals=intervals))
    periods = replace(periods, edition=design.study.edition)
    if periods.n_occasions < least:
        raise InputError(
            f"The model {design.name} needs at least {least} sampled periods, and the data have {periods.n_occasions}."
        )
    return periods


class _Alive(NamedTuple):
    """``stage`` is that of the interval before this period, or None in the period of first capture."""

    stage: Stage | None
    is_away: bool
    is_caught: bool  # so far in this period


class Seasons:
    """One group's likelihood and estimates. ``rates`` has the formulas by their options."""

    def __init__(self, animals: Animals, group: Group, rates: Mapping[str, Rates]) -> None:
        self._animals, self._group, self._rates = animals, group, rates
        self._periods = rates["survival"].study
        self._calendar = animals.design.study.calendar
        self._period = np.unique(np.asarray(self._calendar.period), return_inverse=True)[1]
        self._over = Survival(self._periods.calendar.lengths)

    def add(self) -> None:
        design, group = self._animals.design, self._group
        sampled = self._calendar.sampled
        first = self._period[sampled][first_sightings(design.study.matrix)]
        tallies, is_own = self._periods.tallies(group.rows), self._animals.variables[self._rates["capture"].formula][0]
        for period, number, caught in zip(
            self._periods.calendar.sampled, self._periods.occasions, tallies.n, strict=True
        ):
            log_missed = total(self._chances(j, False)[1] for j in sampled if self._period[j] == period)
            log_seen = log1mexp(log_missed)
            design.add_probability(Key("p", number, group.name if is_own else group.own), log_seen)
            key = Key("N_available", number, group.name)
            add_known(design, key, caught)
            add_flow(design, Missed(key, int(caught), log_seen - log_missed))
            if not caught:
                design.withhold(
                    [key], "Nothing was caught in this period, which says little about how many were there."
                )
            for is_young, members in self._animals.by_age(group).items():
                if len(rows := members.rows[first[members.rows] == period]):
                    chain = HiddenChain(len(sampled), across_gaps(partial(self._moves, period, is_young), sampled))
                    design.add_part(chain, rows, members.name, log_total=log_seen)
        warn_of_gaps_in_rates(design, self._periods.occasions, tallies, group.name)

    def _chances(self, occasion: int, is_caught: bool) -> tuple[Expr, Expr]:
        return self._rates["capture"].log_chances(self._group, Stage(marked=int(is_caught)), occasion)

    def _moves(self, first_period: int, is_young: bool, occasion: int, past: Any) -> Iterator[Move]:
        period = int(self._period[occasion])
        is_waiting = past == UNSEEN and period == first_period and not self._calendar.is_sampled[occasion]
        if past == DEAD or period < first_period or is_waiting:
            yield Move(MISS, past, ZERO)
        elif past == UNSEEN:
            if period == first_period:
                log_p, log_q = self._chances(occasion, False)
                yield from (Move(1, _Alive(None, False, True), log_p), Move(MISS, UNSEEN, log_q))
        elif period == self._period[occasion - 1]:
            yield from self._sampled(occasion, past, ZERO)
        else:
            yield from self._between(occasion, period - 1, past, is_young)

    def _sampled(self, occasion: int, animal: _Alive, log_weight: Expr) -> Iterator[Move]:
        if animal.is_away or not self._calendar.is_sampled[occasion]:
            yield Move(MISS, animal, log_weight)
            return
        log_p, log_q = self._chances(occasion, animal.is_caught)
        yield Move(1, animal._replace(is_caught=True), log_weight + log_p)
        yield Move(MISS, animal, log_weight + log_q)

    def _between(self, occasion: int, interval: int, animal: _Alive, is_young: bool) -> Iterator[Move]:
        stages, rates = self._animals.stages, self._rates
        stage = stages.first(is_young) if animal.stage is None else stages.after(animal.stage, animal.is_caught)
        log_phi, log_death = self._over(rates["survival"].at(self._group, stage, interval), interval)
        yield Move(MISS, DEAD, log_death)
        log_here = ZERO
        if "leave" in rates:
            option = "stay_away" if animal.is_away and "stay_away" in rates else "leave"
            log_away, log_here = rates[option].log_chances(self._group, stage, interval)
            yield from self._sampled(occasion, _Alive(stage, True, False), log_phi + log_away)
        yield from self._sampled(occasion, _Alive(stage, False, False), log_phi + log_here)
