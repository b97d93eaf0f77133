"""A formula's probability against each of its covariates, with a line for each kind of animal."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayescr.analysis.prediction import STAGES, predict, set_by_time, slopes_of
from bayescr.common.errors import InputError, held_warnings
from bayescr.common.naming import Naming
from bayescr.data.captures import varying_covariates
from bayescr.design.formulas.predictor import Predictor
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.times import Times
from bayescr.inference.estimates import Estimates

_MOST_LINES, _POINTS = 8, 60
_PAST, _CELL = ("since_marking", *STAGES), ("state", "to", "pair")
_FLAGS = {
    "marked": ("unmarked", "marked"),
    "marked_here": ("new to the detector", "detected there before"),
    "new": ("marked earlier", "newly marked"),
    "young": ("adult", "young"),
    "caught_before": ("missed last time", "caught last time"),
}


@dataclass(frozen=True)
class _Formula:
    """One rate, with a predictor for each group that has parameters of its own."""

    result: Estimates
    predictors: list[Predictor]

    @property
    def first(self) -> Predictor:
        return self.predictors[0]

    @property
    def frame(self) -> pd.DataFrame:
        return pd.concat([each.frame for each in self.predictors])

    @property
    def across(self) -> list[str]:
        """What has a panel: its slopes and its times, or else its factors, or else the animal's past."""
        needs, slopes = self.first.needs, slopes_of(self.first)
        timed = [name for name in needs if name in (*slopes, "time", "period")]
        factors = [name for name in needs if name not in (*_PAST, *_CELL)]
        return timed or factors or [name for name in (*_PAST, *_CELL) if name in needs and not self.first.of_row][:1]

    def kinds(self, predictor: Predictor, name: str) -> pd.DataFrame:
        """The animals that each have a line. The factors that interact with this covariate come first."""
        others = [each for each in predictor.needs if each not in (name, "time", "period", *slopes_of(self.first))]
        if predictor.of_row:
            others = [each for each in others if each not in _CELL]
        terms = [set(re.findall(r"\w+", term)) for term in re.split(r"\+(?![^()]*\))", predictor.formula.text)]
        others.sort(key=lambda other: not any({name, other} <= term for term in terms))
        fitted, chosen = _possible(predictor.frame), list[str]()
        room = _MOST_LINES // len(self.predictors) // (len(predictor.cells) if predictor.of_row else 1)
        for other in others:
            if len(fitted[[*chosen, other]].drop_duplicates()) <= room:
                chosen.append(other)
        kinds = fitted[chosen].drop_duplicates().sort_values(chosen) if chosen else pd.DataFrame(index=[0])
        if predictor.of_row:
            kinds = kinds.merge(pd.DataFrame(predictor.cells[:_MOST_LINES], columns=["state", "to"]), how="cross")
        return kinds

    def rows(self, predictor: Predictor, name: str, kind: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The covariates along one line, and those that are held at a typical value."""
        fitted = _possible(predictor.frame)
        for other in kind.keys() & set(fitted):
            fitted = fitted[fitted[other] == kind[other]]
        own = [name, *(each for each in predictor.needs if each in _PAST and name in _PAST and each != name)]
        if name in slopes_of(self.first):
            span = self.frame[name].astype(float)
            rows = pd.DataFrame({name: np.linspace(span.min(), span.max(), _POINTS)})
        else:
            rows = fitted[own].sort_values(own).drop_duplicates(name)
        # Each time has its own weather.
        given = {
            *rows,
            *kind,
            *(set_by_time(predictor) if name == "time" else ()),
            *(_CELL if predictor.of_row else ()),
        }
        in_row = [each for each in self.result.problem.design.predictors if each.of_row and each.own == predictor.own]
        held: dict[str, Any] = {}
        for each in [predictor, *(in_row if predictor.of_row else ())]:
            for other in (other for other in each.needs if other not in {*given, *held}):
                # The middle row by rank has a value that occurs, which a factor needs.
                column = (fitted if each is predictor and len(fitted) else each.frame)[other].sort_values()
                held[other] = self.result.typical.get(other, column.iloc[len(column) // 2])
        if past := [other for other in held if other in _PAST and other in fitted and len(fitted)]:
            held |= fitted[past].sort_values(past, ascending=[each in STAGES for each in past]).iloc[0].to_dict()
        return rows.assign(**kind, **held).reset_index(drop=True), held


def _possible(frame: pd.DataFrame) -> pd.DataFrame:
    """A formula's table also has pasts that no animal can have."""
    is_first = frame.get("since_marking", pd.Series(1, frame.index)) == 0
    for name in {"new", "young"} & set(frame):
        is_first |= frame[name] == 1
    for name in {"new", "caught_before"} & set(frame):
        frame = frame[~is_first[frame.index] | (frame[name] == 1)]
    return frame


def draw_effects(canvas: Canvas, result: Estimates, quantities: Sequence[str]) -> None:
    predictors = result.problem.design.predictors
    formulas = [
        _Formula(result, [each for each in predictors if each.quantity == name]) for name in dict.fromkeys(quantities)
    ]
    panels = [(formula, name) for formula in formulas for name in formula.across]
    if not panels:
        raise InputError("This model has no covariates there, so there are no effects to plot.")
    panels, handles = panels[:1] if canvas.is_single else panels, {}
    looks: dict[str, dict[str, Any]] = defaultdict(cycle(style.series_styles(77)).__next__)
    for axes, (formula, name) in zip(canvas.panels([3.0] * len(panels), 4.2, 3), panels, strict=True):
        times = Times.of(result.problem.design, "period" if name == "period" else formula.first.time_unit)
        lines = [
            (each, kind) for each in formula.predictors[:_MOST_LINES] for kind in _records(formula.kinds(each, name))
        ]
        for number, (predictor, kind) in enumerate(lines):
            rows, held = formula.rows(predictor, name, kind)
            if rows.empty:
                continue
            with held_warnings():  # what cannot be estimated is left blank
                found = predict(result, [predictor], rows, 0.95)
            label = ", ".join(
                filter(None, [times.naming.group(predictor.own), *_in_words(kind, formula, times.naming)])
            )
            look = looks[label] if label else {"color": style.ink(), "marker": "o"}
            offset = (number - (len(lines) - 1) / 2) * min(0.12, 0.6 / len(lines))
            handles[label] = _line(axes, formula, name, found, times, offset, look)
            axes.set_title(style.literal(", ".join(_in_words(held, formula, times.naming)), 45), fontsize="small")
        _frame(axes, formula, name, times)
    canvas.legend({label: handle for label, handle in handles.items() if label})


def _records(kinds: pd.DataFrame) -> list[dict[str, Any]]:
    return kinds.to_dict("records") or [{}]


def _levels(formula: _Formula, name: str) -> list[Any]:
    return formula.frame[name].drop_duplicates().sort_values().tolist()


def _line(
    axes: Axes, formula: _Formula, name: str, rows: pd.DataFrame, times: Times, offset: float, look: dict[str, Any]
) -> Any:
    if name in slopes_of(formula.first):
        return style.band(axes, _of_trend(formula, rows[name], times) if name == "Time" else rows[name], rows, look)
    if name in ("time", "period"):
        return style.intervals(axes, times.places(rows[name].to_numpy(float)) + offset, rows, **look)
    return style.intervals(axes, pd.Index(_levels(formula, name)).get_indexer(rows[name]) + offset, rows, **look)


def _of_trend(formula: _Formula, trend: pd.Series, times: Times) -> np.ndarray:
    if "time" not in formula.frame:  # a spatial model's occasions are those of every session
        return np.asarray(trend, float) + 1
    pairs = formula.frame[["Time", "time"]].astype(float).drop_duplicates().sort_values("Time")
    return np.interp(trend, pairs["Time"], times.places(pairs["time"]))


def _rug(axes: Axes, places: np.ndarray) -> None:
    axes.plot(places, 0 * places + 0.025, "|", color=style.GREY, transform=axes.get_xaxis_transform(), label="rug")


def _frame(axes: Axes, formula: _Formula, name: str, times: Times) -> None:
    """The axes' labels, and a rug of the values in the data."""
    result, is_time = formula.result, name in ("time", "Time", "period")
    title = (
        times.title
        if is_time
        else "Time since marking"
        if name == "since_marking"
        else "The animal's past"
        if name in STAGES
        else name
    )
    quantity = str(formula.first.quantity)
    if name != "time" and any(key.quantity == f"{quantity}_per_time" for key in result.keys):
        quantity += "_per_time"
    axes.set(xlabel=style.literal(title, 35), ylabel=style.axis_label(quantity, own=result.quantities))
    axes.set_ylim(bottom=0)
    if is_time:
        times.label(axes)
        if name == "Time":
            _rug(axes, _of_trend(formula, formula.frame["Time"].drop_duplicates(), times))
    elif name in slopes_of(formula.first):
        study = result.problem.design.study
        columns = varying_covariates(study.histories).get(name, [name])
        is_of_animals = set(columns) <= set(study.histories.covariates)
        values = study.histories.covariates[columns].to_numpy(float) if is_of_animals else formula.frame[name]
        values = np.unique(values[np.isfinite(values)])
        _rug(axes, values[:: max(1, len(values) // 500)])
    else:
        texts = [
            _in_words({name: level}, formula, times.naming)[0].removeprefix(f"{name} = ")
            for level in _levels(formula, name)
        ]
        is_crowded = sum(len(text) + 2 for text in texts) > 44
        axes.set_xlim(-0.5, len(texts) - 0.5)
        step = -(-len(texts) // 20)
        axes.set_xticks(
            range(len(texts))[::step], [style.literal(text, 24) for text in texts[::step]], rotation=90 * is_crowded
        )


def _in_words(values: dict[str, Any], formula: _Formula, naming: Naming) -> list[str]:
    words = []
    for name, value in values.items():
        if name == "since_marking":
            is_oldest = value == formula.frame[name].max()
            words.append(naming.ages([f"since_marking {int(value)}{'+' * bool(is_oldest)}"]))
        elif name in _FLAGS:
            words.append(_FLAGS[name][int(value)])
        elif name in ("time", "period"):
            words.append(naming.labels.get(int(value), f"{name} = {value}"))
        elif name == "to" and "state" in values:
            words[-1] += f" → {value}"
        else:
            words.append(value if isinstance(value, str) else f"{name} = {value:.4g}")
    return words
