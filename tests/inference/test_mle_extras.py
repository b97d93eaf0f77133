import json

import numpy as np
import pytest
from scipy.stats import chi2

import bayescr as cr
from tests.oracle import by_index, closed_study, random_table, robust_study


def test_the_bootstrap_agrees_with_the_delta_method():
    mle = cr.Robust(within="M0").mle(robust_study(1, periods=(3, 3), start=2000, recruits=500).data)
    table, summary = mle.bootstrap(120, seed=1, progress=False), mle.summary()
    real = summary.quantity.isin(["N", "N_total"])
    np.testing.assert_allclose(table.sd, np.sqrt(summary.sd**2 + real * summary.estimate), rtol=0.25)
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()
    assert mle.bootstrap(3, seed=2, progress=False).equals(mle.bootstrap(3, seed=2, progress=False))


def test_the_bootstrap_counts_replicates_at_infinity():
    mle = cr.Closed("M0").mle(cr.CaptureFrequencies([20, 1], 3))
    with pytest.warns(cr.AnalysisWarning, match="no finite N"):
        row = mle.bootstrap(30, seed=1, progress=False).iloc[0]
    assert row.failed > 3 and row.upper == np.inf


@pytest.mark.parametrize(
    ("smaller", "larger"),
    [
        ("M0", "Mt"),
        ("M0", "Mb"),
        ("Mb", "Mbh"),
        ("Mt", "Mtb"),
        ("Mth", "Mtbh"),
        ("Mt", "open"),
        ("Mt", "Mt:interactions=c1*c3"),
        ("Mth", "Mth:heterogeneity=chao"),
        ("Mth", "Mth:heterogeneity=chao-saturated"),
        ("open:effort=constant", "open"),
    ],
)
def test_likelihood_ratio_is_the_difference_of_deviances(smaller, larger):
    first, second = (cr.model(name).mle(closed_study(1, logit=[-0.5] * 5).data) for name in (smaller, larger))
    test = second.likelihood_ratio(first)
    assert (test.statistic, test.df) == pytest.approx((first.deviance - second.deviance, first.df - second.df))
    assert test.p_value == pytest.approx(chi2.sf(test.statistic, test.df))


@pytest.mark.parametrize(("first", "second"), [("Mh", "Mt"), ("Mb", "Mth"), ("Mth", "open"), ("Mb", "Mh")])
def test_likelihood_ratio_refuses_models_that_are_not_nested(first, second):
    data = random_table(5, 0)
    with pytest.raises(cr.InputError, match=r"not a special case|equally many"):
        cr.model(first).mle(data).likelihood_ratio(cr.model(second).mle(data))


def test_likelihood_ratio_refuses_different_data():
    with pytest.raises(cr.InputError, match="different data"):
        cr.Closed("M0").mle(random_table(4, 0)).likelihood_ratio(cr.Closed("Mt").mle(random_table(4, 1)))


def test_the_extras_on_the_command_line(cli, write):
    path = write("times_caught,animals\n1,80\n2,16\n3,9\n")
    run = cli("fit", path, "--n-occasions", 3, "--model", "M0", "--mle", "--profile", "--bootstrap", 5, "--json")
    result = json.loads(run.out)
    assert result["estimates"][0]["estimate"] == pytest.approx(
        by_index(cr.Closed("M0").mle(cr.datasets.redback_voles()), "N")[None]
    )
    assert result["profile"][0]["lower"] < 172 < result["profile"][0]["upper"] and result["bootstrap"][0]["sd"] > 0


def test_c_hat_acts_like_so_many_copies_of_each_animal():
    voles = cr.datasets.redback_voles()
    copied = voles.replace(frequency=voles.frequency * 4)
    plain, wide = (
        [cr.model(name).mle(data, c_hat=c_hat) for name in ("M0", "Mt")] for data, c_hat in ((voles, 1), (copied, 4))
    )
    assert wide[0].likelihood_ratio(wide[1]).p_value == pytest.approx(plain[0].likelihood_ratio(plain[1]).p_value)
    assert cr.compare(wide).tests.statistic[0] == pytest.approx(plain[0].likelihood_ratio(plain[1]).statistic)
    assert np.divide(wide[0].profile_interval(), 4) == pytest.approx(plain[0].profile_interval(), rel=0.01)


@pytest.mark.parametrize("c_hat", [1.5, 4])
def test_the_bootstrap_has_c_hat_times_the_variance(c_hat):
    mle = cr.Closed("M0").mle(cr.simulate("M0", N=2000, seed=1).data, c_hat=c_hat)
    assert mle.bootstrap(300, seed=1, progress=False).sd[1] == pytest.approx(mle.summary().sd[1], rel=0.12)
