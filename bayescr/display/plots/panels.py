"""Tables of estimates as panels: by quantity, by group, and over time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayescr.analysis.short_form import kinds_of_animal, values_of
from bayescr.common.keys import Key, keys_of
from bayescr.common.quantities import is_count, is_probability, quantity_of
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.display.plots.times import Times

_MOST_SERIES, _MOST_STACKED = 12, 4
_EVERYONE, _KNOWN = "all animals", "known to be alive"
_LONG_TAIL = 12  # the ratio of the largest limit to the usual estimate, past which an axis of priors is logarithmic


@dataclass(frozen=True)
class _Panel:
    quantity: str
    series: dict[str, pd.DataFrame]
    title: str = ""

    @property
    def rows(self) -> pd.DataFrame:
        return pd.concat(self.series.values())

    @property
    def has_time(self) -> bool:
        return bool(self.rows["index"].notna().any())

    @property
    def height(self) -> float:
        return 2.15 if self.has_time else 1.1 + 0.2 * self.rows.whom.nunique() * len(self.series) ** 0.5


def draw_tables(
    canvas: Canvas, tables: Mapping[str, pd.DataFrame], quantities: Sequence[str], times: Times, has_prior: bool = False
) -> dict[str, Axes]:
    """Every row of these quantities, with each table as a series. It returns each quantity's first panel."""
    tables = _in_words(tables, quantities, times)
    panels = [panel for quantity in quantities for panel in _panels_of(quantity, tables)]
    panels.sort(key=lambda panel: not panel.has_time)
    columns = 1 if len(panels) <= _MOST_STACKED or not panels[0].has_time else max(2, round(len(panels) ** 0.5 * 0.8))
    extra = 1.2 if len(panels) == 1 else 0.0 if columns == 1 and panels[-1].has_time else 0.6
    heights = [panel.height + extra * panel.has_time for panel in panels]
    every_axes = canvas.panels(heights, 6.4 if columns == 1 else 3.8, columns)

    names = list(dict.fromkeys(name for panel in panels for name in panel.series))
    looks, handles = dict(zip(names, style.series_styles(len(names)), strict=True)), dict[str, Any]()
    for axes, panel in zip(every_axes, panels, strict=True):
        handles |= _over_time(axes, panel, looks, times) if panel.has_time else _listed(axes, panel, looks, times)
        _scale(axes, panel, has_prior, is_probability(panel.quantity, times.quantities))
    timed = [axes for axes, panel in zip(every_axes, panels, strict=True) if panel.has_time]
    _share_time(timed, times, is_stacked=columns == 1 and len({axes.get_position().x0 for axes in timed}) == 1)
    canvas.legend(dict(sorted(handles.items(), key=lambda entry: entry[0] == _KNOWN)))
    return {panel.quantity: axes for axes, panel in reversed(list(zip(every_axes, panels, strict=True)))}


def _in_words(tables: Mapping[str, pd.DataFrame], quantities: Sequence[str], times: Times) -> dict[str, pd.DataFrame]:
    """With the column ``whom``. Animals with the same rates are one kind, and a constant rate has no time."""
    has_new = {name.replace("_new", "") for rows in tables.values() for name in rows.quantity if "_new" in name}
    tables = {name: rows[rows.quantity.isin(quantities)] for name, rows in tables.items()}
    kinds: dict[Key, Key] = {}
    for rows in reversed(tables.values()):
        kinds |= kinds_of_animal(rows, times.naming, times.quantities)
    for name, rows in tables.items():
        whom = [kinds[key._replace(index=None)] for key in keys_of(rows)]
        rows = rows.assign(whom=[_whom(key, has_new) for key in whom], value=values_of(rows))
        rows = rows.drop_duplicates(["quantity", "whom", "index"])
        series = rows.groupby(["quantity", "whom"]).value
        is_rate = np.array([not is_count(quantity, times.quantities) for quantity in rows.quantity], bool)
        is_constant = (series.transform("nunique") == 1) & (series.transform("size") > 1) & is_rate
        # The oldest age is seen only once, which is no sign that it varies.
        tables[name] = rows.assign(is_constant=is_constant, is_steady=is_constant | (series.transform("size") == 1))
    by_quantity = pd.concat(tables.values()).groupby("quantity")
    is_timeless = by_quantity.is_steady.all() & by_quantity.is_constant.any()
    for name, rows in tables.items():
        rows = rows.assign(index=rows["index"].mask(rows.quantity.map(is_timeless).astype(bool)))
        tables[name] = rows.drop_duplicates(["quantity", "whom", "index"])
    return tables


def _whom(key: Key, has_new: set[str]) -> str:
    otherwise = "newly marked" if "_new" in key.quantity else "marked earlier" if key.quantity in has_new else _EVERYONE
    return ", ".join(filter(None, [key.group, " → ".join(filter(None, [key.state, key.to]))])) or otherwise


