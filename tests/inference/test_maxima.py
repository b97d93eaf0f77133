"""Likelihoods with several maxima, and states that nobody visits."""

from pathlib import Path

import numpy as np
import pytest

import bayescr as cr
from bayescr.data.captures import cells_of
from bayescr.inference.likelihood.optimise import maximise
from tests.cases import QUICK, stacked


def seldom_seen(seed):
    """Two or three states with random rates, of which the last has p under 0.1."""
    rng, k, rows = np.random.default_rng(seed), 2 + seed % 2, []
    phi, p = rng.uniform(0.6, 0.95, k), rng.uniform(0.3, 0.8, k)
    p[-1] = rng.uniform(0.02, 0.1)
    psi = rng.dirichlet(np.full(k, 0.8), k)
    for first in np.repeat(range(5), 50):
        state, history = rng.choice(k, p=p / p.sum()), ["0"] * 6
        history[first] = "ABC"[state]
        for time in range(first + 1, 6):
            if rng.random() > phi[state]:
                break
            state = rng.choice(k, p=psi[state])
            history[time] = "ABC"[state] if rng.random() < p[state] else "0"
        rows.append("".join(history))
    return cr.Histories(rows)


@pytest.mark.parametrize("seed", [31, 43])  # in these the usual start leads to a lower maximum
def test_the_highest_maximum_is_found_and_its_rival_is_named(seed):
    data = seldom_seen(seed)
    mle = cr.Multistate().mle(data)
    objective = mle.record.problem.likelihood.objective
    usual = np.array([term.start for term in objective.terms])
    starts = [usual, *(usual + np.random.default_rng(1).normal(0, 2, (20, len(usual))))]
    heights = [maximise(objective, maximise(objective, each, False, 0.1).theta, False).value for each in starts]
    assert mle.log_likelihood > max(heights) - 1e-3 > heights[0] + 0.5
    for result in (mle, cr.Multistate().fit(data, **QUICK)):
        assert sum("another maximum" in text for text in result.warnings) == 1


def test_one_maximum_gives_no_warning():
    assert not cr.Multistate().mle(cr.simulate("multistate", seed=1).data).warnings


@pytest.mark.parametrize(
    "options", [{"by": "site", "shared": False}, {"survival": "state*site", "capture": "state*site"}]
)
def test_a_state_that_a_group_never_visits_has_no_rates_for_it(options):
    east, west = (cr.simulate("multistate", states=states, seed=1).data for states in (3, 2))
    data = stacked({"east": east, "west": west.replace(matrix=cells_of(west), states=east.states)})
    for result in (cr.Multistate(**options).mle(data), cr.Multistate(**options).fit(data, **QUICK)):
        table = result.summary().query("state == 'C' and quantity != 'psi'")
        assert set(table.group) == {"east"} and any("west was seen in the state 'C'" in w for w in result.warnings)
        predicted = result.predict({"site": ["east", "west"], "state": "C"}, quantity="phi")
        assert predicted.estimate.isna().tolist() == [False, True]


def test_a_maximum_in_a_corner_is_found():
    """Simulated, with a state that was seen four times. The height is that of a likelihood written separately."""
    mle = cr.Multistate().mle(cr.read(Path(__file__).with_name("simulated_rare_state.csv")))
    assert mle.log_likelihood == pytest.approx(-377.460, abs=1e-3)
    assert any("another maximum" in text for text in mle.warnings)


def test_an_n_that_creeps_towards_infinity_is_withheld():
    """Simulated. The profile likelihood rises all the way as the lower class's capture goes to 0."""
    counts = [13, 13, 3, 14, 3, 6, 1, 14, 3, 5, 1, 4, 1, 6, 1, 18, 5, 10, 3, 7, 1, 1, 0, 3, 3, 3, 2, 1, 1]
    data = cr.Histories([f"{cell:05b}" for cell in range(1, 30)], frequency=counts)
    assert "N" in set(cr.Closed("Mth", heterogeneity="mixture").mle(data).withheld.quantity)
    assert cr.compare(data, "heterogeneity", mle=True, progress=False).average().estimate[0] < 200


def seldom_entered(seed):
    rng, rows = np.random.default_rng(seed), []
    for first in np.repeat(range(5), 60):
        state, history = int(rng.random() < 0.08), ["0"] * 6
        history[first] = "AB"[state]
        for time in range(first + 1, 6):
            if rng.random() > (0.8, 0.7)[state]:
                break
            state = int(rng.random() < (0.3, 0.2)[state])
            history[time] = "AB"[state] if rng.random() < (0.7, 0.08)[state] else "0"
        rows.append("".join(history))
    return cr.Histories(rows)


def test_a_maximum_on_a_boundary_is_found_though_the_guides_pull_hides_it(tmp_path):
    """The heights are those of a likelihood written separately. At the higher, B is always seen and seldom entered."""
    mle = cr.Multistate().mle(data := seldom_entered(4))
    assert mle.log_likelihood == pytest.approx(-537.197, abs=1e-3)
    assert any("another maximum, only 0.28 lower" in text for text in mle.warnings)
    assert any("another maximum" in text for text in cr.Multistate().fit(data, **QUICK).warnings)
    mle.save(tmp_path / "mle.nc")
    assert cr.load(tmp_path / "mle.nc").summary().equals(mle.summary())
