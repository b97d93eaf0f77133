"""bayescr fit"""

from typing import Annotated

import typer

from bayescr.cli import options


def fit(
    file: options.File,
    model: options.ModelName,
    mle: options.Mle = False,
    nonnegative: options.Nonnegative = False,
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
    from bayescr.data.reading import read
    from bayescr.display import cells, records, text
    from bayescr.inference.result import Result

    sampling = options.given(draws=draws, chains=chains, tune=tune, target_accept=target_accept)
    if mle:
        options.refuse_unused(sampling | options.given(prior=prior), "is for the posterior. Drop it, or drop --mle.")
    else:
        options.refuse_unused(options.given(nonnegative=nonnegative, residuals=residuals), "needs --mle.")
    chosen, data, tables = options.chosen_model(model, prior), read(file), {}
    result: Result
    if mle:
        result = chosen.mle(data, nonnegative=nonnegative, exclude=options.items(exclude))
        if residuals:
            tables["residuals"] = result.residuals()
    else:
        result = chosen.fit(data, seed=seed, exclude=options.items(exclude), progress=not quiet, **sampling)
    if coefficients:
        tables["coefficients"] = result.coefficients()
    if json:
        print(records.to_json(records.result_record(result) | tables))
    else:
        extras = (text.table_text(cells.estimates(table)) for table in tables.values())
        print(text.result_text(result, warnings=False), *extras, sep="\n\n")
    options.print_warnings(result.warnings)
