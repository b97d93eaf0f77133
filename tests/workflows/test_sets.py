"""The averages over forms of heterogeneity and over models for lists."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, log_expit, logsumexp

import bayescr as cr
from bayescr.design.priors.defaults import capture_level
from bayescr.inference.lists import search, subsets
from bayescr.inference.lists.fitting import ListTable

COUNTS = np.array([60, 31, 14, 6, 1])
SHARING = {"darroch": 3, "poisson": 3, "gamma": 3, "normal": 2, "beta": 2}


@pytest.fixture(scope="module")
def forms():
    return cr.compare(cr.CaptureFrequencies(COUNTS, 5), "heterogeneity", seed=1, progress=False)


def test_marginal_likelihoods_and_n_equal_quadrature(forms):
    logit, log_sigma = np.linspace(-9, 3, 481), np.linspace(-4, 2.2, 125)
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    k, prior = np.arange(6), capture_level(5).parameters
    log_prior = stats.t.logpdf(logit, 4, prior["mu"], prior["sigma"]) + np.log(0.025)

    def posterior(sigma):
        x = (logit[:, None] + sigma * z)[..., None]
        log_chances = logsumexp(k * log_expit(x) + (5 - k) * log_expit(-x), 1, (weights / weights.sum())[:, None])
        log_seen = np.log(-np.expm1(log_chances[:, 0]))
        return log_chances[:, 1:] @ COUNTS - COUNTS.sum() * log_seen + log_prior, log_seen

    heights, log_seen = np.transpose([posterior(np.exp(each)) for each in log_sigma], (1, 0, 2))
    heights += stats.norm.logpdf(log_sigma, -0.4, 0.6)[:, None] + np.log(0.05)
    table = forms.table.set_index("form")
    assert table.log_marginal["none"] == pytest.approx(logsumexp(posterior(0)[0]), abs=0.05)
    assert table.log_marginal["normal"] == pytest.approx(logsumexp(heights), abs=0.05)
    # Given the chance of being seen, the number unseen is negative binomial.
    shares = np.exp(heights - logsumexp(heights))
    for column, chance, within in (("N", 0.5, 0.05), ("N_upper", 0.975, 0.012)):
        below = stats.nbinom.cdf(table[column]["normal"] - COUNTS.sum(), COUNTS.sum(), np.exp(log_seen))
        assert (shares * below).sum() == pytest.approx(chance, abs=within)


def test_each_form_agrees_with_nuts_where_occasions_differ():
    comparison = cr.compare(cr.simulate("Mth", seed=1, occasions=8).data, "heterogeneity", seed=1, progress=False)
    for row in comparison.table.query("form in ['darroch', 'mixture']").itertuples():
        own = comparison.fits[row.model].summary().iloc[0]
        assert (row.N, row.N_lower) == pytest.approx((own.estimate, own.lower), rel=0.02)


def test_the_average_mixes_the_forms_and_leaves_chao_out(forms):
    average, table = forms.average(), forms.table
    assert set(table.form) == {"none", "darroch", "poisson", "gamma", "normal", "mixture", "beta", "shy"}
    weighed, shy = table[table.form != "shy"], table.weight[table.form == "shy"].item()
    chances = np.exp(weighed.log_marginal - weighed.log_marginal.max()) / weighed.form.map(SHARING).fillna(1)
    np.testing.assert_allclose(weighed.weight, (1 - shy) * chances / chances.sum())
    assert table.N.min() < average.estimate[0] < table.N.max()
    assert average.estimate[0] == np.median(average.idata.posterior.N)
    assert forms.lower_bound.estimate[0] < average.upper[0]


def test_the_average_saves_reports_and_plots(forms, tmp_path):
    average = forms.average()
    average.save(tmp_path / "average.nc")
    for other in (cr.load(tmp_path / "average.nc"), pickle.loads(pickle.dumps(average))):
        assert repr(other) == repr(average)
        pd.testing.assert_frame_equal(other.summary(0.8), average.summary(0.8))
    average.report(tmp_path / "average.html")
    assert f"{average.upper[0]:.1f}" in (tmp_path / "average.html").read_text("utf-8")
    assert [line.get_xdata()[0] for line in average.plot().axes[0].lines] == pytest.approx(
        average[["lower", "estimate", "upper"]].iloc[0].tolist()
    )


def test_three_occasions_leave_out_the_mixture(cli, tmp_path):
    cr.datasets.redback_voles().write(tmp_path / "voles.csv")
    result = json.loads(cli("compare", tmp_path / "voles.csv", "--model", "heterogeneity", "--average", "--json").out)
    assert result["models"][-1]["form"] == "mixture" and result["models"][-1]["weight"] == 0
    assert result["average"][0]["lower"] > 105 and "leaves out mixture" in result["warnings"][0]


def people(seed, n_lists, n=800):
    rng = np.random.default_rng(seed)
    listed = rng.random((n, n_lists)) < 0.25
    listed[:, 1] = rng.random(n) < expit(-1.5 + 1.5 * listed[:, 0])
    listed = listed[listed.any(axis=1)]
    return cr.Histories(listed, covariates={"sex": rng.choice(["f", "m"], len(listed))})


def test_the_numbers_of_hierarchical_models():
    assert [len(subsets.hierarchical_models(n)) for n in (3, 4, 5)] == [8, 113, 6893]


@given(st.integers(0, 1000), st.integers(0, 112))
def test_a_model_for_lists_equals_statsmodels(seed, number):
    counts, model = np.append(0, 1 + np.random.default_rng(seed).poisson(9, 15)), subsets.hierarchical_models(4)[number]
    terms, cells = np.array([0, *subsets.of_size(4, 1), *model]), np.arange(1, 16)
    glm = sm.GLM(counts[1:], 1.0 * (cells[:, None] & terms == terms), family=sm.families.Poisson()).fit()
    fits = ListTable(counts).fit([(), model], with_priors=False)
    assert fits.log_odds[1] + np.log(counts.sum()) == pytest.approx(glm.params[0], abs=1e-6)
    assert fits.variance[1] + 1 / counts.sum() == pytest.approx(glm.bse[0] ** 2, rel=1e-4)


@pytest.mark.parametrize("name", ["lists", "lists:by=sex", "lists:by=sex,shared=false"])
def test_each_row_by_aic_is_that_models_own_fit(name):
    comparison = cr.compare(people(1, 4), name, mle=True, progress=False)
    for row in comparison.table.iloc[[0, 50, 100]].itertuples():
        own = comparison.fits[row.model]
        total = own.summary().iloc[0]
        assert (row.aic, row.N, row.N_upper) == pytest.approx((own.aic, total.estimate, total.upper), rel=1e-4)
        assert (row.deviance, row.df) == pytest.approx((own.deviance, own.df))


@pytest.mark.parametrize("name", ["lists:by=sex", "lists:by=sex,shared=false"])
def test_the_average_by_aic_has_each_groups_n(name):
    comparison = cr.compare(people(1, 3), name, mle=True, progress=False)
    own = [comparison.fits[model].summary().query("quantity == 'N'").estimate for model in comparison.table.model]
    assert comparison.average().group.tolist() == [None, "f", "m"]
    np.testing.assert_allclose(comparison.average().estimate, comparison.table.weight @ np.array(own), rtol=1e-4)


@pytest.mark.parametrize("mle", [False, True])
def test_groups_that_are_not_listed_alike_are_told_to_share_nothing(mle):
    sex = np.repeat(["f", "m"], 500)
    listed = np.random.default_rng(1).random((1000, 4)) < np.where(sex == "f", 0.5, 0.15)[:, None]
    unlike = cr.Histories(listed[listed.any(axis=1)], covariates={"sex": sex[listed.any(axis=1)]})
    for data, shared, is_told in ((unlike, True, True), (unlike, False, False), (people(1, 4), True, False)):
        warnings = cr.compare(data, "lists", by="sex", shared=shared, mle=mle, progress=False).warnings
        assert any("Add shared=false" in text for text in warnings) == is_told


def test_the_dependent_pair_is_found_and_laplace_agrees_with_nuts():
    comparison = cr.compare(people(1, 4), "lists", by="sex", seed=1, progress=False)
    assert comparison.interactions.iloc[0].tolist() == ["c1:c2", pytest.approx(1, abs=0.01)]
    best, average = comparison.table.iloc[0], comparison.average()
    own = comparison.fits[best.model].summary().iloc[0]
    assert (best.N, best.N_lower, best.N_upper) == pytest.approx((own.estimate, own.lower, own.upper), rel=0.01)
    assert average.group.tolist() == [None, "f", "m"] and average.lower[0] < 800 < average.upper[0]
    assert len(repr(comparison).splitlines()) < 40


def test_the_search_agrees_with_weighing_every_model_of_pairs():
    data = people(2, 5, 300)
    table = ListTable(np.bincount(data.matrix @ (1 << np.arange(5)), minlength=32))
    pairs = subsets.of_size(5, 2)
    models = [model for model in subsets.hierarchical_models(5) if set(model) <= set(pairs)]
    log_marginal = table.fit(models, with_priors=True).log_value
    exact = np.exp(log_marginal - logsumexp(log_marginal)) @ [np.isin(pairs, model) for model in models]
    visits = search.visits([table], False, 1, progress=False)
    found = sum(count * np.isin(pairs, model) for model, count in visits.items()) / visits.total()
    np.testing.assert_allclose(found, exact, atol=0.06)


@pytest.mark.parametrize("mle", [False, True])
def test_a_model_that_cannot_identify_n_has_no_weight(mle):
    # Given that the third list missed them, nobody links the first two.
    data = cr.Histories(["100", "010", "001", "101", "011", "111"], frequency=[30, 25, 40, 9, 7, 2])
    last = (
        cr.compare(data, "lists", mle=mle, progress=False).table.set_index("model").loc["Mt:interactions=c1*c3+c2*c3"]
    )
    assert last.weight == 0 and np.isnan(last.N) and "cannot identify" in last.error


def test_a_power_stands_for_every_pair():
    data = people(1, 4)
    power, pairs = (cr.Closed("Mt", interactions=text).mle(data) for text in ("(c1+c2+c3)**2", "c1*c2+c1*c3+c2*c3"))
    assert (power.aic, power.df) == pytest.approx((pairs.aic, pairs.df))


def test_bad_lists():
    with pytest.raises(cr.InputError, match="3 to 15 lists, not 2"):
        cr.compare(cr.Histories(["10", "01", "11"]), "lists")
    data = cr.Histories(["1000", "0100", "0010", "1100", "0110", "1010", "0001"], frequency=[30, 25, 40, 9, 7, 5, 12])
    assert "'c4' shares nobody" in cr.compare(data, "lists", progress=False).warnings[0]


def test_darrochs_term_among_the_lists_has_the_evidence_and_the_n_of_its_full_posterior():
    from bayescr.design.priors.prior import Prior
    from bayescr.inference.evidence.evidence import evidence

    data = cr.simulate("Mth", seed=2, N=1500, occasions=4, spread=0.4).data
    table = cr.compare(data, "lists", seed=1, progress=False).table.set_index("model")
    priors = {"Mt": {"capture": Prior("Normal", mu=0, sigma=3)}}
    priors["Mth"] = priors["Mt"] | {"heterogeneity": Prior("HalfNormal", sigma=1)}
    models = {name: cr.model(name).with_priors(own).recipe for name, own in priors.items()}
    exact = {name: evidence(each.design(data), each.priors, 4000, 1) for name, each in models.items()}
    gap = exact["Mth"].log_marginal - exact["Mt"].log_marginal + np.log(2)  # it lacks a half-normal's factor
    assert table.log_marginal["Mth"] - table.log_marginal["Mt"] == pytest.approx(gap, abs=0.1)
    assert table.N["Mth"] == pytest.approx(np.median(exact["Mth"].draws), rel=0.01)


def test_a_shy_class_keeps_its_weight_and_a_response_is_weighed_only_over_time():
    data = cr.simulate("M0", seed=1, N=300, p=0.35, response=1.5).data
    with pytest.warns(cr.AnalysisWarning, match="response to capture"):
        comparison = cr.compare(data, "heterogeneity", seed=1, progress=False)
    assert comparison.average().lower[0] <= 300 <= comparison.average().upper[0]
    lists = cr.simulate("M0", seed=1, N=300, occasions=4).data.replace(names=["clinic", "police", "school", "census"])
    weights = cr.compare(lists, "heterogeneity", seed=1, progress=False).table.set_index("form").weight
    assert weights["shy"] == 0.1 and "response" not in weights


def test_a_long_study_has_the_poisson_form_and_still_weighs_a_response():
    data = cr.simulate("M0", seed=1, N=200, occasions=30, p=0.03, response=1.5).data
    with pytest.warns(cr.AnalysisWarning, match="response to capture"):
        comparison = cr.compare(data, "heterogeneity", seed=1, progress=False)
    assert comparison.average().lower[0] <= 200 <= comparison.average().upper[0]
    n = comparison.table.set_index("form").N
    assert n["poisson"] == pytest.approx(n["none"], rel=0.03)  # its prior allows next to no bend at one capture


def test_a_trend_in_a_long_study_does_not_pass_for_a_response():
    data = cr.simulate("Mt", seed=1, N=400, p=np.linspace(0.09, 0.02, 30)).data
    comparison = cr.compare(data, "heterogeneity", seed=1, progress=False)
    assert comparison.table.set_index("form").weight["response"] < 0.5
    assert comparison.average().lower[0] <= 400 <= comparison.average().upper[0]


def test_darrochs_term_for_sparse_lists_has_the_priors_that_the_manual_gives():
    """The figure is from importance sampling that was written separately."""
    data = cr.Histories(["001", "010", "011", "100", "101", "110", "111"], frequency=[60, 50, 8, 70, 9, 7, 6])
    table = cr.compare(data, "lists", seed=1, progress=False).table.set_index("model")
    assert table.log_marginal["Mth"] == pytest.approx(-335.53, abs=0.07)


def test_a_rising_trend_leaves_the_forms_without_a_response_their_weight():
    """Time effects that know no order once gave the response 99% of the weight, and an interval far above N."""
    caught = np.random.default_rng(0).random((500, 30)) < expit(np.linspace(-4.4, -2.4, 30))
    data = cr.Histories(caught[caught.any(axis=1)])
    with pytest.warns(cr.AnalysisWarning, match="a trend in capture can look the same"):
        comparison = cr.compare(data, "heterogeneity", seed=1, progress=False)
    evidence = comparison.table.set_index("form").log_marginal
    ratio = cr.model("Mtb").mle(data).log_likelihood - cr.model("Mt").mle(data).log_likelihood
    assert evidence["response"] - evidence["none"] == pytest.approx(ratio, abs=1e-3)
    assert comparison.average().lower[0] <= 500 <= comparison.average().upper[0]


def test_weekdays_are_in_time_order_and_a_form_that_is_left_out_says_why():
    data = cr.datasets.redback_voles().replace(names=["Mon", "Tue", "Wed"], labels=None)
    comparison = cr.compare(data, "heterogeneity", seed=1, progress=False)
    assert "response" in set(comparison.table.form)
    with pytest.raises(KeyError, match=r"has no fit.*occasions"):
        comparison.fits["Mth:heterogeneity=mixture"]
