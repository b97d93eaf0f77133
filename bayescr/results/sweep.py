"""Refitting under other priors."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayescr.analysis.sensitivity import main_keys
from bayescr.analysis.sweep import BASELINE, sweep_table
from bayescr.common.errors import InputError, listed, quoted, warn
from bayescr.common.parallel import Executor, mapped
from bayescr.design.priors.choice import PriorChoice, Priors
from bayescr.design.priors.prior import is_precompiled
from bayescr.inference.posterior.posterior import Posterior
from bayescr.inference.priors.joint import Joint
from bayescr.results.attempts import attempt_fit
from bayescr.results.findings import Findings
from bayescr.results.result import Result


@dataclass(eq=False, repr=False)
class Sweep(Findings):
    """What `Fit.sweep` returns.

    Attributes
    ----------
    table
        The estimates under each set of ``priors``. ``shift`` is the move of the median, in units of a quarter of
        the original 95% interval, which is about one sd.
    fits
        The fits by the names in the table.
    """

    table: pd.DataFrame
    fits: dict[str, Any]
    warnings: tuple[str, ...]

    def sections(self) -> dict[str, pd.DataFrame]:
        return {"Estimates under other priors": self.table}

    def plot(self, *, quantity: str | Sequence[str] | None = None, ax: Any = None) -> Any:
        from bayescr.display.plots.findings import plot_sweep  # imports matplotlib
        from bayescr.display.plots.times import Times

        fit = self.fits[BASELINE].record
        return plot_sweep(self.table, replace(Times.of(fit.problem.design), known={}), quantity, ax)


def refit_under(
    fit: Result[Posterior],
    priors: Mapping[str, Priors] | Iterable[Priors] | None,
    scales: Iterable[float] | None,
    executor: Executor,
    progress: bool,
) -> Sweep:
    if fit.record.added is not None:
        raise InputError(
            "This fit was made from draws of PyMC, and a refit would lose whatever you added there. Change the priors "
            "with model.with_priors and sample again, or use fit.sensitivity()."
        )
    if scales is None:
        scales = (0.5, 2) if priors is None else ()
    as_fitted = replace(fit.record.priors, edition=fit.record.edition)
    widened = {f"scale × {scale}": fit.model.with_priors(_widened(as_fitted, scale)) for scale in scales}
    models, design = _alternatives(fit.model.with_priors(as_fitted), priors) | widened, fit.record.problem.design
    # A misspelt name, or a model with nothing to show, should not wait for the other fits.
    main_keys(fit.record)
    for model in models.values():
        Joint(design, model.recipe.priors)
    settings = asdict(fit.record.settings) | {"exclude": fit.excluded}
    attempt = partial(attempt_fit, data=fit.data, method="fit", settings=settings)
    outcomes = dict(zip(models, mapped(attempt, list(models.values()), executor, "Refitting", progress), strict=True))
    fits = {BASELINE: fit} | {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Result)}
    failures = [f"The fit under {name} failed: {why}" for name, why in outcomes.items() if isinstance(why, str)]
    table, messages = sweep_table({name: each.record for name, each in fits.items()})
    if widened and (fixed := [name for name, prior in fit.record.priors.given.items() if not is_precompiled(prior)]):
        messages.append(
            f"The prior for {listed(fixed)} was not rescaled, as it is outside the precompiled families, so these "
            "refits say nothing about it. Give alternatives for it yourself."
        )
    warn([*failures, *messages])
    return Sweep(table, fits, (*failures, *messages))


def _alternatives(model: Any, priors: Mapping[str, Priors] | Iterable[Priors] | None) -> dict[str, Any]:
    if isinstance(priors, Mapping):
        if not all(isinstance(each, str | Mapping) for each in priors.values()) or BASELINE in priors:
            raise InputError(
                "priors must be a list of alternatives, or a dict of them by label, as in [{'birth': ...}]."
            )
        return {str(label): model.with_priors(each) for label, each in priors.items()}
    models: dict[str, Any] = {}
    for each in [priors] if isinstance(priors, str) else priors or []:
        other = model.with_priors(each)
        given = other.recipe.priors.given
        label = ", ".join(f"{name} ~ {given[name]}" for name in each) if isinstance(each, Mapping) else str(each or "")
        models[label if label not in models else f"{label} ({len(models) + 1})"] = other
    return models


def _widened(choice: PriorChoice, scale: float) -> PriorChoice:
    if not (isinstance(scale, Real) and 0 < scale < np.inf):
        raise InputError(f"A scale must be a positive number, not {quoted(scale)}.")
    return replace(choice, widening=choice.widening * scale)
