"""One simulated study: what a field worker would have recorded, and the truth."""

from collections.abc import Mapping
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, checked_seed, takes_random_seed
from bayescr.common.keys import Key, in_reading_order, keyed
from bayescr.data.catches import Catches
from bayescr.data.histories import Histories
from bayescr.families.model import Model
from bayescr.workflows.names import model as named
from bayescr.workflows.simulation.population import Population
from bayescr.workflows.simulation.releases import Releases
from bayescr.workflows.simulation.spatial import Landscape
from bayescr.workflows.simulation.truth import truth_of
from bayescr.workflows.simulation.world import World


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


@takes_random_seed
def simulate(model: str | Model, *, seed: int | None = None, **settings: Any) -> Simulation:
    """Simulate a study, animal by animal, and return the data and the truth.

    The model sets the kind of data, and turns on its own processes at moderate values. Any setting can be given
    for any model, so the world can also break the model's assumptions.

    A `Multievent`, `KnownFate` or `Barker` model is drawn from its own matrices. It takes `occasions`, `periods`,
    `intervals`, `loss` (for known fates, the chance of being censored), and the last three settings below.

    A `Spatial` model has a square array, and settings of its own: `D` a hectare (5), `g0` or `lambda0` (0.2), `sigma`
    in metres (25), `shape`, the number of `detectors` (64), their `spacing` (40 m) and kind (`detector`, multi),
    `occasions` (5), `sessions` and `loss`. `trend` and `habitat` are slopes of log D, on the session and on a covariate
    of that name. `response` and `response_here` are shifts in logit g0 or log λ0 after a detection, anywhere and at
    that detector. `sex` is the log of the males' σ over the females', and `unsexed` the share of unknown sex.

    A model's fixed values hold in the simulation too.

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
    gap, share_high
        Two classes: the difference between their logits, which lie either side of p, and the share of the higher.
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
    size_on_survival, year_sd
        The effect of ``size`` on logit φ, and the sd of normal effects of the intervals on it.
    states, move, state_effect
        For ``multistate``: the number of states (3), the chance of moving to any other (0.3), and a shift that lowers
        logit φ and raises logit p in the first state, and does the opposite in the last.
    recovery, fidelity
        The chance that a dead marked animal is found, and that a survivor does not leave for good.
    tag_loss, singles
        For ``tag-loss``: the chance that a tag is lost, and the share of animals given one tag instead of two.
    values
        The chance of each rate: a number, a list over time, a dict by state (and within that by the state reached), or
        a function of a table of the animals with the formulas' variables. A rate without one gets a moderate value.
    releases
        The animals first seen on each occasion (100): a number, a list, or without ``start`` a dict by state.
    covariates
        A table from which each animal takes a row at random. Any others that the formulas need are standard normal.

    Examples
    --------
    >>> simulation = cr.simulate("M0", N=150, occasions=4, seed=1)
    >>> simulation.data.n_occasions, int(simulation.truth.value[0])
    (4, 150)
    """
    model, seed = named(model), checked_seed(seed)
    world, rng = world_of(model, settings), np.random.default_rng(seed)
    if isinstance(world, Landscape):
        data, truth = world.study(rng)
        return Simulation(data, _table(truth, model), seed)
    if isinstance(world, Releases):
        return Simulation(world.data(rng), _table(world.truth(), model), seed)
    population = Population(world, rng, model.recipe.family)
    if not population.caught.any():
        raise InputError("No animal was caught in this simulation. Raise N or p.")
    table = _table(truth_of(population), model)
    return Simulation(_recorded(population, model.recipe.family, rng), table, seed)


def world_of(model: Model, settings: Mapping[str, Any]) -> World | Releases | Landscape:
    """The settings, checked."""
    if model.recipe.family == "spatial":
        return Landscape.of(model, settings)
    if model.recipe.to_simulate:
        return Releases(*model.recipe.to_simulate(), settings, is_family=True)
    return Releases(model, {}, settings) if model.recipe.definition else World.of(model, settings)


def _table(truth: Mapping[Key, float], model: Model) -> pd.DataFrame:
    keys = in_reading_order(list(truth), model.recipe.quantities)
    return keyed(keys, value=[float(truth[key]) for key in keys]).astype({"index": "Int64"})


def _recorded(population: Population, family: str, rng: np.random.Generator) -> Histories | Catches:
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
    animals: dict[str, Any] = {"size": population.size[seen]} if world.size or world.size_on_survival else {}
    if world.young:
        animals["age"] = np.where(population.is_born & (population.entry == population.first), "young", "adult")[seen]
    states = list(ascii_uppercase[: world.states]) if family == "multistate" else None
    names = np.take(world.state_names, population.state[seen].repeat(world.lengths, axis=1))
    return Histories(
        np.where(caught, names, "0") if states else caught,
        states=states,
        recovered=population.recovered[seen] if world.recovery else None,
        lost=population.lost[seen],
        periods=world.periods,
        intervals=None if world.intervals is None else population.gaps,
        covariates=animals,
        occasion_covariates=occasions | ({} if world.effort is None else {"effort": population.effort}),
    )
