"""The Arnason-Schwarz model."""

import re
from collections.abc import Sequence
from dataclasses import field, replace
from itertools import product
from typing import Any, ClassVar

import numpy as np

from bayescr.common import editions
from bayescr.common.errors import InputError, quoted, unknown
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.coded_study import StateStudy
from bayescr.design.core.data_kinds import periods_of
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.rate_tables import RateName
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.rates import CAPTURE, SURVIVAL, rate_changes
from bayescr.design.language.definition import REST, Definition, Line, Place, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.on_site import report_on_site
from bayescr.design.language.rates import AS_IN_CJS, Option, mostly_staying, within_periods
from bayescr.design.language.reporting import report_cell
from bayescr.design.language.swapping import add_symmetries
from bayescr.design.population.rare_states import close_unvisited_states, handle_rare_states
from bayescr.design.population.reporting import declare_rate
from bayescr.design.priors import defaults
from bayescr.families.defined import Defined
from bayescr.families.model import family

declare_rate("psi", "Movement, ψ", is_plotted=False, rank=7)
_MOVEMENT = RateSpec("movement", None, prefix="movement:", scatter=defaults.WIDE_SCATTER, has_gaps=True)


def _moves_as_text(option: str, value: Any) -> str | None:
    if not isinstance(value, list | tuple | set):
        return str(value) if value else None
    return "+".join(sorted(move if isinstance(move, str) else ">".join(map(str, move)) for move in value)) or None


def _names_as_text(option: str, value: Any) -> str | None:
    names = value if isinstance(value, list | tuple) else re.split(r"[+/,;]", str(value or ""))
    names = [name for each in names if (name := str(each).strip())]
    if len(set(names)) < len(names) or not all(re.fullmatch(r"\w+", name) and name != "0" for name in names):
        raise InputError(f"{option} must be different names joined by +, as in U+V, and not {quoted(value)}.")
    return "+".join(names) or None


