"""The sessions of a spatial study, each with its detectors and its occasions."""

import os
import re
from collections.abc import Sequence

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.survey import Array
from bayescr.common.wording import option
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.roles import Roles
from bayescr.reading.options import Options
from bayescr.reading.spatial.coordinates import Frame
from bayescr.reading.spatial.detectors import Detectors
from bayescr.reading.spatial.tables import comparable
from bayescr.reading.timing.clock import complete_clock
from bayescr.reading.timing.gathering import Gathering
from bayescr.reading.words import values


def session_names(roles: Roles, layouts: Sequence[Detectors], options: Options) -> list[str]:
    """Those of the detections, and any that only the detectors have, in order."""
    column = roles.one("period")
    if column is None and (len(layouts) > 1 or (layouts[0].session and guesses.varies(layouts[0].session))):
        raise InputError(f"The detectors have sessions, and {roles.table.name} has none. Add a column session.")
    if column and "" in column.texts:
        raise InputError(f"{roles.table.place(column.first_row(['']))}: {column.name} is blank. Fill it in.")
    own = column.texts if column else ["1"]
    is_chosen = column and any(name.rstrip("!").casefold() == column.name.casefold() for name in options.where)
    theirs = layouts[0].session.texts if column and layouts[0].session and not is_chosen else []
    names = list({comparable(name): name for name in (*theirs, *own)}.values())
    if all(re.search(r"\d", name) for name in names):
        names.sort(key=lambda name: [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)])
    return names


def for_each_session(layouts: list[Detectors], sessions: list[str]) -> list[Detectors]:
    """Files go with the sessions that their names have, or else in order."""
    if len(layouts) == 1:
        return layouts * len(sessions)
    matches = [
        [
            each
            for each in layouts
            if re.search(rf"(?<!\d){re.escape(name)}(?!\d)", os.path.splitext(each.table.name)[0])
        ]
        for name in sessions
    ]
    if all(len(found) == 1 for found in matches) and len({id(found[0]) for found in matches}) == len(sessions):
        return [found[0] for found in matches]
    if len(layouts) != len(sessions):
        raise InputError(
            f"There are {len(layouts)} tables of detectors for the sessions {listed(sessions)}. Give one, or one for "
            "each. A session without animals needs a row whose animal is NONE, with its last occasion."
        )
    layouts[0].table.notes.append(f"The tables of detectors were taken as those of {listed(sessions)}, in that order.")
    return layouts


class Session:
    """Its detectors and occasions, which are found before any animal is left out."""

    def __init__(self, roles: Roles, name: str, detectors: Detectors, options: Options, frame: Frame) -> None:
        self.name, self.detectors, table, column = name, detectors, roles.table, roles.one("period")
        is_own = column.mapped(comparable) == comparable(name) if column else np.ones(table.n_rows, bool)
        self.kept, self._rows = table.kept[is_own], detectors.rows_of(name)
        self.is_working = None
        if roles["date"]:
            self.occasion, effort = self._by_date(roles, is_own, options)
            self.is_last = np.zeros(len(self.kept), bool)
        else:
            numbers = table.counts(roles.required("time"), signed=True)[is_own]
            for row in np.flatnonzero(is_own)[numbers == 0].tolist():
                raise InputError(f"{table.place(row)}: the occasion is 0. Number them from 1.")
            self.occasion, self.is_last = np.abs(numbers) - 1, numbers < 0
            effort = self._by_number(table, is_own, options)
        checks.occasions_within_limit(len(effort), f"Gather the dates, as in {option('every', 'week')}.")
        self.array: Array = detectors.array(self._rows, effort, frame)

    def _by_number(self, table: Table, is_own: np.ndarray, options: Options) -> np.ndarray:
        detectors, n_detectors = self.detectors, self.detectors.numbers(self._rows).max() + 1
        if detectors.spells is not None:
            raise InputError(
                f"{detectors.table.name} has dates, and {table.name} has none. Give each detection its date."
            )
        given = np.ones((n_detectors, 1)) if detectors.effort is None else detectors.effort[self._rows]
        n = given.shape[1] if given.shape[1] > 1 else options.n_occasions or int(self.occasion.max(initial=-1)) + 1
        if not n:
            raise InputError(
                f"The session {quoted(self.name)} has no detections to show its length. Give {option('n_occasions')}."
            )
        for row in np.flatnonzero(is_own)[self.occasion >= n].tolist():
            raise InputError(f"{table.place(row)}: this occasion is past the {n} that the detectors have. Correct it.")
        return np.broadcast_to(given, (n_detectors, checks.occasions_within_limit(n))).T

    def _by_date(self, roles: Roles, is_own: np.ndarray, options: Options) -> tuple[np.ndarray, np.ndarray]:
        """Effort is in days, and a day may begin at noon."""
        table, detectors, gathering = roles.table, self.detectors, Gathering.of(options)
        column = roles.required("date")
        days = complete_clock(table, column, True, options).times[is_own].astype(np.int64)
        if gathering.day_begins:
            hours = next(filter(guesses.is_time_of_day, table.columns), column).mapped(values.time_of_day, float)
            days -= hours[is_own] < gathering.day_begins
        ends = days if detectors.spells is None else detectors.spells[self._rows].astype(np.int64)
        if not ends.size:
            raise InputError(f"The session {quoted(self.name)} has no dates. Give the detectors a start and an end.")
        calendar = np.arange(ends.min(), ends.max() + 1)
        working = detectors.at_work(self._rows, calendar)
        if detectors.spells is None and detectors.effort is None:
            table.warnings.append(
                f"{detectors.table.name} does not say when each detector worked, so all were taken to work from the "
                "first detection to the last. If any did not, give it the columns start and end."
            )
        number = gathering.occasions.numbers(calendar)
        effort = np.add.reduceat(working.astype(float), np.flatnonzero(np.diff(number, prepend=number[0] - 1)))
        if detectors.effort is not None and detectors.spells is None:
            if detectors.effort.shape[1] not in (1, len(effort)):
                raise InputError(
                    f"{detectors.table.name} has effort for {detectors.effort.shape[1]} occasions, and the dates make "
                    f"{len(effort)}. Number the occasions, or give the detectors a start and an end."
                )
            effort = np.broadcast_to(detectors.effort[self._rows].T, effort.shape)
        day = np.clip(days - calendar[0], 0, len(calendar) - 1)
        self.is_working = working[day] & (days == calendar[day])[:, None]
        table.notes.append("The dates were gathered into occasions, and effort is in days.")
        return number[day] - number[0], effort
