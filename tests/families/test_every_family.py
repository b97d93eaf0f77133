"""What must be true of every model, whatever features meet in it. A new family joins through the name table."""

import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.common.citations import REFERENCES
from bayescr.common.keys import keys_of
from tests.cases import GROUPS, MODELS, QUICK, all_cases, multiplied, options_of, reordered, with_column

CASES = all_cases()
KEY, NUMBERS = ["quantity", "index", "group", "state", "to"], ["estimate", "sd", "lower", "upper"]


def cases(*needed):
    return pytest.mark.parametrize("case", [c for c in CASES if set(needed) <= set(c.features)], ids=str)


def by_key(table):
    table = table.reindex(columns=[*KEY, *NUMBERS]).astype(dict.fromkeys(KEY[2:], object))
    return table.fillna({"index": 0} | dict.fromkeys(KEY[2:], "")).set_index(KEY).sort_index()


def assert_same_estimates(first, second):
    pd.testing.assert_frame_equal(by_key(first), by_key(second), rtol=1e-4, atol=1e-5)


def predictions(result, quantity, times, cells=()):
    try:
        return result.predict({"time": times} | {name: list(cells[name]) for name in cells}, quantity=quantity)
    except cr.InputError as error:
        assert "no formula" in str(error)
        return None


@cases()
def test_predict_equals_summary(case):
    compared = 0
    for result in (case.fit, case.mle):
        for quantity, rows in result.summary().groupby("quantity"):
            if getattr(case.data, "periods", None):
                continue
            rows = rows[rows.state != rows.to] if "state" in rows and rows.to.notna().any() else rows  # not the rest
            cells = rows.filter(["state", "to"]).dropna(axis=1)
            predicted = predictions(result, quantity, rows["index"].fillna(1).astype(int).tolist(), cells)
            if predicted is not None:
                np.testing.assert_allclose(predicted[NUMBERS], rows[NUMBERS], rtol=1e-5, atol=1e-7)
                assert set(predicted.quantity) == {quantity}
                compared += 1
    periods = getattr(case.data, "periods", None)
    if periods and (predicted := predictions(case.mle, "p", list(range(1, sum(periods) + 1)))) is not None:
        missed = np.multiply.reduceat(1 - predicted.estimate.to_numpy(), np.cumsum([0, *periods[:-1]]))
        np.testing.assert_allclose(1 - missed, case.mle.summary().query("quantity == 'p'").estimate)
        compared += 1
    assert compared or "covariates" not in case.features


@cases()
def test_what_is_withheld_is_not_predicted(case):
    for result in (case.fit, case.mle):
        for row in result.withheld.dropna(subset="index").itertuples():
            predicted = predictions(
                result, row.quantity, [row.index], {"state": [row.state]} if "state" in result.withheld else {}
            )
            assert predicted is None or predicted[NUMBERS].isna().all(axis=None)
        assert not set(keys_of(result.withheld)) & set(keys_of(result.summary()))


def drawn(figure):
    """Each estimate with its limits, from error bars in either direction or from the lines on a histogram."""
    found = []
    for axes in figure.axes:
        for bars in axes.containers:
            along = int(bars.has_yerr)
            for point, ends in zip(bars[0].get_xydata(), bars[2][0].get_segments(), strict=True):
                found.append([point[along], *ends[:, along]])
        if not axes.containers:
            lower, estimate, upper = (line.get_xdata()[0] for line in axes.lines)
            found.append([estimate, lower, upper])
    plt.close(figure)
    return np.array(found)


@cases()
def test_plots_hold_the_numbers_in_the_tables(case):
    for result in (case.fit, case.mle):
        table, points = result.summary(), drawn(result.plot(quantity="S" if case.name == "known-fate" else None))
        limits = np.where(table[["lower", "upper"]].isna(), table[["estimate"]], table[["lower", "upper"]])
        matches = np.isclose(np.column_stack([table.estimate, limits])[:, None], points).all(axis=2)
        assert matches.any(axis=0).all()
        is_drawn = pd.Series(matches.any(axis=1))
        survival = "phi_per_time" if "phi_per_time" in set(table.quantity) else "phi"
        assert is_drawn[table.quantity.isin(["N", survival, "B"])].all() and is_drawn.any()


