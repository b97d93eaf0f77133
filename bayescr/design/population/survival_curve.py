"""The chance of living from the start of a study to each later time, and Kaplan and Meier's estimate of it."""

import numpy as np

from bayescr.common.keys import Key
from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.design.core.pair_studies import ALIVE, FOUND_DEAD
from bayescr.design.core.rate_tables import RateName
from bayescr.design.core.study import Study
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.stages import class_label
from bayescr.design.population.cjs_probabilities import IntervalSurvival
from bayescr.engine.expression import ZERO

declare(Quantity("S_total", Scale.PROBABILITY, "Survival from the start", True, "interval", rank=4))


def at_risk(study: Study, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each interval, the animals at risk and the deaths."""
    outcomes, frequency = study.outcomes[rows], study.frequency[rows]
    return frequency @ ((outcomes[:, :-1] == ALIVE) & (outcomes[:, 1:] > 0)), frequency @ (
        outcomes[:, 1:] == FOUND_DEAD
    )


def kaplan_meier(study: Study, rows: np.ndarray) -> np.ndarray:
    """At the end of each interval. One with nobody at risk leaves it as it was."""
    animals, deaths = at_risk(study, rows)
    return np.cumprod(1 - deaths / np.maximum(animals, 1))


def report_survival_curve(animals: Animals, survival: Rates, group: Group) -> None:
    """For an animal that enters at the start."""
    design, calendar, stages = animals.design, survival.calendar, animals.stages
    rows, interval_survival = list(survival.reported(group)), IntervalSurvival(calendar.lengths)
    formula, label = survival.formula, rows[0].group
    is_own = group.own or formula.crosses(["time"], animals.variables[formula][0])
    is_unknown = at_risk(design.study, group.rows if is_own else design.study.all_rows)[0] == 0
    is_unknown &= "time" in formula.ordinary
    reason = "No animal was at risk in an interval that this needs. Use a formula without time, or pool the intervals."
    table = design.rates[RateName("S")].keys
    design.withhold((key for case, key in table.items() if case.group == label and is_unknown[case.index - 1]), reason)  # type: ignore[operator]
    if "cohort" in formula.variables and min(row.time for row in rows):
        return
    for is_young in (False, True) if survival.uses("young") else (False,):
        whom = class_label(label, "young" if is_young else "adult") if survival.uses("young") else label
        log_total, stage = ZERO, stages.first(is_young)
        for time in calendar.intervals:
            log_total += interval_survival(survival.typical(group, stage, time), time)[0]
            design.add_probability(key := Key("S_total", calendar.numbers[time], whom), log_total)
            design.withhold([key] * bool(is_unknown[: time + 1].any()), reason)
            stage = stages.after(stage, is_caught=True)
