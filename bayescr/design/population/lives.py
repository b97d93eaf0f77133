"""The lives of marked animals as hidden chains: what all the models that are given first release share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from bayescr.common.errors import InputError
from bayescr.design.capture.mixing import Point
from bayescr.design.core.calendar import Calendar
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group
from bayescr.design.formulas.stages import Stage, Stages
from bayescr.design.population.fates import Fates
from bayescr.engine.expression import ZERO, Expr
from bayescr.engine.graph import MISS, Graph
from bayescr.engine.hidden import UNSEEN, HiddenChain, Move, across_gaps

DEAD = "dead"

type Entries = Callable[[int], Iterable[tuple[int, int, Expr]]]
"""From a time of the calendar to the ways of being first seen: the outcome, the hidden state and the log weight."""

type Onward = Callable[[int, Stage], Iterable[tuple[int, int | None, Expr]]]
"""From a time, and the stage of an animal alive at the one before, to the same. A state of None is death."""


def life_chain(
    calendar: Calendar, stages: Stages, is_young: bool, entries: Entries, onward: Onward, width: int
) -> HiddenChain:
    """The chain's states are `UNSEEN`, then stages that hold the hidden state, and at last `DEAD`."""

    def moves(occasion: int, past: Any) -> Iterator[Move]:
        if isinstance(past, Stage):
            for outcome, state, log_weight in onward(occasion, past):
                following = DEAD if state is None else stages.after(past, outcome != MISS)._replace(state=state)
                yield Move(outcome, following, log_weight)
            return
        yield Move(MISS, past, ZERO)
        for outcome, state, log_weight in entries(occasion) if past == UNSEEN and calendar.is_sampled[occasion] else ():
            yield Move(outcome, stages.first(is_young)._replace(state=state), log_weight)

    return HiddenChain(len(calendar.sampled), across_gaps(moves, calendar.sampled), width)


def add_released(animals: Animals, group: Group, graph_of: Callable[[bool], Graph]) -> None:
    """Add a group's animals to the likelihood, given the graph for those marked as adults or as young."""
    design = animals.design
    for is_young, members in animals.by_age(group).items():
        if len(rows := members.rows[design.study.is_released[members.rows]]):
            design.add_releases(graph_of(is_young), rows, members.name, animals.stratum(rows))


def add_lives(animals: Animals, group: Group, entries: Entries, onward: Onward) -> None:
    calendar, width = animals.design.study.calendar, animals.width(group)
    add_released(
        animals, group, partial(life_chain, calendar, animals.stages, entries=entries, onward=onward, width=width)
    )


def require_releases(animals: Animals) -> None:
    if not animals.design.parts:
        raise InputError("No animal was released before the last occasion, so survival cannot be estimated.")


def in_classes(
    classes: Sequence[Point], fates: Sequence[Fates], log_first: Sequence[Mapping[int, Expr]]
) -> tuple[Entries, Onward]:
    """For a mixture, where the hidden state is the class. ``log_first`` is as in `Fates.step`, for each class."""

    calendar = fates[0].calendar

    def entries(time: int) -> Iterator[tuple[int, int, Expr]]:
        occasion = calendar.sampled.index(time)
        for state, (each, first) in enumerate(zip(classes, log_first, strict=True)):
            if occasion in first:
                yield 1, state, each.log_share + first[occasion]

    def onward(time: int, stage: Stage) -> Iterator[tuple[int, int | None, Expr]]:
        own, log_q = fates[stage.state], ZERO
        log_phi, log_death = own.survives(stage, time - 1)
        if calendar.is_sampled[time]:
            log_p, log_q = own.is_caught(stage, time)
            yield 1, stage.state, log_phi + log_p
        yield MISS, stage.state, log_phi + log_q
        yield MISS, None, log_death

    return entries, onward
