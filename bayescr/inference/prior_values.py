"""Priors as numbers: their log densities at draws, and draws from them."""

import math
from typing import Any

import numpy as np
from scipy import stats

from bayescr.designs.prior import Hyper, is_precompiled
from bayescr.designs.user_priors import pymc_distribution
from bayescr.errors import InputError, quoted
from bayescr.inference.priors import Joint, Shape, Variable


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
    if shape.density == "softplus_norm":
        log_slope = -np.log(-np.expm1(-values))
        return stats.norm.logpdf(values - log_slope, shape.loc, shape.scale) + log_slope
    return frozen(shape).logpdf(values)


def draws_within_bounds(variable: Variable, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draws from a prior that only PyMC knows, truncated by rejection."""
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size

    many = change_dist_size(pymc_distribution(variable.prior), (20 * size,))
    draws = pm.draw(many, random_seed=rng, mode="FAST_COMPILE")
    inside = draws[(draws > variable.lower) & (draws < variable.upper)]
    if not inside.size:
        raise InputError(
            f"The prior for {quoted(variable.name)} has next to no mass where that can lie. Choose another."
        )
    return np.resize(inside, size)


def draw(joint: Joint, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draws from the joint prior: one row a draw and one column a variable."""
    drawn: dict[str, np.ndarray] = {}

    def value(parameter: Any) -> Any:
        return drawn[parameter.name] if isinstance(parameter, Hyper) else parameter

    for variable in joint.variables:
        if not is_precompiled(variable.prior):
            drawn[variable.name] = draws_within_bounds(variable, size, rng)
            continue
        shape = variable.shape
        if shape.density == "flat" and math.isinf(shape.upper - shape.lower):
            raise InputError(f"The prior for {quoted(variable.name)} is flat, so it has no draws. Give a proper one.")
        loc, scale = value(shape.loc), value(shape.scale)
        if shape.density == "softplus_norm":
            drawn[variable.name] = np.logaddexp(0, rng.normal(loc, scale, size))
        else:
            distribution = frozen(shape._replace(loc=loc, scale=scale))
            drawn[variable.name] = distribution.isf(
                rng.uniform(distribution.sf(shape.upper), distribution.sf(shape.lower), size)
            )
    return np.column_stack(list(drawn.values()))
