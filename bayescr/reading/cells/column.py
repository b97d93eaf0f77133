"""One column of a table of text."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.files import FORMULA_STARTS
from bayescr.reading.cells.sources import cell_text
from bayescr.reading.words import values

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_SPACED_DIGITS = re.compile(r"\d \d")


@dataclass(eq=False)
class Column:
    """Each distinct text is kept once, so a million rows cost little more than their distinct values."""

    name: str
    codes: np.ndarray
    texts: list[str]
    original: pd.Series | None = None  # a DataFrame's column, whose type a covariate keeps
    is_named: bool = True
    synonyms: Mapping[str, str] = field(default_factory=dict)  # what words in lower case stand for

    @classmethod
    def of(cls, name: str, cells: Any, original: pd.Series | None = None) -> Column:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        cleaned = [tidied(x if isinstance(x, str) else "" if pd.isna(x) else cell_text(x)) for x in distinct]
        merged, texts = pd.factorize(np.array(_spaced_alike(cleaned), object))
        if original is not None and sum(map(bool, texts)) < sum(map(bool, cleaned)):
            original = None  # its levels differ in their spaces
        return cls(name, merged[codes].astype(np.int32), texts.tolist(), original)

    def keep(self, rows: np.ndarray) -> None:
        """Drop the other rows, and the texts that only they have."""
        codes, used = pd.factorize(self.codes[rows])
        self.codes, self.texts = codes.astype(np.int32), [self.texts[code] for code in used]
        if self.original is not None:
            self.original = self.original.iloc[rows]

    def rewrite(self, change: Callable[[str], str]) -> None:
        """Change each text. Those that become the same are one."""
        merged, texts = pd.factorize(np.array(list(map(change, self.texts)), object))
        self.codes, self.texts, self.original = merged[self.codes].astype(np.int32), texts.tolist(), None

    def first_row(self, texts: Collection[str]) -> int:
        return int(self.mapped(texts.__contains__, bool).argmax())

    def text(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def meaning(self, text: str) -> str:
        return self.synonyms.get(text.casefold(), text) if self.synonyms else text

    def flag(self, text: str) -> str:
        """``0`` or ``1`` for anything that stands for them, and other text unchanged."""
        return values.flag(self.meaning(text))

    def has_flag(self, *wanted: str) -> np.ndarray:
        """Whether each row stands for one of these texts in lower case."""
        return self.mapped(lambda text: self.flag(text).lower() in wanted, bool)

    @property
    def is_blank(self) -> bool:
        return self.texts == [""]

    def mapped(self, convert: Callable[[str], Any] = str, dtype: Any = object) -> np.ndarray:
        return np.array([convert(text) for text in self.texts], dtype)[self.codes]

    def share(self, test: Callable[[str], Any]) -> float:
        """The share of the first rows' filled cells that pass a test."""
        cells = [text for code in self.codes[:2000] if (text := self.texts[code]) and not values.is_error(text)]
        return sum(bool(test(text)) for text in cells) / max(len(cells), 1)


def _spaced_alike(texts: list[str]) -> list[str]:
    """Texts that differ only in their spaces, as the first of them. The toe clips 1 12 and 11 2 stay apart."""
    if " " not in "".join(texts):
        return texts
    first: dict[str, str] = {}
    spaced_digits: dict[str, list[str]] = {}
    alike = []
    for text in texts:
        bare = text.replace(" ", "")
        usual = first.setdefault(bare, text)
        if usual != text:
            pair = [each for each in (usual, text) if _SPACED_DIGITS.search(each)]
            ways = spaced_digits.setdefault(bare, [])
            ways += [re.sub(r"(?<!\d) | (?!\d)", "", each) for each in pair]
            usual = text if pair and ways[-1] != ways[0] else usual
        alike.append(usual)
    return alike


def tidied(text: str) -> str:
    """With plain single spaces, and without the guards that keep a spreadsheet from changing a cell."""
    text = text.strip().strip("\0")
    if not text.isascii() or "  " in text or "\t" in text:
        text = " ".join(text.translate(_INVISIBLE).split())
    if text[:1] == "'" and (text[1:].startswith(FORMULA_STARTS) or text[1:].isdigit()):
        return text[1:]
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text
