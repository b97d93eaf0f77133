"""Histories that are no paths through layers, and whose weights are given one by one."""

from dataclasses import dataclass

import numpy as np

from bayescr.engine.expression import Expr
from bayescr.engine.graph import Graph


@dataclass(eq=False)
class Listed(Graph):
    """``log_weight`` has a stratum for each distinct history that was seen, and ``history`` is that of each animal."""

    log_weight: Expr
    history: np.ndarray
    width: int = 1

    def allows(self, histories: np.ndarray) -> np.ndarray:
        return np.zeros(len(histories), bool)

    def log_weights(self, histories: np.ndarray) -> list[Expr]:
        return []
