"""A file that keeps each finished fit of a simulation study: a header, then one line of JSON a fit."""

import json
import os
from pathlib import Path
from typing import Any

from bayescr.common.errors import InputError, quoted
from bayescr.common.files import PathName, writable

FORMAT = 1
_DEFAULT_PRIORS = 2  # raised whenever they change; the first edition was not recorded


class Checkpoint:
    """
    Attributes
    ----------
    header
        What all the fits have in common, or None if the file is new.
    records
        The finished fits.
    """

    def __init__(self, path: PathName) -> None:
        self._path: Path = writable(path)
        self.header: dict[str, Any] | None = None
        self.records: list[dict[str, Any]] = []
        content = self._path.read_bytes() if self._path.exists() else b""
        if not content:
            return
        first, *lines = content.split(b"\n")
        self.header = _parsed(first)
        if not self.header or not isinstance(self.header.get("bayescr_study_format"), int):
            raise InputError(f"{quoted(path, 200)} is not a study's checkpoint, and was left alone. Give another name.")
        if self.header.pop("bayescr_study_format") > FORMAT:
            raise InputError(f"{quoted(path, 200)} was written by a newer bayescr. Upgrade, or give another name.")
        # A line that an interruption cut short is skipped, and its fit is made again.
        self.records = [record for record in map(_parsed, lines) if record and "estimates" in record]

    def begin(self, header: dict[str, Any]) -> None:
        if self.header is None:
            self._write(json.dumps({"bayescr_study_format": FORMAT, "default_priors": _DEFAULT_PRIORS, **header}))
        elif changed := [key for key in header if header[key] != self.header.get(key)]:
            raise InputError(
                f"{quoted(self._path, 200)} belongs to a study with another {changed[0]}: "
                f"{quoted(self.header.get(changed[0]))}. Use the same, or give another file."
            )

    @property
    def has_earlier_priors(self) -> bool:
        return self.header is not None and self.header.get("default_priors") != _DEFAULT_PRIORS

    def add(self, record: dict[str, Any]) -> None:
        self._write("\n" + json.dumps(record))

    def _write(self, text: str) -> None:
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"Cannot write {quoted(self._path, 200)}: {error.strerror}. The fits so far are kept."
            ) from None


def _parsed(line: bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(line)
    except ValueError:
        return None
    return value if isinstance(value, dict) else None
