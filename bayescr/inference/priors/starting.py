"""Where the sampler starts, and a first idea of each variable's scale."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bayescr.inference.likelihood.optimise import Optimum
from bayescr.inference.priors.joint import Joint


@dataclass(frozen=True)
class Start:
    """For each variable of the joint prior: a value, a rough posterior sd, and its error if the others were known."""

    values: np.ndarray
    units: np.ndarray
    errors: np.ndarray

    @classmethod
    def near(cls, guide: Optimum, joint: Joint) -> "Start":
        curvatures, directions = np.linalg.eigh(guide.information)
        root = directions / np.sqrt(np.maximum(curvatures, 0.1))  # of the covariance
        centre = guide.theta
        if joint.prior_transforms:
            # A term at zero is at minus infinity on its transform's scale, so it starts half an sd inside.
            is_bounded = [bool(v.transform and v.term and v.term.positive) for v in joint.variables[joint.n_hypers :]]
            inside = np.maximum(centre, np.minimum(np.linalg.norm(root, axis=1), 1) / 2)
            centre, jacobian = joint.prior_transforms.quantities(np.where(is_bounded, inside, centre))
            root = jacobian @ root
        sd, errors = np.linalg.norm(root, axis=1), 1 / np.linalg.norm(np.linalg.inv(root), axis=0)
        values = np.concatenate([[hyper.start for hyper in joint.hypers], centre])
        values = np.where([variable.is_probability for variable in joint.variables], expit(values), values)
        of_hypers = np.ones(joint.n_hypers)
        units = np.concatenate([of_hypers, np.minimum(sd, 1)])
        # A term that multiplies 2^k has a tiny prior, and overflows long before the data would limit it.
        scales = np.array(
            [x.shape.scale if not x.from_user and x.shape.density == "gamma" else 1 for x in joint.variables]
        )
        return cls(values, np.where(scales < units / 100, scales, units), np.concatenate([of_hypers, errors]))
