"""What a fit found, in two sentences."""

import re
from typing import Any

import pandas as pd

from bayescr.analysis.prediction import slopes_of
from bayescr.common.quantities import TYPICAL, Quantities, is_count, quantity_of
from bayescr.common.wording import joined
from bayescr.display.priors_in_words import rate_in_words
from bayescr.inference.estimates import Estimates

_MOST_LISTED = 3


def opening(result: Estimates, short: pd.DataFrame) -> list[str]:
    """``short`` is the short form of the estimates."""
    own, names = result.quantities, list(dict.fromkeys(short.quantity))
    every = set(names)
    names = [x for x in names if x + TYPICAL not in every and not x.endswith("_per_time") and (x != "f" or x in own)]
    names.sort(
        key=lambda name: (
            not quantity_of(name.removesuffix(TYPICAL), own).is_plotted,
            not quantity_of(name, own).is_finding,
        )
    )
    names = [f"{name}_per_time" if f"{name}_per_time" in every else name for name in names[:2]]
    moves = short[short.state.isna() | (short.state != short.to)] if "to" in short else short
    whom = " for the median animal." if result.typical else "."
    sentences = [
        sentence(rows, own)[:-1] + ("." if is_count(name, own) else whom)
        for name in names
        if len(rows := moves[moves.quantity == name])
    ]
    if of_slopes := _slopes(result):
        sentences[1:] = [of_slopes]
    return sentences or ["These data identify none of the model's rates."]


def sentence(rows: pd.DataFrame, own: Quantities) -> str:
    """About one quantity: each of a few values, or the least and the greatest of many."""
    quantity = rows.quantity.iloc[0]
    title = re.sub(
        r", (\S+)(?=,|$)", lambda symbol: "" if len(symbol[1]) < 7 else symbol[0], quantity_of(quantity, own).title
    )
    title = title.replace(", after", " after").replace(", just", " just").replace(", per", " per")
    if (is_whole := is_count(quantity, own)) and rows.group.isna().any():
        rows = rows[rows.group.isna()]
    if len(rows) <= _MOST_LISTED:
        values = [_value(row, is_whole, i == 0) for i, row in enumerate(rows.itertuples())]
        return f"{title} was {joined(values)}."
    least, *_, greatest = rows.sort_values("estimate", kind="stable").itertuples()
    return f"{title} ranged from {_value(least, is_whole, True)} to {_value(greatest, is_whole, False)}."


def _value(row: Any, is_whole: bool, is_first: bool) -> str:
    def shown(value: float) -> str:
        return f"{value:,.0f}" if is_whole or value >= 100 else f"{value:.2f}" if value >= 0.095 else f"{value:.2g}"

    limits = f"{'95% interval ' * is_first}{shown(row.lower)} to {shown(row.upper)}" if row.lower < row.upper else ""
    state, to, when = (
        each if isinstance(each := getattr(row, name, None), str) else "" for name in ("state", "to", "when")
    )
    whom = [
        f"for {row.group}" if isinstance(row.group, str) else "",
        f"from {state} to {to}" if to else state and f"in {state}",
    ]
    time = when and (f"at time {when}" if re.fullmatch(r"\d{1,3}([–,].*)?", when) else f"in {when}")
    note = limits or getattr(row, "note", "")
    return " ".join(filter(None, [shown(row.estimate), note and f"({note})", *whom, time]))


def _slopes(result: Estimates) -> str | None:
    """Only of a plain slope, which interacts with nothing."""
    table, findings = result.coefficients(), []
    for each in result.problem.design.predictors:
        own = table[table.term.str.startswith(f"{each.formula.option}:") | (each.formula.option == "p")]
        for name in slopes_of(each) if each.own is None else ():
            rows = own[own.term.str.contains(rf"\b{re.escape(name)}\b")].dropna(subset=["lower", "upper"])
            for row in rows.itertuples() if len(rows) == 1 and rows.term.item().rpartition(":")[2] == name else ():
                verb = "rose" if row.lower > 0 else "fell" if row.upper < 0 else "did not clearly change"
                findings.append(
                    f"{rate_in_words(each.formula.option)} {verb} {'over time' if name == 'Time' else f'with {name}'} "
                    f"(slope {row.estimate:.2g}, {row.lower:.2g} to {row.upper:.2g}, on the {each.link.__name__} scale)"
                )
    text = joined(findings[:_MOST_LISTED]).replace(" -", " −")
    return f"{text[0].upper()}{text[1:]}." if text else None
