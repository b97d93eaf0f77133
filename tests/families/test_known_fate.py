"""Known fates against counts of the animals at risk, a logistic regression, and Kaplan and Meier's estimate."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import bayescr as cr
from tests.oracle import by_index


def tracked(seed, n=300, s=8, breaks=True):
    """Late entry, censoring and breaks in tracking, one animal at a time."""
    rng, histories, weeks = np.random.default_rng(seed), [], []
    mass = rng.normal(size=n)
    for animal in range(n):
        pairs, start, end = ["00"] * s, rng.integers(3), s - rng.integers(3)
        for week in range(start, end):
            if breaks and week > start and rng.random() < 0.15:
                continue
            died = rng.random() > 1 / (1 + np.exp(-2 - 0.5 * mass[animal]))
            pairs[week] = "11" if died else "10"
            weeks.append((week + 1, mass[animal], died))
            if died:
                break
        histories.append("".join(pairs))
    data = cr.Histories.from_frame(pd.DataFrame({"ch": histories, "mass": mass}))
    return data, pd.DataFrame(weeks, columns=["week", "mass", "died"])


@given(st.integers(0, 1000))
def test_constant_survival_is_the_share_of_weeks_survived(seed):
    data, weeks = tracked(seed, 40)
    assert cr.KnownFate(survival="1").mle(data).summary().estimate[0] == pytest.approx(1 - weeks.died.mean(), abs=1e-6)


def test_a_covariate_is_a_logistic_regression_on_the_weeks():
    data, weeks = tracked(1)
    theirs = sm.GLM(~weeks.died, sm.add_constant(weeks.mass), sm.families.Binomial()).fit()
    ours = cr.KnownFate(survival="mass").mle(data)
    assert (ours.log_likelihood, ours.data.n_seen) == (pytest.approx(theirs.llf), 300)
    np.testing.assert_allclose(ours.coefficients()[["estimate", "sd"]], np.c_[theirs.params, theirs.bse], rtol=1e-4)
    assert ours.aicc == pytest.approx(theirs.aic + 12 / (len(weeks) - 3))


def test_survival_by_time_is_kaplan_and_meiers_with_greenwoods_error():
    data, weeks = tracked(2)
    n, d = (weeks.groupby("week").died.agg(how).to_numpy() for how in ("size", "sum"))
    mle = cr.KnownFate().mle(data)
    curve = mle.summary().query("quantity == 'S_total'")
    np.testing.assert_allclose(curve.estimate, np.cumprod(1 - d / n), rtol=1e-5)
    np.testing.assert_allclose(curve.sd, curve.estimate * np.cumsum(d / n / (n - d)) ** 0.5, rtol=1e-4)
    fitted, steps = mle.plot().axes[0].lines
    np.testing.assert_allclose(steps.get_ydata(), fitted.get_ydata(), rtol=1e-5)


def test_an_interval_with_nobody_at_risk_is_withheld_with_what_follows():
    data = cr.Histories.from_frame(pd.DataFrame({"ch": ["100010", "110000", "100011"], "freq": [30, 5, 4]}))
    for result in (cr.KnownFate().mle(data), cr.KnownFate().fit(data, seed=1, draws=100, chains=1, progress=False)):
        assert (list(by_index(result, "S")), list(by_index(result, "S_total"))) == ([1, 3], [1])


def test_what_would_start_afresh_after_a_break_is_refused():
    with pytest.raises(cr.InputError, match="tracked again after a break, and new"):
        cr.KnownFate(survival="new").mle(tracked(1)[0])
    assert "S_new" in set(cr.KnownFate(survival="new").mle(tracked(1, breaks=False)[0]).summary().quantity)


def test_a_death_found_by_chance_is_refused():
    with pytest.raises(cr.InputError, match=r"row 2: .* whose pair is 01"):
        cr.KnownFate().mle(cr.Histories(["101010", "100100"]))


ROWS = """id,start,end,fate
1,2020-01-01,2020-03-10,dead
2,2020-01-20,2020-04-25,censored
3,2020-01-28,2020-01-30,harvested
"""


def test_rows_are_at_risk_where_they_were_tracked_for_the_most_part(write):
    data = cr.read(write(ROWS + "4,2020-02-02,2020-02-05,alive\n"), every="month")
    assert data.to_frame().ch.tolist() == ["10101100", "00101010", "11000000"]
    assert data.labels == ("2020-01", "2020-02", "2020-03", "2020-04") and "less than half" in data.notes[-1]


def test_an_end_and_a_duration_are_the_same(write):
    days = "id,capture_date,days_tracked,died\n1,2020-01-01,69,1\n2,2020-01-20,96,0\n3,2020-01-28,2,1\n"
    for every in ("month", "week", "10d"):
        ours, theirs = (cr.read(write(text), every=every) for text in (ROWS, days))
        assert ours.to_frame().ch.tolist() == theirs.to_frame().ch.tolist()


def test_times_without_dates_and_a_column_of_censoring(write):
    data = cr.read(write("entry,exit,censored\n0,3,0\n1,4,1\n2,3,1\n"))
    assert data.to_frame().ch.tolist() == ["10101100", "00101010", "00001000"]


def test_rounding_leaves_survival_unbiased():
    rng, n = np.random.default_rng(1), 20_000
    start, life, battery = rng.uniform(0, 10, n), rng.exponential(25, n), rng.uniform(2, 30, n)
    rows = {"start": start, "end": start + np.minimum(life, battery), "fate": np.where(life < battery, "dead", "alive")}
    row = cr.KnownFate(survival="1").mle(cr.Histories.from_frame(pd.DataFrame(rows))).summary().iloc[0]
    assert abs(row.estimate - np.exp(-1 / 25)) < 4 * row.sd


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ROWS, {}, "Choose the intervals"),
        (ROWS.replace("harvested", "eagle"), {"every": "month"}, "line 4: fate has 'eagle'"),
        (ROWS.replace("2020-03-10", "2019-03-10"), {"every": "month"}, "line 2: tracking ends before"),
        (ROWS.replace("2020-03-10", ""), {"every": "month"}, "line 2: end is ''"),
    ],
)
def test_a_faulty_sheet_is_refused(write, text, options, message):
    with pytest.raises(cr.InputError, match=message):
        cr.read(write(text), **options)
