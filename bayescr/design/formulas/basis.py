"""A formula's columns on a common scale, so that priors do not depend on the units of the covariates."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescr.common.errors import quoted
from bayescr.design.formulas.formula import Columns, Formula
from bayescr.design.formulas.weighting import Weighting


class Effect(NamedTuple):
    """One of the formula's columns, other than those of the level."""

    name: str
    variables: frozenset[str]


class Basis:
    """Columns that span the same space as a formula's own: first those of the level, then one for each effect.

    The level is the predictor at average covariates. It has one column, or one for each value of the factor
    ``by`` if that stands alone in the formula. An effect's column has unit spread.

    Attributes
    ----------
    values
        (rows, columns)
    levels
        The label of each column of the level; None for the only one.
    coefficient_names, to_coefficients
        The formula's own columns, and the (own columns, columns) matrix that gives their coefficients.
    lost
        The terms none of whose columns could be kept.
    """

    def __init__(
        self, formula: Formula, frame: pd.DataFrame, by: str, has_gaps: bool, weighting: Weighting | None
    ) -> None:
        """With ``has_gaps`` some combinations of levels do not exist, and the columns for them are dropped."""
        self._formula, self._frame, self._by = formula, frame, by
        self._weights = (weighting or Weighting(frame)).weights
        everything = formula.columns(frame, sample=weighting.sample if weighting else None)
        self._kept, self._recipe = _independent_columns(formula, everything, has_gaps), everything.recipe
        columns = everything.only(self._kept)
        self.lost = [term for term in dict.fromkeys(everything.terms) if term not in columns.terms]
        self.levels: list[int | None]
        if formula.has_term(by):
            self.levels = list(map(int, frame[by].unique()))
            of_level = [np.asarray(frame[by] == label, float) for label in self.levels]
            absorbed = [n == "Intercept" or (n.startswith(f"{by}[") and ":" not in n) for n in columns.names]
        else:
            absorbed = [not variables for variables in columns.variables]
            self.levels = [None] if any(absorbed) else []
            of_level = [np.ones(len(frame)) for _ in self.levels]
        others = [j for j, is_absorbed in enumerate(absorbed) if not is_absorbed]
        self.effects = [Effect(columns.names[j], columns.variables[j]) for j in others]
        effects = [_standardised(columns, j, bool(self.levels), self._weights(columns.variables[j])) for j in others]
        self.values = np.column_stack([*of_level, *effects])
        self.coefficient_names, self.to_coefficients = columns.names, _solved(columns.values, self.values)

    def at(self, frame: pd.DataFrame) -> np.ndarray:
        """(rows, columns) for new covariate values."""
        # Numbers that were a factor's levels in the fit, as those of time are, must not be read as numbers here.
        factors = {name: self._frame[name].dtype for name in self._factors()}
        own = self._formula.columns(frame.astype(dict.fromkeys(factors, object)).astype(factors), self._recipe)
        return own.values[:, self._kept] @ self.to_coefficients

    def has_levels_of(self, frame: pd.DataFrame) -> np.ndarray:
        """For each row. A level that no animal informs, such as the last cohort, has no column."""
        known = [frame[name].isin(self._frame[name].cat.categories) for name in self._factors()]
        return np.all([np.ones(len(frame), bool), *known], axis=0)

    def contrasts(self) -> Iterator[tuple[list[int], np.ndarray]]:
        """For each term with a factor of three or more levels, its columns, and orthonormal contrasts of them.

        The contrasts are the rows of an upper triangular matrix, scaled to the scatter between the levels.
        """
        many = {name for name in self._factors() if name != self._by and self._frame[name].nunique() > 2}
        for variables in dict.fromkeys(effect.variables for effect in self.effects):
            if self.levels and variables & many:
                places = [j for j, effect in enumerate(self.effects, len(self.levels)) if effect.variables == variables]
                weighted = self.values[:, places] * np.sqrt(self._weights(variables))[:, None]
                yield places, np.linalg.qr(weighted, mode="r") * np.sqrt(len(places) / len(self.values))

    def _factors(self) -> list[str]:
        return [name for name in self._formula.ordinary if isinstance(self._frame[name].dtype, pd.CategoricalDtype)]


def _solved(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Least squares with the columns brought to one size first, so that their units cost no digits."""
    sizes = np.linalg.norm(matrix, axis=0)
    solution = np.linalg.lstsq(matrix / sizes, targets, rcond=1e-14)[0]
    return np.where(np.abs(solution) < 1e-11 * np.linalg.norm(targets, axis=0), 0, solution) / sizes[:, None]


def _standardised(columns: Columns, j: int, has_level: bool, weights: np.ndarray) -> np.ndarray:
    """A column less what its own lower-order terms explain, with unit spread.

    Squares and interactions then stay the same when a covariate is shifted, as from °C to °F.
    """
    lower = [i for i in range(j) if columns.variables[i] <= columns.variables[j] and has_level]
    # The levels of one factor are not of lower order than each other.
    lower = [i for i in lower if columns.variables[i] != columns.variables[j] or "[" not in columns.names[j]]
    column, root = columns.values[:, [j]], np.sqrt(weights)[:, None]
    if lower:
        column = column - columns.values[:, lower] @ _solved(columns.values[:, lower] * root, column * root)
    return column[:, 0] / np.sqrt(((column * root) ** 2).mean())


def _independent_columns(formula: Formula, columns: Columns, has_gaps: bool) -> list[int]:
    """All of them, except that a natural spline's columns add up to 1, so beside a level its last one is dropped."""
    values = columns.values / np.maximum(np.linalg.norm(columns.values, axis=0), np.finfo(float).tiny)
    kept = [j for j, column in enumerate(values.T) if column.any() or not has_gaps]
    while True:
        new = np.abs(np.diag(np.linalg.qr(values[:, kept], mode="r")))
        redundant = next((j for i, j in enumerate(kept) if i >= len(new) or new[i] < 1e-11), None)
        if redundant is None:
            return kept
        if not has_gaps and not _ends_a_spline(columns.names[redundant], columns.names):
            raise formula.error(
                f"The column {quoted(columns.names[redundant])} is constant or collinear with those before it, so its "
                "effect cannot be estimated. Remove it. With k occasions, at most k - 1 terms can depend on the "
                "occasion alone."
            )
        kept.remove(redundant)


def _ends_a_spline(name: str, names: list[str]) -> bool:
    found = re.search(r"(?<!\w)(cr\(.*?\))\[(\d+)\]", name)
    return found is not None and name.replace(found[0], f"{found[1]}[{int(found[2]) + 1}]") not in names
