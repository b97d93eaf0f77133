"""A seeded sample of the crossings. benchmarks/crossings.py runs them all."""

import numpy as np
import pytest

from tests.crossings import Crossing, all_crossings

CROSSINGS = all_crossings()
SAMPLE = [CROSSINGS[i] for i in np.random.default_rng(0).permutation(len(CROSSINGS))[:36]]


@pytest.mark.parametrize("crossing", SAMPLE, ids=str)
def test_a_large_study_gives_its_truth_or_is_turned_down(crossing):
    outcome = crossing.outcome()
    assert outcome.verdict != "wrong", outcome.detail


def test_a_model_that_lacks_a_feature_of_the_world_is_found_wrong():
    crossing = Crossing("cjs", ("gap", "age"))
    assert crossing.outcome().verdict == "recovered"
    vars(crossing)["model"] = Crossing("cjs", ("gap",)).model
    assert crossing.outcome().verdict == "wrong"
