"""Where each site's own gaps and weather meet the other features."""

import numpy as np
import pandas as pd
import pytest

import bayescr as cr


@pytest.fixture(scope="module")
def sites():
    data = cr.simulate("cjs", seed=2, N=1500, p=0.5).data
    cells, site = data.matrix.astype(str), np.resize(["n", "s"], len(data.matrix))
    cells[site == "s", 2:4] = "."
    rain = pd.DataFrame(
        {"year": [*range(2001, 2007)] * 2, "site": np.repeat(["n", "s"], 6), "rain": np.sin(np.arange(12))}
    )
    is_seen = (cells == "1").any(axis=1)
    return cr.Histories(
        cells[is_seen], covariates={"site": site[is_seen]}, labels="2001..2006", occasion_covariates=rain
    )


def test_a_gap_is_no_miss_in_the_tests_of_assumptions(sites):
    tests = cr.classical.assumption_tests(sites)
    assert set(tests.group.dropna()) == {"n", "s"} and tests.p_value.min() > 0.001


def test_a_site_and_a_time_supply_the_weather(sites):
    fit = cr.CJS(survival="1", capture="rain").mle(sites)
    found = fit.predict({"site": ["s"], "time": [2005]}).estimate.item()
    assert found == pytest.approx(fit.predict({"rain": [np.sin(10)]}).estimate.item())
    assert found == pytest.approx(
        fit.summary().query("quantity == 'p' and index == 5 and group == 's'").estimate.item()
    )


def test_pooling_averages_the_weather_of_a_site(sites):
    pooled = sites.pool([2, 2, 2]).covariates.query("site == 'n'").iloc[0]
    assert pooled.rain1 == pytest.approx(np.sin([0, 1]).mean())


def test_a_factor_is_no_offset(sites):
    for name in ("site", "time"):
        with pytest.raises(cr.InputError, match="no factor"):
            cr.CJS(survival=f"offset({name})").mle(sites)


def test_animals_that_move_get_the_effort_of_where_they_are():
    rng = np.random.default_rng(1)
    effort, rows = rng.normal(size=(2, 5)), []
    for animal in range(3000):
        site = rng.integers(2)
        for time in range(first := animal % 4, 5):
            if time == first or rng.logistic() < effort[site, time]:
                rows.append((f"a{animal}", 2001 + time, "AB"[site]))
            if rng.random() > 0.8:
                break
            site ^= rng.random() < 0.4
    table = pd.DataFrame({"year": [*range(2001, 2006)] * 2, "site": np.repeat(["A", "B"], 5), "effort": effort.ravel()})
    data = cr.Histories.from_frame(pd.DataFrame(rows, columns=["tag", "year", "site"]), occasion_covariates=table)
    formula = data.warnings[-1].split("write ")[1].removesuffix(".")
    slope = cr.Multistate(survival="1", capture=formula).mle(data).coefficients().query("term.str.contains('effort')")
    assert slope.lower.item() < 1 < slope.upper.item() < 1.3
