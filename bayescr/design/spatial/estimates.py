"""What a spatial model reports."""

import numpy as np
import pandas as pd

from bayescr.common.checks import label_text
from bayescr.common.keys import Key
from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import Unseen
from bayescr.design.core.parts import Part
from bayescr.design.covariates.groups import words_for
from bayescr.design.formulas.predictor import Predictor
from bayescr.design.population.abundance import add_known, add_latent_count
from bayescr.design.spatial.cells import area_within
from bayescr.design.spatial.likelihood import SpatialLikelihood
from bayescr.engine.expression import NEVER, Expr, exp, log, log_chances, logsumexp, square, total

_PASTS = {"": "", "_marked": ", once detected", "_marked_here": ", where it was detected before"}
_RATES = [
    ("g0", Scale.PROBABILITY, "Detection at the centre, g0"),
    ("lambda0", Scale.POSITIVE, "Detections at the centre, λ0"),
    ("sigma", Scale.POSITIVE, "Scale of movement in metres, σ"),
]
QUANTITIES = {
    name + ending: Quantity(name + ending, scale, title + words, is_finding=name == "sigma", rank=7 + rank)
    for rank, (name, scale, title) in enumerate(_RATES)
    for ending, words in _PASTS.items()
}
"""Elsewhere sigma is a spread of logits."""

declare(
    Quantity("D", Scale.POSITIVE, "Density per hectare, D", is_plotted=True, rank=-1),
    Quantity("area", Scale.POSITIVE, "Effective area in hectares", is_finding=False, rank=20),
)


def _index(space: SpatialLikelihood, session: int) -> int | None:
    return session + 1 if len(space.cells) > 1 else None


def _block(space: SpatialLikelihood, session: int, kind: int | slice) -> np.ndarray:
    chosen = np.zeros((len(space.cells), len(space.classes.labels)))
    chosen[session, kind] = 1
    return chosen


def log_mean_density(space: SpatialLikelihood) -> Expr:
    """Of all the classes together, over the cells and the sessions, up to the likelihood's constant."""
    weights = sum(_block(space, i, slice(None)) / cells.area.sum() for i, cells in enumerate(space.cells))
    return log(space.sum_of(space.present, np.asarray(weights) / len(space.cells)))


def report_density(design: Design, space: SpatialLikelihood, part: Part) -> None:
    for session, cells in enumerate(space.cells):
        for kind, label in enumerate(space.classes.labels):
            chosen = _block(space, session, kind)
            mean = log(space.sum_of(space.present, chosen / cells.area.sum()))
            design.add_count(Key("D", _index(space, session), label), exp(mean - part.log_total), part)
            design.add_value(Key("area", _index(space, session), label), space.sum_of(space.areas, chosen))
    if not space.density.is_even:
        design.notes.append("D is the mean over the cells. The plot 'density' maps it, and predict gives it anywhere.")


def report_abundance(design: Design, space: SpatialLikelihood, part: Part) -> None:
    """In a habitat or a boundary that was given: those detected, and a Poisson number more."""
    survey, classes = space.survey, space.classes
    if survey.boundary and not space.density.is_even:
        design.notes.append(
            "The cells cover only the land near the detectors, so there is no N. Give a habitat for it."
        )
    if not (survey.habitat or (survey.boundary and space.density.is_even)):
        return
    are_known = len(classes.labels) > 1 and (classes.allowed.sum(axis=1) == 1).all()
    for session, cells in enumerate(space.cells):
        scale = 1.0 if survey.habitat else max(area_within(survey.boundary) / cells.area.sum(), 1.0)
        for kind, label in enumerate(classes.labels) if are_known else [(slice(None), None)]:
            key, chosen = Key("N", _index(space, session), label), _block(space, session, kind)
            seen = (survey.session == session) & classes.allowed[:, kind].reshape(len(survey.session), -1).any(axis=1)
            missed = space.sum_of(space.present * scale - space.expected, chosen)
            add_known(design, key, int(seen.sum()))
            add_latent_count(design, Unseen(part, [key], [log(square(missed) + 1e-200) * 0.5 - part.log_total]))


