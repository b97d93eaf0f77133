"""Spatial capture-recapture."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from typing import Any

from bayescr.common.errors import InputError
from bayescr.common.survey import Grid, Survey
from bayescr.data.detections import survey_of, with_survey
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault, with_variable
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design, Recipe
from bayescr.design.core.study import Study
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.rules import Rule
from bayescr.design.spatial.classes import classes_among
from bayescr.design.spatial.shapes import SHAPES
from bayescr.design.spatial.study import SpatialStudy, detections
from bayescr.families.model import Model, family


@family
class Spatial(Model):
    r"""Density from where and when animals were detected, in a closed population.

    Activity centres are a Poisson process of density D(x), and detection falls with the distance d from the centre:

    .. math:: g(d) = g_0 \exp\left(-\frac{d^2}{2σ^2}\right), \qquad
              \log L = \sum_i \log \int D(x) \, P(ω_i \mid x) \, dx - \int D(x) \, p(x) \, dx,

    where p(x) is the chance of being detected at all. It reports ``D`` a hectare, ``g0`` or ``lambda0``, ``sigma`` in
    metres, the effective ``area`` in hectares, and ``N`` in any habitat that was given.

    Parameters
    ----------
    density
        A formula for log D, over ``session``, the trend ``Session``, ``x``, ``y``, the habitat's covariates and the
        animals' classes.
    capture, sigma
        Formulas for logit g0 or log λ0, and for log σ, over ``marked``, ``marked_here``, ``time``, ``Time``,
        ``session``, ``Session``, the detectors' covariates and the animals' classes.
    shape
        ``half-normal`` or ``exponential`` for the chance of detection; or ``hazard-half-normal`` or
        ``hazard-exponential`` for its rate.
    buffer, spacing
        How far from the detectors the cells go, and their size, in metres. By default both are found from the data.
    {shared}

    References
    ----------
    Borchers, D. L. and Efford, M. G. (2008). Spatially explicit maximum likelihood methods for capture-recapture
    studies. Biometrics 64, 377–385.

    Examples
    --------
    >>> data = cr.simulate("spatial", D=5, seed=1).data
    >>> cr.Spatial().mle(data).summary().quantity.tolist()
    ['D', 'g0', 'sigma', 'area']
    """

    _family = "spatial"
    _symbols = (("density", "D"), ("capture", "g"), ("sigma", "σ"))

    density: str = options.formula("1")
    capture: str = options.formula("1")
    sigma: str = options.formula("1")
    shape: str = options.choice(*SHAPES)
    buffer: float | None = options.length()
    spacing: float | None = options.length()

    @property
    def recipe(self) -> Recipe:
        from bayescr.design.spatial.estimates import QUANTITIES  # imports scipy.spatial

        return replace(super().recipe, quantities=QUANTITIES)

    def _description(self) -> ModelDescription:
        rates = [in_words("density", self.density), in_words("detection", self.capture), in_words("sigma", self.sigma)]
        return ModelDescription(f"{self.shape} spatial model", rates, ["Borchers and Efford 2008"])

    def _variables(self) -> list[str]:
        parts: list[Any] = [Formula(text, "") for text in (self.density, self.capture, self.sigma)]
        parts += map(Rule.of, self.fixed)
        return [*filter(None, [self.by]), *(name for each in parts for name in each.variables)]

    def _study(self, data: Data) -> Study:
        return SpatialStudy.of(data, self._variables())

    def _prepared(self, data: Data, others: Sequence[Model] = ()) -> Data:
        """With a grid and classes that serve this model and the others. Data from an earlier fit keep theirs."""
        survey = survey_of(data := detections(data))
        if names := [name for each in others if isinstance(each, Spatial) for name in Spatial._variables(each)]:
            survey = survey_of(data := with_survey(survey, data, classes=classes_among(names, survey)))
        if survey.habitat and (self.buffer or self.spacing):
            raise InputError("The habitat's cells are used as they are given. Drop buffer and spacing.")
        if survey.grid and all(
            getattr(self, name) in (None, getattr(survey.grid, name)) for name in ("buffer", "spacing")
        ):
            return data
        grids, given = [self._grid(survey)], (self.buffer, self.spacing)
        for other in others:
            if isinstance(other, Spatial) and other is not self and (other.buffer, other.spacing) == given:
                with suppress(InputError):  # it fails in its own fit
                    grids.append(Spatial._grid(other, survey))
        buffer, spacing, narrowest, widest, errors = zip(*map(astuple, grids), strict=True)
        return with_survey(survey, data, grid=Grid(max(buffer), min(spacing), min(narrowest), max(widest), max(errors)))

    def _grid(self, survey: Survey) -> Grid:
        from bayescr.inference.likelihood.enough_cells import enough_cells  # imports scipy.spatial

        found: dict[str, Any] = {"buffer": None, "spacing": None}
        plain = Spatial(**self._options | found).recipe

        def design_on(grid: Grid) -> Design:
            return plain.design(with_survey(survey, grid=grid), is_trial=True)

        return enough_cells(survey, SHAPES[self.shape], self.buffer, self.spacing, design_on)

    def _build(self, design: Design) -> None:
        from bayescr.design.spatial.building import build  # imports scipy.spatial

        if design.exclude:
            raise InputError("A spatial study has no table of histories to exclude from. Read it with where instead.")
        build(design, self.density, self.capture, self.sigma, SHAPES[self.shape], "D" in self._priors.given)
        _remark_on_grid(design, bool(self.buffer or self.spacing))

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        assert isinstance(study, SpatialStudy)
        survey = study.survey
        other = (
            self.shape.replace("half-normal", "exponential")
            if "normal" in self.shape
            else self.shape.replace("exponential", "half-normal")
        )
        classes = [name for name in survey.covariates.columns[1:] if 2 <= survey.covariates[name].nunique() <= 4]
        places = list(survey.habitat.covariates if survey.habitat else ())[:2]
        return {
            Fault.RESPONSE: with_variable("capture", self.capture, "marked"),
            Fault.TRAP: with_variable("capture", self.capture, "marked_here"),
            Fault.TIME: with_variable("capture", self.capture, "time"),
            Fault.LONG_MOVES: [{"shape": other}],
            Fault.HETEROGENEITY: [each for name in classes[:2] for each in with_variable("sigma", self.sigma, name)],
            Fault.UNEVEN: [each for name in places for each in with_variable("density", self.density, name)],
        }


def _remark_on_grid(design: Design, is_given: bool) -> None:
    from bayescr.inference.likelihood.enough_cells import TOLERANCE

    survey, grid, cells = design.space.survey, design.space.grid, design.space.cells[0]
    if survey.habitat:
        design.notes.append(
            f"The habitat has {len(cells.xy):,} cells of {cells.spacing:,.4g} m, or {cells.area.sum():,.1f} ha."
        )
        if cells.spacing > (sigma := grid.narrowest / design.space.table.shape.width**0.5):
            design.warnings.append(
                f"The habitat's cells are {cells.spacing:,.4g} m across, which is coarse beside these animals' moves, "
                f"and can change D by several percent. Give cells of at most {0.6 * sigma:,.3g} m."
            )
        return
    error = math.ceil(1000 * (grid.error or 0)) / 1000
    change = "" if grid.error is None else f" On a finer and wider grid the estimates were within {error:.1%}."
    design.notes.append(
        f"Activity centres were summed over {len(cells.xy):,} cells of {grid.spacing:,.4g} m, within a buffer of "
        f"{grid.buffer:,.0f} m.{change}"
    )
    if (grid.error or 0) > TOLERANCE:
        remedy = "The data say little about sigma, or the cells are at their limit. Check the records."
        if is_given:
            remedy = (
                f"The buffer should be about {4 * grid.widest:,.0f} m, and the spacing at most "
                f"{0.6 * grid.narrowest / design.space.table.shape.width:,.3g} m. Leave both out to have them found."
            )
        design.warnings.append(
            f"The buffer or the spacing matters: a finer and wider grid changed D or sigma by {grid.error:.0%}. "
            f"{remedy}"
        )
