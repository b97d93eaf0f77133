"""An axis of time, on which the occasions stand where they really were."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayescr.common.keys import Key
from bayescr.common.naming import Naming
from bayescr.common.quantities import Quantities
from bayescr.design.core.design import Design
from bayescr.display.plots import style


@dataclass(frozen=True)
class Times:
    """
    Attributes
    ----------
    lengths
        From each time to the next, in median intervals; or nothing if they are equal.
    known, quantities
        The animals known to be alive, and a user's own rates.
    """

    naming: Naming
    lengths: tuple[float, ...] = ()
    known: Mapping[Key, int] = field(default_factory=dict)
    quantities: Quantities = field(default_factory=dict)

    @classmethod
    def of(cls, design: Design, unit: str | None = None) -> Self:
        naming, data = design.naming, design.study.data
        if unit not in (None, naming.unit):
            naming = Naming(str(unit), naming.occasions, naming.levels, naming.occasions, naming.has_classes)
        intervals, periods = getattr(data, "intervals", None), getattr(data, "periods", None)
        lengths = np.array(() if intervals is None else intervals, float)
        if periods and naming.unit == "period" and len(lengths):
            lengths = np.diff(np.append(0, np.cumsum(lengths))[np.cumsum([0, *periods[:-1]])])
        is_usable = len(lengths) and lengths.min() > 0
        return cls(naming, tuple(lengths / np.median(lengths)) if is_usable else (), design.known, design.quantities)

    def places(self, indices: Any) -> np.ndarray:
        """Half an index lies half way to the next time. Past the last, the intervals stay as they were."""
        indices, last = np.asarray(indices, float), len(self.lengths) + 1
        within = np.interp(indices, np.arange(last) + 1, 1 + np.append(0, np.cumsum(self.lengths)))
        return within + np.maximum(indices - last, 0) * (self.lengths or (1,))[-1]

    @property
    def title(self) -> str:
        are_years = self.naming.labels and all(re.fullmatch(r"\d{4}(/\d\d)?", x) for x in self.naming.labels.values())
        return "Year" if are_years else self.naming.unit.capitalize()

    def label(self, axes: Axes) -> None:
        labels = self.naming.labels or {i + 1: str(i + 1) for i in range(len(self.lengths) + 2) if self.lengths}
        label_times(axes, dict(zip(self.places(list(labels)).tolist(), labels.values(), strict=True)))


def label_times(axes: Axes, labels: Mapping[Any, str]) -> None:
    """As many ticks as there is room for, with these labels by their places, or else with whole numbers."""
    letters = axes.get_position().width * axes.get_figure(root=True).get_figwidth() * 100 / rcParams["font.size"]  # type: ignore[union-attr]
    shown = {place: textwrap.fill(label, 12, max_lines=2, placeholder="…") for place, label in labels.items()}
    longest = max((len(line) for label in shown.values() for line in label.splitlines()), default=3)
    most, (left, right) = max(2, int(letters / (longest + 2))), axes.get_xlim()
    if not labels:
        axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, min_n_ticks=1))
        return
    ticks: list[float] = []
    for place in (place for place in shown if left <= place <= right):
        if not ticks or place - ticks[-1] >= (right - left) / (most + 0.6):
            ticks.append(place)
    axes.set_xticks(ticks, [style.literal(shown[place]) for place in ticks])