@cases()
def test_the_average_of_one_model_is_that_model(case):
    for result in (case.fit, case.mle, case.model.mle(case.data)):
        average, own = cr.compare([result]).average(0.9), result.summary(0.9)
        assert_same_estimates(average, own[own.quantity.isin({"N", "phi", "B", *average.quantity})])


@cases()
def test_with_rich_data_the_posterior_is_near_the_mle(case):
    mle = by_key(case.rich_mle.summary()).dropna()
    posterior = by_key(case.rich_fit.summary()).loc[mle.index]
    assert len(mle) and ((posterior.estimate - mle.estimate).abs() < 0.5 * mle.sd + 1e-4 * mle.estimate).all()
    np.testing.assert_allclose(posterior.sd, mle.sd, rtol=0.3)


@cases()
def test_limits_surround_estimates_and_keep_to_their_range(case):
    for table in (case.fit.summary(), case.mle.summary().dropna(subset="sd")):
        assert ((table.lower >= 0) & (table.lower <= table.estimate) & (table.estimate <= table.upper)).all()
        assert (table.upper[table.quantity.isin(["p", "c", "phi", "phi_per_time"])] <= 1).all()


@cases()
def test_the_order_of_rows_and_a_split_frequency_change_nothing(case):
    data = multiplied(case.data, 3)
    first, second = (case.model.mle(each, nonnegative=True) for each in (data, reordered(data)))
    assert_same_estimates(first.summary(), second.summary())
    assert (first.aic, first.df) == pytest.approx((second.aic, second.df))


@cases("covariates")
def test_a_covariates_dtype_and_units_change_nothing(case):
    model = cr.model(str(case.model).replace("weather", "weather+I(weather**2)"))
    whole = with_column(case.data, "weather", lambda x: (x * 20 + 60).round())
    expected = model.mle(whole, nonnegative=True).summary()
    changes = [lambda x, dtype=dtype: x.astype(dtype) for dtype in ("int8", "uint8", "Int16", "float32", object)]
    for change in [*changes, lambda x: x * 1800 + 32, lambda x: x / -1000]:
        assert_same_estimates(model.mle(with_column(whole, "weather", change), nonnegative=True).summary(), expected)


@cases("groups")
def test_the_names_of_groups_change_nothing(case):
    names = dict(zip(GROUPS, ["z", "NA", "1"], strict=True))
    renamed = case.model.mle(with_column(case.data, "site", lambda x: x.map(names)), nonnegative=True)
    expected = case.mle.summary()
    assert_same_estimates(renamed.summary(), expected.assign(group=expected.group.map(names).astype(object)))
    assert renamed.aic == pytest.approx(case.mle.aic)


@cases()
def test_a_loaded_fit_equals_the_saved_one(case, tmp_path):
    case.fit.save(tmp_path / "fit.nc")
    loaded = cr.load(tmp_path / "fit.nc")
    assert (str(loaded), loaded.model, loaded.diagnostics) == (str(case.fit), case.model, case.fit.diagnostics)
    for table in ("summary", "coefficients", "priors"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(case.fit, table)())
    assert loaded.loo().elpd == pytest.approx(case.fit.loo().elpd)
    pd.testing.assert_frame_equal(loaded.model.priors(loaded.data), case.fit.priors())


@cases()
def test_checks_show_the_counts_of_the_data(case):
    counts = case.fit.check(200, progress=False).counts
    if isinstance(case.data, cr.Histories):
        described = case.data.describe()
        expected = {
            "captures by occasion": described.occasions.n,
            "first captures": described.occasions.u,
            "capture frequencies": described.frequencies,
        }
    else:
        expected = {"first captures": np.bincount(case.data.occasion, case.data.catch)[1:]}
    for name, rows in counts.groupby("check"):
        assert rows.observed.tolist() == list(expected.get(name, rows.observed))
        assert (rows.lower < rows.upper).any(), "a check of what the model takes as given cannot fail"


