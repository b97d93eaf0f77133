"""Writing a study or a model in another way changes nothing. A new family joins through the name table."""

import numpy as np
import pandas as pd
import pytest

import bayescr as cr
from bayescr.data.captures import cells_of
from bayescr.design.core.properties import Property
from tests.cases import MODELS, QUICK, dotted, formula_options, options_of, plain_data, stacked, with_rows
from tests.families.test_every_family import assert_same_estimates

FAMILIES = list({type(cr.model(name)): name for name in reversed(MODELS)}.values())
OVER_TIME = [name for name in FAMILIES if isinstance(data := plain_data(name), cr.Histories) and data.n_occasions > 2]
WITH_FORMULAS = [name for name in FAMILIES if formula_options(name)]
WITH_AGES = [name for name in WITH_FORMULAS if "age" in options_of(name)]


def steady(name, **options):
    """With the same rates at all times, but for these."""
    base = cr.model(name)
    constant = {each: "1" for each in formula_options(name) if getattr(base, each) == "time"}
    return MODELS[name](**constant | options)


def first_formula(name, text):
    return steady(name, **{formula_options(name)[0]: text})


def assert_same_fit(first, second, without=()):
    assert (first.log_likelihood, first.n_parameters) == pytest.approx((second.log_likelihood, second.n_parameters))
    assert_same_estimates(*(each[~each.quantity.isin(without)] for each in (first.summary(), second.summary())))


def with_a_sites_gap(data):
    """The animals that were missed on the second occasion are of a site that was not sampled then."""
    cells, is_missed = cells_of(data).astype(str), data.matrix[:, 1] == 0
    cells[is_missed, 1] = "."
    return data.replace(matrix=cells, covariates=data.covariates.assign(site=np.where(is_missed, "west", "east")))


def steps(data):
    return len(data.periods or data.names)


@pytest.mark.parametrize("name", OVER_TIME)
def test_dots_or_intervals(name):
    data, model = (
        plain_data(name),
        steady(name, **({"per_capita": "1", "recruits": "time"} if "per_capita" in options_of(name) else {})),
    )
    if data.recovered is not None:  # recoveries go on while nobody samples, so there is no other spelling
        with pytest.raises(cr.InputError, match="recoveries between"):
            data.select([1, 2, 4])
        return
    if data.states:  # movement is for a step, however long
        data, model = (
            data.replace(matrix=np.where(data.matrix, "A", "0"), states=["A"]),
            steady(name, survival="1", capture="1"),
        )
    if "emigration" in options_of(name):
        model = steady(name, emigration="none")
    size = (data.periods or [1])[0]
    gap = range(2 * size, 3 * size)
    with_dots = model.mle(dotted(data, *gap))
    shorter = data.select(np.delete(np.arange(data.n_occasions) + 1, gap))
    with_intervals = model.mle(shorter.replace(intervals=np.where(np.arange(steps(shorter) - 1) == 1, 2, 1)))
    assert with_dots.log_likelihood == pytest.approx(with_intervals.log_likelihood)
    np.testing.assert_allclose(*(each.summary()[["estimate", "sd"]] for each in (with_dots, with_intervals)), rtol=1e-4)


