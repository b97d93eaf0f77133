"""What predictive checks compare between a spatial study and its replicates."""

from collections.abc import Iterator

import numpy as np

from bayescr.common.survey import Survey, moves, pooled_spread
from bayescr.design.core.advice import Fault
from bayescr.design.core.summaries import Reading

_FULL = "Single-catch traps that fill do this, and bias g0 but hardly D."
READINGS = {
    "share detected once": (
        Reading("Too few animals are detected only once.", (Fault.RESPONSE,)),
        Reading(
            "Some animals are detected much more often than others.", (Fault.HETEROGENEITY, Fault.TRAP, Fault.RESPONSE)
        ),
    ),
    "returns to a detector": (
        Reading("Animals avoid the detectors that they have visited.", (Fault.TRAP,)),
        Reading("Animals return to the detectors that they have visited.", (Fault.TRAP, Fault.LONG_MOVES)),
    ),
    "longest move": (
        Reading("The longest move is too short for this shape.", (Fault.LONG_MOVES,)),
        Reading("One move is far longer than the others: check its records.", (Fault.LONG_MOVES, Fault.HETEROGENEITY)),
    ),
    "animals at each detector": (
        Reading("The detectors' catches are too even.", (), _FULL),
        Reading(
            "Some detectors have far more animals than others.",
            (Fault.UNEVEN,),
            "Give covariates of the habitat or the detectors.",
        ),
    ),
    "trend in detections": (
        Reading("Detections fall over the occasions.", (Fault.RESPONSE, Fault.TIME)),
        Reading("Detections rise over the occasions.", (Fault.RESPONSE, Fault.TRAP, Fault.TIME)),
    ),
}
"""For each statistic, what it means when it is too low, and when it is too high."""


def statistics(survey: Survey) -> Iterator[float]:
    """In the order of `READINGS`."""
    events, places = survey.events, survey.places()
    counts, sizes = np.bincount(events.animal), [len(array.xy) for array in survey.arrays]
    detector = np.cumsum([0, *sizes])[survey.session[events.animal]] + events.detector
    visits = np.unique(events.animal * sum(sizes) + detector)
    animals = np.bincount(visits % sum(sizes), minlength=sum(sizes))
    yield float((counts == 1).mean())
    yield (len(detector) - len(visits)) / max(len(detector) - len(counts), 1)
    yield moves(events.animal, places).max() / max(pooled_spread(events.animal, places), 1e-9)
    yield animals.var() / animals.mean()
    yield float(events.occasion.mean())
