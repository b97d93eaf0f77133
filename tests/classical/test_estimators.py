import itertools
import json

import numpy as np
import pytest
from scipy.stats import hypergeom, linregress, ttest_1samp

import bayescr as cr
from bayescr import classical
from tests.oracle import closed_study, open_study


def test_petersen_and_chapman_from_counts_or_histories():
    data = cr.Histories(["11", "10", "01"], [20, 60, 40])
    assert classical.petersen(data).equals(classical.petersen(80, 60, 20))
    fit = cr.Closed("Mt").mle(data).summary()
    assert list(classical.petersen(data)) == list(fit)
    np.testing.assert_allclose(classical.petersen(data).iloc[0, 3:7].astype(float), fit.iloc[0, 3:7].astype(float))


def test_chapman_and_its_variance_are_unbiased_when_the_samples_must_overlap():
    recaptures = np.arange(10, 26)
    rows = [classical.chapman(35, 25, int(m)).iloc[0] for m in recaptures]
    chances, estimates = hypergeom.pmf(recaptures, 50, 35, 25), np.array([row.estimate for row in rows])
    assert chances @ estimates == pytest.approx(50)
    assert chances @ np.nan_to_num([row.sd**2 for row in rows]) == pytest.approx(chances @ (estimates - 50) ** 2)


def test_schnabel_by_hand():
    row = classical.schnabel(cr.datasets.redback_voles()).iloc[0]
    assert row.estimate == pytest.approx((53 * 35 + 51 * 72) / (16 + 18))
    assert (row.lower, row.upper) == pytest.approx((5527 / 47.51, 5527 / 23.55), rel=1e-3)  # Poisson limits for 34


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_jackknife_is_the_extrapolation_of_leaving_out_occasions(order):
    data = closed_study(1, logit=[-2] * 6).data
    seen = [
        np.mean([data.matrix[:, kept].any(axis=1).sum() for kept in itertools.combinations(range(6), 6 - i)])
        for i in range(order + 1)
    ]
    at_infinity = np.polyfit(1 / (6 - np.arange(order + 1)), seen, order)[-1]
    assert classical.jackknife(data, order).estimate[0] == pytest.approx(at_infinity)


@pytest.mark.parametrize("spread", [0, 0.5, 1])
def test_the_jackknife_stops_at_the_first_order_that_the_next_does_not_improve(spread):
    data = closed_study(1, logit=[-2] * 8, effect=np.random.default_rng(2).normal(0, spread, 400)).data
    captures = data.matrix.sum(axis=1)

    def weight(order, k):
        """What one more animal caught k times adds to the estimate."""
        counts = np.bincount(captures, minlength=9)[1:]
        after, before = (
            classical.jackknife(cr.CaptureFrequencies(f, 8), order).estimate[0]
            for f in (counts + np.eye(8)[k - 1], counts)
        )
        return after - before

    steps = np.diff([[weight(order, k) for k in range(1, 9)] for order in range(1, 6)], axis=0)
    settled = [abs(ttest_1samp(step[captures - 1], 0).statistic) < 1.96 for step in steps]
    assert classical.jackknife(data).note[0] == f"order {[*settled, True].index(True) + 1}"


def test_removal_estimators_match_the_likelihood_and_scipy():
    data, effort = cr.Catches([120, 52, 41, 30, 18, 15]), np.array([2, 1, 1.5, 1, 1, 2])
    np.testing.assert_allclose(
        classical.zippin(data)[["estimate", "sd"]], cr.Removal().mle(data).summary()[["estimate", "sd"]], rtol=1e-6
    )
    earlier = np.cumsum(data.catch) - data.catch
    for table, y in [
        (classical.removal_regression(data), data.catch),
        (classical.leslie(cr.Catches(data.catch, {"effort": effort})), data.catch / effort),
    ]:
        line = linregress(earlier, y)
        assert [*table.estimate, table.sd[1]] == pytest.approx([-line.intercept / line.slope, -line.slope, line.stderr])
    sequence = classical.generalised_removal(data)
    assert (sequence.k[0], sequence.note[0]) == (1, "chosen")
    assert sequence.estimate[0] == pytest.approx(
        120 + cr.Removal().mle(cr.Catches(data.catch[1:])).summary().estimate[0]
    )


