"""Tables, warnings and reports that a reader can use, and plots that work for every formula."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bayescr as cr
from bayescr.display.plots.fits import KINDS
from tests.cases import QUICK
from tests.display.test_figures import assert_legible

FORMULAS = [
    *("1", "time", "Time", "sex*Time", "sex+time", "young", "young:time+z", "new+rain", "C(since_marking)"),
    *(
        "C(minimum(since_marking,2))+mass",
        "sex*mass+I(mass**2)",
        "caught_before+cohort",
        "offset(rain)+z",
        "(1|animal)",
    ),
]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def birds():
    data, rng = cr.simulate("cjs", seed=1, p=0.5).data, np.random.default_rng(1)
    levels = {"sex": ["female", "male"], "z": [0, 1], "age": ["young", "adult"], "mass": np.arange(15, 30)}
    covariates = {name: rng.choice(each, len(data.matrix)) for name, each in levels.items()}
    return data.replace(covariates=covariates, occasion_covariates={"rain": rng.normal(size=6)}, labels="1981..1986")


def test_a_rate_is_given_once_for_each_value(birds):
    fit = cr.CJS(survival="z+I(since_marking>0)", capture="C(minimum(since_marking,3))+I(Time>2)").mle(birds)
    short, whole = fit.summary(short=True), fit.summary()
    assert short.query("quantity == 'phi'").group.tolist() == [
        f"z = {z}, {age}" for z in (0, 1) for age in ("first year", "second year and later")
    ]
    assert short.query("quantity == 'phi'").when.isna().all()
    assert short.query("quantity == 'p' and group == 'first year'").when.tolist() == ["1982–1984", "1985–1986"]
    assert sorted(short.estimate.round(9)) == sorted(set(whole.estimate.round(9)))


def test_a_long_study_shows_every_kind_of_animal_and_no_huge_df():
    data = cr.simulate("cjs", seed=1, occasions=47, N=30, recruits=8).data
    ages = np.resize(["young", "adult"], len(data.matrix))
    text = repr(cr.CJS(survival="young", capture="1").mle(data.replace(covariates={"age": ages})))
    assert re.findall(r"(?m)^phi +(\w+)", text) == ["adult", "young"] and " df" not in text


def test_years_and_ages_reach_the_warnings_and_the_coefficients(birds):
    fit = cr.CJS(survival="time*C(minimum(since_marking,1))+mass", capture="1").mle(
        birds.replace(frequency=np.arange(len(birds.matrix)) % 9 == 0)
    )
    text = repr(fit)
    assert "survival:time[T.1982]" in text and re.search(r"phi\[198\d, (first|second) year", " ".join(fit.warnings))


def test_one_misfit_gives_one_warning(tmp_path):
    data = cr.simulate("Mh", seed=1, spread=1.5, N=600, occasions=8).data
    fit = cr.Closed("M0").fit(data, **QUICK)
    checked = fit.check(progress=False)
    (warning,) = checked.warnings
    assert checked.table.flagged.sum() > 1 and "much more often than others. Try the model Mh." in warning
    fit.report(tmp_path / "a.html", progress=False)
    assert (tmp_path / "a.html").read_text("utf-8").count("fits poorly") == 1


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_plot_works_for_every_formula(birds, formula):
    fit = cr.CJS(survival=formula, capture="time" if formula == "Time" else "1").mle(birds)
    lacking = {"prior", "trace", "movement", "survival", *["effects"] * (formula in ("1", "(1|animal)"))}
    lacking |= {"map", "centres", "density", "detection"}
    for kind in KINDS:
        if kind in lacking:
            with pytest.raises(cr.InputError):
                fit.plot(kind)
        elif kind in ("estimates", "effects"):
            assert_legible(fit.plot(kind))
        else:
            assert fit.plot(kind).axes


def test_effects_show_an_interaction_over_the_years_and_a_rug(birds):
    fit = cr.CJS(survival="sex*Time", capture="mass").mle(birds)
    of_survival, of_capture = fit.plot("effects").axes
    ends = fit.summary().query("quantity == 'phi' and index in (1, 5)").estimate
    *lines, rug = of_survival.lines
    assert rug.get_xdata().tolist() == [1, 2, 3, 4, 5]
    assert [y for line in lines for y in line.get_ydata()[[0, -1]]] == pytest.approx(ends.tolist())
    assert of_survival.get_xticklabels()[0].get_text() == "1981" and "Apparent" in of_survival.get_ylabel()
    assert set(of_capture.lines[-1].get_xdata()) == set(birds.covariates.mass)


def test_a_constant_is_one_point_and_occasions_stand_at_their_times(birds):
    fit = cr.CJS(survival="1", capture="1").mle(birds)
    assert len(fit.plot().axes[0].containers[0][0].get_xdata()) == 1
    uneven = cr.CJS(survival="1", capture="time").mle(birds.replace(intervals=[1, 1, 4, 1, 1]))
    assert list(uneven.plot(quantity="p").axes[0].containers[0][0].get_xdata()) == [2, 3, 7, 8, 9]


def test_a_report_opens_with_the_findings_and_has_methods_for_a_paper(birds, tmp_path):
    fit = cr.CJS(survival="1", capture="rain").fit(birds, **QUICK)
    fit.report(tmp_path / "a.html", progress=False)
    page, phi = (tmp_path / "a.html").read_text("utf-8"), fit.summary().iloc[0]
    assert f"Apparent survival was {phi.estimate:.2f} (95% interval {phi.lower:.2f} to {phi.upper:.2f})." in page
    assert re.findall(r"<h2[^>]*>(\w+)", page) == [
        "Estimates",
        "Coefficients",
        "Plots",
        "Methods",
        "Data",
        "Diagnostics",
    ]
    assert "This fit has no movement" in page
    methods = page.split("<h2>Methods</h2>")[1].split("</p>")[0]
    facts = [
        "apparent survival",
        "a logit link",
        "Student t (df 4, centre 0, scale 2.5)",
        "2 chains",
        "predictive checks",
    ]
    assert all(fact in methods for fact in facts) and not re.search(r"_|\(s\)", methods)


def test_a_gap_is_not_reported_as_a_crash_in_survival(tmp_path):
    data = cr.simulate("cjs", seed=1, intervals=[1, 1, 3, 1, 1]).data
    fit = cr.CJS(survival="1", capture="1").mle(data)
    (axes,) = fit.plot().axes
    assert "per unit of time" in axes.get_xlabel().replace("\n", " ") and len(axes.containers) == 1
    fit.report(tmp_path / "a.html")
    yearly = fit.summary().query("quantity == 'phi_per_time'").estimate.iloc[0]
    assert f"Apparent survival per unit of time was {yearly:.2f} (" in (tmp_path / "a.html").read_text("utf-8")


def test_the_methods_give_a_failed_test_beside_checks_that_pass(moth_fit, tmp_path):
    moth_fit.report(tmp_path / "a.html", progress=False)
    assert "showed a poor fit (P &lt; 0.01): the deviance is 37.1" in (tmp_path / "a.html").read_text("utf-8")


def test_the_oldest_age_of_a_trend_stands_for_itself_alone(birds):
    groups = cr.CJS(survival="since_marking", capture="1").mle(birds).summary(short=True).group.dropna()
    assert len(groups) > 3 and not groups.str.contains("later").any()
