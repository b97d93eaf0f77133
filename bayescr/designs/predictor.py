"""A formula as parameters: scaled inside, so that priors do not depend on units, and reported in the user's."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayescr.designs import defaults
from bayescr.designs.design import Design
from bayescr.designs.formula import Columns, Formula
from bayescr.designs.prior import Prior
from bayescr.errors import quoted
from bayescr.trellis.expression import Expr, log_chances, total


class Predictor:
    """The linear predictor of a formula on the rows of a table.

    The terms are the level at average covariates (``kind``, one for each value of ``levels`` if the formula has
    that factor) and each column's effect per standard deviation (``kind_effect``).

    Parameters
    ----------
    probability
        The name of the probability whose logit this is, or None for another link.
    prefix
        Goes before the coefficients' names, where a model has other coefficients too. None reports none.
    """

    def __init__(
        self,
        design: Design,
        kind: str,
        formula: Formula,
        frame: pd.DataFrame,
        own: str | None,
        *,
        probability: str | None,
        prefix: str | None = "",
        start: float = 0.0,
        levels: str = "time",
        scatter: Prior = defaults.SCATTER,
    ) -> None:
        self.formula, self.own, self.quantity, self.frame = formula, own, probability, frame
        self.inverse_link: Callable[[np.ndarray, pd.DataFrame], np.ndarray] | None = None
        self._columns = columns = formula.columns(frame)
        self.variables, self.needs = columns.variables, formula.variables
        _refuse_collinear(formula, columns)
        shared: dict[str, Any] = {"group": own, "start": start, "probability": probability, "is_standardised": True}
        self.terms: list[Expr] = []
        basis, absorbed = [], [not variables for variables in columns.variables]
        if formula.has_term(levels):
            for level in frame[levels].unique():
                self.terms.append(design.term(kind, int(level), prior=defaults.pooled_real(kind, scatter), **shared))
                basis.append(np.asarray(frame[levels] == level, float))
            absorbed = [
                name == "Intercept" or (name.startswith(f"{levels}[") and ":" not in name) for name in columns.names
            ]
        elif any(absorbed):
            self.terms.append(design.term(kind, prior=defaults.LEVEL, **shared))
            basis.append(np.ones(len(frame)))
        for j, name in enumerate(columns.names):
            if not absorbed[j]:
                prior = defaults.SHIFT if any(absorbed) else defaults.LEVEL
                alias = f"{prefix}{name}"
                self.terms.append(
                    design.term(f"{kind}_effect", name, prior=prior, group=own, alias=alias, is_standardised=True)
                )
                basis.append(_standardised(columns, j, any(absorbed)))
        self._basis = np.column_stack(basis)
        self._to_coefficients = _solved(columns.values, self._basis)
        for name, weights in zip(columns.names if prefix is not None else (), self._to_coefficients, strict=False):
            design.add_coefficient(
                f"{prefix}{name}", total(term * float(w) for term, w in zip(self.terms, weights, strict=True)), own
            )
        self._chances: dict[bytes, tuple[Expr, Expr]] = {}
        design.predictors.append(self)

    def at(self, rows: int | slice) -> Expr:
        """The predictor at one row, or with one stratum for each of several."""
        block = np.atleast_2d(self._basis[rows])
        weights = (float(column[0]) if np.ptp(column) == 0 else column for column in block.T)
        return total(term * weight for term, weight in zip(self.terms, weights, strict=True))

    def log_chances(self, rows: int | slice) -> tuple[Expr, Expr]:
        """log p and log(1 − p). Equal rows give the same objects, and so are computed once."""
        key = self._basis[rows].tobytes()
        if key not in self._chances:
            self._chances[key] = log_chances(self.at(rows))
        return self._chances[key]

    def basis(self, frame: pd.DataFrame) -> np.ndarray:
        """The weight of each term at new covariate values."""
        return self.formula.columns(frame, self._columns.recipe).values @ self._to_coefficients


def _solved(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Least squares with the columns brought to one size first, so that their units cost no digits."""
    sizes = np.linalg.norm(matrix, axis=0)
    solution = np.linalg.lstsq(matrix / sizes, targets, rcond=1e-14)[0]
    return np.where(np.abs(solution) < 1e-11 * np.linalg.norm(targets, axis=0), 0, solution) / sizes[:, None]


def _standardised(columns: Columns, j: int, has_level: bool) -> np.ndarray:
    """A column less what its own lower-order terms explain, with unit spread.

    Squares and interactions then stay the same when a covariate is shifted, as from °C to °F.
    """
    lower = [i for i in range(j) if columns.variables[i] <= columns.variables[j] and has_level]
    # The levels of one factor are not of lower order than each other.
    lower = [i for i in lower if columns.variables[i] != columns.variables[j] or "[" not in columns.names[j]]
    column = columns.values[:, [j]]
    if lower:
        column = column - columns.values[:, lower] @ _solved(columns.values[:, lower], column)
    return column[:, 0] / np.sqrt((column**2).mean())


def _refuse_collinear(formula: Formula, columns: Columns) -> None:
    sizes = np.maximum(np.linalg.norm(columns.values, axis=0), np.finfo(float).tiny)
    new = np.abs(np.diag(np.linalg.qr(columns.values / sizes, mode="r")))
    for j, name in enumerate(columns.names):
        if j >= len(new) or new[j] < 1e-11:
            raise formula.error(
                f"The column {quoted(name)} is constant or collinear with those before it, so its effect cannot be "
                "estimated. Remove it. With k occasions, at most k − 1 terms can depend on the occasion alone."
            )
