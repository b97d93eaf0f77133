"""Groups, ages and times as a reader would say them. Tables for programs keep the codes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from bayescr.common.keys import Key

AGE = "(age)"
_AGE = re.compile(r"since_marking (\d+)(\+?)")
_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
_CLASSES = {"low": "hard to catch", "high": "easy to catch"}
_BRACKETED = re.compile(r"\b([^\W\d]\w*)\[([^\[\]]*)\]")


@dataclass(frozen=True)
class Naming:
    """
    Attributes
    ----------
    unit, labels
        What an index counts, and what the data call each.
    levels
        For each group's label, its level of each covariate in words.
    occasions
        The labels of the occasions, which differ from ``labels`` where the unit is a period.
    has_classes
        Whether a ``low`` or ``high`` that is no level is a hidden class of capture.
    last_age
        The greatest time since marking that the study can show.
    """

    unit: str = "occasion"
    labels: Mapping[int, str] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    occasions: Mapping[int, str] = field(default_factory=dict)
    has_classes: bool = False
    last_age: int | None = None

    @property
    def step(self) -> str:
        """What an animal's age is counted in."""
        years = [int(label[:4]) for label in self.labels.values() if re.fullmatch(r"\d{4}([/–-]\d\d(\d\d)?)?", label)]
        is_yearly = len(years) == len(self.labels) > 1 and years == list(range(years[0], years[0] + len(years)))
        return "year" if is_yearly else "interval"

    def parts(self, key: Key) -> dict[str, str]:
        """By what it is: each level of the key's group, its age as a code, and its states."""
        pieces = [] if key.group is None else key.group.split(":")
        n = next((n for n in range(len(pieces), 0, -1) if ":".join(pieces[:n]) in self.levels), 0)
        parts = dict(self.levels[":".join(pieces[:n])]) if n else {}
        for place, piece in enumerate(pieces[n:]):
            if _AGE.fullmatch(piece):
                parts[AGE] = piece
            elif piece in ("young", "adult"):
                parts["(marked as)"] = piece
            elif piece in _CLASSES and self.has_classes:
                parts["(class)"] = _CLASSES[piece]
            else:
                parts[f"({place - len(pieces)})"] = piece
        return parts | {f"({name})": value for name in ("state", "to") if (value := getattr(key, name)) is not None}

    def ages(self, codes: Iterable[str]) -> str:
        """Such as ``first year`` and ``second year and later``."""
        found = [match for code in codes if (match := _AGE.fullmatch(code))]
        oldest = next((int(match[1]) for match in found if match[2]), None)
        texts = []
        for first, last in runs(int(match[1]) for match in found):
            ending = " and later" if last == oldest != self.last_age else ""
            span = _ordinal(first) if first == last or ending else f"{_ordinal(first)} to {_ordinal(last)}"
            texts.append(f"{span} {self.step}{ending}")
        return " or ".join(texts)

    def group(self, label: str | None) -> str | None:
        if label is None or not (_AGE.search(label) or self.levels or self.has_classes):
            return label
        parts = self.parts(Key("", None, label))
        return ", ".join(self.ages([part]) if name == AGE else part for name, part in parts.items())

    def times(self, indices: Iterable[int]) -> str:
        """Such as ``1981–1984, 1986``."""
        dash = " to " if any(re.search(r"\W", label) for label in self.labels.values()) else "–"
        ends = ([self.labels.get(index, str(index)) for index in dict.fromkeys(run)] for run in runs(indices))
        return ", ".join(map(dash.join, ends))

    def in_text(self, text: str) -> str:
        """With each name such as ``phi[3,0:since_marking 1+]`` or ``time[T.3]`` in words."""

        def worded(match: re.Match[str]) -> str:
            first, *rest = match[2].split(",")
            if found := re.fullmatch(r"(T\.)?(\d+)", first) if first not in self.levels or rest else None:
                is_of_capture = match[1] in ("capture", "trap") or text[: match.start()].endswith("capture:")
                labels = self.occasions if is_of_capture and match[1] != "period" else self.labels
                is_time = match[1] in ("time", "period") or not (found[1] or text[: match.start()].endswith(":"))
                first = (found[1] or "") + (labels if is_time else {}).get(int(found[2]), found[2])
            else:
                first = str(self.group(first))
            words = [first, *(str(self.group(each)) for each in rest)]
            return match[0] if words == match[2].split(",") else f"{match[1]}[{', '.join(words)}]"

        return _BRACKETED.sub(worded, text)


def labels_of(data: object, time_unit: str) -> dict[int, str]:
    """A period has the label of its first occasion."""
    if time_unit == "session":
        sessions = getattr(data, "sessions", ())
        return dict(enumerate(sessions, 1)) if len(sessions) > 1 else {}
    labels, periods = getattr(data, "labels", None) or (), getattr(data, "periods", None)
    if labels and periods and time_unit == "period":
        labels = [labels[start] for start in accumulate(periods[:-1], initial=0)]
    return dict(enumerate(labels, 1))


def runs(numbers: Iterable[int]) -> Sequence[tuple[int, int]]:
    """The first and the last of each run of consecutive numbers."""
    found = set(numbers)
    return list(
        zip(sorted(n for n in found if n - 1 not in found), sorted(n for n in found if n + 1 not in found), strict=True)
    )


def _ordinal(since_marking: int) -> str:
    if since_marking < len(_ORDINALS):
        return _ORDINALS[since_marking]
    number = since_marking + 1
    return f"{number}{'th' if number % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"
