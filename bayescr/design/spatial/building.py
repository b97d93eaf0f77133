"""From a spatial model's options to its design."""

import numpy as np
from scipy.spatial import KDTree

from bayescr.common.survey import Cells, Survey, nearest_gap, pooled_spread
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Part
from bayescr.design.core.summaries import CAPTURES, FREQUENCIES
from bayescr.design.covariates.rate_spec import RateSpec
from bayescr.design.formulas.formula import Formula
from bayescr.design.priors import defaults
from bayescr.design.priors.prior import Prior
from bayescr.design.spatial import estimates
from bayescr.design.spatial.cells import cells_of
from bayescr.design.spatial.classes import Classes
from bayescr.design.spatial.formulas import Cases, density_of, linear_predictor, of_animals, trend
from bayescr.design.spatial.hazards import HazardTable
from bayescr.design.spatial.likelihood import SpatialLikelihood
from bayescr.design.spatial.shapes import Shape
from bayescr.design.spatial.study import SpatialStudy
from bayescr.engine.expression import exp, log_chances
from bayescr.engine.listed import Listed

_FULL_TRAPS = 0.4


def build(design: Design, density: str, capture: str, sigma: str, shape: Shape, has_prior_on_d: bool) -> None:
    study = design.study
    assert isinstance(study, SpatialStudy)
    survey, grid = study.survey, study.survey.grid
    assert grid is not None
    of_density = Formula(density, "density", labels={})
    of_detection = [design.formula(capture, "capture", shape.peak), design.formula(sigma, "sigma")]
    classes = Classes.of(design, survey, [x for each in (of_density, *of_detection) for x in of_animals(each, survey)])
    cases, cells = Cases(survey, classes, of_detection), cells_of(survey, grid)
    design.time_unit, design.summaries = "session", [CAPTURES, FREQUENCIES]
    design.may_be_redundant = False
    of_cells = density_of(design, of_density, survey, cells, classes)
    n_of_density = len(design.predictors)
    peak, log_sigma = (
        linear_predictor(design, spec, formula, cases.frame, cases.owners)
        for spec, formula in zip(_specs(survey, shape), of_detection, strict=True)
    )
    log_peak, rate = (
        peak if shape.is_hazard else log_chances(peak)[0],
        exp(log_sigma * -shape.power) * (1 / shape.power),
    )
    table = HazardTable(shape, grid, log_peak, rate, len(cases))
    design.space = space = SpatialLikelihood(survey, grid, cells, classes, cases, of_cells, table)
    part = Part(Listed(space.log_weight, space.history), study.all_rows, 0 * study.all_rows, None, space.log_total)
    design.parts.append(part)
    if has_prior_on_d:
        start = float(np.log(len(survey.session) / sum(each.area.sum() for each in cells)) + 1)
        log_mean = design.term("density_log", prior=Prior("Flat"), start=start, exponential="D")
        design.log_seen = log_mean - estimates.log_mean_density(space) + part.log_total
    estimates.report_density(design, space, part)
    estimates.report_abundance(design, space, part)
    estimates.report_coefficients(design, space, design.predictors[:n_of_density], part)
    for predictor in design.predictors[n_of_density:]:
        estimates.report_detection(design, space, predictor)
    for predictor in design.predictors[:n_of_density]:
        estimates.offer_predictions(space, predictor, part)
    _warn_of_full_traps(design, survey, shape)
    _warn_of_missing_habitat(design, survey, cells)
    if any("Session" in each.variables for each in (of_density, *of_detection)) and (step := trend(survey)[1]) != 1:
        design.notes.append(f"A step of Session is the usual gap between the sessions' names, which is {step:g}.")


def _specs(survey: Survey, shape: Shape) -> tuple[RateSpec, RateSpec]:
    """No default prior depends on the units of length or of effort."""
    effort = np.concatenate([array.effort.sum(axis=0) for array in survey.arrays])
    gap = np.median([nearest_gap(array.xy) for array in survey.arrays if len(array.xy) > 1])
    centre, spread = -float(np.log(effort[effort > 0].mean())), pooled_spread(survey.events.animal, survey.places())
    return (
        RateSpec(
            "capture",
            None if shape.is_hazard else "g0",
            "capture:",
            level=defaults.level_about(centre),
            start=centre,
            has_gaps=True,
            is_logarithm=shape.is_hazard,
            exponential="lambda0" if shape.is_hazard else None,
        ),
        RateSpec(
            "sigma_log",
            None,
            "sigma:",
            level=defaults.level_about(float(np.log(gap))),
            start=float(np.log(max(spread, gap / 3) / shape.width**0.5)),
            has_gaps=True,
            name="sigma",
            is_logarithm=True,
            exponential="sigma",
        ),
    )


def _warn_of_missing_habitat(design: Design, survey: Survey, cells: list[Cells]) -> None:
    places, session = survey.places(), survey.session[survey.events.animal]
    gaps = np.concatenate([KDTree(own.xy).query(places[session == i])[0] for i, own in enumerate(cells)])
    if (survey.habitat or survey.boundary) and (is_outside := gaps > cells[0].spacing).mean() > 0.05:
        design.warnings.append(
            f"{is_outside.sum():,} of the {len(gaps):,} detections are outside the habitat, by up to "
            f"{gaps.max():,.0f} m. If animals can live there, sigma and D are biased: extend the habitat or the "
            "boundary, and check its coordinates."
        )


def _warn_of_full_traps(design: Design, survey: Survey, shape: Shape) -> None:
    if survey.kind != "single":
        return
    events = survey.events
    catches = np.column_stack([survey.session[events.animal], events.occasion, events.detector])
    full = len(np.unique(catches, axis=0))
    share = full / sum((array.effort > 0).sum() for array in survey.arrays)
    design.notes.append(f"The single-catch traps are fitted as multi-catch traps. They were {share:.0%} full.")
    if share > _FULL_TRAPS:
        design.warnings.append(
            f"The traps were {share:.0%} full, and a full trap catches nothing more. So {shape.peak} is too low. D and "
            "sigma are hardly affected unless nearly all are full; then set more traps at each place."
        )
    if full < len(catches):
        design.warnings.append(
            f"{len(catches) - full:,} time(s) a single-catch trap holds a second animal on one occasion. Check the "
            "records; or, if a place had several traps, call them multi."
        )
