"""A table with one row a detection, joined to the detectors."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, quoted, unknown
from bayescr.common.survey import KINDS, Events, Survey, moves
from bayescr.common.wording import option, paired
from bayescr.reading.cells.column import Column
from bayescr.reading.cells.table import Table
from bayescr.reading.columns import guesses
from bayescr.reading.columns.doubts import warn_of_covariates
from bayescr.reading.columns.fates import fates_of_rows, report_fates, take_fates
from bayescr.reading.columns.filters import apply_codes, keep_wanted
from bayescr.reading.columns.marks import leave_out_unmarked
from bayescr.reading.columns.roles import Roles
from bayescr.reading.columns.spelling import doubt_of_spelling
from bayescr.reading.found import Found
from bayescr.reading.options import Options
from bayescr.reading.spatial.coordinates import coordinates, frame_of, has_coordinates
from bayescr.reading.spatial.detectors import Detectors
from bayescr.reading.spatial.habitat import read_boundary, read_habitat
from bayescr.reading.spatial.sessions import Session, for_each_session, session_names
from bayescr.reading.spatial.tables import DETECTOR, SESSION, comparable, named, table_of
from bayescr.reading.words import values
from bayescr.reading.words.fates import RECOVERIES, Fate
from bayescr.reading.words.names import simplified

_UNUSED = (
    *("layout", "groups", "covariates", "select", "pool", "periods", "intervals", "occasion_covariates"),
    *("states", "labels", "drop_missing"),
)


def read_detections(source: Any, options: Options) -> Found:
    _check_options(options)
    table = table_of(source, options, lambda rows: ["session", "animal", "occasion", "detector"])
    apply_codes(table, options)
    roles = _roles(table, options)
    keep_wanted(table, options, about_animals=False)
    sources = options.detectors if isinstance(options.detectors, list | tuple) else [options.detectors]
    layouts = [Detectors.read(each, options) for each in sources]
    everywhere = np.concatenate([each.xy for each in layouts])
    frame = frame_of(layouts[0].table, everywhere, layouts[0].x, layouts[0].are_degrees, options.unit)
    names = session_names(roles, layouts, options)
    timed = [
        Session(roles, name, each, options, frame)
        for name, each in zip(names, for_each_session(layouts, names), strict=True)
    ]
    keep_wanted(table, options, about_animals=True)
    _leave_out_no_animals(roles)
    survey = replace(
        _survey(roles, timed, str(options.detector)), is_converted=frame.scale != 1 or frame.centre is not None
    )
    if options.habitat is not None:
        survey = replace(survey, habitat=read_habitat(options.habitat, options, frame))
    if options.boundary is not None:
        survey = replace(survey, boundary=read_boundary(options.boundary, options, frame, frame.metres(everywhere)))
    table.notes[:] = [note.replace(" as the period", " as the session") for note in table.notes]
    notes, warnings = (
        tuple(dict.fromkeys(text for each in (table, *(x.table for x in layouts)) for text in getattr(each, kind)))
        for kind in ("notes", "warnings")
    )
    return Found("detections", {"survey": survey}, None, table.n_rows, table.left_out, notes, warnings)


def _check_options(options: Options) -> None:
    if options.detector is None:
        raise InputError(
            f"Say what kind the detectors are: {option('detector', 'multi')} for traps or nets, single for traps that "
            "hold one animal, proximity for hair snares, or count for cameras."
        )
    if options.detector not in KINDS:
        raise unknown("kind of detector", options.detector, KINDS)
    if options.habitat is not None and options.boundary is not None:
        raise InputError(f"The habitat's cells are used as they are given. Drop {option('boundary')}.")
    for each in (each for each in fields(options) if each.name in _UNUSED):
        if getattr(options, each.name) is not None and np.size(getattr(options, each.name)):
            raise InputError(
                f"Spatial data have no use for {option(each.name)}. Drop it, or choose rows with {option('where')}."
            )


def _roles(table: Table, options: Options) -> Roles:
    roles = Roles(table, options)
    roles.take("period", filter(None, [named(roles.free, SESSION)]))
    roles.take("detector", filter(None, [named(roles.free, DETECTOR)]))
    if has_coordinates(table):
        roles.add("ignore" if roles["detector"] else "place", coordinates(table)[1])
    if not (roles["date"] or roles["time"]):
        roles.take("time", filter(None, [named(roles.free, r"occ(asion)?(_?(no|id|number))?|so|sampling_?occasion")]))
        roles.take(
            "date", [] if roles["time"] else (roles.named("date") or list(filter(guesses.is_dated, roles.free)))[:1]
        )
        counts = [column for column in roles.possible("time") if guesses.is_whole(column, 0.5)]
        roles.take("time", [] if roles["date"] else sorted(counts, key=lambda c: simplified(c.name) == "year")[:1])
    roles.take("animal", roles.possible("animal")[:1] if len(roles.named("animal")) < 2 else roles.named("animal"))
    roles.take(
        "frequency", list(filter(guesses.is_whole, roles.named("frequency")))[:1] * (options.detector == "count")
    )
    take_fates(roles)
    for role in ("animal", *([] if roles["place"] else ["detector"]), "date" if roles["date"] else "time"):
        roles.required(role)
    roles.finish()
    return roles


def _leave_out_no_animals(roles: Roles) -> None:
    """secr writes NONE for a session without any."""
    table, animal = roles.table, roles.required("animal")
    table.leave_out(animal.mapped(lambda text: text == "NONE", bool), "no animal")
    leave_out_unmarked(roles)
    table.leave_out(np.isin(fates_of_rows(roles), (Fate.MISSED, Fate.BETWEEN, *RECOVERIES)), "not detected")
    if counted := roles.one("frequency"):
        table.leave_out(table.counts(counted) == 0, "not detected")
    table.warnings += filter(None, [doubt_of_spelling(animal, has_remedy=True)])


def _detector_of(roles: Roles, rows: np.ndarray, session: Session) -> np.ndarray:
    table, array, detectors = roles.table, session.array, session.detectors
    if column := roles.one("detector"):
        number = {comparable(name): i for i, name in enumerate(array.names)} | {
            name: i for i, name in enumerate(array.names)
        }
        found = column.mapped(lambda text: number.get(text, number.get(comparable(text), -1)), int)[rows]
    else:
        at = {
            tuple(xy): array.names.index(name)
            for xy, name in zip(detectors.xy.tolist(), detectors.name.mapped(), strict=True)
            if name in array.names
        }
        found = np.array([at.get(tuple(xy), -1) for xy in coordinates(table)[0][rows].tolist()], int)
    for row in rows[found < 0].tolist():
        what = f"the detector {quoted(column.text(row))}" if column else "this place"
        raise InputError(f"{table.place(row)}: {what} is not in {detectors.table.name}. Correct it, or add it there.")
    return found


def _survey(roles: Roles, sessions: list[Session], kind: str) -> Survey:
    table, marks = roles.table, roles.required("animal")
    session, occasion, detector, died = np.zeros((4, table.n_rows), int)
    for number, own in enumerate(sessions):
        rows = np.flatnonzero(np.isin(table.kept, own.kept))
        among = np.searchsorted(own.kept, table.kept[rows])
        session[rows], occasion[rows], died[rows] = number, own.occasion[among], own.is_last[among]
        detector[rows] = _detector_of(roles, rows, own)
        is_on = own.array.effort[occasion[rows], detector[rows]] > 0
        for row in rows[~(is_on if own.is_working is None else is_on & own.is_working[among, detector[rows]])].tolist():
            raise InputError(
                f"{table.place(row)}: the detector {quoted(own.array.names[detector[row]])} was off then, by "
                f"{own.detectors.table.name}. Correct the detection, or the detector's effort or dates."
            )
    fates = fates_of_rows(roles)
    report_fates(roles, np.zeros(table.n_rows, bool))
    warn_of_covariates(roles, ~(is_dead := (died > 0) | np.isin(fates, (Fate.LOST, Fate.DEAD))))
    animal = pd.factorize(session.astype(np.int64) * len(marks.texts) + marks.codes, sort=True)[0]
    rows = _distinct(roles, np.lexsort((detector, occasion, animal)), Events(animal, occasion, detector), kind)
    last = np.maximum.reduceat(occasion[rows], np.flatnonzero(np.diff(animal[rows], prepend=-1)))
    for row in np.flatnonzero(is_dead & (occasion < last[animal])).tolist():
        raise InputError(
            f"{table.place(row)}: the animal {quoted(marks.text(row))} is dead here, but is detected later. Correct it."
        )
    covariates = table.covariates([marks, *roles["species"], *roles["covariate"]], [marks])
    covariates = covariates.map(lambda value: None if is_unknown(value) else value)
    for name in (name for name in covariates if simplified(name) in ("sex", "gender", "species")):
        first = covariates[name].iloc[rows].groupby(animal[rows]).transform("first")
        for row in rows[(first != covariates[name].iloc[rows]) & covariates[name].iloc[rows].notna()][:1].tolist():
            table.warnings.append(
                f"{table.place(row)}: the animal {quoted(marks.text(row))} has another {name} here than before. The "
                "first was kept. Check the mark, and any other animals like it."
            )
    survey = Survey(
        kind,
        [each.name for each in sessions],
        [each.array for each in sessions],
        Events(animal[rows], occasion[rows], detector[rows]),
        session[np.unique(animal, return_index=True)[1]],
        np.bincount(animal, is_dead) > 0,
        covariates.iloc[rows].groupby(animal[rows]).first().infer_objects(),
    )
    survey.covariates[marks.name] = marks.mapped()[np.unique(animal, return_index=True)[1]]
    _check_moves(table, marks, survey, rows)
    return survey


def is_unknown(value: object) -> bool:
    return isinstance(value, str) and (values.is_missing(value) or value.casefold() in ("u", "unk", "unknown", "nd"))


def _distinct(roles: Roles, rows: np.ndarray, events: Events, kind: str) -> np.ndarray:
    """Those of these sorted rows that are detections. Only a count has several at one detector on one occasion."""
    table, marks = roles.table, roles.required("animal")
    is_same_time = (np.diff(events.animal[rows]) == 0) & (np.diff(events.occasion[rows]) == 0)
    is_repeat = is_same_time & (np.diff(events.detector[rows]) == 0)
    if kind == "count":
        return rows.repeat(table.counts(counted)[rows]) if (counted := roles.one("frequency")) else rows
    for i in np.flatnonzero(is_same_time & ~is_repeat).tolist() if kind != "proximity" else ():
        raise InputError(
            f"{table.place(rows[i + 1])}: the animal {quoted(marks.text(rows[i]))} is in another trap on the same "
            f"occasion, at {table.place(rows[i])}. Correct one; or, if the detectors do not hold animals, give "
            f"{option('detector', 'proximity')}."
        )
    if is_repeat.any():
        (table.notes if roles["date"] else table.warnings).append(
            f"{is_repeat.sum():,} row(s) repeat a detection at one detector on one occasion, first "
            f"{table.place(rows[is_repeat.argmax() + 1])}, and were counted once. If each is a visit of its own, give "
            f"{option('detector', 'count')}."
        )
    return rows[np.append(True, ~is_repeat)]


def _check_moves(table: Table, marks: Column, survey: Survey, rows: np.ndarray) -> None:
    animal = survey.events.animal
    lengths = moves(animal, survey.places())
    if not lengths.any():
        raise InputError(
            f"In {table.name} no animal is detected at two places, so nothing shows how far they range, and density "
            "cannot be estimated. Check the columns of the animal and the detector; or, for N alone, read the file "
            f"without {option('detectors')}."
        )
    longest = int(lengths.argmax())
    others = lengths[(animal != animal[longest]) & (lengths > 0)]
    if len(others) >= 5 and lengths[longest] > max(2 * others.max(), 4 * np.median(others)):
        mark = marks.text(rows[longest])
        table.warnings.append(
            f"The animal {quoted(mark)} moves {lengths[longest]:,.0f} m, from {table.place(rows[longest])} to "
            f"{table.place(rows[longest + 1])}, and no other moves over {others.max():,.0f} m. One wrong record can "
            "raise sigma and lower D: check those rows, and compare a fit with "
            f"{paired('where', {marks.name + '!': mark})}."
        )
