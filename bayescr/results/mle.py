"""Maximum likelihood: the same model under flat priors, at its mode."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayescr.common.errors import InputError, checked_level, checked_seed, takes_random_seed, whole_number
from bayescr.common.files import PathName
from bayescr.common.parallel import Executor
from bayescr.design.core.room import MOST_REPLICATES
from bayescr.inference.maximum.bootstrap import bootstrap
from bayescr.inference.maximum.nesting import LikelihoodRatio, likelihood_ratio
from bayescr.inference.maximum.profile import profile_limits
from bayescr.inference.maximum.solution import Solution
from bayescr.results.result import Result
from bayescr.results.saving import save_maximum


class MLE(Result[Solution]):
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
        compare any models of the same histories. A model given first release has no Poisson term, and its log
        likelihood is Σ log P(history), as in program MARK.
    aicc, bic
        With n the number of releases for such a model, as in MARK, and otherwise the number of animals seen.

    Examples
    --------
    >>> mle = cr.Open().mle(cr.datasets.burnet_moths())
    >>> round(mle.deviance, 1), mle.df
    (37.1, 19)
    """

    def __init__(self, model: Any, record: Solution) -> None:
        super().__init__(model, record)
        maximum, table = record.maximum, record.maximum.table
        self.nonnegative, self.bias_correct = maximum.nonnegative, maximum.bias_correct
        self.deviance, self.pearson = table.deviance, table.pearson
        self.df, self.df_nonempty = table.df, table.df_nonempty
        self.log_likelihood, self.n_parameters, self.aic = record.log_likelihood, record.n_parameters, record.aic
        self.aicc, self.bic = record.corrected_aic(), record.bic

    @takes_random_seed
    def bootstrap(
        self,
        replicates: int = 200,
        *,
        seed: int | None = None,
        level: float = 0.95,
        executor: Executor = None,
        progress: bool = True,
    ) -> pd.DataFrame:
        """`summary` with the sd and the percentile limits of a parametric bootstrap.

        Each replicate draws a Poisson count for every history and refits (Rivest and Daigle 2004, section 4).
        The population size then varies between replicates too, so the variance of N exceeds that of `summary`
        by about N. The column ``failed`` counts the replicates without a finite estimate.

        Examples
        --------
        >>> mle = cr.Closed("M0").mle(cr.datasets.redback_voles())
        >>> mle.bootstrap(50, seed=1, progress=False).failed.tolist()
        [0, 0]
        """
        table = bootstrap(
            self.record.maximum,
            self.model.recipe,
            replicates=whole_number("replicates", replicates, 2, MOST_REPLICATES),
            seed=checked_seed(seed),
            level=checked_level(level),
            executor=executor,
            progress=progress,
        )
        return self.record.labelled(table)

    def profile_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Limits for a closed N from the multinomial profile likelihood. The upper one can be infinite.

        Examples
        --------
        >>> [round(limit) for limit in cr.Closed("M0").mle(cr.datasets.redback_voles()).profile_interval()]
        [141, 219]
        """
        return profile_limits(self.record.maximum, checked_level(level))

    def save(self, path: PathName) -> None:
        """Write one NetCDF file with the maximum, the data, the model and its settings. `load` opens it.

        Examples
        --------
        >>> cr.Open().mle(cr.datasets.burnet_moths()).save("moths.nc")
        """
        save_maximum(self.record, self.model.recipe, path)

    def likelihood_ratio(self, other: MLE) -> LikelihoodRatio:
        """Test the smaller of two nested models against the larger.

        Where the smaller model lies on a boundary of the larger, as with no births under `nonnegative`, the
        p-value is conservative. Models that are not nested are refused.

        Examples
        --------
        >>> moths = cr.datasets.burnet_moths()
        >>> cr.Open(birth=False).mle(moths).likelihood_ratio(cr.Open().mle(moths)).df
        3
        """
        if not isinstance(other, MLE) or other.nonnegative != self.nonnegative:
            raise InputError("A likelihood ratio needs two fits from model.mle, with the same setting of nonnegative.")
        return likelihood_ratio(self.record, other.record)
