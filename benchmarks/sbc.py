"""Simulation-based calibration (Talts et al. 2018), and two real studies in which the model is wrong.

Parameters are drawn from the default priors with SciPy, and histories from the full table, so nothing is shared with
the code under test. The true value's rank among the posterior draws must then be uniform. The prior on Λ is flat, so
the number seen is fixed and Λ is drawn given it.
"""

import numpy as np
from scipy import stats
from scipy.special import expit, softmax

import bayescr as cr
from benchmarks import resumable
from benchmarks.measure import REFERENCE, report

STUDIES, SEEN, BINS = 500, 100, 10


def _pooled(rng, size, centre, level_scale, log_sd):
    return rng.normal(centre + level_scale * rng.standard_t(4), rng.lognormal(log_sd, 0.45), size)


def _ranks(model, histories, log_means, log_unseen, truth, rng, at=None):
    """`at` gives the real N of an open model from the counts and the intercept."""
    counts = rng.multinomial(SEEN, softmax(log_means))
    log_c = np.log(rng.gamma(SEEN)) - np.logaddexp.reduce(log_means)
    truth["N"] = (SEEN if at is None else at(counts)) + rng.poisson(min(np.exp(log_c + log_unseen), 1e15))
    fit = model.fit(cr.Histories(histories, counts), seed=int(rng.integers(2**31)), chains=1, draws=995, progress=False)
    ranks = {}
    # Which sampler runs depends on the data alone, so the ranks must be uniform for each.
    ending = ", without NUTS" * ("sampler" in fit.idata.sample_stats.attrs)
    for name, value in truth.items():
        draws = fit.idata.posterior[name].values.reshape(995, -1)[::5, 0]
        ranks[name + ending] = (draws < value).sum() + rng.integers((draws == value).sum() + 1)
    return ranks


def _table(s):
    return (np.arange(1, 2**s)[:, None] >> np.arange(s)) & 1


def open_ranks(seed):
    """Five occasions. N is that of the second, and each term is the first of its class."""
    rng, x = np.random.default_rng([seed, 1]), _table(5)
    logits = np.insert(2.5 * rng.standard_t(4, 2), 1, _pooled(rng, 3, 0, 2.5, -0.3))
    # The ends absorb the first births and the last deaths.
    q, phi = expit(-logits), [*expit(-_pooled(rng, 3, 0, 1.5, 0.55)), 1]
    recruits, unmarked, chi = [0, *np.exp(_pooled(rng, 3, -1, 1.5, 0.55))], [1.0], [1.0]
    for i in range(4):
        unmarked.append(unmarked[i] * q[i] * phi[i] + recruits[i])
        chi.insert(0, 1 - phi[3 - i] + phi[3 - i] * q[4 - i] * chi[0])
    births = [np.log1p(recruits[i] / (unmarked[i] * q[i] * phi[i])) for i in range(1, 4)]
    deaths = [np.log1p((1 - phi[i]) / (phi[i] * q[i + 1] * chi[i + 1])) for i in range(3)]
    log_G, log_D = np.cumsum([0, 0, *births]), np.cumsum([0, 0, *deaths[::-1]])[::-1]
    first, last = x.argmax(axis=1), 4 - x[:, ::-1].argmax(axis=1)
    present = np.exp(np.minimum(log_G[1] - log_G[first], 0) + np.minimum(log_D[1] - log_D[last], 0))
    truth = {"p": expit(logits[1]), "birth": births[0], "death": deaths[0]}
    log_means = x @ logits + log_G[first] + log_D[last]
    return _ranks(cr.Open(), x, log_means, log_G[1] + log_D[1], truth, rng, lambda n: rng.binomial(n, present).sum())


