"""Results as plain text."""

import textwrap
from collections.abc import Iterable, Mapping

import pandas as pd

from bayescr.display import cells
from bayescr.inference.result import Result
from bayescr.plain_text import printable

_WIDTH = 100


def paragraphs(texts: Iterable[str], label: str = "") -> list[str]:
    return [
        textwrap.fill(printable(label + text), _WIDTH, subsequent_indent="  ", break_on_hyphens=False) for text in texts
    ]


def table_text(table: pd.DataFrame) -> str:
    """A table whose cells are already text."""
    if table.empty:
        return "(none)"
    columns = []
    for name, column in table.items():
        texts = [str(name), *column]
        width = max(map(len, texts))
        columns.append([t.ljust(width) if name in table.attrs.get("words", ()) else t.rjust(width) for t in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def sections_text(sections: Mapping[str, pd.DataFrame], warnings: Iterable[str] = ()) -> str:
    parts = [f"{title}\n{table_text(cells.estimates(table))}" for title, table in sections.items()]
    return "\n\n".join(filter(None, [*parts, "\n".join(paragraphs(warnings, "Warning: "))]))


def result_text(result: Result, warnings: bool = True) -> str:
    sections = [
        "\n".join(paragraphs(cells.headline(result))),
        table_text(cells.estimates(result.summary())),
        "\n".join(paragraphs(cells.remarks(result))),
        "\n".join(paragraphs(result.warnings, "Warning: ")) if warnings else "",
    ]
    return "\n\n".join(filter(None, sections))


def side_by_side(posterior: Result, maximum: Result) -> pd.DataFrame:
    """Posterior medians and intervals beside maximum-likelihood estimates, as text."""
    keys = ["quantity", "index", "group"]
    left = posterior.summary()[[*keys, "estimate", "lower", "upper"]].rename(columns={"estimate": "posterior"})
    right = maximum.summary()[[*keys, "estimate", "sd", "note"]].rename(columns={"estimate": "MLE", "sd": "MLE sd"})
    return cells.estimates(left.merge(right, "left", keys))
