"""Numbers, flags and dates as people write them."""

import datetime
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from bayescr.common.errors import InputError, quoted
from bayescr.common.wording import either

MISSING = frozenset({"", ".", "-", "?", "na", "n/a", "nan", "null", "none"})
NOT_AVAILABLE = frozenset({".", "na", "n/a", "nan", "null"})
# Excel's, in any language, and LibreOffice's.
_ERROR = re.compile(r"#(N/[AVDB]|NV|GETTING_DATA|[¡¿]?[^\W\d_]{2,}(/0)?[!?])|Err:\d{3}", re.I)
_FLAGS = {
    **dict.fromkeys(["1", "1.0", "1,0", "1.00", "1e+00", "true", "yes", "y", "x", "１"], "1"),
    **dict.fromkeys(["obs", "observed", "present", "seen", "detected", "caught", "listed", "ja", "oui", "sí"], "1"),
    **dict.fromkeys(["0", "0.0", "0,0", "0.00", "0e+00", "false", "no", "n", "０"], "0"),
    **dict.fromkeys(["un", "unobserved", "absent", "unseen", "missed", "unlisted", "nein", "non"], "0"),
    **dict.fromkeys(["not observed", "not seen", "not detected", "not caught", "not found", "not listed"], "0"),
}
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,' ]*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+\-−]?[1-9]\d{0,2}([.,])\d{3}")
_TIME_OF_DAY = re.compile(r"[T ,]+\d{1,2}:\d\d.*")
_CLOCK = re.compile(r"(?<![\d:])(\d{1,2})[:h]([0-5]\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\b)?", re.I)
_MONTH = re.compile(
    r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])",
    re.I,
)
_FIRST_OF_1900S = 40  # among years of two digits
_THREE_NUMBERS = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})")


def is_error(text: str) -> bool:
    """Whether this is what a spreadsheet shows for a formula that failed."""
    return text[:1] in ("#", "E") and bool(_ERROR.fullmatch(text))


def is_missing(text: str) -> bool:
    return text.lower() in MISSING or is_error(text)


def flag(text: str) -> str:
    """``0`` or ``1`` for any spelling of them, and other text unchanged."""
    return _FLAGS.get(text.lower(), text)


def _plain(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'")


def looks_numeric(text: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain(text)))


def decimal_evidence(text: str) -> str | None:
    """The decimal mark that a number must be using, if it shows that. 1.234 and 1,234 do not."""
    marks = re.findall("[.,]", text)
    if not marks or _GROUPED.fullmatch(text) or not looks_numeric(text) or _THREE_NUMBERS.fullmatch(text):
        return None
    return {".": ",", ",": "."}[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]


def is_ambiguous(text: str) -> bool:
    return bool(_GROUPED.fullmatch(text))


def number(text: str, decimal: str) -> float | None:
    if text.isascii() and text.isdigit():
        return float(text)
    whole, mark, fraction = _plain(text).partition(decimal)
    if not looks_numeric(text) or (
        re.search("[.,' ]", whole) and not re.fullmatch(r"[+-]?\d{1,3}([.,' ]\d{3})+", whole)
    ):
        return None
    try:
        return float(re.sub("[.,' ]", "", whole) + "." * bool(mark) + fraction)
    except ValueError:
        return None


def looks_like_date(text: str) -> bool:
    text = _TIME_OF_DAY.sub("", text)
    return bool(_THREE_NUMBERS.fullmatch(text) or (_MONTH.search(text) and re.search(r"\d", text)))


def time_of_day(text: str) -> float | None:
    """The share of the day that has passed, from a time or from a date with one."""
    if found := _CLOCK.search(text):
        hour, half = int(found[1]), (found[4] or "").lower()
        if half:
            hour = hour % 12 + (12 if half == "p" else 0)
        return (hour + int(found[2]) / 60 + int(found[3] or 0) / 3600) / 24 if hour <= 24 else None
    serial = re.fullmatch(r"(?:[1-7]\d{4}|0)[.,](\d+)", text)  # a spreadsheet's
    return float(f"0.{serial[1]}") if serial else None


