"""What a formula is for."""

from dataclasses import dataclass

from bayescr.design.priors import defaults
from bayescr.design.priors.prior import Prior


@dataclass(frozen=True)
class RateSpec:
    """What a formula is for.

    Attributes
    ----------
    kind
        The class of the level's terms. That of the effects is ``kind_effect``.
    probability
        The name of the probability whose logit this is, or None for another link.
    prefix
        Goes before the coefficients' names, where a model has other coefficients too. None reports none.
    by
        The factor that gives the level one pooled term for each of its values.
    level, scatter, contrast, start
        The priors of the level, of its scatter and of a factor's contrasts, and where searches begin.
    per_time
        Whether it is a chance that is raised to the power of an interval's length.
    name
        What follows ``sd_`` in the quantities of its random effects, if that is not the kind.
    is_logarithm
        Whether the link is the logarithm, and not the logit.
    has_level
        False if the level is no parameter, and is held at 0.
    exponential
        The name of the quantity whose logarithm this is, if a prior can sit on that.
    """

    kind: str
    probability: str | None
    prefix: str | None = ""
    by: str = "time"
    level: Prior = defaults.LEVEL
    scatter: Prior = defaults.SCATTER
    contrast: Prior = defaults.CONTRAST
    start: float = 0.0
    has_gaps: bool = False  # whether some combinations of the factors do not exist
    per_time: bool = False
    name: str | None = None
    is_logarithm: bool = False
    has_level: bool = True
    exponential: str | None = None
