"""bayescr fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayescr.cli import options
from bayescr.cli.bundles import bundled
from bayescr.cli.output import Output
from bayescr.cli.reading import read_data


def _mle_options(
    nonnegative: options.Nonnegative = False,
    bias_correct: Annotated[bool, typer.Option("--bias-correct", help="With --mle: for Mt and Mth.")] = False,
    bootstrap: Annotated[int | None, typer.Option(help="With --mle: this many bootstrap replicates.")] = None,
    profile: Annotated[bool, typer.Option("--profile", help="With --mle: profile limits for a closed N.")] = False,
    c_hat: options.CHat = None,
) -> dict[str, Any]:
    return options.given(
        c_hat=c_hat, nonnegative=nonnegative, bias_correct=bias_correct, bootstrap=bootstrap, profile=profile
    )


@bundled(for_mle=_mle_options, sampling=options.sampling, output=Output, data=read_data)
def fit(
    data: Any,
    sampling: dict[str, Any],
    for_mle: dict[str, Any],
    output: Output,
    model: options.ModelName,
    mle: options.Mle = False,
    exclude: options.Exclude = None,
    prior: options.Priors = None,
    fix: options.Fix = None,
    seed: options.Seed = None,
    coefficients: Annotated[bool, typer.Option("--coefficients", help="Print the coefficients too.")] = False,
    residuals: Annotated[bool, typer.Option("--residuals", help="Print the residuals too.")] = False,
    growth: Annotated[bool, typer.Option("--growth", help="Print the population's growth rates too.")] = False,
    state_chances: Annotated[bool, typer.Option("--state-chances", help="Print each animal's states too.")] = False,
    random_effects: Annotated[bool, typer.Option("--random-effects", help="Print each level's effect too.")] = False,
    check: Annotated[bool, typer.Option("--check", help="Print posterior predictive checks too.")] = False,
    save: Annotated[Path | None, typer.Option(help="Save the fit in this NetCDF file.")] = None,
    report: Annotated[Path | None, typer.Option(help="Write a self-contained HTML report to this file.")] = None,
) -> None:
    """Fit one model and print N, phi, B and p."""
    import pandas as pd

    from bayescr.analysis.checks import with_checks
    from bayescr.common.tables import sections_text
    from bayescr.display import records, text

    options.refuse_for_mode(
        mle, for_mle, sampling | options.given(prior=prior, check=check, random_effects=random_effects)
    )
    chosen, progress, tables = options.chosen_model(model, prior, fix), not output.quiet, {}
    result: Any
    if mle:
        replicates, profile = for_mle.pop("bootstrap", None), for_mle.pop("profile", False)
        result = chosen.mle(data, exclude=options.items(exclude), progress=progress, **for_mle)
        messages = list(result.warnings)
        if save:
            result.save(save)
        if profile:
            tables["profile"] = pd.DataFrame([("N", *result.profile_interval())], None, ["quantity", "lower", "upper"])
        if replicates is not None:
            tables["bootstrap"] = result.bootstrap(replicates, seed=seed, progress=progress)
            messages += tables["bootstrap"].attrs["warnings"]
    else:
        result = chosen.fit(data, seed=seed, exclude=options.items(exclude), progress=progress, **sampling)
        messages = list(result.warnings)
        if save:
            result.save(save)
        if check:
            checked = result.check(progress=progress)
            tables |= {"checks": checked.table, "surprising_histories": checked.histories}
            messages = with_checks(messages, checked.warnings)
    if state_chances:
        tables["states"] = result.states()
    if growth:
        tables["growth"] = result.growth().table
    tables |= {
        name: getattr(result, name)()
        for name in options.given(coefficients=coefficients, residuals=residuals, random_effects=random_effects)
    }
    printed = tables.keys() - text.further_tables(result.record).keys()
    sections = {
        name.replace("_", " ").capitalize(): text.for_reading(result.record, table) if name == "coefficients" else table
        for name, table in tables.items()
        if name in printed
    }
    output.deliver(
        result,
        lambda: records.result_record(result.record) | tables | {"warnings": messages},
        lambda: f"{text.result_text(result.record, warnings=False)}\n\n{sections_text(sections)}".rstrip(),
        messages,
    )
    if report:
        result.report(report, progress=progress)
