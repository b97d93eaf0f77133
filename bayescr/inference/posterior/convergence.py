"""Checks on the sampler's work, made on every fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayescr.common.errors import listed
from bayescr.common.wording import option

_LARGEST_R_HAT = 1.01
_LEAST_ESS = 400


def more_careful(target_accept: float) -> float:
    """Ten times closer to 1, as far as a float can be."""
    return max(target_accept, min(round(1 - (1 - target_accept) / 10, 12), 1 - 1e-12))


@dataclass(frozen=True)
class Convergence:
    """Rank-normalised R-hat and the smaller of the bulk and tail effective sizes, one for each variable."""

    r_hat: np.ndarray
    ess: np.ndarray

    @classmethod
    def of(cls, draws: np.ndarray) -> "Convergence":
        """``draws`` is indexed by chain, draw and variable."""
        from bayescr.inference.posterior.chain_statistics import r_hat_and_ess  # imports Numba

        blocks = np.array_split(np.moveaxis(draws, 2, 0), 1 + draws.size // 200_000)
        return cls(*np.hstack([r_hat_and_ess(np.ascontiguousarray(block)) for block in blocks if len(block)]))

    def followed_by(self, other: "Convergence") -> "Convergence":
        return Convergence(np.append(self.r_hat, other.r_hat), np.append(self.ess, other.ess))

    @property
    def is_good(self) -> bool:
        return not ((self.r_hat > _LARGEST_R_HAT).any() or (self.ess < _LEAST_ESS).any())

    def warnings(self, names: Sequence[str], divergences: int, target_accept: float) -> list[str]:
        messages = []
        if divergences and np.isnan(target_accept):  # the user ran the sampler
            messages.append(
                f"The sampler had {divergences} divergent transition(s), so it may have missed part of the posterior. "
                "Sample again with a higher target_accept."
            )
        elif divergences:
            messages.append(
                f"The sampler had {divergences} divergent transition(s), even with target_accept at {target_accept}, "
                "so it may have missed part of the posterior. Use a simpler model or tighter priors, or refit with "
                f"{option('target_accept', more_careful(target_accept))}."
            )
        if unmixed := [name for name, r_hat in zip(names, self.r_hat, strict=True) if r_hat > _LARGEST_R_HAT]:
            messages.append(
                f"The chains disagree about {listed(dict.fromkeys(unmixed), 5)} (R-hat up to "
                f"{np.nanmax(self.r_hat):.3f}, and it should be at most {_LARGEST_R_HAT}). Refit with more tune and "
                "draws."
            )
        if few := [name for name, ess in zip(names, self.ess, strict=True) if ess < _LEAST_ESS]:
            messages.append(
                f"Too few effective draws of {listed(dict.fromkeys(few), 5)} (down to {np.nanmin(self.ess):.0f}, and "
                f"{_LEAST_ESS} are needed for stable intervals). Refit with more draws."
            )
        return messages
