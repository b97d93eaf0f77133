"""The record of a maximum-likelihood fit."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayescr.common.errors import InputError, quoted
from bayescr.common.keys import keyed
from bayescr.common.progress import SILENT, Pulse
from bayescr.common.versions import current_versions
from bayescr.data.records import Data
from bayescr.design.core.design import Design
from bayescr.engine.circuit import Circuit
from bayescr.inference.estimates import Estimates, InverseLink
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.maximum.cautions import cautions
from bayescr.inference.maximum.maximum import INFINITE, NEAR_BOUNDARY, UNDETERMINED, Maximum

_CORRECTED = "The estimates are bias-corrected. The deviance, AIC and residuals are those of the uncorrected fit."
_REASONS = {
    INFINITE: "The maximum-likelihood estimate is at infinity.",
    UNDETERMINED: "The likelihood is the same for many values, so these data do not determine it.",
}


@dataclass(eq=False, repr=False, kw_only=True)
class Solution(Estimates):
    """``log_likelihood`` and ``n_parameters`` include the Poisson term, where the model has one."""

    maximum: Maximum
    log_likelihood: float
    n_parameters: int

    @property
    def aic(self) -> float:
        return 2 * (self.n_parameters - self.log_likelihood)

    @property
    def sample_size(self) -> int:
        """The releases, as in MARK, for a model that is given them; otherwise the animals seen."""
        design = self.problem.design
        return design.study.n_releases if design.is_conditional else int(design.study.frequency.sum())

    def corrected_aic(self, c_hat: float = 1.0) -> float:
        """AICc, or with an overdispersion QAICc. It is infinite unless the sample outnumbers the parameters."""
        k, spare = self.n_parameters, self.sample_size - self.n_parameters - 1
        return 2 * k - 2 * self.log_likelihood / c_hat + (2 * k * (k + 1) / spare if spare > 0 else np.inf)

    @property
    def bic(self) -> float:
        return float(self.n_parameters * np.log(self.sample_size) - 2 * self.log_likelihood)

    @property
    def size(self) -> int:
        """The parameters, counting those held at zero."""
        return self.n_parameters + int(self.maximum.optimum.at_zero.sum())

    @property
    def problem(self) -> Problem:
        return self.maximum.problem

    @property
    def centre(self) -> np.ndarray:
        return self.maximum.optimum.theta

    def table(self, level: float) -> pd.DataFrame:
        maximum = self.maximum
        lower, upper = maximum.interval(level)
        table = keyed(
            maximum.problem.keys,
            estimate=maximum.estimate,
            sd=maximum.sd,
            lower=lower,
            upper=upper,
            note=maximum.status,
        )
        return table[table.estimate.notna() | (table.quantity == "coefficient")]

    def limits(
        self, level: float, linear: Circuit, link: InverseLink, times_total: bool = False
    ) -> dict[str, np.ndarray]:
        maximum = self.maximum
        value, weights = linear(maximum.estimated.theta), linear.jacobian(maximum.estimated.theta)
        slides = np.linalg.norm(weights @ maximum.valleys, axis=1) > 1e-4 * np.linalg.norm(weights, axis=1)
        sd = np.where(slides, np.nan, np.sqrt(((weights @ maximum.covariance) * weights).sum(axis=1)))
        if times_total:
            value, sd = value + np.log(maximum.totals.sum()), np.sqrt(sd**2 + maximum.c_hat / maximum.totals.sum())
        # A probability that slides is not determined, unless it has run to a boundary.
        estimate = link(value)
        at_edge = np.minimum(estimate, np.abs(1 - estimate)) < NEAR_BOUNDARY
        estimate = np.select([~slides, at_edge], [estimate, np.round(estimate)], np.nan)
        reach, slope = ndtri((1 + level) / 2) * sd, (link(value + 1e-5) - link(value - 1e-5)) / 2e-5
        return {"estimate": estimate, "sd": slope * sd, "lower": link(value - reach), "upper": link(value + reach)}


def solve(
    design: Design, data: Data, *, bias_correct: bool = False, c_hat: float = 1.0, pulse: Pulse = SILENT
) -> Solution:
    if not (isinstance(c_hat, Real) and 1 <= c_hat < np.inf):
        raise InputError(f"c_hat must be a number of at least 1, not {quoted(c_hat)}. For an estimate below 1, use 1.")
    problem = Problem(design)
    problem.refuse_slips()
    problem.refuse_random_effects()
    maximum = Maximum(problem, bias_correct=bias_correct, c_hat=float(c_hat), pulse=pulse)
    return solution_at(maximum, data)


def solution_at(maximum: Maximum, data: Data) -> Solution:
    problem, design, c_hat = maximum.problem, maximum.problem.design, maximum.c_hat
    notes = [*design.notes, *([_CORRECTED] if maximum.bias_correct else [])]
    if c_hat != 1:
        notes.append(f"The variances are multiplied by c_hat = {c_hat:g}.")
    log_likelihood, n_parameters = maximum.optimum.value, maximum.n_parameters
    if not design.is_conditional:
        log_likelihood += problem.likelihood.poisson_constant
        n_parameters += (design.log_seen is None) + design.saturated_cells
    open_ended = {key: reason for status, reason in _REASONS.items() for key in maximum.having(status)}
    return Solution(
        name=design.name,
        data=data,
        excluded=design.exclude,
        keys=problem.keys,
        flags=design.flags,
        typical=design.typical,
        withheld=problem.withheld | open_ended,
        time_unit=design.time_unit,
        warnings=(*problem.warnings, *map(design.naming.in_text, cautions(maximum))),
        notes=tuple(notes),
        maximum=maximum,
        log_likelihood=log_likelihood,
        n_parameters=n_parameters,
        versions=dict(current_versions()),
        edition=design.study.edition,
        quantities=design.quantities,
    )
