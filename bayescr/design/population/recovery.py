"""Marked animals that can be found dead. The hidden state is whether one can still be caught alive."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import cast

from bayescr.common import editions
from bayescr.common.errors import InputError
from bayescr.design.core.coded_studies import ALIVE, FOUND_DEAD, RecoveryStudy
from bayescr.design.core.design import GIVEN_FIRST_CAPTURE, Design
from bayescr.design.core.rate_tables import RateName
from bayescr.design.core.summaries import M_ARRAY
from bayescr.design.covariates.animals import Animals, Scope
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.linear import Role
from bayescr.design.covariates.rates import CAPTURE, OVER_TIME, SURVIVAL, Rates, note_unit_of_time
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.stages import OF_THE_PAST, Stage
from bayescr.design.population.fates import Survival
from bayescr.design.population.lives import add_lives, require_releases
from bayescr.design.population.reporting import declare_rate, report_chance, report_survival
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, log_chances
from bayescr.engine.graph import MISS

_HERE, _GONE = 0, 1
_ROLES = {
    "survival": replace(SURVIVAL, probability="S"),
    "capture": CAPTURE,
    "recovery": Role("recovery", "r", prefix="recovery:", level=defaults.level_about(-1.5), start=-1.5),
    "fidelity": Role(
        "fidelity", "F", prefix="fidelity:", scatter=defaults.WIDE_SCATTER, level=defaults.level_about(1.5), start=1.5
    ),
}
declare_rate("S", "Survival probability, S", rank=3)
declare_rate("F", "Fidelity, F", rank=8)
declare_rate("r", "Reporting probability, r", is_finding=False, rank=7)


def add_recoveries(design: Design, texts: Mapping[str, str], age: str | None) -> None:
    """``texts`` has the formulas for survival and recovery, and with live recaptures for capture and fidelity."""
    study, n = design.study, design.study.n_occasions - 1
    if n < 2 or not (study.outcomes == FOUND_DEAD).any():
        raise InputError("Survival from recoveries needs two occasions and some animals found dead. Without, fit cjs.")
    design.observes, design.summaries = f"{GIVEN_FIRST_CAPTURE}, with their recoveries", [M_ARRAY]
    is_sampled = cast(RecoveryStudy, study).data.sampled | (study.edition < editions.REAL_TIME)
    recaptures = [time for time in range(1, n) if is_sampled[time]]
    times = {"survival": range(n), "recovery": range(n), "capture": recaptures, "fidelity": range(n - 1)}
    formulas = {option: Formula(text, option) for option, text in texts.items()}
    animals = Animals(
        design,
        {
            each: Scope(times[each.option], ["time", *OF_THE_PAST], each.option == "capture")
            for each in formulas.values()
        },
        age,
        n,
    )
    rates = {option: Rates(animals, formula, _ROLES[option]) for option, formula in formulas.items()}
    for group in animals.groups:
        for option, each in rates.items():
            report = report_survival if option in OVER_TIME else report_chance
            report(design, each, group, str(_ROLES[option].probability))
        if "capture" not in rates:
            _report_brownie(design, rates["survival"], rates["recovery"], group)
        _add_group(animals, group, rates)
    require_releases(animals)
    note_unit_of_time(design)
    design.if_unidentified = (
        "Make survival or recovery constant over time. Rates by age need animals marked as adults too."
    )


def _report_brownie(design: Design, survival: Rates, recovery: Rates, group: Group) -> None:
    over = Survival(design.study.calendar.lengths)
    for row in survival.reported(group, recovery):
        log_death = over(survival.typical(group, row.stage, row.time), row.time)[1]
        log_reported = log_chances(recovery.typical(group, row.stage, row.time))[0]
        row.add(design, RateName("f"), log_death + log_reported, index=row.time + 1)


def _add_group(animals: Animals, group: Group, rates: Mapping[str, Rates]) -> None:
    last, is_sampled = animals.design.study.n_occasions - 1, cast(RecoveryStudy, animals.design.study).data.sampled
    over = Survival(animals.design.study.calendar.lengths)

    def entries(occasion: int) -> list[tuple[int, int, Expr]]:
        return (
            [(ALIVE, _HERE if "capture" in rates else _GONE, ZERO)] if occasion < last and is_sampled[occasion] else []
        )

    def onward(occasion: int, stage: Stage) -> Iterator[tuple[int, int | None, Expr]]:
        log_survival, log_death = over(rates["survival"].at(group, stage, occasion - 1), occasion - 1)
        log_reported, log_unreported = rates["recovery"].log_chances(group, stage, occasion - 1)
        yield FOUND_DEAD, None, log_death + log_reported
        yield MISS, None, log_death + log_unreported
        if stage.state == _GONE or occasion == last:
            yield MISS, _GONE, log_survival
            return
        log_stays, log_leaves = over(rates["fidelity"].at(group, stage, occasion - 1), occasion - 1)
        log_q = ZERO
        if is_sampled[occasion]:
            log_p, log_q = rates["capture"].log_chances(group, stage, occasion)
            yield ALIVE, _HERE, log_survival + log_stays + log_p
        yield MISS, _HERE, log_survival + log_stays + log_q
        yield MISS, _GONE, log_survival + log_leaves

    add_lives(animals, group, entries, onward)
