"""The likelihood of a multievent model by whole matrices, one animal at a time. It shares no code with the package."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd

import bayescr as cr

GALLERY = Path(__file__).parents[1] / "models/gallery"
VALUES = runpy.run_path(str(GALLERY / "simulate.py"))["VALUES"]


def gallery(name, options=""):
    return cr.model(f"{GALLERY / name}.toml{':' * bool(options)}{options}")


def steady_chances(result):
    """From a fit whose rates never change: (rate, state, to, time, row) -> the chance for a unit of time."""
    table = result.summary().reindex(columns=["quantity", "state", "to", "estimate"])
    known = {tuple(None if pd.isna(x) else x for x in row[:3]): row[3] for row in table.itertuples(index=False)}

    def chance(rate, state, to, time, row):
        keys = [(rate + end, *cell) for end in ("_per_time", "") for cell in ((state, to), (state, None), (None, None))]
        return next(known[key] for key in keys if key in known)

    return chance


class ByMatrices:
    def __init__(self, model, data, chance):
        self.model, self.data, self.chance = model, data, chance
        lengths = data.periods or [1] * data.n_occasions
        self.period = np.repeat(np.arange(len(lengths)), lengths)
        gaps = np.ones(data.n_occasions - 1) if data.intervals is None else data.intervals
        self.gaps = np.diff(np.append(0, np.cumsum(gaps))[np.cumsum([0, *lengths[:-1]])])
        self.gaps = np.ones(len(lengths) - 1) if data.intervals is None else self.gaps

    def _row(self, cells, name, time, row, length=1):
        found = {}
        for to, cell in cells.items():
            if isinstance(cell, str) and cell != "rest":
                is_per_time = isinstance(self.model.rates[cell], dict)
                found[to] = self.chance(cell, name or to, to, time, row) ** (length if is_per_time else 1)
            elif cell != "rest":
                found[to] = cell
        return found | {to: 1 - sum(found.values()) for to, cell in cells.items() if cell == "rest"}

    def _through(self, steps, state, time, row, length=1):
        reached = {state: 1.0}
        for step in steps:
            before, reached = reached, {}
            for name, so_far in before.items():
                for to, chance in (
                    self._row(step[name], name, time, row, length) if name in step else {name: 1}
                ).items():
                    reached[to] = reached.get(to, 0) + so_far * chance
        return reached

    def _move(self, period, row):
        rows = [self._through(self.model.move, state, period, row, self.gaps[period]) for state in self.model.states]
        return np.array([[each.get(to, 0) for to in self.model.states] for each in rows])

    def _see(self, code, occasion, row):
        if not self.data.sampled[occasion]:
            return np.ones(len(self.model.states))
        rows = [
            self._through(self.model.see, s, occasion, row) if s in self.model.see[0] else {"0": 1}
            for s in self.model.states
        ]
        return np.array([each.get(code, 0) for each in rows])

    def factors(self, row):
        """The first period, the weights of the states then, and a matrix for each later period."""
        data, names = self.data, ["0", *(self.data.states or "1")]
        codes = [names[code] for code in data.state_codes[row]]
        seen = np.flatnonzero(data.matrix[row])
        end, first = seen[-1] + 1 if data.lost[row] else len(codes), self.period[seen[0]]

        def pattern(period, codes, end):
            occasions = [i for i in np.flatnonzero(self.period == period) if i < end]
            return np.prod([self._see(codes[i], i, row) for i in occasions], axis=0)

        caught = 1 - pattern(first, ["0"] * len(codes), len(codes))
        given = pattern(first, codes, end) / np.where(caught > 0, caught, 1)
        if self.model.start:
            start = self._row(self.model.start, None, first, row)
            given *= [start.get(state, 0) for state in self.model.states]
        elif not data.periods:
            given = 1.0 * (given > 0)
        later = [self._move(t - 1, row) * pattern(t, codes, end) for t in range(first + 1, self.period[end - 1] + 1)]
        return first, given, later

    def log_likelihood(self):
        total = 0.0
        for row, animals in enumerate(self.data.frequency):
            _, vector, later = self.factors(row)
            for matrix in later:
                total += animals * np.log((vector := vector @ matrix).sum())
                vector /= vector.sum()
            total += animals * np.log(vector.sum())
        return total

    def states(self, row):
        """(periods from the first sighting, states)"""
        _, vector, later = self.factors(row)
        forwards, backwards = [vector], [np.ones(len(vector))]
        for matrix, from_the_end in zip(later, reversed(later), strict=True):
            forwards.append(forwards[-1] @ matrix)
            backwards.insert(0, from_the_end @ backwards[0])
        both = np.array(forwards) * backwards
        return both / both.sum(axis=1, keepdims=True)


def pooled(data):
    """With equal histories as one row."""
    frame = data.to_frame().assign(lost=data.lost).groupby(["ch", "lost"], as_index=False).freq.sum()
    return data.replace(matrix=frame.ch.tolist(), frequency=frame.freq, lost=frame.lost, covariates=None)
