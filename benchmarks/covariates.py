"""Continuous individual covariates: every animal is a stratum of its own."""

import time

import numpy as np

import bayescr as cr
from benchmarks.measure import called, converged, report


def posterior(animals: int) -> dict[str, float]:
    from tests.oracle import closed_study

    weight = np.random.default_rng(1).normal(20, 4, 2 * animals)
    truth = closed_study(1, N=len(weight), logit=[-1.5] * 10, effect=0.1 * (weight - 20))
    data = cr.Histories(truth.data.matrix[:animals], covariates={"weight": weight[truth.seen][:animals]})
    cr.Closed("M0").fit(data, draws=10, tune=10, progress=False)  # imports are not part of the growth
    start = time.perf_counter()
    fit = cr.Logistic("weight").fit(data, seed=1, progress=False)
    return fit.diagnostics | {"seconds": time.perf_counter() - start}


def run() -> list[bool]:
    small, large = called(posterior, 1250), called(posterior, 5000)
    seconds = [each.result["seconds"] for each in (small, large)]
    return [
        report(
            "5,000 animals",
            f"{large.megabytes:.0f} MB, {large.result}",
            large.megabytes < 1000 and converged(large.result),
        ),
        report("1,250 and 5,000 animals", f"{seconds[0]:.1f} and {seconds[1]:.1f} s", seconds[1] < 5.5 * seconds[0]),
    ]
