"""The options that say how to read a data file, shared by every command that takes one."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayescr.cli.options import given, items, print_warnings
from bayescr.common.errors import InputError, quoted


def _text(help: str) -> Any:
    return typer.Option(help=help)


def read_data(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV, text, xlsx or .inp file.", metavar="FILE")],
    layout: Annotated[str | None, _text("The kind of sheet, such as log, occasions or removals.")] = None,
    column: Annotated[
        list[str] | None, _text("A column's role, as in sex=covariate or d1..d5=occasion. Repeatable.")
    ] = None,
    groups: Annotated[
        str | None, _text("Names of the groups' frequencies, such as male,female or sex=male,female.")
    ] = None,
    covariates: Annotated[str | None, _text("Names of the numbers after the frequencies in a .inp file.")] = None,
    where: Annotated[list[str] | None, _text("Rows to keep, as in plot=1,2 or sex!=male. Repeatable.")] = None,
    code: Annotated[list[str] | None, _text("What a cell stands for, as in obs=1 or eaten=dead. Repeatable.")] = None,
    states: Annotated[str | None, _text("The codes that stand for a capture, such as B,N,?.")] = None,
    every: Annotated[
        list[str] | None, _text("Gather dates by year, season, month, week, day or 5d; year,day gives periods too.")
    ] = None,
    starts: Annotated[list[str] | None, _text("When an occasion begins, such as 12:00 or 07-01.")] = None,
    labels: Annotated[str | None, _text("What to call the occasions, such as 1981..1987.")] = None,
    drop_missing: Annotated[str | None, _text("Leave out the animals that lack these covariates.")] = None,
    select: Annotated[str | None, _text("The occasions to keep, such as 1,2,5.")] = None,
    pool: Annotated[str | None, _text("Occasions to merge into each new one, such as 2,2,1.")] = None,
    periods: Annotated[str | None, _text("Occasions in each period, such as 3,3,3.")] = None,
    intervals: Annotated[str | None, _text("The time from each occasion or period to the next.")] = None,
    occasion_covariates: Annotated[Path | None, _text("A table with one row an occasion.")] = None,
    n_occasions: Annotated[int | None, _text("The number of occasions, where the file cannot show it.")] = None,
    detectors: Annotated[list[Path] | None, _text("A spatial study's detectors: one file, or one a session.")] = None,
    detector: Annotated[str | None, _text("Their kind: single, multi, proximity or count.")] = None,
    habitat: Annotated[Path | None, _text("Its habitat: cells with x, y and any covariates.")] = None,
    boundary: Annotated[Path | None, _text("Or a polygon around that, as vertices or GeoJSON.")] = None,
    unit: Annotated[str | None, _text("That of its coordinates: m or km.")] = None,
    header: Annotated[int | None, _text("The line with the column names, or 0 for none.")] = None,
    sheet: Annotated[str | None, _text("The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, _text("Such as cp1252.")] = None,
    separator: Annotated[str | None, _text("One character, tab or space.")] = None,
    decimal: Annotated[str | None, _text("The decimal mark.")] = None,
    day_first: Annotated[bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2024.")] = None,
    live_only: Annotated[bool, typer.Option("--live-only", help="Read live captures only, and no pairs.")] = False,
) -> Any:
    from bayescr.data.read import read

    roles = [setting.rpartition("=") for setting in column or []]
    for name, equals, role in roles:
        if not (name and equals):
            raise InputError(f"--column takes NAME=ROLE, such as sex=covariate, not {quoted(role)}.")
    lists = given(groups=groups, covariates=covariates, select=select, pool=pool, periods=periods, intervals=intervals)
    data = read(
        file,
        layout=layout,
        columns={name: role.strip() for name, _, role in roles},
        occasion_covariates=occasion_covariates,
        where=where,
        code=code,
        states=states,
        every=items(",".join(every or [])),
        starts=items(",".join(starts or [])),
        labels=labels,
        drop_missing=drop_missing,
        n_occasions=n_occasions,
        detectors=detectors or None,
        detector=detector,
        habitat=habitat,
        boundary=boundary,
        unit=unit,
        header=header,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        day_first=day_first,
        live_only=live_only,
        **{name: items(text) for name, text in lists.items()},
    )
    print_warnings(data.notes, label="")
    return data
