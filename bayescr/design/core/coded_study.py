"""Studies whose sightings are in one of some states, and choosing the study for a model's codes."""

from collections.abc import Sequence

import numpy as np

from bayescr.common import codes
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import option, paired
from bayescr.data.captures import cells_of, varying_covariates
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import histories_of
from bayescr.design.core.pair_studies import SEEN, RecoveryStudy, study_of_pairs
from bayescr.design.core.study import Study
from bayescr.reading.words.names import may_be_a_state


class StateStudy(Study):
    """An outcome is the number of a code, from 1. The data call these states, as most codes show one."""

    @classmethod
    def of(cls, data: Data, is_one_enough: bool = False) -> "StateStudy":
        histories = histories_of(data)
        name = next(filter(may_be_a_state, varying_covariates(histories)), None)
        if is_one_enough and not (histories.states or name):
            histories, histories.origin = (
                histories.replace(states=[SEEN], matrix=histories.to_frame()["ch"]),
                histories.origin,
            )
        if not histories.states:
            if not name:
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


def with_codes(data: Data, given: Sequence[str]) -> Study:
    """For a model that can give these codes. Any that no animal has come after the data's own."""
    histories = histories_of(data)
    is_plain = not histories.states and histories.recovered is None
    if (kind := study_of_pairs(given)) and histories.states in (None, ("1", "2")):
        study: Study = kind.of(histories)
    elif histories.recovered is not None:
        study = RecoveryStudy.of(histories)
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
        raise InputError(f"These pairs have the codes {listed(own)}, and the model also gives {listed(others)}.")
    longer = study.histories.replace(states=[*own, *others])
    return StateStudy.standing_for(longer, longer)
