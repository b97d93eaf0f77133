"""The record of an average over a whole set of models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.keys import Key, keyed
from bayescr.data.histories import Histories
from bayescr.data.records import Data
from bayescr.inference.posterior.posterior import central

N_DRAWS = 4000
MOST_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Blend:
    """
    Attributes
    ----------
    name
        The set's: ``heterogeneity`` or ``lists``.
    draws
        (draws, keys): N, and each group's.
    models
        One row a model, best first, with its ``weight``, ``N``, ``N_lower`` and ``N_upper``.
    beside
        Further tables, each with its heading, by their names in JSON.
    """

    name: str
    data: Data
    keys: list[Key]
    draws: np.ndarray
    models: pd.DataFrame
    beside: dict[str, tuple[str, pd.DataFrame]]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    seed: int
    versions: dict[str, str]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        return keyed(self.keys, **central(self.draws, level)).astype({"index": "Int64"})

    def headline(self) -> list[str]:
        n_lists = np.sum(self.data.sampled) if isinstance(self.data, Histories) else self.data.n_occasions
        extent = f"{n_lists} lists" if self.name == "lists" else f"{self.data.n_occasions} occasions"
        size = f"{self.data.n_seen:,} seen, {extent}"
        return [
            f"N averaged over {(self.models.weight > 0).sum():,} models for {self.name}: {size}",
            f"Medians and 95% intervals, with the models weighted by their marginal likelihoods. Seed {self.seed}.",
        ]

    def sections(self) -> dict[str, pd.DataFrame]:
        return best_few("Models by their weight", self.models) | dict(self.beside.values())


def one_model_for_all(grouping: Mapping[str, Any]) -> list[str]:
    """A note, since elsewhere ``shared=false`` is the same as fitting each group alone."""
    text = (
        "Each group has its own parameters, but each model's weight is for all the groups together, so a large group "
        "can decide it for a small one. If they may need different models, average each group alone."
    )
    return [text] * (not grouping.get("shared", True))


def best_few(title: str, models: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Under a heading that says how many there are."""
    if len(models) > MOST_SHOWN:
        title += f" (the best {MOST_SHOWN} of {len(models):,})"
    shown = models.head(MOST_SHOWN)
    return {title: shown.drop(columns=["error", "warnings", "N_index"]).assign(flag=shown.error)}


def with_failures(table: pd.DataFrame, errors: Sequence[str | None]) -> pd.DataFrame:
    """With the last columns of any comparison's table. The models with an error come last, and have no N."""
    table = table.assign(N_index=pd.array([None] * len(table), "Int64"), error=pd.Series(errors, table.index, object))
    table.loc[table.error.notna(), ["N", "N_lower", "N_upper"]] = np.nan
    table = table.assign(warnings=[()] * len(table))
    return table.sort_values("error", key=pd.notna, kind="stable", ignore_index=True)
