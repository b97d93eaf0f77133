"""What a spatial fit says about places: activity centres, the density surface and the detection curve."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import softmax

from bayescr.common.errors import InputError
from bayescr.design.covariates.groups import words_for
from bayescr.design.spatial.likelihood import SpatialLikelihood
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import Expr, gathered, logsumexp, selection
from bayescr.inference.estimates import Estimates
from bayescr.inference.posterior.posterior import Posterior

_DRAWS, _MOST_PLACES, _MOST_CURVES = 100, 4000, 6
_PASTS = {(0, 0): "not yet detected", (1, 0): "detected before", (1, 1): "detected here before"}


def space_of(result: Estimates) -> SpatialLikelihood:
    if result.problem.design.space is None:
        raise InputError("That is for a spatial model, which knows where each animal was detected.")
    return result.problem.design.space


def _circuit(result: Estimates, output: Expr, width: int) -> Circuit:
    return Circuit([term.value for term in result.problem.design.terms.values()], [(output, width)])


def centres(result: Estimates) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each animal, the places (cells, 2) where its activity centre may be, and the chance of each."""
    space = space_of(result)
    ends = np.cumsum([0, *(len(each.cells) for each in space.windows)])
    circuit, is_posterior = _circuit(result, space.in_cells, int(ends[-1])), isinstance(result, Posterior)
    thetas = result.theta[:: max(len(result.theta) // _DRAWS, 1)] if isinstance(result, Posterior) else [result.centre]
    rows = [np.concatenate([np.arange(ends[i], ends[i + 1]) for i in own]) for own in space.members]
    chances = [np.zeros(len(own)) for own in rows]
    for logs in map(circuit, thetas):
        for chance, own in zip(chances, rows, strict=True):
            chance += softmax(logs[own]) / (len(thetas) if is_posterior else 1)
    places = np.concatenate([space.cells[each.session].xy[each.cells] for each in space.windows])
    return [(places[rows[history]], chances[history]) for history in space.history]


def density(result: Estimates, session: int) -> pd.DataFrame:
    """Of all the classes together, in each cell. On a fine grid, neighbours share a value."""
    space, xy = space_of(result), space_of(result).cells[session].xy
    chosen = np.random.default_rng(0).permutation(len(xy))[:_MOST_PLACES]
    whole = [(space.density.log_density, space.density.width)]
    classes = [
        gathered(whole, selection(np.broadcast_to(rows, len(xy))[chosen], space.density.width))
        for rows in space.density.rows[session]
    ]
    circuit = _circuit(result, logsumexp(classes) - space.log_total, len(chosen))
    limits = pd.DataFrame(result.limits(0.95, circuit, np.exp, times_total=True))
    return limits.iloc[KDTree(xy[chosen]).query(xy)[1]].reset_index(drop=True)


def detection(result: Estimates, distances: np.ndarray) -> dict[str, pd.DataFrame]:
    """The chance of detection at one detector with unit effort, for the first few cases that the formulas have."""
    space = space_of(result)
    table, frame = space.table, space.cases.frame.assign(**{"(group)": space.cases.owners})
    for name in (name for name in frame if frame[name].nunique() > _MOST_CURVES or name in ("time", "Time")):
        usual = space.cases.typical.get(name, frame[name].iloc[-1])
        frame = frame[frame[name] == usual]
    link = (lambda x: -np.expm1(-np.exp(x))) if table.shape.is_hazard else np.exp
    frame = frame[:_MOST_CURVES]
    own, powers = frame.index.to_numpy().repeat(len(distances)), np.tile(distances**table.shape.power, len(frame))
    matrix = sparse.hstack([selection(own, table.n_cases), selection(own, table.n_cases, -powers)])
    curve = gathered([(table.log_peak, table.n_cases), (table.rate, table.n_cases)], matrix)
    limits = pd.DataFrame(result.limits(0.95, _circuit(result, curve, len(own)), link)).clip(upper=1)
    return {_in_words(case): limits[own == row] for row, case in frame.iterrows()}


def _in_words(case: pd.Series) -> str:
    here = int(case.get("marked_here", 0))
    past = _PASTS[int(case.get("marked", here)), here] if {"marked", "marked_here"} & set(case.index) else ""
    others = case.drop(["marked", "marked_here", "(group)"], errors="ignore")
    levels = {str(name): f"{value:g}" if isinstance(value, float) else str(value) for name, value in others.items()}
    return ", ".join(filter(None, [*case[["(group)"]].dropna(), *words_for(levels).values(), past])) or "all animals"
