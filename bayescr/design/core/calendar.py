"""The occasions from the first that was sampled to the last, with those between when nobody sampled."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescr.common.errors import InputError


@dataclass(frozen=True, eq=False)
class Calendar:
    """Animals live through every interval, whether or not anybody sampled at its end.

    A *time* is a position here, and an interval has the position of the occasion at its start.

    Attributes
    ----------
    numbers, times, trend
        (occasions,): each one's number from 1, the time since the first in the user's unit, and the variable ``Time``.
    period
        (occasions,): the number of each one's period, if there are periods.
    sampled
        The positions of the occasions that were sampled.
    """

    numbers: list[int]
    times: np.ndarray
    trend: np.ndarray
    period: np.ndarray | None
    sampled: list[int]

    @property
    def intervals(self) -> range:
        return range(len(self.numbers) - 1)

    @cached_property
    def steps(self) -> np.ndarray:
        """(occasions,): the position of each one's period. Without periods, each occasion is one."""
        return np.unique(self.numbers if self.period is None else self.period, return_inverse=True)[1]

    @cached_property
    def sampled_steps(self) -> set[int]:
        return set(self.steps[self.sampled].tolist())

    def sampled_in(self, step: int) -> list[int]:
        """The times at which the period in this position was sampled."""
        return [time for time in self.sampled if self.steps[time] == step]

    @cached_property
    def usual_length(self) -> float:
        return float(np.median(np.diff(self.times)))

    @cached_property
    def lengths(self) -> list[float]:
        """The intervals in units of the median one, so that priors on survival do not depend on the unit of time."""
        if not np.diff(self.times).all():
            raise InputError(
                "Some occasions have no time between them. Pool each period's occasions, or use the robust design."
            )
        return (np.diff(self.times) / self.usual_length).tolist()

    @cached_property
    def is_sampled(self) -> list[bool]:
        return np.isin(range(len(self.numbers)), self.sampled).tolist()

    def follows_gap(self, number: int) -> bool:
        """Whether nobody sampled on the occasion before this one, so that no animal has just been caught."""
        return number in self._after_gaps

    @cached_property
    def _after_gaps(self) -> set[int]:
        return {
            number for number, was_sampled in zip(self.numbers[1:], self.is_sampled, strict=False) if not was_sampled
        }

    def until_sampled(self, time: int) -> range:
        """The intervals from this occasion to the next that was sampled."""
        return range(time, self.is_sampled.index(True, time + 1))


def in_median_intervals(times: np.ndarray) -> np.ndarray:
    """Occasions of one period may have no time between them, and those intervals do not count."""
    lengths = np.diff(times)
    return times / np.median(lengths[lengths > 0]) if lengths.any() else times
