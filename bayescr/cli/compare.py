"""bayescr compare"""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayescr.cli import options
from bayescr.cli.bundles import bundled
from bayescr.cli.output import Output
from bayescr.cli.reading import read_data
from bayescr.common.errors import InputError


@bundled(sampling=options.sampling, output=Output, data=read_data)
def compare(
    data: Any,
    sampling: dict[str, Any],
    output: Output,
    model: Annotated[
        list[str], typer.Option(help="A model, or the set heterogeneity, lists, cormack or closed. Repeatable.")
    ],
    mle: options.Mle = False,
    nonnegative: options.Nonnegative = False,
    exclude: options.Exclude = None,
    fix: options.Fix = None,
    seed: options.Seed = None,
    weights: Annotated[str | None, typer.Option(help="pseudo-bma+ or stacking.  [default: pseudo-bma+]")] = None,
    criterion: Annotated[str | None, typer.Option(help="With --mle: aic, aicc or bic.  [default: aic]")] = None,
    c_hat: options.CHat = None,
    average: Annotated[bool, typer.Option("--average", help="Print model-averaged N, phi and B too.")] = False,
    quantity: Annotated[str | None, typer.Option(help="With --average: these instead, such as phi,p.")] = None,
    save: Annotated[Path | None, typer.Option(help="For heterogeneity and lists: save the average.")] = None,
    report: Annotated[Path | None, typer.Option(help="For heterogeneity and lists: write an HTML report.")] = None,
) -> None:
    """Rank models by leave-one-out, or with --mle by AIC and likelihood ratios."""
    from bayescr.common.tables import paragraphs, sections_text
    from bayescr.workflows import comparison

    for_mle = options.given(nonnegative=nonnegative, criterion=criterion, c_hat=c_hat)
    options.refuse_for_mode(mle, for_mle, sampling)
    if (save or report) and (mle or model[0].partition(":")[0].lower() not in comparison.WEIGHED):
        raise InputError("--save and --report are for the posterior average of heterogeneity or lists. Drop them.")
    if quantity and model[0].partition(":")[0].lower() in comparison.WEIGHED:
        raise InputError("The sets heterogeneity and lists average only N. Drop --quantity.")
    if quantity and not average:
        raise InputError("--quantity is for the --average of models that you name. Add that, or drop it.")
    result = comparison.compare(
        data,
        [options.chosen_model(name, None, fix) for name in model] if fix else model,
        mle=mle,
        weights=weights,
        seed=seed,
        progress=not output.quiet,
        exclude=options.items(exclude),
        **sampling,
        **for_mle,
    )
    averaged = {"average": result.average(**options.given(quantity=options.items(quantity) or None))} if average else {}
    notes = getattr(averaged["average"], "notes", averaged["average"].attrs.get("notes", ())) if average else ()
    messages = list(dict.fromkeys([*result.warnings, *(averaged["average"].attrs["warnings"] if average else ())]))
    record = {"method": "mle" if mle else "posterior", "models": result.table, **averaged, "warnings": messages}
    sections = result.sections() | ({"Model averages": averaged["average"]} if average else {})
    output.deliver(
        result,
        lambda: record | _further_tables(result),
        lambda: "\n\n".join([sections_text(sections), *paragraphs(notes)]),
        messages,
    )
    if save:
        result.average().save(save)
    if report:
        result.average().report(report)


def _further_tables(result: Any) -> dict[str, Any]:
    """Only a comparison by maximum likelihood has tests, and only a set has the others."""
    names = ["lower_bound", "interactions", *(["tests"] if "aic" in result.table else [])]
    return {name: getattr(result, name) for name in names if hasattr(result, name)}
