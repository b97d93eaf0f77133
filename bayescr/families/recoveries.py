"""Seber's and Brownie's models of dead recoveries."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from bayescr.common.errors import InputError
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.pair_studies import ALIVE, FOUND_DEAD, RecoveryStudy
from bayescr.design.core.properties import Property, without_recaptures
from bayescr.design.core.rate_tables import RateName
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.rates import SURVIVAL, Rates
from bayescr.design.language.definition import REST, Definition, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.rates import Option
from bayescr.design.language.reporting import report_rate
from bayescr.design.population.cjs_probabilities import IntervalSurvival
from bayescr.design.population.reporting import declare_rate
from bayescr.design.priors import defaults
from bayescr.engine.expression import log_chances
from bayescr.families.defined import Defined
from bayescr.families.model import family

declare_rate("S", "Survival probability, S", rank=3)
declare_rate("r", "Reporting probability, r", is_finding=False, rank=7)
TRUE_SURVIVAL = Option("survival", replace(SURVIVAL, probability="S"))
RECOVERY = Option(
    "recovery", RateSpec("recovery", "r", prefix="recovery:", level=defaults.level_about(-1.5), start=-1.5)
)


@family
class Recoveries(Defined):
    r"""True survival from marked animals that are found dead, as in a ringing scheme.

    An animal marked on occasion i is found dead in interval j with probability

    .. math:: S_i \cdots S_{j-1} (1 - S_j) \, r_j.

    r is Seber's chance that a dead animal is reported, and f = (1 − S)·r is Brownie's recovery rate.

    Parameters
    ----------
    survival, recovery
        Formulas for the logits of S and r, as in `CJS`.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Seber, G. A. F. (1970). Estimating time-specific survival and reporting rates for adult birds from band returns.
    Brownie, C. et al. (1985). Statistical inference from band recovery data.

    Examples
    --------
    >>> data = cr.simulate("recoveries", seed=1).data
    >>> cr.Recoveries(recovery="1").mle(data).summary().quantity.unique().tolist()
    ['S', 'r', 'f']
    """

    _family = "recoveries"
    _uses = (Property.RECOVERIES, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _symbols = (("survival", "S"), ("recovery", "r"))
    _rates: ClassVar = {"S": TRUE_SURVIVAL, "r": RECOVERY}

    survival: str = options.formula("time")
    recovery: str = options.formula("time")
    age: str | None = options.text()

    def _definition(self, study: Study | None) -> Definition:
        return Definition(
            states=["alive", "found", "dead"],
            move=[
                {"alive": {"alive": "S", "died": REST}, "found": {"dead": 1.0}},
                {"died": {"found": "r", "dead": REST}},
            ],
            see=[{"alive": {"1": 0.0, "0": REST}, "found": {"dead": 1.0}}],  # the living are seen only when marked
            rates={"S": Rate(self.survival, per_time=True), "r": Rate(self.recovery)},
        )

    def _study(self, data: Data) -> Study:
        return RecoveryStudy.of(without_recaptures(data))

    def _description(self) -> ModelDescription:
        rates = [in_words(option, getattr(self, option)) for option, _ in self._symbols]
        return ModelDescription("dead-recovery model", rates, ["Seber 1970", "Brownie et al. 1985"])

    def _build(self, design: Design) -> None:
        for row in np.flatnonzero((design.study.outcomes == ALIVE).sum(axis=1) > 1).tolist():
            raise InputError(f"{design.study.place(row)}: this animal was recaptured alive. Fit the model live-dead.")
        require_recoveries(design)
        marked = MarkedAnimals(design, self._definition(design.study), self._rates, age=self.age)
        for group in marked.animals.groups:
            for name in self._rates:
                report_rate(marked, name, group, by_state=False)
            _report_brownie(design, marked.rates["S"], marked.rates["r"], group)
            marked.add(group)
        marked.finish()

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return {
            Fault.TIME: with_variable("survival", self.survival, "time")
            + with_variable("recovery", self.recovery, "time"),
            Fault.TURNOVER: with_variable("recovery", self.recovery, "new"),
        }


def require_recoveries(design: Design) -> None:
    if design.study.n_occasions < 3 or not (design.study.outcomes == FOUND_DEAD).any():
        raise InputError("Survival from recoveries needs two occasions and some animals found dead. Without, fit cjs.")
    design.if_unidentified = (
        "Make survival or recovery constant over time. Rates by age need animals marked as adults too."
    )


def _report_brownie(design: Design, survival: Rates, recovery: Rates, group: Group) -> None:
    interval_survival = IntervalSurvival(design.study.calendar.lengths)
    for row in survival.reported(group, recovery):
        log_death = interval_survival(survival.typical(group, row.stage, row.time), row.time)[1]
        log_reported = log_chances(recovery.typical(group, row.stage, row.time))[0]
        row.add(design, RateName("f"), log_death + log_reported, index=row.time + 1)
