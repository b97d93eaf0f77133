"""What a posterior fit and a maximum-likelihood fit have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bayescr.analysis.growth import counts_over_time, growth
from bayescr.analysis.prediction import predict, predictors_of
from bayescr.analysis.short_form import short_form
from bayescr.analysis.states import states
from bayescr.common.errors import checked_level
from bayescr.common.files import PathName
from bayescr.common.keys import keys_of
from bayescr.common.plain_text import encodable
from bayescr.display.text import result_html, result_text
from bayescr.inference.estimates import Estimates
from bayescr.inference.likelihood.residuals import residuals
from bayescr.results.findings import Growth


class Result[R: Estimates]:
    """Estimates with their warnings.

    Attributes
    ----------
    warnings
        Everything that calls for care, each with a remedy.
    notes
        Assumptions that the reader of the estimates must know.
    record
        The same as a plain record, for bayescr's other layers. Its contents can change between releases.
    """

    def __init__(self, model: Any, record: R) -> None:
        # The model is above this layer. A result refits by calling the model's own methods.
        self.model, self.record = model, record
        self.data, self.excluded = record.data, record.excluded
        self.warnings, self.notes = record.warnings, record.notes

    def summary(self, level: float = 0.95, *, short: bool = False) -> pd.DataFrame:
        """One row an estimate: quantity, index, group, estimate, sd and a central interval of this level.

        ``index`` counts occasions or periods from 1, and φ and B carry the index at which their interval
        starts. ``group`` is missing for all animals together. What cannot be estimated is in `withheld`.

        Parameters
        ----------
        short
            Give each rate once for each value that it has, as the printout does. Groups and ages are then in words,
            and the column ``when`` takes the place of ``index``. Either is missing where it makes no difference.

        Examples
        --------
        >>> mle = cr.Open().mle(cr.datasets.burnet_moths())
        >>> mle.summary().query("quantity == 'N'").estimate.round().tolist()
        [93.0, 98.0, 106.0]
        >>> cr.CJS(survival="1", capture="1").mle(cr.datasets.burnet_moths()).summary(short=True).quantity.tolist()
        ['phi', 'p']
        """
        return short_form(self.record, checked_level(level)) if short else self.record.summary(checked_level(level))

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """The model's coefficients, under the papers' names and in the units of your covariates.

        Examples
        --------
        >>> mle = cr.CJS(survival="Time", capture="1").mle(cr.datasets.burnet_moths())
        >>> mle.coefficients().term.tolist()
        ['survival:Intercept', 'survival:Time', 'capture:Intercept']
        """
        return self.record.coefficients(checked_level(level))

    def predict(self, covariates: Any, level: float = 0.95, quantity: str = "p") -> pd.DataFrame:
        """A formula's probability at new covariate values, with intervals. The last column names the quantity.

        Parameters
        ----------
        covariates
            A table with the formula's variables, such as ``{"weight": [10, 20]}``. ``marked`` is 0 unless given.
            ``time`` is an index or a label. It supplies the covariates of that occasion, and the time from there to
            the next that was sampled.
        quantity
            ``"p"`` for capture on one occasion, ``"phi"`` for survival, which without ``time`` is over the median
            interval, or any other rate that has a formula. One such as ``"psi"`` needs ``state`` and ``to``.

        Examples
        --------
        >>> mle = cr.CJS(survival="Time", capture="1").mle(cr.datasets.burnet_moths())
        >>> mle.predict({"Time": [0, 3]}, quantity="phi").estimate.round(2).tolist()
        [0.75, 0.82]
        """
        predictors = predictors_of(self.record.problem.design, quantity)
        return predict(self.record, predictors, covariates, checked_level(level))

    def growth(self, level: float = 0.95) -> Growth:
        r"""The growth of the population, for any model with N over time.

        .. math:: λ_i = N_{i+1} / N_i

        These are the changes that really happened, as far as the data tell, and not a forecast.

        Examples
        --------
        >>> mle = cr.Open().mle(cr.datasets.burnet_moths())
        >>> mle.growth().table.quantity.tolist()
        ['lambda', 'lambda', 'mean_lambda', 'trend', 'decline']
        """
        table, summary = growth(self.record, checked_level(level)), self.summary(level)
        counted = {key for keys in counts_over_time(self.record).values() for key in keys}
        return Growth(table, summary[[key in counted for key in keys_of(summary)]], self.record)

    def states(self, rows: Any = None) -> pd.DataFrame:
        r"""Each animal's chance of each state on each occasion, given its whole history.

        .. math:: P(z_i = s \mid ω) ∝ α_i(s) \, β_i(s)

        The columns are ``row`` (of the data, from 0), ``index``, ``state`` and ``probability``. They run from an
        animal's first sighting to the end of the study, or to its loss on capture. With periods, ``index`` counts
        those. A posterior's chances are averaged over its draws, and an MLE's are those at the maximum.

        Parameters
        ----------
        rows
            Only these rows of the data.

        Examples
        --------
        >>> mle = cr.CJS(survival="1", capture="1").mle(cr.datasets.burnet_moths())
        >>> mle.states(rows=[0]).state.unique().tolist()
        ['alive', 'dead']
        """
        return states(self.record, rows)

    def residuals(self) -> pd.DataFrame:
        """Observed and expected counts by history, with the standardised residual (n − μ)/√μ.

        μ is at the maximum, or at the posterior means of the terms. Up to 12 occasions every history has a row;
        past that, only those observed.

        Examples
        --------
        >>> mle = cr.Open().mle(cr.datasets.burnet_moths())
        >>> mle.residuals().nlargest(1, "residual").history.item()
        '10111'
        """
        return residuals(self.record.problem.likelihood, self.record.centre)

    def plot(
        self, kind: str = "estimates", *, quantity: str | Sequence[str] | None = None, ax: Any = None, rows: Any = None
    ) -> Any:
        """Draw the fit, in your matplotlib style. It returns the figure, or ``ax`` if that is given.

        Parameters
        ----------
        kind
            ``"estimates"`` (N, φ and B over time, or the posterior of a closed N), ``"prior"`` (prior against
            posterior), ``"trace"`` (the chains), ``"residuals"``, ``"effects"`` (of the covariates),
            ``"movement"`` (between states), or ``"states"`` (of single animals). A spatial fit has ``"map"``,
            ``"centres"``, ``"density"`` and ``"detection"``.
        quantity
            Any quantity of `summary`, such as ``"p"``, or a list of them.
        ax
            The axes to draw into, or a list with one for each panel. Single axes get the first quantity.
        rows
            For ``"states"``, the animals, as rows of the data from 0. By default, six that were often missed.
            For ``"centres"``, rows of ``data.covariates``.

        Examples
        --------
        >>> mle = cr.Open().mle(cr.datasets.burnet_moths())
        >>> mle.plot(quantity="p").axes[0].get_ylabel()
        'Capture probability, p'
        """
        from bayescr.display.plots.fits import plot_fit  # imports matplotlib

        return plot_fit(self.record, self.model.recipe.description.title, kind, quantity, ax, rows)

    def report(self, path: PathName, *, progress: bool = True) -> None:
        """Write one self-contained HTML page: the findings, estimates, plots, methods, data and diagnostics.

        Examples
        --------
        >>> cr.Open().mle(cr.datasets.burnet_moths()).report("moths.html")
        """
        from bayescr.display.report import write_report  # imports matplotlib

        write_report(self.record, self.model.recipe.description, repr(self.model).strip("<>"), path, progress)

    @property
    def withheld(self) -> pd.DataFrame:
        """What cannot be estimated, and why."""
        return self.record.withheld_table()

    def __repr__(self) -> str:
        return encodable(result_text(self.record))

    def _repr_html_(self) -> str:
        return result_html(self.record)
