"""The kinds of animal that a spatial model tells apart, such as the sexes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayescr.common.checks import label_text
from bayescr.common.errors import InputError, listed, quoted
from bayescr.design.core.design import Design
from bayescr.design.covariates.groups import MOST_CLASSES, words_for


@dataclass(frozen=True)
class Classes:
    """
    Attributes
    ----------
    table, labels, owners
        For each class: its covariates, its label, and the level of ``by`` whose own parameters it has.
    allowed
        (animals, classes): those that each animal could belong to, which are several if its sex is unknown.
    """

    table: pd.DataFrame
    labels: list[str | None]
    owners: list[str | None]
    allowed: np.ndarray

    @classmethod
    def of(cls, design: Design, in_formulas: Sequence[str]) -> Self:
        study, by = design.study, design.grouping.by
        names = list(dict.fromkeys([*filter(None, [by]), *in_formulas]))
        if not (by or design.grouping.shared):
            raise InputError("The option shared=false is for groups. Name them too, as in by=sex.")
        if not names:
            return cls(pd.DataFrame(index=[0]), [None], [None], np.ones((len(study.matrix), 1), bool))
        animals = pd.concat([study.animal_covariate(name) for name in names], axis=1)
        animals = animals.mask(animals.isin(["", "NA"]))
        table = animals.dropna().drop_duplicates().sort_values(names, ignore_index=True)
        if not 1 <= len(table) <= MOST_CLASSES:
            raise InputError(
                f"{listed(map(quoted, names))} would make {len(table):,} classes of animal, and the model takes 1 to "
                f"{MOST_CLASSES}. It must count those never detected, so divide a measurement into a few classes."
            )
        is_missing = animals.isna().to_numpy()[:, None]
        allowed = (is_missing | (animals.astype(object).fillna("").to_numpy()[:, None] == table.to_numpy(object))).all(
            axis=2
        )
        for row in np.flatnonzero(~allowed.any(axis=1)).tolist():
            mark = study.histories.covariates.iloc[row, 0]
            raise InputError(f"No animal with all of {listed(names)} known is like {quoted(mark)}. Fill in its values.")
        texts = table.map(label_text)
        labels = texts.agg(":".join, axis=1).tolist()
        owners = [None] * len(table) if design.grouping.shared else texts[by].tolist()
        for label, own, column in zip(labels, texts.to_dict("records"), allowed.T, strict=True):
            design.groups[label], design.levels[label] = np.flatnonzero(column), words_for(own)
        for owner in filter(None, owners):
            design.groups[owner] = np.flatnonzero(
                allowed[:, np.array(owners) == owner].any(axis=1) & animals[by].notna()
            )
            design.levels.setdefault(owner, words_for({str(by): owner}))
        return cls(table, labels, owners, allowed)
