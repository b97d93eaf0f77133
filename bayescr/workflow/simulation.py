"""Simulating animals one by one. Nothing here uses the likelihood, so the two can check each other."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, softmax

from bayescr.data.catches import Catches
from bayescr.data.histories import Histories
from bayescr.designs.design import Key
from bayescr.designs.model import Model
from bayescr.designs.names import model as named
from bayescr.errors import InputError, checked_seed
from bayescr.inference.derived import in_reading_order
from bayescr.inference.result import keyed
from bayescr.workflow.world import World


@dataclass(frozen=True)
class Simulation:
    """What `simulate` returns.

    Attributes
    ----------
    data
        What a field worker would have recorded.
    truth
        The true ``value`` of each quantity, by the same quantity, index and group as a fit's summary.
    """

    data: Any
    truth: pd.DataFrame
    seed: int


def simulate(model: str | Model, *, seed: int | None = None, **settings: Any) -> Simulation:
    """Simulate a study, animal by animal, and return the data and the truth.

    The model sets the kind of data, and turns on its own processes at moderate values. Any setting can be given
    for any model, so the world can also break the model's assumptions.

    Parameters
    ----------
    N, occasions
        The animals at the start (200), and the occasions (6).
    periods
        The occasions in each period; or the number of periods, each then of `occasions` occasions (3).
    p, phi, recruits, intervals, effort, tau
        Capture probability (0.3) at unit effort; survival and mean recruits for each unit of time; the intervals;
        the effort; and availability in the middle periods. Each is one number or a list over time.
    response, trap
        Shifts in logit p, for good after first capture, and for one occasion after any capture.
    spread, darroch
        Heterogeneity: the sd of normal logits, or Darroch's term. Under the latter, p is that of a typical animal
        that was never caught.
    size, weather
        Effects on logit p of standard normal covariates of these names, of the animals and of the occasions.
    tau_away
        Availability after a period away, for Markov emigration.
    loss
        The chance that a captured animal is not released.
    p_new, phi_new
        Capture and survival in the interval after first capture.
    young, phi_young
        The mean number born on each occasion, and their survival (0.4) to adulthood on the next.
    wanderers
        The mean number that are present for just one occasion.
    tag_loss, singles
        For ``tag-loss``: the chance that a tag is lost, and the share of animals given one tag instead of two.
    """
    model, seed = named(model), checked_seed(seed)
    world, rng = World.of(model, settings), np.random.default_rng(seed)
    population = _Population(world, rng)
    if not population.caught.any():
        raise InputError("No animal was caught in this simulation. Raise N or p.")
    truth = population.truth(residents_only=model._family == "wanderers")
    keys = in_reading_order(list(truth))
    table = keyed(keys, value=[float(truth[key]) for key in keys]).astype({"index": "Int64"})
    return Simulation(_recorded(population, model._family, rng), table, seed)


class _Population:
    """Every animal's life and captures. Steps are periods, or occasions if there are none."""

    def __init__(self, world: World, rng: np.random.Generator) -> None:
        self.world, s, steps = world, world.occasions, len(world.lengths)
        self.gaps = np.broadcast_to(1.0 if world.intervals is None else world.intervals, steps - 1)
        self.recruits, self.phi = world.recruits * self.gaps, np.asarray(world.phi) ** self.gaps
        self.tau = np.where(np.isin(range(steps), [0, steps - 1]), 1.0, world.tau)
        self.weather, self.effort = (
            rng.normal(size=s),
            np.broadcast_to(1.0 if world.effort is None else world.effort, s),
        )
        self.logits = logit(np.broadcast_to(world.p, s)) + world.weather * self.weather
        arrivals: list[Any] = [
            [world.N, *rng.poisson(self.recruits)],
            rng.poisson(world.young, steps),
            rng.poisson(world.wanderers, steps),
        ]
        self.entry = np.concatenate([np.repeat(np.arange(steps), each) for each in arrivals])
        kind = np.repeat(np.arange(3), np.sum(arrivals, axis=1))
        self.is_born, self.wanders, n = kind == 1, kind == 2, len(kind)
        self.size = rng.normal(size=n)
        self.keenness = world.size * self.size + rng.normal(0, world.spread, n) + self._darroch(n, rng)
        self.caught, self.alive, self.here = (
            np.zeros((n, s), bool),
            np.zeros((n, steps), bool),
            np.zeros((n, steps), bool),
        )
        self.lost, self.first = np.zeros(n, bool), np.full(n, -2)
        starts = np.cumsum([0, *world.lengths])
        for step in range(steps):
            self._advance(step, rng)
            for occasion in range(starts[step], starts[step + 1]):
                self._sample(step, occasion, rng)

    def _darroch(self, n: int, rng: np.random.Generator) -> np.ndarray | float:
        """Logits that are normal among the animals never caught, and so weighted by 1/P(never caught) among all."""
        if not (h := self.world.darroch):
            return 0.0
        grid = np.linspace(-8 * h**0.5, h * self.world.occasions + 8 * h**0.5, 4000)
        log_density = -(grid**2) / (2 * h) + np.logaddexp(0, grid[:, None] + self.logits).sum(axis=1)
        return rng.choice(grid, n, p=softmax(log_density))

    def _advance(self, step: int, rng: np.random.Generator) -> None:
        world, n = self.world, len(self.entry)
        self.alive[:, step], availability = self.entry == step, np.full(n, self.tau[step])
        if step:
            survival = np.full(n, self.phi[step - 1])
            if world.phi_new is not None:
                survival[self.first == step - 1] = world.phi_new ** self.gaps[step - 1]
            survival[self.is_born & (self.entry == step - 1)] = world.phi_young ** self.gaps[step - 1]
            self.alive[:, step] |= self.alive[:, step - 1] & ~self.lost & ~self.wanders & (rng.random(n) < survival)
            if world.tau_away is not None and step < len(self.tau) - 1:
                availability[self.alive[:, step - 1] & ~self.here[:, step - 1]] = world.tau_away
        self.here[:, step] = self.alive[:, step] & (rng.random(n) < availability)

    def _sample(self, step: int, occasion: int, rng: np.random.Generator) -> None:
        world, n = self.world, len(self.entry)
        just_caught = self.caught[:, occasion - 1] if occasion else 0
        p = expit(self.logits[occasion] + self.keenness + world.response * (self.first >= 0) + world.trap * just_caught)
        if world.p_new is not None:
            p[self.first == step - 1] = world.p_new
        caught = self.here[:, step] & ~self.lost & (rng.random(n) < 1 - (1 - p) ** self.effort[occasion])
        self.caught[:, occasion], self.first[caught & (self.first < 0)] = caught, step
        self.lost |= caught & (rng.random(n) < world.loss)

    def truth(self, residents_only: bool) -> dict[Key, float]:
        world, alive = self.world, self.alive & ~(self.wanders * residents_only)[:, None]
        is_closed = (self.phi == 1).all() and not (
            self.recruits.any() or world.young or (world.wanderers and not residents_only)
        )
        truth: dict[Key, float] = {Key("N"): world.N} if is_closed else {Key("N_total"): len(self.entry)}
        missed = (1 - expit(self.logits)) ** self.effort
        p = 1 - np.multiply.reduceat(missed, np.cumsum([0, *world.lengths[:-1]]))
        series: dict[tuple[str, str | None], Any] = {
            ("N", None): alive.sum(axis=0),
            ("phi", None): self.phi,
            ("B", None): self.recruits,
        }
        if not (world.spread or world.darroch or world.size):
            series["p", None] = p
            truth |= {Key("p"): p[0]} if np.ptp(p) == 0 else {}
        if (self.tau < 1).any():
            series |= {("tau", None): self.tau, ("N_available", None): self.here.sum(axis=0)}
        if world.young:
            young = np.bincount(self.entry[self.is_born], minlength=len(p))
            series |= {("N", "young"): young, ("N", "adult"): alive.sum(axis=0) - young}
            series |= {("phi", "young"): world.phi_young**self.gaps, ("phi", "adult"): series.pop(("phi", None))}
        series |= {} if world.phi_new is None else {("phi_new", None): world.phi_new**self.gaps}
        series |= {} if world.p_new is None else {("p_new", None): np.full(len(p), world.p_new)}
        truth |= {Key("resident_share"): world.N / (world.N + world.wanderers)} if residents_only else {}
        truth |= {Key("tag_loss"): world.tag_loss} if world.tag_loss else {}
        return truth | {Key(q, i, group): x for (q, group), values in series.items() for i, x in enumerate(values, 1)}


