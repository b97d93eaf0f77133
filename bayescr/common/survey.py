"""A spatial study as plain arrays. Lengths are in metres, and areas in hectares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

KINDS = ("single", "multi", "proximity", "count")
MOST_DETECTORS, MOST_CELLS = 2000, 100_000
SQUARE_METRES = 10_000  # in a hectare


@dataclass(frozen=True, eq=False)
class Array:
    """The detectors of one session: ``xy`` is (detectors, 2), and ``effort`` is (occasions, detectors)."""

    names: Sequence[str]
    xy: np.ndarray
    effort: np.ndarray
    covariates: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Cells:
    """The places where an animal's activity centre may be: ``xy`` is (cells, 2), and ``area`` is (cells,)."""

    xy: np.ndarray
    area: np.ndarray
    spacing: float
    covariates: pd.DataFrame


@dataclass(frozen=True)
class Grid:
    """How finely and how far the sum over activity centres goes.

    Attributes
    ----------
    buffer, spacing
        Of the cells, unless a habitat gives those.
    narrowest, widest
        The least and the greatest sigma that the sum must serve, on the scale of a half-normal one.
    error
        The share by which a finer and wider grid changed the estimates, if that was tried.
    """

    buffer: float
    spacing: float
    narrowest: float
    widest: float
    error: float | None = None


@dataclass(frozen=True, eq=False)
class Events:
    """One entry a detection, each counted from 0. The occasion and the detector are those of the animal's session."""

    animal: np.ndarray
    occasion: np.ndarray
    detector: np.ndarray


@dataclass(frozen=True, eq=False)
class Survey:
    """
    Attributes
    ----------
    session, lost, covariates
        For each animal: its session from 0, whether it died at its last detection, and its mark and the rest.
    boundary
        The rings of a polygon, each (vertices, 2). What lies within an odd number of them is habitat.
    classes
        The animals' covariates that every model must tell apart, as one that it is compared with does.
    is_converted
        Whether the coordinates were read as kilometres or degrees.
    """

    kind: str
    sessions: Sequence[str]
    arrays: Sequence[Array]
    events: Events
    session: np.ndarray
    lost: np.ndarray
    covariates: pd.DataFrame
    habitat: Cells | None = None
    boundary: Sequence[np.ndarray] = ()
    grid: Grid | None = None
    classes: Sequence[str] = ()
    is_converted: bool = False

    @property
    def are_traps(self) -> bool:
        return self.kind in ("single", "multi")

    def places(self, events: Events | None = None, session: np.ndarray | None = None) -> np.ndarray:
        """(detections, 2), for these animals or for others at the same detectors."""
        events, session = events or self.events, self.session if session is None else session
        starts = np.cumsum([0, *(len(array.xy) for array in self.arrays)])
        return np.concatenate([array.xy for array in self.arrays])[starts[session[events.animal]] + events.detector]


def pooled_spread(animal: np.ndarray, xy: np.ndarray) -> float:
    """The sd of each animal's detections on one axis, pooled. It is a little under a half-normal sigma."""
    counts = np.bincount(animal)
    means = np.column_stack([np.bincount(animal, axis) / np.maximum(counts, 1) for axis in xy.T])
    return float(np.sqrt(((xy - means[animal]) ** 2).sum() / max(2 * (len(animal) - (counts > 0).sum()), 1)))


def moves(animal: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """From each detection to that animal's next, or 0 at its last. The detections are by animal and then by time."""
    return np.append(np.hypot(*np.diff(xy, axis=0).T) * (np.diff(animal) == 0), 0)


def nearest_gap(xy: np.ndarray) -> float:
    """The median distance from a place to the nearest other."""
    from scipy.spatial import KDTree

    places = np.unique(xy, axis=0)
    return float(np.median(KDTree(places).query(places, 2)[0][:, 1])) if len(places) > 1 else 0.0
