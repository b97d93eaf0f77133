"""Temporary emigration in the robust design (Rivest and Daigle 2004, section 4.2).

With availability τ, a middle period's odds of capture between periods are those within it times exp(e),
where e = log[τ(1 − p*)/(1 − τp*)] ≤ 0. The term that is sampled is −e, so that it is positive like the rest.
"""

from collections.abc import Hashable, Sequence

from bayescr.common.keys import Key
from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import Unseen
from bayescr.design.core.parts import Part
from bayescr.design.core.terms import PriorTransform
from bayescr.design.population.abundance import add_known, add_latent_count
from bayescr.design.population.timeline import Timeline
from bayescr.design.population.turnover import Turnover, positive_term
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, log_chances
from bayescr.engine.trellis import Event, Trellis

ENDS_NOTE = (
    "N includes the animals that are away. Availability cannot be estimated in the first and last periods and is "
    "taken as 1 there; if animals were away then, the first and last N and the last phi are too small, and the first "
    "and last B are biased."
)
declare(Quantity("tau", Scale.PROBABILITY, "Availability, τ", is_plotted=True))
_NO_TEST = "With three periods, births and deaths, the Markov terms add nothing to emigration=random. Use that."


def terms(
    design: Design, kind: str, numbers: Sequence[int], blind: Sequence[bool], log_odds: Sequence[Expr], own: str | None
) -> list[Expr]:
    """e for each period. A period is blind if it has one occasion, with a capture probability of its own."""
    shifts = [ZERO] * len(numbers)
    for i in range(1, len(numbers) - 1) if kind != "none" else ():
        if blind[i]:
            reason = "With one occasion, being away cannot be told from being missed."
            design.withhold((Key(quantity, numbers[i], own) for quantity in ("tau", "p")), reason)
        elif kind == "random":
            term = positive_term(design, "emigration", numbers[i], own, "tau > 1")
            # (1 − τ)/τ = (exp(−e) − 1)(1 − p*)
            prior = defaults.pooled_real("emigration", defaults.WIDEST_SCATTER, defaults.level_about(-1))
            design.transform(term, PriorTransform(log_chances(log_odds[i])[1], "logit(1 - tau)", prior))
            shifts[i] = -term
        else:
            shifts[i] = -design.term("emigration", numbers[i], prior=defaults.LEVEL, group=own)
    return shifts


def links(design: Design, timeline: Timeline, own: str | None) -> list[Expr]:
    """The interaction of being caught in each period and in the one before.

    The first shares its column with a birth term and the last with a death term, and their names say so.
    """
    kinds = ["markov"] * len(timeline.numbers)
    if timeline.birth:
        kinds[1] += "_and_birth"
    if timeline.death:
        kinds[-1] += "_and_death"
    if "markov" not in kinds[1:] and _NO_TEST not in design.warnings:
        design.warnings.append(_NO_TEST)
    pairs = zip(kinds[1:], timeline.numbers[1:], strict=True)
    return [ZERO, *(design.term(kind, number, prior=defaults.LEVEL, group=own) for kind, number in pairs)]


def add_availability(
    design: Design, numbers: Sequence[int], log_odds: Sequence[Expr], shifts: Sequence[Expr], own: str | None
) -> None:
    for number, odds, shift in zip(numbers, log_odds, shifts, strict=True):
        if shift.terms:
            design.add_probability(Key("tau", number, own), log_chances(odds + shift)[0] - log_chances(odds)[0])


def withhold_all(design: Design, timeline: Timeline) -> None:
    reason = (
        "The Markov terms test whether being away persists, but they cannot separate the animals that are away from "
        "those that are dead or unborn. N_available counts those on the site. Use emigration=random for N, phi and B, "
        "or the model kendall for survival under Markov emigration."
    )
    design.withhold((Key("N", number) for number in timeline.numbers), reason)
    for quantity, is_modelled in (("phi", timeline.death), ("B", timeline.birth)):
        if is_modelled:
            design.withhold((Key(quantity, number) for number in timeline.numbers[:-1]), reason)


def add_available(
    design: Design,
    part: Part,
    key: Key,
    period: int,
    caught: int,
    log_odds: Expr,
    terms: Turnover,
    links: Sequence[Expr],
) -> None:
    """The animals on the site in a period: those caught, and one missed for every p*/(1 − p*) expected."""

    def step(i: int, past: str, event: Event) -> tuple[Hashable, Expr] | None:
        if event == Event.MISS:
            return None if i == period else ("unseen" if past == "unseen" else "seen", ZERO)
        weight = terms.logits[i] + {"unseen": terms.log_G[i], "just caught": links[i], "seen": ZERO}[past]
        return ("seen", weight + terms.log_D[i]) if event == Event.LAST else ("just caught", weight)

    log_caught = Trellis(len(links), "unseen", step).log_total - part.log_total
    add_known(design, key, caught)
    add_latent_count(design, Unseen(part, [key], [log_caught - log_odds]))
