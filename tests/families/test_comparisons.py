"""Comparisons in formulas and in fixed values, against the same covariates made by hand."""

import numpy as np
import pytest

import bayescr as cr
from tests.oracle import by_index


@pytest.mark.parametrize(
    ("labels", "comparison", "is_true"),
    [
        ("2001..2006", "time==2003", [0, 0, 1, 0, 0, 0]),
        ("2001..2006", "time==3", [0, 0, 1, 0, 0, 0]),
        ("2001..2006", "2002<time", [0, 0, 1, 1, 1, 1]),
        (None, "time>=4", [0, 0, 0, 1, 1, 1]),
        ("0..5", "time==0", [1, 0, 0, 0, 0, 0]),
        ("3..8", "time=='4'", [0, 1, 0, 0, 0, 0]),
        ("Mar,Apr,May,Jun,Jul,Aug", "time>'Apr'", [0, 0, 1, 1, 1, 1]),
        ("2001..2006", "(time==2)+(time==2004)+(time=='2005')", [0, 1, 0, 1, 1, 0]),
        ("2001..2006", "time>2002.5", [0, 0, 1, 1, 1, 1]),
        ("97,98,99,00,01,02", "time>98", [0, 0, 1, 1, 1, 1]),
        ("2001-05,2001-06,2001-07,2001-09,2001-10,2001-11", "time<'2001-08'", [1, 1, 1, 0, 0, 0]),
        ("Mar,Apr,May,Jun,Jul,Aug", "cohort>'Apr'", [0, 0, 1, 1, 1, 1]),
        ("2001..2006", "cohort>2002", [0, 0, 1, 1, 1, 1]),
        (None, "cohort==2", [0, 1, 0, 0, 0, 0]),
        (None, "time=='2'", [0, 1, 0, 0, 0, 0]),
        ("Mar,Apr,May,Jun,Jul,Aug", "'May'<=time", [0, 0, 1, 1, 1, 1]),
        ("2001..2006", "-(time>2003)", [0, 0, 0, -1, -1, -1]),
        ("2001..2006", "-(time>2002)*Time", [0, 0, -2, -3, -4, -5]),
        ("2001..2006", "(time>2001)-(time>2003)", [0, 1, 1, 0, 0, 0]),
        (None, "-(2*Time>Time+2)+0*(time>1)", [0, 0, 0, -1, -1, -1]),
    ],
)
def test_a_comparison_with_a_time_or_a_cohort_is_the_covariate_made_by_hand(labels, comparison, is_true):
    data = cr.simulate("cjs", N=200, occasions=6, p=0.6, seed=1).data.replace(labels=labels)
    if "cohort" in comparison:
        by_hand = data.replace(covariates={"x": np.take(is_true, data.matrix.argmax(axis=1))})
    else:
        by_hand = data.replace(occasion_covariates={"x": is_true})
    ours, expected = (cr.CJS(survival=x, capture="1").mle(y) for x, y in ((f"I({comparison})", data), ("x", by_hand)))
    np.testing.assert_allclose(ours.coefficients().estimate, expected.coefficients().estimate, atol=1e-6)
    if "time" in comparison:
        predicted = ours.predict({"time": range(1, 6)}, quantity="phi").estimate
        np.testing.assert_allclose(predicted, list(by_index(expected, "phi").values()), atol=1e-6)


def test_a_time_that_is_one_index_and_another_label_is_warned_of():
    data = cr.simulate("cjs", N=200, occasions=6, seed=1).data
    model = cr.CJS(survival="I(time==4)", capture="1")
    assert any("index, whose label is 6" in text for text in model.mle(data.replace(labels="3..8")).warnings)
    assert not any("index" in text for text in model.mle(data.replace(labels="2001..2006")).warnings)
    for formula in ("I(time>'may')", "offset(I(time==2010))"):
        with pytest.raises(cr.InputError, match="Its labels are 2001, 2002"):
            cr.CJS(survival=formula).mle(data.replace(labels="2001..2006"))


def test_a_factor_can_be_a_term_and_be_compared_in_one_formula():
    data = cr.simulate("cjs", N=300, occasions=6, p=0.6, seed=1).data
    data = data.replace(labels="2001..2006", occasion_covariates={"late": [0, 0, 0, 1, 1, 1]})
    data = data.replace(covariates={"male": np.resize([0, 1], len(data.matrix))})
    ours, expected = (cr.CJS(survival=f"time+{x}:male", capture="1").mle(data) for x in ("I(time>2003)", "late"))
    assert ours.log_likelihood == pytest.approx(expected.log_likelihood)
    assert "survival:I(time > 2003):male" in set(ours.coefficients().term)


def test_a_period_is_compared_with_its_label():
    data = cr.simulate("cjs", N=300, occasions=6, phi=0.95, seed=1).data
    data = data.replace(periods=[2, 2, 2], labels="2001..2003", occasion_covariates={"x": [0, 0, 1, 1, 0, 0]})
    for family in ("cjs:survival=1,capture=", "robust:p="):
        ours, expected = (cr.model(family + x).mle(data) for x in ("I(period==2002)", "x"))
        assert ours.log_likelihood == pytest.approx(expected.log_likelihood)


def test_a_term_that_is_left_out_is_named():
    data = cr.simulate("cjs", N=200, occasions=5, seed=1).data
    data = data.replace(covariates={"sex": np.resize(["f", "m"], len(data.matrix))})
    for term in ("I(sex == 'F')", "since_marking"):
        warnings = cr.CJS(survival=f"cohort+time+{term}", capture="1").mle(data).warnings
        assert any(text.startswith(f"{term} is left out of survival") for text in warnings)
    warnings = cr.CJS(survival="cohort*time", capture="1").mle(data).warnings
    assert not any("left out" in text or "Nothing was caught" in text for text in warnings)
    fixed = cr.CJS(survival="I(sex=='m')", capture="1", fixed=["phi = 0.7 if sex == 'f'"]).mle(data)
    assert any("left out of survival: where that is not fixed" in text for text in fixed.notes)


def test_a_rule_takes_labels_and_refuses_an_index_in_their_place():
    data = cr.simulate("cjs", N=200, occasions=6, p=0.6, seed=1).data

    def fitted(condition, labels):
        return cr.CJS(survival="1", capture="1", fixed=[f"phi = 0.8 if {condition}"]).mle(data.replace(labels=labels))

    for name in ("time", "cohort"):
        with pytest.raises(cr.InputError, match="has 3, and a time can be 2001, 2002"):
            fitted(f"{name} > 3", "2001..2006")
        expected = fitted(f"{name} > 3", None).log_likelihood
        assert fitted(f"{name} > 2003", "2001..2006").log_likelihood == pytest.approx(expected)
        assert fitted(f"{name} > 'May'", "Mar,Apr,May,Jun,Jul,Aug").log_likelihood == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("I(time-1>3)", "use Time or since_marking"),
        ("I(time>cohort)", "use Time or since_marking"),
        ("I((time==1)|(time==3))", "add them"),
        ("I(time=='May')", "time is a number here"),
    ],
)
def test_a_comparison_that_cannot_be_made_says_what_to_write(formula, advice):
    with pytest.raises(cr.InputError, match=advice):
        cr.CJS(survival=formula).mle(cr.datasets.burnet_moths())


def test_an_age_in_quotes_is_that_number():
    data = cr.datasets.burnet_moths()
    heights = [cr.CJS(survival=f"I({x})").mle(data).log_likelihood for x in ("since_marking==2", "'2'==since_marking")]
    assert heights[0] == pytest.approx(heights[1])
