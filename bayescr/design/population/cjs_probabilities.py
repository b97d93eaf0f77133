"""What becomes of a marked animal, under survival and capture that follow formulas (Pollock's review, section 4.1)."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.predictor import shifted
from bayescr.design.formulas.stages import Stage
from bayescr.engine.expression import ONE, ZERO, Expr, log1mexp, log_chances, logsumexp, softplus, total
from bayescr.engine.trellis import Event, Step

_GONE = "gone"


@dataclass(frozen=True)
class LogRates:
    """One stage's. φ and χ are indexed by the interval's start, and p and q by the occasion.

    χ_i = 1 − φ_i + φ_i q_(i+1) χ_(i+1) is the chance of never being seen again.
    """

    phi: list[Expr]
    p: dict[int, Expr]
    q: dict[int, Expr]
    chi: list[Expr]
    death: list[Expr]
    missed: list[Expr]  # alive at i + 1, but never seen again

    @property
    def lingers(self) -> list[Expr]:
        """The chance that an animal never seen after i is still alive at i + 1."""
        return [missed - chi for missed, chi in zip(self.missed, self.chi, strict=False)]


class IntervalSurvival:
    """log φ and log(1 − φ) over an interval, from the logit for one of the usual length. Equal ones are shared."""

    def __init__(self, lengths: Sequence[float]) -> None:
        self.lengths = lengths
        self._known: dict[tuple[Expr, float], tuple[Expr, Expr]] = {}

    def __call__(self, logit: Expr, interval: int) -> tuple[Expr, Expr]:
        length = float(self.lengths[interval])
        if (logit, length) not in self._known:
            log_phi = softplus(-logit) * -length
            # Where only some strata have a φ fixed at 1, theirs must keep a finite logarithm of death.
            nudge = 1e-100 if isinstance(logit.terms.get(ONE), np.ndarray) else 0.0
            self._known[logit, length] = log_phi, log_phi - logit if length == 1 else log1mexp(log_phi - nudge)
        return self._known[logit, length]


class CJSProbabilities:
    """One group's log rates, by stage. ``shift`` is added to the logit of capture, for a class of a mixture.

    `LogRates` and `step` count the sampled occasions, and the other methods take times of the calendar. In a
    robust design those are the periods, and p is p*.
    """

    def __init__(self, animals: Animals, group: Group, survival: Rates, capture: Rates, shift: Expr = ZERO) -> None:
        self._shifted = cache(lambda logit: log_chances(shifted(logit, shift)))
        self.stages, self._group, self._survival, self._capture = animals.stages, group, survival, capture
        self.study, self.calendar = survival.study, survival.calendar
        self._interval_survival = IntervalSurvival(self.calendar.lengths)
        self._spans = [range(start, end) for start, end in pairwise(self.calendar.sampled)]
        self._of_stage: dict[Stage, LogRates] = {}

    def __getitem__(self, stage: Stage) -> LogRates:
        if stage not in self._of_stage:
            self._of_stage[stage] = self._log_rates(stage)
        return self._of_stage[stage]

    @property
    def usual(self) -> LogRates:
        return self[self.stages.usual]

    def survives(self, stage: Stage, time: int) -> tuple[Expr, Expr]:
        return self._interval_survival(self._survival.at(self._group, stage, time), time)

    def is_caught(self, stage: Stage, time: int) -> tuple[Expr, Expr]:
        if self._capture.study is self.study:
            return self.on_occasion(stage, time)
        log_missed = total(self.on_occasion(stage, each)[1] for each in self._capture.calendar.sampled_in(time))
        return log1mexp(log_missed), log_missed

    def on_occasion(self, stage: Stage, time: int) -> tuple[Expr, Expr]:
        """log p and log q at a time of the design's own calendar."""
        return self._shifted(self._capture.at(self._group, stage, time))

    def on_arrival(self, stage: Stage, i: int) -> Stage:
        """The stage at sampled occasion i + 1 of an animal that had this one from i on."""
        return self.stages.through(stage, len(self._spans[i]))[-1]

    def after(self, stage: Stage, i: int, is_caught: bool) -> Stage:
        """The stage from sampled occasion i + 1 on, of an animal that had this one from i on."""
        return self.stages.after(self.on_arrival(stage, i), is_caught)

    def _log_rates(self, stage: Stage) -> LogRates:
        log_p, log_q, n = {}, {}, len(self._spans)
        if 0 in self._capture.times:
            log_p[0], log_q[0] = self.is_caught(stage, 0)
        log_phi, log_death, log_missed, log_chi = [ZERO] * n, [ZERO] * n, [ZERO] * n, [ZERO] * (n + 1)
        for i, span in reversed(list(enumerate(self._spans))):
            stages = self.stages.through(stage, len(span))
            log_phi[i], log_death[i] = self.survives(stage, span[0])
            for later, time in zip(stages[1:], span[1:], strict=True):
                survives, dies = self.survives(later, time)
                log_phi[i], log_death[i] = log_phi[i] + survives, logsumexp([log_death[i], log_phi[i] + dies])
            log_p[i + 1], log_q[i + 1] = self.is_caught(stages[-1], span.stop)
            later = self.stages.after(stages[-1], is_caught=False)
            log_missed[i] = log_phi[i] + log_q[i + 1] + (log_chi if later == stage else self[later].chi)[i + 1]
            log_chi[i] = logsumexp([log_death[i], log_missed[i]])
        return LogRates(log_phi, dict(sorted(log_p.items())), log_q, log_chi, log_death, log_missed)

    def step(self, is_young: bool, log_first: dict[int, Expr]) -> Step:
        """``log_first`` has the log weight of a first capture on each occasion where there can be one.

        The state is None before that, then the stage, and `_GONE` after the last capture.
        """

        def step(i: int, state: Stage | str | None, event: Event) -> tuple[Hashable, Expr] | None:
            if isinstance(state, Stage):
                rates, following = self[state], self.after(state, i - 1, event != Event.MISS)
                weight = rates.phi[i - 1] + (rates.q[i] if event == Event.MISS else rates.p[i])
            elif state is None and event != Event.MISS:
                if i not in log_first:
                    return None
                following, weight = self.stages.first(is_young), log_first[i]
            else:
                return state, ZERO
            return (_GONE, weight + self[following].chi[i]) if event == Event.LAST else (following, weight)

        return step
