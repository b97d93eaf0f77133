"""Where searches for the maximum begin. With a hidden state the likelihood can have several, so there are several."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from bayescr.common.parallel import stop_if_abandoned
from bayescr.common.progress import SILENT, Pulse
from bayescr.design.core.terms import Term
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import variable
from bayescr.inference.likelihood.optimise import Objective, Optimum, maximise

_GUIDE_PRECISION, _FAINT_PRECISION, _MANY_TIMES = 0.1, 0.002, 30
_SADDLE = 0.01  # the upward curvature that shows one
_FLAT = 1.0  # a curvature
_SPREAD = 1.5  # of random starts, on the logit scale
_FEWEST_STARTS, _USUAL_STARTS, _MOST_CLIMBING_STEPS = 2, 8, 200
_BUDGET = 400_000  # starts times the size of the circuit, which is about a second


def guided(objective: Objective, nonnegative: bool, pulse: Pulse = SILENT) -> Optimum:
    """The maximum under a weak pull towards the starting values. It is always finite, so a safe place to begin.

    Of several, it is the one that leads to the highest maximum, and the others are its rivals. So is any maximum on a
    boundary that the pull hides, which may be higher still.
    """
    starts = [_with_steady_rates(objective, start, nonnegative) for start in _starts(objective.terms)]
    guides = [maximise(objective, start, nonnegative, _GUIDE_PRECISION, pulse) for start in starts]
    hidden: list[np.ndarray] = []
    if objective.has_hidden_states and len(guides) == 1:
        peaks, hidden = _other_peaks(objective, starts[0], guides[0], pulse)
        for peak in peaks:
            guides.append(maximise(objective, peak, nonnegative, _GUIDE_PRECISION, pulse, centre=starts[0]))
    if objective.symmetries:
        guides = [
            maximise(objective, objective.relabelled(each.theta), nonnegative, _GUIDE_PRECISION) for each in guides
        ]
    highest, others = 0, []
    if len(guides) > 1:
        others = [maximise(objective, each.theta, nonnegative, pulse=pulse) for each in guides]
        del others[highest := _highest(others)]
    others += [maximise(objective, each, nonnegative, pulse=pulse) for each in hidden]
    # A search that starts with two hidden states alike can stop on the saddle between the peaks.
    return replace(guides[highest], rivals=[x for x in others if np.linalg.eigvalsh(x.information)[0] > -_SADDLE])


def from_guide(objective: Objective, guide: Optimum, nonnegative: bool, pulse: Pulse = SILENT) -> Optimum:
    """The highest of the maximum above a guide and the guide's rivals, with the rest as its own rivals."""
    maxima = [maximise(objective, guide.theta, nonnegative, pulse=pulse), *guide.rivals]
    highest = _highest(maxima)
    return replace(maxima[highest], rivals=maxima[:highest] + maxima[highest + 1 :])


def _highest(maxima: Sequence[Optimum]) -> int:
    """The first of those that differ only by rounding."""
    heights = np.nan_to_num([each.value for each in maxima], nan=-np.inf)
    return int(np.argmax(heights >= heights.max() - 1e-5))


