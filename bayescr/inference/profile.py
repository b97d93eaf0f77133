"""Profile-likelihood limits for the N of a closed population.

With P the chance of being seen at all, the multinomial log likelihood of a given N is

    log[N!/(N − n)!] + n log P + (N − n) log(1 − P) + the conditional log likelihood.
"""

import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import betaln, chdtri

from bayescr.designs.abundance import Unseen
from bayescr.designs.design import Key
from bayescr.errors import InputError
from bayescr.inference.likelihood import Likelihood
from bayescr.inference.maximum import Maximum
from bayescr.inference.optimise import guided, maximise
from bayescr.trellis.expression import softplus

_FARTHEST = 1e6  # unseen animals for each one seen, beyond which a limit counts as infinite


def profile_limits(maximum: Maximum, level: float) -> tuple[float, float]:
    design = maximum.problem.design
    flow = design.flows[0] if len(design.flows) == 1 else None
    if not (isinstance(flow, Unseen) and list(flow.keys) == [Key("N")] and flow.part.trellis.width == 1):
        raise InputError(
            "A profile interval needs a closed population with one N, without groups or covariates of the animals. "
            "Use the bootstrap or the posterior."
        )
    if maximum.bias_correct:
        raise InputError("A profile interval belongs to the uncorrected likelihood. Drop the bias correction.")
    likelihood = Likelihood(design, extra=[softplus(flow.log_mean[0]), softplus(-flow.log_mean[0])])
    seen, nonnegative = likelihood.seen.sum(), maximum.nonnegative

    def height(scaled: float) -> float:
        unseen = math.expm1(scaled)
        weights = np.concatenate([likelihood.weights[:-2], [-seen, -unseen]])
        best = maximise(likelihood, guided(likelihood, nonnegative, weights).theta, nonnegative, weights)
        return best.value - betaln(unseen + 1, seen)

    farthest = math.log1p(_FARTHEST * seen)
    peak = minimize_scalar(lambda x: -height(x), bounds=(0, farthest), options={"xatol": 1e-3})
    ends = height(0), height(farthest)
    cut = max(-peak.fun, *ends) - chdtri(1, 1 - level) / 2
    lower = 0.0 if ends[0] >= cut else brentq(lambda x: height(x) - cut, 0, peak.x, xtol=1e-7)
    upper = math.inf if ends[1] >= cut else brentq(lambda x: height(x) - cut, peak.x, farthest, xtol=1e-7)
    known = design.known[Key("N")]
    return known + math.expm1(lower), known + math.expm1(upper)
