import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import bayescr as cr
from tests.oracle import assert_recovered, by_index, open_study


def assert_converged(fit):
    checks = fit.diagnostics
    assert checks["r_hat"] <= 1.01 and checks["ess"] >= 400 and checks["divergences"] == 0, checks


def test_defaults_converge_on_the_bundled_studies(moth_fit):
    """This also runs the private names of nutpie that nutpie_core.py uses."""
    assert_converged(moth_fit)
    assert_converged(cr.Open().fit(cr.datasets.fulmars(), seed=1, progress=False))


def test_defaults_converge_on_the_eiders(reference):
    assert_converged(cr.Open().fit(cr.read(reference / "data/eider.csv"), seed=1, progress=False))


def test_the_same_seed_gives_the_same_draws(moths):
    first = cr.Open().fit(moths, draws=50, progress=False)
    again, other = (cr.Open().fit(moths, draws=50, seed=seed, progress=False) for seed in (first.seed, first.seed + 1))
    assert first.idata.posterior.equals(again.idata.posterior)
    assert not first.idata.posterior.equals(other.idata.posterior)


def test_draws_are_labelled_and_possible(moth_fit, moths):
    posterior, table = moth_fit.idata.posterior, moths.describe().occasions
    assert posterior.N.dims == ("chain", "draw", "occasion")
    assert [list(posterior[dim]) for dim in ("occasion", "interval", "birth_interval")] == [
        [2, 3, 4],
        [1, 2, 3],
        [2, 3],
    ]
    assert {"GM", "A", "AB", "ABCD", "BCDE", "DE"} <= set(posterior.term.values)
    assert (posterior.N % 1 == 0).all() and ((table.n + table.z).loc[2:4].values <= posterior.N).all()
    assert (posterior.birth > 0).all() and (posterior.death > 0).all() and (posterior.B > 0).all()
    assert ((posterior.phi > 0) & (posterior.phi <= 1)).all()


def test_closed_n_matches_the_exact_posterior():
    """With p ~ Beta(a, b) and a flat prior on log Λ, the posterior of N is a one-dimensional integral."""
    data = cr.Histories(["110", "011", "100", "010", "001", "111"], [3, 2, 9, 7, 8, 1])
    model = cr.Open(birth=False, death=False, effort="constant", priors={"p": cr.Prior("Beta", alpha=2, beta=3)})
    draws = model.fit(data, seed=1, draws=4000, progress=False).idata.posterior.N.values
    p, captures = np.linspace(0.001, 0.999, 2000), data.frequency @ data.matrix.sum(axis=1)
    seen = 1 - (1 - p) ** 3
    weights = stats.beta.pdf(p, 2, 3) * p**captures * (1 - p) ** (90 - captures) / seen**30
    for N in (45, 60, 80, 110):
        assert (draws <= N).mean() == pytest.approx(
            np.average(stats.nbinom.cdf(N - 30, 30, seen), weights=weights), abs=0.02
        )


def test_a_large_study_agrees_with_its_mle_and_the_truth():
    truth = open_study(3, start=20_000, recruits=5000)
    fit, mle = (
        cr.Open(effort="constant").fit(truth.data, seed=1, progress=False),
        cr.Open(effort="constant").mle(truth.data),
    )
    assert_recovered(fit, truth, ["N", "phi", "B", "p"])
    np.testing.assert_allclose(fit.summary().sd, mle.summary().sd, rtol=0.1)
    assert abs(by_index(fit, "N_total")[None] - truth.ever) < 4 * by_index(fit, "N_total", "sd")[None]
    assert fit.warnings == ()


def test_without_deaths_the_real_n_never_falls():
    data = open_study(4, phi=1, start=50, recruits=3).data
    assert (cr.Open(death=False).fit(data, seed=1, progress=False).idata.posterior.N.diff("occasion") >= 0).all()


def test_poor_sampling_warns_with_remedies(moths, monkeypatch):
    # Keep the bad settings for the second run too, which would otherwise cure the divergences.
    monkeypatch.setattr("bayescr.inference.posterior.sampling.replace", lambda settings, **changes: settings)
    with pytest.warns(cr.AnalysisWarning):
        fit = cr.Open().fit(moths, seed=1, draws=30, tune=100, target_accept=0.05, progress=False)
    text = " ".join(fit.warnings)
    assert all(
        words in text
        for words in ["divergent", "at 0.905", "target_accept=0.9905", "R-hat", "effective draws", "more draws"]
    )


def test_progress_goes_to_standard_error(moths, capfd):
    cr.Open().fit(moths, seed=1, draws=20)
    out, err = capfd.readouterr()
    assert out == "" and "Sampling" in err


