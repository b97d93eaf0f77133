"""The default priors. docs/priors.md gives the reasons, and benchmarks/ the evidence."""

import math

from bayescr.design.priors.prior import Hyper, Prior

LEVEL = Prior("StudentT", nu=4, mu=0, sigma=2.5)
"""For a logit, or an interaction, about which nothing is known."""

SHIFT = Prior("StudentT", nu=4, mu=0, sigma=1)
"""For a response to capture, or the effect of one standard deviation of a covariate, on a logit."""

CONTRAST = Prior("Normal", mu=0, sigma=1.5)
"""For a factor of three or more levels, whose logits then scatter by about this much."""

MOVE_CONTRAST = Prior("Normal", mu=0, sigma=4)
"""For pairs of states. Most moves may never happen, and a narrower prior would draw the real ones down towards them."""

SCATTER = Prior("LogNormal", mu=-0.3, sigma=0.45)
"""For the sd of capture logits between occasions."""

WIDE_SCATTER = Prior("LogNormal", mu=0, sigma=0.45)
"""For the sd of other rates that the observer does not try to keep steady."""

WIDEST_SCATTER = Prior("LogNormal", mu=0.55, sigma=0.45)
"""For the sd of survival logits, log recruits, and what lies behind positive terms. With less, a jump is missed."""

RANDOM_SD, STANDARD = Prior("HalfNormal", sigma=1), Prior("Normal", mu=0, sigma=1)
"""For the sd of a random effect, which is a finding and may be zero, and for its levels in units of that sd."""

LOG_SD = Prior("Normal", mu=-0.4, sigma=0.9)
"""For the logarithm of the sd between animals, where a prior cannot sit on the sd itself."""

CORRELATION = Prior("Normal", mu=0, sigma=0.55)
"""For the inverse tanh of a correlation, which makes it much like LKJ(2)."""

SEEN_IN_A_STUDY, SEEN_IN_A_PERIOD = 2 / 3, 1 / 2
"""The shares of the animals present that typical sampling catches at least once."""

INDEPENDENT_LOGIT = Prior("Normal", mu=0, sigma=1.5)
INDEPENDENT_POSITIVE = Prior("TruncatedNormal", mu=0, sigma=1, lower=0)


def level_about(centre: float) -> Prior:
    return Prior("StudentT", nu=4, mu=round(centre, 2) + 0.0, sigma=1.5)


def capture_level(n_occasions: float, seen: float = SEEN_IN_A_STUDY) -> Prior:
    """For logit p, centred where so many occasions catch that share. At p = ½, six would catch nearly everyone."""
    miss = (1 - seen) ** (1 / n_occasions)
    return level_about(math.log((1 - miss) / miss))


def pooled_positive(kind: str, centre: float = 0.0) -> Prior:
    """Positive terms b whose probabilities 1 − exp(−b) have logits that scatter about an unknown level."""
    mean = Hyper(f"{kind}_mean", level_about(centre), start=centre)
    spread = Hyper(f"{kind}_sd", WIDEST_SCATTER, start=1.5)
    return Prior("SoftplusNormal", mu=mean, sigma=spread)


def pooled_real(kind: str, scatter: Prior = SCATTER, level: Prior = LEVEL) -> Prior:
    """Terms of one kind that scatter about an unknown level."""
    mean = Hyper(f"{kind}_mean", level, start=level.parameters["mu"])
    spread = Hyper(f"{kind}_sd", scatter, start=0.7)
    return Prior("Normal", mu=mean, sigma=spread)
