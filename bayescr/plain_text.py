"""Keeping users' text harmless in a terminal."""

import unicodedata


def printable(text: object) -> str:
    """Text with control characters spelled out, so that a label cannot command a terminal."""
    return "".join(
        repr(mark)[1:-1] if mark != "\n" and unicodedata.category(mark) in ("Cc", "Cf") else mark for mark in str(text)
    )
