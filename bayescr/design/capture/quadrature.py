"""Nodes that integrate over each animal's own normal effect, ``(1|animal)``, as if over many hidden classes.

They are those of the trapezoid rule, which for smooth integrands beats Gauss-Hermite's.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from bayescr.design.core.design import Design
from bayescr.design.formulas.predictor import Predictor
from bayescr.engine.expression import ZERO, Expr, constant

STEPS = (0.75, 0.5, 0.33, 0.2, 0.125)
_REACH, _MOST_RATES = 5.4, 2


class HiddenClass(NamedTuple):
    """A share of the animals, for whom something is added to the logits of some rates for life."""

    log_share: Expr = ZERO
    shifts: Mapping[str, Expr] = {}
    name: str | None = None

    @property
    def shift(self) -> Expr:
        """That of capture."""
        return self.shifts.get("p", ZERO)


ONE_CLASS = (HiddenClass(),)


def with_nodes(
    design: Design, classes: Sequence[HiddenClass], predictors: Mapping[str, Predictor]
) -> list[HiddenClass]:
    """Each class divided among the nodes, if any of these rates has the effect. Those of two rates are independent."""
    sds = {rate: predictor.animal_sd for rate, predictor in predictors.items() if predictor.animal_sd}
    if not sds:
        return list(classes)
    if len(sds) > _MOST_RATES or len(classes) > 1:
        raise predictors[list(sds)[-1]].formula.error(
            f"(1|animal) can be in at most {_MOST_RATES} formulas, and cannot go with a mixture. Drop one."
        )
    design.is_integrated = True
    for sd in sds.values():
        design.unintegrated.pop(sd, None)
    step = STEPS[min(design.fineness, len(STEPS) - 1 - 2 * (len(sds) - 1))]
    line = step * np.arange(-int(_REACH / step), int(_REACH / step) + 1)
    nodes = np.array([node for node in product(line, repeat=len(sds)) if np.linalg.norm(node) <= _REACH])
    log_shares = log_softmax(-(nodes**2).sum(axis=1) / 2)
    return [
        HiddenClass(constant(share), {rate: sds[rate] * z for rate, z in zip(sds, node.tolist(), strict=True) if z})
        for node, share in zip(nodes, log_shares.tolist(), strict=True)
    ]
