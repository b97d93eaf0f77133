"""How well a fitted model matches the table of histories: the deviance and Pearson's X²."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from bayescr.common.wording import either
from bayescr.design.core.advice import MISFITS, try_instead
from bayescr.inference.likelihood.likelihood import Likelihood

POOR_FIT = "The model fits poorly"
_SIGNIFICANCE, _SMALL_TABLE = 0.01, 127


@dataclass(frozen=True)
class TableFit:
    """With losses on capture there is no fixed table of cells, and these are all None."""

    deviance: float | None = None
    pearson: float | None = None
    df: int | None = None
    df_nonempty: int | None = None

    @classmethod
    @np.errstate(over="ignore", divide="ignore")
    def of(cls, likelihood: Likelihood, theta: np.ndarray, n_parameters: int) -> "TableFit":
        if saturated := likelihood.design.study.saturated:
            fitted_value, df = likelihood.objective.circuit(theta)[0], saturated.n_cells - n_parameters
            if not likelihood.design.is_conditional:
                fitted_value, df = fitted_value + likelihood.poisson_constant, df - 1
            return cls(deviance=max(float(2 * (saturated.log_likelihood - fitted_value)), 0.0), df=df, df_nonempty=df)
        if likelihood.design.study.lost.any() or likelihood.design.space:
            return cls()
        totals = np.concatenate([cells.seen[cells.cohort] for cells in likelihood.cells])
        fitted = likelihood.count > 0
        log_mean = (np.hstack(list(likelihood.log_shares(theta[None])))[0] + np.log(totals))[fitted]
        n = likelihood.count[fitted]
        parameters = n_parameters + sum(len(cells.cohorts) for cells in likelihood.cells)
        return cls(
            deviance=max(float(2 * (xlogy(n, n) - n * log_mean).sum()), 0.0),
            pearson=max(float((n**2 / np.exp(log_mean)).sum() - n.sum()), 0.0),
            df=likelihood.n_cells - parameters,
            df_nonempty=len(n) - parameters,
        )


def is_telling_df(df: int | None, n_seen: int) -> bool:
    """Where the possible histories far outnumber the animals, no χ² describes the deviance."""
    return df is not None and df <= max(n_seen / 2, _SMALL_TABLE)


def lack_of_fit(likelihood: Likelihood, theta: np.ndarray, table: TableFit, constrained: bool) -> list[str]:
    """A warning if the model clearly misses the data.

    The deviance is χ² only in a well-filled table. In a sparse one the capture frequencies are tested.
    """
    tests = tests_of_fit(likelihood, theta, table, constrained)
    failed = next(((name, x, df) for name, x, df in tests if df >= 1 and chdtrc(df, x) <= _SIGNIFICANCE), None)
    if failed is None:
        return []
    name, statistic, df = failed
    design, figures = likelihood.design, f"{name} is {statistic:,.1f} on {df} df"
    # Only the deviance of a table without empty cells estimates c_hat, and users take any dispersion for that.
    if statistic == table.deviance and table.df_nonempty == table.df:
        finding = (
            f"{figures}, a dispersion of {statistic / df:,.1f}. The intervals are too narrow, by a factor of about "
            f"{np.sqrt(statistic / df):,.1f} if the misfit is only noise, and the estimates may be biased."
        )
    else:
        finding = (
            f"{figures}. The intervals may be too narrow, and the estimates biased. This statistic is no estimate of "
            f"c_hat: {either('classical.assumption_tests', 'bayescr describe --tests')} has one for open populations."
        )
    advice = [design.if_misfit, try_instead(design.remedies(MISFITS), "Widen the intervals, or find the cause.")]
    return [f"{POOR_FIT}: {finding} {' '.join(filter(None, advice))}"]


def tests_of_fit(
    likelihood: Likelihood, theta: np.ndarray, table: TableFit, constrained: bool
) -> Iterator[tuple[str, float, int]]:
    """The name, statistic and df of each test that suits the table."""
    if table.deviance is None or not table.df or table.df < 0 or table.df_nonempty is None:
        return
    is_large = likelihood.design.study.saturated or likelihood.seen.sum() >= 2 * likelihood.n_cells
    if is_large:
        yield "the deviance of its constrained maximum" if constrained else "the deviance", table.deviance, table.df
    # Many animals can still leave most cells empty, as with rare moves, and the deviance is then far too small.
    if (not is_large or 2 * table.df_nonempty < table.df) and not len(likelihood.design.excluded):
        yield "X² for the numbers caught once, twice and so on", *_frequency_statistic(likelihood, theta)


def _frequency_statistic(likelihood: Likelihood, theta: np.ndarray) -> tuple[float, int]:
    length = likelihood.design.study.n_occasions + 1
    observed, expected = np.zeros((2, length - 1))
    for cells, chances in zip(likelihood.cells, likelihood.samplers(theta), strict=True):
        observed += np.bincount((cells.histories > 0).sum(axis=1), cells.count, length)[1:]
        expected[: cells.part.graph.n_occasions] += chances.capture_frequencies(cells.seen)
    starts, running = [0], 0.0
    for k, animals in enumerate(expected):
        running += animals
        if running >= 5 and expected[k + 1 :].sum() >= 5:
            starts, running = [*starts, k + 1], 0.0
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    return float(((observed - expected) ** 2 / expected).sum()), len(starts) - 1


def failed_tests(warnings: Iterable[str]) -> list[str]:
    """What those of `lack_of_fit` found, such as ``the deviance is 37.1 on 19 df``."""
    return [found[1] for text in warnings if (found := re.match(rf"{POOR_FIT}: (.*? df)", text))]
