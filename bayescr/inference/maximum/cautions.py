"""What calls for care in a maximum-likelihood fit."""

from collections import Counter

import numpy as np

from bayescr.common.errors import listed
from bayescr.common.keys import Key
from bayescr.common.wording import option
from bayescr.inference.maximum.leverage import few_carry_the_total
from bayescr.inference.maximum.maximum import BOUNDARY, INFINITE, UNDETERMINED, Maximum
from bayescr.inference.maximum.rivals import rival_maxima


def cautions(maximum: Maximum) -> list[str]:
    likelihood, optimum = maximum.problem.likelihood, maximum.estimated
    messages = [each.warning for each in maximum.problem.design.symmetries[:1]]
    if not optimum.converged:
        messages.append("The search for the maximum did not converge. Use the posterior, or a simpler model.")
    terms = list(zip(likelihood.terms, optimum.theta, np.linalg.norm(maximum.valleys, axis=1), strict=True))
    # A term that slides along a valley is only known to be negative if it has run far.
    negative = [t for t, value, slides in terms if t.positive and value < (-5 if slides > 1e-3 else -1e-6)]
    if negative:
        names = listed(term.name + (f" ({term.alias})" if term.alias else "") for term in negative)
        meanings = dict.fromkeys(term.if_negative for term in negative)
        messages.append(
            f"Terms that cannot be negative are estimated below zero: {names}. That means {listed(meanings)}. "
            f"Use {option('nonnegative', True)} for the constrained maximum, or use the posterior."
        )
    if infinite := maximum.having(INFINITE):
        messages.append(
            f"The estimate of {listed(infinite)} is at infinity and is withheld: the data set no upper limit. "
            "Use a simpler model, or the posterior with a prior that you can defend."
        )
    if undetermined := maximum.having(UNDETERMINED):
        messages.append(
            f"These data do not determine {listed(undetermined)}, which are withheld. Use a simpler model or "
            "pool occasions."
        )
    estimates = zip(maximum.problem.keys, maximum.estimate, maximum.sd, strict=True)
    if vague := [key for key, estimate, sd in estimates if key.quantity == "N" and sd > estimate]:
        messages.append(
            f"The data hardly determine {listed(vague)}: the standard error exceeds the estimate, and the interval is "
            "unreliable. Use a simpler model or the posterior."
        )
    held = [term.name for term, zero in zip(likelihood.terms, optimum.at_zero, strict=True) if zero]
    if edges := [*held, *_without_repeats(maximum.having(BOUNDARY), maximum.problem.keys)]:
        messages.append(
            f"On a boundary: {listed(edges)}. No standard error applies there, and the others treat the boundary "
            "as known. The posterior gives intervals that allow for it."
        )
    elif not (infinite or undetermined) and INFINITE in maximum.status:
        messages.append("Some coefficients are at infinity; see the coefficients. Use the posterior for intervals.")
    return messages + rival_maxima(maximum, is_posterior=False) + few_carry_the_total(maximum) + maximum.lack_of_fit()


def _without_repeats(chosen: list[Key], keys: list[Key]) -> list[Key]:
    """A rate that is chosen at each of several times is named once."""
    ours, every = (Counter(key._replace(index=None) for key in each) for each in (chosen, keys))
    whole = {series for series, count in ours.items() if 2 < count == every[series]}
    return list(dict.fromkeys(series if (series := key._replace(index=None)) in whole else key for key in chosen))
