"""bayescr fit"""

from typing import Annotated, Any

import typer

from bayescr.cli import options
from bayescr.cli.reading import reads_data


@reads_data
def fit(
    data: Any,
    model: options.ModelName,
    mle: options.Mle = False,
    nonnegative: options.Nonnegative = False,
    bias_correct: Annotated[bool, typer.Option("--bias-correct", help="With --mle: for Mt and Mth.")] = False,
    bootstrap: Annotated[int | None, typer.Option(help="With --mle: this many bootstrap replicates.")] = None,
    profile: Annotated[bool, typer.Option("--profile", help="With --mle: profile limits for a closed N.")] = False,
    exclude: options.Exclude = None,
    prior: options.Priors = None,
    seed: options.Seed = None,
    draws: options.Draws = None,
    chains: options.Chains = None,
    tune: options.Tune = None,
    target_accept: options.TargetAccept = None,
    coefficients: Annotated[bool, typer.Option("--coefficients", help="Print the coefficients too.")] = False,
    residuals: Annotated[bool, typer.Option("--residuals", help="With --mle: print the residuals too.")] = False,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Fit one model and print N, phi, B and p."""
    import pandas as pd

    from bayescr.display import cells, records, text
    from bayescr.inference.result import Result

    sampling = options.given(draws=draws, chains=chains, tune=tune, target_accept=target_accept)
    if mle:
        options.refuse_unused(sampling | options.given(prior=prior), "is for the posterior. Drop it, or drop --mle.")
    else:
        options.refuse_unused(
            options.given(
                nonnegative=nonnegative,
                residuals=residuals,
                bias_correct=bias_correct,
                bootstrap=bootstrap,
                profile=profile,
            ),
            "needs --mle.",
        )
    chosen, tables = options.chosen_model(model, prior), {}
    result: Result
    if mle:
        result = chosen.mle(data, nonnegative=nonnegative, bias_correct=bias_correct, exclude=options.items(exclude))
        if residuals:
            tables["residuals"] = result.residuals()
        if profile:
            tables["profile"] = pd.DataFrame(
                [("N", *result.profile_interval())], columns=["quantity", "lower", "upper"]
            )
        if bootstrap is not None:
            tables["bootstrap"] = result.bootstrap(bootstrap, seed=seed, progress=not quiet)
    else:
        result = chosen.fit(data, seed=seed, exclude=options.items(exclude), progress=not quiet, **sampling)
    if coefficients:
        tables["coefficients"] = result.coefficients()
    if json:
        print(records.to_json(records.result_record(result) | tables))
    else:
        extras = (f"{name.capitalize()}\n{text.table_text(cells.estimates(table))}" for name, table in tables.items())
        print(text.result_text(result, warnings=False), *extras, sep="\n\n")
    options.print_warnings(result.warnings)
