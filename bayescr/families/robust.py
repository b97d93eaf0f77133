"""The robust design: closed within primary periods and open between them.

In the equation of `Robust`, `_inside` makes β and h, `_births_and_deaths` makes b and d, and `robust_trellis` adds them
up along a history. `add_demography` turns them into N, φ and B.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bayescr.common.errors import InputError, listed
from bayescr.common.keys import Key
from bayescr.common.wording import either
from bayescr.design.capture import heterogeneity
from bayescr.design.capture.periods import Inside, robust_trellis
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.description import FORMS, ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group, groups_of
from bayescr.design.covariates.variables import occasion_logits
from bayescr.design.population import emigration
from bayescr.design.population.abundance import add_closed_population
from bayescr.design.population.rate_priors import transform_turnover
from bayescr.design.population.timeline import Timeline, warn_of_gaps, withhold_hidden
from bayescr.design.population.turnover import Turnover, add_demography, birth_term, death_term, log_remaining
from bayescr.design.priors import defaults
from bayescr.design.priors.prior import Prior
from bayescr.engine.expression import ZERO, Expr, log_chances, running_sums
from bayescr.families.model import Model, family

_WITHIN = ("M0", "Mt", "Mh", "Mth")
_FORMS = ("darroch", "darroch-by-period", "chao", "poisson", "gamma", "normal", "mixture")
_ONE_OCCASION = "These are chances of capture on one occasion. The p of summary() is p*, for a whole period."
_WITH_HETEROGENEITY = (
    "These are chances of capture on one occasion before the heterogeneity term is added, and not the animals' "
    "average. The p of summary() is p*, for a whole period."
)


@dataclass(frozen=True)
class _Period:
    number: int
    occasions: np.ndarray
    model: str


def _models_within(option: str, value: str | Sequence[str]) -> str | tuple[str, ...]:
    names = re.split(r"\s*[/+,]\s*", value) if isinstance(value, str) else value
    each = tuple(options.one_of(*_WITHIN)(option, name) for name in names)
    return each[0] if len(each) == 1 else each


@family
class Robust(Model):
    r"""Several occasions in each of several periods, with births and deaths only between periods.

    For an animal first caught in period f and last in period l, with k_i captures in period i,

    .. math:: \log μ(ω) = \log c + \sum_{j<f} b_j + \sum_{j≥l} d_j + \sum_i [ω_i \cdot β_i + h_i(k_i)].

    The data must have ``periods``. p is reported as p*, the chance of being caught at least once in a period.

    Parameters
    ----------
    within
        The `Closed` model within periods: ``M0``, ``Mt``, ``Mh`` or ``Mth``, or one for each period.
    heterogeneity
        ``darroch``, ``poisson``, ``gamma``, ``normal`` and ``mixture`` have the same parameters in all periods;
        ``darroch-by-period`` and ``chao`` have their own in each. An animal's catchability holds for one period.
    emigration
        ``random`` lets animals be away for a period and reports τ, the chance of being available.
        ``markov`` lets this depend on the period before.
    birth, death
        Whether animals arrive, and whether they die or leave for good.
    p
        A formula for logit p over covariates of the occasions and the factor ``period``. It replaces the time
        effects of `within`, which then only says where there is heterogeneity.
    {shared}

    References
    ----------
    Rivest, L.-P. and Daigle, G. (2004). Loglinear models for the robust design in mark-recapture
    experiments, equation 8 and section 4.2.

    Examples
    --------
    >>> data = cr.datasets.simulated_robust_design()
    >>> cr.Robust(emigration="random").mle(data).summary().quantity.unique().tolist()
    ['N', 'N_total', 'phi', 'B', 'p', 'tau']
    """

    _family = "robust"
    _needs_periods = True
    _uses = (Property.PERIODS, Property.INTERVALS, Property.GAPS, Property.LOSSES)

    within: str | Sequence[str] = field(default="Mt", metadata=options.checked_by(_models_within))
    heterogeneity: str = options.choice(*_FORMS)
    emigration: Literal["none", "random", "markov"] = options.choice("none", "random", "markov")
    birth: bool = options.flag(True)
    death: bool = options.flag(True)
    p: str | None = options.formula(None)

    def _check(self) -> None:
        if self.heterogeneity != "darroch" and "h" not in "".join(self.within):
            raise InputError("The option heterogeneity needs within=Mh or within=Mth. Add that, or drop it.")

    def _description(self) -> ModelDescription:
        within = self.within if isinstance(self.within, str) else "/".join(self.within)
        description = ModelDescription(
            "robust design", [f"the model {within} within periods"], ["Pollock 1982", "Rivest and Daigle 2004"]
        )
        description = description.adding(in_words("capture", str(self.p)), when=self.p)
        description = description.adding(*FORMS[self.heterogeneity], when="h" in within)
        description = description.adding("no births", when=not self.birth).adding("no deaths", when=not self.death)
        return description.adding(
            f"{self.emigration.replace('markov', 'Markov')} emigration", when=self.emigration != "none"
        )

    def _build(self, design: Design) -> None:
        study, design.time_unit = design.study, "period"
        periods = self._periods(study)
        # A period of one occasion at either end is as blind as the ends of an open study.
        first = int(self.birth and self.p is None and len(periods[0].occasions) == 1)
        stop = len(periods) - (self.death and self.p is None and len(periods[-1].occasions) == 1)
        times = study.times[[period.occasions[0] for period in periods]]
        if study.histories.intervals is None:
            times = np.array([period.number for period in periods])
        timeline = Timeline([p.number for p in periods], times, self.birth, self.death, range(first, stop))
        if self.emigration == "markov":
            emigration.withhold_all(design, timeline)
        reason = "The {} period has one occasion, so {} cannot be told from low capture. Sample it at least twice."
        withhold_hidden(design, timeline, reason.format("first", "births"), reason.format("last", "deaths"))
        for group in groups_of(design):
            self._add_group(design, periods, timeline, group)
        design.report_terms()
        design.may_be_redundant |= self.p is not None
        if self.heterogeneity == "chao":
            design.notes.append(heterogeneity.CHAO_NOTE)
        elif "h" in "".join(self.within):
            design.notes.append(heterogeneity.form_note(self.heterogeneity, has_average=False))
        if self.emigration == "random":
            design.notes.append(emigration.ENDS_NOTE)

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        lengths = np.bincount(np.asarray(study.period), minlength=len(study.histories.periods or ()) + 1)[1:]
        names = [self.within] * len(lengths) if isinstance(self.within, str) else self.within

        def also(letter: str, least: int) -> Change:
            each = [
                "M" + "".join(x for x in "th" if x in name + letter) if length >= least else name
                for name, length in zip(names, lengths, strict=True)
            ]
            return {} if each == list(names) else {"within": each[0] if len(set(each)) == 1 else each}

        has_heterogeneity = "h" in "".join(names)
        return {
            Fault.TIME: [also("t", 2)] if self.p is None else with_variable("p", self.p, "period"),
            Fault.HETEROGENEITY: [{"heterogeneity": "chao"}] if has_heterogeneity else [also("h", 3)],
            Fault.ABSENCE: [{"emigration": "random" if self.emigration == "none" else "markov"}],
            Fault.TURNOVER: [{"birth": True}, {"death": True}],
        }

    def _periods(self, study: Study) -> list[_Period]:
        if study.period is None:
            raise InputError(
                "The robust design needs the number of occasions in each period. Give them as "
                f"{either('data.replace(periods=[3, 3, 3])', '--periods 3,3,3')}."
            )
        given = len(study.histories.periods or ())
        names = [self.within] * given if isinstance(self.within, str) else self.within
        if len(names) != given:
            raise InputError(f"within names {len(names)} models for {given} periods. Give one, or one for each.")
        periods = [_Period(int(n), np.flatnonzero(study.period == n), names[n - 1]) for n in np.unique(study.period)]
        if len(periods) < (needed := 2 if self.emigration == "none" else 3):
            raise InputError(
                f"The model {self} needs at least {needed} sampled periods, and the data have {len(periods)}."
            )
        if short := [period.number for period in periods if "h" in period.model and len(period.occasions) < 3]:
            fixed = "/".join(
                name.replace("Mth", "Mt").replace("Mh", "M0") if i in short else name for i, name in enumerate(names, 1)
            )
            raise InputError(
                f"Heterogeneity needs at least three occasions, and period {listed(short)} has fewer. Give each "
                f"period its own model: within={fixed}."
            )
        if self.heterogeneity == "mixture" and all(len(p.occasions) < 4 for p in periods if "h" in p.model):
            raise InputError("Two classes need a period of at least four occasions. Use heterogeneity=normal.")
        return periods

    def _add_group(self, design: Design, periods: list[_Period], timeline: Timeline, group: Group) -> None:
        own, is_markov = group.own, self.emigration == "markov"
        usual_length = float(np.median([len(period.occasions) for period in periods]))
        if self.birth or self.death:
            level = defaults.capture_level(usual_length, defaults.SEEN_IN_A_PERIOD)
        else:
            level = defaults.capture_level(design.study.n_occasions)
        insides = [
            self._inside(design, period, own, level, i not in timeline.estimable) for i, period in enumerate(periods)
        ]
        log_odds = [inside.log_odds() for inside in insides]
        blind = [len(period.occasions) == 1 and (self.p is None or "period" in self.p) for period in periods]
        away = emigration.terms(design, self.emigration, timeline.numbers, blind, log_odds, own)
        between = [odds + shift for odds, shift in zip(log_odds, away, strict=True)]
        links = emigration.links(design, timeline, own) if is_markov else [ZERO] * len(periods)
        births, deaths = self._births_and_deaths(design, timeline, own)
        transform_turnover(design, births, deaths, between)
        log_G, log_D = running_sums(births), log_remaining(deaths)
        part = design.add_part(robust_trellis(insides, away, links, log_G, log_D), group.rows, group.name)
        design.add_intercept("intercept", ZERO, part)

        tallies = design.study.tallies(group.rows, np.array([period.occasions[0] for period in periods]))
        warn_of_gaps(design, timeline.numbers, tallies, group.name, is_open=False)
        for i in timeline.estimable:
            if not is_markov or len(periods[i].occasions) > 1:
                design.add_probability(Key("p", timeline.numbers[i], own), log_chances(log_odds[i])[0])
        terms = Turnover(between, log_G, log_D, log_D)
        if is_markov:
            for i, period in enumerate(periods):
                if len(period.occasions) > 1:
                    key = Key("N_available", period.number, group.name)
                    emigration.add_available(design, part, key, i, tallies.n[i], log_odds[i], terms, links)
            return
        emigration.add_availability(design, timeline.numbers, log_odds, away, own)
        if self.birth or self.death:
            add_demography(design, part, timeline, tallies, terms, own)
        else:
            add_closed_population(design, part, ZERO)

    def _births_and_deaths(self, design: Design, timeline: Timeline, own: str | None) -> tuple[list[Expr], list[Expr]]:
        last = len(timeline.numbers) - 1
        births, deaths = [ZERO] * last, [ZERO] * last
        # The Markov terms at either end share a column with a birth and a death term, and stand for them.
        is_markov = self.emigration == "markov"
        for i in range(timeline.estimable.start, last) if self.birth else ():
            if not (is_markov and i == 1):
                births[i] = birth_term(design, timeline.numbers[i], own)
        for i in range(timeline.estimable.stop - 1) if self.death else ():
            if not (is_markov and i == last - 2):
                deaths[i] = death_term(design, timeline.numbers[i], own)
        return births, deaths

    def _inside(self, design: Design, period: _Period, own: str | None, level: Prior, is_blind: bool) -> Inside:
        length = len(period.occasions)
        if is_blind:
            return Inside([design.term("end", period.number, prior=defaults.LEVEL, group=own)], None)
        if self.p is None:
            numbers = [design.study.occasions[j] for j in period.occasions]
            labels: Sequence[int | str] = numbers if "t" in period.model else [f"period {period.number}"] * length
            prior = defaults.pooled_real("capture", level=level)
            levels = logits = [design.term("capture", label, prior=prior, group=own, start=-1) for label in labels]
        else:
            everywhere, predictor = occasion_logits(design, self.p, own, level, period=np.asarray(design.study.period))
            predictor.caveat = _WITH_HETEROGENEITY if "h" in "".join(self.within) else _ONE_OCCASION
            logits = [everywhere[j] for j in period.occasions]
            levels = [term for label, term in predictor.levels.items() if label in (None, period.number)]
        if "h" not in period.model:
            return Inside(logits, None)
        form = self.heterogeneity.removesuffix("-by-period")
        label = period.number if self.heterogeneity in ("chao", "darroch-by-period") else None
        return Inside(logits, heterogeneity.bends(design, form, logits, levels, own, label))
