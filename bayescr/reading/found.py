"""What the reader found in a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bayescr.common.origin import Origin


@dataclass(frozen=True)
class Found:
    """The arguments from which the data layer makes data of one kind.

    Attributes
    ----------
    origin
        The line of each row of the arguments.
    rows_used, left_out
        The file's rows that went into the data, and the others by the reason.
    notes, warnings
        What the reader took the file to be, and what it had to repair or guess.
    """

    kind: Literal["histories", "catches", "frequencies", "mark counts", "m-array", "detections"]
    arguments: dict[str, Any]
    origin: Origin | None = None
    rows_used: int = 0
    left_out: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    state: str | None = None  # the covariate whose values are the states
    has_plain_deaths: bool = False  # words or codes of their own, and not pairs, say who was found dead
