"""A definition's states, and the moves between them over one interval."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from bayescr.design.language.definition import NOT_SEEN, REST, Definition, Row
from bayescr.display.matrices import cell_text
from bayescr.display.plots import style
from bayescr.display.plots.canvas import Canvas

_MOST_LABELLED, _MOST_WAYS = 20, 2
_BEND = 0.16


def plot_life_cycle(definition: Definition, name: str, ax: Any) -> Any:
    canvas, n = Canvas(ax), len(definition.states)
    radius = min(0.5 + 0.25 * n, 3)
    size = 2.4 * (radius + 0.9)
    (axes,) = canvas.panels([size * (0.5 if n < 3 else 0.85)], size)
    angles = np.pi - 2 * np.pi * (np.arange(n) - 0.5 * (n > 2)) / n
    places = dict(zip(definition.states, radius * np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    boxes = {state: _box(axes, definition, state, place) for state, place in places.items()}
    moves = {(state, end): ways for state in places for end, ways in _ways(definition, state).items()}
    moves = {pair: ways for pair, ways in moves.items() if pair[0] != pair[1] or ways != [[]]}
    taken = list(places.values())
    for (start, end), ways in moves.items():
        text = " + ".join("·".join(way) or "1" for way in ways) if len(ways) <= _MOST_WAYS else f"{len(ways)} ways"
        label = style.literal(text, 34) if len(moves) <= _MOST_LABELLED else ""
        if start == end:
            _loop(axes, places[start], label)
        else:
            _arrow(axes, places[start], places[end], (boxes[start], boxes[end]), label, taken)
    reach = 0.65 if n < 3 else radius + 0.65
    axes.set(xlim=(-radius - 0.8, radius + 0.8), ylim=(-reach, reach), aspect="equal")
    axes.set_axis_off()
    return canvas.done(f"The life cycle of {name}", "Under each state are the codes that it can give")


def _ways(definition: Definition, state: str) -> dict[str, list[list[str]]]:
    """By the state reached, the factors of each way to get there."""
    ways: list[tuple[str, list[str]]] = [(state, [])]
    for matrix in definition.move:
        rows = [(matrix.get(name, {name: 1.0}), factors) for name, factors in ways[:1000]]
        ways = [(to, factors + _factor(row, to)) for row, factors in rows for to in row if row[to] != 0]
    return {end: [factors for name, factors in ways if name == end] for end in dict(ways)}


def _factor(row: Row, to: str) -> list[str]:
    if row[to] != REST:
        return [] if row[to] == 1 else [cell_text(row[to])]
    others = [cell_text(cell) for cell in row.values() if cell != REST]
    taken = [f"Σ{cell}" if others.count(cell) > 1 else cell for cell in dict.fromkeys(others)]
    return [f"(1−{'−'.join(taken)})"] if taken else []


def _box(axes: Axes, definition: Definition, state: str, place: np.ndarray) -> Any:
    codes = [code for code in definition.codes_of(state) if code != NOT_SEEN]
    text = f"{style.literal(state, 14)}\n{style.literal(', '.join(codes) or 'not seen', 14)}"
    look = {"boxstyle": "round,pad=0.5", "facecolor": "#DCECF6" if codes else "0.92", "edgecolor": style.GREY}
    return axes.text(place[0], place[1], text, ha="center", va="center", color="black", bbox=look).get_bbox_patch()


def _arrow(
    axes: Axes, start: np.ndarray, end: np.ndarray, boxes: tuple[Any, Any], label: str, taken: list[np.ndarray]
) -> None:
    look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 14, "color": style.GREY, "zorder": 4}
    axes.annotate(
        "",
        tuple(end),
        tuple(start),
        arrowprops=look | {"patchA": boxes[0], "patchB": boxes[1], "connectionstyle": f"arc3,rad={_BEND}"},
    )
    # The label lies along the arrow, where it is furthest from the boxes and the other labels.
    along, across = end - start, np.array([end[1] - start[1], start[0] - end[0]])
    spots = [start + t * along + 2 * t * (1 - t) * _BEND * across for t in (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)]
    taken.append(max(spots, key=lambda spot: min(np.linalg.norm(np.array(taken) - spot, axis=1).min(), 0.5)))
    _label(axes, taken[-1], label, (np.degrees(np.arctan2(along[1], along[0])) + 90) % 180 - 90)


def _loop(axes: Axes, place: np.ndarray, label: str) -> None:
    side = 1 if place[1] > -0.01 else -1
    ends = place + np.array([[-0.12, 0.2 * side], [0.12, 0.2 * side]])
    look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 12, "color": style.GREY}
    axes.add_patch(FancyArrowPatch(tuple(ends[0]), tuple(ends[1]), connectionstyle=f"arc3,rad={-1.5 * side}", **look))
    _label(axes, place + np.array([0, 0.48 * side]), label)


def _label(axes: Axes, place: np.ndarray, label: str, angle: float = 0) -> None:
    if label:
        behind = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(
            place[0],
            place[1],
            label,
            ha="center",
            va="center",
            fontsize="small",
            color="black",
            bbox=behind,
            rotation=angle,
            rotation_mode="anchor",
            zorder=5,
        )
