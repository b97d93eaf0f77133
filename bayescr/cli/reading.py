"""The options that say how to read a data file, shared by every command that takes one."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from bayescr.cli.options import given, items


def _read(
    file: Annotated[Path, typer.Argument(help="The data file.", show_default=False, metavar="FILE")],
    periods: Annotated[str | None, typer.Option(help="Occasions in each period, such as 3,3,3.")] = None,
    n_occasions: Annotated[int | None, typer.Option(help="For a table of times caught: the occasions.")] = None,
    occasion_covariates: Annotated[Path | None, typer.Option(help="A table with one row an occasion.")] = None,
) -> Any:
    from bayescr.data.reading import read

    return read(
        file, **given(periods=items(periods) or None, n_occasions=n_occasions, occasion_covariates=occasion_covariates)
    )


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's parameter ``data`` with the file and its options."""
    reading = inspect.signature(_read).parameters
    own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "data"]

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        data = _read(**{name: arguments.pop(name) for name in reading})
        command(data, **arguments)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in [*own, *reading.values()]]
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapped
