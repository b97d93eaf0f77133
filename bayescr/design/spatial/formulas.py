"""The formulas of a spatial model, laid over the cases of detection and over the cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescr.common.checks import label_text
from bayescr.common.errors import InputError, quoted, unknown
from bayescr.common.survey import Cells, Survey
from bayescr.design.core.design import Design
from bayescr.design.covariates.linear import add_predictor
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.weighting import Weighting
from bayescr.design.priors import defaults
from bayescr.design.spatial.classes import Classes
from bayescr.engine.expression import ZERO, Expr, gathered, selection

OF_SESSIONS = ("session", "Session")
OF_DETECTION = (*OF_SESSIONS, "time", "Time", "marked", "marked_here")
_MOST_CASES = 5000


def of_animals(formula: Formula, survey: Survey) -> list[str]:
    """Its covariates of the animals. It refuses those that it cannot have."""
    is_of_density = formula.option == "density"
    habitat = ["x", "y", *(survey.habitat.covariates if survey.habitat else ())]
    detectors = [name for name in survey.arrays[0].covariates if all(name in each.covariates for each in survey.arrays)]
    own, others = ([*OF_SESSIONS, *habitat], [*OF_DETECTION, *detectors])[:: 1 if is_of_density else -1]
    for name in (name for name in formula.variables if name not in (*own, *survey.covariates)):
        if name in others:
            kind = "where animals live" if name in habitat else "how they are detected"
            raise formula.error(
                f"{quoted(name)} says {kind}, so it belongs in {'capture or sigma' if is_of_density else 'density'}."
            )
        raise formula.error(str(unknown("variable", name, [*own, *survey.covariates.columns[1:]])))
    return [name for name in formula.variables if name not in own]


def trend(survey: Survey) -> tuple[np.ndarray, float]:
    """``Session`` for each session, and its step. Names that are numbers, such as years, show the gaps."""
    times = pd.to_numeric(pd.Series(survey.sessions), errors="coerce").to_numpy(float)
    if len(times) > 1 and (np.diff(times) > 0).all():
        step = float(np.quantile(np.diff(times), 0.5, method="lower"))
        return (times - times[0]) / step, step
    return np.arange(len(times), dtype=float), 1.0


def _of_sessions(survey: Survey) -> pd.DataFrame:
    return pd.DataFrame({"session": pd.Categorical(survey.sessions, survey.sessions), "Session": trend(survey)[0]})


def _complete(table: pd.DataFrame, what: str) -> pd.DataFrame:
    for name in table.columns[table.isna().any()]:
        raise InputError(f"{quoted(name)} is missing for {table[name].isna().sum():,} of the {what}. Fill it in.")
    return table


def _with_factors(frame: pd.DataFrame) -> pd.DataFrame:
    words = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    return frame.astype(dict.fromkeys(words, "category"))


class Cases:
    """Each combination of session, class, past, occasion and kind of detector that the formulas tell apart.

    Attributes
    ----------
    frame, owners
        For each case, the formulas' variables, and the group whose own parameters it has.
    """

    def __init__(self, survey: Survey, classes: Classes, formulas: Sequence[Formula]) -> None:
        used = list(dict.fromkeys(name for formula in formulas for name in formula.variables))
        self.has_response, self.has_local_response = "marked" in used, "marked_here" in used
        self.of_detectors = [name for name in used if name not in (*OF_DETECTION, *classes.table)]
        detectors = _complete(pd.concat([each.covariates[self.of_detectors] for each in survey.arrays]), "detectors")
        kinds = detectors.drop_duplicates() if self.of_detectors else pd.DataFrame(index=[0])
        kind = (
            detectors.groupby(self.of_detectors, sort=False).ngroup().to_numpy()
            if self.of_detectors
            else np.zeros(len(detectors), int)
        )
        self._kind = np.split(kind, np.cumsum([len(each.xy) for each in survey.arrays])[:-1])
        self.typical = (
            detectors.select_dtypes("number").quantile(0.5, interpolation="lower").to_dict()
            if self.of_detectors
            else {}
        )
        times = np.arange(max(len(each.effort) for each in survey.arrays))
        pasts = [(0, 0), *[(1, 0)] * self.has_response, *[(1, 1)] * self.has_local_response]
        self._sessions = _of_sessions(survey)
        parts = [
            self._sessions,
            classes.table.assign(**{"(owner)": classes.owners}),
            pd.DataFrame(pasts, columns=["marked", "marked_here"]),
            pd.DataFrame({"time": pd.Categorical(times + 1), "Time": times * 1.0}),
            kinds,
        ]
        is_used = [bool(set(part) & set(used)) or (part is parts[1] and any(classes.owners)) for part in parts]
        parts = [part.iloc[: None if own else 1] for part, own in zip(parts, is_used, strict=True)]
        self._sizes = [len(part) for part in parts]
        if math.prod(self._sizes) > _MOST_CASES:
            raise InputError(
                f"The formulas for capture and sigma tell {math.prod(self._sizes):,} cases apart, and the limit is "
                f"{_MOST_CASES:,}. Round the detectors' covariates, or use fewer occasions."
            )
        places = np.indices(self._sizes).reshape(len(parts), -1)
        frame = pd.concat(
            [part.iloc[own].reset_index(drop=True) for part, own in zip(parts, places, strict=True)], axis=1
        )
        self.owners, self.frame = frame["(owner)"].to_numpy(object), _with_factors(frame[used])

    def __len__(self) -> int:
        return math.prod(self._sizes)

    def session_of(self, case: dict[str, object]) -> int | None:
        """If these values of a formula's variables say."""
        names = [name for name in OF_SESSIONS if name in case]
        return self._sessions[names[0]].tolist().index(case[names[0]]) if names else None

    def with_trend(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With ``Session`` for the sessions that the rows name."""
        steps = dict(zip(self._sessions.session, self._sessions.Session, strict=True))
        names = rows["session"].map(label_text)
        for name in names[~names.isin(steps)]:
            raise unknown("session", name, steps)
        return rows.assign(session=names, Session=names.map(steps))

    def at(
        self, session: int, kind: int, past: np.ndarray | int, occasion: np.ndarray, detector: np.ndarray
    ) -> np.ndarray:
        """``kind`` is the class. ``past`` is 0 if it was never detected, 2 if at this detector, and else 1."""
        past = np.take([0, int(self.has_response), self._sizes[2] - 1], past)
        places = np.broadcast_arrays(session, kind, past, occasion, self._kind[session][detector])
        return np.ravel_multi_index(places, self._sizes, mode="clip")


def linear_predictor(design: Design, spec: RateSpec, formula: Formula, frame: pd.DataFrame, owners: np.ndarray) -> Expr:
    """With a stratum for each row of the frame."""
    pieces, rows = [], []
    for owner in dict.fromkeys(owners):
        rows.append(np.flatnonzero(owners == owner))
        own = _with_factors(frame.iloc[rows[-1]][formula.variables]).reset_index(drop=True)
        own = own.apply(lambda column: column.cat.remove_unused_categories() if column.dtype == "category" else column)
        predictor = add_predictor(design, spec, formula, Weighting(own.reindex(range(len(rows[-1])))), owner)
        pieces.append((predictor.at(slice(None)), len(rows[-1])))
    return gathered(pieces, selection(np.argsort(np.concatenate(rows)), len(frame)))


@dataclass(frozen=True)
class Density:
    """The log of density, up to a constant. ``rows[session][class]`` has the stratum of each cell, or one for all.

    ``levels`` are what each class adds to its formula.
    """

    log_density: Expr
    rows: list[list[np.ndarray]]
    width: int
    levels: list[Expr]

    @property
    def is_even(self) -> bool:
        return all(len(own) == 1 for session in self.rows for own in session)


def density_of(design: Design, formula: Formula, survey: Survey, cells: Sequence[Cells], classes: Classes) -> Density:
    """Each class has a level of its own. That of the first is left out, as the number seen settles it."""
    of_habitat = [name for name in formula.variables if name not in (*OF_SESSIONS, *classes.table)]
    sessions, frames, rows, made, width = _of_sessions(survey), [], [], {}, 0
    for session, own in enumerate(cells):
        key = (session * bool(set(OF_SESSIONS) & set(formula.variables)), id(own) * bool(of_habitat))
        if key not in made:
            places = own.covariates.assign(x=own.xy[:, 0], y=own.xy[:, 1])[of_habitat]
            places = _complete(places, "habitat's cells") if of_habitat else pd.DataFrame(index=[0])
            frame = classes.table.assign(**{"(class)": range(len(classes.table))}).merge(places, how="cross")
            frames.append(frame.join(sessions.iloc[[session] * len(frame)].reset_index(drop=True)))
            made[key], width = np.split(width + np.arange(len(frame)), len(classes.table)), width + len(frame)
        rows.append(made[key])
    frame = pd.concat(frames, ignore_index=True)
    kind, owners = frame["(class)"].to_numpy(), np.array(classes.owners, object)
    spec = RateSpec("density", None, prefix=None, by="", is_logarithm=True, has_level=False)
    within = linear_predictor(design, spec, formula, frame, owners[kind])
    levels = _levels_of_classes(design, formula, classes)
    for predictor in design.predictors[-len(set(classes.owners)) :]:
        if not predictor.levels:
            raise formula.error("Density needs its intercept. Remove the 0 or −1.")
    log_density = within + gathered([(each, 1) for each in levels], selection(kind, len(levels)))
    return Density(log_density, rows, width, levels)


def _levels_of_classes(design: Design, formula: Formula, classes: Classes) -> list[Expr]:
    """The log of each one's density over that of the first, as far as the formula does not have it."""
    left = classes.table.drop(columns=formula.ordinary, errors="ignore")
    labels = left.astype(str).agg(":".join, axis=1) if len(left.columns) else [""] * len(left)
    first = next(iter(labels))
    return [ZERO if label == first else design.term("density_ratio", label, prior=defaults.LEVEL) for label in labels]
