"""Model-averaged N, φ and B."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayescr.designs.design import Key
from bayescr.errors import InputError, listed, warn
from bayescr.inference.derived import in_reading_order
from bayescr.inference.fit import Fit
from bayescr.inference.result import Result, keyed

_NEGLIGIBLE = 0.01
_WITHOUT = {"phi": 1.0, "B": 0.0}


def estimates_by_key(result: Result) -> dict[Key, Any]:
    return {Key(row.quantity, row.index, row.group): row for row in result._table(0.95).itertuples(index=False)}  # type: ignore[arg-type,unused-ignore]


def n_at(estimates: Mapping[Key, Any], index: Any) -> Any:
    """A closed population's N holds at every occasion."""
    return estimates.get(Key("N", index)) or estimates.get(Key("N"))


def average(weighted: Sequence[tuple[Result, float]], level: float) -> pd.DataFrame:
    fits, weights = zip(
        *((fit, weight) for fit, weight in weighted if weight >= min(_NEGLIGIBLE, max(w for _, w in weighted))),
        strict=True,
    )
    found = [estimates_by_key(fit) for fit in fits]
    if len({fit._problem.design.time_unit for fit, own in zip(fits, found, strict=True) if Key("N") not in own}) > 1:
        raise InputError("Some of these models count occasions and others periods, so they cannot be averaged.")
    keys = in_reading_order(
        list(
            {
                key
                for own in found
                for key in own
                if key == Key(key.quantity, key.index) and key.quantity in ("N", *_WITHOUT)
            }
        )
    )
    shares, rows = np.array(weights) / sum(weights), {}
    left_out: list[Key] = []
    for key in keys:
        sources = [_source(fit, own, key) for fit, own in zip(fits, found, strict=True)]
        if any(source is None for source in sources):
            left_out += [key] * (
                key != Key("N") or all(key in (*own, *fit._withheld) for fit, own in zip(fits, found, strict=True))
            )
        elif isinstance(fits[0], Fit):
            rows[key] = _mixture(sources, shares, level)
        else:
            rows[key] = _buckland(
                sources,
                shares,
                level,
                min(fit._problem.design.known.get(key, np.inf) for fit in fits) if key.quantity == "N" else None,
            )
    if left_out:
        warn([f"There is no average for {listed(left_out)}, which a model with over 1% of the weight withholds."])
    table = pd.DataFrame(rows.values(), columns=["estimate", "sd", "lower", "upper"])
    return keyed(list(rows), **table).astype({"index": "Int64"})


def _source(fit: Result, own: Mapping[Key, Any], key: Key) -> np.ndarray | None:
    """A posterior's draws, or an MLE with its sd; None if the model withholds this."""
    match = next((each for each in (key, Key("N") if key.quantity == "N" else key) if each in own), None)
    if match:
        return (
            fit._estimates[:, fit._keys.index(match)]
            if isinstance(fit, Fit)
            else np.nan_to_num([own[match].estimate, own[match].sd])
        )
    if key.quantity == "N" or any(each.quantity == key.quantity for each in (*own, *fit._withheld)):
        return None
    return np.array([_WITHOUT[key.quantity]] + [0.0] * (not isinstance(fit, Fit)))


def _mixture(draws: Sequence[Any], shares: np.ndarray, level: float) -> tuple[float, ...]:
    weights = np.concatenate([np.full(len(each), share / len(each)) for each, share in zip(draws, shares, strict=True)])
    values = np.concatenate(draws)
    lower, median, upper = np.quantile(
        values, [(1 - level) / 2, 0.5, (1 + level) / 2], weights=weights, method="inverted_cdf"
    )
    return median, np.sqrt(weights @ (values - weights @ values) ** 2), lower, upper


def _buckland(fits: Sequence[Any], shares: np.ndarray, level: float, known: float | None) -> tuple[float, ...]:
    """The variance within models plus that between them. Limits of N are log-normal above the animals known."""
    estimates, sds = np.transpose(fits)
    mean = shares @ estimates
    sd, z = np.sqrt(shares @ (sds**2 + (estimates - mean) ** 2)), ndtri((1 + level) / 2) * np.array([-1, 1])
    if known is None or mean <= known:
        return mean, sd, *(mean + z * sd)
    return mean, sd, *(known + (mean - known) * np.exp(z * np.sqrt(np.log1p((sd / (mean - known)) ** 2))))
