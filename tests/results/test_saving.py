import os
import signal
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import bayescr as cr
from bayescr.common.keys import keys_of
from bayescr.design.priors.prior import PyMCPrior
from tests.oracle import closed_study

QUICK = {"seed": 7, "draws": 60, "tune": 100, "chains": 2, "progress": False}
SAMPLES = Path(__file__).parents[1] / "samples"


def with_covariates():
    data = closed_study(1, N=60).data
    labels = pd.Categorical(np.resize(["007", "é/<b>"], data.n_seen), ["é/<b>", "007"])
    covariates = {"site": labels, "mass": np.linspace(0.1, 3, data.n_seen), "note": None}
    return data.replace(covariates=covariates, occasion_covariates={"rain": [0, 1, 1, 0, 3, 2]})


@pytest.mark.parametrize(
    ("model", "data", "options"),
    [
        (
            cr.Open(priors={"birth": pm.TruncatedNormal.dist(0, 1, lower=0)}),
            cr.datasets.burnet_moths(),
            {"exclude": ["10111"]},
        ),
        (cr.Logistic("site+mass+rain"), with_covariates(), {}),
        (cr.Removal(effort="f"), cr.Catches([30, 12, 20, 5], {"f": [1, 1, 2, 1.5]}, list("aabb")), {}),
        (cr.Closed("Mh"), cr.CaptureFrequencies([30, 12, 5], 5), {}),
    ],
    ids=["open", "logistic", "removal", "frequencies"],
)
def test_a_loaded_fit_does_all_that_the_original_did(model, data, options, tmp_path):
    fit = model.fit(data, **QUICK, **options)
    fit.save(tmp_path / "fit.nc")
    loaded = cr.load(tmp_path / "fit.nc")
    assert (loaded.model, loaded.seed, loaded.versions, str(loaded)) == (model, 7, fit.versions, str(fit))
    assert loaded.idata.equals(fit.idata) and loaded.loo().elpd == fit.loo().elpd
    for table in ("summary", "coefficients", "priors", "residuals"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(fit, table)())
    assert loaded.sensitivity().table.equals(fit.sensitivity().table)
    assert loaded.sweep(scales=[1], progress=False).table["shift"].eq(0).all()
    loaded.save(tmp_path / "fit.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]


@pytest.mark.parametrize("path", list(SAMPLES.glob("fit-format-*.nc")), ids=lambda path: path.name)
def test_a_sample_of_every_format_still_opens_and_computes(path):
    fit = cr.load(path)
    assert (fit.data.n_seen, str(fit.model), fit.seed) == (40, "open:birth=false", 1)
    # The stored log likelihood was computed by the release that wrote the file.
    stored = fit.idata.log_likelihood.history.values.reshape(-1, 40)
    np.testing.assert_allclose(fit.loo().elpd_i, -np.log(np.exp(-stored).mean(axis=0)), atol=0.02)
    assert fit.summary().estimate[0] == float(fit.idata.posterior.N[..., 0].median())


def test_simple_pymc_priors_are_kept_by_name_and_compound_ones_by_description():
    model = cr.Open(
        priors={"birth": pm.SkewNormal.dist(2, mu=0.5, sigma=3), "death": pm.NormalMixture.dist([0.5, 0.5], [0, 1], 1)}
    )
    assert model.recipe.priors.given["birth"] == cr.Prior("SkewNormal", mu=0.5, sigma=3, alpha=2)
    with pytest.raises(cr.InputError, match="Give it again"):
        cr.Open(priors={"death": PyMCPrior(repr(model.recipe.priors.given["death"]))}).prior_predictive(
            cr.datasets.fulmars()
        )


def test_truncated_damaged_foreign_and_newer_files(tmp_path):
    content, path = (SAMPLES / "fit-format-1.nc").read_bytes(), tmp_path / "x.nc"
    with h5py.File(SAMPLES / "fit-format-1.nc") as file:
        draws = file["posterior/N"].id.get_chunk_info(0).byte_offset + 20
    for damaged in (
        content[: len(content) // 2],
        b"",
        b"ch\n110\n",
        content[:draws] + b"\0" * 8 + content[draws + 8 :],
    ):
        path.write_bytes(damaged)
        with pytest.raises(cr.InputError, match="truncated or damaged"):
            cr.load(path)
    for attributes, message in [({}, "did not save it"), ({"bayescr_format": 99}, "Upgrade")]:
        xr.Dataset({"x": 1}, attrs=attributes).to_netcdf(path, engine="h5netcdf")
        with pytest.raises(cr.InputError, match=message):
            cr.load(path)
    with pytest.raises(cr.InputError, match="no file"):
        cr.load(tmp_path / "absent.nc")


@pytest.mark.skipif(os.name != "posix", reason="file modes and limits are those of POSIX")
def test_a_save_that_runs_out_of_room_leaves_the_old_file_and_one_that_works_keeps_its_mode(moth_fit, tmp_path):
    import resource

    (path := tmp_path / "fit.nc").write_text("old")
    path.chmod(0o640)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(cr.InputError, match="File too large"):
            moth_fit.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("fit.nc", "old")]
    moth_fit.save(path)
    assert path.stat().st_mode & 0o777 == 0o640 and cr.load(path).seed == 1


def test_an_interruption_during_hdf5s_clean_up_stops_a_save(moth_fit, tmp_path, monkeypatch, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background jobs ignore it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    class CleanUp:
        def __del__(self):  # Python drops any exception that is raised in here
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.05)

    def to_netcdf(self, target, **options):
        CleanUp()

    monkeypatch.setattr(xr.DataTree, "to_netcdf", to_netcdf)
    with pytest.raises(KeyboardInterrupt):
        moth_fit.save(tmp_path / "fit.nc")
    assert not list(tmp_path.iterdir())


def test_outputs_never_replace_the_data(cli, write):
    path = write("ch\n110\n011\n111\n")
    run = cli("fit", path, "--model", "M0", "--mle", "--csv", path)
    assert run.status == 2 and path.read_text().startswith("ch\n110")


def test_a_fit_of_format_1_keeps_the_default_priors_of_its_day(tmp_path):
    cr.load(SAMPLES / "dropped-square-format-1.nc").save(tmp_path / "again.nc")
    for fit in map(cr.load, [SAMPLES / "dropped-square-format-1.nc", tmp_path / "again.nc"]):
        pd.testing.assert_frame_equal(fit.model.priors(fit.data).iloc[:, :4], fit.priors())
        assert not cr.model(str(fit.model)).priors(fit.data).iloc[:, :4].equals(fit.priors())


def test_a_saved_fit_of_a_formula_that_is_now_refused_still_opens():
    fit = cr.load(SAMPLES / "dropped-square-format-1.nc")
    assert str(fit.model) == "logistic:p=size+size**2" and fit.loo().elpd < 0
    assert fit.predict({"size": [0]}).estimate[0] == pytest.approx(
        fit.summary().set_index(["quantity", "group"]).estimate["p", "0"]
    )


@pytest.mark.parametrize(("version", "n_models"), [(2, 6), (3, 7)])
def test_a_sample_of_an_average_still_opens(version, n_models):
    average = cr.load(SAMPLES / f"average-format-{version}.nc")
    assert (average.data.n_seen, len(average.models), average.seed) == (105, n_models, 1)
    assert average.estimate[0] == float(average.idata.posterior.N.median()) > average.lower[0] > 105


@pytest.mark.parametrize(
    ("model", "options"),
    [("open", {"exclude": ["10111"], "c_hat": 1.5}), ("Mt", {"bias_correct": True}), ("open:trap=true", {})],
)
def test_a_loaded_mle_does_all_that_the_original_did(moths, model, options, tmp_path):
    mle = cr.model(model).mle(moths, **options)
    mle.save(tmp_path / "mle.nc")
    loaded = cr.load(tmp_path / "mle.nc")
    assert isinstance(loaded, cr.MLE) and (str(loaded), loaded.warnings) == (str(mle), mle.warnings)
    pd.testing.assert_frame_equal(loaded.residuals(), mle.residuals())


def test_a_sample_of_an_mle_still_opens():
    mle = cr.load(SAMPLES / "mle-format-2.nc")
    with xr.open_datatree(SAMPLES / "mle-format-2.nc", engine="h5netcdf") as stored:
        np.testing.assert_allclose(mle.summary().estimate, stored["estimates"].estimate)
    assert (round(mle.deviance, 1), mle.df, mle.excluded) == (18.2, 18, ("10111", "10011"))


@pytest.mark.parametrize(
    ("name", "log_likelihood"),
    [
        ("cjs", -262.6945),
        ("kendall", -856.8141),
        ("live-dead", -386.0788),
        ("logistic", -38.383),
        ("multistate", -340.0289),
        ("open", -84.6348),
        ("pradel", 35.302),
    ],
)
def test_an_mle_of_format_2_keeps_the_rules_of_its_day(name, log_likelihood, tmp_path):
    """The figures are those of the release that saved these simulated studies. Today's rules give others."""
    cr.load(path := SAMPLES / f"gap-{name}-mle-format-2.nc").save(tmp_path / "again.nc")
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        stored = tree["estimates"].estimate.to_series()
    for mle in map(cr.load, [path, tmp_path / "again.nc"]):
        assert mle.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
        ours = dict(zip(map(str, keys_of(mle.summary())), mle.summary().estimate, strict=True))
        assert {key: ours[key] for key in stored.index} == pytest.approx(stored.to_dict(), abs=1e-6)
    assert mle.model.mle(mle.data).log_likelihood != pytest.approx(log_likelihood, abs=1e-4)


def test_a_posterior_of_format_2_keeps_the_rules_of_its_day_in_a_sweep_too():
    fit = cr.load(SAMPLES / "gap-cjs-format-2.nc")
    stored = fit.idata.log_likelihood.history.values
    rebuilt = np.hstack(list(fit.record.problem.likelihood.log_shares(fit.record.theta)))
    np.testing.assert_allclose(rebuilt @ fit.record.problem.likelihood.count, stored.sum(axis=2).ravel())
    assert fit.data.occasion_covariates.year[0] == 2002 and fit.data.labels[0] == "2001"
    assert fit.sweep(scales=[1], progress=False).fits["scale × 1"].record.edition == 2
    assert fit.model.mle(fit.data).record.edition > 2


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*-mle-format-3.nc")), ids=lambda path: path.name)
def test_an_mle_of_format_3_keeps_its_meaning(path):
    """Loading works the estimates out from the terms, and the file has those of the release that saved it."""
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        stored = tree["estimates"].estimate.values
    np.testing.assert_allclose(cr.load(path).summary().estimate, stored, rtol=1e-6, atol=1e-8)


def test_a_change_to_the_data_after_a_fit_does_not_reach_the_saved_fit(moths, tmp_path):
    data, model = moths.replace(occasion_covariates={"rain": [0, 1, 3, 2, 5]}), cr.CJS(survival="rain", capture="1")
    results = model.mle(data), model.fit(data, seed=1, draws=50, progress=False)
    data.occasion_covariates["rain"] = [9, 0, 4, 1, 1]
    for result in results:
        result.save(tmp_path / "fit.nc")
        ours, loaded = (x.predict({"rain": [2]}, quantity="phi") for x in (result, cr.load(tmp_path / "fit.nc")))
        np.testing.assert_allclose(loaded.estimate, ours.estimate)
