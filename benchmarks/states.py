"""Hidden states: the geese beside a marginalised m-array model in JAGS, many states, and measurements."""

import shutil
import time

import numpy as np

import bayescr as cr
from benchmarks import jags, shearwaters
from benchmarks.measure import REFERENCE, called, converged, report

_MODEL = """model {
  for (r in 1:n) {
    phi[r] ~ dunif(0, 1); p[r] ~ dunif(0, 1); psi[r, 1:n] ~ ddirch(ones)
    for (k in 1:n) { caught[r, k] <- phi[r] * psi[r, k] * p[k]; missed[r, k] <- phi[r] * psi[r, k] * (1 - p[k]) }
  }
  after[1, 1:n, 1:n] <- caught
  for (gap in 2:s) { after[gap, 1:n, 1:n] <- missed %*% after[gap - 1, 1:n, 1:n] }
  for (t in 1:s) { for (r in 1:n) {
    for (gap in 1:(s - t + 1)) { for (k in 1:n) { cell[(t - 1) * n + r, (gap - 1) * n + k + 1] <- after[gap, r, k] } }
    cell[(t - 1) * n + r, 1] <- 1 - sum(cell[(t - 1) * n + r, 2:((s - t + 1) * n + 1)])
    m[(t - 1) * n + r, 1:((s - t + 1) * n + 1)] ~ dmulti(
      cell[(t - 1) * n + r, 1:((s - t + 1) * n + 1)], released[(t - 1) * n + r])
  } }
}"""


def m_array(data: cr.Histories) -> np.ndarray:
    """One row an occasion and state of release. The columns are never again, and then each gap and state."""
    n, s = len(data.states), data.n_occasions - 1
    array = np.zeros((s * n, 1 + s * n), int)
    for history, animals in zip(data.state_codes.astype(int), data.frequency, strict=True):
        times = np.flatnonzero(history)
        for now, then in zip(times, [*times[1:], None], strict=True):
            if now < s:
                array[now * n + history[now] - 1, 0 if then is None else (then - now - 1) * n + history[then]] += (
                    animals
                )
    return array


def geese() -> list[bool]:
    from arviz_stats.base import array_stats

    data, model = cr.read(REFERENCE / "geese.inp"), cr.Multistate()
    model.fit(data, draws=10, tune=10, progress=False)
    start = time.perf_counter()
    fit = model.fit(data, seed=1, progress=False)
    middle = time.perf_counter()
    model.mle(data)
    fitting, maximising = middle - start, time.perf_counter() - middle
    rate = fit.diagnostics["ess"] / fitting
    met = [report("the geese's MLE", f"{maximising:.2f} s; the posterior {fitting:.2f} s", maximising <= fitting)]
    if not shutil.which("jags"):
        return [*met, report("effective draws a second", f"{rate:.0f}; the program jags is not on the path")]
    array = m_array(data)
    constants = {"m": array, "released": array.sum(axis=1), "ones": np.ones(3), "n": 3, "s": data.n_occasions - 1}
    seconds, draws = jags.sampled(_MODEL, constants, {}, ["phi", "p", "psi"], 10_000)
    theirs = array_stats.ess(draws).min() / seconds
    gap = np.abs(
        np.median(draws[:3], axis=(1, 2)) - fit.summary().query("quantity == 'phi' and index == 1").estimate
    ).max()
    figure = f"{rate:.0f}, and JAGS {theirs:.0f}, whose φ are within {gap:.3f}: {rate / theirs:.1f} times"
    return [*met, report("effective draws a second", figure, rate >= 2 * theirs)]


def large(states: int, occasions: int, n: int, survival: str, method: str) -> dict[str, float]:
    settings = {"states": states, "occasions": occasions, "N": n, "recruits": n / 5}
    data = cr.simulate("multistate", seed=1, size_on_survival=0.6 * ("size" in survival), **settings).data
    model = cr.Multistate(survival=survival)
    if method == "MLE":
        return {"animals": data.n_seen, "converged": model.mle(data).record.maximum.optimum.converged}
    return {"animals": data.n_seen, "converged": converged(model.fit(data, seed=1, progress=False).diagnostics)}


def trellis_beside_chain() -> bool:
    """The special path of cjs must be over twice as fast as its definition, or it is not worth its lines."""
    data, seconds = cr.simulate("cjs", seed=1, occasions=40, N=500, recruits=100).data, []
    for model in (cr.CJS(), cr.CJS().as_multievent(data)):
        start = time.perf_counter()
        model.mle(data, progress=False)
        seconds.append(time.perf_counter() - start)
    figure = f"{seconds[0]:.2f} s, and its definition {seconds[1]:.2f} s"
    return report("the MLE of cjs on 40 occasions", figure, seconds[1] > 2 * seconds[0])


def run() -> list[bool]:
    met = [*geese(), trellis_beside_chain()]
    for *arguments, seconds in [
        (8, 10, 400, "state+size", "MLE", 10),
        (10, 20, 2000, "state", "posterior", 45),
        (5, 10, 915, "state+size", "posterior", 60),
    ]:
        run = called(large, *arguments)
        is_met = run.seconds <= seconds and run.megabytes < 1000 and run.result["converged"]
        what = f"{arguments[4]} of survival={arguments[3]}, {arguments[0]} states, {arguments[1]} occasions"
        met.append(report(what, f"{run.seconds:.0f} s, {run.megabytes:.0f} MB, {run.result}", is_met))
    return met + shearwaters.run()
