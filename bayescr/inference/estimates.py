"""What the record of a posterior and that of a maximum-likelihood fit have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.keys import Key, keyed, keys_of, labelled
from bayescr.common.naming import labels_of
from bayescr.common.quantities import Quantities
from bayescr.data.records import Data
from bayescr.engine.circuit import Circuit
from bayescr.inference.likelihood.problem import Problem

type InverseLink = Callable[[np.ndarray], np.ndarray]


@dataclass(eq=False, repr=False, kw_only=True)
class Estimates(ABC):
    """
    Attributes
    ----------
    name
        The model's.
    data, excluded
        The data as the user gave them, and the histories that the likelihood leaves out.
    keys
        What is estimated, coefficients included, in reading order.
    withheld
        What is not, and why.
    time_unit
        What a key's index counts: occasions or periods.
    flags
        A few words on single estimates, for the column ``note``.
    typical
        The continuous covariates of the animals, with the values at which rates are reported.
    warnings, notes
        What calls for care, and the assumptions that a reader must know.
    versions
        Of the packages that made the fit.
    edition
        The rules under which its design is built.
    quantities
        The rates that the user named.
    """

    name: str
    data: Data
    excluded: tuple[str, ...]
    keys: list[Key]
    withheld: dict[Key, str]
    time_unit: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    flags: dict[Key, str]
    typical: dict[str, float]
    versions: dict[str, str]
    edition: int
    quantities: Quantities

    @property
    @abstractmethod
    def problem(self) -> Problem: ...

    @property
    @abstractmethod
    def centre(self) -> np.ndarray:
        """(terms,): the maximum, or the posterior means."""

    @abstractmethod
    def table(self, level: float) -> pd.DataFrame:
        """One row a key, coefficients included."""

    @abstractmethod
    def limits(
        self, level: float, linear: Circuit, link: InverseLink, times_total: bool = False
    ) -> dict[str, np.ndarray]:
        """The estimate, sd, lower and upper of link(linear(θ)), for each output. ``times_total`` adds log Λ first."""

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        table = self.table(level)
        table = table[table.quantity != "coefficient"].astype({"index": "Int64"}).reset_index(drop=True)
        if self.flags:
            notes = table.get("note", [""] * len(table))
            table["note"] = [note or self.flags.get(key, "") for key, note in zip(keys_of(table), notes, strict=True)]
        table.attrs.update({"rates": list(self.quantities)} if self.quantities else {})
        return self.labelled(table)

    @property
    def labels(self) -> dict[int, str]:
        """What the data call each occasion or period, by its index."""
        return labels_of(self.data, self.time_unit)

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        return labelled(table, self.labels)

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        table = self.table(level)
        table = table[table.quantity == "coefficient"].drop(columns=["quantity", "state", "to"], errors="ignore")
        return table.rename(columns={"index": "term"}).reset_index(drop=True)

    def withheld_table(self) -> pd.DataFrame:
        keys = [key for key in self.withheld if key.quantity != "coefficient"]
        return keyed(keys, reason=[self.withheld[key] for key in keys]).astype({"index": "Int64"}).pipe(self.labelled)

    @cached_property
    def by_key(self) -> dict[Key, Any]:
        """Each row of the table at the 95% level."""
        table = self.table(0.95)
        return dict(zip(keys_of(table), table.itertuples(index=False), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        """What goes to or from a worker: nothing that can be worked out again."""
        return {each.name: getattr(self, each.name) for each in fields(self)}
