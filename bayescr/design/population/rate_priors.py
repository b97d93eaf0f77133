"""Default priors on φ and B, in place of ones on the birth and death terms."""

from collections.abc import Sequence

from bayescr.design.core.design import Design
from bayescr.design.core.terms import PriorTransform
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, log_chances, logsumexp


def transform_turnover(design: Design, births: Sequence[Expr], deaths: Sequence[Expr], logits: Sequence[Expr]) -> None:
    """Put the priors of death terms on logit(1 − φ), and those of birth terms on log(B/N₁).

    A term that is small beside −log(1 − p) compounds over the occasions to φ = 1 or B = 0, so no prior on the
    terms themselves spreads over these. ``logits`` are those of being caught on each occasion or in each period.
    """
    log_phi = _transform_deaths(design, deaths, logits)
    prior = defaults.pooled_real("birth", defaults.WIDEST_SCATTER, defaults.level_about(-1))
    log_unmarked = ZERO  # U_i/N_1
    for i, birth in enumerate(births):
        # B_i = (exp b_i − 1)·U_i q_i φ_i
        log_stayed = logsumexp([log_unmarked + log_chances(logits[i])[1] + log_phi[i]])
        design.transform(birth, PriorTransform(log_stayed, "log(B / first N)", prior))
        log_unmarked = log_stayed + birth


def _transform_deaths(design: Design, deaths: Sequence[Expr], logits: Sequence[Expr]) -> list[Expr]:
    """Work back from the last interval, and return each log φ.

    With χ the chance of never being seen again, and a = q·χ at the end of an interval with the term d,
    (1 − φ)/φ = (exp d − 1)·a, and logit χ = logit a + d at its start.
    """
    prior = defaults.pooled_real("death", defaults.WIDEST_SCATTER, defaults.level_about(0))
    log_phi: list[Expr] = []
    log_chi, log_seen_later = ZERO, list[Expr]()
    for i, death in reversed(list(enumerate(deaths))):
        log_p, log_q = log_chances(logits[i + 1])
        log_a = log_q + log_chi
        design.transform(death, PriorTransform(log_a, "logit(1 - phi)", prior))
        log_not_a = logsumexp([log_p, *(log_q + later for later in log_seen_later)])
        log_seen, log_chi = log_chances(log_not_a - log_a - death)
        log_seen_later = [log_seen]
        log_phi.insert(0, log_chi - death - log_a if death.terms else ZERO)
    return log_phi
