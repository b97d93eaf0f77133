"""The speed of spatial models, and beside data augmentation in JAGS."""

import json
import shutil
import time

import numpy as np

import bayescr as cr
from bayescr.data.detections import survey_of
from benchmarks import jags
from benchmarks.measure import REFERENCE, Process, called, process, report

STUDIES = {"demo": ("txt", "multi"), "large": ("csv", "proximity"), "stoat": ("txt", "proximity")}
_AUGMENTED = """model {
  psi ~ dunif(0, 1); g0 ~ dunif(0, 1); sigma ~ dunif(0, 2000)
  for (i in 1:M) {
    z[i] ~ dbern(psi); sx[i] ~ dunif(low[1], high[1]); sy[i] ~ dunif(low[2], high[2])
    for (j in 1:J) {
      y[i, j] ~ dbin(z[i] * g0 * exp(-((sx[i] - xy[j, 1])^2 + (sy[i] - xy[j, 2])^2) / (2 * sigma^2)), K)
    }
  }
  D <- psi * M / hectares
}"""


def _files(name: str) -> tuple[str, str, str]:
    ending, kind = STUDIES[name]
    return f"{REFERENCE}/spatial/{name}/captures.{ending}", f"{REFERENCE}/spatial/{name}/traps.{ending}", kind


def _read(name: str) -> cr.Detections:
    captures, traps, kind = _files(name)
    return cr.read(captures, detectors=traps, detector=kind)


def _posterior(name: str) -> tuple[Process, dict[str, float]]:
    captures, traps, kind = _files(name)
    flags = ["--detectors", traps, "--detector", kind, "--model", "spatial", "--seed", 1, "--json"]
    run = process("-m", "bayescr", "fit", captures, *flags)
    return run, json.loads(run.output)["estimates"][0]


def mle_seconds() -> float:
    data, seconds = _read("demo"), []
    for _ in range(3):
        start = time.perf_counter()
        cr.Spatial().mle(data, progress=False)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def beside_jags() -> bool:
    """Stoats at hair tubes, whose binomial counts are the quickest kind of data for JAGS."""
    from arviz_stats.base import array_stats

    survey, (run, ours), size = survey_of(_read("stoat")), _posterior("stoat"), 200
    (array,), events = survey.arrays, survey.events
    low, high, counts = array.xy.min(axis=0) - 1000, array.xy.max(axis=0) + 1000, np.zeros((size, len(array.xy)), int)
    np.add.at(counts, (events.animal, events.detector), 1)
    centres = np.random.default_rng(1).uniform(low, high, (size, 2))
    centres[events.animal] = survey.places()
    data = {"y": counts, "xy": array.xy, "low": low, "high": high, "hectares": np.prod(high - low) / 1e4}
    data |= {"M": size, "J": len(array.xy), "K": len(array.effort)}
    starts = {"z": np.ones(size, int), "sx": centres[:, 0], "sy": centres[:, 1], "sigma": 300, "g0": 0.05}
    seconds, (draws,) = jags.sampled(_AUGMENTED, data, starts, ["D"], 2000)
    rates = ours["ess"] / run.seconds, array_stats.ess(draws) / seconds
    figure = (
        f"{rates[0]:.0f} and {rates[1]:.1f} a second: {rates[0] / rates[1]:.0f} times ({run.seconds:.1f} and "
        f"{seconds:.0f} s); D is {ours['estimate']:.4f} and {np.median(draws):.4f}"
    )
    return report("effective draws of D, and in JAGS", figure, rates[0] >= 200 * rates[1])


def run() -> list[bool]:
    seconds = called(mle_seconds).result
    met = [report("demo, MLE once loaded", f"{seconds:.2f} s", seconds <= 0.6)]
    for name, most in (("demo", 10), ("large", 60)):
        fit, row = _posterior(name)
        figure = f"{fit.seconds:.1f} s, {fit.megabytes:.0f} MB, {row['ess']:.0f} effective draws of D"
        met.append(report(f"{name}, posterior", figure, fit.seconds <= most and fit.megabytes < 1500))
    return [*met, beside_jags() if shutil.which("jags") else report("beside JAGS", "not measured: no program jags")]
