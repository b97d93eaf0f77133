"""A fitted formula's probability at new covariate values."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from bayescr.data import checks
from bayescr.designs.design import Design
from bayescr.designs.predictor import Predictor
from bayescr.errors import InputError, listed, quoted, warn

type Limits = Callable[[np.ndarray, Callable[[np.ndarray], np.ndarray]], dict[str, np.ndarray]]
"""From the weights of all terms in each row, and the inverse link, to the columns of the result."""

STAGES = ("marked", "new", "young")


def predict(design: Design, predictors: Sequence[Predictor], covariates: Any, limits: Limits) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(covariates).reset_index(drop=True)
    except (TypeError, ValueError):
        raise InputError("The covariates must be a DataFrame or a dict of lists, as in {'weight': [10, 20]}.") from None
    position = {next(iter(term.value.terms)): i for i, term in enumerate(design.terms.values())}
    tables = []
    for predictor in predictors:
        complete = _completed(frame, predictor)
        weights = np.zeros((len(frame), len(position)))
        weights[:, [position[next(iter(term.terms))] for term in predictor.terms]] = predictor.basis(complete)
        link = predictor.inverse_link
        columns = limits(weights, expit if link is None else lambda x, link=link, rows=complete: link(x, rows))  # type: ignore[misc]
        tables.append(complete.assign(**({} if predictor.own is None else {"group": predictor.own}), **columns))
    return pd.concat(tables, ignore_index=True)


def _completed(frame: pd.DataFrame, predictor: Predictor) -> pd.DataFrame:
    """The new rows, checked. Animals are unmarked unless the rows say otherwise."""
    frame = frame.assign(**{name: 0 for name in STAGES if name in predictor.needs and name not in frame})
    if missing := [name for name in predictor.needs if name not in frame]:
        raise InputError(f"The new values lack the column {listed(map(quoted, missing))}. Add it.")
    for name in predictor.needs:
        new, fitted = checks.complete(frame[name], checks.row_number), predictor.frame.get(name)
        if fitted is None or not pd.api.types.is_numeric_dtype(fitted):
            if fitted is not None and not new.isin(fitted).all():
                raise InputError(
                    f"{name} cannot be {quoted(new[~new.isin(fitted)].iloc[0])}. It can be {listed(fitted.unique())}."
                )
        elif not pd.api.types.is_numeric_dtype(new):
            raise InputError(f"The new values of {quoted(name)} must be numbers.")
        elif not new.between(fitted.min(), fitted.max()).all():
            span = f"{fitted.min():g} to {fitted.max():g}"
            warn([f"Some values of {name} lie outside the data's {span}: treat those predictions with care."])
    return frame
