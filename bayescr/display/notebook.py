"""Results in a notebook."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

from bayescr.display import cells
from bayescr.inference.result import Result


def sections_html(
    sections: Mapping[str, pd.DataFrame], warnings: Iterable[str] = (), remarks: Iterable[str] = ()
) -> str:
    parts = []
    for title, table in sections.items():
        text = cells.estimates(table)
        parts += [
            f"<p><strong>{escape(title)}</strong></p>",
            "<p>None.</p>" if text.empty else text.to_html(index=False, border=0),
        ]
    parts += [f"<p>{escape(remark)}</p>" for remark in remarks]
    parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings]
    # The classes stop a notebook from reading dollar signs in users' labels as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def result_html(result: Result) -> str:
    title, *facts = cells.headline(result)
    return sections_html({title: result.summary()}, result.warnings, [*facts, *cells.remarks(result)])
