"""The Poisson likelihood of a design.

    log L = Σ n(ω) log[μ(ω)/Λ] + Σ over strata (n log Λ − Λ) − Σ log n(ω)!

The first sum does not involve Λ and the second involves nothing else, so Λ is estimated by the number
seen and the optimiser and the sampler work on the first sum alone.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from bayescr.common.errors import InputError, quoted
from bayescr.common.matrices import distinct_rows, is_among
from bayescr.design.core.design import Design
from bayescr.engine.expression import NEVER
from bayescr.engine.path_sampler import PathSampler
from bayescr.engine.trellis import Trellis
from bayescr.inference.likelihood.cells import Batch, Cells
from bayescr.inference.likelihood.log_probabilities import HistoryLogProbabilities
from bayescr.inference.likelihood.optimise import Objective

_VALUES_AT_ONCE = 4_000_000
_ANIMALS_TO_SAMPLE = 20_000


class Likelihood:
    """The animals counted on each edge. After this, nothing depends on how many animals there are.

    Attributes
    ----------
    seen
        (strata,): the animals that are in the likelihood, for all parts in turn.
    weights
        The weight of each of ``scores.circuit``'s outputs in the first sum.
    objective
        That sum, as a function of θ.
    """

    def __init__(self, design: Design) -> None:
        self.design, self.terms = design, list(design.terms.values())
        self.cells = [Cells.of(design, part) for part in design.parts]
        self.scores = HistoryLogProbabilities(design, self.cells)
        self._refuse_impossible()
        if not all(cells.seen.all() for cells in self.cells):
            raise InputError(
                "No animal is left to fit, in all, in a group, or at some value of a covariate. Exclude fewer "
                "histories, or remove those rows from the data instead."
            )
        self.seen = np.concatenate([_by_stratum(cells, cells.seen) for cells in self.cells])
        self.counts = [cells.count * cells.included for cells in self.cells]
        self.weights = self.scores.weights(self.counts)
        is_hidden = not all(isinstance(part.graph, Trellis) for part in design.parts)
        self.objective = replace(
            Objective.of(self.scores.circuit, self.weights, self.terms),
            has_hidden_states=is_hidden,
            symmetries=design.symmetries,
        )

    def _refuse_impossible(self) -> None:
        design, possible = self.design, np.concatenate(self.scores.possible)
        if design.rules:  # which may fix a chance at 0 in only some strata
            with np.errstate(all="ignore"):
                outputs = np.nan_to_num(
                    self.scores.circuit(np.array([term.start for term in self.terms])), neginf=NEVER
                )
            possible &= self.scores.selector() @ outputs > NEVER / 1000
        each_part = np.split(possible, np.cumsum([len(cells.count) for cells in self.cells[:-1]], dtype=int))
        rows = np.concatenate([c.part.rows[~own[c.of_row]] for c, own in zip(self.cells, each_part, strict=True)])
        if len(rows):
            history = design.study.as_text(design.study.outcomes[[rows.min()]])[0]
            others = f" So are those of {len(rows) - 1:,} more row(s)." if len(rows) > 1 else ""
            advice = (
                "If it contradicts a fixed value, correct the history or that value."
                if design.rules
                else design.if_impossible
            )
            raise InputError(
                f"{design.study.place(int(rows.min()))}: the history {quoted(history)} is impossible under "
                f"{design.name}.{others} {advice}"
            )

    @cached_property
    def count(self) -> np.ndarray:
        """(cells,): the animals in each; none in those excluded."""
        return np.concatenate(self.counts)

    @cached_property
    def cell_of_row(self) -> np.ndarray:
        """(rows,): the cell of each row of the data, or −1. It lets models be paired animal by animal."""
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
        return sum(cells.n_possible() for cells in self.cells) - sum(len(cohort) for _, cohort in self._excluded)

    def log_shares(self, theta: np.ndarray) -> Iterator[np.ndarray]:
        """log(μ/Λ) as (draws, cells), for a block of the cells at a time. ``theta`` is (draws, terms)."""
        circuit, study = self.scores.circuit, self.design.study
        size = max(1, _VALUES_AT_ONCE // max(len(theta), study.n_occasions))
        multiplicity = np.concatenate([study.log_multiplicity(cells.histories) for cells in self.cells])
        # A small circuit serves every block. Of a large one, a block needs only its own animals' part.
        outputs = (
            circuit(theta).T if len(theta) * (circuit.n_slots + circuit.n_outputs) <= 4 * _VALUES_AT_ONCE else None
        )
        for start in range(0, len(self.count), size):
            selector = self.scores.selector(start, start + size)
            shares = circuit.combined(selector).at_draws(theta) if outputs is None else (selector @ outputs).T
            yield shares + multiplicity[start : start + size]

    def samplers(self, theta: np.ndarray) -> list[PathSampler]:
        weights = self.scores.edge_weights(self.scores.circuit(theta))
        return [
            PathSampler(cells.part.graph, each, cells.cohorts) for cells, each in zip(self.cells, weights, strict=True)
        ]

    @cached_property
    def _excluded(self) -> list[tuple[Batch, np.ndarray]]:
        return (
            [cells.in_every_cohort(self.design.excluded) for cells in self.cells] if len(self.design.excluded) else []
        )

    @cached_property
    def _excluded_scores(self) -> HistoryLogProbabilities:
        return HistoryLogProbabilities(self.design, [batch for batch, _ in self._excluded])

    def _excluded_means(self, theta: np.ndarray) -> list[np.ndarray]:
        """For each part, the expected animals in each of its excluded cells."""
        shares = np.exp(self._excluded_scores.selector() @ self._excluded_scores.circuit(theta))
        cohorts = [cohort for _, cohort in self._excluded]
        pieces = np.split(shares, np.cumsum([len(cohort) for cohort in cohorts[:-1]], dtype=int))
        return [share * cells.seen[cohort] for share, cells, cohort in zip(pieces, self.cells, cohorts, strict=True)]

    def with_excluded(self, theta: np.ndarray) -> list[np.ndarray]:
        """For each part, the animals seen in each cohort plus those expected to have an excluded history."""
        if not self._excluded:
            return [cells.seen for cells in self.cells]
        each = zip(self.cells, self._excluded, self._excluded_means(theta), strict=True)
        return [cells.seen + np.bincount(cohort, means, len(cells.seen)) for cells, (_, cohort), means in each]

    def expected_information(self, theta: np.ndarray) -> np.ndarray:
        """(terms, terms): the information that data would have on average if these were the parameters."""
        if self.objective.has_hidden_states or (self._excluded and self.design.is_conditional):
            return self._sampled_information(theta)
        everyone = self.with_excluded(theta)
        on_edges = [chances.edge_counts(seen) for chances, seen in zip(self.samplers(theta), everyone, strict=True)]
        seen = [_by_stratum(cells, animals) for cells, animals in zip(self.cells, everyone, strict=True)]
        hessian = _hessian(self.scores, self.scores.weights_of_edges(on_edges, seen), theta)
        if self._excluded:
            hessian -= _hessian(
                self._excluded_scores, self._excluded_scores.weights(self._excluded_means(theta)), theta
            )
        return -hessian

    def _sampled_information(self, theta: np.ndarray) -> np.ndarray:
        """From the gradients of many random histories, where counts on edges do not determine the likelihood."""
        # Histories in strata of their own share no nodes, so each costs far more.
        is_wide = any(cells.part.graph.width > 1 for cells in self.cells)
        rng, copies = np.random.default_rng(0), int(np.ceil(_ANIMALS_TO_SAMPLE / (1 + 9 * is_wide) / self.seen.sum()))
        batches, counts = [], []
        for cells, chances in zip(self.cells, self.samplers(theta), strict=True):
            sample = chances.sample(cells.seen * copies, rng)
            stratum = cells.cohorts.stratum[sample.cohort]
            examples, same = distinct_rows(sample.histories, stratum)
            batches.append(Batch(cells.part, sample.histories[examples], stratum[examples], False))
            counts.append(np.bincount(same, sample.count) * ~is_among(batches[-1].histories, self.design.excluded))
        return _outer_products(HistoryLogProbabilities(self.design, batches), np.concatenate(counts) / copies, theta)

    def observed_information(self, theta: np.ndarray) -> np.ndarray:
        """The same from the gradients of the real histories. Whatever these can tell, data of this shape can."""
        return _outer_products(self.scores, self.count, theta)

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

        if study.saturated:
            return at_own_mean(self.seen.sum()) + study.saturated.constant
        constant = at_own_mean(self.seen.sum()) - gammaln(pooled(fitted) + 1).sum()
        if self.design.saturated_cells:
            constant += at_own_mean(pooled(~fitted)) - gammaln(pooled(~fitted) + 1).sum()
        return float(constant + study.frequency @ study.log_multiplicity(study.matrix))


def _by_stratum(cells: Cells, by_cohort: np.ndarray) -> np.ndarray:
    return np.bincount(cells.cohorts.stratum, by_cohort, cells.part.graph.width)


def _outer_products(scores: HistoryLogProbabilities, counts: np.ndarray, theta: np.ndarray) -> np.ndarray:
    if scores.circuit.is_sparse:
        rows = scores.selector() @ scores.circuit.sparse_jacobian(theta)
        return (rows.T @ (sparse.diags_array(counts) @ rows)).toarray()
    gradients = scores.selector() @ scores.circuit.jacobian(theta)
    return (gradients.T * counts) @ gradients


def _hessian(scores: HistoryLogProbabilities, weights: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return scores.circuit.combined(weights[None]).derivatives(theta)[2]
