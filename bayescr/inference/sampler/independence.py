"""Metropolis-Hastings with independent proposals (Tierney 1994), for a posterior that is close to normal.

A proposal needs no gradient, and a NUTS draw needs several. The proposals are a t fitted to the posterior, with a much
wider one mixed in. Any tail that the first misses then shows as a large importance weight, and NUTS is used instead.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayescr.common.parallel import stop_if_abandoned
from bayescr.common.progress import Pulse
from bayescr.engine.circuit import Circuit
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.sampler import density
from bayescr.inference.sampler.batches import BatchDensity
from bayescr.inference.sampler.coordinates import Coordinates
from bayescr.inference.sampler.nuts import Chains, Running, Settings

NAME = "independence Metropolis-Hastings"
_MOST_VARIABLES = 14
_PARTS = ((0.92, 12.0, 1.0), (0.08, 3.0, 2.0))  # each t's share, degrees of freedom and width
_LEAST_EFFICIENCY, _LARGEST_WEIGHT = 0.45, 20  # of the importance weights; the latter is over their mean
_LEAST_CHECKED, _LEAST_PILOT, _PILOT_A_VARIABLE = 2000, 200, 100
_WORK_AT_ONCE = 3_000_000  # in nodes of the circuit


@dataclass(frozen=True)
class _Proposal:
    centre: np.ndarray
    root: np.ndarray  # of the scale matrix

    def draw(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The points, and their log density less a constant."""
        n, (shares, freedoms, widths) = len(self.centre), np.transpose(_PARTS)
        part = 1 * (rng.random(size) > shares[0])
        stretch = widths[part] * np.sqrt(freedoms[part] / rng.chisquare(freedoms[part]))
        steps = rng.standard_normal((size, n)) * stretch[:, None]
        squares = np.einsum("ij,ij->i", steps, steps)
        logs = [
            math.log(share / (width**2 * df) ** (n / 2))
            + (math.lgamma((df + n) / 2) - math.lgamma(df / 2))
            - (df + n) / 2 * np.log1p(squares / (width**2 * df))
            for share, df, width in _PARTS
        ]
        # A matrix product would wake BLAS's threads, which then spin for longer than the whole fit takes.
        return self.centre + np.einsum("ij,kj->ik", steps, self.root), np.logaddexp(*logs)


def sample(joint: Joint, start: Start, likelihood: Circuit, settings: Settings, running: Running) -> Chains | None:
    """None if the proposals fail their check."""
    if len(joint.variables) > _MOST_VARIABLES:
        return None
    coordinates, rng = Coordinates.near(start, joint), np.random.default_rng([settings.seed, 4])
    posterior, n = BatchDensity(joint, likelihood, coordinates), len(joint.variables)
    log_target = _in_threads(posterior, likelihood.cost, running)
    proposal, efficiency = _at_mode(coordinates, posterior.packed), 0.0
    for least in (0.1, 0.3):
        if proposal is None:
            return None
        points, log_density = proposal.draw(max(_LEAST_PILOT, _PILOT_A_VARIABLE * n), rng)
        weights = _normalised(log_target(points) - log_density)
        if (efficiency := 1 / np.mean(weights**2)) < least:
            return None
        if efficiency > 0.85:
            break
        proposal = _refitted(proposal, points, weights)
    assert proposal is not None
    thinning = 3 if posterior.is_cheap else 1 if efficiency > 0.75 else 2
    thinning = max(thinning, math.ceil(_LEAST_CHECKED / (settings.chains * settings.draws)))
    warm_up = 2 * _LARGEST_WEIGHT  # past this, a chain has forgotten a start that is itself nearly a draw
    points, log_density = proposal.draw(settings.chains * (warm_up + settings.draws * thinning), rng)
    log_posterior = log_target(points)
    weights = _normalised(log_posterior - log_density)
    if 1 / np.mean(weights**2) < _LEAST_EFFICIENCY or weights.max() > _LARGEST_WEIGHT:
        return None
    walks = density.walks(weights.reshape(settings.chains, -1), rng.random(len(weights)))
    kept = walks[:, warm_up + thinning - 1 :: thinning]
    values = posterior.placed(points[kept.ravel()])[0].reshape(*kept.shape, n)
    return Chains(values, _statistics(log_posterior[kept], float(np.mean(np.diff(walks) > 0)), thinning))


def _in_threads(posterior: BatchDensity, cost: float, running: Running) -> Callable[[np.ndarray], np.ndarray]:
    cores, pulse = running.cores or os.cpu_count() or 1, Pulse(running.progress)

    def log_target(points: np.ndarray) -> np.ndarray:
        if cost * len(points) < _WORK_AT_ONCE / 10:
            return posterior(points)
        blocks = np.array_split(points, min(len(points), cores * math.ceil(cost * len(points) / _WORK_AT_ONCE)))
        found: list[np.ndarray] = []
        with ThreadPoolExecutor(cores) as threads:
            for first in range(0, len(blocks), cores):
                stop_if_abandoned()
                pulse(f"Sampling: {first / len(blocks):.0%} done")
                found += threads.map(posterior, blocks[first : first + cores])
        return np.concatenate(found)

    return log_target


def _at_mode(coordinates: Coordinates, packed: np.ndarray) -> _Proposal | None:
    """By Newton's method. It need only come near, as the pilot draws move the proposal."""

    def slope(y: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = np.empty(len(y))
        return density.log_density(y, packed, gradient), gradient

    y, nudges = coordinates.first_point, 1e-5 * coordinates.reach
    for _ in range(20):
        value, gradient = slope(y)
        hessian = np.array([gradient - slope(y + nudge)[1] for nudge in np.diag(nudges)]) / nudges[:, None]
        if not np.isfinite(hessian).all():
            return None
        curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
        root = directions / np.sqrt(np.maximum(np.abs(curvatures), 1e-8))
        step = root @ (root.T @ gradient)
        if step @ gradient < 0.01:
            return _Proposal(y + step, root) if curvatures[0] > 0 else None
        y = next((y + step / 2**k for k in range(30) if slope(y + step / 2**k)[0] > value), y)
    return None


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    """With a mean of 1."""
    logs = np.where(np.isfinite(log_weights), log_weights, -1e300)
    weights = np.exp(logs - logs.max())
    return weights / weights.mean()


def _refitted(proposal: _Proposal, points: np.ndarray, weights: np.ndarray) -> _Proposal:
    """Few effective points say little about a covariance, so it keeps some of the earlier one."""
    trust = 1 / (1 + 5 * points.shape[1] * np.mean(weights**2) / len(points))
    covariance = 0.95 * np.atleast_2d(np.cov(points.T, aweights=weights))
    scale = trust * covariance + (1 - trust) * proposal.root @ proposal.root.T
    return _Proposal(np.average(points, 0, weights), np.linalg.cholesky(scale))


def _statistics(log_posterior: np.ndarray, acceptance: float, n_steps: int) -> xr.Dataset:
    """Under the names that NUTS gives them. There is no momentum, no tree and no step size."""
    constants = {"diverging": False, "depth": np.uint64(0), "n_steps": np.uint64(n_steps), "step_size": np.nan}
    constants |= {"mean_tree_accept": acceptance, "maxdepth_reached": False}
    columns = {name: np.full(log_posterior.shape, value) for name, value in constants.items()}
    columns |= {"energy": -log_posterior, "logp": log_posterior}
    coords = {name: np.arange(size) for name, size in zip(("chain", "draw"), log_posterior.shape, strict=True)}
    return xr.Dataset({name: (tuple(coords), each) for name, each in columns.items()}, coords, {"sampler": NAME})
