"""The times between which animals come and go, and reporting estimates at those that the data identify."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayescr.common.errors import listed
from bayescr.common.keys import Key
from bayescr.data.statistics import Tallies
from bayescr.design.core.advice import Fault, try_instead
from bayescr.design.core.design import UNSAMPLED, Design
from bayescr.design.core.latent_counts import Keys
from bayescr.design.core.parts import Link
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group
from bayescr.engine.expression import Expr


@dataclass(frozen=True)
class Timeline:
    """The occasions or periods between which animals come and go, and which estimates to report."""

    numbers: Sequence[int]
    times: np.ndarray
    birth: bool
    death: bool
    estimable: range  # the positions at which N and p can be estimated

    def gives(self, quantity: str, i: int) -> bool:
        """Whether a quantity at position i, or for the interval that starts there, can be estimated."""
        needs = {"phi": [i + 1], "B": [i, i + 1]}.get(quantity, [i])
        return all(position in self.estimable for position in needs)


def count_keys(timeline: Timeline, group: str | None) -> Keys:
    return [Key("N", n, group) if timeline.gives("N", i) else None for i, n in enumerate(timeline.numbers)]


def add_survival(design: Design, timeline: Timeline, i: int, log_phi: Expr, group: str | None, link: Link) -> None:
    number, lengths = timeline.numbers[i], np.diff(timeline.times)
    design.add_probability(Key("phi", number, group), log_phi, link)
    if lengths[i] and not np.allclose(lengths, 1):
        per_time = Link(link.kind, link.power / lengths[i])
        design.add_probability(Key("phi_per_time", number, group), log_phi * (1 / lengths[i]), per_time)


def withhold_hidden(design: Design, timeline: Timeline, early: str, late: str) -> None:
    """Say why estimates before and after the estimable span are missing."""
    last = len(timeline.numbers) - 1
    offered = {"N": last + 1, "phi": last if timeline.death else 0, "B": last if timeline.birth else 0, "p": last + 1}
    for quantity, length in offered.items():
        for i in range(length):
            if not timeline.gives(quantity, i):
                is_early = (i + 1 if quantity == "phi" else i) < timeline.estimable.start
                design.withhold([Key(quantity, timeline.numbers[i])], early if is_early else late)


def warn_of_gaps(
    design: Design,
    numbers: Sequence[int],
    tallies: Tallies,
    group: str | None,
    is_open: bool,
    are_expected: bool = False,
) -> None:
    """Warn of occasions without captures and, in an open population, of cohorts never seen again."""
    naming = design.naming
    unit, whose = design.time_unit, "" if group is None else f" in group {naming.group(group)}"
    names = [naming.labels.get(number, number) for number in numbers]
    if empty := [number for number, caught in zip(names, tallies.n, strict=True) if not (caught or are_expected)]:
        design.warnings.append(
            f"Nothing was caught{whose} on {unit} {listed(empty)}, so the data say little about that time. If "
            "nobody sampled then, write '.' there for every animal; otherwise consider pooling it with a neighbour."
        )
    vanished = [number for i, number in enumerate(names[:-1]) if tallies.R[i] and not tallies.r[i]]
    if vanished and is_open:
        remedy = try_instead([*design.remedies([Fault.THIN_DATA]), f"pooling {unit}s"])
        design.warnings.append(
            f"No animal{whose} released on {unit} {listed(vanished)} was seen again, so the estimates around "
            f"then are poorly determined. {remedy}"
        )


def warn_of_gaps_in_rates(design: Design, study: Study, group: Group) -> None:
    """For rates that follow formulas. Without a value for each time, a cohort borrows from the others.

    ``study`` has one occasion a period, if there are periods.
    """
    is_by_time = any("time" in each.formula.ordinary for each in design.predictors)
    is_known = any(rule.value == 0 and rule.target in ("p", "capture", UNSAMPLED.target) for rule in design.rules)
    if not design.cohorts:
        warn_of_gaps(design, study.occasions, study.tallies(group.rows), group.name, is_by_time, is_known)
    elif group.rows.min() == 0:  # a cohort is not there on every occasion, so all are judged together, and once
        warn_of_gaps(design, study.occasions, study.tallies(study.all_rows), None, is_by_time, is_known)
