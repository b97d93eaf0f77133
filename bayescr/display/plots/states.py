"""Single animals' chances of each state, as stacked bars over time."""

from typing import Any

import numpy as np

from bayescr.analysis.states import chosen_rows, states
from bayescr.common.errors import InputError
from bayescr.common.matrices import distinct_rows, first_sightings
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.times import label_times
from bayescr.inference.estimates import Estimates

_USUAL, _MOST, _MOST_CODES = 6, 24, 40
_HATCHES = ("", "//", "..", "xx")


def draw_states(canvas: Canvas, result: Estimates, rows: Any) -> None:
    design, study = result.problem.design, result.problem.design.study
    if rows is None:
        distinct = distinct_rows(study.outcomes)[0]
        # Those marked early and seen on about half of the occasions have the most to show.
        seen = study.matrix[distinct]
        dullness = np.abs(seen.sum(axis=1) - study.n_occasions / 2) + first_sightings(seen)
        best = distinct[np.argsort(dullness, kind="stable")[: 8 * _USUAL]]
        rows = np.sort(np.random.default_rng(0).permutation(best)[: 1 if canvas.is_single else _USUAL])
    if len(rows := chosen_rows(design, rows)) > _MOST:
        raise InputError(f"That is {len(rows):,} animals, and a plot has room for {_MOST}. Choose fewer rows.")
    table, handles = states(result, rows), {}
    first, last = table["index"].min(), table["index"].max()
    for axes, row in zip(canvas.panels([1.9] * len(rows), 4.2, 2), rows, strict=True):
        own = table[table.row == row]
        times, below = own["index"].unique(), 0.0
        for i, state in enumerate(design.states):
            heights = own.probability[own.state == state].to_numpy()
            look = (
                {"color": "0.85"}
                if i == len(design.states) - 1
                else {"color": style.colour(i), "hatch": _HATCHES[i % 4]}
            )
            handles[state] = axes.bar(times, heights, 0.9, below, edgecolor="white", linewidth=0, **look)
            below = below + heights
        history = study.as_text(study.outcomes[[row]])[0]
        axes.set_title(
            style.literal(f"Row {row}: {history[:_MOST_CODES]}{'…' * (len(history) > _MOST_CODES)}"), fontsize="small"
        )
        axes.set(xlim=(first - 0.6, last + 0.6), ylim=(0, 1), xlabel=result.time_unit.capitalize(), ylabel="Chance")
        label_times(axes, result.labels)
    canvas.legend(handles)
