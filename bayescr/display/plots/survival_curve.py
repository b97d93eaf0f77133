"""The fitted chance of living from the start, beside Kaplan and Meier's."""

import numpy as np

from bayescr.common.errors import InputError
from bayescr.design.population.survival_curve import kaplan_meier
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.times import Times
from bayescr.inference.estimates import Estimates

_MOST_GROUPS = 12


def draw_survival_curve(canvas: Canvas, result: Estimates) -> None:
    design, table = result.problem.design, result.summary()
    table = table[table.quantity == "S_total"].fillna({"group": ""})
    if table.empty:
        raise InputError("This fit has no survival curve. That needs known fates: fit the model known-fate.")
    groups, handles = table.group.unique()[: 1 if canvas.is_single else _MOST_GROUPS], {}
    clock = Times.of(design)
    for axes, group in zip(canvas.panels([3.2] * len(groups), 6 if len(groups) == 1 else 3.8, 3), groups, strict=True):
        own, rows = table[table.group == group], design.groups.get(group, design.study.all_rows)
        if design.is_young is not None and group.endswith(("young", "adult")):
            rows = rows[design.is_young[rows] == group.endswith("young")]
        times = clock.places(np.append(1, own["index"].to_numpy(int) + 1))
        lower, estimate, upper = (np.append(1, own[name]) for name in ("lower", "estimate", "upper"))
        axes.fill_between(times, lower, upper, color=style.colour(), alpha=0.2, linewidth=0)
        (handles["the model, with its 95% interval"],) = axes.plot(times, estimate, color=style.colour())
        steps = np.append(1, kaplan_meier(design.study, rows))
        ends = clock.places(np.arange(len(steps)) + 1)
        (handles["Kaplan-Meier"],) = axes.step(ends, steps, where="post", color=style.ink())
        axes.set(
            ylim=(0, 1.02), xlim=(0.8, ends[-1] + 0.2), xlabel="Start of interval", ylabel=style.axis_label("S_total")
        )
        axes.set_title(style.literal(design.naming.group(group), 40), fontsize="small")
        clock.label(axes)
    canvas.legend(handles)
