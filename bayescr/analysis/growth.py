"""How N changes: its ratio from each time to the next, their geometric mean, and the trend in its logarithm.

All are linear in log N. A posterior has draws of that, and an MLE has its covariance.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bayescr.common.errors import InputError
from bayescr.common.keys import Key, keyed
from bayescr.inference.estimates import Estimates
from bayescr.inference.maximum.solution import Solution
from bayescr.inference.posterior.posterior import Posterior, central

_LEAST = 0.5  # stands for a draw of no animals


def counts_over_time(result: Estimates) -> dict[str | None, list[Key]]:
    """By group. Where N is withheld, those on the site stand in for it. A time with no animals has no ratio."""
    for quantity in ("N", "N_available"):
        by_group: dict[str | None, list[Key]] = {}
        for key, row in result.by_key.items():
            if key.quantity == quantity and key.index is not None and row.estimate >= 1:
                by_group.setdefault(key.group, []).append(key)
        if found := {group: keys for group, keys in by_group.items() if len(keys) > 1}:
            return found
    raise InputError(
        f"Growth needs N at two times or more, and {result.name} does not give that here. Fit open, jolly-seber or "
        "robust; constant capture recovers N at the ends."
    )


def times_of(result: Estimates, keys: Sequence[Key]) -> np.ndarray:
    study = result.problem.design.study
    if result.time_unit == "period" and study.histories.intervals is None:
        return np.array([key.index for key in keys], float)
    numbers = list(study.occasions if result.time_unit == "occasion" else np.asarray(study.period))
    return study.times[[numbers.index(key.index) for key in keys]]


def growth(result: Estimates, level: float) -> pd.DataFrame:
    tables = []
    for group, keys in counts_over_time(result).items():
        times, one = times_of(result, keys), np.eye(len(keys))
        centred = times - times.mean()
        weights = np.vstack([np.diff(one, axis=0), (one[-1] - one[0]) / np.ptp(times), centred / (centred @ centred)])
        rows = [*(Key("lambda", key.index, group) for key in keys[:-1]), Key("mean_lambda", None, group)]
        columns, decline = (_of_draws if isinstance(result, Posterior) else _of_maximum)(result, keys, weights, level)
        # The other rows of this index span one interval, and so must this.
        is_kept = [key._replace(index=int(key.index or 0) + 1) not in result.withheld for key in keys[:-1]]
        tables += [
            keyed([*rows, Key("trend", None, group)], **columns)[[*is_kept, True, True]],
            keyed([Key("decline", None, group)], estimate=decline),
        ]
    return result.labelled(pd.concat(tables, ignore_index=True).astype({"index": "Int64"}))


def _of_draws(
    result: Estimates, keys: list[Key], weights: np.ndarray, level: float
) -> tuple[dict[str, np.ndarray], float]:
    assert isinstance(result, Posterior)
    logs = np.log(np.maximum(result.draws_of(keys), _LEAST)) @ weights.T
    return central(np.column_stack([np.exp(logs[:, :-1]), logs[:, -1]]), level), float((logs[:, -2] < -1e-12).mean())


def _of_maximum(
    result: Estimates, keys: list[Key], weights: np.ndarray, level: float
) -> tuple[dict[str, np.ndarray], float]:
    assert isinstance(result, Solution)
    maximum, problem = result.maximum, result.problem
    positions, theta = [problem.keys.index(key) for key in keys], maximum.estimated.theta
    counts = np.maximum(maximum.estimate[positions], _LEAST)
    jacobian = problem.derived.jacobian(theta, maximum.totals)[problem.reported][positions]
    covariance = jacobian @ maximum.covariance @ jacobian.T
    # Chance in the real counts: their variances are known, and their correlations are found by drawing them.
    draws = problem.draws(np.tile(theta, (1, 2000, 1)), np.random.default_rng(0))[0][:, positions]
    chance = np.sqrt(np.maximum(np.nan_to_num(maximum.sd[positions]) ** 2 - np.diag(covariance), 0))
    with np.errstate(all="ignore"):
        covariance += np.nan_to_num(np.corrcoef(draws.T)) * np.outer(chance, chance)
    value = weights @ np.log(counts)
    sd = np.sqrt(np.maximum(((weights / counts) @ covariance * (weights / counts)).sum(axis=1), 1e-300))
    is_ratio, reach = np.arange(len(value)) < len(value) - 1, ndtri((1 + level) / 2) * sd
    estimate, lower, upper = (np.where(is_ratio, np.exp(each), each) for each in (value, value - reach, value + reach))
    columns = {"estimate": estimate, "sd": sd * np.where(is_ratio, estimate, 1), "lower": lower, "upper": upper}
    return columns, float(ndtr(-value[-2] / sd[-2]))
