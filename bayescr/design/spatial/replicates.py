"""Detections drawn from a fitted spatial model, with new activity centres."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from bayescr.common.survey import Events, Survey
from bayescr.design.spatial.likelihood import SpatialLikelihood
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import Expr


class Replicator:
    def __init__(self, space: SpatialLikelihood, inputs: list[Expr]) -> None:
        self._space, table = space, space.table
        self._circuit = Circuit(inputs, [(table.log_peak, table.n_cases), (table.rate, table.n_cases)])
        self._in_cells = Circuit(
            inputs, [(space.log_seen_in_cells, sum(len(space.cells[s].xy) for s, _ in space.blocks))]
        )

    def __call__(self, theta: np.ndarray, n: int, rng: np.random.Generator) -> Survey:
        """So many animals, each detected at least once."""
        space, survey = self._space, self._space.survey
        log_peak, rate = np.split(self._circuit(theta), 2)
        power = space.table.shape.power
        peak, sigma = np.exp(log_peak), (power * rate) ** (-1 / power)
        weights = np.exp((logs := np.nan_to_num(self._in_cells(theta), nan=-np.inf)) - logs.max())
        counts = rng.multinomial(n, weights / weights.sum())
        sizes = [len(space.cells[session].xy) for session, _ in space.blocks]
        events, sessions, kinds, lost = [], list[int](), list[int](), []
        for (session, kind), own in zip(space.blocks, np.split(counts, np.cumsum(sizes)[:-1]), strict=True):
            cells = space.cells[session]
            centres = cells.xy.repeat(own, axis=0)
            found, died = self._detections(session, kind, centres, peak, sigma, rng)
            events.append(found + np.array([len(sessions), 0, 0]))
            sessions, kinds = [*sessions, *[session] * len(centres)], [*kinds, *[kind] * len(centres)]
            lost.append(died)
        rows = np.concatenate(events)
        covariates = space.classes.table.iloc[kinds].reset_index(drop=True)
        covariates = covariates.mask(np.broadcast_to(rng.random((n, 1)) < self._unknown, covariates.shape))
        covariates.insert(0, survey.covariates.columns[0], np.arange(n).astype(str))
        rows = rows[np.lexsort(rows.T[::-1])]
        return replace(
            survey, events=Events(*rows.T), session=np.array(sessions), lost=np.concatenate(lost), covariates=covariates
        )

    @cached_property
    def _unknown(self) -> float:
        return float((self._space.classes.allowed.sum(axis=1) > 1).mean())

    def _detections(
        self,
        session: int,
        kind: int,
        centres: np.ndarray,
        peak: np.ndarray,
        sigma: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """(detections, 3) as in `Events`, and who died. Visits are a Poisson process, given that it has a first."""
        space, survey = self._space, self._space.survey
        array, everyone = survey.arrays[session], np.arange(len(centres))
        distances, detector, made = cdist(centres, array.xy), np.arange(len(array.xy)), dict[bytes, np.ndarray]()

        def hazard(past: int, occasion: int) -> np.ndarray:
            case = space.cases.at(session, kind, past, np.array(occasion), detector)
            if case.tobytes() not in made:
                made[case.tobytes()] = space.table.shape.hazard(distances, peak[case], sigma[case])
            return made[case.tobytes()]

        ends = np.cumsum([hazard(0, time) @ effort for time, effort in enumerate(array.effort)], axis=0)
        arrival = -np.log1p(rng.random(len(centres)) * np.expm1(-ends[-1]))
        first = np.minimum((ends < arrival).sum(axis=0), len(ends) - 1)
        visited, is_dead, found = np.zeros(distances.shape, bool), np.zeros(len(centres), bool), [np.zeros((0, 3), int)]
        dying = (
            survey.lost.sum() / len(set(zip(survey.events.animal, survey.events.occasion, strict=True)))
            if survey.lost.any()
            else 0
        )
        for time, effort in enumerate(array.effort):
            own = everyone[(first <= time) & ~is_dead]
            is_new = first[own] == time
            rates = hazard(1, time)[own]
            if space.cases.has_local_response:
                rates = np.where(visited[own], hazard(2, time)[own], rates)
            rates[is_new] = hazard(0, time)[own[is_new]]
            rates *= effort
            visits = is_new + rng.poisson(
                np.where(is_new, np.maximum(ends[time, own] - arrival[own], 0), rates.sum(axis=1))
            )
            visits = np.minimum(visits, 1 if survey.are_traps else 1000)
            running = rates[visits > 0].cumsum(axis=1).repeat(visits[visits > 0], axis=0)
            where = (running < rng.random((len(running), 1)) * running[:, -1:]).sum(axis=1)
            rows = np.column_stack([own.repeat(visits), np.full(len(where), time), where])
            found.append(np.unique(rows, axis=0) if survey.kind == "proximity" else rows)
            visited[rows[:, 0], rows[:, 2]] = True
            is_dead[own] = (visits > 0) & (rng.random(len(own)) < dying)
        return np.concatenate(found), is_dead
