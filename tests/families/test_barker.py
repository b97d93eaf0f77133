"""Barker's model against animals simulated one by one, and a recursion written out."""

import numpy as np
import pandas as pd
import pytest

import bayescr as cr

TRUTH = {"S": 0.7, "p": 0.5, "r": 0.25, "R": 0.4, "R_dead": 0.3, "F": 0.7, "F_away": 0.3}
STEADY = cr.Barker(survival="1", capture="1")


def life(rng, first, s):
    pairs, is_here = [[0, 0] for _ in range(s)], True
    for i in range(first, s):
        pairs[i][0] = int(i == first or (is_here and rng.random() < TRUTH["p"]))
        if rng.random() > TRUTH["S"]:
            pairs[i][1] = 1 if rng.random() < TRUTH["r"] else 2 * (rng.random() < TRUTH["R_dead"])
            break
        pairs[i][1], is_here = 2 * (rng.random() < TRUTH["R"]), rng.random() < TRUTH["F" if is_here else "F_away"]
    return "".join(str(digit) for pair in pairs for digit in pair)


def chance(history, S, p, r, R, R_dead, F, F_away):
    live, later = (list(map(int, history[i::2])) for i in (0, 1))
    here, away, dead = 1.0, 0.0, 0.0
    for i in range(first := live.index(1), len(live)):
        if i > first:
            here, away, dead = (here * p, 0, 0) if live[i] else (here * (1 - p), away, dead)
        lives = S * [1 - R, 0, R][later[i]]
        dead = (
            dead * (later[i] == 0) + (here + away) * (1 - S) * [(1 - r) * (1 - R_dead), r, (1 - r) * R_dead][later[i]]
        )
        here, away = lives * (here * F + away * F_away), lives * (here * (1 - F) + away * (1 - F_away))
    return here + away + dead


@pytest.fixture(scope="module")
def counts():
    rng = np.random.default_rng(1)
    return pd.Series([life(rng, animal % 5, 6) for animal in range(15_000)]).value_counts()


@pytest.fixture(scope="module")
def data(counts):
    return cr.Histories.from_frame(pd.DataFrame({"ch": counts.index, "freq": counts.to_numpy()}))


def test_it_recovers_the_truth_with_the_likelihood_of_the_recursion(counts, data):
    mle = STEADY.mle(data)
    table = mle.summary().groupby("quantity").first()
    assert ((table.estimate - pd.Series(TRUTH)).abs() < 4 * table.sd).all()
    theirs = sum(n * np.log(chance(history, **table.estimate)) for history, n in counts.items())
    assert (mle.log_likelihood, mle.n_parameters) == (pytest.approx(theirs), 7)


def test_without_resightings_or_returns_it_is_burnhams_model():
    data = cr.simulate("live-dead", seed=1).data
    ours = cr.Barker(fixed=["R = 0", "R_dead = 0", "returning = 0"]).mle(data)
    assert ours.log_likelihood == pytest.approx(cr.LiveDead().mle(data).log_likelihood)


@pytest.mark.parametrize("name", ["pairs.csv", "pairs.inp"])
def test_resightings_are_written_and_read_back(data, tmp_path, name):
    data.write(tmp_path / name)
    np.testing.assert_array_equal(cr.read(tmp_path / name).resighted, data.resighted)


def test_other_models_refuse_resightings_with_a_remedy_that_works(data, tmp_path):
    with pytest.raises(cr.InputError, match=r"Fit the model barker; .* code=\{'2': 0\}"):
        cr.LiveDead().mle(data)
    data.write(tmp_path / "pairs.csv")
    assert cr.LiveDead().mle(cr.read(tmp_path / "pairs.csv", code={"2": 0})).data.n_seen == 15_000


def test_a_resighting_before_marking_is_refused():
    with pytest.raises(cr.InputError, match="row 1: the animal cannot be resighted in interval 1"):
        cr.Histories(["01"], resighted=["10"])
