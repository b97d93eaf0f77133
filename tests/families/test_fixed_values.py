"""Fixed values in the built-in families, and rules that would silently mean something else."""

import numpy as np
import pytest

import bayescr as cr
from tests.cases import MODELS, formula_options, plain_data
from tests.oracle import by_index

MONTHS = ["May", "Jun", "Jul", "Aug", "Sep", "Oct"]


@pytest.mark.parametrize("name", [name for name in MODELS if "survival" in formula_options(name)])
def test_a_rate_fixed_at_its_estimate_leaves_the_maximum_and_is_no_parameter(name):
    free = MODELS[name](survival="1").mle(plain_data(name))
    row = free.summary().query("quantity in ('phi', 'S')").iloc[0]
    held = MODELS[name](survival="1", fixed=[f"survival = {row.estimate}"])
    if free.n_parameters == 1:
        with pytest.raises(cr.InputError, match="Every rate is fixed"):
            held.mle(plain_data(name))
        return
    held = held.mle(plain_data(name))
    assert held.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-4)
    assert held.n_parameters == free.n_parameters - 1
    assert set(held.summary().query("quantity == @row.quantity").note) == {"fixed"}


def test_no_recruits_and_no_deaths_make_a_closed_population():
    data = cr.simulate("Mt", seed=1).data
    ours = cr.JollySeber(fixed=["recruits = 0", "phi = 1"]).mle(data)
    assert ours.log_likelihood == pytest.approx(cr.Closed("Mt").mle(data).log_likelihood)
    assert by_index(ours, "N")[3] == pytest.approx(cr.Closed("Mt").mle(data).summary().estimate[0], rel=1e-5)
    assert set(ours.summary().query("quantity == 'B'").note) == {"fixed"}


def test_a_known_rate_of_recruits():
    data = plain_data("jolly-seber")
    mle = cr.JollySeber(survival="1", capture="1", per_capita="1", fixed=["f = 0.2"]).mle(data)
    assert (by_index(mle, "f")[2], mle.n_parameters) == (pytest.approx(0.2), 3)
    with pytest.raises(cr.InputError, match="only at 0"):
        cr.JollySeber(fixed=["B = 40"]).mle(data)


def test_a_known_capture_probability_gives_n():
    data = cr.simulate("M0", seed=1).data
    mle = cr.Logistic("time", fixed=["p = 0.3 if time > 1"]).mle(data)
    first = by_index(mle, "p")[1]
    assert mle.summary().estimate[0] == pytest.approx(data.n_seen / (1 - (1 - first) * 0.7**5))


def test_labels_are_compared_in_the_order_of_the_occasions():
    data = plain_data("cjs").replace(labels=MONTHS)
    table = cr.CJS(survival="1", fixed=["p = 0.3 if time >= 'Aug'"]).mle(data).summary()
    assert table.label[table.note == "fixed"].tolist() == ["Aug", "Sep", "Oct"]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("p = 0.3 if time >= 4", "one of its labels"),
        ("p = 0.3 if time == 'Jun' or 'Jul'", r"time in \(2, 3\)"),
        ("p = 0.3 if time in ('Jun', 'July')", "has 'July'"),
        ("p = 0.3 if time == Jun", "needs quotes"),
    ],
)
def test_a_rule_that_would_fix_the_wrong_occasions_is_refused(rule, message):
    with pytest.raises(cr.InputError, match=message):
        cr.CJS(fixed=[rule]).mle(plain_data("cjs").replace(labels=MONTHS))


@pytest.mark.parametrize("name", ["cjs", "multistate", "live-dead", "barker"])
def test_a_simulation_keeps_to_the_fixed_values(name):
    model = MODELS[name](survival="1", fixed=["p = 0 if time == 3", "survival = 1 if time == 1"])
    world = cr.simulate(model, seed=1)
    assert not (world.data.matrix[:, 2] & world.data.matrix[:, :2].any(axis=1)).any()
    assert np.all(world.truth.query("quantity in ('phi', 'S') and index == 1").value == 1)
    assert np.isfinite(model.mle(world.data).log_likelihood)
