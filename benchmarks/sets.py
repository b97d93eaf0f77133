"""The cost of the sets heterogeneity and lists, beside one fit and beside a loop in statsmodels."""

import time

import numpy as np

import bayescr as cr
from bayescr.inference.lists.subsets import hierarchical_models, of_size
from benchmarks.measure import REFERENCE, called, process, report

_HARES, _LISTS = str(REFERENCE / "hare.csv"), str(REFERENCE / "uk_five_lists.csv")


def loop_seconds() -> float:
    import statsmodels.api as sm

    data, cells = cr.read(_LISTS), np.arange(1, 32)
    counts = np.bincount(data.matrix @ (1 << np.arange(5)), data.frequency, 32)[1:]
    start = time.perf_counter()
    for model in hierarchical_models(5):
        terms = np.array([0, *of_size(5, 1), *model])
        sm.GLM(counts, 1.0 * (cells[:, None] & terms == terms), family=sm.families.Poisson()).fit()
    return time.perf_counter() - start


def long_average() -> None:
    cr.compare(cr.simulate("Mh", N=1000, occasions=100, p=0.02, seed=1).data, "heterogeneity", seed=1, progress=False)


def run() -> list[bool]:
    average = ("-m", "bayescr", "compare", _HARES, "--model", "heterogeneity", "--average", "--seed", 1)
    process(*average)  # compiles, if nothing has yet
    ours, one = process(*average), process("-m", "bayescr", "fit", _HARES, "--model", "Mth", "--seed", 1)
    figure = f"{ours.seconds:.1f} s; one fit {one.seconds:.1f} s"
    met = [report("the hares' average", figure, ours.seconds < 3 * one.seconds)]
    long = called(long_average)
    met.append(report("the average at 100 occasions", f"{long.seconds:.0f} s", long.seconds <= 20))
    loop = called(loop_seconds).result
    for label, flags in (("weighed", ()), ("by AIC", ("--mle",))):
        ours = process("-m", "bayescr", "compare", _LISTS, "--model", "lists", *flags)
        figure = f"{ours.seconds:.1f} s and {ours.megabytes:.0f} MB, whole process; statsmodels' loop {loop:.0f} s"
        met.append(report(f"five lists, {label}", figure, 5 * ours.seconds < loop and ours.megabytes < 1000))
    return met