def days(texts: Sequence[str], day_first: bool | None, where: str) -> list[int | None]:
    """Dates as day numbers; None for what is not a date. The order of day and month must be clear from them all."""
    texts = [_TIME_OF_DAY.sub("", text) for text in texts]
    months = [re.fullmatch(r"([a-zA-Z]+)-(\d\d)", text) for text in texts[:1000]]
    if any(found and not 0 < int(found[2]) <= 31 for found in months):  # Jun-97 shows that these are years
        texts = [re.sub(r"^([a-zA-Z]+)-(\d\d)$", r"1 \1 \2", text) for text in texts]
    distinct = list(dict.fromkeys(texts))
    if day_first is None and all("/" not in text and "-" not in text for text in distinct):
        day_first = True  # 01.02.2024 is February everywhere
    readings = [
        {text: _day(text, order) for text in distinct}
        for order in ([True, False] if day_first is None else [day_first])
    ]
    failures = [sum(day is None for day in reading.values()) for reading in readings]
    if failures == [0, 0] and readings[0] != readings[1]:
        example = next(text for text in distinct if readings[0][text] != readings[1][text])
        raise InputError(
            f"{where}: in {quoted(example)} the day and the month could be either way round. Give "
            f"{either('day_first=True or day_first=False', '--day-first or --month-first')}."
        )
    best = readings[failures.index(min(failures))]
    _refuse_doubtful_years(best, where)
    return [best[text] for text in texts]


def _refuse_doubtful_years(reading: dict[str, int | None], where: str) -> None:
    found = {text: day for text, day in reading.items() if day}
    months = {datetime.date.fromordinal(day).month for day in found.values()}
    for text in found:
        is_yearless = _MONTH.search(text) and len(re.findall(r"\d+", text)) == 1 and not re.search(r"\d{4}", text)
        if re.fullmatch(r"[a-zA-Z]+-\d\d", text):
            raise InputError(
                f"{where}: {quoted(text)} could name a day or a year. Write whole dates, as in 2024-07-31."
            )
        if is_yearless and min(months) <= 3 and max(months) >= 10:
            raise InputError(f"{where}: {quoted(text)} has no year, and the dates may span a new one. Add the years.")
    if len(found) > 1 and all(re.fullmatch(r"\d\d\D\d\d\D\d\d", text) for text in found):
        others = [_day("20" + text, True) or 0 for text in found]
        if all(others) and 10 * (max(others) - min(others)) < max(found.values()) - min(found.values()):
            raise InputError(
                f"{where}: in {quoted(next(iter(found)))} the year could be first or last. Write it with four digits."
            )


def _day(text: str, day_first: bool) -> int | None:
    from dateutil import parser

    try:
        if parts := _THREE_NUMBERS.fullmatch(text):
            a, b, c = (int(parts[i]) for i in (1, 3, 4))
            year, month, day = (a, b, c) if len(parts[1]) == 4 else (c, b, a) if day_first else (c, a, b)
            return datetime.date(
                year + (0 if year > 99 else 2000 if year < _FIRST_OF_1900S else 1900), month, day
            ).toordinal()
        if re.fullmatch(r"\d{8}", text):
            return datetime.date.fromisoformat(text).toordinal()
        if re.fullmatch(r"[1-7]\d{4}([.,]\d+)?", text):  # a spreadsheet's serial number
            return datetime.date(1899, 12, 30).toordinal() + int(text[:5])
        if looks_like_date(text):
            date = parser.parse(text, default=datetime.datetime(2001, 1, 1), dayfirst=True)
            is_future = date.year >= 2000 + _FIRST_OF_1900S and str(date.year) not in text
            return date.replace(year=date.year - 100 * is_future).toordinal()
    except (ValueError, OverflowError):
        pass
    return None


def over_the_century(years: np.ndarray) -> np.ndarray | None:
    """Two-digit years in full, if they run from the 1900s into the 2000s, as 97 to 01 do."""
    distinct = np.unique(years[np.isfinite(years)])
    if len(distinct) < 2 or distinct[0] < 0 or distinct[-1] > 99:
        return None
    gaps = np.diff(distinct)
    if gaps.max() < 3 * (100 + distinct[0] - distinct[-1]) or distinct[gaps.argmax()] > 40:
        return None
    return years + np.where(years > distinct[gaps.argmax()], 1900, 2000)
