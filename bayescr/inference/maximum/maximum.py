"""The estimates at a maximum of the likelihood: their variances, and which of them the data leave open."""

from itertools import combinations

import numpy as np
from scipy.special import ndtri

from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.common.progress import SILENT, Pulse
from bayescr.common.quantities import Scale, quantity_of
from bayescr.design.core.design import FIXED
from bayescr.design.core.parts import Link
from bayescr.inference.likelihood.cells import Batch
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.log_probabilities import HistoryLogProbabilities
from bayescr.inference.likelihood.optimise import Objective, Optimum
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import best, from_guide, guided
from bayescr.inference.likelihood.table_fit import TableFit, lack_of_fit
from bayescr.inference.maximum import intervals

INFINITE, UNDETERMINED, BOUNDARY, OUT_OF_RANGE = (
    "at infinity",
    "not determined",
    "on a boundary",
    "out of range",
)
NEAR_BOUNDARY = 1e-3


class Maximum:
    """Arrays with one entry for each of ``problem.keys``.

    The search begins at ``start``, unless that ``is_found`` already, as in a saved fit.

    Attributes
    ----------
    optimum, estimated
        The maximum for the data, and the one behind the estimates. They differ under a bias correction.
    status
        Empty for an ordinary estimate; otherwise why it is not one.
    floor
        The least that a count can be: the animals known to be there.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        problem: Problem,
        start: Optimum | None = None,
        *,
        is_found: bool = False,
        bias_correct: bool = False,
        c_hat: float = 1.0,
        pulse: Pulse = SILENT,
    ) -> None:
        likelihood, derived, shown = problem.likelihood, problem.derived, problem.reported
        self.problem, self.nonnegative, self.bias_correct = problem, problem.design.constrained, bias_correct
        start = start or guided(likelihood.objective, self.nonnegative, pulse)
        self.optimum = estimated = (
            start if is_found else from_guide(likelihood.objective, start, self.nonnegative, pulse)
        )
        pulse("Working out the estimates")
        self.n_parameters = problem.rank - int(self.optimum.at_zero.sum())
        self.table = TableFit.of(likelihood, self.optimum.theta, self.n_parameters)
        totals = likelihood.seen
        if bias_correct:
            corrected, added = _with_pseudo_counts(likelihood)
            estimated, totals = best(corrected, self.nonnegative), totals + added
        self.estimated = estimated
        covariance, self.valleys = estimated.covariance_and_valleys()
        self.c_hat, self.covariance, self.totals = c_hat, c_hat * covariance, totals
        self.estimate = derived.values(estimated.theta, totals)[shown]
        jacobian = derived.jacobian(estimated.theta, totals)[shown]
        variance = ((jacobian @ self.covariance) * jacobian).sum(axis=1)
        self.sd = np.sqrt(np.maximum(variance + c_hat * derived.other_variance(estimated.theta, totals)[shown], 0))
        self.floor = np.array([problem.design.known.get(key, 0) for key in problem.keys])
        scales = np.array([quantity_of(key.quantity, problem.design.quantities).scale for key in problem.keys], object)
        self.is_probability, self.is_count = scales == Scale.PROBABILITY, scales == Scale.COUNT
        self.is_positive = scales == Scale.POSITIVE
        self.is_fixed = np.array([problem.design.flags.get(key) == FIXED for key in problem.keys], bool)
        self.status = np.where(self.is_fixed, "", self._status(jacobian))
        self.estimate[np.isin(self.status, [INFINITE, UNDETERMINED])] = np.nan
        self.sd[np.isin(self.status, [INFINITE, UNDETERMINED, BOUNDARY])] = np.nan
        at_edge = (self.status == BOUNDARY) & (self.is_probability | self.is_count | self.is_positive)
        self.estimate[at_edge] = np.round(self.estimate[at_edge]) + 0.0

    def _status(self, jacobian: np.ndarray) -> np.ndarray:
        value, seen = self.estimate, self.problem.likelihood.seen.sum()
        is_coefficient = ~(self.is_probability | self.is_count | self.is_positive)
        # A coefficient is in the user's units, so only its direction can be judged.
        size = np.where(is_coefficient, np.linalg.norm(jacobian, axis=1), np.maximum(np.abs(value), 1))
        slides = ~(np.linalg.norm(jacobian @ self.valleys, axis=1) <= 1e-4 * size) | ~np.isfinite(value)
        if not self.estimated.converged:  # it is still creeping along a curved valley
            slides |= self.is_count & (value > seen) & (self.sd > 10 * value)
        huge = np.abs(value) > np.where(is_coefficient, 10 * size, np.where(self.is_count, 1e4 * seen, 1e4))
        free = np.linalg.norm(jacobian[:, ~self.estimated.at_zero], axis=1)
        room = np.where(self.is_probability, np.minimum(np.abs(value), np.abs(1 - value)), np.abs(value - self.floor))
        # What still shrinks along a valley is on its way to a boundary. A rate for a short time is merely small.
        shrinks = np.linalg.norm(jacobian @ self.valleys, axis=1) > 0.01 * room
        is_resolved = ~shrinks & ~self.is_count & (room > 1e-12) & (self.sd > 0) & (self.sd < room)
        at_edge = np.where(
            is_coefficient,
            (free <= 1e-9 * size) & (size > 0),
            (room < np.where(self.is_count, 1e-4, 1e-6)) & ~is_resolved,
        )
        at_edge |= self.is_probability & (room < NEAR_BOUNDARY) & shrinks
        vanishes = self.is_positive & (value < NEAR_BOUNDARY) & shrinks
        outside = ~is_coefficient & ((value < self.floor) | (self.is_probability & (value > 1)))
        conditions = [slides & huge, slides & ~vanishes, at_edge | vanishes, outside]
        return np.select(conditions, [INFINITE, UNDETERMINED, BOUNDARY, OUT_OF_RANGE], "")

    def lack_of_fit(self) -> list[str]:
        if not self.optimum.converged or self.c_hat > 1:
            return []
        return lack_of_fit(self.problem.likelihood, self.optimum.theta, self.table, bool(self.optimum.at_zero.any()))

    def having(self, *statuses: str) -> list[Key]:
        """The estimates, other than coefficients, with one of these statuses."""
        pairs = zip(self.problem.keys, self.status, strict=True)
        return [key for key, status in pairs if status in statuses and key.quantity != "coefficient"]

    def interval(self, level: float) -> np.ndarray:
        """The lower limits and the upper limits."""
        z = ndtri((1 + level) / 2) * np.array([-1, 1])
        return np.reshape([self.limits(i, z) for i in range(len(self.estimate))], (-1, 2)).T

    @np.errstate(all="ignore")
    def limits(self, position: int, z: np.ndarray) -> np.ndarray:
        """One estimate's limits at these normal deviates."""
        value, sd = self.estimate[position], self.sd[position]
        link = self.problem.design.links.get(self.problem.keys[position], Link("logit"))
        if self.is_fixed[position]:
            return value + 0 * z
        if self.is_probability[position]:
            return intervals.of_probability(value, sd, z, link)
        if self.is_positive[position] or (self.is_count[position] and link.kind != "identity"):
            return intervals.log_normal(value, sd, z, self.floor[position])
        return value + z * sd


def _with_pseudo_counts(likelihood: Likelihood) -> tuple[Objective, float]:
    """The likelihood with the bias correction's additions to the histories of one and two captures, and their sum."""
    design = likelihood.design
    if design.bias_correction is None:
        raise InputError(
            f"No bias correction is known for {design.name} with these data. There is one for Mt, and for Mth with "
            "Chao's or Darroch's heterogeneity, without interactions, groups or losses on capture."
        )
    if design.exclude:
        raise InputError("The bias correction is for the whole table. Drop it, or exclude no histories.")
    (cells,), singles = likelihood.cells, np.eye(design.study.n_occasions, dtype=np.uint8)
    added = np.array([*singles, *(first + second for first, second in combinations(singles, 2))])
    counts = np.array(design.bias_correction)[added.sum(axis=1) - 1]
    histories = np.concatenate([cells.histories, added])
    scores = HistoryLogProbabilities(design, [Batch(cells.part, histories, np.zeros(len(histories), int), False)])
    weights = scores.weights([np.concatenate([cells.count, counts])])
    return Objective.of(scores.circuit, weights, likelihood.terms), counts.sum()
