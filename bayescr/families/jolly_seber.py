"""The Jolly-Seber model in terms of survival, capture and recruits.

In the equation of `JollySeber`, `Recruits` makes B and `Unmarked` makes U. `CJSProbabilities` makes what follows first
capture, as in `CJS`.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayescr.common import editions
from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.design.capture.mixing import capture_classes
from bayescr.design.capture.quadrature import HiddenClass, with_nodes
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault
from bayescr.design.core.data_kinds import periods_of
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import Lingering, Unseen
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.animals import Animals, Scope
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import CAPTURE, SURVIVAL, Rates, make_constant, note_unit_of_time, rate_changes
from bayescr.design.formulas.stages import Stage
from bayescr.design.language.rates import Option, within_periods
from bayescr.design.population.abundance import add_known, add_latent_count, add_unmarked
from bayescr.design.population.cjs_probabilities import CJSProbabilities
from bayescr.design.population.recruits import Recruits, add_recruits
from bayescr.design.population.reporting import report_by_period, report_capture, report_survival
from bayescr.design.population.timeline import Timeline, count_keys, warn_of_gaps_in_rates
from bayescr.design.population.unmarked import Unmarked, add_mixture, graph_of
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, logsumexp
from bayescr.families.model import Model, family

_SURVIVAL = replace(SURVIVAL, level=defaults.level_about(0))
_AGE_NOTE = (
    "An animal is young only when first caught, so N of the young assumes that they are as catchable as adults. "
    "Unmarked young that survive are among the adults' recruits."
)


@family
class JollySeber(Model):
    r"""An open population whose survival, capture and recruits follow formulas.

    A history first caught at f has the Poisson mean U_f p_f times its probability under `CJS`, where

    .. math:: U_1 = N_1, \qquad U_{i+1} = U_i (1 - p_i) φ_i + B_i

    is the expected number of unmarked animals. With every rate varying over time, the maximum is that of `Open`
    with ``nonnegative``. With periods it is a robust design, in which i counts those and p is the chance of at least
    one capture in a period.

    Parameters
    ----------
    survival, capture
        Formulas for the logits, as in `CJS`. They cannot have what is unknown for animals never caught:
        ``since_marking``, or continuous covariates of the animals. With periods, capture can have ``period`` and
        ``marked``.
    recruits
        A formula for log(B/N₁) in an interval of the usual length.
    per_capita
        In its place, a formula for log f, the recruits for each animal present (Pradel 1996). The growth rate
        λ = φ + f and the seniority φ/λ are then reported too.
    age
        The covariate that says whether an animal was marked as young or adult; by default ``age`` or ``group``
        if a formula has ``young``. N is then given by class.
    heterogeneity
        ``mixture`` has two hidden classes of capture, as in `CJS`. ``share_high`` is the easier one's share at entry,
        and N and B are for both together.
    recruits_per
        ``time``: a longer interval has more recruits. ``interval``: the formula is for a whole interval, however long,
        as with MARK's entry probabilities.
    {shared}

    References
    ----------
    Pollock, K. H. Capture-recapture models: a review of current methods, assumptions and experimental design,
    sections 4.1 and 4.2.

    Examples
    --------
    >>> moths = cr.datasets.burnet_moths()
    >>> cr.JollySeber(survival="1").mle(moths).summary().quantity.unique().tolist()
    ['N', 'phi', 'B', 'p']
    """

    _family = "jolly-seber"
    _uses = (Property.PERIODS, Property.INTERVALS, Property.GAPS, Property.LOSSES)

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    recruits: str = options.formula("time")
    age: str | None = options.text()
    per_capita: str | None = options.formula(None)
    heterogeneity: str = options.choice("none", "mixture")
    recruits_per: str = options.choice("time", "interval")

    def _check(self) -> None:
        if self.per_capita and self.recruits != "time":
            raise InputError("recruits and per_capita are two ways to say the same. Give one.")
        if self.per_capita and self.recruits_per != "time":
            raise InputError("per_capita is a rate for a unit of time, so recruits_per does not apply. Drop one.")

    def _shown_symbols(self) -> Sequence[tuple[str, str]]:
        return ("survival", "φ"), ("capture", "p"), ("per_capita", "f") if self.per_capita else ("recruits", "B")

    def _description(self) -> ModelDescription:
        rates = [in_words("survival", self.survival), in_words("capture", self.capture)]
        description = ModelDescription("Jolly-Seber model", rates, ["Jolly 1965", "Seber 1965"])
        if self.per_capita:
            description = description.adding(in_words("recruitment per capita", self.per_capita), "Pradel 1996")
        else:
            description = description.adding(in_words("recruitment", self.recruits), "Schwarz and Arnason 1996")
        description = description.adding(
            "recruits regardless of an interval's length", when=self.recruits_per != "time"
        )
        return description.adding(
            "two classes of catchability", "Pledger et al. 2003", when=self.heterogeneity == "mixture"
        )

    @property
    def _suits_any_histories(self) -> bool:
        """Whether no option asks anything of the data, so that a remedy can name the model without building it."""
        return {self.survival, self.capture, self.recruits} <= {"1", "time"} and not (
            self.per_capita or self.by or self.age or self.fixed
        )

    def _build(self, design: Design) -> None:
        periods = periods_of(design, 3 if design.study.period is None else 2)
        if design.is_trial and self._suits_any_histories:
            return
        study = periods or design.study
        animals, survival, capture, recruits = self._rates(design, periods)
        timeline = Timeline(study.occasions, study.times, animals.is_young is None, True, range(study.n_occasions))
        for group in animals.groups:
            reported, members = capture_classes(design, self.heterogeneity, group.own), animals.by_age(group)
            classes = with_nodes(design, reported, {"p": capture.predictor_of(group)})
            if len(classes) > 1 and animals.is_young is not None:
                raise InputError(
                    "Hidden classes cannot go with age classes here, as the young are caught only once. Use cjs."
                )
            probabilities = [CJSProbabilities(animals, group, survival, capture, each.shift) for each in classes]
            report_survival(design, survival, group)
            _report_capture(animals, survival, capture, group, reported)
            _require_both_ages(group, members)
            log_arrivals = recruits.log_arrivals(group, classes, probabilities)
            if len(classes) > 1:
                add_mixture(design, timeline, group, classes, probabilities, log_arrivals)
            else:
                _add_adults(design, timeline, probabilities[0], log_arrivals, members[False])
            if True in members:
                _add_young(
                    design, timeline, probabilities[0], members[True], members[False].name, not capture.uses("young")
                )
            warn_of_gaps_in_rates(design, study, group)
        note_unit_of_time(design, periods)
        recruits.note_long_intervals()
        if animals.is_young is not None:
            reason = "With age classes, the recruits are the young."
            design.withhold((Key("B", number) for number in study.occasions[:-1]), reason)
            design.notes.append(_AGE_NOTE)
            if not (recruits.formula.has_term("time") or all(study.calendar.is_sampled)):
                design.warnings.append(
                    "The new adults include the young that were not marked, and when nobody sampled that is all of "
                    f"them. So their number jumps after a gap, and N is biased unless {recruits.formula.option} has "
                    "time."
                )
        cause = "At the ends, capture cannot be told from recruits or survival."
        design.if_unidentified = make_constant(self.survival, self.capture, cause)

    def _rates(self, design: Design, periods: Study | None) -> tuple[Animals, Rates, Rates, Recruits]:
        of_survival = design.formula(self.survival, "survival", "phi", study=periods)
        of_capture = design.formula(self.capture, "capture", "p", is_capture=True)
        names = ("per_capita", "f") if self.per_capita else ("recruits", "B")
        of_recruits = design.formula(self.per_capita or self.recruits, *names, study=periods)
        for formula in (of_survival, of_capture):
            for name in {"since_marking", "cohort"} & set(formula.variables) - set(design.study.histories.covariates):
                raise formula.error(f"Unmarked animals have no {name}. Use new, or the model cjs.")
        builtin, intervals = ["time", "new", "young", "caught_before"], (periods or design.study).calendar.intervals
        option = within_periods(Option("capture", CAPTURE, builtin), design.study, periods)
        formulas = {
            of_survival: Scope(intervals, builtin, periods=periods),
            of_capture: Scope(design.study.calendar.sampled, option.variables, ends_interval=True),
            of_recruits: Scope(intervals, ["time"], periods=periods),
        }
        animals = Animals(design, formulas, self.age, len(intervals), counts=True)
        stages = [each._replace(marked=marked) for marked in (0, 1) for each in animals.stages.all()]
        spec = _SURVIVAL if design.study.edition >= editions.LEVELS_AS_IN_OPEN else SURVIVAL
        survival, capture = Rates(animals, of_survival, spec), Rates(animals, of_capture, option.spec, stages)
        return animals, survival, capture, Recruits(animals, of_recruits, survival, self.recruits_per == "time")

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return rate_changes(self.survival, self.capture, study)


def _report_capture(
    animals: Animals, survival: Rates, capture: Rates, group: Group, classes: Sequence[HiddenClass]
) -> None:
    def log_missed(stage: Stage, period: int, each: HiddenClass) -> Expr:
        return CJSProbabilities(animals, group, survival, capture, each.shift).is_caught(stage, period)[1]

    if animals.design.study.period is None:
        report_capture(animals.design, capture, group, classes)
    else:
        report_by_period(animals.design, capture, group, classes, log_missed)


def _require_both_ages(group: Group, members: dict[bool, Group]) -> None:
    for is_young, animals in members.items():
        if not len(animals.rows):
            raise InputError(
                f"No animal of the group {group.name} was marked as {'young' if is_young else 'adult'}, so its N "
                "by class cannot be estimated. Pool the groups."
            )


def _add_adults(
    design: Design, timeline: Timeline, probabilities: CJSProbabilities, log_B: list[Expr], animals: Group
) -> None:
    """Animals that, while unmarked, survive from one occasion to the next as the marked ones do."""
    study, unmarked = probabilities.study, Unmarked.of(probabilities, log_B)
    graph = graph_of(design, probabilities, unmarked.first)
    part = design.add_part(graph, animals.rows, animals.name, log_total=logsumexp(list(unmarked.first.values())))
    if timeline.birth:
        add_recruits(design, part, timeline, log_B)
    log_unseen = [each - part.log_total for each in unmarked.unseen]
    tallies, log_stay = study.tallies(animals.rows), probabilities.usual.lingers
    add_unmarked(design, part, timeline, tallies, log_unseen=log_unseen, log_back=unmarked.back, log_stay=log_stay)
    _add_lingering(design, timeline, probabilities, animals.rows, False, animals.name)


def _add_young(
    design: Design, timeline: Timeline, probabilities: CJSProbabilities, young: Group, adults: str | None, counted: bool
) -> None:
    """A new cohort of young on each occasion. Those that are marked are adults from the next one on."""
    study, prior = probabilities.study, defaults.pooled_real("young", defaults.WIDE_SCATTER)
    log_size = [ZERO] + [design.term("young", number, prior=prior, group=young.name) for number in timeline.numbers[1:]]
    log_first = {i: log_size[i] + log_p for i, log_p in probabilities.usual.p.items()}
    graph = graph_of(design, probabilities, log_first, is_young=True)
    part = design.add_part(graph, young.rows, young.name, log_total=logsumexp(list(log_first.values())))
    tallies = study.tallies(young.rows)
    for i, number in enumerate(timeline.numbers):
        key = Key("N", number, young.name)
        add_known(design, Key("N", number, adults), tallies.m[i] + tallies.z[i])
        add_known(design, key, tallies.u[i])
        add_latent_count(design, Unseen(part, [key], [log_size[i] + probabilities.usual.q[i] - part.log_total]))
        if not counted:
            reason = "Capture depends on age, and the young are never recaptured as young, so their number is unknown."
            design.withhold([key, Key("N", number)], reason)
    _add_lingering(design, timeline, probabilities, young.rows, True, adults)


def _add_lingering(
    design: Design,
    timeline: Timeline,
    probabilities: CJSProbabilities,
    rows: np.ndarray,
    is_young: bool,
    label: str | None,
) -> None:
    """Animals still alive after their last capture. For those caught only once, that interval is their first."""
    once = probabilities.study.matrix[rows].sum(axis=1) == 1
    keys, log_stay = count_keys(timeline, label)[1:], probabilities.usual.lingers
    first, later = (
        probabilities.stages.first(is_young),
        probabilities.stages.after(probabilities.stages.usual, is_caught=True),
    )
    for stage, members in ((first, rows[once]), (later, rows[~once])):
        add_latent_count(
            design,
            Lingering(keys, probabilities.study.tallies(members).last[:-1], probabilities[stage].lingers, log_stay),
        )
