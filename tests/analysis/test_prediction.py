import numpy as np
import pytest
from scipy.special import expit

import bayescr as cr
from tests.oracle import by_index

NUMBERS = ["estimate", "sd", "lower", "upper"]


@pytest.fixture(scope="module")
def weighed():
    data = cr.simulate("cjs", seed=1).data
    return data.replace(
        covariates={"mass": np.resize([10.0, 12, 14], data.n_seen), "sex": np.resize(["f", "m"], data.n_seen)}
    )


@pytest.mark.parametrize(
    ("name", "quantity"),
    [("cjs:capture=1", "phi"), ("jolly-seber:capture=1", "phi"), ("cjs:survival=1", "p"), ("logistic:p=time", "p")],
)
def test_time_is_a_factor_in_predictions_and_in_their_plot(moths, name, quantity):
    fit = cr.model(name).fit(moths, seed=1, draws=100, progress=False)
    expected = by_index(fit, quantity)
    assert fit.predict({"time": [4, 2.0]}, quantity=quantity).estimate.tolist() == pytest.approx(
        [expected[4], expected[2]]
    )
    points = fit.plot("effects").axes[0].containers[0][0]
    assert list(points.get_ydata()) == pytest.approx(list(expected.values()))


def test_a_covariate_of_another_formula_gets_a_warning(weighed):
    mle = cr.CJS(survival="mass", capture="1").mle(weighed)
    with pytest.warns(cr.AnalysisWarning, match="predictions of p, .*'mass'.*quantity='phi'"):
        assert mle.predict({"mass": [10, 12, 14]}).quantity.tolist() == ["p"] * 3
    table, (intercept, slope) = mle.predict({"Mass": [10, 13]}, quantity="phi"), mle.coefficients().estimate[:2]
    np.testing.assert_allclose(table.estimate, expit(intercept + slope * np.array([10, 13])))
    assert table.attrs["warnings"] == []


def test_a_group_with_its_own_parameters_is_chosen_by_its_covariate(weighed):
    mle = cr.CJS(survival="1", capture="1", by="sex", shared=False).mle(weighed)
    own = mle.summary().query("quantity == 'phi' and index == 1").set_index("group").loc[["m", "f"]]
    np.testing.assert_allclose(mle.predict({"sex": ["m", "f"]}, quantity="phi")[NUMBERS], own[NUMBERS])


def test_the_catch_effort_model_predicts_its_own_summary():
    mle = cr.Removal(effort="effort").mle(cr.Catches([60, 51, 14, 12], {"effort": [1, 2, 1, 1.5]}))
    own = mle.summary().query("quantity == 'p'")
    np.testing.assert_allclose(mle.predict({"effort": [1, 2, 1, 1.5]})[NUMBERS], own[NUMBERS], rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "new"), [("C(mass)", {"mass": [11]}), ("time", {"time": [9]}), ("sex", {"sex": ["x"]})]
)
def test_a_level_that_was_not_fitted_is_refused(weighed, formula, new):
    with pytest.raises(cr.InputError, match="cannot be"):
        cr.CJS(survival=formula, capture="1").mle(weighed).predict(new, quantity="phi")


def test_the_past_that_is_filled_in_is_one_that_an_animal_can_have(weighed):
    mle = cr.CJS(survival="new+since_marking", capture="1").mle(weighed)
    predicted, rows = (
        mle.predict({"since_marking": [0, 1]}, quantity="phi"),
        mle.summary().query("quantity == 'phi' and index == 2"),
    )
    assert predicted.new.tolist() == [1, 0] and predicted.estimate.tolist() == pytest.approx(rows.estimate.tolist())
    assert mle.predict({"new": [1]}, quantity="phi").estimate[0] == pytest.approx(predicted.estimate[0])
    with pytest.raises(cr.InputError, match="no animal has since_marking = 0, new = 0"):
        mle.predict({"since_marking": [0], "new": [0]}, quantity="phi")


def test_time_can_be_a_label(moths):
    mle = cr.CJS(capture="1").mle(moths.replace(labels="2012..2016"))
    predicted = mle.predict({"time": [2014, 2012]}, quantity="phi")
    assert predicted.time.tolist() == [2014, 2012]
    assert predicted.estimate.tolist() == pytest.approx([by_index(mle, "phi")[i] for i in (3, 1)])
    with pytest.raises(cr.InputError, match="It can be 2012, 2013, 2014, 2015\\."):
        mle.predict({"time": [2016]}, quantity="phi")


def test_a_label_that_is_also_an_index_is_told_by_being_text(moths):
    mle = cr.CJS(capture="1").mle(moths.replace(labels="2..6"))
    number, text = (mle.predict({"time": [each]}, quantity="phi") for each in (3, "3"))
    assert (number.estimate[0], text.estimate[0]) == pytest.approx([by_index(mle, "phi")[i] for i in (3, 2)])
    assert "taken as the index" in number.attrs["warnings"][0]


def test_time_is_not_taken_for_the_trend(moths):
    mle = cr.CJS(survival="Time", capture="1").mle(moths)
    expected = mle.summary().query("quantity == 'phi'")
    np.testing.assert_allclose(
        mle.predict({"time": expected["index"].tolist()}, quantity="phi").estimate, expected.estimate
    )


def test_the_age_at_marking_says_who_is_young():
    mle = cr.CJS(survival="young", capture="1").mle(cr.simulate("cjs:survival=young", seed=1).data)
    found = mle.predict({"age": ["young", "young", "adult"], "since_marking": [0, 1, 0]}, quantity="phi")
    np.testing.assert_allclose(found.estimate, mle.predict({"young": [1, 0, 0]}, quantity="phi").estimate)
    assert not found.attrs["warnings"]
    for impossible in ({"age": ["adult"], "young": [1]}, {"since_marking": [-1]}):
        with pytest.raises(cr.InputError):
            mle.predict(impossible, quantity="phi")


def test_an_age_that_no_animal_can_have_by_then_is_warned_of(moths):
    mle = cr.CJS(survival="Time+since_marking", capture="1").mle(moths)
    assert not mle.predict({"time": [1, 3, 3], "since_marking": [0, 0, 2]}, quantity="phi").attrs["warnings"]
    with pytest.warns(cr.AnalysisWarning, match="row 2: no animal of this study can have time = 2, since_marking = 2"):
        mle.predict({"time": [1, 2], "since_marking": [0, 2]}, quantity="phi")


def test_the_last_cohort_has_no_survival_to_predict(moths):
    mle = cr.CJS(survival="cohort", capture="1").mle(moths)
    with pytest.warns(cr.AnalysisWarning, match="row 2 .* left empty"):
        assert mle.predict({"cohort": [1, 5]}, quantity="phi").estimate.isna().tolist() == [False, True]
