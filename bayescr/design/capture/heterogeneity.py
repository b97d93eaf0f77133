"""Unequal catchability: a term in the log mean that is convex in k, the number of captures."""

import math
from collections.abc import Callable, Iterable, Sequence

from bayescr.common.wording import either
from bayescr.design.capture import mixing
from bayescr.design.core.design import Design
from bayescr.design.core.terms import PriorTransform
from bayescr.design.priors import defaults
from bayescr.design.priors.prior import Prior
from bayescr.engine.expression import ZERO, Expr, running_sums

_SHAPES: dict[str, Callable[[int], float]] = {
    "darroch": lambda k: k**2 / 2,
    "poisson": lambda k: 2.0**k - 1,
    "gamma": lambda k: math.log(3.5) - math.log(3.5 + k),
}
CHAO_NOTE = "Chao's N is a lower bound: it allows for heterogeneity without assuming its form."


def form_note(form: str, has_average: bool) -> str:
    note = f"The interval for N assumes that heterogeneity has the form {form}, which data cannot confirm."
    if not has_average:
        return f"{note} Try other forms too."
    average = either("compare(data, 'heterogeneity').average()", "compare --model heterogeneity --average")
    return f"{note} For one that allows for other forms, use {average}."


def bends(
    design: Design,
    form: str,
    logits: Sequence[Expr],
    levels: Iterable[Expr],
    group: str | None,
    period: int | None = None,
) -> list[Expr]:
    """What the first, second, … capture adds to the log mean. ``levels`` are the terms that set the logits' level."""
    design.may_be_redundant = False
    if form in mixing.FORMS:
        return mixing.increments(design, form, logits, group)
    increments = _loglinear(design, form, len(logits), group, period)
    _anchor_where_seen(design, levels, increments)
    return increments


def _loglinear(design: Design, form: str, most: int, group: str | None, period: int | None) -> list[Expr]:
    if form == "chao-saturated":
        return [ZERO, ZERO]
    if form == "chao":
        # Second differences, so that positive terms make the whole convex, as any mixture of animals does.
        typical = _typical_size([0.0, *range(most - 1)])
        prior = defaults.pooled_positive("heterogeneity", math.log(typical) - 1)
        labels = [k if period is None else f"{period},{k}" for k in range(3, most + 1)]
        bends = [
            design.term(
                "heterogeneity", label, prior=prior, group=group, if_negative="negative heterogeneity", start=0.5 / most
            )
            for label in labels
        ]
        # The same prior, which NUTS explores better on this scale, since the data often leave a term near zero.
        unbounded = Prior("Normal", **prior.parameters)
        for bend in bends:
            design.transform(bend, PriorTransform(ZERO, "log(exp(term) - 1)", unbounded))
        return [ZERO, *running_sums(bends)]
    shape = _SHAPES[form]
    steps = [shape(k + 1) - shape(k) for k in range(most)]
    prior = Prior("Exponential", lam=float(f"{1 / _typical_size(steps):.3g}"))
    start = 0.2 / (steps[-1] - steps[0])
    size = design.term(
        "heterogeneity", period, prior=prior, group=group, if_negative="negative heterogeneity", start=start
    )
    return [size * step for step in steps]


def _typical_size(steps: Sequence[float]) -> float:
    """The h that bends the log mean by 1 at one capture, or less if that would favour being caught every time.

    The bend at one capture is what moves N. Further on, the bends may add at most one logit an occasion.
    """
    added = sum(step - steps[1] for step in steps[2:])
    return 1 / max(steps[1] - steps[0] or steps[2] - steps[1], added / len(steps))


def _anchor_where_seen(design: Design, levels: Iterable[Expr], bends: Sequence[Expr]) -> None:
    """Put the prior of capture terms on the slope of the log mean between one capture and two.

    The terms themselves are the slope among the animals never caught. A prior centred there would say, once
    heterogeneity is added, that nearly everyone was seen.
    """
    for level in levels if bends[1].terms else ():
        design.transform(level, PriorTransform(bends[1], "the logit of a second capture"))
