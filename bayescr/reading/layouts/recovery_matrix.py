"""Program MARK's recovery matrices: a heading, a row of recoveries for each release, and the numbers released."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from bayescr.common import checks, codes
from bayescr.common.errors import InputError
from bayescr.common.origin import Origin
from bayescr.common.wording import option
from bayescr.reading.found import Found
from bayescr.reading.layouts.grouped_rows import Coded, GroupedRows
from bayescr.reading.options import Options

type Cell = tuple[int, int, int, int]
"""The line, the release from 0, the interval of recovery from 1 or 0 for none, and the number of animals."""


def is_heading(statement: str) -> bool:
    return bool(re.match(r"\s*recovery\s+matrix", statement, re.I))


def read(pieces: list[str], name: str, options: Options, notes: list[str]) -> Found:
    """``pieces`` is the file, cut at its semicolons."""
    lines = 1 + np.cumsum([piece.count("\n") for piece in pieces])
    filled = [(int(line), piece) for line, piece in zip(lines, pieces, strict=True) if piece.strip()]
    starts = [i for i, (_, piece) in enumerate(filled) if is_heading(piece)]
    blocks = [filled[start:stop] for start, stop in pairwise([*starts, len(filled)])]
    groups = list(options.groups) or ([str(i + 1) for i in range(len(blocks))] if len(blocks) > 1 else [])
    if len(groups) not in (0, len(blocks)) or options.covariates:
        raise InputError(
            f"{name} has {len(blocks)} recovery matrices and nothing else. Name each with {option('groups')}."
        )
    rows = [(group, *cell) for group, block in enumerate(blocks) for cell in _cells(block, name)]
    table = as_histories(rows, name).wanted(replace(options, groups=groups))[0]
    notes = [*notes, f"Read {name} as a recovery matrix."]
    return replace(table.found(groups, options.group_name, {}), rows_used=len(filled), notes=tuple(notes))


def as_histories(cells: Sequence[tuple[int, ...]], file: str | None) -> GroupedRows:
    """From each cell's group, followed by what `cells_of_row` gives."""
    group, line, release, recovered, count = np.array(cells).T
    n_occasions = checks.occasions_within_limit(int(recovered.max()))
    pairs = codes.as_pairs(np.eye(n_occasions, dtype=np.uint8)[release], recovered)
    frequency = count[:, None] * (group[:, None] == np.arange(group.max() + 1))
    coded = Coded(pairs, np.ones(2 * n_occasions, bool), are_pairs=True)
    return GroupedRows(coded, frequency, frequency < 0, pd.DataFrame(index=range(len(cells))), Origin(file, line))


def cells_of_row(line: int, release: int, released: int, recoveries: np.ndarray, place: str) -> Iterator[Cell]:
    if recoveries.sum() > released:
        raise InputError(f"{place}: {recoveries.sum():,} were recovered of {released:,} released. Correct it.")
    yield line, release, 0, released - recoveries.sum()
    yield from ((line, release, interval, count) for interval, count in enumerate(recoveries, release + 1))


def _cells(block: list[tuple[int, str]], name: str) -> Iterator[Cell]:
    numbers = [checks.counts(text.split(), "the count", partial(_place, name, line)) for line, text in block[1:]]
    if len(numbers) < 2 or len(numbers[-1]) != len(numbers) - 1:
        raise InputError(
            f"{name}, line {block[-1][0]}: a recovery matrix must end with the number released for each row."
        )
    for release, (recoveries, released) in enumerate(zip(numbers[:-1], numbers[-1], strict=True)):
        line = block[1 + release][0]
        if len(recoveries) != len(numbers[0]) - release:
            raise InputError(f"{name}, line {line} has {len(recoveries)} counts. Each row has one fewer than the last.")
        yield from cells_of_row(line, release, released, recoveries, f"{name}, line {line}")


def _place(name: str, line: int, position: int) -> str:
    return f"{name}, line {line}, number {position + 1}"
