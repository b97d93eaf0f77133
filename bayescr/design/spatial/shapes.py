"""How detection falls with distance."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Shape:
    """f(d) = exp(−(d/σ)^power / power). It scales a chance g0, or with ``is_hazard`` a rate λ0.

    Attributes
    ----------
    width
        The half-normal σ that needs as wide a buffer as this one does with a σ of 1.
    """

    power: int
    is_hazard: bool
    width: float

    @property
    def peak(self) -> str:
        return "lambda0" if self.is_hazard else "g0"

    def curve(self, distance: np.ndarray, peak: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return peak * np.exp(-((distance / sigma) ** self.power) / self.power)

    def hazard(self, distance: np.ndarray, peak: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        curve = self.curve(distance, peak, sigma)
        return curve if self.is_hazard else -np.log1p(-np.minimum(curve, 1 - 1e-12))


SHAPES = {
    "half-normal": Shape(2, False, 1.0),
    "exponential": Shape(1, False, 2.0),
    "hazard-half-normal": Shape(2, True, 1.0),
    "hazard-exponential": Shape(1, True, 2.0),
}
