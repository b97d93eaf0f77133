"""One random term laid over a table: the level of each row, and the values that its effects multiply."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.summands import RandomTerm
from bayescr.design.formulas.weighting import Weighting
from bayescr.engine.expression import ZERO, Expr, picked, total


class RandomLevels:
    """A measurement beside a level is taken about its mean, so that the level is that of an average animal.

    Attributes
    ----------
    levels
        The combinations of the factors that occur, in order.
    names, scales
        For each effect: its name, and the spread of what it multiplies, which is its unit inside.
    effects
        For each effect, its value at each level. The caller fills these in.
    """

    def __init__(self, term: RandomTerm, formula: Formula, table: Weighting) -> None:
        self.term, self._formula, frame = term, formula, table.frame
        self.levels = pd.MultiIndex.from_frame(frame[list(term.factors)].drop_duplicates()).sort_values()
        columns = formula.columns(frame, sample=table.sample)
        self.names, self._recipe, self._dtypes = columns.names, columns.recipe, frame[formula.ordinary].dtypes
        weights = np.column_stack([table.weights(variables) for variables in columns.variables])
        is_measured = np.array([len(np.unique(column)) > 2 for column in columns.values.T])
        self._means = (columns.values * weights).mean(axis=0) * (is_measured & ("Intercept" in self.names))
        self.scales = np.where(is_measured, np.sqrt(((columns.values - self._means) ** 2 * weights).mean(axis=0)), 1)
        self.effects: list[Sequence[Expr]] = []
        self._picked: dict[tuple[int, bytes], Expr] = {}

    @property
    def labels(self) -> list[str]:
        return [":".join(map(str, level)) for level in self.levels]

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        """(rows, 1 + effects): the level's position, and then the values. A row without a known level has −1."""
        factors = frame.reindex(columns=list(self.term.factors)).astype(object)
        position = self.levels.get_indexer(pd.MultiIndex.from_frame(factors))
        categories = {name: kind for name, kind in self._dtypes.items() if isinstance(kind, pd.CategoricalDtype)}
        values = self._formula.columns(
            frame.astype(dict.fromkeys(categories, object)).astype(categories), self._recipe
        ).values
        return np.column_stack([position, (values - self._means) / self.scales * (position >= 0)[:, None]])

    def at(self, columns: np.ndarray) -> Expr:
        """From what `columns` gave, with one stratum for each row."""
        position = np.maximum(columns[:, 0], 0).astype(int)
        return total(
            self._of_levels(j, position) * (values if np.ptp(values) else float(values[0])) if values.any() else ZERO
            for j, values in enumerate(columns[:, 1:].T)
        )

    def _of_levels(self, effect: int, position: np.ndarray) -> Expr:
        if not np.ptp(position):
            return self.effects[effect][position[0]]
        if (key := (effect, position.tobytes())) not in self._picked:
            self._picked[key] = picked(self.effects[effect], position)
        return self._picked[key]
