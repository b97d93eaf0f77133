"""The number of animals really there: those known to be alive, plus those present but unseen."""

from collections.abc import Sequence

from bayescr.common.keys import Key, with_total
from bayescr.data.statistics import Tallies
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import LatentCount, Lingering, Unseen
from bayescr.design.core.parts import Part
from bayescr.design.population.timeline import Timeline, count_keys
from bayescr.engine.expression import Expr, constant


def add_known(design: Design, key: Key | None, animals: int) -> None:
    """Count animals that were certainly there."""
    if key:
        design.add_count(key, constant(float(animals)))
        for each in with_total(key):
            design.known[each] = design.known.get(each, 0) + int(animals)


def add_latent_count(design: Design, latent: LatentCount) -> None:
    if any(latent.keys):
        design.latent_counts.append(latent)
        for each in latent.expectation():
            design.add_count(*each)


def add_closed_population(design: Design, part: Part, log_unseen: Expr, seen: int | None = None) -> None:
    """N = seen + Poisson(μ(0)), given the log weight of the history without a capture."""
    key = Key("N", None, part.group)
    add_known(design, key, int(design.study.frequency[part.rows].sum()) if seen is None else seen)
    add_latent_count(design, Unseen(part, [key], [log_unseen - part.log_total]))


def add_unmarked(
    design: Design,
    part: Part,
    timeline: Timeline,
    tallies: Tallies,
    *,
    log_unseen: Sequence[Expr],
    log_back: Sequence[Expr],
    log_stay: Sequence[Expr],
) -> None:
    """Count the animals known to be alive, those not yet seen, and those never seen.

    ``log_back[i]`` is the chance that an unmarked animal present at i + 1 was already there at i.
    """
    keys, span = count_keys(timeline, part.group), timeline.estimable
    if not span:
        return
    for key, known in zip(keys, tallies.n + tallies.z, strict=True):
        add_known(design, key, known)
    back = slice(span.start, len(keys) - 1)
    backwards = log_back[back][::-1]
    add_latent_count(design, Lingering(keys[back][::-1], tallies.u[1:][back][::-1], backwards, backwards))
    ever = Key("N_total", None, part.group) if timeline.birth and len(span) == len(keys) else None
    add_known(design, ever, tallies.u.sum())
    within = slice(span.start, span.stop)
    add_latent_count(design, Unseen(part, keys[within], log_unseen[within], log_stay[span.start : span.stop - 1], ever))
