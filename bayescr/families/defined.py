"""What the families that are written in the model language share."""

from collections.abc import Mapping
from typing import Any, ClassVar

from bayescr.data.read import as_data
from bayescr.design.core.spelling import spelled_like
from bayescr.design.core.study import Study
from bayescr.design.language.definition import Definition
from bayescr.design.language.rates import Option
from bayescr.families.model import DataSource, Model
from bayescr.families.multievent import Multievent


class Defined(Model):
    """A family whose likelihood is that of a `Definition`."""

    _rates: ClassVar[Mapping[str, Option]]  # by the name that the definition has for each

    def _definition(self, study: Study) -> Definition:
        raise NotImplementedError

    def _to_edit(self, study: Study) -> Definition:
        """With any hidden classes as states."""
        return self._definition(study)

    def as_multievent(self, data: DataSource) -> Multievent:
        """This model's states and matrices for these data, as a start for a model of your own.

        It has the same likelihood, and the default priors of a `Multievent` model.

        Examples
        --------
        >>> cr.CJS(survival="1").as_multievent(cr.datasets.burnet_moths()).move
        [{'alive': {'alive': 'phi', 'dead': 'rest'}}]
        """
        definition = self._to_edit(self._study(spelled_like(as_data(data), self._name)))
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
