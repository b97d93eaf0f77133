"""Reporting a definition's rates, for each of their cells."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.common.quantities import Quantities, Quantity, Scale, with_variants
from bayescr.design.core.rate_tables import RateName
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.stages import Stage, class_label
from bayescr.design.language.definition import Definition, Place, is_rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.matrices import Animal
from bayescr.design.population.reporting import report_survival


def quantities_of(definition: Definition) -> Quantities:
    """A user's rates are all findings."""
    quantities = []
    for name, places in definition.places.items():
        is_of_move = places[0].line.part == "move"
        own = Quantity(name, Scale.PROBABILITY, name, is_of_move, "interval" if is_of_move else None, is_plotted=True)
        variants = with_variants(own)
        quantities += variants + [
            replace(x, name=f"{x.name}_marked", title=f"{x.title}, once caught") for x in variants[:3]
        ]
    return {each.name: each for each in quantities}


def report_rate(marked: MarkedAnimals, rate: str, group: Group, by_state: bool = True) -> None:
    """Without ``by_state``, its first cell stands for all."""
    places = marked.definition.places[rate]
    for place in places if by_state else places[:1]:
        labels = marked.definition.labels(rate, place) if by_state else {}
        is_timeless = place.line.part == "start" or not marked.definition.is_lone(place.line)
        report_cell(marked, rate, place, group, labels, is_timeless)


def report_cell(
    marked: MarkedAnimals, rate: str, place: Place, group: Group, labels: dict[str, Any], is_timeless: bool = False
) -> None:
    """By time; or with ``is_timeless`` once, unless it changes with time."""
    design, matrices, rates = marked.design, marked.matrices, marked.rates[rate]
    if marked.definition.rates[rate].per_time:
        stage = matrices.stage_at(place, marked.animals.stages.usual)
        report_survival(design, rates, group, rate, (stage.state, stage.to), **labels)
        return
    others = [marked.rates[str(cell)] for cell in marked.definition.rows[place.line].values() if is_rate(cell)]
    is_timeless &= not any(each.changes_with_time or each.follows_period for each in others)
    calendar, numbers, done = rates.calendar, rates.calendar.numbers, set()
    # The index counts periods, so a rate that differs within them names its occasion beside the group.
    if is_within_periods := marked.periods and place.line.part == "see":
        numbers = np.take(marked.periods.calendar.numbers, calendar.steps).tolist()
    for row in rates.reported(group, *others):
        if not all(each.applies(row.time) for each in others):
            continue
        index = None if is_timeless else numbers[row.time]
        if is_within_periods and rates.changes_with_time:
            row = row._replace(group=class_label(row.group, f"occasion {calendar.numbers[row.time]}"))
        for name, stage in _variants(rate, row.stage, rates):
            if (case := (name, row.stage, row.group, index)) not in done:
                done.add(case)
                chance = matrices.log_chances(place.line, Animal(group, stage, is_typical=True), row.time)[place.to]
                row.add(design, name, chance, index=index, **labels)


def _variants(rate: str, stage: Stage, rates: Rates) -> list[tuple[RateName, Stage]]:
    """Within a period, a rate may differ once the animal has been caught."""
    after = [(RateName(rate, "_marked"), stage._replace(marked=1))] if rates.uses("marked") else []
    return [(RateName(rate), stage), *after]
