"""The Arnason-Schwarz model. `Rates` makes φ and p, `Movement` makes ψ, and `onward` is one step of the chain."""

from collections.abc import Iterator
from dataclasses import field
from typing import Any

import numpy as np

from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.account import Account, in_words
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.coded_studies import StateStudy
from bayescr.design.core.design import GIVEN_FIRST_CAPTURE, Design
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.core.summaries import OF_RELEASES
from bayescr.design.covariates.animals import Animals, Scope
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import CAPTURE, SURVIVAL, Rates, note_unit_of_time, rate_changes
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.stages import OF_THE_PAST, Stage
from bayescr.design.population.fates import Survival
from bayescr.design.population.lives import add_lives, require_releases
from bayescr.design.population.movement import Movement, allowed_moves
from bayescr.design.population.rare_states import handle_rare_states
from bayescr.design.population.reporting import report_chance, report_survival
from bayescr.engine.expression import ZERO, Expr, logsumexp
from bayescr.engine.graph import MISS
from bayescr.families.model import Model, family


def _moves_as_text(option: str, value: Any) -> str | None:
    if not isinstance(value, list | tuple | set):
        return str(value) if value else None
    return "+".join(sorted(move if isinstance(move, str) else ">".join(map(str, move)) for move in value)) or None


@family
class Multistate(Model):
    r"""Survival, capture and movement of marked animals among states, such as sites or breeding classes.

    An animal survives by the state r that it leaves, then moves, and is caught by the state s that it reaches. Given
    first capture, a history's probability is the sum over its unseen states of a product of the steps

    .. math:: φ^r_i \, ψ^{rs}_i \, p^s_{i+1}, \qquad ψ^{rs} ∝ \exp η^{rs}, \quad η^{rr} = 0.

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
    _uses = (Property.STATES, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _symbols = (("survival", "φ"), ("capture", "p"), ("movement", "ψ"))

    survival: str = options.formula("state")
    capture: str = options.formula("state")
    movement: str = options.formula("pair")
    forbid: Any = field(default=None, metadata=options.checked_by(_moves_as_text))
    age: str | None = options.text()

    def _study(self, data: Data) -> Study:
        return StateStudy.of(data)

    def _account(self) -> Account:
        rates = [in_words(option, getattr(self, option)) for option, _ in self._symbols]
        account = Account("multistate model", rates, ["Schwarz et al. 1993"])
        return account.adding(f"the moves {self.forbid} forbidden", when=self.forbid)

    def _build(self, design: Design) -> None:
        study, calendar = design.study, design.study.calendar
        design.require_occasions(3)
        design.observes, design.summaries = f"{GIVEN_FIRST_CAPTURE}, with their states", OF_RELEASES
        of_survival, of_capture, of_movement = (Formula(getattr(self, name), name) for name, _ in self._symbols)
        builtin, intervals = ["time", "state", *OF_THE_PAST], calendar.intervals
        formulas = {
            of_survival: Scope(intervals, builtin),
            of_capture: Scope(calendar.sampled[1:], builtin, ends_interval=True),
            of_movement: Scope(intervals, [*builtin, "to", "pair"]),
        }
        animals = Animals(design, formulas, self.age, len(intervals))
        stages = [stage._replace(state=state) for stage in animals.stages.all() for state in range(len(study.states))]
        survival, capture = Rates(animals, of_survival, SURVIVAL, stages), Rates(animals, of_capture, CAPTURE, stages)
        movement = Movement(animals, of_movement, allowed_moves(self.forbid, study.states))
        for group in animals.groups:
            report_survival(design, survival, group)
            report_chance(design, capture, group, "p")
            movement.report(group)
            _add_group(animals, group, survival, capture, movement)
        require_releases(animals)
        handle_rare_states(animals, {"phi": survival, "p": capture, "psi": movement.rates})
        note_unit_of_time(design)
        _note_uneven_steps(design)
        design.if_impossible = "It needs a move that is forbidden. Correct the history, or allow the move."
        design.if_unidentified = "Make capture or survival constant over time, or the same in all states."
        design.if_misfit = "Animals may remember where they were: see the test WBWA."

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        changes = rate_changes(self.survival, self.capture)
        changes[Fault.TIME] += with_variable("movement", self.movement, "time")
        return changes | {Fault.HETEROGENEITY: []}


def _add_group(animals: Animals, group: Group, survival: Rates, capture: Rates, movement: Movement) -> None:
    study, calendar = animals.design.study, animals.design.study.calendar
    n_steps = np.diff(calendar.numbers)  # more than one only across the gaps of a fit of an early edition
    over = Survival((calendar.lengths / n_steps).tolist())

    def entries(occasion: int) -> Iterator[tuple[int, int, Expr]]:
        return ((state + 1, state, ZERO) for state in range(len(study.states)) if occasion < calendar.sampled[-1])

    def onward(occasion: int, stage: Stage) -> Iterator[tuple[int, int | None, Expr]]:
        interval, alive, deaths = occasion - 1, {stage.state: ZERO}, []
        for _ in range(n_steps[interval]):
            ways: dict[int, list[Expr]] = {}
            for state, log_there in alive.items():
                log_phi, log_death = over(survival.at(group, stage._replace(state=state), interval), interval)
                deaths.append(log_there + log_death)
                for end, log_psi in movement.log_chances(group, stage._replace(state=state), interval).items():
                    ways.setdefault(end, []).append(log_there + log_phi + log_psi)
            alive = {end: _either(each) for end, each in ways.items()}
        for end, log_there in alive.items():
            log_q = ZERO
            if calendar.is_sampled[occasion]:
                log_p, log_q = capture.log_chances(group, stage._replace(state=end), occasion)
                yield end + 1, end, log_there + log_p
            yield MISS, end, log_there + log_q
        yield MISS, None, _either(deaths)

    add_lives(animals, group, entries, onward)


def _either(ways: list[Expr]) -> Expr:
    """A lone way is left as it is, so that the chain can tell when two occasions have the same rates."""
    return ways[0] if len(ways) == 1 else logsumexp(ways)


def _note_uneven_steps(design: Design) -> None:
    n_steps = np.diff(design.study.occasions)
    if (n_steps > 1).any():
        design.notes.append(
            "Animals also move on the occasions when nobody sampled. psi is for one step, and phi over such a gap is "
            "for an animal that stays in its state."
        )
    if np.ptp(np.diff(design.study.times) / n_steps) > 0 and design.predictors[-1].formula.option == "movement":
        design.notes.append(
            "psi is for a whole interval, however long. If animals move more in longer ones, use movement=pair*time."
        )