@pytest.mark.parametrize("setting", [{"draws": 0}, {"chains": 1.5}, {"seed": -1}, {"target_accept": 1}])
def test_bad_settings(moths, setting):
    with pytest.raises(cr.InputError, match=next(iter(setting))):
        cr.Open().fit(moths, **setting)


@pytest.mark.filterwarnings("ignore::bayescr.AnalysisWarning")
def test_a_divergent_run_is_repeated_with_smaller_steps(monkeypatch):
    from bayescr.inference.sampler import nuts

    runs, sample = [], nuts.sample
    monkeypatch.setattr(nuts, "sample", lambda *arguments: runs.append(sample(*arguments)) or runs[-1])
    fit = cr.Removal().fit(cr.Catches([20, 17, 14]), seed=1, target_accept=0.5, progress=False)
    first, second = (int(run.statistics["diverging"].sum()) for run in runs)
    assert first > second == fit.diagnostics["divergences"]
    assert fit.diagnostics["target_accept"] == 0.95 and "second, with target_accept at 0.95" in fit.notes[-1]


def test_pymcs_names_for_the_seed_and_the_cores(moths):
    first = cr.Open().fit(moths, seed=3, draws=50, progress=False)
    assert cr.Open().fit(moths, random_seed=3, cores=1, draws=50, progress=False).idata.equals(first.idata)
    assert cr.compare(moths, ["M0"], random_seed=3, cores=1, draws=50, progress=False).fits["M0"].seed == 3
    with pytest.raises(cr.InputError, match="two names"):
        cr.Open().fit(moths, seed=1, random_seed=2)


def test_a_small_fit_imports_no_slow_library_and_leaves_nutpie_usable():
    code = (
        "import sys, bayescr as cr; cr.Open().fit(cr.datasets.burnet_moths(), draws=20, progress=False);"
        "assert not {'arviz', 'matplotlib', 'pymc', 'scipy.stats', 'scipy.optimize'} & set(sys.modules);"
        "import nutpie; assert nutpie.ChainProgress"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_long_study_has_the_same_posterior_by_either_way_of_sampling(monkeypatch):
    data, model = open_study(1, s=22).data, cr.JollySeber()
    straightened = model.fit(data, seed=1, progress=False)
    assert len(straightened.priors()) > 62
    assert_converged(straightened)
    monkeypatch.setattr("bayescr.inference.sampler.nuts._MANY_VARIABLES", 1000)
    first, second = straightened.summary(), model.fit(data, seed=2, chains=2, progress=False).summary()
    assert (abs(first.estimate - second.estimate) < 0.2 * first.sd + 1e-9).all()
    np.testing.assert_allclose(first.sd, second.sd, rtol=0.2)


def test_long_work_shows_progress(moths, capsys, monkeypatch):
    monkeypatch.setattr("bayescr.common.progress._QUIET_SECONDS", 0)
    cr.Open().mle(moths, progress=False)
    assert capsys.readouterr().err == ""
    cr.Open().mle(moths)
    assert "Searching for the maximum" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("Mth", "Pool the occasions"),
        ("open:by=site,shared=false", "groups one at a time"),
        ("cjs:survival=time*site", "fewer terms"),
        ("cjs:survival=since_marking", r"minimum\(since_marking,5\)"),
    ],
)
def test_a_model_that_is_too_large_is_refused_before_it_is_built(name, remedy, monkeypatch):
    monkeypatch.setattr("bayescr.engine.trellis._explore", None)
    matrix = np.random.default_rng(1).random((60, 900)) < 0.1
    with pytest.raises(cr.InputError, match=f"too large for these data.*{remedy}"):
        cr.model(name).mle(cr.Histories(matrix, covariates={"site": np.resize(list("abcdef"), 60)}))


def test_a_cheap_fit_that_mixes_slowly_is_run_for_longer(moths, monkeypatch):
    usual = cr.Open().fit(moths, seed=1, progress=False)
    monkeypatch.setattr("bayescr.inference.posterior.convergence._LEAST_ESS", usual.diagnostics["ess"] + 1)
    longer = cr.Open().fit(moths, seed=1, progress=False)
    assert longer.diagnostics["ess"] > 2 * usual.diagnostics["ess"] and longer.idata.posterior.N.shape == (4, 1000, 3)
    assert "4 times as long" in longer.notes[-1] and not usual.notes


def test_the_tree_is_built_when_it_is_first_used_and_changes_no_result(moths):
    plain, labelled = (cr.Open().fit(moths, seed=1, draws=50, progress=False) for _ in range(2))
    assert labelled.idata is labelled.idata and set(labelled.idata) >= {"posterior", "log_prior", "log_likelihood"}
    assert str(plain) == str(labelled) and plain.summary().equals(labelled.summary())
    np.testing.assert_array_equal(plain.record.theta, labelled.record.theta)
    assert plain.diagnostics == labelled.diagnostics and type(plain.record.held) is not type(labelled.idata)
