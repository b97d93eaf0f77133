import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit, logit

import bayescr as cr


def survival(table, index=1):
    return table.query(f"quantity == 'phi' and index == {index}").fillna({"group": "all"}).set_index("group")


@pytest.fixture(scope="module")
def aged():
    data = cr.simulate("cjs:survival=young", seed=1, phi_young=0.72).data
    return data.replace(covariates=data.covariates.assign(sex=np.resize(["f", "m"], data.n_seen)))


@pytest.mark.parametrize(
    ("formulas", "sources"),
    [
        (["1", "sex"], {"f": ["all", "f"], "m": ["all", "m"]}),
        (["1", "young"], {"adult": ["all", "adult"], "young": ["all", "young"]}),
        (["sex", "young"], {f"{sex}:{age}": [sex, age] for sex in "fm" for age in ("adult", "young")}),
    ],
)
def test_a_pooled_rate_holds_for_each_class(aged, formulas, sources):
    models = {each: cr.CJS(survival=each, capture="1") for each in formulas}
    comparison = cr.compare(aged, models, mle=True, progress=False)
    weights, average = comparison.table.set_index("model").weight[formulas], survival(comparison.average())
    assert set(average.index) == set(sources) and weights.min() > 0.01
    for label, groups in sources.items():
        rows = [survival(comparison.fits[f].summary()).loc[g] for f, g in zip(formulas, groups, strict=True)]
        phi, sd = np.array([(row.estimate, row.sd) for row in rows]).T
        assert average.estimate[label] == pytest.approx(weights @ phi)
        assert average.sd[label] ** 2 == pytest.approx(weights @ (sd**2 + (phi - weights @ phi) ** 2))
        tails = stats.norm(logit(phi), sd / phi / (1 - phi))
        lower = expit(brentq(lambda x, tails=tails: weights @ tails.cdf(x) - 0.025, -9, 9))
        assert average.lower[label] == pytest.approx(lower, abs=1e-4)


def test_tied_models_share_the_weight_and_the_average_keeps_their_doubt():
    models = {"Darroch": "Mth", "Chao": "Mth:heterogeneity=chao"}
    comparison = cr.compare(cr.datasets.redback_voles(), models, seed=1, progress=False)
    table, average = comparison.table.set_index("model"), comparison.average().iloc[0]
    assert table.weight.between(0.25, 0.75).all()
    assert table.N.Chao < average.estimate < table.N.Darroch and average.upper > 3 * table.N_upper.Chao
    stacked = cr.compare(comparison.fits, weights="stacking")
    assert stacked.table.weight.max() > 0.99 and stacked.average().equals(comparison.average(weights="stacking"))
    with pytest.raises(cr.InputError, match="pseudo-bma"):
        comparison.average(weights="equal")


def test_tied_models_that_agree_on_the_estimate_but_not_on_its_limits_warn():
    binomial = cr.CaptureFrequencies([41, 26, 8, 1], 4)  # of 100 animals with p = 0.3
    comparison = cr.compare(binomial, ["M0", "Mh:heterogeneity=gamma"], mle=True, progress=False)
    table = comparison.table
    assert table.N.max() < 1.5 * table.N.min() and table.N_upper.max() > 1.5 * table.N_upper.min()
    assert any(
        "cannot tell" in message and f"{table.N_upper.max():,.0f})" in message for message in comparison.warnings
    )


def test_averaged_recruits_are_never_negative_under_nonnegative(moths):
    comparison = cr.compare(moths, ["open", "open:birth=false"], mle=True, nonnegative=True, progress=False)
    recruits = comparison.average().query("quantity == 'B'")
    assert (recruits.lower >= 0).all() and (recruits.estimate < 1.96 * recruits.sd).any()


def test_deviances_of_different_tables_are_left_out(aged):
    same = cr.compare(aged, ["cjs:survival=1,capture=1", "cjs:capture=1"], mle=True, progress=False).table
    assert np.diff(same.deviance) == pytest.approx(np.diff(same.aic - 2 * same.n_parameters))
    mixed = cr.compare(aged, ["cjs:survival=1,capture=1", "cjs:survival=sex,capture=1"], mle=True, progress=False)
    assert mixed.table.deviance.isna().all() and mixed.table.df.isna().all() and "no deviances" in str(mixed)


