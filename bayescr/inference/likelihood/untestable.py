"""Finding the estimates that depend on an assumption which the data cannot test."""

import numpy as np

from bayescr.common.keys import Key
from bayescr.design.core.design import Design
from bayescr.inference.likelihood.derived import Derived
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.search import guided

_LARGEST_CHANGE = 0.05


def moved_by_assumption(assumed: Design, opposite: Design) -> set[Key]:
    """The estimates that differ by over 5% between two designs that fit equally well."""
    first, second = _estimates(assumed), _estimates(opposite)
    tested = [key for key in first if key.quantity in ("N", "phi", "p")]
    moved = {key for key in tested if not abs(second[key] - first[key]) <= _LARGEST_CHANGE * first[key]}
    # B can be near zero, so it is judged by the N at each end of its interval.
    following = dict(zip(assumed.study.occasions, assumed.study.occasions[1:], strict=False))
    for key in first:
        if key.quantity == "phi_per_time" and key._replace(quantity="phi") in moved:
            moved.add(key)
        if key.quantity == "B" and any(Key("N", i, key.group) in moved for i in (key.index, following[key.index])):  # type: ignore[index]
            moved.add(key)
    return moved


def _estimates(design: Design) -> dict[Key, np.float64]:
    likelihood, derived = Likelihood(design), Derived(design)
    return dict(
        zip(derived.keys, derived.values(guided(likelihood.objective, True).theta, likelihood.seen), strict=True)
    )
