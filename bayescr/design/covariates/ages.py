"""Whether each animal was marked as young or as an adult."""

from collections.abc import Iterable

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted
from bayescr.common.wording import option
from bayescr.design.core.design import Design
from bayescr.design.core.study import Study
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.stages import class_label

_AGES = {
    **dict.fromkeys(["young", "y", "juvenile", "juv", "j", "hy", "chick", "pullus"], True),
    **dict.fromkeys(["adult", "a", "ad", "ahy"], False),
}


def marked_as_young(design: Design, age: str | None, formulas: Iterable[Formula]) -> np.ndarray | None:
    """Which rows were marked as young, or None if the model has no age classes."""
    variables = {name for formula in formulas for name in formula.variables}
    if age is None and "young" not in variables:
        _warn_of_lasting_youth(design, variables)
        return None
    design.age = age or _age_column(design.study)
    design.is_young = _is_young(design.study, design.age)
    design.groups |= {
        class_label(name, each): rows for name, rows in design.groups.items() for each in ("adult", "young")
    }
    return design.is_young


def _warn_of_lasting_youth(design: Design, variables: set[str]) -> None:
    for name, column in design.study.histories.covariates.items():
        if name in variables and column.astype(str).str.lower().isin(_AGES).all():
            design.warnings.append(
                f"With {name} in a formula, animals marked as young stay young for life. To let them grow up, "
                f"write young instead, and add age={name}."
            )


def _age_column(study: Study) -> str:
    for usual in ("age", "group"):
        for name in study.histories.covariates:
            if name.lower() == usual:
                return name
    raise InputError(
        "young needs each animal's age at marking. Name that covariate with age=COLUMN, or read the file with "
        f"{option('groups', ['young', 'adult'])}."
    )


def _is_young(study: Study, column: str) -> np.ndarray:
    labels = checks.complete(study.animal_covariate(column), study.place).astype(str)
    young = labels.str.lower().map(_AGES)
    if young.isna().any():
        row = int(young.isna().argmax())
        raise InputError(
            f"{study.place(row)}: {column} is {quoted(labels[row])}. The age at marking must be young or adult (y, j "
            "or a will do)."
        )
    if young.nunique() < 2:
        raise InputError(
            f"Every animal has the same {column} at marking. Use new instead of young for the first interval."
        )
    return young.to_numpy(bool)
