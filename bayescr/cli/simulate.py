"""bayescr simulate"""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayescr.cli import options
from bayescr.cli.bundles import bundled
from bayescr.cli.output import Output
from bayescr.common.errors import InputError, quoted


@bundled(sampling=options.sampling, output=Output)
def simulate(
    sampling: dict[str, Any],
    output: Output,
    model: options.ModelName,
    setting: Annotated[
        list[str] | None, typer.Option("--set", help="Such as N=300 or p=0.2,0.3,0.1. Repeatable.")
    ] = None,
    write: Annotated[Path | None, typer.Option(help="Write the data to this file, and print the truth.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(help="Run a study over values, such as occasions=4,6,8. Repeatable.")
    ] = None,
    repeats: Annotated[int | None, typer.Option(help="Run a study with this many fits a point.  [default: 50]")] = None,
    checkpoint: Annotated[Path | None, typer.Option(help="Keep a study's finished fits here, to resume from.")] = None,
    mle: options.Mle = False,
    prior: options.Priors = None,
    fix: options.Fix = None,
    seed: options.Seed = None,
) -> None:
    """Print one simulated data set as CSV; or, with --vary or --repeats, how well such studies would do."""
    from bayescr.common.tables import sections_text
    from bayescr.workflows.planning import simulation_study

    chosen = options.chosen_model(model, prior, fix)
    settings = {name: values[0] if len(values) == 1 else values for name, values in map(_values, setting or [])}
    if not vary and repeats is None:
        unused = sampling | options.given(mle=mle, prior=prior, checkpoint=checkpoint, plot=output.plot, csv=output.csv)
        for name in unused:
            raise InputError(f"--{name.replace('_', '-')} is for a study. Add --vary or --repeats, or drop it.")
        _one_data_set(chosen, seed, settings, write, output.json)
        return
    if write:
        raise InputError("--write is for one data set. For a study's table use --csv.")
    options.refuse_for_mode(mle, {}, sampling | options.given(prior=prior))
    study = simulation_study(
        chosen, dict(map(_values, vary or [])), repeats=50 if repeats is None else repeats, mle=mle, seed=seed,
        fit=sampling, checkpoint=checkpoint, progress=not output.quiet, **settings,
    )  # fmt: skip
    record = {"model": chosen.recipe.name, "seed": study.seed, "study": study.table, "warnings": study.warnings}
    output.deliver(study, lambda: record, lambda: sections_text(study.sections()), study.warnings)


def _values(text: str) -> tuple[str, list[Any]]:
    name, _, listed = text.partition("=")
    if name.strip() in ("detector", "shape"):
        return name.strip(), [word.strip() for word in listed.split(",")]
    if not (numbers := options.numbers(listed, name)):
        raise InputError(f"Cannot read the setting {quoted(text)}. Write it as N=300 or p=0.2,0.3.")
    if name.strip() in ("model", "grid", "repeats", "mle", "seed", "fit", "checkpoint", "executor", "progress"):
        raise InputError(f"{name} is not a setting of the simulated world. See --help for the command's own options.")
    return name.strip(), [int(x) if x.is_integer() else x for x in numbers]


def _one_data_set(model: Any, seed: int | None, settings: dict[str, Any], write: Path | None, as_json: bool) -> None:
    from bayescr.common.files import to_csv
    from bayescr.common.tables import sections_text
    from bayescr.display.records import to_json
    from bayescr.workflows.simulation.simulate import simulate

    simulation = simulate(model, seed=seed, **settings)
    data, truth = simulation.data, sections_text({f"The truth, seed {simulation.seed}": simulation.truth})
    if write:
        with options.printed_warnings():
            data.write(write) if hasattr(data, "write") else to_csv(data.to_frame(), write)
    if as_json:
        extras = {name: getattr(data, name, None) for name in ("periods", "intervals", "occasion_covariates")}
        print(
            to_json(
                {
                    "model": model.recipe.name,
                    "seed": simulation.seed,
                    "data": data.to_frame(),
                    **extras,
                    "truth": simulation.truth,
                }
            )
        )
    elif write:
        print(truth)
    else:
        print(data.to_frame().to_csv(index=False, lineterminator="\n"), end="")
        typer.echo(truth, err=True)
        if hasattr(data, "sessions"):
            options.print_warnings(["The detectors are not in the CSV. --write saves them beside it."])
        elif hasattr(data, "write") and (data.intervals is not None or len(data.occasion_covariates.columns)):
            options.print_warnings(["The intervals and the occasions' covariates are not in the CSV. --json has them."])
