"""Tables and sentences as plain text and as HTML. Users' text stays text in both."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.naming import Naming
from bayescr.common.plain_text import printable
from bayescr.common.quantities import is_count

_WIDTH = 100
_ON_OWN_SCALE = ("estimate", "sd", "lower", "upper", "value", "posterior", "MLE", "MLE sd")
_BESIDE = {"state": "group", "to": "state", "label": "index", "term": "quantity"}
_THREE_FIGURES = -1  # densities differ by powers of ten between species
_DECIMALS = {
    **dict.fromkeys(["D", "D_lower", "D_upper"], _THREE_FIGURES),
    "ess": 0,
    **dict.fromkeys(["N", "N_lower", "N_upper", "elpd", "se", "elpd_diff", "dse", "p_loo", "aic", "aic_diff"], 1),
    **dict.fromkeys(["aicc", "bic", "qaicc", "aicc_diff", "bic_diff", "qaicc_diff", "log_marginal"], 1),
    **dict.fromkeys(["deviance", "statistic", "expected", "residual", "shift", "pareto_k", "weight"], 2),
    **dict.fromkeys(["r_hat", "prior", "likelihood", "p_value", "precision", "bias", "error", "coverage"], 3),
}


def number(value: Any, decimals: int = 3) -> str:
    if value is None or pd.isna(value):
        return ""
    if decimals == _THREE_FIGURES:
        decimals = 2 - math.floor(math.log10(abs(value))) if 1e-9 < abs(value) < 100 else 0
        return f"{value:,.{decimals}f}" if abs(value) < 1e9 else number(value)
    if abs(value) >= 1e9 or (decimals > 2 and 0 < abs(value) < 0.005):
        return f"{value:.2g}" if math.isfinite(value) else "∞"
    return f"{value:,.{decimals}f}"


def large(count: int) -> str:
    """A whole number that may have hundreds of digits."""
    digits = str(count)
    return f"{count:,}" if len(digits) <= 15 else f"{digits[0]}.{digits[1:3]}e{len(digits) - 1}"


def as_cells(table: pd.DataFrame) -> pd.DataFrame:
    """Any table as text, without the columns that are empty. ``attrs["words"]`` names those to align left."""
    quantities = table["quantity"] if "quantity" in table else [""] * len(table)
    counts = {name for name in set(quantities) if is_count(name) and name not in table.attrs.get("rates", ())}
    in_own_units = dict.fromkeys(counts, 1)
    if "D" in set(quantities) and "g0" in table.attrs.get("rates", ["g0"]):
        in_own_units |= {name: _THREE_FIGURES for name in set(quantities) if name.startswith(("D", "sigma", "area"))}
    shown, words = {}, []
    table = _for_reading(table)
    if "quantity" in table and "group" in table:
        naming = Naming(labels=_labels(table))
        table = table.assign(group=[naming.group(each) if isinstance(each, str) else each for each in table.group])
    for name, column in table.items():
        if pd.api.types.is_float_dtype(column):
            fixed = _DECIMALS.get(str(name))
            own = in_own_units if name in _ON_OWN_SCALE else {}
            decimals = [own.get(quantity, 3) if fixed is None else fixed for quantity in quantities]
            shown[printable(name)] = [number(x, d) for x, d in zip(column, decimals, strict=True)]
        else:
            shown[printable(name)] = [_text(x) for x in column]
            if any(isinstance(x, str) for x in column):
                words.append(printable(name))
    result = pd.DataFrame({name: cells for name, cells in shown.items() if any(cells)})
    result.attrs["words"] = words
    return result


def _labels(table: pd.DataFrame) -> dict[int, str]:
    timed = table[["index", "label"]].dropna() if {"index", "label"} <= set(table) else pd.DataFrame()
    return dict(sorted(map(tuple, timed.to_numpy())))


def _for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Newer columns come last in a table, but a reader wants each beside the one that it adds to."""
    names = list(table.columns)
    for name, partner in _BESIDE.items() if "quantity" in names else ():
        if name in names and partner in names:
            names.remove(name)
            names.insert(names.index(partner) + 1, name)
    return table if names == list(table.columns) else table[names]


def _text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return large(int(value))
    return "" if not isinstance(value, tuple) and pd.isna(value) else printable(value).replace("\n", "\\n")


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
    parts = [f"{title}\n{table_text(as_cells(table))}" for title, table in sections.items()]
    return "\n\n".join(filter(None, [*parts, "\n".join(paragraphs(warnings, "Warning: "))]))


def sections_html(
    sections: Mapping[str, pd.DataFrame], warnings: Iterable[str] = (), remarks: Iterable[str] = ()
) -> str:
    parts = []
    for title, table in sections.items():
        text = as_cells(table)
        parts += [
            f"<p><strong>{escape(title)}</strong></p>",
            "<p>None.</p>" if text.empty else text.to_html(index=False, border=0),
        ]
    parts += [f"<p>{escape(remark)}</p>" for remark in remarks]
    parts += [f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in warnings]
    # The classes stop a notebook from reading dollar signs in users' labels as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"
