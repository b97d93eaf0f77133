"""How much each row of a formula's table counts in a mean or a standard deviation.

The table has each distinct value of a measurement once, however many animals have it.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

ANIMALS, STRATUM = "(animals)", "(stratum)"
"""Columns of the table: the animals that a row stands for, and one of their rows in the study."""

_MOST_ROWS = 1_000_000


@dataclass(frozen=True)
class Weighting:
    """``of_animals`` are the formula's covariates of the animals, and ``changing`` those that change with time."""

    frame: pd.DataFrame
    of_animals: Sequence[str] = ()
    changing: Collection[str] = ()

    def without(self, rows: np.ndarray) -> "Weighting":
        """Less these rows, and any levels that only they have."""
        frame = self.frame[~rows].reset_index(drop=True)
        factors = {name: frame[name].cat.remove_unused_categories() for name in frame.select_dtypes("category")}
        return Weighting(frame.assign(**factors), self.of_animals, self.changing)

    @cached_property
    def _measured(self) -> set[str]:
        """A number with two values is a factor in all but name."""
        numbers = [name for name in self.of_animals if pd.api.types.is_numeric_dtype(self.frame[name])]
        return {name for name in numbers if self.frame[name].nunique() > 2}

    @cached_property
    def _animals(self) -> pd.Series:
        return self.frame[ANIMALS].clip(lower=1e-6)  # so that no column is without spread

    @cached_property
    def _levels_alike(self) -> pd.Series:
        levels = [self.frame[name] for name in ("time", *self.of_animals) if name not in self._measured]
        return self._animals / self._animals.groupby(levels, observed=True).transform("sum")

    def weights(self, variables: Collection[str]) -> np.ndarray:
        """For a column of these variables, with a mean of 1. Measurements count by animal, and levels count alike."""
        if not self._measured:
            return np.ones(len(self.frame))
        weights = (self._animals if self._measured & set(variables) else self._levels_alike).to_numpy(float)
        return weights / weights.mean()

    def sample(self, names: Sequence[str]) -> pd.DataFrame:
        """One row an animal for covariates of the animals, one a time for those of the occasions, or one for both."""
        rows = self.frame
        if not set(names) & set(self.of_animals):
            return rows.drop_duplicates([name for name in ("time", *names) if name in rows])
        if set(names) <= set(self.of_animals):
            rows = rows.drop_duplicates([STRATUM, "time"] if set(names) & set(self.changing) else [STRATUM])
        animals = rows[ANIMALS].to_numpy(float)
        # Every row stays, so that a spline reaches all the values.
        copies = np.maximum(np.round(animals * min(1, _MOST_ROWS / animals.sum())), animals > 0).astype(int)
        return rows[list(names)].iloc[np.repeat(np.arange(len(rows)), copies)].reset_index(drop=True)
