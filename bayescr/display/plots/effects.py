"""A formula's probability against each of its covariates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayescr.analysis.prediction import STAGES, predict, set_by_time
from bayescr.common.errors import InputError, held_warnings
from bayescr.design.formulas.predictor import Predictor
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.panels import label_times
from bayescr.inference.estimates import Estimates, labels_of


def draw_effects(canvas: Canvas, result: Estimates, quantities: Sequence[str]) -> None:
    predictors = [each for each in result.problem.design.predictors if each.quantity in quantities and not each.of_row]
    curves = [(each, name) for each in predictors for name in each.needs if name not in STAGES]
    if not curves:
        raise InputError("This model has no covariates there, so there are no effects to plot.")
    curves, handles = curves[:1] if canvas.is_single else curves, {}
    for axes, (predictor, name) in zip(canvas.panels([3.0] * len(curves), 3.6, 3), curves, strict=True):
        marks = {"unmarked": 0, "marked": 1} if "marked" in predictor.needs else {"": 0}
        for (label, mark), look in zip(marks.items(), style.series_styles(2), strict=False):
            handles[label] = _effect(axes, result, predictor, name, mark, look)
        axes.set(
            xlabel=style.literal(name, 35), ylabel=style.axis_label(str(predictor.quantity), own=result.quantities)
        )
        axes.set_ylim(bottom=0)
    canvas.legend({label: handle for label, handle in handles.items() if label})


def _effect(axes: Axes, result: Estimates, predictor: Predictor, name: str, marked: int, look: dict[str, Any]) -> Any:
    fitted = predictor.frame
    is_curve = pd.api.types.is_numeric_dtype(fitted[name]) and fitted[name].nunique() > 2
    values = (
        np.linspace(float(fitted[name].min()), float(fitted[name].max()), 60)
        if is_curve and name != "since_marking"
        else fitted[name].drop_duplicates().sort_values().to_numpy()
    )
    # The middle row by rank is a value that occurs, which a factor needs.
    typical = {other: fitted[other].sort_values().iloc[len(fitted) // 2] for other in predictor.needs}
    typical |= {other: value for other, value in result.typical.items() if other in typical}
    typical |= {other: marked if other == "marked" else 0 for other in STAGES if other in typical}
    if name == "since_marking":  # the others follow from it
        typical = {other: value for other, value in typical.items() if other not in STAGES}
    elif "since_marking" in typical:
        typical["since_marking"] = fitted["since_marking"].max()
    if name == "time":  # each time has its own weather
        typical = {other: value for other, value in typical.items() if other not in set_by_time(predictor)}
    others = [f"{other} = {_short(value)}" for other, value in typical.items() if other not in (name, *STAGES)]
    axes.set_title(style.literal(", ".join(filter(None, [predictor.own, *others])), 40), fontsize="small")
    with held_warnings():  # what cannot be estimated is left blank
        rows = predict(result, [predictor], pd.DataFrame(typical | {name: values}), 0.95)
    if not is_curve:
        axes.set_xlim(-0.5, len(values) - 0.5)
        if name == "time":
            labels = labels_of(result.data, predictor.time_unit)
            label_times(axes, {i: labels.get(int(value), str(value)) for i, value in enumerate(values)})
        else:
            is_crowded = sum(len(str(value)) + 2 for value in values) > 32
            axes.set_xticks(
                range(len(values)),
                [style.literal(_short(value), 20) for value in values],
                rotation=90 if is_crowded else 0,
            )
        return style.intervals(axes, np.arange(len(values)) + 0.1 * marked, rows, **look)
    axes.fill_between(values, rows["lower"], rows["upper"], color=look["color"], alpha=0.2, linewidth=0)
    return axes.plot(values, rows["estimate"], color=look["color"], linestyle="--" if marked else "-")[0]


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
