"""A spatial study as designs see it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError
from bayescr.common.survey import Survey
from bayescr.common.wording import option
from bayescr.data.detections import Detections, survey_of, with_survey, without_places
from bayescr.data.records import Data
from bayescr.design.core.study import Study


@dataclass(frozen=True, eq=False)
class SpatialStudy(Study):
    """Its histories have one row an animal, and say when but not where."""

    @classmethod
    def of(cls, data: Data, names: list[str]) -> Self:
        """Covariates take the letter case that they have among these names."""
        survey, spelling = survey_of(detections(data)), {name.casefold(): name for name in names}

        def spelled(table: pd.DataFrame) -> pd.DataFrame:
            renamed = table.rename(columns=lambda name: name if name in names else spelling.get(name.casefold(), name))
            return table if renamed.columns.has_duplicates else renamed

        survey = replace(
            survey,
            covariates=spelled(survey.covariates),
            arrays=[replace(each, covariates=spelled(each.covariates)) for each in survey.arrays],
            habitat=survey.habitat and replace(survey.habitat, covariates=spelled(survey.habitat.covariates)),
        )
        return cls.standing_for(with_survey(survey, detections(data)), without_places(survey))

    @property
    def survey(self) -> Survey:
        return survey_of(detections(self.data))

    def has_same_animals(self, other: Study) -> bool:
        if not (isinstance(other, SpatialStudy) and super().has_same_animals(other)):
            return False
        ours, theirs = self.survey, other.survey
        one, two = (np.concatenate([array.effort.ravel() for array in each.arrays]) for each in (ours, theirs))
        is_at_same_places = np.array_equal(ours.places(), theirs.places())
        return ours.kind == theirs.kind and is_at_same_places and np.array_equal(one, two)


def detections(data: Data) -> Detections:
    if not isinstance(data, Detections):
        raise InputError(
            f"The model spatial needs to know where each animal was detected. Read the file with {option('detectors')} "
            f"and {option('detector')}."
        )
    return data
