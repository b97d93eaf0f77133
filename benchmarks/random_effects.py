"""Random effects as whole processes: many broods, and sites by years beside a model vectorised by hand in PyMC."""

import numpy as np
from scipy.special import expit

import bayescr as cr
from benchmarks.measure import called, converged, report

_SITES, _YEARS = 20, 15


def _study(logits: np.ndarray, first: np.ndarray, rng: np.random.Generator, **covariates: np.ndarray) -> cr.Histories:
    """From each animal's logit of survival in each interval, and its first occasion."""
    is_later = np.arange(logits.shape[1] + 1) > first[:, None]
    survives = np.pad(rng.random(logits.shape) < expit(logits), [(0, 0), (1, 0)]) | ~is_later
    caught = np.logical_and.accumulate(survives, axis=1) & is_later & (rng.random(is_later.shape) < 0.5)
    caught[np.arange(len(first)), first] = True
    return cr.Histories(caught, covariates=covariates)


def broods() -> dict[str, float]:
    rng, brood = np.random.default_rng(1), np.repeat(np.arange(1000), 6)
    data = _study(np.tile(rng.normal(0.7, 0.7, 1000)[brood, None], 9), brood % 8, rng, brood=brood)
    fit = cr.CJS(survival="(1|brood)", capture="1").fit(data, seed=1, progress=False)
    return fit.diagnostics | {"sd": fit.summary().query("quantity == 'sd_survival'").estimate.iloc[0]}


def _sites_by_years() -> cr.Histories:
    rng, site = np.random.default_rng(1), np.repeat(np.arange(_SITES), 250)
    logits = rng.normal(0.7, 0.5, (_SITES, _YEARS - 1))[site]
    return _study(logits, rng.integers(_YEARS - 1, size=len(site)), rng, site=site)


def ours() -> dict[str, float]:
    fit = cr.CJS(survival="(1|site:time)", capture="1").fit(_sites_by_years(), seed=1, progress=False)
    return fit.diagnostics | {"sd": fit.summary().query("quantity == 'sd_survival'").estimate.iloc[0]}


def by_hand() -> dict[str, float]:
    """On the counts that suffice: by site and year, the animals known to survive, to be caught and to be last seen."""
    import pymc as pm
    import pytensor.tensor as pt

    data, year = _sites_by_years(), np.arange(_YEARS)
    first, last = data.matrix.argmax(axis=1)[:, None], _YEARS - 1 - data.matrix[:, ::-1].argmax(axis=1)[:, None]
    in_site = np.eye(_SITES)[data.covariates.site].T
    survived, last_seen = in_site @ ((year >= first) & (year < last))[:, :-1], in_site @ (year == last)
    recaptures = data.matrix.sum() - len(data.matrix)
    with pm.Model():
        level, capture, sd = pm.Normal("level", 0, 1.5), pm.Normal("capture", 0, 1.5), pm.HalfNormal("sd", 1)
        phi, p = pm.math.sigmoid(level + sd * pm.Normal("z", shape=survived.shape)), pm.math.sigmoid(capture)
        chi = [pt.ones(_SITES)]
        for i in reversed(range(_YEARS - 1)):
            chi.insert(0, 1 - phi[:, i] + phi[:, i] * (1 - p) * chi[0])
        lives = (survived * pt.log(phi)).sum() + (last_seen * pt.log(pt.stack(chi, axis=1))).sum()
        pm.Potential("likelihood", lives + recaptures * pt.log(p) + (survived.sum() - recaptures) * pt.log1p(-p))
        draws = pm.sample(chains=4, random_seed=1, nuts_sampler="nutpie", progressbar=False)
    return {"sd": float(draws.posterior.sd.median())}


def run() -> list[bool]:
    many = called(broods)
    is_met = many.seconds < 60 and many.megabytes < 1000 and not many.result["divergences"]
    met = [report("1,000 broods of 6", f"{many.seconds:.0f} s, {many.megabytes:.0f} MB, {many.result}", is_met)]
    called(by_hand)  # fills its caches
    own, theirs = called(ours), called(by_hand)
    figure = f"{own.seconds:.1f} s, {own.result}; by hand {theirs.seconds:.1f} s, {theirs.result}"
    return [*met, report("20 sites by 15 years", figure, own.seconds <= theirs.seconds / 2 and converged(own.result))]
