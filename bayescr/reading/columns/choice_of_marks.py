"""Which columns of a log name the animal, judged by how they behave."""

import numpy as np
import pandas as pd
from scipy import sparse

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.wording import column_role
from bayescr.reading.cells.column import Column
from bayescr.reading.columns import guesses
from bayescr.reading.columns.marks import are_no_marks
from bayescr.reading.columns.roles import Roles
from bayescr.reading.words import values
from bayescr.reading.words.fates import is_no_mark
from bayescr.reading.words.names import is_lasting, may_be, names_no_animal


def take_marks(roles: Roles) -> None:
    """Leaves one column with the role ``animal``."""
    roles.take("previous_mark", (c for c in roles.named("previous_mark") if _holds_marks(roles, c)))
    if not roles["animal"]:
        roles.take("animal", _candidates(roles))
    if len(parts := roles["animal"]) > 1:
        if _are_aliases(roles, parts):
            _join_aliases(roles, parts)
        elif not roles.guessed("animal"):
            _join_parts(roles, parts)
    roles.required("animal")


def _holds_marks(roles: Roles, column: Column) -> bool:
    """Not a flag, nor a word for which ear's tag was replaced."""
    texts = {text for text in column.texts if not is_no_mark(text)}
    are_marks = any(map(str.isdigit, "".join(texts))) or any(texts.intersection(c.texts) for c in roles.named("animal"))
    return not guesses.is_yes_or_no(column) and (are_marks or not texts)


def _candidates(roles: Roles) -> list[Column]:
    """The likeliest first."""
    named = roles.named("animal") or (roles.free if len(roles.table.columns) == 2 else [])
    if len(named) == 1 and guesses.repeats(named[0]):
        return named
    if found := _behaving(roles, named):
        return found
    others = [
        column
        for column in roles.unnamed
        if column in roles.free
        and not (names_no_animal(column.name) or is_lasting(column.name) or guesses.is_dated(column))
        and not guesses.is_time_of_day(column)
        and column.share(lambda text: values.looks_numeric(text) and not text.removesuffix(".0").isdigit()) < 0.1
    ]
    found = _behaving(roles, [column for column in others if may_be(column.name, "animal")])
    if not (found or named) and len(found := _behaving(roles, others)) == 1 and found[0].is_named:
        roles.table.warnings.append(
            f"{quoted(found[0].name)} was taken as the animal, since only it repeats as marks do. To confirm that, "
            f"give {column_role(found[0].name, 'animal')}."
        )
    return found or list(filter(guesses.repeats, named)) or named


def _behaving(roles: Roles, columns: list[Column]) -> list[Column]:
    """A mark comes again at other times, and seldom twice at one. The fullest first, and then the most repeated."""
    times = [*roles["date"], *roles["time"], *roles["period"]]
    ranks = {}
    for column in columns:
        is_marked = ~column.mapped(is_no_mark, bool)
        rows = pd.DataFrame({i: each.codes[is_marked] for i, each in enumerate([column, *times])})
        n_marks, n_captures = rows[0].nunique(), len(rows.drop_duplicates())
        if 1 < n_marks < n_captures and n_captures >= 0.7 * len(rows) and not guesses.is_yes_or_no(column):
            ranks[column] = (-round(is_marked.mean(), 1), n_marks)
    return sorted(ranks, key=ranks.__getitem__)


def _links(roles: Roles, first: Column, other: Column) -> np.ndarray:
    """The pairs of marks that share a row."""
    has_both = ~(are_no_marks(roles.table, first)[first.codes] | are_no_marks(roles.table, other)[other.codes])
    return pd.DataFrame({0: first.codes[has_both], 1: other.codes[has_both]}).drop_duplicates().to_numpy()


def _are_aliases(roles: Roles, columns: list[Column]) -> bool:
    """Each names the animal by itself, as a metal ring and a colour ring do."""
    links = [_links(roles, columns[0], other) for other in columns[1:]]
    return not roles["previous_mark"] and all(
        len(pairs) and min(len(set(side)) for side in pairs.T) >= 0.9 * len(pairs) for pairs in links
    )


def _join_aliases(roles: Roles, columns: list[Column]) -> None:
    from scipy.sparse.csgraph import connected_components

    table, texts = roles.table, np.array([text for column in columns for text in column.texts], object)
    starts = np.cumsum([0, *(len(column.texts) for column in columns)])
    nodes = np.column_stack([start + column.codes for start, column in zip(starts, columns, strict=False)])
    is_read = np.concatenate([are_no_marks(table, column) for column in columns]) == 0
    is_read &= ["?" not in text for text in texts]
    own = nodes[np.arange(len(nodes)), is_read[nodes].argmax(axis=1)]
    rows, sides = np.nonzero(is_read[nodes])
    graph = sparse.coo_array((np.ones(len(rows), bool), (own[rows], nodes[rows, sides])), (len(texts), len(texts)))
    animal = connected_components(graph, directed=False)[1]
    first = np.unique(animal, return_index=True)[1]
    # The same text in two columns may be on two animals.
    is_taken = pd.Series(texts[first]).duplicated().to_numpy() & is_read[first]
    marks = np.where(is_taken, texts[first] + " (2)", texts[first])
    names = listed(quoted(column.name) for column in columns)
    table.notes.append(f"{names} are marks of the same animals, and any of them names one.")
    for start, column in zip(starts, columns, strict=False):
        of_column = pd.Series(animal[start : start + len(column.texts)])
        if len(shared := of_column[of_column.duplicated()]):
            several = [column.texts[code] for code in of_column.index[of_column == shared.iloc[0]]]
            table.warnings.append(
                f"{listed(map(quoted, several))} in {quoted(column.name)} share another mark, and were taken as one "
                f"animal, as were {shared.nunique() - 1:,} other such sets. If that mark was used again, give "
                f"{column_role(column.name, 'animal')}."
            )
    merged = Column.of(columns[0].name, marks[animal[own]])
    merged.synonyms = columns[0].synonyms
    roles.join(columns, "animal", merged)


def _join_parts(roles: Roles, parts: list[Column]) -> None:
    """Parts of one mark, such as a colour and a number."""
    if roles["previous_mark"]:
        raise InputError(
            f"{roles.table.name}: a mark in several columns cannot be matched with {roles['previous_mark'][0].name}. "
            "Write each whole mark in one column."
        )
    number = max(reversed(parts), key=lambda column: len(column.texts))
    whole = pd.Series(parts[0].mapped()).str.cat([pd.Series(column.mapped()) for column in parts[1:]], sep=" + ")
    cells = np.where(are_no_marks(roles.table, number)[number.codes], "", whole.to_numpy(object))
    joined = Column.of("+".join(column.name for column in parts), cells)
    joined.texts, joined.synonyms = [text.replace(" + ", " ").strip() for text in joined.texts], number.synonyms
    roles.join(parts, "animal", joined)
