"""A posterior fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayescr.designs.design import Key
from bayescr.designs.model import Model
from bayescr.designs.study import Data
from bayescr.inference.convergence import Convergence
from bayescr.inference.layout import estimate_blocks, term_blocks
from bayescr.inference.nuts import Settings
from bayescr.inference.problem import Problem
from bayescr.inference.result import Result, keyed

if TYPE_CHECKING:
    import xarray as xr


@dataclass(eq=False, repr=False)
class Fit(Result):
    """A posterior fit, as `Model.fit` returns it.

    Attributes
    ----------
    idata
        The ArviZ DataTree. Its posterior holds N, phi, B and p with labelled dimensions, the coefficients,
        and the terms that were sampled.
    """

    model: Model
    data: Data
    idata: xr.DataTree
    excluded: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _settings: Settings
    _keys: list[Key]
    _time_unit: str
    _withheld: dict[Key, str]
    _convergence: Convergence  # for the keys, then for the variables that were sampled
    _built: Problem | None = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        settings: Settings,
        idata: xr.DataTree,
        convergence: Convergence,
        warnings: Sequence[str],
    ) -> Fit:
        design = problem.design
        return cls(
            problem.model, problem.data, idata, problem.exclude, tuple(warnings), tuple(design.notes), settings,
            problem.keys, design.time_unit, problem.withheld, convergence, problem,
        )  # fmt: skip

    @property
    def seed(self) -> int:
        """The seed that reproduces this fit."""
        return self._settings.seed

    @property
    def diagnostics(self) -> dict[str, float]:
        """The largest ``r_hat``, the smallest effective sample size ``ess``, and the ``divergences``."""
        return {
            "r_hat": float(np.nanmax(self._convergence.r_hat)),
            "ess": float(np.nanmin(self._convergence.ess)),
            "divergences": int(self.idata["sample_stats"]["diverging"].sum()),
        }

    @property
    def _problem(self) -> Problem:
        if self._built is None:
            self._built = Problem(self.model, self.data, self.excluded)
        return self._built

    @cached_property
    def _estimates(self) -> np.ndarray:
        """One row a draw and one column a key."""
        from bayescr.inference.datatree import flattened

        draws = flattened(self.idata["posterior"], estimate_blocks(self._keys, self._time_unit))
        return draws.reshape(-1, len(self._keys))

    @cached_property
    def _theta(self) -> np.ndarray:
        """One row a draw and one column a term."""
        from bayescr.inference.datatree import flattened

        terms = self._problem.likelihood.terms
        return flattened(self.idata["posterior"], term_blocks(terms)).reshape(-1, len(terms))

    def _limits(
        self, level: float, weights: np.ndarray, link: Callable[[np.ndarray], np.ndarray]
    ) -> dict[str, np.ndarray]:
        return central(link(self._theta @ weights.T), level)

    def _table(self, level: float) -> pd.DataFrame:
        n = len(self._keys)
        table = keyed(self._keys, **central(self._estimates, level))
        return table.assign(ess=self._convergence.ess[:n], r_hat=self._convergence.r_hat[:n])


@np.errstate(all="ignore")
def central(draws: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """The median, sd and central interval of each column of draws."""
    lower, median, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    return {"estimate": median, "sd": draws.std(axis=0, ddof=1), "lower": lower, "upper": upper}
