"""A real study's counts against those of its replicates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from bayescr.analysis.checks import Checks
from bayescr.design.core.summaries import CODES, M_ARRAY, NEW_ANIMALS
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.times import label_times

_MOST_WITH_NUMBERS, _MOST_NAMED = 10, 25


def plot_checks(check: Checks, ax: Any = None) -> Any:
    canvas, groups, handles = Canvas(ax), list(check.counts.groupby("check", sort=False)), {}
    heights = [4.0 if name == M_ARRAY.name else 2.8 for name, _ in groups]
    for axes, (name, rows) in zip(canvas.panels(heights, 4.8, 2), groups, strict=True):
        if name == M_ARRAY.name:
            _matrix(axes, rows, check.labels)
        else:
            handles = _counts(axes, rows, check.labels if check.axes[name] == NEW_ANIMALS.axis else {})
            axes.set_xlabel(check.axes[name])
            axes.set_title(name.capitalize(), fontsize="medium")
    canvas.legend(handles)
    return canvas.done("Observed counts against studies simulated from the fit")


def _counts(axes: Axes, rows: pd.DataFrame, labels: dict[int, str]) -> dict[str, Any]:
    is_numbered = rows.cell.str.isdecimal().all() and rows.check.iloc[0] != CODES
    places = rows.cell.astype(int) if is_numbered else np.arange(len(rows))
    width, size = min(8, 150 / len(rows)), 4 if len(rows) <= 40 else 1.5
    handles = {
        "95% of simulated studies": axes.vlines(
            places, rows.lower, rows.upper, color=style.colour(), alpha=0.4, linewidth=width
        ),
        "observed": axes.plot(places, rows.observed, "o", color=style.ink(), markersize=size)[0],
    }
    label_times(axes, labels if is_numbered else dict(enumerate(rows.cell)))
    if not is_numbered and len(rows) <= _MOST_NAMED:
        axes.set_xticks(
            places, [style.literal(cell) for cell in rows.cell], rotation=90 * (len(rows) > 4), fontsize="small"
        )
    axes.set(ylabel="Animals", ylim=(0, None))
    return handles


def _matrix(axes: Axes, rows: pd.DataFrame, labels: dict[int, str]) -> None:
    """The colour is the Freeman-Tukey residual, and a frame marks a count outside its 95% limits."""
    released, caught = rows.cell.str.split("→", expand=True).astype(int).to_numpy().T
    first, last = released.min(), caught.max()
    residuals = np.full((last - first, last - first), np.nan)
    observed = rows.observed.to_numpy()
    residuals[released - first, caught - first - 1] = (
        np.sqrt(observed) + np.sqrt(observed + 1) - np.sqrt(4 * rows.expected + 1)
    )
    extent = (first + 0.5, last + 0.5, last - 0.5, first - 0.5)
    image = axes.imshow(
        residuals, cmap="RdBu_r", vmin=-4, vmax=4, extent=extent, aspect="auto", interpolation="nearest"
    )
    axes.figure.colorbar(image, ax=axes, label="Fewer or more than expected, in sd")
    is_small = last - first <= _MOST_WITH_NUMBERS
    for row, start, end in zip(rows.itertuples(), released, caught, strict=True) if is_small else ():
        is_dark = abs(residuals[start - first, end - first - 1]) > 2.5
        text = f"{row.observed:,.0f}" + (f"\n({row.expected:,.{int(row.expected < 10)}f})" if last - first <= 6 else "")
        axes.text(end, start, text, ha="center", va="center", fontsize="x-small", color="white" if is_dark else "black")
        if not row.lower <= row.observed <= row.upper:
            axes.add_patch(Rectangle((end - 0.5, start - 0.5), 1, 1, fill=False, edgecolor="black"))
    label_times(axes, labels)
    ticks = np.unique(released)[:: -(-(last - first) // 12)]
    axes.set_yticks(ticks, [style.literal(labels.get(each, each), 14) for each in ticks])
    axes.set(xlabel="Next encounter", ylabel="Released")
    axes.grid(visible=False)
    axes.set_title("The m-array: observed (expected)" if last - first <= 6 else "The m-array", fontsize="medium")
