"""Warnings that a result comes from the prior, made on every fit."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from bayescr.common.errors import listed
from bayescr.common.keys import Key
from bayescr.design.priors.prior import is_precompiled
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import constant, variable
from bayescr.inference.likelihood.optimise import Objective, maximise
from bayescr.inference.maximum.maximum import INFINITE, UNDETERMINED, Maximum
from bayescr.inference.priors.variables import Variable

_POWERS = (0.8, 1.25)
_LARGEST_CHANGE = 1.15
_FEW_TERMS, _MOST_TERMS, _LEAST_DRAWS, _HALF_CHI_SQUARE = 12, 100, 1000, 1.92
_LEAST_RANGE = 0.15  # within less, survival is well enough known wherever its limit comes from
_SURVIVAL, _NEARLY_ANYTHING = ("S", "phi"), 0.9  # the width of a 95% interval
_LEAST_FALL = 0.55  # two thirds of what the log likelihood loses at the ends of an 80% interval that the data make
_OPEN_ABOVE = (
    "The upper limit of {} comes from the prior, and so in part does the median: higher survival fits these data about "
    "as well. Rely on the lower limit"
)
_FLAT_WITHIN = (
    "The median of {} comes largely from the prior: the likelihood is nearly flat across its interval. Rely on the "
    "interval"
)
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
    """Of survival, where the likelihood does too little to hold its draws in."""
    alike: dict[float, list[int]] = {}
    for i in (i for i, key in enumerate(keys) if key.quantity in _SURVIVAL and len(theta) >= _LEAST_DRAWS):
        alike.setdefault(estimates[0, i], []).append(i)
    found: dict[str, list[Key]] = {_OPEN_ABOVE: [], _FLAT_WITHIN: []}
    for i, *others in (each for each in alike.values() if np.ptp(estimates[:, each[0]]) > _LEAST_RANGE):
        key = keys[i]._replace(index=None) if others else keys[i]
        if _is_open_above(maximum, estimates[:, i], theta):
            found[_OPEN_ABOVE].append(key)
        elif others and _is_flat_within(maximum, i, estimates[:, i], theta):
            found[_FLAT_WITHIN].append(key)
    return [
        f"{text.format(listed(named))}, or give a prior from other studies, and report a sensitivity analysis."
        for text, named in found.items()
        if named
    ]


def _is_open_above(maximum: Maximum, draws: np.ndarray, theta: np.ndarray) -> bool:
    """Whether the highest draws fit as well as any. With many terms no draw is near the maximum, so none can tell."""
    if theta.shape[1] > _FEW_TERMS:
        return False
    n, circuit = len(theta) // 200, maximum.problem.likelihood.objective.circuit
    heights = circuit.at_draws(np.vstack([maximum.optimum.theta, theta[np.argpartition(draws, -n)[-n:]]]))[:, 0]
    return bool(heights[1:].max() > heights[0] - _HALF_CHI_SQUARE)


def _is_flat_within(maximum: Maximum, position: int, draws: np.ndarray, theta: np.ndarray) -> bool:
    """Whether the profile likelihood falls too little towards the ends of a wide 80% interval."""
    ends, terms = np.argsort(draws)[[len(draws) // 10, -len(draws) // 10]], maximum.problem.likelihood.terms
    if len(terms) > _MOST_TERMS or any(term.is_random for term in terms) or not np.ptp(logit(draws[ends])) > 1:
        return False
    return maximum.optimum.value - sum(_profile(maximum, position, theta[end]) for end in ends) / 2 < _LEAST_FALL


def _profile(maximum: Maximum, position: int, theta: np.ndarray) -> float:
    """The highest log likelihood while the terms behind this estimate stay as they are."""
    problem, objective = maximum.problem, maximum.problem.likelihood.objective
    is_held = problem.derived.jacobian(theta, maximum.totals)[problem.reported][position] != 0
    if is_held.all():
        return float(objective.circuit(theta)[0])
    inputs = {j: variable() for j in np.flatnonzero(~is_held).tolist()}
    placing = Circuit(list(inputs.values()), [(inputs.get(j, constant(x)), 1) for j, x in enumerate(theta.tolist())])
    rest = Objective(placing.then(objective.circuit), objective.magnitude, [objective.terms[j] for j in inputs])
    return maximise(rest, theta[~is_held], maximum.nonnegative, pull=1e-3).value


def cut_off(with_priors: Sequence[tuple[Variable, np.ndarray]]) -> list[str]:
    """Of an N whose draws reach the end of a uniform prior, which no power of that prior would move."""
    return [
        f"The upper limit of {each.name} comes from the prior, which ends at {each.shape.upper:,.0f}: the data "
        "allow larger values. Rely on the lower limit, or justify that bound."
        for each, draws in with_priors
        if each.name.partition("[")[0] == "N"
        and is_precompiled(each.prior)
        and np.isfinite(end := each.shape.upper)
        and np.quantile(draws, 0.99) > end - (end - draws.min()) / 10
    ]


def _upper_limit(draws: np.ndarray, weights: np.ndarray) -> float:
    # Adding 10 keeps a step of one animal in a tiny population from counting as a change.
    return 10 + np.quantile(draws, 0.975, weights=weights, method="inverted_cdf")