def _recorded(population: _Population, family: str, rng: np.random.Generator) -> Histories | Catches:
    world, seen = population.world, population.caught.any(axis=1)
    caught = population.caught[seen]
    occasions = {"weather": population.weather} if world.weather else {}
    if family in ("removal", "wanderers"):
        return Catches(
            np.bincount(caught.argmax(axis=1), minlength=world.occasions), {"effort": population.effort} | occasions
        )
    if family == "tag-loss":
        given = caught[:, 0] * np.where(rng.random(len(caught)) < world.singles, 1, 2)
        shown = rng.binomial(given, 1 - world.tag_loss) * caught[:, 1]
        # An animal that has lost every tag is written down twice.
        marked, unmarked = np.column_stack([caught[:, 0], shown > 0])[caught[:, 0]], (caught[:, 1] & (shown == 0)).sum()
        tags = {"tags": [*given[caught[:, 0]], 0], "tags_seen": [*shown[caught[:, 0]], 0]}
        return Histories(np.vstack([marked, [0, 1]]), [1] * len(marked) + [unmarked], covariates=tags)
    animals: dict[str, Any] = {"size": population.size[seen]} if world.size else {}
    if world.young:
        animals["age"] = np.where(population.is_born & (population.entry == population.first), "young", "adult")[seen]
    return Histories(
        caught,
        lost=population.lost[seen],
        periods=world.periods,
        intervals=None if world.intervals is None else population.gaps,
        covariates=animals,
        occasion_covariates=occasions | ({} if world.effort is None else {"effort": population.effort}),
    )
