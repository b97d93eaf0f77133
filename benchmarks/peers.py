"""Small posteriors beside the fastest way to write each in JAGS, which is on the sufficient statistics."""

import json
import re
import shutil
import timeit
from dataclasses import dataclass
from typing import Any

import numpy as np

import bayescr as cr
from benchmarks import jags
from benchmarks.measure import REFERENCE, process, report

_REPEATS = 31
_M_ARRAY = """
  for (t in 1:k) {
    waits[t, t] <- phi[t]
    for (j in (t + 1):k) { waits[t, j] <- waits[t, j - 1] * (1 - p[j]) * phi[j] }
    for (j in t:k) { cell[t, j] <- waits[t, j] * p[j + 1] }
    cell[t, k + 1] <- 1 - sum(cell[t, t:k])
    m[t, t:(k + 1)] ~ dmulti(cell[t, t:(k + 1)], released[t])
  }"""
_CONSTANT = """
  survival ~ dunif(0, 1); capture ~ dunif(0, 1)
  for (t in 1:k) { phi[t] <- survival }
  for (t in 1:(k + 1)) { p[t] <- capture }"""
_BY_TIME = """
  for (t in 1:k) { phi[t] ~ dunif(0, 1) }
  for (t in 1:(k + 1)) { p[t] ~ dunif(0, 1) }"""
# N needs no further parameter: each occasion's catch and its p give it.
_UNMARKED = """
  for (t in 2:k) { unmarked[t] ~ dnegbin(p[t], u[t]); N[t] <- u[t] + unmarked[t] + marked[t] / p[t] }"""
_CLOSED = """
  for (t in 1:s) { p[t] ~ dunif(0, 1); log_own[t] <- n[t] * log(p[t]) + (seen - n[t]) * log(1 - p[t]) }
  ever <- 1 - prod(1 - p)
  zero ~ dpois(10000 - sum(log_own) + seen * log(ever))
  missed ~ dnegbin(ever, seen); N <- seen + missed"""


@dataclass(frozen=True)
class Task:
    """``watched`` is JAGS's node, ``elements`` the part of it that can be estimated, and ``quantity`` ours."""

    file: str
    model: str
    theirs: str
    watched: str
    elements: slice
    quantity: str


TASKS = {
    "hares, Mt": Task("hare.csv", "Mt", _CLOSED, "N", slice(None), "N"),
    "dippers, constant": Task(
        "dipper.inp", "cjs:survival=1,capture=1", _CONSTANT + _M_ARRAY, "survival", slice(None), "phi"
    ),
    "dippers, by year": Task("dipper.inp", "cjs", _BY_TIME + _M_ARRAY, "phi", slice(-1), "phi"),
    "eiders, Jolly-Seber": Task("eider.csv", "open", _BY_TIME + _M_ARRAY + _UNMARKED, "N", slice(None), "N"),
}


def _statistics(data: cr.Histories) -> dict[str, Any]:
    described = data.describe()
    table, recaptured = described.occasions, described.m_array.to_numpy()
    released = table.R.to_numpy()[:-1]
    return {
        "k": len(released),
        "s": len(table),
        "m": np.column_stack([recaptured, released - recaptured.sum(axis=1)]),
        "released": released,
        "n": table.n.to_numpy(),
        "u": table.u.to_numpy(),
        "marked": table.m.to_numpy(),
        "seen": data.n_seen,
        "zero": 0,
    }


def beside_jags(label: str, task: Task) -> tuple[bool, float]:
    """Whether the two agree, and our rate of effective draws over theirs, for the estimate that mixes worst."""
    from arviz_stats.base import array_stats

    path, groups = REFERENCE / task.file, ["male", "female"] if task.file.endswith(".inp") else []
    data = cr.read(path, **{"groups": groups} if groups else {})
    flags = ["--groups", ",".join(groups)] if groups else []
    whole = min(
        (process("-m", "bayescr", "fit", path, *flags, "--model", task.model, "--seed", 1, "--json") for _ in range(2)),
        key=lambda run: run.seconds,
    )
    rows = [row for row in json.loads(whole.output)["estimates"] if row["quantity"] == task.quantity]
    used = {name: value for name, value in _statistics(data).items() if re.search(rf"\b{name}\b", task.theirs)}

    def fitted() -> cr.Fit:
        return cr.model(task.model).fit(data, seed=1, progress=False)

    times = []
    for _ in range(_REPEATS):  # in turn, so that a change in the machine's speed falls on both
        seconds, draws = jags.sampled(f"model {{{task.theirs}\n}}", used, {}, [task.watched], 2000)
        times.append([seconds, timeit.timeit(fitted, number=1), timeit.timeit(lambda: fitted().idata, number=1)])
    seconds, further, with_tree = np.median(times, axis=0)
    ours, theirs = min(row["ess"] for row in rows), array_stats.ess(draws[task.elements]).min()
    gap = max(
        abs(np.median(each) - row["estimate"]) / row["sd"]
        for each, row in zip(draws[task.elements], rows, strict=False)
    )
    ratio = ours / further / (theirs / seconds)
    figure = (
        f"{whole.seconds:.1f} s in a new process, {further:.3f} s again and {with_tree:.3f} s with its idata, for "
        f"{ours:.0f} effective draws; JAGS {seconds:.3f} s for {theirs:.0f}; our rate is {ratio:.2f} of theirs; the "
        f"medians differ by up to {gap:.1f} sd"
    )
    return report(label, figure, gap < 1.5), ratio


def run() -> list[bool]:
    if not shutil.which("jags"):
        return [report("beside JAGS", "not measured, as the program jags is not on the path")]
    agree, ratios = zip(*(beside_jags(label, task) for label, task in TASKS.items()), strict=True)
    matched = sum(ratio >= 1 for ratio in ratios)
    return [*agree, report("as fast as JAGS", f"on {matched} of {len(ratios)}", matched >= 3)]
