"""The unmarked animals of the Jolly-Seber model, and N for a population of hidden classes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayescr.common.keys import Key
from bayescr.common.matrices import distinct_rows, first_sightings, last_sightings
from bayescr.design.capture.quadrature import HiddenClass
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import Lingering, MixedLingering, Unseen
from bayescr.design.core.parts import Part
from bayescr.design.covariates.groups import Group
from bayescr.design.population.abundance import add_known, add_latent_count
from bayescr.design.population.cjs_probabilities import CJSProbabilities
from bayescr.design.population.entry_chain import EntryChain
from bayescr.design.population.recruits import add_recruits
from bayescr.design.population.timeline import Timeline, count_keys
from bayescr.engine.expression import ZERO, Expr, logsumexp
from bayescr.engine.hidden import HiddenChain
from bayescr.engine.trellis import Trellis


@dataclass(frozen=True)
class Unmarked:
    """Logarithms, relative to N₁, by occasion. U_(i+1) = U_i q_i φ_i + B_i.

    Attributes
    ----------
    first, unseen
        The animals first caught then, and those there then that are never seen.
    back
        The chance that an unmarked animal present at i + 1 was already there at i.
    """

    first: dict[int, Expr]
    unseen: list[Expr]
    back: list[Expr]

    @classmethod
    def of(cls, probabilities: CJSProbabilities, log_arrivals: Sequence[Expr]) -> "Unmarked":
        rates, log_U, log_back = probabilities.usual, [ZERO], []
        for i, arrivals in enumerate(log_arrivals):
            stayed = log_U[i] + rates.q[i] + rates.phi[i]
            log_U.append(logsumexp([stayed, arrivals]))
            log_back.append(stayed - log_U[-1])
        first = {i: log_U[i] + log_p for i, log_p in rates.p.items()}
        return cls(first, [log_U[i] + rates.q[i] + chi for i, chi in enumerate(rates.chi)], log_back)


def graph_of(
    design: Design, probabilities: CJSProbabilities, log_first: dict[int, Expr], is_young: bool = False
) -> Trellis | HiddenChain:
    """For one class. ``log_first`` has the log weights of the first captures."""
    if design.study.period is None:
        return Trellis(design.study.n_occasions, None, probabilities.step(is_young, log_first))
    return EntryChain([log_first], [probabilities], design.study.calendar, is_young).graph()


def add_mixture(
    design: Design,
    timeline: Timeline,
    group: Group,
    classes: Sequence[HiddenClass],
    probabilities: Sequence[CJSProbabilities],
    log_arrivals: Sequence[Expr],
) -> None:
    """The classes have the same shares among all the animals that enter, and are counted together."""
    study, unmarked = probabilities[0].study, [Unmarked.of(each, log_arrivals) for each in probabilities]
    entries = [
        {i: each.log_share + first for i, first in own.first.items()}
        for each, own in zip(classes, unmarked, strict=True)
    ]
    log_total = logsumexp([weight for own in entries for weight in own.values()])
    part = design.add_part(
        EntryChain(entries, probabilities, design.study.calendar).graph(), group.rows, group.name, log_total=log_total
    )
    if design.is_trial:
        return
    add_recruits(design, part, timeline, log_arrivals)
    keys, ever, tallies = count_keys(timeline, group.name), Key("N_total", None, group.name), study.tallies(group.rows)
    for key, known in zip([*keys, ever], [*(tallies.n + tallies.z), tallies.u.sum()], strict=True):
        add_known(design, key, known)
    for each, own, others in zip(classes, probabilities, unmarked, strict=True):
        log_means = [each.log_share + unseen - part.log_total for unseen in others.unseen]
        add_latent_count(design, Unseen(part, keys, log_means, own.usual.lingers, ever))
    _add_seen(design, part, keys, classes, probabilities, unmarked)


def _add_seen(
    design: Design,
    part: Part,
    keys: Sequence[Key | None],
    classes: Sequence[HiddenClass],
    probabilities: Sequence[CJSProbabilities],
    unmarked: Sequence[Unmarked],
) -> None:
    """Before its first capture and after its last, an animal is there with the chance that its class has."""
    study, periods, stages = design.study, probabilities[0].study, probabilities[0].stages
    examples, same = distinct_rows(study.matrix[part.rows], study.lost[part.rows])
    rows, s = part.rows[examples], periods.n_occasions
    histories, lost, counts = (
        periods.matrix[rows],
        study.lost[rows],
        np.bincount(same, study.frequency[part.rows]).astype(int),
    )
    by_class = [
        [each.log_share + x for x in graph_of(design, own, others.first).log_weights(study.matrix[rows], lost)]
        for each, own, others in zip(classes, probabilities, unmarked, strict=True)
    ]
    if min(map(len, by_class)) < len(rows):
        return  # the likelihood will refuse the history that is impossible
    log_shares = [
        [each - log_sum for each in own] for own in zip(*by_class, strict=True) for log_sum in [logsumexp(own)]
    ]

    def add(chosen: np.ndarray, step: np.ndarray, latent_counts: list[Lingering]) -> None:
        if chosen.any():
            shares = [log_shares[i] for i in np.flatnonzero(chosen)]
            add_latent_count(design, MixedLingering(step[chosen], counts[chosen], shares, latent_counts))

    first, last, once = first_sightings(histories), last_sightings(histories), histories.sum(axis=1) == 1
    add(first > 0, s - 1 - first, [Lingering(keys[-2::-1], (), each.back[::-1], each.back[::-1]) for each in unmarked])
    for stage, chosen in ((stages.first(False), once), (stages.after(stages.usual, is_caught=True), ~once)):
        latent_counts = [Lingering(keys[1:], (), each[stage].lingers, each.usual.lingers) for each in probabilities]
        add(chosen & ~lost & (last < s - 1), last, latent_counts)
