"""benchmarks/assumptions.py measures each test's level and power on more studies than these."""

import numpy as np
import pytest
from statsmodels.stats.contingency_tables import StratifiedTable, cochrans_q

import bayescr as cr
from bayescr.classical import assumption_tests, contingency
from bayescr.design.core.data_kinds import whole_histories
from benchmarks.assumptions import _FAULTS
from tests.oracle import closed_study, open_study


def results(data):
    return assumption_tests(data).set_index("assumption")


def test_closure_is_cormacks_difference_of_deviances():
    table = results(cr.datasets.fulmars())
    assert table.statistic["closed, against deaths"] == pytest.approx(18.1 - 10.4, abs=0.1)
    assert table.statistic["closed, against births and deaths"] == pytest.approx(18.1 - 8.8, abs=0.1)
    assert list(table.df[:3]) == [2, 2, 4]


def test_cochran_and_mantel_haenszel_match_statsmodels():
    data = open_study(1).data
    table, texts, squares = results(data), list(data.to_frame().ch), []
    assert table.statistic["no time variation"] == pytest.approx(cochrans_q(data.matrix).statistic)
    for i in range(1, 5):
        fates = [("1" in text[:i], "1" in text[i + 1 :]) for text in texts if text[i] == "1"]
        squares.append([[fates.count((old, again)) for again in (False, True)] for old in (False, True)])
    assert table.statistic["open: no transients"] == pytest.approx(StratifiedTable(squares).test_null_odds().statistic)


def test_the_contingency_tables_have_no_dispersion_under_the_model():
    studies = (whole_histories(open_study(seed, loss=0.1).data) for seed in range(150))
    statistic, df = np.sum(
        [contingency.pearson(counts) for each in studies for _, counts in contingency.tables(each, each.all_rows)],
        axis=0,
    )
    assert abs(statistic - df) < 3 * np.sqrt(2 * df)


@pytest.mark.parametrize("assumption", _FAULTS)
def test_each_finds_its_fault_in_a_large_study(assumption):
    data = cr.Histories(np.vstack([_FAULTS[assumption](seed).matrix for seed in range(5)]))
    row = results(data).loc[assumption]
    assert row.p_value < 0.001 and "No evidence" not in row.reading


def test_a_sound_study_passes_and_a_small_one_says_so():
    assert (results(closed_study(1, N=2000).data).p_value.dropna() > 0.005).all()
    small = results(cr.Histories(["1100", "0110", "1000", "0001"], [2, 1, 4, 3])).loc[:"open: m and r are at least 10"]
    assert small.p_value.isna().all() and "too small" in small.reading.iloc[0]
    assert "m is below 10 on occasion 2, 3, 4" in small.reading.iloc[-1]


def test_a_robust_design_is_tested_within_and_between_its_periods():
    data = cr.datasets.simulated_robust_design()
    table, second = results(data), results(data.select(range(5, 9)).replace(periods=None))
    assert table.statistic["period 2: no time variation"] == second.statistic["no time variation"]
    assert table.statistic["open: no transients"] == results(data.pool([4] * 5)).statistic["open: no transients"]


def test_no_closed_model_is_advised_once_closure_is_rejected():
    table = cr.classical.assumption_tests(cr.simulate("open", N=600, p=0.5, seed=1).data).set_index("assumption")
    assert table.p_value["closed, against births and deaths"] < 0.001 and table.p_value["no heterogeneity"] < 0.05
    assert not table.reading.str.contains("Use M").any() and "assumes closure" in table.reading["no heterogeneity"]
