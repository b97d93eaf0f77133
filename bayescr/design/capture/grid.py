"""A capture formula laid over strata, occasions and marks: what the logistic and removal models share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import accumulate, groupby

import numpy as np
import pandas as pd

from bayescr.common.keys import Key
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Link
from bayescr.design.covariates.groups import MOST_CLASSES, Group, groups_for_formulas
from bayescr.design.covariates.linear import add_predictor
from bayescr.design.covariates.measurements import OCCASION, Measurements
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.variables import (
    occasion_frame,
    split_variables,
    strata_of,
)
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.predictor import Predictor
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr

type Chance = tuple[Expr | None, Expr]
"""log p, or None if capture is impossible, and log(1 − p)."""


class Past(IntEnum):
    UNMARKED = 0
    MARKED = 1
    JUST_CAUGHT = 2


@dataclass(frozen=True)
class Grid:
    """One group's capture probabilities. A stratum is a distinct row of the animals' covariates.

    Attributes
    ----------
    stratum, width
        The stratum of each of the group's rows, and the number of strata.
    offset
        Where the group starts in the predictor's table. That has the strata of each occasion in turn, and then
        of each occasion but the first again for each later kind of `Past` that the formula tells apart.
    """

    group: Group
    stratum: np.ndarray
    width: int
    n_occasions: int
    predictor: Predictor
    offset: int
    last_past: Past

    def rows(self, occasion: int, past: Past = Past.UNMARKED) -> slice:
        block = occasion and occasion + min(past, self.last_past) * (self.n_occasions - 1)
        return slice(self.offset + block * self.width, self.offset + (block + 1) * self.width)

    def log_chances(self, past: Past = Past.UNMARKED, shift: Expr = ZERO) -> list[tuple[Expr, Expr]]:
        return [self.predictor.log_chances(self.rows(occasion, past), shift) for occasion in range(self.n_occasions)]


def grids_of(design: Design, formula: Formula, builtin: list[str], spec: RateSpec) -> list[Grid]:
    """One for each group. Groups that share their parameters share a predictor."""
    study = design.study
    of_animals, of_occasions = split_variables(formula, study, builtin)
    is_needed = np.tile(study.calendar.is_sampled, (len(study.matrix), 1))
    of_groups = {name: keys for name in of_animals if (keys := study.groups_behind(name))}
    keys = [key for each in of_groups.values() for key in each]
    values = Measurements(design, dict.fromkeys([*of_animals, *keys], is_needed))
    constant, used = (
        [name for name in dict.fromkeys([*of_animals, *keys]) if name not in values.series],
        set(formula.variables) & set(builtin),
    )
    last_past = Past.JUST_CAUGHT if "caught_before" in used else Past.MARKED if "marked" in used else Past.UNMARKED
    numbers = [name for name in constant if pd.api.types.is_numeric_dtype(values.table[name])]
    measured = [
        *(name for name in values.series if name not in of_groups),
        *(name for name in numbers if values.table[name].nunique() > MOST_CLASSES),
    ]
    design.typical |= {name: values.median(name) for name in measured if name not in formula.factors}
    # The log catchability at mean effort is close to logit p, so both links share the prior.
    spec = replace(spec, start=-1, level=defaults.capture_level(study.n_occasions))
    grids = []
    for own, groups in groupby(groups_for_formulas(design, constant), lambda group: group.own):
        frames, layouts = [], []
        for group in groups:
            stratum, strata = strata_of(values.table.iloc[group.rows])
            occasions = occasion_frame(study, of_occasions, study.site_of(group.rows))
            cells = [_with_past(occasions, past, used) for past in Past if past <= last_past]
            frames.append(
                values.counted(
                    pd.concat(cells).assign(**{OCCASION: lambda x: x.time}), strata, of_animals, group.rows, stratum
                )
            )
            layouts.append((group, stratum, len(strata), len(occasions)))
        predictor = add_predictor(design, spec, formula, values.weighting(frames, of_animals), own)
        offsets = accumulate(map(len, frames), initial=0)
        grids += [Grid(*layout, predictor, offset, last_past) for layout, offset in zip(layouts, offsets, strict=False)]
    return grids


def _with_past(occasions: pd.DataFrame, past: Past, used: set[str]) -> pd.DataFrame:
    columns = {"marked": int(past >= Past.MARKED), "caught_before": int(past == Past.JUST_CAUGHT)}
    return (occasions[1:] if past else occasions).assign(**{name: columns[name] for name in used & set(columns)})


def add_probabilities(
    design: Design, quantity: str, chances: Mapping[int, Chance], group: str | None, link: Link | None = None
) -> None:
    """Report p or c by occasion, or once if constant. They are left to `predict` where animals differ."""
    logs = {number: log_p for number, (log_p, _) in chances.items() if log_p is not None}
    is_constant = len({id(log_p) for log_p in logs.values()}) == 1
    for number, log_p in logs.items():
        design.add_probability(Key(quantity, None if is_constant else number, group), log_p, link)
