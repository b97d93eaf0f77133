"""Choosing the grid of a spatial model from the data, and checking it on a finer and wider one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayescr.common.survey import MOST_CELLS, Grid, Survey, nearest_gap, pooled_spread
from bayescr.design.core.design import Design
from bayescr.design.spatial.cells import most_cells
from bayescr.design.spatial.shapes import Shape
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import log
from bayescr.inference.likelihood.listed import ListedLikelihood
from bayescr.inference.likelihood.optimise import maximise

TOLERANCE = 0.01
_BUFFER, _SPACING = 4.0, 0.6  # in half-normal sigmas
_WELL_PLACED = 1.7  # an animal's k detections place it to σ/√k, and cells can be this many times that apart
_PULL, _MOST_ROUNDS = 0.1, 4


@dataclass(frozen=True)
class _Trial:
    """A fit on one grid. ``logs`` has log σ for each case, and then the log of the mean effective area."""

    theta: np.ndarray
    logs: np.ndarray
    narrowest: float
    widest: float


def first_grid(survey: Survey, buffer: float | None, spacing: float | None) -> Grid:
    """A coarse one, from the spread of the detections."""
    gap = np.median([nearest_gap(array.xy) for array in survey.arrays if len(array.xy) > 1])
    sigma = max(1.15 * pooled_spread(survey.events.animal, survey.places()), gap / 3)
    return _affordable(survey, Grid(buffer or 5 * sigma, spacing or 0.9 * sigma, sigma, 1.4 * sigma), spacing)


def _affordable(survey: Survey, grid: Grid, spacing: float | None, room: float = MOST_CELLS / 4) -> Grid:
    excess = 0 if spacing or survey.habitat else most_cells(survey, grid.buffer, grid.spacing) / room
    return replace(grid, spacing=grid.spacing * max(excess, 1) ** 0.5)


def _fitted(design: Design, shape: Shape, start: np.ndarray | None) -> _Trial:
    likelihood, space = ListedLikelihood(design), design.space
    centre = np.array([term.start for term in likelihood.terms])
    optimum = maximise(likelihood.objective, centre if start is None else start, False, _PULL, centre=centre)
    log_sigma = (log(space.table.rate) + np.log(shape.power)) * (-1 / shape.power)
    area = log(space.sum_of(space.areas, np.ones(len(space.blocks))))
    circuit = Circuit([term.value for term in likelihood.terms], [(log_sigma, space.table.n_cases), (area, 1)])
    logs, slopes = circuit(optimum.theta), circuit.jacobian(optimum.theta)[:-1]
    sd = np.sqrt(np.abs(((slopes @ optimum.covariance_and_valleys()[0]) * slopes).sum(axis=1)))
    widest = np.exp((logs[:-1] + np.clip(2 * sd, np.log(1.1), np.log(2.5))).max())
    return _Trial(optimum.theta, logs, shape.width * float(np.exp(logs[:-1].min())), shape.width * float(widest))


def enough_cells(
    survey: Survey, shape: Shape, buffer: float | None, spacing: float | None, design_on: Callable[[Grid], Design]
) -> Grid:
    """A buffer or a spacing that is given is kept. The grid says how much a finer and wider one changed the fit."""
    grid, trial = first_grid(survey, buffer, spacing), None
    closest = min(
        _SPACING / shape.width**0.5, _WELL_PLACED / np.sqrt(np.quantile(np.bincount(survey.events.animal), 0.98))
    )
    for _ in range(_MOST_ROUNDS):
        trial, earlier = _fitted(design_on(grid), shape, trial.theta if trial else None), grid
        apart = spacing or _rounded(closest * trial.narrowest / shape.width**0.5)
        grid = Grid(buffer or _rounded(_BUFFER * trial.widest), apart, trial.narrowest, trial.widest)
        grid = _affordable(survey, grid, spacing)
        if trial.widest < 1.2 * earlier.widest and trial.narrowest > 0.6 * earlier.narrowest:
            break
    assert trial is not None
    trial = _fitted(design_on(grid), shape, trial.theta)
    for is_last in (False, True):
        wider = max(1.3 * grid.buffer, _BUFFER * trial.widest)
        finer = Grid(
            wider, min(grid.spacing, trial.narrowest) / 1.3, trial.narrowest, 1.15 * max(grid.widest, trial.widest)
        )
        check = _fitted(design_on(finer := _affordable(survey, finer, None, MOST_CELLS)), shape, trial.theta)
        grid = replace(grid, error=float(np.expm1(np.abs(check.logs - trial.logs).max())))
        if is_last or (grid.error or 0) < TOLERANCE or buffer or spacing:
            break
        grid, trial = finer, check
    return grid


def _rounded(metres: float) -> float:
    return float(f"{metres:.2g}")
