"""The factor ``cohort``: the occasion, or the period, of an animal's first release."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd

from bayescr.common.matrices import first_sightings
from bayescr.design.core.design import Design
from bayescr.design.core.study import Study

COHORT = "cohort"


def add_cohorts(design: Design, periods: Study | None) -> None:
    """Make it a covariate of the animals, unless the data have one of that name. Its levels are the data's labels."""
    study, times = design.study, periods or design.study
    if COHORT in study.histories.covariates:
        return
    names = [str(number) for number in times.calendar.numbers]
    if len(
        set(labels := [times.labels[number - 1] for number in times.calendar.numbers if number <= len(times.labels)])
    ) == len(labels):
        names[: len(labels)] = labels
    first = study.calendar.steps[study.calendar.sampled][first_sightings(study.matrix)]
    histories = copy.copy(study.histories)
    histories.covariates = histories.covariates.assign(**{COHORT: pd.Categorical(np.take(names, first), names)})
    design.study = replace(study, histories=histories, data=histories if study.data is study.histories else study.data)
    design.cohorts = {name: position for position, name in enumerate(names)}
