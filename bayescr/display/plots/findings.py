"""Plots of comparisons, sensitivity analyses, growth and simulation studies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from bayescr.analysis.sensitivity import THRESHOLD
from bayescr.common.errors import InputError
from bayescr.common.keys import keys_of
from bayescr.common.naming import Naming
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.fits import Quantities, chosen
from bayescr.display.plots.panels import draw_tables
from bayescr.display.plots.times import Times

_MOST_ROWS, _WIDEST_NAME = 30, 42


def plot_comparison(everything: pd.DataFrame, names: Sequence[str], criterion: str, when: str, ax: Any) -> Any:
    """``names`` are those of the models that did not fail, and ``when`` says for what time their N is."""
    table, canvas = everything[everything.error.isna()][:_MOST_ROWS], Canvas(ax)
    size = "D" if "D" in table else "N"
    has_n, places = bool(table[size].notna().any()) and not canvas.is_single, np.arange(len(table))
    shown = [style.literal(name, _WIDEST_NAME) for name in names[:_MOST_ROWS]]
    lines = max(name.count("\n") + 1 for name in shown)
    height = 0.9 + len(table) * (0.12 + 0.15 * lines)
    panels = canvas.panels([height] * (1 + has_n), 4.8 if has_n else 7.5, 2)
    if "elpd" in table:
        gap, reach, label = table.elpd_diff, table.dse, "LOO score less the best (± 1 SE)"
    else:
        gap, reach, label = table.aic_diff.where(np.isfinite(table.aic_diff)), 0, f"{criterion} less the best"
    limits = pd.DataFrame({"estimate": gap, "lower": gap - reach, "upper": gap + reach})
    style.intervals(panels[0], places, limits, True)
    panels[0].axvline(0, color=style.GREY, linewidth=0.8)
    panels[0].set_xlabel(label)
    panels[0].set_yticks(places, shown, fontsize="small")
    if has_n:
        limits = table[[size, f"{size}_lower", f"{size}_upper"]].set_axis(["estimate", "lower", "upper"], axis=1)
        style.intervals(panels[1], places, limits, True, color=style.colour(1), marker="s")
        panels[1].set(xlabel=style.literal(f"{size}{when} (95% interval)", 36), yticks=places, yticklabels=[])
        if limits.upper.max() > 10 * limits.lower.min():
            style.log_scale(panels[1], "x")
    for axes in panels:
        axes.set_ylim(len(table) - 0.5, -0.5)
        axes.grid(axis="y", alpha=0.25)
    return canvas.done(
        f"The best {len(table)} of {len(names)} models" if len(names) > len(table) else "The models, best first"
    )


def plot_sensitivity(everything: pd.DataFrame, ax: Any) -> Any:
    table, canvas = everything.nlargest(_MOST_ROWS, "prior").sort_index(), Canvas(ax)
    (axes,), places = canvas.panels([1.2 + 0.22 * len(table)], 6.4), np.arange(len(table))
    handles = {
        name: axes.plot(table[name], places, linestyle="none", **look)[0]
        for name, look in zip(["prior", "likelihood"], style.series_styles(2), strict=True)
    }
    handles["threshold"] = axes.axvline(THRESHOLD, color=style.GREY, linestyle="dotted")
    names = [
        key._replace(quantity="coefficient", index=term)
        if term
        else key._replace(index=label or key.index, group=Naming().group(key.group))
        for key, term, label in zip(keys_of(table), table.term, table.get("label", [None] * len(table)), strict=True)
    ]
    axes.set_yticks(places, [style.literal(name, _WIDEST_NAME) for name in names], fontsize="small")
    axes.set(xlabel="Sensitivity to power-scaling", xlim=(0, None), ylim=(len(table) - 0.5, -0.5))
    axes.grid(axis="y", alpha=0.25)
    canvas.legend(handles)
    if len(table) < len(everything):
        return canvas.done(f"The {len(table)} of {len(everything)} estimates that depend most on the prior")
    return canvas.done("How much each estimate depends on the prior and on the data")


def plot_sweep(table: pd.DataFrame, times: Times, quantity: Quantities, ax: Any) -> Any:
    canvas, usual = Canvas(ax), [name for name in dict.fromkeys(table.quantity) if name != "N_total"]
    tables = {name: table[table.priors == name] for name in dict.fromkeys(table.priors)}
    draw_tables(canvas, tables, chosen(table.quantity, quantity, usual, canvas), times)
    return canvas.done("Medians and 95% intervals under each prior")


def plot_growth(table: pd.DataFrame, counts: pd.DataFrame, times: Times, quantity: Quantities, ax: Any) -> Any:
    canvas, offered = Canvas(ax), [counts.quantity.iloc[0], "lambda"]
    quantities = chosen(offered, quantity, offered[::-1] if canvas.is_single else offered, canvas)
    name = "all animals" if counts.group.notna().any() else "estimate"
    panels = draw_tables(canvas, {name: pd.concat([counts, table])}, quantities, times)
    if "lambda" in panels:
        panels["lambda"].axhline(1, color=style.GREY, linestyle="dotted")
    mean = table[table.quantity == "mean_lambda"].iloc[0]
    return canvas.done(f"Mean growth rate {mean.estimate:.2f} ({mean.lower:.2f} to {mean.upper:.2f})")


def plot_study(everything: pd.DataFrame, grid: dict[str, list[Any]], quantity: str | None, ax: Any) -> Any:
    """One quantity against the grid's first setting; the other settings make the series."""
    if everything.quantity.isna().all():
        raise InputError("Every fit of this study failed, so there is nothing to plot. See its warnings.")
    canvas = Canvas(ax)
    quantity = chosen(everything.quantity.dropna(), quantity, [], canvas)[0]
    table, (first, *others) = everything[everything.quantity == quantity], list(grid) or [""]
    values = grid.get(first, [""])
    is_numeric = all(isinstance(value, int | float) for value in values)
    place = {value: value if is_numeric else i for i, value in enumerate(values)}
    series = list(table.groupby(others, sort=False)) if others else [((), table)]
    measures = [
        ("precision", "Half-width of the interval", 0.0),
        ("bias", "Bias", 0.0),
        ("coverage", "Coverage of 95% intervals", 0.95),
    ]
    handles = {}
    for axes, (column, label, reference) in zip(
        canvas.panels([3.0] * (1 if canvas.is_single else 3), 3.6, 3), measures, strict=False
    ):
        for (key, rows), look in zip(series, style.series_styles(len(series)), strict=True):
            name = ", ".join(f"{setting} = {value}" for setting, value in zip(others, key, strict=True))
            (handles[name],) = axes.plot([place[x] for x in rows.get(first, [""])], rows[column], **look)
        axes.axhline(reference, color=style.GREY, linestyle="dotted")
        axes.set_xticks(list(place.values()), [style.literal(value, 14) for value in values])
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlabel=first, ylabel=label)
        if column == "coverage":
            axes.set_ylim(min(axes.get_ylim()[0], 0.8), 1.005)
    canvas.legend(handles)
    return canvas.done(f"{style.axis_label(quantity, 60)}: performance in simulated studies")
