"""Which animal, at which time, each reported rate is for. Averages need that to match one model's rows to another's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bayescr.common.keys import Key
from bayescr.design.formulas.stages import Stage, Stages, class_label


class RateName(NamedTuple):
    """Such as ``phi`` and ``_per_time``. The ending for an animal's past goes between them."""

    stem: str
    suffix: str = ""


class Case(NamedTuple):
    """An animal at a time. What a model does not tell apart is None, and ``hidden_class`` is that of a mixture."""

    group: str | None
    stage: Stage
    index: int | None = None  # type: ignore[assignment]
    state: str | None = None
    to: str | None = None
    hidden_class: str | None = None

    def key(self, name: RateName, stages: Stages) -> Key:
        ending, label = stages.naming(self.stage, self.group)
        label = class_label(label, self.hidden_class) if self.hidden_class else label
        return Key(name.stem + ending + name.suffix, self.index, label, self.state, self.to)


@dataclass
class RateTable:
    """The rows of one rate.

    Attributes
    ----------
    measured
        The measurements on which it depends. Its rows are for their medians.
    implied
        By state and the state reached, values that the model fixes and does not report.
    ages
        By index, what gives the values of ``since_marking`` that a cohort can then have.
    """

    stages: Stages
    measured: Sequence[str] = ()
    keys: dict[Case, Key] = field(default_factory=dict)
    implied: dict[tuple[str | None, str | None], float] = field(default_factory=dict)
    ages: dict[int | None, Callable[[str | None], set[int]]] = field(default_factory=dict)
