"""Figures that can go into a paper as they are."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayescr as cr
from tests.oracle import by_index

QUICK = {"seed": 1, "draws": 100, "chains": 2, "tune": 200, "progress": False}
DAYS = [f"1968-07-{day}" for day in range(17, 22)]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def dated(moths):
    return cr.Open().fit(moths.replace(labels=DAYS), **QUICK)


def assert_legible(figure):
    """Nothing is cut off, no tick labels overlap, and the data have a fair share of the width."""
    figure.canvas.draw()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.02
    boxes = [axes.get_position() for axes in figure.axes]
    assert sum(box.width * box.height for box in boxes) > 0.25
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
            extents = [label.get_window_extent() for label in ticks if label.get_visible() and label.get_text()]
            assert not any(first.overlaps(second) for first, second in pairwise(extents))


def test_panels_share_time_and_rates_lie_between_their_occasions(dated, moths):
    figure = dated.plot()
    of_n, of_phi, of_b = figure.axes
    assert (
        of_n.get_shared_x_axes().joined(of_n, of_b)
        and "Loglinear model with births and deaths" in figure.get_suptitle()
    )
    assert list(of_phi.containers[0][0].get_xdata()) == [1.5, 2.5, 3.5]
    assert [label.get_text() for label in of_b.get_xticklabels()] == DAYS[:4]
    (known,), table = (
        [line for line in of_n.lines if line.get_label() == "known to be alive"],
        moths.describe().occasions,
    )
    assert dict(known.get_xydata()) == (table.n + table.z).loc[2:4].to_dict()


def test_any_quantity_goes_into_the_users_axes(dated):
    figure, (left, right) = plt.subplots(1, 2)
    assert dated.plot(quantity="p", ax=left) is left and plt.get_fignums() == [figure.number]
    assert dict(left.containers[0][0].get_xydata()) == by_index(dated, "p") and not right.has_data()
    assert dated.plot(ax=right).get_ylabel() == "Population size, N" and not figure.get_suptitle()
    for call, message in [
        (lambda: dated.plot(quantity="Phi"), "Did you mean 'phi'"),
        (lambda: dated.plot("p"), "write quantity='p'"),
        (lambda: dated.plot(quantity=["N", "p"], ax=left), "2 panels"),
        (lambda: dated.plot(ax=figure), "must be matplotlib axes"),
    ]:
        with pytest.raises(cr.InputError, match=message):
            call()


def test_the_users_style_wins(dated):
    with plt.style.context(
        ["dark_background", {"axes.prop_cycle": plt.cycler(color=["red"]), "figure.figsize": (5, 7)}]
    ):
        figure = dated.plot()
    assert figure.axes[0].containers[0][0].get_color() == "red" and list(figure.get_size_inches()) == [5, 7]


def test_labels_reach_every_table_the_tree_and_a_saved_fit(dated, tmp_path):
    dated.save(tmp_path / "fit.nc")
    fit, mle = cr.load(tmp_path / "fit.nc"), cr.Open().mle(dated.data)
    tables = [fit.summary(), fit.withheld, fit.sensitivity().table, fit.growth().table, cr.compare([fit]).average()]
    tables += [fit.sweep(scales=[2], progress=False).table, mle.summary(), mle.bootstrap(3, seed=1, progress=False)]
    for table in tables:
        timed = table.dropna(subset="index")
        assert len(timed) and list(timed.label) == [DAYS[index - 1] for index in timed["index"]]
    phi = fit.idata.posterior.phi
    assert list(phi.interval) == [1, 2, 3] and list(phi.interval_label) == DAYS[:3]
    assert f"{DAYS[0]}→{DAYS[1]}" in set(fit.check(200, progress=False).counts.label)


def test_the_prior_plots_show_every_quantity_and_group(moths):
    data = moths.replace(covariates={"sex": np.resize(["f", "m"], len(moths.matrix))})
    model = cr.JollySeber(survival="sex", capture="1")
    fit = model.fit(data, **QUICK)
    for figure, series in ((fit.plot("prior"), 2), (model.prior_predictive(data, seed=1).plot(), 1)):
        points = sum(len(bars[0].get_xdata()) for axes in figure.axes for bars in axes.containers)
        assert points == series * len(fit.summary(short=True))
        assert_legible(figure)


def test_no_label_is_clipped_or_crowds_out_the_data(dated):
    animals = cr.simulate("cjs", seed=1, occasions=18).data
    long = animals.replace(covariates={"colony_of_first_ringing": np.resize(["f", "m"], len(animals.matrix))})
    formulas = ["1", "Time", "colony_of_first_ringing", "colony_of_first_ringing*Time+new"]
    models = [*cr.grid("cjs", survival=formulas, capture=formulas), "cjs"]
    check = cr.CJS(survival="1", capture="1").fit(long, **QUICK).check(200, progress=False)
    (matrix,) = [image for axes in check.plot().axes for image in axes.images]
    assert matrix.get_array().count() == 17 * 18 / 2
    findings = [check, dated.check(200, progress=False), dated.sensitivity(), dated.growth()]
    findings += [
        cr.compare(long, models, mle=True, progress=False),
        cr.compare(dated.data, "cormack", mle=True, progress=False),
    ]
    for figure in [*(each.plot() for each in findings), *map(dated.plot, ["estimates", "prior", "trace", "residuals"])]:
        assert_legible(figure)


def test_the_methods_are_true_of_the_fit(dated, moths, tmp_path):
    def methods(result):
        result.report(tmp_path / "report.html", progress=False)
        return (tmp_path / "report.html").read_text("utf-8").split("<h2>Methods</h2>")[1].split("<h2>")[0]

    text = methods(dated)
    facts = [
        "141 animals on 5 occasions, from 1968-07-17",
        "2 chains of 100 draws",
        "seed 1",
        "Cormack, R. M. (1981)",
    ]
    assert all(fact in text for fact in facts) and "maximum likelihood" not in text
    text = methods(cr.CJS(survival="Time", capture="1").mle(moths, c_hat=1.5, exclude=["10111"]))
    facts = ["a trend over time and constant capture", "overdispersion of 1.5", "10111", "Lebreton, J.-D."]
    assert all(fact in text for fact in facts) and "Hoffman" not in text
