"""Unequal catchability as a distribution F of shifts z in logit p.

A history with k captures has the weight exp(Σ ω_i β_i)·g(k), where g(k) = ∫ exp(kz) / Π(1 + exp(β_i + z)) dF(z).
Like a loglinear form, that needs only what each further capture adds: log g(k + 1) − log g(k).
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bayescr.common.keys import Key
from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.design.capture.quadrature import ONE_CLASS, HiddenClass
from bayescr.design.core.design import Design
from bayescr.design.priors.prior import Prior
from bayescr.engine.expression import ZERO, Expr, constant, exp, log_chances, logsumexp, softplus, total

FORMS = ("normal", "mixture", "beta")
_LOG_SIGMA = Prior("Normal", mu=-0.4, sigma=0.6)
_LOG_GAP = Prior("Normal", mu=0.4, sigma=0.5)
_SHARE = Prior("Normal", mu=0, sigma=1.25)
declare(
    Quantity("sigma", Scale.POSITIVE, "Standard deviation of logit p between animals", is_finding=False),
    Quantity("share_high", Scale.PROBABILITY, "Share of the class that is easier to catch", is_finding=False),
)


def increments(design: Design, form: str, logits: Sequence[Expr], group: str | None) -> list[Expr]:
    """What the first, second, … capture adds to the log mean, beyond its logit."""
    if form == "beta":
        return _beta_increments(design, logits[0], len(logits), group)
    points, repeats = _points(design, form, len(logits), group), Counter(logits)
    log_missed = [
        logsumexp([point.log_share - total(softplus(logit + point.shift) * n for logit, n in repeats.items())])
        for point in points
    ]
    log_g = [
        logsumexp([missed + point.shift * float(k) for point, missed in zip(points, log_missed, strict=True)])
        for k in range(len(logits) + 1)
    ]
    return [after - before for before, after in pairwise(log_g)]


def add_chances(design: Design, form: str, logits: Mapping[int | None, Expr], group: str | None) -> None:
    """Report p by occasion: for each class of a mixture, and otherwise as the mean over all animals."""
    for index, logit in logits.items():
        if form == "mixture":
            for each in two_classes(design, group):
                design.add_probability(Key("p", index, of_class(group, each)), log_chances(logit + each.shift)[0])
        elif form == "normal":
            points = _points(design, form, 1, group)
            mean = logsumexp([point.log_share + log_chances(logit + point.shift)[0] for point in points])
            design.add_probability(Key("p", index, group), mean)
        else:
            design.add_probability(Key("p", index, group), log_chances(logit)[0])


def of_class(group: str | None, point: HiddenClass) -> str:
    return f"{group}:{point.name}" if group else str(point.name)


def capture_classes(design: Design, heterogeneity: str, group: str | None) -> list[HiddenClass]:
    """For the option of an open model: two classes, or one that has everybody."""
    return two_classes(design, group) if heterogeneity == "mixture" else list(ONE_CLASS)


def two_classes(design: Design, group: str | None) -> list[HiddenClass]:
    """Pledger's (2000) classes, half a gap either side of the logit. The gap is positive, so they cannot switch."""
    log_gap = design.term("log_gap", prior=_LOG_GAP, group=group, start=0.5, other_starts=(0.5, 0.5, 1.3, 1.3, 1.3))
    logit = design.term(
        "mixing", prior=_SHARE, group=group, probability="share_high", other_starts=(-2.5, 2.5, 0, -2.5, 2.5)
    )
    log_high, log_low = log_chances(logit)
    design.add_probability(Key("share_high", None, group), log_high)
    half = exp(log_gap) * 0.5
    return [HiddenClass(log_low, {"p": -half}, "low"), HiddenClass(log_high, {"p": half}, "high")]


def _points(design: Design, form: str, n_occasions: int, group: str | None) -> list[HiddenClass]:
    if form == "mixture":
        return two_classes(design, group)
    sigma = exp(_log_sigma(design, group))
    design.add_value(Key("sigma", None, group), sigma)
    # The trapezoid rule, which for smooth integrands beats Gauss-Hermite's. More occasions make them narrower.
    step = min(0.45, 1.1 / math.sqrt(n_occasions))
    reach = math.ceil(5.4 / step)
    deviates = step * np.arange(-reach, reach + 1)
    log_shares = -(deviates**2) / 2 - math.log(np.exp(-(deviates**2) / 2).sum())
    return [
        HiddenClass(constant(float(share)), {"p": sigma * float(z)})
        for z, share in zip(deviates, log_shares, strict=True)
    ]


def _log_sigma(design: Design, group: str | None) -> Expr:
    return design.term("log_sigma", prior=_LOG_SIGMA, group=group, start=-0.4)


def _beta_increments(design: Design, logit: Expr, n_occasions: int, group: str | None) -> list[Expr]:
    """p is Beta(a, b) with the mean m and 1/(a + b) = σ²·m(1 − m), so that σ is about the sd of logit p.

    Then g(k + 1)/g(k) = (a + k)/(b + s − k − 1), which includes the logit.
    """
    log_mean, log_rest = log_chances(logit)
    log_variance = _log_sigma(design, group) * 2.0
    log_a, log_b = -log_variance - log_rest, -log_variance - log_mean
    design.add_coefficient("alpha", exp(log_a), group)
    design.add_coefficient("beta", exp(log_b), group)

    def log_plus(log_value: Expr, count: int) -> Expr:
        return logsumexp([log_value, ZERO + math.log(count)]) if count else log_value

    return [log_plus(log_a, k) - log_plus(log_b, n_occasions - k - 1) - logit for k in range(n_occasions)]
