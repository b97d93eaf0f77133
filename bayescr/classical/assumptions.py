"""Tests of the assumptions behind closed and open models, in one table."""

from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from bayescr.classical import components, contingency
from bayescr.common.errors import listed
from bayescr.common.grouping import SAMPLED
from bayescr.data.histories import Histories
from bayescr.data.records import Data
from bayescr.design.core.coded_study import StateStudy
from bayescr.design.core.data_kinds import releases, whole_histories
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import rows_by_level
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.optimise import Optimum
from bayescr.inference.likelihood.search import best
from bayescr.workflows.names import model

_SIGNIFICANCE = 0.05
_TOO_SMALL = "The counts are too small for this test."
_IF_OPEN = "But this test assumes closure, which is rejected, and births and deaths look the same."
_LEAST_RECAPTURES, _LEAST_VARIANCE = 10, 2


class _Test(NamedTuple):
    assumption: str
    statistic: float = np.nan
    df: int | None = None
    p_value: float = np.nan
    reading: str = _TOO_SMALL
    dispersion: float = np.nan
    group: str | None = None


def assumption_tests(data: Data, by: str | None = None) -> pd.DataFrame:
    """Test closure, equal catchability and the fit of the Jolly-Seber model, with a plain reading of each.

    The tests for closed studies are likelihood ratios and Cochran's Q; those for open ones are contingency
    tables (Pollock's review, sections 3.2.6, 3.3.1 and 4.1.4). They are not independent: heterogeneity can look
    like births and deaths, and the reverse. A test that the counts cannot support has no p-value.

    The last rows are the components 3.SR, 3.Sm, 2.CT and 2.CL and their sum, for each group and added over the groups.
    The sum's ``dispersion`` is an estimate of ``c_hat``. An m-array has only 2.CT and 2.CL, and
    histories with states have 3G.SR and WBWA (Pradel, Wintrebert and Gimenez 2003).

    Parameters
    ----------
    by
        The covariate that gives the groups; by default ``group`` or ``sex``, if there is one. Groups that were
        sampled at different times are always tested apart, and only by the components.

    Examples
    --------
    >>> tests = cr.classical.assumption_tests(cr.datasets.burnet_moths()).set_index("assumption")
    >>> print(round(tests.p_value["open: no transients"], 2))
    0.25
    """
    study = StateStudy.of(data) if getattr(data, "states", None) else releases(data)
    study.require_occasions(3, "This table of tests", "Two samples cannot test their own assumptions.")
    rows: list[_Test]
    if study.is_imputed or study.codes:
        rows = []
    elif study.has_gaps_by_group:  # tests that pool the groups would take a gap for misses
        rows = []
        if study.period is not None:
            study = whole_histories(study.histories.pool(study.histories.periods or ()))
    elif study.period is None:
        rows = [*_closed_tests(data, study), *_open_tests(study), _sample_sizes(study)]
    else:
        rows, study = _by_period(study.histories), whole_histories(study.histories.pool(study.histories.periods or ()))
    tests = pd.DataFrame([*rows, *_components(study, by)]).astype({"df": "Int64", "group": object})
    return tests[["assumption", "statistic", "df", "p_value", "dispersion", "reading", "group"]]


def _components(study: Study, by: str | None) -> Iterator[_Test]:
    covariates = study.histories.covariates
    by = by or next((name for usual in ("group", "sex") for name in covariates if name.casefold() == usual), None)
    names = list(
        dict.fromkeys([*filter(None, [by]), *(study.groups_behind(SAMPLED) if study.has_gaps_by_group else ())])
    )
    members: dict[Any, np.ndarray] = {**rows_by_level(study, names)} if names else {None: study.all_rows}
    tables_of = contingency.state_tables if study.codes else contingency.tables
    tables = {group: list(tables_of(study, rows)) for group, rows in members.items()}
    for group, own in (tables | {None: list(chain(*tables.values()))}).items():
        sums = components.summed(own)
        sums = {name: each for name, each in sums.items() if name.startswith("2") or not study.is_imputed}
        for name, (statistic, df) in sums.items():
            test = _judged(name, statistic, df, components.MEANINGS[name]) if df else _Test(name, 0.0, 0)
            yield test._replace(group=group)
        if not study.codes and (df := sum(df for _, df in sums.values())):
            statistic = sum(statistic for statistic, _ in sums.values())
            fault = f"If no cause is found, use c_hat={statistic / df:.2f}."
            yield _judged("all components", statistic, df, fault)._replace(dispersion=statistic / df, group=group)


def _by_period(data: Histories) -> list[_Test]:
    """A robust design is closed within each period and open between them."""
    lengths, rows = data.periods or (), []
    for number, (stop, length) in enumerate(zip(np.cumsum(lengths), lengths, strict=True), 1):
        occasions = np.arange(stop - length, stop)
        if data.sampled[occasions].sum() >= 3 and data.matrix[:, occasions].any():
            alone = data.select(occasions + 1).replace(periods=None, intervals=None)
            rows += [
                test._replace(assumption=f"period {number}: {test.assumption}")
                for test in _closed_tests(alone, whole_histories(alone), in_period=True)
            ]
    pooled = whole_histories(data.pool(lengths))
    return [*rows, *(_open_tests(pooled) if pooled.n_occasions >= 3 else ()), _sample_sizes(pooled)]


def _judged(assumption: str, statistic: float, df: int, fault: str, p_value: float | None = None) -> _Test:
    p_value = float(chdtrc(df, statistic)) if p_value is None else p_value
    return _Test(assumption, statistic, df, p_value, fault if p_value < _SIGNIFICANCE else "No evidence against it.")


