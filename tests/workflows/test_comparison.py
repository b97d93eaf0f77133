import json

import arviz as az
import numpy as np
import pytest
from scipy.special import logsumexp

import bayescr as cr
from tests.oracle import by_index, closed_study, open_study

QUICK = {"seed": 1, "draws": 400, "chains": 2, "progress": False}


@pytest.fixture(scope="module")
def comparison():
    names = ["open:birth=false", "open:birth=false,death=false,trap=true", "M0", "Mbh:k=3"]
    return cr.compare(cr.datasets.fulmars(), names, **QUICK)


def test_loo_equals_arviz_on_the_datatree(moth_fit):
    ours, theirs = moth_fit.loo(), az.loo(moth_fit.idata, pointwise=True)
    assert ours.n_data_points == theirs.n_data_points == 141
    assert (ours.elpd, ours.se, ours.p) == pytest.approx((theirs.elpd, theirs.se, theirs.p), abs=0.01)
    np.testing.assert_allclose(ours.elpd_i, theirs.elpd_i, atol=1e-3)
    assert ours.pareto_k.max() < 0.7


def test_psis_agrees_with_exact_refits():
    """Refit without one animal of each history, and score that animal by Mt's closed form."""
    data, model = cr.Histories(["110", "101", "011", "100", "010", "111"], [3, 1, 2, 6, 5, 2]), cr.Closed("Mt")
    approximate = model.fit(data, seed=1, draws=2000, progress=False).loo().elpd_i.values[np.cumsum(data.frequency) - 1]
    for row, history in enumerate(data.matrix):
        without = data.replace(frequency=data.frequency - (np.arange(6) == row))
        p = model.fit(without, seed=2, draws=2000, progress=False).idata.posterior.p.values.reshape(-1, 3)
        scores = np.log(np.where(history, p, 1 - p).prod(axis=1) / (1 - (1 - p).prod(axis=1)))
        assert approximate[row] == pytest.approx(logsumexp(scores) - np.log(len(scores)), abs=0.04)


def test_the_table_equals_arviz_compare(comparison):
    ours = comparison.table.set_index("model")
    theirs = az.compare({name: fit.idata for name, fit in comparison.fits.items()}, round_to="none")
    assert list(ours.index[:3]) == list(theirs.index)
    for column in ("elpd", "se", "dse"):
        np.testing.assert_allclose(ours[column][:3], theirs[column], atol=0.03)
    np.testing.assert_allclose(ours.elpd_diff[:3].abs(), theirs.elpd_diff.abs(), atol=0.03)
    np.testing.assert_allclose(cr.compare(comparison.fits, weights="stacking").table.weight, theirs.weight, atol=0.03)
    trees = {name: fit.idata for name, fit in comparison.fits.items()}
    np.testing.assert_allclose(
        ours.weight[:3], az.compare(trees, method="BB-pseudo-BMA", round_to="none").weight, atol=0.03
    )


def test_a_model_that_fails_stays_as_a_flagged_row(comparison):
    last = comparison.table.iloc[-1]
    assert last.model == "Mbh:k=3" and "at least 5" in last.error and np.isnan(last.elpd)
    assert "failed" in str(comparison) and comparison.table.N[:3].notna().all()


def test_averages_are_the_weighted_mixture(comparison):
    weights, average = comparison.table.set_index("model").weight, comparison.average().set_index(["quantity", "index"])
    for quantity, closed in {"N": lambda draws: draws.N, "phi": lambda draws: np.ones(1)}.items():
        median, below, at_most = average.estimate[quantity, 2], 0, 0
        for name, fit in comparison.fits.items():
            draws = fit.idata.posterior
            values = draws[quantity].isel({draws[quantity].dims[-1]: 1}) if "phi" in draws else closed(draws)
            below += weights[name] * float((values < median).mean())
            at_most += weights[name] * float((values <= median).mean())
        assert below - 0.01 <= 0.5 <= at_most + 0.01
    assert ("N", 4) not in average.index


def test_loo_prefers_the_model_that_made_the_data():
    table = cr.compare(closed_study(1, shift=1.2).data, ["M0", "Mt", "Mb"], **QUICK).table
    assert table.model[0] == table.model[table.weight.idxmax()] == "Mb" and table.elpd_diff[1] < -4


def test_models_that_loo_cannot_tell_apart_but_that_disagree_warn():
    with pytest.warns(cr.AnalysisWarning, match="LOO cannot tell"):
        cr.compare(cr.datasets.redback_voles(), ["Mth", "Mth:heterogeneity=chao"], **QUICK)


def test_cormacks_twelve_by_aic(cli, moth_file):
    run = cli("compare", moth_file.with_name("fulmar.csv"), "--model", "cormack", "--mle", "--average", "--json")
    result = json.loads(run.out)
    assert len(result["models"]) == 12 and sum(row["weight"] for row in result["models"]) == pytest.approx(1)
    best = result["models"][0]
    assert (best["model"], round(best["deviance"], 1), best["df"]) == ("open:birth=false,effort=constant", 12.4, 10)
    test = next(t for t in result["tests"] if (t["smaller"], t["larger"]) == ("open:birth=false", "open"))
    assert (round(test["statistic"], 1), test["df"]) == (1.6, 2)  # 10.4 − 8.8 in Cormack's table 7.3


def test_akaike_averages():
    comparison = cr.compare(closed_study(1).data, ["M0", "Mb"], mle=True, progress=False)
    N = [by_index(comparison.fits[name], "N")[None] for name in comparison.table.model]
    assert comparison.average().estimate[0] == pytest.approx(comparison.table.weight @ N)


def test_compare_as_json(cli, moth_file):
    run = cli("compare", moth_file, "--model", "M0", "--model", "open", "--seed", 1, "--draws", 100, "--json")
    first, second = json.loads(run.out)["models"]
    assert first["model"] == "open" and first["elpd"] > second["elpd"]


def test_refusals(comparison, moth_fit, moths):
    for arguments, message in [
        ([[moth_fit, comparison.fits["M0"]]], "different data"),
        ([[moth_fit, cr.Open().mle(moths)]], "one kind"),
        ([moths, ["Mt", "removal"]], "cannot be compared.*first captures"),
        ([moths, ["Mt", "Mth:heterogeneity=chao-saturated"]], "cannot be compared"),
        ([moths, ["robust"]], "None of the models.*periods"),
        ([moths], "list of models"),
    ]:
        with pytest.raises(cr.InputError, match=message):
            cr.compare(*arguments, progress=False)


def test_a_large_study_keeps_loo_and_arviz_refuses_it():
    small = open_study(1, s=4).data
    fit = cr.Open().fit(small.replace(frequency=small.frequency * 3000), **QUICK)
    loo, mle = fit.loo(), cr.Open().mle(fit.data).residuals()
    plug_in = mle.observed @ np.log(mle.expected / fit.data.n_seen)
    assert loo.n_data_points == fit.data.n_seen > 1_000_000
    assert plug_in - loo.elpd == pytest.approx(8, abs=3)  # about one for each parameter
    assert "too large" in str(fit) and len(fit.sensitivity().table)
    with pytest.raises(TypeError, match=r"log.likelihood"):
        az.loo(fit.idata)
