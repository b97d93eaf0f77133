"""Each animal's chance of each hidden state, given its whole history."""

from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, quoted, warn
from bayescr.common.matrices import distinct_rows, first_sightings, last_sightings
from bayescr.design.core.design import Design
from bayescr.design.core.parts import Followed
from bayescr.engine.circuit import Circuit
from bayescr.engine.smoothing import Smoother
from bayescr.inference.estimates import Estimates
from bayescr.inference.posterior.posterior import Posterior

_MOST_DRAWS, _FEWEST_DRAWS, _WORK = 400, 50, 400_000_000
_HISTORIES_AT_ONCE, _MOST_ROWS = 2000, 50_000_000


def states(result: Estimates, rows: Any = None) -> pd.DataFrame:
    design = result.problem.design
    if design.lives is None:
        raise InputError(
            f"The model {result.name} does not follow marked animals through states. Fit cjs, multistate, kendall, a "
            "model of recoveries, or a Multievent model."
        )
    chosen = chosen_rows(design, rows)
    if len(chosen) * design.study.n_occasions * len(design.states) > _MOST_ROWS:
        raise InputError(f"That table would have over {_MOST_ROWS:,} rows. Choose some animals with rows.")
    theta = result.theta if isinstance(result, Posterior) else result.centre[None]
    tables = [_table(design, each, chosen, theta) for each in design.lives() if np.isin(each.rows, chosen).any()]
    if any(key.quantity != "coefficient" for key in result.withheld):
        warn(["These chances lean on rates that the data cannot identify: see withheld. Use a simpler model for them."])
    return result.labelled(pd.concat(tables).sort_values("row", kind="stable", ignore_index=True))


def chosen_rows(design: Design, rows: Any) -> np.ndarray:
    everyone = design.study.all_rows
    chosen = everyone if rows is None else np.ravel(rows)
    if not len(chosen) or chosen.dtype.kind not in "iu" or not np.isin(chosen, everyone).all():
        raise InputError(f"rows must be rows of the data, from 0 to {everyone[-1]}, not {quoted(rows)}.")
    return chosen


def _table(design: Design, followed: Followed, chosen: np.ndarray, theta: np.ndarray) -> pd.DataFrame:
    study, is_chosen = design.study, np.isin(followed.rows, chosen)
    rows, stratum = followed.rows[is_chosen], followed.stratum[is_chosen]
    outcomes, lost = study.outcomes[rows], study.lost[rows]
    examples, same = distinct_rows(outcomes, lost, stratum)
    chances = _chances(design, followed, outcomes[examples], stratum[examples], lost[examples], theta)[same]
    steps, positions = study.calendar.steps[study.calendar.sampled], np.arange(len(followed.layers))
    first, last = (steps[each(outcomes), None] for each in (first_sightings, last_sightings))
    is_followed = (positions >= first) & ((positions <= last) | ~lost[:, None]) & chances.any(axis=2)
    (row, position), n = np.nonzero(is_followed), len(design.states)
    columns = {
        "row": rows[row].repeat(n),
        "index": np.array(list(followed.layers))[position].repeat(n),
        "state": np.tile(design.states, len(row)),
        "probability": chances[row, position].ravel(),
    }
    return pd.DataFrame(columns)


def _chances(
    design: Design, followed: Followed, histories: np.ndarray, stratum: np.ndarray, lost: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """(histories, times, states), as the mean over evenly spaced draws."""
    chain = followed.chain
    work = len(histories) * sum(layer.edges.size for layer in chain.layers)
    n_draws = min(len(theta), int(np.clip(_WORK // work, _FEWEST_DRAWS, _MOST_DRAWS)))
    circuit = Circuit([term.value for term in design.terms.values()], [(each, chain.width) for each in chain.weights])
    names = {i: np.array([getattr(each, "name", "") for each in chain.states[i]]) for i in followed.layers.values()}
    is_in = {layer: each[:, None] == np.array(design.states) for layer, each in names.items()}
    sums = np.zeros((len(histories), len(names), len(design.states)))
    for draw in theta[np.linspace(0, len(theta) - 1, n_draws).astype(int)]:
        log_weights = circuit(draw).reshape(-1, chain.width)
        for own in np.array_split(np.arange(len(histories)), 1 + len(histories) // _HISTORIES_AT_ONCE):
            found = Smoother(chain, log_weights, histories[own], stratum[own], lost[own]).states()
            sums[own] += np.stack([found[layer].T @ each for layer, each in is_in.items()], axis=1)
    return sums / n_draws