@pytest.mark.parametrize(("name", "N"), [("darter", 857.41), ("blue_crab", 329_426)])
def test_leslie_matches_fsa(reference, name, N):
    assert classical.leslie(cr.read(reference / f"data/{name}.csv")).estimate[0] == pytest.approx(N, rel=6e-6)


@pytest.mark.parametrize("loss", [0, 0.1])
def test_jollys_formulas_and_variances_match_the_loglinear_fit(loss):
    data = open_study(1, loss=loss).data
    ours, theirs = classical.jolly_seber(data), cr.Open().mle(data).summary()
    np.testing.assert_allclose(ours.estimate, theirs.estimate, rtol=1e-6)
    # The loglinear B is a Poisson mean, and Jolly's variance leaves out that Poisson part.
    np.testing.assert_allclose(ours.sd**2 + (ours.quantity == "B") * ours.estimate, theirs.sd**2, rtol=1e-4)


def test_manly_parr_is_centred_on_the_truth_with_the_right_errors():
    scores = []
    for seed in range(150):
        truth = open_study(seed, s=5, start=3000, recruits=600, loss=0.05)
        table = classical.manly_parr(truth.data).query("index == 2")
        scores.append([(row.estimate - getattr(truth, row.quantity)[1]) / row.sd for row in table.itertuples()])
    np.testing.assert_allclose([np.mean(scores, axis=0), np.std(scores, axis=0)], [[0] * 4, [1] * 4], atol=0.25)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: classical.petersen(30, 20, 0), "No marked animal was recaptured"),
        (lambda: classical.chapman(30, 40, 31), "31 recaptures, but only 30"),
        (lambda: classical.petersen(cr.datasets.fulmars()), "two samples"),
        (lambda: classical.schnabel(cr.Histories(["100", "010"])), "No marked animal"),
        (lambda: classical.jackknife(cr.Histories(["100", "010"])), "No marked animal"),
        (lambda: classical.jolly_seber(cr.Histories(["100", "010"])), "No marked animal"),
        (lambda: classical.zippin(cr.Catches([10, 10])), "do not fall"),
        (lambda: classical.zippin(cr.Catches([30, 10], {"effort": [4, 1]})), "equal effort"),
        (lambda: classical.removal_regression(cr.Catches([10, 12, 30])), "do not fall"),
        (lambda: classical.schnabel(cr.Histories(["110", "011"], lost=[1, 0])), "losses on capture"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(cr.InputError, match=message):
        call()


@pytest.mark.parametrize("estimator", [classical.jolly_seber, classical.manly_parr])
def test_missing_estimates_are_named(estimator):
    data = cr.Histories(["11100", "01100", "00010", "10101", "11000"], [3, 4, 2, 3, 1])
    with pytest.warns(cr.AnalysisWarning, match=r"no estimate of .*N\[4\]"):
        assert np.isfinite(estimator(data).estimate).all()


def test_describe_shows_those_that_apply(cli, moth_file, write):
    def shown(path):
        return {row["estimator"] for row in json.loads(cli("describe", path, "--json").out)["classical"]}

    assert shown(moth_file) >= {"schnabel", "jackknife", "jolly_seber", "manly_parr"}
    assert shown(write("ch,freq\n11,5\n10,9\n01,7\n")) == {"petersen", "chapman"}
    assert shown(write("catch,Effort\n50,1\n20,1\n9,1\n")) == {
        "zippin",
        "removal_regression",
        "generalised_removal",
        "leslie",
    }
    assert "no transients" in cli("describe", moth_file, "--tests").out
