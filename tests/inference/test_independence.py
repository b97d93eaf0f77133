"""The sampler for near-normal posteriors, against a closed form and against NUTS."""

import numpy as np
import pytest
from scipy import stats

import bayescr as cr
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import guided
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.sampler.batches import BatchDensity
from bayescr.inference.sampler.coordinates import Coordinates

pytestmark = pytest.mark.filterwarnings("ignore::bayescr.AnalysisWarning")


def sampler_of(fit):
    return fit.idata.sample_stats.attrs.get("sampler", "nuts")


def test_a_skewed_posterior_is_the_beta_that_it_must_be():
    import pymc as pm

    data = cr.simulate("known-fate", seed=1, releases=[12, 0, 0, 0], occasions=4, values={"S": 0.9}).data
    mle = cr.KnownFate(survival="1").mle(data).summary().iloc[0]
    trials = round(mle.estimate * (1 - mle.estimate) / mle.sd**2)
    lived = round(trials * mle.estimate)
    fit = cr.KnownFate(survival="1", priors={"S": pm.Beta.dist(2, 1)}).fit(data, seed=1, draws=5000, progress=False)
    assert sampler_of(fit) != "nuts"
    shares = stats.beta(2 + lived, 1 + trials - lived).cdf(
        np.quantile(fit.idata.posterior.S[..., 0], [0.025, 0.5, 0.975])
    )
    np.testing.assert_allclose(shares, [0.025, 0.5, 0.975], atol=0.012)


@pytest.mark.parametrize("name", ["M0", "Mt:priors=independent", "Mb", "cjs:survival=1,capture=1", "removal"])
def test_it_agrees_with_nuts(name):
    data = cr.simulate(name, seed=1, N=400, occasions=5).data
    ours, nuts = (cr.model(name).fit(data, seed=1, progress=False, sampler=each) for each in ("auto", "nuts"))
    assert (sampler_of(ours), sampler_of(nuts)) == ("independence Metropolis-Hastings", "nuts")
    assert set(ours.idata.sample_stats) == set(nuts.idata.sample_stats)
    columns, sd = ["estimate", "lower", "upper"], nuts.summary().sd
    assert ((ours.summary()[columns] - nuts.summary()[columns]).abs().max(axis=1) < 0.35 * sd).all()


def test_a_posterior_with_a_long_ridge_goes_to_nuts():
    data = cr.simulate("recoveries", seed=0, N=200, recruits=60, phi=0.9, recovery=0.1).data
    fit = cr.model("recoveries:survival=1,recovery=1").fit(data, seed=1, progress=False)
    assert sampler_of(fit) == "nuts"
    assert any("The upper limit of S" in text and "comes from the prior" in text for text in fit.warnings)


def test_rich_recoveries_get_no_warning_about_the_prior():
    model = cr.model("recoveries:survival=1,recovery=1")
    assert not any(
        "prior" in text for text in model.fit(cr.simulate(model, seed=0).data, seed=1, progress=False).warnings
    )


def test_the_cores_change_no_draw():
    data = cr.simulate("spatial", seed=1, detectors=16, D=15).data
    one, two = (cr.Spatial().fit(data, seed=1, draws=100, cores=n, progress=False) for n in (1, 2))
    assert sampler_of(one) != "nuts" and one.summary().equals(two.summary())


def test_pymc_samples_on_request(tmp_path):
    data, model = cr.datasets.redback_voles(), cr.model("M0")
    ours, theirs = (model.fit(data, seed=1, chains=2, cores=1, progress=False, sampler=x) for x in ("auto", "pymc"))
    assert "made with PyMC" in " ".join(theirs.notes)
    np.testing.assert_allclose(theirs.summary().estimate, ours.summary().estimate, rtol=0.03)
    with pytest.raises(cr.InputError, match="sampler"):
        model.fit(data, sampler="gibbs")


def test_survival_that_could_be_anything_is_warned_of_in_a_model_of_any_size():
    data = cr.simulate("recoveries", seed=1, N=30, recruits=30, occasions=9, recovery=0.02).data
    fit = cr.Recoveries().fit(data, seed=1, chains=2, draws=500, progress=False)
    assert len(fit.record.problem.design.terms) > 12
    assert any("The prior decides S" in text and "anywhere" in text for text in fit.warnings)


@pytest.mark.parametrize("name", ["Mt", "Mth", "cjs", "open", "multistate"])
def test_many_points_at_once_have_the_density_of_each_alone(name):
    model = cr.model(name)
    problem = Problem(model.recipe.design(cr.simulate(name, seed=1, occasions=5).data))
    joint, objective = Joint(problem.design, model.recipe.priors), problem.likelihood.objective
    coordinates = Coordinates.near(Start.near(guided(objective, True), joint), joint)
    density = BatchDensity(joint, objective.circuit, coordinates)
    points = np.array([coordinates.starting_point(seed) for seed in range(300)])
    assert density.is_cheap
    np.testing.assert_allclose(density(points), [density(point[None])[0] for point in points], rtol=1e-10)


def test_a_flat_likelihood_is_warned_of_when_recovery_varies_by_year():
    model = cr.model("recoveries:survival=1")
    for n, phi, is_flat in ((300, 0.9, True), (3000, 0.7, False)):
        data = cr.simulate("recoveries", seed=0, N=n, recruits=n, occasions=6, phi=phi, p=0.9, recovery=0.1).data
        warnings = model.fit(data, seed=1, progress=False).warnings
        assert any("of S comes" in text and "from the prior" in text for text in warnings) == is_flat


@pytest.mark.parametrize(("catches", "is_cut"), [([10, 8, 7], True), ([100, 50, 25], False)])
def test_an_n_that_reaches_the_end_of_its_prior_is_warned_of(catches, is_cut):
    model = cr.Removal(priors={"N": cr.Prior("Uniform", lower=0, upper=2000)})
    warnings = model.fit(cr.Catches(catches), seed=1, progress=False).warnings
    assert any("which ends at 2,000" in text for text in warnings) == is_cut
