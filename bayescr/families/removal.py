"""Removal and catch-effort models.

In the equation of `Removal`, `grids_of` or `_by_effort` makes p, `_step` makes μ, and `add_population` gives N.
"""

from collections.abc import Hashable, Sequence
from dataclasses import field
from functools import partial

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, quoted, unknown
from bayescr.common.keys import Key
from bayescr.data.records import Data
from bayescr.design.capture.first_captures import observe_first_captures
from bayescr.design.capture.grid import Chance, Grid, add_probabilities, grids_of
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault
from bayescr.design.core.data_kinds import first_captures
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Link
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.covariates.variables import occasion_frame, split_variables, usable
from bayescr.design.formulas.formula import Formula
from bayescr.design.population.strata import add_population
from bayescr.engine.expression import ZERO, Expr, exp, log1mexp
from bayescr.engine.trellis import Event, Step
from bayescr.families.model import Model, family
from bayescr.families.wanderers import Wanderers


@family
class Removal(Model):
    r"""A closed population that is depleted, pass by pass.

    The catch on occasion i is Poisson with mean

    .. math:: μ_i = N p_i \prod_{j<i} (1 - p_j), \qquad
              \operatorname{logit} p_i = x_i \cdot β \quad \text{or} \quad p_i = 1 - \exp(-k f_i).

    It takes `Catches`, or `Histories`, of which it uses the first captures. Each site gets its own N.

    Parameters
    ----------
    p
        A formula over the covariates and ``site``, such as ``effort+I(effort**2)``.
    effort
        Instead of a formula, the column f of the standard catch-effort model. k is reported as ``catchability``.
    {shared}

    References
    ----------
    Pollock, K. H. The use of auxiliary variables in k-sample capture-recapture experiments, sections 2.3 and 4.

    Examples
    --------
    >>> round(cr.Removal().mle(cr.Catches([60, 30, 15])).summary().estimate[0])
    120
    """

    _family = "removal"
    _uses = (Property.GAPS, Property.LOSSES)

    p: str = field(default="1", kw_only=False, metadata=options.checked_by(options.formula_text))
    effort: str | None = options.text()

    def _check(self) -> None:
        if self.effort is not None and self.p != "1":
            raise InputError("Give either p, for the logistic model, or effort, for the standard one, but not both.")

    def _study(self, data: Data) -> Study:
        return first_captures(data)

    def _description(self) -> ModelDescription:
        if self.effort:
            return ModelDescription("catch-effort model", [f"{self.effort} as the effort"], ["Pollock et al. 1984"])
        return ModelDescription(
            "removal model", [in_words("capture", self.p)], ["Zippin 1958" if self.p == "1" else "Pollock et al. 1984"]
        )

    def _build(self, design: Design) -> None:
        study = design.study
        formula = Formula(self.p, "p") if self.effort else design.formula(self.p, "p", "capture")
        design.require_occasions(2, "One pass shows no depletion.")
        of_animals, of_occasions = split_variables(formula, study, ["time"])
        spec = RateSpec("log_catchability", None, prefix=None) if self.effort else RateSpec("capture", "p")
        for grid in grids_of(design, formula, ["time"], spec):
            chances: Sequence[Chance] = (
                self._by_effort(design, grid, self.effort) if self.effort else grid.log_chances()
            )
            add_population(design, grid, _step(chances), chances)
            if grid.width == 1:
                differs = of_animals or (study.sites and (of_occasions or self.effort))
                label = grid.group.name if differs else grid.group.own
                by_occasion = dict(zip(study.occasions, chances, strict=False))
                add_probabilities(design, "p", by_occasion, label, Link("cloglog") if self.effort else None)
        observe_first_captures(design)
        if len(study.sites) > 1 and not (self.effort or of_occasions):
            _flag_sites(design)
        design.if_unidentified = "Remove terms: k passes allow at most k - 2 covariates, and never time."
        design.if_misfit = "Check that the catch counts animals, not weight, and that the passes were alike."

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        efforts = [name for name in study.occasion_table() if name.casefold() == "effort"]
        return {
            Fault.TIME: [{"effort": name} for name in efforts if not self.effort],
            Fault.TURNOVER: [Wanderers()],
        }

    def _by_effort(self, design: Design, grid: Grid, column: str) -> list[Chance]:
        """1 − p = exp(−k·f)."""
        study, predictor = design.study, grid.predictor
        efforts, usual = self._efforts(study, grid)
        rate = exp(predictor.at(grid.offset))
        design.add_coefficient("catchability", rate * (1 / usual), grid.group.own)
        predictor.inverse_link = partial(_standard_model, column, usual)
        predictor.quantity, predictor.needs = "p", [column]
        predictor.frame = study.occasion_table() if study.sites else occasion_frame(study, [column])
        log_misses = [rate * -float(effort / usual) for effort in efforts]
        return [(log1mexp(log_q) if effort else None, log_q) for effort, log_q in zip(efforts, log_misses, strict=True)]

    def _efforts(self, study: Study, grid: Grid) -> tuple[np.ndarray, float]:
        """The group's efforts, and the study's mean effort, which is the unit inside."""
        everywhere = study.occasion_table()
        if self.effort not in everywhere:
            raise unknown("column of effort:", self.effort, everywhere)
        values = pd.to_numeric(usable(everywhere[self.effort], study.occasion_place), errors="coerce")
        efforts = values[study.occasion_table(study.site_of(grid.group.rows)).index]
        caught = study.tallies(grid.group.rows).u[: len(efforts)] > 0
        if (bad := ~((efforts > 0) | ((efforts == 0) & ~caught))).any():
            row = bad.idxmax()
            raise InputError(
                f"{study.occasion_place(row)}: {self.effort} is {quoted(everywhere[self.effort][row])}. Effort must "
                "be a positive number, or zero where nothing was caught."
            )
        return efforts.to_numpy(float), float(values.mean())


def _standard_model(column: str, usual: float, predictor: np.ndarray, frame: pd.DataFrame) -> np.ndarray:
    efforts = pd.to_numeric(frame[column], errors="coerce").to_numpy(float)
    if not (efforts >= 0).all():
        raise InputError(f"{column} must be a number of at least zero in every row.")
    return -np.expm1(-np.exp(predictor) * efforts / usual)


def _step(chances: Sequence[Chance]) -> Step:
    def step(i: int, removed: bool, event: Event) -> tuple[Hashable, Expr] | None:
        log_p, log_q = chances[i]
        if event == Event.MISS:
            return removed, ZERO if removed else log_q
        return (True, log_p) if event == Event.LAST and log_p else None

    return step


def _flag_sites(design: Design) -> None:
    """Mark the sites whose own catches give no estimate, as Zippin's equation has no solution there."""
    study, flagged = design.study, {}
    for part in design.parts:
        catch = study.tallies(part.rows).u[: part.graph.n_occasions]
        passes = np.arange(len(catch))
        if passes @ catch >= passes.mean() * catch.sum():
            flagged[Key("N", None, part.group)] = "catches do not fall" if len(catch) > 1 else "one pass"
    design.flags |= flagged
    if flagged:
        source = "the other sites' capture probability" if design.grouping.shared else "no evidence of depletion"
        design.warnings.append(
            f"At {len(flagged):,} of the {len(design.parts):,} sites the catches do not fall: "
            f"{listed(key.group for key in flagged)}. Their N rests on {source}, and the tables flag them. Report "
            "them apart, or make more passes."
        )
