"""The entry point. Commands import the library only when they run, so that ``--help`` is instant."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from bayescr.cli import compare, describe, examples, fit, run, sensitivity, simulate
from bayescr.common.errors import InputError, held_warnings
from bayescr.common.plain_text import SPELL_OUT, printable
from bayescr.common.versions import VERSION
from bayescr.common.wording import command_line

app = typer.Typer(no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    describe.describe,
    fit.fit,
    compare.compare,
    sensitivity.sensitivity,
    simulate.simulate,
    run.run,
    examples.examples,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bayescr {VERSION}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Bayesian capture-recapture: how many animals there are, how many survive and how many arrive."""


def main(arguments: list[str] | None = None) -> None:
    # The matrices are small, and idle BLAS threads would compete with the chains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("MPLBACKEND", "agg")
    # Importing the libraries makes millions of objects, and looking for garbage among them costs a second.
    gc.set_threshold(1_000_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELL_OUT)
    with command_line(), held_warnings():  # the commands print the warnings themselves
        try:
            app(arguments, prog_name="bayescr")
        except InputError as error:
            print(f"Error: {printable(error)}", file=sys.stderr)
            sys.exit(2)


def program() -> None:
    """The whole process. Looking for garbage among the libraries' objects would take a tenth of a second more."""
    atexit.register(gc.freeze)
    main()
