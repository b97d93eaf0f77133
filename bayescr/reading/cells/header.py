"""Finding the column names below any titles, without ever taking a row of data for one."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

from bayescr.reading.words import values
from bayescr.reading.words.names import role_by_name

_DEEPEST = 40


def find_header(rows: Sequence[list[str]]) -> tuple[int | None, int]:
    """The position of the header among these non-empty rows, if there is one, and that of the first data."""
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    tests = [_test_for([row[j] for row in rows[len(rows) // 2 :]]) for j in range(width)]

    def fits(row: list[str]) -> list[bool]:
        return [test(cell) for cell, test in zip(row, tests, strict=True) if test and not values.is_missing(cell)]

    columns = Counter(cell for column in zip(*rows[1:], strict=True) for cell in set(column))

    def is_of_codes(row: list[str]) -> bool:
        """Whether each of its cells is found in several columns, as in a table of states. No name is."""
        return len(row) > 2 and all(cell and columns[cell] > 1 for cell in row)

    def is_heading(row: list[str]) -> bool:
        found = fits(row)
        if sum(found) > len(found) / 2 or any(map(_is_history, row)) or is_of_codes(row):
            return False
        return bool(found) or not any(map(values.looks_numeric, row))

    if (numbered := _numbered_header(rows)) is not None:
        return numbered, numbered + 1
    named = [
        sum(role_by_name(cell) is not None or cell in ("H:", "S:") for cell in row)
        if not (any(fits(row)) or is_of_codes(row))
        else 0
        for row in rows[:_DEEPEST]
    ]
    if any(named):
        header = named.index(max(named))
    else:
        leading = next((i for i, row in enumerate(rows[:_DEEPEST]) if not is_heading(row)), 1)
        if not leading:
            return None, 0
        header = max(reversed(range(leading)), key=lambda i: sum(map(bool, rows[i])))
        if width > 2 and sum(map(bool, rows[header])) == 1 < sum(map(bool, rows[-1])):
            return None, leading  # only a title
    first = header + 1
    has_units = first < len(rows) - 1 and any(tests) and not any(fits(rows[first])) and _is_units(rows[first:])
    return header, first + has_units


def _numbered_header(rows: Sequence[list[str]]) -> int | None:
    """A row of years or other rising numbers, above columns that hold nothing but a few small codes."""
    for i, row in enumerate(rows[:3]):
        numbered = [j for j, cell in enumerate(row) if cell.isascii() and cell.isdigit() and len(cell) <= 4]
        codes = {other[j] for other in rows[i + 1 :] for j in numbered}
        numbers = [int(row[j]) for j in numbered]
        rises = sum(later == earlier + 1 for earlier, later in pairwise(numbers))
        is_rising = rises >= len(numbers) / 2 or (numbers == sorted(set(numbers)) and numbers[0] >= 1800)
        are_years = len(numbers) > 2 and rises == len(numbers) - 1 and 1800 <= numbers[0] <= 2200
        if (
            are_years
            and not all(map(values.looks_numeric, filter(None, row)))
            and not codes >= {row[j] for j in numbered[1:]}
        ):
            return i
        is_foreign = sum(row[j] not in codes for j in numbered) >= 2
        if len(numbers) > 2 and is_rising and is_foreign and "0" in codes and len(codes) <= 12 and len(rows) > i + 4:
            return i
    return None


def _is_units(rows: Sequence[list[str]]) -> bool:
    """The first row has no digits, and a dash or a word in several cells. No word of it comes again below."""
    row = rows[0]
    filled = [cell for cell in row if cell == "-" or not values.is_missing(cell)]
    is_marked = len(filled) > 1 or (len(row) > 1 and any(cell[0] in "-([" for cell in filled))
    words = [j for j, cell in enumerate(row) if not values.is_missing(cell)]
    recurs = any(other[j] == row[j] for other in rows[1:] for j in words)
    return is_marked and not recurs and not re.search(r"\d", "".join(row))


def _is_history(cell: str) -> bool:
    """Even with a typing error in it."""
    return (
        len(cell) >= 3
        and sum(mark in "01" for mark in cell) >= len(cell) - 1
        and not re.fullmatch(r"[^\d]\d+|20[01][01]", cell)
    )


def _test_for(cells: list[str]) -> Callable[[str], bool] | None:
    """A test that most of a column's cells pass, or None for a column of text."""
    cells = [cell for cell in cells if not values.is_missing(cell)]
    tests: list[Callable[[str], bool]] = [
        lambda x: values.flag(x) in ("0", "1"),
        values.looks_like_date,
        values.looks_numeric,
    ]
    if cells and all(map(tests[0], cells)):
        return tests[0]
    return next((test for test in tests[1:] if sum(map(test, cells)) > len(cells) / 2), None)
