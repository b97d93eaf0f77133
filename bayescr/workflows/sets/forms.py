"""The set ``heterogeneity``: no data can confirm one form of it (Link 2003), so N is averaged over all."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayescr.analysis.blend import N_DRAWS, Blend, with_failures
from bayescr.common.errors import InputError
from bayescr.common.progress import tracked
from bayescr.common.versions import current_versions
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import times_caught
from bayescr.families.closed import Closed
from bayescr.inference.evidence.evidence import Evidence, evidence
from bayescr.inference.maximum.solution import solve
from bayescr.inference.posterior.posterior import central

_FORMS = ("darroch", "poisson", "gamma", "normal", "mixture")
# Each kind has the same chance beforehand, so that three forms that are much alike do not count three times.
_KINDS = (("none",), ("darroch", "poisson", "gamma"), ("normal", "beta"), ("mixture",))
_NOTE = (
    "The average allows for animals that differ in ways that these forms can describe. It cannot count animals that "
    "are all but never caught, and it assumes a closed population without a response to capture."
)


def models_of(data: Data, grouping: Mapping[str, Any]) -> dict[str, Closed]:
    """By form. They have time effects if the data have occasions, which leaves out the beta."""
    study = times_caught(data)
    study.require_occasions(3, "Heterogeneity", "It shows only in animals caught three times or more.")
    alike, unlike, forms = ("M0", "Mh", (*_FORMS, "beta")) if study.counts_only else ("Mt", "Mth", _FORMS)
    return {"none": Closed(alike, **grouping)} | {
        form: Closed(unlike, heterogeneity=form, **grouping) for form in forms
    }


def blend(data: Data, grouping: Mapping[str, Any], seed: int, progress: bool) -> Blend:
    models = models_of(data, grouping)
    warnings = [*data.warnings, *models["none"].recipe.design(data).warnings]
    if len(getattr(data, "periods", None) or ()) > 1:
        warnings.append(
            "These data have periods, and this set takes the population to be closed across all of them. If animals "
            "come and go between periods, fit the model robust, or select one period."
        )
    found: dict[str, Evidence] = {}
    errors: dict[str, str] = {}
    for form, model in tracked(models.items(), "Weighing the forms", len(models), progress):
        try:
            design = model.recipe.design(data)
        except InputError as error:
            errors[form] = str(error)
            warnings.append(f"The average leaves out {form}. {error}")
        else:
            found[form] = evidence(design, model.recipe.priors, N_DRAWS, seed)
    log_marginal = np.array([each.log_marginal for each in found.values()])
    alike = [len(found.keys() & kind) for form in found for kind in _KINDS if form in kind]
    weights = softmax(log_marginal - np.log(alike))
    chosen = np.random.default_rng(seed).choice(len(found), N_DRAWS, p=weights)
    draws = np.stack([each.draws for each in found.values()])[chosen, np.arange(N_DRAWS)]

    totals = central(np.column_stack([each.draws[:, 0] for each in found.values()]), 0.95)
    columns = {"log_marginal": log_marginal, "weight": weights}
    columns |= {"N": totals["estimate"], "N_lower": totals["lower"], "N_upper": totals["upper"]}
    table = pd.DataFrame({"model": list(map(str, models.values())), "form": list(models)})
    table = table.join(pd.DataFrame(columns, list(found)), on="form").fillna({"weight": 0})
    table = table.sort_values("weight", ascending=False, kind="stable")

    beside, misfit = _lower_bound(data, grouping)
    weighty = [form for form, weight in zip(found, weights, strict=True) if weight > 0.01]
    if rough := [form for form in weighty if found[form].effective_size < 50]:
        warnings.append(f"The weight of {', '.join(rough)} is only roughly known. Pool occasions, or try other seeds.")
    return Blend(
        name="heterogeneity",
        data=data,
        keys=found["none"].keys,
        draws=draws,
        models=with_failures(table, [errors.get(form) for form in table.form]),
        beside=beside,
        notes=(_NOTE,),
        warnings=(*warnings, *misfit, *_open_ended(draws[:, 0])),
        seed=seed,
        versions=dict(current_versions()),
    )


def _lower_bound(data: Data, grouping: Mapping[str, Any]) -> tuple[dict[str, tuple[str, pd.DataFrame]], list[str]]:
    """Chao's model holds every form, so if it does not fit, none does."""
    model = Closed("Mh" if isinstance(data, CaptureFrequencies) else "Mth", heterogeneity="chao", **grouping)
    with suppress(InputError):
        solution = solve(model.recipe.design(data), data)
        table = solution.summary().query("quantity == 'N'").drop(columns="note")
        title = "Chao's lower bound, by maximum likelihood. It is not part of the average"
        return {"lower_bound": (title, table)} if len(table) else {}, solution.maximum.lack_of_fit()
    return {}, []


def _open_ended(draws: np.ndarray) -> list[str]:
    median, upper = np.quantile(draws, [0.5, 0.975])
    if upper < 3 * median:
        return []
    return [
        "The data hardly limit N from above, so the upper limit comes from the priors. Rely on the lower limit, or "
        "sample on more occasions."
    ]
