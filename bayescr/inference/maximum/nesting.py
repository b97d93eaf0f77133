"""Likelihood-ratio tests, and whether one model is a special case of another."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from bayescr.common.errors import InputError, warn
from bayescr.design.core.design import Design
from bayescr.engine.circuit import Circuit
from bayescr.inference.comparable import require_comparable
from bayescr.inference.likelihood.cells import Batch
from bayescr.inference.likelihood.log_probabilities import HistoryLogProbabilities
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import arbitrary_point
from bayescr.inference.maximum.solution import Solution


@dataclass(frozen=True)
class LikelihoodRatio:
    """Twice the gain in log likelihood over any ``c_hat``, its degrees of freedom, and the χ² tail probability."""

    statistic: float
    df: int
    p_value: float


def likelihood_ratio(first: Solution, second: Solution) -> LikelihoodRatio:
    require_comparable(first.problem.design, second.problem.design, allow_saturated=True)
    smaller, larger = sorted([first, second], key=lambda solution: solution.size)
    df = larger.size - smaller.size
    if df == 0:
        raise InputError(f"{first.name} and {second.name} have equally many parameters. Compare them by AIC.")
    if not is_nested(smaller.problem, larger.problem):
        raise InputError(f"{smaller.name} is not a special case of {larger.name}. Compare them by AIC or LOO.")
    c_hat = max(smaller.maximum.c_hat, larger.maximum.c_hat)
    if smaller.maximum.c_hat != larger.maximum.c_hat:
        warn([f"The fits differ in c_hat, and the test uses the larger, {c_hat:g}. Give both the same."])
    statistic = max(2 * (larger.log_likelihood - smaller.log_likelihood), 0.0) / c_hat
    return LikelihoodRatio(statistic, df, float(chdtrc(df, statistic)))


def is_nested(smaller: Problem, larger: Problem) -> bool:
    """Whether the larger model can match the smaller at an arbitrary point, on many random histories."""
    from scipy.optimize import least_squares

    if smaller.design.saturated_cells > larger.design.saturated_cells:
        return False
    if smaller.design.space:
        return _is_nested_in_space(smaller, larger)
    rng, terms, outcomes = np.random.default_rng(0), larger.likelihood.terms, smaller.design.study.outcomes
    rows = rng.integers(len(outcomes), size=40 * len(terms) + 200)
    is_seen = rng.random((len(rows), outcomes.shape[1])) < rng.uniform(0.05, 0.7, (len(rows), 1))
    histories = (is_seen * rng.integers(1, int(outcomes.max()) + 1, is_seen.shape)).astype(np.uint8)
    histories[::2] = outcomes[rows[::2]]
    (inner, possible), (outer, also_possible) = (_scored(each.design, histories, rows) for each in (smaller, larger))
    both = np.flatnonzero(possible & also_possible & histories.any(axis=1))
    target, outer = inner(arbitrary_point(smaller.likelihood.objective))[both], outer.only(both)

    def centred(values: np.ndarray) -> np.ndarray:
        # Saturated cells are outside one likelihood, which changes its shares by a common factor.
        return values - values.mean(axis=0) if larger.design.saturated_cells else values

    match = least_squares(
        lambda theta: centred(outer(theta) - target),
        [term.start for term in terms],
        lambda theta: centred(outer.jacobian(theta)),
        gtol=1e-12,
        max_nfev=100,
    )
    return bool(np.abs(match.fun).max() < 1e-4)


def _is_nested_in_space(smaller: Problem, larger: Problem) -> bool:
    """On the real animals. Two grids differ a little, and two shapes of detection can differ by no more."""
    from scipy.optimize import least_squares

    inner, outer = (each.likelihood.scores.circuit.only(each.likelihood.cell_of_row) for each in (smaller, larger))
    target = inner(arbitrary_point(smaller.likelihood.objective))
    start = [term.start for term in larger.likelihood.terms]
    match = least_squares(lambda theta: outer(theta) - target, start, outer.jacobian, max_nfev=50)
    return smaller.design.space.table.shape == larger.design.space.table.shape and np.std(match.fun) < 0.01


def _scored(design: Design, histories: np.ndarray, rows: np.ndarray) -> tuple[Circuit, np.ndarray]:
    """log(μ/Λ) of each history for an animal like that of the row, and whether the design allows it."""
    members = [np.flatnonzero(np.isin(rows, part.rows)) for part in design.parts]
    batches = [
        Batch(part, histories[own], part.stratum[np.searchsorted(part.rows, rows[own])], False)
        for part, own in zip(design.parts, members, strict=True)
    ]
    scores, places = HistoryLogProbabilities(design, batches), np.concatenate(members)
    possible = np.zeros(len(rows), bool)
    possible[places] = np.concatenate(scores.possible)
    placing = sparse.csr_array((np.ones(len(places)), (places, np.arange(len(places)))), (len(rows), len(places)))
    return scores.circuit.combined(placing @ scores.selector()), possible
