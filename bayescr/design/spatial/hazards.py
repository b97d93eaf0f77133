"""The hazard of detection, from a table of a few distances.

Cubic interpolation is linear in the table, so the hazard summed over any detectors is a fixed matrix times it.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from bayescr.common.survey import Cells, Grid
from bayescr.design.spatial.shapes import Shape
from bayescr.engine.expression import Expr, constant, exp, gathered, log, log1mexp, logsumexp, selection

_STEP, _REACH = 0.07, 14  # between knots, in log(1 + d/σ); and the distance of the last, in the widest σ
_FLOOR = 1e-6  # under a chance of detection, where only its ratio to the hazard matters
_PAIRS_AT_ONCE = 1_000_000


class Exposure(NamedTuple):
    """The effort that an animal meets at some detectors, in each case of detection."""

    xy: np.ndarray
    case: np.ndarray
    effort: np.ndarray

    @classmethod
    def of(cls, xy: np.ndarray, detector: np.ndarray, case: np.ndarray, effort: np.ndarray) -> "Exposure":
        detector, case, effort = (each.ravel() for each in np.broadcast_arrays(detector, case, effort))
        pairs, same = np.unique(case * len(xy) + detector, return_inverse=True)
        summed = np.bincount(same, effort, len(pairs))
        case, detector = np.divmod(pairs[summed != 0], len(xy))
        return cls(xy[detector], case, summed[summed != 0])

    @property
    def key(self) -> Hashable:
        return tuple(each.tobytes() for each in self)


class HazardTable:
    """``log_peak`` and ``rate`` have a stratum for each case: log f(d) is −rate·d^power.

    Attributes
    ----------
    hazard
        For each case in turn, at each knot.
    """

    def __init__(self, shape: Shape, grid: Grid, log_peak: Expr, rate: Expr, n_cases: int) -> None:
        self.shape, self.log_peak, self.rate, self.n_cases = shape, log_peak, rate, n_cases
        self._unit, self.reach = grid.narrowest / shape.width, _REACH * grid.widest
        self.n_knots = int(np.log1p(self.reach / self._unit) / _STEP) + 3
        self._powers = (self._unit * np.expm1(_STEP * np.arange(self.n_knots))) ** shape.power
        self.width, self.hazard = n_cases * self.n_knots, self._of_curve(self._log_curve(np.arange(n_cases)))

    def _log_curve(self, cases: np.ndarray) -> Expr:
        own, powers = cases.repeat(self.n_knots), np.tile(self._powers, len(cases))
        matrix = sparse.hstack([selection(own, self.n_cases), selection(own, self.n_cases, -powers)])
        return gathered([(self.log_peak, self.n_cases), (self.rate, self.n_cases)], matrix)

    def _of_curve(self, log_curve: Expr) -> Expr:
        return exp(log_curve) if self.shape.is_hazard else -log1mexp(log_curve)

    def remainders(self, cases: np.ndarray, efforts: np.ndarray | None) -> Expr:
        """For each of these cases, at each knot: a detection's log weight, less log(effort × curve). It is smooth.

        ``efforts`` are for detectors that record only whether an animal came.
        """
        log_curve = logsumexp([self._log_curve(cases) + np.log1p(-2 * _FLOOR), constant(np.log(_FLOOR))])
        if efforts is None:
            return log(self._of_curve(log_curve)) - log_curve
        efforts = efforts.repeat(self.n_knots)
        expected = self._of_curve(log_curve) * efforts
        return expected + log1mexp(-expected) - log_curve - np.log(efforts)

    def interpolation(self, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(…, 4): the knots about each distance, and their weights."""
        place = np.log1p(np.minimum(distances, self.reach) / self._unit) / _STEP
        first = np.clip(place.astype(np.intp) - 1, 0, self.n_knots - 4)
        a = place - first
        b, c, d = a - 1, a - 2, a - 3
        ab, cd = a * b, c * d
        return first[..., None] + np.arange(4), np.stack([b * cd / -6, a * cd / 2, ab * d / -2, ab * c / 6], axis=-1)

    def summing(self, exposure: Exposure, places: np.ndarray) -> sparse.csr_array:
        """(places, table): the matrix that gives the hazard of an animal with its centre at each."""
        cases, case = np.unique(exposure.case, return_inverse=True)
        blocks, width = [], max(len(cases), 1) * self.n_knots
        step = max(1, _PAIRS_AT_ONCE // max(len(case), width))
        for block in (places[start : start + step] for start in range(0, len(places), step)):
            distances = cdist(block, exposure.xy)
            row, detector = np.nonzero(distances < self.reach)
            knots, weights = self.interpolation(distances[row, detector])
            knots += (row * width + case[detector] * self.n_knots)[:, None]
            weights *= exposure.effort[detector, None]
            blocks.append(
                sparse.csr_array(np.bincount(knots.ravel(), weights.ravel(), len(block) * width).reshape(-1, width))
            )
        matrix = sparse.vstack(blocks, format="csr")
        columns = (cases[:, None] * self.n_knots + np.arange(self.n_knots)).ravel()[matrix.indices]
        return sparse.csr_array((matrix.data, columns, matrix.indptr), (len(places), self.width))


class Hazards:
    """The summed hazards that the likelihood needs, each worked out once. They are asked for first, and then made."""

    def __init__(self, table: HazardTable) -> None:
        self._table, self._wanted = table, dict[Hashable, tuple[Cells, Exposure, np.ndarray]]()
        self._places: dict[Hashable, np.ndarray] = {}
        self.width = 0

    def ask(self, cells: Cells, exposure: Exposure, which: np.ndarray | slice) -> Hashable:
        if (key := (id(cells), exposure.key)) not in self._wanted:
            self._wanted[key] = cells, exposure, np.zeros(len(cells.xy), bool)
        self._wanted[key][2][which] = True
        return key

    def made(self) -> Expr:
        blocks = []
        for key, (cells, exposure, is_wanted) in self._wanted.items():
            self._places[key], self.width = self.width + np.cumsum(is_wanted) - 1, self.width + int(is_wanted.sum())
            blocks.append(self._table.summing(exposure, cells.xy[is_wanted]))
        return gathered([(self._table.hazard, self._table.width)], sparse.vstack(blocks, format="csr"))

    def places(self, key: Hashable, which: np.ndarray | slice) -> np.ndarray:
        """The strata of what `made` gave."""
        return self._places[key][which]
