"""How estimates and terms are arranged as labelled arrays, in a DataTree and in the PyMC model alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from bayescr.common.keys import Key, bracketed
from bayescr.common.quantities import Quantities, quantity_of
from bayescr.design.core.terms import Term
from bayescr.design.priors.prior import Hyper

_BY_GROUP = "_by_group"


@dataclass(frozen=True)
class Block:
    """A named array whose entries are taken from a flat list at these positions."""

    name: str
    coords: dict[str, list[Any]]
    positions: np.ndarray
    time_dimension: str | None = None


def estimate_blocks(keys: Sequence[Key], time_unit: str, own: Quantities | None = None) -> list[Block]:
    """N, N_by_group, phi and so on. Only what can be estimated has a place, so dimensions differ."""
    members: dict[str, dict[tuple[Any, ...], int]] = {}
    for position, key in enumerate(keys):
        if key.quantity == "coefficient":
            members.setdefault(key.quantity, {})[None, None, None, str(key)] = position
        else:
            name = key.quantity + (_BY_GROUP if key.group is not None else "")
            members.setdefault(name, {})[key.group, key.state, key.to, key.index] = position
    taken: dict[str, list[Any]] = {}
    if own:  # a user's rates are for different states, and the plain name goes to those that have the most
        taken["state"] = max((list(dict.fromkeys(place[1] for place in each)) for each in members.values()), key=len)

    def dimension(preferred: str, name: str, labels: list[Any]) -> dict[str, list[Any]]:
        if labels == [None]:
            return {}
        return {preferred if taken.setdefault(preferred, labels) == labels else f"{name}_{preferred}": labels}

    blocks = []
    for name, found in members.items():
        quantity, coords = name.removesuffix(_BY_GROUP), dict[str, list[Any]]()
        axes = [list(dict.fromkeys(labels)) for labels in zip(*found, strict=True)]
        if quantity != "coefficient" and None not in axes[-1]:
            axes[-1].sort()
        usual_names = ("group", "state", "to", quantity_of(quantity, own or {}).dimension or time_unit)
        for preferred, labels in zip(usual_names, axes, strict=True):
            coords |= dimension(preferred, name, labels)
        # −1 marks a gap, where one group or state lacks an estimate that another has.
        positions = np.array([found.get(place, -1) for place in product(*axes)])
        positions = positions.reshape([len(labels) for labels in coords.values()])
        has_time = quantity != "coefficient" and None not in axes[-1]
        blocks.append(Block(name, coords, positions, list(coords)[-1] if has_time else None))
    return blocks


def term_label(term: Term | Hyper) -> int | str:
    return term.label if term.group is None and term.label is not None else bracketed("", term.label, term.group)[1:-1]


def term_blocks(terms: Sequence[Term | Hyper]) -> list[Block]:
    """One array for each class of terms."""
    blocks = []
    for kind in dict.fromkeys(term.kind for term in terms):
        positions = [i for i, term in enumerate(terms) if term.kind == kind]
        labels = [term_label(terms[i]) for i in positions]
        if labels == [""]:
            blocks.append(Block(kind, {}, np.array(positions[0])))
        else:
            uniform = labels if all(isinstance(label, int) for label in labels) else list(map(str, labels))
            blocks.append(Block(kind, {f"{kind}_term": uniform}, np.array(positions)))
    return blocks
