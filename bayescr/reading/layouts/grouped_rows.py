"""Histories with one column of frequencies for each group, as tables and MARK's files have them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescr.common import checks, codes, grouping
from bayescr.common.errors import InputError, quoted, unknown
from bayescr.common.origin import Origin
from bayescr.common.wording import option
from bayescr.reading.found import Found
from bayescr.reading.options import Options


class Coded(NamedTuple):
    """``matrix`` has 0 for a miss, and for a capture 1 or the state's number. With ``are_pairs`` it is LDLD…

    ``gaps`` marks the dots that only some rows have, which are misses in the matrix. ``recovered`` and
    ``last_interval`` are as in `Histories`, for histories that have a code for it.
    """

    matrix: np.ndarray
    sampled: np.ndarray
    states: tuple[str, ...] | None = None
    are_pairs: bool = False
    gaps: np.ndarray | None = None
    recovered: np.ndarray | None = None
    last_interval: bool = True

    def arguments(self, rows: np.ndarray) -> dict[str, Any]:
        if self.are_pairs:
            return codes.from_pairs(self.matrix[rows], self.sampled)
        if self.states:
            return {"matrix": codes.named_cells(self.matrix[rows], self.states, self.sampled), "states": self.states}
        live = {"matrix": checks.with_dots(self.matrix[rows], self.sampled)}
        if self.recovered is None:
            return live
        return live | {"recovered": self.recovered[rows], "last_interval": self.last_interval}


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
        is_plain = self.cells.recovered is not None
        return Found("histories", arguments | details, self.origin.of_rows(row), has_plain_deaths=is_plain)

    def wanted(self, options: Options) -> tuple["GroupedRows", dict[str, int]]:
        """Only the groups and values that the option ``where`` asks for, and the number of rows left out."""
        frequency = self.frequency
        for key, values in options.where.items():
            name = key.removesuffix("!")
            if name == options.group_name and options.groups:
                for value in set(values) - set(options.groups):
                    raise unknown("group", value, options.groups)
                has_value = np.isin(options.groups, values)
            elif name in self.covariates:
                has_value = self.covariates[[name]].isin(pd.to_numeric(values, errors="coerce")).to_numpy()
            else:
                raise unknown("covariate", name, [*self.covariates, *([options.group_name] if options.groups else [])])
            frequency = frequency * (has_value == (name == key))
        if not frequency.any():
            raise InputError(f"No animal is left by {option('where')}. Check its values.")
        dropped = int((self.frequency.any(axis=1) & ~frequency.any(axis=1)).sum())
        return replace(self, frequency=frequency), {"other groups or values": dropped} if dropped else {}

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
