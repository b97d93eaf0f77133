"""Program MARK's input files: statements of a history and its numbers, each ended by a semicolon."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.origin import Origin
from bayescr.common.wording import option
from bayescr.reading.found import Found
from bayescr.reading.layouts import recovery_matrix
from bayescr.reading.layouts.cells_of_histories import (
    decoded_histories,
    look_like_pairs,
    note_of_pairs,
    with_states,
    without_gaps,
)
from bayescr.reading.layouts.deaths_in_cells import DeathsInCells, doubt_of_states
from bayescr.reading.layouts.grouped_rows import Coded, GroupedRows
from bayescr.reading.options import Options

_ONLY_LIVE = "bayescr analyses only captures and recoveries of marked animals."
_OTHER_KINDS = {
    r"nest\s+survival": f"a nest-survival file. {_ONLY_LIVE}",
    r"known\s+fate": "a known-fate summary. Give each animal's history in pairs, or one row an animal with its fate.",
}


def is_inp(name: str, text: str) -> bool:
    is_headed = re.search(r"(?m)^\s*H:", text[:5000])
    starts_so = re.match(r"\s*(/\*|recovery\s+matrix|[01.]{2,}(\s+-?[\d.]+)+\s*;)", text[:5000])
    return name.lower().endswith(".inp") or bool(starts_so and not is_headed)


def from_text(text: str, name: str, options: Options, notes: list[str]) -> Found:
    if options.columns or options.every or options.starts or options.layout not in (None, "histories"):
        raise InputError(
            "A .inp file has one layout, with no named columns and no dates. Name its numbers with "
            f"{option('groups')} and {option('covariates')}."
        )
    # Labels of groups and lines that start with // are MARK's and RMark's own, and hold no data.
    pieces = re.sub(r"(?im)^[ \t]*//.*$|\bglabel *\(\d+\) *=[^;\n]*;|\x1a", "", _without_comments(text, name)).split(
        ";"
    )
    for pattern, kind in _OTHER_KINDS.items():
        if re.search(pattern, " ".join(pieces[:1000]), re.I):
            raise InputError(f"{name} is {kind}")
    if recovery_matrix.is_heading(pieces[0]):
        return recovery_matrix.read(pieces, name, options, notes)
    is_statement = [bool(piece.strip()) for piece in pieces]
    statements = list(compress(pieces, is_statement))

    if not statements:
        raise InputError(f"{name} is empty: it has no capture histories.")
    ends = np.cumsum([piece.count("\n") for piece in pieces])[is_statement]
    origin = Origin(name, 1 + ends - [statement.lstrip().count("\n") for statement in statements])
    place, warnings = origin.place, []
    tokens = _tokens(statements, place)
    if is_statement[-1]:
        warnings.append(
            f"{place(len(statements) - 1)}: {quoted(statements[-1].strip())} has no closing semicolon, and was read "
            "all the same. Check that the file is not cut short, and add it."
        )
    _refuse_nests(tokens, name)
    deaths = DeathsInCells.of_histories(tokens[:, 0].tolist(), np.arange(len(tokens)), options)
    of_live = deaths.for_live_cells(options)
    texts, gaps = without_gaps(decoded_histories(tokens[:, 0].tolist(), of_live))
    cells = (with_states(texts, place, of_live) or Coded(*checks.capture_matrix(texts, place)))._replace(gaps=gaps)
    matrix = cells.matrix
    n_groups = _number_of_groups(tokens.shape[1] - 1, name, options)
    numbers = pd.DataFrame(tokens[:, 1:]).apply(pd.to_numeric, errors="coerce").to_numpy(float)
    for row, column in np.argwhere(~np.isfinite(numbers)):
        raise InputError(f"{place(row)}: {quoted(tokens[row, column + 1])} is not a number. Correct it.")
    frequency = np.column_stack(
        [checks.counts(np.abs(column), "the frequency", place) for column in numbers.T[:n_groups]]
    )
    if not frequency.any():
        raise InputError(f"{name} has no animals: every frequency is zero.")
    if (unseen := ~matrix.any(axis=1) & frequency.any(axis=1)).any():
        raise InputError(
            f"{place(int(unseen.argmax()))}: a history without a capture marks an occupancy file. {_ONLY_LIVE}"
        )
    if not (cells.states or of_live.live_only) and look_like_pairs(matrix[frequency.any(axis=1)], cells.sampled):
        cells, notes = cells._replace(are_pairs=True), [*notes, note_of_pairs()]
    covariates = pd.DataFrame(numbers[:, n_groups:], columns=list(options.covariates))
    is_lost = numbers[:, :n_groups] < 0
    cells, died = deaths.applied(cells, place, options)
    warnings += doubt_of_states(cells, options)
    if unused := [word for word in options.code if word not in set("".join(tokens[:, 0]).casefold())]:
        warnings.append(f"No history holds {listed(map(quoted, unused))}. Check the spelling in {option('code')}.")
    meanings = [f"frequencies of {listed(options.groups)}" if options.groups else "a frequency", *options.covariates]
    note = f"Read {name} as a MARK file: a history, then {listed(meanings)}."
    if is_lost.any():
        note += f" {frequency[is_lost].sum():,} animals with a negative frequency were not released."
    rows, left_out = GroupedRows(cells, frequency, is_lost | died[:, None], covariates, origin).wanted(options)
    used = len(statements) - sum(left_out.values())
    return replace(
        rows.found(options.groups, options.group_name, {}),
        rows_used=used,
        left_out=left_out,
        notes=(*notes, note),
        warnings=tuple(warnings),
    )


def _without_comments(text: str, name: str) -> str:
    """Line ends are kept, so that places stay right."""
    kept, position = [], 0
    while (start := text.find("/*", position)) >= 0:
        if (end := text.find("*/", start + 2)) < 0:
            raise InputError(f"{name}, line {text.count(chr(10), 0, start) + 1}: a comment is never closed. Add */.")
        kept += [text[position:start], " " + "\n" * text.count("\n", start, end)]
        position = end + 2
    return "".join([*kept, text[position:]])


def _tokens(statements: list[str], place: checks.Place) -> np.ndarray:
    lengths = np.array([len(statement.split()) for statement in statements])
    usual = max(int(pd.Series(lengths).value_counts(sort=False).idxmax()), 2)
    for row in np.flatnonzero(lengths != usual).tolist():
        raise InputError(
            f"{place(row)}: {quoted(' '.join(statements[row].split()))} has {lengths[row] - 1} number(s) after the "
            f"history, where {usual - 1} are expected. Check for a missing semicolon or frequency."
        )
    return np.array(" ".join(statements).split(), object).reshape(-1, usual)


def _refuse_nests(tokens: np.ndarray, name: str) -> None:
    histories = tokens[:1000, 0]
    odd = [row for row, history in enumerate(histories) if re.search(r"[^01.]", history)]
    if (
        tokens.shape[1] >= 5
        and odd
        and all(x.isdigit() and len(x) <= 3 for x in tokens[:1000, :3].flat)
        and set(tokens[:1000, 3]) <= {"0", "1"}
    ):
        raise InputError(f"{name} looks like a nest-survival file. {_ONLY_LIVE}")


def _number_of_groups(n_numbers: int, name: str, options: Options) -> int:
    n_groups = len(options.groups) or 1
    if n_numbers == n_groups + len(options.covariates):
        return n_groups
    named = (
        f", and the options account for {n_groups + len(options.covariates)}"
        if options.groups or options.covariates
        else ""
    )
    raise InputError(
        f"{name} has {n_numbers} number(s) after each history{named}. The file does not say which are the frequencies "
        f"of groups and which are covariates: name them with {option('groups', ['male', 'female'])} and "
        f"{option('covariates', ['weight'])}."
    )
