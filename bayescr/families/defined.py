"""What the families that are written in the model language share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from bayescr.common.errors import warn
from bayescr.data.read import as_data
from bayescr.design.core.design import Recipe
from bayescr.design.core.spelling import spelled_like
from bayescr.design.core.study import Study
from bayescr.design.language.classes import with_two_classes
from bayescr.design.language.definition import Definition
from bayescr.design.language.rates import Option
from bayescr.families.model import DataSource, Model
from bayescr.families.multievent import Multievent


class Defined(Model):
    """A family whose likelihood is that of a `Definition`."""

    _rates: ClassVar[Mapping[str, Option]]  # by the name that the definition has for each

    _true_values: ClassVar[Mapping[str, float]] = {}  # if it has any, `simulate` draws from its matrices at these

    def _definition(self, study: Study | None) -> Definition:
        raise NotImplementedError

    def as_multievent(self, data: DataSource) -> Multievent:
        """This model's states and matrices for these data, as a start for a model of your own.

        It has the same likelihood, and the default priors of a `Multievent` model.

        Examples
        --------
        >>> cr.CJS(survival="1").as_multievent(cr.datasets.burnet_moths()).move
        [{'alive': {'alive': 'phi', 'dead': 'rest'}}]
        """
        study = self._study(spelled_like(as_data(data), self._name))
        definition = self._definition(study)
        if getattr(self, "heterogeneity", "none") == "mixture":
            definition = with_two_classes(definition)
            if self._uses_periods(study):
                warn(["Here the classes' shares are those at first capture in any period, so the likelihood differs."])
        return self._written(definition)

    @property
    def recipe(self) -> Recipe:
        if not self._true_values:
            return super().recipe
        return replace(super().recipe, to_simulate=self._to_simulate)

    def _to_simulate(self) -> tuple[Multievent, Mapping[str, float]]:
        return self._written(self._definition(None)), self._true_values

    def _written(self, definition: Definition) -> Multievent:
        rates = {option.name: rate for rate, option in self._rates.items()}
        fixed = [
            rates.get(left.strip(), left.strip()) + " =" + right
            for left, _, right in (rule.partition("=") for rule in self.fixed)
        ]
        shared: dict[str, Any] = {
            "age": getattr(self, "age", None),
            "by": self.by,
            "shared": self.shared,
            "fixed": fixed,
        }
        return Multievent(name=self._family, **definition.plain(), **shared)
