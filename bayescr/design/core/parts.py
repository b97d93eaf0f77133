"""The pieces of a design's likelihood and of its estimates."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bayescr.common.keys import Key
from bayescr.common.matrices import entries
from bayescr.engine.expression import Expr
from bayescr.engine.graph import ANY, Graph
from bayescr.engine.hidden import HiddenChain


@dataclass(frozen=True, eq=False)
class Part:
    """Animals that share a graph. Each of its strata has its own expected number seen, Λ.

    Attributes
    ----------
    rows, stratum
        (rows,): the animals' rows of the study, in order, and the stratum of each.
    log_total
        The log of the summed weights of the histories that are in the likelihood.
    given
        What the likelihood takes as given of each animal's first sighting: nothing, its time, or that and its code.
        The weights of the histories that share this then add up to 1.
    """

    graph: Graph
    rows: np.ndarray
    stratum: np.ndarray
    group: str | None
    log_total: Expr
    given: Literal["time", "code"] | None = None

    def releases(self, histories: np.ndarray) -> np.ndarray:
        """(histories, 2): the occasion and the outcome of each one's first sighting, as far as they are given."""
        is_given = [self.given is not None, self.given == "code"]
        return np.where(is_given, np.column_stack(entries(histories)), ANY)


class Contribution(NamedTuple):
    """One summand of an estimate. With a part, it is multiplied by Λ, stratum by stratum."""

    key: Key
    value: Expr
    times_total_of: Part | None = None
    width: int = 1  # the strata over which it is summed, where there is no part


@dataclass(frozen=True)
class Link:
    """The scale on which an MLE's interval is symmetric: that of ``kind``, for the estimate to the power 1/power.

    ``survival`` is for a loglinear φ, which is free to pass 1.
    """

    kind: Literal["logit", "cloglog", "survival", "identity"]
    power: float = 1.0


class Followed(NamedTuple):
    """Animals in a chain whose states have a ``name``. ``layers`` has the layer that ends each index of time."""

    chain: HiddenChain
    rows: np.ndarray
    stratum: np.ndarray
    layers: dict[int, int]


class RandomEffect(NamedTuple):
    """One level's effect on a rate's logit: of the level itself, ``Intercept``, or of a covariate there."""

    rate: str
    factor: str
    level: str
    term: str
    group: str | None
    value: Expr
