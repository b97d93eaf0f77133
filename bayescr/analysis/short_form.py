"""A table of estimates with one row for each value that a rate has."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from bayescr.common.keys import Key, keys_of
from bayescr.common.naming import AGE, Naming
from bayescr.common.quantities import Quantities, is_count
from bayescr.inference.estimates import Estimates

type Value = tuple[str, ...]
type Series = dict[int | str | None, Value]
"""A rate of one kind of animal, by time."""


def values_of(table: pd.DataFrame) -> list[Value]:
    """Estimates are the same if they have the same limits too."""
    return [tuple(f"{x:.9g}" for x in row) for row in table[["estimate", "lower", "upper"]].to_numpy(float)]


def kinds_of_animal(
    table: pd.DataFrame, naming: Naming, own: Quantities, withheld: Iterable[Key] = ()
) -> dict[Key, Key]:
    """For each series, as a key without its time, the key in words that it shares with those of the same values."""
    by_quantity: dict[str, dict[Key, Series]] = defaultdict(lambda: defaultdict(dict))
    for key, value in [*zip(keys_of(table), values_of(table), strict=True), *((key, (str(key),)) for key in withheld)]:
        by_quantity[key.quantity][key._replace(index=None)][key.index] = value
    names: dict[Key, Key] = {}
    for quantity, series in by_quantity.items():
        is_rate = not is_count(quantity, own) and not quantity.startswith(("sd_", "cor_"))
        parts = {key: naming.parts(key) for key in series}
        for members in _alike(series) if is_rate else [[key] for key in series]:
            shared = _in_words(members, parts, naming)
            names |= {key: shared or _in_words([key], parts, naming) or key for key in members}
    return names


def _alike(series: dict[Key, Series]) -> list[list[Key]]:
    """Those that agree at every time that they share. Older animals enter later, and a boundary is no evidence."""
    sets: list[tuple[Series, list[Key]]] = []
    by_value: dict[tuple[int | str | None, Value], int] = {}
    for key, own in series.items():
        candidates = sorted({by_value[item] for item in own.items() if item in by_value and "nan" not in item[1]})
        agreeing = (i for i in candidates if all(sets[i][0].get(time, value) == value for time, value in own.items()))
        if (place := next(agreeing, len(sets))) == len(sets):
            sets.append(({}, []))
        sets[place][0].update(own)
        sets[place][1].append(key)
        by_value |= dict.fromkeys(own.items(), place)
    return [members for _, members in sets]


def _in_words(members: Sequence[Key], parts: dict[Key, dict[str, str]], naming: Naming) -> Key | None:
    """Without what makes no difference; or None if no list of levels picks out just these."""
    names = dict.fromkeys(name for own in parts.values() for name in own) if len(members) > 1 else parts[members[0]]
    levels = {name: list(dict.fromkeys(parts[key].get(name) for key in members)) for name in names}

    def is_exact(chosen: dict[str, list[str | None]]) -> bool:
        matches = (all(own.get(name) in chosen[name] for name in chosen) for own in parts.values())
        return sum(matches) == len(members)

    if len(members) > 1 and not is_exact(levels):
        return None
    for name in [name for name, own in levels.items() if len(own) > 1]:
        if is_exact(fewer := {other: own for other, own in levels.items() if other != name}):
            levels = fewer
    words = {name: " or ".join(filter(None, own)) for name, own in levels.items()}
    # Only a first interval says whether the animal was young.
    if None in levels.get("(marked as)", ()) and AGE not in levels:
        words["(marked as)"] = words["(marked as)"].replace("young", "young or older")
    words |= {AGE: naming.ages(filter(None, levels[AGE]))} if AGE in levels else {}
    state, to = words.pop("(state)", None), words.pop("(to)", None)
    return Key(members[0].quantity, None, ", ".join(filter(None, words.values())) or None, state, to)


def short_form(result: Estimates, level: float = 0.95) -> pd.DataFrame:
    """`Result.summary` describes it."""
    table, naming = result.summary(level), result.problem.design.naming
    withheld = [key for key in result.withheld if key.quantity != "coefficient"]
    kinds, keys = kinds_of_animal(table, naming, result.quantities, withheld), keys_of(table)
    times: dict[Key, set[int]] = defaultdict(set)
    for key in (key for key in (*keys, *withheld) if isinstance(key.index, int | np.integer)):
        times[kinds[key._replace(index=None)]].add(int(key.index))  # type: ignore[arg-type]
    rows: dict[tuple[Key, object], list[int]] = defaultdict(list)
    for row, (key, value) in enumerate(zip(keys, values_of(table), strict=True)):
        rows[kinds[key._replace(index=None)], row if is_count(key.quantity, result.quantities) else value].append(row)

    def when(kind: Key, own: list[int]) -> str | None:
        indices = {int(index) for row in own if (index := keys[row].index) is not None}
        return None if not indices or (indices == times[kind] and len(indices) > 1) else naming.times(indices)

    order = {kind: place for place, kind in enumerate(dict.fromkeys(kind for kind, _ in rows))}
    merged = sorted(rows.items(), key=lambda item: (order[item[0][0]], keys[item[1][0]].index or 0))
    words = pd.DataFrame([kind for (kind, _), _ in merged], columns=list(Key._fields), dtype=object)
    words["when"] = pd.Series([when(kind, own) for (kind, _), own in merged], dtype=object)
    figures = table.drop(columns=[*Key._fields, "label"], errors="ignore").iloc[[own[0] for _, own in merged]]
    columns = ["quantity", "group", *(name for name in ("state", "to") if name in table), "when"]
    short = pd.concat([words[columns].astype({"quantity": str}), figures.reset_index(drop=True)], axis=1)
    short.attrs.update(table.attrs)
    return short
