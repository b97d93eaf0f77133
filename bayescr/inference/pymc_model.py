"""A design as a PyMC model."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval
from pymc.logprob.transforms import Transform
from scipy.special import gammaln

from bayescr.designs.model import Model
from bayescr.designs.prior import AnyPrior, Hyper, Prior, is_precompiled
from bayescr.designs.study import Data
from bayescr.designs.user_priors import pymc_distribution
from bayescr.inference import prior_values
from bayescr.inference.layout import Block, estimate_blocks, term_blocks
from bayescr.inference.optimise import guided
from bayescr.inference.priors import LOG_TOTAL, Joint, Variable
from bayescr.inference.problem import Problem
from bayescr.inference.starting import Start
from bayescr.trellis.op import evaluate

FREE = "free"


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


def to_pymc(model: Model, data: Data, flat: bool, nonnegative: bool, exclude: Sequence[str]) -> pm.Model:
    constrained = nonnegative or not flat
    problem = Problem(model, data, exclude, constrained)
    if flat:
        return _flat(problem, nonnegative)
    joint = Joint(model, problem.design)
    return build(problem, joint, Start.near(guided(problem.likelihood, True), joint))


def _flat(problem: Problem, nonnegative: bool) -> pm.Model:
    terms = problem.likelihood.terms
    entries: dict[int, Any] = {}
    with pm.Model() as model:
        for block in term_blocks(terms):
            family = pm.HalfFlat if nonnegative and terms[block.positions.flat[0]].positive else pm.Flat
            entries |= _entries(block, family(block.name, dims=_dims(block)))
        _observe(problem, pt.stack([entries[i] for i in range(len(terms))]), None, derive=True)
    return model


def build(problem: Problem, joint: Joint, start: Start, for_sampler: bool = False) -> pm.Model:
    """``for_sampler`` adds all the variables as one vector and leaves out the derived quantities."""
    variables, units = joint.variables[joint.n_hypers :], start.units[joint.n_hypers :]
    entries: dict[int, Any] = {}

    def term(i: int) -> Any:
        return pm.math.logit(entries[i]) if variables[i].is_probability else entries[i]

    with pm.Model() as model:
        hypers = [_random(hyper.name, hyper, (), 1.0) for hyper in joint.variables[: joint.n_hypers]]
        for block in term_blocks(problem.likelihood.terms):
            members = {i: variables[i] for i in block.positions.flat}
            first = variables[block.positions.flat[0]]
            if all(member.prior == first.prior and not member.is_probability for member in members.values()):
                entries |= _entries(block, _random(block.name, first, _dims(block), units[block.positions]))
                continue
            for i, member in members.items():
                entries[i] = _random("prior_" * member.is_probability + member.name, member, (), units[i])
            values = pt.stack([term(i) for i in members]).reshape(block.positions.shape)
            pm.Deterministic(block.name, values, dims=_dims(block))
        _observe(problem, pt.stack([term(i) for i in range(len(variables))]), joint.log_total, derive=not for_sampler)
        if for_sampler:
            pm.Deterministic(FREE, pt.stack([*hypers, *(entries[i] for i in range(len(variables)))]))
    return model


def _dims(block: Block) -> tuple[str, ...]:
    pm.modelcontext(None).add_coords(block.coords)
    return tuple(block.coords)


def _entries(block: Block, array: Any) -> dict[int, Any]:
    return {position: array[index] for index, position in np.ndenumerate(block.positions)}


def _random(name: str, variable: Variable, dims: tuple[str, ...], unit: Any) -> Any:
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
    if not variable.is_truncated:
        return getattr(pm, prior.distribution)(name, **parameters, **options)
    if shape.density == "flat":
        return pm.HalfFlat(name, **options) if upper is None else pm.Uniform(name, lower, upper, **options)
    return pm.Truncated(name, pymc_distribution(prior), lower=lower, upper=upper, **options)


def _bounded(name: str, variable: Variable, dims: tuple[str, ...]) -> Any:
    """Truncate any distribution by bounding its variable; ``pm.Truncated`` takes only some.

    The parameters are numbers, so the mass that is cut off is a constant.
    """
    model, single = pm.modelcontext(None), pymc_distribution(variable.prior)
    size = tuple(len(model.coords[dim]) for dim in dims)
    if isinstance(single.owner.op, pm.HalfFlat.rv_type):
        return pm.HalfFlat(name, dims=dims)
    typical = np.median(prior_values.draws_within_bounds(variable, 200, np.random.default_rng(0)))
    lower, upper = (_edge(variable, typical, bound) for bound in (variable.lower, variable.upper))
    transform = None if lower is None and upper is None else Interval(lower, upper)
    sized = change_dist_size(single, size)
    return model.register_rv(sized, name, dims=dims, initval=np.full(size, typical), default_transform=transform)


def _edge(variable: Variable, inside: float, bound: float) -> float | None:
    """Where the prior's support ends on the way to a bound. NUTS would diverge at an edge that it is not told of."""
    candidates = np.append(inside + np.sign(bound - inside) * np.geomspace(1e-3, 1e3, 60), bound)
    candidates = candidates[np.isfinite(candidates) & (np.abs(candidates - inside) <= abs(bound - inside))]
    for _ in range(4):
        possible = np.isfinite(prior_values.log_density(variable, candidates))
        if possible.all():
            return bound if math.isfinite(bound) else None
        first = int(possible.argmin())
        inside = candidates[first - 1] if first else inside
        candidates = np.linspace(inside, candidates[first], 1000)
    return float(inside)


def _observe(problem: Problem, theta: Any, total_prior: AnyPrior | None, derive: bool) -> None:
    """Independent Poisson counts, written as a Poisson number seen times the histories given that number."""
    likelihood, derived, model = problem.likelihood, problem.derived, pm.modelcontext(None)
    seen = likelihood.seen
    model.add_coord("stratum", range(len(seen)))
    if total_prior:
        prior = change_dist_size(pymc_distribution(total_prior), (len(seen),))
        log_total = model.register_rv(prior, LOG_TOTAL, dims=("stratum",), initval=np.log(seen))
    else:
        log_total = pm.Deterministic(LOG_TOTAL, np.log(seen) + pm.Flat("log_excess", dims="stratum"), dims="stratum")
    pm.Poisson("seen", pt.exp(log_total), observed=seen.astype(np.int64), dims="stratum")
    orderings = gammaln(seen + 1).sum() - gammaln(likelihood.count + 1).sum()
    pm.Potential("histories", evaluate(likelihood.circuit.tape(likelihood.weights), theta)[-1] + orderings)
    if not derive:
        return
    outputs = evaluate(derived.circuit.tape(), theta)[-derived.circuit.n_outputs :]
    summands = outputs * pt.concatenate([pt.exp(log_total), pt.ones(1)])[derived.stratum]
    values = pt.dot(derived.summing.toarray(), summands) + pt.dot(derived.log_total_share.toarray(), log_total)
    values = pt.concatenate([values[np.flatnonzero(problem.reported)], [np.nan]])
    for block in estimate_blocks(problem.keys, problem.design.time_unit):
        # A count of real animals is random even given the parameters, so only its mean can be derived here.
        is_real = problem.keys[block.positions.max()] in problem.design.known
        pm.Deterministic(block.name + "_mean" * is_real, values[block.positions], dims=_dims(block))
