"""Options that several commands share, and how their text becomes the library's arguments."""

import ast
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayescr.common.errors import InputError, held_warnings, quoted

if TYPE_CHECKING:
    from bayescr.families.model import Model

ModelName = Annotated[
    str, typer.Option("--model", help="NAME[:key=value,...], such as open:birth=false, or a TOML file.")
]
Fix = Annotated[list[str] | None, typer.Option("--fix", help="Fix a rate, as in 'p = 0 if time == 3'. Repeatable.")]
Priors = Annotated[
    list[str] | None,
    typer.Option("--prior", help="Replace a prior, as in 'birth=HalfNormal(sigma=1)'. Repeatable."),
]
Mle = Annotated[bool, typer.Option("--mle", help="Maximum likelihood instead of the posterior.")]
CHat = Annotated[float | None, typer.Option(help="With --mle: an overdispersion, which widens the intervals.")]
Nonnegative = Annotated[
    bool, typer.Option("--nonnegative", help="With --mle: keep birth and death terms at or above 0.")
]
Exclude = Annotated[str | None, typer.Option(help="Histories to leave out, such as 10111,10011.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same result.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


def items(text: str | None) -> list[str]:
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None and value is not False}


def refuse_for_mode(mle: bool, for_mle: dict[str, Any], for_posterior: dict[str, Any]) -> None:
    """An option that would have no effect is a mistake."""
    for name in for_posterior if mle else for_mle:
        reason = "is for the posterior. Drop it, or drop --mle." if mle else "needs --mle."
        raise InputError(f"--{name.replace('_', '-')} {reason}")


def numbers(text: str | None, option: str) -> list[float]:
    try:
        return [float(item) for item in items(text)]
    except ValueError:
        raise InputError(f"{option} takes numbers separated by commas, not {quoted(text)}.") from None


def sampling(
    draws: Annotated[int | None, typer.Option(help="Draws in each chain.  [default: 1000]")] = None,
    chains: Annotated[int | None, typer.Option(help="Chains.  [default: 4]")] = None,
    tune: Annotated[int | None, typer.Option(help="Warm-up draws in each chain.")] = None,
    sampler: Annotated[str | None, typer.Option(help="auto, nuts, or pymc to check them.  [default: auto]")] = None,
    target_accept: Annotated[float | None, typer.Option(help="Raise it towards 1 against divergences.")] = None,
    cores: Annotated[int | None, typer.Option(help="The most chains to run at once.")] = None,
) -> dict[str, Any]:
    return given(draws=draws, chains=chains, tune=tune, target_accept=target_accept, cores=cores, sampler=sampler)


def chosen_model(name: str, priors: list[str] | None, fixed: list[str] | None) -> "Model":
    from bayescr.workflows.names import model, with_fixed

    return with_fixed(model(name), fixed).with_priors(dict(map(prior_setting, priors or [])))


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
    from bayescr.common.tables import paragraphs

    for paragraph in paragraphs(dict.fromkeys(messages), label):
        print(paragraph, file=sys.stderr)


@contextmanager
def printed_warnings() -> Iterator[None]:
    """For calls whose warnings are kept in no result."""
    with held_warnings() as held:
        yield
    print_warnings(held)
