"""Who was detected where and when."""

from __future__ import annotations

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, quoted, warn
from bayescr.common.files import PathName, to_csv
from bayescr.common.plain_text import encodable
from bayescr.common.survey import Survey, moves, pooled_spread
from bayescr.common.wording import counted
from bayescr.data.description import Description, by_times_caught
from bayescr.data.histories import Histories
from bayescr.reading.options import Options


class Detections:
    """The data of a spatial study. `read` gives them for a file, if it has the option ``detectors``.

    Parameters
    ----------
    detections
        A table or a file with one row a detection: ``animal``, ``occasion`` or ``date``, ``detector``, and perhaps
        ``session`` and covariates of the animals. A negative occasion is a death.
    detectors
        One with ``detector``, ``x`` and ``y``; perhaps ``effort1``, ``effort2``, … or ``start`` and ``end``; and any
        covariates. Sessions with their own layouts need a list of these, or a column ``session``.
    detector
        ``multi`` or ``single`` for traps, ``proximity`` for at most one detection at each detector on an occasion, or
        ``count``.
    **options
        ``habitat``, ``boundary``, ``unit`` and the other options of `read`.

    Examples
    --------
    >>> import pandas as pd
    >>> traps = pd.DataFrame({"detector": ["A", "B"], "x": [0, 30], "y": [0, 0]})
    >>> rows = pd.DataFrame({"animal": [1, 1, 2], "occasion": [1, 2, 2], "detector": ["A", "B", "A"]})
    >>> Detections(rows, traps, "multi").n_seen
    2
    """

    _survey: Survey
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __init__(self, detections: Any, detectors: Any, detector: str | None = None, **options: Any) -> None:
        from bayescr.reading.spatial.detections import read_detections  # imports scipy.spatial

        found = read_detections(detections, Options.checked({"detectors": detectors, "detector": detector, **options}))
        self._survey, self.warnings = found.arguments["survey"], found.warnings
        left_out = "".join(f" Left out {count:,}: {reason}." for reason, count in found.left_out.items())
        self.notes = (*found.notes, f"That makes {self._size}.{left_out}")
        warn(self.warnings)

    @property
    def n_seen(self) -> int:
        """The number of different animals. One that is in several sessions counts in each."""
        return len(self._survey.session)

    @property
    def n_occasions(self) -> int:
        """The most that any session has."""
        return max(len(array.effort) for array in self._survey.arrays)

    @property
    def sessions(self) -> tuple[str, ...]:
        return tuple(self._survey.sessions)

    @property
    def covariates(self) -> pd.DataFrame:
        """One row an animal, starting with its mark."""
        return self._survey.covariates.copy()

    @property
    def _size(self) -> str:
        survey = self._survey
        sessions = f" in {len(survey.sessions)} sessions" * (len(survey.sessions) > 1)
        detectors = counted(max(len(array.xy) for array in survey.arrays), "detector")
        detections = counted(len(survey.events.animal), "detection")
        return f"{detections} of {counted(self.n_seen, 'animal')} at {detectors}{sessions}"

    def describe(self) -> Description:
        """For each session, the animals, the detections, the moves between detectors and their spread in metres."""
        survey, rows = self._survey, []
        animal, places = survey.events.animal, survey.places()
        for number, (name, array) in enumerate(zip(survey.sessions, survey.arrays, strict=True)):
            own = survey.session[animal] == number
            moved = np.count_nonzero(moves(animal, places)[own])
            spread = pooled_spread(animal[own], places[own]) if moved else np.nan
            rows.append((name, *array.effort.shape, len(set(animal[own])), own.sum(), moved, spread))
        columns = ["session", "occasions", "detectors", "animals", "detections", "moves", "spread"]
        frequencies = by_times_caught(np.bincount(np.bincount(animal))[1:])
        return Description(
            self.n_seen, self.n_occasions, frequencies=frequencies, sessions=pd.DataFrame(rows, columns=columns)
        )

    def to_frame(self) -> pd.DataFrame:
        """One row a detection, as the constructor takes it."""
        survey, events = self._survey, self._survey.events
        session, last = survey.session[events.animal], np.zeros(self.n_seen, int)
        np.maximum.at(last, events.animal, events.occasion)
        is_death = survey.lost[events.animal] & (events.occasion == last[events.animal])
        animals = survey.covariates.iloc[events.animal].reset_index(drop=True)
        columns = {
            "session": np.take(survey.sessions, session),
            "animal": animals.iloc[:, 0],
            "occasion": (events.occasion + 1) * np.where(is_death, -1, 1),
            "detector": [survey.arrays[i].names[k] for i, k in zip(session, events.detector, strict=True)],
        }
        return pd.concat([pd.DataFrame(columns), animals.iloc[:, 1:]], axis=1)

    def write(self, path: PathName) -> None:
        """Write the detections as CSV, and beside them ``…-detectors.csv`` and any habitat or boundary, in metres."""
        path, survey = Path(path), self._survey
        if path.suffix.lower() != ".csv":
            raise InputError(f"Detections are written as CSV, and {quoted(path.name)} is none. End its name in .csv.")
        frame, layouts = self.to_frame(), []
        for name, array in zip(survey.sessions, survey.arrays, strict=True):
            effort = np.pad(array.effort, [(0, self.n_occasions - len(array.effort)), (0, 0)])
            columns = {"session": name, "detector": array.names, "x": array.xy[:, 0], "y": array.xy[:, 1]}
            columns |= {f"effort{i}": each for i, each in enumerate(effort, 1)}
            layouts.append(pd.concat([pd.DataFrame(columns), array.covariates], axis=1))
        tables = {"": frame, "-detectors": pd.concat(layouts)}
        if cells := survey.habitat:
            tables["-habitat"] = pd.concat([pd.DataFrame(cells.xy, columns=["x", "y"]), cells.covariates], axis=1)
        if survey.boundary:
            rings = (pd.DataFrame(ring, columns=["x", "y"]).assign(ring=i) for i, ring in enumerate(survey.boundary))
            tables["-boundary"] = pd.concat(rings)
        for ending, table in tables.items():
            to_csv(table, path.with_stem(path.stem + ending))

    def __repr__(self) -> str:
        return encodable("\n".join([f"<Detections: {self._size}>", *self.notes[:-1], *self.warnings]))


def survey_of(data: Detections) -> Survey:
    return vars(data)["_survey"]


def with_survey(survey: Survey, like: Detections | None = None, **changes: Any) -> Detections:
    """It keeps the notes and the warnings of the data that it is like."""
    data = Detections.__new__(Detections) if like is None else copy.copy(like)
    vars(data)["_survey"] = replace(survey, **changes)
    return data


def detected(survey: Survey) -> np.ndarray:
    """(animals, occasions): who was detected on which occasion of its session."""
    matrix = np.zeros((len(survey.session), max(len(array.effort) for array in survey.arrays)), np.uint8)
    matrix[survey.events.animal, survey.events.occasion] = 1
    return matrix


def without_places(survey: Survey) -> Histories:
    return Histories(detected(survey), lost=survey.lost, covariates=survey.covariates)
