"""What the priors imply for N, φ, B and p."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayescr.common.keys import keyed, labelled
from bayescr.common.naming import labels_of
from bayescr.design.priors.choice import PriorChoice
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.posterior import datatree
from bayescr.inference.posterior.posterior import Posterior, central
from bayescr.inference.priors import distributions
from bayescr.inference.priors.abundance import abundances
from bayescr.inference.priors.joint import Joint

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class PriorDraws:
    """Arrays of (1, draws, …): the joint prior's variables, the terms, and the problem's estimates."""

    problem: Problem
    joint: Joint
    values: np.ndarray
    theta: np.ndarray
    estimates: np.ndarray

    @classmethod
    def of(cls, problem: Problem, choice: PriorChoice, draws: int, seed: int) -> PriorDraws:
        joint, rng = Joint(problem.design, choice), np.random.default_rng(seed)
        values = distributions.draw(joint, draws, rng)[None]
        theta = joint.terms(values)
        estimates = problem.draws(theta, rng)
        for each in abundances(problem, joint):
            each.draw_into(estimates[0], theta[0], rng, is_prior=True)
        return cls(problem, joint, values, theta, estimates)

    @classmethod
    def behind(cls, posterior: Posterior, draws: int) -> PriorDraws:
        return cls.of(posterior.problem, posterior.priors, draws, posterior.settings.seed)

    def table(self) -> pd.DataFrame:
        """Medians and 95% limits. A prior's tails are too heavy for an sd to mean much."""
        table = keyed(self.problem.keys, **central(self.estimates[0], 0.95)).drop(columns="sd")
        return labelled(table[table.quantity != "coefficient"], self.labels)

    @property
    def labels(self) -> dict[int, str]:
        return labels_of(self.problem.design.study.data, self.problem.design.time_unit)

    def dataset(self) -> xr.Dataset:
        return datatree.parameters(self.problem, self.joint, self.estimates, self.values, self.theta, self.labels)