def _panels_of(quantity: str, tables: Mapping[str, pd.DataFrame]) -> list[_Panel]:
    """Groups are series while a legend can hold them, and beyond that have panels."""
    whole = _Panel(quantity, {name: rows[rows.quantity == quantity] for name, rows in tables.items()})
    groups = list(dict.fromkeys(whole.rows.whom))

    def only(chosen: Sequence[str], title: str = "") -> _Panel:
        return _Panel(quantity, {name: rows[rows.whom.isin(chosen)] for name, rows in whole.series.items()}, title)

    if groups == [_EVERYONE]:
        return [whole]
    if not whole.has_time:  # a total would dwarf many parts
        is_split = _EVERYONE in groups and len(groups) > 4
        return [only([_EVERYONE]), only([each for each in groups if each != _EVERYONE])] if is_split else [whole]
    if len(tables) > 1 or len(groups) > _MOST_SERIES:
        return [only([group], group) for group in groups]
    names = {group: next(iter(tables)) if group == _EVERYONE else group for group in groups}
    return [_Panel(quantity, {names[group]: only([group]).rows for group in groups})]


def _offsets(count: int) -> np.ndarray:
    return (np.arange(count) - (count - 1) / 2) * min(0.12, 0.6 / count)


def _over_time(axes: Axes, panel: _Panel, looks: Mapping[str, Any], times: Times) -> dict[str, Any]:
    handles, shift = {}, 0.5 if quantity_of(panel.quantity, times.quantities).spans_interval else 0
    for (name, rows), offset in zip(panel.series.items(), _offsets(len(panel.series)), strict=True):
        rows = rows[rows["index"].notna()]
        indices = rows["index"].to_numpy(float)
        if len(rows) and rows.is_constant.all():
            ends = times.places([indices.min(), indices.max() + 2 * shift])
            handles[name] = style.band(axes, ends, rows.iloc[[0, 0]], looks[name])
            continue
        places = times.places(indices + shift) + offset
        handles[name] = style.intervals(axes, places, rows, **looks[name])
        known = [times.known.get(key) for key in keys_of(rows)]
        if len(rows) and None not in known:
            (handles[_KNOWN],) = axes.plot(
                places, np.array(known), "_", color=style.GREY, markeredgewidth=2, label=_KNOWN
            )
    axes.set_ylabel(style.axis_label(panel.quantity, own=times.quantities))
    axes.set_title(style.literal(panel.title, 40), fontsize="small")
    return handles


def _listed(axes: Axes, panel: _Panel, looks: Mapping[str, Any], times: Times) -> dict[str, Any]:
    """A quantity without time, one line a group."""
    groups, handles = pd.Index(dict.fromkeys(panel.rows.whom).keys()), {}
    for (name, rows), offset in zip(panel.series.items(), _offsets(len(panel.series)), strict=True):
        handles[name] = style.intervals(axes, groups.get_indexer(rows.whom) + 2 * offset, rows, True, **looks[name])
    axes.set_yticks(range(len(groups)), [style.literal(group, 30) for group in groups], fontsize="small")
    axes.set(xlabel=style.axis_label(panel.quantity, 45, times.quantities), ylim=(len(groups) - 0.4, -0.6))
    axes.grid(axis="y", alpha=0.25)
    return handles


def _scale(axes: Axes, panel: _Panel, has_prior: bool, is_chance: bool) -> None:
    rows, which = panel.rows, "y" if panel.has_time else "x"
    usual = rows.estimate.median()
    if has_prior and not is_chance and rows.upper.max() > _LONG_TAIL * usual > 0:
        # A prior can reach far beyond any population, and the plot is about the part near the data.
        style.log_scale(
            axes, which, (max(rows.lower.min(), usual / 300) * 0.8, min(rows.upper.max(), usual * 300) * 1.2)
        )
    elif panel.has_time or is_chance or rows.whom.nunique() > 1:
        style.natural_limits(axes, is_chance, which)


def _share_time(panels: Sequence[Axes], times: Times, is_stacked: bool) -> None:
    if not panels:
        return
    left, right = min(axes.dataLim.x0 for axes in panels), max(axes.dataLim.x1 for axes in panels)
    places = times.places(np.arange(max(len(times.lengths), right) + 2) + 1)
    first, last = places[places <= left + 0.15].max(initial=1), places[places >= right - 0.15].min()
    for axes in panels[1:]:
        axes.sharex(panels[0])
    room = 0.3 + 0.015 * (last - first)
    panels[0].set_xlim(first - room, last + room)
    times.label(panels[0])
    for axes in panels:
        if is_stacked and axes is not panels[-1]:
            axes.tick_params(labelbottom=False)
        else:
            axes.set_xlabel(times.title)
