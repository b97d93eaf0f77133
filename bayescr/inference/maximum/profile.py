"""Profile-likelihood limits for the N of a closed population.

With P the chance of being seen at all, the multinomial log likelihood of a given N is

    log[N!/(N − n)!] + n log P + (N − n) log(1 − P) + the conditional log likelihood.
"""

import math

import numpy as np
from scipy.special import betaln, chdtri

from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.design.core.latent_counts import Unseen
from bayescr.engine.expression import softplus
from bayescr.inference.likelihood.log_probabilities import HistoryLogProbabilities
from bayescr.inference.likelihood.optimise import Objective
from bayescr.inference.likelihood.search import best
from bayescr.inference.maximum.maximum import Maximum

_FARTHEST = 1e6  # unseen animals for each one seen, beyond which a limit counts as infinite


def profile_limits(maximum: Maximum, level: float) -> tuple[float, float]:
    from scipy.optimize import brentq, minimize_scalar

    design, likelihood = maximum.problem.design, maximum.problem.likelihood
    latent = design.latent_counts[0] if len(design.latent_counts) == 1 else None
    if design.space or not (
        isinstance(latent, Unseen) and list(latent.keys) == [Key("N")] and latent.part.graph.width == 1
    ):
        raise InputError(
            "A profile interval needs a closed population with one N, without groups, places or animals' covariates. "
            "Use the bootstrap or the posterior."
        )
    if maximum.bias_correct:
        raise InputError("A profile interval belongs to the uncorrected likelihood. Drop the bias correction.")
    # The extra outputs are −log P and −log(1 − P).
    circuit = HistoryLogProbabilities(
        design, likelihood.cells, [softplus(latent.log_mean[0]), softplus(-latent.log_mean[0])]
    ).circuit
    seen, nonnegative = likelihood.seen.sum(), maximum.nonnegative

    def height(scaled: float) -> float:
        unseen = math.expm1(scaled)
        weights = np.concatenate([likelihood.weights, [-seen, -unseen]])
        return best(Objective.of(circuit, weights, likelihood.terms), nonnegative).value - betaln(unseen + 1, seen)

    farthest = math.log1p(_FARTHEST * seen)
    peak = minimize_scalar(lambda x: -height(x), bounds=(0, farthest), options={"xatol": 1e-3})
    ends = height(0), height(farthest)
    cut = max(-peak.fun, *ends) - maximum.c_hat * chdtri(1, 1 - level) / 2
    lower = 0.0 if ends[0] >= cut else brentq(lambda x: height(x) - cut, 0, peak.x, xtol=1e-7)
    upper = math.inf if ends[1] >= cut else brentq(lambda x: height(x) - cut, peak.x, farthest, xtol=1e-7)
    known = design.known[Key("N")]
    return known + math.expm1(lower), known + math.expm1(upper)
