"""Newton's method with exact Hessians, for maxima that may lie on a boundary or at infinity.

SciPy's bounded optimisers use no Hessian and stop early on the long flat valleys that sparse tables have.
Newton's method walks down such a valley at a steady pace, and its Hessian then shows where the valley is.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from bayescr.common.parallel import stop_if_abandoned
from bayescr.common.progress import SILENT, Pulse
from bayescr.design.core.terms import Symmetry, Term
from bayescr.engine.circuit import Circuit

_LONGEST_STEP, _LEAST_CURVATURE = 3.0, 1e-12
_HALVINGS = np.split(np.arange(40), [1, 8, 16, 24, 32])  # several points cost little more than one
_MOST_BLOCKINGS = 8
_MOST_STEPS, _FEW_TERMS, _MANY_TERMS = 300, 30, 200
_RIDGES = (1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 0.01, 0.1, 1, 10)
_RANDOM_PRECISION = 2.0


@dataclass(frozen=True)
class Objective:
    """A log likelihood: a circuit with one output. ``magnitude`` is the size of its summands, for rounding error."""

    circuit: Circuit
    magnitude: float
    terms: Sequence[Term]
    has_hidden_states: bool = False
    symmetries: Sequence[Symmetry] = ()

    @classmethod
    def of(cls, circuit: Circuit, weights: np.ndarray, terms: Sequence[Term]) -> "Objective":
        return cls(circuit.combined(weights[None]), float(np.abs(weights).sum()), terms)

    def relabelled(self, theta: np.ndarray) -> np.ndarray:
        """The same point under the usual labels of the hidden states."""
        for symmetry in self.symmetries:
            theta = symmetry.usual(theta)
        return theta

    def pulls(self, precision: float) -> np.ndarray:
        """The precision of each term's normal penalty. Random effects always have one."""
        return precision + _RANDOM_PRECISION * np.array([term.is_random for term in self.terms])


@dataclass(frozen=True)
class Optimum:
    """``theta`` and ``at_zero`` are (terms,), and ``information`` is minus the Hessian there.

    ``rivals`` are the lower maxima that a search from several starts has found.
    """

    theta: np.ndarray
    value: float
    information: np.ndarray
    at_zero: np.ndarray  # positive terms that the data push below zero
    converged: bool
    tolerance: float
    rivals: Sequence["Optimum"] = ()

    def covariance_and_valleys(self) -> tuple[np.ndarray, np.ndarray]:
        """The covariance where there is information, and as columns the directions that have none."""
        free = ~self.at_zero
        curvatures, within = np.linalg.eigh(self.information[np.ix_(free, free)])
        directions = np.zeros((len(free), len(curvatures)))
        directions[free] = within
        flat = curvatures < max(1000 * self.tolerance, 1e-14 * curvatures.max(initial=0))
        return (directions[:, ~flat] / curvatures[~flat]) @ directions[:, ~flat].T, directions[:, flat]


