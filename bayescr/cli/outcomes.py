"""The results of an analysis file as text."""

from collections.abc import Sequence

import pandas as pd

from bayescr.common.plain_text import printable
from bayescr.common.quantities import quantity_of
from bayescr.common.tables import as_cells, large, number, paragraphs, table_text
from bayescr.display import text
from bayescr.display.headlines import headline, remarks
from bayescr.workflows.running import Outcome


def outcome_text(outcome: Outcome) -> str:
    title = f"== {printable(outcome.step.label)} =="
    if len(outcome.results) == 1:
        return f"{title}\n{text.result_text(outcome.results[0].record, warnings=False)}"
    posterior, maximum = (result.record for result in outcome.results)
    heading = [title, *paragraphs([*headline(posterior), *headline(maximum)])]
    table = table_text(text.side_by_side(posterior, maximum))
    return "\n".join([*heading, "", table, "", *paragraphs(remarks(posterior))]).rstrip()


def brief_text(outcome: Outcome) -> str:
    """N, φ, B and their like."""
    records = [result.record for result in outcome.results]
    table = text.side_by_side(*records) if len(records) > 1 else as_cells(records[0].summary())
    findings = table[[quantity_of(name).is_finding for name in table.get("quantity", ())]]
    return f"== {printable(outcome.step.label)} ==\n{table_text(findings)}"


def verdict_text(outcomes: Sequence[Outcome]) -> str:
    rows = [
        {
            "fit": printable(outcome.step.label),
            "figure": printable(theirs.name),
            "published": f"{theirs.value:,}",
            "bayescr": large(ours) if isinstance(ours, int) else number(ours) or "withheld",
            "agrees": "yes" if agrees else "NO",
        }
        for outcome in outcomes
        for (theirs, ours), agrees in zip(outcome.figures, outcome.agreements, strict=True)
    ]
    agreeing = sum(sum(outcome.agreements) for outcome in outcomes)
    return f"== Cross-check ==\n{table_text(pd.DataFrame(rows))}\n{agreeing} of {len(rows)} figures agree."
