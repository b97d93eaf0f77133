"""Finding hidden states whose labels can be swapped without changing the likelihood.

A swap must take every row to one with the same cells. It is a symmetry if the swapped logits are ones that the formulas
can give too, and since logits are linear in the terms, that is a matter of linear algebra.
"""

from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby, islice

import numpy as np

from bayescr.design.core.terms import Symmetry
from bayescr.design.covariates.groups import Group
from bayescr.design.language.definition import NOT_SEEN, REST, Definition, Line, Place, is_rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.matrices import Animal
from bayescr.design.language.rates import first_stage
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import ZERO, Expr, total

_MOST_SWAPS, _MOST_TRIES = 120, 200_000

type _Node = tuple[str, int, str]
"""A name before a step of a part. The states are before the first step of move."""

type _Swap = dict[_Node, _Node]


def add_symmetries(marked: MarkedAnimals) -> None:
    """Groups with parameters of their own swap on their own."""
    design, swaps = marked.design, list(islice(_swaps(marked.definition), 1, _MOST_SWAPS))
    if not swaps or design.is_trial:
        return
    n = len(design.terms)
    for _, sharing in groupby(marked.animals.groups, lambda group: group.own):
        groups = list(sharing)
        found = [(swap, way) for swap in swaps if (way := _way(marked, groups, swap))]
        if found:
            names = dict.fromkeys(node[2] for swap, _ in found for node, image in swap.items() if node != image)
            matrices, offsets = zip((np.eye(n), np.zeros(n)), *(way for _, way in found), strict=True)
            order = _order(marked, groups[0])
            design.symmetries.append(Symmetry(tuple(names), np.array(matrices), np.array(offsets), order))


def _node(definition: Definition, part: str, step: int, name: str) -> _Node:
    is_state = part == "start" or step == 0 or (part == "move" and step == len(definition.move))
    return ("move", 0, name) if is_state else (part, step, name)


def _cells(definition: Definition) -> dict[tuple[Hashable, _Node, _Node], Hashable]:
    """Every cell by its step and the nodes that it joins, with what any cell that takes its place must have."""
    cells: dict[tuple[Hashable, _Node, _Node], Hashable] = {}
    for part in ("move", "see"):
        for step, names in enumerate(list(definition.through(part, definition.states))[:-1]):
            for name in names:
                passing = {NOT_SEEN if (part, step) == ("see", 0) else name: 1.0}
                for to, cell in getattr(definition, part)[step].get(name, passing).items():
                    ends = _node(definition, part, step, name), _node(definition, part, step + 1, to)
                    per_time = is_rate(cell) and definition.rates[cell].per_time
                    cells[(part, step), *ends] = cell if isinstance(cell, float) else ("free", per_time)
    for state, cell in (definition.start or {}).items():
        cells["start", ("start", 0, ""), ("move", 0, state)] = cell if isinstance(cell, float) else "free"
    return cells


def _swaps(definition: Definition) -> Iterator[_Swap]:
    """The renamings that keep the cells and the codes, beginning with the one that changes nothing."""
    cells = _cells(definition)
    nodes = list(dict.fromkeys(node for _, *ends in cells for node in ends))
    touching = {node: [key for key in cells if node in key[1:]] for node in nodes}

    def looks(node: _Node) -> Hashable:
        part, step, name = node
        if part == "start" or name == NOT_SEEN or (part, step) == ("see", len(definition.see)):
            return node
        codes = frozenset(definition.codes_of(name, step)) if part == "see" or step == 0 else None
        return part, step, codes, tuple(sorted(repr((key[0], key[1] == node, cells[key])) for key in touching[node]))

    kinds, tries = {node: looks(node) for node in nodes}, iter(range(_MOST_TRIES))
    alike = {node: [node, *(x for x in nodes if x != node and kinds[x] == kinds[node])] for node in nodes}
    open_nodes = [node for node in nodes if len(alike[node]) > 1]

    def extended(swap: _Swap, left: Sequence[_Node]) -> Iterator[_Swap]:
        if not left:
            yield swap
            return
        for image, _ in zip((each for each in alike[left[0]] if each not in swap.values()), tries, strict=False):
            longer = swap | {left[0]: image}
            settled = [(step, a, b) for step, a, b in touching[left[0]] if a in longer and b in longer]
            if all(cells.get((step, longer[a], longer[b])) == cells[step, a, b] for step, a, b in settled):
                yield from extended(longer, left[1:])

    return extended({node: node for node in nodes if node not in open_nodes}, open_nodes)


