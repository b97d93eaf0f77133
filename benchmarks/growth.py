"""Whole fits from 20 occasions and 1,000 simulated animals to 200 occasions and 10,000."""

import time

import bayescr as cr
from benchmarks.engine import study
from benchmarks.measure import called, converged, report

MODELS = ("open", "jolly-seber", "cjs")


def mle_seconds(name: str, is_sparse: bool = False) -> list[float]:
    model, short, long = cr.model(name), study(20, 1000), study(200, 10_000)
    if is_sparse:
        short, long = (cr.simulate(name, seed=1, occasions=s, N=150, recruits=40, p=0.1).data for s in (20, 200))
    seconds = []
    for data in (short, short, short, long):
        start = time.perf_counter()
        model.mle(data, progress=False)
        seconds.append(time.perf_counter() - start)
    return [min(seconds[:-1]), seconds[-1]]


def posterior(name: str) -> dict[str, float]:
    """Its diagnostics, which are of no use unless it reports every survival that can be estimated."""
    fit = cr.model(name).fit(study(200, 10_000), seed=1, progress=False)
    return fit.diagnostics | {"survivals": fit.idata.posterior.sizes["interval"]}


def run() -> list[bool]:
    short, long = called(mle_seconds, "jolly-seber", True).result
    met = [
        report("jolly-seber, sparse MLE", f"{short:.2f} and {long:.1f} s: {long / short:.0f} times", long <= 20 * short)
    ]
    for name in MODELS:
        short, long = called(mle_seconds, name).result
        met.append(
            report(f"{name}, MLE", f"{short:.2f} and {long:.1f} s: {long / short:.0f} times", long <= 40 * short)
        )
        fit = called(posterior, name)
        figure = f"{fit.seconds:.0f} s, {fit.megabytes:.0f} MB, {fit.result}"
        is_whole = fit.result["survivals"] == 198
        met.append(report(f"{name}, posterior", figure, converged(fit.result) and is_whole and fit.megabytes < 2000))
    return met
