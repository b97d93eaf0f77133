"""A simulated spatial study: animals with activity centres, about a square array of detectors."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from bayescr.common.errors import InputError, quoted, unknown, whole_number
from bayescr.common.keys import Key
from bayescr.common.survey import KINDS, MOST_DETECTORS, SQUARE_METRES, Array, Cells, Events, Survey, moves
from bayescr.data.detections import Detections, with_survey
from bayescr.design.spatial.shapes import SHAPES
from bayescr.families.model import Model

_BUFFER, _MOST_PAIRS = 5, 100_000_000  # in half-normal sigmas; and of animals and detectors


@dataclass(frozen=True)
class Landscape:
    """`simulate` documents these."""

    D: float = 5.0
    g0: float = 0.2
    lambda0: float = 0.2
    sigma: float = 25.0
    shape: str = "half-normal"
    detectors: int = 64
    spacing: float = 40.0
    detector: str = "multi"
    occasions: int = 5
    sessions: int = 1
    trend: float = 0.0
    habitat: float = 0.0
    response: float = 0.0
    response_here: float = 0.0
    sex: float = 0.0
    unsexed: float = 0.0
    loss: float = 0.0

    @classmethod
    def of(cls, model: Model, settings: Mapping[str, Any]) -> Self:
        options, valid = model.recipe.options, [each.name for each in fields(cls)]
        for name in settings.keys() - valid:
            raise unknown("setting of a spatial simulation:", name, valid)
        if model.fixed:
            raise InputError("Give a spatial simulation its values as settings, and a model without fixed ones.")
        words = set(re.findall(r"\w+", " ".join(str(options[key]) for key in ("density", "capture", "sigma", "by"))))
        implied: dict[str, dict[str, float]] = {
            "session": {"sessions": 3},
            "Session": {"sessions": 3, "trend": -0.2},
            "habitat": {"habitat": 0.5},
            "marked": {"response": 0.8},
            "marked_here": {"response_here": 0.8},
            "sex": {"sex": 0.4},
        }
        values: dict[str, Any] = {key: x for word in implied if word in words for key, x in implied[word].items()}
        world = cls(**{"shape": options["shape"], **values, **settings})
        world._check(settings)
        return world

    def _check(self, given: Mapping[str, Any]) -> None:
        for name, valid in (("shape", list(SHAPES)), ("detector", list(KINDS))):
            if getattr(self, name) not in valid:
                raise unknown(name, getattr(self, name), valid)
        whole_number("detectors", self.detectors, 2, MOST_DETECTORS)
        whole_number("occasions", self.occasions, 1, 1000)
        whole_number("sessions", self.sessions, 1, 100)
        for name in (each.name for each in fields(self) if each.type is float):
            value, is_chance = getattr(self, name), name in ("g0", "unsexed", "loss")
            is_positive = name in ("D", "lambda0", "sigma", "spacing")
            is_number = isinstance(value, int | float | np.number) and math.isfinite(value)
            if not is_number or (is_chance and not 0 <= value < 1) or (is_positive and value <= 0):
                wanted = "from 0 to under 1" if is_chance else "above 0" if is_positive else "finite"
                raise InputError(f"{name} must be one number that is {wanted}, not {quoted(value)}.")
        for other in {"g0", "lambda0"} & set(given) - {peak := SHAPES[self.shape].peak}:
            raise InputError(f"The shape {self.shape} has {peak}, and no {other}. Set that instead.")
        most = self.D * math.exp(min(abs(self.trend) * self.sessions + 2 * abs(self.habitat), 50))
        if most * np.prod(np.ptp(self._corners, axis=0)) / SQUARE_METRES * self.detectors > _MOST_PAIRS:
            raise InputError(f"That is over {_MOST_PAIRS:,} animals × detectors. D is for a hectare, sigma in metres.")

    @property
    def _xy(self) -> np.ndarray:
        return self.spacing * np.column_stack(np.divmod(np.arange(self.detectors), math.ceil(self.detectors**0.5)))

    @property
    def _corners(self) -> np.ndarray:
        buffer = _BUFFER * SHAPES[self.shape].width * self.sigma * math.exp(np.clip(self.sex, 0, 50))
        return np.array([self._xy.min(axis=0) - buffer, self._xy.max(axis=0) + buffer])

    def _cells(self) -> Cells:
        """The covariate rolls over the land, with a mean near 0 and an sd near 1."""
        low, high = self._corners
        side = max(0.6 * self.sigma * math.exp(min(self.sex, 0)), np.max(high - low) / 200)
        xy = low + side * (np.indices(np.ceil((high - low) / side).astype(int)).reshape(2, -1).T + 0.5)
        values = np.sin(xy * 2 * np.pi / max(np.ptp(self._xy), 6 * self.sigma)).sum(axis=1)
        return Cells(xy, np.full(len(xy), side**2 / SQUARE_METRES), side, pd.DataFrame({"habitat": values}))

    def study(self, rng: np.random.Generator) -> tuple[Detections, dict[Key, float]]:
        cells, rows, animals, truth = self._cells(), [], list[np.ndarray](), self._true_rates()
        for session in range(self.sessions):
            index = session + 1 if self.sessions > 1 else None
            density = self.D * np.exp(self.trend * session + self.habitat * cells.covariates.habitat.to_numpy())
            centres = cells.xy.repeat(rng.poisson(density * cells.area), axis=0)
            centres = centres + cells.spacing * (rng.random(centres.shape) - 0.5)
            is_male = rng.random(len(centres)) < 0.5
            found, is_dead = self._detections(centres, is_male, rng)
            seen, found[:, 0] = np.unique(found[:, 0], return_inverse=True)
            rows.append(found + np.array([sum(map(len, animals)), 0, 0]))
            animals.append(np.column_stack([np.full(len(seen), session), is_male[seen], is_dead[seen]]))
            truth[Key("D", index)] = density.mean()
            truth |= {Key("D", index, sex): density.mean() / 2 for sex in "FM" if self.sex}
            truth |= {Key("N", index): len(centres)} if self.habitat else {}
        found, (sessions, males, lost) = np.concatenate(rows), np.concatenate(animals).T
        events, sexes = Events(*found[np.lexsort(found.T[::-1])].T), pd.Series(np.where(males, "M", "F"))
        if not moves(events.animal, self._xy[events.detector]).any():
            raise InputError("No animal visited two detectors in this simulation. Set them closer, or raise g0.")
        covariates = pd.DataFrame({"animal": np.arange(1, len(lost) + 1).astype(str)})
        if self.sex:
            covariates["sex"] = sexes.mask(rng.random(len(lost)) < self.unsexed)
        names, effort = [f"D{i + 1}" for i in range(self.detectors)], np.ones((self.occasions, self.detectors))
        arrays = [Array(names, self._xy, effort, pd.DataFrame(index=range(self.detectors)))] * self.sessions
        labels, habitat = [str(i + 1) for i in range(self.sessions)], cells if self.habitat else None
        return with_survey(
            Survey(self.detector, labels, arrays, events, sessions, lost > 0, covariates, habitat)
        ), truth

    def _true_rates(self) -> dict[Key, float]:
        peak = SHAPES[self.shape].peak
        shifts = {"": 0, "_marked": self.response, "_marked_here": self.response + self.response_here}
        sigmas = {"F": self.sigma, "M": self.sigma * math.exp(self.sex)} if self.sex else {None: self.sigma}
        peaks = {
            Key(peak + ending): float(self._peak(shift)) for ending, shift in shifts.items() if shift or not ending
        }
        return peaks | {Key("sigma", None, sex): sigma for sex, sigma in sigmas.items()}

    def _peak(self, shift: Any) -> np.ndarray:
        return self.lambda0 * np.exp(shift) if SHAPES[self.shape].is_hazard else expit(logit(self.g0) + shift)

    def _detections(
        self, centres: np.ndarray, is_male: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """(detections, 3) as in `Events`, and who died."""
        distances = np.hypot(*(centres[:, None] - self._xy).T).T
        sigma = self.sigma * np.exp(self.sex * is_male)[:, None]
        visited, is_dead, found = np.zeros(distances.shape, bool), np.zeros(len(centres), bool), []
        for time in range(self.occasions):
            peak = self._peak(self.response * visited.any(axis=1, keepdims=True) + self.response_here * visited)
            hazard = SHAPES[self.shape].hazard(distances, peak, sigma) * ~is_dead[:, None]
            counts = rng.poisson(hazard) if self.detector == "count" else self._first_visits(hazard, rng)
            animal, detector = np.nonzero(counts)
            found.append(np.column_stack([animal, 0 * animal + time, detector]).repeat(counts[counts > 0], axis=0))
            visited |= counts > 0
            is_dead |= counts.any(axis=1) & (rng.random(len(centres)) < self.loss)
        return np.concatenate(found), is_dead

    def _first_visits(self, hazard: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A trap holds an animal for the rest of the occasion, and a single-catch trap then shuts."""
        waits = rng.exponential(size=hazard.shape) / np.maximum(hazard, 1e-200)
        if self.detector == "proximity":
            return 1 * (waits < 1)
        caught, (animals, detectors) = np.zeros(hazard.shape, int), np.nonzero(waits < 1)
        for i in np.argsort(waits[animals, detectors]):
            is_shut = self.detector == "single" and caught[:, detectors[i]].any()
            caught[animals[i], detectors[i]] = not (is_shut or caught[animals[i]].any())
        return caught