def test_groups_that_share_a_label_but_not_their_animals_are_not_mixed():
    rng = np.random.default_rng(3)
    matrix = rng.random((600, 4)) < 0.35
    matrix = matrix[matrix.any(axis=1)]
    flags = {name: (rng.random(len(matrix)) < share).astype(int) for name, share in (("sex", 0.2), ("site", 0.8))}
    average = cr.compare(cr.Histories(matrix, covariates=flags), ["M0:by=sex", "M0:by=site"], mle=True).average()
    assert average.group.isna().all() and average.estimate[0] == pytest.approx(600, rel=0.1)


def test_a_boundary_estimate_in_an_average_gives_a_warning():
    # Every animal released on the first occasion is seen again, so its survival is 1.
    data = cr.Histories(["111", "110", "101", "011", "010"], frequency=[9, 8, 2, 6, 9])
    average = cr.compare(data, ["cjs:capture=1", "cjs:survival=1,capture=1"], mle=True).average()
    assert any("phi[2] on a boundary" in message for message in average.attrs["warnings"])


def test_models_that_estimate_nothing_do_not_empty_the_average():
    comparison = cr.compare(cr.datasets.fulmars(), ["open:birth=false", "open:birth=false,trap=true"], mle=True)
    average = comparison.average()
    assert average.estimate[1] == pytest.approx(comparison.fits["open:birth=false"].summary().estimate[1])
    assert "leaves out open:birth=false,trap=true" in average.attrs["warnings"][0]


def test_each_rate_is_averaged_for_the_same_animal():
    data = cr.simulate("cjs:survival=new", N=800, phi_new=0.4, seed=1).data
    models = {"new": "cjs:survival=new,capture=1", "age": "cjs:survival=C(minimum(since_marking,2)),capture=1"}
    comparison = cr.compare(data, models, mle=True, progress=False)
    weights, average = comparison.table.set_index("model").weight, survival(comparison.average(), 3)
    by_new, by_age = comparison.fits["new"].summary().query("index == 3"), survival(comparison.fits["age"].summary(), 3)
    for age, quantity in [("0", "phi_new"), ("1", "phi"), ("2+", "phi")]:
        expected = (
            weights["new"] * by_new.set_index("quantity").estimate[quantity]
            + weights["age"] * by_age.estimate[f"since_marking {age}"]
        )
        assert average.estimate[f"since_marking {age}"] == pytest.approx(expected)
    assert len(average) == 3 and weights.min() > 0.1


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        ("recoveries:survival=1,recovery=1", "recoveries:survival=new,recovery=1", {"S", "S_new", "f", "f_new"}),
        ("multistate", "multistate:movement=pair+new", {"phi", "psi", "psi_new"}),
        ("multistate", "multistate:movement=pair+Time", {"phi", "psi"}),
        (
            "kendall:survival=1,emigration=random",
            "kendall:survival=1,emigration=random,leave=Time",
            {"N_available", "phi", "leave", "stay_away"},
        ),
    ],
)
def test_no_finding_is_dropped_and_the_rest_are_named(name, options, rates):
    comparison = cr.compare(cr.simulate(name, seed=2).data, [name, options], mle=True, progress=False)
    average, finer = comparison.average(), comparison.fits[str(cr.model(options))].summary()
    assert set(average.quantity) == rates and len(average) == finer.quantity.isin(rates).sum()
    (other,) = set(finer.quantity) - rates
    assert f"Not averaged: {other}." in average.attrs["notes"][0] and comparison.table.weight.min() > 0.01
    assert len(comparison.average(quantity=other)) == (finer.quantity == other).sum()


def test_a_forbidden_move_counts_as_zero():
    rows = ["AAB", "ABB", "A0B", "BBB", "B0B", "AA0", "A00", "B00", "AAA", "0AB", "0BB", "A0A"]
    comparison = cr.compare(
        cr.Histories(rows), ["multistate:survival=1,capture=1", "multistate:survival=1,capture=1,forbid=B>A"], mle=True
    )
    assert comparison.average().query("state == 'B' and to == 'A'").estimate.tolist() == [0]


@pytest.mark.parametrize("past", ["since_marking", "new"])
def test_a_cohort_has_one_age_at_each_time(aged, past):
    models = ["cjs:survival=cohort,capture=1", f"cjs:survival={past},capture=1"]
    average = cr.compare(aged, models, mle=True, progress=False).average()
    both = cr.CJS(survival=f"cohort+{past}", capture="1").mle(aged).summary().query("quantity != 'p'")
    assert len(average) == len(both) == 15 and not average.attrs["warnings"]


def test_asking_for_a_rate_names_its_variants(aged):
    comparison = cr.compare(aged, ["cjs:survival=1,capture=new", "cjs:survival=1,capture=1"], mle=True, progress=False)
    assert "p_new" in comparison.average(quantity="p").attrs["notes"][0]
