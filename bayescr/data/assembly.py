"""From what the reader found to data, with the options that apply afterwards."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, warn
from bayescr.common.wording import option
from bayescr.data.catches import Catches
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.m_array import MArray
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.occasion_table import ByRow, Named
from bayescr.reading import files
from bayescr.reading.found import Found
from bayescr.reading.options import Options

OTHER_KINDS: dict[str, Callable[..., Any]] = {
    "catches": Catches,
    "frequencies": CaptureFrequencies,
    "mark counts": MarkCounts,
    "m-array": MArray,
}
_FOR_HISTORIES = ("periods", "intervals", "occasion_covariates", "labels")


def assembled(found: Found, options: Options, histories: Callable[..., Any]) -> Any:
    """``histories`` is the class `Histories`, which itself calls this."""
    changes = {name: getattr(options, name) for name in _FOR_HISTORIES if getattr(options, name) is not None}
    arguments = found.arguments
    if "labels" in changes and found.kind == "mark counts":
        arguments = arguments | {"labels": changes.pop("labels")}
    if "occasion_covariates" in arguments:
        arguments = arguments | {"occasion_covariates": ByRow(arguments["occasion_covariates"])}
    data = OTHER_KINDS.get(found.kind, histories)(**arguments)
    data.notes, data.warnings = found.notes, found.warnings
    if options.n_occasions not in (None, data.n_occasions):
        raise InputError(
            f"The table has {data.n_occasions} occasions, not {options.n_occasions}. Drop {option('n_occasions')}."
        )
    if found.has_plain_deaths:
        data.has_plain_deaths = True
    if found.origin:
        data.origin = found.origin.of_rows(data.origin.lines - 1)
    if found.state:
        data = data.with_states(found.state)
    if options.states and not getattr(data, "states", None):
        raise InputError(
            f"No column holds only the states {listed(options.states)}. Name them all, or drop {option('states')}."
        )
    if options.states and found.state:
        data = data.replace(states=options.states)
    of_rows = [name for name in ("select", "pool", "drop_missing") if getattr(options, name)]
    if found.kind == "histories" or (found.kind == "m-array" and not of_rows):
        data = _adjusted(data, options, changes)
    elif unusable := [*of_rows, *changes]:
        raise InputError(f"This table holds no capture histories, which {option(unusable[0])} is for. Drop it.")
    data.notes += (_account(found, data),)
    if found.kind == "histories" and not options.n_occasions:
        data.warnings += _of_empty_occasions(data, options)
    warn(data.warnings)
    return data


def _adjusted(data: Any, options: Options, changes: dict[str, Any]) -> Any:
    if options.drop_missing:
        data = data.drop_missing(*options.drop_missing)
    if options.select:
        data = data.select(options.select)
    if options.pool:
        data = data.pool(options.pool)
    if not isinstance(path := changes.get("occasion_covariates"), pd.DataFrame | Mapping | None):
        frame, warnings = files.occasion_table(
            path, bool(data.labels or "labels" in changes), list(getattr(data, "covariates", ()))
        )
        changes["occasion_covariates"] = Named(frame, Path(path).name)
        data.warnings += tuple(warnings)
    return data.replace(**changes) if changes else data


def _of_empty_occasions(data: Any, options: Options) -> tuple[str, ...]:
    is_empty = data.sampled & ~data.matrix.any(axis=0)
    if data.recovered is not None or not is_empty.any():
        return ()
    names = np.array(data.labels or range(1, data.n_occasions + 1))[is_empty]
    kept = np.array(options.select or range(1, data.n_occasions + 1), int)
    if options.pool or options.periods is not None or options.labels is not None or len(kept) > 40:
        remedy = "write '.' there for every animal, or leave it out with " + option("select")
    else:
        remedy = f"leave it out with {option('select', kept[~is_empty].tolist())}"
    return (f"No animal has occasion {listed(names)}, so nothing was caught then. If nobody sampled then, {remedy}.",)


def _account(found: Found, data: Any) -> str:
    rows = f"{found.rows_used + sum(found.left_out.values()):,} rows were read"
    if found.left_out:
        reasons = "; ".join(f"{count:,}: {reason}" for reason, count in found.left_out.items())
        rows += f" and {sum(found.left_out.values()):,} left out ({reasons})"
    result = f"{data.n_seen:,} {'releases' if found.kind == 'm-array' else 'animals'} on {data.n_occasions:,} occasions"
    if getattr(data, "periods", None):
        result += f" in {len(data.periods):,} periods"
    if getattr(data, "site", None) is not None and (n_series := len(set(data.site))) > 1:
        result += f" in {n_series:,} series"
    if getattr(data, "states", None):
        result += f" in the states {listed(data.states)}"
    if getattr(data, "recovered", None) is not None:
        result += f", with {data.frequency[data.recovered > 0].sum():,} found dead"
        result += (
            ""
            if data.resighted is None
            else f" and {data.frequency @ data.resighted.sum(axis=1, dtype=int):,} resightings"
        )
        result += f" and {data.frequency[data.lost].sum():,} lost on capture" if data.lost.any() else ""
    elif found.kind == "histories":
        result += f", with {data.frequency[data.lost].sum():,} lost on capture"
    elif found.kind == "mark counts":
        result += f", with {(data.caught - data.released).sum():,} lost on capture"
    return f"{rows}. That makes {result}."
