"""The Jolly-Seber likelihood as a hidden chain, for hidden classes and for robust designs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, cast

from bayescr.design.core.calendar import Calendar
from bayescr.design.formulas.stages import Stage
from bayescr.design.population.cjs_probabilities import CJSProbabilities
from bayescr.engine.expression import ZERO, Expr
from bayescr.engine.graph import MISS
from bayescr.engine.hidden import UNSEEN, HiddenChain, Move, Step


class _Caught(NamedTuple):
    """An animal that is caught at some time in this period. ``following`` is its state after that."""

    kind: int
    stage: Stage
    following: Stage


@dataclass(frozen=True)
class EntryChain:
    """Between periods, a state is a class and a stage; or None for the dead.

    Attributes
    ----------
    entries
        For each class, the log weight of a first capture in each sampled period.
    occasions
        The design's own calendar.
    """

    entries: Sequence[Mapping[int, Expr]]
    probabilities: Sequence[CJSProbabilities]
    occasions: Calendar
    is_young: bool = False

    def graph(self) -> HiddenChain:
        periods = self.probabilities[0].calendar.sampled
        if self.occasions.period is None:
            return HiddenChain([Step(partial(self._between, i), True) for i in range(len(periods))])
        steps = []
        for i, times in enumerate(map(self.occasions.sampled_in, periods)):
            steps.append(Step(partial(self._into_period, i)))
            steps += [Step(partial(self._within, time, time == times[-1]), True) for time in times]
        return HiddenChain(steps)

    def _between(self, i: int, state: Any) -> Iterator[Move]:
        if state in (UNSEEN, None):
            yield Move(MISS, state, ZERO)
            for kind, first in enumerate(self.entries if state else ()):
                yield Move(1, (kind, self.probabilities[kind].stages.first(self.is_young)), first[i])
            return
        kind, stage = state
        own, rates = self.probabilities[kind], self.probabilities[kind][stage]
        yield Move(1, (kind, own.after(stage, i - 1, True)), rates.phi[i - 1] + rates.p[i])
        yield Move(MISS, (kind, own.after(stage, i - 1, False)), rates.phi[i - 1] + rates.q[i])
        yield Move(MISS, None, rates.death[i - 1])

    def _into_period(self, i: int, state: Any) -> Iterator[Move]:
        """A capture gives up its p*, as the occasions of the period supply that."""
        for move in self._between(i, state):
            if move.outcome == MISS:
                yield move
            elif not move.log_weight.is_never:
                kind, following = cast(tuple[int, Stage], move.state)
                own = self.probabilities[kind]
                before = own.stages.usual if state == UNSEEN else state[1]
                stage = before if state == UNSEEN else own.on_arrival(before, i - 1)
                yield Move(MISS, _Caught(kind, stage, following), move.log_weight - own[before].p[i])

    def _within(self, time: int, is_last: bool, state: Any) -> Iterator[Move]:
        if not isinstance(state, _Caught):
            yield Move(MISS, state, ZERO)
            return
        log_p, log_q = self.probabilities[state.kind].on_occasion(state.stage, time)
        after = state.kind, state.following
        yield Move(1, after if is_last else state._replace(stage=state.stage._replace(marked=1)), log_p)
        if state.stage.marked or not is_last:
            yield Move(MISS, after if is_last else state, log_q)
