"""Random effects, random walks, offsets and cohorts."""

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit

import bayescr as cr
from tests.cases import QUICK
from tests.oracle import by_index


def survivors(rng, logits, p=0.7, **covariates):
    """``logits`` has each animal's survival in each interval. All are marked at the start."""
    alive = np.logical_and.accumulate(rng.random(logits.shape) < expit(logits), axis=1)
    caught = alive & (rng.random(logits.shape) < p)
    return cr.Histories(np.pad(caught, [(0, 0), (1, 0)], constant_values=1), covariates=covariates)


def spreads(fit, quantity="sd_survival"):
    return fit.summary().query("quantity == @quantity").set_index("group")


@pytest.mark.parametrize("sd", [0.7, 2.5])
def test_an_animals_own_capture_is_integrated_out(sd):
    data = cr.simulate("cjs", seed=1, spread=sd, occasions=8, N=400).data
    mle = cr.CJS(survival="1", capture="(1|animal)").mle(data)
    phi, p, sigma = (mle.summary().query("quantity == @name").estimate.iloc[0] for name in ("phi", "p", "sd_capture"))
    z, weights = hermegauss(150)
    p, total = expit(np.log(p / (1 - p)) + sigma * z), 0
    for row in data.matrix:
        alive, dead = np.ones_like(z), 0
        for caught in row[row.argmax() + 1 :]:
            alive, dead = alive * phi * (p if caught else 1 - p), (dead + alive * (1 - phi)) * (1 - caught)
        total += np.log(weights @ (alive + dead) / weights.sum())
    assert (mle.log_likelihood, mle.n_parameters) == (pytest.approx(total, abs=0.005), 3)


def test_in_a_closed_population_it_is_the_logit_normal_model():
    data = cr.simulate("Mh", seed=1).data
    ours, theirs = cr.Logistic("(1|animal)").mle(data), cr.Closed("Mh", heterogeneity="normal").mle(data)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood, abs=0.005)
    assert ours.summary().estimate[0] == pytest.approx(theirs.summary().estimate[0], rel=2e-3)


def test_an_offset_is_a_coefficient_of_one():
    data = cr.simulate("cjs", seed=1, weather=0.5).data
    free = cr.CJS(survival="1", capture="weather").mle(data)
    slope = free.coefficients().estimate.iloc[-1]
    held = cr.CJS(survival="1", capture=f"offset({slope}*weather)").mle(data)
    assert (held.log_likelihood, held.n_parameters) == (pytest.approx(free.log_likelihood), 2)
    assert by_index(held, "p") == pytest.approx(by_index(free, "p"), rel=1e-5)


def test_a_cohort_is_a_factor_of_the_first_release():
    data = cr.simulate("cjs", seed=1, N=600, recruits=300, occasions=5).data
    data = data.replace(frequency=data.matrix[:, :-1].any(axis=1))
    ours = cr.CJS(survival="cohort", capture="1").mle(data)
    by_hand = data.replace(covariates={"year": data.matrix.argmax(axis=1).astype(str)})
    assert ours.log_likelihood == pytest.approx(cr.CJS(survival="year", capture="1").mle(by_hand).log_likelihood)
    assert list(by_index(ours, "phi", group="3")) == [3, 4]


def test_nested_and_crossed_levels():
    rng = np.random.default_rng(1)
    plot = np.repeat(np.arange(60), 60)
    of_plots, of_years = rng.normal(0, 0.7, 60), rng.normal(0, 0.4, (12, 3))
    logits = 1 + of_plots[plot, None] + of_years[plot // 5]
    data = survivors(rng, logits, site=(plot // 5).astype(str), plot=(plot % 5).astype(str))
    fit = cr.CJS(survival="(1|site/plot)+(1|site:time)", capture="1").fit(data, **QUICK)
    table = spreads(fit)
    assert (abs(table.estimate - pd.Series({"site": 0, "site:plot": 0.7, "site:time": 0.4})) < 3 * table.sd).all()
    effects = fit.random_effects().query("factor == 'site:plot'").set_index("level").estimate
    assert np.corrcoef(effects[[f"{i // 5}:{i % 5}" for i in range(60)]], of_plots)[0, 1] > 0.8
    assert "phi_typical" in str(fit) and len(str(fit).splitlines()) < 50


@pytest.mark.parametrize("bar", ["|", "||"])
def test_slopes_with_and_without_a_correlation(bar):
    rng, site = np.random.default_rng(2), np.repeat(np.arange(40), 150)
    level, slope = rng.multivariate_normal([0, 0], [[0.5, 0.3], [0.3, 0.25]], 40).T
    mass = rng.integers(-2, 3, len(site))
    data = survivors(rng, np.tile((0.5 + level[site] + slope[site] * mass)[:, None], 2), site=site, mass=10 * mass)
    fit = cr.CJS(survival=f"mass+(mass{bar}site)", capture="1").fit(data, **QUICK)
    table = spreads(fit)
    assert (abs(table.estimate - [level.std(), slope.std() / 10]) < 3 * table.sd).all()
    correlation = spreads(fit, "cor_survival")
    assert len(correlation) == (bar == "|") and (correlation.lower > 0.4).all()


def test_a_random_walk_follows_a_smooth_change():
    phi = expit(1 + np.sin(np.arange(19) / 3))
    data = cr.simulate("cjs", seed=1, occasions=20, phi=phi, p=0.6, recruits=60).data
    errors = {
        formula: np.std(list(by_index(cr.CJS(survival=formula, capture="1").fit(data, **QUICK), "phi").values()) - phi)
        for formula in ("rw(time)", "(1|time)")
    }
    assert errors["rw(time)"] < errors["(1|time)"] < 0.07


def test_more_levels_than_there_can_be_groups():
    rng, brood = np.random.default_rng(3), np.repeat(np.arange(250), 6)
    data = survivors(rng, np.tile(rng.normal(0.5, 1, 250)[brood, None], 3), brood=brood)
    fit = cr.CJS(survival="(1|brood)", capture="1").fit(data, **QUICK)
    row, effects = spreads(fit).iloc[0], fit.random_effects()
    assert abs(row.estimate - 1) < 3 * row.sd and len(effects) == 250 and len(fit.summary()) < 12
    best = effects.loc[effects.estimate.idxmax()]
    assert fit.predict({"brood": [int(best.level)]}, quantity="phi").estimate[0] > by_index(fit, "phi")[1] + 0.1


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cjs:survival=(1|time)*size", "a term of its own"),
        ("cjs:survival=(size|animal)", "only a level of its own"),
        ("cjs:capture=(1|animal),heterogeneity=mixture", "cannot go with a mixture"),
        ("jolly-seber:survival=(1|animal)", "cannot integrate"),
        ("jolly-seber:survival=cohort", "Unmarked animals have no cohort"),
    ],
)
def test_what_cannot_be_done_is_refused(name, message):
    with pytest.raises(cr.InputError, match=message):
        cr.model(name).priors(cr.simulate("cjs", seed=1, size=0.5).data)
