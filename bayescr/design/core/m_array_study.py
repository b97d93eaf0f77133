"""An m-array as histories: each release is an animal that is followed up to its next capture."""

import numpy as np
from scipy.special import xlogy

from bayescr.data.histories import Histories
from bayescr.data.m_array import MArray
from bayescr.data.occasion_table import ByRow
from bayescr.data.records import Data
from bayescr.data.statistics import Tallies
from bayescr.design.core.study import Saturated, Study


class MArrayStudy(Study):
    data: MArray
    is_imputed = True

    @classmethod
    def of(cls, data: MArray) -> "MArrayStudy":
        one = np.eye(data.n_occasions, dtype=np.uint8)
        start, end = np.nonzero(data.recaptured)
        never = data.released - data.recaptured.sum(axis=1)
        histories = Histories(
            np.vstack([one[start] + one[end + 1], one[:-1]]),
            np.concatenate([data.recaptured[start, end], never]),
            lost=np.arange(len(start) + len(never)) < len(start),
            intervals=data.intervals,
            occasion_covariates=ByRow(data.occasion_covariates),
        )
        return cls.standing_for(data, histories)

    @property
    def saturated(self) -> Saturated:
        """Each row is multinomial."""
        released, recaptured = self.data.released, self.data.recaptured
        cells = np.column_stack([recaptured, released - recaptured.sum(axis=1)])
        highest = xlogy(cells, cells / np.maximum(released, 1)[:, None]).sum()
        return Saturated(0.0, float(highest), int(np.arange(len(released), 0, -1) @ (released > 0)))

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        tallies = Tallies.of(matrix, frequency, lost)
        return self.data.replace(released=tallies.R[:-1], recaptured=tallies.m_array[:-1, 1:])