@cases()
def test_every_remedy_is_a_change_that_the_model_can_make(case):
    """So many copies of each animal make any model misfit, and so give advice."""
    results = [case.fit, case.mle, case.rich_fit, case.rich_mle, case.model.mle(case.data)]
    texts = {text for result in results for text in (*result.warnings, *result.withheld.reason)}
    texts |= set(case.model.fit(multiplied(case.data, 10), **QUICK).check(200, progress=False).table.reading)
    text = " ".join(texts)
    assert "--" not in text and text.encode("cp1252")
    own = {key: getattr(case.model, key) for key in options_of(case.name) if key in vars(case.model)}
    named = r"the model ([\w-]+)((?::\w+=\w+)?)"
    others = [cr.model(name + options) for name, options in re.findall(named, text) if name in MODELS]
    for key, value in set(re.findall(r"(\w+)=([^\s,]*[^\s,.])", re.sub(named, "", text))):
        if key not in ("nonnegative", "target_accept"):
            assert key in options_of(case.name), text
            others.append(MODELS[case.name](**own | {key: value}))
    for other in others:
        assert other != case.model, text
        assert other.mle(case.data).n_parameters


@cases()
def test_the_prior_spreads_over_what_is_plausible(case):
    prior = case.model.prior_predictive(case.data, draws=1000, seed=1).prior
    rates = [name for name in prior if name.removesuffix("_by_group") in ("phi", "S", "p")]
    for name in rates:
        quantiles = prior[name].quantile([0.1, 0.5, 0.9], ["chain", "draw"])
        if name.startswith(("phi", "S")) and "intervals" in case.features and case.name not in ("open", "robust"):
            between = case.data.intervals[case.data.intervals > 0]  # the prior is for the median of these
            lengths = np.append(between, between[-1]) if name.startswith("S") else between
            quantiles **= np.median(lengths) / lengths[: quantiles.sizes["interval"]]
        low, median, high = quantiles.values
        assert (low < 0.3).all() and (high > 0.4).all() and ((median > 0.08) & (median < 0.8)).all(), name
    if "N" in prior:
        low, median, high = prior.N.quantile([0.1, 0.5, 0.9], ["chain", "draw"]).values
        assert (median > 1.05 * low).all() and (high > 1.5 * low).all() and (median < 10 * case.data.n_seen).all()
    assert rates or "N" in prior


@cases()
def test_results_can_be_sent_to_another_process(case):
    for result in (case.fit, case.mle):
        pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).summary(), result.summary())


@cases()
def test_a_wider_interval_holds_a_narrower_one(case):
    tables = [case.mle.summary(level).dropna(subset="sd") for level in (0.5, 0.9, 0.93, 0.95, 0.99)]
    assert (np.diff([table.lower for table in tables], axis=0) <= 0).all()
    assert (np.diff([table.upper for table in tables], axis=0) >= 0).all()


@cases()
def test_a_loaded_mle_equals_the_saved_one(case, tmp_path):
    case.mle.save(tmp_path / "mle.nc")
    loaded = cr.load(tmp_path / "mle.nc")
    assert (str(loaded), loaded.model, loaded.aic) == (str(case.mle), case.model, pytest.approx(case.mle.aic))
    pd.testing.assert_frame_equal(loaded.coefficients(), case.mle.coefficients())


@cases()
def test_the_model_has_words_sources_and_predictions_for_arviz(case):
    description, tree = case.model.recipe.description, case.fit.to_arviz(10, progress=False)
    assert description.sources and set(description.sources) <= set(REFERENCES) and "=" not in description.title
    assert set(tree.prior) == set(tree.posterior) and set(tree.observed_data) == set(tree.posterior_predictive) != set()
