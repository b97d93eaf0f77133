"""Results in a notebook."""

from html import escape

from bayescr.display import cells
from bayescr.inference.result import Result


def result_html(result: Result) -> str:
    title, *facts = cells.headline(result)
    return "\n".join(
        [
            f"<p><strong>{escape(title)}</strong><br>{escape(' '.join(facts))}</p>",
            cells.estimates(result.summary()).to_html(index=False, border=0),
            *(f"<p>{escape(remark)}</p>" for remark in cells.remarks(result)),
            *(f"<p><strong>Warning:</strong> {escape(warning)}</p>" for warning in result.warnings),
        ]
    )
