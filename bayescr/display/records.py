"""Results as strict JSON."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from bayescr.data.description import Description
from bayescr.inference.estimates import Estimates
from bayescr.inference.maximum.solution import Solution
from bayescr.inference.posterior.posterior import Posterior


def result_record(result: Estimates) -> dict[str, Any]:
    details: dict[str, Any]
    if isinstance(result, Posterior):
        method, details = "posterior", {"seed": result.settings.seed, "diagnostics": result.diagnostics}
    else:
        assert isinstance(result, Solution)
        maximum, table = result.maximum, result.maximum.table
        method = "mle"
        details = {
            "nonnegative": maximum.nonnegative,
            "bias_correct": maximum.bias_correct,
            "deviance": table.deviance,
            "df": table.df,
            "df_nonempty": table.df_nonempty,
            "pearson": table.pearson,
            "log_likelihood": result.log_likelihood,
            "n_parameters": result.n_parameters,
            "aic": result.aic,
            "aicc": result.corrected_aic(),
            "bic": result.bic,
            "c_hat": maximum.c_hat,
        }
    return {
        "model": result.name,
        "method": method,
        "n_seen": result.data.n_seen,
        "n_occasions": result.data.n_occasions,
        **details,
        "excluded": result.excluded,
        "estimates": result.summary(),
        "coefficients": result.coefficients(),
        "withheld": result.withheld_table(),
        "notes": result.notes,
        "warnings": result.warnings,
    }


def description_record(summary: Description) -> dict[str, Any]:
    return {
        "n_seen": summary.n_seen,
        "n_occasions": summary.n_occasions,
        "occasions": None if summary.occasions is None else summary.occasions.reset_index(),
        "m_array": None if summary.m_array is None else summary.m_array.to_numpy(),
        "frequencies": None if summary.frequencies is None else summary.frequencies.to_numpy(),
        "states": None if summary.transitions is None else list(summary.transitions),
        "transitions": None if summary.transitions is None else summary.transitions.to_numpy(),
        "recoveries": None if summary.recoveries is None else summary.recoveries.to_numpy(),
        **({} if summary.sessions is None else {"sessions": summary.sessions}),
    }


def to_json(record: Any) -> str:
    """Tables become lists of objects, and whatever is missing or infinite becomes null."""
    return json.dumps(_plain(record), allow_nan=False, indent=1)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value
