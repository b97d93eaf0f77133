"""The rows of a log that are no captures: animals found dead, or seen alive between the occasions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import quoted
from bayescr.common.matrices import first_sightings, last_sightings
from bayescr.common.wording import option, paired
from bayescr.reading.columns.fates import fates_of_rows, words_of
from bayescr.reading.columns.roles import Roles
from bayescr.reading.options import Options
from bayescr.reading.timing.occasions import Occasions
from bayescr.reading.words.fates import RECOVERIES, Fate

REPORTS = (*RECOVERIES, Fate.BETWEEN)


def leave_out_unusable(roles: Roles, options: Options) -> None:
    """No model takes reports beside states or periods."""
    table, is_report = roles.table, np.isin(fates_of_rows(roles), REPORTS)
    has_periods = roles["period"] or options.periods is not None or len(options.every) > 1
    if is_report.any() and (options.live_only or has_periods or roles["state"]):
        if not options.live_only:
            table.warnings.append(
                f"{is_report.sum():,} row(s) are of animals found dead or seen between occasions, and were left out: "
                f"they cannot be used with {'periods' if has_periods else 'states'}. To confirm that, give "
                f"{option('live_only', True)}."
            )
        table.leave_out(is_report, "not caught alive")


def leave_out_strangers(roles: Roles, occasions: Occasions, animal: np.ndarray, marks: list[str]) -> bool:
    """Reports of animals that were never caught, or from beyond the last interval. Says whether there were any."""
    table, is_report = roles.table, np.isin(fates_of_rows(roles), REPORTS)
    if not is_report.any():
        return False
    moment, intervals = occasions.of_rows(table)[1], occasions.details["intervals"]
    is_stranger = np.bincount(animal, ~is_report)[animal] == 0
    if is_stranger.any():
        row = int(is_stranger.argmax())
        table.warnings.append(
            f"{is_stranger.sum():,} row(s) report an animal that was never caught alive, and were left out: first "
            f"{quoted(marks[animal[row]])} at {table.place(row)}. Check the marks."
        )
    is_late = np.zeros(len(animal), bool)
    if occasions.is_daily and intervals is not None and len(intervals):
        is_late = is_report & ~is_stranger & (moment > occasions.moment[occasions.is_sampling].max() + intervals[-1])
    if is_late.any():
        table.warnings.append(
            f"{is_late.sum():,} report(s) came over {intervals[-1]:g} days after the last capture, which is the length "
            f"of the last interval, and were left out. To use them, gather the dates, as in {option('every', 'year')}."
        )
    table.leave_out(is_stranger, "never caught alive")
    table.leave_out(is_late[~is_stranger], "after the last interval")
    return bool((is_stranger | is_late).any())


@dataclass(frozen=True)
class Reports:
    """``fates``, ``animal`` and ``occasion`` have a cell for each row of the log."""

    roles: Roles
    occasions: Occasions
    fates: np.ndarray
    animal: np.ndarray
    occasion: np.ndarray

    def arguments(self, matrix: np.ndarray, lost: np.ndarray) -> dict[str, Any]:
        """Those of `Histories` that the reports give or change."""
        is_dead, is_seen = np.isin(self.fates, RECOVERIES) & ~lost[self.animal], self.fates == Fate.BETWEEN
        if not (is_dead | is_seen).any():
            return {}
        n, last = matrix.shape[1], last_sightings(matrix)[self.animal]
        is_before = (self.fates == Fate.DIED_BEFORE) | (
            self._came_before(is_dead, last) & (self.fates != Fate.DIED_AFTER)
        )
        interval = self.occasion - is_before
        recovered = np.full(len(matrix), n + 1)
        np.minimum.at(recovered, self.animal[is_dead], np.maximum(interval, last)[is_dead] + 1)
        resighted = np.zeros_like(matrix)
        resighted[self.animal[is_seen], np.maximum(interval, first_sightings(matrix)[self.animal])[is_seen]] = 1
        # Barker's model does not ask whether an animal was seen in the interval in which it was found dead.
        resighted[np.arange(n) >= np.where(lost, last_sightings(matrix), recovered - 1)[:, None]] = 0
        is_open = bool((recovered == n).any() or resighted[:, -1].any())
        is_yearly = not self.occasions.clock.has_days and not is_before.any()
        sampled = np.ones(n, bool)
        sampled[self.occasions.number[self.occasions.number >= 0]] = False
        sampled[self.occasions.number[self.occasions.is_sampling]] = True
        return {
            "matrix": checks.with_dots(matrix, sampled),
            "recovered": recovered % (n + 1),
            "resighted": resighted if is_seen.any() else None,
            "last_interval": is_open or is_yearly,
        }

    def _came_before(self, is_dead: np.ndarray, last: np.ndarray) -> bool:
        """Without dates, a death in 2017 may precede that year's captures or follow them.

        Were it to follow them, some animals would be found dead in the year of their last capture.
        """
        table, is_open = self.roles.table, is_dead & (self.fates == Fate.FOUND_DEAD)
        if self.occasions.clock.has_days:
            table.notes.append(
                "Each report counts in the interval in which its date lies, the last of which is taken as whole."
            )
            return False
        if not is_open.any():
            return bool((self.fates == Fate.DIED_BEFORE).any())
        is_before = not (self.occasion == last)[is_open].any()
        found = words_of(self.roles, is_open, Fate.FOUND_DEAD)
        words = [word for column in self.roles["fate"] for word in found.get(column, ())][:12]
        own, other = ("before", "after") if is_before else ("after", "before")
        remedy = "Dates would settle it."
        if words:
            remedy = (
                f"To confirm that, give {paired('code', dict.fromkeys(words, f'died {own}'))}; if it died in the "
                f"interval {other}, {paired('code', dict.fromkeys(words, f'died {other}'))}. If each year has deaths "
                "on both sides of its captures, give dates."
            )
        table.warnings.append(
            f"Each animal found dead is taken to have died in the interval {own} its row's occasion. {remedy}"
        )
        return is_before
