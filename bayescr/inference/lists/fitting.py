"""Newton's method for many loglinear models of one table at once.

With η(cell) the sum of the terms within the cell, and Z = Σ exp η over the cells with somebody in view,

    log L = Σ θ(term)·(people on all the term's lists) − n log Z,      unseen = n/Z.

The gradient and the Hessian need only the expected share of people on each set of lists. Darroch's term
for people who differ multiplies k²/2, for a cell of k lists. It is numbered as if it were one list more.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import log_ndtr

from bayescr.common.parallel import stop_if_abandoned
from bayescr.inference.lists.subsets import Terms, of_size, summed_over

MAIN_SD, INTERACTION_SD = 3.0, 1.0
_VALUES_AT_ONCE, _MOST_STEPS, _LONGEST_STEP = 400_000, 100, 2.0
_RIDGE = 1e-9  # keeps a direction without information solvable, and gives it a huge variance


@dataclass(frozen=True)
class Fits:
    """One entry a model.

    Attributes
    ----------
    log_value
        The log likelihood at its maximum; or, with priors, Laplace's approximation to the log marginal likelihood.
    log_odds, variance
        The log of the people unseen for each one seen, and its variance.
    """

    log_value: np.ndarray
    log_odds: np.ndarray
    variance: np.ndarray

    @classmethod
    def joined(cls, pieces: Sequence["Fits"]) -> "Fits":
        return cls(*(np.concatenate([getattr(piece, each.name) for piece in pieces]) for each in fields(cls)))


class ListTable:
    """``counts`` has the people in each cell, numbered by its set of lists."""

    def __init__(self, counts: np.ndarray) -> None:
        self.counts, self.n_seen, self.n_lists = counts, float(counts.sum()), len(counts).bit_length() - 1
        self.heterogeneity, sizes = len(counts), np.bitwise_count(np.arange(len(counts))).astype(float)
        self._mains, self._bend = of_size(self.n_lists, 1), sizes**2 / 2
        self.on_all = self._on_all(counts)

    def _on_all(self, cells: np.ndarray) -> np.ndarray:
        """The sum of each term's column, and then of its product with Darroch's."""
        return np.concatenate([summed_over(each, supersets=True) for each in (cells, cells * self._bend)], axis=-1)

    def batches(self, n_models: int) -> list[slice]:
        size = max(1, min(500, _VALUES_AT_ONCE // len(self.counts)))
        return [slice(start, start + size) for start in range(0, n_models, size)]

    def fit(self, models: Sequence[Terms], with_priors: bool) -> Fits:
        stop_if_abandoned()
        # Shorter models are filled up with the empty set, which is in every cell and so cancels.
        terms = np.zeros((len(models), self.n_lists + max(map(len, models))), int)
        for row, model in zip(terms, models, strict=True):
            row[: self.n_lists + len(model)] = [*self._mains, *model]
        sd = np.where(np.arange(terms.shape[1]) < self.n_lists, MAIN_SD, INTERACTION_SD)
        is_darrochs = terms == self.heterogeneity
        precision = np.where(terms == 0, 1.0, sd**-2.0 if with_priors else 0.0)
        theta = np.zeros(terms.shape)
        theta[:, : self.n_lists] = np.log(
            (self.on_all[self._mains] + 0.5) / (2 * self.n_seen - self.on_all[self._mains])
        )
        self._maximise(terms, theta, precision, tolerance=1e-4 if with_priors else 1e-8)

        log_z, shares, information = self._moments(terms, theta, precision)
        log_value = self._height(terms, theta, precision, log_z)
        if with_priors:
            log_value += (np.log(precision).sum(axis=1) - np.linalg.slogdet(information)[1]) / 2
        fits = Fits(log_value, -log_z, (shares * _solved(information, shares)).sum(axis=1))
        return _kept_positive(fits, theta, shares, information, is_darrochs) if is_darrochs.any() else fits

    def _maximise(self, terms: np.ndarray, theta: np.ndarray, precision: np.ndarray, tolerance: float) -> None:
        """Moves theta (models, terms). A term whose lists share nobody sinks until it no longer matters."""
        active = np.arange(len(terms))
        for _ in range(_MOST_STEPS):
            own, now, pull = terms[active], theta[active], precision[active]
            log_z, shares, information = self._moments(own, now, pull)
            gradient = np.where(own > 0, self.on_all[own] - self.n_seen * shares, 0) - pull * now
            step = _solved(information, gradient)
            gain = (gradient * step).sum(axis=1)
            step *= (_LONGEST_STEP / np.maximum(np.abs(step).max(axis=1), _LONGEST_STEP))[:, None]
            height, doubtful = self._height(own, now, pull, log_z), np.flatnonzero(gain > 0.5)
            while len(doubtful):
                tried = own[doubtful], now[doubtful] + step[doubtful]
                is_lower = self._height(*tried, pull[doubtful], self._cells(*tried)[0]) < height[doubtful]
                doubtful = doubtful[is_lower & (np.abs(step[doubtful]).max(axis=1) > 1e-6)]
                step[doubtful] /= 2
            theta[active] += step
            active = active[gain > tolerance + 1e-15 * self.n_seen]
            if not len(active):
                return

    def _cells(self, terms: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log Z (models,), and each cell's share of the people seen (models, cells)."""
        own = np.zeros((len(terms), len(self.counts) + 1))
        np.put_along_axis(own, terms, theta, axis=1)
        eta = summed_over(own[:, :-1], supersets=False) + own[:, -1:] * self._bend
        eta[:, 0] = -np.inf
        peak = eta.max(axis=1, keepdims=True)
        weights = np.exp(eta - peak)
        z = weights.sum(axis=1, keepdims=True)
        return (peak + np.log(z))[:, 0], weights / z

    def _moments(
        self, terms: np.ndarray, theta: np.ndarray, precision: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """log Z, the share expected on each term's lists (models, terms), and the information matrices."""
        log_z, cells = self._cells(terms, theta)
        on_all, rows = self._on_all(cells), np.arange(len(terms))
        shares = on_all[rows[:, None], terms]
        on_both = on_all[rows[:, None, None], terms[:, :, None] | terms[:, None, :]]
        model, place = np.nonzero(terms == self.heterogeneity)
        on_both[model, place, place] = cells[model] @ self._bend**2
        information = self.n_seen * (on_both - shares[:, :, None] * shares[:, None, :])
        diagonal = np.arange(terms.shape[1])
        information[:, diagonal, diagonal] += precision + _RIDGE * max(1, self.n_seen / 1e4)
        return log_z, np.where(terms > 0, shares, 0), information

    def _height(self, terms: np.ndarray, theta: np.ndarray, precision: np.ndarray, log_z: np.ndarray) -> np.ndarray:
        return (theta * (self.on_all[terms] - precision * theta / 2)).sum(axis=1) - self.n_seen * log_z


def _kept_positive(
    fits: Fits, theta: np.ndarray, shares: np.ndarray, information: np.ndarray, is_darrochs: np.ndarray
) -> Fits:
    """Darroch's term has a half-normal prior, so the normal approximation is cut at zero, and its moments are taken."""
    has_term, covariances = is_darrochs.any(axis=1), _solved(information, is_darrochs.astype(float))
    sd = np.sqrt(np.where(has_term, (covariances * is_darrochs).sum(axis=1), 1))
    z, slope = (theta * is_darrochs).sum(axis=1) / sd, -(shares * covariances).sum(axis=1) / sd
    ratio = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    return Fits(
        fits.log_value + np.log(2) + log_ndtr(z),
        fits.log_odds + slope * ratio,
        fits.variance - slope**2 * ratio * (ratio + z),
    )


def _solved(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrices, vectors[:, :, None])[:, :, 0]
