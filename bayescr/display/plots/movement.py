"""Movement between states, as a labelled matrix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.inference.estimates import Estimates

_MOST_WITH_LIMITS, _MOST_WITH_NUMBERS = 5, 12


def draw_movement(canvas: Canvas, result: Estimates, quantities: Sequence[str]) -> None:
    table = result.summary()
    table = table[table.quantity.isin(quantities)]
    # A chance that is the same at all times is drawn once.
    steady = table.groupby(["quantity", "group", "state", "to"], dropna=False).estimate.transform("nunique") <= 1
    if steady.all():
        table = table.assign(index=None).drop_duplicates(["quantity", "group", "state", "to"])
    states = tuple(dict.fromkeys([*table.state, *table.to]))
    matrices = list(table.groupby(["quantity", "group", "index"], dropna=False, sort=False))
    size = 2.2 + 0.55 * min(len(states), _MOST_WITH_NUMBERS)
    for axes, ((name, group, index), rows) in zip(
        canvas.panels([size] * len(matrices), size, 3), matrices, strict=True
    ):
        _matrix(axes, rows, states)
        when = None if pd.isna(index) else f"after {result.labels.get(index, f'occasion {index}')}"
        words = (name if len(quantities) > 1 else None, group, when)
        axes.set_title(style.literal(", ".join(str(each) for each in words if pd.notna(each)), 35), fontsize="small")


def _matrix(axes: Axes, rows: pd.DataFrame, states: tuple[str, ...]) -> None:
    """Moves that are forbidden or withheld stay blank."""
    chances = np.full((len(states), len(states)), np.nan)
    for row in rows.itertuples():
        start, end = states.index(row.state), states.index(row.to)
        chances[start, end], text = row.estimate, f"{row.estimate:.2f}"
        if len(states) <= _MOST_WITH_LIMITS and pd.notna(row.lower):
            text += f"\n{row.lower:.2f}–{row.upper:.2f}"
        if len(states) <= _MOST_WITH_NUMBERS:
            axes.text(
                end,
                start,
                text,
                ha="center",
                va="center",
                fontsize="small",
                color="white" if row.estimate > 0.6 else "black",
            )
    image = axes.imshow(chances, cmap="Blues", vmin=0, vmax=1)
    if len(states) > _MOST_WITH_NUMBERS:
        axes.figure.colorbar(image, ax=axes)
    names = [style.literal(state, 14) for state in states]
    axes.set_xticks(range(len(states)), names, rotation=90 if max(map(len, names)) > 6 else 0)
    axes.set_yticks(range(len(states)), names)
    axes.set(xlabel="To the state", ylabel="From the state")
