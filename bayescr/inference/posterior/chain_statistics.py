"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021), for many variables at once.

ArviZ's take longer than the sampling of a small model. The tests hold ours equal to them.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from bayescr.engine.compiling import compiler

compiled, _ = compiler()


def r_hat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (variables, chains, draws): R-hat, and the lesser of the bulk and tail effective sizes. NaN if constant."""
    half = draws.shape[2] // 2
    split = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1, dtype=float).reshape(len(draws), -1)
    ordered = np.sort(draws.reshape(len(draws), -1), axis=1)
    below, share = np.divmod((ordered.shape[1] - 1) * np.array([0.05, 0.95]), 1)
    low, high = (ordered[:, below.astype(int) + step] for step in (0, 1))
    with np.errstate(invalid="ignore"):
        limits = np.ascontiguousarray(low + share * (high - low))
    found = _statistics(split, np.argsort(split, axis=1), limits, _scores_by_twice_the_rank(split.shape[1]), half)
    return found[0], found[1]


@lru_cache(1)
def _scores_by_twice_the_rank(n: int) -> np.ndarray:
    """Tied draws share the mean of their first and last rank, so a table of 2n scores serves every variable."""
    return ndtri((np.arange(2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))


@compiled
def _normal_scores(values: np.ndarray, order: np.ndarray, table: np.ndarray) -> np.ndarray:
    scores, first = np.empty(len(values)), 0
    for last in range(len(values)):
        if last == len(values) - 1 or values[order[last + 1]] != values[order[last]]:
            for tied in range(first, last + 1):
                scores[order[tied]] = table[first + last + 2]
            first = last + 1
    return scores


@compiled
def _folded(values: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distances from the median of an even number of values, and their order, which merges those of its sides."""
    n = len(values)
    median, left, right = (values[order[n // 2 - 1]] + values[order[n // 2]]) / 2, n // 2 - 1, n // 2
    distances, merged = np.empty(n), np.empty(n, np.int64)
    for i in range(n):
        distances[i] = abs(values[i] - median)
    for i in range(n):
        if right == n or (left >= 0 and distances[order[left]] < distances[order[right]]):
            merged[i], left = order[left], left - 1
        else:
            merged[i], right = order[right], right + 1
    return distances, merged


@compiled
def _covariance(centred: np.ndarray, n: int, lag: int) -> float:
    """The mean over chains of n draws that lie end to end."""
    total = 0.0
    for start in range(0, len(centred), n):
        for i in range(start, start + n - lag):
            total += centred[i] * centred[i + lag]
    return total / len(centred)


@compiled
def _centre(values: np.ndarray, n: int) -> float:
    """Take each chain's mean from it, and give the variance of those means."""
    n_chains, total, squares = len(values) // n, 0.0, 0.0
    for start in range(0, len(values), n):
        mean = 0.0
        for i in range(start, start + n):
            mean += values[i]
        mean /= n
        for i in range(start, start + n):
            values[i] -= mean
        total, squares = total + mean, squares + mean * mean
    return max(squares - total**2 / n_chains, 0.0) / (n_chains - 1)


@compiled
def _r_hat(within: float, between: float, n: int) -> float:
    if within < 1e-20:
        return math.inf if between > 1e-10 else math.nan
    return math.sqrt((n - 1) / n * (1 + between / within))


@compiled
def _ess(centred: np.ndarray, between: float, n: int) -> float:
    """By Geyer's initial monotone sequence: sums of neighbouring lags, up to the first that is not positive."""
    within = _covariance(centred, n, 0)
    pooled = within + between
    if pooled < 1e-10:
        return math.nan
    base, time, least = 1 - within * n / (n - 1) / pooled, -1.0, math.inf
    for lag in range(0, 2 * ((n - 1) // 2), 2):
        even = base + _covariance(centred, n, lag) / pooled if lag else 1.0
        pair = even + base + _covariance(centred, n, lag + 1) / pooled
        if pair <= 0 or lag + 2 == 2 * ((n - 1) // 2):
            time += max(even, 0.0)
            break
        least = min(least, pair)
        time += 2 * least
    return len(centred) / max(time, 1 / math.log10(len(centred)))


@compiled
def _statistics(split: np.ndarray, orders: np.ndarray, limits: np.ndarray, table: np.ndarray, n: int) -> np.ndarray:
    """(2, variables). Each row of ``split`` has half chains of n draws, end to end."""
    found = np.empty((2, len(split)))
    for j in range(len(split)):
        distances, order = _folded(split[j], orders[j])
        scores, folded = _normal_scores(split[j], orders[j], table), _normal_scores(distances, order, table)
        between, between_folded = _centre(scores, n), _centre(folded, n)
        r_hat, ess = _r_hat(_covariance(scores, n, 0), between, n), _ess(scores, between, n)
        of_tails = _r_hat(_covariance(folded, n, 0), between_folded, n)
        for limit in limits[j]:
            for i in range(len(scores)):
                scores[i] = split[j, i] <= limit
            own = _ess(scores, _centre(scores, n), n)
            ess = own if own < ess else ess
        found[0, j], found[1, j] = of_tails if of_tails > r_hat else r_hat, ess
    return found
