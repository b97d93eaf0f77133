"""Reading a file as data."""

import copy
import os
from typing import Any

import pandas as pd

from bayescr.common.errors import held_warnings
from bayescr.common.files import PathName
from bayescr.data.assembly import assembled
from bayescr.data.detections import Detections
from bayescr.data.histories import Histories
from bayescr.reading import files
from bayescr.reading.options import Options


def read(path: PathName, **options: Any) -> Any:
    """Read a CSV, TSV, plain text, xlsx or MARK ``.inp`` file, in whichever layout it has.

    The result is `Histories`, or `Catches` for a removal table, `MarkCounts` for a Schnabel table or batch marks,
    `MArray` for an m-array, or `CaptureFrequencies` for a table of times caught. Its ``notes`` say what was made of
    the columns and the rows, and every guess can be overridden.

    Parameters
    ----------
    layout : str
        The kind of sheet, where it could be two: ``histories``, ``occasions``, ``log``, ``removals``, ``removed-fish``,
        ``mark-counts``, ``batch-marks``, ``times-caught``, ``telemetry``, ``m-array`` or ``recovery-array``.
    columns : dict
        Roles by column, such as ``{"sex": "covariate", "d1..d5": "occasion"}``. The roles are ``history``,
        ``occasion``, ``frequency``, ``lost``, ``found_dead``, ``fate``, ``animal``, ``previous_mark``, ``species``,
        ``date``, ``time``, ``period``, ``detected``, ``new``, ``catch``, ``recaptures``, ``released``, ``site``,
        ``state``, ``start``, ``end``, ``duration``, ``times_caught``, ``detector``, ``covariate`` and ``ignore``.
    where : dict or list of str
        The rows to keep, such as ``{"species": "vole", "plot": [1, 2]}``, or to leave out, as in ``["sex!=male"]``.
    code : dict
        What a word or number in a cell stands for, such as ``{"obs": 1, "X": "found dead", "9999": "NA"}``.
    every, starts : str
        Gather dates into occasions of a ``year``, ``season``, ``month``, ``week``, ``day`` or a length such as ``5d``,
        which begin at a time such as ``12:00`` or on a day such as ``07-01``. Two spans, as in ``["year", "day"]``,
        give the periods and the occasions of a robust design.
    groups, covariates : list of str
        Names for the numbers in each statement of a ``.inp`` file: first one frequency for each group, then the
        covariates. In a table, ``groups`` names one column of frequencies for each group. The groups become the
        covariate ``group``, unless they are given a name, as in ``{"sex": ["male", "female"]}``.
    drop_missing : list of str
        Leave out the animals that lack one of these covariates.
    select : list of int
        The occasions to keep, counted from 1.
    pool : list of int
        The number of consecutive occasions to merge into each new one, after `select`.
    periods, intervals, labels, occasion_covariates
        As for `Histories`, after `select` and `pool`. The covariates can be a table or a file.
    n_occasions : int
        The number of occasions, where the file cannot show it.
    encoding, separator, decimal, sheet : str
        How the file is written.
    header : int
        The line that holds the column names, or 0 if there is none.
    day_first : bool
        Whether 01/02/2024 is in February.
    states : list
        The codes that stand for a capture, such as ``["B", "N", "?"]``, where some are rare or are no letters.
    detectors, detector
        For a spatial study, the table of detectors, or one for each session, and their kind. The result is then
        `Detections`.
    habitat, boundary
        Where its animals can live: a table of cells with ``x``, ``y`` and any covariates; or a polygon, as a table of
        vertices or as GeoJSON.
    unit : str
        That of its coordinates, ``m`` or ``km``. Longitude and latitude are projected.
    live_only : bool
        Read histories that look like live and dead pairs as live captures, and leave out the dead of a log.

    Examples
    --------
    >>> cr.datasets.fulmars().write("fulmars.csv")
    >>> cr.read("fulmars.csv", labels="1955..1958").labels
    ('1955', '1956', '1957', '1958')
    """
    if options.get("detectors") is not None:
        return Detections(path, **options)
    chosen = Options.checked(options)
    return assembled(files.from_file(path, chosen), chosen, Histories)


def as_data(data: Any) -> Any:
    """A copy of data, or data read from a path or a DataFrame. The result that they go into repeats their warnings."""
    with held_warnings():
        if isinstance(data, pd.DataFrame):
            return Histories.from_frame(data)
        return read(data) if isinstance(data, str | os.PathLike) else _with_own_tables(data)


def _with_own_tables(data: Any) -> Any:
    """A fit is saved with its data, so a later change to the user's covariates must not reach them."""
    tables = {name: x.copy() for name, x in getattr(data, "__dict__", {}).items() if isinstance(x, pd.DataFrame)}
    if tables:
        vars(data := copy.copy(data)).update(tables)
    return data
