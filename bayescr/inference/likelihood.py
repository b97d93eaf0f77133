"""The Poisson likelihood of a design.

    log L = Σ n(ω) log[μ(ω)/Λ] + Σ over strata (n log Λ − Λ) − Σ log n(ω)!

The first sum does not involve Λ and the second involves nothing else, so Λ is estimated by the number
seen and the optimiser and the sampler work on the first sum alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from bayescr.data.histories import distinct_rows
from bayescr.designs.design import Design, Part
from bayescr.errors import InputError
from bayescr.trellis.chances import Chances
from bayescr.trellis.circuit import Circuit
from bayescr.trellis.expression import Expr
from bayescr.trellis.paths import NO_EDGE


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct observed histories of one part, and where its values lie in the circuit's outputs."""

    part: Part
    histories: np.ndarray
    stratum: np.ndarray
    count: np.ndarray
    included: np.ndarray
    path: np.ndarray
    of_row: np.ndarray
    offset: int

    @property
    def width(self) -> int:
        return self.part.trellis.width

    @property
    def edges(self) -> slice:
        return slice(self.offset, self.offset + len(self.part.trellis.weights) * self.width)

    @property
    def totals(self) -> slice:
        return slice(self.edges.stop, self.edges.stop + self.width)

    @cached_property
    def seen(self) -> np.ndarray:
        """The animals of each stratum that are in the likelihood."""
        return np.bincount(self.stratum, self.count * self.included, self.width)

    def selector(self, path: np.ndarray, stratum: np.ndarray, n_outputs: int) -> sparse.csr_array:
        """The matrix that turns the circuit's outputs into log(μ/Λ) for these paths."""
        columns = np.column_stack(
            [self.offset + path.astype(np.int64) * self.width, np.full(len(path), self.totals.start)]
        )
        signs = np.tile([1.0] * path.shape[1] + [-1.0], len(path))
        starts = np.arange(len(path) + 1) * columns.shape[1]
        return sparse.csr_array((signs, (columns + stratum[:, None]).ravel(), starts), (len(path), n_outputs))


def is_among(histories: np.ndarray, others: np.ndarray) -> np.ndarray:
    found = np.zeros(len(histories), bool)
    for other in others:
        found |= (histories == other).all(axis=1)
    return found


