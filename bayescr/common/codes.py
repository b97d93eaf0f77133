"""Histories whose cells name a state, and histories written as pairs of live and dead encounters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import option

MOST_STATES = 30
SEPARATOR = "/"
"""Between the cells of a history whose states have longer names."""


def split_cells(rows: Any) -> list[Sequence[str]]:
    rows = rows.to_numpy() if hasattr(rows, "to_numpy") else rows
    return [
        (row.split(SEPARATOR) if SEPARATOR in row else row) if isinstance(row, str) else list(map(str, row))
        for row in rows
    ]


def states_in(rows: Sequence[Sequence[str]]) -> tuple[str, ...] | None:
    """The states, in natural order. None for 0s and 1s, even with the odd typing error among them."""
    plain = {"0", "1", checks.UNSAMPLED}
    odd = sum(not set(row) <= plain for row in rows[:1000])
    found = {cell for row in rows for cell in row} - {"0", checks.UNSAMPLED} if odd else set()
    is_usual = odd > max(1, min(len(rows), 1000) / 10) or "1" not in found
    if not (odd and is_usual and all(state.replace(" ", "").replace("_", "").isalnum() for state in found)):
        return None
    return in_natural_order(found)


def refuse_odd_states(rows: Sequence[Sequence[str]], place: checks.Place) -> None:
    """Among letters, a sign such as ? is as likely a typing error as a code."""
    found = {cell for row in rows for cell in row} - {"0", checks.UNSAMPLED}
    signs = {cell for cell in found if not cell.replace(" ", "").replace("_", "").isalnum()}
    if signs and found - signs - {"1"}:
        row = next(i for i, cells in enumerate(rows) if signs & set(cells))
        raise InputError(
            f"{place(row)}: found {quoted(min(signs & set(rows[row])))}. Correct it; or, if it is a code like the "
            f"others, name them all with {option('states', list(in_natural_order(found))[:MOST_STATES])}."
        )


def in_natural_order(states: Any) -> tuple[str, ...]:
    return tuple(
        sorted(states, key=lambda state: (not state.isdecimal(), len(state) if state.isdecimal() else 0, state))
    )


def state_codes(
    rows: Sequence[Sequence[str]], states: Sequence[str], place: checks.Place = checks.row_number
) -> tuple[np.ndarray, np.ndarray]:
    """(rows, occasions): 0 for a miss, or the state's number from 1; and which occasions were sampled."""
    if len(states) > MOST_STATES:
        raise InputError(
            f"There are {len(states)} states, {listed(map(quoted, states), 4)}, and the limit is {MOST_STATES}. Merge "
            "some."
        )
    if len(set(states)) < len(states) or any(
        state in ("", "0", checks.UNSAMPLED) or SEPARATOR in state for state in states
    ):
        raise InputError(
            f"The states {listed(map(quoted, states))} must differ, and none can be 0 or have a {SEPARATOR}."
        )
    checks.equal_lengths(rows, place)
    number = {"0": 0, checks.UNSAMPLED: -1} | {state: i for i, state in enumerate(states, 1)}
    codes = np.array([[number.get(cell, -2) for cell in row] for row in rows])
    sampled = (codes != -1).any(axis=0)
    for row, occasion in np.argwhere((codes < 0) & sampled).tolist():
        raise InputError(
            f"{place(row)}, occasion {occasion + 1}: {quoted(rows[row][occasion])} is no known state. Use 0 for not "
            f"caught, or one of {listed(states)}."
        )
    return np.maximum(codes, 0).astype(np.uint8), sampled


def named_cells(codes: np.ndarray, states: Sequence[str], sampled: np.ndarray) -> np.ndarray:
    """The inverse of `state_codes`."""
    return np.where(sampled, np.array(["0", *states])[codes], checks.UNSAMPLED)


def joined(cells: np.ndarray, states: Sequence[str]) -> np.ndarray:
    separator = SEPARATOR if max(map(len, states)) > 1 else ""
    return np.array([separator.join(row) for row in cells.tolist()])


def are_pairs(matrix: np.ndarray) -> bool:
    """Every history starts with a live capture, and has at most one death, with nothing after it."""
    return matrix.shape[1] % 2 == 0 and not faulty_pairs(matrix).any()


def faulty_pairs(matrix: np.ndarray) -> np.ndarray:
    """A pair's second digit is 1 for a death in the interval, and 2 for a resighting."""
    is_event, is_death = matrix > 0, (matrix == 1) & (np.arange(matrix.shape[1]) % 2 == 1)
    last = matrix.shape[1] - 1 - is_event[:, ::-1].argmax(axis=1)
    ends_in_death = is_death[np.arange(len(matrix)), last]
    is_odd = (matrix[:, ::2] > 1).any(axis=1) | (matrix > 2).any(axis=1)
    return (is_event.argmax(axis=1) % 2 == 1) | (is_death.sum(axis=1) != ends_in_death) | is_odd


def from_pairs(matrix: np.ndarray, sampled: np.ndarray) -> dict[str, Any]:
    """The arguments of `Histories`."""
    is_dead, is_resighted = matrix[:, 1::2] == 1, matrix[:, 1::2] == 2
    return {
        "matrix": checks.with_dots(matrix[:, ::2], sampled[::2]),
        "recovered": (is_dead.argmax(axis=1) + 1) * is_dead.any(axis=1),
        "resighted": is_resighted if is_resighted.any() else None,
        "last_interval": bool(sampled[-1]),
    }


def as_pairs(live: np.ndarray, recovered: np.ndarray, resighted: np.ndarray | None = None) -> np.ndarray:
    later = (recovered[:, None] == np.arange(1, live.shape[1] + 1)) + (0 if resighted is None else 2 * resighted)
    return np.stack([live, later], axis=2).reshape(len(live), -1).astype(np.uint8)
