"""The true values in a simulated study, under the keys of a fit's estimates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, logit

from bayescr.common.keys import Key
from bayescr.workflows.simulation.population import Population

type Series = dict[Key, Any]
"""Values by time from 1, under keys without an index."""


def truth_of(population: Population) -> dict[Key, float]:
    world, family = population.world, population.family
    is_closed = (population.phi == 1).all() and not (
        population.recruits.any() or world.young or (world.wanderers and family != "wanderers")
    )
    truth: dict[Key, float] = {Key("N"): world.N} if is_closed else {Key("N_total"): len(population.entry)}
    p, series = _capture(population), _demography(population)
    if family == "multistate":
        return _by_time(_by_state(population)) | _movement(population)
    if not (world.spread or world.darroch or world.size or world.gap):
        series[Key("p")] = p
        truth |= {Key("p"): p[0]} if np.ptp(p) == 0 else {}
    series |= {} if world.p_new is None else {Key("p_new"): np.full(len(p), world.p_new)}
    if world.recovery:
        series = _with_recoveries(population, series)
    if family == "kendall":
        leave = 1 - population.tau[1:]
        series |= {
            Key("leave"): leave,
            Key("stay_away"): leave if world.tau_away is None else 0 * leave + 1 - world.tau_away,
        }
    truth |= {Key("resident_share"): world.N / (world.N + world.wanderers)} if family == "wanderers" else {}
    truth |= {Key("tag_loss"): world.tag_loss} if world.tag_loss else {}
    truth |= {Key("sd_survival", None, "time"): world.year_sd} if world.year_sd else {}
    truth |= {Key("sd_capture", None, "animal"): world.spread} if world.spread and family != "closed" else {}
    return truth | _by_time(series)


def _capture(population: Population, shift: float = 0.0) -> np.ndarray:
    """By occasion, or for at least one capture in each period."""
    missed = (1 - population.world.fixed("p", expit(population.logits + shift))) ** population.effort
    return 1 - np.multiply.reduceat(missed, np.cumsum([0, *population.world.lengths[:-1]]))


def _by_time(series: Mapping[Key, Any]) -> dict[Key, float]:
    return {key._replace(index=i): value for key, values in series.items() for i, value in enumerate(values, 1)}


def _demography(population: Population) -> Series:
    world, gaps = population.world, population.gaps
    alive = (population.alive & ~(population.wanders & (population.family == "wanderers"))[:, None]).sum(axis=0)
    series: Series = {Key("N"): alive, Key("phi"): population.phi, Key("B"): population.recruits}
    if (population.tau < 1).any() or (world.periods and population.family in ("kendall", "cjs")):
        series |= {Key("tau"): population.tau, Key("N_available"): population.here.sum(axis=0)}
    if world.young:
        young = np.bincount(population.entry[population.is_born], minlength=len(alive))
        series |= {Key("N", None, "young"): young, Key("N", None, "adult"): alive - young}
        series |= {Key("phi", None, "young"): world.phi_young**gaps, Key("phi", None, "adult"): series.pop(Key("phi"))}
    return series | ({} if world.phi_new is None else {Key("phi_new"): world.phi_new**gaps})


def _with_recoveries(population: Population, series: Series) -> Series:
    """Survival is then true survival, S, and the last interval is like the one before."""
    survival = {key: np.append(each, each[-1]) for key, each in series.items() if key.quantity.startswith("phi")}
    return (
        {key._replace(quantity=key.quantity.replace("phi", "S")): each for key, each in survival.items()}
        | {key: each for key, each in series.items() if key not in survival}
        | {Key("r"): population.recovery, Key("F"): population.fidelity[:-1] ** population.gaps}
    )


def _by_state(population: Population) -> Series:
    series: Series = {}
    world = population.world
    for number, (name, shift) in enumerate(zip(world.state_names, population.state_logits, strict=True)):
        series[Key("phi", state=name)] = (
            world.fixed("phi", expit(logit(population.yearly_phi) + shift)) ** population.gaps
        )
        if number < world.states:
            series[Key("p", state=name)] = _capture(population, -shift)
        if number < world.states and world.periods:
            series[Key("N_available", state=name)] = (population.here & (population.state == number)).sum(axis=0)
    return series


def _movement(population: Population) -> dict[Key, float]:
    world, names = population.world, population.world.state_names
    return {
        Key("psi", state=start, to=end): 1 - world.move if start == end else world.move / (len(names) - 1)
        for start in names
        for end in names
    }
