"""Data as plain values and arrays, for saved fits. Nothing is pickled."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.matrices import as_text
from bayescr.common.survey import Array, Cells, Events, Grid, Survey
from bayescr.data.assembly import OTHER_KINDS
from bayescr.data.captures import cells_of
from bayescr.data.catches import Catches
from bayescr.data.detections import Detections, survey_of, with_survey
from bayescr.data.frequencies import CaptureFrequencies
from bayescr.data.histories import Histories
from bayescr.data.m_array import MArray
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.occasion_table import ByRow

type Data = Histories | CaptureFrequencies | Catches | MarkCounts | MArray | Detections


def to_record(data: Data) -> dict[str, Any]:
    record: dict[str, Any]
    if isinstance(data, CaptureFrequencies):
        record = {"kind": "frequencies", "counts": data.counts.tolist(), "n_occasions": data.n_occasions}
    elif isinstance(data, MarkCounts):
        record = {
            "kind": "mark counts",
            "caught": data.caught.tolist(),
            "recaptured": data.recaptured.tolist(),
            "released": data.released.tolist(),
            "covariates": _columns(data.covariates),
            "labels": data.labels,
        }
    elif isinstance(data, MArray):
        record = {
            "kind": "m-array",
            "released": data.released.tolist(),
            "recaptured": data.recaptured.tolist(),
            "intervals": None if data.intervals is None else data.intervals.tolist(),
            "occasion_covariates": _columns(data.occasion_covariates),
            "labels": data.labels,
        }
    elif isinstance(data, Detections):
        record = {"kind": "detections", "survey": _of_survey(survey_of(data))}
    elif isinstance(data, Catches):
        site = None if data.site is None else data.site.tolist()
        record = {
            "kind": "catches",
            "catch": data.catch.tolist(),
            "site": site,
            "covariates": _columns(data.covariates),
        }
    else:
        record = {
            "kind": "histories",
            "matrix": (cells_of(data) if data.states else as_text(data.matrix, data.sampled)).tolist(),
            "states": data.states,
            "recovered": None if data.recovered is None else data.recovered.tolist(),
            **({} if data.resighted is None else {"resighted": as_text(data.resighted).tolist()}),
            **({} if data.last_interval else {"last_interval": False}),
            **({"has_plain_deaths": True} if data.has_plain_deaths else {}),
            "frequency": data.frequency.tolist(),
            "lost": data.lost.tolist(),
            "periods": data.periods,
            "intervals": None if data.intervals is None else data.intervals.tolist(),
            "names": data.names,
            "labels": data.labels,
            "covariates": _columns(data.covariates),
            "occasion_covariates": _columns(data.occasion_covariates),
        }
    return record | {"notes": data.notes, "warnings": data.warnings}


def from_record(record: dict[str, Any]) -> Data:
    arguments = {name: _frame(value) if name.endswith("covariates") else value for name, value in record.items()}
    if "occasion_covariates" in arguments:
        arguments["occasion_covariates"] = ByRow(arguments["occasion_covariates"])
    kind, notes, warnings = (arguments.pop(name) for name in ("kind", "notes", "warnings"))
    has_plain_deaths = arguments.pop("has_plain_deaths", False)
    makers: dict[str, Any] = {**OTHER_KINDS, "histories": Histories, "detections": _detections}
    data = makers[kind](**arguments)
    if has_plain_deaths:
        data.has_plain_deaths = True
    data.notes, data.warnings = tuple(notes), tuple(warnings)
    return data


def _of_survey(part: Any) -> Any:
    if isinstance(part, pd.DataFrame):
        return _columns(part)
    if is_dataclass(part):
        return {each.name: _of_survey(getattr(part, each.name)) for each in fields(part)}
    return [_of_survey(each) for each in part] if isinstance(part, list | tuple) else np.asarray(part).tolist()


def _detections(survey: dict[str, Any]) -> Detections:
    def arrays(part: dict[str, Any], *names: str) -> dict[str, Any]:
        tables = (
            {"covariates": _frame(part["covariates"]).reindex(range(len(part[names[0]])))}
            if "covariates" in part
            else {}
        )
        return part | {name: np.array(part[name]) for name in names} | tables

    parts: dict[str, Any] = {
        "arrays": [Array(**arrays(each, "xy", "effort")) for each in survey["arrays"]],
        "events": Events(**arrays(survey["events"], "animal", "occasion", "detector")),
        "habitat": survey["habitat"] and Cells(**arrays(survey["habitat"], "xy", "area")),
        "boundary": [np.array(ring) for ring in survey["boundary"]],
        "grid": survey["grid"] and Grid(**survey["grid"]),
    }
    return with_survey(Survey(**arrays(survey, "session", "lost") | parts))


def _plain(values: Any) -> list[Any]:
    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.number | np.bool_) else value
        return None if pd.isna(value) else value if isinstance(value, int | float) else str(value)

    return list(map(plain, values))


def _columns(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A factor keeps the order of its levels, because the first is the baseline of its coefficients."""
    return [
        {"name": name, "values": _plain(column)}
        | ({"levels": _plain(column.cat.categories)} if isinstance(column.dtype, pd.CategoricalDtype) else {})
        for name, column in frame.items()
    ]


def _frame(columns: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        {c["name"]: pd.Categorical(c["values"], c["levels"]) if "levels" in c else c["values"] for c in columns}
    )
