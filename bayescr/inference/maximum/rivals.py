"""A warning for other maxima that fit about as well as the highest, and tell another story."""

import numpy as np

from bayescr.common.tables import number
from bayescr.inference.maximum.maximum import Maximum

_LIKE_HEIGHT = 3.0  # in log likelihood
_LEAST_GAP = 0.1  # between two probabilities, or as a share of any other estimate
_MOST_NAMED = 3


def rival_maxima(maximum: Maximum, is_posterior: bool) -> list[str]:
    problem = maximum.problem
    is_judged = np.array([key.quantity != "coefficient" for key in problem.keys]) & np.isfinite(maximum.estimate)
    least = _LEAST_GAP * np.where(maximum.is_probability, 1, np.maximum(np.abs(maximum.estimate), 1))
    for rival in sorted(maximum.optimum.rivals, key=lambda each: -each.value):
        fall = maximum.optimum.value - rival.value
        values = problem.derived.values(rival.theta, maximum.totals)[problem.reported]
        # What lies within a standard error of the estimate is no other story.
        gaps = np.where(is_judged, np.abs(values - maximum.estimate) / np.fmax(least, maximum.sd), 0)
        if fall > _LIKE_HEIGHT * maximum.c_hat or not (gaps > 1).any():
            continue
        # A constant rate is named once.
        widest = {
            round(float(values[i]), 6): i for i in np.argsort(np.nan_to_num(gaps), kind="stable")[::-1] if gaps[i] > 1
        }
        examples = "; ".join(
            f"{problem.keys[i]} is {number(values[i], 2)}, against {number(maximum.estimate[i], 2)}"
            for i in list(widest.values())[:_MOST_NAMED]
        )
        caution = (
            "The chains began at one of the two, and may have missed the other"
            if is_posterior
            else "The intervals allow only for the highest"
        )
        return [
            f"The likelihood has another maximum, only {max(fall, 0):.2f} lower in log likelihood, at which "
            f"{examples}. {caution}. Report both, or settle it with what you know: a simpler model, or a prior."
        ]
    return []
