"""The log posterior at many points at once, for the samplers that need no gradient."""

import numpy as np

from bayescr.engine.circuit import Circuit
from bayescr.inference.priors.joint import Joint
from bayescr.inference.sampler import density
from bayescr.inference.sampler.coordinates import Coordinates
from bayescr.inference.sampler.packing import pack

_MANY_POINTS, _CHEAP = 200, 1000  # the latter in nodes of the circuit


class BatchDensity:
    """Points are (points, variables), in the sampler's coordinates. ``likelihood`` is a function of θ."""

    def __init__(self, joint: Joint, likelihood: Circuit, coordinates: Coordinates) -> None:
        self._joint, self._likelihood = joint, likelihood
        self.packed, self.is_cheap = pack(joint, likelihood.tape(), coordinates), likelihood.cost < _CHEAP

    def placed(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variables, and the log Jacobian less a constant."""
        return density.placed(points, self.packed)[:2]

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """Less a constant."""
        if len(points) < _MANY_POINTS or not self.is_cheap:
            return density.log_densities(points, self.packed)
        # NumPy takes many exponentials at a time, which makes a small circuit two or three times faster.
        variables, log_jacobian, log_prior = density.placed(points, self.packed)
        with np.errstate(all="ignore"):
            return log_jacobian + log_prior + self._likelihood.at_draws(self._joint.terms(variables))[:, 0]
