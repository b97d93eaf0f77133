import pymc as pm
import pytest

import bayescr as cr
from tests.oracle import by_index


def test_the_table_lists_every_term_and_its_source(moths):
    model = cr.Open(priors={"birth": pm.Normal.dist(0, 2), "birth[3]": cr.Prior("Gamma", mu=1, sigma=0.5)})
    table = model.priors(moths).set_index("term")
    assert table.prior["birth[2]"] == "Normal(mu=0, sigma=2) truncated at 0"
    assert table.prior["birth[3]"] == "Gamma(alpha=4, beta=4)"
    assert table.prior["death[1]"] == "SoftplusNormal(mu=death_mean, sigma=death_sd)"
    assert list(table.index[table.source == "user"]) == ["birth[2]", "birth[3]", "birth[4]"]
    assert "birth_mean" not in table.index


def test_a_users_prior_moves_the_posterior_and_is_truncated(moths):
    fit = cr.Open().with_priors({"death": pm.Normal.dist(-0.01, 0.01)}).fit(moths, seed=1, progress=False)
    assert (fit.idata.posterior.death > 0).all()
    assert min(by_index(fit, "phi").values()) > 0.98


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"births": pm.HalfNormal.dist()}, "'births'. Did you mean 'birth'"),
        ({"birth[9]": pm.HalfNormal.dist()}, r"birth\[9\]"),
        ({"trap": pm.Normal.dist()}, "'trap'"),
        ({"birth": 1.5}, "not a distribution"),
        ({"birth": pm.Poisson.dist(1)}, "continuous"),
        ({"birth": pm.Normal.dist([0, 1])}, "one number"),
        ({"birth": pm.Normal.dist(pm.Normal.dist())}, "random parameter"),
        ({"birth": pm.Uniform.dist(-2, -1)}, "no mass"),
        ({"birth": {"distribution": "Normal", "sigma": -1}}, "sigma=-1"),
        ({"birth": {"distribution": "Normal", "sd": 1}}, "mu, sigma"),
        ({"birth": {"distribution": "Nromal"}}, "Did you mean 'Normal'"),
        ("vague", "pooled, independent"),
    ],
)
def test_bad_priors(moths, priors, message):
    with pytest.raises(cr.InputError, match=message):
        cr.Open(priors=priors).priors(moths)