def _other_peaks(
    objective: Objective, centre: np.ndarray, first: Optimum, pulse: Pulse
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Those that climbs from random starts reach under the guide's pull, and those that only a faint pull allows."""
    affordable = _BUDGET // objective.circuit.cost
    # Where hidden states start out alike, the first search ends on a saddle between the peaks.
    curvatures, directions = np.linalg.eigh(first.information)
    peaks, information = [objective.relabelled(first.theta)], (directions * np.abs(curvatures)) @ directions.T
    n_starts = _USUAL_STARTS if objective.symmetries else int(np.clip(affordable, _FEWEST_STARTS, _USUAL_STARTS))
    # Other peaks are likeliest where the data say next to nothing about some rate.
    is_flat = curvatures[0] < _FLAT
    n_first = int(np.clip(affordable, n_starts, 3 * n_starts)) if is_flat else n_starts
    for tried, start in enumerate(_random_starts(objective.terms, centre)):
        if tried >= (n_first if len(peaks) == 1 else 3 * n_starts):  # once there is one, there may be more
            break
        pulse(f"Searching for other maxima, from start {tried + 1}")
        peaks += _climbed(objective, start, centre, _GUIDE_PRECISION, information, peaks)
    n_pulled = len(peaks)
    for start in islice(_random_starts(objective.terms, centre), min(affordable, _USUAL_STARTS) if is_flat else 0):
        pulse("Searching for other maxima, on the boundaries")
        peaks += _climbed(objective, start, centre, _FAINT_PRECISION, information, peaks)
    return peaks[1:n_pulled], peaks[n_pulled:]


def _random_starts(terms: Sequence[Term], centre: np.ndarray) -> Iterator[np.ndarray]:
    """In opposite pairs. A rate's terms for all times move together."""
    kinds = _kinds(terms)
    rng, is_moved = np.random.default_rng(0), [not (term.is_random or term.positive) for term in terms]
    while True:
        shifts = dict(zip(kinds, rng.normal(0, _SPREAD, len(kinds)), strict=True))
        shift = np.array([shifts[kind] for kind in kinds]) * is_moved
        yield from (centre + shift, centre - shift)


def _climbed(
    objective: Objective,
    start: np.ndarray,
    centre: np.ndarray,
    precision: float,
    information: np.ndarray,
    known: list[np.ndarray],
) -> list[np.ndarray]:
    """The peak above a start, or none if it is a known one. Most are, so this spares the Hessians and stops early."""
    from scipy.optimize import minimize

    pulls, scale = objective.pulls(precision), np.sqrt(np.maximum(np.diag(information), _GUIDE_PRECISION))
    gradient_at = objective.circuit.gradient_for(_MOST_CLIMBING_STEPS)

    def depth(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        stop_if_abandoned()
        value, gradient = gradient_at(theta := scaled / scale)
        if not np.isfinite(value + gradient.sum()):
            return 1e300, np.zeros(len(theta))
        return pulls @ (theta - centre) ** 2 / 2 - value, (pulls * (theta - centre) - gradient) / scale

    def is_known(scaled: np.ndarray) -> bool:
        """Within one standard error of it."""
        return any((gap := objective.relabelled(scaled / scale) - peak) @ information @ gap < 1 for peak in known)

    def stop_if_known(intermediate_result: Any) -> None:
        if is_known(intermediate_result.x):
            raise StopIteration

    options = {"maxiter": _MOST_CLIMBING_STEPS, "maxcor": 30, "ftol": 1e-11, "gtol": 1e-3}
    found = minimize(depth, start * scale, jac=True, method="L-BFGS-B", callback=stop_if_known, options=options)
    return [] if is_known(found.x) or found.fun == 1e300 else [objective.relabelled(found.x / scale)]


def _kinds(terms: Sequence[Term]) -> list[Any]:
    """Equal for the terms that differ only in their time."""
    return [(term.kind, term.group) if isinstance(term.label, int) else term.name for term in terms]


def _starts(terms: Sequence[Term]) -> np.ndarray:
    """(searches, terms)"""
    searches = 1 + max((len(term.other_starts) for term in terms), default=0)
    starts = np.tile(np.array([term.start for term in terms], float), (searches, 1))
    for column, term in enumerate(terms):
        starts[1 : 1 + len(term.other_starts), column] = term.other_starts
    return starts


def _with_steady_rates(objective: Objective, start: np.ndarray, nonnegative: bool) -> np.ndarray:
    """For a long study, the maximum at which each kind of term is the same at all times. It saves many dear steps."""
    terms = objective.terms
    if _most_times(terms) < _MANY_TIMES:
        return start
    kinds = _kinds(terms)
    first_of = {kind: kinds.index(kind) for kind in dict.fromkeys(kinds)}
    inputs, chosen = {kind: variable() for kind in first_of}, list(first_of.values())
    tied = Circuit(list(inputs.values()), [(inputs[kind], 1) for kind in kinds]).then(objective.circuit)
    steady = Objective(tied, objective.magnitude, [terms[i] for i in chosen])
    found = dict(zip(inputs, maximise(steady, start[chosen], nonnegative, _GUIDE_PRECISION).theta, strict=True))
    return np.array([found[kind] for kind in kinds])


def _most_times(terms: Sequence[Term]) -> int:
    times = Counter((term.kind, term.group) for term in terms if isinstance(term.label, int))
    return max(times.values(), default=0)


def arbitrary_point(objective: Objective) -> np.ndarray:
    """Plausible parameters that are in no way special.

    Over a long study the usual starting values compound until one end of it has no animals, which would look like a
    lack of information. So the point is then near the steady rates that fit the data.
    """
    terms, times = objective.terms, _most_times(objective.terms)
    centre, is_positive = _starts(terms)[0], np.array([term.positive for term in terms], bool)
    wobble = np.random.default_rng(0).uniform(-0.4, 0.4, len(terms))
    if times >= _MANY_TIMES:
        steady = _with_steady_rates(objective, centre, nonnegative=True)
        centre = np.where(is_positive, np.maximum(steady, np.minimum(centre, 0.1 / times)), steady)
        wobble *= np.sqrt(_MANY_TIMES / times)
    return centre + np.where(is_positive, centre, 1) * wobble


def best(objective: Objective, nonnegative: bool) -> Optimum:
    return from_guide(objective, guided(objective, nonnegative), nonnegative)
