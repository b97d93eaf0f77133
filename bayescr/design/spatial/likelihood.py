"""Each animal's weight, summed over where its activity centre may be (Borchers and Efford 2008).

Given its centre, an animal's log probability is minus its total hazard, plus a term for each detection. Only the cells
near its detections count, and those are its window.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from bayescr.common.errors import InputError, quoted
from bayescr.common.survey import Cells, Grid, Survey
from bayescr.design.spatial.classes import Classes
from bayescr.design.spatial.formulas import Cases, Density
from bayescr.design.spatial.hazards import Exposure, Hazards, HazardTable
from bayescr.engine.expression import Expr, Kind, constant, exp, gathered, log, log1mexp, selection, square

_WINDOW = 10.0  # in log units below the best cell, at the widest sigma
_LEAST_HAZARD = 1e-3  # is added where an interpolated hazard needs a logarithm
_MOST_ROWS = 3_000_000


class Window(NamedTuple):
    """One history, for an animal of one class.

    Attributes
    ----------
    distances
        (cells, detections)
    case, effort
        (detections,)
    hazards, at_captures
        The keys of the hazards that make its total, and for traps those of each occasion on which it was caught.
    """

    session: int
    kind: int
    cells: np.ndarray
    distances: np.ndarray
    case: np.ndarray
    effort: np.ndarray
    hazards: tuple[Hashable, ...]
    at_captures: tuple[Hashable, ...]


@dataclass(eq=False)
class SpatialLikelihood:
    """
    Attributes
    ----------
    history, members
        Each animal's distinct history, and each history's windows.
    log_weight, in_cells
        The log weight of each history; and that of each cell of each window in turn.
    log_seen_in_cells
        For each of `blocks` in turn, the log weight of the animals that are detected from each cell.
    areas, expected, present
        For each session and within it each class: the effective area, and up to a constant the animals that are
        expected to be detected, and to be there.
    """

    survey: Survey
    grid: Grid
    cells: Sequence[Cells]
    classes: Classes
    cases: Cases
    density: Density
    table: HazardTable

    def __post_init__(self) -> None:
        self._totals, self._of_occasions = Hazards(self.table), Hazards(self.table)
        self._exposure = cache(self._exposure_of)
        self._find_windows()
        naive = [
            self._totals.ask(self.cells[session], self._exposure(session, kind, 0, None, None), slice(None))
            for session, kind in self.blocks
        ]
        self._hazard = self._totals.made()
        self._add_weights()
        self._add_totals(naive)

    @property
    def blocks(self) -> list[tuple[int, int]]:
        """Each session, and within it each class."""
        return list(np.ndindex(len(self.cells), len(self.classes.labels)))

    def _exposure_of(self, session: int, kind: int, start: int, stop: int | None, first: int | None) -> Exposure:
        """Over these occasions, for an animal that is first detected on one of them, or never."""
        array = self.survey.arrays[session]
        occasion, detector = np.arange(len(array.effort))[start:stop, None], np.arange(len(array.xy))
        case = self.cases.at(session, kind, 0 if first is None else 1 * (occasion > first), occasion, detector)
        return Exposure.of(array.xy, detector, case, array.effort[start:stop])

    def _local_change(self, session: int, kind: int, visits: dict[int, int], occasions: np.ndarray) -> Exposure:
        """What its earlier visits, by detector, add to an animal's exposure on these occasions."""
        array, detector, occasion = self.survey.arrays[session], np.array(list(visits)), occasions[:, None]
        effort = array.effort[occasion, detector] * (occasion > list(visits.values()))
        case = np.array([self.cases.at(session, kind, past, occasion, detector) for past in (2, 1)])
        return Exposure.of(array.xy, detector, case, np.array([effort, -effort]))

    def _find_windows(self) -> None:
        events, found, histories, n_rows = self.survey.events, dict[Hashable, int](), dict[tuple[int, ...], int](), 0
        self.windows: list[Window] = []
        self.history = np.zeros(len(self.survey.session), int)
        for animal, rows in enumerate(
            np.split(np.arange(len(events.animal)), np.cumsum(np.bincount(events.animal))[:-1])
        ):
            own = []
            for kind in np.flatnonzero(self.classes.allowed[animal]).tolist():
                window = self._window(animal, kind, events.occasion[rows], events.detector[rows])
                order = np.lexsort((window.effort, window.case, events.detector[rows]))
                facts = (each[order].tobytes() for each in (events.detector[rows], window.case, window.effort))
                key = (window.session, kind, *facts, window.hazards, frozenset(Counter(window.at_captures).items()))
                if key not in found:
                    found[key], n_rows = len(self.windows), n_rows + len(window.cells)
                    self.windows.append(window)
                own.append(found[key])
            if n_rows > _MOST_ROWS:
                raise InputError(
                    f"These animals could be in over {_MOST_ROWS:,} cells between them, which is the limit. Use larger "
                    "cells, or fit the sessions one at a time."
                )
            self.history[animal] = histories.setdefault(tuple(own), len(histories))
        self.members = list(histories)

    def _window(self, animal: int, kind: int, occasion: np.ndarray, detector: np.ndarray) -> Window:
        survey, cases, shape = self.survey, self.cases, self.table.shape
        session = int(survey.session[animal])
        array, cells = survey.arrays[session], self.cells[session]
        distances = cdist(cells.xy, array.xy[detector])
        depth = ((distances * (shape.width / self.grid.widest)) ** shape.power).sum(axis=1) / shape.power
        which = np.flatnonzero(depth <= depth.min() + _WINDOW + len(detector) / 2)
        if distances[which].min() > self.table.reach / 2:
            raise InputError(
                f"The animal {quoted(survey.covariates.iloc[animal, 0])} was detected {distances.min():,.0f} m from "
                "the nearest habitat. Check that the habitat or the boundary has the detectors' coordinates, and "
                "reaches them."
            )
        visits = dict(zip(detector[::-1].tolist(), occasion[::-1].tolist(), strict=True))
        past = np.where(occasion > [visits[each] for each in detector.tolist()], 2, 1 * (occasion > occasion[0]))
        first = int(occasion[0]) if cases.has_response else None
        stop = int(occasion[-1]) + 1 if survey.lost[animal] else None
        exposures = [self._exposure(session, kind, 0, stop, first)]
        if cases.has_local_response:
            exposures.append(self._local_change(session, kind, visits, np.arange(len(array.effort))[:stop]))
        at_captures = []
        for time in occasion.tolist() if survey.are_traps else ():
            exposure = self._exposure(session, kind, time, time + 1, None if first is None or time == first else -1)
            if cases.has_local_response:
                change = self._local_change(session, kind, visits, np.array([time]))
                exposure = Exposure(*map(np.concatenate, zip(exposure, change, strict=True)))
            at_captures.append(self._of_occasions.ask(cells, exposure, which))
        return Window(
            session,
            kind,
            which,
            distances[which],
            cases.at(session, kind, past, occasion, detector),
            array.effort[occasion, detector] if survey.kind == "proximity" else np.ones(len(detector)),
            tuple(self._totals.ask(cells, each, which) for each in exposures),
            tuple(at_captures),
        )

    def _add_weights(self) -> None:
        table, density = self.table, self.density
        has_remainders = self.survey.kind == "proximity" or not table.shape.is_hazard
        pairs = {
            pair: None for each in self.windows for pair in zip(each.case.tolist(), each.effort.tolist(), strict=True)
        }
        number = {pair: i for i, pair in enumerate(pairs)}
        vectors = {
            "one": (constant(1.0), 1),
            "density": (density.log_density, density.width),
            "peak": (table.log_peak, table.n_cases),
            "rate": (table.rate, table.n_cases),
            "hazard": (self._hazard, self._totals.width),
        }
        if has_remainders:
            case, effort = map(np.array, zip(*pairs, strict=True))
            remainders = table.remainders(case, effort if self.survey.kind == "proximity" else None)
            vectors["remainder"] = remainders, len(pairs) * table.n_knots
        if self.survey.are_traps:
            # Caught in one trap, it was safe from the others: log((exp(H) − 1)/H).
            hazard = self._of_occasions.made() + _LEAST_HAZARD
            vectors["caught"] = hazard + log1mexp(-hazard) - log(hazard) - _LEAST_HAZARD / 2, self._of_occasions.width
        terms, start = _Terms({name: width for name, (_, width) in vectors.items()}), 0
        for each in self.windows:
            rows, start = np.arange(start, start + len(each.cells))[:, None], start + len(each.cells)
            places = density.rows[each.session][each.kind]
            terms.add("one", rows, 0, np.log(self.cells[each.session].area[each.cells])[:, None])
            terms.add("density", rows, places[each.cells * (len(places) > 1), None], 1.0)
            terms.add("peak", rows, each.case, 1.0)
            terms.add("rate", rows, each.case, -(each.distances**table.shape.power))
            for key in each.hazards:
                terms.add("hazard", rows, self._totals.places(key, each.cells)[:, None], -1.0)
            for key in each.at_captures:
                terms.add("caught", rows, self._of_occasions.places(key, each.cells)[:, None], 1.0)
            if has_remainders:
                knots, weights = table.interpolation(each.distances)
                own = np.array([number[pair] for pair in zip(each.case.tolist(), each.effort.tolist(), strict=True)])
                terms.add("remainder", rows[:, None], knots + table.n_knots * own[:, None], weights)
        matrix, inputs = terms.matrix(start), list(vectors.values())
        self.in_cells = gathered(inputs, matrix)
        by_window = gathered(inputs, matrix, np.array([len(each.cells) for each in self.windows]))
        self.log_weight = gathered(
            [(by_window, len(self.windows))],
            selection(np.concatenate(self.members), len(self.windows)),
            np.array([len(each) for each in self.members]),
        )

    def _add_totals(self, naive: list[Hashable]) -> None:
        """Each is a difference of sums, which needs no logarithm of a hazard."""
        density, blocks = (self.density.log_density, self.density.width), self.blocks
        hazards = [self._totals.places(key, slice(None)) for key in naive]
        rows = [np.broadcast_to(self.density.rows[s][k], len(own)) for (s, k), own in zip(blocks, hazards, strict=True)]
        areas = [self.cells[session].area for session, _ in blocks]
        block = np.repeat(np.arange(len(blocks)), list(map(len, areas)))
        hazard, row, area = map(np.concatenate, (hazards, rows, areas))

        def summed(vector: Expr, width: int, places: np.ndarray) -> Expr:
            return gathered([(vector, width)], sparse.coo_array((area, (block, places)), (len(blocks), width)))

        own = gathered([(self._hazard, self._totals.width)], selection(hazard, self._totals.width))
        self.log_seen_in_cells = gathered([density], selection(row, density[1])) + log1mexp(-own) + np.log(area)
        self.areas = np.bincount(block, area) - summed(exp(-self._hazard), self._totals.width, hazard)
        self.present = summed(exp(density[0]), density[1], row)
        if self.density.is_even:
            self.expected = exp(
                log(square(self.areas) + 1e-200) * 0.5 + log(self.present) - np.log(np.bincount(block, area))
            )
            return
        matrix = sparse.hstack([selection(row, density[1]), selection(hazard, self._totals.width, -1.0)])
        missed = gathered([density, (self._hazard, self._totals.width)], matrix, kind=Kind.EXP)
        self.expected = self.present - summed(missed, len(row), np.arange(len(row)))

    def sum_of(self, vector: Expr, blocks: np.ndarray) -> Expr:
        """Over the chosen (sessions, classes) of ``areas``, ``expected`` or ``present``."""
        return gathered([(vector, blocks.size)], sparse.csr_array(blocks.reshape(1, -1).astype(float)))

    @cached_property
    def log_total(self) -> Expr:
        """It stays finite where rounding leaves nothing of the sum."""
        return log(square(self.sum_of(self.expected, np.ones(len(self.blocks)))) + 1e-200) * 0.5


class _Terms:
    """The entries of a matrix whose columns are those of some vectors, laid end to end."""

    def __init__(self, widths: dict[str, int]) -> None:
        self._starts, self._width = (
            dict(zip(widths, np.cumsum([0, *widths.values()]).tolist(), strict=False)),
            sum(widths.values()),
        )
        self._entries: list[list[np.ndarray]] = []

    def add(self, name: str, rows: np.ndarray, places: np.ndarray | int, weights: np.ndarray | float) -> None:
        self._entries.append([each.ravel() for each in np.broadcast_arrays(rows, places + self._starts[name], weights)])

    def matrix(self, n_rows: int) -> sparse.csr_array:
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        return sparse.csr_array((weights, (rows, columns)), (n_rows, self._width))
