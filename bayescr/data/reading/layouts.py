"""From a table to data, by its layout."""

from typing import Any

import numpy as np
import pandas as pd

from bayescr.data import checks
from bayescr.data.catches import Catches
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.reading import long, wide
from bayescr.data.reading.names import role_by_name
from bayescr.data.reading.options import Options
from bayescr.data.reading.roles import Roles
from bayescr.data.reading.table import Column, Table
from bayescr.errors import InputError


def from_table(table: Table, options: Options) -> Any:
    roles = Roles(table, options)
    builders = {"long": long.from_captures, "removal": _catches, "frequencies": _frequencies}
    data: Any = builders.get(roles.layout, wide.from_rows)(roles, options)
    data.notes, data.warnings = tuple(table.notes), tuple(dict.fromkeys(table.warnings))
    return data


def time_order(table: Table, options: Options, site: Column | None = None) -> np.ndarray:
    """The rows of a table with one row an occasion, in the order of a column that numbers or dates them."""
    sites = np.zeros(table.n_rows, int) if site is None else site.codes
    candidates = [column for column in table.columns if role_by_name(column.name) in ("time", "date")]
    # The date, or else a count such as pass, comes before a day or a time, which may be effort or may wrap round.
    for column in sorted(candidates, key=lambda column: role_by_name(column.name) != "date"):
        if options.columns.get(column.name) or column.name.casefold() in ("time", "day", "month", "week"):
            continue
        when = long.clock(table, column, role_by_name(column.name) == "date", options)
        if pd.DataFrame({"site": sites, "time": when.times}).duplicated().any():
            if when.is_count:
                raise InputError(
                    f"{table.name}: the same {column.name} occurs twice. If the rows are of different sites, give "
                    "--column NAME=site."
                )
            continue
        order = np.lexsort((when.times, sites))
        steps = np.diff(when.times[order])[np.diff(sites[order]) == 0]
        if when.is_count and (steps > 1).any():
            table.warnings.append(
                f"{table.name}: the numbers in {column.name} have a gap. The rows were taken as consecutive "
                "occasions; add any that is missing."
            )
        return order
    return np.arange(table.n_rows)


def _catches(roles: Roles, options: Options) -> Catches:
    table, site = roles.table, roles.one("site")
    catch, order = table.counts(roles.required("catch")), time_order(roles.table, options, site)
    if table.has_gaps and len(table.columns) == 1:
        table.warnings.append(
            f"{table.name} has empty lines among the catches, which were skipped. If one is a pass that caught "
            "nothing, write 0."
        )
    sites = (
        None
        if site is None
        else checks.complete(pd.Series(site.mapped(), name=site.name), table.place).to_numpy()[order]
    )
    return Catches(catch[order], table.covariates(roles["covariate"]).iloc[order], sites)


def _frequencies(roles: Roles, options: Options) -> CaptureFrequencies:
    table = roles.table
    times, animals = (table.counts(roles.required(role)) for role in ("times_caught", "frequency"))
    if not times.all():
        raise InputError(
            f"{table.place(int(times.argmin()))}: the number caught 0 times is what the model estimates. Remove the "
            "row."
        )
    most = checks.occasions_within_limit(int(times.max()))
    if options.n_occasions is None:
        table.warnings.append(
            f"The table does not say how many occasions there were, so {most} was assumed. N depends on it: give "
            "--n-occasions."
        )
    return CaptureFrequencies(np.bincount(times, animals)[1:], options.n_occasions or most)
