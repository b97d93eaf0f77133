"""A file's bytes as numbered rows of text cells."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.common.files import PathName
from bayescr.common.wording import option
from bayescr.reading.cells.error_cells import column_number, error_cells
from bayescr.reading.options import Options

MAX_BYTES = 500_000_000
_MAX_SHEET_CELLS = 100_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip


@dataclass(frozen=True)
class Rows:
    numbered: Iterator[tuple[int, list[str]]]
    separator: str = ""
    hides_errors: bool = False  # a blank may be a spreadsheet's error cell


def content_of(path: PathName) -> bytes:
    try:
        file = Path(path).expanduser()
        if file.stat().st_size <= MAX_BYTES:
            with file.open("rb") as stream:
                # A pipe has no size, so it is read a piece at a time up to the limit.
                content = b"".join(islice(iter(lambda: stream.read(10**6), b""), MAX_BYTES // 10**6 + 1))
            if len(content) <= MAX_BYTES:
                return content
    except (OSError, TypeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "that is not a file name; for a table use Histories.from_frame"
        raise InputError(f"Cannot open {quoted(path, 200)}: {reason}.") from None
    raise _too_large(file.name)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is over the limit of {MAX_BYTES // 10**6} MB. Give each history once, with its frequency."
    )


def decoded(content: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or next((found for mark, found in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {quoted(encoding)}. Try utf-8, utf-16 or cp1252.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{name} is not valid {encoding} ({error}). Give its encoding with {option('encoding')}."
            ) from None
        text, encoding = _legacy(content)
        notes.append(
            f"{name} is not UTF-8, and its encoding was guessed as {encoding}. If names look wrong, give "
            f"{option('encoding')}."
        )
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4000])) > max(3, len(text[:4000]) // 50):
        raise InputError(f"{name} is not a text file or a workbook. Export the data as CSV.")
    return unicodedata.normalize("NFC", re.sub(r"\r\n?", "\n", text)).lstrip("\ufeff").rstrip("\x1a")


def _legacy(content: bytes) -> tuple[str, str]:
    from charset_normalizer import from_bytes

    # Western text has lone accented letters, which a detector has too few of to judge. Other scripts come in runs.
    if re.search(rb"[\x80-\xff]{3}", content) and (guess := from_bytes(content).best()):
        return str(guess), guess.encoding
    stray = content.decode("utf-8", "surrogateescape")
    return re.sub(
        "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), stray
    ), "cp1252"


def text_rows(text: str, name: str, options: Options, notes: list[str]) -> Rows:
    text = re.sub(r"(?m)^```.*$", "", text) if "```" in text else text
    if "/*" in text and re.search(r"(?m)^\s*(/\*|H:)", text):  # E-SURGE's comments
        text = re.sub(r"(?s)/\*.*?\*/", lambda comment: "\n" * comment[0].count("\n"), text)
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _separator(text)

    def numbered() -> Iterator[tuple[int, list[str]]]:
        lines = (
            (line.replace("\t", " ").strip() for line in io.StringIO(text)) if separator == " " else io.StringIO(text)
        )
        reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
        try:
            for row in reader:
                # An unclosed quote would silently swallow the rows after it.
                if reader.line_num > line and (reader.line_num > line + 20 or text.count('"') % 2):
                    raise csv.Error("a quotation mark is never closed")
                yield line, row
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{name}, line {line}: {error}. Correct the quoting.") from None

    return Rows(numbered(), separator)


def _separator(text: str) -> str:
    """The mark that divides most lines, and most evenly. Titles come first, so later lines count more."""
    lines = [line for line in re.sub(r'"[^"]*"', "_", text[:50_000]).split("\n")[:200] if line.strip()]
    body = lines[len(lines) // 2 :]

    def score(mark: str) -> tuple[bool, int]:
        counts = Counter(line.count(mark) for line in lines if mark in line)
        return sum(mark in line.strip(" ") for line in body) >= len(body) / 2, max(counts.values(), default=0)

    best = max("\t;,|", key=score)
    # A ragged last line can hide the mark of a small table, so the first line counts too.
    return (
        best if score(best)[0] or (lines and best in lines[0] and score(best)[1] > 1) else " " if score(" ")[0] else ","
    )


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(content: bytes, name: str, options: Options, notes: list[str]) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _refuse_oversized(zipfile.ZipFile(io.BytesIO(content)), name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if options.sheet is not None and options.sheet not in book.sheet_names:
            raise unknown("sheet", options.sheet, book.sheet_names)
        sheets = {
            title: book.get_sheet_by_name(title) for title in ([options.sheet] if options.sheet else book.sheet_names)
        }
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(
            f"{name} is not a workbook that can be read ({error}). Save it again as xlsx or CSV."
        ) from None
    filled = [title for title, sheet in sheets.items() if sheet.height]
    # A sheet of notes beside the data is common, and is told apart by having few numbers.
    numbers = {
        title: sum(cell_text(x)[:1].isdigit() for row in sheets[title].to_python(nrows=500) for x in row)
        for title in filled
    }
    tables = [title for title in filled if numbers[title] >= max(numbers.values()) / 10]
    if len(tables) > 1:
        raise InputError(
            f"{name} has data on the sheets {listed(map(quoted, tables))}. Choose one with {option('sheet')}."
        )
    notes += [f"The sheet {quoted(title)} was read." for title in tables if len(book.sheet_names) > 1]
    if not tables:
        return Rows(iter([]))
    rows, errors = sheets[tables[0]].to_python(skip_empty_area=False), error_cells(content, tables[0])
    for (i, j), text in (errors or {}).items():
        rows += [[] for _ in range(i + 1 - len(rows))]
        rows[i] += [""] * (j + 1 - len(rows[i]))
        rows[i][j] = text
    return Rows(((line, list(map(cell_text, row))) for line, row in enumerate(rows, 1)), hides_errors=errors is None)


def _refuse_oversized(archive: zipfile.ZipFile, name: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > 4 * MAX_BYTES:
        raise _too_large(name)
    for member in archive.namelist():
        with archive.open(member) as part:
            corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4000))
        if corner and column_number(corner[1].decode()) * int(corner[2]) > _MAX_SHEET_CELLS:
            raise InputError(f"A sheet of {name} spans over {_MAX_SHEET_CELLS:,} cells. Delete the stray far cells.")


def cell_text(value: object) -> str:
    """A typed cell as a person would write it."""
    if isinstance(value, datetime.datetime) and value.time() != datetime.time():
        return f"{value:%Y-%m-%d %H:%M:%S}"
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    # From 10^15 a spreadsheet has lost digits, and the exponent must stay to show it.
    if isinstance(value, float) and value.is_integer():
        return str(int(value)) if abs(value) < 1e15 else f"{value:.15e}"
    return unicodedata.normalize("NFC", str(value))
