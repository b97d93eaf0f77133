"""Robust designs in cjs, multistate, jolly-seber and kendall."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import bayescr as cr
from bayescr.common.keys import keys_of
from tests.cases import dotted, stacked
from tests.oracle import by_index

PERIODS = [3, 2, 4, 3, 3]


def study(name="cjs", seed=1, **settings):
    return cr.simulate(name, seed=seed, periods=PERIODS, **settings)


def assert_true(result, world, quantities, z=4):
    truth, table = dict(zip(keys_of(world.truth), world.truth.value, strict=True)), result.summary()
    table = table[table.quantity.isin(quantities)]
    assert set(table.quantity) == set(quantities)
    for key, row in zip(keys_of(table), table.itertuples(), strict=True):
        assert abs(row.estimate - truth[key]) < z * row.sd, key


def test_cjs_is_kendall_without_emigration():
    data = dotted(study(loss=0.05, intervals=[1, 2, 1, 0.5]).data, 3, 4, 6)
    options = {"survival": "new", "capture": "period+marked"}
    ours, theirs = cr.CJS(**options).mle(data), cr.Kendall(emigration="none", **options).mle(data)
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary())


@pytest.mark.parametrize(("capture", "within"), [("time", "Mt"), ("period", "M0")])
def test_jolly_seber_has_the_maximum_of_the_loglinear_design(capture, within):
    data = study(loss=0.03, N=600, recruits=200).data
    ours, theirs = cr.JollySeber(capture=capture).mle(data), cr.Robust(within=within).mle(data, nonnegative=True)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood)
    for quantity in ("N", "phi", "B", "p"):
        assert by_index(ours, quantity) == pytest.approx(by_index(theirs, quantity), rel=1e-4)


def test_pradels_robust_design_finds_the_growth():
    world = study("jolly-seber", N=20_000, phi=0.7, recruits=20_000 * 0.4 * 1.1 ** np.arange(4))
    mle = cr.JollySeber(survival="1", capture="marked", per_capita="1").mle(world.data)
    assert_true(mle, world, ["N", "phi", "p"])
    assert abs(by_index(mle, "lambda")[1] - 1.1) < 4 * by_index(mle, "lambda", "sd")[1] < 0.03


def test_one_unobservable_state_is_kendalls_model():
    data = study("kendall", N=800).data
    ours, theirs = cr.Multistate(survival="1", capture="1", unobservable="U"), cr.Kendall(survival="1", capture="1")
    ours, theirs = ours.mle(data), theirs.mle(data)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood)
    assert by_index(ours, "N_available") == pytest.approx(by_index(theirs, "N_available"), rel=1e-4)


def test_the_numbers_by_state_with_a_measurement_and_an_unobservable_state():
    model = cr.Multistate(survival="1", capture="size", unobservable="U")
    world = study(model, N=2500, recruits=500, states=2, state_effect=0)
    assert_true(model.mle(world.data), world, ["N_available", "phi", "psi"])


def test_each_animal_stands_for_the_inverse_of_its_own_chance():
    data = study(size=0.6, phi_new=0.6, p_new=0.5).data
    mle = cr.CJS(survival="1", capture="size+caught_before").mle(data)
    beta, pooled = mle.coefficients().set_index("term").estimate, data.pool(PERIODS).matrix
    before = np.pad(pooled, [(0, 0), (1, 0)])[:, :-1]
    p = expit(
        beta["capture:Intercept"]
        + beta["capture:size"] * data.covariates[["size"]].to_numpy()
        + beta["capture:caught_before"] * before
    )
    expected = (pooled / (1 - (1 - p) ** PERIODS)).sum(axis=0)
    np.testing.assert_allclose(list(by_index(mle, "N_available").values()), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("kendall:emigration=none,capture=1,heterogeneity=mixture", "N_available"),
        ("cjs:capture=(1|animal)", "N_available"),
        ("jolly-seber:capture=1,recruits=1,heterogeneity=mixture", "N"),
        ("jolly-seber:capture=(1|animal),recruits=1", "N"),
    ],
)
def test_hidden_classes_last_for_life_and_the_keen_are_marked_first(name, count):
    model = cr.model(f"{name},survival=1")
    world = cr.simulate(model, seed=1, periods=[3, 3, 3], N=60_000, recruits=6000, p=0.35)
    assert_true(model.mle(world.data), world, [count, "phi"])


@pytest.fixture(scope="module")
def sites():
    """The west was skipped in period 3, and had a night less in period 1."""
    effort = 1.0 * ~np.isin(np.arange(15), [2, 5, 6, 7, 8])
    worlds = {"east": study(N=3000, recruits=600), "west": study(seed=2, N=2000, recruits=400, effort=effort)}
    return stacked({name: each.data for name, each in worlds.items()}).replace(occasion_covariates=None), effort, worlds


@pytest.mark.parametrize("name", ["cjs", "kendall", "jolly-seber"])
def test_a_groups_dots_are_a_capture_fixed_at_zero(sites, name):
    data, effort, worlds = sites
    is_gap = (data.covariates.site == "west").to_numpy()[:, None] & (effort == 0)
    dots = data.replace(matrix=np.where(is_gap, ".", data.matrix.astype(str)))
    options = "survival=1,capture=1" + ",recruits=1" * (name == "jolly-seber")
    ours = cr.model(f"{name}:{options}").mle(dots)
    theirs = cr.model(f"{name}:{options},fixed=(p = 0 if site == 'west' and (time == 3 or period == 3))").mle(data)
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary(), atol=1e-4)
    count = "N" if name == "jolly-seber" else "N_available"
    west, sd = (by_index(ours, count, column, "west") for column in ("estimate", "sd"))
    truth = worlds["west"].truth.query("quantity == 'N'").set_index("index").value
    assert all(abs(west[i] - truth[i]) < 4 * sd[i] for i in west)
    assert (3 in west) == (3 in by_index(ours, count)) == (name == "jolly-seber")
    assert "takes those gaps for misses" in " ".join(cr.Robust(within="M0").mle(dots).warnings)


def test_a_move_within_a_period_is_refused():
    data = cr.Histories(["A0B0", "B00A", "AB0A"], periods=[2, 2])
    with pytest.raises(cr.InputError, match=r"row 3: .* keeps its state all through a period"):
        cr.Multistate().mle(data)


def test_marks_entry_probabilities_are_equal_whatever_the_intervals():
    data = cr.simulate("jolly-seber", seed=1, intervals=[1, 3, 1, 2, 1], recruits=40 / np.array([1, 3, 1, 2, 1])).data
    model = cr.JollySeber(survival="1", capture="1", recruits="1", recruits_per="interval")
    entry = list(by_index(mle := model.mle(data), "entry").values())[1:]
    assert np.ptp(entry) < 1e-9
    lengths = data.replace(occasion_covariates={"length": data.intervals})
    offset = cr.JollySeber(survival="1", capture="1", recruits="offset(-log(length))").mle(lengths)
    assert mle.log_likelihood == pytest.approx(offset.log_likelihood)


def test_a_sites_own_weather_is_joined_on_site_and_year(write):
    rng, years = np.random.default_rng(1), range(2001, 2007)
    rain = {site: rng.normal(size=6) for site in ("east", "west")}
    worlds = {
        site: cr.simulate("cjs", seed=i, N=5000, p=expit(logit(0.4) + 0.5 * x)).data
        for i, (site, x) in enumerate(rain.items())
    }
    table = pd.DataFrame(
        [(s, y, x[y - 2001], y % 2) for s, x in rain.items() for y in years], columns=["Site", "year", "rain", "odd"]
    )
    stacked(worlds).write(path := write("", "animals.csv"))
    table = write(table.sample(frac=1, random_state=1).to_csv(index=False), "rain.csv")
    data = cr.read(path, labels="2001..2006", occasion_covariates=table)
    assert list(data.occasion_covariates) == ["year", "odd"]
    for name in ("cjs", "jolly-seber"):
        mle = cr.model(f"{name}:survival=1,capture=rain").mle(data)
        slope = mle.coefficients().set_index("term").loc["capture:rain"]
        assert abs(slope.estimate - 0.5) < 4 * slope.sd < 0.25
        assert set(mle.summary().query("quantity == 'p'").group) == {"east", "west"}
    with pytest.raises(cr.InputError, match="for Site 'west', has no row whose year is 2003"):
        cr.read(
            path, labels="2001..2006", occasion_covariates=pd.read_csv(table).query("Site == 'east' or year != 2003")
        )


@pytest.mark.parametrize("layout", ["ch", "columns", "inp"])
def test_dots_of_a_group_are_read_in_every_layout(write, layout):
    rows = [("1011", "a", 9), ("0110", "a", 7), ("1.01", "b", 8), ("0.11", "b", 6)]

    def read(rows):
        if layout == "inp":
            text = "".join(f"{ch} {n * (site == 'a')} {n * (site == 'b')};\n" for ch, site, n in rows)
            return cr.read(write(text, "x.inp"), groups="a,b")
        header, cells = ("ch", str) if layout == "ch" else ("y1,y2,y3,y4", ",".join)
        return cr.read(write(f"{header},site,freq\n" + "".join(f"{cells(ch)},{site},{n}\n" for ch, site, n in rows)))

    assert read(rows).covariates.sampled2.tolist() == [1, 1, 0, 0]
    with pytest.raises(cr.InputError, match=r"line \d, occasion 2: found '\.'"):
        read([*rows, ("1101", "b", 5)])
