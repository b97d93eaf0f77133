"""How much the prior matters, by power-scaling without refitting (Kallioinen et al. 2024)."""

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed
from bayescr.common.keys import Key, keyed
from bayescr.common.quantities import quantity_of
from bayescr.common.wording import either
from bayescr.design.core.design import FIXED
from bayescr.inference.layout import term_blocks
from bayescr.inference.posterior import datatree
from bayescr.inference.posterior.posterior import Posterior
from bayescr.inference.priors.joint import Joint

THRESHOLD = 0.05
_POWERS = (0.99, 1.01)
_DATA, _BOTH, _PRIOR = "the data decide", "prior and data both matter", "the prior decides"


def main_keys(fit: Posterior) -> list[Key]:
    """N, φ, B and their like."""
    keys = [
        key for key in fit.keys if quantity_of(key.quantity, fit.quantities).is_finding and fit.flags.get(key) != FIXED
    ]
    if not keys:
        raise InputError(f"The model {fit.name} withholds N, phi and B, so there is nothing to test. Use another.")
    return keys


@np.errstate(all="ignore")
def sensitivity(fit: Posterior) -> tuple[pd.DataFrame, list[str]]:
    """The table and the warnings."""
    from arviz_stats.base import array_stats

    likelihood, (coefficients, scatters) = fit.problem.likelihood, _parameters(fit)
    findings = [
        key for key in fit.keys if quantity_of(key.quantity, fit.quantities).is_finding and fit.flags.get(key) != FIXED
    ]
    keys = [*findings, *coefficients, *scatters]
    log_prior = datatree.summed(fit.idata["log_prior"])
    log_likelihood = likelihood.objective.circuit.at_draws(fit.theta)
    draws = np.vstack([fit.draws_of([*findings, *coefficients]).T, *scatters.values()]).reshape(-1, *log_prior.shape)

    def measure(component: np.ndarray) -> np.ndarray:
        if np.ptp(component) == 0:  # flat priors
            return np.zeros(len(keys))
        component = component.reshape(log_prior.shape)
        weights = (np.exp(array_stats.power_scale_lw(component, alpha=power, axis=(0, 1))) for power in _POWERS)
        spread = (np.broadcast_to(each.reshape(log_prior.shape), draws.shape) for each in weights)
        return np.nan_to_num(array_stats.power_scale_sense(draws, *spread, *_POWERS))

    prior, data = measure(log_prior), measure(log_likelihood)
    verdict = np.select([prior < THRESHOLD, data >= THRESHOLD], [_DATA, _BOTH], _PRIOR)
    leaning = _resting_on(fit, [key for key, found in zip(keys, verdict, strict=True) if found != _DATA])
    verdict = np.where([key.quantity in leaning for key in keys] & (verdict == _DATA), _BOTH, verdict)
    refitting = either("fit.sweep()", "--scales or --alternative")
    advice = {
        _PRIOR: (
            f"The prior decides {{}}: the data say little. Justify the prior, and show alternatives with {refitting}."
        ),
        _BOTH: f"The prior pulls on {{}}, perhaps against the data. See by how much with {refitting}.",
    }
    # A few terms never say much about their scatter, and loglinear coefficients are seldom what a study is for.
    effects = {effect.name for predictor in fit.problem.design.predictors for effect, _ in predictor.effects}
    spoken = {*findings, *(key for key in coefficients if any(_is_named(key, effect) for effect in effects))}
    messages = []
    for kind, text in advice.items():
        if named := [key for key, found in zip(keys, verdict, strict=True) if found == kind and key in spoken]:
            messages.append(text.format(listed(named)))
    terms = [None] * len(findings) + [key.index for key in (*coefficients, *scatters)]
    timeless = [key._replace(index=None) if term else key for key, term in zip(keys, terms, strict=True)]
    table = keyed(timeless, prior=prior, likelihood=data, verdict=verdict).astype({"index": "Int64"})
    return fit.labelled(table).assign(term=pd.Series(terms, dtype=object)), messages


def _resting_on(fit: Posterior, sensitive: list[Key]) -> set[str | None]:
    """The rates with a sensitive effect whose prior is the user's.

    A tight prior leaves the effect so little room that scaling it hardly moves the rate, however far it has pulled it.
    """
    design, quantities = fit.problem.design, set()
    given = {each.term.value for each in Joint(design, fit.priors).variables if each.term and each.from_user}
    for predictor in design.predictors:
        for effect, term in predictor.effects:
            if term in given and any(
                key.quantity == "coefficient" and _is_named(key, effect.name) for key in sensitive
            ):
                quantities.add(predictor.quantity)
    return quantities


def _parameters(fit: Posterior) -> tuple[list[Key], dict[Key, np.ndarray]]:
    """The coefficients, and the draws of each scatter between pooled terms."""
    hypers = Joint(fit.problem.design, fit.priors).hypers
    draws = datatree.flattened(fit.idata["posterior"], term_blocks(hypers))
    scatters = {
        Key("scatter", hyper.kind, hyper.group): draws[:, :, i].ravel()
        for i, hyper in enumerate(hypers)
        if hyper.kind.endswith("_sd")
    }
    return [key for key in fit.keys if key.quantity == "coefficient"], scatters


def _is_named(key: Key, effect: str) -> bool:
    return effect in (key.index, str(key.index).partition(":")[2])
