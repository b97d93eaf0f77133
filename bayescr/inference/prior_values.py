"""Priors as numbers: their log densities at draws, and draws from them."""

import math
from typing import Any

import numpy as np
from scipy import stats

from bayescr.designs.prior import is_precompiled
from bayescr.designs.user_priors import pymc_distribution
from bayescr.inference.priors import Shape, Variable


def frozen(shape: Shape) -> Any:
    """The SciPy distribution, before truncation."""
    if shape.density == "flat":
        return stats.uniform(shape.lower, shape.upper - shape.lower)
    arguments = {"t": [shape.a], "lognorm": [shape.a], "gamma": [shape.a], "beta": [shape.a, shape.b]}
    return getattr(stats, shape.density)(*arguments.get(shape.density, []), loc=shape.loc, scale=shape.scale)


def log_density(variable: Variable, values: np.ndarray) -> np.ndarray:
    """The log density of a top-level variable, up to the constant that truncation adds."""
    if not is_precompiled(variable.prior):
        import pymc as pm

        return pm.logp(pymc_distribution(variable.prior), values).eval(mode="FAST_COMPILE")
    shape = variable.shape
    if shape.density == "flat" and math.isinf(shape.upper - shape.lower):
        return np.zeros_like(values)
    return frozen(shape).logpdf(values)
