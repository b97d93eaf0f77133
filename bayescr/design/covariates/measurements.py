"""Covariates of the animals that are measurements: continuous, and perhaps different on each occasion."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from bayescr.common import editions
from bayescr.common.errors import InputError, quoted
from bayescr.data.captures import varying_covariates
from bayescr.design.core.design import Design
from bayescr.design.covariates.variables import animal_table, as_factors, drop_missing
from bayescr.design.formulas.weighting import ANIMALS, STRATUM, Weighting

OCCASION = "(occasion)"
"""A column of a formula's table: the number of the occasion whose measurements apply."""


class Measurements:
    """``needed`` says, for each covariate, which of its values (rows, times of the calendar) the likelihood uses.

    Attributes
    ----------
    table
        One row for each of the study's. A covariate that changes has a column for each occasion.
    series
        Those columns, by the covariate's name.
    """

    def __init__(self, design: Design, needed: Mapping[str, np.ndarray]) -> None:
        self._study = study = design.study
        self._needed = needed
        self.series: dict[str, list[str]] = {}
        tables, varying = [pd.DataFrame(index=study.all_rows)], varying_covariates(study.histories)
        for name, used in needed.items():
            if name in varying and (table := self._of_series(design, name, varying[name], used)) is not None:
                self.series[name] = list(table)
                tables.append(table)
            else:
                tables.append(self._of_constant(name, used.any(axis=1)))
        self.table = pd.concat(tables, axis=1)

    def _of_constant(self, name: str, used: np.ndarray) -> pd.DataFrame:
        column = self._study.animal_covariate(name)
        if (
            pd.api.types.is_numeric_dtype(column)
            and used.any()
            and not column[used].isna().any()
            and column.isna().any()
        ):
            return column.fillna(column[used].iloc[0]).to_frame()  # for animals that are not in the likelihood
        return animal_table(self._study, [name])

    def _of_series(self, design: Design, name: str, columns: Sequence[str], used: np.ndarray) -> pd.DataFrame | None:
        """None if the first value must do instead, as for a mass that is known only at the captures."""
        study = self._study
        names = [f"{name}{number}" for number in study.calendar.numbers]
        table = study.histories.covariates[list(columns)].reindex(columns=names)
        if not all(pd.api.types.is_numeric_dtype(table[each]) or table[each].isna().all() for each in table):
            if name in study.histories.covariates:
                return None
            raise InputError(f"{quoted(name)} changes with time, so its columns must hold numbers. Code it as 0 and 1.")
        values = table.to_numpy(float, na_value=np.nan)
        if (lacking := ~np.isfinite(values) & used).any():
            row, occasion = np.argwhere(lacking)[0].tolist()
            fault = f"{study.place(row)}: {quoted(names[occasion])} is missing, and the likelihood needs it"
            if name not in study.histories.covariates:
                raise InputError(
                    f"{fault} ({lacking.sum():,} in all), even where the animal was not caught. {drop_missing(name)}"
                )
            design.warnings.append(
                f"{fault}, so each animal's first {name} is used throughout. To let it change, fill in {names[0]} to "
                f"{names[-1]}."
            )
            return None
        # No likelihood has the other values. They are filled in so that the formula can be laid over every occasion.
        return pd.DataFrame(np.where(used, values, np.quantile(values[used], 0.5, method="lower")), columns=names)

    def laid_over(self, cells: pd.DataFrame, animals: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """Each of the cells, which have an `OCCASION`, with each of these rows of `table` in turn."""
        frame = cells.merge(animals[[name for name in names if name not in self.series]], how="cross")
        for name in self.series.keys() & names:
            frame[name] = animals[[f"{name}{time}" for time in cells[OCCASION]]].to_numpy().T.ravel()
        return frame

    def counted(
        self, cells: pd.DataFrame, animals: pd.DataFrame, names: Sequence[str], rows: np.ndarray, stratum: np.ndarray
    ) -> pd.DataFrame:
        """`laid_over`, with the animals that each row stands for. ``animals`` has one of ``rows`` for each stratum."""
        frequency, times = self._study.frequency[rows], cells[OCCASION] - self._study.calendar.numbers[0]
        counts = np.tile(np.bincount(stratum, frequency), len(cells))
        if self._study.edition >= editions.BY_ANIMAL and (series := self.series.keys() & names):
            used = np.any([self._needed[name][rows] for name in series], axis=0)
            counts = np.concatenate([np.bincount(stratum, frequency * used[:, time]) for time in times])
        columns = {ANIMALS: counts, STRATUM: np.tile(animals.index, len(cells))}
        return self.laid_over(cells, animals, names).assign(**columns)

    def weighting(self, frames: Iterable[pd.DataFrame], names: Sequence[str]) -> Weighting:
        """The table of a formula, from what `counted` gave for each group."""
        return Weighting(as_factors(pd.concat(frames), "time"), names, list(self.series))

    def median(self, name: str) -> float:
        """Over the animals, and any occasions."""
        values = self.table[self.series.get(name, [name])].to_numpy(float)
        weights = np.repeat(self._study.frequency, values.shape[1])
        return float(np.quantile(values.ravel(), 0.5, weights=weights, method="inverted_cdf"))
