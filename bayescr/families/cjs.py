"""The Cormack-Jolly-Seber model."""

import re
from functools import partial
from typing import ClassVar

from bayescr.common.errors import InputError
from bayescr.data.records import Data
from bayescr.design.capture.mixing import capture_classes
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault
from bayescr.design.core.data_kinds import periods_of, releases
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group
from bayescr.design.covariates.rates import CAPTURE, SURVIVAL, make_constant, rate_changes
from bayescr.design.formulas.formula import Formula
from bayescr.design.language.definition import REST, Definition, Rate
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.language.on_site import report_on_site
from bayescr.design.language.rates import Option, within_periods
from bayescr.design.population.cjs_probabilities import CJSProbabilities
from bayescr.design.population.reporting import report_capture, report_survival
from bayescr.design.population.timeline import warn_of_gaps_in_rates
from bayescr.engine.expression import ZERO
from bayescr.engine.trellis import Trellis
from bayescr.families.defined import Defined
from bayescr.families.model import family


@family
class CJS(Defined):
    r"""Survival and capture from marked animals alone, as in a resighting study. It gives no N.

    Given first capture at f, a history with its last capture at l has the probability

    .. math:: χ_l \prod_{i=f+1}^{l} φ_{i-1} \, p_i^{ω_i} (1 - p_i)^{1 - ω_i}, \qquad
              χ_i = 1 - φ_i + φ_i (1 - p_{i+1}) χ_{i+1}.

    With periods it is a robust design, as `Kendall` is without emigration, and it also gives ``N_available``.

    Parameters
    ----------
    survival, capture
        Formulas for the logits, over ``time``, the trend ``Time``, and covariates of the occasions and of the animals;
        ``"1"`` is constant. ``since_marking`` counts the intervals since first release from 0, and ``caught_before``
        is 1 just after any capture. ``new`` is 1 in the first interval, and ``young`` is 1 then for animals marked as
        young. ``(1|time)`` is a random effect. With periods, capture can have ``period`` and ``marked``.
    age
        The covariate that says whether an animal was marked as young or adult; by default ``age`` or ``group``.
    heterogeneity
        ``mixture`` has two hidden classes, whose capture logits differ by a constant (Pledger, Pollock and Norris
        2003). ``share_high`` is the share of the easier class at first release.
    {shared}

    References
    ----------
    Pollock, K. H. Capture-recapture models: a review of current methods, assumptions and experimental design,
    sections 4.1 and 4.2.

    Examples
    --------
    >>> moths = cr.datasets.burnet_moths()
    >>> print(round(cr.CJS(survival="1", capture="1").mle(moths).summary().estimate[0], 2))
    0.78
    """

    _family = "cjs"
    _uses = (Property.PERIODS, Property.INTERVALS, Property.GAPS, Property.LOSSES)
    _symbols = (("survival", "φ"), ("capture", "p"))
    _rates: ClassVar = {"phi": Option("survival", SURVIVAL), "p": Option("capture", CAPTURE)}

    survival: str = options.formula("time")
    capture: str = options.formula("time")
    age: str | None = options.text()
    heterogeneity: str = options.choice("none", "mixture")

    def _definition(self, study: Study | None) -> Definition:
        return Definition(
            states=["alive", "dead"],
            move=[{"alive": {"alive": "phi", "dead": REST}}],
            see=[{"alive": {"1": "p", "0": REST}}],
            rates={"phi": Rate(self.survival, per_time=True), "p": Rate(self.capture)},
        )

    def _study(self, data: Data) -> Study:
        return releases(data)

    def _description(self) -> ModelDescription:
        rates = [in_words("survival", self.survival), in_words("capture", self.capture)]
        description = ModelDescription("Cormack-Jolly-Seber model", rates, ["Cormack 1964", "Lebreton et al. 1992"])
        return description.adding(
            "two classes of catchability", "Pledger et al. 2003", when=self.heterogeneity == "mixture"
        )

    def _build(self, design: Design) -> None:
        study = design.study
        periods = periods_of(design, 3 if study.period is None else 2)
        of_survival, of_capture = Formula(self.survival, "survival"), Formula(self.capture, "capture")
        if study.is_imputed and self.heterogeneity == "mixture":
            raise InputError("An m-array does not say how often each animal was caught. A mixture needs histories.")
        if study.is_imputed:
            _require_m_array_suffices([of_survival, of_capture])
        rates = {**self._rates, "p": within_periods(self._rates["p"], study, periods)}
        marked = MarkedAnimals(design, self._definition(study), rates, age=self.age, periods=periods)
        animals, survival, capture = marked.animals, marked.rates["phi"], marked.rates["p"]
        for group in animals.groups:
            classes = capture_classes(design, self.heterogeneity, group.own)
            report_survival(design, survival, group)
            if periods:
                report_on_site(marked, group, classes)
            else:
                report_capture(design, capture, group, classes)
            probabilities = CJSProbabilities(animals, group, survival, capture)
            marked.add(group, classes, partial(_trellis, probabilities, animals.width(group)))
        # A gap in one group matters only if that group has rates of its own for each time.
        crossed = any("time" in each.variables and re.search("[*:]", each.text) for each in (of_survival, of_capture))
        for group in animals.groups if crossed or not self.shared else [Group(None, study.all_rows, None)]:
            warn_of_gaps_in_rates(design, survival.study, group)
        marked.finish()
        cause = "The last survival and the last capture cannot both vary freely."
        design.if_unidentified = make_constant(self.survival, self.capture, cause)

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return rate_changes(self.survival, self.capture, study)


def _trellis(probabilities: CJSProbabilities, width: int, is_young: bool) -> Trellis:
    """The history shows the state up to the last capture, so the likelihood is a product, with χ for the rest."""
    s = len(probabilities.calendar.sampled)
    return Trellis(s, None, probabilities.step(is_young, dict.fromkeys(range(s - 1), ZERO)), width)


def _require_m_array_suffices(formulas: list[Formula]) -> None:
    for formula in formulas:
        if formula.is_by_animal:
            raise formula.error("An m-array does not say how often each animal was caught. Give histories.")
        for name in {"new", "young", "since_marking", "cohort"} & set(formula.variables):
            raise formula.error(
                f"An m-array does not say when an animal was marked, which {name} needs. Give histories."
            )
