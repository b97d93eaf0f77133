"""The PyMC model is the reference for the precompiled density, and for the MLE."""

import numpy as np
import pymc as pm
import pytensor
import pytest

import bayescr as cr
from bayescr.design.priors.prior import FAMILIES
from tests.densities import assert_same_density
from tests.oracle import by_index

EVERY_FAMILY = {
    "end[1]": pm.Logistic.dist(1, 2),
    "end[5]": pm.Laplace.dist(0, 2),
    "capture[2]": pm.Cauchy.dist(0, 2),
    "p[3]": pm.Beta.dist(2, 3),
    "capture[4]": pm.TruncatedNormal.dist(0, 1, upper=2),
    "trap": pm.Flat.dist(),
    "birth[2]": pm.Gamma.dist(2, 3),
    "birth[3]": pm.StudentT.dist(3, mu=0.2, sigma=1),
    "birth[4]": pm.Uniform.dist(-1, 3),
    "death[1]": pm.Exponential.dist(2),
    "death[2]": pm.HalfCauchy.dist(1),
    "death_mean": pm.HalfStudentT.dist(3, 1),
    "death_sd": pm.HalfNormal.dist(2),
}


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
    first, second = (model.fit(moths, seed=1, draws=4000, progress=False) for model in (compiled, precompiled))
    assert (first.idata.posterior.birth > 0).all()
    assert (abs(first.summary().estimate - second.summary().estimate) < 0.1 * second.summary().sd).all()


def test_a_prior_on_the_total_and_a_bounded_prior():
    priors = {"log_total": pm.Normal.dist(4, 0.01), "death": pm.Truncated.dist(pm.Gamma.dist(2, 4), upper=1)}
    fit = cr.Open(birth=False, effort="constant", priors=priors).fit(cr.datasets.fulmars(), seed=1, progress=False)
    assert fit.idata.posterior.death.max() < 1 and fit.diagnostics["divergences"] == 0
    assert fit.idata.log_prior.log_total.mean() == pytest.approx(np.log(100 / np.sqrt(2 * np.pi)) - 0.5, abs=0.1)


@pytest.mark.parametrize(
    ("prior", "is_bounded"),
    [
        (cr.Prior("Gumbel", mu=-1, beta=1), False),
        (cr.Prior("Moyal", mu=-1, sigma=0.5), False),
        (cr.Prior("Triangular", lower=-3, c=-1, upper=1), True),
        (cr.Prior("InverseGamma", alpha=3, beta=2), True),
    ],
)
def test_a_prior_has_a_transform_only_where_its_support_ends(prior, is_bounded):
    model = cr.Closed("M0", priors={"capture": prior}).to_pymc(cr.datasets.redback_voles())
    assert (model.rvs_to_transforms[model["capture"]] is not None) == is_bounded
