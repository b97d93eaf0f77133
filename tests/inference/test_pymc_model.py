"""The PyMC model is the reference for the precompiled density, and for the MLE."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model.transform.conditioning import remove_value_transforms

import bayescr as cr
from bayescr.designs.prior import FAMILIES
from bayescr.inference import density
from bayescr.inference.priors import Joint
from bayescr.inference.problem import Problem
from tests.oracle import by_index

EVERY_FAMILY = {
    "end[1]": pm.Logistic.dist(1, 2),
    "end[5]": pm.Laplace.dist(0, 2),
    "capture[2]": pm.Cauchy.dist(0, 2),
    "p[3]": pm.Beta.dist(2, 3),
    "capture[4]": pm.TruncatedNormal.dist(0, 1, upper=2),
    "trap": pm.Flat.dist(),
    "birth[2]": pm.Gamma.dist(2, 3),
    "ABC": pm.StudentT.dist(3, mu=0.2, sigma=1),
    "birth[4]": pm.Uniform.dist(-1, 3),
    "death[1]": pm.Exponential.dist(2),
    "death[2]": pm.HalfCauchy.dist(1),
    "death_mean": pm.HalfStudentT.dist(3, 1),
    "death_spread": pm.HalfNormal.dist(2),
}


def assert_same_density(model, data):
    """At random points the two log densities differ by one constant, and the gradient fits the density."""
    problem = Problem(model, data)
    joint, pymc_model = Joint(model, problem.design), model.to_pymc(data)
    units = np.full(len(joint.variables), 0.5)
    packed = density.pack(joint, problem.likelihood.circuit.tape(problem.likelihood.weights), units)
    logp = remove_value_transforms(pymc_model).compile_logp(mode="FAST_COMPILE")
    differences = []
    for z in np.random.default_rng(0).normal(0, 0.7, (4, len(units))):
        gradient, scratch = np.empty((2, len(z)))
        ours = density.log_density(z, packed, gradient)
        steps = 1e-5 * np.eye(len(z))
        slopes = [
            (density.log_density(z + h, packed, scratch) - density.log_density(z - h, packed, scratch)) / 2e-5
            for h in steps
        ]
        np.testing.assert_allclose(gradient, slopes, rtol=1e-5, atol=1e-4)

        bounds = [(v.shape.lower, v.shape.upper, 0.5) for v in joint.variables]
        x, up, down = (
            np.array([density._constrain(a, *b)[0] for a, b in zip(z + h, bounds, strict=True)])
            for h in (0, 1e-5, -1e-5)
        )
        point = {"log_excess": np.zeros(len(problem.likelihood.seen))}
        for variable, value in zip(joint.variables, x, strict=True):
            name = "prior_" * variable.is_probability + variable.name
            if name in pymc_model.named_vars:
                point[name] = value
            else:
                point.setdefault(variable.kind, []).append(value)
        differences.append(ours - np.log(np.abs(up - down)).sum() - logp(point))
    assert np.ptp(differences) < 1e-6


@pytest.mark.parametrize("priors", [None, "independent", EVERY_FAMILY], ids=["pooled", "independent", "every family"])
def test_the_precompiled_density_is_that_of_the_pymc_model(moths, priors):
    assert_same_density(cr.Open(trap="common", priors=priors), moths)


def test_that_every_family_is_tried(moths):
    tried = {
        prior.partition("(")[0]
        for priors in (None, EVERY_FAMILY)
        for prior in cr.Open(trap="common", priors=priors).priors(moths).prior
    }
    assert tried == set(FAMILIES)


@pytest.mark.parametrize("nonnegative", [False, True])
def test_find_map_on_the_flat_model_agrees_with_the_mle(moths, nonnegative):
    options = {"nonnegative": nonnegative, "exclude": ["10111", "10011"]}
    mle, model = cr.Open().mle(moths, **options), cr.Open().to_pymc(moths, flat=True, **options)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        point = pm.find_MAP(model=model, progressbar=False, tol=1e-13, jitter=False, return_inferencedata=False)
        logp = model.compile_logp(jacobian=False)(
            {variable.name: point[variable.name] for variable in model.value_vars}
        )
    assert logp == pytest.approx(mle.log_likelihood, abs=1e-4)
    for name, quantity in {"N_mean": "N", "phi": "phi", "B": "B", "p": "p"}.items():
        np.testing.assert_allclose(point[name], list(by_index(mle, quantity).values()), rtol=2e-3)
    np.testing.assert_allclose(point["coefficient"], mle.coefficients().estimate, atol=2e-3)


def test_pm_sample_agrees_with_fit(moths, moth_fit):
    with cr.Open().to_pymc(moths):
        theirs = pm.sample(1000, chains=2, random_seed=1, target_accept=0.9, progressbar=False).posterior
    ours = moth_fit.idata.posterior
    for name, own_name in {"N_mean": "N", "phi": "phi", "B": "B", "birth": "birth"}.items():
        gap = theirs[name].mean(["chain", "draw"]) - ours[own_name].mean(["chain", "draw"])
        assert (abs(gap) < 0.15 * ours[own_name].std(["chain", "draw"])).all(), name


def test_other_pymc_priors_are_compiled_and_truncated(moths):
    """A skew-normal without skew is a normal, so the two routes must agree."""
    shared = {"capture": pm.Normal.dist(0, 1), "end": pm.Normal.dist(0, 2), "death": pm.Exponential.dist(1)}
    compiled = cr.Open(
        priors=shared | {"birth": pm.SkewNormal.dist(0, mu=-0.2, sigma=0.4), "death": pm.Weibull.dist(1, 1)}
    )
    precompiled = cr.Open(priors=shared | {"birth": pm.Normal.dist(-0.2, 0.4)})
    first, second = (model.fit(moths, seed=1, progress=False) for model in (compiled, precompiled))
    assert (first.idata.posterior.birth > 0).all()
    assert (abs(first.summary().estimate - second.summary().estimate) < 0.15 * second.summary().sd).all()
