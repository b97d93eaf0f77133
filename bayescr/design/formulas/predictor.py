"""A formula with its parameters."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayescr.design.formulas.basis import Basis
from bayescr.design.formulas.formula import Formula
from bayescr.engine.expression import Expr, log_chances, total


@dataclass(eq=False)
class Predictor:
    """The linear predictor of a formula on the rows of a table.

    Attributes
    ----------
    frame, needs
        The covariates with which it was fitted, and those that a prediction must have.
    terms
        One for each column of the basis.
    own
        The group, if it has parameters of its own.
    quantity
        The probability that it predicts, if any.
    inverse_link
        From the predictor and the covariates to that probability, if the link is not the logit.
    spans
        For a chance that compounds over time: by occasion, the intervals up to the next that was sampled, each with
        its length.
    withheld
        Values of its covariates, in combination, about which the data say nothing.
    caveat
        How its predictions differ from the estimates of the same name, if they do.
    """

    formula: Formula
    frame: pd.DataFrame
    needs: list[str]
    basis: Basis
    terms: list[Expr]
    own: str | None
    quantity: str | None
    inverse_link: Callable[..., np.ndarray] | None = None
    spans: dict[int, dict[int, float]] = field(default_factory=dict)
    withheld: list[dict[str, object]] = field(default_factory=list)
    caveat: str | None = None
    _values: dict[bytes, Expr] = field(default_factory=dict)
    _chances: dict[Expr, tuple[Expr, Expr]] = field(default_factory=dict)

    @property
    def levels(self) -> dict[int | None, Expr]:
        return dict(zip(self.basis.levels, self.terms, strict=False))

    def at(self, rows: int | slice | np.ndarray) -> Expr:
        """The predictor at one row, or with one stratum for each of several."""
        return self.of_values(np.atleast_2d(self.basis.values[rows]))

    def of_values(self, block: np.ndarray) -> Expr:
        """The same from (rows, columns) of the basis. Equal rows give the same object, and so are computed once."""
        varies = np.ptp(block, axis=0) > 0
        key = (block if varies.any() else block[0]).tobytes()
        if key not in self._values:
            used = np.flatnonzero(varies | (block[0] != 0))
            self._values[key] = total(self.terms[j] * (block[:, j] if varies[j] else float(block[0, j])) for j in used)
        return self._values[key]

    def log_chances(self, rows: int | slice | np.ndarray) -> tuple[Expr, Expr]:
        """log p and log(1 − p), likewise shared."""
        if (logit := self.at(rows)) not in self._chances:
            self._chances[logit] = log_chances(logit)
        return self._chances[logit]
