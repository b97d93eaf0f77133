"""bayescr sensitivity"""

from typing import Annotated, Any

import typer

from bayescr.cli import options
from bayescr.cli.bundles import bundled
from bayescr.cli.output import Output
from bayescr.cli.reading import read_data


@bundled(sampling=options.sampling, output=Output, data=read_data)
def sensitivity(
    data: Any,
    sampling: dict[str, Any],
    output: Output,
    model: options.ModelName,
    prior: options.Priors = None,
    fix: options.Fix = None,
    exclude: options.Exclude = None,
    seed: options.Seed = None,
    scales: Annotated[str | None, typer.Option(help="Refit with the priors this many times as wide: 0.5,2.")] = None,
    alternative: Annotated[
        list[str] | None,
        typer.Option(help="Refit under 'independent', or under priors as for --prior, joined by ';'. Repeatable."),
    ] = None,
    prior_predictive: Annotated[
        bool, typer.Option("--prior-predictive", help="Print what the priors alone imply too.")
    ] = False,
) -> None:
    """Show how much the priors matter: by power-scaling, and by refitting under others."""
    from bayescr.analysis.prior_predictive import PriorDraws
    from bayescr.common.tables import sections_text

    others = {
        text: dict(map(options.prior_setting, text.split(";"))) if "=" in text else text for text in alternative or []
    }
    widths, chosen, progress = (
        options.numbers(scales, "--scales"),
        options.chosen_model(model, prior, fix),
        not output.quiet,
    )
    for each in others.values():
        chosen.with_priors(each).priors(data)
    fit = chosen.fit(data, seed=seed, exclude=options.items(exclude), progress=progress, **sampling)
    findings: dict[str, Any] = {"power_scaling": fit.sensitivity()}
    if others or widths:
        findings["sweep"] = fit.sweep(others, scales=widths, progress=progress)
    tables = {name: each.table for name, each in findings.items()}
    sections = {title: table for each in findings.values() for title, table in each.sections().items()}
    if prior_predictive:
        tables["prior_predictive"] = sections["The priors, given who was seen"] = PriorDraws.behind(
            fit.record, 4000
        ).table()
    messages = [*fit.warnings, *(message for each in findings.values() for message in each.warnings)]
    record = {"model": fit.record.name, "seed": fit.seed, **tables, "warnings": messages}
    output.deliver(list(findings.values())[-1], lambda: record, lambda: sections_text(sections), messages)
