"""The kinds of animal that a spatial model tells apart, such as the sexes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayescr.common.checks import label_text
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.survey import Survey
from bayescr.design.core.design import Design
from bayescr.design.covariates.groups import MOST_CLASSES, words_for


def classes_among(names: Sequence[str], survey: Survey) -> list[str]:
    """The covariates of the animals that these variables name, if they could make classes."""
    tables = [survey.arrays[0].covariates, survey.habitat.covariates if survey.habitat else ()]
    wanted = {name.casefold() for name in names} - {name.casefold() for table in tables for name in table}
    own = survey.covariates
    return [name for name in own.columns[1:] if name.casefold() in wanted and own[name].nunique() <= MOST_CLASSES]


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
    def of(cls, design: Design, survey: Survey, in_formulas: Sequence[str]) -> Self:
        study, by = design.study, design.grouping.by
        names = list(dict.fromkeys([*filter(None, [by]), *in_formulas]))
        shared = {name.casefold() for name in survey.classes}
        if more := [name for name in survey.covariates if name.casefold() in shared and name not in names]:
            names += more
            design.notes.append(f"D is given by {listed(more)}, as another model in the comparison tells those apart.")
        # A model with classes also says which class each animal is of, so its likelihood is of more data.
        own = " and ".join(sorted(map(str.casefold, names)))
        design.observes = "detections in space" + (f", with each animal's {own}" if names else "")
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
