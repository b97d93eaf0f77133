"""Draws that a user made from the PyMC model, as a posterior of our own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayescr.common.errors import InputError, listed, quoted
from bayescr.data.records import Data
from bayescr.design.core.design import Design
from bayescr.design.priors.choice import PriorChoice
from bayescr.inference.layout import estimate_blocks, term_blocks
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import guided
from bayescr.inference.posterior.assembly import Sampled, assemble
from bayescr.inference.posterior.posterior import Posterior
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.variables import LOG_TOTAL
from bayescr.inference.pymc.model import FINGERPRINT, fingerprint, in_one_piece, own_name
from bayescr.inference.sampler.nuts import Running, Settings

_SAMPLE = ("chain", "draw")
_REMEDY = "Sample model.to_pymc(data) with the same model, priors, data and exclude, and keep all its variables."


def posterior_from(
    design_of: Callable[[], Design], data: Data, choice: PriorChoice, idata: Any, seed: int
) -> Posterior:
    if not (isinstance(idata, xr.DataTree) and "posterior" in idata):
        raise InputError(f"idata must be what pm.sample returns, not {quoted(type(idata).__name__)}. {_REMEDY}")
    problem, theirs = Problem(design_of()), idata["posterior"].to_dataset()
    joint, seen = Joint(problem.design, choice), problem.likelihood.seen
    values, log_totals = _values(problem, joint, theirs), None
    if (n_draws := values.shape[1]) < 10:
        raise InputError(f"idata has {n_draws} draws a chain, and at least 10 are needed. Sample more.")
    observed = idata["observed_data"].to_dataset() if "observed_data" in idata else xr.Dataset()
    if not problem.design.is_conditional:
        log_totals = np.concatenate(_read(theirs, LOG_TOTAL, seen.shape))
        if "seen" in observed and not np.array_equal(observed["seen"], seen):
            raise InputError(f"These draws are for {int(observed['seen'].sum()):,} animals, or other groups. {_REMEDY}")
    _require_same_estimates(
        problem, theirs, joint.terms(values[0, 0]), seen if log_totals is None else np.exp(log_totals[0])
    )

    constants = idata["constant_data"].to_dataset() if "constant_data" in idata else xr.Dataset()
    if FINGERPRINT in constants and constants[FINGERPRINT].item() != fingerprint(problem, joint):
        raise InputError(f"These draws were made under other priors, or with another model or other data. {_REMEDY}")

    added = tuple(str(name) for name in observed if name != "seen")
    sampled = Sampled(
        problem,
        joint,
        guided(problem.likelihood.objective, nonnegative=True),
        values,
        _statistics(idata, values.shape[:2]),
        Settings(seed, n_draws, len(values), int(theirs.attrs.get("tuning_steps", 0)), math.nan),
        [note_on(added)],
        log_totals,
        added,
    )
    posterior = assemble(sampled, design_of, data, choice)
    _keep_their_own(posterior.idata, theirs, observed[list(added)], {own_name(each) for each in joint.variables})
    return posterior


def sample_with_pymc(
    model: pm.Model,
    design_of: Callable[[], Design],
    data: Data,
    choice: PriorChoice,
    settings: Settings,
    running: Running,
) -> Posterior:
    idata = pm.sample(
        settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        cores=running.cores,
        random_seed=settings.seed,
        target_accept=settings.target_accept,
        nuts_sampler="pymc",
        quiet=not running.progress,
        compute_convergence_checks=False,
        model=model,
    )
    return posterior_from(design_of, data, choice, idata, settings.seed)


def note_on(added: tuple[str, ...]) -> str:
    if not added:
        return "These draws were made with PyMC. LOO and the checks are of the capture histories alone."
    return (
        f"These draws were made with PyMC, and also rest on your data {listed(added)}. LOO scores how well each "
        "animal's history is predicted from the other animals and from all of those data. It does not score those "
        "data, and nor do the checks."
    )


def _read(draws: xr.Dataset, name: str, shape: tuple[int, ...]) -> np.ndarray:
    if name not in draws:
        raise InputError(f"These draws lack the variable {quoted(name)}. {_REMEDY}")
    values = draws[name].transpose(*_SAMPLE, ...).values
    if values.shape[2:] != shape:
        raise InputError(f"{quoted(name)} has the shape {values.shape[2:]} in these draws, and {shape} here. {_REMEDY}")
    return values


def _values(problem: Problem, joint: Joint, draws: xr.Dataset) -> np.ndarray:
    """(chains, draws, variables)"""
    values = np.empty((draws.sizes["chain"], draws.sizes["draw"], len(joint.variables)))
    single = list(range(joint.n_hypers))
    for block in term_blocks(problem.likelihood.terms):
        if name := in_one_piece(joint, block):
            values[:, :, joint.n_hypers + block.positions] = _read(draws, name, block.positions.shape)
        else:
            single += (joint.n_hypers + block.positions.ravel()).tolist()
    for i in single:
        values[:, :, i] = _read(draws, own_name(joint.variables[i]), ())
    return values


def _require_same_estimates(problem: Problem, draws: xr.Dataset, theta: np.ndarray, totals: np.ndarray) -> None:
    """Two models can have variables of the same names and shapes, so one draw's estimates are worked out again."""
    ours = np.append(problem.derived.values(theta, totals)[problem.reported], np.nan)
    for block in estimate_blocks(problem.keys, problem.design.time_unit, problem.design.quantities):
        for name in {block.name, f"{block.name}_mean"} & set(draws):
            theirs = _read(draws, name, block.positions.shape)[0, 0]
            is_users = name == block.name and problem.keys[block.positions.max()] in problem.design.known
            if not (is_users or np.allclose(theirs, ours[block.positions], rtol=1e-5, atol=1e-8, equal_nan=True)):
                raise InputError(f"{quoted(name)} in these draws is not what this model and data give. {_REMEDY}")


def _statistics(idata: xr.DataTree, shape: tuple[int, ...]) -> xr.Dataset:
    statistics = idata["sample_stats"].to_dataset() if "sample_stats" in idata else xr.Dataset()
    statistics = _renumbered(statistics[[name for name, each in statistics.items() if each.dims == _SAMPLE]])
    return statistics if "diverging" in statistics else statistics.assign(diverging=(_SAMPLE, np.zeros(shape, bool)))


def _renumbered(draws: xr.Dataset) -> xr.Dataset:
    return draws.assign_coords({dim: np.arange(draws.sizes[dim]) for dim in _SAMPLE if dim in draws.dims}).drop_attrs()


def _keep_their_own(tree: xr.DataTree, draws: xr.Dataset, observed: xr.Dataset, ours: set[str]) -> None:
    posterior = tree["posterior"].to_dataset()
    names = [
        name
        for name in map(str, draws)
        if name not in posterior and name not in ours and not name.startswith(("prior_", "log_excess"))
    ]
    tree["posterior"] = xr.merge([posterior, _renumbered(draws[names])], compat="override", join="left")
    if observed:
        tree["observed_data"] = observed.drop_attrs()
