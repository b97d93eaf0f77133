"""Whether the likelihoods of two designs can be compared at all."""

import numpy as np

from bayescr.common.errors import InputError
from bayescr.design.core.design import WHOLE_HISTORIES, Design


def same_table(first: Design, second: Design) -> bool:
    """Whether two fits to the same animals divide them into the same strata, as comparable deviances must."""
    strata = np.full((2, len(first.study.matrix)), -1)
    for stratum, design in zip(strata, (first, second), strict=True):
        start = 0
        for part in design.parts:
            stratum[part.rows] = start + part.stratum
            start += part.graph.width
    ours, theirs = strata[:, (strata >= 0).all(axis=0)]
    return len(set(ours)) == len(set(theirs)) == len(set(zip(ours, theirs, strict=True)))


def require_comparable(first: Design, second: Design, allow_saturated: bool = False) -> None:
    """The likelihoods must be of the same observations. AIC counts saturated cells, so it can allow them."""
    observed = [
        WHOLE_HISTORIES if allow_saturated and each.saturated_cells else each.observes for each in (first, second)
    ]
    if observed[0] != observed[1]:
        raise InputError(
            f"The likelihoods cannot be compared: {first.name} is fitted to {observed[0]}, and {second.name} to "
            f"{observed[1]}. {_remedy(first, second)}"
        )
    if not first.study.has_same_animals(second.study) or not np.array_equal(first.excluded, second.excluded):
        raise InputError(
            f"{first.name} and {second.name} were fitted to different data. Fit both to the same rows, in the same "
            "order, with the same histories excluded."
        )


def _remedy(first: Design, second: Design) -> str:
    if first.space and second.space:
        return "Give compare the data and the models, or give both models the same classes, as with by=sex."
    return "Compare each with models of its own kind."
