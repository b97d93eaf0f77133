"""Groups such as sex or site, each with an N of its own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescr.designs.model import Model
from bayescr.designs.study import Study
from bayescr.errors import InputError, quoted

_MOST_GROUPS = 200


@dataclass(frozen=True)
class Group:
    name: str | None
    rows: np.ndarray
    own: str | None  # the name again, if the group has parameters of its own


def groups_of(model: Model, study: Study) -> list[Group]:
    """All the animals together, unless the model's option ``by`` names a covariate."""
    by, shared = model._options["by"], model._options.get("shared", True)
    if by is None:
        return [Group(None, study.all_rows, None)]
    return [Group(name, rows, None if shared else name) for name, rows in rows_by_level(study, by).items()]


def rows_by_level(study: Study, name: str) -> dict[str, np.ndarray]:
    """The rows at each level of an animal covariate, in the order of the levels."""
    codes, levels = pd.factorize(study.animal_covariate(name), sort=True)
    if len(levels) > _MOST_GROUPS:
        raise InputError(
            f"The covariate {quoted(name)} has {len(levels):,} different values, and at most {_MOST_GROUPS} can be "
            "groups. Put it in a formula, or divide it into classes with size_classes."
        )
    labels = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in levels]
    return {label: np.flatnonzero(codes == code) for code, label in enumerate(labels)}
