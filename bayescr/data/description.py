"""The tables that describe a data set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescr.common.plain_text import encodable
from bayescr.common.tables import sections_html, sections_text


@dataclass(frozen=True, repr=False)
class Description:
    """What ``data.describe()`` returns. A table is None where the data do not hold it.

    Attributes
    ----------
    occasions
        n caught, of which m marked and u unmarked; R released, of which r caught again; z missed but caught both
        before and after. Occasions when nobody sampled have no row. For removals, the catches.
    m_array
        The animals released at each occasion, by the occasion of their next capture.
    frequencies
        The number of animals caught once, twice, and so on.
    transitions
        With states, the animals caught in each, by the state of their next capture.
    recoveries
        The animals found dead, by the occasion of their last release and the interval of their death.
    sessions
        Of a spatial study, the animals, detections and moves in each.
    """

    n_seen: int
    n_occasions: int
    occasions: pd.DataFrame | None = None
    m_array: pd.DataFrame | None = None
    frequencies: pd.Series | None = None
    unit: str = "animals"
    transitions: pd.DataFrame | None = None
    recoveries: pd.DataFrame | None = None
    sessions: pd.DataFrame | None = None

    def sections(self) -> dict[str, pd.DataFrame]:
        """Each table as it is printed, by its heading."""
        sections = {} if self.sessions is None else {"Detections; the spread is in metres": self.sessions}
        if self.occasions is not None:
            key = "n caught, m marked, u unmarked, R released, r caught again, z missed but seen before and after"
            if "M" in self.occasions and "u" in self.occasions:
                key = "n caught, m marked, u unmarked, R released, M marked animals at large"
            sections["Catches" if "catch" in self.occasions else key] = self.occasions.reset_index()
        if self.m_array is not None:
            later = np.less.outer(self.m_array.index.to_numpy(), self.m_array.columns.to_numpy())
            sections["m-array: releases by occasion of next capture"] = (
                self.m_array.astype("Int64").where(later).reset_index()
            )
        if self.frequencies is not None:
            sections["Capture frequencies"] = self.frequencies.reset_index()
        if self.transitions is not None:
            sections["Transitions: captures by the state of the next"] = self.transitions.reset_index(
                allow_duplicates=True
            )
        if self.recoveries is not None:
            sections["Recoveries: releases by the interval of death"] = self.recoveries.reset_index()
        return sections

    def __repr__(self) -> str:
        return encodable(
            f"{self.n_seen:,} {self.unit}, {self.n_occasions} occasions\n\n{sections_text(self.sections())}"
        )

    def _repr_html_(self) -> str:
        return f"<p>{self.n_seen:,} {self.unit}, {self.n_occasions} occasions</p>{sections_html(self.sections())}"


def by_times_caught(counts: np.ndarray) -> pd.Series:
    return pd.Series(counts, pd.RangeIndex(1, len(counts) + 1, name="times caught"), name="animals")
