"""Histories with one column of frequencies for each group, as tables and MARK's files have them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescr.common import checks, codes, grouping
from bayescr.common.errors import InputError, quoted
from bayescr.common.origin import Origin
from bayescr.reading.found import Found


class Coded(NamedTuple):
    """``matrix`` has 0 for a miss, and for a capture 1 or the state's number. With ``are_pairs`` it is LDLD…

    ``gaps`` marks the dots that only some rows have, which are misses in the matrix.
    """

    matrix: np.ndarray
    sampled: np.ndarray
    states: tuple[str, ...] | None = None
    are_pairs: bool = False
    gaps: np.ndarray | None = None

    def arguments(self, rows: np.ndarray) -> dict[str, Any]:
        if self.are_pairs:
            return codes.from_pairs(self.matrix[rows], self.sampled)
        if self.states:
            return {"matrix": codes.named_cells(self.matrix[rows], self.states, self.sampled), "states": self.states}
        return {"matrix": checks.with_dots(self.matrix[rows], self.sampled)}


@dataclass(frozen=True)
class GroupedRows:
    """``frequency`` and ``lost`` are (rows, groups)."""

    cells: Coded
    frequency: np.ndarray
    lost: np.ndarray
    covariates: pd.DataFrame
    origin: Origin

    def found(self, groups: Sequence[str], name: str, details: dict[str, Any]) -> Found:
        """With a row for each frequency that is not zero. The groups become the covariate of this name."""
        row, group = np.nonzero(self.frequency)
        covariates = self.covariates.iloc[row]
        if groups:
            if name in covariates:
                raise InputError(
                    f"The groups become the covariate {quoted(name)}, and there is one of that name already. Rename it."
                )
            covariates = covariates.assign(**{name: pd.Categorical.from_codes(group, list(groups))})
        if self.cells.gaps is not None:
            covariates = self._with_gaps(self.cells.gaps[row], covariates, self.frequency[row, group], row)
        arguments = {
            **self.cells.arguments(row),
            "frequency": self.frequency[row, group],
            "lost": self.lost[row, group],
            "covariates": covariates,
        }
        return Found("histories", arguments | details, self.origin.of_rows(row))

    def _with_gaps(
        self, gaps: np.ndarray, covariates: pd.DataFrame, frequency: np.ndarray, rows: np.ndarray
    ) -> pd.DataFrame:
        is_usable = not (self.cells.are_pairs and gaps[:, 1::2].any())
        own = gaps[:, ::2] if self.cells.are_pairs else gaps
        if not gaps.any():
            return covariates
        if is_usable and (extended := grouping.with_sampled(covariates, own, frequency)) is not None:
            return extended
        row, occasion = np.argwhere(gaps)[0]
        raise InputError(
            f"{self.origin.place(int(rows[row]))}, occasion {occasion + 1}: found '.'. A dot marks an occasion when "
            "nobody sampled, so every animal must have it, or every animal of a group such as a site. If it means not "
            "caught, write 0. If the animal had died, write 0 and mark it in a column lost."
        )
