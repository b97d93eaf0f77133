"""The package's one error and one warning, and the wording that they share."""

import difflib
import math
import secrets
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from numbers import Integral, Real
from pathlib import Path

from bayescr.common.plain_text import printable


class InputError(ValueError):
    """Data, a model or an option cannot be used. The message names the place, the value and the fix."""

    def __str__(self) -> str:
        return printable(super().__str__())


class AnalysisWarning(UserWarning):
    """A result needs care. The same text is kept in the result's ``warnings``."""


_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


def warn(messages: Iterable[str]) -> None:
    """Issue warnings that point at the user's own line."""
    if (held := _held.get()) is not None:
        held.extend(messages)
        return
    for message in messages:
        warnings.warn(printable(message), AnalysisWarning, skip_file_prefixes=(str(Path(__file__).parents[1]),))


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings instead of issuing them. Python's own filters are shared by all threads."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def quoted(value: object, limit: int = 60) -> str:
    """A user's value, short and with control characters made visible."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "…")


def listed(items: Iterable[object], limit: int = 12) -> str:
    """Items for a sentence, cut short if there are many."""
    texts = [str(item) for item in items]
    rest = len(texts) - limit
    return ", ".join(texts[:limit]) + (f" and {rest} more" if rest > 0 else "")


def unknown(what: str, value: object, valid: Iterable[object], meant: str | None = None) -> InputError:
    """The error for a name that is not among the valid ones."""
    names = [str(name) for name in valid]
    close = [meant] if meant else difflib.get_close_matches(str(value), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = f"Choose from: {listed(names, 30)}." if names else "There are none to choose from."
    return InputError(f"Unknown {what} {quoted(value)}.{hint} {choices}")


def whole_number(name: str, value: object, minimum: int, maximum: float = math.inf) -> int:
    """Check an option that counts something."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {quoted(value)}.")
    if int(value) > maximum:
        raise InputError(f"{name} can be at most {maximum:,}, not {quoted(value)}. Ask for fewer.")
    return int(value)


def checked_seed(seed: int | None) -> int:
    """The user's seed, or a new one that the result can record."""
    return secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)


def takes_random_seed[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Let ``random_seed``, which is PyMC's name, stand for the argument ``seed``."""

    @wraps(function)
    def with_either_name(*arguments: P.args, **keywords: P.kwargs) -> R:
        if "random_seed" in keywords:
            if keywords.get("seed") is not None:
                raise InputError("seed and random_seed are two names for the same thing. Give one.")
            keywords["seed"] = keywords.pop("random_seed")
        return function(*arguments, **keywords)

    return with_either_name


def checked_level(level: float) -> float:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"The level of an interval must lie between 0 and 1, such as 0.95, not {quoted(level)}.")
    return level
