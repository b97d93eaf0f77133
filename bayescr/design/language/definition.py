"""A model as plain data: its states, and the matrices that lead from one occasion to the next and to what is seen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

REST, NOT_SEEN = "rest", "0"

type Cell = str | float
"""A rate's name, a number, or `REST`."""

type Row = Mapping[str, Cell]
type Matrix = Mapping[str, Row]


def is_rate(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != REST


class Rate(NamedTuple):
    formula: str = "1"
    per_time: bool = False


class Line(NamedTuple):
    """Where a row is. Steps count from 0, and the row of ``start`` has no name."""

    part: Literal["start", "move", "see"]
    step: int = 0
    name: str = ""

    def __str__(self) -> str:
        return "start" if self.part == "start" else f"{self.part}, step {self.step + 1}, row {self.name!r}"


class Place(NamedTuple):
    """Where a cell is."""

    line: Line
    to: str

    @property
    def state(self) -> str:
        return self.to if self.line.part == "start" else self.line.name


@dataclass(frozen=True, kw_only=True)
class Definition:
    """`cr.Multievent` documents these. ``rates`` has every rate that a cell names."""

    states: Sequence[str]
    move: Sequence[Matrix]
    see: Sequence[Matrix]
    start: Row | None = None
    rates: Mapping[str, Rate] = field(default_factory=dict)

    @cached_property
    def rows(self) -> dict[Line, Row]:
        rows = {Line("start"): self.start} if self.start else {}
        for part in ("move", "see"):
            for step, matrix in enumerate(getattr(self, part)):
                rows |= {Line(part, step, name): row for name, row in matrix.items()}
        return rows

    @cached_property
    def places(self) -> dict[str, list[Place]]:
        """The cells of each rate."""
        places: dict[str, list[Place]] = {}
        for line, row in self.rows.items():
            for to, cell in row.items():
                if is_rate(cell):
                    places.setdefault(str(cell), []).append(Place(line, to))
        return places

    @cached_property
    def names(self) -> list[str]:
        """The states, and then whatever else names a row or a cell."""
        return list(dict.fromkeys([*self.states, *(to for row in self.rows.values() for to in row)]))

    def is_lone(self, line: Line) -> bool:
        """Whether the row is one rate and the rest, so that the rate's logit alone gives its chance."""
        return len(self.rows[line]) == 2 and sum(map(is_rate, self.rows[line].values())) == 1

    def after(self, part: str, step: int, names: Sequence[str]) -> list[str]:
        """What these names can become in one step."""
        matrix, is_first_look = getattr(self, part)[step], (part, step) == ("see", 0)
        rows = (matrix.get(name, [NOT_SEEN if is_first_look else name]) for name in names)
        return list(dict.fromkeys(to for row in rows for to in row))

    def through(self, part: str, names: Sequence[str], first_step: int = 0) -> Iterator[list[str]]:
        """These names, and then what they can be after each step."""
        yield (names := list(names))
        for step in range(first_step, len(getattr(self, part))):
            yield (names := self.after(part, step, names))

    def codes_of(self, name: str, first_step: int = 0) -> list[str]:
        """What can be recorded of a state, or of a name before a later step of ``see``. It may be `NOT_SEEN`."""
        return list(self.through("see", [name], first_step))[-1]

    @cached_property
    def codes(self) -> list[str]:
        return [code for code in list(self.through("see", self.states))[-1] if code != NOT_SEEN]

    @cached_property
    def shown(self) -> dict[str, str]:
        """The codes that only one state gives, each with that state."""
        givers = {code: [state for state in self.states if code in self.codes_of(state)] for code in self.codes}
        return {code: states[0] for code, states in givers.items() if len(states) == 1}

    @cached_property
    def first_states(self) -> list[str]:
        """Those in which an animal can be first seen."""
        if self.start:
            return [state for state, cell in self.start.items() if cell != 0]
        return [state for state in self.states if state in self.shown.values()]

    @cached_property
    def final_states(self) -> set[str]:
        """Those that are never left or seen, as death is."""
        return set(self.states) - {line.name for line in self.rows if line.part == "move" or line.step == 0}

    def sure_sighting(self, state: str) -> str | None:
        """What the first step of ``see`` gives a state that is seen, if the chance of being seen at all cancels."""
        seen = [to for to in self.see[0].get(state, ()) if to != NOT_SEEN]
        return seen[0] if len(seen) == 1 and NOT_SEEN not in self.codes_of(seen[0], 1) else None

    def labels(self, rate: str, place: Place) -> dict[str, str]:
        """The columns ``state`` and ``to`` of a cell's estimates, as far as they say anything."""
        places = self.places[rate]
        is_several = len({each.line for each in places}) < len(places)
        goes_elsewhere = any(each.line.part == "move" and each.to != each.state for each in places)
        if place.line.part != "start" and (is_several or goes_elsewhere):
            return {"state": place.state, "to": place.to}
        return {"state": place.state} if len(self.states) - len(self.final_states) > 1 or len(places) > 1 else {}

    def plain(self) -> dict[str, Any]:
        """As a user would write it."""
        rates = {name: rate._asdict() if rate.per_time else rate.formula for name, rate in self.rates.items()}
        steps = {
            part: [{name: dict(row) for name, row in matrix.items()} for matrix in getattr(self, part)]
            for part in ("move", "see")
        }
        return {
            "states": list(self.states),
            **({"start": dict(self.start)} if self.start else {}),
            **steps,
            "rates": rates,
        }
