"""The pieces of a design's likelihood and of its estimates."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from bayescr.common.keys import Key
from bayescr.engine.expression import Expr
from bayescr.engine.graph import Graph


@dataclass(frozen=True, eq=False)
class Part:
    """Animals that share a graph. Each of its strata has its own expected number seen, Λ.

    Attributes
    ----------
    rows, stratum
        (rows,): the animals' rows of the study, in order, and the stratum of each.
    log_total
        The log of the summed weights of the histories that are in the likelihood.
    given_first
        Whether the likelihood is conditional on each animal's first sighting. The weights of the ways to go on
        from any first sighting then add up to 1.
    """

    graph: Graph
    rows: np.ndarray
    stratum: np.ndarray
    group: str | None
    log_total: Expr
    given_first: bool = False


class Contribution(NamedTuple):
    """One summand of an estimate. With a part, it is multiplied by Λ, stratum by stratum."""

    key: Key
    value: Expr
    times_total_of: Part | None = None


@dataclass(frozen=True)
class Link:
    """The scale on which an MLE's interval is symmetric: that of ``kind``, for the estimate to the power 1/power.

    ``survival`` is for a loglinear φ, which is free to pass 1.
    """

    kind: Literal["logit", "cloglog", "survival", "identity"]
    power: float = 1.0
