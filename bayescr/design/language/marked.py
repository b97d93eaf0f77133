"""From a definition and data to a design's likelihood."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.matrices import entries
from bayescr.design.capture.quadrature import ONE_CLASS, HiddenClass, with_nodes
from bayescr.design.core.design import GIVEN_FIRST_CAPTURE, Design
from bayescr.design.core.pair_studies import RESIGHTED, SEEN, RecoveryStudy, TrackedStudy
from bayescr.design.core.parts import Followed
from bayescr.design.core.study import Study
from bayescr.design.core.summaries import DEATHS, M_ARRAY, OF_RELEASES, of_codes
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import note_unit_of_time
from bayescr.design.language.chain import Chain
from bayescr.design.language.checking import example_of_start
from bayescr.design.language.definition import NOT_SEEN, Definition
from bayescr.design.language.matrices import Matrices
from bayescr.design.language.rates import Option, first_code_tells, with_formulas
from bayescr.engine.expression import ZERO
from bayescr.engine.graph import Graph
from bayescr.engine.hidden import HiddenChain


class MarkedAnimals:
    """A definition's rates and chains for one study.

    Parameters
    ----------
    periods
        The study with each period as one occasion, if animals move only between periods.
    counts
        Whether the model also counts the animals never caught.
    moves_in_gaps
        Whether an early edition's one interval across a gap has a move for each occasion in it.
    """

    def __init__(
        self,
        design: Design,
        definition: Definition,
        options: Mapping[str, Option],
        *,
        age: str | None = None,
        periods: Study | None = None,
        counts: bool = False,
        moves_in_gaps: bool = False,
    ) -> None:
        self.design, self.definition, self.periods = design, definition, periods
        design.states = definition.states
        self._describe()
        self.animals, self.rates = with_formulas(design, definition, options, periods, age, counts)
        calendar = (periods or design.study).calendar
        self._repeats = np.diff(calendar.numbers) if moves_in_gaps else np.ones(len(calendar.intervals), int)
        self.matrices = Matrices(definition, self.rates, (calendar.lengths / self._repeats).tolist())
        for rate, group in ((rate, group) for rate in options for group in self.animals.groups):
            predictor = self.rates[rate].predictor_of(group)
            if "state" in options[rate].variables:
                predictor.cells = [(place.state, place.to) for place in definition.places[rate]]
            if options[rate].spec.probability is None:
                predictor.quantity, predictor.of_row = rate, partial(self.matrices.logit_in_row, rate, group)
        self._chains: list[tuple[Chain, Group]] = []
        self._options, design.lives = options, None if design.study.is_resumed else self._followed
        self._require_room()

    def _describe(self) -> None:
        """Say what the likelihood is of, and what checks can count."""
        design, study = self.design, self.design.study
        design.observes, design.summaries = GIVEN_FIRST_CAPTURE, OF_RELEASES
        if self.periods:
            design.observes, design.time_unit = f"{GIVEN_FIRST_CAPTURE}'s period", "period"
        if first_code_tells(self.definition):
            design.observes += "" if self.periods else "'s time"
            design.observes += ", with all their codes"
        elif isinstance(study, TrackedStudy):
            design.observes += ", with their known fates"
        elif isinstance(study, RecoveryStudy):
            design.observes += ", with their recoveries" + " and resightings" * (RESIGHTED in study.codes)
        elif study.codes:
            design.observes += ", with their states"
        if isinstance(study, TrackedStudy):
            design.summaries = [DEATHS]
        elif study.is_imputed or isinstance(study, RecoveryStudy):
            design.summaries = [M_ARRAY, *(of_codes(study.codes) if RESIGHTED in study.codes else ())]
        elif len(study.codes) > 1:
            design.summaries = [*OF_RELEASES, *of_codes(study.codes)]

    def _require_room(self) -> None:
        n_cells = sum(len(row) for row in self.definition.rows.values())
        n_times, n_stages = len(self.design.study.calendar.numbers), len(self.animals.stages.all())
        n_strata, n_chains = sum(map(self.animals.width, self.animals.groups)), len(self.animals.groups)
        steps = n_cells * n_times * n_stages * n_chains * (self.periods.n_occasions / 2 if self.periods else 1)
        # An animal with a stratum of its own has a node for each state and step of about half the study.
        values = n_strata * n_times * len(self.definition.rows) / 2
        remedy = f"Round {self.animals.measured[0]} to fewer values, or merge states." if self.animals.measured else ""
        self.design.require_room(steps=steps / 4, values=values, remedy=remedy)

    def with_nodes(self, group: Group, classes: Sequence[HiddenClass]) -> list[HiddenClass]:
        return with_nodes(self.design, classes, {name: each.predictor_of(group) for name, each in self.rates.items()})

    def add(
        self, group: Group, classes: Sequence[HiddenClass] = ONE_CLASS, faster: Callable[[bool], Graph] | None = None
    ) -> None:
        """Add a group to the likelihood.

        ``faster`` gives an equal graph for one class without periods, by whether they were marked as young.
        """
        classes = self.with_nodes(group, classes)
        faster = None if self.periods or len(classes) > 1 else faster
        design, animals, tells = self.design, self.animals, first_code_tells(self.definition)
        for is_young, members in animals.by_age(group).items():
            chain = Chain(animals, self.matrices, group, is_young, classes, self._repeats.tolist())
            self._chains.append((chain, members))
            for entry, rows in self._by_entry(members.rows).items():
                if not (self.periods or tells):
                    rows = rows[design.study.is_released[rows]]
                if not len(rows):
                    continue
                graph = faster(chain.is_young) if faster else HiddenChain(chain.steps(*entry)[0], animals.width(group))
                if self.periods:
                    design.add_part(graph, rows, members.name, animals.stratum(rows), log_total=ZERO)
                else:
                    design.add_releases(graph, rows, members.name, animals.stratum(rows), "time" if tells else "code")

    def _by_entry(self, rows: np.ndarray) -> dict[tuple[int | None, str | None], np.ndarray]:
        """With periods, by the period of the first sighting and any state that it shows."""
        study, definition = self.design.study, self.definition
        first, outcome = entries(study.outcomes[rows])
        codes = np.array(study.codes or [SEEN])[outcome - 1]
        if not definition.start:
            for i in np.flatnonzero(~np.isin(codes, list(definition.shown))).tolist():
                raise InputError(
                    f"{study.place(int(rows[i]))}: this animal was first seen as {quoted(str(codes[i]))}, which does "
                    f"not show its state, so the model needs start. {example_of_start(definition)}"
                )
        if not self.periods:
            return {(None, None): rows}
        period = study.calendar.steps[study.calendar.sampled][first]
        states = [None if definition.start else definition.shown[code] for code in codes.tolist()]
        keys = list(zip(period.tolist(), states, strict=True))
        members: dict[tuple[int | None, str | None], list[int]] = {key: [] for key in sorted(set(keys))}
        for key, row in zip(keys, rows.tolist(), strict=True):
            members[key].append(row)
        return {key: np.array(each) for key, each in members.items()}

    def _followed(self) -> Iterator[Followed]:
        numbers = (self.periods or self.design.study).calendar.numbers
        # Where a family leaves a move out of the last interval, the states after that mean nothing.
        of_move = [x.times for rate, x in self._options.items() if self.definition.places[rate][0].line.part == "move"]
        numbers = numbers[: min((times[-1] + 2 for times in of_move if times is not None), default=None)]
        for chain, members in self._chains:
            for entry, rows in self._by_entry(members.rows).items():
                steps, ends = chain.steps(*entry)
                graph = HiddenChain(steps, self.animals.width(chain.group), keeps_steps=True)
                yield Followed(graph, rows, self.animals.stratum(rows), dict(zip(numbers, ends, strict=False)))

    def finish(self) -> None:
        """Once every group has been added."""
        if not self.design.parts:
            raise InputError("No animal was released before the last occasion, so survival cannot be estimated.")
        note_unit_of_time(self.design, self.periods)

    def warn_of_sure_sightings_in_gaps(self) -> None:
        """A living state that is always seen has its capture in a step of move, which goes on when nobody samples."""
        definition, design, calendar = self.definition, self.design, self.design.study.calendar
        sure = [
            state
            for state in definition.states
            if NOT_SEEN not in definition.codes_of(state)
            and set(list(definition.through("move", [state]))[-1]) - definition.final_states
        ]
        gaps = [number for number, was in zip(calendar.numbers, calendar.is_sampled, strict=True) if not was]
        if sure and gaps and not any(rule.value == 0 for rule in design.rules):
            design.warnings.append(
                f"Animals in the state {quoted(sure[0])} are always seen, and nobody sampled on occasion "
                f"{listed(gaps)}. If capture is a step of move, the estimates are biased until you fix it at 0 in the "
                f"interval before each gap, as in 'p = 0 if time == {gaps[0] - 1}'."
            )
