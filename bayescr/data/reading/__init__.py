"""From the files that people have to validated data: bytes → text → table → the role of each column → data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayescr.data import checks
from bayescr.data.histories import Histories
from bayescr.data.reading import inp, layouts, sources
from bayescr.data.reading.options import Options
from bayescr.data.reading.table import Table
from bayescr.errors import InputError, quoted, warn
from bayescr.files import PathName


def read(path: PathName, **options: Any) -> Any:
    """Read a CSV, TSV, plain text, xlsx or MARK ``.inp`` file, in whichever layout it has.

    The result is `Histories`, or `Catches` for a removal table, or `CaptureFrequencies` for a table of times
    caught. Its ``notes`` say what each column was taken to be, and every guess can be overridden.

    Parameters
    ----------
    columns : dict
        Roles by column, such as ``{"sex": "covariate", "d1..d5": "occasion"}``. The roles are ``history``,
        ``occasion``, ``frequency``, ``lost``, ``animal``, ``date``, ``time``, ``period``, ``detected``, ``catch``,
        ``site``, ``times_caught``, ``covariate`` and ``ignore``.
    groups, covariates : list of str
        Names for the numbers in each statement of a ``.inp`` file: first one frequency for each group, then the
        covariates. In a table, ``groups`` names one column of frequencies for each group.
    select : list of int
        The occasions to keep, counted from 1.
    pool : list of int
        The number of consecutive occasions to merge into each new one, after `select`.
    periods, intervals, occasion_covariates
        As for `Histories`, after `select` and `pool`. The covariates can be a table or a file.
    n_occasions : int
        The number of occasions, where the file cannot show it.
    encoding, separator, decimal, sheet : str
        How the file is written.
    header : int
        The line that holds the column names, or 0 if there is none.
    day_first : bool
        Whether 01/02/2024 is in February.
    live_only : bool
        Read a ``.inp`` file that looks like live and dead pairs as live captures all the same.
    """
    chosen = Options.checked(options)
    content, name = sources.content_of(path), Path(path).name
    notes: list[str] = []
    if sources.is_workbook(content):
        data = layouts.from_table(
            Table.of(sources.workbook_rows(content, name, chosen, notes), name, chosen, notes), chosen
        )
    elif inp.is_inp(name, text := sources.decoded(content, name, chosen.encoding, notes)):
        data = inp.from_text(text, name, chosen, notes)
    else:
        data = layouts.from_table(Table.of(sources.text_rows(text, name, chosen, notes), name, chosen, notes), chosen)
    return _finished(data, chosen)


def histories_from_frame(frame: pd.DataFrame, **options: Any) -> Histories:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame takes a pandas DataFrame, not {quoted(type(frame).__name__)}.")
    chosen = Options.checked(options)
    return _finished(layouts.from_table(Table.of_frame(frame), chosen), chosen)


def _finished(data: Any, options: Options) -> Any:
    changes: dict[str, Any] = {name: getattr(options, name) for name in ("periods", "intervals", "occasion_covariates")}
    changes = {name: value for name, value in changes.items() if value is not None}
    if not isinstance(data, Histories):
        for name in [*changes, *["select"] * bool(options.select), *["pool"] * bool(options.pool)]:
            raise InputError(f"The option {name} is for capture histories, and this table holds none. Drop it.")
    else:
        data = data.select(options.select) if options.select else data
        data = data.pool(options.pool) if options.pool else data
        if not isinstance(changes.get("occasion_covariates"), pd.DataFrame | Mapping | None):
            changes["occasion_covariates"] = _occasion_table(changes["occasion_covariates"], data)
        data = data.replace(**changes) if changes else data
    warn(data.warnings)
    return data


def _occasion_table(path: PathName, data: Histories) -> pd.DataFrame:
    """A file with one row an occasion, put in order if it numbers or dates its rows."""
    content, name, options = sources.content_of(path), Path(path).name, Options()
    notes: list[str] = []
    if sources.is_workbook(content):
        rows = sources.workbook_rows(content, name, options, notes)
    else:
        rows = sources.text_rows(sources.decoded(content, name, None, notes), name, options, notes)
    table = Table.of(rows, name, options, notes)
    frame = table.covariates(table.columns).iloc[layouts.time_order(table, options)]
    data.warnings += tuple(table.warnings)
    return checks.table(frame, name, data.n_occasions, "occasions")
