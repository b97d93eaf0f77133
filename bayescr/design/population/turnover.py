"""Births and deaths in loglinear form, shared by the open and the robust design.

With first capture in period f and last in period l,

    μ(ω) = c · G_f · D_l · exp(Σ_i x_i(ω)·β_i),   G_i = exp(b_1 + … + b_(i−1)),   D_i = exp(d_i + … + d_(s−1)).

docs/method.md derives N, φ and B from these (Cormack 1981; Rivest and Daigle 2004, section 3).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from bayescr.common.keys import Key, with_total
from bayescr.data.statistics import Tallies
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import Lingering
from bayescr.design.core.parts import Link, Part
from bayescr.design.population.abundance import add_latent_count, add_unmarked
from bayescr.design.population.timeline import Timeline, add_survival, count_keys
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, exp, log_chances, logsumexp, running_sums


def positive_term(
    design: Design, kind: str, label: int, group: str | None, if_negative: str, alias: str | None = None
) -> Expr:
    prior = defaults.pooled_positive(kind)
    return design.term(kind, label, prior=prior, group=group, if_negative=if_negative, start=0.3, alias=alias)


def birth_term(design: Design, label: int, group: str | None, alias: str | None = None) -> Expr:
    return positive_term(design, "birth", label, group, "B < 0", alias)


def death_term(design: Design, label: int, group: str | None, alias: str | None = None) -> Expr:
    return positive_term(design, "death", label, group, "phi > 1", alias)


@dataclass(frozen=True)
class Turnover:
    """One group's loglinear terms, by occasion or period.

    Attributes
    ----------
    logits
        Of being caught then.
    log_D_after_capture
        It differs from ``log_D`` only under trap dependence.
    """

    logits: Sequence[Expr]
    log_G: Sequence[Expr]
    log_D: Sequence[Expr]
    log_D_after_capture: Sequence[Expr]


def log_remaining(deaths: Sequence[Expr]) -> list[Expr]:
    """log D_i."""
    return running_sums(reversed(deaths))[::-1]


def add_demography(
    design: Design, part: Part, timeline: Timeline, tallies: Tallies, terms: Turnover, rates_group: str | None
) -> None:
    """Report N, φ and B, where F_i = F_(i+1)/q_(i+1) + D_i − D_(i+1) and φ_i = F_(i+1)/(q_(i+1) F_i)."""
    log_p, log_q = zip(*map(log_chances, terms.logits), strict=True)
    log_G, log_D = terms.log_G, terms.log_D
    log_F = [ZERO]
    seen_later: list[Expr] = []
    for i in reversed(range(len(log_D) - 1)):
        seen_later = [logsumexp([*seen_later, log_p[i + 1] + log_D[i + 1]]) - log_q[i + 1]]
        log_F.insert(0, logsumexp([log_D[i], *seen_later]))
    for i, number in enumerate(timeline.numbers[:-1]):
        if timeline.death and timeline.gives("phi", i):
            add_survival(design, timeline, i, log_F[i + 1] - log_q[i + 1] - log_F[i], rates_group, Link("survival"))
        if timeline.birth and timeline.gives("B", i):
            log_unmarked = log_F[i + 1] - log_q[i + 1] - part.log_total
            recruits = exp(log_unmarked + log_G[i + 1]) - exp(log_unmarked + log_G[i])
            design.add_count(Key("B", number, part.group), recruits, part)
            if not design.constrained:
                design.links |= dict.fromkeys(with_total(Key("B", number, part.group)), Link("identity"))
    keys = count_keys(timeline, part.group)
    log_stay = [later - earlier for earlier, later in pairwise(log_D)]
    log_join = [later - earlier for earlier, later in zip(terms.log_D_after_capture, log_D[1:], strict=False)]
    add_latent_count(design, Lingering(keys[1:], tallies.last[:-1], log_join, log_stay))
    add_unmarked(
        design,
        part,
        timeline,
        tallies,
        log_unseen=[G + D - part.log_total for G, D in zip(log_G, log_D, strict=True)],
        log_back=[earlier - later for earlier, later in pairwise(log_G)],
        log_stay=log_stay,
    )
