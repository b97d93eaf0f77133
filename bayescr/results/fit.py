"""A posterior fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayescr.analysis.checks import check
from bayescr.analysis.loo import RowLoo, loo_caveats
from bayescr.analysis.random_effects import random_effects
from bayescr.analysis.sensitivity import sensitivity
from bayescr.common.errors import checked_level, checked_seed, takes_random_seed, warn, whole_number
from bayescr.common.files import PathName
from bayescr.common.parallel import Executor
from bayescr.design.core.room import MOST_REPLICATES
from bayescr.design.priors.choice import Priors
from bayescr.inference.posterior.posterior import Posterior
from bayescr.results.findings import Check, Sensitivity
from bayescr.results.result import Result
from bayescr.results.saving import save
from bayescr.results.sweep import Sweep, refit_under

if TYPE_CHECKING:
    import xarray as xr


class Fit(Result[Posterior]):
    """A posterior fit, as `Model.fit` returns it.

    Attributes
    ----------
    idata
        The ArviZ DataTree. Its posterior holds N, phi, B and p with labelled dimensions, the coefficients,
        and the terms that were sampled.
    versions
        The versions of the packages that made the fit.

    Examples
    --------
    >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
    >>> fit.seed, fit.idata.posterior.phi.dims
    (1, ('chain', 'draw', 'interval'))
    """

    @property
    def idata(self) -> xr.DataTree:
        return self.record.idata

    @idata.setter
    def idata(self, tree: xr.DataTree) -> None:
        self.record.held = tree

    @property
    def versions(self) -> dict[str, str]:
        return self.record.versions

    @property
    def seed(self) -> int:
        """The seed that reproduces this fit."""
        return self.record.settings.seed

    @property
    def diagnostics(self) -> dict[str, float]:
        """The largest ``r_hat``, the smallest effective size ``ess``, the ``divergences``, and ``target_accept``.

        The last is that of the run whose draws were kept, which is the second if the first had divergences.
        """
        return self.record.diagnostics

    def priors(self) -> pd.DataFrame:
        """The priors of this fit, as `Model.priors` lists them.

        Examples
        --------
        >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> fit.priors().source.unique().tolist()
        ['default']
        """
        return self.record.prior_table.copy()

    def random_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Each level's own effect on the logit of a rate, for the random terms of the formulas.

        The columns are ``rate``, ``factor``, ``level``, ``term`` (``Intercept``, or a slope's covariate) and ``group``,
        and then those of an estimate. ``(1|animal)`` is integrated out, and has no rows.

        Examples
        --------
        >>> fit = cr.CJS(survival="(1|time)", capture="1").fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> fit.random_effects().level.tolist()
        ['1', '2', '3', '4']
        """
        return random_effects(self.record, checked_level(level))

    def loo(self) -> Any:
        """PSIS-LOO leaving out one animal, as ``az.loo`` returns it. It works for any number of animals.

        Examples
        --------
        >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> fit.loo().n_data_points
        141
        """
        loo = RowLoo.of(self.record)
        warn([*loo.warnings(self.record.name), *loo_caveats(self.record)])
        return loo.for_arviz(len(self.record.theta))

    def sensitivity(self) -> Sensitivity:
        """Power-scale the prior and the likelihood, without refitting, and give a verdict for each estimate.

        Of pooled priors only the top level is scaled (Kallioinen, Paananen, Bürkner and Vehtari 2024).

        Examples
        --------
        >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> fit.sensitivity().table.quantity.unique().tolist()
        ['N', 'phi', 'B', 'coefficient', 'scatter']
        """
        table, messages = sensitivity(self.record)
        messages = list(map(self.record.problem.design.naming.in_text, messages))
        warn(messages)
        return Sensitivity(table, tuple(messages))

    def sweep(
        self,
        priors: Mapping[str, Priors] | Iterable[Priors] | None = None,
        *,
        scales: Iterable[float] | None = None,
        executor: Executor = None,
        progress: bool = True,
    ) -> Sweep:
        """Refit under other priors, with this fit's seed and settings.

        Parameters
        ----------
        priors
            A list of alternatives, each as `Model.with_priors` takes it, or a dict of them by label.
        scales
            Factors by which to widen every top-level prior, and to enlarge every scatter between pooled terms.
            Without either argument, 0.5 and 2.
        executor
            A Dask client or a ``concurrent.futures`` executor. It changes no result.

        Examples
        --------
        >>> fit = cr.Closed("M0").fit(cr.datasets.redback_voles(), seed=1, progress=False)
        >>> list(fit.sweep(scales=[2], progress=False).fits)
        ['as fitted', 'scale × 2']
        """
        return refit_under(self, priors, scales, executor, progress)

    @takes_random_seed
    def check(self, replicates: int = 400, *, seed: int | None = None, progress: bool = True) -> Check:
        """Posterior predictive checks, and the most surprising histories.

        Each replicate is a study with as many animals seen as the real one, drawn from one posterior draw.

        Examples
        --------
        >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> fit.check(progress=False).histories.history[0]
        '10111'
        """
        seed = self.seed if seed is None else checked_seed(seed)
        checks = check(self.record, whole_number("replicates", replicates, 200, MOST_REPLICATES), seed, progress)
        warn(checks.warnings)
        return Check(checks)

    @takes_random_seed
    def to_arviz(self, replicates: int = 400, *, seed: int | None = None, progress: bool = True) -> xr.DataTree:
        """A copy of `idata` with the groups ``prior``, ``observed_data`` and ``posterior_predictive``.

        The last two hold the counts that `check` compares, and ``times_caught`` for each animal where the model has
        such a check. They suit ArviZ's ``plot_ppc_interval``, ``plot_ppc_rootogram``, ``plot_ppc_dist`` and
        ``plot_ppc_tstat``. ArviZ needs the name ``group`` for itself, so that dimension is ``animal_group`` here.

        Parameters
        ----------
        replicates
            About how many studies to simulate, from evenly spaced draws.

        Examples
        --------
        >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> list(fit.to_arviz(progress=False).observed_data)[:2]
        ['captures_by_occasion', 'first_captures']
        """
        from bayescr.analysis.predictive import with_predictions  # imports xarray

        seed = self.seed if seed is None else checked_seed(seed)
        return with_predictions(self.record, whole_number("replicates", replicates, 1, MOST_REPLICATES), seed, progress)

    def save(self, path: PathName) -> None:
        """Write one NetCDF file with the draws, data, model, priors, seed and versions. `load` opens it.

        Examples
        --------
        >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> fit.save("moths.nc")
        """
        save(self.record, self.model.recipe, path)
