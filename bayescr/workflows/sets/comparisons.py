"""What `compare` returns for the sets ``heterogeneity`` and ``lists``."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from bayescr.analysis.blend import Blend, best_few
from bayescr.analysis.mixtures import log_normal_average
from bayescr.common.errors import InputError, checked_level
from bayescr.common.keys import Key, keyed
from bayescr.common.wording import option
from bayescr.data.records import Data
from bayescr.design.priors.prior import Prior
from bayescr.inference.lists.fitting import INTERACTION_SD, MAIN_SD
from bayescr.results.average import Average
from bayescr.results.findings import Findings
from bayescr.results.result import Result
from bayescr.workflows.names import model as named
from bayescr.workflows.sets.forms import SHY, SHY_PRIORS
from bayescr.workflows.sets.lists import ListModels, disagreement


class _FittedOnDemand(Mapping[str, Result]):
    def __init__(self, table: pd.DataFrame, fit: Callable[[str], Result]) -> None:
        self._fits: dict[str, Result | None] = dict.fromkeys(table.model[table.error.isna()])
        self._fit, self._errors = fit, table.set_index("model").error.dropna()

    def __getitem__(self, name: str) -> Result:
        if name in self._errors:
            raise KeyError(f"{name} has no fit. {self._errors[name]}")
        self._fits[name] = found = self._fits[name] or self._fit(name)
        return found

    def __contains__(self, name: object) -> bool:
        return name in self._fits

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)


def _posterior(blend: Blend, name: str) -> Result:
    model = named(name.removesuffix(SHY)).with_priors(SHY_PRIORS) if name.endswith(SHY) else named(name)
    if blend.name == "lists":
        sds = {"capture": MAIN_SD} | ({"interaction": INTERACTION_SD} if "interactions=" in name else {})
        priors = {kind: Prior("Normal", mu=0, sigma=sd) for kind, sd in sds.items()}
        of_darrochs = {"heterogeneity": Prior("HalfNormal", sigma=INTERACTION_SD)} if name.startswith("Mth") else {}
        model = model.with_priors(priors | of_darrochs)
    return model.fit(blend.data, seed=blend.seed, progress=False)


def _maximum(data: Data, name: str) -> Result:
    return named(name).mle(data, progress=False)


def refuse_weights(weights: str | None) -> None:
    if weights is not None:
        raise InputError(f"This set has weights of its own. Drop {option('weights')}.")


class SetComparison(Findings):
    """A set of models, weighed by marginal likelihood.

    Attributes
    ----------
    table
        One row a model, best first. One that cannot be used comes last, with the reason in ``error``.
    fits
        The full fits by their names in the table. Each is made when it is first asked for.
    lower_bound
        Chao's N, in the set ``heterogeneity``.
    interactions
        The probability of each, in the set ``lists``.
    """

    def __init__(self, blend: Blend) -> None:
        self._blend, self.table, self.warnings = blend, blend.models, blend.warnings
        self.fits = _FittedOnDemand(self.table, partial(_posterior, blend))
        for name, (_, table) in blend.beside.items():
            setattr(self, name, table)

    def average(self, level: float = 0.95, weights: str | None = None) -> Average:
        """N over all the models."""
        refuse_weights(weights)
        return Average.of(self._blend, checked_level(level))

    def sections(self) -> dict[str, pd.DataFrame]:
        return self._blend.sections()

    def plot(self, *, ax: Any = None) -> Any:
        return self.average().plot(ax=ax)


class ListsByAIC(Findings):
    """As `SetComparison`, for lists by maximum likelihood and with Akaike's weights."""

    def __init__(self, models: ListModels) -> None:
        self._models, self.table = models, models.by_aic()
        self.warnings = (*models.warnings, *disagreement(self.table))
        self.fits = _FittedOnDemand(self.table, partial(_maximum, models.data))
        self.interactions = models.interactions(models.criteria["weight"])

    def average(self, level: float = 0.95, weights: str | None = None) -> pd.DataFrame:
        """The weighted mean of N, and the limits at which the models' weighted tail areas reach the level."""
        refuse_weights(weights)
        models, rows = self._models, []
        shares, seen = models.criteria["weight"], {None: models.data.n_seen} | models.groups
        for group, n in seen.items():
            unseen, sd = (each[shares > 0] for each in models.unseen(models.maxima, group))
            mean, spread, lower, upper = log_normal_average(unseen, sd, shares[shares > 0], checked_level(level))
            rows.append({"estimate": n + mean, "sd": spread, "lower": n + lower, "upper": n + upper})
        table = keyed([Key("N", None, group) for group in seen], **pd.DataFrame(rows)).astype({"index": "Int64"})
        table.attrs["warnings"] = []
        return table

    def sections(self) -> dict[str, pd.DataFrame]:
        by_bic = self.table[self.table.error.isna()].nsmallest(3, "bic")
        return (
            best_few("Comparison by AIC", self.table)
            | best_few("The best by BIC", by_bic)
            | {"The weight of each interaction": self.interactions}
        )

    def plot(self, *, ax: Any = None) -> Any:
        from bayescr.display.plots.blends import plot_weights  # imports matplotlib

        return plot_weights(self.table, ax)
