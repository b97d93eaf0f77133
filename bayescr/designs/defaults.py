"""The default priors. docs/priors.md gives the reasons, and benchmarks/ the evidence."""

from bayescr.designs.prior import Hyper, Prior

LEVEL = Prior("StudentT", nu=4, mu=0, sigma=2.5)
"""For a logit, or an interaction, about which nothing is known."""

SHIFT = Prior("StudentT", nu=4, mu=0, sigma=1)
"""For a response to capture, or the effect of one standard deviation of a covariate, on a logit."""

SCATTER = Prior("LogNormal", mu=-0.3, sigma=0.45)
"""For the sd of capture logits between occasions."""

WIDE_SCATTER = Prior("LogNormal", mu=0, sigma=0.45)
"""For the sd of survival logits and of log recruits, which the observer does not try to keep steady."""

HETEROGENEITY_MEAN = 1.0
"""The prior mean of Darroch's term, which is the variance of the logit among the animals never caught."""

INDEPENDENT_LOGIT = Prior("Normal", mu=0, sigma=1.5)
INDEPENDENT_POSITIVE = Prior("TruncatedNormal", mu=0, sigma=1, lower=0)


def pooled_positive(kind: str) -> Prior:
    """Positive terms b whose probabilities 1 − exp(−b) have logits that scatter about an unknown level.

    For a birth term that probability is the chance that an unmarked animal has just arrived.
    """
    mean = Hyper(f"{kind}_mean", Prior("StudentT", nu=4, mu=0, sigma=1.5), start=0.0)
    spread = Hyper(f"{kind}_sd", Prior("LogNormal", mu=0.55, sigma=0.45), start=1.5)
    return Prior("SoftplusNormal", mu=mean, sigma=spread)


def pooled_real(kind: str, scatter: Prior = SCATTER) -> Prior:
    """Terms of one kind that scatter about an unknown level."""
    mean = Hyper(f"{kind}_mean", LEVEL, start=0.0)
    spread = Hyper(f"{kind}_sd", scatter, start=0.7)
    return Prior("Normal", mu=mean, sigma=spread)
