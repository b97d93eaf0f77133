"""The true chances of a user's rates in a simulated study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.rules import Rule
from bayescr.design.language.definition import REST, Definition, Line, Place, is_rate


@dataclass(frozen=True)
class TrueRates:
    """``n_times`` has the number of times at which each part of the definition applies."""

    definition: Definition
    values: Mapping[str, Any]
    rules: list[Rule]
    n_times: Mapping[str, int]

    def __post_init__(self) -> None:
        for name in (
            name for name in (*self.values, *(rule.target for rule in self.rules)) if name not in self.definition.rates
        ):
            raise unknown("rate", name, self.definition.rates)
        for name, places in self.definition.places.items():
            self._require_known_keys(name, places)
            for place in places:
                self.of_cell(place)

    def _require_known_keys(self, name: str, places: list[Place]) -> None:
        valid = dict.fromkeys(key for place in places for key in (place.state, place.to, f"{place.state}>{place.to}"))
        given = self.values.get(name)
        for key in (key for key in (given if isinstance(given, Mapping) else ()) if str(key) not in valid):
            raise unknown(f"state for the values of {name}:", key, valid)

    def of_cell(self, place: Place) -> Any:
        """One chance for each time, or the function that gives them."""
        name = str(self.definition.rows[place.line][place.to])
        value = self.values[name] if name in self.values else self._moderate(name, place)
        for keys in ([f"{place.state}>{place.to}", place.state, place.to], [place.to]):
            if isinstance(value, Mapping):
                by_text = {str(key): each for key, each in value.items()}
                if not (found := [key for key in keys if key in by_text]):
                    raise InputError(
                        f"The values of {name} have none for {listed(map(quoted, dict.fromkeys(keys[-2:])))}. Add it."
                    )
                value = by_text[found[0]]
        if callable(value):
            return value
        n = self.n_times[place.line.part]
        if np.ndim(value) > 1 or (np.ndim(value) == 1 and np.size(value) != n):
            raise InputError(f"{name} needs one value, or a list of {n}, one for each time; not {quoted(value)}.")
        return np.broadcast_to(_chances(name, value), n)

    def _moderate(self, name: str, place: Place) -> float:
        """For a rate that was given no value. Its cells differ if its formula lets them."""
        row, places = self.definition.rows[place.line], self.definition.places[name]
        n_rates, left = sum(map(is_rate, row.values())), 1 - sum(x for x in row.values() if isinstance(x, float))
        stays = {True: 0.8, False: 0.3 if row.get(place.line.name) == REST else 0.6}[place.to == place.line.name]
        usual = (stays if place.line.part == "move" else 0.6) * left / n_rates
        differs = {"state", "pair"} & set(Formula(self.definition.rates[name].formula, name).variables)
        states = list(dict.fromkeys(each.state for each in places))
        return usual * (1 - 0.4 * states.index(place.state) / max(len(states) - 1, 1) * bool(differs))

    def of_row(self, line: Line, animals: pd.DataFrame, time: int, length: float) -> np.ndarray:
        """(animals, cells). ``animals`` has the variables of the formulas."""
        row = self.definition.rows[line]
        chances = np.zeros((len(animals), len(row)))
        for column, (to, cell) in enumerate(row.items()):
            if is_rate(cell):
                own = self.at(Place(line, to), animals, time)
                chances[:, column] = own**length if self.definition.rates[str(cell)].per_time else own
            elif cell != REST:
                chances[:, column] = cell
        if (taken := chances.sum(axis=1)).max(initial=0) > 1 + 1e-9:
            raise InputError(f"{line}: the values add up to {taken.max():g}. Lower them to 1 or less.")
        chances[:, [cell == REST for cell in row.values()]] = np.maximum(1 - taken, 0)[:, None]
        return chances

    def at(self, place: Place, animals: pd.DataFrame, time: int) -> np.ndarray:
        name, value = str(self.definition.rows[place.line][place.to]), self.of_cell(place)
        rules = [rule for rule in self.rules if rule.target == name]
        if callable(value) or rules:
            animals = animals.assign(state=place.state, to=place.to, pair=f"{place.state}>{place.to}")
        chances = np.broadcast_to(
            _chances(name, _called(name, value, animals)) if callable(value) else value[time], len(animals)
        )
        for rule in rules:
            for variable in (variable for variable in rule.variables if variable not in animals):
                raise rule.error(str(unknown("covariate", variable, animals)))
            chances = np.where(rule.matches(animals), _chances(name, rule.value), chances)
        return chances


def _chances(name: str, value: Any) -> np.ndarray:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not ((array >= 0) & (array <= 1)).all():
        raise InputError(f"{name} must be a chance between 0 and 1, not {quoted(value)}.")
    return array.astype(float)


def _called(name: str, function: Callable[[pd.DataFrame], Any], animals: pd.DataFrame) -> Any:
    try:
        return function(animals)
    except (AttributeError, KeyError) as error:
        raise InputError(
            f"The function for {name} failed ({error}). Its table has {listed(animals, 30)}. Give any others as "
            "covariates."
        ) from error
