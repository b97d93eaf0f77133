"""Models in the language against whole matrices, simulated truth, and the families that are written in it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

import bayescr as cr
from bayescr.common.keys import keys_of
from bayescr.families.defined import Defined
from bayescr.inference.likelihood.likelihood import Likelihood
from tests.cases import MODELS, dotted
from tests.multievent import GALLERY, VALUES, ByMatrices, gallery, pooled, steady_chances

DEFINED = [name for name in MODELS if isinstance(cr.model(name), Defined)]


@pytest.mark.parametrize("name", VALUES)
def test_a_model_of_the_gallery_recovers_the_truth_of_its_data(name):
    data = cr.read(GALLERY / f"{name}_simulated.csv", periods=[3] * 6 if name == "away" else None)
    table = gallery(name).mle(data).summary()
    table = table[table.note != "fixed"]
    assert set(table.quantity) == set(VALUES[name])
    for row in table.itertuples():
        truth = VALUES[name][row.quantity]
        assert abs(row.estimate - (truth[row.state] if isinstance(truth, dict) else truth)) < 4 * row.sd < 0.4, row


@pytest.mark.parametrize("periods", [None, [2, 3, 1, 2, 2, 2]], ids=["occasions", "periods"])
@pytest.mark.parametrize("name", ["breeding", "disease", "memory", "two_tags", "two_classes"])
def test_the_likelihood_and_the_states_with_losses_a_gap_and_unequal_intervals(name, periods):
    model, settings = gallery(name), {"periods": periods, "intervals": [1, 2, 0.5, 1, 1], "loss": 0.08}
    data = cr.simulate(model, values=VALUES[name], releases=40, seed=2, **settings).data
    data = pooled(dotted(data, *([3, 6, 7] if periods else [2])))
    mle = model.mle(data)
    oracle = ByMatrices(model, data, steady_chances(mle))
    assert mle.log_likelihood == pytest.approx(oracle.log_likelihood(), abs=1e-3)
    for row, found in mle.states(rows=range(0, len(data.matrix), 7)).groupby("row"):
        np.testing.assert_allclose(found.probability, oracle.states(row).ravel(), atol=1e-4)
        assert found["index"].min() == oracle.factors(row)[0] + 1


@pytest.mark.parametrize("periods", [None, [2, 2, 2, 2]], ids=["occasions", "periods"])
def test_measurements_that_stay_and_that_change(periods):
    model = gallery("breeding", "phi=state+mass,p=state+effort,known=mass,pi=mass")
    data = cr.simulate(model, releases=25, seed=1, loss=0.05, periods=periods).data
    effort = np.random.default_rng(1).normal(size=data.matrix.shape)
    data = data.replace(
        covariates={"mass": data.covariates.mass, **{f"effort{i + 1}": x for i, x in enumerate(effort.T)}}
    )
    mle = model.mle(data)
    beta = mle.coefficients().set_index("term").estimate

    def chance(rate, state, to, time, row):
        values = {"Intercept": 1, "state[T.other]": state == "other", "mass": data.covariates.mass[row]}
        return expit(
            sum(beta.get(f"{rate}:{name}", 0) * x for name, x in (values | {"effort": effort[row, time]}).items())
        )

    oracle = ByMatrices(model, data, chance)
    assert mle.log_likelihood == pytest.approx(oracle.log_likelihood(), abs=1e-6)
    np.testing.assert_allclose(mle.states(rows=[3]).probability, oracle.states(3).ravel(), atol=1e-8)


@st.composite
def definitions(draw):
    """Three states, with any cells in one step of move and of see. Each rate has a name of its own."""

    def row(prefix, names):
        rest, *others = draw(st.permutations(names))
        kinds = [draw(st.sampled_from(["rate", "rate", 0.1, None])) for _ in others]
        cells = {
            to: f"{prefix}{to}" if kind == "rate" else kind for to, kind in zip(others, kinds, strict=True) if kind
        }
        return {rest: "rest", **cells}

    states = ["a", "b", "c"]
    return cr.Multievent(
        states=[*states, "dead"],
        start={"a": "pi_a", "b": "pi_b", "c": "rest"},
        move=[{s: {s: f"phi_{s}", "dead": "rest"} for s in states}, {s: row(f"m{s}", states) for s in states}],
        see=[{s: {"x": f"seen_{s}", "y": 0.2, "0": "rest"} for s in states}, {"y": row("e", ["x", "y", "0"])}],
    )


@given(definitions(), st.integers(0, 99))
def test_any_rows_of_numbers_and_rates(model, seed):
    data = cr.simulate(model, releases=6, occasions=4, seed=seed, loss=0.1).data
    likelihood, rng = Likelihood(model.recipe.design(data)), np.random.default_rng(seed)
    logits = {term.kind.removesuffix("_logit"): rng.normal() for term in likelihood.terms}
    rows = [model.start, *(row for step in (*model.move, *model.see) for row in step.values())]

    def chance(rate, *_):
        cells = next(row for row in rows if rate in row.values()).values()
        left = 1 - sum(cell for cell in cells if isinstance(cell, float))
        return left * np.exp(logits[rate]) / (1 + sum(np.exp(logits[cell]) for cell in cells if cell in logits))

    oracle = ByMatrices(model, data, chance)
    assert likelihood.objective.circuit(np.array(list(logits.values())))[0] == pytest.approx(oracle.log_likelihood())


def test_a_long_history_that_never_shows_the_state_does_not_underflow():
    model = gallery("two_classes")
    data = pooled(
        cr.simulate(
            model, values=VALUES["two_classes"] | {"phi": 1}, occasions=300, releases=[4] + [0] * 299, seed=1
        ).data
    )
    likelihood = Likelihood(model.recipe.design(data))
    theta = np.array([-9.0 if term.name == "p_logit" else 0 for term in likelihood.terms])
    expected = ByMatrices(model, data, lambda rate, *_: expit(-9) if rate == "p" else 0.5).log_likelihood()
    assert expected / 4 < -750 and likelihood.objective.circuit(theta)[0] == pytest.approx(expected)


def test_the_derivatives_of_a_chain_with_strata():
    from bayescr.engine import kernel

    model = gallery("breeding", "phi=state+mass")
    likelihood = Likelihood(model.recipe.design(cr.simulate(model, releases=3, occasions=20, seed=1).data))
    circuit, rng = likelihood.objective.circuit, np.random.default_rng(1)
    theta, direction = rng.normal(size=(2, circuit.n_inputs))
    value, gradient, hessian = circuit.derivatives(theta)
    up, down = ([circuit.gradient(theta + sign * step) for step in 1e-5 * np.eye(len(theta))] for sign in (1, -1))
    np.testing.assert_allclose(gradient, [(a[0] - b[0]) / 2e-5 for a, b in zip(up, down, strict=True)], atol=1e-6)
    np.testing.assert_allclose(hessian, [(a[1] - b[1]) / 2e-5 for a, b in zip(up, down, strict=True)], atol=1e-6)
    values, slopes = kernel.forward(theta, *(tape := circuit.tape()))
    seed = np.eye(1, len(values), len(values) - 1)[0]
    assert values[-1] == pytest.approx(value)
    np.testing.assert_allclose(kernel.backward(seed, values, slopes, *tape), gradient)
    tangents = kernel.tangents(direction, values, slopes, *tape)
    np.testing.assert_allclose(kernel.curvature(seed, values, slopes, *tangents, *tape), hessian @ direction)
    compiled = circuit.gradient_for(10**9)
    assert compiled != circuit.gradient and circuit.gradient_for(1) == circuit.gradient
    np.testing.assert_allclose(np.hstack(compiled(theta)), [value, *gradient])


@pytest.mark.parametrize(
    "name",
    [
        *DEFINED,
        "cjs:survival=new+size,capture=caught_before",
        "cjs:survival=1,capture=1,heterogeneity=mixture",
        "cjs:survival=young,capture=1,fixed=(capture = 0.4 if time == 2)",
        "multistate:movement=pair+Time",
        "kendall:capture=marked,emigration=random",
        "live-dead:survival=since_marking,fidelity=time",
    ],
)
def test_a_family_and_its_definition_have_one_likelihood(name):
    family = cr.model(name)
    plain = cr.simulate(family, seed=1).data
    intervals = np.resize([1, 2, 0.5], len(plain.periods or plain.names) - 1)
    data = dotted(cr.simulate(family, seed=1, loss=0.05, intervals=intervals).data, 3)
    ours, theirs = family.mle(data), family.as_multievent(data).mle(data)
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-6)
    assert theirs.n_parameters == ours.n_parameters
    assert len(cr.compare([ours, theirs]).table) == 2


def test_two_languages_for_one_model_agree():
    data = pooled(cr.simulate(gallery("transients"), values=VALUES["transients"], seed=1).data)
    for name, formulas in {"transients": {"survival": "new"}, "trap_awareness": {"capture": "caught_before"}}.items():
        expected = cr.CJS(**{"survival": "1", "capture": "1"} | formulas).mle(data).log_likelihood
        assert gallery(name).mle(data).log_likelihood == pytest.approx(expected)


def test_manatees_whose_calves_are_not_always_seen():
    """The model of Kendall, Hines and Nichols (2003), in a robust design."""
    model = cr.Multievent(
        states=["calf", "none", "dead"],
        start={"calf": "omega", "none": "rest"},
        move=[
            {"calf": {"calf": "S", "dead": "rest"}, "none": {"none": "S", "dead": "rest"}},
            {"calf": {"none": 1}, "none": {"calf": "psi", "none": "rest"}},
        ],
        see=[{"calf": {"calf": "p", 0: "rest"}, "none": {"N": "p", 0: "rest"}}, {"calf": {"C": "delta", "N": "rest"}}],
        rates={"p": "state"},
    )
    values = {"omega": 0.3, "S": 0.95, "psi": 0.6, "p": {"calf": 0.5, "none": 0.35}, "delta": 0.7}
    study = cr.simulate(model, values=values, periods=[2] * 7, releases=400, seed=1)
    table, truth = model.mle(study.data).summary(), dict(zip(keys_of(study.truth), study.truth.value, strict=True))
    assert (
        np.abs(table.estimate - pd.Series(map(truth.get, keys_of(table)))) < 4 * table.sd
    ).all() and table.sd.max() < 0.03


@pytest.mark.parametrize("options", ["", "phi=mass"])
def test_the_expected_counts_add_up_to_the_animals(options):
    model = gallery("breeding", options)
    data = cr.simulate(model, releases=30, occasions=4, seed=1).data
    table = model.mle(data).residuals()
    assert table.expected.sum() == pytest.approx(data.n_seen) and table.observed.sum() == data.n_seen
