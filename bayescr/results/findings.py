"""The common shape of what the workflow returns: titled tables, warnings and a plot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayescr.analysis.checks import Checks
from bayescr.analysis.sensitivity import THRESHOLD
from bayescr.common.plain_text import encodable
from bayescr.common.tables import sections_html, sections_text
from bayescr.inference.estimates import Estimates


class Findings:
    """Tables that print well in a terminal and in a notebook.

    Attributes
    ----------
    table
        The main table, which `summary` also returns.
    warnings
        What calls for care, each with a remedy.
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def summary(self) -> pd.DataFrame:
        """A copy of the main table."""
        return self.table.copy()

    def sections(self) -> dict[str, pd.DataFrame]:
        """Each table to show, by its heading."""
        raise NotImplementedError

    def plot(self, *, ax: Any = None) -> Any:
        """A matplotlib figure, or ``ax`` if that is given: one set of axes, or a list with one for each panel."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return encodable(sections_text(self.sections(), self.warnings))

    def _repr_html_(self) -> str:
        return sections_html(self.sections(), self.warnings)


@dataclass(eq=False, repr=False)
class Sensitivity(Findings):
    """What `Fit.sensitivity` returns.

    Attributes
    ----------
    table
        For each estimate, how far its posterior moves when the ``prior`` or the ``likelihood`` is raised to a
        power near 1, and a ``verdict``. These are ArviZ's measures; 0.05 or more counts as sensitive. The last rows are
        for each ``coefficient`` and each ``scatter`` between pooled terms, which the column ``term`` names.
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]

    def sections(self) -> dict[str, pd.DataFrame]:
        return {f"Sensitivity to power-scaling (over {THRESHOLD} is sensitive)": self.table}

    def plot(self, *, ax: Any = None) -> Any:
        from bayescr.display.plots.findings import plot_sensitivity  # imports matplotlib

        return plot_sensitivity(self.table, ax)


class Check(Findings):
    """What `Fit.check` returns.

    Attributes
    ----------
    table
        One row a check, with its predictive p-value and a plain reading. It is ``flagged`` below 0.005.
    counts
        Each summary count, with the mean and the 95% limits of its replicates.
    histories
        The histories seen most often beyond expectation, with the predictive chance of so many or more.
    """

    def __init__(self, checks: Checks) -> None:
        self._checks = checks
        self.table, self.counts, self.histories = checks.table, checks.counts, checks.histories
        self.warnings = checks.warnings

    def sections(self) -> dict[str, pd.DataFrame]:
        return self._checks.sections()

    def plot(self, *, ax: Any = None) -> Any:
        from bayescr.display.plots.checks import plot_checks  # imports matplotlib

        return plot_checks(self._checks, ax)


class Growth(Findings):
    """What `Result.growth` returns.

    Attributes
    ----------
    table
        ``lambda`` is N at the next time that has one, over N at the time ``index``. ``mean_lambda`` is their geometric
        mean, and ``trend`` the least-squares slope of log N, both for a unit of time. ``decline`` is the probability
        that N ended lower than it began; for an MLE, the one-sided confidence in that.
    """

    def __init__(self, table: pd.DataFrame, counts: pd.DataFrame, result: Estimates) -> None:
        self.table, self.warnings, self._counts, self._result = table, (), counts, result

    def sections(self) -> dict[str, pd.DataFrame]:
        return {f"Growth of {self._counts.quantity.iloc[0]}": self.table}

    def plot(self, *, quantity: str | None = None, ax: Any = None) -> Any:
        from bayescr.display.plots.findings import plot_growth  # imports matplotlib
        from bayescr.display.plots.times import Times

        return plot_growth(self.table, self._counts, Times.of(self._result.problem.design), quantity, ax)
