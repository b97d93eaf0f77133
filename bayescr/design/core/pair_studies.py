"""Studies in pairs (LDLD): what was seen on each occasion, and what was learnt in the interval after it.

What happened in an interval is recorded on the occasion at its end, so the last one needs an occasion more.
"""

from collections.abc import Collection
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from bayescr.common import checks, codes
from bayescr.common.errors import InputError, quoted
from bayescr.common.matrices import as_text
from bayescr.data.histories import Histories
from bayescr.data.occasion_table import ByRow
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import histories_of
from bayescr.design.core.study import Study

ALIVE, FOUND_DEAD, ONLY_RESIGHTED, RESIGHTED_AND_CAUGHT = 1, 2, 3, 4
SEEN, DEAD, RESIGHTED, BOTH, TRACKED = "1", "dead", "resighted", "both", "tracked"
"""The codes. The first is also that of a capture in data without states."""

WITHOUT_CAPTURE = {SEEN: "0", BOTH: RESIGHTED}
"""What is left of a code at a time when nobody looked for live animals."""


class RecoveryStudy(Study):
    """Live captures and dead recoveries."""

    data: Histories
    every_code: ClassVar[tuple[str, ...]] = (SEEN, DEAD)

    @classmethod
    def of(cls, data: Data) -> Self:
        live = _with_recoveries(histories_of(data))
        if live.resighted is not None and RESIGHTED not in cls.every_code:
            raise InputError(
                f"These pairs have resightings. Fit barker, or a model whose see gives the codes {SEEN}, {DEAD}, "
                f"{RESIGHTED} and {BOTH}."
            )
        outcomes, rows, lost = cls._outcomes_of(live)
        # Recoveries go on for one interval after the last occasion, which is taken to be as long as the one before.
        intervals = live.intervals
        if intervals is not None and live.last_interval:
            intervals = np.append(intervals, intervals[-1])
        longer = Histories(
            outcomes > 0,
            live.frequency[rows],
            lost,
            intervals=intervals,
            covariates=live.covariates.iloc[rows],
            occasion_covariates=ByRow(live.occasion_covariates.reindex(range(outcomes.shape[1]))),
        )
        longer.origin = live.origin.of_rows(rows)
        return cls.standing_for(live, longer)

    @classmethod
    def _outcomes_of(cls, data: Histories) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The outcomes, and for each of their rows the data's row and whether it ends in a loss."""
        outcomes, when = np.pad(data.matrix, [(0, 0), (0, 1)]), np.asarray(data.recovered)
        if data.resighted is not None:
            outcomes[:, 1:] += ONLY_RESIGHTED * data.resighted
        outcomes[when > 0, when[when > 0]] = FOUND_DEAD
        return outcomes[:, : data.n_occasions + data.last_interval], np.arange(len(outcomes)), data.lost

    @classmethod
    def as_arguments(cls, outcomes: np.ndarray) -> dict[str, Any]:
        """The inverse, for `Histories`."""
        return {
            "matrix": np.isin(outcomes[:, :-1], [ALIVE, RESIGHTED_AND_CAUGHT]).astype(np.uint8),
            "recovered": (outcomes == FOUND_DEAD).argmax(axis=1),
            "resighted": (outcomes[:, 1:] >= ONLY_RESIGHTED).astype(np.uint8) if BOTH in cls.every_code else None,
        }

    @cached_property
    def outcomes(self) -> np.ndarray:
        return self._outcomes_of(self.data)[0]

    @property
    def codes(self) -> tuple[str, ...]:
        return self.every_code

    @property
    def n_releases(self) -> int:
        followed = self.data.matrix[:, : self.n_occasions - 1]
        is_lost = self.data.lost & (followed.sum(axis=1) == self.data.matrix.sum(axis=1))
        return int(self.data.frequency @ (followed.sum(axis=1) - is_lost))

    def _with_last_interval(self, outcomes: np.ndarray) -> np.ndarray:
        return np.pad(outcomes, [(0, 0), (0, int(not self.data.last_interval))])

    def as_text(self, matrix: np.ndarray) -> np.ndarray:
        return as_text(codes.as_pairs(*self.as_arguments(self._with_last_interval(matrix)).values()))

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        arguments = self.recorded(self._with_last_interval(matrix), frequency, lost)
        arguments["matrix"] = checks.with_dots(arguments["matrix"], self.data.sampled)
        return self.data.replace(**arguments, covariates=self.histories.covariates.iloc[like])

    @classmethod
    def recorded(cls, outcomes: np.ndarray, frequency: np.ndarray, lost: np.ndarray) -> dict[str, Any]:
        arguments = cls.as_arguments(outcomes)
        is_lost = lost & (arguments["recovered"] == 0) & (TRACKED not in cls.every_code)
        return arguments | {"frequency": frequency * arguments["matrix"].any(axis=1), "lost": is_lost}


