"""The number of animals on the site in each period of a robust design.

It is Horvitz and Thompson's: each animal that was caught stands for 1/p*, where p* is its chance of that.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bayescr.common.keys import Key, with_total
from bayescr.common.matrices import first_sightings
from bayescr.design.capture.quadrature import ONE_CLASS, HiddenClass
from bayescr.design.core.latent_counts import Missed
from bayescr.design.covariates.groups import Group
from bayescr.design.formulas.stages import OF_THE_PAST, Stage
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.matrices import Animal
from bayescr.design.language.rates import first_stage
from bayescr.design.population.abundance import add_known, add_latent_count
from bayescr.design.population.reporting import report_by_period
from bayescr.engine.expression import Expr, log1mexp, logsumexp


def report_on_site(marked: MarkedAnimals, group: Group, classes: Sequence[HiddenClass] = ONE_CLASS) -> None:
    """With p*, as the quantity p. In a study with states, both are by state."""
    design, study, capture = marked.design, marked.design.study, marked.rates["p"]
    for code, state in enumerate(study.codes or marked.definition.states[:1], 1):
        label = state if study.codes else None

        def log_missed(stage: Stage, period: int, each: HiddenClass, state: str = state) -> Expr:
            animal = Animal(group, stage, each.shifts, is_typical=True)
            return marked.matrices.log_missed(state, animal, study.calendar.sampled_in(period))

        report_by_period(design, capture, group, classes, log_missed, state=label)
        _add_counts(marked, group, marked.with_nodes(group, classes), code, state, label)


def _add_counts(
    marked: MarkedAnimals, group: Group, classes: Sequence[HiddenClass], code: int, state: str, label: str | None
) -> None:
    design, animals, study, capture = marked.design, marked.animals, marked.design.study, marked.rates["p"]
    assert marked.periods is not None
    steps, rows = study.calendar.steps[study.calendar.sampled], group.rows
    for period, number in zip(marked.periods.calendar.sampled, marked.periods.occasions, strict=True):
        key, times = Key("N_available", number, group.name, label), study.calendar.sampled_in(period)
        caught = rows[(study.outcomes[rows][:, steps == period] == code).any(axis=1)]
        add_known(design, key, int(study.frequency[caught].sum()))
        for stage, own in _by_stage(marked, caught, period):
            missed = [marked.matrices.log_missed(state, Animal(group, stage, x.shifts), times) for x in classes]
            log_missed = logsumexp([each.log_share + x for each, x in zip(classes, missed, strict=True)])
            counts = np.bincount(animals.stratum(own), study.frequency[own], animals.width(group))
            counts = counts if log_missed.width > 1 else counts.sum(keepdims=True)
            add_latent_count(design, Missed(key, counts, log1mexp(log_missed) - log_missed))
        if log1mexp(marked.matrices.log_missed(state, Animal(group, animals.stages.usual), times)).is_never:
            design.withhold(with_total(key), "Capture is fixed at 0 there, so nothing says how many were there.")
        elif not len(caught):
            design.withhold([key], "Nothing was caught in this period, which says little about how many were there.")
        if any(each.shift.terms for each in classes) and any(map(capture.uses, OF_THE_PAST)):
            reason = "Capture depends on both a hidden class and the past, whose shares are unknown. Drop one."
            design.withhold(with_total(key), reason)


def _by_stage(marked: MarkedAnimals, rows: np.ndarray, period: int) -> Iterator[tuple[Stage, np.ndarray]]:
    """The animals caught in a period, by their past as far as capture depends on it."""
    assert marked.periods is not None
    stages, times, matrix = marked.animals.stages, marked.periods.calendar.sampled, marked.periods.matrix[rows]
    is_young = np.zeros(len(rows)) if marked.animals.is_young is None else marked.animals.is_young[rows]
    just_caught = matrix[:, times.index(period - 1)] if period - 1 in times else np.zeros(len(rows))
    pasts = np.column_stack([period - np.take(times, first_sightings(matrix)), is_young, just_caught]).astype(int)
    members: dict[Stage, list[np.ndarray]] = {}
    for since, young, was_caught in np.unique(pasts, axis=0).tolist():
        stage = stages.first(young) if since else first_stage(stages, young)
        stage = stages.after(Stage(since_marking=since - 2), was_caught) if since > 1 else stage
        members.setdefault(marked.rates["p"].as_used(stage), []).append(
            rows[(pasts == (since, young, was_caught)).all(1)]
        )
    return ((stage, np.concatenate(each)) for stage, each in members.items())
