"""A design with its likelihood and estimates, and what any data of that shape could or could not tell."""

from functools import cached_property

import numpy as np

from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.design.core.design import Design
from bayescr.engine.circuit import Circuit
from bayescr.inference.likelihood.derived import Derived, Totals
from bayescr.inference.likelihood.listed import likelihood_of
from bayescr.inference.likelihood.search import arbitrary_point
from bayescr.inference.likelihood.untestable import moved_by_assumption


class Problem:
    """Everything that the posterior, the MLE and the PyMC model have in common.

    Attributes
    ----------
    rank
        The number of parameters that data can separate, not counting Λ.
    reported
        Which of ``derived.keys`` data can identify.
    """

    def __init__(self, design: Design) -> None:
        self.design = design
        self.likelihood = likelihood_of(self.design)
        self.derived = Derived(self.design)
        largest = max(
            self.likelihood.objective.circuit.n_slots, self.derived.circuit.n_slots + self.derived.circuit.n_outputs
        )
        design.require_room(values=largest)
        self.withheld = dict(self.design.withheld)
        self.rank = len(self.likelihood.terms)
        # The directions of θ about which no data could tell, as columns of unit length, and where they were found.
        self._null_space, self._point = np.zeros((self.rank, 0)), np.zeros(self.rank)
        self.reported = np.array([key not in self.withheld for key in self.derived.keys], bool)
        if self.design.may_be_redundant:
            self._withhold_confounded()
        if self.design.untestable:
            moved = moved_by_assumption(*(design.rebuild(opposite=each) for each in (False, True)))
            self.reported &= [key not in moved for key in self.derived.keys]
            self.withheld |= {key: self.design.untestable for key in self.derived.keys if key in moved}

    @cached_property
    def keys(self) -> list[Key]:
        return [key for key, shown in zip(self.derived.keys, self.reported, strict=True) if shown]

    @property
    def warnings(self) -> list[str]:
        return [*self.design.study.data.warnings, *self.design.warnings]

    def draws(
        self, theta: np.ndarray, rng: np.random.Generator, totals: Totals | np.ndarray | None = None
    ) -> np.ndarray:
        """The reported estimates (chains, draws, keys) from θ (chains, draws, terms). Λ is drawn unless given."""
        totals = Totals(self.likelihood.seen, rng) if totals is None else totals
        if self.design.log_seen is not None:
            circuit = Circuit([term.value for term in self.likelihood.terms], [(self.design.log_seen, 1)])
            totals = np.exp(circuit.at_draws(theta.reshape(-1, theta.shape[-1])))
        draws = self.derived.draws(theta.reshape(-1, theta.shape[-1]), totals, rng)[:, self.reported]
        return draws.reshape(*theta.shape[:2], -1)

    def is_identified(self, circuit: Circuit) -> np.ndarray:
        """For each output, whether data could tell it from the model's other parameters."""
        if not self._null_space.size:
            return np.ones(circuit.n_outputs, bool)
        return self._is_steady(circuit.jacobian(self._point))

    def _is_steady(self, jacobian: np.ndarray) -> np.ndarray:
        return np.abs(jacobian @ self._null_space).max(axis=1) <= 1e-6 * np.linalg.norm(jacobian, axis=1)

    def refuse_slips(self) -> None:
        """Refuse to fit a formula that does not say what its author meant. Saved fits of one still open."""
        for predictor in self.design.predictors:
            if predictor.formula.slip:
                raise predictor.formula.error(predictor.formula.slip)

    def refuse_random_effects(self) -> None:
        for formula in (each.formula for each in self.design.predictors if each.random):
            raise formula.error(
                "Maximum likelihood would have to integrate over the random effects, which bayescr does only for "
                f"(1|animal). Use the posterior, or write {formula.random[0]} as an ordinary term."
            )

    def _withhold_confounded(self) -> None:
        """Find directions without information at an arbitrary point, and the estimates that move along them."""
        likelihood, derived = self.likelihood, self.derived
        theta = arbitrary_point(likelihood.objective)
        # The real histories cost nothing more, and mostly show at once that nothing is confounded.
        if likelihood.objective.has_hidden_states and not self._flat(likelihood.observed_information(theta), 1e-7).size:
            return
        null_space = self._flat(likelihood.expected_information(theta), 1e-9)
        if not null_space.size:
            return
        advice = self.design.if_unidentified
        if self.design.exclude:
            advice += " If the excluded histories are the cause, exclude fewer."
        self.rank -= null_space.shape[1]
        self._null_space, self._point = null_space / np.linalg.norm(null_space, axis=0), theta
        self.reported &= self._is_steady(derived.jacobian(theta, likelihood.seen))
        main = np.array([key.quantity in ("N", "phi", "N_available") for key in derived.keys])
        if self.design.definition:  # a user's own names say nothing of what matters most
            main = np.array([key.quantity != "coefficient" and key not in self.design.flags for key in derived.keys])
        if main.any() and not self.reported[main].any():
            raise InputError(
                f"The model {self.design.name} has more parameters than these {self.design.study.n_occasions} "
                f"occasions can separate, which leaves {derived.keys[main.argmax()].quantity} unidentified. {advice}"
            )
        reason = f"No data could separate this from the model's other parameters. {advice}"
        hidden = (key for key, shown in zip(derived.keys, self.reported, strict=True) if not shown)
        self.withheld |= {key: reason for key in hidden if key not in self.withheld}

    def _flat(self, information: np.ndarray, least: float) -> np.ndarray:
        """As columns, the directions in which there is no more information than this, on the terms' own scales."""
        n_seen = self.likelihood.seen.sum()
        information = information + np.diag([term.is_random for term in self.likelihood.terms]) * n_seen / 100
        scale = np.sqrt(np.maximum(np.diag(information), 1e-5 * n_seen))
        curvatures, directions = np.linalg.eigh(information / np.outer(scale, scale))
        return directions[:, curvatures < least] / scale[:, None]
