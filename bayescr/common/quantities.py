"""What each reported quantity is, so that tables and plots can treat it rightly. A family declares its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto


class Scale(Enum):
    COUNT = auto()
    PROBABILITY = auto()
    POSITIVE = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Quantity:
    """
    Attributes
    ----------
    title
        Its name in words, for an axis.
    spans_interval
        Whether its index is that of an interval's start.
    dimension
        The name of its time dimension in a DataTree, if that is not ``occasion`` or ``period``.
    is_finding
        Whether a study is done to learn it. Prior sensitivity is reported for these.
    is_plotted
        Whether the plot of the estimates has it.
    rank
        Its place in a table. Those of equal rank keep the order in which a family reports them.
    """

    name: str
    scale: Scale
    title: str
    spans_interval: bool = False
    dimension: str | None = None
    is_finding: bool = True
    is_plotted: bool = False
    rank: int = 100


_declared: dict[str, Quantity] = {}


def declare(*quantities: Quantity) -> None:
    _declared.update({each.name: each for each in quantities})


type Quantities = Mapping[str, Quantity]
"""The rates that a user has named. Within that model they hide any of the same name here."""

TYPICAL = "_typical"
"""Follows the name of a rate that has random effects, for its value without them, at average covariates."""

_NONE: Quantities = {}


def quantity_of(name: object, own: Quantities = _NONE) -> Quantity:
    if found := own.get(str(name)) or _declared.get(str(name)):
        return found
    if str(name).endswith(TYPICAL):
        rate = quantity_of(str(name).removesuffix(TYPICAL), own)
        return Quantity(str(name), rate.scale, f"{rate.title}, typically", is_finding=rate.is_finding, rank=rate.rank)
    if str(name).startswith("cor_"):
        return Quantity(str(name), Scale.OTHER, f"Correlation of random effects on {str(name)[4:]}")
    if str(name).startswith("sd_"):
        return Quantity(str(name), Scale.POSITIVE, f"Standard deviation of random effects on {str(name)[3:]}")
    return Quantity(str(name), Scale.OTHER, str(name).replace("_", " ").capitalize())


def is_count(name: object, own: Quantities = _NONE) -> bool:
    return quantity_of(name, own).scale is Scale.COUNT


def is_probability(name: object, own: Quantities = _NONE) -> bool:
    return quantity_of(name, own).scale is Scale.PROBABILITY


ENDINGS = {"_new": ", after first capture", "_caught_before": ", just after a capture"}


def with_variants(rate: Quantity) -> list[Quantity]:
    """A rate, and the same for each past of an animal and for a unit of time."""
    pasts = [rate, *(replace(rate, name=rate.name + end, title=rate.title + when) for end, when in ENDINGS.items())]
    minor = [replace(each, is_finding=False, is_plotted=False) for each in pasts]
    return pasts + [replace(x, name=f"{x.name}_per_time", title=f"{x.title}, per unit of time") for x in minor]


declare(
    Quantity("N", Scale.COUNT, "Population size, N", is_plotted=True, rank=0),
    Quantity("N_total", Scale.COUNT, "Animals ever present", rank=1),
    Quantity("N_available", Scale.COUNT, "Animals on the site", is_plotted=True, rank=2),
    Quantity(
        "phi",
        Scale.PROBABILITY,
        "Apparent survival, φ",
        spans_interval=True,
        dimension="interval",
        is_plotted=True,
        rank=3,
    ),
    Quantity(
        "phi_per_time",
        Scale.PROBABILITY,
        "Apparent survival per unit of time",
        spans_interval=True,
        dimension="interval",
        is_finding=False,
        rank=4,
    ),
    Quantity("B", Scale.COUNT, "Recruits, B", spans_interval=True, dimension="birth_interval", is_plotted=True, rank=5),
    Quantity("p", Scale.PROBABILITY, "Capture probability, p", is_finding=False, rank=6),
    Quantity("c", Scale.PROBABILITY, "Recapture probability, c", is_finding=False),
    # Pradel's recruits for each animal, and Brownie's recovery rate.
    *(
        Quantity(name, Scale.POSITIVE, "The rate f", spans_interval=True, dimension="interval")
        for name in ("f", "f_new", "f_caught_before")
    ),
    Quantity("coefficient", Scale.OTHER, "Coefficient", dimension="term", is_finding=False, rank=1000),
)
