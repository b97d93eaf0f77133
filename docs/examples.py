"""Running a page's examples, so that the manual shows what they really print and draw."""

import ast
import contextlib
import io
import os
import re
import shlex
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ.setdefault("MPLBACKEND", "agg")

import matplotlib.pyplot as plt
import pandas as pd

import bayescr as cr
from bayescr.cli.main import main

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(\n```text\n# prints\n.*?^```\n)?", re.MULTILINE | re.DOTALL)
_MOST_LINES = 45


def with_output(markdown: str, stem: str) -> tuple[str, dict[str, bytes]]:
    """The page with each example's output under it, and the pictures by their file names.

    A block that starts with a comment such as ``# log.csv`` is a file, which later examples can read.
    """
    names: dict[str, Any] = {}
    pictures: dict[str, bytes] = {}

    def expanded(block: re.Match[str]) -> str:
        language, code = block[1], block[2]
        with contextlib.redirect_stdout(printed := io.StringIO()), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", cr.AnalysisWarning)
            _run(language, code, names)
        text = _shortened(printed.getvalue())
        shown = " ".join(text.split())
        messages = dict.fromkeys(str(each.message) for each in caught if each.category is cr.AnalysisWarning)
        text += "".join("\n" + textwrap.fill(f"Warning: {each}", 100) for each in messages if each[:60] not in shown)
        parts = [
            f"```{language}\n{code}```\n",
            *[f"```{{ .text .output }}\n{text.strip(chr(10))}\n```\n"] * bool(text.strip()),
        ]
        for picture in _pictures():
            pictures[name := f"{stem}-{len(pictures) + 1}.png"] = picture
            parts.append(f"![The figure that this example draws]({name})\n")
        return "\n".join(parts)

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.redirect_stderr(io.StringIO()):
        return _BLOCK.sub(expanded, markdown), pictures


def _run(language: str, code: str, names: dict[str, Any]) -> None:
    if language == "python":
        _run_python(code, names)
    elif file := re.match(r"# (\w+\.\w+)\n", code):
        Path(file[1]).write_text(code, "utf-8")
    for line in code.splitlines() if language == "sh" else ():
        if line.startswith("bayescr "):
            _run_command(line)


def _run_python(code: str, names: dict[str, Any]) -> None:
    """As a notebook would, except that every expression shows its value."""
    for statement in ast.parse(code).body:
        if not isinstance(statement, ast.Expr):
            exec(compile(ast.Module([statement], []), "example", "exec"), names)
        elif (value := eval(compile(ast.Expression(statement.value), "example", "eval"), names)) is None:
            continue
        elif isinstance(value, pd.DataFrame):
            print(value.to_string(max_rows=14, max_colwidth=60, float_format="{:.3f}".format), end="\n\n")
        elif not type(value).__module__.startswith(("matplotlib", "arviz_plots")):
            print(repr(value), end="\n\n")


def _run_command(line: str) -> None:
    command, _, target = line.partition(" > ")
    with contextlib.redirect_stdout(io.StringIO()) if target else contextlib.nullcontext():
        try:
            main(shlex.split(command, comments=True)[1:])
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"This example failed: {line}") from None
    print()


def _shortened(text: str) -> str:
    lines = text.rstrip().splitlines()
    return "\n".join(lines if len(lines) <= 2 * _MOST_LINES else [*lines[:_MOST_LINES], "…", *lines[-_MOST_LINES:]])


def _pictures() -> Iterator[bytes]:
    for number in plt.get_fignums():
        plt.figure(number).savefig(image := io.BytesIO(), format="png", dpi=100)
        yield image.getvalue()
    plt.close("all")
