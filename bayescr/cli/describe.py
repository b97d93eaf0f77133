"""bayescr describe"""

from typing import Any

from bayescr.cli import options
from bayescr.cli.reading import reads_data


@reads_data
def describe(data: Any, json: options.Json = False) -> None:
    """Print n, m, u, R, r and z by occasion, the m-array and the capture frequencies."""
    from bayescr.display.records import to_json

    summary = data.describe()
    record = {
        "n_seen": summary.n_seen,
        "n_occasions": summary.n_occasions,
        "occasions": summary.occasions.reset_index(),
        "m_array": summary.m_array.to_numpy(),
        "frequencies": summary.frequencies.to_numpy(),
        "warnings": data.warnings,
    }
    print(to_json(record) if json else summary)
    options.print_warnings(data.warnings)
