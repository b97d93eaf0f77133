"""bayescr describe"""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from bayescr.cli import options
from bayescr.cli.bundles import bundled
from bayescr.cli.reading import read_data
from bayescr.errors import InputError


@bundled(data=read_data)
def describe(
    data: Any,
    write: Annotated[Path | None, typer.Option(help="Write the histories to this .csv or .inp file.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print strict JSON.")] = False,
) -> None:
    """Print n, m, u, R, r and z by occasion, the m-array and the capture frequencies."""
    from bayescr.display.records import description_record, to_json

    if write and not hasattr(data, "write"):
        raise InputError("--write is for capture histories, and this table holds none. Drop it.")
    summary = data.describe()
    print(to_json(description_record(summary) | {"notes": data.notes, "warnings": data.warnings}) if json else summary)
    options.print_warnings(data.warnings)
    if write:
        with warnings.catch_warnings(record=True, action="always") as caught:
            data.write(write)
        options.print_warnings(str(each.message) for each in caught)
