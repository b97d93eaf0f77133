"""The simulated worlds in which `calibration` tries each family."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import logit

import bayescr as cr
from bayescr.common.keys import Key


@dataclass(frozen=True)
class Scenario:
    """``settings`` are those of `simulate`. Each of ``groups`` changes some of them for one group.

    ``simulator`` replaces `simulate`: it takes a seed, and gives the data and the true values that are to be judged.
    """

    model: str
    settings: dict[str, Any]
    quantities: tuple[str, ...] = ("N",)
    groups: dict[str, dict[str, Any]] = field(default_factory=dict)
    coefficients: dict[str, float] = field(default_factory=dict)
    simulator: Callable[[int], tuple[cr.Histories, dict[Key, float]]] | None = None
    studies: int = 500


def _chain_of_sites(seed: int) -> tuple[cr.Histories, dict[Key, float]]:
    """1,200 animals at eight sites in a row, which move to either neighbour with a chance of 0.1."""
    rng, sites, n, occasions = np.random.default_rng(seed), list("ABCDEFGH"), 1200, 6
    first, site, is_alive = rng.integers(occasions - 1, size=n), rng.integers(len(sites), size=n), np.ones(n, bool)
    cells = np.full((n, occasions), "0")
    for time in range(occasions):
        is_marked = first < time
        is_alive &= ~is_marked | (rng.random(n) < 0.8)
        site = np.clip(site + is_marked * rng.choice([-1, 0, 1], n, p=[0.1, 0.8, 0.1]), 0, len(sites) - 1)
        is_caught = (first == time) | (is_marked & is_alive & (rng.random(n) < 0.5))
        cells[is_caught, time] = np.take(sites, site[is_caught])
    moves = [*pairwise(sites), *pairwise(reversed(sites))]
    truth = {Key("psi", state=start, to=end): 0.1 for start, end in moves}
    return cr.Histories(cells, states=sites), truth


_BOTH = ("N", "phi")
_STEADY = {"N": 200, "occasions": 7, "p": 0.5, "phi": 0.8, "recruits": 40}
_JUMPING = _STEADY | {
    "p": [0.5, 0.2, 0.6, 0.3, 0.15, 0.5, 0.4],
    "phi": [0.9, 0.5, 0.95, 0.4, 0.8, 0.7],
    "recruits": [0, 150, 5, 120, 0, 60],
}
_UNEVEN = [0.15, 0.45, 0.3, 0.1, 0.4, 0.25]
_YEARS = {"N": 150, "recruits": 60, "occasions": 11, "phi": 0.6, "p": 0.6}
_RANDOM_YEAR, _KENDALL = "cjs:survival=(1|time),capture=1", "kendall:survival=1,capture=1"
_OF_KENDALL = ("phi", "leave", "stay_away", "N_available")
_CONSTANT = "jolly-seber:survival=1,capture=1"
_spatial = partial(Scenario, quantities=("D",), studies=200)

SCENARIOS = {
    "M0, sparse": Scenario("M0", {"N": 100, "occasions": 5, "p": 0.1}),
    "M0, rich": Scenario("M0", {"N": 400, "occasions": 6, "p": 0.3}),
    "Mt, sparse": Scenario("Mt", {"N": 100, "p": [0.06, 0.15, 0.1, 0.05, 0.14]}),
    "Mt, rich": Scenario("Mt", {"N": 400, "p": _UNEVEN}),
    "Mb, sparse": Scenario("Mb", {"N": 100, "occasions": 5, "p": 0.2, "response": 0.8}),
    "Mb, rich": Scenario("Mb", {"N": 400, "occasions": 7, "p": 0.3, "response": -0.8}),
    "Mtb": Scenario("Mtb", {"N": 400, "p": _UNEVEN, "response": 0.8}),
    "Mbh": Scenario("Mbh", {"N": 400, "p": [0.35, 0.25, 0.25, 0.25, 0.25, 0.25], "spread": 0, "response": 0.8}),
    "Mtbh": Scenario("Mtbh", {"N": 400, "p": [0.1, 0.25, 0.2, 0.07, 0.22, 0.15], "spread": 0, "darroch": 0.3}),
    "Mth, Darroch, sparse": Scenario("Mth", {"N": 200, "occasions": 4, "p": 0.12, "spread": 0, "darroch": 0.5}),
    "Mth, Darroch, rich": Scenario("Mth", {"N": 500, "occasions": 8, "p": 0.12, "spread": 0, "darroch": 0.3}),
    "Mh, logit-normal": Scenario("Mh:heterogeneity=normal", {"N": 300, "p": 0.25, "spread": 0.8}),
    "Mh, two classes": Scenario("Mh:heterogeneity=mixture", {"N": 300, "occasions": 8, "p": 0.3, "gap": 2}),
    "M0, groups that share p": Scenario(
        "M0:by=site", {"p": 0.2}, groups={"east": {"N": 30}, "north": {"N": 80}, "west": {"N": 200}}
    ),
    "removal, sparse": Scenario("removal", {"N": 80, "occasions": 3, "p": 0.3}),
    "removal, rich": Scenario("removal", {"N": 500, "occasions": 5, "p": 0.35}),
    "logistic, sparse": Scenario("logistic:p=size", {"N": 100, "occasions": 5, "p": 0.15, "size": 0.5}),
    "logistic, rich": Scenario("logistic:p=size", {"N": 300, "occasions": 7, "p": 0.25, "size": 0.7}),
    "wanderers": Scenario("wanderers", {"N": 200, "p": 0.3, "wanderers": 20}),
    "tag-loss": Scenario("tag-loss", {"N": 1000, "p": 0.3, "tag_loss": 0.2}, ("N", "tag_loss")),
    "robust, sparse": Scenario(
        "robust:within=M0", {"N": 80, "periods": [3] * 3, "p": 0.15, "phi": 0.7, "recruits": 25}, _BOTH
    ),
    "robust, rich": Scenario(
        "robust:within=M0", {"N": 300, "periods": [4] * 4, "p": 0.3, "phi": 0.6, "recruits": 120}, _BOTH
    ),
    "open, steady": Scenario("open", _STEADY, _BOTH),
    "open, steady, low capture": Scenario("open", _STEADY | {"p": 0.15}, _BOTH),
    "open, steady, long lives": Scenario("open", _STEADY | {"p": 0.4, "phi": 0.97, "recruits": 5}, _BOTH),
    "open, steady, short lives": Scenario("open", _STEADY | {"phi": 0.2, "recruits": 160}, _BOTH),
    "open, varying": Scenario("open", _JUMPING, _BOTH),
    "jolly-seber, varying": Scenario("jolly-seber", _JUMPING, _BOTH),
    "jolly-seber, constant rates, low capture": Scenario(f"{_CONSTANT},recruits=1", _STEADY | {"p": 0.15}, _BOTH),
    "jolly-seber, groups with their own rates": Scenario(
        f"{_CONSTANT},recruits=1,by=site,shared=false",
        _STEADY,
        _BOTH,
        groups={"east": {"p": 0.3}, "west": {"N": 100, "phi": 0.6}},
    ),
    "jolly-seber, growth": Scenario(_CONSTANT, {"p": 0.4, "recruits": [10, 60, 20, 50, 30]}, ("lambda",)),
    "jolly-seber, two classes": Scenario(
        f"{_CONSTANT},recruits=1,heterogeneity=mixture", {"N": 300, "recruits": 60, "p": 0.35}, _BOTH
    ),
    "cjs, varying": Scenario("cjs", _JUMPING, ("phi", "p")),
    "cjs, a slope on size": Scenario(
        "cjs:survival=size,capture=1",
        {"N": 100, "recruits": 20, "p": 0.5},
        ("survival:size",),
        coefficients={"survival:size": 0.6},
    ),
    "cjs, an effect of age": Scenario(
        "cjs:survival=young,capture=1",
        {"p": 0.5},
        ("survival:young",),
        coefficients={"survival:young": logit(0.4) - logit(0.8)},
    ),
    "cjs, a random year with sd 0.2": Scenario(_RANDOM_YEAR, _YEARS | {"year_sd": 0.2}, ("sd_survival",)),
    "cjs, a random year with sd 0.8": Scenario(_RANDOM_YEAR, _YEARS | {"year_sd": 0.8}, ("sd_survival",)),
    "cjs, two classes": Scenario("cjs:survival=1,capture=1,heterogeneity=mixture", {"p": 0.35}, ("phi",)),
    "multistate": Scenario("multistate", {"N": 300, "recruits": 60}, ("phi", "p", "psi")),
    "kendall, sparse": Scenario(_KENDALL, {}, _OF_KENDALL),
    "kendall, rich": Scenario(_KENDALL, {"N": 1000, "recruits": 200, "p": 0.4, "tau_away": 0.4}, _OF_KENDALL),
    "recoveries": Scenario("recoveries:survival=1,recovery=1", {"N": 800, "recruits": 400}, ("S", "r")),
    "live-dead": Scenario("live-dead:survival=1,capture=1", {}, ("S", "p", "r", "F")),
    "cjs, steady": Scenario("cjs", _STEADY, ("phi", "p")),
    "cjs, a known last capture": Scenario("cjs:fixed=(p = 0.5 if time == 7)", _STEADY, ("phi",)),
    "cjs, each animal's own capture": Scenario(
        "cjs:survival=1,capture=(1|animal)", _STEADY | {"spread": 1}, ("phi", "sd_capture")
    ),
    "cjs, with periods": Scenario("cjs:capture=period", {"periods": 5}, ("phi", "N_available")),
    "jolly-seber, with periods": Scenario("jolly-seber:capture=period", {"periods": 5}, _BOTH),
    "multistate, with an unobservable state": Scenario(
        "multistate:survival=1,unobservable=U", {"states": 2, "state_effect": 0}, ("phi", "psi", "N_available")
    ),
    "kendall, two classes": Scenario(f"{_KENDALL},heterogeneity=mixture", {"N": 500, "p": 0.4}, ("phi", "N_available")),
    "known-fate": Scenario("known-fate", {"occasions": 8, "releases": [40] + [5] * 7, "loss": 0.05}, ("S", "S_total")),
    "barker": Scenario("barker:survival=1,capture=1", {}, ("S", "p", "R", "R_dead", "F")),
    "spatial, traps": _spatial("spatial", {"detectors": 36, "D": 8}),
    "spatial, sparse": _spatial("spatial", {"detectors": 36, "D": 4, "g0": 0.12, "detector": "proximity"}),
    "spatial, wide gaps": _spatial(
        "spatial:shape=hazard-half-normal",
        {"detectors": 36, "spacing": 65, "lambda0": 0.3, "detector": "count"},
    ),
    "spatial, an array 2σ across": _spatial(
        "spatial", {"detectors": 25, "spacing": 12.5, "D": 20, "g0": 0.08, "detector": "proximity"}
    ),
    "spatial, sexes and a response": _spatial(
        "spatial:capture=marked,sigma=sex", {"detectors": 25, "D": 10, "unsexed": 0.1}
    ),
    "multistate, a chain of eight sites": Scenario(
        "multistate:survival=1,capture=1", {}, ("psi",), simulator=_chain_of_sites, studies=100
    ),
}
