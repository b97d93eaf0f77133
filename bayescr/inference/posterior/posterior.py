"""The record of a posterior fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescr.common.keys import Key, keyed
from bayescr.design.core.design import Design
from bayescr.design.priors.choice import PriorChoice
from bayescr.engine.circuit import Circuit
from bayescr.inference.estimates import Estimates, InverseLink
from bayescr.inference.layout import estimate_blocks, term_blocks
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.posterior.convergence import Convergence
from bayescr.inference.posterior.datatree import Unlabelled, flattened
from bayescr.inference.sampler.nuts import Settings

if TYPE_CHECKING:
    import xarray as xr


@dataclass(eq=False, repr=False, kw_only=True)
class Posterior(Estimates):
    """
    Attributes
    ----------
    held
        The draws, as an ArviZ DataTree; or as arrays, until `idata` is first used.
    design_of
        Makes the design again, for a fit that was loaded or has come from a worker.
    priors, prior_table
        What the model was given, and what that came to for each variable.
    convergence
        For the keys, then for the variables that were sampled.
    added
        None, unless the user made the draws with PyMC. Then it has the observed variables that they added.
    """

    held: xr.DataTree | Unlabelled
    design_of: Callable[[], Design]
    priors: PriorChoice
    prior_table: pd.DataFrame
    settings: Settings
    convergence: Convergence
    added: tuple[str, ...] | None = None

    @property
    def idata(self) -> xr.DataTree:
        if isinstance(self.held, Unlabelled):
            self.held = self.held.as_tree()
        return self.held

    @property
    def statistics(self) -> xr.Dataset | xr.DataTree | xr.DataArray:
        """The sampler's, for each draw."""
        return self.held.statistics if isinstance(self.held, Unlabelled) else self.held["sample_stats"]

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"held": self.idata}

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.design_of())

    @cached_property
    def draws(self) -> np.ndarray:
        """(draws, keys), with the chains one after another."""
        if isinstance(self.held, Unlabelled):
            return np.ascontiguousarray(np.concatenate(self.held.estimates))
        blocks = estimate_blocks(self.keys, self.time_unit, self.quantities)
        return flattened(self.idata["posterior"], blocks).reshape(-1, len(self.keys))

    @cached_property
    def theta(self) -> np.ndarray:
        """(draws, terms)"""
        if isinstance(self.held, Unlabelled):
            return np.ascontiguousarray(np.concatenate(self.held.theta))
        terms = self.problem.likelihood.terms
        return flattened(self.idata["posterior"], term_blocks(terms)).reshape(-1, len(terms))

    @property
    def centre(self) -> np.ndarray:
        return self.theta.mean(axis=0)

    @property
    def diagnostics(self) -> dict[str, float]:
        statistics = self.statistics
        return {
            "r_hat": float(np.nanmax(self.convergence.r_hat)),
            "ess": float(np.nanmin(self.convergence.ess)),
            "divergences": int(statistics["diverging"].sum()),
            "target_accept": float(statistics.attrs.get("target_accept", self.settings.target_accept)),
        }

    def draws_of(self, keys: Sequence[Key]) -> np.ndarray:
        position = {key: i for i, key in enumerate(self.keys)}
        return self.draws[:, [position[key] for key in keys]]

    def table(self, level: float) -> pd.DataFrame:
        n = len(self.keys)
        checks = {"ess": self.convergence.ess[:n], "r_hat": self.convergence.r_hat[:n]}
        return keyed(self.keys, **central(self.draws, level), **checks)

    def limits(
        self, level: float, linear: Circuit, link: InverseLink, times_total: bool = False
    ) -> dict[str, np.ndarray]:
        return central(link(linear.at_draws(self.theta) + (self._log_total if times_total else 0)), level)

    @cached_property
    def _log_total(self) -> np.ndarray:
        """(draws, 1): log Λ, which is in an intercept."""
        design = self.problem.design
        own = next(each for each in design.contributions if each.key in design.intercepts)
        rest = Circuit([term.value for term in design.terms.values()], [(own.value, 1)])
        return self.draws_of([own.key]) - rest.at_draws(self.theta)


@np.errstate(all="ignore")
def central(draws: np.ndarray, level: float) -> dict[str, np.ndarray]:
    """The median, sd and central interval of each column of draws."""
    lower, median, upper = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    return {"estimate": median, "sd": draws.std(axis=0, ddof=1), "lower": lower, "upper": upper}
