"""Naming estimates, and tables with one row an estimate."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bayescr.common.quantities import Quantities, quantity_of


class Key(NamedTuple):
    """Names one estimate. A coefficient's quantity is ``coefficient`` and its index is the term's name."""

    quantity: str
    index: int | str | None = None  # type: ignore[assignment]
    group: str | None = None
    state: str | None = None
    to: str | None = None

    @property
    def whom(self) -> str | None:
        """The group and any states, as one label."""
        states = "→".join(each for each in (self.state, self.to) if each is not None)
        return ":".join(each for each in (self.group, states) if each) or self.group

    def __str__(self) -> str:
        if self.quantity == "coefficient":
            return bracketed(str(self.index), self.group)
        return bracketed(self.quantity, self.index, self.group, self.state, self.to)


def bracketed(name: str, *labels: object) -> str:
    inside = ",".join(str(label) for label in labels if label is not None)
    return f"{name}[{inside}]" if inside else name


def with_total(key: Key) -> list[Key]:
    """A group's key, and that of the total to which it adds."""
    return [key] if key.group is None else [key, key._replace(group=None)]


def in_reading_order(keys: Sequence[Key], own: Quantities | None = None) -> list[Key]:
    """By quantity, then totals before groups, then time. Coefficients keep their order, at the end."""
    quantities = sorted(dict.fromkeys(key.quantity for key in keys), key=lambda name: quantity_of(name, own or {}).rank)
    group_rank = {group: i for i, group in enumerate(dict.fromkeys([None, *(key.group for key in keys)]))}

    state_rank = {states: i for i, states in enumerate(dict.fromkeys((key.state, key.to) for key in keys))}

    def position(key: Key) -> tuple[int, int, int, int | str]:
        if key.quantity == "coefficient":
            return len(quantities), 0, 0, 0
        return quantities.index(key.quantity), group_rank[key.group], state_rank[key.state, key.to], key.index or 0

    return sorted(keys, key=position)


def keyed(keys: Sequence[Key], **columns: Any) -> pd.DataFrame:
    """A table that starts with quantity, index and group. It ends with state and to, if any key has them."""
    table = pd.DataFrame(list(keys), columns=list(Key._fields), dtype=object).astype({"quantity": str})
    states = {name: table.pop(name) for name in ("state", "to")}
    return table.assign(**columns, **(states if states["state"].notna().any() else {}))


def keys_of(table: pd.DataFrame) -> list[Key]:
    """The inverse of `keyed`."""
    rows = table.reindex(columns=list(Key._fields)).astype(object).itertuples(index=False)
    return [Key._make(None if pd.isna(value) else value for value in row) for row in rows]


def labelled(table: pd.DataFrame, labels: Mapping[int, str]) -> pd.DataFrame:
    """With the column ``label``, if there are labels and the table has times."""
    if not labels or table["index"].isna().all():
        return table
    return table.assign(label=pd.Series([labels.get(index) for index in table["index"].fillna(0)], table.index, object))
