"""What a marked animal's rates can depend on, in the interval after an occasion and on the occasion that ends it."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from bayescr.common import editions
from bayescr.design.formulas.formula import Formula


class Stage(NamedTuple):
    """The values of the variables of these names.

    ``new`` is 1 in the interval after first capture, and ``young`` is 1 then for the animals marked as young.
    ``state`` and ``to`` are positions among the model's names.
    """

    new: int = 0
    young: int = 0
    since_marking: int = 0
    caught_before: int = 0
    marked: int = 0
    state: int = 0
    to: int = 0

    def as_seen_by(self, variables: Iterable[str]) -> "Stage":
        return Stage(**{name: getattr(self, name) for name in set(variables) & set(self._fields)})


OF_THE_PAST = ("new", "young", "since_marking", "caught_before")


@dataclass(frozen=True)
class Stages:
    """The stages that some formulas tell apart.

    Attributes
    ----------
    used
        The variables of an animal's past that they have.
    oldest
        The largest ``since_marking``, which stands for all from there on.
    """

    used: frozenset[str]
    oldest: int

    @classmethod
    def of(cls, formulas: Collection[Formula], n_intervals: int, edition: int) -> "Stages":
        is_exact = edition >= editions.EXACT_AGES
        oldest = max(each.steady_from("since_marking") if is_exact else _oldest_by_text(each) for each in formulas)
        used = frozenset(name for formula in formulas for name in formula.variables if name in OF_THE_PAST)
        return cls(used, int(min(oldest, n_intervals - 1)))

    @property
    def usual(self) -> Stage:
        """That of an animal marked long ago and missed last time, and also of one never caught."""
        return Stage(since_marking=self.oldest)

    def first(self, is_young: bool) -> Stage:
        return Stage(new=1, young=int(is_young), caught_before=1).as_seen_by(self.used)

    def after(self, stage: Stage, is_caught: bool) -> Stage:
        since = min(stage.since_marking + 1, self.oldest)
        return Stage(since_marking=since, caught_before=int(is_caught)).as_seen_by(self.used)

    def through(self, stage: Stage, n_intervals: int) -> list[Stage]:
        """Its stages in so many intervals without a capture, the first of which has this one."""
        stages = [stage]
        while len(stages) < n_intervals:
            stages.append(self.after(stages[-1], is_caught=False))
        return stages

    def at_age(self, since_marking: int) -> list[Stage]:
        if since_marking == 0:
            return [self.first(is_young) for is_young in (False, True)]
        return [self.after(Stage(since_marking=since_marking - 1), is_caught) for is_caught in (False, True)]

    def all(self) -> list[Stage]:
        by_age = [stage for since in range(max(self.oldest, 1) + 1) for stage in self.at_age(since)]
        return list(dict.fromkeys([self.usual, *by_age]))

    def coarsened(self, stage: Stage) -> Stage:
        """A stage of finer ones, as far as these tell it from others."""
        return stage._replace(since_marking=min(stage.since_marking, self.oldest)).as_seen_by(self.used)

    def in_order(self) -> list[Stage]:
        return sorted(dict.fromkeys(map(self.coarsened, self.all())), key=lambda stage: stage.since_marking)

    def naming(self, stage: Stage, group: str | None) -> tuple[str, str | None]:
        """The ending of an estimate's quantity, and its group.

        An animal is always caught before its first interval, so there that needs no saying.
        """
        if "young" in self.used and not stage.since_marking:
            group = class_label(group, "young" if stage.young else "adult")
        if "since_marking" in self.used:
            age = f"since_marking {stage.since_marking}{'+' if stage.since_marking == self.oldest else ''}"
            return "_caught_before" if stage.caught_before and stage.since_marking else "", class_label(group, age)
        if stage.young:
            return "", group
        return "_new" if stage.new else "_caught_before" if stage.caught_before else "", group


def class_label(group: str | None, kind: str) -> str:
    return kind if group is None else f"{group}:{kind}"


def _oldest_by_text(formula: Formula) -> float:
    """The rule of fits saved before `editions.EXACT_AGES`. It can be too low."""
    caps = re.findall(r"minimum\(\s*since_marking\s*,\s*(\d+)\s*\)", formula.text)
    cuts = re.findall(r"since_marking\s*(?:[<>]=?|[=!]=)\s*(\d+)\s*\)", formula.text)
    if len(caps) + len(cuts) < formula.text.count("since_marking"):
        return math.inf
    return max([0, *map(int, caps), *(int(cut) + 1 for cut in cuts)])
