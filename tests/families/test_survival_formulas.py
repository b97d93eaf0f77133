"""Covariates, ages and random effects in survival models, and growth."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import bayescr as cr
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import guided
from bayescr.inference.sampler import coreset
from tests.cases import QUICK


def study(seed, **settings):
    data = cr.simulate("cjs:survival=size", seed=seed, **{"p": 0.5, "occasions": 5} | settings).data
    rng = np.random.default_rng(seed)
    masses = {f"mass{i + 1}": rng.normal(20, 3, len(data.matrix)) for i in range(data.n_occasions)}
    return data.replace(covariates=data.covariates.assign(**masses))


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_the_likelihood_is_that_of_each_animal_followed_by_hand(seed):
    data = study(seed, loss=0.05)
    result = cr.CJS(survival="size+mass+minimum(since_marking,2)+Time", capture="mass+caught_before+since_marking").mle(
        data
    )
    beta, total = result.coefficients().set_index("term").estimate.fillna(0), 0
    survival, capture = beta.filter(like="survival:").to_numpy(), beta.filter(like="capture:").to_numpy()
    for history, is_lost, animal in zip(data.matrix, data.lost, data.covariates.to_numpy(), strict=True):
        (first, *_), (size, *mass) = np.flatnonzero(history), animal
        alive, dead = 1.0, 0.0
        for i in range(first, np.flatnonzero(history)[-1] if is_lost else 4):
            phi = expit(survival @ [1, size, mass[i], min(i - first, 2), i])
            p = expit(capture @ [1, mass[i + 1], history[i], i - first])
            alive, dead = (alive * phi * p, 0) if history[i + 1] else (alive * phi * (1 - p), dead + alive * (1 - phi))
        total += np.log(alive + dead)
    assert result.log_likelihood == pytest.approx(total)


def test_logistic_with_changing_covariates_equals_huggins_by_hand():
    data = study(1)
    result = cr.Logistic("mass+caught_before+Time").mle(data)
    a, b, c, d = result.coefficients().estimate
    unmarked = a + b * data.covariates.filter(like="mass").to_numpy() + d * np.arange(5)
    p = expit(unmarked + c * np.pad(data.matrix[:, :-1], [(0, 0), (1, 0)]))
    ever = 1 - expit(-unmarked).prod(axis=1)
    by_hand = np.log(np.where(data.matrix, p, 1 - p).prod(axis=1) / ever).sum()
    assert result.record.maximum.optimum.value == pytest.approx(by_hand)
    assert result.summary().estimate[0] == pytest.approx((1 / ever).sum())


def test_a_value_is_refused_only_where_the_likelihood_needs_it():
    data, model = study(1), cr.CJS(survival="mass", capture="1")
    masses = data.covariates.filter(like="mass")
    before = data.replace(covariates=masses.mask(np.cumsum(data.matrix, axis=1) == 0))
    assert model.mle(before).log_likelihood == pytest.approx(model.mle(data).log_likelihood)
    row = int(data.matrix[:, 0].argmax())
    masses.iloc[row, 2] = np.nan
    with pytest.raises(cr.InputError, match=f"row {row + 1}: 'mass3' is missing.*drop_missing"):
        model.mle(data.replace(covariates=masses))
    fewer = model.mle(data.replace(covariates=masses).drop_missing("mass"))
    assert fewer.data.n_seen == data.n_seen - 1 and "left out" in fewer.warnings[0]


def test_a_continuous_covariate_prints_on_one_screen_and_plots_its_curve():
    result = cr.CJS(survival="size", capture="1").mle(study(1))
    assert len(repr(result).splitlines()) < 25 and "survival:size" in repr(result)
    median = result.predict({"size": [result.record.typical["size"]]}, quantity="phi").estimate[0]
    assert result.summary().estimate[0] == pytest.approx(median)
    x, y = result.plot().axes[0].lines[0].get_data()
    np.testing.assert_allclose(y, result.predict({"size": x}, quantity="phi").estimate)


def test_a_few_weighted_animals_stand_for_thousands(monkeypatch):
    model, data = cr.CJS(survival="size", capture="1"), study(1, N=1500)
    likelihood = Problem(model.recipe.design(data)).likelihood
    smaller = coreset.smaller_likelihood(likelihood, guided(likelihood.objective, True))
    assert smaller.n_slots < likelihood.objective.circuit.n_slots / 10
    fit, mle = model.fit(data, **QUICK), model.mle(data).coefficients()
    assert np.ptp(smaller.at_draws(fit.record.theta) - likelihood.objective.circuit.at_draws(fit.record.theta)) < 0.02
    # A stand-in that is wrong is found out, and the whole likelihood is used.
    wrong = smaller.combined(np.array([[0.1]]))
    monkeypatch.setattr(coreset, "smaller_likelihood", lambda *_: wrong)
    for posterior in (fit, model.fit(data, **QUICK)):
        np.testing.assert_allclose(posterior.coefficients().sd, mle.sd, rtol=0.2)


def test_an_m_array_gives_what_its_histories_do(tmp_path):
    histories = cr.simulate("cjs", seed=1, weather=0.5, intervals=[1, 2, 1, 1, 3]).data
    described = histories.describe()
    array = cr.MArray(
        described.occasions.R[:-1], described.m_array, intervals=histories.intervals,
        occasion_covariates=histories.occasion_covariates,
    )  # fmt: skip
    for name in ("cjs", "cjs:survival=Time,capture=weather+caught_before"):
        ours, theirs = (cr.model(name).mle(data) for data in (array, histories))
        pd.testing.assert_frame_equal(ours.summary(), theirs.summary(), rtol=1e-4)
        assert ours.aicc == pytest.approx(theirs.aicc)
    fit = cr.CJS().fit(array, **QUICK)
    fit.save(tmp_path / "fit.nc")
    assert cr.load(tmp_path / "fit.nc").loo().elpd == pytest.approx(fit.loo().elpd)
    assert not fit.check(200, progress=False).warnings
    tests = [cr.classical.assumption_tests(data).set_index("assumption").statistic for data in (array, histories)]
    assert tests[0]["2.CT"] == pytest.approx(tests[1]["2.CT"]) and "3.SR" not in tests[0]
    with pytest.raises(cr.InputError, match="when an animal was marked"):
        cr.CJS(survival="new").mle(array)


@pytest.mark.parametrize("year_sd", [0, 0.8])
def test_a_random_year_finds_its_sd_even_at_zero(year_sd):
    model = cr.model("cjs:survival=(1|time),capture=1")
    simulated = cr.simulate(model, seed=1, N=1500, recruits=600, occasions=14, p=0.7, phi=0.6, year_sd=year_sd)
    fit = model.fit(simulated.data, **QUICK | {"draws": 500})
    found = fit.summary().set_index("quantity").loc["sd_survival"]
    phi = simulated.truth.query("quantity == 'phi'").value
    assert found.estimate == pytest.approx(np.log(phi / (1 - phi)).std(), rel=0.2, abs=0.06)
    assert "sd_survival" in set(fit.sensitivity().table.quantity) and not fit.diagnostics["divergences"]
    with pytest.raises(cr.InputError, match="random effects"):
        model.mle(simulated.data)


def test_random_effects_have_the_prior_that_is_stated():
    data = cr.simulate("cjs", seed=1).data
    model = cr.model("cjs:survival=(1|time),capture=1").with_priors(
        {"survival_sigma": cr.Prior("Uniform", lower=2, upper=2.01)}
    )
    phi = model.prior_predictive(data, draws=4000, seed=1).prior.phi.values[0]
    assert np.std(np.log(phi / (1 - phi)) @ [1, -1, 0, 0, 0]) == pytest.approx(2 * 2**0.5, rel=0.05)


def test_pradel_with_free_rates_is_the_jolly_seber_model():
    data = cr.simulate("jolly-seber", seed=1, N=2000, recruits=500, intervals=[1, 2, 1, 0.5, 1]).data
    pradel, usual = (cr.JollySeber(capture="1", **options).mle(data) for options in ({"per_capita": "time"}, {}))
    assert pradel.log_likelihood == pytest.approx(usual.log_likelihood)
    rates = {name: rows.estimate.to_numpy() for name, rows in pradel.summary().groupby("quantity")}
    np.testing.assert_allclose(rates["lambda"], rates["phi"] + rates["f"])
    np.testing.assert_allclose(rates["lambda"], rates["N"][1:] / rates["N"][:-1], rtol=0.01)
    np.testing.assert_allclose(rates["entry"][1:] * rates["N_total"], rates["B"], rtol=1e-4)


@pytest.mark.parametrize("name", ["open", "jolly-seber:capture=1", "robust", "kendall"])
def test_growth_agrees_between_the_posterior_and_the_mle(name):
    data = cr.simulate(name, seed=1, N=6000, recruits=700).data
    fit, mle = cr.model(name).fit(data, **QUICK | {"draws": 500}), cr.model(name).mle(data)
    ours, theirs = fit.growth().table, mle.growth().table
    assert ((ours.estimate - theirs.estimate).abs() < 0.5 * theirs.sd).iloc[:-1].all()
    np.testing.assert_allclose(ours.sd, theirs.sd, rtol=0.25)
    counts = mle.summary().query("quantity in ['N', 'N_available']")
    rows = theirs.set_index("quantity").estimate
    assert rows["trend"] == pytest.approx(np.polyfit(counts["index"].astype(float), np.log(counts.estimate), 1)[0])
    assert rows["mean_lambda"] == pytest.approx(np.exp(np.log(rows["lambda"]).mean())) and rows["decline"] > 0.95
    assert len(fit.growth().plot().axes) == 2


def test_c_hat_widens_the_intervals_and_ranks_by_qaicc(cli, moth_file, moths):
    models = cr.grid("cjs", survival=["1", "time"], capture=["1", "time"])
    plain, wide = (cr.compare(moths, models, mle=True, progress=False, **each) for each in ({}, {"c_hat": 2}))
    assert set(plain.table.label) == {"φ(·) p(·)", "φ(t) p(·)", "φ(·) p(t)", "φ(t) p(t)"}
    fit = plain.fits["cjs:capture=1"]
    np.testing.assert_allclose(wide.fits["cjs:capture=1"].summary().sd, 2**0.5 * fit.summary().sd)
    assert wide.table.set_index("model").qaicc["cjs:capture=1"] == pytest.approx(fit.aicc + fit.log_likelihood)
    assert wide.table.qaicc.is_monotonic_increasing
    result = json.loads(cli("fit", moth_file, "--model", "open", "--mle", "--c-hat", 2, "--growth", "--json").out)
    assert result["c_hat"] == 2 and result["growth"][0]["quantity"] == "lambda"


def test_the_dippers_in_a_few_lines(reference):
    folder = reference / "data"
    data = cr.read(folder / "dipper.inp", groups="sex=male,female", occasion_covariates=folder / "dipper_flood.csv")
    formulas = ["1", "time", "sex", "sex*time"]
    models = [*cr.grid("cjs", survival=formulas, capture=formulas), "cjs:survival=flood,capture=1"]
    comparison = cr.compare(data, models, mle=True, criterion="aicc", progress=False)
    assert comparison.table.label[:2].tolist() == ["φ(flood) p(·)", "φ(·) p(·)"] and len(comparison.fits) == 17
    assert comparison.average().group.value_counts().to_dict() == {"male": 6, "female": 6}
    males = cr.classical.assumption_tests(data).query("group == 'male'").set_index("assumption")
    assert males.statistic[["3.SR", "2.CT", "all components"]].tolist() == pytest.approx(
        [6.778, 4.284, 11.062], abs=1e-3
    )
    assert males.df[["3.SR", "2.CT", "all components"]].tolist() == [5, 2, 9]


def test_growth_leaves_out_a_time_with_no_animals():
    data = cr.simulate("jolly-seber:survival=young", seed=1).data
    rows = np.flatnonzero((data.covariates.age == "adult") | data.matrix[:, :-1].any(axis=1))
    data = cr.Histories(data.matrix[rows], data.frequency[rows], covariates=data.covariates.iloc[rows])
    table = cr.JollySeber(survival="young", capture="1").mle(data).growth().table
    assert list(table.query("quantity == 'lambda' and group == 'young'")["index"]) == [1, 2, 3, 4]


def test_a_measurement_among_many_groups_still_prints_on_one_screen():
    data = cr.simulate("cjs:survival=size", seed=1).data
    data = data.replace(covariates=data.covariates.assign(site=np.resize(list("abcdefghij"), len(data.matrix))))
    mle = cr.CJS(survival="size+site", capture="1").mle(data)
    assert len(str(mle).splitlines()) < 40 and all(f"phi       {site} " in str(mle) for site in "abcdefghij")
