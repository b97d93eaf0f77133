"""A closed population whose strata differ in capture."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from bayescr.design.capture.grid import Chance, Grid
from bayescr.design.capture.quadrature import HiddenClass
from bayescr.design.core.design import Design
from bayescr.design.population.abundance import add_closed_population
from bayescr.engine import hidden
from bayescr.engine.expression import ZERO, log1mexp, logsumexp, total
from bayescr.engine.trellis import Event, Step, Trellis


def add_population(design: Design, grid: Grid, step: Step, first: Sequence[Chance]) -> None:
    """N = Σ over strata of seen + Poisson(Λ·Q/(1 − Q)), where Q is the chance of never being caught."""
    log_unseen = total(miss for _, miss in first)
    trellis = Trellis(grid.n_occasions, False, step, grid.width)
    part = design.add_part(trellis, grid.group.rows, grid.group.name, grid.stratum, log1mexp(log_unseen))
    add_closed_population(design, part, log_unseen)


def add_mixed_population(
    design: Design, grid: Grid, classes: Sequence[HiddenClass], steps: Sequence[Step], first: Sequence[Sequence[Chance]]
) -> None:
    """The same where each animal is in a hidden class, which has its own step and chances of a first capture."""

    def moves(occasion: int, state: Any) -> Iterator[hidden.Move]:
        starts = [(kind, 0, False, each.log_share) for kind, each in enumerate(classes)]
        ways: list[Any] = starts if state == hidden.UNSEEN else [(*state, ZERO)]
        for kind, past, is_seen, log_share in ways:
            for event in (Event.MISS, Event.CATCH):
                if (move := steps[kind](occasion, past, event)) and (
                    occasion < grid.n_occasions - 1 or event or is_seen
                ):
                    yield hidden.Move(event, (kind, move[0], is_seen or bool(event)), log_share + move[1])

    chain = hidden.HiddenChain([hidden.Step(partial(moves, i), True) for i in range(grid.n_occasions)], grid.width)
    log_unseen = logsumexp(
        [each.log_share + total(miss for _, miss in own) for each, own in zip(classes, first, strict=True)]
    )
    part = design.add_part(chain, grid.group.rows, grid.group.name, grid.stratum, log1mexp(log_unseen))
    add_closed_population(design, part, log_unseen)
