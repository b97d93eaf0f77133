"""Counts of marked and unmarked animals, as histories that have those counts."""

import numpy as np
from scipy.special import gammaln, xlogy

from bayescr.common.errors import InputError
from bayescr.data.histories import Histories
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.occasion_table import ByRow
from bayescr.data.records import Data
from bayescr.data.statistics import Tallies
from bayescr.design.core.study import Saturated, Study

_MOST_ANIMALS = 10**9 - 1  # NumPy's limit for drawing without replacement


class CountStudy(Study):
    """Under the models that take counts, every set of histories with these counts has the same likelihood.

    These are drawn from all such sets, so they also serve to leave out one animal.
    """

    data: MarkCounts
    is_imputed = True

    @classmethod
    def of(cls, data: MarkCounts) -> "CountStudy":
        if data.n_seen > _MOST_ANIMALS:
            raise InputError(f"Counts of marked animals are limited to {_MOST_ANIMALS:,} in all. Check the units.")
        rng, s = np.random.default_rng(0), data.n_occasions
        matrix, frequency, lost = np.zeros((0, s), np.uint8), np.zeros(0, np.int64), np.zeros(0, bool)
        for i in range(s):
            again = (
                rng.multivariate_hypergeometric(frequency * ~lost, data.recaptured[i]) if len(frequency) else frequency
            )
            now = np.vstack([matrix, np.zeros((1, s), np.uint8)])
            now[:, i] = 1
            caught = np.append(again, data.caught[i] - data.recaptured[i])
            removed = rng.multivariate_hypergeometric(caught, data.caught[i] - data.released[i])
            matrix, frequency = (
                np.vstack([matrix, now, now]),
                np.concatenate([frequency - again, caught - removed, removed]),
            )
            lost = np.concatenate([lost, np.zeros(len(now), bool), np.ones(len(now), bool)])
            matrix, lost, frequency = matrix[frequency > 0], lost[frequency > 0], frequency[frequency > 0]
        return cls.standing_for(data, Histories(matrix, frequency, lost, occasion_covariates=ByRow(data.covariates)))

    @property
    def saturated(self) -> Saturated:
        """The unmarked are Poisson, and the recaptures are binomial among the marks at large."""
        table = self.data.describe().occasions
        assert table is not None
        new, again, marks = (table[name].to_numpy(float) for name in "umM")
        constant = (gammaln(marks + 1) - gammaln(again + 1) - gammaln(marks - again + 1) - gammaln(new + 1)).sum()
        share = again / np.maximum(marks, 1)
        highest = (xlogy(new, new) - new + xlogy(again, share) + xlogy(marks - again, 1 - share)).sum()
        return Saturated(float(constant), float(constant + highest), len(new) + int((marks > 0).sum()))

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        tallies = Tallies.of(matrix, frequency, lost)
        return MarkCounts(tallies.n, tallies.m, tallies.R, covariates=self.data.covariates)
