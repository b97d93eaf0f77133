"""A study of a user's own model, simulated animal by animal from its matrices."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common import checks
from bayescr.common.errors import InputError, quoted, unknown, whole_number
from bayescr.common.keys import Key
from bayescr.data.histories import Histories
from bayescr.design.core.pair_studies import DEAD, RESIGHTED, SEEN, TrackedStudy, study_of_pairs
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.rules import Rule
from bayescr.design.language.checking import checked
from bayescr.design.language.definition import NOT_SEEN, Line, is_rate
from bayescr.families.model import Model
from bayescr.workflows.simulation.true_rates import TrueRates

_SETTINGS = {
    "values": None,
    "releases": 100,
    "occasions": None,
    "periods": None,
    "intervals": None,
    "loss": 0.0,
    "covariates": None,
}
_BUILT_IN = (
    "time",
    "Time",
    "period",
    "marked",
    "new",
    "young",
    "since_marking",
    "caught_before",
    "state",
    "to",
    "pair",
)
_MOST_CELLS, _MOST_TRIES = 50_000_000, 2000


class Releases:
    """`simulate` documents the settings. Without periods, each occasion is one.

    ``usual`` has values for the rates that are given none. A family reports each rate once, and not for each cell.
    """

    def __init__(
        self, model: Model, usual: Mapping[str, float], settings: Mapping[str, Any], is_family: bool = False
    ) -> None:
        written: dict[str, Any] = model.recipe.definition or {}
        self.definition = definition = checked(*map(written.get, ("states", "start", "move", "see", "rates")))
        values, given = _with_values(settings, list(definition.rates))
        values, self._is_family = {**usual, **values}, is_family
        rules = [Rule.of(text) for text in model.fixed]
        names = [name for rate, each in definition.rates.items() for name in Formula(each.formula, rate).variables]
        self._needs = [name for name in dict.fromkeys([*names, model.by]) if name and name not in _BUILT_IN]
        self._factors, self._age = [model.by], written.get("age") or ("age" if "young" in names else None)
        if given["periods"] is None and {"period", "marked"} & set(names):
            given["periods"] = 5
        self.periods = _lengths(given["periods"], given["occasions"])
        self._lengths = self.periods or (1,) * checks.occasions_within_limit(
            whole_number("occasions", given["occasions"] or 6, 2)
        )
        self._pairs = study_of_pairs(definition.codes)
        if self._pairs and self.periods:
            raise InputError("A study in live and dead pairs has no periods. Drop the setting.")
        self._has_recoveries, self._no_capture = (
            bool(self._pairs),
            [NOT_SEEN, *([DEAD, RESIGHTED] if self._pairs else [])],
        )
        n = len(self._lengths)
        self.intervals = (
            None
            if given["intervals"] is None
            else checks.intervals(
                np.broadcast_to(given["intervals"], n - 1) if np.ndim(given["intervals"]) == 0 else given["intervals"],
                n,
                None,
            )
        )
        self._gaps = np.ones(n - 1) if self.intervals is None else self.intervals
        self._gaps = np.append(self._gaps, self._gaps[-1:] if self._has_recoveries else [])
        n_times = {"start": n, "move": len(self._gaps), "see": sum(self._lengths) + self._has_recoveries}
        self.rates = TrueRates(definition, values, rules, n_times)
        self._releases = self._by_state(given["releases"], n)
        if not 0 < self._releases.sum() * n_times["see"] <= _MOST_CELLS:
            raise InputError(f"Release at least one animal, and at most {_MOST_CELLS:,} animals × occasions.")
        if not (isinstance(given["loss"], int | float) and 0 <= given["loss"] <= 1):
            raise InputError(f"loss must be a chance between 0 and 1, not {quoted(given['loss'])}.")
        self._loss, self._covariates = given["loss"], checks.table(given["covariates"], "covariates", None, "rows")

    def _by_state(self, releases: Any, n: int) -> np.ndarray:
        """(first states, periods). With ``start``, the first row has all the animals."""
        states = ["any"] if self.definition.start else self.definition.first_states
        if self._pairs and not self.definition.start:
            states = [self.definition.shown.get(self._pairs.every_code[0], states[0])]
        if not (self.definition.start or isinstance(releases, Mapping)):  # the dead are found, and not released
            later = {state: set(list(self.definition.through("move", [state]))[-1]) for state in states}
            states = [state for state in states if later[state] - self.definition.final_states] or states
        self._first_states = states
        if isinstance(releases, Mapping):
            if self.definition.start:
                raise InputError("start gives the states at first sighting, so releases is one number or a list.")
            for state in (state for state in releases if state not in states):
                raise unknown("state for releases:", state, states)
        counts = [releases.get(state, 0) for state in states] if isinstance(releases, Mapping) else [releases]
        rows = np.array(
            [
                checks.counts(checks.one_each(x, "releases", n, "times") if np.ndim(x) else [x] * n, "releases")
                for x in counts
            ]
        )
        return rows if isinstance(releases, Mapping) else (rows + np.arange(len(states))[::-1, None]) // len(states)

    def data(self, rng: np.random.Generator) -> Histories:
        definition, n = self.definition, int(self._releases.sum())
        state = np.repeat(np.array(self._first_states, object), self._releases.sum(axis=1))
        first = np.concatenate([np.repeat(np.arange(len(row)), row) for row in self._releases])
        covariates = self._of_animals(n, rng)
        is_young = covariates[self._age].isin(["young"]).to_numpy() if self._age else np.zeros(n, bool)
        animals = covariates.assign(since_marking=0, new=1, young=1 * is_young, caught_before=0, marked=0)
        codes, lost = np.full((n, self.rates.n_times["see"]), NOT_SEEN, object), np.zeros(n, bool)
        starts = np.cumsum([0, *self._lengths, *[1] * self._has_recoveries])
        for period, (start, stop) in enumerate(pairwise(starts)):
            old, new = np.flatnonzero((first < period) & ~lost), np.flatnonzero(first == period)
            if period:
                since, caught = (
                    period - 1 - first[old],
                    ~np.isin(codes[old, starts[period - 1] : start], self._no_capture).all(axis=1),
                )
                past = {
                    "since_marking": since,
                    "new": since == 0,
                    "young": (since == 0) & is_young[old],
                    "caught_before": caught,
                }
                animals.loc[old, list(past)] = np.column_stack(list(past.values())).astype(int)
                for step in range(len(definition.move)):
                    state[old] = self._stepped("move", step, state[old], animals.iloc[old], period - 1, rng)
                codes[old, start:stop] = self._patterns(state[old], animals.iloc[old], range(start, stop), rng)
            if definition.start:
                state[new] = self._drawn(Line("start"), animals.iloc[new], period, rng)
            codes[new, start:stop] = self._first_patterns(state[new], animals.iloc[new], range(start, stop), rng)
            for occasion in range(start, stop if self._loss and period < len(self._lengths) else 0):
                codes[lost, occasion] = NOT_SEEN
                is_held = ~np.isin(codes[:, occasion], self._no_capture)
                lost |= is_held & (rng.random(n) < self._loss)
        order = np.argsort(first, kind="stable")
        return self._recorded(codes[order].astype(str), lost[order], covariates.iloc[order])

    def _recorded(self, codes: np.ndarray, lost: np.ndarray, covariates: pd.DataFrame) -> Histories:
        given: dict[str, Any] = {
            "lost": lost,
            "periods": self.periods,
            "intervals": self.intervals,
            "covariates": covariates,
        }
        if self._pairs:
            outcomes = sum(i * (codes == code) for i, code in enumerate(self._pairs.every_code, 1))
            return Histories(**given | self._pairs.recorded(np.asarray(outcomes), np.ones(len(codes), int), lost))
        if self.definition.codes == [SEEN]:
            return Histories(codes == SEEN, **given)
        return Histories(codes, states=self.definition.codes, **given)

    def _of_animals(self, n: int, rng: np.random.Generator) -> pd.DataFrame:
        """Each takes a row of the user's table at random. What the model needs beyond that is made up."""
        table = (
            self._covariates.iloc[rng.integers(len(self._covariates), size=n)]
            if self._covariates.size
            else pd.DataFrame(index=range(n))
        )
        table = table.reset_index(drop=True)
        for name in (name for name in [*self._needs, self._age] if name and name not in table):
            levels = ["young", "adult"] if name == self._age else ["a", "b"] if name in self._factors else None
            table[name] = rng.choice(levels, n) if levels else rng.normal(size=n)
        return table

    def _drawn(self, line: Line, animals: pd.DataFrame, time: int, rng: np.random.Generator) -> np.ndarray:
        chances = self._chances(line, animals, time)
        return np.array(list(self.definition.rows[line]), object)[_choice(chances, rng)]

    def _chances(self, line: Line, animals: pd.DataFrame, time: int) -> np.ndarray:
        period = np.searchsorted(np.cumsum(self._lengths), time, "right") if line.part == "see" else time
        elapsed = np.append(0, np.cumsum(self._gaps))[period] / np.median(self._gaps)
        animals = animals.assign(time=time + 1, period=period + 1, Time=elapsed)
        return self.rates.of_row(line, animals, time, self._gaps[time] if line.part == "move" else 1.0)

    def _stepped(
        self, part: Any, step: int, names: np.ndarray, animals: pd.DataFrame, time: int, rng: np.random.Generator
    ) -> np.ndarray:
        following = np.full(len(names), NOT_SEEN, object) if (part, step) == ("see", 0) else names.copy()
        for name in getattr(self.definition, part)[step]:
            if len(own := np.flatnonzero(names == name)):
                following[own] = self._drawn(Line(part, step, name), animals.iloc[own], time, rng)
        return following

    def _patterns(
        self, state: np.ndarray, animals: pd.DataFrame, occasions: range, rng: np.random.Generator
    ) -> np.ndarray:
        codes = np.full((len(state), len(occasions)), NOT_SEEN, object)
        for column, occasion in enumerate(occasions):
            names, now = state, animals.assign(marked=1 * (codes != NOT_SEEN).any(axis=1))
            for step in range(len(self.definition.see)):
                names = self._stepped("see", step, names, now, occasion, rng)
            codes[:, column] = names
        return codes

    def _first_patterns(
        self, state: np.ndarray, animals: pd.DataFrame, occasions: range, rng: np.random.Generator
    ) -> np.ndarray:
        """Given that there is a sighting, and without ``start`` that the first shows the state."""
        definition, codes = self.definition, np.full((len(state), len(occasions)), NOT_SEEN, object)
        for name in definition.first_states if not self.periods else ():
            # The chance of being seen at all cancels, and may be 0.
            if len(own := [code for code in definition.codes_of(name) if code != NOT_SEEN]) == 1:
                codes[state == name] = own[0]
        for _ in range(_MOST_TRIES):
            first = codes[np.arange(len(codes)), (codes != NOT_SEEN).argmax(axis=1)]
            wanted = definition.codes if definition.start else list(definition.shown)
            if not len(again := np.flatnonzero(~pd.Series(first).isin(wanted))):
                return codes
            codes[again] = self._patterns(state[again], animals.iloc[again], occasions, rng)
        raise InputError(
            f"An animal in the state {quoted(state[again[0]])} is hardly ever seen at these values. Raise them."
        )

    def truth(self) -> dict[Key, float]:
        """Of the rates that are the same for all animals."""
        truth, definition = {}, self.definition
        period_of = np.repeat(np.arange(len(self._lengths)), self._lengths) + 1
        for name, place in ((name, place) for name, places in definition.places.items() for place in places):
            conditions = {variable for rule in self.rates.rules if rule.target == name for variable in rule.variables}
            if callable(self.rates.of_cell(place)) or conditions - {"time", "period", "Time", "state", "to", "pair"}:
                continue
            labels = {} if self._is_family else definition.labels(name, place)
            column, key = list(definition.rows[place.line]).index(place.to), Key(name, **labels)
            siblings = [to for to in definition.rows[place.line] if is_rate(definition.rows[place.line][to])]
            if any(callable(self.rates.of_cell(place._replace(to=to))) for to in siblings):
                continue
            one = pd.DataFrame(index=range(1))
            values = [
                self._chances(place.line, one, time)[0, column] for time in range(self.rates.n_times[place.line.part])
            ]
            is_timeless = (place.line.part == "start" or not definition.is_lone(place.line)) and np.ptp(values) == 0
            if is_timeless:
                truth[key] = values[0]
            if not is_timeless or "time" in definition.rates[name].formula.lower():
                indices = period_of.tolist() if self.periods and place.line.part == "see" else range(1, len(values) + 1)
                by_index = pd.Series(values).groupby(list(indices))
                truth |= {key._replace(index=i): each.iloc[0] for i, each in by_index if each.nunique() == 1}
        if self._is_family and self._pairs is TrackedStudy:
            totals = np.cumprod(list(truth.values()))
            truth |= {key._replace(quantity="S_total"): total for key, total in zip(list(truth), totals, strict=True)}
        return truth


