"""Burnham's joint model of live recaptures and dead recoveries."""

from dataclasses import replace
from typing import ClassVar

from bayescr.common import editions
from bayescr.common.errors import InputError
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.pair_studies import ALIVE, RecoveryStudy
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.rates import CAPTURE
from bayescr.design.language.definition import REST, Definition, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.rates import Option
from bayescr.design.language.reporting import report_rate
from bayescr.design.population.reporting import declare_rate
from bayescr.design.priors import defaults
from bayescr.families.defined import Defined
from bayescr.families.model import family
from bayescr.families.recoveries import RECOVERY, TRUE_SURVIVAL, require_recoveries

declare_rate("F", "Fidelity, F", rank=8)
FIDELITY = RateSpec(
    "fidelity",
    "F",
    "fidelity:",
    level=defaults.level_about(1.5),
    scatter=defaults.WIDE_SCATTER,
    start=1.5,
    per_time=True,
)


@family
class LiveDead(Defined):
    r"""Live recaptures and dead recoveries together, which tell death from emigration.

    In each interval an animal survives with probability S, or dies and is reported with probability r, wherever it is.
    A survivor that was in the study area stays there with probability F, and only then can it be caught:

    .. math:: P(\text{caught next}) = S_i F_i p_{i+1}, \qquad P(\text{found dead}) = (1 - S_i) r_i.

    Parameters
    ----------
    survival, capture, recovery, fidelity
        Formulas for the logits of S, p, r and F, as in `CJS`.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Burnham, K. P. (1993). A theory for combined analysis of ring recovery and recapture data.

    Examples
    --------
    >>> data = cr.simulate("live-dead", seed=1).data
    >>> cr.LiveDead(survival="1").mle(data).summary().quantity.unique().tolist()
    ['S', 'p', 'r', 'F']
    """

    _family = "live-dead"
    _uses = (Property.RECOVERIES, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _symbols = (("survival", "S"), ("capture", "p"), ("recovery", "r"), ("fidelity", "F"))
    _rates: ClassVar = {
        "S": TRUE_SURVIVAL,
        "p": Option("capture", CAPTURE),
        "r": RECOVERY,
        "F": Option("fidelity", FIDELITY),
    }

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    recovery: str = options.formula("1")
    fidelity: str = options.formula("1")
    age: str | None = options.text()

    def _definition(self, study: Study | None) -> Definition:
        return Definition(
            states=["here", "gone", "found", "dead"],
            move=[
                {"here": {"here": "S", "died": REST}, "gone": {"gone": "S", "died": REST}, "found": {"dead": 1.0}},
                {"here": {"here": "F", "gone": REST}, "died": {"found": "r", "dead": REST}},
            ],
            see=[{"here": {"1": "p", "0": REST}, "found": {"dead": 1.0}}],
            rates={
                "S": Rate(self.survival, per_time=True),
                "p": Rate(self.capture),
                "r": Rate(self.recovery),
                "F": Rate(self.fidelity, per_time=True),
            },
        )

    def _study(self, data: Data) -> Study:
        return RecoveryStudy.of(data)

    def _description(self) -> ModelDescription:
        rates = [in_words(option, getattr(self, option)) for option, _ in self._symbols]
        return ModelDescription("model of live recaptures and dead recoveries", rates, ["Burnham 1993"])

    def _build(self, design: Design) -> None:
        if (design.study.outcomes == ALIVE).sum(axis=1).max() == 1:
            raise InputError(
                "No animal was recaptured alive, so p and F cannot be estimated. Fit the model recoveries."
            )
        require_recoveries(design)
        # Nobody looks for live animals after the last interval, so where the survivors go then does not matter.
        n = design.study.data.n_occasions
        rates = {**self._rates, "F": replace(self._rates["F"], times=range(n - 1))}
        if design.study.edition < editions.REAL_TIME:
            rates["p"] = replace(rates["p"], times=range(1, n))
        marked = MarkedAnimals(design, self._definition(design.study), rates, age=self.age)
        for group in marked.animals.groups:
            for name in rates:
                report_rate(marked, name, group, by_state=False)
            marked.add(group)
        marked.finish()

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        by_time = [
            change for option, _ in self._symbols for change in with_variable(option, getattr(self, option), "time")
        ]
        return {
            Fault.TIME: by_time,
            Fault.TURNOVER: with_variable("survival", self.survival, "new"),
            Fault.TRAP: with_variable("capture", self.capture, "caught_before"),
        }
