"""The counts that posterior predictive checks compare between the real study and its replicates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from bayescr.data.statistics import Tallies
from bayescr.design.core.advice import Fault


class Reading(NamedTuple):
    """What a failed check means, the faults that could cause it, and what to do if no option allows for those."""

    text: str
    faults: tuple[Fault, ...] = ()
    otherwise: str = ""


@dataclass(frozen=True)
class Summary:
    """
    Attributes
    ----------
    counts, cells
        A study's counts, and their labels given the occasions' numbers.
    axis
        What the labels stand for.
    """

    name: str
    counts: Callable[[Tallies], np.ndarray]
    cells: Callable[[list[int]], list[str]]
    axis: str
    reading: Reading


def _by_occasion(occasions: list[int]) -> list[str]:
    return list(map(str, occasions))


def _by_times(occasions: list[int]) -> list[str]:
    return [str(times + 1) for times in range(len(occasions))]


def _by_pair(occasions: list[int]) -> list[str]:
    return [f"{released}→{caught}" for released, caught in combinations(occasions, 2)]


def _recaptures(tallies: Tallies) -> np.ndarray:
    return tallies.m_array[np.triu_indices(len(tallies.n), 1)]


CAPTURES = Summary(
    "captures by occasion",
    attrgetter("n"),
    _by_occasion,
    "Occasion",
    Reading("Capture varies with time in a way that the model lacks.", (Fault.TIME,)),
)
NEW_ANIMALS = Summary(
    "first captures",
    attrgetter("u"),
    _by_occasion,
    "Occasion",
    Reading("New animals turn up at the wrong times.", (Fault.RESPONSE, Fault.TURNOVER, Fault.TIME)),
)
FREQUENCIES = Summary(
    "capture frequencies",
    attrgetter("frequencies"),
    _by_times,
    "Times caught",
    Reading("The numbers caught once, twice and so on are off.", (Fault.HETEROGENEITY, Fault.TRANSIENTS)),
)
M_ARRAY = Summary(
    "m-array",
    _recaptures,
    _by_pair,
    "Released → next caught",
    Reading("Recaptures come at the wrong delays.", (Fault.TURNOVER, Fault.TRAP, Fault.ABSENCE, Fault.TIME)),
)
DEATHS = Summary(
    "deaths",
    attrgetter("last"),
    _by_occasion,
    "Occasion by which they had died; the last has the survivors too",
    Reading("Animals die at other times than the model allows.", (Fault.TIME, Fault.TURNOVER)),
)

OF_HISTORIES = (CAPTURES, NEW_ANIMALS, FREQUENCIES, M_ARRAY)
OF_RELEASES = (CAPTURES, FREQUENCIES, M_ARRAY)

CODES, MOVES = "codes", "moves between codes"


def of_codes(codes: Sequence[str]) -> list[Summary]:
    """For sightings of several kinds. A move is from one sighting of an animal to its next."""
    moves = [f"{first}→{second}" for first, second in product(codes, repeat=2)]
    wrong_codes = Reading("Some codes are recorded more often than the model allows.", (Fault.STATES,))
    wrong_moves = Reading("Animals go from one code to another more often than the model allows.", (Fault.STATES,))
    return [
        Summary(CODES, attrgetter("codes"), partial(_as_given, codes), "Code", wrong_codes),
        Summary(MOVES, attrgetter("moves"), partial(_as_given, moves), "Code → next code", wrong_moves),
    ]


def _as_given(cells: Sequence[str], occasions: list[int]) -> list[str]:
    return list(cells)