def _closed_tests(data: Data, study: Study, in_period: bool = False) -> Iterator[_Test]:
    tallies, s = study.tallies(), study.n_occasions

    @cache
    def fit(name: str) -> Optimum:
        return best(Likelihood(model(name).recipe.design(data, constrained=False)).objective, nonnegative=False)

    def ratio(
        assumption: str, smaller: str, larger: str, fault: str, is_possible: object, one_sided: bool = False
    ) -> _Test:
        if not is_possible:
            return _Test(assumption)
        statistic = max(2 * (fit(larger).value - fit(smaller).value), 0)
        p_value = float(ndtr(-np.sign(fit(larger).theta[-1]) * np.sqrt(statistic))) if one_sided else None
        return _judged(assumption, statistic, len(fit(larger).theta) - len(fit(smaller).theta), fault, p_value)

    enough = tallies.m.sum() >= _LEAST_RECAPTURES
    # Each birth or death term rests on one occasion's recaptures.
    by_occasion = enough and np.median(np.concatenate([tallies.m[1:], tallies.r[:-1]])) >= 5 and bool(tallies.n.all())
    is_open = False
    for against, larger, fault in [
        ("births", "open:death=false", "Animals seem to arrive."),
        ("deaths", "open:birth=false", "Animals seem to die or leave."),
        ("births and deaths", "open", "The population does not seem closed."),
    ]:
        remedy = "Split the period, or use fewer of its occasions." if in_period else "Use an open model."
        test = ratio(f"closed, against {against}", "Mt", larger, f"{fault} {remedy}", by_occasion)
        is_open |= bool(test.p_value < _SIGNIFICANCE)
        yield test

    def reading(fault: str, for_study: str, for_period: str) -> str:
        return f"{fault} {_IF_OPEN if is_open else for_period if in_period else for_study}"

    varies = reading(
        "The catch varies between occasions.",
        "Use Mt, unless a trap response explains it.",
        "Keep time effects within periods.",
    )
    yield _cochran(study, varies)
    differ, no_option = (
        "Marked and unmarked animals differ.",
        "The robust design does not allow for that, so its N is biased.",
    )
    yield ratio("no trap response, if capture is steady", "M0", "Mb", reading(differ, "Use Mb.", no_option), enough)
    yield ratio("no trap response, if capture varies", "Mt", "Mtb", reading(differ, "Use Mtb.", no_option), by_occasion)
    # Heterogeneity shows in the animals caught three times or more.
    thrice = tallies.frequencies[1] ** 2 * 2 * (s - 2) / (3 * (s - 1) * max(tallies.frequencies[0], 1))
    fault = reading("Some animals are caught more often than others.", "Use Mth or covariates.", "Use within=Mth.")
    yield ratio(
        "no heterogeneity", "Mt", "Mth", fault, enough and max(thrice, tallies.frequencies[2:].sum()) >= 3, True
    )


def _cochran(study: Study, fault: str = "") -> _Test:
    """Cochran's Q compares the occasions within each animal, so heterogeneity does not disturb it."""
    assumption, tallies, s = "no time variation", study.tallies(), study.n_occasions
    k = np.arange(1, s + 1)
    if study.lost.any():
        return _Test(assumption, reading="This test does not allow for losses on capture. Compare M0 with Mt.")
    if (spread := tallies.frequencies @ (k * (s - k))) < 4 * s * (s - 1):
        return _Test(assumption)
    statistic = s * (s - 1) * ((tallies.n - tallies.n.mean()) ** 2).sum() / spread
    return _judged(assumption, statistic, s - 1, fault)


def _open_tests(study: Study) -> Iterator[_Test]:
    tables = list(contingency.tables(study, study.all_rows))
    for assumption, name, faults in [
        (
            "open: no transients",
            "3.SR",
            [
                "New animals return more often than old ones. Use jolly-seber or cjs with survival=new.",
                "Too many new animals are never seen again. Use jolly-seber or cjs with survival=new.",
            ],
        ),
        (
            "open: no trap dependence",
            "2.CT",
            [
                "Animals seem trap-shy just after a capture. Use open with trap=common.",
                "Animals seem trap-happy just after a capture. Use open with trap=common.",
            ],
        ),
    ]:
        excess, variance = contingency.directed([counts for kind, counts in tables if kind == name])
        yield (
            _judged(assumption, excess**2 / variance, 1, faults[int(excess > 0)])
            if variance >= _LEAST_VARIANCE
            else _Test(assumption)
        )
    statistic, df = np.sum([contingency.pearson(counts) for _, counts in tables], axis=0)
    assumption = "open: the Jolly-Seber model fits"
    if not df:
        yield _Test(assumption)
        return
    fault = f"The model fits poorly. If no cause is found, widen its intervals {np.sqrt(statistic / df):.1f} times."
    yield _judged(assumption, statistic, int(df), fault)._replace(dispersion=statistic / df)


def _sample_sizes(study: Study) -> _Test:
    tallies, numbers = study.tallies(), np.array(study.occasions)
    short = {"m": numbers[1:][tallies.m[1:] < 10], "r": numbers[:-1][tallies.r[:-1] < 10]}
    found = [
        f"{name} is below 10 on occasion {listed(occasions)}" for name, occasions in short.items() if len(occasions)
    ]
    reading = f"{'; '.join(found)}. Jolly-Seber estimates are unreliable there: pool occasions, or make rates constant."
    return _Test("open: m and r are at least 10", reading=reading if found else "They are.")
