"""The cells that hold histories: strings such as 0110, or one column an occasion."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import compress

import numpy as np

from bayescr.common import checks, codes, grouping
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns.roles import override
from bayescr.reading.layouts.grouped_rows import Coded
from bayescr.reading.options import Options
from bayescr.reading.words import values
from bayescr.reading.words.fates import DEATHS, fate_of

_FEWEST_PAIRS = 10


def from_strings(table: Table, column: Column, options: Options) -> Coded:
    n_occasions = options.n_occasions
    first_rows = np.unique(column.codes, return_index=True)[1]

    def place(code: int) -> str:
        return table.place(int(first_rows[code]))

    texts = [text if codes.SEPARATOR in text else text.replace(" ", "") for text in column.texts]
    for code, text in enumerate(texts):
        if _is_exponent(text, texts):
            raise InputError(
                f"{place(code)}: a spreadsheet turned a history into {quoted(text)}, and its digits are lost. Format "
                "the column as text and enter it again."
            )
    if all(re.fullmatch(r"\d+\.0", text) for text in texts):
        texts = [text[:-2] for text in texts]
    texts, gaps = without_gaps(decoded_histories(texts, options))
    gaps = None if gaps is None else gaps[column.codes]
    if found := with_states(texts, place, options, _FEWEST_PAIRS):
        table.notes += [note_of_pairs()] * found.are_pairs
        return found._replace(matrix=found.matrix[column.codes], gaps=gaps)
    lengths = Counter(map(len, texts))
    longest = n_occasions or max(lengths)
    # One long history among many a digit shorter is as likely a typing error as the only one with a first capture.
    is_clear = n_occasions or not (lengths[longest] == 1 and lengths[longest - 1] >= 4)
    if min(lengths) < longest and is_clear and all(re.fullmatch("1[01]*|0", text) for text in texts):
        texts = [text.zfill(longest) for text in texts]
        table.warnings.append(
            f"The histories in {quoted(column.name)} have lost their leading zeros, as they do in a spreadsheet, and "
            f"were padded to {longest} occasions. If the study had more, give {option('n_occasions')}."
        )
    elif (
        all(text.startswith("1") for text in texts)
        and column.original is not None
        and column.original.dtype.kind in "iuf"
    ):
        table.warnings.append(
            f"{quoted(column.name)} holds numbers, so leading zeros may be lost. If so, give n_occasions."
        )
    texts = _without_leading_dots(texts, table.warnings)
    matrix, sampled = checks.capture_matrix(texts, place)
    # A small live study can look like pairs by chance.
    are_pairs = len(texts) >= _FEWEST_PAIRS and not options.live_only and look_like_pairs(matrix, sampled)
    if are_pairs:
        table.notes.append(note_of_pairs())
    return Coded(matrix[column.codes], sampled, are_pairs=bool(are_pairs), gaps=gaps)


def _is_exponent(text: str, texts: list[str]) -> bool:
    """E can be a state. Such a history is as long as the others, and has its dots where they do."""
    if not re.fullmatch(r"[\d.,]+[eE]\+?\d+", text):
        return False

    def shape(history: str) -> str:
        return re.sub(r"\w", "0", history)

    return bool(set(text) & set("+,")) or 2 * sum(shape(each) == shape(text) for each in texts[:50]) <= len(texts[:50])


def look_like_pairs(matrix: np.ndarray, sampled: np.ndarray) -> bool:
    """A dot can stand for a live occasion. Histories with dots must show a death to be taken for pairs."""
    if not (codes.are_pairs(matrix) and (sampled.all() or matrix[:, 1::2].any())):
        return False
    if not sampled[1:-1:2].all():
        raise InputError(
            "These look like live and dead pairs (LDLD) with a dot for a time of recoveries. Write 0 there, and use "
            f"recovery=time; or, if they are all live captures, give {option('live_only', True)}."
        )
    return True


def note_of_pairs() -> str:
    return (
        "The histories were read as live and dead pairs (LDLD). If they are all live captures, give "
        f"{option('live_only', True)}."
    )


def decoded_histories(texts: list[str], options: Options) -> list[str]:
    """With the option ``code`` applied to each character. A meaning such as ``dead`` is for another column."""
    meanings = {
        case(word): values.flag(meaning) if len(meaning) > 1 else meaning
        for word, meaning in options.code.items()
        if len(word) == 1
        for case in (str.lower, str.upper)
    }
    table = str.maketrans({word: meaning for word, meaning in meanings.items() if fate_of(meaning) not in DEATHS})
    return [text.translate(table) for text in texts] if meanings else texts


def without_gaps(texts: list[str]) -> tuple[list[str], np.ndarray | None]:
    """The histories without the dots that only some have, and where those were."""
    if any(checks.UNSAMPLED in text for text in texts) and (split := grouping.without_gaps(texts)):
        is_caught = np.array(
            [[cell not in ("0", checks.UNSAMPLED) for cell in row] for row in codes.split_cells(texts)]
        )
        is_dot = np.array([[cell == checks.UNSAMPLED for cell in row] for row in codes.split_cells(texts)])
        if _may_be_gaps(is_dot, is_caught):
            return split
    return texts, None


def _may_be_gaps(is_dot: np.ndarray, is_caught: np.ndarray) -> bool:
    """Whether dots can be the occasions on which a group was not sampled, and not a way to write "not yet marked"."""
    is_before, is_gap = ~np.logical_or.accumulate(is_caught, axis=1), is_dot & ~is_dot.all(axis=0)
    if (is_gap & ~is_before).any():
        return True
    dotted = is_gap.any(axis=1)
    return bool((is_before & ~is_dot)[dotted].any(axis=1).sum() > dotted.sum() / 4)


def with_states(texts: list[str], place: checks.Place, options: Options, fewest_pairs: int = 1) -> Coded | None:
    """For histories with more than 0 and 1: states, or pairs in which a 2 is a resighting."""
    if options.states:
        return Coded(*codes.state_codes(codes.split_cells(texts), options.states, place), tuple(options.states))
    if len(texts) >= fewest_pairs and not options.live_only and set("".join(texts)) - {"."} == set("012"):
        matrix, sampled = (
            codes.state_codes(texts, ("1", "2"), place) if len(set(map(len, texts))) == 1 else (None, None)
        )
        if matrix is not None and sampled is not None and look_like_pairs(matrix, sampled):
            return Coded(matrix, sampled, are_pairs=True)
    if not any(text.strip("01.") for text in texts[:1000]):
        return None
    if not (states := codes.states_in(rows := codes.split_cells(texts))):
        codes.refuse_odd_states(rows, place)
        return None
    return Coded(*codes.state_codes(rows, states, place), states)


def _before_first_capture(count: int) -> str:
    return (
        f"{count:,} cell(s) before an animal's first capture are not filled in, and were taken as misses. That is "
        "right for survival. N is right only if unmarked animals could be caught then."
    )


def _without_leading_dots(texts: list[str], warnings: list[str]) -> list[str]:
    """Dots that every animal has are occasions when nobody sampled, and stay."""
    if not any(text.startswith(".") for text in texts):
        return texts
    unsampled = [all(mark == "." for mark in marks) for marks in zip(*texts, strict=False)]

    def mended(text: str) -> str:
        before = len(text) - len(text.lstrip(".0"))
        return (
            "".join("." if is_dot else "0" for is_dot, _ in zip(unsampled, range(before), strict=False)) + text[before:]
        )

    new = list(map(mended, texts))
    if changed := sum(old.count(".") - each.count(".") for old, each in zip(texts, new, strict=True)):
        warnings.append(_before_first_capture(changed))
    return new


def from_flags(table: Table, columns: list[Column], states: Sequence[str] = ()) -> Coded:
    checks.occasions_within_limit(len(columns))
    spelled = [{column.flag(text) for text in column.texts} for column in columns]
    has_zeros = any("0" in found for found in spelled)
    # Where no miss is written as 0, a blank or NA is one.
    unfilled = {"", *values.NOT_AVAILABLE}
    nobody = unfilled if has_zeros else {checks.UNSAMPLED}
    sampled = np.array([not {text.lower() for text in found} <= nobody for found in spelled])
    if empty := [
        c.name
        for c, found, was in zip(columns, spelled, sampled, strict=True)
        if not was and found != {checks.UNSAMPLED}
    ]:
        table.warnings.append(
            f"{listed(map(quoted, empty))} is not filled in for any animal, so nobody is taken to have sampled then. "
            "If somebody did and caught nothing, write 0."
        )
    caught = np.column_stack([column.has_flag("1") for column in columns])
    is_dot = np.column_stack([column.has_flag(checks.UNSAMPLED) for column in columns]) | ~sampled
    if has_zeros and _may_be_gaps(is_dot, ~is_dot & ~np.column_stack([c.has_flag("0", *unfilled) for c in columns])):
        for column in compress(columns, sampled):
            column.synonyms = {**column.synonyms, checks.UNSAMPLED: "0"}
        return from_flags(table, columns, states)._replace(gaps=is_dot & sampled)
    if states or _has_states(table, columns, unfilled if has_zeros else unfilled - {checks.UNSAMPLED}, sampled):
        return _from_states(table, columns, sampled, tuple(states))
    if has_zeros and any(text.lower() in unfilled for found in compress(spelled, sampled) for text in found):
        _check_unfilled(table, columns, caught, sampled, unfilled)
    return Coded(caught.astype(np.uint8), sampled)


def _from_states(table: Table, columns: list[Column], sampled: np.ndarray, given: tuple[str, ...]) -> Coded:
    has_other_misses = any(column.has_flag("0", *values.MISSING - {"?"}).any() for column in compress(columns, sampled))

    def state(column: Column, text: str) -> str:
        if column.meaning(text) in given:
            return column.meaning(text)
        is_miss = values.is_missing(meaning := column.meaning(text)) and not (meaning == "?" and has_other_misses)
        return "0" if is_miss else meaning.removesuffix(".0")

    cells = np.where(sampled, np.column_stack([c.mapped(partial(state, c)) for c in columns]), checks.UNSAMPLED)
    states = given or codes.in_natural_order(set(cells.ravel().tolist()) - {"0", checks.UNSAMPLED})
    if not given and "?" in states:
        codes.refuse_odd_states(cells.tolist(), table.place)
    if not given and all(map(str.isdecimal, states)):
        table.warnings.append(
            f"The numbers {listed(states)} were taken as the states of a multistate table. If they count captures, "
            f"give {paired('code', {state: 1 for state in states[:20] if state != '1'})}."
        )
    return Coded(*codes.state_codes(cells.tolist(), states, table.place), states)


def _has_states(table: Table, columns: list[Column], unfilled: set[str], sampled: np.ndarray) -> bool:
    """Codes other than 0 and 1 are states if there are many of them. The odd one is refused."""

    def is_other(column: Column, text: str) -> bool:
        return column.flag(text).lower() not in {"0", "1", *unfilled}

    others = {
        column: column.mapped(partial(is_other, column), bool)
        for column in compress(columns, sampled)
        if any(is_other(column, text) for text in column.texts)
    }
    if not others:
        return False
    column, rows = next(iter(others.items()))
    words = sorted({text for each in others for text in each.texts if is_other(each, text)})
    row, cells = int(rows.argmax()), sum(int(each.sum()) for each in others.values())
    has_misses = any(each.has_flag("0", "").any() for each in columns)
    if len(words) == 2 and not has_misses and not any(map(values.looks_numeric, words)):
        fix = f"Say which word is a capture, as in {paired('code', dict(zip(words, (1, 0), strict=True)))}."
    elif not has_misses:
        fix = f"No cell is a miss, so these columns may be no occasions. {override()}"
    elif cells > max(1, table.n_rows / 10) and len(others) > 1 and checks.UNSAMPLED not in words:
        return True
    else:
        fix = (
            "Use 1 for caught and 0 for not caught, or say what it stands for, as in "
            f"{paired('code', {column.text(row): 1})}, or {paired('code', {column.text(row): 'dead'})} for caught and "
            f"not released, or {paired('code', {column.text(row): 'found dead'})} for found dead since the occasion "
            f"before. If it is a state, name them all with {option('states')}. If the column is no occasion: "
            f"{override()}"
        )
    raise InputError(f"{table.place(row)}, column {quoted(column.name)}: found {quoted(column.text(row))}. {fix}")


def _check_unfilled(
    table: Table, columns: list[Column], caught: np.ndarray, sampled: np.ndarray, unfilled: set[str]
) -> None:
    """They may stand before an animal's first capture, where many programs ignore what is written."""
    is_unfilled = np.column_stack([column.has_flag(*unfilled) for column in columns]) & sampled
    is_before = ~np.logical_or.accumulate(caught, axis=1)
    bad = is_unfilled & ~is_before
    # A blank among zeros is a slip, unless that is how every history begins.
    if not bad.any() and any("" in column.texts for column in compress(columns, sampled)):
        is_habit = is_unfilled.sum() > 1 and not (is_before & sampled & ~is_unfilled).any()
        bad = bad if is_habit else is_unfilled
    if bad.any():
        row, occasion = map(int, np.argwhere(bad)[0])
        text = columns[occasion].text(row)
        fault = f"found {quoted(text)}" if text else "the cell is blank, but other misses are written as 0"
        raise InputError(
            f"{table.place(row)}, column {quoted(columns[occasion].name)}: {fault}. If it means not caught, give "
            f"{paired('code', {text: 0})}. If the animal had died, write 0 and mark it in a column lost. An occasion "
            "when nobody sampled has it for every animal."
        )
    table.warnings.append(_before_first_capture(int(is_unfilled.sum())))
