"""A design's free parameters."""

from dataclasses import dataclass, field

import numpy as np

from bayescr.common.errors import listed, quoted
from bayescr.common.keys import bracketed
from bayescr.design.priors.prior import Prior
from bayescr.engine.expression import Expr, variable


@dataclass(frozen=True, eq=False)
class Term:
    """A free parameter. Saved fits find their draws by its name, so a term must keep its name and its meaning.

    Attributes
    ----------
    kind, label, group
        The name is ``kind[label,group]``. Groups share the terms that have no group.
    prior, start
        The default prior, and where searches begin.
    other_starts
        Where the second, third, … search begins, if the likelihood can have several maxima.
    if_negative
        For a term that the posterior keeps positive, what a negative estimate would mean.
    probability
        The probability of which this is the logit, if a prior can sit on that.
    exponential
        Likewise the quantity of which it is the logarithm.
    alias
        Another name by which to give it a prior.
    is_standardised
        Whether it belongs to a scaled covariate, and so is reported in the user's units instead.
    is_random
        Whether it is a random effect or the sd of one, so that its prior is part of the model.
    """

    kind: str
    label: int | str | None
    prior: Prior
    group: str | None = None
    start: float = 0.0
    other_starts: tuple[float, ...] = ()
    if_negative: str | None = None
    probability: str | None = None
    exponential: str | None = None
    alias: str | None = None
    is_standardised: bool = False
    is_random: bool = False
    value: Expr = field(default_factory=variable)

    @property
    def name(self) -> str:
        return bracketed(self.kind, self.label, self.group)

    @property
    def positive(self) -> bool:
        return self.if_negative is not None


@dataclass(frozen=True)
class PriorTransform:
    """A default prior on a quantity that biologists know about, in place of one on the term itself.

    That quantity is ``scale·term + offset``, or for a positive term ``log(exp(term) − 1) + offset``. The offset depends
    only on terms that have no transform or got theirs earlier, so the terms and the quantities determine each other.
    """

    offset: Expr
    meaning: str
    prior: Prior | None = None  # None keeps the term's own
    scale: float = 1.0
    unit: Expr | None = None  # a positive term by which this one is divided first
    is_logarithm: bool = False  # whether the quantity is the exponential of that instead


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Ways to swap the labels of hidden states that leave the likelihood as it is.

    Attributes
    ----------
    matrices, offsets
        (ways, terms, terms) and (ways, terms): each takes θ to matrix·θ + offset. The first way changes nothing.
    order
        (cells, terms): the mean logits. The usual labelling has the highest, the first before the others.
    """

    states: tuple[str, ...]
    matrices: np.ndarray
    offsets: np.ndarray
    order: np.ndarray

    @property
    def warning(self) -> str:
        return (
            f"The states {listed(map(quoted, self.states))} can swap labels: the data cannot tell which is which. The "
            "estimates are all for one labelling, so read which is which from them. To tie the names down, give a "
            "prior or a fixed value that holds for only one."
        )

    def images(self, theta: np.ndarray) -> np.ndarray:
        """(…, terms) to (…, ways, terms)."""
        return np.tensordot(theta, self.matrices, (-1, 2)) + self.offsets

    def usual(self, theta: np.ndarray) -> np.ndarray:
        images = self.images(theta)
        return max(images, key=lambda image: tuple(np.round(self.order @ image, 4)))
