"""The animals that arrive: in numbers, or for each one that is there (Pradel 1996)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayescr.common import editions
from bayescr.common.keys import Key
from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.design.capture.quadrature import HiddenClass
from bayescr.design.core.design import FIXED, Design
from bayescr.design.core.parts import Part
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.stages import OF_THE_PAST, Stage
from bayescr.design.population.cjs_probabilities import CJSProbabilities
from bayescr.design.population.timeline import Timeline
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, exp, log1mexp, logsumexp, running_sums, softplus

_ROLE = RateSpec("recruits", None, prefix="recruits:", scatter=defaults.WIDE_SCATTER, start=-0.7, is_logarithm=True)
_PER_CAPITA = replace(_ROLE, kind="per_capita", prefix="per_capita:", level=defaults.level_about(-1))
declare(
    Quantity("lambda", Scale.POSITIVE, "Growth rate, λ", spans_interval=True, dimension="interval", is_plotted=True),
    Quantity("seniority", Scale.PROBABILITY, "Seniority, γ", is_finding=False),
    Quantity("entry", Scale.PROBABILITY, "Entry probability", is_finding=False),
)


class Recruits:
    """With ``by_length``, recruits in numbers are in proportion to an interval's length."""

    def __init__(self, animals: Animals, formula: Formula, survival: Rates, by_length: bool) -> None:
        self._design, self._usual, self._survival = animals.design, animals.stages.usual, survival
        self.formula, self._is_per_capita = formula, formula.option == "per_capita"
        if self._is_per_capita and animals.is_young is not None:
            raise formula.error("With age classes the recruits are the young. Drop per_capita, or the age classes.")
        spec, self._calendar = _PER_CAPITA if self._is_per_capita else _ROLE, survival.calendar
        if animals.design.study.edition >= editions.JUMPING_RECRUITS:
            spec = replace(spec, scatter=defaults.WIDEST_SCATTER)
        if animals.design.study.edition >= editions.LEVELS_AS_IN_OPEN:
            spec = replace(spec, level=defaults.level_about(-1))
        for rule in (rule for rule in formula.rules if rule.value and not self._is_per_capita):
            raise rule.error("A number of recruits can be fixed only at 0. For a known rate, use per_capita.")
        self._lengths = self._calendar.lengths if by_length else [1.0] * len(self._calendar.lengths)
        # Recruits add up over a long interval, so searches must not start from as many as suit a short one.
        start = spec.start - float(np.log(max(self._lengths)))
        self._rates = Rates(animals, formula, replace(spec, start=start))

    def note_long_intervals(self) -> None:
        if max(self._lengths) > 1.9 and not (self._is_per_capita or self.formula.has_term("time")):
            self._design.notes.append(
                "Recruits are in proportion to an interval's length, so none dies before it ends. If a long interval "
                "spans occasions when nobody sampled, write those as dots, and early recruits may then die."
            )

    def log_arrivals(
        self, group: Group, classes: Sequence[HiddenClass], probabilities: Sequence[CJSProbabilities]
    ) -> list[Expr]:
        """log(B/N₁) from each sampled occasion to the next: the animals that arrive and are still there at the end."""
        spans = [self._calendar.until_sampled(time) for time in self._calendar.sampled[:-1]]
        if not self._is_per_capita:
            return [self._in_numbers(group, span, probabilities[0]) for span in spans]
        log_lambda, log_f = zip(*(self._per_capita(group, span) for span in spans), strict=True)
        study = self._survival.study
        is_plain = not (study.lost[group.rows].any() or any(map(self._survival.uses, OF_THE_PAST)))
        if is_plain or study.edition < editions.RECRUITS_PER_RELEASED:
            return [size + each for size, each in zip(running_sums(log_lambda), log_f, strict=False)]
        tallies = study.tallies(group.rows)
        return _for_each_released(log_f, 1 - tallies.lost / np.maximum(tallies.n, 1), classes, probabilities)

    def _in_numbers(self, group: Group, span: range, probabilities: CJSProbabilities) -> Expr:
        ways: list[Expr] = []
        for time in span:
            log_new = self._rates.at(group, self._usual, time) + float(np.log(self._lengths[time]))
            ways = [*(earlier + probabilities.survives(self._usual, time)[0] for earlier in ways), log_new]
        return ways[0] if len(ways) == 1 else logsumexp(ways)

    def _per_capita(self, group: Group, span: range) -> tuple[Expr, Expr]:
        """Report and return log λ and log f. Over a length t, survival is φ^t and growth (φ + f)^t."""
        log_lambda = log_phi = ZERO
        for time in span:
            survives = -softplus(-self._survival.at(group, self._usual, time))
            log_f, length = self._rates.at(group, self._usual, time), self._calendar.lengths[time]
            log_lambda, log_phi = log_lambda + logsumexp([survives, log_f]) * length, log_phi + survives * length
        if len(span) > 1 or length != 1:
            log_f = log_lambda + log1mexp(log_phi - log_lambda)
        design, start, end = self._design, self._calendar.numbers[span.start], self._calendar.numbers[span.stop]
        design.add_value(Key("lambda", start, group.name), exp(log_lambda))
        design.add_value(Key("f", start, group.name), exp(log_f))
        if log_f.known is not None or log_f.is_never:
            design.flags[Key("f", start, group.name)] = FIXED
        design.add_probability(Key("seniority", end, group.name), log_phi - log_lambda)
        return log_lambda, log_f


