"""Seber's and Brownie's models of dead recoveries. `add_recoveries` makes their chain."""

import numpy as np

from bayescr.common.errors import InputError
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.account import Account, in_words
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.coded_studies import ALIVE, RecoveryStudy
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.population.recovery import add_recoveries
from bayescr.families.model import Model, family


@family
class Recoveries(Model):
    r"""True survival from marked animals that are found dead, as in a ringing scheme.

    An animal marked on occasion i is found dead in interval j with probability

    .. math:: S_i \cdots S_{j-1} (1 - S_j) \, r_j.

    r is Seber's chance that a dead animal is reported, and f = (1 − S)·r is Brownie's recovery rate.

    Parameters
    ----------
    survival, recovery
        Formulas for the logits of S and r, as in `CJS`.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Seber, G. A. F. (1970). Estimating time-specific survival and reporting rates for adult birds from band returns.
    Brownie, C. et al. (1985). Statistical inference from band recovery data.

    Examples
    --------
    >>> data = cr.simulate("recoveries", seed=1).data
    >>> cr.Recoveries(recovery="1").mle(data).summary().quantity.unique().tolist()
    ['S', 'r', 'f']
    """

    _family = "recoveries"
    _uses = (Property.RECOVERIES, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _symbols = (("survival", "S"), ("recovery", "r"))

    survival: str = options.formula("time")
    recovery: str = options.formula("time")
    age: str | None = options.text()

    def _study(self, data: Data) -> Study:
        return RecoveryStudy.of(data)

    def _account(self) -> Account:
        rates = [in_words(option, getattr(self, option)) for option, _ in self._symbols]
        return Account("dead-recovery model", rates, ["Seber 1970", "Brownie et al. 1985"])

    def _build(self, design: Design) -> None:
        for row in np.flatnonzero((design.study.outcomes == ALIVE).sum(axis=1) > 1).tolist():
            raise InputError(f"{design.study.place(row)}: this animal was recaptured alive. Fit the model live-dead.")
        add_recoveries(design, {"survival": self.survival, "recovery": self.recovery}, self.age)

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return {
            Fault.TIME: with_variable("survival", self.survival, "time")
            + with_variable("recovery", self.recovery, "time"),
            Fault.TURNOVER: with_variable("recovery", self.recovery, "new"),
        }
