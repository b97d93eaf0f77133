"""Warnings that a result comes from the prior, made on every fit."""

from collections.abc import Sequence

import numpy as np

from bayescr.common.errors import listed
from bayescr.common.keys import Key
from bayescr.inference.maximum.maximum import INFINITE, UNDETERMINED, Maximum

_POWERS = (0.8, 1.25)
_LARGEST_CHANGE = 1.15
_MOST_TERMS, _LEAST_DRAWS, _HALF_CHI_SQUARE = 12, 1000, 1.92
_LEAST_RANGE = 0.15  # within less, survival is well enough known wherever its limit comes from
_SURVIVAL, _NEARLY_ANYTHING = ("S", "phi"), 0.9  # the width of a 95% interval
_REMEDY = "Use a simpler model or priors that you can defend, and report a sensitivity analysis."


def prior_warnings(
    maximum: Maximum | None, keys: Sequence[Key], estimates: np.ndarray, log_prior: np.ndarray
) -> list[str]:
    """``estimates`` has one row a draw, and ``log_prior`` is the top-level log prior at each draw."""
    messages = []
    if undecided := maximum.having(INFINITE, UNDETERMINED) if maximum else []:
        messages.append(
            f"The prior decides {listed(undecided)}: the likelihood has no single finite maximum there. {_REMEDY}"
        )
    of_survival = [i for i, key in enumerate(keys) if key.quantity in _SURVIVAL and key not in undecided]
    widths = np.ptp(np.quantile(estimates[:, of_survival], [0.025, 0.975], axis=0), axis=0)
    if unknown := [keys[i] for i in np.compress(widths > _NEARLY_ANYTHING, of_survival)]:
        messages.append(
            f"The prior decides {listed(unknown)}: the data leave it anywhere from about 0 to about 1. {_REMEDY}"
        )
    weaker, stronger = (np.exp((power - 1) * (log_prior - np.median(log_prior))) for power in _POWERS)
    changes = {
        key: _upper_limit(draws, weaker) / _upper_limit(draws, stronger)
        for key, draws in zip(keys, estimates.T, strict=True)
        if key.quantity in ("N", "N_available") and key not in undecided
    }
    if moved := [key for key, change in changes.items() if max(change, 1 / change) > _LARGEST_CHANGE]:
        largest = max(max(change, 1 / change) for change in changes.values())
        messages.append(
            f"The upper limit of {listed(moved)} comes from the prior: it moves by up to {largest - 1:.0%} between a "
            f"slightly weaker and a slightly stronger one. Rely on the median and the lower limit. {_REMEDY}"
        )
    return messages


def open_limits(maximum: Maximum, keys: Sequence[Key], estimates: np.ndarray, theta: np.ndarray) -> list[str]:
    """Of survival, where the posterior's most extreme draws fit as well as any, so that only the prior stops it.

    With many terms no draw is near the maximum, and this can show nothing.
    """
    columns = {estimates[0, i]: i for i, key in reversed(list(enumerate(keys))) if key.quantity in _SURVIVAL}
    if theta.shape[1] > _MOST_TERMS or len(theta) < _LEAST_DRAWS or not columns:
        return []
    chosen, n = [i for i in sorted(columns.values()) if np.ptp(estimates[:, i]) > _LEAST_RANGE], len(theta) // 200
    tails = np.argpartition(estimates[:, chosen], -n, axis=0)[-n:]
    circuit = maximum.problem.likelihood.objective.circuit
    fits = circuit.at_draws(np.vstack([maximum.optimum.theta, theta[tails.ravel()]]))[:, 0]
    is_open = fits[1:].reshape(tails.shape).max(axis=0) > fits[0] - _HALF_CHI_SQUARE
    if not is_open.any():
        return []
    return [
        f"The upper limit of {listed(keys[i] for i in np.compress(is_open, chosen))} comes from the prior, and so in "
        "part does the median: higher survival fits these data about as well. Rely on the lower limit, or give a prior "
        "from other studies, and report a sensitivity analysis."
    ]


def _upper_limit(draws: np.ndarray, weights: np.ndarray) -> float:
    # Adding 10 keeps a step of one animal in a tiny population from counting as a change.
    return 10 + np.quantile(draws, 0.975, weights=weights, method="inverted_cdf")
