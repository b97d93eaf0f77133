"""Plots of one fit."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayescr.designs.design import Key
from bayescr.designs.predictor import Predictor
from bayescr.display import style
from bayescr.errors import InputError, unknown
from bayescr.inference.fit import Fit, central
from bayescr.inference.prediction import STAGES
from bayescr.inference.result import Result, keyed
from bayescr.workflow.prior_predictive import prior_estimates

_MOST_GROUPS, _LABELLED = 12, 3


def plot(result: Result, kind: str) -> Figure:
    if kind not in KINDS:
        raise unknown("kind of plot", kind, KINDS)
    return KINDS[kind](result)


def _shown(table: pd.DataFrame, wanted: tuple[str, ...]) -> list[str]:
    if not (found := [quantity for quantity in wanted if quantity in set(table.quantity)]):
        raise InputError("This fit withholds N, φ and B, so there is nothing to plot. See its coefficients.")
    return found


def by_quantity(tables: dict[Any, pd.DataFrame], quantities: list[str], unit: str) -> Figure:
    """One panel a quantity and one series a table: over time, or side by side where there is no time."""
    figure, panels = style.panels(len(quantities))
    styles, handles = style.series_styles(len(tables)), {}
    offsets = (np.arange(len(tables)) - (len(tables) - 1) / 2) * min(0.15, 0.7 / len(tables))
    for axes, quantity in zip(panels, quantities, strict=True):
        timeless = False
        for (label, table), look, offset in zip(tables.items(), styles, offsets, strict=True):
            rows = table[table.quantity == quantity]
            if len(rows):
                timeless = bool(rows["index"].isna().all())
                handles[label] = style.intervals(axes, rows["index"].fillna(0).to_numpy(float) + offset, rows, **look)
        axes.set(ylabel=style.axis_label(quantity), xlabel="" if timeless else style.time_label(quantity, unit))
        axes.set(xticks=[], xlim=(-0.6, 0.6)) if timeless else style.whole_ticks(axes)
        axes.margins(x=0.12)
        style.natural_limits(axes, quantity)
    style.legend(figure, list(handles.values()), list(handles))
    return figure


def _estimates(result: Result) -> Figure:
    table = result.summary()
    quantities = _shown(table, ("N", "N_available", "phi", "B", "tau"))
    groups = table.group.fillna("all animals")
    if isinstance(result, Fit) and Key("N") in result._keys and table.group[table.quantity == "N"].isna().all():
        figure, (axes,) = style.panels(1)
        draws = result._estimates[:, result._keys.index(Key("N"))]
        _histogram(axes, draws, _bins(draws), color=style.BLUE, alpha=0.6)
        for column in ("lower", "estimate", "upper"):
            axes.axvline(table[column][0], color="black", linestyle="-" if column == "estimate" else ":")
        axes.set(xlabel=style.axis_label("N"), ylabel="Posterior density", yticks=[])
    else:
        shown = list(dict.fromkeys(groups))[:_MOST_GROUPS]
        figure = by_quantity(
            {name: table[groups == name] for name in shown}, quantities, result._problem.design.time_unit
        )
    centre = "Posterior median" if isinstance(result, Fit) else "Maximum likelihood"
    figure.suptitle(f"{centre} and 95% interval: {style.literal(result.model)}", fontsize="medium", wrap=True)
    return figure


def _bins(*draws: np.ndarray) -> np.ndarray:
    """Equal steps of whole animals, or equal ratios where the tail is long."""
    low, high = min(each.min() for each in draws), max(np.quantile(each, 0.995) for each in draws)
    if high > 8 * max(low, 1):
        return np.geomspace(max(low, 1), high, 45)
    step = np.ceil((high - low + 1) / 45)
    return np.arange(low - 0.5, high + step, step)


def _histogram(axes: Axes, draws: np.ndarray, bins: np.ndarray, fill: bool = True, **look: Any) -> Any:
    bars = axes.stairs(np.histogram(draws, bins)[0] / len(draws), bins, fill=fill, **look)
    if bins[-1] - bins[-2] > 1.5 * (bins[1] - bins[0]):
        style.log_scale(axes, "x")
    return bars


def _prior(result: Result) -> Figure:
    if not isinstance(result, Fit):
        raise InputError("A maximum-likelihood fit has no prior to plot. Use model.fit.")
    keys = result._keys
    draws = {"prior": prior_estimates(result._problem, 2000, result.seed)[0], "posterior": result._estimates}
    if Key("N") in keys:
        figure, (axes,) = style.panels(1)
        prior, posterior = (each[:, keys.index(Key("N"))] for each in draws.values())
        bins = _bins(posterior, np.minimum(prior, 20 * np.median(posterior)))
        handles = [
            _histogram(axes, prior, bins, color=style.ORANGE, fill=False, linewidth=1.5),
            _histogram(axes, posterior, bins, color=style.BLUE, alpha=0.6),
        ]
        axes.set(xlabel=style.axis_label("N"), ylabel="Share of draws")
        axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * handles[1].get_data().values.max()))
        style.legend(figure, handles, ["prior, given the number seen", "posterior"])
        return figure
    tables = {name: keyed(keys, **central(each, 0.95)) for name, each in reversed(draws.items())}
    group = None if any(key.quantity in ("phi", "p") and key.group is None for key in keys) else keys[-1].group
    tables = {
        name: table[table.group.isna() | ((table.group == group) & (table.quantity != "N"))]
        for name, table in tables.items()
    }
    quantities = _shown(tables["prior"], ("N", "N_available", "phi", "p"))
    figure = by_quantity(tables, quantities, result._time_unit)
    for axes, quantity in zip(figure.axes, quantities, strict=True):
        if quantity.startswith("N"):
            axes.set_ylim(bottom=max(tables["prior"].lower[tables["prior"].quantity == quantity].min(), 1) * 0.8)
            style.log_scale(axes, "y")
    figure.suptitle("Prior and posterior: medians and 95% intervals", fontsize="medium")
    return figure


def _residuals(result: Result) -> Figure:
    table = result.residuals()
    table = table[~table.excluded & (table.expected > 1e-6)]
    if table.empty:
        raise InputError("No history is expected often enough for a residual to mean anything. Use fit.check().")
    figure, (axes,) = style.panels(1, width=6)
    axes.axhspan(-2, 2, color=style.GREY, alpha=0.12, linewidth=0)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.plot(table.expected, table.residual, "o", color=style.BLUE, markersize=4)
    for row in table[table.residual.abs() > 2].sort_values("residual", key=abs).tail(_LABELLED).itertuples():
        axes.annotate(
            row.history, (row.expected, row.residual), xytext=(5, -3), textcoords="offset points", fontsize="small"
        )
    style.log_scale(axes, "x")
    axes.set(xlabel="Expected number of animals with the history", ylabel="Standardised residual")
    return figure


def _effects(result: Result) -> Figure:
    design = result._problem.design
    curves = [(each, name) for each in design.predictors if each.quantity for name in each.needs if name not in STAGES]
    if not curves:
        raise InputError("This model has no covariates, so there are no effects to plot.")
    curves = curves[:9]
    figure, panels = style.panels(len(curves))
    for axes, (predictor, name) in zip(panels, curves, strict=True):
        marks = {"unmarked": 0, "marked": 1} if "marked" in predictor.needs else {"": 0}
        handles = [
            _effect(axes, result, predictor, name, mark, look)
            for mark, look in zip(marks.values(), style.series_styles(2), strict=False)
        ]
        axes.set(
            xlabel=style.literal(name),
            ylabel=style.axis_label(str(predictor.quantity)),
            title=style.literal(predictor.own or ""),
        )
        axes.set_ylim(bottom=0)
    style.legend(figure, handles, list(marks))
    figure.suptitle("Effects with 95% intervals; other covariates at typical values", fontsize="medium")
    return figure


def _effect(axes: Axes, result: Result, predictor: Predictor, name: str, marked: int, look: dict[str, Any]) -> Any:
    fitted = predictor.frame
    is_curve = pd.api.types.is_numeric_dtype(fitted[name]) and fitted[name].nunique() > 2
    values = np.linspace(fitted[name].min(), fitted[name].max(), 60) if is_curve else np.sort(fitted[name].unique())
    # The middle row by rank is a value that occurs, which a factor needs.
    typical = {other: fitted[other].sort_values().iloc[len(fitted) // 2] for other in predictor.needs}
    typical |= {other: marked * (other == "marked") for other in STAGES if other in typical}
    rows = result._predict([predictor], pd.DataFrame(typical | {name: values}), 0.95)
    if not is_curve:
        axes.set_xticks(range(len(values)), [style.literal(value) for value in values])
        axes.set_xlim(-0.5, len(values) - 0.5)
        return style.intervals(axes, np.arange(len(values)) + 0.1 * marked, rows, **look)
    axes.fill_between(values, rows["lower"], rows["upper"], color=look["color"], alpha=0.2, linewidth=0)
    return axes.plot(values, rows["estimate"], color=look["color"], linestyle="--" if marked else "-")[0]


KINDS: dict[str, Callable[[Result], Figure]] = {
    "estimates": _estimates,
    "prior": _prior,
    "residuals": _residuals,
    "effects": _effects,
}
