"""The reader's entry points: a file or a DataFrame in, and what was found out."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from bayescr.common.errors import InputError, quoted
from bayescr.common.files import PathName
from bayescr.reading.cells import sources
from bayescr.reading.cells.building import table_of_frame, table_of_rows
from bayescr.reading.found import Found
from bayescr.reading.layouts import inp
from bayescr.reading.layouts.series import numbered, time_order
from bayescr.reading.layouts.table_of_layouts import from_table
from bayescr.reading.options import Options


def from_file(path: PathName, options: Options) -> Found:
    content, name = sources.content_of(path), Path(path).name
    notes: list[str] = []
    if sources.is_workbook(content):
        rows = sources.workbook_rows(content, name, options, notes)
    elif inp.is_inp(name, text := sources.decoded(content, name, options.encoding, notes)):
        return inp.from_text(text, name, options, notes)
    else:
        rows = sources.text_rows(text, name, options, notes)
    return from_table(table_of_rows(rows, name, options, notes), options)


def from_frame(frame: pd.DataFrame, options: Options) -> Found:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_frame takes a pandas DataFrame, not {quoted(type(frame).__name__)}.")
    return from_table(table_of_frame(frame), options)


def occasion_table(
    path: PathName, has_labels: bool, of_animals: Collection[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """A file with one row an occasion, put in order if it numbers or dates its rows, and the warnings.

    A column that has the name of one of the animals' covariates can divide it into groups.
    """
    content, name, options = sources.content_of(path), Path(path).name, Options()
    notes: list[str] = []
    if sources.is_workbook(content):
        rows = sources.workbook_rows(content, name, options, notes)
    else:
        rows = sources.text_rows(sources.decoded(content, name, None, notes), name, options, notes)
    table = table_of_rows(rows, name, options, notes)
    warnings = list(table.warnings)
    keys = [column for column in table.columns if column.name.casefold() in map(str.casefold, of_animals)]
    groups = numbered([column for column in keys if 2 * len(column.texts) <= table.n_rows], table.n_rows)
    order = time_order(table, options, groups)
    # Rows that are joined on labels need not be consecutive.
    return table.covariates(table.columns).iloc[order], warnings if has_labels else table.warnings
