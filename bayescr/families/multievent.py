"""A model that the user writes, as states and matrices. `design/language` makes its likelihood."""

from collections.abc import Mapping
from dataclasses import fields, replace
from html import escape
from pathlib import Path
from typing import Any, Self

from bayescr.common.errors import InputError, quoted
from bayescr.common.files import PathName, replacing
from bayescr.common.plain_text import encodable
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.coded_study import with_codes
from bayescr.design.core.data_kinds import periods_of
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design, Recipe
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.language import model_file
from bayescr.design.language.checking import checked
from bayescr.design.language.definition import Definition
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.rates import own_option
from bayescr.design.language.reporting import quantities_of, report_rate
from bayescr.design.language.swapping import add_symmetries
from bayescr.design.priors.choice import PRESETS
from bayescr.design.priors.prior import Prior
from bayescr.display.matrices import matrices_text
from bayescr.families.model import Model, family

_OPTIONS = {"age": None, "by": None, "shared": True, "fixed": ()}


@family
class Multievent(Model):
    r"""A model of your own: the states, and the steps from one occasion to the next and to what is recorded.

    Given its first sighting at f, a history of the codes ω has the probability

    .. math:: π \, B_f(ω_f) \prod_{i > f} Φ_{i-1} \, B_i(ω_i) \, \mathbf{1},

    where π is `start`, Φ is the product of the steps of `move`, and the diagonal matrix B(ω) has each state's chance of
    the code ω under the steps of `see`. At f that chance is given that the animal is seen.

    A row has the chances out of one name. A cell is a rate's name, a number, or ``"rest"``.

    Parameters
    ----------
    states
        Their names, the dead included.
    move
        The steps between occasions, or between periods, in order. A name without a row stays as it is.
    see
        The steps on an occasion. The last gives the data's codes, and ``"0"`` is not seen. A state without a row in the
        first step is never seen.
    start
        The chances of the states at first sighting. Without it, the first code must show the state.
    rates
        A formula for each rate, as in `CJS` and with ``state``, ``to`` and ``pair``; ``"1"`` by default. As
        ``{"formula": "state", "per_time": True}``, the rate is raised to the power of each interval's length.
    name
        What results call the model.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Pradel, R. (2005). Multievent: an extension of multistate capture-recapture models to uncertain states.

    Examples
    --------
    >>> model = cr.Multievent(
    ...     states=["alive", "dead"],
    ...     move=[{"alive": {"alive": "phi", "dead": "rest"}}],
    ...     see=[{"alive": {"1": "p", "0": "rest"}}],
    ... )
    >>> print(round(model.mle(cr.datasets.burnet_moths()).summary().estimate[0], 2))
    0.78
    """

    _family = "multievent"
    _uses = tuple(each for each in Property if each != Property.GROUP_GAPS)  # those count where a rule takes them up

    states: Any = None
    move: Any = ()
    see: Any = None
    start: Any = None
    rates: Any = None
    name: str = "multievent"
    age: str | None = options.text()

    def _check(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"name must be text, not {quoted(self.name)}.")
        definition = checked(self.states, self.start, self.move, self.see, self.rates)
        vars(self).update(definition.plain(), start=definition.start and dict(definition.start), _written=definition)

    @property
    def _definition(self) -> Definition:
        return vars(self)["_written"]

    @property
    def _options(self) -> dict[str, Any]:
        formulas = {name: rate.formula for name, rate in self._definition.rates.items()}
        return formulas | {key: getattr(self, key) for key in _OPTIONS if key not in formulas}

    @property
    def _arguments(self) -> dict[str, Any]:
        others = {key: getattr(self, key) for key, default in _OPTIONS.items() if getattr(self, key) != default}
        return {"name": self.name, **self._definition.plain(), **others}

    @property
    def _name(self) -> str:
        changed = {key: value for key, value in self._options.items() if value not in ("1", _OPTIONS.get(key, "1"))}
        changed |= {} if self._priors.preset == PRESETS[0] else {"priors": self._priors.preset}
        return f"{self.name}:{options.as_settings(changed)}" if changed else self.name

    @property
    def recipe(self) -> Recipe:
        return replace(super().recipe, definition=self._arguments, quantities=quantities_of(self._definition))

    def _changed(self, changes: Mapping[str, Any]) -> Self:
        rates = {
            name: rate._replace(formula=changes.get(name, rate.formula))._asdict()
            for name, rate in self._definition.rates.items()
        }
        others = {key: value for key, value in changes.items() if key not in rates}
        return type(self)(**{**self._arguments, "rates": rates, "priors": self._priors, **others})

    def _study(self, data: Data) -> Study:
        return with_codes(data, self._definition.codes)

    def _description(self) -> ModelDescription:
        rates = [in_words(name, rate.formula) for name, rate in self._definition.rates.items()]
        return ModelDescription("multievent model", [f"the states {', '.join(self.states)}", *rates], ["Pradel 2005"])

    def _build(self, design: Design) -> None:
        definition, periods = self._definition, periods_of(design, 2)
        rates = {name: own_option(definition, name, periods is not None) for name in definition.rates}
        marked = MarkedAnimals(design, definition, rates, age=self.age, periods=periods)
        for group in marked.animals.groups:
            for name in rates:
                report_rate(marked, name, group)
            marked.add(group)
        marked.finish()
        add_symmetries(marked)
        marked.warn_of_sure_sightings_in_gaps()
        design.if_impossible = (
            "No path through the states gives it. Correct the history, or add the cell that it needs."
        )
        design.if_unidentified = (
            "Make a rate constant or the same in several cells, or give it a known value with fixed."
        )

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        def adding(variable: str, *parts: str) -> list[Change]:
            places, rates = self._definition.places, self._definition.rates
            names = [name for name in rates if any(place.line.part in parts for place in places[name])]
            names = [name for name in names if variable != "state" or len(places[name]) > 1]
            return [change for name in names for change in with_variable(name, rates[name].formula, variable)]

        return {
            Fault.TIME: adding("time", "see", "move"),
            Fault.TRANSIENTS: adding("new", "move")[:1],
            Fault.TRAP: adding("caught_before" if study.period is None else "marked", "see")[:1],
            Fault.STATES: adding("state", "see", "move"),
        }

    def write(self, path: PathName) -> None:
        """Write the model as a TOML file, which `model` and ``--model`` read.

        Examples
        --------
        >>> moths = cr.datasets.burnet_moths()
        >>> model = cr.CJS(survival="1").as_multievent(moths)
        >>> model.write("survival.toml")
        >>> cr.model("survival.toml") == model
        True
        """
        given, preset = self._priors.given, self._priors.preset
        if not all(isinstance(prior, Prior) for prior in given.values()) or (given and preset != PRESETS[0]):
            raise InputError(
                "A model file has either a set of priors or cr.Prior objects. Give the others after reading."
            )
        priors = {
            name: {"distribution": p.distribution, **p.parameters} for name, p in given.items() if isinstance(p, Prior)
        }
        chosen = {"priors": priors or preset} if priors or preset != PRESETS[0] else {}
        with replacing(path) as temporary:
            temporary.write_text(model_file.as_toml(self._arguments | chosen), "utf-8")

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the life cycle: the states, with their codes, and the moves between them.

        Examples
        --------
        >>> figure = cr.CJS().as_multievent(cr.datasets.burnet_moths()).plot()
        """
        from bayescr.display.plots.life_cycle import plot_life_cycle  # imports matplotlib

        return plot_life_cycle(self._definition, self.name, ax)

    def __str__(self) -> str:
        return encodable(matrices_text(super().__repr__().strip("<>"), self._definition))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(str(self))}</pre>'


def read_model(path: Path) -> Multievent:
    arguments = model_file.read_arguments(path, [*(each.name for each in fields(Multievent)), "priors"])
    try:
        return Multievent(**arguments)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
