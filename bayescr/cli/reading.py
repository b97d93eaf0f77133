"""The options that say how to read a data file, shared by every command that takes one."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayescr.cli.options import given, items


def read_data(
    file: Annotated[Path, typer.Argument(help="The data file.", show_default=False, metavar="FILE")],
    periods: Annotated[str | None, typer.Option(help="Occasions in each period, such as 3,3,3.")] = None,
    n_occasions: Annotated[int | None, typer.Option(help="For a table of times caught: the occasions.")] = None,
    occasion_covariates: Annotated[Path | None, typer.Option(help="A table with one row an occasion.")] = None,
) -> Any:
    from bayescr.data.reading import read

    return read(
        file, **given(periods=items(periods) or None, n_occasions=n_occasions, occasion_covariates=occasion_covariates)
    )
