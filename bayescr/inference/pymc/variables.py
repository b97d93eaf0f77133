"""One of the joint prior's variables as a PyMC random variable."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval, log
from pymc.logprob.transforms import Transform

from bayescr.design.priors.from_pymc import pymc_distribution
from bayescr.design.priors.prior import Hyper, Prior, is_precompiled
from bayescr.inference.priors import distributions
from bayescr.inference.priors.variables import Variable


class Softplus(Transform):
    """x = unit·log(1 + exp(z)), for the reason given in density.py."""

    name = "softplus"
    ndim_supp = 0

    def __init__(self, unit: Any) -> None:
        self.unit = unit

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self.unit * pt.softplus(value)

    def forward(self, value: Any, *inputs: Any) -> Any:
        return value / self.unit + pt.log1mexp(-value / self.unit)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return np.log(self.unit) - pt.softplus(-value)


def _softplus_normal_logp(value: Any, mu: Any, sigma: Any) -> Any:
    log_slope = -pt.log1mexp(-value)
    return pt.switch(value > 0, pm.logp(pm.Normal.dist(mu, sigma), value - log_slope) + log_slope, -np.inf)


def _softplus_normal_draws(mu: Any, sigma: Any, rng: Any = None, size: Any = None) -> np.ndarray:
    return np.logaddexp(0, rng.normal(mu, sigma, size))


def _softplus_normal_centre(variable: Any, size: Any, mu: Any, sigma: Any) -> Any:
    return pt.full_like(variable, pt.softplus(mu))


def flat(name: str, dims: tuple[str, ...], is_positive: bool, transform: Any = None) -> Any:
    """A flat prior. PyMC's own raises an error when drawn from, as happens in making a graph; this one draws NaN."""

    def logp(value: Any) -> Any:
        return pt.switch(value > 0, 0.0, -np.inf) if is_positive else pt.zeros_like(value)

    return pm.CustomDist(
        name,
        class_name="HalfFlat" if is_positive else "Flat",
        dims=dims,
        logp=logp,
        random=lambda rng=None, size=None: np.full(size or (), np.nan),
        support_point=lambda variable, size: pt.full_like(variable, float(is_positive)),
        default_transform=(transform or log) if is_positive else None,
    )


def flat_excess(seen: np.ndarray) -> Any:
    """log(Λ/seen) by stratum, under a flat prior. That has no draws, so they are those given the numbers seen."""
    return pm.CustomDist(
        "log_excess",
        seen,
        class_name="Flat",
        dims="stratum",
        logp=lambda value, seen: pt.zeros_like(value),
        random=lambda seen, rng=None, size=None: np.log(rng.gamma(seen, size=size) / seen),
        support_point=lambda variable, size, seen: pt.zeros_like(variable),
    )


def random_variable(name: str, variable: Variable, dims: tuple[str, ...], unit: Any) -> Any:
    """The variable's prior, truncated where it reaches beyond what the variable can be."""
    prior, model = variable.prior, pm.modelcontext(None)
    if not (isinstance(prior, Prior) and is_precompiled(prior)):
        return _bounded(name, variable, dims)
    shape = variable.shape
    lower, upper = (bound if math.isfinite(bound) else None for bound in (shape.lower, shape.upper))
    options = {"dims": dims} | ({"default_transform": Softplus(unit)} if (lower, upper) == (0, None) else {})
    parameters = {
        key: model[value.name] if isinstance(value, Hyper) else value for key, value in prior.parameters.items()
    }
    if shape.density == "softplus_norm":
        functions = {
            "logp": _softplus_normal_logp,
            "random": _softplus_normal_draws,
            "support_point": _softplus_normal_centre,
        }
        return pm.CustomDist(
            name, parameters["mu"], parameters["sigma"], class_name="SoftplusNormal", **functions, **options
        )
    if shape.density == "norm" and (variable.is_truncated or prior.distribution == "TruncatedNormal"):
        return pm.TruncatedNormal(
            name, parameters.get("mu", 0), parameters["sigma"], lower=lower, upper=upper, **options
        )
    if distributions.is_improper(variable):
        return flat(name, dims, lower is not None, Softplus(unit))
    if not variable.is_truncated:
        return getattr(pm, prior.distribution)(name, **parameters, **options)
    if shape.density == "flat":
        return pm.Uniform(name, lower, upper, **options)
    return pm.Truncated(name, pymc_distribution(prior), lower=lower, upper=upper, **options)


def _bounded(name: str, variable: Variable, dims: tuple[str, ...]) -> Any:
    """Truncate any distribution by bounding its variable; ``pm.Truncated`` takes only some.

    The parameters are numbers, so the mass that is cut off is a constant.
    """
    model, single = pm.modelcontext(None), pymc_distribution(variable.prior)
    size = tuple(len(model.coords[dim]) for dim in dims)
    if isinstance(single.owner.op, pm.HalfFlat.rv_type):
        return flat(name, dims, is_positive=True)
    draws = distributions.draws_within_bounds(variable, 200, np.random.default_rng(0))
    typical = float(np.median(draws))
    lower, upper = (_edge(variable, typical, float(np.ptp(draws)), bound) for bound in (variable.lower, variable.upper))
    transform = None if lower is None and upper is None else Interval(lower, upper)
    sized = change_dist_size(single, size)
    return model.register_rv(sized, name, dims=dims, initval=np.full(size, typical), default_transform=transform)


@np.errstate(all="ignore")
def _edge(variable: Variable, typical: float, spread: float, bound: float) -> float | None:
    """Where the prior's support ends on the way to a bound. NUTS would diverge at an edge that it is not told of."""
    inside, no_edge = typical, bound if math.isfinite(bound) else None
    candidates = np.append(inside + np.sign(bound - inside) * np.geomspace(1e-3, 1e3, 60), bound)
    candidates = candidates[np.isfinite(candidates) & (np.abs(candidates - inside) <= abs(bound - inside))]
    for _ in range(4):
        possible = np.isfinite(distributions.log_density(variable, candidates))
        if possible.all():
            return no_edge
        first = int(possible.argmin())
        inside = candidates[first - 1] if first else inside
        candidates = np.linspace(inside, candidates[first], 1000)
    # Far out in a tail such as Gumbel's, the log density merely overflows.
    is_overflow = abs(inside - typical) > 20 * spread and distributions.log_density(variable, np.array(inside)) < -1e6
    return no_edge if is_overflow else float(inside)
