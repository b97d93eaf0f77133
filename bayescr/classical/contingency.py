"""The contingency tables that test the Jolly-Seber model, known as tests 3.SR, 3.Sm, 2.CT and 2.CL.

Under the model, an animal's future does not depend on its past. Each table crosses the two at one occasion.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bayescr.common.matrices import first_sightings
from bayescr.design.core.study import Study

_LEAST_EXPECTED = 2


def tables(study: Study, animals: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    caught, s = study.matrix[animals].astype(bool), study.n_occasions
    frequency, lost = study.frequency[animals], study.lost[animals]
    first, following = caught.argmax(axis=1), np.full(len(caught), s)

    def by_next_capture(*rows: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(following[each], frequency[each], s + 1) for each in rows])

    for i in reversed(range(1, s - 1)):
        following[caught[:, i + 1]] = i + 1
        released = caught[:, i] & ~(lost & (following == s))
        new_and_old = by_next_capture(released & (first == i), released & (first < i))
        yield "3.SR", np.column_stack([new_and_old[:, s], new_and_old[:, :s].sum(axis=1)])
        yield "3.Sm", new_and_old[:, i + 1 : s]
        caught_and_missed = by_next_capture(caught[:, i], ~caught[:, i] & (first < i))
        yield "2.CT", np.column_stack([caught_and_missed[:, i + 1], caught_and_missed[:, i + 2 : s].sum(axis=1)])
        yield "2.CL", caught_and_missed[:, i + 2 : s]


def state_tables(study: Study, animals: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """For each occasion and state of release: 3.SR again, and where the animals were before against where after."""
    codes, n = study.outcomes[animals], len(study.codes) + 1
    frequency, lost, rows = study.frequency[animals], study.lost[animals], np.arange(len(animals))
    for i in range(1, study.n_occasions - 1):
        before, after = (part[rows, first_sightings(part)] for part in (codes[:, i - 1 :: -1], codes[:, i + 1 :]))
        for state in range(1, n):
            released, counts = (codes[:, i] == state) & ~(lost & (after == 0)), np.zeros((n, n))
            np.add.at(counts, (before[released], after[released]), frequency[released])
            yield "3G.SR", np.add.reduceat(np.add.reduceat(counts, [0, 1]), [0, 1], axis=1)
            yield "WBWA", counts[1:, 1:]


def directed(squares: Sequence[np.ndarray]) -> tuple[float, float]:
    """Mantel and Haenszel's excess in the first cell of 2 × 2 tables, and its variance."""
    excess = variance = 0.0
    for square in squares:
        if (n := square.sum()) > 1:
            rows, columns = square.sum(axis=1), square.sum(axis=0)
            excess += square[0, 0] - rows[0] * columns[0] / n
            variance += rows.prod() * columns.prod() / (n**2 * (n - 1))
    return excess, variance


def pearson(counts: np.ndarray) -> tuple[float, int]:
    """X² and its df, after merging neighbouring columns until every cell expects enough animals."""
    n = counts.sum()
    if not n or not (smaller := counts.sum(axis=1).min() / n):
        return 0.0, 0
    expected, starts, running = smaller * counts.sum(axis=0), [0], 0.0
    for j, animals in enumerate(expected):
        running += animals
        if running >= _LEAST_EXPECTED <= expected[j + 1 :].sum():
            starts, running = [*starts, j + 1], 0.0
    merged = np.add.reduceat(counts, starts, axis=1)
    means = np.outer(merged.sum(axis=1), merged.sum(axis=0)) / n
    return float(((merged - means) ** 2 / means).sum() * (n - 1) / n), len(starts) - 1
