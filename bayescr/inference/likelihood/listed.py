"""The likelihood of histories whose weights are given one by one, as in a spatial study."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from bayescr.common.errors import InputError
from bayescr.design.core.design import Design
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import NEVER, ZERO, exp
from bayescr.engine.listed import Listed
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.optimise import Objective


@dataclass(frozen=True)
class _Scores:
    """The outputs are each history's log share, and then the Poisson term if that depends on θ."""

    circuit: Circuit

    def selector(self) -> sparse.csr_array:
        return sparse.eye_array(self.circuit.n_outputs - 1, self.circuit.n_outputs, format="csr")


class ListedLikelihood(Likelihood):
    """There is no table of all the histories that could have been seen."""

    def __init__(self, design: Design) -> None:
        (part,) = design.parts
        assert isinstance(part.graph, Listed)
        self.design, self.terms, self.cells = design, list(design.terms.values()), []
        self.cell_of_row = part.graph.history
        self.count = np.bincount(self.cell_of_row).astype(float)
        self.seen, self.weights = self.count.sum(keepdims=True), np.append(self.count, 1)
        poisson = ZERO if design.log_seen is None else design.log_seen * float(self.seen[0]) - exp(design.log_seen)
        outputs = [(part.graph.log_weight - part.log_total, len(self.count)), (poisson, 1)]
        self.scores = _Scores(Circuit([term.value for term in self.terms], outputs))  # type: ignore[assignment]
        self.objective = Objective.of(self.scores.circuit, self.weights, self.terms)
        if design.rules and (self.scores.circuit(np.array([term.start for term in self.terms])) < NEVER / 10).any():
            raise InputError("Under the fixed values, some of these detections could not happen. Correct the rules.")

    @cached_property
    def n_cells(self) -> int:
        return 10**300

    @cached_property
    def poisson_constant(self) -> float:
        n = self.seen[0]
        return float(n * np.log(n) - n - gammaln(n + 1)) if self.design.log_seen is None else -float(gammaln(n + 1))

    def log_shares(self, theta: np.ndarray) -> Iterator[np.ndarray]:
        yield self.scores.circuit.at_draws(theta)[:, :-1]


def likelihood_of(design: Design) -> Likelihood:
    return ListedLikelihood(design) if isinstance(design.parts[0].graph, Listed) else Likelihood(design)
