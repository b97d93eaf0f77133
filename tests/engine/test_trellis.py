"""Λ and its derivatives against full enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp, softmax
from scipy.stats import chisquare

import bayescr as cr
from bayescr.engine import expression as ex
from bayescr.engine.circuit import Circuit
from bayescr.engine.kernel import backward, forward
from bayescr.engine.levels import Hessian
from bayescr.inference.likelihood.problem import Problem
from tests.oracle import all_histories, random_table


def design_matrix(terms, s):
    """Each term's column, written out from its definition."""
    caught = all_histories(s)
    missed = 1 - caught

    def column(kind, k):
        if kind in ("capture", "end"):
            return caught.sum(axis=1) if k is None else caught[:, k - 1]
        if kind == "trap":
            pairs = caught[:, 1:] * caught[:, :-1]
            return pairs.sum(axis=1) if k is None else pairs[:, k - 2]
        return missed[:, :k].prod(axis=1) if kind == "birth" else missed[:, k:].prod(axis=1)

    return np.column_stack([column(term.kind, term.label) for term in terms])


@st.composite
def problems(draw):
    s, trap = draw(st.integers(5, 8)), draw(st.sampled_from([False, True, "common"]))
    effort = "varying" if trap else draw(st.sampled_from(["varying", "constant"]))
    model = cr.Open(birth=draw(st.booleans()), death=draw(st.booleans()), trap=trap, effort=effort)
    likelihood = Problem(model.recipe.design(random_table(s, 0), constrained=False)).likelihood
    size = len(likelihood.terms)
    theta = np.array(draw(st.lists(st.floats(-4, 4), min_size=size, max_size=size)))
    return likelihood, theta, design_matrix(likelihood.terms, s)


@given(problems())
def test_total_gradient_and_hessian_match_enumeration(problem):
    likelihood, theta, X = problem
    total = likelihood.scores.circuit.only(np.array([likelihood.scores.circuit.n_outputs - 1]))
    shares = softmax(X @ theta)
    value, gradient, hessian = total.derivatives(theta)
    assert value == pytest.approx(logsumexp(X @ theta), abs=1e-10)
    np.testing.assert_allclose(gradient, shares @ X, atol=1e-10)
    np.testing.assert_allclose(hessian, np.cov(X.T, aweights=shares, bias=True), atol=1e-10)

    tape = total.tape()
    values, slopes = forward(theta, *tape)
    assert values[-1] == pytest.approx(logsumexp(X @ theta), abs=1e-10)
    np.testing.assert_allclose(backward(np.ones(1), values, slopes, *tape), shares @ X, atol=1e-10)


@given(problems())
def test_every_history_is_one_path_with_its_own_share(problem):
    likelihood, theta, X = problem
    assert likelihood.n_cells == len(X)
    (log_shares,) = likelihood.log_shares(theta[None])
    np.testing.assert_allclose(log_shares[0], X @ theta - logsumexp(X @ theta), atol=1e-10)
    captures = likelihood.cells[0].histories.sum(axis=1, dtype=int)
    expected = likelihood.samplers(theta)[0].capture_frequencies(np.ones(1))
    np.testing.assert_allclose(expected, np.bincount(captures, softmax(X @ theta))[1:], atol=1e-10)


def test_random_histories_follow_the_model():
    likelihood = Problem(cr.Open(trap="common").recipe.design(random_table(5, 0), constrained=False)).likelihood
    theta = np.linspace(-0.5, 0.7, len(likelihood.terms))
    sample = likelihood.samplers(theta)[0].sample(np.array([100_000]), np.random.default_rng(1))
    observed = np.bincount(sample.histories @ 2 ** np.arange(4, -1, -1), sample.count)[1:]
    assert chisquare(observed, 100_000 * softmax(design_matrix(likelihood.terms, 5) @ theta)).pvalue > 0.001


@pytest.mark.parametrize("logit", [-40.0, 0.0, 40.0])
def test_a_hundred_occasions_neither_overflow_nor_underflow(logit):
    data = cr.Histories(["1" * 100, "01" * 50])
    likelihood = Problem(cr.Open(birth=False, death=False, effort="constant").recipe.design(data)).likelihood
    log_odds = 100 * np.logaddexp(0, logit)
    expected = log_odds + np.log(-np.expm1(-log_odds))
    assert likelihood.scores.circuit(np.array([logit]))[-1] == pytest.approx(expected, rel=1e-12)
    assert likelihood.n_cells == 2**100 - 1


@given(st.floats(-2, 2), st.floats(-2, 2))
def test_every_kind_of_node_with_strata(a, b):
    x, y, size = ex.variable(), ex.variable(), np.array([0.5, 1.0, 2.0])
    circuit = Circuit([x, y], [(ex.log1mexp(-ex.exp(x * size + y)) + ex.log(1.0 + ex.exp(y)) + ex.softplus(x), 3)])

    def direct(theta):
        return np.log(-np.expm1(-np.exp(theta[0] * size + theta[1]))) + np.logaddexp(0, theta).sum()

    def slope(function, theta):
        return np.array([(function(theta + h) - function(theta - h)) / 2e-4 for h in 1e-4 * np.eye(2)]).T

    theta = np.array([a, b])
    np.testing.assert_allclose(circuit(theta), direct(theta))
    np.testing.assert_allclose(circuit.jacobian(theta), slope(direct, theta), atol=1e-6)
    hessian = slope(lambda at: size @ slope(direct, at), theta)
    np.testing.assert_allclose(circuit.combined(size[None]).derivatives(theta)[2], hessian, atol=1e-5)
    tape = circuit.tape()
    values, slopes = forward(theta, *tape)
    np.testing.assert_allclose(values[-3:], direct(theta))
    np.testing.assert_allclose(backward(size, values, slopes, *tape), size @ slope(direct, theta), atol=1e-6)


def test_a_stratum_costs_only_the_nodes_that_it_needs():
    x, size = ex.variable(), np.linspace(-1, 1, 100)
    early, late = ex.softplus(x * size), ex.softplus(ex.softplus(x * size + 1))
    circuit = Circuit([x], [(early, 100), (late, 100)])
    chosen = np.array([3, 4, 150])
    assert (circuit.n_slots, circuit.only(chosen).n_slots) == (2 + 300, 2 + 4)
    np.testing.assert_allclose(circuit.only(chosen)(np.array([0.3])), circuit(np.array([0.3]))[chosen])


def test_a_hessian_of_many_inputs_is_its_sum_of_outer_products():
    rng = np.random.default_rng(0)
    vectors = np.vstack([rng.normal(size=(40, 200)), np.diag(rng.normal(size=200)), np.zeros((1, 200))])
    weights = rng.normal(size=len(vectors)) * (np.arange(len(vectors)) % 7 > 0)
    hessian = Hessian(np.zeros((1, 200)))
    hessian.add(weights, vectors)
    np.testing.assert_allclose(hessian.total(), np.einsum("k,ki,kj->ij", weights, vectors, vectors), atol=1e-12)
