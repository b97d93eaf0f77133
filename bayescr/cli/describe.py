"""bayescr describe"""

from typing import Annotated, Any

import typer

from bayescr.cli import options
from bayescr.cli.bundles import bundled
from bayescr.cli.reading import read_data


@bundled(data=read_data)
def describe(data: Any, json: Annotated[bool, typer.Option("--json", help="Print strict JSON.")] = False) -> None:
    """Print n, m, u, R, r and z by occasion, the m-array and the capture frequencies."""
    from bayescr.display.records import description_record, to_json

    summary = data.describe()
    print(to_json(description_record(summary) | {"notes": data.notes, "warnings": data.warnings}) if json else summary)
    options.print_warnings(data.warnings)
