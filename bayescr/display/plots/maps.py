"""Maps of a spatial fit, and its detection curve."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Ellipse
from matplotlib.ticker import MaxNLocator

from bayescr.analysis import surfaces
from bayescr.common.errors import InputError, whole_number
from bayescr.common.survey import Cells, Survey, nearest_gap
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas
from bayescr.inference.estimates import Estimates

_MOST_SESSIONS, _MOST_SURFACES, _MOST_ELLIPSES = 12, 3, 30
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
_HOLDS_95 = 2.45  # standard deviations of a normal distribution in the plane


def _base(axes: Axes, survey: Survey, session: int, title: str = "") -> None:
    """The detectors and any boundary, on axes that start near zero."""
    xy = survey.arrays[session].xy
    axes.plot(*xy.T, "+", color=style.ink(), markersize=4 if len(xy) < 200 else 2.5, markeredgewidth=0.6, zorder=3)
    axes.add_collection(PolyCollection(survey.boundary, facecolors="none", edgecolors=style.GREY), autolim=False)
    axes.autoscale_view()
    axes.set(aspect="equal", xlabel="East, m", ylabel="North, m")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(3))
        axis.set_major_formatter("{x:,.0f}")
    named = f"Session {survey.sessions[session]}" if len(survey.sessions) > 1 else ""
    axes.set_title(style.literal(": ".join(filter(None, [named, title])), 45), fontsize="medium")


def _for_sessions(canvas: Canvas, survey: Survey) -> list[Axes]:
    n = 1 if canvas.is_single else min(len(survey.sessions), _MOST_SESSIONS)
    return canvas.panels([4.6 if n == 1 else 3.3] * n, 3.6, 3)


def _fill(axes: Axes, cells: Cells, **look: Any) -> PolyCollection:
    squares = PolyCollection(cells.xy[:, None] + cells.spacing * _SQUARE, antialiased=False, rasterized=True, **look)
    axes.add_collection(squares)
    return squares


def draw_map(canvas: Canvas, result: Estimates) -> str:
    survey = surfaces.space_of(result).survey
    animal, places = survey.events.animal, survey.places()
    offsets = np.random.default_rng(0).uniform(-0.2, 0.2, (len(survey.session), 2))
    for session, axes in enumerate(_for_sessions(canvas, survey)):
        if survey.habitat:
            _fill(axes, survey.habitat, facecolors="#e6e6e6", linewidths=0)
        own, gap = np.flatnonzero(survey.session == session), nearest_gap(survey.arrays[session].xy)
        paths = [places[animal == each] + gap * offsets[each] for each in own]
        colours = [style.colour(i % 6) for i in range(len(own))]
        axes.add_collection(LineCollection(paths, colors=colours, linewidths=0.9))
        if paths:
            x, y = np.concatenate(paths).T
            axes.scatter(x, y, s=7, c=[c for c, path in zip(colours, paths, strict=True) for _ in path])
        _base(axes, survey, session)
    return "Detectors (+), and each animal's detections in order"


def draw_centres(canvas: Canvas, result: Estimates, rows: Any) -> str:
    survey, everyone = surfaces.space_of(result).survey, surfaces.centres(result)
    last = len(everyone) - 1
    chosen = range(last + 1) if rows is None else [whole_number("rows", each, 0, last) for each in np.ravel(rows)]
    for session, axes in enumerate(_for_sessions(canvas, survey)):
        own = [each for each in chosen if survey.session[each] == session]
        means = np.array([everyone[each][1] @ everyone[each][0] for each in own]).reshape(-1, 2)
        axes.plot(*means.T, "o", color=style.colour(), markersize=3.5)
        for animal, mean in zip(own, means.tolist(), strict=True) if len(own) <= _MOST_ELLIPSES else ():
            variances, directions = np.linalg.eigh(np.cov(everyone[animal][0].T, aweights=everyone[animal][1], ddof=0))
            width, height = 2 * _HOLDS_95 * np.sqrt(np.abs(variances))
            angle = np.degrees(np.arctan2(directions[1, 0], directions[0, 0]))
            axes.add_patch(Ellipse(mean, width, height, angle=angle, color=style.colour(), alpha=0.12))
            if rows is not None:
                axes.annotate(style.literal(survey.covariates.iloc[animal, 0], 15), mean, fontsize="small")
        _base(axes, survey, session)
    return "Activity centres of the animals that were detected. This is not a map of density."


def draw_density(canvas: Canvas, result: Estimates) -> str:
    space = surfaces.space_of(result)
    if space.density.is_even:
        raise InputError("This model's density is the same everywhere. Give the formula density a habitat covariate.")
    is_same = all(each is space.density.rows[0] for each in space.density.rows)
    sessions = [0] if is_same else np.unique(np.linspace(0, len(space.cells) - 1, _MOST_SURFACES).astype(int)).tolist()
    panels = iter(canvas.panels([3.8] * (1 if canvas.is_single else 2 * len(sessions)), 4.8, 2))
    for session in sessions:
        table = surfaces.density(result, session)
        layers = [
            ("Animals a hectare", table.estimate, "viridis"),
            ("Its coefficient of variation", table.sd / table.estimate, "Oranges"),
        ]
        for (title, values, colours), axes in zip(layers, panels, strict=False):
            axes.figure.colorbar(_fill(axes, space.cells[session], array=values, cmap=colours), ax=axes, shrink=0.8)
            _base(axes, space.survey, session, title)
    return "The density surface and its uncertainty"


def draw_detection(canvas: Canvas, result: Estimates) -> str:
    distances, (axes,) = np.linspace(0, 3.2 * surfaces.space_of(result).grid.widest, 60), canvas.panels([3.4])
    curves = surfaces.detection(result, distances)
    looks = style.series_styles(len(curves))
    canvas.legend({name: style.band(axes, distances, curves[name], x) for name, x in zip(curves, looks, strict=True)})
    axes.set(xlabel="Distance from the activity centre, m", ylabel="Chance of detection at unit effort")
    axes.set(xlim=(0, distances[-1]), ylim=(0, None))
    return "The detection curve, with its 95% interval"
