"""Reporting rates that follow formulas: for each group, past, state and time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from bayescr.common.quantities import ENDINGS, Quantity, Scale, declare, with_variants
from bayescr.design.capture.quadrature import HiddenClass
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Link
from bayescr.design.core.rate_tables import RateName
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.predictor import shifted
from bayescr.design.formulas.stages import Stage
from bayescr.design.population.cjs_probabilities import IntervalSurvival
from bayescr.engine.expression import Expr, log1mexp, log_chances, total

_BETWEEN_CLASSES = (
    "These chances lie halfway between those of the two classes on the logit scale, and belong to neither. summary() "
    "has each class's p."
)


def declare_rate(name: str, title: str, *, is_finding: bool = True, is_plotted: bool = True, rank: int = 100) -> None:
    """A rate of an interval."""
    rate = Quantity(name, Scale.PROBABILITY, title, spans_interval=True, dimension="interval", is_finding=is_finding)
    declare(*with_variants(replace(rate, is_plotted=is_finding and is_plotted, rank=rank)))


for _ending, _when in ENDINGS.items():
    declare(
        Quantity(f"phi{_ending}", Scale.PROBABILITY, f"Apparent survival{_when}", spans_interval=True, is_plotted=True),
        Quantity(
            f"phi{_ending}_per_time",
            Scale.PROBABILITY,
            f"Apparent survival{_when}, per unit of time",
            spans_interval=True,
            is_finding=False,
        ),
        Quantity(f"p{_ending}", Scale.PROBABILITY, f"Capture{_when}", is_finding=False),
    )


def report_survival(
    design: Design, survival: Rates, group: Group, quantity: str = "phi", cell: tuple[int, int] = (0, 0), **labels: Any
) -> None:
    """From each sampled occasion to the next, for an animal that ages on the way.

    ``cell`` is the ``state`` and ``to`` of the animal's stage, and ``labels`` are those of the rows.
    """
    calendar, interval_survival = survival.calendar, IntervalSurvival(survival.calendar.lengths)
    is_per_unit = np.allclose(np.diff(survival.study.times), 1)
    for row in survival.reported(group):
        if calendar.is_sampled[row.time] and all(map(survival.applies, span := calendar.until_sampled(row.time))):
            stages = [each._replace(state=cell[0], to=cell[1]) for each in row.stages.through(row.stage, len(span))]
            steps, case = zip(stages, span, strict=True), {"index": calendar.numbers[row.time], **labels}
            log_phi = total(interval_survival(survival.typical(group, each, time), time)[0] for each, time in steps)
            power = sum(calendar.lengths[time] for time in span)
            row.add(design, RateName(quantity), log_phi, Link("logit", power), **case)
            if not is_per_unit:
                length, name = power * calendar.usual_length, RateName(quantity, "_per_time")
                row.add(design, name, log_phi * (1 / length), Link("logit", power / length), **case)


def report_chance(design: Design, rates: Rates, group: Group, quantity: str) -> None:
    for row in rates.reported(group):
        log_chance = log_chances(rates.typical(group, row.stage, row.time))[0]
        row.add(design, RateName(quantity), log_chance, index=rates.calendar.numbers[row.time])


def report_capture(design: Design, capture: Rates, group: Group, classes: Sequence[HiddenClass]) -> None:
    if len(classes) > 1:
        capture.predictor_of(group).caveat = _BETWEEN_CLASSES
    for each in classes:
        for row in capture.reported(group):
            log_p = log_chances(shifted(capture.typical(group, row.stage, row.time), each.shift))[0]
            row.add(design, RateName("p"), log_p, hidden_class=each.name, index=capture.calendar.numbers[row.time])


def report_by_period(
    design: Design,
    capture: Rates,
    group: Group,
    classes: Sequence[HiddenClass],
    log_missed: Callable[[Stage, int, HiddenClass], Expr],
    **labels: Any,
) -> None:
    """p*, the chance of at least one capture in a period, from that of none by the period's position."""
    calendar = capture.calendar
    assert calendar.period is not None
    if len(classes) > 1:
        capture.predictor_of(group).caveat = _BETWEEN_CLASSES
    rows = {(row.stage, int(calendar.steps[row.time])): row for row in capture.reported(group)}
    for each, ((stage, period), row) in product(classes, rows.items()):
        log_seen, index = log1mexp(log_missed(stage, period, each)), int(calendar.period[row.time])
        row.add(design, RateName("p"), log_seen, hidden_class=each.name, index=index, **labels)
