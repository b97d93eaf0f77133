"""Writing files so that a failure never leaves half of one, or destroys the one that was there."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from bayescr.common.errors import InputError, quoted

type PathName = str | os.PathLike[str]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def writable(path: PathName) -> Path:
    """Check a destination before the work that will fill it."""
    target = Path(path).expanduser()
    if target.is_dir() or not target.parent.is_dir():
        fault = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise InputError(f"Cannot write {quoted(path, 200)}: {fault}. Give a file name in an existing folder.")
    return target


@contextmanager
def replacing(path: PathName) -> Iterator[Path]:
    """A temporary file that takes the destination's place once it is complete."""
    target = writable(path).resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}.tmp{target.suffix}")
    try:
        if is_replaced := target.exists():
            temporary.touch(0o600)  # the old file may be private
        yield temporary
        if is_replaced:
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"Cannot write {quoted(path, 200)}: {error.strerror or error}.") from None
    finally:
        temporary.unlink(missing_ok=True)


def to_csv(table: pd.DataFrame, path: PathName) -> None:
    """Write any of bayescr's tables as CSV.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, so that it stays text.

    Examples
    --------
    >>> cr.to_csv(cr.Open().mle(cr.datasets.burnet_moths()).summary(), "moths.csv")
    """

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell

    safe = table.rename(columns=inert)
    for position, (_, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
            safe.isetitem(position, column.astype(object).map(inert))
    with replacing(path) as temporary:
        # The byte-order mark makes Excel read φ and accents as UTF-8.
        safe.to_csv(temporary, index=False, encoding="utf-8-sig", lineterminator="\r\n")