def darroch_ranks(seed):
    rng, x = np.random.default_rng([seed, 2]), _table(4)
    h = rng.exponential(1)
    logits = _pooled(rng, 4, -1.15, 1.5, -0.3) - 1.5 * h
    return _ranks(
        cr.Closed("Mth"), x, x @ logits + h * x.sum(axis=1) ** 2 / 2, 0, {"capture": logits[0], "heterogeneity": h}, rng
    )


def response_ranks(seed):
    """Mb on five occasions, which the sampler without gradients takes unless the data are sparse."""
    rng, x = np.random.default_rng([seed, 4]), _table(5)
    truth = {"capture": rng.normal(-0.7, 0.7), "trap": rng.standard_t(4)}
    logits = truth["capture"] + truth["trap"] * (x.cumsum(axis=1) > x)
    log_means = (x * logits - np.logaddexp(0, logits)).sum(axis=1)
    model = cr.Closed("Mb", priors={"capture": cr.Prior("Normal", mu=-0.7, sigma=0.7)})
    return _ranks(model, x, log_means, -5 * np.logaddexp(0, truth["capture"]), truth, rng)


def long_ranks(seed):
    """Cormack, Jolly and Seber's model over 35 occasions, which has enough variables for the sampler's other way."""
    rng, s = np.random.default_rng([seed, 3]), 35
    survival, capture = _pooled(rng, s - 1, 1, 0.3, 0.55), _pooled(rng, s - 1, 0, 0.3, -0.3)
    first = np.repeat(np.arange(s - 1), 8)[:, None]
    is_alive = np.cumprod((rng.random((len(first), s - 1)) < expit(survival)) | (np.arange(s - 1) < first), axis=1)
    is_caught = (rng.random(is_alive.shape) < expit(capture)) & (is_alive > 0) & (np.arange(s - 1) >= first)
    data = cr.Histories(np.pad(is_caught, [(0, 0), (1, 0)]) | (np.arange(s) == first))
    levels = {
        f"{name}_mean": cr.Prior("StudentT", nu=4, mu=mu, sigma=0.3) for name, mu in (("survival", 1), ("capture", 0))
    }
    fit = cr.CJS(priors=levels).fit(data, seed=seed, chains=1, draws=995, progress=False)
    return {
        name: int((fit.idata.posterior[name].values[0, ::5, 10] < truth[10]).sum())
        for name, truth in (("survival", survival), ("capture", capture))
    }


MODELS = {"open": open_ranks, "Darroch": darroch_ranks, "cjs, 35 occasions": long_ranks, "Mb": response_ranks}


def one_study(task):
    return {name: int(rank) for name, rank in list(MODELS.values())[task[0]](task[1]).items()}


def wrong_models() -> None:
    studies = [
        ("cottontail.inp", 135, ["M0", "Mt", "Mth:heterogeneity=chao", "Mth"]),
        ("darter.csv", 1151, ["removal"]),
    ]
    for file, truth, models in studies:
        for name in models:
            fit = cr.model(name).fit(cr.read(REFERENCE / file), seed=1, progress=False)
            N, flagged = fit.summary().iloc[0], fit.check(progress=False).table.query("flagged").check
            figure = (
                f"{N.estimate:.0f} ({N.lower:.0f} to {N.upper:.0f}); checks flagged: {list(flagged)}; {fit.warnings}"
            )
            print(f"     {file}, true N {truth}, {name}: {figure}", flush=True)


def run() -> list[bool]:
    met = []
    studies = resumable.studies("sbc", one_study, [STUDIES] * len(MODELS))
    for number, model in enumerate(MODELS):
        for name, ranks in studies[studies.world == number].drop(columns=["world", "repeat"]).items():
            if ranks.count() < 5 * BINS:
                continue
            bins = np.bincount(ranks.dropna().astype(int) * BINS // 200, minlength=BINS)
            p_value = stats.chisquare(bins).pvalue
            met.append(report(f"{model}, {name}", f"p = {p_value:.2f} for {bins.tolist()}", p_value > 0.005))
    wrong_models()
    return met
