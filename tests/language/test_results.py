"""A model in the language has all that a family has."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from tests.cases import QUICK, dotted
from tests.multievent import GALLERY, VALUES, gallery, pooled

BETA = cr.Prior("Beta", alpha=30, beta=3)


def data_of(name):
    return cr.read(GALLERY / f"{name}_simulated.csv")


@pytest.fixture(scope="module")
def fit():
    return gallery("breeding").fit(data_of("breeding"), seed=1, progress=False)


def test_the_posterior_is_near_the_maximum_and_passes_its_checks(fit):
    ours, theirs = fit.summary(), fit.model.mle(fit.data).summary()
    assert (np.abs(ours.estimate - theirs.estimate) < 0.4 * theirs.sd).all() and not fit.warnings
    checks = fit.check(progress=False)
    assert {"codes", "moves between codes", "returns to an earlier code"} <= set(checks.table.check)
    assert not checks.table.flagged.any()
    assert checks.counts.query("check == 'codes'").observed.sum() == fit.data.matrix.sum(axis=1) @ fit.data.frequency
    assert set(fit.sensitivity().table.query("quantity == 'phi'").verdict) == {"the data decide"}
    assert "moves_between_codes" in fit.to_arviz(20, progress=False).posterior_predictive


def test_a_saved_fit_needs_no_model_file(fit, tmp_path):
    for result in (fit, fit.model.with_priors("independent").mle(fit.data)):
        result.save(tmp_path / "fit.nc")
        loaded = cr.load(tmp_path / "fit.nc")
        assert loaded.model == result.model
        pd.testing.assert_frame_equal(loaded.summary(), result.summary())
        pd.testing.assert_frame_equal(loaded.states(rows=[5]), result.states(rows=[5]))


def test_a_saved_fit_of_format_3_keeps_its_meaning():
    loaded = cr.load(Path(__file__).parents[1] / "samples/multievent-format-3.nc")
    problem, stored = loaded.record.problem, loaded.record.draws
    np.testing.assert_allclose(problem.draws(loaded.record.theta[None], np.random.default_rng(0))[0], stored)
    assert loaded.loo().elpd == pytest.approx(loaded.idata.log_likelihood.history.mean(["chain", "draw"]).sum(), abs=10)


def test_plots_and_the_report(fit, tmp_path):
    axes = fit.plot("states", rows=[7]).axes[0]
    heights = [bar.get_height() for bars in zip(*axes.containers, strict=True) for bar in bars]
    np.testing.assert_allclose(heights, fit.states(rows=[7]).probability)
    assert [axes.get_ylabel() or axes.get_xlabel() for axes in fit.plot().axes] == ["pi", "phi", "psi", "p", "known"]
    assert {"phi·psi", "(1−phi)"} <= {text.get_text() for text in fit.model.plot().axes[0].texts}
    fit.report(tmp_path / "fit.html", progress=False)
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "Pradel, R. (2005)" in page and "Movement between states" in page and "see 2:" in page
    plt.close("all")


def test_the_chances_of_the_states_are_calibrated():
    """Hiding codes that showed the state leaves its truth known."""
    model = gallery("breeding", "known=1")
    data = cr.simulate(model, values=VALUES["breeding"] | {"known": 1}, releases=500, seed=1).data
    is_hidden = (np.random.default_rng(1).random(data.matrix.shape) < 0.5) & (data.matrix > 0)
    cells = np.array(["0", *data.states])[data.state_codes]
    table = model.mle(data.replace(matrix=np.where(is_hidden, "U", cells))).states().query("state == 'breeder'")
    table = table[is_hidden[table.row, table["index"] - 1]]
    table = table.assign(truth=cells[table.row, table["index"] - 1] == "B")
    bins = table.groupby(pd.qcut(table.probability, 4, duplicates="drop"), observed=True)[
        ["probability", "truth"]
    ].mean()
    np.testing.assert_allclose(bins.probability, bins.truth, atol=0.05)
    assert np.ptp(bins.truth) > 0.4


def test_checks_see_memory_in_multistate_and_not_once_it_is_modelled():
    data = data_of("memory")
    for model, is_flagged in ((cr.Multistate(), True), (gallery("memory"), False)):
        table = model.fit(data, **QUICK).check(progress=False).table.set_index("check")
        assert table.flagged["returns to an earlier code"] == is_flagged


@pytest.mark.parametrize("name", ["phi", "sigma", "B", "f", "lambda", "age", "survival", "log_total"])
def test_a_rate_may_have_the_name_of_something_else(name, moths):
    model = cr.Multievent(
        states=["alive", "dead"], move={"alive": {"alive": "x", "dead": "rest"}}, see={"alive": {1: name, 0: "rest"}}
    ).with_priors({name: BETA})
    expected = cr.CJS(survival="1", capture="1").mle(moths).summary().query("quantity == 'p'")
    mle = model.mle(moths)
    columns = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(mle.summary().query("quantity == @name")[columns], expected[columns], rtol=1e-6)
    assert f"{expected.estimate.iloc[0]:.3f}" in repr(mle)
    comparison = cr.compare(moths, [model], seed=1, progress=False, draws=100, chains=2, tune=100)
    assert comparison.average().query("quantity == @name").estimate.min() > expected.estimate.iloc[0]
    assert name in model.to_pymc(moths).named_vars


def test_through_pymc_and_back():
    import pymc as pm

    model, data = gallery("transients"), data_of("transients")
    with model.to_pymc(data):
        idata = pm.sample(300, tune=300, chains=2, cores=1, random_seed=1, progressbar=False)
    ours, theirs = model.from_pymc(data, idata).summary(), model.mle(data).summary()
    assert (np.abs(ours.estimate - theirs.estimate) < 0.4 * theirs.sd).all()


def test_comparing_and_averaging_in_other_processes():
    models, data = cr.grid(gallery("breeding"), phi=["1", "state"]), data_of("breeding")
    settings = {key: value for key, value in QUICK.items() if key != "progress"}
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        comparison = cr.compare(data, models, executor=executor, progress=False, **settings)
    assert "phi=state" in comparison.table.model[0]
    phi = comparison.average().query("quantity == 'phi' and index == 1").set_index("state").estimate
    assert phi.to_dict() == pytest.approx(VALUES["breeding"]["phi"], abs=0.06)


def test_a_rate_without_states_is_averaged_with_one_that_has_them():
    data = data_of("two_classes")
    comparison = cr.compare(data, [gallery("two_classes"), "cjs:survival=1,capture=1,heterogeneity=mixture"], mle=True)
    phi = comparison.average().query("quantity == 'phi'")
    np.testing.assert_allclose(
        phi.estimate,
        next(iter(comparison.fits.values())).summary().query("quantity == 'phi'").estimate.iloc[0],
        rtol=1e-5,
    )
    assert set(phi.state) == {"bold", "shy"}


def test_one_of_several_chances_in_a_row_is_predicted():
    mle = cr.Multistate(movement="pair+Time").mle(cr.simulate("multistate", seed=1).data)
    expected = mle.summary().query("quantity == 'psi' and state != to")
    found = mle.predict(
        {"time": expected["index"].tolist(), "state": expected.state.tolist(), "to": expected.to.tolist()},
        quantity="psi",
    )
    np.testing.assert_allclose(found[["estimate", "lower"]], expected[["estimate", "lower"]], rtol=1e-5)
    assert not found.attrs["warnings"]
    with pytest.raises(cr.InputError, match="state and to"):
        mle.predict({"Time": [1], "state": ["A"]}, quantity="psi")


def test_what_no_data_could_tell_is_withheld():
    mle = gallery("causes_of_death", "found=state").mle(data_of("causes_of_death"))
    assert set(mle.withheld.quantity) == {"hunting", "found"} and set(mle.summary().quantity) == {"phi", "p"}
    assert mle.n_parameters == 4
    known = gallery("causes_of_death", "found=state,fixed=(found = 0.3 if state == 'shot')").mle(mle.data)
    assert known.withheld.empty and known.log_likelihood == pytest.approx(mle.log_likelihood)


@pytest.mark.parametrize(
    ("name", "options", "swaps"),
    [
        *((name, "", name in ("sex", "disease", "two_classes")) for name in VALUES if name != "away"),
        ("two_classes", "fixed=(p = 0.75 if state == 'bold')", False),
        ("two_classes", "p=state*time,share=time", True),
        ("disease", "sensitivity=time", False),
    ],
)
def test_states_that_can_swap_labels_are_found(name, options, swaps):
    design = gallery(name, options).recipe.design(data_of(name))
    assert bool(design.symmetries) == swaps
    from bayescr.inference.likelihood.likelihood import Likelihood

    for symmetry in design.symmetries:
        images = symmetry.images(np.random.default_rng(1).normal(size=len(design.terms)))
        assert np.ptp(Likelihood(design).objective.circuit(images)) < 1e-8 < np.ptp(images, axis=0).max()


def test_a_posterior_keeps_to_one_labelling():
    values = {"share": 0.5, "phi": 0.85, "p": {"bold": 0.62, "shy": 0.38}}
    data = pooled(cr.simulate(gallery("two_classes"), values=values, releases=40, seed=3).data)
    fit = gallery("two_classes").fit(data, seed=1, progress=False)
    p = fit.idata.posterior.p.isel(occasion=0)
    assert (p.sel(state="bold") > p.sel(state="shy")).mean() > 0.95
    assert all(any("swap labels" in each for each in result.warnings) for result in (fit, fit.model.mle(data)))
    assert not any("another maximum" in each for each in fit.warnings)
    vague = {"p:state[T.shy]": cr.Prior("Normal", mu=0, sigma=1)}
    assert any("are swapped" in each for each in fit.model.with_priors(vague).fit(data, **QUICK).warnings)


def test_a_prior_chooses_the_labelling():
    reversed_sense = {"right": cr.Prior("Beta", alpha=3, beta=30)}
    table = gallery("sex").with_priors(reversed_sense).fit(data_of("sex"), **QUICK).summary()
    assert table.query("quantity == 'right'").upper.max() < 0.2


def test_random_effects_and_planning():
    model = gallery("survival", "phi=(1|time)")
    phi = 1 / (1 + np.exp(-np.random.default_rng(1).normal(1, 0.7, 19)))
    data = cr.simulate(model, values={"phi": phi, "p": 0.7}, occasions=20, seed=1).data
    row = model.fit(data, **QUICK).summary().query("quantity == 'sd_phi'").iloc[0]
    assert row.lower < np.log(phi / (1 - phi)).std() < row.upper
    study = cr.simulation_study(
        gallery("transients"),
        {"releases": [30, 300]},
        values=VALUES["transients"],
        repeats=4,
        mle=True,
        seed=1,
        progress=False,
    )
    assert study.table.query("quantity == 'passing'").precision.is_monotonic_decreasing


def test_the_labels_follow_the_codes_whatever_else_differs():
    data = cr.read(GALLERY / "sex_simulated.csv")
    mles = [gallery("sex", options).mle(data) for options in ("", "judged=state")]
    assert all(each.summary().query("quantity == 'right'").estimate.min() > 0.8 for each in mles)
    assert "each model chose its own" in " ".join(cr.compare(mles).average().attrs["warnings"])


def test_a_capture_in_move_gives_a_warning_at_a_gap():
    data = dotted(cr.read(GALLERY / "trap_awareness_simulated.csv"), 2)
    assert "'p = 0 if time == 2'" in " ".join(gallery("trap_awareness").mle(data).warnings)
    mended = gallery("trap_awareness", "fixed=(p = 0 if time == 2)").mle(data)
    assert mended.log_likelihood == pytest.approx(
        cr.CJS(survival="1", capture="caught_before").mle(data).log_likelihood
    )


@pytest.mark.parametrize(
    ("rate", "cell"), [("pi", {"state": ["other"]}), ("psi", {"state": ["breeder"], "to": ["breeder"]})]
)
def test_a_cell_that_is_the_rest_is_not_predicted(rate, cell):
    with pytest.raises(cr.InputError, match="has no chance for"):
        gallery("breeding").mle(cr.read(GALLERY / "breeding_simulated.csv")).predict(cell, quantity=rate)


def test_states_end_where_a_family_stops_following_the_moves():
    data = cr.simulate("live-dead", seed=1).data
    assert cr.LiveDead().mle(data).states(rows=[0])["index"].max() == data.n_occasions


def test_a_prior_for_a_rate_by_state_says_that_it_is_for_the_mean():
    data = cr.read(GALLERY / "breeding_simulated.csv")
    with pytest.warns(cr.AnalysisWarning, match="mean over the states"):
        gallery("breeding").with_priors({"known": cr.Prior("Beta", alpha=8, beta=2)}).priors(data)


@pytest.mark.parametrize("text", ["y1,y2,y3\nB,0,N\n0,?,B\nN,B,0\nB,N,?\n", "ch\nB0N\n0?B\nNB0\n"])
def test_a_question_mark_among_states_is_never_a_miss(write, text):
    with pytest.raises(cr.InputError, match=r"line 3: found '\?'.* states=\['\?', 'B', 'N'\]"):
        cr.read(write(text))
