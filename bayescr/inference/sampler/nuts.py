"""Running nutpie's NUTS, on the precompiled density where the priors allow and on the PyMC model otherwise."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr.common.errors import InputError, checked_seed, quoted, whole_number
from bayescr.common.parallel import stop_if_abandoned
from bayescr.common.progress import Pulse, announce
from bayescr.engine.circuit import Circuit
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.sampler.coordinates import Coordinates
from bayescr.inference.sampler.packing import pack

if TYPE_CHECKING:
    import xarray as xr

_MANY_VARIABLES, _MANY_GROUPS = 60, 40
_STATISTICS = [
    "diverging",
    "energy",
    "depth",
    "n_steps",
    "step_size",
    "mean_tree_accept",
    "maxdepth_reached",
    "logp",
]


@dataclass(frozen=True)
class Settings:
    seed: int
    draws: int
    chains: int
    tune: int
    target_accept: float

    @classmethod
    def checked(cls, seed: int | None, draws: int, chains: int, tune: int, target_accept: float) -> Settings:
        if not (isinstance(target_accept, Real) and 0 < target_accept < 1):
            raise InputError(f"target_accept must lie between 0 and 1, not {quoted(target_accept)}.")
        return cls(
            checked_seed(seed),
            whole_number("draws", draws, 10),
            whole_number("chains", chains, 1, 1000),
            whole_number("tune", tune, 10),
            float(target_accept),
        )


@dataclass(frozen=True)
class Running:
    """Choices that change no result."""

    cores: int | None = None
    progress: bool = False


@dataclass(frozen=True)
class Chains:
    values: np.ndarray  # by chain, draw and variable of the joint prior
    statistics: xr.Dataset


def sample(
    problem: Problem,
    joint: Joint,
    start: Start,
    settings: Settings,
    running: Running,
    likelihood: Circuit | None = None,
    thinning: int = 1,
) -> Chains:
    """``likelihood`` stands in for the problem's own. One draw in ``thinning`` is kept."""
    progress = running.progress
    import pyarrow
    import xarray as xr

    launch = _launcher(problem, joint, start, likelihood or problem.likelihood.objective.circuit, progress)
    latest: list[Any] = []
    sampler = launch(
        draws=settings.draws * thinning,
        tune=settings.tune,
        chains=settings.chains,
        cores=min(settings.chains, running.cores or os.cpu_count() or 1),
        seed=int(np.random.SeedSequence(settings.seed).generate_state(1)[0]),
        target_accept=settings.target_accept,
        adaptation="diag" if _is_large(joint) or _has_many_free_groups(problem) else "low_rank",
        progress_callback=partial(latest.__setitem__, slice(None)),
    )
    draws, statistics = _finished(sampler, latest, Pulse(progress)).get_arrow_trace()

    def kept(chains: list[Any], name: str) -> np.ndarray:
        columns = (pyarrow.array(chain.column(name))[settings.tune :] for chain in chains)
        flat = [
            (x if pyarrow.types.is_primitive(x.type) else x.flatten()).to_numpy(zero_copy_only=False) for x in columns
        ]
        return np.reshape(flat, (settings.chains, settings.draws, thinning, -1))

    coords = {"chain": np.arange(settings.chains), "draw": np.arange(settings.draws)}
    columns = {name: kept(statistics, name)[:, :, -1, 0] for name in _STATISTICS}
    columns["diverging"] = kept(statistics, "diverging").any(axis=(2, 3))  # thinning must hide none
    table = xr.Dataset({name: (tuple(coords), each) for name, each in columns.items()}, coords)
    return Chains(kept(draws, "free")[:, :, -1], table)


def _is_large(joint: Joint) -> bool:
    return len(joint.variables) > _MANY_VARIABLES


def _has_many_free_groups(problem: Problem) -> bool:
    """Loglinear terms are strongly correlated. Many sites are not, and learning that costs more than sampling."""
    return len(problem.design.parts) > _MANY_GROUPS and not problem.design.grouping.shared


def _is_mostly_random(problem: Problem) -> bool:
    """The mode then has tiny standardised effects and a huge sd, and its curvature says nothing about the posterior."""
    return bool(np.mean([term.is_random for term in problem.likelihood.terms]) > 0.8)


def _launcher(problem: Problem, joint: Joint, start: Start, likelihood: Circuit, progress: bool) -> Callable[..., Any]:
    if joint.is_precompiled:
        from bayescr.inference.sampler.nutpie_core import Run  # imports Numba

        coordinates, tape = Coordinates.near(start, joint), likelihood.tape()
        if _is_large(joint) and not _has_many_free_groups(problem) and not _is_mostly_random(problem):
            from bayescr.inference.sampler.straightening import straightened  # imports Numba and scipy.optimize

            coordinates = straightened(coordinates, pack(joint, tape, coordinates))
        return partial(Run, pack(joint, tape, coordinates), coordinates.starting_point)
    import nutpie

    from bayescr.inference.pymc.model import FREE, model_for_sampler  # imports PyMC

    announce("Compiling the PyMC model, as one of its priors is not among the precompiled ones…", progress)
    return partial(
        nutpie.sample,
        nutpie.compile_pymc_model(model_for_sampler(problem, joint, start), var_names=[FREE]),
        return_raw_trace=True,
        progress_bar=False,
        blocking=False,  # nutpie's own wait swallows an interruption, and in a worker thread never hears of it
    )


def _finished(sampler: Any, chains: list[Any], pulse: Pulse) -> Any:
    """``chains`` holds the sampler's latest report on each."""
    try:
        while True:
            stop_if_abandoned()
            with suppress(TimeoutError):
                return sampler.wait(timeout=0.2)
            if total := sum(chain.total_draws for chain in chains):
                pulse(f"Sampling: {sum(chain.finished_draws for chain in chains) / total:.0%} done")
    except KeyboardInterrupt:
        sampler.cancel()
        raise
