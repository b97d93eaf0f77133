"""Coordinates in metres, from metres, kilometres or degrees."""

import re
from dataclasses import dataclass

import numpy as np

from bayescr.common.errors import InputError, quoted
from bayescr.common.survey import nearest_gap
from bayescr.common.wording import option
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.spatial.tables import complete_numbers, named, required
from bayescr.reading.words.names import simplified

_X = r"(utm|coord|loc|point)?_?(x|east(ing)?s?)(_?(m|km|utm|coord(inate)?s?))?|utm_?e"
_Y = r"(utm|coord|loc|point)?_?(y|north(ing)?s?)(_?(m|km|utm|coord(inate)?s?))?|utm_?n"
_LONGITUDE, _LATITUDE = r"(decimal_?)?(lon|long|lng|longitude)(_?(dd|deg))?", r"(decimal_?)?(lat|latitude)(_?(dd|deg))?"
_RADIUS, _FLATTENING = 6_378_137.0, 1 / 298.257223563  # WGS 84
_CLOSE = 5  # detectors are seldom so few metres apart


@dataclass(frozen=True)
class Frame:
    """Metres for each unit; or, for degrees, the longitude and latitude at which a plane touches the earth."""

    scale: float = 1.0
    centre: np.ndarray | None = None

    def metres(self, xy: np.ndarray) -> np.ndarray:
        if self.centre is None:
            return xy * self.scale
        lon, lat = np.radians(self.centre)
        east, north = (
            [-np.sin(lon), np.cos(lon), 0],
            [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)],
        )
        return (_in_space(xy) - _in_space(self.centre[None])) @ np.array([east, north]).T

    def of_other(self, xy: np.ndarray, name: str, are_degrees: bool) -> np.ndarray:
        """Those of a habitat or a boundary, which must be of the detectors' kind."""
        if are_degrees if self.centre is None else not _could_be_degrees(xy):
            kinds = ("in longitude and latitude", "projected")
            ours, theirs = kinds if self.centre is None else kinds[::-1]
            raise InputError(f"{name} is {ours}, and the detectors are {theirs}. Give both in the same coordinates.")
        return self.metres(xy)


def _in_space(degrees: np.ndarray) -> np.ndarray:
    (lon, lat), squared = np.radians(degrees).T, _FLATTENING * (2 - _FLATTENING)
    normal = _RADIUS / np.sqrt(1 - squared * np.sin(lat) ** 2)
    return (normal * [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - squared) * np.sin(lat)]).T


def _could_be_degrees(xy: np.ndarray) -> bool:
    return bool((np.abs(xy) <= [360, 90]).all())


def look_like_degrees(xy: np.ndarray) -> bool:
    """A small patch, far from the origin."""
    extent = np.ptp(xy, axis=0).max()
    return _could_be_degrees(xy) and extent < 4 and np.abs(xy).max(axis=1).min() > 2 * extent


def has_coordinates(table: Table) -> bool:
    return bool(named(table.columns, f"{_X}|{_LONGITUDE}") and named(table.columns, f"{_Y}|{_LATITUDE}"))


def coordinates(table: Table) -> tuple[np.ndarray, list[Column], bool]:
    """(rows, 2), the columns that hold coordinates, and whether their names say that they are degrees."""
    are_degrees = not named(table.columns, _X) and bool(named(table.columns, _LONGITUDE))
    patterns = (_LONGITUDE, _LATITUDE) if are_degrees else (_X, _Y)
    columns = [required(table, pattern, "a coordinate", name) for pattern, name in zip(patterns, "xy", strict=True)]
    xy = np.column_stack([complete_numbers(table, column) for column in columns])
    for row in np.flatnonzero((np.abs(xy) > [360, 90]).any(axis=1)).tolist() if are_degrees else ():
        raise InputError(
            f"{table.place(row)}: {xy[row, 0]:g}, {xy[row, 1]:g} is no longitude and latitude. Correct it; or, if "
            "these are metres, call the columns x and y."
        )
    others = [c for c in table.columns if re.fullmatch(f"{_LONGITUDE}|{_LATITUDE}", simplified(c.name))]
    return xy, [*columns, *others], are_degrees


def frame_of(table: Table, xy: np.ndarray, x: Column, are_degrees: bool, unit: str | None) -> Frame:
    """From all the detectors."""
    if unit not in (None, "m", "km"):
        raise InputError(f"unit must be m or km, not {quoted(unit)}. Longitude and latitude need none.")
    if are_degrees and unit:
        raise InputError(f"{table.name} has longitude and latitude, which have no unit. Drop {option('unit')}.")
    unit = unit or ("km" if simplified(x.name).endswith("km") else None)
    if are_degrees or (not unit and look_like_degrees(xy)):
        if not are_degrees:
            table.warnings.append(
                f"The coordinates in {table.name} look like longitude and latitude, and were taken as such. If they "
                f"are not, give {option('unit', 'km')} or {option('unit', 'm')}."
            )
        centre = np.array([np.degrees(np.angle(np.exp(1j * np.radians(xy[:, 0])).mean())), xy[:, 1].mean()])
        table.notes.append(
            f"Longitude and latitude were projected to metres east and north of {centre[0]:.4f}, {centre[1]:.4f}."
        )
        return Frame(centre=centre)
    if not unit and 0 < (gap := nearest_gap(xy)) < _CLOSE:
        table.warnings.append(
            f"The detectors are about {gap:.2g} apart, which was taken as metres. If it is kilometres, D is a million "
            f"times too high: give {option('unit', 'km')}. If not, give {option('unit', 'm')}."
        )
    return Frame(1000.0 if unit == "km" else 1.0)
