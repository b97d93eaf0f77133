"""Unequal catchability: a term in the log mean that is convex in k, the number of captures."""

import math
from collections.abc import Callable

from bayescr.designs import defaults
from bayescr.designs.design import Design, bracketed
from bayescr.designs.prior import Prior
from bayescr.trellis.expression import ZERO, Expr, running_sums

_SHAPES: dict[str, Callable[[int], float]] = {
    "darroch": lambda k: k**2 / 2,
    "poisson": lambda k: 2.0**k - 1,
    "gamma": lambda k: math.log(3.5) - math.log(3.5 + k),
}
CHAO_NOTE = "Chao's N is a lower bound: it allows for heterogeneity without assuming its form."


def increments(design: Design, form: str, most: int, group: str | None, period: int | None = None) -> list[Expr]:
    """What the first, second, … capture adds to the log mean, up to the ``most`` that are possible."""
    design.may_be_redundant = False
    if form == "chao-saturated":
        return [ZERO, ZERO]
    if form == "chao":
        # Second differences, so that positive terms make the whole convex, as any mixture of animals does.
        prior = defaults.pooled_positive("heterogeneity")
        labels = [k if period is None else bracketed("", period, k)[1:-1] for k in range(3, most + 1)]
        bends = [
            design.term("heterogeneity", label, prior=prior, group=group, positive=True, start=0.5 / most)
            for label in labels
        ]
        return [ZERO, *running_sums(bends)]
    shape = _SHAPES[form]
    steps = [shape(k + 1) - shape(k) for k in range(most)]
    # Every form gets the same prior on the bend at one capture, which is what moves N.
    prior = Prior("Exponential", lam=(steps[1] - steps[0]) / defaults.HETEROGENEITY_MEAN)
    start = 0.2 / (steps[-1] - steps[0])
    size = design.term("heterogeneity", period, prior=prior, group=group, positive=True, start=start)
    return [size * step for step in steps]
