"""Estimates as plain text, and as HTML for a notebook."""

import re

import numpy as np
import pandas as pd

from bayescr.analysis.prediction import slopes_of
from bayescr.analysis.short_form import short_form
from bayescr.common.keys import Key
from bayescr.common.quantities import TYPICAL, quantity_of, with_variants
from bayescr.common.tables import as_cells, paragraphs, sections_html, sections_text, table_text
from bayescr.common.wording import either
from bayescr.display.headlines import headline, remarks
from bayescr.inference.estimates import Estimates

_MOST_ROWS, _MOST_BESIDE_COEFFICIENTS, _ROWS_AT_EACH_END = 30, 8, 3


def further_tables(result: Estimates) -> dict[str, pd.DataFrame]:
    """With slopes, or with effects beside random ones, the coefficients are the findings."""
    has_effects = _with_random_effects(result) and any(
        key.quantity == "coefficient" and not re.search(r"(^|:)(Intercept$|sd\(|cor\()", str(key.index))
        for key in result.keys
    )
    has_slopes = result.typical or any(slopes_of(each) for each in result.problem.design.predictors)
    return {"coefficients": for_reading(result, result.coefficients())} if has_slopes or has_effects else {}


def for_reading(result: Estimates, table: pd.DataFrame) -> pd.DataFrame:
    """With the terms and groups in words. The headline has the worst of the sampler's figures."""
    naming, table = result.problem.design.naming, table.drop(columns=["ess", "r_hat"], errors="ignore")
    if "term" not in table:
        return table
    groups = [naming.group(each) if isinstance(each, str) else each for each in table.group]
    return table.assign(term=table.term.map(naming.in_text), group=groups)


def _with_random_effects(result: Estimates) -> list[str]:
    """Those rates, with their variants. They have a row for every level."""
    names = {key.quantity.removesuffix(TYPICAL) for key in result.keys if key.quantity.endswith(TYPICAL)}
    return [each.name for name in names for each in with_variants(quantity_of(name))]


def _shown(result: Estimates) -> tuple[pd.DataFrame, list[str]]:
    """The rows to print, and a sentence about any others. Every kind of animal has some."""
    table = for_reading(result, short_form(result))
    series = table.groupby([name for name in Key._fields if name in table], dropna=False, sort=False)
    is_at_an_end = np.minimum(series.cumcount(), series.cumcount(ascending=False)) < _ROWS_AT_EACH_END
    most = _MOST_BESIDE_COEFFICIENTS if further_tables(result) else _MOST_ROWS
    is_shown = is_at_an_end | (series.quantity.transform("size") <= most) | table.quantity.isin(["N", "N_available"])
    is_shown &= ~table.quantity.isin(_with_random_effects(result))
    others = f"{(~is_shown).sum():,} more rows are in {either('summary()', 'the output of --csv or --json')}."
    if _with_random_effects(result):
        others += f" Each level's own effect is in {either('random_effects()', '--random-effects')}."
    return table[is_shown], [] if is_shown.all() else [others]


def result_text(result: Estimates, warnings: bool = True) -> str:
    table, left_out = _shown(result)
    sections = [
        "\n".join(paragraphs(headline(result))),
        table_text(as_cells(table)),
        sections_text({name.capitalize(): table for name, table in further_tables(result).items()}),
        "\n".join(paragraphs([*left_out, *remarks(result)])),
        "\n".join(paragraphs(result.warnings, "Warning: ")) if warnings else "",
    ]
    return "\n\n".join(filter(None, sections))


def side_by_side(posterior: Estimates, maximum: Estimates) -> pd.DataFrame:
    """Posterior medians and intervals beside maximum-likelihood estimates, as text."""
    keys = [name for name in (*Key._fields, "label") if name in posterior.summary()]
    left = posterior.summary()[[*keys, "estimate", "lower", "upper"]].rename(columns={"estimate": "posterior"})
    right = maximum.summary()[[*keys, "estimate", "sd", "note"]].rename(columns={"estimate": "MLE", "sd": "MLE sd"})
    return as_cells(left.merge(right, "left", keys))


def result_html(result: Estimates) -> str:
    title, *facts = headline(result)
    further = {name.capitalize(): table for name, table in further_tables(result).items()}
    table, left_out = _shown(result)
    return sections_html({title: table} | further, result.warnings, [*facts, *left_out, *remarks(result)])
