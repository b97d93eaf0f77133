"""Choosing how many nodes integrate over ``(1|animal)``: enough that more would change nothing."""

from collections.abc import Callable

import numpy as np

from bayescr.design.capture.quadrature import STEPS
from bayescr.design.core.design import Design
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.optimise import maximise

_TOLERANCE = 0.002  # in log likelihood
_LARGER = 1.2  # an sd, as a posterior must be right some way above the maximum too


def with_enough_nodes(design: Design, design_at: Callable[[int], Design]) -> Design:
    """``design`` has the fewest, and ``design_at`` makes it again with a given fineness."""
    likelihood = Likelihood(design)
    theta = np.array([term.start for term in likelihood.terms])
    larger = np.log(_LARGER) * np.array([term.kind.endswith("_log_sigma") for term in likelihood.terms])
    for fineness in range(1, len(STEPS)):
        theta = maximise(likelihood.objective, theta, nonnegative=True, pull=0.1).theta
        finer, points = Likelihood(design_at(fineness)), np.array([theta, theta + larger])
        errors = np.abs(finer.objective.circuit(points) - likelihood.objective.circuit(points))[:, 0]
        if (errors < _TOLERANCE * np.array([1, 10])).all():
            return likelihood.design
        likelihood = finer
    likelihood.design.warnings.append(
        f"The animals differ so much that the integral over (1|animal) may be off by {errors.max():.2g} in log "
        "likelihood. Use two hidden classes, or a covariate that explains some of it."
    )
    return likelihood.design
