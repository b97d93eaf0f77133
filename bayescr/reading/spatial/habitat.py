"""Where animals can live: cells with their covariates, or the boundary of a polygon."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bayescr.common.errors import InputError
from bayescr.common.survey import MOST_CELLS, SQUARE_METRES, Cells
from bayescr.common.wording import option
from bayescr.reading.cells import sources
from bayescr.reading.cells.table import Table
from bayescr.reading.options import Options
from bayescr.reading.spatial.coordinates import Frame, coordinates, look_like_degrees
from bayescr.reading.spatial.tables import named, table_of

_NEIGHBOURS = 12


def _table(source: Any, options: Options) -> Table:
    return table_of(source, Options(encoding=options.encoding, decimal=options.decimal), lambda rows: ["x", "y"])


def read_habitat(source: Any, options: Options, frame: Frame) -> Cells:
    table = _table(source, options)
    if table.n_rows > MOST_CELLS:
        raise InputError(f"{table.name} has {table.n_rows:,} cells, and the limit is {MOST_CELLS:,}. Use larger cells.")
    raw, places, are_degrees = coordinates(table)
    for row in np.flatnonzero(pd.DataFrame(raw).duplicated()).tolist():
        raise InputError(f"{table.place(row)}: this cell comes twice. Give each once.")
    xy = frame.of_other(raw, table.name, are_degrees)
    if not (area := _cell_area(xy)):
        raise InputError(
            f"{table.name} is no grid of cells. Give the centre of each; or, for the corners of a polygon, "
            f"{option('boundary')}."
        )
    covariates = table.covariates(column for column in table.columns if column not in places and column.is_named)
    return Cells(xy, np.full(len(xy), area / SQUARE_METRES), float(np.sqrt(area)), covariates)


def _cell_area(xy: np.ndarray) -> float:
    """The least parallelogram that a cell makes with two neighbours, or 0 if the cells do not agree about it."""
    if len(xy) <= _NEIGHBOURS:
        return 0.0
    sample = xy[:: max(1, len(xy) // 2000)]
    steps = xy[KDTree(xy).query(sample, _NEIGHBOURS)[1][:, 1:]] - sample[:, None]
    areas = np.abs(steps[:, :1, 0] * steps[:, :, 1] - steps[:, :1, 1] * steps[:, :, 0])
    least = np.where(areas > 0.2 * (steps[:, :1] ** 2).sum(axis=2), areas, np.inf).min(axis=1)
    usual = float(np.median(least))
    return usual if np.isfinite(usual) and (np.abs(least / usual - 1) < 0.1).mean() > 0.7 else 0.0


def read_boundary(source: Any, options: Options, frame: Frame, detectors: np.ndarray) -> list[np.ndarray]:
    """``detectors`` are their places in metres."""
    if isinstance(source, list | tuple | np.ndarray):
        try:
            source = pd.DataFrame(source, columns=["x", "y"])
        except ValueError:
            raise InputError("The boundary must be a list of vertices, each with its x and y. Correct it.") from None
    name = "The boundary" if isinstance(source, Mapping | pd.DataFrame) else Path(source).name
    if (
        not isinstance(source, Mapping | pd.DataFrame)
        and (content := sources.content_of(source)).lstrip(b"\xef\xbb\xbf \r\n")[:1] == b"{"
    ):
        try:
            source = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is not valid GeoJSON ({error}). Export it again.") from None
    if isinstance(source, Mapping):
        try:
            rings = [np.array(ring, float)[:, :2] for ring in _rings(source)]
        except (ValueError, TypeError, IndexError, KeyError, AttributeError):
            rings = []
        is_far = rings and np.abs(np.median(detectors, axis=0)).max() > 1000
        are_degrees = bool(is_far and look_like_degrees(np.concatenate(rings)))
    else:
        raw, _, are_degrees = coordinates(table := _table(source, options))
        part = named(table.columns, r"(poly(gon)?|part|ring|piece|group)(_?id)?")
        rings = [raw[part.codes == code] for code in range(len(part.texts))] if part else [raw]
    if not rings or min(map(len, rings)) < 3 or not np.isfinite(np.concatenate(rings)).all():
        raise InputError(f"{name} holds no polygon. Give its vertices as x and y, or a Polygon in GeoJSON.")
    return [frame.of_other(ring, name, are_degrees) for ring in rings]


def _rings(shape: Mapping[str, Any]) -> Iterator[Any]:
    if shape.get("type") == "Polygon":
        yield from shape["coordinates"]
    elif shape.get("type") == "MultiPolygon":
        yield from (ring for polygon in shape["coordinates"] for ring in polygon)
    for part in filter(None, [shape.get("geometry"), *shape.get("features", ()), *shape.get("geometries", ())]):
        yield from _rings(part)
