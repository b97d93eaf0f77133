"""Giving a definition's rates their formulas, their times and their default priors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from bayescr.common.errors import InputError
from bayescr.design.core.design import Design
from bayescr.design.core.pair_studies import WITHOUT_CAPTURE, RecoveryStudy
from bayescr.design.core.study import Study
from bayescr.design.covariates.animals import Animals, Scope
from bayescr.design.covariates.cohorts import COHORT, add_cohorts
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.rates import Rates
from bayescr.design.formulas.stages import OF_THE_PAST, Stage, Stages
from bayescr.design.language.definition import NOT_SEEN, REST, Definition, is_rate
from bayescr.design.priors import defaults

AS_IN_CJS = ("time", *OF_THE_PAST)
WITHIN_PERIODS = ("period", "marked")


@dataclass(frozen=True)
class Option:
    """A rate as a family offers it: the option that has its formula, its terms and priors, and its own variables.

    ``times`` replaces those at which the definition uses it. At any other, its cell has a chance of 0.
    """

    name: str
    spec: RateSpec
    variables: Sequence[str] = AS_IN_CJS
    times: Sequence[int] | None = None


def own_option(definition: Definition, rate: str, has_periods: bool) -> Option:
    """For a rate that a user named. Its prior is centred on even chances, so that it favours no name over another."""
    places = definition.places[rate]
    (line, to), is_lone = places[0], all(definition.is_lone(place.line) for place in places)
    row, per_time = definition.rows[line], definition.rates[rate].per_time
    scatter = defaults.WIDEST_SCATTER if per_time else defaults.SCATTER if line.part == "see" else defaults.WIDE_SCATTER
    spec = RateSpec(f"{rate}_logit", rate, f"{rate}:", scatter=scatter, has_gaps=True, per_time=per_time, name=rate)
    if line.part == "move" and row.get(line.name) == REST:
        spec = replace(spec, start=mostly_staying(sum(map(is_rate, row.values()))))
        spec = spec if is_lone else replace(spec, level=defaults.level_about(spec.start))
    elif line.part == "move" and to == line.name:
        spec = replace(spec, start=0.5)
    variables = ["time", "young"] if all(place.line.part == "start" for place in places) else list(AS_IN_CJS)
    variables += WITHIN_PERIODS if has_periods and line.part == "see" else ()
    return Option(rate, spec if is_lone else replace(spec, probability=None), [*variables, "state", "to", "pair"])


def within_periods(capture: Option, study: Study, periods: Study | None) -> Option:
    """A family's capture, with the variables and the prior that it has in a robust design."""
    if periods is None:
        return capture
    level = defaults.capture_level(study.n_occasions / periods.n_occasions, defaults.SEEN_IN_A_PERIOD)
    return replace(capture, spec=replace(capture.spec, level=level), variables=[*capture.variables, *WITHIN_PERIODS])


def mostly_staying(n_moves: float) -> float:
    """The log odds of each move at which two animals in three stay, however many places there are to go to."""
    return math.log(0.5 / n_moves)


def first_stage(stages: Stages, is_young: bool) -> Stage:
    """That of an animal at its first sighting."""
    return stages.first(is_young)._replace(caught_before=0)


def live_occasions(study: Study) -> list[bool]:
    """For each time of the calendar, whether live animals were looked for. The dead are found at any time."""
    if isinstance(study, RecoveryStudy):
        return [*study.data.sampled, False][: study.n_occasions]
    return study.calendar.is_sampled


def first_code_tells(definition: Definition) -> bool:
    """Whether the first code is an observation in its own right, and not given or the same for all."""
    codes = {code for state in definition.first_states for code in definition.codes_of(state)}
    return bool(definition.start) and len(codes & set(definition.codes)) > 1


def with_formulas(
    design: Design,
    definition: Definition,
    options: Mapping[str, Option],
    periods: Study | None,
    age: str | None,
    counts: bool,
) -> tuple[Animals, dict[str, Rates]]:
    scopes = {rate: _scope(design.study, definition, rate, option, periods) for rate, option in options.items()}
    formulas = {}
    for rate, option in options.items():
        is_capture = any(place.line[:2] == ("see", 0) and place.to != NOT_SEEN for place in definition.places[rate])
        text = definition.rates[rate].formula
        formulas[rate] = design.formula(text, option.name, rate, study=scopes[rate].periods, is_capture=is_capture)
    for formula in formulas.values() if design.study.is_resumed else ():
        for name in {"new", "young", "since_marking", COHORT, *["animal"] * formula.is_by_animal} & {
            *formula.variables,
            "animal",
        }:
            raise formula.error(
                f"Some animals were tracked again after a break, and {name} would start afresh then. Give it as a "
                "covariate with a column for each interval, or leave out the intervals after the break."
            )
    if any(COHORT in formula.variables for formula in formulas.values()):
        add_cohorts(design, periods)
    n_intervals = len((periods or design.study).calendar.intervals)
    animals = Animals(design, {formulas[rate]: scope for rate, scope in scopes.items()}, age, n_intervals, counts)
    rates, number = {}, {name: i for i, name in enumerate(definition.names)}
    for rate, option in options.items():
        pasts = animals.stages.all()
        pasts += [first_stage(animals.stages, each) for each in (False, True) if scopes[rate].at_first]
        pasts += [past._replace(marked=1) for past in pasts if "marked" in option.variables]
        cells = [{"state": number[place.state], "to": number[place.to]} for place in definition.places[rate]]
        stages = [past._replace(**cell) for past in pasts for cell in cells]
        rates[rate] = Rates(animals, formulas[rate], option.spec, stages, definition.names)
    return animals, rates


def _scope(study: Study, definition: Definition, rate: str, option: Option, periods: Study | None) -> Scope:
    lines = [place.line for place in definition.places[rate]]
    parts, between = {line.part for line in lines}, (periods or study).calendar
    if periods and "see" in parts and len(parts) > 1:
        raise InputError(
            f"{rate} is in see, which is for each occasion, and also in {min(parts)}, which is for each period. Give "
            "it two names."
        )
    times, at_first = set[int](), "start" in parts or (periods is not None and "see" in parts)
    if "start" in parts:
        is_idle = not (periods or first_code_tells(definition)) and "time" in definition.rates[rate].formula
        times.update(between.sampled[: -1 if is_idle else None])
    states = definition.first_states
    for interval in between.intervals if "move" in parts else ():
        *before, after = definition.through("move", states)
        if any(line.part == "move" and line.name in before[line.step] for line in lines):
            times.add(interval)
        states = list(dict.fromkeys([*states, *after]))
    if "see" in parts:
        at_first |= bool(definition.start) and any(
            line.part == "see"
            and (line.step or (line.name in definition.first_states and not definition.sure_sighting(line.name)))
            for line in lines
        )
        places = [place for place in definition.places[rate] if place.line.part == "see"]
        is_live = all(set(definition.codes_of(to, line.step + 1)) <= set(WITHOUT_CAPTURE) for line, to in places)
        live = live_occasions(study)
        times.update(time for time in study.calendar.sampled[0 if at_first else 1 :] if live[time] or not is_live)
    if not (chosen := sorted(times) if option.times is None else option.times):
        raise InputError(
            f"{lines[0]}: no animal gets there within this study, so {rate} is never used. Remove the row."
        )
    own_study = None if "see" in parts else periods
    return Scope(chosen, option.variables, parts == {"see"}, own_study, at_first, parts == {"start"})
