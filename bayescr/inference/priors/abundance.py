"""A user's prior on the N of a closed population.

With n animals seen, and odds o that one is missed, the default prior 1/N makes the number missed negative binomial:
P(u) ∝ C(n + u − 1, u)·oᵘ/(1 + o)^(n + u). A prior π multiplies that by N·π(N). Its sum over u is a further factor in
the likelihood of θ, and each draw of θ then gets a draw of u.

Where strata differ, o is their mean, weighted by their shares of the animals seen. That mean is uncertain, and its
distribution is taken to be log-normal with the exact mean and variance.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.design.core.latent_counts import Unseen
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import Expr, exp, log, log_chances, logsumexp, variable
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.priors import distributions
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.variables import Variable

_NODES = 7  # of the Gauss-Hermite rule for the mean odds
_NEGLIGIBLE = 1000  # in the log prior: 45 sd of a normal
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class _Grid:
    """Numbers missed, each standing for the whole numbers from ``first`` to the next one's, with its log prior mass."""

    missed: np.ndarray
    first: np.ndarray
    counts: np.ndarray
    log_prior: np.ndarray


class Abundance:
    """The prior of one N: the total, or a group's."""

    def __init__(self, problem: Problem, key: Key, prior: Variable) -> None:
        design = problem.design
        self.key, self.prior, self._problem, self._known = key, prior, problem, design.known[key]
        self._latent_counts = [
            latent
            for latent in design.latent_counts
            if isinstance(latent, Unseen) and key.group in (None, latent.part.group)
        ]
        self._seen = np.concatenate(
            [problem.likelihood.cells[design.parts.index(latent.part)].seen for latent in self._latent_counts]
        )
        self._n, self._grid = float(self._seen.sum()), _grid(prior, self._known, float(self._seen.sum()))
        self._inputs = [term.value for term in design.terms.values()]

    @cached_property
    def _odds(self) -> Circuit:
        """θ to each stratum's odds of being missed, and then their squares."""
        outputs = [
            (exp(latent.log_mean[0] * power), latent.part.graph.width)
            for power in (1.0, 2.0)
            for latent in self._latent_counts
        ]
        return Circuit(self._inputs, outputs)

    @cached_property
    def _log_terms(self) -> Circuit:
        """θ to the summands, by node and then by point of the grid."""
        missed, n, (mean, mean_square) = self._grid.missed, self._n, (variable(), variable())
        log_weights = self._grid.log_prior + gammaln(n + missed + 1) - gammaln(missed + 1)
        outputs: list[tuple[Expr, int]] = []
        for log_odds, log_share in _nodes(mean, mean_square, n) if len(self._seen) > 1 else [(log(mean), 0.0)]:
            log_missed, log_seen = log_chances(log_odds)
            outputs.append((log_missed * missed + log_seen * n + (log_weights + log_share), len(missed)))
        moments = self._odds.combined(np.kron(np.eye(2), self._seen[None] / n))
        return moments.then(Circuit([mean, mean_square], outputs))

    @cached_property
    def log_factor(self) -> Circuit:
        """θ to the log of the sum, less a constant."""
        terms = [variable() for _ in range(self._log_terms.n_outputs)]
        return self._log_terms.then(Circuit(terms, [(logsumexp(terms), 1)]))

    def draw_into(self, estimates: np.ndarray, theta: np.ndarray, rng: np.random.Generator, is_prior: bool) -> None:
        """Replace this N in ``estimates`` (draws, keys), and share any change with the total or among the groups."""
        grid, keys, known = self._grid, self._problem.keys, self._problem.design.known
        size = max(1, _VALUES_AT_ONCE // (self._log_terms.n_outputs + self._log_terms.n_slots))
        for start in range(0, len(theta), size):
            block, own = estimates[start : start + size], theta[start : start + size]
            log_weights = np.tile(grid.log_prior, (len(own), 1)) if is_prior else self._log_terms(own)
            point = (np.nan_to_num(log_weights, nan=-np.inf) + rng.gumbel(size=log_weights.shape)).argmax(axis=1) % len(
                grid.missed
            )
            missed = grid.first[point] + rng.integers(grid.counts[point])
            if self.key.group is not None and Key("N") in keys:
                block[:, keys.index(Key("N"))] += self._known + missed - block[:, keys.index(self.key)]
            elif self.key.group is None and self._latent_counts[0].part.group is not None:
                for latent, animals in zip(self._latent_counts, self._among_groups(missed, own, rng).T, strict=True):
                    if (key := Key("N", None, latent.part.group)) in keys:
                        block[:, keys.index(key)] = known[key] + animals
            block[:, keys.index(self.key)] = self._known + missed

    def _among_groups(self, missed: np.ndarray, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(draws, groups)"""
        odds = np.clip(np.nan_to_num(self._odds(theta)[:, : len(self._seen)]), 1e-100, 1e100)
        starts = np.cumsum([0, *(latent.part.graph.width for latent in self._latent_counts[:-1])])
        means = np.add.reduceat(odds * rng.gamma(self._seen, size=odds.shape), starts, axis=1)
        return rng.multinomial(missed, means / means.sum(axis=1, keepdims=True))


def abundances(problem: Problem, joint: Joint) -> list[Abundance]:
    return [Abundance(problem, key, prior) for key, prior in joint.abundance.items()]


def with_abundance(likelihood: Circuit, priors: list[Abundance]) -> Circuit:
    """The log likelihood plus each prior's log factor."""
    for each in priors:
        likelihood = likelihood.beside(each.log_factor).combined(np.ones((1, 2)))
    return likelihood


def _nodes(mean: Expr, mean_square: Expr, n: float) -> list[tuple[Expr, float]]:
    """The log of the mean odds at each node, with the node's log weight. The shares are Dirichlet."""
    relative_variance = (exp(log(mean_square) - log(mean) * 2.0) - 1.0) * (1 / (n + 1))
    variance = log(relative_variance + (1 + 1e-12))
    sd, centre = exp(log(variance) * 0.5), log(mean) - variance * 0.5
    deviates, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    return [(centre + sd * float(z), math.log(weight)) for z, weight in zip(deviates, weights, strict=True)]


def _grid(prior: Variable, known: int, seen: float) -> _Grid:
    """Every whole number at first, and then steps that are small beside both the prior and the negative binomial."""
    low = high = math.inf
    if not distributions.is_improper(prior):
        low, high = np.quantile(distributions.draw_one(prior, 2000, np.random.default_rng(0)), [0.16, 0.84]) - known
    width, last = high - low, min(max(1000 * seen, 10 * high if math.isfinite(high) else 0), 1e15)
    starts = [0]
    while (at := starts[-1]) < last:
        step = 0.25 * math.sqrt(at * (seen + at) / seen)
        if math.isfinite(high):
            step = min(step, max(width / 12, (max(low - at, at - high) - 3 * width) / 10))
        starts.append(at + max(1, int(step)))
    edges = _split_at_bounds(np.array(starts), lambda missed: _log_prior(prior, known + missed))
    first, counts = edges[:-1], np.diff(edges)
    missed = first + (counts - 1) // 2
    log_prior = _log_prior(prior, known + missed)
    if not (kept := log_prior > log_prior.max() - _NEGLIGIBLE).any() or high + 3 * width < 0:
        raise InputError(
            f"The prior {prior.prior!r} puts {prior.name} below the {known:,} animals that were seen. Choose one that "
            "allows more."
        )
    return _Grid(missed[kept] * 1.0, first[kept], counts[kept], (log_prior + np.log(counts))[kept])


def _log_prior(prior: Variable, animals: np.ndarray) -> np.ndarray:
    return np.nan_to_num(distributions.log_density(prior, animals * 1.0), nan=-np.inf, neginf=-np.inf)


def _split_at_bounds(edges: np.ndarray, log_prior: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Halve each step that has one end outside the prior's range, until none has."""
    while (is_cut := np.isfinite(log_prior(edges[:-1])) != np.isfinite(log_prior(edges[1:] - 1))).any():
        edges = np.union1d(edges, (edges[:-1] + edges[1:])[is_cut] // 2)
    return edges