class Likelihood:
    """The animals counted on each edge. After this, nothing depends on how many animals there are."""

    def __init__(self, design: Design, extra: Sequence[Expr] = ()) -> None:
        self.design = design
        self.terms = list(design.terms.values())
        self.cells: list[Cells] = []
        outputs = []
        for part in design.parts:
            self.cells.append(self._cells(part, self.cells[-1].totals.stop if self.cells else 0))
            weights = part.trellis.weights_needed(design.study.lost[part.rows].any())
            outputs += [(expr, part.trellis.width) for expr in [*weights, part.log_total]]
        self.circuit = Circuit([term.value for term in self.terms], outputs + [(x, 1) for x in extra])
        self.seen = np.concatenate([cells.seen for cells in self.cells])
        if not self.seen.all():
            raise InputError(
                "No animal is left to fit, in all, in a group, or at some value of a covariate. Exclude fewer "
                "histories, or remove those rows from the data instead."
            )
        self.weights = self.weights_of([(c.path, c.stratum, c.count * c.included) for c in self.cells])

    def _cells(self, part: Part, offset: int) -> Cells:
        study = self.design.study
        matrix, lost = study.matrix[part.rows], study.lost[part.rows]
        first, of_row = distinct_rows(matrix, lost, part.stratum)
        histories = matrix[first]
        path = part.trellis.walk(histories, lost[first])
        assert NO_EDGE not in path, "a design must allow every history that it is given"
        count = np.bincount(of_row, study.frequency[part.rows])
        included = ~is_among(histories, self.design.excluded)
        return Cells(part, histories, part.stratum[first], count, included, path, of_row, offset)

    def weights_of(self, samples: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> np.ndarray:
        """Each output's weight in the log likelihood, given each part's paths, strata and counts."""
        weights = np.zeros(self.circuit.n_outputs)
        for cells, (path, stratum, count) in zip(self.cells, samples, strict=True):
            size = cells.edges.stop - cells.offset
            for edge in path.T:
                weights[cells.edges] += np.bincount(edge.astype(np.int64) * cells.width + stratum, count, size)
            weights[cells.totals] = -np.bincount(stratum, count, cells.width)
        return weights

    def chances(self, theta: np.ndarray) -> list[Chances]:
        outputs = self.circuit(theta)
        return [Chances(c.part.trellis, outputs[c.edges].reshape(-1, c.width)) for c in self.cells]

    def excluded_means(self, cells: Cells, outputs: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The selector of a part's excluded cells, and their means by history and stratum."""
        paths = cells.part.trellis.possible_paths(self.design.excluded)
        stratum = np.tile(np.arange(cells.width), len(paths))
        selector = cells.selector(paths.repeat(cells.width, axis=0), stratum, len(outputs))
        return selector, np.exp(selector @ outputs).reshape(-1, cells.width) * cells.seen

    def expected_weights(self, theta: np.ndarray) -> np.ndarray:
        """The weights that data would have on average if these were the parameters."""
        weights = np.zeros(self.circuit.n_outputs)
        outputs = self.circuit(theta)
        for cells, chances in zip(self.cells, self.chances(theta), strict=True):
            selector, left_out = self.excluded_means(cells, outputs)
            everyone = cells.seen + left_out.sum(axis=0)
            weights[cells.edges] = chances.edge_counts(everyone).ravel()
            weights[cells.totals] = -everyone
            weights -= left_out.ravel() @ selector
        return weights

    def log_shares(self, theta: np.ndarray) -> Iterator[np.ndarray]:
        """log(μ/Λ) for all parts' cells in order, a block of cells at a time; one row a draw."""
        block = max(1, 4_000_000 // max(len(theta), self.design.study.n_occasions))
        batches = list(self.circuit.batches(len(theta)))
        kept = self.circuit(theta).T if len(batches) <= 4 else None
        for cells in self.cells:
            for start in range(0, len(cells.path), block):
                chosen = slice(start, start + block)
                selector = cells.selector(cells.path[chosen], cells.stratum[chosen], self.circuit.n_outputs)
                outputs = [kept] if kept is not None else (self.circuit(theta[draws]).T for draws in batches)
                multiplicity = self.design.study.log_multiplicity(cells.histories[chosen])
                yield np.hstack([selector @ each for each in outputs]).T + multiplicity

    @cached_property
    def count(self) -> np.ndarray:
        """The animals in each cell; none in those excluded."""
        return np.concatenate([cells.count * cells.included for cells in self.cells])

    @cached_property
    def cell_of_row(self) -> np.ndarray:
        """The cell of each row of the data, or −1. It lets models be paired animal by animal."""
        cell, start = np.full(len(self.design.study.matrix), -1), 0
        for cells in self.cells:
            cell[cells.part.rows] = np.where(cells.included[cells.of_row], start + cells.of_row, -1)
            start += len(cells.count)
        return cell

    @cached_property
    def n_cells(self) -> int:
        """The size of the table, as a Python integer: it can have hundreds of digits."""
        if self.design.study.counts_only:
            return self.design.study.n_occasions
        trellises = [cells.part.trellis for cells in self.cells]
        return sum((t.n_histories - len(t.possible_paths(self.design.excluded))) * t.width for t in trellises)

    @cached_property
    def poisson_constant(self) -> float:
        """What turns the conditional log likelihood into that of the pooled Poisson table at its maximum.

        Pooling the strata here keeps AIC comparable between models that divide the animals differently.
        """
        study, fitted = self.design.study, self.cell_of_row >= 0

        def pooled(rows: np.ndarray) -> np.ndarray:
            return np.bincount(distinct_rows(study.matrix[rows], study.lost[rows])[1], study.frequency[rows])

        def at_own_mean(n: np.ndarray) -> float:
            return float((xlogy(n, n) - n).sum())

        constant = at_own_mean(self.seen.sum()) - gammaln(pooled(fitted) + 1).sum()
        if self.design.saturated_cells:
            constant += at_own_mean(pooled(~fitted)) - gammaln(pooled(~fitted) + 1).sum()
        return float(constant + study.frequency @ study.log_multiplicity(study.matrix))
