"""Options that several commands share, and how their text becomes the library's arguments."""

import ast
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayescr.errors import InputError, quoted

if TYPE_CHECKING:
    from bayescr.designs.model import Model

ModelName = Annotated[str, typer.Option("--model", help="NAME[:key=value,...], such as open:birth=false.")]
Priors = Annotated[
    list[str] | None,
    typer.Option("--prior", help="Replace a prior, as in 'birth=HalfNormal(sigma=1)'. Repeatable."),
]
Mle = Annotated[bool, typer.Option("--mle", help="Maximum likelihood instead of the posterior.")]
Nonnegative = Annotated[
    bool, typer.Option("--nonnegative", help="With --mle: keep birth and death terms at or above 0.")
]
Exclude = Annotated[str | None, typer.Option(help="Histories to leave out, such as 10111,10011.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same result.")]
Draws = Annotated[int | None, typer.Option(help="Draws in each chain.  [default: 1000]")]
Chains = Annotated[int | None, typer.Option(help="Chains.  [default: 4]")]
Tune = Annotated[int | None, typer.Option(help="Warm-up draws in each chain.")]
TargetAccept = Annotated[float | None, typer.Option(help="Raise it towards 1 against divergences.")]
Json = Annotated[bool, typer.Option("--json", help="Print strict JSON.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


def items(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None and value is not False}


def refuse_unused(options: dict[str, Any], reason: str) -> None:
    for name in options:
        raise InputError(f"--{name.replace('_', '-')} {reason}")


def chosen_model(name: str, priors: list[str] | None) -> "Model":
    from bayescr.designs.names import model

    return model(name).with_priors(dict(map(prior_setting, priors or [])))


def prior_setting(text: str) -> tuple[str, dict[str, Any]]:
    """Read ``name=Distribution(key=number, ...)`` as data. Nothing in it is run."""
    name, _, distribution = text.partition("=")
    try:
        call = ast.parse(distribution.strip(), mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            parameters = {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
            return name.strip(), parameters | {"distribution": call.func.id}
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    raise InputError(
        f"Cannot read the prior {quoted(text)}. Write it as 'birth=HalfNormal(sigma=1)', naming each number."
    )


def print_warnings(messages: Iterable[str], label: str = "Warning: ") -> None:
    from bayescr.display.text import paragraphs

    for paragraph in paragraphs(dict.fromkeys(messages), label):
        print(paragraph, file=sys.stderr)
