"""The forward algorithm against a sum over every path."""

from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import constant, variable
from bayescr.engine.forward import Forward
from bayescr.engine.hidden import UNSEEN, HiddenChain, Move, Step
from bayescr.engine.network import Network
from bayescr.engine.path_sampler import Cohorts, PathSampler
from bayescr.engine.smoothing import Smoother

OCCASIONS, OUTCOMES = 4, 3


def random_moves(seed):
    """Weights by occasion, state, outcome and next state. Outcome 2 shows the state, and 1 does not."""
    rng, table = np.random.default_rng(seed), defaultdict(list)
    for occasion, state in product(range(OCCASIONS), [UNSEEN, "a", "b", "c"]):
        options = [(1, "a"), (1, "b"), (2, "c")] + (
            [(0, UNSEEN)] if state == UNSEEN else [(0, "a"), (0, "b"), (0, "c")]
        )
        kept = [each for each in options if each in ((0, UNSEEN), (1, "a")) or rng.random() < 0.75]
        table[occasion, state] = [
            (outcome, following, rng.choice([0.2, 0.5, rng.random()])) for outcome, following in kept
        ]
        # The ways to go on from a sighting add up to 1, and so do those into one with the outcome 1.
        scale = sum(w for o, _, w in table[occasion, state] if state != UNSEEN or o == 1)
        table[occasion, state] = [(o, s, w / scale) for o, s, w in table[occasion, state]]
    return table


def chain_of(table):
    def moves(i, state):
        return [Move(o, s, constant(np.log(w))) for o, s, w in table[i, state]]

    return HiddenChain([Step(partial(moves, i), True) for i in range(OCCASIONS)])


def by_enumeration(table):
    paths = [((), UNSEEN, 1.0)]
    for occasion in range(OCCASIONS):
        paths = [((*seen, o), s, weight * w) for seen, state, weight in paths for o, s, w in table[occasion, state]]
    weights = defaultdict(float)
    for history, _, weight in paths:
        weights[history] += weight
    del weights[(0,) * OCCASIONS]
    return weights


def values(expressions):
    return Circuit([variable()], [(each, 1) for each in expressions])(np.zeros(1))


@given(st.integers(0, 1000))
def test_each_history_weighs_what_its_paths_do(seed):
    table = random_moves(seed)
    chain, expected = chain_of(table), by_enumeration(table)
    histories = np.array(list(product(range(OUTCOMES), repeat=OCCASIONS))[1:])
    possible = histories[chain.allows(histories)]
    assert set(map(tuple, possible)) == set(expected) and chain.n_histories() == len(expected)
    wanted, log_weights = [expected[tuple(each)] for each in possible], values(chain.weights)[:, None]
    np.testing.assert_allclose(np.exp(values(chain.log_weights(histories))), wanted)
    np.testing.assert_allclose(by_network(chain, possible), wanted)
    np.testing.assert_allclose(np.exp(Smoother(chain, log_weights, possible, 0 * possible[:, 0]).log_weights()), wanted)
    assert chain.n_histories(1, 1) == sum(history[:2] == (0, 1) for history in expected)
    lost = by_network(chain, np.array([[0, 1, 0, 0]]), lost=True)
    assert lost == pytest.approx(sum(w for history, w in expected.items() if history[:2] == (0, 1)))


def by_network(chain, histories, lost=False):
    network, edges = Network(), np.arange(len(chain.weights))
    pieces = Forward(network, chain.matrices, edges[:, None]).pieces(histories, 0 * histories[:, 0], lost)
    logs = network.circuit(len(edges), network.log(pieces.node))(values(chain.weights))[len(edges) :]
    return np.exp(np.bincount(pieces.history, logs, len(histories)))


@pytest.mark.parametrize("start", [(), (0, 1)], ids=["anyone", "given the first sighting"])
def test_random_histories_and_expected_counts_follow_the_weights(start):
    table = random_moves(1)
    chain = chain_of(table)
    expected = {history: weight for history, weight in by_enumeration(table).items() if history[: len(start)] == start}
    shares = np.array(list(expected.values())) / sum(expected.values())
    cohorts = Cohorts(np.array([0]), np.array([1]), np.array([1])) if start else Cohorts.whole_strata(np.array([0]))
    chances = PathSampler(chain, values(chain.weights)[:, None], cohorts)
    sample = chances.sample(np.array([10**6]), np.random.default_rng(1))
    observed = [sample.count[(sample.histories == history).all(axis=1)].sum() for history in expected]
    assert chisquare(observed, 10**6 * shares).pvalue > 0.001
    sightings = np.count_nonzero(list(expected), axis=1)
    np.testing.assert_allclose(
        chances.capture_frequencies(np.ones(1)), np.bincount(sightings, shares, OCCASIONS + 1)[1:], atol=1e-12
    )
