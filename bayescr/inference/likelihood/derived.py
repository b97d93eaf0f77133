"""Evaluating a design's estimates: N, φ, B, p and the coefficients."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from bayescr.common.keys import in_reading_order, with_total
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import LatentCount, width_of
from bayescr.engine.circuit import Circuit

_VALUES_AT_ONCE = 2_000_000


class Totals:
    """Draws by stratum, made only as they are needed. ``log_sums`` has the log of their sum in each draw."""

    def __init__(self, seen: np.ndarray, rng: np.random.Generator, log_sums: np.ndarray | None = None) -> None:
        self._seen, self._rng, self._log_sums = seen, rng, log_sums

    def __getitem__(self, rows: slice) -> np.ndarray:
        totals = self._rng.gamma(self._seen, size=(rows.stop - rows.start, len(self._seen)))
        if self._log_sums is None:
            return totals
        return totals * (np.exp(self._log_sums[rows]) / totals.sum(axis=1))[:, None]


class Derived:
    """Estimates as functions of the parameters θ and of Λ, the expected number seen in each stratum.

    ``theta`` is (terms,) or (draws, terms), and ``totals`` is (strata,) or (draws, strata). Real counts are given as
    their expectations, except by `draws`.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self._inputs = [term.value for term in design.terms.values()]
        ends = np.cumsum([part.graph.width for part in design.parts])
        self._strata = {part: slice(end - part.graph.width, end) for part, end in zip(design.parts, ends, strict=True)}
        self.keys = in_reading_order(list(dict.fromkeys(each.key for each in design.contributions)), design.quantities)
        self._position = {key: i for i, key in enumerate(self.keys)}
        widths = [part.graph.width if part else width for _, _, part, width in design.contributions]
        self.circuit = Circuit(self._inputs, [(c.value, w) for c, w in zip(design.contributions, widths, strict=True)])
        owner = np.repeat([self._position[each.key] for each in design.contributions], widths)
        self.summing = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
        # Outputs that are not multiplied by a Λ point one past the last, where a 1 is put.
        numbers = np.arange(ends[-1] + 1)
        self.stratum = np.concatenate(
            [numbers[self._strata[part]] if part else numbers[-1:].repeat(n) for _, _, part, n in design.contributions]
        )
        places = [(self._position[key], self._strata[part].start) for key, part in design.intercepts.items()]
        rows, strata = np.array(places, int).reshape(-1, 2).T
        self.log_total_share = sparse.csr_array((np.ones(len(rows)), (rows, strata)), (len(self.keys), ends[-1]))

    def _factors(self, totals: np.ndarray) -> np.ndarray:
        return np.concatenate([totals, np.ones_like(totals[..., :1])], axis=-1)[..., self.stratum]

    @np.errstate(all="ignore")
    def values(self, theta: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """One value a key, for one set of parameters or for one a row."""
        return self._summed(self.circuit(theta), totals)

    @np.errstate(all="ignore")
    def _summed(self, outputs: np.ndarray, totals: np.ndarray) -> np.ndarray:
        summands = outputs * self._factors(totals)
        return (self.summing @ summands.T + self.log_total_share @ np.log(totals).T).T

    @np.errstate(all="ignore")
    def jacobian(self, theta: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """(keys, terms)"""
        return self.summing @ (self.circuit.jacobian(theta) * self._factors(totals)[:, None])

    @np.errstate(all="ignore")
    def other_variance(self, theta: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """The variance that remains when θ is known: that of the estimated Λ, and chance in the real counts."""
        outputs = np.arange(len(self.stratum))
        by_stratum = sparse.csr_array(
            (self.circuit(theta) * self._factors(totals), (outputs, self.stratum)),
            (len(outputs), len(totals) + 1),
        )
        slopes = self.summing @ by_stratum[:, :-1] + self.log_total_share
        variance = slopes.power(2) @ (1 / totals)
        for latent, values, own_totals in self._latent_counts(theta[None], totals[None]):
            for key, amount in latent.variance(values, own_totals):
                variance[[self._position[each] for each in with_total(key)]] += amount
        return variance

    def unseen_per_seen(self, theta: np.ndarray) -> np.ndarray | None:
        """For each stratum of a closed population, the animals missed for each one seen."""
        return np.exp(np.minimum(self._latent_circuit(theta), 50)) if self.design.is_closed else None

    def draws(self, theta: np.ndarray, totals: Totals | np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One row a draw, with the real counts drawn rather than averaged."""
        if self.design.is_conditional and not self.design.latent_counts:  # nothing depends on Λ
            return (self.summing @ self.circuit.at_draws(theta).T).T
        result = np.empty((len(theta), len(self.keys)))
        size = max(
            1, _VALUES_AT_ONCE // max(each.n_slots + each.n_outputs for each in (self._expected, self._latent_circuit))
        )
        for start in range(0, len(theta), size):
            rows = slice(start, min(start + size, len(theta)))
            block, these = result[rows], totals[rows]
            block[:] = self._summed(self._expected(theta[rows]), these)
            for key, known in self.design.known.items():
                block[:, self._position[key]] = known
            for latent, values, own_totals in self._latent_counts(theta[rows], these):
                for key, animals in latent.draw(values, own_totals, rng):
                    block[:, [self._position[each] for each in with_total(key)]] += animals[:, None]
        return result

    @cached_property
    def _expected(self) -> Circuit:
        """`circuit` with zeros for the real counts, which are drawn instead."""
        is_drawn = np.array([key in self.design.known for key in self.keys], float) @ self.summing
        return self.circuit.combined(sparse.diags_array(1 - is_drawn))

    @cached_property
    def _latent_circuit(self) -> Circuit:
        return Circuit(
            self._inputs,
            [(x, width_of(latent)) for latent in self.design.latent_counts for x in latent.expressions()],
        )

    def _latent_counts(
        self, theta: np.ndarray, totals: np.ndarray
    ) -> Iterator[tuple[LatentCount, np.ndarray, np.ndarray]]:
        """Each latent count, its values by expression, draw and stratum, and its part's Λ."""
        outputs, start = self._latent_circuit(theta), 0
        for latent in self.design.latent_counts:
            shape = (len(theta), len(latent.expressions()), width_of(latent))
            values = outputs[:, start : start + shape[1] * shape[2]].reshape(shape).transpose(1, 0, 2)
            start += shape[1] * shape[2]
            yield latent, values, totals[:, self._strata[latent.part]] if latent.part else totals
