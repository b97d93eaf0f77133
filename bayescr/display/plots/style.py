"""What all plots share. Any setting that the user has changed in matplotlib wins over ours.

Our colours are Okabe and Ito's, and no meaning rests on colour alone.
"""

import textwrap
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from bayescr.common.plain_text import printable
from bayescr.common.quantities import Quantities, quantity_of

GREY = "#767676"
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "os^Dv<>PX*h"


def is_default(setting: Any) -> bool:
    return bool(rcParams[setting] == rcParamsDefault[setting])


def colour(number: int = 0) -> Any:
    colours = _COLOURS if is_default("axes.prop_cycle") else rcParams["axes.prop_cycle"].by_key().get("color", [ink()])
    return colours[number % len(colours)]


def ink() -> Any:
    return rcParams["text.color"]


def literal(text: object, width: int | None = None, most_lines: int = 3) -> str:
    """Users' text, which matplotlib must not read as mathematics; perhaps in a few lines of this width."""
    text = printable(text)
    if width:
        text = textwrap.fill(text, width, max_lines=most_lines, placeholder="…")
    return text.replace("$", r"\$")


def axis_label(quantity: str, width: int = 28, own: Quantities | None = None) -> str:
    return literal(quantity_of(quantity, own or {}).title, width)


def series_styles(count: int) -> list[dict[str, Any]]:
    return [{"color": colour(i), "marker": marker} for i, marker in zip(range(count), cycle(_MARKERS))]


def intervals(axes: Axes, x: Any, rows: Any, horizontal: bool = False, **style: Any) -> Any:
    """Estimates with their limits, from a table with the columns estimate, lower and upper."""
    estimate = rows["estimate"].to_numpy(float)
    reach = np.nan_to_num(np.abs([rows["lower"] - estimate, rows["upper"] - estimate]), posinf=0)
    size = 0.85 if horizontal or len(estimate) <= 40 else 0.4
    options: dict[str, Any] = {
        "linestyle": "none",
        "markersize": size * rcParams["lines.markersize"],
        "elinewidth": size * rcParams["lines.linewidth"],
        "color": colour(),
        "marker": "o",
    } | style
    return (
        axes.errorbar(estimate, x, xerr=reach, **options)
        if horizontal
        else axes.errorbar(x, estimate, reach, **options)
    )


def band(axes: Axes, x: Any, rows: Any, look: dict[str, Any]) -> Any:
    """A line within its limits. Its marker shows in the legend and at its ends."""
    axes.fill_between(x, rows["lower"], rows["upper"], color=look["color"], alpha=0.18, linewidth=0)
    return axes.plot(x, rows["estimate"], markevery=[0, -1], markersize=0.7 * rcParams["lines.markersize"], **look)[0]


def natural_limits(axes: Axes, is_probability: bool, which: str = "y") -> None:
    """Start at zero, and show probabilities up to one."""
    low, high = axes.get_ylim() if which == "y" else axes.get_xlim()
    axes.set(**{f"{which}lim": (min(low, 0), max(high, 1.02) if is_probability else high)})


def log_scale(axes: Axes, which: str, limits: tuple[float, float] | None = None) -> None:
    """A logarithmic axis labelled with plain numbers."""
    axes.set(**{f"{which}scale": "log"}, **({f"{which}lim": limits} if limits else {}))
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = sorted(axes.get_xlim() if which == "x" else axes.get_ylim())
    steps = (1, 2, 5) if high < 15 * low else (1, 3) if high < 150 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=6))
    axis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    axis.set_minor_formatter(NullFormatter())
