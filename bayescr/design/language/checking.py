"""From what a user wrote to a `Definition`, or to a message that names the step, the row and the fix."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from bayescr.common import checks, codes
from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.design.formulas.formula import Formula
from bayescr.design.language.definition import NOT_SEEN, REST, Cell, Definition, Line, Matrix, Rate, Row, is_rate

_MOST_NAMES, _MOST_STEPS = 200, 20
_TAKEN = (
    "N", "N_total", "N_available", "coefficient", "chain", "draw", "group", "state", "to", "term", "occasion", "period",
    "interval", "histories", "fingerprint", "free",
)  # fmt: skip
"""Columns and dimensions of the results, and variables of the PyMC model."""

_MADE_FROM = re.compile(
    r"(?:sd_|cor_|prior_)?(.+?)(?:_new|_caught_before)?(?:_per_time|_marked|_typical|_logit\w*)?(?:_by_group)?"
)


def checked(states: Any, start: Any, move: Any, see: Any, rates: Any) -> Definition:
    definition = Definition(
        states=_states(states),
        start=_row(start, Line("start")) if start else None,
        move=_steps(move, "move"),
        see=_steps(see, "see"),
    )
    if len(definition.names) > _MOST_NAMES:
        raise InputError(f"The model has {len(definition.names):,} names, and the limit is {_MOST_NAMES}. Merge some.")
    for part in ("move", "see"):
        _require_known_rows(definition, part)
    _require_codes(definition)
    _require_start(definition)
    _require_reachable(definition)
    return replace(definition, rates=_rates(rates, definition))


def _name(value: Any, where: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"{where}: {quoted(value)} cannot be a name. Use a word or a number.")
    return str(value).strip()


def _states(states: Any) -> tuple[str, ...]:
    if not isinstance(states, list | tuple) or not states:
        raise InputError(f'states must be a list of names, as in ["alive", "dead"], not {quoted(states)}.')
    names = tuple(_name(each, "states") for each in states)
    for name in names:
        if names.count(name) > 1 or name == NOT_SEEN:
            fault = 'stands for "not seen"' if name == NOT_SEEN else "is there twice"
            raise InputError(f"states: {quoted(name)} {fault}. Give each state a name of its own.")
    return names


def _steps(steps: Any, part: Any) -> tuple[Matrix, ...]:
    steps = [steps] if isinstance(steps, Mapping) else steps
    example = '{"alive": {"alive": "phi", "dead": "rest"}}' if part == "move" else '{"alive": {"1": "p", "0": "rest"}}'
    if not isinstance(steps, list | tuple) or not all(isinstance(each, Mapping) and each for each in steps):
        raise InputError(f"{part} must be a list of steps, each with its rows, as in [{example}].")
    if len(steps) > _MOST_STEPS or (part == "see" and not steps):
        raise InputError(f"{part} has {len(steps)} steps. Give from 1 to {_MOST_STEPS}, as in [{example}].")
    matrices = []
    for step, matrix in enumerate(steps):
        names = [_name(name, f"{part}, step {step + 1}") for name in matrix]
        if len(set(names)) < len(names):
            raise InputError(f"{part}, step {step + 1}: two rows have the same name. Keep one.")
        matrices.append(
            {name: _row(row, Line(part, step, name)) for name, row in zip(names, matrix.values(), strict=True)}
        )
    return tuple(matrices)


def _row(given: Any, line: Line) -> Row:
    if not isinstance(given, Mapping) or not given:
        raise InputError(f'{line}: a row gives the chance of each name, as in {{"alive": "phi", "dead": "rest"}}.')
    row = {_name(to, str(line)): _cell(cell, f"{line}, cell {quoted(to)}") for to, cell in given.items()}
    if len(row) < len(given):
        raise InputError(f"{line}: two cells have the same name. Keep one.")
    n_rests, rates = list(row.values()).count(REST), [cell for cell in row.values() if is_rate(cell)]
    numbers = math.fsum(cell for cell in row.values() if isinstance(cell, float))
    if n_rests > 1:
        raise InputError(f'{line}: {n_rests} cells are "rest". Keep one, and give the others a rate or a number.')
    if rates and not n_rests:
        raise InputError(f'{line}: the row does not add up to 1, as no cell is "rest". Make one "rest", or add one.')
    if numbers > 1 + 1e-9 or (not n_rests and numbers < 1 - 1e-9):
        raise InputError(f'{line}: the numbers add up to {numbers:.10g}. Make them add up to 1, or make one "rest".')
    if rates and numbers > 1 - 1e-9:
        raise InputError(f"{line}: the numbers add up to 1, which leaves nothing for {rates[0]}. Lower them.")
    return row


def _cell(cell: Any, where: str) -> Cell:
    if isinstance(cell, Real) and not isinstance(cell, bool) and 0 <= cell <= 1:  # type: ignore[operator]
        return float(cell)
    if isinstance(cell, str) and cell.strip().isidentifier():
        return cell.strip()
    fix = 'Give a rate\'s name, a number from 0 to 1 without quotes, or "rest".'
    if isinstance(cell, str) and re.search(r"[*-]", cell):
        fix = 'Write a product as two steps, and 1 minus the others as "rest".'
    raise InputError(f"{where}: {quoted(cell)} is not a chance. {fix}")


def _require_known_rows(definition: Definition, part: Any) -> None:
    *before, last = definition.through(part, definition.states)
    for step, (matrix, names) in enumerate(zip(getattr(definition, part), before, strict=True)):
        known = [name for name in names if name != NOT_SEEN]
        for name in (name for name in matrix if name not in known):
            kind = "name from the step before:" if step else "state"
            raise InputError(f"{Line(part, step, name)}: {unknown(kind, name, known)}")
    for name in (name for name in last if part == "move" and name not in definition.states):
        line = [line for line, row in definition.rows.items() if line.part == part and name in row][-1]
        raise InputError(
            f"{line}: {unknown('state', name, definition.states)} A name that is no state needs a row in a later step."
        )


def _require_codes(definition: Definition) -> None:
    if not definition.codes:
        raise InputError('see gives only "0", so no animal is ever seen. Give a state a code, such as "1".')
    if len(definition.codes) > codes.MOST_STATES:
        raise InputError(f"see gives {len(definition.codes)} codes, and the limit is {codes.MOST_STATES}. Merge some.")
    for code in (code for code in definition.codes if code == checks.UNSAMPLED or codes.SEPARATOR in code):
        raise InputError(f"see: a history cannot hold the code {quoted(code)}. Use letters, digits or a word.")


def _require_start(definition: Definition) -> None:
    for state in definition.start or ():
        if state not in definition.states:
            raise InputError(f"start: {unknown('state', state, definition.states)}")
        if state in definition.first_states and definition.codes_of(state) == [NOT_SEEN]:
            raise InputError(
                f"start has the chances of the states at an animal's first sighting, and {quoted(state)} is never "
                "seen. Leave it out, or give it a row in the first step of see."
            )
    if not definition.first_states:
        raise InputError(f"No code shows the state, so the model needs start. {example_of_start(definition)}")


def example_of_start(definition: Definition) -> str:
    *others, last = [state for state in definition.states if definition.codes_of(state) != [NOT_SEEN]]
    cells = ", ".join([*(f'{state} = "pi"' for state in others), f'{last} = "rest"'])
    return f"Give the chances of the states at first sighting, as in start = {{ {cells} }}."


def _require_reachable(definition: Definition) -> None:
    reached, n_before = set(definition.first_states), 0
    while len(reached) > n_before:
        n_before = len(reached)
        reached |= set(list(definition.through("move", sorted(reached)))[-1])
    if missing := [state for state in definition.states if state not in reached]:
        raise InputError(
            f"No animal can ever be in the state {listed(map(quoted, missing))}: no first sighting is in it, and no "
            "step of move leads to it. Add it to start or to a row of move, or remove it from states."
        )


def _rates(given: Any, definition: Definition) -> dict[str, Rate]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'rates must give a formula for each rate, as in {{"p": "time"}}, not {quoted(given)}.')
    given, names = given or {}, list(definition.places)
    if not names:
        raise InputError("The model has no rate, so there is nothing to estimate. Put a name such as phi in a cell.")
    for name in (name for name in given if name not in names):
        raise InputError(f"rates: no cell has {quoted(name)}, so it is never used. {unknown('rate', name, names)}")
    for name in names:
        _require_own_name(name, names, definition.places[name][0].line)
    return {name: _rate(name, given.get(name, "1"), definition) for name in names}


def _require_own_name(name: str, names: Sequence[str], line: Line) -> None:
    stem = (_MADE_FROM.fullmatch(name) or [name, name])[1]
    if name in _TAKEN or (stem != name and stem in names):
        raise InputError(f"{line}: the results use the name {quoted(name)} for something else. Rename the rate.")


def _rate(name: str, given: Any, definition: Definition) -> Rate:
    settings = given if isinstance(given, Mapping) else {"formula": given}
    for key in settings.keys() - Rate._fields:
        raise InputError(f"rates, {name}: {unknown('setting', key, Rate._fields)}")
    formula, per_time = settings.get("formula", "1"), settings.get("per_time", False)
    if not isinstance(formula, str) and formula != 1:
        raise InputError(
            f'rates, {name}: give a formula in quotes, such as "time", not {quoted(formula)}. For a known value, put '
            f'the number in the cell, or add "{name} = 0.5" to fixed.'
        )
    if not isinstance(per_time, bool):
        raise InputError(f"rates, {name}: per_time must be true or false, not {quoted(per_time)}.")
    for place in definition.places[name] if per_time else ():
        if place.line.part != "move" or not definition.is_lone(place.line):
            raise InputError(
                f'{place.line}: {name} is per_time, which is for a row of move with one rate and "rest". Give it a '
                "step of its own, or drop per_time."
            )
    return Rate(Formula(formula if isinstance(formula, str) else "1", name).text, per_time)
