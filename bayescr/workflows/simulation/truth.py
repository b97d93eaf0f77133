"""The true values in a simulated study, under the keys of a fit's estimates."""

from collections.abc import Mapping
from string import ascii_uppercase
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
    missed = (1 - expit(population.logits)) ** population.effort
    p = 1 - np.multiply.reduceat(missed, np.cumsum([0, *world.lengths[:-1]]))
    series = _demography(population)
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
    return truth | _by_time(series)


def _by_time(series: Mapping[Key, Any]) -> dict[Key, float]:
    return {key._replace(index=i): value for key, values in series.items() for i, value in enumerate(values, 1)}


def _demography(population: Population) -> Series:
    world, gaps = population.world, population.gaps
    alive = (population.alive & ~(population.wanders & (population.family == "wanderers"))[:, None]).sum(axis=0)
    series: Series = {Key("N"): alive, Key("phi"): population.phi, Key("B"): population.recruits}
    if (population.tau < 1).any() or population.family == "kendall":
        series |= {Key("tau"): population.tau, Key("N_available"): population.here.sum(axis=0)}
    if world.young:
        young = np.bincount(population.entry[population.is_born], minlength=len(alive))
        series |= {Key("N", None, "young"): young, Key("N", None, "adult"): alive - young}
        series |= {Key("phi", None, "young"): world.phi_young**gaps, Key("phi", None, "adult"): series.pop(Key("phi"))}
    return series | ({} if world.phi_new is None else {Key("phi_new"): world.phi_new**gaps})


def _with_recoveries(population: Population, series: Series) -> Series:
    """Survival is then true survival, S, and the last interval is like the one before."""
    world, n = population.world, population.world.occasions
    survival = {key: np.append(each, each[-1]) for key, each in series.items() if key.quantity.startswith("phi")}
    return (
        {key._replace(quantity=key.quantity.replace("phi", "S")): each for key, each in survival.items()}
        | {key: each for key, each in series.items() if key not in survival}
        | {Key("r"): np.full(n, world.recovery), Key("F"): world.fidelity**population.gaps}
    )


def _by_state(population: Population) -> Series:
    series: Series = {}
    for name, shift in zip(ascii_uppercase, population.state_logits, strict=False):
        series[Key("phi", state=name)] = expit(logit(population.yearly_phi) + shift) ** population.gaps
        series[Key("p", state=name)] = 1 - (1 - expit(population.logits - shift)) ** population.effort
    return series


def _movement(population: Population) -> dict[Key, float]:
    world, names = population.world, ascii_uppercase[: population.world.states]
    return {
        Key("psi", state=start, to=end): 1 - world.move if start == end else world.move / (world.states - 1)
        for start in names
        for end in names
    }
