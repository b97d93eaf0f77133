"""Which priors a model has been given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayescr.common.errors import InputError, quoted, unknown
from bayescr.design.priors.from_pymc import as_prior
from bayescr.design.priors.prior import AnyPrior, Prior

PRESETS = ("pooled", "independent")


@dataclass(frozen=True)
class PriorChoice:
    """
    Attributes
    ----------
    preset
        The set of defaults.
    given
        The user's priors, by the name of a term or of a class of terms.
    widening
        The factor on the width of every top-level prior.
    earlier_defaults
        Those of a saved fit that today's defaults would not reproduce, by the name of the variable.
    edition
        In a sweep of a saved fit, the edition whose terms these priors are for.
    """

    preset: str = PRESETS[0]
    given: Mapping[str, AnyPrior] = field(default_factory=dict)
    widening: float = 1.0
    earlier_defaults: Mapping[str, Prior] | None = field(default=None, compare=False)
    edition: int | None = field(default=None, compare=False)

    def updated(self, priors: "Priors") -> "PriorChoice":
        if priors is None:
            return self
        if isinstance(priors, PriorChoice):
            return priors
        if isinstance(priors, str):
            if priors not in PRESETS:
                raise unknown("set of priors", priors, PRESETS)
            return replace(self, preset=priors, earlier_defaults=None)
        if not isinstance(priors, Mapping):
            raise InputError(f"priors must map names to distributions, as in {{'birth': ...}}, not {quoted(priors)}.")
        new = {str(name): as_prior(str(name), value) for name, value in priors.items()}
        return replace(self, given={**self.given, **new})


type Priors = str | Mapping[str, Any] | PriorChoice | None
"""The name of a set of defaults, or priors by the name of a term or of a class of terms."""
