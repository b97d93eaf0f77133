"""The cells over which activity centres are summed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from bayescr.common.errors import InputError
from bayescr.common.survey import MOST_CELLS, SQUARE_METRES, Cells, Grid, Survey

_SAMPLES = 5  # along each side of a cell, to find the share of it that is within a boundary


def cells_of(survey: Survey, grid: Grid) -> list[Cells]:
    """For each session. Those with the same detectors share one object."""
    if survey.habitat:
        return [survey.habitat] * len(survey.arrays)
    made = {array.xy.tobytes(): array.xy for array in survey.arrays}
    cells = {key: _around(xy, grid, survey.boundary) for key, xy in made.items()}
    return [cells[array.xy.tobytes()] for array in survey.arrays]


def most_cells(survey: Survey, buffer: float, spacing: float) -> float:
    """About how many the largest session would have."""
    step = buffer / 2
    return max(len(_lattice(array.xy, buffer, step)) for array in survey.arrays) * (step / spacing) ** 2


def _lattice(detectors: np.ndarray, buffer: float, spacing: float) -> np.ndarray:
    """The points within the buffer. Only blocks near a detector are tried, as arrays can be far apart."""
    side, origin = int(np.ceil(buffer / spacing)), detectors.mean(axis=0)
    blocks = np.floor((detectors - origin) / spacing / side).astype(np.int64)
    near = np.unique((np.unique(blocks, axis=0)[:, None] + _square(3) - 1).reshape(-1, 2), axis=0)
    points = origin + spacing * (0.5 + (near[:, None] * side + _square(side)).reshape(-1, 2))
    return points[np.isfinite(KDTree(detectors).query(points, distance_upper_bound=buffer)[0])]


def _square(side: int) -> np.ndarray:
    return np.indices((side, side)).reshape(2, -1).T


def _around(detectors: np.ndarray, grid: Grid, boundary: Sequence[np.ndarray]) -> Cells:
    wanted = len(_lattice(detectors, grid.buffer, grid.buffer / 2)) * (grid.buffer / 2 / grid.spacing) ** 2
    if wanted > 1.2 * MOST_CELLS:
        raise InputError(
            f"A buffer of {grid.buffer:,.4g} m at a spacing of {grid.spacing:,.4g} m makes about {wanted:,.0f} cells, "
            f"and the limit is {MOST_CELLS:,}. Give a larger spacing or a smaller buffer, or leave both out."
        )
    xy = _lattice(detectors, grid.buffer, grid.spacing)
    share = np.ones(len(xy))
    if boundary:
        points = xy[:, None] + grid.spacing * ((_square(_SAMPLES) + 0.5) / _SAMPLES - 0.5)
        is_inside = within(boundary, points.reshape(-1, 2)).reshape(len(xy), -1)
        share = is_inside.mean(axis=1)
        xy = (points * is_inside[:, :, None]).sum(axis=1)[share > 0] / is_inside.sum(axis=1)[share > 0, None]
    if not len(xy):
        raise InputError(
            "No habitat lies near the detectors. Check that the boundary has their coordinates, and that the spacing "
            "is smaller than the buffer."
        )
    area = share[share > 0] * grid.spacing**2 / SQUARE_METRES
    return Cells(xy, area, grid.spacing, pd.DataFrame(index=range(len(xy))))


def within(rings: Sequence[np.ndarray], points: np.ndarray) -> np.ndarray:
    from matplotlib.path import Path

    return np.logical_xor.reduce([Path(np.vstack([ring, ring[:1]])).contains_points(points) for ring in rings])


def area_within(rings: Sequence[np.ndarray]) -> float:
    """A ring inside an odd number of others is a hole."""
    total = 0.0
    for i, ring in enumerate(rings):
        (x, y), others = (ring - ring[0]).T, [*rings[:i], *rings[i + 1 :]]
        is_hole = bool(others) and within(others, ring).mean() > 0.5
        total += abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 * (-1 if is_hole else 1)
    return total / SQUARE_METRES
