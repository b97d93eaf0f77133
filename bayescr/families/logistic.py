"""Pollock's linear-logistic models for a closed population.

In the equation of `Logistic`, `grids_of` makes x·β, `_step` multiplies the probabilities along a history, and
`add_population` gives N.
"""

from collections.abc import Hashable
from dataclasses import field

from bayescr.data.records import Data
from bayescr.design.capture.grid import Past, add_probabilities, grids_of
from bayescr.design.capture.quadrature import ONE_CLASS, with_nodes
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.calendar import Calendar
from bayescr.design.core.data_kinds import marked_and_unmarked, whole_histories
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.variables import split_variables
from bayescr.design.formulas.formula import Formula
from bayescr.design.population.strata import add_mixed_population, add_population
from bayescr.engine.expression import Expr
from bayescr.engine.trellis import Event, Step
from bayescr.families.closed import Closed
from bayescr.families.model import Model, family
from bayescr.families.open import Open

_AGAIN = {Past.MARKED: "c", Past.JUST_CAUGHT: "p_caught_before"}
_BUILTIN = ["time", "marked", "caught_before"]


@family
class Logistic(Model):
    r"""A closed population whose capture probability depends on covariates.

    .. math:: \operatorname{logit} p_{ij} = x_{ij} \cdot β, \qquad
              \hat N = \sum_j \frac{1}{1 - \prod_i (1 - p_{ij})}

    for animal j on occasion i. Each distinct row of the animals' covariates is a stratum with its own expected
    number, so size classes and continuous covariates are one model: that of Huggins, with the Horvitz-Thompson
    total. Classes that the formula names get their own N.

    Parameters
    ----------
    p
        A formula over covariates of the occasions and of the animals, the factor ``time``, and ``marked``,
        which is 1 after an animal's first capture. ``temperature+marked`` is Pollock's full trap-response
        model, and ``temperature*marked`` has the N of the removal model. ``caught_before``, the trend ``Time`` and
        random effects are as in `CJS`.
    {shared}

    References
    ----------
    Pollock, K. H. The use of auxiliary variables in k-sample capture-recapture experiments, sections 2 and 3.

    Examples
    --------
    >>> data = cr.simulate("logistic:p=size", seed=1).data
    >>> cr.Logistic("size+marked").mle(data).coefficients().term.tolist()
    ['Intercept', 'size', 'marked']
    """

    _family = "logistic"
    _uses = (Property.GAPS, Property.LOSSES)

    p: str = field(default="1", kw_only=False, metadata=options.checked_by(options.formula_text))

    def _study(self, data: Data) -> Study:
        return whole_histories(data) if Formula(self.p, "p").is_by_animal else marked_and_unmarked(data)

    def _description(self) -> ModelDescription:
        return ModelDescription(
            "closed population model", [in_words("capture", self.p)], ["Pollock et al. 1984", "Huggins 1989"]
        )

    def _build(self, design: Design) -> None:
        study, formula = design.study, design.formula(self.p, "p", "capture", is_capture=True)
        design.require_occasions(2)
        of_animals, _ = split_variables(formula, study, _BUILTIN)
        if study.is_imputed and "caught_before" in formula.variables:
            raise formula.error("Counts do not say who was caught on the occasion before. Give histories.")
        for grid in grids_of(design, formula, _BUILTIN, RateSpec("capture", "p")):
            chances = {past: grid.log_chances(past) for past in Past if past <= grid.last_past}
            first = chances[Past.UNMARKED]
            classes = with_nodes(design, ONE_CLASS, {"p": grid.predictor})
            if len(classes) == 1:
                add_population(design, grid, _step(chances, study.calendar), first)
            else:
                each_class = [{past: grid.log_chances(past, each.shift) for past in chances} for each in classes]
                steps = [_step(each, study.calendar) for each in each_class]
                add_mixed_population(design, grid, classes, steps, [each[Past.UNMARKED] for each in each_class])
            if grid.width == 1:
                group = grid.group.name if of_animals else grid.group.own
                add_probabilities(design, "p", dict(zip(study.occasions, first, strict=True)), group)
                for past in chances.keys() & _AGAIN.keys():
                    later = dict(zip(study.occasions[1:], chances[past][1:], strict=True))
                    if past == Past.JUST_CAUGHT:
                        later = {n: each for n, each in later.items() if not study.calendar.follows_gap(n)}
                    add_probabilities(design, _AGAIN[past], later, group)
        if "marked" in formula.variables:
            _check_pollocks_limit(design, formula, of_animals)
        design.if_unidentified = (
            "Remove terms. Where marked animals have their own, k occasions allow k - 2 covariates."
        )
        design.if_misfit = "A covariate may be missing, or act along a curve."

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return {
            Fault.TIME: with_variable("p", self.p, "time"),
            Fault.RESPONSE: with_variable("p", self.p, "marked"),
            Fault.HETEROGENEITY: [Closed("Mth")],
            Fault.TURNOVER: [Open()],
        }


def _check_pollocks_limit(design: Design, formula: Formula, of_animals: list[str]) -> None:
    others = {*_BUILTIN, *of_animals}
    environmental = sum(not effect.variables & others for effect, _ in design.predictors[0].effects)
    if environmental > (limit := design.study.n_occasions - 2):
        raise formula.error(
            f"With a trap response, {design.study.n_occasions} occasions allow at most {limit} terms that depend "
            f"on the occasion alone, and this has {environmental}. Remove some."
        )


def _step(chances: dict[Past, list[tuple[Expr, Expr]]], calendar: Calendar) -> Step:
    def step(i: int, past: int, event: Event) -> tuple[Hashable, Expr] | None:
        if calendar.follows_gap(calendar.numbers[calendar.sampled[i]]):
            past = min(past, Past.MARKED)
        log_p, log_q = chances[Past(past)][i]
        return (min(past, Past.MARKED), log_q) if event == Event.MISS else (max(chances), log_p)

    return step
