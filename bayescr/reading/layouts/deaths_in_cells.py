"""A code within a history for a death: a loss on capture, as the 2 of program JOLLY is, or a recovery."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted
from bayescr.common.matrices import first_sightings, last_sightings
from bayescr.common.wording import option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.columns.fates import coded_deaths
from bayescr.reading.layouts.grouped_rows import Coded
from bayescr.reading.options import Options
from bayescr.reading.words.fates import RECOVERIES, Fate


@dataclass(frozen=True)
class DeathsInCells:
    """
    Attributes
    ----------
    words
        What the option ``code`` says means a death. 0 and 1 keep their meaning in a history.
    from_end, fate
        For each row, the first occasion with such a word, counted back from 1 for the last, and its meaning; or 0.
        Counting from the end holds even where leading zeros were lost.
    """

    words: dict[str, Fate]
    from_end: np.ndarray
    fate: np.ndarray

    @classmethod
    def of_histories(cls, texts: Sequence[str], rows: np.ndarray, options: Options) -> Self:
        """``rows`` has the position of each row's text."""
        words = _words(options)

        def first(text: str) -> tuple[int, int]:
            cells = text.replace(" ", "").casefold()
            return next(((len(cells) - i, words[cell]) for i, cell in enumerate(cells) if cell in words), (0, 0))

        found = np.array(list(map(first, texts)))[rows] if words else np.zeros((len(rows), 2), int)
        return cls(words, *found.T)

    @classmethod
    def of_columns(cls, columns: list[Column], options: Options) -> Self:
        words, (from_end, fate) = _words(options), np.zeros((2, len(columns[0].codes)), int)
        for place, column in enumerate(reversed(columns), 1) if words else ():
            own = column.mapped(lambda text: words.get(text.casefold(), 0), int)
            from_end[own > 0], fate[own > 0] = place, own[own > 0]
        return cls(words, from_end, fate)

    def as_captures(self, code: Mapping[str, str]) -> dict[str, str]:
        return {**code, **{word: "0" if fate in RECOVERIES else "1" for word, fate in self.words.items()}}

    def for_live_cells(self, options: Options) -> Options:
        """Histories with a code for death are no pairs."""
        return replace(
            options, code=self.as_captures(options.code), live_only=bool(options.live_only or self.fate.any())
        )

    def applied(self, cells: Coded, place: checks.Place, options: Options) -> tuple[Coded, np.ndarray]:
        """The cells with their recoveries, and whether each row's animal was not released."""
        died, is_found = self.fate > 0, np.isin(self.fate, RECOVERIES)
        if not died.any():
            return cells, died
        if cells.states:
            raise InputError(
                f"{place(int(died.argmax()))}: {quoted(next(iter(self.words)))} can stand for a death only among 0 and "
                "1. Write the state there, and mark the animal in a column lost."
            )
        occasion = cells.matrix.shape[1] - self.from_end
        for row in np.flatnonzero(died & cells.matrix.any(axis=1) & (last_sightings(cells.matrix) > occasion)).tolist():
            raise InputError(f"{place(row)}: this animal is caught again after its death. Correct it.")
        if is_found.any() and not options.live_only:
            is_after = self.fate == Fate.DIED_AFTER
            cells = cells._replace(recovered=is_found * (occasion + is_after), last_interval=bool(is_after.any()))
        return cells, died & ~is_found


def _words(options: Options) -> dict[str, Fate]:
    return {word: fate for word, fate in coded_deaths(options).items() if word not in ("0", "1")}


def doubt_of_states(cells: Coded, options: Options) -> list[str]:
    """A warning if one of two states is never seen again, as a code for death is not."""
    if len(cells.states or ()) != 2 or options.states or not cells.states or cells.states[0] != "1":
        return []
    is_second, word = cells.matrix == 2, cells.states[1]
    has_it = is_second.any(axis=1)
    when = first_sightings(is_second)[has_it]
    if (when < last_sightings(cells.matrix)[has_it]).any() or (when < is_second.shape[1] - 1).sum() < 3:
        return []
    is_ever_first = (when == first_sightings(cells.matrix)[has_it]).any()
    found = (
        ""
        if is_ever_first
        else f"; if it was found dead since the occasion before, {paired('code', {word: 'found dead'})}"
    )
    return [
        f"{quoted(word)} was taken as a state, but no animal is seen after it. If it means that the animal died when "
        f"caught, give {paired('code', {word: 'not released'})}{found}; if it is a state, "
        f"{option('states', list(cells.states))}."
    ]