@pytest.mark.parametrize("name", OVER_TIME)
def test_days_or_years(name):
    years = np.resize([1, 2, 0.5], steps(plain_data(name)) - 1)
    data = cr.simulate(name, intervals=years, seed=2).data
    model = first_formula(name, "Time") if formula_options(name) else cr.model(name)
    fits = [model.mle(data.replace(intervals=years * unit)) for unit in (1, 365)]
    assert_same_fit(*fits, without=[f"{rate}_per_time" for rate in ("phi", "S", "F")])
    np.testing.assert_allclose(*(fit.coefficients().estimate for fit in fits), rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", [name for name in OVER_TIME if plain_data(name).recovered is None])
def test_a_dated_log_or_bare_histories(name):
    plain = plain_data(name)
    lengths = np.resize([7, 14, 10], steps(plain) - 1)
    data = cr.simulate(
        name, intervals=lengths, phi=0.97 if cr.model(name).recipe.family != "closed" else 1, recruits=3, seed=3
    ).data
    period = np.repeat(np.arange(steps(data)), data.periods or 1)
    days = np.append(0, np.cumsum(lengths))[period] + np.arange(data.n_occasions) % (data.periods or [1])[0]
    animal, occasion = np.nonzero(data.matrix)
    log = pd.DataFrame(
        {"tag": [f"T{i}" for i in animal], "date": pd.Timestamp("2020-03-01") + pd.to_timedelta(days[occasion], "D")}
    )
    log = log.assign(**({"period": period[occasion] + 1} if data.periods else {}))
    log = log.assign(**({"state": cells_of(data)[animal, occasion]} if data.states else {}))
    model = steady(name)
    assert_same_fit(model.mle(cr.Histories.from_frame(log.sample(frac=1, random_state=1))), model.mle(data))


@pytest.mark.parametrize("name", [name for name in WITH_FORMULAS if name in OVER_TIME])
def test_weighted_or_expanded_rows(name):
    data, rng = plain_data(name), np.random.default_rng(4)
    mass = rng.choice([10.0, 11, 12, 20], len(data.matrix), p=[0.5, 0.3, 0.15, 0.05])
    weighted = data.replace(frequency=rng.integers(1, 4, len(mass)), covariates={"mass": mass})
    rows = np.repeat(np.arange(len(mass)), weighted.frequency)
    expanded, model = with_rows(weighted, rows, np.ones(len(rows), int)), first_formula(name, "scale(mass)")
    try:
        fits = [model.mle(each) for each in (weighted, expanded)]
    except cr.InputError as error:
        assert "takes only those of the occasions" in str(error)
        return
    assert_same_fit(*fits)
    standard = (expanded.covariates.mass - mass[rows].mean()) / mass[rows].std(ddof=1)
    by_hand = first_formula(name, "mass").mle(expanded.replace(covariates={"mass": standard}))
    for fit in fits:
        np.testing.assert_allclose(fit.coefficients().estimate, by_hand.coefficients().estimate, rtol=1e-5, atol=1e-7)
    pd.testing.assert_frame_equal(model.priors(weighted), model.priors(expanded))


@pytest.mark.parametrize("name", [name for name in OVER_TIME if plain_data(name).states])
def test_renamed_and_reordered_states(name):
    data, model = plain_data(name), cr.model(name)
    names = dict(zip(data.states, ["west", "E", "2"], strict=True))
    cells = np.vectorize(lambda cell: names.get(cell, cell))(cells_of(data))
    renamed, expected = model.mle(data.replace(matrix=cells, states=sorted(names.values()))), model.mle(data).summary()
    assert_same_estimates(
        renamed.summary(), expected.assign(state=expected.state.map(names), to=expected.to.map(names))
    )


@pytest.mark.parametrize("name", WITH_FORMULAS)
def test_two_spellings_of_a_trend(name):
    data = plain_data(name)
    fits = [first_formula(name, text).mle(data) for text in ("Time", "I(3-2*Time)", "scale(Time)", "poly(Time,1)")]
    for fit in fits[1:]:
        assert_same_fit(fit, fits[0])


@pytest.mark.parametrize("name", WITH_AGES)
@pytest.mark.parametrize(
    "spellings",
    [
        ("new", "I(since_marking<1)", "I(0.5>since_marking)", "C(minimum(1,since_marking))"),
        ("I(Time-since_marking<1)", "I(Time-since_marking<0.5)", "I(since_marking-Time>-1)"),
    ],
    ids=["new", "first cohort"],
)
def test_a_model_averaged_with_a_respelling_of_itself(name, spellings):
    data = plain_data(name)
    data = dotted(data, 3) if data.recovered is None else data
    try:
        fits = [first_formula(name, text).mle(data) for text in spellings]
    except cr.InputError as error:
        assert "Unmarked animals have no since_marking" in str(error)
        return
    assert [fit.log_likelihood for fit in fits] == pytest.approx([fits[0].log_likelihood] * len(fits))
    average, finest = cr.compare(fits).average(), fits[1].summary()
    assert not average.attrs["warnings"] and average.group.str.startswith("since_marking").any()
    assert_same_estimates(average, finest[finest.quantity.isin(average.quantity)])


@pytest.mark.parametrize("name", FAMILIES)
def test_groups_that_share_nothing_or_separate_fits(name):
    studies = {site: cr.simulate(name, seed=seed).data for seed, site in enumerate(["east", "west"], 5)}
    together = MODELS[name](by="site", shared=False).mle(stacked(studies), nonnegative=True).summary()
    for site, data in studies.items():
        own = cr.model(name).mle(data, nonnegative=True).summary()
        assert_same_estimates(together[together.group == site], own.assign(group=site))


@pytest.mark.parametrize("name", FAMILIES)
def test_expected_counts_add_up_to_the_observed(name):
    settings = {"occasions": 2 if plain_data(name).n_occasions == 2 else 4} | (
        {"periods": [2, 2, 2]} if getattr(plain_data(name), "periods", None) else {}
    )
    data = cr.simulate(name, seed=7, **settings).data
    data = dotted(data, 1) if name in OVER_TIME and data.recovered is None and len(data.names) > 4 else data
    for result in (steady(name).mle(data), steady(name).fit(data, **QUICK)):
        table = result.residuals()
        assert table.expected.sum() == pytest.approx(table.observed.sum())


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("feature", Property, ids=lambda each: each.name)
def test_a_property_of_the_data_changes_the_fit_or_is_spoken_of(name, feature):
    plain = plain_data(name)
    data = plain if isinstance(plain, cr.Histories) else cr.simulate("M0", seed=0).data
    if feature == Property.INTERVALS and data.n_occasions == 2:
        return  # one interval cannot be unequal
    try:
        changed = {
            Property.STATES: lambda: data.replace(
                matrix=np.where(data.matrix, np.resize(["A", "B", "B"], data.matrix.shape), "0"), states=["A", "B"]
            ),
            Property.RECOVERIES: lambda: data.replace(recovered=data.n_occasions * (np.arange(data.n_seen) % 2)),
            Property.PERIODS: lambda: data.replace(periods=[1, 2, data.n_occasions - 5, 2]),
            Property.INTERVALS: lambda: data.replace(intervals=np.arange(1, steps(data))),
            Property.GAPS: lambda: dotted(data, 1),
            Property.GROUP_GAPS: lambda: with_a_sites_gap(data),
            Property.RESIGHTINGS: lambda: data.replace(resighted=data.matrix * (np.arange(data.n_occasions) == 0)),
            Property.LOSSES: lambda: data.replace(lost=data.matrix[:, 0] > data.matrix[:, 1:].any(axis=1)),
        }[feature]()
        before, after = (steady(name).mle(each) for each in (data, changed))
    except cr.InputError:
        return
    is_spoken_of = any(
        "does not use them" in text or "gaps for misses" in text for text in (*after.warnings, *after.notes)
    )
    is_of_first_captures = "first captures" in after.record.problem.design.observes and feature == Property.LOSSES
    is_the_same = name == "known-fate" and feature == Property.GROUP_GAPS  # either way, it was not located
    assert is_spoken_of or is_of_first_captures or is_the_same or not after.summary().equals(before.summary())


@pytest.mark.parametrize("name", [name for name in MODELS if "survival" in formula_options(name)])
def test_separate_groups_still_share_within_themselves(name):
    halves = {}
    for seed, site in enumerate(["east", "west"]):
        data = cr.simulate(name, seed=seed).data
        halves[site] = data.replace(covariates={"plot": np.resize(["a", "b"], len(data.matrix))})
    options = dict.fromkeys(formula_options(name)[1:3], "1") | {"survival": "plot"}
    together = MODELS[name](**options, by="site", shared=False).mle(stacked(halves)).coefficients()
    for site, data in halves.items():
        alone = MODELS[name](**options).mle(data).coefficients()
        np.testing.assert_allclose(together[together.group == site].estimate, alone.estimate, atol=1e-5)


@pytest.mark.parametrize("levels", [("f", "it's"), (1, 2.5), (True, False), ("f", None)])
@pytest.mark.parametrize("movement", ["pair", "1"])
def test_a_separate_group_that_never_visits_a_state_is_as_if_fitted_alone(levels, movement):
    studies = [cr.simulate("multistate", seed=n_states, states=n_states, N=300).data for n_states in (3, 2)]
    cells = np.vstack([cells_of(each) for each in studies])
    kinds = [level for level, own in zip(levels, studies, strict=True) for _ in own.matrix]
    data = cr.Histories(cells, states=list("ABC"), covariates={"kind": kinds})
    together = cr.Multistate(movement=movement, by="kind", shared=False).mle(data)
    alone = [cr.Multistate(movement=movement).mle(each) for each in studies]
    assert together.log_likelihood == pytest.approx(sum(each.log_likelihood for each in alone))
    assert together.n_parameters == sum(each.n_parameters for each in alone)


def test_a_groups_gap_is_named_as_the_reason_for_withholding_its_survival():
    data = with_a_sites_gap(cr.simulate("cjs", seed=1).data)
    withheld = cr.CJS(capture="1", by="site", shared=False).mle(data).withheld
    assert withheld.reason.str.contains("Where a group was not sampled").all() and "west" in set(withheld.group)
