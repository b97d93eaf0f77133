"""A formula with its parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayescr.design.formulas.basis import Basis, Effect
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.random_levels import RandomLevels
from bayescr.engine.expression import NEVER, ZERO, Expr, constant, log_chances, total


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
    random, animal_sd
        Its random terms, and the sd of ``(1|animal)``, which a family must integrate over.
    cells
        In a model with states, the state and the state reached of each chance that it gives.
    of_row
        For one of several chances that add up to 1: its logit at new covariates, which depends on the others.
    inverse_link
        From the predictor and the covariates to that probability, if the link is not the logit.
    log_share
        For a quantity in proportion to Λ: what must be added to the predictor at new covariates, besides log Λ.
    spans
        For a chance that compounds over time: by occasion, the intervals that its prediction covers, each with its
        length.
    ages
        For a rate of marked animals: from an occasion and any cohort to the values that ``since_marking`` can have.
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
    random: list[RandomLevels]
    animal_sd: Expr | None
    cells: list[tuple[str, str]] = field(default_factory=list)
    of_row: Callable[..., Expr] | None = None
    inverse_link: Callable[..., np.ndarray] | None = None
    log_share: Callable[[pd.DataFrame], Expr] | None = None
    spans: dict[int, dict[int, float]] = field(default_factory=dict)
    ages: Callable[[int, str | None], set[int]] | None = None
    withheld: list[dict[str, object]] = field(default_factory=list)
    caveat: str | None = None
    time_unit: str = "occasion"
    _values: dict[bytes, Expr] = field(default_factory=dict)
    _chances: dict[tuple[Expr, Expr], tuple[Expr, Expr]] = field(default_factory=dict)

    @property
    def levels(self) -> dict[int | None, Expr]:
        return dict(zip(self.basis.levels if self.basis else (), self.terms, strict=False))

    @property
    def effects(self) -> list[tuple[Effect, Expr]]:
        return list(zip(self.basis.effects if self.basis else (), self.terms[len(self.levels) :], strict=False))

    @cached_property
    def _columns(self) -> np.ndarray:
        return self._whole(self.frame, self.basis.values if self.basis else None, self.fixed)

    def columns_at(self, frame: pd.DataFrame, is_absent: np.ndarray | bool = False) -> np.ndarray:
        """(rows, columns) for new covariate values. The rows that no animal can have are given no meaning."""
        is_absent = is_absent | ~self.has_value_at(frame)
        is_free = np.isnan(fixed := np.where(is_absent, 0.5, self.formula.fixed_values(frame)))
        return self._whole(frame, self.basis.at(frame[is_free]) if self.basis and is_free.any() else None, fixed)

    def has_value_at(self, frame: pd.DataFrame) -> np.ndarray:
        is_fixed = ~np.isnan(self.formula.fixed_values(frame))
        return is_fixed | (self.basis.has_levels_of(frame) if self.basis else False)

    def _whole(self, frame: pd.DataFrame, of_basis: np.ndarray | None, fixed: np.ndarray) -> np.ndarray:
        """The basis, then a column that is added as it is, and then those of each random term."""
        n, is_free = len(self.terms), np.isnan(fixed)
        columns = np.zeros((len(frame), n + 1 + sum(1 + len(each.names) for each in self.random)))
        if of_basis is not None:
            free = frame[is_free]
            offset = self.formula.offset(free)
            columns[is_free] = np.column_stack([of_basis, offset, *(each.columns(free) for each in self.random)])
        with np.errstate(divide="ignore"):
            columns[~is_free, n] = np.clip(self.link(fixed[~is_free]), NEVER, -NEVER)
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
            terms, start = [*self.terms, constant(1.0)], len(self.terms) + 1
            used = np.flatnonzero((varies | (block[0] != 0))[:start])
            summands = [terms[j] * (block[:, j] if varies[j] else float(block[0, j])) for j in used]
            for each in self.random:
                summands.append(each.at(block[:, start : (start := start + 1 + len(each.names))]))
            self._values[key] = total(summands)
        return self._values[key]

    def log_chances(self, rows: int | slice | np.ndarray, shift: Expr = ZERO) -> tuple[Expr, Expr]:
        """log p and log(1 − p), likewise shared."""
        if (key := (self.at(rows), shift)) not in self._chances:
            self._chances[key] = log_chances(shifted(*key))
        return self._chances[key]


def shifted(logit: Expr, shift: Expr) -> Expr:
    """For a hidden class. A fixed value holds for every class."""
    return logit + shift if shift.terms and logit.known is None else logit
