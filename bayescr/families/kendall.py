"""The robust design with temporary emigration. `Rates` makes φ, γ″, γ′ and p, and `Seasons` makes the chain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from bayescr.common.errors import InputError
from bayescr.design.core import options
from bayescr.design.core.account import Account, in_words
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.design import GIVEN_FIRST_CAPTURE, Design
from bayescr.design.core.properties import Property
from bayescr.design.core.rate_tables import RateName, RateTable
from bayescr.design.core.study import Study
from bayescr.design.core.summaries import OF_RELEASES
from bayescr.design.covariates.animals import Animals, Scope
from bayescr.design.covariates.linear import Role
from bayescr.design.covariates.rates import CAPTURE, SURVIVAL, Rates, note_unit_of_time
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.stages import OF_THE_PAST, Stage
from bayescr.design.population.reporting import declare_rate, report_chance, report_survival
from bayescr.design.population.seasons import Seasons, pooled_periods
from bayescr.design.priors import defaults
from bayescr.families.model import Model, family

declare_rate("leave", "Leaving, γ″", rank=7)
declare_rate("stay_away", "Staying away, γ′", rank=8)


@family
class Kendall(Model):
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

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    leave: str = options.formula("1")
    stay_away: str = options.formula("1")
    emigration: Literal["markov", "random", "none"] = options.choice("markov", "random", "none")
    age: str | None = options.text()

    def _check(self) -> None:
        for option in {"leave", "stay_away"} - dict(self._shown_symbols()).keys():
            if getattr(self, option) != "1":
                raise InputError(f"With emigration={self.emigration} there is no {option}. Drop one of the two.")

    def _shown_symbols(self) -> Sequence[tuple[str, str]]:
        symbols = (("survival", "φ"), ("capture", "p"), ("leave", "γ″"), ("stay_away", "γ′"))
        return symbols[: {"none": 2, "random": 3, "markov": 4}[self.emigration]]

    def _account(self) -> Account:
        rates = [in_words("survival", self.survival), in_words("capture", self.capture)]
        kind = {"markov": "Markov", "random": "random", "none": "no"}[self.emigration]
        account = Account("robust design", [*rates, f"{kind} temporary emigration"], ["Kendall et al. 1997"])
        account = account.adding(in_words("leaving", self.leave), when=self.leave != "1")
        return account.adding(in_words("staying away", self.stay_away), when=self.stay_away != "1")

    def _build(self, design: Design) -> None:
        study, periods = design.study, pooled_periods(design, 2 if self.emigration == "none" else 3)
        design.observes, design.summaries = f"{GIVEN_FIRST_CAPTURE}'s period", OF_RELEASES
        design.time_unit, n = "period", len(periods.calendar.intervals)
        between = ["time", *OF_THE_PAST]
        scopes = {
            "survival": Scope(range(n), between),
            "capture": Scope(study.calendar.sampled, ["time", "period", "marked"]),
            "leave": Scope(range(n), between),
            "stay_away": Scope(range(1, n), ["time", "since_marking"]),
        }
        formulas = {option: Formula(getattr(self, option), option) for option, _ in self._shown_symbols()}
        animals = Animals(design, {each: scopes[each.option] for each in formulas.values()}, self.age, n, counts=True)
        level = defaults.capture_level(study.n_occasions / periods.n_occasions, defaults.SEEN_IN_A_PERIOD)
        rates = {
            "survival": Rates(animals, formulas.pop("survival"), SURVIVAL, study=periods),
            "capture": Rates(
                animals, formulas.pop("capture"), replace(CAPTURE, level=level), [Stage(), Stage(marked=1)]
            ),
        }
        for option, formula in formulas.items():
            role = Role(
                f"{option}_logit",
                option,
                f"{option}:",
                level=defaults.level_about(-0.5),
                scatter=defaults.WIDE_SCATTER,
                start=-1,
            )
            rates[option] = Rates(animals, formula, role, study=periods)
        for group in animals.groups:
            report_survival(design, rates["survival"], group)
            for option in ("leave", "stay_away") if formulas else ():
                report_chance(design, rates.get(option, rates["leave"]), group, option)
            Seasons(animals, group, rates).add()
        if not formulas:
            design.rates[RateName("leave")] = RateTable(animals.stages, implied={(None, None): 0.0})
        note_unit_of_time(design, periods)
        design.if_unidentified = "Make survival or leave constant. Capture needs two occasions a period, or a formula."

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return {
            Fault.TIME: with_variable("capture", self.capture, "time")
            + with_variable("survival", self.survival, "time"),
            Fault.TRAP: with_variable("capture", self.capture, "marked"),
            Fault.TRANSIENTS: with_variable("survival", self.survival, "new"),
            Fault.ABSENCE: [{"emigration": "markov"}],
        }
