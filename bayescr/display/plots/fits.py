"""Plots of one fit."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayescr.analysis.prior_predictive import PriorDraws
from bayescr.common.errors import InputError, unknown
from bayescr.common.keys import Key
from bayescr.common.quantities import quantity_of
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.effects import draw_effects
from bayescr.display.plots.movement import draw_movement
from bayescr.display.plots.panels import draw_tables
from bayescr.display.plots.states import draw_states
from bayescr.display.plots.survival_curve import draw_survival_curve
from bayescr.display.plots.times import Times
from bayescr.inference.estimates import Estimates
from bayescr.inference.likelihood.residuals import residuals
from bayescr.inference.posterior.posterior import Posterior

_LABELLED, _MOST_TRACES = 3, 8

type Quantities = str | Sequence[str] | None


@dataclass(frozen=True)
class _Request:
    result: Estimates
    quantity: Quantities
    canvas: Canvas
    rows: Any


def plot_fit(
    result: Estimates, model: str, kind: str, quantity: Quantities = None, ax: Any = None, rows: Any = None
) -> Any:
    """``model`` is its title in words."""
    if kind not in KINDS:
        is_quantity = any(key.quantity == kind for key in result.keys)
        raise (
            InputError(f"To draw {kind}, write quantity={kind!r}.")
            if is_quantity
            else unknown("kind of plot", kind, KINDS)
        )
    if rows is not None and kind not in ("states", "centres"):
        raise InputError("rows chooses the animals of plot('states') or plot('centres'). Drop it, or draw one.")
    request = _Request(result, quantity, Canvas(ax), rows)
    caption = KINDS[kind](request)
    return request.canvas.done(model, caption)


def chosen(available: Iterable[str], wanted: Quantities, usual: Sequence[str], canvas: Canvas) -> list[str]:
    """The quantities asked for; or else the usual ones, of which single axes take the first."""
    available = list(dict.fromkeys(available))
    if wanted is None:
        if not (found := list(usual or available)):
            raise InputError("This fit withholds every estimate, so there is nothing to plot. See its coefficients.")
        return found[:1] if canvas.is_single else found
    names = [wanted] if isinstance(wanted, str) else list(dict.fromkeys(wanted))
    for name in (name for name in names or [""] if name not in available):
        raise unknown("quantity to plot:", name, available)
    return names


def _estimates(request: _Request) -> str:
    result, canvas, table = request.result, request.canvas, request.result.summary()
    if "S_total" in set(table.quantity) and "S_total" not in result.quantities and request.quantity is None:
        return _survival(request)
    if result.typical and "N" not in set(table.quantity) and request.quantity is None:
        with suppress(InputError):  # a measurement may be only an offset, or a random slope
            return _effects(request)
    usual = [name for name in dict.fromkeys(table.quantity) if quantity_of(name, result.quantities).is_plotted]
    # Over intervals of unequal length, even a constant rate would seem to crash in the long ones.
    usual = [f"{name}_per_time" if f"{name}_per_time" in set(table.quantity) else name for name in usual]
    quantities = chosen(table.quantity, request.quantity, usual, canvas)
    tables = {"all animals" if table.group.notna().any() else "estimate": table}
    if not isinstance(result, Posterior):
        draw_tables(canvas, tables, quantities, Times.of(result.problem.design))
        return "Maximum-likelihood estimates and 95% intervals"
    if quantities in (["N"], ["D"]) and _is_one(result, quantities[0]):
        draw_posterior(canvas.panels([3.2])[0], result.draws_of([Key(quantities[0])])[:, 0], quantities[0])
        return "The posterior, with its median and 95% interval"
    draw_tables(canvas, tables, quantities, Times.of(result.problem.design))
    return "Posterior medians and 95% intervals"


def _is_one(result: Estimates, quantity: str) -> bool:
    return [key for key in result.keys if key.quantity == quantity] == [Key(quantity)]


def draw_posterior(axes: Axes, draws: np.ndarray, quantity: str = "N") -> None:
    """Of a closed N or a density, with its median and 95% interval."""
    bins = _bins(draws) if quantity == "N" else np.linspace(draws.min(), np.quantile(draws, 0.999), 45)
    _histogram(axes, draws, bins, color=style.colour(), alpha=0.6)
    for value, line in zip(np.quantile(draws, [0.025, 0.5, 0.975]), ":-:", strict=True):
        axes.axvline(value, color=style.ink(), linestyle=line)
    axes.set(xlabel=style.axis_label(quantity), ylabel="Posterior density", yticks=[])


def _bins(*draws: np.ndarray) -> np.ndarray:
    """Equal steps of whole animals, or equal ratios where the tail is long."""
    low, high = min(each.min() for each in draws), max(np.quantile(each, 0.995) for each in draws)
    if high > 8 * max(low, 1):
        return np.geomspace(max(low, 1), high, 45)
    step = np.ceil((high - low + 1) / 45)
    return np.arange(low - 0.5, high + 2 * step, step)


def _histogram(axes: Axes, draws: np.ndarray, bins: np.ndarray, fill: bool = True, **look: Any) -> Any:
    bars = axes.stairs(np.histogram(draws, bins)[0] / len(draws), bins, fill=fill, **look)
    if bins[-1] - bins[-2] > 1.5 * (bins[1] - bins[0]):
        style.log_scale(axes, "x")
    return bars


def _posterior_of(request: _Request, what: str) -> Posterior:
    if not isinstance(request.result, Posterior):
        raise InputError(f"A maximum-likelihood fit has no {what} to plot. Use model.fit.")
    return request.result


def _prior(request: _Request) -> str:
    fit, canvas = _posterior_of(request, "prior"), request.canvas
    prior, table = PriorDraws.behind(fit, 2000), fit.summary()
    quantities = chosen(table.quantity, request.quantity, [], canvas)
    if not (quantities == ["N"] and _is_one(fit, "N")):
        tables = {"posterior": table, "prior": prior.table()}
        draw_tables(canvas, tables, quantities, replace(Times.of(fit.problem.design), known={}), has_prior=True)
        return "Prior and posterior: medians and 95% intervals"
    (axes,) = canvas.panels([3.4])
    before, after = (each[:, fit.keys.index(Key("N"))] for each in (prior.estimates[0], fit.draws))
    bins = _bins(after, np.minimum(before, 20 * np.median(after)))
    handles = {
        "posterior": _histogram(axes, after, bins, color=style.colour(), alpha=0.6),
        "prior, given the number seen": _histogram(
            axes, before, bins, fill=False, color=style.colour(1), linewidth=1.5
        ),
    }
    axes.set(xlabel=style.axis_label("N"), ylabel="Share of draws")
    axes.set_ylim(0, min(axes.get_ylim()[1], 2.5 * handles["posterior"].get_data().values.max()))
    canvas.legend(handles)
    return "Prior and posterior"


def plot_prior(table: pd.DataFrame, times: Times, model: str, quantity: Quantities, ax: Any) -> Any:
    canvas = Canvas(ax)
    draw_tables(canvas, {"prior": table}, chosen(table.quantity, quantity, [], canvas), times, has_prior=True)
    return canvas.done(model, "The priors, given who was seen: medians and 95% intervals")


def _trace(request: _Request) -> str:
    fit, canvas = _posterior_of(request, "chains"), request.canvas
    quantities = list(dict.fromkeys(key.quantity for key in fit.keys))
    usual = [name for name in quantities if name != "coefficient" or fit.typical]
    quantities = chosen(quantities, request.quantity, usual, canvas)
    by_mixing = [fit.keys[i] for i in np.argsort(fit.convergence.ess[: len(fit.keys)], kind="stable")]
    # Each quantity's worst comes first, and then each one's next worst. A constant rate counts once.
    distinct = {fit.draws_of([key])[:50].tobytes(): key for key in reversed(by_mixing) if key.quantity in quantities}
    ranks = {
        name: [key for key in by_mixing if key.quantity == name and key in distinct.values()] for name in quantities
    }
    keys = sorted(distinct.values(), key=lambda key: (ranks[key.quantity].index(key), quantities.index(key.quantity)))
    keys = sorted(keys[: 1 if canvas.is_single else _MOST_TRACES], key=fit.keys.index)
    for axes, key in zip(canvas.panels([1.9] * len(keys), 4.2, 2), keys, strict=True):
        for chain, draws in enumerate(fit.draws_of([key]).reshape(fit.settings.chains, -1)):
            axes.plot(draws, color=style.colour(chain), linewidth=0.4, alpha=0.7)
        shown = fit.problem.design.naming.in_text(str(key))
        axes.set_title(style.literal(f"{shown}, R-hat {fit.by_key[key].r_hat:.3f}", 45), fontsize="small")
        axes.set(xlabel="Draw", xlim=(0, fit.settings.draws))
    return "Each chain's draws, for the estimates that mix worst"


def _residuals(request: _Request) -> str:
    if request.quantity is not None:
        raise InputError("Residuals belong to histories, not to a quantity. Drop quantity.")
    table = residuals(request.result.problem.likelihood, request.result.centre)
    table = table[~table.excluded & (table.expected > 1e-6)]
    if table.empty:
        raise InputError("No history is expected often enough for a residual to mean anything. Check the posterior.")
    (axes,) = request.canvas.panels([3.4], 6)
    axes.axhspan(-2, 2, color=style.GREY, alpha=0.12, linewidth=0)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.plot(table.expected, table.residual, "o", color=style.colour(), markersize=4)
    style.log_scale(axes, "x")
    middle, gap, taken = np.sqrt(np.prod(axes.get_xlim())), np.ptp(axes.get_ylim()) / 18, list[float]()
    for row in (
        table[table.residual.abs() > 2].sort_values("residual", key=abs, ascending=False)[:_LABELLED].itertuples()
    ):
        if all(abs(row.residual - other) > gap for other in taken):
            taken.append(row.residual)
            side, text = -1 if row.expected > middle else 1, style.literal(row.history, 30)
            place: dict[str, Any] = {
                "xytext": (5 * side, -3),
                "textcoords": "offset points",
                "ha": "left" if side > 0 else "right",
            }
            axes.annotate(text, (row.expected, row.residual), fontsize="small", **place)
    axes.set(xlabel="Expected number of animals with the history", ylabel="Standardised residual")
    return "Residuals by history"


def _effects(request: _Request) -> str:
    rates = [each.quantity for each in request.result.problem.design.predictors if each.quantity]
    wanted = rates if request.quantity is None else chosen(rates, request.quantity, [], request.canvas)
    draw_effects(request.canvas, request.result, wanted)
    return "Effects with 95% intervals"


def _movement(request: _Request) -> str:
    moves = [key.quantity for key in request.result.keys if key.to]
    if not moves:
        raise InputError("This fit has no movement between states to plot.")
    names = chosen(moves, request.quantity, [], request.canvas)
    draw_movement(request.canvas, request.result, names)
    return "The chance of moving, ψ" if names == ["psi"] else "The chance of each move"


def _survival(request: _Request) -> str:
    if request.quantity is not None:
        raise InputError("The survival curve is always of S_total. Drop quantity.")
    draw_survival_curve(request.canvas, request.result)
    return "Survival from the start"


def _states(request: _Request) -> str:
    if request.quantity is not None:
        raise InputError("States belong to animals, not to a quantity. Drop quantity, and choose with rows.")
    draw_states(request.canvas, request.result, request.rows)
    return "The chance of each state, under what was recorded"


def _map(name: str, request: _Request) -> str:
    from bayescr.display.plots import maps  # imports scipy.spatial

    if request.quantity is not None:
        raise InputError(f"The plot {name!r} has no choice of quantity. Drop it.")
    if name == "centres":
        return maps.draw_centres(request.canvas, request.result, request.rows)
    draw = {"map": maps.draw_map, "density": maps.draw_density, "detection": maps.draw_detection}[name]
    return draw(request.canvas, request.result)


KINDS: dict[str, Callable[[_Request], str]] = {
    "estimates": _estimates,
    "prior": _prior,
    "residuals": _residuals,
    "effects": _effects,
    "movement": _movement,
    "states": _states,
    "survival": _survival,
    "trace": _trace,
    **{name: partial(_map, name) for name in ("map", "centres", "density", "detection")},
}
