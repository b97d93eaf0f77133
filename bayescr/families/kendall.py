"""The robust design with temporary emigration."""

from collections.abc import Sequence
from typing import ClassVar, Literal

from bayescr.common import editions
from bayescr.common.errors import InputError
from bayescr.data.records import Data
from bayescr.design.capture.mixing import capture_classes
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.data_kinds import periods_of, with_periods
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.rate_tables import RateName, RateTable
from bayescr.design.core.study import Study
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.rates import CAPTURE, SURVIVAL
from bayescr.design.language.definition import REST, Definition, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.on_site import report_on_site
from bayescr.design.language.rates import AS_IN_CJS, Option, within_periods
from bayescr.design.population.reporting import declare_rate, report_chance, report_survival
from bayescr.design.population.timeline import warn_of_gaps_in_rates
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
        Formulas as in `CJS`, in which ``time`` is the period.
    capture
        A formula in which ``time`` is the occasion. It can have the factor ``period``, and ``marked``, which is 1
        after a capture in the same period.
    emigration
        ``markov``; ``random``, where γ′ = γ″; or ``none``.
    age
        As in `CJS`.
    heterogeneity
        ``mixture`` has two hidden classes of capture, which last for life. ``share_high`` is the easier one's share of
        the population.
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
    _needs_periods = True
    _uses = (Property.PERIODS, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _rates: ClassVar = {
        "phi": Option("survival", SURVIVAL),
        "p": Option("capture", CAPTURE, ["time"]),
        "leave": _absence("leave", AS_IN_CJS),
        "stay_away": _absence("stay_away", ["time", "since_marking"]),
    }

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    leave: str = options.formula("1")
    stay_away: str = options.formula("1")
    emigration: Literal["markov", "random", "none"] = options.choice("markov", "random", "none")
    age: str | None = options.text()
    heterogeneity: str = options.choice("none", "mixture")

    def _definition(self, study: Study | None) -> Definition:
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

    def _study(self, data: Data) -> Study:
        return with_periods(data)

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
        description = description.adding(
            "two classes of catchability", "Pledger 2000", when=self.heterogeneity == "mixture"
        )
        description = description.adding(in_words("leaving", self.leave), when=self.leave != "1")
        return description.adding(in_words("staying away", self.stay_away), when=self.stay_away != "1")

    def _build(self, design: Design) -> None:
        study, definition = design.study, self._definition(design.study)
        periods = periods_of(design, 2 if self.emigration == "none" else 3)
        rates = {name: self._rates[name] for name in definition.rates}
        rates["p"] = within_periods(rates["p"], study, periods)
        counts = study.edition < editions.PERIODS
        marked = MarkedAnimals(design, definition, rates, age=self.age, periods=periods, counts=counts)
        for group in marked.animals.groups:
            report_survival(design, marked.rates["phi"], group)
            for name in ("leave", "stay_away") if "leave" in rates else ():
                report_chance(design, marked.rates.get(name, marked.rates["leave"]), group, name)
            classes = capture_classes(design, self.heterogeneity, group.own)
            report_on_site(marked, group, classes)
            warn_of_gaps_in_rates(design, marked.rates["phi"].study, group)
            marked.add(group, classes)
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
            Fault.HETEROGENEITY: [{"heterogeneity": "mixture"}],
            Fault.ABSENCE: [{"emigration": "markov"}],
        }
