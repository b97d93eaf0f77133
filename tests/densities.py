"""Holding the precompiled density against the PyMC model."""

from dataclasses import replace

import numpy as np
from pymc.model.transform.conditioning import remove_value_transforms

from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import guided
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.sampler import density
from bayescr.inference.sampler.coordinates import Coordinates
from bayescr.inference.sampler.packing import pack


def assert_same_density(model, data):
    """At random points the two log densities differ by one constant, and the gradient fits the density."""
    problem = Problem(model.recipe.design(data))
    joint, pymc_model = Joint(problem.design, model.recipe.priors), model.to_pymc(data)
    n, rng = len(joint.variables), np.random.default_rng(0)
    coordinates = replace(
        Coordinates.near(Start.near(guided(problem.likelihood.objective, True), joint), joint),
        units=np.full(n, 0.5),
        origin=rng.normal(0, 0.2, n),
        steps=rng.uniform(0.5, 1, n),
        directions=np.linalg.qr(rng.normal(size=(n, 1)))[0].T,
        stretches=np.array([0.5]),
    )
    packed = pack(joint, problem.likelihood.objective.circuit.tape(), coordinates)
    logp = remove_value_transforms(pymc_model).compile_logp(mode="FAST_COMPILE")
    differences = []
    for z in rng.normal(0, 0.7, (4, n)):
        gradient, scratch = np.empty((2, len(z)))
        ours = density.log_density(z, packed, gradient)
        steps = 1e-5 * np.eye(len(z))
        slopes = [
            (density.log_density(z + h, packed, scratch) - density.log_density(z - h, packed, scratch)) / 2e-5
            for h in steps
        ]
        np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-4)

        (x,), up, down = (density.placed(z + h, packed)[0] for h in (np.zeros((1, n)), steps, -steps))
        point = {} if problem.design.is_conditional else {"log_excess": np.zeros(len(problem.likelihood.seen))}
        for variable, value in zip(joint.variables, x, strict=True):
            prefix = "" if variable.is_term else "prior_"
            if prefix + variable.name in pymc_model.named_vars:
                point[prefix + variable.name] = value
            else:
                point.setdefault(prefix + variable.kind, []).append(value)
        differences.append(ours - np.linalg.slogdet(up - down)[1] - logp(point))
    assert np.ptp(differences) < 1e-6
