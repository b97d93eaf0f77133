"""Observed and expected counts by history."""

from itertools import product

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError
from bayescr.common.matrices import distinct_rows, is_among
from bayescr.common.wording import either
from bayescr.design.core.design import FIRST_CAPTURES, Design
from bayescr.engine.hidden import HiddenChain
from bayescr.engine.smoothing import Smoother
from bayescr.inference.likelihood.cells import Batch, Cells
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.log_probabilities import HistoryLogProbabilities

_MOST_CELLS_LISTED = 4096


def has_table(design: Design) -> bool:
    return not (design.study.is_imputed or design.study.lost.any() or design.space)


class Listing:
    """Every cell of a small table, or the observed ones of a large table, with strata summed.

    Attributes
    ----------
    table
        The columns ``history``, ``group``, ``observed`` and ``excluded``.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        design = likelihood.design
        if not has_table(design):
            cause = "These counts have no" if design.study.is_imputed else "With losses on capture there is no fixed"
            cause = "A spatial study has no" if design.space else cause
            raise InputError(
                f"{cause} table of histories. Check the posterior with {either('fit.check()', '--check')} instead."
            )
        listed = [_listed_histories(design, cells) for cells in likelihood.cells]
        pairs = list(zip(likelihood.cells, listed, strict=True))
        self._scores = HistoryLogProbabilities(
            design, [Batch(cells.part, each, np.zeros(len(each), int), False) for cells, each in pairs]
        )
        self._listed = pairs
        self._animals = [_animals_at_risk(cells, histories) for cells, histories in pairs]
        self._multiplicity = np.exp(np.concatenate([design.study.log_multiplicity(each) for each in listed]))
        self.table = pd.concat([_observed(design, cells, histories) for cells, histories in pairs], ignore_index=True)

    @np.errstate(over="ignore")
    def expected(self, theta: np.ndarray) -> np.ndarray:
        """The mean of each row of the table."""
        outputs, means = self._scores.circuit(theta), []
        for batch, (animals, release) in enumerate(self._animals):
            for rows in np.array_split(np.arange(len(release)), 1 + len(release) * animals.shape[1] // 1_000_000):
                at_risk, log_totals = animals[release[rows]], self._scores.log_totals(outputs, batch, rows)
                shares = np.exp(self._log_weights(outputs, batch, rows, at_risk) - log_totals)
                means.append((shares * at_risk).sum(axis=1))
        return np.concatenate(means) * self._multiplicity

    def _log_weights(self, outputs: np.ndarray, batch: int, rows: np.ndarray, at_risk: np.ndarray) -> np.ndarray:
        """(rows, strata), at least where there are animals at risk."""
        cells, histories = self._listed[batch]
        if not (isinstance(graph := cells.part.graph, HiddenChain) and graph.width > 1):
            return self._scores.log_weights(outputs, batch, rows)
        log_weights, edges = np.zeros(at_risk.shape), self._scores.edge_weights(outputs)[batch]
        for pairs in np.array_split(places := np.argwhere(at_risk), 1 + len(places) // 5000):
            row, stratum = pairs.T
            log_weights[row, stratum] = Smoother(graph, edges, histories[rows[row]], stratum).log_weights()
        return log_weights


def residuals(likelihood: Likelihood, theta: np.ndarray) -> pd.DataFrame:
    listing = Listing(likelihood)
    table = listing.table.assign(expected=listing.expected(theta))
    with np.errstate(divide="ignore", invalid="ignore"):
        table["residual"] = ((table.observed - table.expected) / np.sqrt(table.expected)).fillna(0.0)
    return table[["history", "group", "observed", "expected", "residual", "excluded"]]


def _listed_histories(design: Design, cells: Cells) -> np.ndarray:
    graph = cells.part.graph
    s = graph.n_occasions
    if design.study.counts_only:
        histories = np.tri(s, dtype=np.uint8)
    elif design.observes == FIRST_CAPTURES:
        histories = np.eye(s, dtype=np.uint8)
    elif graph.n_outcomes**s <= _MOST_CELLS_LISTED:
        histories = np.array(list(product(reversed(range(graph.n_outcomes)), repeat=s))[:-1], np.uint8)
    else:
        histories = np.unique(cells.histories, axis=0)[::-1]
    animals, release = _animals_at_risk(cells, histories)
    return histories[graph.allows(histories) & animals.any(axis=1)[release]]


def _animals_at_risk(cells: Cells, histories: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(releases, strata): the animals that could have a history of each kind of release; and each history's kind."""
    _, examples, release = np.unique(cells.part.releases(histories), axis=0, return_index=True, return_inverse=True)
    cohorts, width = cells.cohorts, cells.part.graph.width
    animals = [np.bincount(cohorts.stratum, cells.seen * could, width) for could in cohorts.allow(histories[examples])]
    return np.reshape(animals, (-1, width)), release


def _observed(design: Design, cells: Cells, histories: np.ndarray) -> pd.DataFrame:
    s = histories.shape[1]
    same = distinct_rows(np.concatenate([histories, cells.histories[:, :s]]))[1]
    observed = np.bincount(same[len(histories) :], cells.count, same.max() + 1)[same[: len(histories)]]
    return pd.DataFrame(
        {
            "history": design.study.as_text(histories),
            "group": pd.Series([cells.part.group] * len(histories), dtype=object),
            "observed": observed.astype(np.int64),
            "excluded": is_among(histories, design.excluded[:, :s]),
        }
    )
