"""Compiling with Numba, and keeping the result on disk where that is possible.

Numba notices a change only in the file that defines a function, and only by its date and size, so a caller would keep
the old kernel inside it. Here each function's name in the cache has a digest of all the source that goes into it.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import cfunc, njit

from bayescr.common.progress import announce

_SHARED_SOURCES = ("compiling.py", "expression.py", "kernel.py")
_NO_CACHE = (
    "There is no folder in which to keep the compiled sampler, so each new process compiles it again, which takes "
    "some seconds. Set the environment variable NUMBA_CACHE_DIR to a folder that you can write to."
)


def compiler(*other_sources: Path) -> tuple[Callable[[Any], Any], Callable[[Any], Callable[[Any], Any]]]:
    """Two decorators for one module: for its functions, and, given a signature, for those that C or Rust calls.

    ``other_sources`` are the files outside the engine whose constants or functions the module compiles in.
    """

    def named(function: Any) -> dict[str, Any]:
        source = Path(function.__code__.co_filename)
        digest = _digest((source, *other_sources))
        function.__qualname__ += f"_{digest}"
        return {"cache": bool(digest) and _has_clean_cache(function, digest), "error_model": "numpy"}

    def compiled(function: Any) -> Any:
        return njit(nogil=True, **named(function))(function)

    def callback(signature: Any) -> Callable[[Any], Any]:
        return lambda function: cfunc(signature, **named(function))(function)

    return compiled, callback


@cache
def _digest(sources: tuple[Path, ...]) -> str:
    """Empty if the package was installed without its source."""
    try:
        texts = [path.read_bytes() for path in (*sources, *map(Path(__file__).with_name, _SHARED_SOURCES))]
    except OSError:
        return ""
    return hashlib.sha256(b"".join(texts)).hexdigest()[:12]


_has_cache: dict[Path, bool] = {}


def _has_clean_cache(function: Any, digest: str) -> bool:
    """Remove what other versions of the function's module left. False if Numba has nowhere to write."""
    source = Path(function.__code__.co_filename)
    if source not in _has_cache:
        try:
            folder = Path(njit(cache=True)(function).stats.cache_path)
        except RuntimeError:
            announce(_NO_CACHE, True, once=True)
            folder = None
        for file in folder.glob(f"{source.stem}.*.nb[ic]") if folder else ():
            if f"_{digest}-" not in file.name:
                with suppress(OSError):
                    file.unlink()
        _has_cache[source] = folder is not None
    return _has_cache[source]
