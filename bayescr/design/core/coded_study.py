"""Studies whose sightings are of several kinds: in one of some states, or alive and dead."""

from collections.abc import Sequence

import numpy as np

from bayescr.common import checks, codes
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.matrices import as_text
from bayescr.common.wording import option, paired
from bayescr.data.captures import cells_of, varying_covariates
from bayescr.data.histories import Histories
from bayescr.data.occasion_table import ByRow
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import histories_of
from bayescr.design.core.study import Study
from bayescr.reading.words.names import may_be_a_state

ALIVE, FOUND_DEAD = 1, 2
SEEN, DEAD = "1", "dead"
"""The codes of a capture in data without states, and of a dead recovery."""


class StateStudy(Study):
    """An outcome is the number of a code, from 1. The data call these states, as most codes show one."""

    @classmethod
    def of(cls, data: Data) -> "StateStudy":
        histories = histories_of(data)
        if not histories.states:
            if not (name := next(filter(may_be_a_state, varying_covariates(histories)), None)):
                raise InputError(
                    "These histories have no states. Write each capture as its state, as in A0B, or read a log with "
                    "the role state for a column. Without states, fit cjs."
                )
            histories = histories.with_states(name)
        return cls.standing_for(histories, histories)

    @property
    def codes(self) -> tuple[str, ...]:
        return self.histories.states or ()

    @property
    def outcomes(self) -> np.ndarray:
        return self.histories.state_codes[:, self.histories.sampled]

    def as_text(self, matrix: np.ndarray) -> np.ndarray:
        whole = np.zeros((len(matrix), self.histories.n_occasions), np.uint8)
        whole[:, self.histories.sampled] = matrix
        return codes.joined(cells_of(self.histories, whole), self.codes)

    def _excluded(self, texts: list[str]) -> np.ndarray:
        rows, _ = codes.state_codes(
            codes.split_cells(texts), self.codes, lambda i: f"Cannot exclude {quoted(texts[i])}"
        )
        if rows.shape[1] != self.histories.n_occasions or not rows[:, self.histories.sampled].any(axis=1).all():
            raise InputError(f"A history to exclude has {self.histories.n_occasions} cells, and at least one capture.")
        return np.unique(rows[:, self.histories.sampled], axis=0)


class RecoveryStudy(Study):
    """It has one occasion more than the data. An animal that died in an interval is `FOUND_DEAD` at its end."""

    data: Histories

    @classmethod
    def of(cls, data: Data) -> "RecoveryStudy":
        live = _with_recoveries(histories_of(data))
        assert live.recovered is not None
        matrix = np.pad(live.matrix, [(0, 0), (0, 1)])
        matrix[live.recovered > 0, live.recovered[live.recovered > 0]] = 1
        # Recoveries go on for one interval after the last occasion, which is taken to be as long as the one before.
        intervals = None if live.intervals is None else np.append(live.intervals, live.intervals[-1])
        longer = Histories(
            matrix,
            live.frequency,
            live.lost,
            intervals=intervals,
            covariates=live.covariates,
            occasion_covariates=ByRow(live.occasion_covariates.reindex(range(matrix.shape[1]))),
        )
        longer.origin = live.origin
        return cls.standing_for(live, longer)

    @property
    def outcomes(self) -> np.ndarray:
        when = np.asarray(self.data.recovered)[:, None]
        return self.matrix + ((when == np.arange(self.n_occasions)) & (when > 0)).astype(np.uint8)

    @property
    def codes(self) -> tuple[str, ...]:
        return SEEN, DEAD

    @property
    def n_releases(self) -> int:
        return int(self.frequency @ (self.data.matrix.sum(axis=1) - self.lost))

    def _apart(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (outcomes[:, :-1] == ALIVE).astype(np.uint8), (outcomes == FOUND_DEAD).argmax(axis=1)

    def as_text(self, matrix: np.ndarray) -> np.ndarray:
        return as_text(codes.as_pairs(*self._apart(matrix)))

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        live, recovered = self._apart(matrix)
        return self.data.replace(
            matrix=checks.with_dots(live, self.data.sampled),
            recovered=recovered,
            frequency=frequency,
            lost=lost & (recovered == 0),
            covariates=self.data.covariates.iloc[like],
        )


def with_codes(data: Data, given: Sequence[str]) -> Study:
    """For a model that can give these codes. Any that no animal has come after the data's own."""
    histories = histories_of(data)
    is_plain = not histories.states and histories.recovered is None
    if histories.recovered is not None or (is_plain and set(given) == {SEEN, DEAD}):
        study: Study = RecoveryStudy.of(histories)
    elif histories.states or (set(given) != {SEEN} and any(map(may_be_a_state, varying_covariates(histories)))):
        study = StateStudy.of(histories)
    else:
        study = Study.standing_for(histories, histories)
    own = study.codes or (SEEN,)
    used = {code: (study.outcomes == number).any(axis=1) for number, code in enumerate(own, 1)}
    if strange := [code for code, rows in used.items() if rows.any() and code not in given]:
        fix = f"Add it to the last step of see, or read the data with {paired('code', {strange[0]: given[0]})}."
        if histories.recovered is not None:
            fix = f"Add it to the last step of see; or, if all are live captures, give {option('live_only', True)}."
        elif is_plain and not study.codes:
            fix = "The histories have only 0 and 1. Write each capture as its code, or name the column that has those."
        raise InputError(
            f"{study.place(int(used[strange[0]].argmax()))}: the data have the code {listed(map(quoted, strange))}, "
            f"and the model can give only {listed(map(quoted, given))}. {fix}"
        )
    if not (others := [code for code in given if code not in own]):
        return study
    if isinstance(study, RecoveryStudy):
        raise InputError(f"Live and dead pairs have the codes 1 and dead, and the model also gives {listed(others)}.")
    longer = study.histories.replace(states=[*own, *others])
    return StateStudy.standing_for(longer, longer)


def _with_recoveries(data: Histories) -> Histories:
    """Histories that were read as live captures are taken as pairs."""
    if data.recovered is not None:
        return data
    if data.states or data.n_occasions % 2 or not data.sampled.all():
        raise InputError(
            "This model needs dead recoveries: histories of live and dead pairs (LDLD), or a recovery matrix. For live "
            f"captures alone, fit {'multistate' if data.states else 'cjs'}."
        )
    if data.intervals is not None or len(data.occasion_covariates.columns):
        raise InputError(
            "These histories were read as live captures, so their intervals and covariates are for twice as many "
            "occasions as the live and dead pairs have. Give the recoveries with Histories(..., recovered=...)."
        )
    for row in np.flatnonzero(codes.faulty_pairs(data.matrix)).tolist():
        raise InputError(
            f"{data.origin.place(row)}: as live and dead pairs (LDLD), {quoted(as_text(data.matrix[[row]])[0])} has an "
            "encounter after death, or a death before marking. Correct it; or, if all are live captures, fit cjs."
        )
    live, recovered = codes.from_pairs(data.matrix)
    paired = Histories(live, data.frequency, data.lost, covariates=data.covariates, recovered=recovered)
    paired.origin, paired.notes, paired.warnings = data.origin, data.notes, data.warnings
    return paired
