"""Movement between states: a multinomial logit for each state, against staying there."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from bayescr.common.errors import InputError, quoted, unknown
from bayescr.design.core.rate_tables import RateName
from bayescr.design.covariates.animals import Animals
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.linear import Role
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.stages import Stage
from bayescr.design.population.reporting import declare_rate
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, logsumexp

declare_rate("psi", "Movement, ψ", is_plotted=False, rank=7)
_ROLE = Role("movement", None, prefix="movement:", scatter=defaults.WIDE_SCATTER, has_gaps=True)


def allowed_moves(forbid: str | None, states: Sequence[str]) -> list[list[int]]:
    """For each state, those that an animal can be in next. The first is the baseline: itself, if it can stay."""
    forbidden = {_move(text.strip(), states) for text in re.split(r"[+/,;]", forbid)} if forbid else set()
    allowed = []
    for start, name in enumerate(states):
        ends = [start, *(end for end in range(len(states)) if end != start)]
        allowed.append([end for end in ends if (start, end) not in forbidden])
        if not allowed[-1]:
            raise InputError(f"forbid leaves no state for an animal in {quoted(name)} to be in next. Allow one.")
    return allowed


def _move(text: str, states: Sequence[str]) -> tuple[int, int]:
    names = [name.strip() for name in re.split(r"->|→|>|:| to |-", text)]
    if len(names) == 1 and len(text) == 2:
        names = list(text)
    if len(names) != 2:
        raise InputError(
            f"Cannot use {quoted(text)} in forbid. Write moves as in {states[-1]}>{states[0]}, joined by +."
        )
    for name in (name for name in names if name not in states):
        raise unknown("state in forbid:", name, states)
    return states.index(names[0]), states.index(names[1])


class Movement:
    def __init__(self, animals: Animals, formula: Formula, allowed: list[list[int]]) -> None:
        self._design, self._allowed, self._log_total = animals.design, allowed, cache(logsumexp)
        pairs = [(start, end) for start, ends in enumerate(allowed) for end in ends[1:]]
        stages = [stage._replace(state=start, to=end) for stage in animals.stages.all() for start, end in pairs]
        self.rates = None
        if pairs:
            # Centred where two animals in three stay, however many places there are to go to.
            centre = float(np.log(0.5 * sum(len(ends) > 1 for ends in allowed) / len(pairs)))
            self.rates = Rates(
                animals, formula, replace(_ROLE, level=defaults.level_about(centre), start=centre), stages
            )

    def log_chances(self, group: Group, stage: Stage, interval: int, typical: bool = False) -> dict[int, Expr]:
        """log ψ from the stage's state, by the state reached."""
        baseline, *others = self._allowed[stage.state]
        logits = {baseline: ZERO}
        if self.rates:
            logit_of: Callable[..., Expr] = self.rates.typical if typical else self.rates.at
            logits |= {end: logit_of(group, stage._replace(to=end), interval) for end in others}
        log_total = self._log_total(tuple(logits.values()))
        return {end: logit - log_total for end, logit in logits.items()}

    def report(self, group: Group) -> None:
        """By interval, or once if it is the same in all."""
        if not self.rates:
            return
        design, study, name = self._design, self._design.study, RateName("psi")
        rows = list(self.rates.reported(group))
        for start, state in enumerate(study.states):
            for row in rows if len(self._allowed[start]) > 1 else ():
                chances = self.log_chances(group, row.stage._replace(state=start), row.time, typical=True)
                index = study.calendar.numbers[row.time] if self.rates.changes_with_time else None
                for end in sorted(chances):
                    row.add(design, name, chances[end], index=index, state=state, to=study.states[end])
        for (start, state), (end, to) in product(enumerate(study.states), repeat=2):
            if end not in self._allowed[start] or len(self._allowed[start]) == 1:
                design.rates[name].implied[state, to] = float(end in self._allowed[start])