def _with_values(settings: Mapping[str, Any], rates: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A rate can also be a setting of its own, as ``phi`` or ``phi.breeder``, which a study can then vary."""
    if not isinstance(settings.get("values") or {}, Mapping):
        raise InputError(
            f'values must give each rate its value, as in {{"phi": 0.8}}, not {quoted(settings["values"])}.'
        )
    values = dict(settings.get("values") or {})
    for name in (name for name in settings if name not in _SETTINGS):
        rate, _, state = name.partition(".")
        if rate not in rates:
            raise unknown("setting of the simulation:", name, [*_SETTINGS, *rates])
        others = values[rate] if isinstance(values.get(rate), Mapping) else {}
        values[rate] = {**others, state: settings[name]} if state else settings[name]
    return values, {name: settings.get(name, usual) for name, usual in _SETTINGS.items()}


def _lengths(periods: Any, occasions: Any) -> tuple[int, ...] | None:
    if periods is None:
        return None
    if not np.ndim(periods):
        periods = [occasions or 3] * checks.occasions_within_limit(whole_number("periods", periods, 2))
    lengths = tuple(whole_number("each of periods", each, 1) for each in periods)
    checks.occasions_within_limit(sum(lengths))
    whole_number("the number of periods", len(lengths), 2)
    return lengths


def _choice(chances: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One column for each row."""
    sums = chances.cumsum(axis=1)
    return (sums <= rng.random((len(chances), 1)) * sums[:, -1:]).sum(axis=1)
