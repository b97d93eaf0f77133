"""Barker's joint model of live captures, resightings and dead recoveries."""

from dataclasses import replace
from typing import ClassVar

from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.pair_studies import ResightingStudy
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.rates import CAPTURE
from bayescr.design.language.definition import REST, Definition, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.rates import Option
from bayescr.design.language.reporting import report_rate
from bayescr.design.population.reporting import declare_rate
from bayescr.families.defined import Defined
from bayescr.families.live_dead import FIDELITY
from bayescr.families.model import family
from bayescr.families.recoveries import RECOVERY, TRUE_SURVIVAL

declare_rate("R", "Resighting of a survivor, R", is_finding=False, rank=7)
declare_rate("R_dead", "Resighting before death, R′", is_finding=False, rank=7)
declare_rate("F_away", "Returning, F′", rank=9)


def _option(name: str, rate: str) -> Option:
    return Option(name, RateSpec(name, rate, f"{name}:", start=-0.7))


@family
class Barker(Defined):
    r"""Captures on the site, with resightings and dead recoveries from anywhere between the occasions.

    In an interval an animal survives and is resighted or not; or it dies and is found; or it dies, is not found, and
    was resighted first or not:

    .. math:: S R, \quad S (1 - R), \quad (1 - S) r, \quad (1 - S)(1 - r) R', \quad (1 - S)(1 - r)(1 - R').

    A survivor that was at risk of capture stays so with probability F, and another returns with probability F′. One
    that is at risk is caught with probability p.

    Parameters
    ----------
    survival, capture, recovery, resighting, resighting_before_death, fidelity, returning
        Formulas for the logits of S, p, r, R, R′ (``R_dead``), F and F′ (``F_away``), as in `CJS`.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Barker, R. J. (1997). Joint modeling of live-recapture, tag-resight, and tag-recovery data.

    Examples
    --------
    >>> data = cr.simulate("barker", seed=1).data
    >>> cr.Barker(survival="1", capture="1").mle(data).summary().quantity.unique().tolist()
    ['S', 'p', 'r', 'R', 'R_dead', 'F', 'F_away']
    """

    _family = "barker"
    _uses = (Property.RECOVERIES, Property.RESIGHTINGS, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _rates: ClassVar = {
        "S": TRUE_SURVIVAL,
        "p": Option("capture", CAPTURE),
        "r": RECOVERY,
        "R": _option("resighting", "R"),
        "R_dead": _option("resighting_before_death", "R_dead"),
        "F": Option("fidelity", replace(FIDELITY, per_time=False)),
        "F_away": _option("returning", "F_away"),
    }
    _symbols = tuple(zip((each.name for each in _rates.values()), ["S", "p", "r", "R", "R′", "F", "F′"], strict=True))
    _true_values: ClassVar = {"S": 0.75, "p": 0.6, "r": 0.3, "R": 0.4, "R_dead": 0.2, "F": 0.7, "F_away": 0.2}

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    recovery: str = options.formula("1")
    resighting: str = options.formula("1")
    resighting_before_death: str = options.formula("1")
    fidelity: str = options.formula("1")
    returning: str = options.formula("1")
    age: str | None = options.text()

    def _definition(self, study: Study | None) -> Definition:
        return Definition(
            states=["here", "away", "here_resighted", "away_resighted", "found", "dead_resighted", "dead"],
            move=[
                {
                    "here_resighted": {"here": 1.0},
                    "away_resighted": {"away": 1.0},
                    "found": {"dead": 1.0},
                    "dead_resighted": {"dead": 1.0},
                },
                {"here": {"here": "S", "died": REST}, "away": {"away": "S", "died": REST}},
                {
                    "here": {"here": "F", "away": REST},
                    "away": {"here": "F_away", "away": REST},
                    "died": {"found": "r", "not_found": REST},
                },
                {
                    "here": {"here_resighted": "R", "here": REST},
                    "away": {"away_resighted": "R", "away": REST},
                    "not_found": {"dead_resighted": "R_dead", "dead": REST},
                },
            ],
            see=[
                {
                    "here": {"1": "p", "0": REST},
                    "here_resighted": {"both": "p", "resighted": REST},
                    "away_resighted": {"resighted": 1.0},
                    "dead_resighted": {"resighted": 1.0},
                    "found": {"dead": 1.0},
                }
            ],
            rates={name: Rate(getattr(self, each.name), per_time=name == "S") for name, each in self._rates.items()},
        )

    def _study(self, data: Data) -> Study:
        return ResightingStudy.of(data)

    def _description(self) -> ModelDescription:
        rates = [in_words(option.replace("_", " "), getattr(self, option)) for option, _ in self._symbols]
        return ModelDescription("model of live captures, resightings and dead recoveries", rates, ["Barker 1997"])

    def _build(self, design: Design) -> None:
        design.require_occasions(4)
        # Nobody is caught after the last interval, so where the survivors go then does not matter.
        n, rates = design.study.data.n_occasions, dict(self._rates)
        rates |= {
            "F": replace(rates["F"], times=range(n - 1)),
            "F_away": replace(rates["F_away"], times=range(1, n - 1)),
        }
        marked = MarkedAnimals(design, self._definition(design.study), rates, age=self.age)
        for group in marked.animals.groups:
            for name in rates:
                report_rate(marked, name, group, by_state=False)
            marked.add(group)
        marked.finish()
        design.if_unidentified = "Make a rate constant, or fix it: 'F = 1' says that no animal leaves."

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        options = ("survival", "capture", "resighting", "recovery")
        return {
            Fault.TIME: [change for each in options for change in with_variable(each, getattr(self, each), "time")],
            Fault.TURNOVER: with_variable("survival", self.survival, "new"),
            Fault.TRAP: with_variable("capture", self.capture, "caught_before"),
        }
