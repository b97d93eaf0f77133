"""The spatial likelihood against its definition, summed cell by cell and occasion by occasion."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp
from scipy.stats import poisson

import bayescr as cr

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.AnalysisWarning")
XY = 40.0 * np.indices((5, 5)).reshape(2, -1).T
CELLS = -150 + 20.0 * np.indices((24, 24)).reshape(2, -1).T
WOOD = np.sin(CELLS[:, 0] / 70)


def study(kind):
    """With uneven effort, deaths, and animals of unknown sex."""
    settings = {"detectors": 25, "detector": kind, "sex": 0.3, "unsexed": 0.2, "loss": 0.1, "D": 12, "occasions": 4}
    rows = cr.simulate("spatial", seed=3, **settings).data.to_frame()
    effort = np.random.default_rng(1).choice([0.5, 1, 2], (25, 4))
    traps = pd.DataFrame(effort, columns=[f"effort{i + 1}" for i in range(4)])
    traps = traps.assign(detector=[f"D{i + 1}" for i in range(25)], x=XY[:, 0], y=XY[:, 1], bait=np.arange(25) % 2)
    habitat = pd.DataFrame({"x": CELLS[:, 0], "y": CELLS[:, 1], "wood": WOOD})
    return cr.Detections(rows, traps, kind, habitat=habitat), rows, effort


def by_definition(rows, effort, kind, shape, b):
    distances = np.hypot(*(CELLS[:, None] - XY).T).T

    def hazard(is_male, visited, time):
        scaled = distances / np.exp(b["sigma:Intercept"] + b["sigma:sex[T.M]"] * is_male)
        fall = np.exp(-(scaled**2) / 2 if "normal" in shape else -scaled)
        linear = b["capture:Intercept"] + b["capture:bait"] * (np.arange(25) % 2)
        linear = linear + b["capture:marked"] * visited.any() + b["capture:marked_here"] * visited
        return effort[:, time] * (np.exp(linear) * fall if "hazard" in shape else -np.log1p(-expit(linear) * fall))

    def log_animals(is_male):
        return b["density:Intercept"] + b["density:wood"] * WOOD + b["density:class[M]"] * is_male + np.log(0.04)

    def log_history(own, is_male):
        visited, logs = np.zeros(25, bool), log_animals(is_male)
        for time in range(-own.occasion.min() if own.occasion.min() < 0 else 4):
            counts = np.bincount(own.detector[own.occasion.abs() == time + 1].str[1:].astype(int) - 1, minlength=25)
            h = hazard(is_male, visited, time)
            if kind == "count":
                logs = logs + poisson.logpmf(counts, h).sum(axis=1)
            elif kind == "proximity":
                logs = logs + np.where(counts, np.log(-np.expm1(-h)), -h).sum(axis=1)
            else:
                total = h.sum(axis=1)
                logs = logs + (np.log(-np.expm1(-total) * (h @ counts) / total) if counts.any() else -total)
            visited |= counts > 0
        return logs

    exposed = [sum(hazard(is_male, np.zeros(25, bool), t).sum(axis=1) for t in range(4)) for is_male in (0, 1)]
    seen = sum(np.exp(log_animals(is_male)) @ -np.expm1(-exposed[is_male]) for is_male in (0, 1))
    sexes = {"F": [0], "M": [1]}
    each = [[log_history(own, x) for x in sexes.get(own.sex.iloc[0], [0, 1])] for _, own in rows.groupby("animal")]
    return sum(map(logsumexp, each)) - seen


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("multi", "half-normal"),
        ("multi", "hazard-exponential"),
        ("proximity", "exponential"),
        ("proximity", "hazard-half-normal"),
        ("count", "half-normal"),
    ],
)
def test_the_estimates_maximise_the_likelihood_as_it_is_defined(kind, shape):
    data, rows, effort = study(kind)
    mle = cr.Spatial(density="wood", capture="marked + marked_here + bait", sigma="sex", shape=shape).mle(data)
    table = mle.coefficients().set_index("term")
    best = table.estimate.to_dict()
    for term in table.index:
        step = 0.02 * table.sd[term]
        low, high = (by_definition(rows, effort, kind, shape, best | {term: best[term] + x}) for x in (-step, step))
        assert abs(high - low) / 0.04 < 0.02, term  # the slope for one standard error


@pytest.fixture(scope="module")
def plain():
    return cr.simulate("spatial", seed=1, detectors=36, D=10).data


@pytest.fixture(scope="module")
def fit(plain):
    return cr.Spatial().fit(plain, seed=1, progress=False)


def test_the_grid_that_is_found_agrees_with_a_much_finer_one(plain):
    found, fine = (cr.Spatial(**grid).mle(plain).summary() for grid in ({}, {"buffer": 250, "spacing": 6}))
    np.testing.assert_allclose(found[["estimate", "sd"]], fine[["estimate", "sd"]], rtol=0.003)
    assert any("The buffer or the spacing matters" in text for text in cr.Spatial(buffer=30).mle(plain).warnings)


def test_sessions_with_their_own_parameters_are_separate_fits(tmp_path):
    data = cr.simulate("spatial", seed=2, sessions=2, detectors=36, D=10).data
    data.write(path := str(tmp_path / "c.csv"))
    grid = {"buffer": 150, "spacing": 14}
    both = (
        cr.Spatial(density="session", capture="session", sigma="session", **grid)
        .mle(data)
        .summary()
        .query("index == 2")
    )
    alone = cr.read(path, detectors=path.replace(".csv", "-detectors.csv"), detector="multi", where={"session": "2"})
    np.testing.assert_allclose(
        both[["estimate", "sd"]], cr.Spatial(**grid).mle(alone).summary()[["estimate", "sd"]], 1e-3
    )


def test_the_posterior_is_near_the_maximum_and_survives_saving(plain, fit, tmp_path):
    ours, mle = fit.summary(), cr.Spatial().mle(plain).summary()
    assert ((ours.estimate - mle.estimate).abs() < 0.2 * mle.sd).all()
    np.testing.assert_allclose(ours.sd, mle.sd, rtol=0.1)
    fit.save(tmp_path / "fit.nc")
    loaded = cr.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.summary(), ours)
    assert loaded.loo().elpd == pytest.approx(fit.loo().elpd)
    assert loaded.check(seed=1, progress=False).table.equals(fit.check(seed=1, progress=False).table)


def test_a_prior_on_density_is_the_flat_posterior_reweighted(plain, fit):
    import pymc as pm

    informed = cr.Spatial(priors={"D": pm.LogNormal.dist(np.log(8), 0.15)}).fit(plain, seed=2, progress=False)
    flat = np.log(fit.idata.posterior.D.values.ravel())
    expected = np.average(flat, weights=np.exp(-(((flat - np.log(8)) / 0.15) ** 2) / 2))
    assert np.log(informed.idata.posterior.D).mean() == pytest.approx(expected, abs=0.015)


def test_the_checks_pass_the_true_model_and_name_a_response_at_the_detector(fit):
    assert not fit.check(progress=False).table.flagged.any()
    keen = cr.simulate("spatial", seed=1, detectors=36, D=10, response_here=2.5, detector="proximity", g0=0.1).data
    (warning,) = cr.Spatial().fit(keen, seed=1, draws=200, progress=False).check(progress=False).warnings
    assert "capture=marked_here" in warning


def test_compared_models_share_a_grid_and_are_never_compared_with_other_kinds(plain):
    comparison = cr.compare(plain, ["spatial", "spatial:shape=exponential"], mle=True, progress=False)
    grids = {each.record.problem.design.space.grid for each in comparison.fits.values()}
    assert len(grids) == 1
    assert comparison.average().estimate[0] == pytest.approx(comparison.table.D @ comparison.table.weight)
    with pytest.raises(cr.InputError, match="cannot be compared"):
        cr.compare([comparison.fits["spatial"], cr.model("M0").mle(cr.simulate("M0", seed=1).data)])


def test_the_maps_show_the_fit(tmp_path):
    mle = cr.Spatial(density="wood", capture="marked_here", sigma="sex").mle(study("count")[0])
    surface = mle.plot("density").axes[0].collections[0].get_array()
    np.testing.assert_allclose(surface, mle.predict({"wood": WOOD}, quantity="D").estimate, rtol=1e-6)
    starts = {line.get_ydata()[0] for line in mle.plot("detection").axes[0].lines}
    np.testing.assert_allclose(sorted(starts), sorted(mle.summary().query("quantity.str.startswith('g0')").estimate))
    mle.report(tmp_path / "report.html")
    assert "Activity centres were summed over cells of 20 m" in (tmp_path / "report.html").read_text("utf-8")


def test_an_activity_centre_is_near_its_detections(fit):
    rows = fit.data.to_frame()
    animal = rows.animal.value_counts().index[0]
    numbers = rows.detector[rows.animal == animal].str[1:].astype(int) - 1
    row = fit.data.covariates.iloc[:, 0].tolist().index(animal)
    (centre,) = fit.plot("centres", rows=[row]).axes[0].lines[0].get_xydata()
    assert np.hypot(*(centre - 40 * np.mean(np.divmod(numbers, 6), axis=1))) < 20


def test_a_model_without_the_sexes_is_compared_on_the_same_data_as_one_with_them():
    data = cr.simulate("spatial", seed=1, detectors=36, D=12, sex=0.5).data
    comparison = cr.compare(data, ["spatial", "spatial:sigma=sex"], mle=True, progress=False)
    assert comparison.table.model[0] == "spatial:sigma=sex"
    plain, by_sex = comparison.fits["spatial"], cr.Spatial(by="sex").mle(data)
    assert plain.log_likelihood == pytest.approx(by_sex.log_likelihood, abs=0.02)
    with pytest.raises(cr.InputError, match="give both models the same classes"):
        cr.compare([cr.Spatial().mle(data), by_sex])


def test_a_trend_predicts_the_sessions_by_their_names_and_is_reported(tmp_path):
    rows = cr.simulate("spatial", seed=1, detectors=25, D=12, sessions=3, trend=-0.3).data.to_frame()
    traps = pd.DataFrame({"detector": [f"D{i + 1}" for i in range(25)], "x": XY[:, 0], "y": XY[:, 1]})
    data = cr.Detections(rows.assign(session=rows.session.map({"1": 2019, "2": 2020, "3": 2022})), traps, "multi")
    mle = cr.Spatial(density="Session", capture="Time").mle(data)
    reported = mle.summary().query("quantity == 'D'").estimate
    np.testing.assert_allclose(mle.predict({"session": [2019, 2020, 2022]}, quantity="D").estimate, reported)
    np.testing.assert_allclose(mle.predict({"Session": [0, 1, 3]}, quantity="D").estimate, reported)
    mle.report(tmp_path / "report.html")


def test_a_rule_or_a_habitat_that_the_detections_contradict_is_pointed_out():
    data, rows, _ = study("multi")
    with pytest.raises(cr.InputError, match="could not happen"):
        cr.Spatial(fixed=["g0 = 0 if time == 3"]).mle(data)
    traps = pd.DataFrame({"detector": [f"D{i + 1}" for i in range(25)], "x": XY[:, 0], "y": XY[:, 1]})
    clipped = cr.Detections(rows, traps, "multi", boundary=[(-200, -200), (60, -200), (60, 400), (-200, 400)])
    assert any("outside the habitat" in text for text in cr.Spatial().mle(clipped).warnings)
