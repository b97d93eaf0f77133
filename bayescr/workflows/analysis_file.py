"""Reading and validating analysis files. docs/analysis-files.md describes the format."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bayescr.datasets as datasets
from bayescr.common.errors import InputError, quoted, unknown
from bayescr.data.read import read
from bayescr.data.records import Data
from bayescr.families.model import Model
from bayescr.workflows.names import model_in, with_fixed

FORMAT = 1

_NUMBER = (int, float)
_FILE = {"format": int, "title": str, "source": str, "seed": int, "data": dict, "fit": list}
_FIT = {"label": str, "model": str, "method": str, "exclude": list, "fixed": list, "priors": dict, "expect": dict}
_SETTINGS: dict[str, dict[str, Any]] = {
    "posterior": {"seed": int, "draws": int, "chains": int, "tune": int, "target_accept": _NUMBER, "sampler": str},
    "mle": {"nonnegative": bool, "bias_correct": bool},
}
_TYPE_NAMES: dict[Any, str] = {
    int: "a whole number", _NUMBER: "a number", str: "text in quotes", bool: "true or false", dict: "a table",
    list: "a list",
}  # fmt: skip


@dataclass(frozen=True)
class Expected:
    """A published figure. It agrees with a value that would have been printed the same."""

    name: str
    value: float
    tolerance: float


@dataclass(frozen=True)
class PlannedFit:
    place: str
    label: str
    model: Model
    method: str
    settings: dict[str, dict[str, Any]]  # by method
    expected: list[Expected]


@dataclass(frozen=True)
class Analysis:
    title: str
    source: str
    data: Data
    steps: list[PlannedFit]


class _Printed(float):
    """A number that remembers how many decimals it was written with."""

    def __init__(self, text: str) -> None:
        digits, _, exponent = text.lower().replace("_", "").partition("e")
        self.last_place = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def read_analysis(path: Path) -> Analysis:
    try:
        content = tomllib.loads(path.read_text("utf-8-sig"), parse_float=_Printed)
    except OSError as error:
        raise InputError(f"Cannot open {quoted(path, 200)}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path.name} is not valid TOML in UTF-8: {error}.") from None
    version = content.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path.name} has format {version}, and this bayescr reads up to {FORMAT}. Upgrade bayescr.")
    _check(content, _FILE, ["format", "data", "fit"], path.name)
    shared = {"seed": content["seed"]} if "seed" in content else {}
    steps = [_step(entry, shared, f"{path.name}, fit {i}", path.parent) for i, entry in enumerate(content["fit"], 1)]
    return Analysis(content.get("title", path.stem), content.get("source", ""), _data(content["data"], path), steps)


def _check(table: Any, kinds: Mapping[str, Any], required: list[str], place: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{place}: expected a table of settings, found {quoted(table)}.")
    for key, value in table.items():
        if key not in kinds:
            raise InputError(f"{place}: {unknown('setting', key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise InputError(f"{place}: {key} must be {_TYPE_NAMES[kinds[key]]}, not {quoted(value)}.")
    for key in required:
        if key not in table:
            example = f" Begin the file with format = {FORMAT}." if key == "format" else " Add it."
            raise InputError(f"{place}: {key} is missing.{example}")


def _data(table: dict[str, Any], path: Path) -> Data:
    if "dataset" in table:
        _check(table, {"dataset": str, "periods": list, "intervals": list}, [], f"{path.name}, [data]")
        if table["dataset"] not in datasets.__all__:
            raise unknown("bundled data set", table["dataset"], datasets.__all__)
        return getattr(datasets, table["dataset"])().replace(**{key: table[key] for key in table.keys() - {"dataset"}})
    options = dict(table)
    _check(
        {"file": options.pop("file")} if "file" in options else {},
        {"file": str},
        ["file"],
        f"{path.name}, [data]",
    )
    for name in ("occasion_covariates", "detectors", "habitat", "boundary"):
        if isinstance(options.get(name), str):
            options[name] = path.parent / options[name]
    if isinstance(options.get("detectors"), list):
        options["detectors"] = [path.parent / str(each) for each in options["detectors"]]
    return read(path.parent / table["file"], **options)


def _step(entry: Any, shared: dict[str, Any], place: str, folder: Path) -> PlannedFit:
    _check(entry, _FIT | _SETTINGS["posterior"] | _SETTINGS["mle"], ["model"], place)
    method = entry.get("method", "posterior")
    try:
        if method not in (*_SETTINGS, "both"):
            raise unknown("method", method, [*_SETTINGS, "both"])
        chosen = with_fixed(model_in(folder, entry["model"]), entry.get("fixed")).with_priors(entry.get("priors"))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    settings = {}
    for name, keys in _SETTINGS.items():
        if method in (name, "both"):
            settings[name] = {key: value for key, value in (shared | entry).items() if key in {*keys, "exclude"}}
        elif unused := entry.keys() & {*keys, *(["priors"] if name == "posterior" else [])}:
            raise InputError(f'{place}: {min(unused)} has no effect with method = "{method}". Remove one of them.')
    expected = [_expected(name, value, place) for name, value in entry.get("expect", {}).items()]
    return PlannedFit(place, entry.get("label", chosen.recipe.name), chosen, method, settings, expected)


def _expected(name: str, value: Any, place: str) -> Expected:
    if isinstance(value, dict):
        _check(value, {"value": _NUMBER, "tolerance": _NUMBER}, ["value", "tolerance"], f"{place}, {name}")
        return Expected(name, value["value"], value["tolerance"])
    _check({name: value}, {name: _NUMBER}, [], place)
    return Expected(name, value, getattr(value, "last_place", 1) / 2)