class ResightingStudy(RecoveryStudy):
    """Marked animals are also seen alive between the occasions, wherever they are."""

    every_code = (SEEN, DEAD, RESIGHTED, BOTH)


class TrackedStudy(RecoveryStudy):
    """Known fates: a pair's 1 says that the animal was at risk through the interval.

    Each unbroken stretch of tracking is a row, which ends in a loss if the animal was censored. An animal's first
    stretch has the number of its row in the data.
    """

    every_code = (TRACKED, DEAD)

    @classmethod
    def _outcomes_of(cls, data: Histories) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        n, when = data.n_occasions, np.asarray(data.recovered)
        if data.has_plain_deaths or not data.last_interval:
            raise InputError(
                "These data say when animals were caught or found, and not when each was at risk. Give one row an "
                "animal with its start, end and fate; or, if the dead were found by chance, fit live-dead."
            )
        for row in np.flatnonzero((when > 0) & (data.matrix[np.arange(len(when)), when - 1] == 0)).tolist():
            raise InputError(
                f"{data.origin.place(row)}: this animal died in interval {when[row]}, whose pair is 01. A known fate "
                "is 11 there. If the dead were found by chance, fit recoveries or live-dead."
            )
        changes = np.diff(np.pad(data.matrix.astype(np.int8), [(0, 0), (1, 1)]))
        (rows, starts), ends = np.nonzero(changes == 1), np.nonzero(changes == -1)[1]
        order = np.argsort(np.diff(rows, prepend=-1) == 0, kind="stable")
        rows, starts, ends, time = rows[order], starts[order], ends[order], np.arange(n + 1)
        outcomes, died = ((time >= starts[:, None]) & (time <= ends[:, None])).astype(np.uint8), when[rows] == ends
        outcomes[died, ends[died]] = FOUND_DEAD
        return outcomes, rows, ~died & (ends < n)

    @classmethod
    def as_arguments(cls, outcomes: np.ndarray) -> dict[str, Any]:
        at_risk = (outcomes[:, :-1] == ALIVE) & (outcomes[:, 1:] > 0)
        return super().as_arguments(outcomes) | {"matrix": at_risk.astype(np.uint8)}

    @property
    def is_resumed(self) -> bool:
        return len(self.matrix) > len(self.data.matrix)

    @property
    def n_releases(self) -> int:
        return int(self.data.frequency @ self.data.matrix.sum(axis=1))


def study_of_pairs(given: Collection[str]) -> type[RecoveryStudy] | None:
    """The kind that has just these codes."""
    return next((x for x in (RecoveryStudy, ResightingStudy, TrackedStudy) if set(x.every_code) == set(given)), None)


def _with_recoveries(data: Histories) -> Histories:
    """Histories that were read as live captures are taken as pairs."""
    if data.recovered is not None:
        return data
    has_states = data.states and not (data.states == ("1", "2") and codes.are_pairs(data.state_codes))
    if has_states or data.n_occasions % 2 or not data.sampled.all():
        raise InputError(
            "This model needs dead recoveries: histories of live and dead pairs (LDLD), or a recovery matrix. For live "
            f"captures alone, fit {'multistate' if data.states else 'cjs'}."
        )
    if data.intervals is not None or len(data.occasion_covariates.columns):
        raise InputError(
            "These histories were read as live captures, so their intervals and covariates are for twice as many "
            "occasions as the live and dead pairs have. Give the recoveries with Histories(..., recovered=...)."
        )
    for row in np.flatnonzero(codes.faulty_pairs(data.state_codes)).tolist():
        raise InputError(
            f"{data.origin.place(row)}: as live and dead pairs (LDLD), {quoted(as_text(data.matrix[[row]])[0])} has an "
            "encounter after death, or a death before marking. Correct it; or, if all are live captures, fit cjs."
        )
    arguments = codes.from_pairs(data.state_codes, data.sampled)
    paired = Histories(**arguments, frequency=data.frequency, lost=data.lost, covariates=data.covariates)
    paired.origin, paired.notes, paired.warnings = data.origin, data.notes, data.warnings
    return paired
