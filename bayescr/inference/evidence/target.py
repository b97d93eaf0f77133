"""A posterior in coordinates in which it is nearly normal."""

import numpy as np

from bayescr.design.priors.choice import PriorChoice
from bayescr.inference.likelihood.optimise import maximise
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.priors.distributions import log_joint_density
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.sampler.coordinates import Coordinates


class Target:
    """Arrays of points are (points, variables), in the sampler's `Coordinates`."""

    def __init__(self, problem: Problem, choice: PriorChoice) -> None:
        from bayescr.inference.sampler.batches import BatchDensity  # imports Numba

        self.problem, self.joint = problem, Joint(problem.design, choice)
        objective = problem.likelihood.objective
        guide = maximise(objective, np.array([term.start for term in objective.terms], float), True, pull=0.5)
        self.start = Start.near(guide, self.joint)
        coordinates = Coordinates.near(self.start, self.joint)
        self._density = BatchDensity(self.joint, objective.circuit, coordinates)
        self._is_positive = np.array([variable.shape.lower == 0 for variable in self.joint.variables])
        self.first_point = coordinates.first_point

    def _within_reach(self, points: np.ndarray) -> np.ndarray:
        within = np.where(self._is_positive, np.maximum(points, -200), points)  # beyond which there is no mass
        return np.ascontiguousarray(within)

    def variables(self, points: np.ndarray) -> np.ndarray:
        return self._density.placed(self._within_reach(points))[0]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Less `missing_constant`."""
        return self._density(self._within_reach(points))

    def missing_constant(self) -> float:
        """The compiled density lacks the constants of the priors and the Jacobian. One exact value gives them."""
        (values,), (log_jacobian,) = self._density.placed(self.first_point[None])
        log_jacobian += np.log(self.start.units[self._is_positive]).sum()
        log_likelihood = self.problem.likelihood.objective.circuit(self.joint.terms(values))[0]
        exact = log_likelihood + log_joint_density(self.joint, values) + log_jacobian
        return float(exact - self.log_density(self.first_point[None])[0])

    def log_unseen(self, points: np.ndarray) -> np.ndarray:
        per_seen = self.problem.derived.unseen_per_seen(self.joint.terms(self.variables(points)))
        assert per_seen is not None, "only closed populations have a single N"
        return np.log(per_seen @ self.problem.likelihood.seen + 1e-300)
