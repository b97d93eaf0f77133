"""The reader's options; `read` documents them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted, unknown, whole_number
from bayescr.common.wording import option, paired


@dataclass(frozen=True)
class Options:
    layout: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    groups: Sequence[str] = ()
    covariates: Sequence[str] = ()
    select: Sequence[int] = ()
    pool: Sequence[int] = ()
    periods: Any = None
    intervals: Any = None
    occasion_covariates: Any = None
    n_occasions: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: int | None = None
    day_first: bool | None = None
    live_only: bool = False
    states: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)  # a name that ends in ! excludes
    code: Mapping[str, str] = field(default_factory=dict)  # by the word in lower case
    every: Sequence[str] = ()
    starts: Sequence[str] = ()
    labels: Any = None
    drop_missing: Sequence[str] = ()
    detectors: Any = None
    detector: str | None = None
    habitat: Any = None
    boundary: Any = None
    unit: str | None = None
    group_name: str = field(default="group", metadata={"is_derived": True})

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> "Options":
        valid = [each.name for each in fields(cls) if not each.metadata]
        for name in given.keys() - valid:
            raise unknown("option for reading:", name, valid)
        options = {name: value for name, value in given.items() if value is not None}
        if "detectors" not in options:
            for name in options.keys() & {"detector", "habitat", "boundary", "unit"}:
                raise InputError(f"{option(name)} is for spatial data. Give their table with {option('detectors')}.")
        if "groups" in options:
            options["group_name"], options["groups"] = _named_groups(options["groups"])
        for name in options.keys() & {
            "groups",
            "covariates",
            "select",
            "pool",
            "every",
            "starts",
            "drop_missing",
            "states",
        }:
            value, options[name] = options[name], _items(options[name])
            if name in ("groups", "covariates") and len(set(options[name])) < len(options[name]):
                raise InputError(f"{name} names one twice: {quoted(value)}. Give each its own name.")
        # Periods that are a span of time are gathered like the occasions.
        if "periods" in options and len(spans := _items(options["periods"])) == 1 and spans[0][-1:].isalpha():
            options["every"] = [*spans, *options.get("every", ["day"])]
            del options["periods"]
        where: dict[str, list[str]] = {}
        for column, wanted in _pairs("where", options.get("where", {}), {"species": "vole"}):
            where.setdefault(re.sub(r"\s*!=?$", "!", column), []).extend(_items(wanted))
        options["where"] = where
        options["code"] = {
            " ".join(word.casefold().split()): _text(meaning)
            for word, meaning in _pairs("code", options.get("code", {}), {"obs": 1})
        }
        if not isinstance(options.get("columns", {}), Mapping):
            raise InputError("columns must map names to roles, as in {'sex': 'covariate'}.")
        if "n_occasions" in options:
            checks.occasions_within_limit(whole_number("n_occasions", options["n_occasions"], 1))
        if "header" in options:
            whole_number("header", options["header"], 0)
        if options.get("decimal", ".") not in (".", ","):
            raise InputError(f"decimal must be '.' or ',', not {quoted(options['decimal'])}.")
        if "separator" in options:
            options["separator"] = {"tab": "\t", "\\t": "\t", "space": " "}.get(
                options["separator"], options["separator"]
            )
            if len(str(options["separator"])) != 1 or options["separator"] in '"\r\n':
                raise InputError(
                    f"separator must be one character, 'tab' or 'space', not {quoted(given['separator'])}."
                )
        return cls(**options)


def _named_groups(given: Any) -> tuple[str, list[str]]:
    """From ``{"sex": ["male", "female"]}`` or ``sex=male,female``, or from the groups alone."""
    if isinstance(given, Mapping) and len(given) == 1:
        return next((str(name), _items(groups)) for name, groups in given.items())
    groups = _items(given)
    name, equals, first = "".join(groups[:1]).partition("=")
    return (name.strip(), [first.strip(), *groups[1:]]) if name and equals else ("group", groups)


def _text(value: Any) -> str:
    return "NA" if value is None else str(int(value) if isinstance(value, bool) else value).strip()


def _items(value: Any) -> list[str]:
    items = value.split(",") if isinstance(value, str) else value if hasattr(value, "__iter__") else [value]
    return [str(item).strip() for item in items]


def _pairs(name: str, given: Any, example: dict[str, Any]) -> list[tuple[str, Any]]:
    """From a dict, or from texts such as ``species=vole``."""
    if isinstance(given, Mapping):
        return [(str(key).strip(), value) for key, value in given.items()]
    pairs = []
    for text in [given] if isinstance(given, str) or not hasattr(given, "__iter__") else given:
        key, equals, value = str(text).partition("=")
        if not equals:
            raise InputError(f"Cannot use {quoted(text)} for {name}. Write it as {paired(name, example)}.")
        pairs.append((key.strip(), value))
    return pairs
