"""The results of an analysis file as text."""

from collections.abc import Sequence

import pandas as pd

from bayescr.display import cells, text
from bayescr.plain_text import printable
from bayescr.workflow.analysis import Outcome


def outcome_text(outcome: Outcome) -> str:
    title = f"== {printable(outcome.step.label)} =="
    if len(outcome.results) == 1:
        return f"{title}\n{text.result_text(outcome.results[0], warnings=False)}"
    posterior, maximum = outcome.results
    heading = [title, *text.paragraphs([*cells.headline(posterior), *cells.headline(maximum)])]
    table = text.table_text(text.side_by_side(posterior, maximum))
    return "\n".join([*heading, "", table, "", *text.paragraphs(cells.remarks(posterior))]).rstrip()


def verdict_text(outcomes: Sequence[Outcome]) -> str:
    rows = [
        {
            "fit": printable(outcome.step.label),
            "figure": printable(theirs.name),
            "published": f"{theirs.value:,}",
            "bayescr": cells.large(ours) if isinstance(ours, int) else cells.number(ours) or "withheld",
            "agrees": "yes" if agrees else "NO",
        }
        for outcome in outcomes
        for (theirs, ours), agrees in zip(outcome.figures, outcome.agreements, strict=True)
    ]
    agreeing = sum(sum(outcome.agreements) for outcome in outcomes)
    return f"== Cross-check ==\n{text.table_text(pd.DataFrame(rows))}\n\n{agreeing} of {len(rows)} figures agree."
