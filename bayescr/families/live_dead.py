"""Burnham's joint model. `add_recoveries` makes its chain."""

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
class LiveDead(Model):
    r"""Live recaptures and dead recoveries together, which tell death from emigration.

    In each interval an animal survives with probability S, or dies and is reported with probability r, wherever it is.
    A survivor that was in the study area stays there with probability F, and only then can it be caught:

    .. math:: P(\text{caught next}) = S_i F_i p_{i+1}, \qquad P(\text{found dead}) = (1 - S_i) r_i.

    Parameters
    ----------
    survival, capture, recovery, fidelity
        Formulas for the logits of S, p, r and F, as in `CJS`.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Burnham, K. P. (1993). A theory for combined analysis of ring recovery and recapture data.

    Examples
    --------
    >>> data = cr.simulate("live-dead", seed=1).data
    >>> cr.LiveDead(survival="1").mle(data).summary().quantity.unique().tolist()
    ['S', 'p', 'r', 'F']
    """

    _family = "live-dead"
    _uses = (Property.RECOVERIES, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _symbols = (("survival", "S"), ("capture", "p"), ("recovery", "r"), ("fidelity", "F"))

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    recovery: str = options.formula("1")
    fidelity: str = options.formula("1")
    age: str | None = options.text()

    def _study(self, data: Data) -> Study:
        return RecoveryStudy.of(data)

    def _account(self) -> Account:
        rates = [in_words(option, getattr(self, option)) for option, _ in self._symbols]
        return Account("model of live recaptures and dead recoveries", rates, ["Burnham 1993"])

    def _build(self, design: Design) -> None:
        if (design.study.outcomes == ALIVE).sum(axis=1).max() == 1:
            raise InputError(
                "No animal was recaptured alive, so p and F cannot be estimated. Fit the model recoveries."
            )
        add_recoveries(design, {option: getattr(self, option) for option, _ in self._symbols}, self.age)

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        by_time = [
            change for option, _ in self._symbols for change in with_variable(option, getattr(self, option), "time")
        ]
        return {
            Fault.TIME: by_time,
            Fault.TURNOVER: with_variable("survival", self.survival, "new"),
            Fault.TRAP: with_variable("capture", self.capture, "caught_before"),
        }
