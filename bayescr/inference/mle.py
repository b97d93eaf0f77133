"""Maximum likelihood: the same model under flat priors, at its mode."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescr.data.histories import Histories
from bayescr.designs.model import Model
from bayescr.errors import listed, warn
from bayescr.inference import table_fit
from bayescr.inference.maximum import BOUNDARY, INFINITE, UNDETERMINED, Maximum
from bayescr.inference.optimise import guided
from bayescr.inference.problem import Problem
from bayescr.inference.result import Result, keyed

_REASONS = {
    INFINITE: "The maximum-likelihood estimate is at infinity.",
    UNDETERMINED: "The likelihood is the same for many values, so these data do not determine it.",
}


class MLE(Result):
    """A maximum-likelihood fit, as `Model.mle` returns it.

    Attributes
    ----------
    deviance, pearson
        2 Σ n log(n/μ) and Σ (n − μ)²/μ over all observable histories. With losses on capture there is no
        such table, and these and the degrees of freedom are None.
    df
        Cells less free parameters. Terms held at zero by `nonnegative` are not free.
    df_nonempty
        `df` less the empty cells, as Cormack (1980) advises for sparse tables. It can be negative.
    log_likelihood, n_parameters, aic
        Those of the Poisson regression. Groups and strata are pooled in the constant, so that AIC can
        compare any models of the same histories.
    """

    def __init__(self, maximum: Maximum) -> None:
        problem, table = maximum.problem, maximum.table
        self._maximum = maximum
        self.model, self.data, self.excluded = problem.model, problem.data, problem.exclude
        self.nonnegative = maximum.nonnegative
        self.deviance, self.pearson = table.deviance, table.pearson
        self.df, self.df_nonempty = table.df, table.df_nonempty
        self.log_likelihood = maximum.optimum.value + problem.likelihood.poisson_constant
        self.n_parameters = maximum.n_parameters + 1
        self.aic = 2 * (self.n_parameters - self.log_likelihood)
        self._withheld = problem.withheld | {
            key: why for status, why in _REASONS.items() for key in maximum.having(status)
        }
        self.notes = tuple(problem.design.notes)
        self.warnings = (*problem.warnings, *_warnings(maximum))

    def _table(self, level: float) -> pd.DataFrame:
        maximum = self._maximum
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

    def residuals(self) -> pd.DataFrame:
        """Observed and expected counts by history, with the standardised residual (n − μ)/√μ.

        Up to 12 occasions every history has a row; past that, only those observed.
        """
        return table_fit.residuals(self._maximum.problem.likelihood, self._maximum.optimum.theta)


def mle(model: Model, data: Histories, nonnegative: bool, exclude: Sequence[str]) -> MLE:
    problem = Problem(model, data, exclude, constrained=nonnegative)
    result = MLE(Maximum(problem, guided(problem.likelihood, nonnegative), nonnegative))
    warn(result.warnings)
    return result


def _warnings(maximum: Maximum) -> list[str]:
    likelihood, optimum = maximum.problem.likelihood, maximum.optimum
    messages = []
    if not optimum.converged:
        messages.append("The search for the maximum did not converge. Use the posterior, or a simpler model.")
    terms = list(zip(likelihood.terms, optimum.theta, np.linalg.norm(maximum.valleys, axis=1), strict=True))
    # A term that slides along a valley is only known to be negative if it has run far.
    negative = [t for t, value, slides in terms if t.positive and value < (-5 if slides > 1e-3 else -1e-6)]
    if negative:
        names = listed(term.name + (f" ({term.alias})" if term.alias else "") for term in negative)
        messages.append(
            f"Terms that cannot be negative are estimated below zero: {names}. For births and deaths that means "
            "B < 0 or φ > 1. Use nonnegative for the constrained maximum, or use the posterior."
        )
    if infinite := maximum.having(INFINITE):
        messages.append(
            f"The estimate of {listed(infinite)} is at infinity and is withheld: the data set no upper limit. "
            "Use a simpler model, or the posterior with a prior that you can defend."
        )
    if undetermined := maximum.having(UNDETERMINED):
        messages.append(
            f"These data do not determine {listed(undetermined)}, which are withheld. Use a simpler model or "
            "pool occasions."
        )
    held = [term.name for term, zero in zip(likelihood.terms, optimum.at_zero, strict=True) if zero]
    if edges := [*held, *maximum.having(BOUNDARY)]:
        messages.append(
            f"On a boundary: {listed(edges)}. No standard error applies there, and the others treat the boundary "
            "as known. The posterior gives intervals that allow for it."
        )
    elif not (infinite or undetermined) and INFINITE in maximum.status:
        messages.append("Some coefficients are at infinity; see the coefficients. Use the posterior for intervals.")
    return messages + table_fit.lack_of_fit(likelihood, optimum.theta, maximum.table)
