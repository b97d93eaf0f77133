"""Drawing from the posterior, and what the draws call for by way of warnings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import logit

from bayescr.designs.model import Model
from bayescr.designs.study import Data
from bayescr.errors import warn
from bayescr.inference import datatree, nuts
from bayescr.inference.convergence import Convergence
from bayescr.inference.derived import GammaTotals
from bayescr.inference.fit import Fit
from bayescr.inference.leverage import few_carry_the_total
from bayescr.inference.maximum import Maximum
from bayescr.inference.optimise import guided
from bayescr.inference.prior_influence import prior_warnings
from bayescr.inference.priors import LOG_TOTAL, Joint, Variable
from bayescr.inference.problem import Problem
from bayescr.inference.starting import Start
from bayescr.inference.storage import current_versions
from bayescr.progress import announce

_NO_POINTWISE = (
    "This study is too large for idata to hold a log likelihood for each animal, so ArviZ's loo and psense will "
    "refuse it. fit.loo(), fit.sensitivity() and compare still work."
)


def fit(model: Model, data: Data, settings: nuts.Settings, exclude: Sequence[str], progress: bool) -> Fit:
    problem = Problem(model, data, exclude)
    joint = Joint(model, problem.design)
    guide = guided(problem.likelihood, nonnegative=True)
    start = Start.near(guide, joint)
    chains = nuts.sample(problem, joint, start, settings, progress)
    if chains.statistics["diverging"].any():
        # Sparse data give a long tail beside a steep wall, which steps tuned in the tail overshoot.
        announce("Some draws diverged, so sampling again with smaller steps…", progress)
        careful = replace(settings, target_accept=1 - (1 - settings.target_accept) / 10)
        chains = nuts.sample(problem, joint, start, careful, progress)
    theta = terms_of(joint, chains.values)
    estimates = estimates_of(problem, theta, np.random.default_rng([settings.seed, 1]), chains.log_totals)

    priors = list(zip(joint.variables, np.moveaxis(chains.values, 2, 0), strict=True))
    if joint.log_total and chains.log_totals is not None:
        total = Variable(LOG_TOTAL, LOG_TOTAL, joint.log_total, -np.inf, np.inf, True, 0.0)
        priors += [(total, values) for values in np.moveaxis(chains.log_totals, 2, 0)]
    groups = {
        "posterior": datatree.parameters(
            problem.keys, problem.design.time_unit, estimates, joint, chains.values, theta
        ),
        "sample_stats": chains.statistics,
        "log_prior": datatree.log_prior(priors),
        "log_likelihood": datatree.log_likelihood(problem.likelihood, theta),
    }
    idata = xr.DataTree.from_dict({name: group for name, group in groups.items() if group is not None})

    convergence = Convergence.of(np.concatenate([estimates, chains.values], axis=2))
    names = [*map(str, problem.keys), *(variable.name for variable in joint.variables)]
    maximum = Maximum(problem, guide, nonnegative=True)
    log_prior = datatree.summed(idata["log_prior"])
    warnings = [
        *problem.warnings,
        *convergence.warnings(names, int(chains.statistics["diverging"].sum())),
        *prior_warnings(maximum, problem.keys, estimates.reshape(log_prior.size, -1), log_prior.ravel()),
        *few_carry_the_total(maximum),
        *maximum.lack_of_fit(),
    ]
    result = Fit(
        model=model,
        data=data,
        idata=idata,
        excluded=problem.exclude,
        warnings=tuple(warnings),
        notes=(*problem.design.notes, *[_NO_POINTWISE] * (groups["log_likelihood"] is None)),
        versions=dict(current_versions()),
        _settings=settings,
        _prior_table=joint.table(),
        _keys=problem.keys,
        _time_unit=problem.design.time_unit,
        _withheld=problem.withheld,
        _convergence=convergence,
        _built=problem,
    )
    warn(result.warnings)
    return result


def terms_of(joint: Joint, values: np.ndarray) -> np.ndarray:
    """θ from the joint prior's variables, which are along the last axis."""
    theta = values[..., joint.n_hypers :].copy()
    probabilities = np.array([variable.is_probability for variable in joint.variables[joint.n_hypers :]], bool)
    theta[..., probabilities] = logit(theta[..., probabilities])
    return theta


def estimates_of(
    problem: Problem, theta: np.ndarray, rng: np.random.Generator, log_totals: np.ndarray | None = None
) -> np.ndarray:
    """The reported estimates, by chain, draw and key."""
    n = theta.shape[0] * theta.shape[1]
    totals = GammaTotals(problem.likelihood.seen, rng) if log_totals is None else np.exp(log_totals).reshape(n, -1)
    draws = problem.derived.draws(theta.reshape(n, -1), totals, rng)[:, problem.reported]
    return draws.reshape(*theta.shape[:2], -1)