def report_coefficients(design: Design, space: SpatialLikelihood, predictors: list[Predictor], part: Part) -> None:
    """Those of density. The intercept is that of the first class, or of each group with parameters of its own."""
    for predictor in predictors:
        assert predictor.basis is not None
        level = space.density.levels[space.classes.owners.index(predictor.own)]
        for name, weights in zip(predictor.basis.coefficient_names, predictor.basis.to_coefficients, strict=True):
            value = total(term * float(weight) for term, weight in zip(predictor.terms, weights, strict=True) if weight)
            key = Key("coefficient", f"density:{name}", predictor.own)
            if name == "Intercept":
                value, design.intercepts[key] = value + level - part.log_total, part
            design.add_value(key, value)
    for term in (term for term in design.terms.values() if term.kind == "density_ratio" and design.grouping.shared):
        design.add_coefficient(f"density:class[{term.label}]", term.value)


def offer_predictions(space: SpatialLikelihood, predictor: Predictor, part: Part) -> None:
    """Of all the animals that a row's covariates describe: without a sex, both sexes together."""
    classes, levels = space.classes, space.density.levels
    ours = classes.table[[owner == predictor.own for owner in classes.owners]]

    def log_share(rows: pd.DataFrame) -> Expr:
        shares = []
        for kind, values in zip(ours.index, ours.to_dict("records") or [{}], strict=True):
            is_own = np.all([rows[name] == value for name, value in values.items() if name in rows] or [[True]], axis=0)
            shares.append(levels[kind] + np.where(is_own, 0.0, NEVER) * np.ones(len(rows)))
        return logsumexp(shares) - part.log_total

    if space.survey.is_converted and {"x", "y"} & set(predictor.needs):
        predictor.caveat = "x and y are taken as metres, as on the maps, and not in the units of the detectors' file."
    predictor.quantity, predictor.log_share = "D", log_share
    predictor.inverse_link = lambda linear, frame: np.exp(linear)


def report_detection(design: Design, space: SpatialLikelihood, predictor: Predictor) -> None:
    """For each case that its formula tells apart, at the median of the detectors' measurements."""
    frame, classes = predictor.frame, space.classes.table.columns
    typical = {
        name: value for name, value in space.cases.typical.items() if name in frame and frame[name].nunique() > 2
    }
    is_shown = np.all([frame[name] == value for name, value in typical.items()] or [np.ones(len(frame), bool)], axis=0)
    if typical:
        where = ", ".join(f"{name} = {value:g}" for name, value in typical.items())
        design.notes.append(
            f"{predictor.quantity} is for the median detector, with {where}. predict gives it for others."
        )
    for row in np.flatnonzero(is_shown).tolist():
        case = {name: frame[name].iloc[row] for name in frame}
        occasion = int(case["time"]) if "time" in case else int(case["Time"]) + 1 if "Time" in case else None
        ending = "_marked_here" if case.get("marked_here") else "_marked" if case.get("marked") else ""
        if ending and occasion == 1:
            continue
        names = [name for name in (*classes, *space.cases.of_detectors) if name in case and name not in typical]
        levels = {str(design.grouping.by): predictor.own} if predictor.own else {}
        levels |= {name: label_text(case[name]) for name in names}
        pieces = [*levels.values(), *[f"occasion {occasion}"] * bool(occasion)]
        if levels:
            design.levels.setdefault(":".join(levels.values()), words_for(levels))
        session = space.cases.session_of(case)
        key = Key(
            f"{predictor.quantity}{ending}",
            None if session is None else _index(space, session),
            ":".join(pieces) or None,
        )
        linear = predictor.at(row)
        design.add_probability(key, linear if predictor.inverse_link else log_chances(linear)[0])
