"""The robust design beside the full table: the voles (18 occasions), and 12 periods of 5 occasions."""

import time

import numpy as np

import bayescr as cr
from benchmarks import full_table
from benchmarks.measure import REFERENCE, best_seconds, called, converged, gradient_seconds, report

VOLES = str(REFERENCE / "redback_vole.csv")
MODEL = "robust:within=Mth"


def our_mle() -> tuple[float, float]:
    data, model = cr.read(VOLES, periods=[3] * 6), cr.model(MODEL)
    start = time.perf_counter()
    deviance = model.mle(data).deviance
    return time.perf_counter() - start, deviance


def statsmodels_mle() -> tuple[float, float]:
    import statsmodels.api as sm

    start = time.perf_counter()
    histories, counts = full_table.table(VOLES)
    columns = sm.add_constant(np.hstack(full_table.vole_columns(histories)).astype(float))
    deviance = sm.GLM(counts, columns, family=sm.families.Poisson()).fit().deviance
    return time.perf_counter() - start, deviance


def full_table_gradient() -> float:
    histories, counts = full_table.table(VOLES)
    model = full_table.pymc_model(*full_table.vole_columns(histories), counts)
    function = model.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    point = np.full(sum(np.size(value) for value in model.initial_point().values()), -1.0)
    function(point)
    return best_seconds(lambda: function(point))


def long_posterior() -> dict[str, float]:
    from tests.oracle import robust_study

    return cr.Robust().fit(robust_study(1, periods=[5] * 12).data, seed=1, progress=False).diagnostics


def run() -> list[bool]:
    ours, theirs, long = called(our_mle), called(statsmodels_mle), called(long_posterior)
    (our_seconds, our_deviance), (their_seconds, their_deviance) = ours.result, theirs.result
    cheap, dear = gradient_seconds(cr.model(MODEL), cr.read(VOLES, periods=[3] * 6)), called(full_table_gradient).result
    return [
        report(
            "voles' MLE, and statsmodels",
            f"{our_seconds:.2f} s in {ours.megabytes:.0f} MB, and {their_seconds:.0f} s in {theirs.megabytes:.0f} MB",
            their_seconds > 10 * our_seconds and ours.megabytes < 500 and abs(our_deviance - their_deviance) < 1e-3,
        ),
        report("voles' gradient, and PyMC's", f"{cheap * 1e6:.0f} and {dear * 1e6:,.0f} µs", dear > 100 * cheap),
        report(
            "posterior, 12 periods of 5",
            f"{long.seconds:.0f} s, {long.megabytes:.0f} MB, {long.result}",
            long.megabytes < 1000 and converged(long.result),
        ),
    ]
