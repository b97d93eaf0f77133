"""Gaps, long intervals and trends, against a likelihood written animal by animal."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit

import bayescr as cr
from tests.cases import dotted
from tests.oracle import by_index

RAIN = [0.3, -1.2, 1.5, -0.8, 1.1, -0.2, 0.6]


def direct_cjs(data, survival, capture, n_terms):
    """The maximum. The two functions give a logit from the terms, the time, the age and whether just caught."""

    def depth(terms):
        total = 0.0
        for history, count in zip(
            *np.unique(data.matrix.repeat(data.frequency, 0), axis=0, return_counts=True), strict=True
        ):
            first, alive, dead = history.argmax(), 1.0, 0.0
            for time in range(first, data.n_occasions - 1):
                past = (time - first, history[time])
                phi, p = (
                    expit(survival(terms, time, *past)),
                    expit(capture(terms, time + 1, *past)) * data.sampled[time + 1],
                )
                alive, dead = (
                    (alive * phi * p, 0) if history[time + 1] else (alive * phi * (1 - p), dead + alive * (1 - phi))
                )
            total -= count * np.log(alive + dead)
        return total

    return minimize(depth, np.zeros(n_terms), method="BFGS")


@pytest.fixture(scope="module")
def gapped():
    data = cr.simulate("cjs:survival=new", N=600, recruits=200, occasions=7, p=0.5, seed=1).data
    return dotted(data.replace(occasion_covariates={"rain": RAIN}), 2, 3)


@pytest.mark.parametrize(
    ("survival", "capture", "of_survival", "of_capture", "n_terms"),
    [
        ("rain+new", "1", lambda b, t, age, _: b[0] + b[1] * RAIN[t] + b[2] * (age == 0), lambda b, *_: b[3], 4),
        (
            "Time+since_marking",
            "caught_before",
            lambda b, t, age, _: b[0] + b[1] * t + b[2] * age,
            lambda b, t, age, caught: b[3] + b[4] * caught,
            5,
        ),
        (
            "I(Time-since_marking<1)",
            "since_marking",
            lambda b, t, age, _: b[0] + b[1] * (t == age),
            lambda b, t, age, _: b[2] + b[3] * age,
            4,
        ),
    ],
)
@pytest.mark.parametrize("family", ["cjs", "multistate", "mixture"])
def test_each_interval_of_a_gap_has_its_own_rate(gapped, family, survival, capture, of_survival, of_capture, n_terms):
    direct, options = direct_cjs(gapped, of_survival, of_capture, n_terms), {"survival": survival, "capture": capture}
    if family == "mixture":  # with no gap between its classes, it is the plain model
        problem = cr.CJS(**options, heterogeneity="mixture").mle(gapped).record.problem
        theta = [*cr.CJS(**options).mle(gapped).record.centre, -30, 0]
        assert problem.likelihood.objective.circuit(np.array(theta))[0] == pytest.approx(-direct.fun, abs=1e-5)
        return
    one_state = gapped.replace(matrix=np.where(gapped.sampled, np.where(gapped.matrix, "A", "0"), "."), states=["A"])
    mle = cr.CJS(**options).mle(gapped) if family == "cjs" else cr.Multistate(**options).mle(one_state)
    assert mle.log_likelihood == pytest.approx(-direct.fun, abs=1e-5)
    np.testing.assert_allclose(mle.coefficients().estimate, direct.x, atol=1e-3)


def test_survival_across_a_gap_is_the_product_for_an_animal_that_ages(gapped):
    model, columns = cr.CJS(survival="rain+new", capture="new"), ["estimate", "sd", "lower", "upper"]
    mle = model.mle(gapped)
    level, rain, new = mle.coefficients().estimate[:3]
    product = expit(level + rain * np.array(RAIN[1:4]) + new * np.array([1, 0, 0])).prod()
    assert by_index(mle, "phi_new")[2] == pytest.approx(product) and list(by_index(mle, "p_new")) == [2, 6, 7]
    for result in (mle, model.fit(gapped, seed=1, draws=100, progress=False)):
        rows = result.summary().query("quantity == 'phi_new'")
        predicted = result.predict({"time": rows["index"].astype(int), "new": 1}, quantity="phi")
        np.testing.assert_allclose(predicted[columns], rows[columns], rtol=1e-6)


@pytest.mark.parametrize("name", ["cjs", "jolly-seber"])
def test_three_days_a_year_have_as_many_parameters_as_equal_intervals(name):
    days = np.resize([1, 1, 363], 11)
    data = cr.simulate(name, N=800, occasions=12, intervals=days, phi=0.6 ** (1 / 365), recruits=0.8, seed=1).data
    mle, equal = cr.model(name).mle(data), cr.model(name).mle(data.replace(intervals=None))
    assert mle.n_parameters == equal.n_parameters == {"cjs": 21, "jolly-seber": 33}[name]
    assert [by_index(mle, "phi")[i] for i in (3, 6, 9)] == pytest.approx([0.6] * 3, abs=0.12)


@pytest.fixture(scope="module")
def years():
    """A study with dots for 2005 to 2009, and its log."""
    trend = expit(-1 + 0.15 * np.arange(12))
    data = dotted(cr.simulate("cjs", N=900, occasions=12, phi=0.9, p=trend, seed=2).data, *range(4, 9))
    animal, occasion = np.nonzero(data.matrix)
    return data, pd.DataFrame({"tag": [f"T{i}" for i in animal], "year": 2001 + occasion})


def test_a_trend_is_in_elapsed_time(years):
    data, log = years
    fits = [cr.CJS(survival="1", capture="Time").mle(each) for each in (data, log)]
    pd.testing.assert_frame_equal(fits[0].coefficients(), fits[1].coefficients(), rtol=1e-5)
    assert fits[1].coefficients().estimate[2] == pytest.approx(0.15, abs=0.03)


def test_labels_put_the_missing_years_into_a_log_as_the_warning_says(years):
    (data, log), model = years, cr.CJS(survival="new+Time", capture="1")
    assert any("interval 2004 is 6 times" in text and "labels" in text for text in model.mle(log).warnings)
    filled = model.mle(cr.Histories.from_frame(log, labels="2001..2012"))
    assert filled.log_likelihood == pytest.approx(model.mle(data).log_likelihood)
    assert not any("times the usual" in text for text in filled.warnings)


def test_nobody_has_just_been_caught_after_a_gap():
    effort = [1, 1, 0, 1, 0, 1, 1]
    data = dotted(cr.simulate("M0", N=20_000, trap=1, effort=effort, seed=3).data, 2, 4)
    for model, term in [
        (cr.Logistic("caught_before"), 1),
        (cr.model("open:birth=false,death=false,trap=common,effort=constant"), None),
    ]:
        mle = model.mle(data)
        assert mle.summary().estimate[0] == pytest.approx(20_000, abs=3 * mle.summary().sd[0])
        assert term is None or mle.coefficients().estimate[term] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(("loss", "phi_new"), [(0.3, 0.7), (0, 0.3), (0.3, 0.3)])
def test_pradels_f_is_for_each_animal_that_is_really_there(loss, phi_new):
    rng, marked_at, rows, lost = (
        np.random.default_rng(4),
        np.full(60_000, -2),
        np.zeros((60_000, 6), int),
        np.zeros(60_000, bool),
    )
    alive = np.ones(len(rows), bool)
    for time in range(6):
        caught = alive & (rng.random(len(rows)) < 0.4)
        rows[caught, time], marked_at[caught & (marked_at < 0)] = 1, time
        lost |= caught & (rng.random(len(rows)) < loss)
        born = rng.poisson(0.4 * (alive & ~lost).sum())
        alive &= ~lost & (rng.random(len(rows)) < np.where(marked_at == time, phi_new, 0.7))
        rows, marked_at = np.pad(rows, [(0, born), (0, 0)]), np.pad(marked_at, (0, born), constant_values=-2)
        alive, lost = np.pad(alive, (0, born), constant_values=True), np.pad(lost, (0, born))
    data = cr.Histories(rows, rows.any(axis=1).astype(int), lost)
    row = (
        cr.JollySeber(survival="new", capture="1", per_capita="1").mle(data).summary().query("quantity == 'f'").iloc[0]
    )
    assert row.estimate == pytest.approx(0.4, abs=3 * row.sd) and row.sd < 0.006


def test_a_small_rate_is_not_on_a_boundary():
    days = [1, 1, 1, 365, 1, 365, 1]
    data = cr.simulate("jolly-seber", N=3000, occasions=8, intervals=days, phi=0.9995, recruits=1.5, seed=5).data
    row = cr.JollySeber(survival="1", capture="1", per_capita="1").mle(data).summary().query("quantity == 'f'").iloc[0]
    assert row.note == "" and row.lower < 0.0005 < row.upper < 0.001


def test_live_dead_has_no_p_when_nobody_sampled():
    data = dotted(cr.simulate("live-dead", p=[0.5, 0.5, 0, 0.5, 0.5, 0.5], seed=6).data, 2)
    assert list(by_index(cr.LiveDead(capture="1").mle(data), "p")) == [2, 4, 5, 6]


def test_a_log_that_skips_years_warns_that_their_weather_is_not_used(years):
    (_, log), rain = years, pd.DataFrame({"year": 2001 + np.arange(12), "rain": np.resize(RAIN, 12)})
    skipping, whole = (cr.Histories.from_frame(log, occasion_covariates=rain, labels=x) for x in (None, "2001..2012"))
    for name in ("cjs:survival=rain,capture=1", "jolly-seber:survival=1,capture=1,recruits=rain"):
        assert any("rain keeps one value" in text for text in cr.model(name).mle(skipping).warnings)
        assert not any("keeps one value" in text for text in cr.model(name).mle(whole).warnings)


def test_a_time_inside_a_gap_is_predicted_for_its_own_interval(gapped):
    mle = cr.CJS(survival="rain", capture="1").mle(gapped)
    level, rain = mle.coefficients().estimate[:2]
    predicted = mle.predict({"time": [3, 4]}, quantity="phi")
    np.testing.assert_allclose(predicted.estimate, expit(level + rain * np.array(RAIN[2:4])))