def maximise(
    objective: Objective,
    start: np.ndarray,
    nonnegative: bool,
    pull: float = 0.0,
    pulse: Pulse = SILENT,
    centre: np.ndarray | None = None,
) -> Optimum:
    """``pull`` is the precision of a normal penalty about the centre, which by default is the start."""
    pulls, centre = objective.pulls(pull), start if centre is None else centre
    lower = np.array([0 if nonnegative and term.positive else -np.inf for term in objective.terms])

    def heights(points: np.ndarray) -> np.ndarray:
        return objective.circuit.at_draws(points)[:, 0] - (points - centre) ** 2 @ pulls / 2

    theta, converged = start, False
    far_down: Optimum | None = None  # the last point, if it was far down a valley
    for steps in range(_MOST_STEPS + 1):
        stop_if_abandoned()
        value, gradient, hessian = objective.circuit.derivatives(theta)
        value -= pulls @ (theta - centre) ** 2 / 2
        gradient, information = gradient - pulls * (theta - centre), np.diag(pulls) - hessian
        noise = 1e-15 * (objective.magnitude + abs(value))
        tolerance = 1e-4 if pull else max(1e-10, 20 * noise)
        step = _newton_step(gradient, information, theta - lower)
        gain, at_zero = gradient @ step, (theta - lower < 1e-9) & (gradient < -1e-6)
        pulse(f"Searching for the maximum: after {steps} steps, the log likelihood can rise by about {gain / 2:.2g}")
        if far_down and gain > 100 * far_down.tolerance:
            return far_down  # from here on rounding error outweighs the slope
        is_far_down = tolerance <= gain < 1e-6 and np.abs(step).max() > 0.5
        far_down = Optimum(theta, value, information, at_zero, True, gain / 50) if is_far_down else None
        is_polished, converged = converged, gain < tolerance
        # One last short step doubles the digits. A long one would only go further down a valley.
        if steps == _MOST_STEPS or (converged and (is_polished or pull or np.abs(step).max() > 1e-3)):
            break
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        batches = (np.maximum(theta + step * 0.5 ** halvings[:, None], lower) for halvings in _HALVINGS)
        high_enough = (x[heights(x) >= value + 1e-4 * (x - theta) @ gradient - 5 * noise] for x in batches)
        better = next((points[0] for points in high_enough if len(points)), None)
        if better is None:
            converged = gradient @ step < 1e-6
            break
        theta = better
    return Optimum(theta, value, information, at_zero, bool(converged), tolerance)


def _newton_step(gradient: np.ndarray, information: np.ndarray, room: np.ndarray) -> np.ndarray:
    """An uphill step. Terms about to cross zero go straight there (Bertsekas's projected Newton method)."""
    diagonal = np.maximum(np.abs(np.diag(information)), 1e-9)
    blocked = (gradient < 0) & (room <= np.minimum(1e-3, -gradient / diagonal))
    scale = np.sqrt(diagonal)

    def step_given(blocked: np.ndarray, slope: np.ndarray) -> np.ndarray:
        step, free = np.where(blocked, -room, 0.0), ~blocked
        scaled = information[np.ix_(free, free)] / np.outer(scale[free], scale[free])
        step[free] = _uphill(scaled, slope[free] / scale[free], scale[free]) / scale[free]
        return step

    step = step_given(blocked, gradient)
    # With many terms, each step would otherwise be cut short by the next few that reach zero.
    for _ in range(_MOST_BLOCKINGS if len(gradient) > _FEW_TERMS else 0):
        if not (crossing := ~blocked & (step < -room)).any():
            break
        blocked |= crossing
        within = step_given(blocked, gradient + information @ np.where(blocked, room, 0.0))
        if gradient @ within < 1e-4 * gradient @ step:
            break
        step = within
    return step


def _uphill(information: np.ndarray, gradient: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """information⁻¹ · gradient, both over ``scale``, with every curvature made positive.

    With many terms that is done by raising them all, since Cholesky's method is many times faster than eigenvectors.
    """
    root = _root(information, _LEAST_CURVATURE) if len(gradient) > _FEW_TERMS else None
    if root is None and len(gradient) > _MANY_TERMS:

        def with_ridge(ridge: float) -> tuple[np.ndarray, bool] | None:
            return _root(information, _LEAST_CURVATURE + ridge / scale**2)

        least = bisect_left(_RIDGES, True, key=lambda ridge: with_ridge(ridge) is not None)
        if least < len(_RIDGES):
            root = with_ridge(2 * _RIDGES[least])  # the least may have left a curvature of almost nothing
    if root is not None:
        return cho_solve(root, gradient, check_finite=False)
    curvatures, directions = np.linalg.eigh(information)
    return directions @ (directions.T @ gradient / np.maximum(np.abs(curvatures), _LEAST_CURVATURE))


def _root(information: np.ndarray, added: np.ndarray | float) -> tuple[np.ndarray, bool] | None:
    """Cholesky's factor once this is added to the diagonal, or None if a curvature is still not positive."""
    raised = information.copy()
    raised.flat[:: len(raised) + 1] += added
    try:
        # SciPy's has its own pool of threads, which would fight NumPy's for the cores.
        return np.linalg.cholesky(raised).T, False
    except np.linalg.LinAlgError:
        return None
