"""Remedies for a warning to name: only changes that a model takes, does not have yet, and can make with these data."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Any

from bayescr.design.formulas.formula import Formula


class Fault(Enum):
    """Ways in which a model can be wrong for a study."""

    TIME = auto()  # capture or survival varies between occasions
    HETEROGENEITY = auto()
    RESPONSE = auto()  # first capture changes capture for good
    TRAP = auto()  # a capture changes the next occasion only
    TRANSIENTS = auto()
    TURNOVER = auto()  # births or deaths
    ABSENCE = auto()  # temporary emigration
    STATES = auto()  # rates differ between states
    MEMORY = auto()  # a move depends on the state before the present one
    LONG_MOVES = auto()  # detection falls with distance in another way
    UNEVEN = auto()  # density differs from place to place
    THIN_DATA = auto()  # the model has more parameters than the data can bear


MISFITS = tuple(fault for fault in Fault if fault != Fault.THIN_DATA)

type Change = Any
"""Another model, or a dict of new values for some options of this one."""

type Remedies = Callable[[Iterable[Fault]], list[str]]
"""The changes that would allow for any of these faults, as a user would write them."""


def try_instead(remedies: list[str], otherwise: str = "") -> str:
    """A sentence that names the remedies, or the other one if there are none."""
    if not remedies:
        return otherwise
    *first, last = remedies
    return f"Try {', '.join(first)} or {last}." if first else f"Try {last}."


def with_variable(option: str, formula: str, variable: str) -> list[Change]:
    """The change that adds a variable to a formula, unless it is there."""
    if variable in Formula(formula, option).variables:
        return []
    return [{option: variable if formula == "1" else f"{formula}+{variable}"}]
