"""The robust design with temporary emigration."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

from bayescr.common.errors import InputError
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.data_kinds import pooled_periods
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.rate_tables import RateName, RateTable
from bayescr.design.core.study import Study
from bayescr.design.covariates.linear import RateSpec
from bayescr.design.covariates.rates import CAPTURE, SURVIVAL
from bayescr.design.language.definition import REST, Definition, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.on_site import report_on_site
from bayescr.design.language.rates import AS_IN_CJS, Option
from bayescr.design.population.reporting import declare_rate, report_chance, report_survival
from bayescr.design.priors import defaults
from bayescr.families.defined import Defined
from bayescr.families.model import family

declare_rate("leave", "Leaving, γ″", rank=7)
declare_rate("stay_away", "Staying away, γ′", rank=8)


def _absence(name: str, variables: Sequence[str]) -> Option:
    level, scatter = defaults.level_about(-0.5), defaults.WIDE_SCATTER
    return Option(name, RateSpec(f"{name}_logit", name, f"{name}:", level=level, scatter=scatter, start=-1), variables)


@family
class Kendall(Defined):
    r"""Survival and temporary emigration from a robust design.

    A survivor that was on the site in one period is away in the next with probability γ″ (``leave``), and one that
    was away with probability γ′ (``stay_away``). Those on the site are caught at least once with probability

    .. math:: p^*_t = 1 - \prod_j (1 - p_{tj}), \qquad \hat N_t = n_t / p^*_t.

    The likelihood is given the period of first capture. ``p`` is reported as p*, and N_t as ``N_available``.

    Parameters
    ----------
    survival, leave, stay_away
        Formulas as in `CJS`, in which ``time`` is the period. Covariates of the animals make groups.
    capture
        A formula in which ``time`` is the occasion. It can have the factor ``period``, and ``marked``, which is 1
        after a capture in the same period.
    emigration
        ``markov``; ``random``, where γ′ = γ″; or ``none``.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Kendall, W. L., Nichols, J. D. and Hines, J. E. (1997). Estimating temporary emigration using capture-recapture
    data with Pollock's robust design.

    Examples
    --------
    >>> data = cr.simulate("kendall", seed=1).data
    >>> cr.Kendall(survival="1").mle(data).summary().quantity.unique().tolist()
    ['N_available', 'phi', 'p', 'leave', 'stay_away']
    """

    _family = "kendall"
    _uses = (Property.PERIODS, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _rates: ClassVar = {
        "phi": Option("survival", SURVIVAL),
        "p": Option("capture", CAPTURE, ["time", "period", "marked"]),
        "leave": _absence("leave", AS_IN_CJS),
        "stay_away": _absence("stay_away", ["time", "since_marking"]),
    }

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    leave: str = options.formula("1")
    stay_away: str = options.formula("1")
    emigration: Literal["markov", "random", "none"] = options.choice("markov", "random", "none")
    age: str | None = options.text()

    def _definition(self, study: Study) -> Definition:
        rates = {"phi": Rate(self.survival, per_time=True), "p": Rate(self.capture)}
        see = [{"here": {"1": "p", "0": REST}}]
        if self.emigration == "none":
            return Definition(
                states=["here", "dead"], move=[{"here": {"here": "phi", "dead": REST}}], see=see, rates=rates
            )
        stay_away = "stay_away" if self.emigration == "markov" else "leave"
        return Definition(
            states=["here", "away", "dead"],
            move=[
                {"here": {"here": "phi", "dead": REST}, "away": {"away": "phi", "dead": REST}},
                {"here": {"away": "leave", "here": REST}, "away": {"away": stay_away, "here": REST}},
            ],
            see=see,
            rates=rates | {name: Rate(getattr(self, name)) for name in ("leave", stay_away)},
        )

    def _check(self) -> None:
        for option in {"leave", "stay_away"} - dict(self._shown_symbols()).keys():
            if getattr(self, option) != "1":
                raise InputError(f"With emigration={self.emigration} there is no {option}. Drop one of the two.")

    def _shown_symbols(self) -> Sequence[tuple[str, str]]:
        symbols = (("survival", "φ"), ("capture", "p"), ("leave", "γ″"), ("stay_away", "γ′"))
        return symbols[: {"none": 2, "random": 3, "markov": 4}[self.emigration]]

    def _description(self) -> ModelDescription:
        rates = [in_words("survival", self.survival), in_words("capture", self.capture)]
        kind = {"markov": "Markov", "random": "random", "none": "no"}[self.emigration]
        description = ModelDescription(
            "robust design", [*rates, f"{kind} temporary emigration"], ["Kendall et al. 1997"]
        )
        description = description.adding(in_words("leaving", self.leave), when=self.leave != "1")
        return description.adding(in_words("staying away", self.stay_away), when=self.stay_away != "1")

    def _build(self, design: Design) -> None:
        study, definition, periods = design.study, self._definition(design.study), pooled_periods(design.study)
        if periods.n_occasions < (least := 2 if self.emigration == "none" else 3):
            raise InputError(
                f"The model {design.name} needs at least {least} sampled periods, and the data have "
                f"{periods.n_occasions}."
            )
        rates = {name: self._rates[name] for name in definition.rates}
        level = defaults.capture_level(study.n_occasions / periods.n_occasions, defaults.SEEN_IN_A_PERIOD)
        rates["p"] = replace(rates["p"], spec=replace(CAPTURE, level=level))
        marked = MarkedAnimals(design, definition, rates, age=self.age, periods=periods, counts=True)
        for group in marked.animals.groups:
            report_survival(design, marked.rates["phi"], group)
            for name in ("leave", "stay_away") if "leave" in rates else ():
                report_chance(design, marked.rates.get(name, marked.rates["leave"]), group, name)
            report_on_site(marked, group)
            marked.add(group)
        if "leave" not in rates:
            design.rates[RateName("leave")] = RateTable(marked.animals.stages, implied={(None, None): 0.0})
        marked.finish()
        design.if_unidentified = "Make survival or leave constant. Capture needs two occasions a period, or a formula."

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return {
            Fault.TIME: with_variable("capture", self.capture, "time")
            + with_variable("survival", self.survival, "time"),
            Fault.TRAP: with_variable("capture", self.capture, "marked"),
            Fault.TRANSIENTS: with_variable("survival", self.survival, "new"),
            Fault.ABSENCE: [{"emigration": "markov"}],
        }