def _for_each_released(
    log_f: Sequence[Expr],
    released: np.ndarray,
    classes: Sequence[HiddenClass],
    probabilities: Sequence[CJSProbabilities],
) -> list[Expr]:
    """log(B/N₁), where N no longer grows by λ: animals are lost on capture, or survive by their past.

    ``released`` is the share of each occasion's catch that was released. The animals are followed by class and by
    stage, which for the unmarked is None.
    """
    stages, arrivals = probabilities[0].stages, list[Expr]()
    present: dict[tuple[int, Stage | None], Expr] = {(k, None): each.log_share for k, each in enumerate(classes)}
    for i, log_rate in enumerate(log_f):
        ways: dict[tuple[int, Stage | None], list[Expr]] = {}
        for (k, stage), log_n in present.items():
            own, rates = probabilities[k], probabilities[k][stage or stages.usual]
            ways.setdefault((k, stage and own.after(stage, i - 1, False)), []).append(log_n + rates.q[i])
            if released[i]:
                marked = own.after(stage, i - 1, True) if stage else stages.first(False)
                ways.setdefault((k, marked), []).append(log_n + rates.p[i] + float(np.log(released[i])))
        left = {kind: logsumexp(each) for kind, each in ways.items()}
        arrivals.append(logsumexp(list(left.values())) + log_rate)
        present = {
            (k, stage): log_n + probabilities[k][stage or stages.usual].phi[i] for (k, stage), log_n in left.items()
        }
        for k, each in enumerate(classes):
            present[k, None] = logsumexp([present[k, None], arrivals[-1] + each.log_share])
    return arrivals


def add_recruits(design: Design, part: Part, timeline: Timeline, log_arrivals: Sequence[Expr]) -> None:
    """Report B, and POPAN's entry probabilities: the shares of the animals ever present that are new."""
    for number, arrivals in zip(timeline.numbers, log_arrivals, strict=False):
        design.add_count(Key("B", number, part.group), exp(arrivals - part.log_total), part)
        if arrivals.is_never:
            design.flags[Key("B", number, part.group)] = FIXED
    log_all = logsumexp([ZERO, *log_arrivals])
    for number, arrivals in zip(timeline.numbers, [ZERO, *log_arrivals], strict=True):
        design.add_probability(Key("entry", number, part.group), arrivals - log_all)
