"""A formula with its parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayescr.design.formulas.basis import Basis, Effect
from bayescr.design.formulas.formula import Formula
from bayescr.engine.expression import NEVER, Expr, constant, log_chances, total


@dataclass(eq=False)
class Predictor:
    """The linear predictor of a formula on the rows of a table.

    Attributes
    ----------
    frame, needs
        The covariates with which it was fitted, and those that a prediction must have.
    terms
        One for each column of the basis.
    fixed
        (rows,): the value at which each row of ``frame`` is fixed, or NaN. The basis has only the other rows.
    link
        From such a value to the predictor.
    own
        The group, if it has parameters of its own.
    quantity
        The probability that it predicts, if any.
    of_row
        For one of several chances that add up to 1: its logit at new covariates, which depends on the others.
    inverse_link
        From the predictor and the covariates to that probability, if the link is not the logit.
    spans
        For a chance that compounds over time: by occasion, the intervals up to the next that was sampled, each with
        its length.
    withheld
        Values of its covariates, in combination, about which the data say nothing.
    caveat
        How its predictions differ from the estimates of the same name, if they do.
    time_unit
        What its ``time`` counts.
    """

    formula: Formula
    frame: pd.DataFrame
    needs: list[str]
    basis: Basis | None
    terms: list[Expr]
    own: str | None
    quantity: str | None
    fixed: np.ndarray
    link: Callable[[np.ndarray], np.ndarray]
    of_row: Callable[..., Expr] | None = None
    inverse_link: Callable[..., np.ndarray] | None = None
    spans: dict[int, dict[int, float]] = field(default_factory=dict)
    withheld: list[dict[str, object]] = field(default_factory=list)
    caveat: str | None = None
    time_unit: str = "occasion"
    _values: dict[bytes, Expr] = field(default_factory=dict)
    _chances: dict[Expr, tuple[Expr, Expr]] = field(default_factory=dict)

    @property
    def levels(self) -> dict[int | None, Expr]:
        return dict(zip(self.basis.levels if self.basis else (), self.terms, strict=False))

    @property
    def effects(self) -> list[tuple[Effect, Expr]]:
        return list(zip(self.basis.effects if self.basis else (), self.terms[len(self.levels) :], strict=False))

    @cached_property
    def _columns(self) -> np.ndarray:
        return self._with_fixed(self.basis.values if self.basis else np.zeros((0, 0)), self.fixed)

    def columns_at(self, frame: pd.DataFrame) -> np.ndarray:
        """(rows, columns) for new covariate values."""
        is_free = np.isnan(fixed := self.formula.fixed_values(frame))
        values = self.basis.at(frame[is_free]) if self.basis and is_free.any() else np.zeros((0, len(self.terms)))
        return self._with_fixed(values, fixed)

    def _with_fixed(self, values: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """With a row for every one, and a last column that is added as it is."""
        if not self.formula.rules:
            return values
        columns, is_free = np.zeros((len(fixed), len(self.terms) + 1)), np.isnan(fixed)
        if self.basis:
            columns[is_free, :-1] = values
        with np.errstate(divide="ignore"):
            columns[~is_free, -1] = np.clip(self.link(fixed[~is_free]), NEVER, -NEVER)
        return columns

    def at(self, rows: int | slice | np.ndarray) -> Expr:
        """The predictor at one row, or with one stratum for each of several."""
        return self.of_values(np.atleast_2d(self._columns[rows]))

    def at_new(self, frame: pd.DataFrame) -> Expr:
        """The same for new covariate values."""
        return self.of_values(self.columns_at(frame))

    def of_values(self, block: np.ndarray) -> Expr:
        """The same from (rows, columns). Equal rows give the same object, and so are computed once."""
        varies = np.ptp(block, axis=0) > 0
        key = (block if varies.any() else block[0]).tobytes()
        if key not in self._values:
            used = np.flatnonzero(varies | (block[0] != 0))
            terms = [*self.terms, constant(1.0)]
            self._values[key] = total(terms[j] * (block[:, j] if varies[j] else float(block[0, j])) for j in used)
        return self._values[key]

    def log_chances(self, rows: int | slice | np.ndarray) -> tuple[Expr, Expr]:
        """log p and log(1 − p), likewise shared."""
        if (logit := self.at(rows)) not in self._chances:
            self._chances[logit] = log_chances(logit)
        return self._chances[logit]
