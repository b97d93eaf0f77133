"""The lives and captures of simulated animals."""

from typing import Any

import numpy as np
from scipy.special import expit, logit, softmax

from bayescr.workflows.simulation.world import World


class Population:
    """Every animal's life and captures. Steps are periods, or occasions if there are none."""

    def __init__(self, world: World, rng: np.random.Generator, family: str) -> None:
        self.world, self.family, s, steps = world, family, world.occasions, len(world.lengths)
        self.gaps = np.broadcast_to(1.0 if world.intervals is None else world.intervals, steps - 1)
        self.yearly_phi = np.broadcast_to(world.phi, steps - 1)
        if world.year_sd:
            self.yearly_phi = expit(logit(self.yearly_phi) + rng.normal(0, world.year_sd, steps - 1))
        self.yearly_phi, self.recruits = (
            world.fixed("phi", self.yearly_phi),
            world.fixed("recruits", world.recruits * self.gaps ** (world.recruits_per != "interval")),
        )
        self.phi = self.yearly_phi**self.gaps
        self.recovery, self.fidelity = (
            world.fixed(x, np.full(steps, getattr(world, x))) for x in ("recovery", "fidelity")
        )
        self.fixed_p, self.fixed_phi = (world.fixed(x, np.full(n, np.nan)) for x, n in (("p", s), ("phi", steps)))
        # The loglinear robust design takes everyone to be there at both ends.
        self.at_home = [0] if family == "kendall" else [0, steps - 1]
        self.tau = np.where(np.isin(range(steps), self.at_home), 1.0, world.tau)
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
        if world.gap:
            self.keenness += world.gap * np.where(rng.random(n) < world.share_high, 0.5, -0.5)
        self.caught, self.alive, self.here = (
            np.zeros((n, s), bool),
            np.zeros((n, steps), bool),
            np.zeros((n, steps), bool),
        )
        self.lost, self.first = np.zeros(n, bool), np.full(n, -2)
        self.state, self.has_left, self.recovered = np.zeros((n, steps), int), np.zeros(n, bool), np.zeros(n, int)
        self.state_logits = np.zeros(1)
        if family == "multistate":
            self.state[:], self.state_logits = (
                rng.integers(len(world.state_names), size=(n, 1)),
                np.pad(np.linspace(-1, 1, world.states) * world.state_effect, (0, len(world.unobservable))),
            )
        starts = np.cumsum([0, *world.lengths])
        for step in range(steps):
            self._advance(step, rng)
            for occasion in range(starts[step], starts[step + 1]):
                self._sample(step, occasion, rng)
        if world.recovery:  # animals are still found dead in the interval after the last occasion
            self._survivors(steps, rng)

    def _darroch(self, n: int, rng: np.random.Generator) -> np.ndarray | float:
        """Logits that are normal among the animals never caught, and so weighted by 1/P(never caught) among all."""
        if not (h := self.world.darroch):
            return 0.0
        grid = np.linspace(-8 * h**0.5, h * self.world.occasions + 8 * h**0.5, 4000)
        log_density = -(grid**2) / (2 * h) + np.logaddexp(0, grid[:, None] + self.logits).sum(axis=1)
        return rng.choice(grid, n, p=softmax(log_density))

    def _survivors(self, step: int, rng: np.random.Generator) -> np.ndarray:
        """Who lives through the interval before this step. Marked animals that do not can be found dead."""
        world, n, interval = self.world, len(self.entry), min(step, len(self.gaps)) - 1
        yearly = np.full(n, self.yearly_phi[interval])
        if world.phi_new is not None:
            yearly[self.first == step - 1] = world.phi_new
        yearly[self.is_born & (self.entry == step - 1)] = world.phi_young
        shift = world.size_on_survival * self.size + self.state_logits[self.state[:, step - 1]]
        survival = np.where(shift, expit(logit(yearly) + shift), yearly)
        survival = np.where(np.isnan(known := self.fixed_phi[step - 1]), survival, known) ** self.gaps[interval]
        at_risk = self.alive[:, step - 1] & ~self.lost & ~self.wanders
        survives = rng.random(n) < survival
        if world.recovery:
            self.recovered[at_risk & ~survives & (self.first >= 0) & (rng.random(n) < self.recovery[step - 1])] = step
        return at_risk & survives

    def _advance(self, step: int, rng: np.random.Generator) -> None:
        world, n = self.world, len(self.entry)
        self.alive[:, step], availability = self.entry == step, np.full(n, self.tau[step])
        if step:
            self.alive[:, step] |= self._survivors(step, rng)
            if world.tau_away is not None and step not in self.at_home:
                availability[self.alive[:, step - 1] & ~self.here[:, step - 1]] = world.tau_away
            if (self.fidelity < 1).any():
                self.has_left |= self.alive[:, step - 1] & (
                    rng.random(n) > self.fidelity[step - 1] ** self.gaps[step - 1]
                )
            if self.family == "multistate":
                steps_on = rng.integers(1, len(world.state_names), n) * (rng.random(n) < world.move)
                self.state[:, step] = (self.state[:, step - 1] + steps_on) % len(world.state_names)
        self.here[:, step] = self.alive[:, step] & ~self.has_left & (rng.random(n) < availability)
        self.here[:, step] &= self.state[:, step] < world.states

    def _sample(self, step: int, occasion: int, rng: np.random.Generator) -> None:
        world, n = self.world, len(self.entry)
        just_caught = self.caught[:, occasion - 1] if occasion else 0
        own = self.keenness - self.state_logits[self.state[:, step]]
        p = expit(self.logits[occasion] + own + world.response * (self.first >= 0) + world.trap * just_caught)
        if world.p_new is not None:
            p[self.first == step - 1] = world.p_new
        p = np.where(np.isnan(self.fixed_p[occasion]), p, self.fixed_p[occasion])
        caught = self.here[:, step] & ~self.lost & (rng.random(n) < 1 - (1 - p) ** self.effort[occasion])
        if self.family == "recoveries":
            caught &= self.first < 0
        self.caught[:, occasion], self.first[caught & (self.first < 0)] = caught, step
        self.lost |= caught & (rng.random(n) < world.loss)
