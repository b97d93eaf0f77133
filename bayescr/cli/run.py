"""bayescr run"""

from pathlib import Path
from typing import Annotated

import typer

from bayescr.cli import options


def run(
    file: Annotated[Path, typer.Argument(help="An analysis file in TOML, such as those in models/.", metavar="FILE")],
    quiet: options.Quiet = False,
    brief: Annotated[
        bool, typer.Option("--brief", help="Print only the posteriors' findings and the cross-check.")
    ] = False,
) -> None:
    """Run an analysis file. The status is 1 if a result disagrees with a figure that the file expects."""
    from bayescr.cli.outcomes import brief_text, outcome_text, verdict_text
    from bayescr.common.tables import paragraphs
    from bayescr.workflows.analysis_file import read_analysis
    from bayescr.workflows.running import run_step

    analysis = read_analysis(file)
    options.print_warnings(analysis.data.notes, label="")
    print(*paragraphs(filter(None, [analysis.title, analysis.source])), sep="\n", flush=True)
    outcomes = []
    for step in analysis.steps:
        outcomes.append(run_step(step, analysis.data, progress=not quiet))
        if not brief:
            print("\n" + outcome_text(outcomes[-1]), flush=True)
            options.print_warnings(message for result in outcomes[-1].results for message in result.warnings)
        elif "posterior" in step.settings or not any(
            step.expected or "posterior" in step.settings for step in analysis.steps
        ):
            print("\n" + brief_text(outcomes[-1]), flush=True)
            options.print_warnings(outcomes[-1].results[0].warnings)
    if any(outcome.figures for outcome in outcomes):
        print("\n" + verdict_text(outcomes))
    if not all(all(outcome.agreements) for outcome in outcomes):
        raise typer.Exit(1)
