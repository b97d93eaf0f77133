"""Keeping users' text harmless in a terminal."""

import codecs
import sys
import unicodedata

SPELL_OUT = "bayescr_spell_out"
"""The name of an error handler for encodings, which writes what they lack in letters."""

_SPELLINGS = {
    "φ": "phi", "τ": "tau", "≤": "<=", "≥": ">=", "∞": "inf", "−": "-", "→": "->", "²": "^2", "×": "x", "…": "...",
}  # fmt: skip


def printable(text: object) -> str:
    """Text with control characters spelled out, so that a label cannot command a terminal."""
    return "".join(
        repr(mark)[1:-1] if mark != "\n" and unicodedata.category(mark) in ("Cc", "Cf") else mark for mark in str(text)
    )


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    marks = error.object[error.start : error.end]
    return "".join(
        _SPELLINGS.get(mark) or mark.encode("ascii", "backslashreplace").decode() for mark in marks
    ), error.end


codecs.register_error(SPELL_OUT, _spelled_out)


def encodable(text: str) -> str:
    """`printable` text that standard output can take, even where it is not Unicode, as on Windows."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return printable(text).encode(encoding, SPELL_OUT).decode(encoding)
