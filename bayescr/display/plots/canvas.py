"""Where a plot goes: into a new figure, or into axes that the user made."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes

from bayescr.common.errors import InputError, quoted
from bayescr.display.plots import style

_LETTERS_AN_INCH = 11.5  # at the default size of text
_ROOM_FOR_TITLE = 0.7


class Canvas:
    """Sizes are in inches, for text of the default size."""

    def __init__(self, ax: Any = None) -> None:
        self._ax, self._given = ax, None if ax is None else list(np.ravel(np.array(ax, object)))
        if self._given is not None and not (self._given and all(isinstance(each, Axes) for each in self._given)):
            raise InputError(f"ax must be matplotlib axes, or a list of them, not {quoted(ax)}.")
        self._scale = rcParams["font.size"] / rcParamsDefault["font.size"]
        self._panels: list[Axes] = []

    @property
    def is_single(self) -> bool:
        """Whether there is room for only one panel."""
        return self._given is not None and len(self._given) == 1

    def panels(self, heights: Sequence[float], width: float = 5.5, columns: int = 1) -> list[Axes]:
        """One for each height. ``width`` is that of one panel."""
        if self._given is not None:
            if len(self._given) < len(heights):
                raise InputError(
                    f"This plot has {len(heights)} panels, and ax has {len(self._given)}. Give that many axes."
                )
            self._panels = self._given[: len(heights)]
            return self._panels
        columns = min(len(heights), columns)
        rows = [max(heights[start : start + columns]) for start in range(0, len(heights), columns)]
        size = np.array([max(width * columns, 5.5), sum(rows) + _ROOM_FOR_TITLE]) * self._scale
        if not style.is_default("figure.figsize"):
            # A long list or a large grid would be crushed, so there the user's size is only the least.
            is_small = len(heights) <= 3 and max(heights) <= 4
            size = np.maximum(rcParams["figure.figsize"], 0 if is_small else size)
        _, grid = plt.subplots(
            len(rows), columns, figsize=size, height_ratios=rows, layout="constrained", squeeze=False
        )
        for axes in grid.flat[len(heights) :]:
            axes.remove()
        self._panels = list(grid.flat[: len(heights)])
        for axes in self._panels if style.is_default("axes.edgecolor") else ():
            axes.spines[["top", "right"]].set_visible(False)
        return self._panels

    def legend(self, entries: dict[Any, Any]) -> None:
        """``entries`` has the handles by their labels."""
        handles, labels = list(entries.values()), [style.literal(label, 60) for label in entries]
        if len(labels) > 1 and self._given:
            self._panels[0].legend(handles, labels, fontsize="small")
        elif len(labels) > 1:
            columns = max(1, self._letters() // (8 + max(map(len, labels))))
            self._figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)

    def done(self, *title: str) -> Any:
        """The figure, under a title of these lines; or the user's axes, which they title themselves."""
        if self._given:
            return self._ax
        lines = [style.literal(line, self._letters(), 6) for line in title if line]
        self._figure.suptitle("\n".join(lines), fontsize="medium")
        return self._figure

    @property
    def _figure(self) -> Any:
        return self._panels[0].figure

    def _letters(self) -> int:
        return int(self._figure.get_figwidth() * _LETTERS_AN_INCH / self._scale)
