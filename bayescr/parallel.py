"""Running many independent fits, here or on an executor. Each task carries its own seed."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from typing import Any

from bayescr.errors import InputError, quoted
from bayescr.progress import tracked

type Executor = Any
"""None for this process, a ``concurrent.futures`` executor, or a Dask ``distributed`` client."""


def finishing[T, R](
    function: Callable[[T], R], tasks: Sequence[T], executor: Executor, description: str, progress: bool
) -> Iterator[tuple[int, R]]:
    """Each task's position and result, in the order in which they finish."""
    if executor is None:
        yield from tracked(((i, function(task)) for i, task in enumerate(tasks)), description, len(tasks), progress)
        return
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be a Dask client or a concurrent.futures executor, not {quoted(executor)}.")
    futures = {executor.submit(function, task): i for i, task in enumerate(tasks)}
    try:
        for future in tracked(as_completed(futures), description, len(tasks), progress):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def mapped[T, R](
    function: Callable[[T], R], tasks: Sequence[T], executor: Executor, description: str, progress: bool
) -> list[R]:
    results = dict(finishing(function, tasks, executor, description, progress))
    return [results[i] for i in range(len(tasks))]
