"""A few weighted animals whose log likelihood is that of them all, wherever the posterior is.

With continuous covariates every animal is a cell of its own. But near the maximum a cell's log likelihood is close to
a low polynomial in a few parameters, so a few hundred cells span them all, and by Carathéodory's theorem their weights
can be positive. The sampler uses these, and its draws are kept only if the whole likelihood agrees there.
"""

import numpy as np

from bayescr.engine.circuit import Circuit
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.optimise import Optimum

TOLERANCE = 0.01
"""For the sd of the error in the log likelihood. It moves no estimate by more than that share of its own sd."""

_LEAST_SLOTS, _MOST_CANDIDATES, _CHECKS = 3000, 2500, 60


def smaller_likelihood(likelihood: Likelihood, guide: Optimum) -> Circuit | None:
    """None if the likelihood is cheap already, or if no subset is good enough."""
    whole, n_terms = likelihood.objective.circuit, len(guide.theta)
    n_probes = 100 + 25 * n_terms
    if (
        whole.cost < _LEAST_SLOTS
        or len(likelihood.count) < 2 * n_probes
        or n_probes > 1000
        or likelihood.design.log_seen
    ):
        return None
    from scipy.optimize import nnls

    rng = np.random.default_rng(0)
    curvatures, directions = np.linalg.eigh(guide.information)
    steps = rng.standard_normal((n_probes + _CHECKS, n_terms)) / np.sqrt(np.maximum(curvatures, 0) + 1) @ directions.T
    probes, checks = guide.theta + 1.5 * steps[:n_probes], guide.theta + steps[n_probes:]
    candidates = rng.permutation(len(likelihood.count))[:_MOST_CANDIDATES]
    selector = likelihood.scores.selector()[candidates]
    scores, target = likelihood.scores.circuit.combined(selector).at_draws(probes), whole.at_draws(probes)[:, 0]
    if not (np.isfinite(scores).all() and np.isfinite(target).all()):
        return None
    scores, target = scores - scores.mean(axis=0), target - target.mean()
    # Scaling each direction to one size leaves a small problem that is well conditioned.
    basis, sizes, rows = np.linalg.svd(scores, full_matrices=False)
    kept = sizes > 1e-4 / likelihood.count.sum() * np.sqrt(len(candidates))
    try:
        weights = nnls(rows[kept], basis[:, kept].T @ target / sizes[kept])[0]
    except RuntimeError:  # too many iterations
        return None
    smaller = likelihood.scores.circuit.combined((weights @ selector)[None])
    return smaller if agrees(smaller, whole, checks) else None


def agrees(smaller: Circuit, whole: Circuit, theta: np.ndarray) -> bool:
    """At these points (points, terms), up to a constant."""
    return bool(np.std(smaller.at_draws(theta) - whole.at_draws(theta)) < TOLERANCE)
