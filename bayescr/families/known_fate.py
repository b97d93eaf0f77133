"""Survival from telemetry, where every fate is known."""

from typing import ClassVar

from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.pair_studies import TrackedStudy
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.language.definition import REST, Definition, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.reporting import report_rate
from bayescr.design.population.survival_curve import report_survival_curve
from bayescr.families.defined import Defined
from bayescr.families.model import family
from bayescr.families.recoveries import TRUE_SURVIVAL


@family
class KnownFate(Defined):
    r"""Survival of animals that are followed by radio or satellite. They can enter late, and be censored.

    Each interval in which an animal is at risk is one trial, which it survives with probability S. ``S_total`` is the
    chance of living from the start to an interval's end:

    .. math:: L = \prod S_i^{1 - d_i} (1 - S_i)^{d_i}, \qquad S_{\text{total}, j} = S_1 \cdots S_j.

    With ``survival="time"``, its maximum-likelihood estimate is Kaplan and Meier's.

    Parameters
    ----------
    survival
        A formula for the logit of S, as in `CJS`.
    age
        As in `CJS`.
    {shared}

    References
    ----------
    Pollock, K. H., Winterstein, S. R., Bunck, C. M. and Curtis, P. D. (1989). Survival analysis in telemetry studies:
    the staggered entry design.

    Examples
    --------
    >>> data = cr.simulate("known-fate", seed=1).data
    >>> cr.KnownFate(survival="1").mle(data).summary().quantity.unique().tolist()
    ['S', 'S_total']
    """

    _family = "known-fate"
    _uses = (Property.RECOVERIES, Property.INTERVALS, Property.GAPS, Property.GROUP_GAPS, Property.LOSSES)
    _symbols = (("survival", "S"),)
    _rates: ClassVar = {"S": TRUE_SURVIVAL}
    _true_values: ClassVar = {"S": 0.85}

    survival: str = options.formula("time")
    age: str | None = options.text()

    def _definition(self, study: Study | None) -> Definition:
        return Definition(
            states=["alive", "found", "dead"],
            move=[{"alive": {"alive": "S", "found": REST}, "found": {"dead": 1.0}}],
            see=[{"alive": {"tracked": 1.0}, "found": {"dead": 1.0}}],
            rates={"S": Rate(self.survival, per_time=True)},
        )

    def _study(self, data: Data) -> Study:
        return TrackedStudy.of(data)

    def _description(self) -> ModelDescription:
        return ModelDescription("known-fate model", [in_words("survival", self.survival)], ["Pollock et al. 1989"])

    def _build(self, design: Design) -> None:
        marked = MarkedAnimals(design, self._definition(design.study), self._rates, age=self.age)
        for group in marked.animals.groups:
            report_rate(marked, "S", group, by_state=False)
            report_survival_curve(marked.animals, marked.rates["S"], group)
            marked.add(group)
        marked.finish()

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return {
            Fault.TIME: with_variable("survival", self.survival, "time"),
            Fault.TURNOVER: with_variable("survival", self.survival, "new"),
        }
