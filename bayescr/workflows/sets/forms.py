"""The set ``heterogeneity``: no data can confirm one form of it (Link 2003), so N is averaged over all."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayescr.analysis.blend import N_DRAWS, Blend, one_model_for_all, with_failures
from bayescr.common.errors import InputError
from bayescr.common.progress import tracked
from bayescr.common.versions import current_versions
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import times_caught
from bayescr.design.priors.prior import Prior
from bayescr.families.closed import Closed
from bayescr.inference.evidence.evidence import Evidence, evidence
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.search import best
from bayescr.inference.maximum.solution import solve
from bayescr.inference.posterior.posterior import central
from bayescr.reading.words import sequences

_FORMS = ("darroch", "poisson", "gamma", "normal", "mixture")
_RESPONSES = {"response": "Mtb", "darroch and response": "Mtbh"}
_WITHOUT_RESPONSE = {"response": ("none", "Mt"), "darroch and response": ("darroch", "Mth")}
# The forms of a kind share its chance beforehand, so that three that are much alike do not count three times.
_KINDS = (("none",), ("darroch", "poisson", "gamma"), ("normal", "beta"), ("mixture",), tuple(_RESPONSES))
SHY, _SHY_WEIGHT = " (a shy class)", 0.1
SHY_PRIORS = {"log_gap": Prior("Normal", mu=1, sigma=0.2), "mixing": Prior("Normal", mu=1.5, sigma=0.75)}
_MANY_OCCASIONS = 20
_NOTE = (
    "The average allows for animals that differ in ways that these forms can describe. It assumes a closed population, "
    "and cannot count animals that are all but never caught."
)
_OF_SHY = f"No data can rule out a class of shy animals, so that model has a weight of {_SHY_WEIGHT:.0%} beforehand."


def models_of(data: Data, grouping: Mapping[str, Any], with_time: bool = True) -> dict[str, Closed]:
    """By form. Time effects need the data to have occasions, and leave out the beta."""
    study = times_caught(data)
    study.require_occasions(3, "Heterogeneity", "It shows only in animals caught three times or more.")
    has_time = with_time and not study.counts_only
    alike, unlike, forms = ("Mt", "Mth", _FORMS) if has_time else ("M0", "Mh", (*_FORMS, "beta"))
    return {"none": Closed(alike, **grouping)} | {
        form: Closed(unlike, heterogeneity=form, **grouping) for form in forms
    }


def _to_weigh(data: Data, grouping: Mapping[str, Any]) -> tuple[dict[str, Closed], str]:
    """The models, and a note on any response to capture."""
    study = times_caught(data)
    catches = study.frequency @ study.matrix
    # Where no few occasions have most of the captures, the time effects hardly change the frequencies, or so N.
    is_long = not (study.counts_only or study.lost.any()) and catches.sum() ** 2 > _MANY_OCCASIONS * (catches @ catches)
    models = models_of(data, grouping, with_time=not is_long)
    models["shy"] = models["mixture"].with_priors(SHY_PRIORS)
    if study.counts_only or not (getattr(data, "labels", None) or _are_times(study.names)):
        return models, "The data have no occasions that are numbered or dated, so it assumes no response to capture."
    responses = {form: Closed(name, **grouping) for form, name in list(_RESPONSES.items())[: 1 if is_long else None]}
    note = "The models with a response to capture take the occasions to be in time order."
    return models | responses, note + " With so many occasions, the other forms have no time effects." * bool(is_long)


def _are_times(names: Sequence[str]) -> bool:
    """Numbers, dates, weekdays, months or seasons. Other words, and letters, may name lists."""
    return all(re.search(r"\d", name) for name in names) or (sequences.ranks(list(names)) or ((), False))[1]


def _without_time(found: Mapping[str, Evidence], data: Data, grouping: Mapping[str, Any], seed: int) -> Evidence:
    """The response needs time effects, or a trend would pass for it. Take off what those alone gain over M0."""
    recipe = Closed("Mt", **grouping).recipe
    gain = evidence(recipe.design(data), recipe.priors, N_DRAWS, seed).log_marginal - found["none"].log_marginal
    return replace(found["response"], log_marginal=found["response"].log_marginal - gain)


def _capped(found: Mapping[str, Evidence], data: Data, grouping: Mapping[str, Any]) -> dict[str, Evidence]:
    """A response gains no more than its likelihood ratio with free time effects, which bounds any Bayes factor.

    The prior of those effects knows no order, so without this any trend in capture would count as a response.
    """

    def height(name: str) -> float:
        return best(Likelihood(Closed(name, **grouping).recipe.design(data)).objective, nonnegative=True).value

    capped = dict(found)
    for form, (plain, name) in _WITHOUT_RESPONSE.items():
        if {form, plain} <= found.keys() and found[form].log_marginal > found[plain].log_marginal:
            most = found[plain].log_marginal + max(height(_RESPONSES[form]) - height(name), 0)
            capped[form] = replace(found[form], log_marginal=min(found[form].log_marginal, most))
    return capped


def _of_responses(found: Mapping[str, Evidence]) -> float:
    return float(_weights(found) @ [form in _RESPONSES for form in found])


def _weights(found: Mapping[str, Evidence]) -> np.ndarray:
    """No data can rule a shy class out, so its weight is set beforehand. It is there only to add animals."""
    weighed = {form: each for form, each in found.items() if form != "shy"}
    chances = [1 / len(weighed.keys() & kind) for form in weighed for kind in _KINDS if form in kind]
    shares = softmax(np.log(chances) + [each.log_marginal for each in weighed.values()])
    lower = shares @ [np.quantile(each.draws[:, 0], 0.25) for each in weighed.values()]
    shy = _SHY_WEIGHT * ("shy" in found and np.median(found["shy"].draws[:, 0]) >= lower)
    return np.array([dict(zip(weighed, shares * (1 - shy), strict=True)).get(form, shy) for form in found])


def blend(data: Data, grouping: Mapping[str, Any], seed: int, progress: bool) -> Blend:
    models, of_response = _to_weigh(data, grouping)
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
            if form not in ("shy", *_RESPONSES):
                errors[form] = str(error)
                warnings.append(f"The average leaves out {form}. {error}")
        else:
            found[form] = evidence(design, model.recipe.priors, N_DRAWS, seed)
    if "response" in found and models["none"] == Closed("M0", **grouping):
        found["response"] = _without_time(found, data, grouping, seed)
    seems_to_respond, found = _of_responses(found) > 0.5, _capped(found, data, grouping)
    models = {form: model for form, model in models.items() if form in found | errors}
    log_marginal = np.array([each.log_marginal for each in found.values()])
    weights = _weights(found)
    chosen = np.random.default_rng(seed).choice(len(found), N_DRAWS, p=weights)
    draws = np.stack([each.draws for each in found.values()])[chosen, np.arange(N_DRAWS)]

    totals = central(np.column_stack([each.draws[:, 0] for each in found.values()]), 0.95)
    columns = {"log_marginal": log_marginal, "weight": weights}
    columns |= {"N": totals["estimate"], "N_lower": totals["lower"], "N_upper": totals["upper"]}
    names = [f"{model}{SHY * (form == 'shy')}" for form, model in models.items()]
    table = pd.DataFrame({"model": names, "form": list(models)})
    table = table.join(pd.DataFrame(columns, list(found)), on="form").fillna({"weight": 0})
    table = table.sort_values("weight", ascending=False, kind="stable")

    beside, misfit = _lower_bound(data, grouping)
    if seems_to_respond:
        misfit = [] if (responding := _of_responses(found)) > 0.5 else misfit
        warnings.append(
            "Animals seem trap-happy or trap-shy, though a trend in capture can look the same. Models with a response "
            f"to capture have {responding:.0%} of the weight, so N is poorly known, and Chao's bound may not hold. If "
            "you know which it is, fit Mtbh for a response, or Mth for a trend."
        )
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
        notes=(_NOTE, *[_OF_SHY] * ("shy" in weighty), of_response, *one_model_for_all(grouping)),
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