@family
class Multistate(Defined):
    r"""Survival, capture and movement of marked animals among states, such as sites or breeding classes.

    An animal survives by the state r that it leaves, then moves, and is caught by the state s that it reaches. Given
    first capture, a history's probability is the sum over its unseen states of a product of the steps

    .. math:: φ^r_i \, ψ^{rs}_i \, p^s_{i+1}, \qquad ψ^{rs} ∝ \exp η^{rs}, \quad η^{rr} = 0.

    With periods, animals survive and move only between those, and ``N_available`` is the number in each state.

    Parameters
    ----------
    survival, capture
        Formulas as in `CJS`, which can also have the factor ``state``.
    movement
        A formula for η, which can also have the factors ``to`` and ``pair``. The default is a constant for each pair.
    forbid
        Moves that cannot happen, such as ``"B>A+C>A"`` or a list of them. ``A>A`` forbids staying, as for ageing.
    age
        As in `CJS`.
    unobservable
        Further states, in which no animal is seen, such as ``"U"`` or ``"U+V"``.
    {shared}

    References
    ----------
    Schwarz, C. J., Schweigert, J. F. and Arnason, A. N. (1993). Estimating migration rates using tag-recovery data.
    Brownie, C. et al. (1993). Capture-recapture studies for multiple strata including non-Markovian transitions.

    Examples
    --------
    >>> data = cr.simulate("multistate", seed=1).data
    >>> cr.Multistate().mle(data).summary().quantity.unique().tolist()
    ['phi', 'p', 'psi']
    """

    _family = "multistate"
    _uses = (Property.STATES, Property.PERIODS, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _symbols = (("survival", "φ"), ("capture", "p"), ("movement", "ψ"))
    _rates: ClassVar = {
        "phi": Option("survival", SURVIVAL, [*AS_IN_CJS, "state"]),
        "p": Option("capture", CAPTURE, [*AS_IN_CJS, "state"]),
        "psi": Option("movement", _MOVEMENT, [*AS_IN_CJS, "state", "to", "pair"]),
    }

    survival: str = options.formula("state")
    capture: str = options.formula("state")
    movement: str = options.formula("pair")
    forbid: Any = field(default=None, metadata=options.checked_by(_moves_as_text))
    age: str | None = options.text()
    unobservable: Any = field(default=None, metadata=options.checked_by(_names_as_text))

    def _definition(self, study: Study | None) -> Definition:
        assert study is not None
        states = [*study.codes, *(hidden := self.unobservable.split("+") if self.unobservable else [])]
        for name in (name for name in hidden if name in study.codes):
            raise InputError(f"Animals were seen in the state {quoted(name)}. Give unobservable a name of its own.")
        allowed = _allowed_moves(self.forbid, states)
        dead = next(name for name in ("dead", "dead_", "dead__") if name not in states)
        moves = {state: {first: REST} | dict.fromkeys(others, "psi") for state, (first, *others) in allowed.items()}
        rates = {"phi": Rate(self.survival, per_time=True), "p": Rate(self.capture), "psi": Rate(self.movement)}
        return Definition(
            states=[*states, dead],
            move=[{state: {state: "phi", dead: REST} for state in states}, moves],
            see=[{state: {state: "p", "0": REST} for state in study.codes}],
            rates={name: rate for name, rate in rates.items() if name != "psi" or max(map(len, moves.values())) > 1},
        )

    def _study(self, data: Data) -> Study:
        return StateStudy.of(data, is_one_enough=bool(self.unobservable))

    def _description(self) -> ModelDescription:
        rates = [in_words(option, getattr(self, option)) for option, _ in self._symbols]
        description = ModelDescription("multistate model", rates, ["Schwarz et al. 1993"])
        description = description.adding(f"no sightings in {self.unobservable}", when=self.unobservable)
        return description.adding(f"the moves {self.forbid} forbidden", when=self.forbid)

    def _build(self, design: Design) -> None:
        definition, periods = (
            self._definition(design.study),
            periods_of(design, 3 if design.study.period is None else 2),
        )
        rates = {name: self._rates[name] for name in definition.rates}
        rates["p"] = within_periods(rates["p"], design.study, periods)
        if moves := definition.places.get("psi"):
            centre = mostly_staying(len(moves) / len({place.state for place in moves}))
            contrast = defaults.MOVE_CONTRAST if design.study.edition >= editions.RARE_MOVES else defaults.CONTRAST
            spec = replace(_MOVEMENT, level=defaults.level_about(centre), contrast=contrast, start=centre)
            rates["psi"] = replace(rates["psi"], spec=spec)
        closed = close_unvisited_states(design) if moves else []
        marked = MarkedAnimals(design, definition, rates, age=self.age, periods=periods, moves_in_gaps=True)
        for group in marked.animals.groups:
            if periods:
                report_on_site(marked, group)
            for name in ("phi",) if periods else ("phi", "p"):
                for place in definition.places[name]:
                    report_cell(marked, name, place, group, {"state": place.state})
            _report_movement(marked, group)
            marked.add(group)
        handle_rare_states(marked.animals, marked.rates, closed)
        marked.finish()
        if "+" in (self.unobservable or ""):
            add_symmetries(marked)
        _note_uneven_steps(design, periods or design.study)
        design.if_impossible = "It needs a move that is forbidden. Correct the history, or allow the move."
        if periods:
            design.if_impossible += " An animal keeps its state all through a period: give it one, or drop the periods."
        design.if_unidentified = "Make capture or survival constant over time, or the same in all states."
        design.if_misfit = "Animals may remember where they were: see the test WBWA."

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        changes = rate_changes(self.survival, self.capture, study)
        changes[Fault.TIME] += with_variable("movement", self.movement, "time")
        return changes | {Fault.HETEROGENEITY: [], Fault.STATES: with_variable("movement", self.movement, "pair")}


def _allowed_moves(forbid: str | None, states: Sequence[str]) -> dict[str, list[str]]:
    """For each state, those that an animal can be in next. The first is the baseline: itself, if it can stay."""
    forbidden = {_move(text.strip(), states) for text in re.split(r"[+/,;]", forbid)} if forbid else set()
    allowed = {
        start: [end for end in dict.fromkeys([start, *states]) if (start, end) not in forbidden] for start in states
    }
    for start in (start for start, ends in allowed.items() if not ends):
        raise InputError(f"forbid leaves no state for an animal in {quoted(start)} to be in next. Allow one.")
    return allowed


def _move(text: str, states: Sequence[str]) -> tuple[str, str]:
    names = [name.strip() for name in re.split(r"->|→|>|:| to |-", text)]
    if len(names) == 1 and len(text) == 2:
        names = list(text)
    if len(names) != 2:
        raise InputError(
            f"Cannot use {quoted(text)} in forbid. Write moves as in {states[-1]}>{states[0]}, joined by +."
        )
    for name in (name for name in names if name not in states):
        raise unknown("state in forbid:", name, states)
    return names[0], names[1]


def _report_movement(marked: MarkedAnimals, group: Group) -> None:
    """The whole matrix, with the chance of staying."""
    moves, implied = marked.definition.move[1], {}
    for state, to in product(moves, repeat=2) if "psi" in marked.rates else ():
        if to in moves[state] and len(moves[state]) > 1:
            report_cell(marked, "psi", Place(Line("move", 1, state), to), group, {"state": state, "to": to}, True)
        else:
            implied[state, to] = float(to in moves[state])
    if implied:
        marked.design.rates[RateName("psi")].implied.update(implied)  # type: ignore[arg-type]


def _note_uneven_steps(design: Design, study: Study) -> None:
    n_steps = np.diff(study.occasions)
    if (n_steps > 1).any():
        design.notes.append(
            "Animals also move on the occasions when nobody sampled. psi is for one step, and phi over such a gap is "
            "for an animal that stays in its state."
        )
    if np.ptp(np.diff(study.times) / n_steps) > 0 and design.predictors[-1].formula.option == "movement":
        design.notes.append(
            "psi is for a whole interval, however long. If animals move more in longer ones, use movement=pair*time."
        )
