"""A definition's matrices as plain text."""

import pandas as pd

from bayescr.common.plain_text import printable
from bayescr.common.tables import paragraphs, table_text
from bayescr.design.language.definition import Cell, Definition, Matrix


def matrices_text(title: str, definition: Definition) -> str:
    """Each row is from a name, and each column to one. A name without a row in a step is not shown there."""
    sections = ["\n".join(paragraphs([title, f"States: {', '.join(definition.states)}"]))]
    if definition.start:
        sections.append(_matrix("start", {"": definition.start}, definition))
    for part in ("move", "see"):
        steps = getattr(definition, part)
        sections += [
            _matrix(f"{part} {i}" if len(steps) > 1 else part, each, definition) for i, each in enumerate(steps, 1)
        ]
    rates = [
        f"{name} ~ {rate.formula}{', per unit of time' * rate.per_time}" for name, rate in definition.rates.items()
    ]
    return "\n\n".join([*sections, "\n".join(paragraphs(rates))])


def cell_text(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else cell


def _matrix(heading: str, matrix: Matrix, definition: Definition) -> str:
    ends = sorted({to for row in matrix.values() for to in row}, key=lambda to: (to == "0", definition.names.index(to)))
    cells = [[printable(name), *(cell_text(row.get(to, "·")) for to in ends)] for name, row in matrix.items()]
    table = pd.DataFrame(cells, columns=[f"{heading}:", *map(printable, ends)])
    table.attrs["words"] = [f"{heading}:"]
    return table_text(table)
