"""Reporting rates that follow formulas: for each group, past, state and time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.design.capture.mixing import Point
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Link
from bayescr.design.core.rate_tables import RateName
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import Rates, Reported
from bayescr.design.formulas.stages import Stage
from bayescr.design.population.fates import Survival
from bayescr.engine.expression import log_chances, total

_BETWEEN_CLASSES = (
    "These chances lie halfway between those of the two classes on the logit scale, and belong to neither. summary() "
    "has each class's p."
)
_ENDINGS = {"_new": ", after first capture", "_caught_before": ", just after a capture"}


def declare_rate(name: str, title: str, *, is_finding: bool = True, is_plotted: bool = True, rank: int = 100) -> None:
    """A rate of an interval, with its variants for an animal's past and for a unit of time."""
    for ending, when in {"": "", **_ENDINGS}.items():
        own = Quantity(name + ending, Scale.PROBABILITY, title + when, spans_interval=True, dimension="interval")
        own = replace(own, is_finding=is_finding, is_plotted=is_finding and is_plotted, rank=rank)
        per_time = replace(own, name=f"{own.name}_per_time", is_finding=False, is_plotted=False)
        declare(own, replace(per_time, title=f"{own.title}, per unit of time"))


for _ending, _when in _ENDINGS.items():
    declare(
        Quantity(f"phi{_ending}", Scale.PROBABILITY, f"Survival{_when}", spans_interval=True, is_plotted=True),
        Quantity(
            f"phi{_ending}_per_time",
            Scale.PROBABILITY,
            f"Survival{_when}, per unit of time",
            spans_interval=True,
            is_finding=False,
        ),
        Quantity(f"p{_ending}", Scale.PROBABILITY, f"Capture{_when}", is_finding=False),
    )


def _rows(rates: Rates, group: Group) -> Iterator[tuple[Reported, Stage, dict[str, Any]]]:
    """Each row, with its whole stage, and its index and state. Data with states have a row for each."""
    for number, state in enumerate(rates.study.states or [None]):
        for row in rates.reported(group):
            yield row, row.stage._replace(state=number), {"index": rates.calendar.numbers[row.time], "state": state}


def report_survival(design: Design, survival: Rates, group: Group, quantity: str = "phi") -> None:
    """From each sampled occasion to the next, for an animal that ages on the way."""
    calendar, over = survival.calendar, Survival(survival.calendar.lengths)
    is_per_unit = np.allclose(np.diff(survival.study.times), 1)
    for row, stage, case in _rows(survival, group):
        if calendar.is_sampled[row.time]:
            span = calendar.until_sampled(row.time)
            steps = zip(row.stages.through(stage, len(span)), span, strict=True)
            log_phi = total(over(survival.typical(group, each, time), time)[0] for each, time in steps)
            power = sum(calendar.lengths[time] for time in span)
            row.add(design, RateName(quantity), log_phi, Link("logit", power), **case)
            if not is_per_unit:
                length, name = power * calendar.usual_length, RateName(quantity, "_per_time")
                row.add(design, name, log_phi * (1 / length), Link("logit", power / length), **case)


def report_chance(design: Design, rates: Rates, group: Group, quantity: str) -> None:
    for row, stage, case in _rows(rates, group):
        row.add(design, RateName(quantity), log_chances(rates.typical(group, stage, row.time))[0], **case)


def report_capture(design: Design, capture: Rates, group: Group, classes: list[Point]) -> None:
    if len(classes) > 1:
        capture.predictor_of(group).caveat = _BETWEEN_CLASSES
    for each in classes:
        for row, stage, case in _rows(capture, group):
            log_p = log_chances(capture.typical(group, stage, row.time) + each.shift)[0]
            row.add(design, RateName("p"), log_p, hidden_class=each.name, **case)