def _way(marked: MarkedAnimals, groups: Sequence[Group], swap: _Swap) -> tuple[np.ndarray, np.ndarray] | None:
    """The matrix and offset that take the terms to those under which the swapped rows have the same chances."""
    definition, pairs = marked.definition, dict[Hashable, tuple[Expr, Expr]]()
    for line, row in definition.rows.items():
        name = "" if line.part == "start" else swap[_node(definition, line.part, line.step, line.name)][2]
        image = line._replace(name=name)
        to = {each: swap[_node(definition, line.part, line.step + 1, each)][2] for each in row}
        rest = next((each for each, cell in row.items() if cell == REST), "")
        for cell in (each for each in row if is_rate(row[each])):
            for animal, time in _cases(marked, groups, str(row[cell])):
                own = marked.matrices.logit(Place(line, cell), animal, time)
                try:
                    theirs = [_logit(marked, Place(image, to[each]), animal, time) for each in (cell, rest)]
                except KeyError:  # the other rate is not for such an animal
                    return None
                pairs.setdefault((own, *theirs), (own, theirs[0] - theirs[1]))
    inputs, origin = [term.value for term in marked.design.terms.values()], np.zeros(len(marked.design.terms))
    widths = [max(each.width for each in pair) for pair in pairs.values()]
    before, after = (
        Circuit(inputs, list(zip(side, widths, strict=True))) for side in zip(*pairs.values(), strict=True)
    )
    slopes = after.jacobian(origin)
    change = np.column_stack([before.jacobian(origin) - slopes, before(origin) - after(origin)])
    solution = np.linalg.lstsq(slopes, change, rcond=1e-10)[0]
    if np.abs(slopes @ solution - change).max() > 1e-6 or np.abs(solution).max() < 1e-6:
        return None
    return np.eye(len(origin)) + solution[:, :-1], solution[:, -1]


def _logit(marked: MarkedAnimals, place: Place, animal: Animal, time: int) -> Expr:
    is_rest = marked.definition.rows[place.line][place.to] == REST
    return ZERO if is_rest else marked.matrices.logit(place, animal, time)


def _cases(marked: MarkedAnimals, groups: Sequence[Group], rate: str) -> Iterator[tuple[Animal, int]]:
    stages = marked.animals.stages
    is_first = all(place.line == Line("start") for place in marked.definition.places[rate])
    pasts = [first_stage(stages, each) for each in (False, True)] if is_first else stages.all()
    pasts += [past._replace(marked=1) for past in pasts if marked.rates[rate].uses("marked")]
    return ((Animal(group, past), time) for group in groups for past in pasts for time in marked.rates[rate].times)


def _order(marked: MarkedAnimals, group: Group) -> np.ndarray:
    """The usual labelling has the highest mean logit in the first cell of see's last step; or, if tied, in the next.

    The last step is nearest to the codes, which say most about what a name should mean.
    """
    places = [(place, rate) for rate, each in marked.definition.places.items() for place in each]
    places.sort(
        key=lambda pair: (
            ("see", "move", "start").index(pair[0].line.part),
            -pair[0].line.step if pair[0].line.part == "see" else pair[0].line.step,
        )
    )
    means = []
    for place, rate in places:
        cases = [(animal._replace(is_typical=True), time) for animal, time in _cases(marked, [group], rate)]
        # States are known by their rates. Their shares count only where nothing else differs.
        weight = (1e-2 if place.line.part == "start" else 1) / len(cases)
        means.append(total(marked.matrices.logit(place, *case) for case in cases) * weight)
    inputs = [term.value for term in marked.design.terms.values()]
    return Circuit(inputs, [(each, 1) for each in means]).jacobian(np.zeros(len(inputs)))
