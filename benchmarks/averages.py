"""Whether the averages over heterogeneity and over lists hold the true N, in worlds that no one model describes.

The worlds marked ``is_tuned`` were looked at, on other seeds, while the sets' weights were chosen. If you change the
weights after seeing these figures, mark every world of that set so, add new ones, and change its seed.
"""

import warnings
from collections.abc import Callable
from string import ascii_lowercase
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.special import expit, logit

import bayescr as cr
from bayescr.inference.lists import search
from bayescr.workflows.sets import forms
from benchmarks import resumable
from benchmarks.measure import REFERENCE, report

REPEATS, AIM = 100, 0.85
_SEEDS = {"heterogeneity": 2028, "lists": 2029}


class World(NamedTuple):
    """``response`` shifts the logit after a first capture; ``dependence``, the second list's for those on the first.

    ``trend`` is the rise in the logit from the first occasion to the last.
    """

    n: int
    occasions: int
    capture: Callable[[np.random.Generator, int], np.ndarray]
    response: float = 0.0
    dependence: float = 0.0
    trend: float = 0.0
    is_tuned: bool = False


def _classes(chances, shares=None):
    return lambda rng, n: rng.choice(chances, n, p=shares)


def _normal(mean, sd):
    return lambda rng, n: expit(rng.normal(mean, sd, n))


ANIMALS = {
    "all at 0.25": World(300, 6, _classes([0.25]), is_tuned=True),
    "all at 0.45": World(300, 6, _classes([0.45]), is_tuned=True),
    "a fifth at 0.05, the rest at 0.4": World(400, 6, _classes([0.05, 0.4], [0.2, 0.8]), is_tuned=True),
    "trap-happy by 0.7, logit-normal(−1.2, 0.4)": World(300, 6, _normal(-1.2, 0.4), 0.7, is_tuned=True),
    "trap-shy by 0.7, logit-normal(−0.8, 0.3)": World(350, 6, _normal(-0.8, 0.3), -0.7, is_tuned=True),
    "a tenth at 0.6, the rest at 0.15": World(450, 7, _classes([0.6, 0.15], [0.1, 0.9]), is_tuned=True),
    "all at 0.12": World(500, 7, _classes([0.12])),
    "30% at 0.07, the rest at 0.35": World(280, 7, _classes([0.07, 0.35], [0.3, 0.7])),
    "uniform from 0.02 to 0.6": World(350, 5, lambda rng, n: rng.uniform(0.02, 0.6, n)),
    "trap-happy by 1, all at 0.15": World(400, 7, _classes([0.15]), 1.0),
    "trap-shy by 0.5, Beta(4, 8)": World(300, 5, lambda rng, n: rng.beta(4, 8, n), -0.5),
    "rising by 1.5, logit-normal(−1.6, 0.5)": World(400, 8, _normal(-1.6, 0.5), trend=1.5),
}
PEOPLE = {
    "independent": World(1000, 4, _classes([0.22]), is_tuned=True),
    "people differ, with an sd of 0.8": World(1000, 4, _normal(-1.25, 0.8), is_tuned=True),
    "40% at 0.1, the rest at 0.35": World(800, 4, _classes([0.1, 0.35], [0.4, 0.6]), is_tuned=True),
    "Beta(2, 5)": World(700, 3, lambda rng, n: rng.beta(2, 5, n), is_tuned=True),
    "people differ, with an sd of 0.6": World(1800, 3, _normal(-0.9, 0.6)),
    "an sd of 0.7, and a dependent pair": World(600, 4, _normal(-1.4, 0.7), dependence=0.8),
    "uniform from 0.05 to 0.5": World(1200, 4, lambda rng, n: rng.uniform(0.05, 0.5, n)),
    "a third at 0.45, the rest at 0.18": World(900, 4, _classes([0.45, 0.18], [1 / 3, 2 / 3])),
    "people differ, with an sd of 1": World(800, 5, _normal(-1.6, 1)),
}
WORLDS = [
    (name, label, world)
    for name, own in (("heterogeneity", ANIMALS), ("lists", PEOPLE))
    for label, world in own.items()
]


def one_study(task: tuple[int, int]) -> dict[str, float]:
    """The occasions' logits have an sd of 0.3."""
    name, label, world = WORLDS[task[0]]
    rng = np.random.default_rng([_SEEDS[name], *task])
    own, caught = logit(world.capture(rng, world.n)), np.zeros((world.n, world.occasions), bool)
    for time, shift in enumerate(
        rng.normal(0, 0.3, world.occasions) + world.trend * np.linspace(-0.5, 0.5, world.occasions)
    ):
        past = world.response * caught.any(axis=1) + world.dependence * caught[:, 0] * (time == 1)
        caught[:, time] = rng.random(world.n) < expit(own + shift + past)
    data = cr.Histories(caught[caught.any(axis=1)])
    lower, upper = _limits(data, name) / world.n
    if not label.startswith(("all at", "independent")):
        return {"lower": lower, "upper": upper}
    # What it costs to allow for a shy class, a response and people who differ, where there are none.
    with patch.object(forms, "_SHY_WEIGHT", 0), patch.object(search, "CHANCE_OF_DIFFERING", 1e-300):
        plain = _limits(data.replace(names=list(ascii_lowercase[: world.occasions])), name) / world.n
    return {"lower": lower, "upper": upper, "plain": np.ptp(plain)}


def _limits(data: cr.Histories, name: str) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        return cr.compare(data, name, seed=1, progress=False).average()[["lower", "upper"]].to_numpy()[0]


def coverage() -> list[bool]:
    studies, met = resumable.studies("averages", one_study, [REPEATS] * len(WORLDS)), []
    for number, (name, label, world) in enumerate(WORLDS):
        rows = studies[studies.world == number]
        held, width = ((rows.lower <= 1) & (rows.upper >= 1)).mean(), (rows.upper - rows.lower).median()
        met.append(report(f"{name}, {label}{' (tuned)' * world.is_tuned}", f"{held:.0%} ({width:.2f})", held >= AIM))
        if np.isfinite(plain := rows.plain.median()):
            met.append(
                report(
                    f"{name}, {label}, widening", f"from {plain:.2f}: {width / plain - 1:.0%}", width <= 1.25 * plain
                )
            )
    return met


def known_populations() -> list[bool]:
    met = []
    for name, options, truth in (("cottontail.inp", {}, 135), ("chipmunk.csv", {"n_occasions": 13}, 85)):
        row = (
            cr.compare(cr.read(REFERENCE / name, **options), "heterogeneity", seed=1, progress=False).average().iloc[0]
        )
        met.append(report(f"{name}, true N {truth}", f"{row.estimate:.0f} ({row.lower:.0f} to {row.upper:.0f})"))
    return met


def run() -> list[bool]:
    return [*coverage(), *known_populations()]
