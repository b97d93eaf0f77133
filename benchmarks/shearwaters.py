"""An uncertain breeding state, beside the same model in JAGS: with the states summed out, and with them sampled."""

import shutil
import time

import numpy as np

import bayescr as cr
from benchmarks import jags
from benchmarks.measure import REFERENCE, ROOT, report

# The states are breeder, other and dead, and the codes 0, B, N and U.
_MATRICES = """
  pi ~ dunif(0, 1); start[1] <- pi; start[2] <- 1 - pi; start[3] <- 0
  for (s in 1:2) {
    phi[s] ~ dunif(0, 1); psi[s] ~ dunif(0, 1); p[s] ~ dunif(0, 1); known[s] ~ dunif(0, 1)
    move[s, s] <- phi[s] * (1 - psi[s]); move[s, 3 - s] <- phi[s] * psi[s]; move[s, 3] <- 1 - phi[s]; move[3, s] <- 0
    first[s, 1] <- 0; first[s, 1 + s] <- known[s]; first[s, 4 - s] <- 0; first[s, 4] <- 1 - known[s]
    see[s, 1] <- 1 - p[s]
    for (c in 2:4) { see[s, c] <- p[s] * first[s, c] }
  }
  move[3, 3] <- 1
  for (c in 1:4) { see[3, c] <- equals(c, 1); first[3, c] <- equals(c, 1) }
"""
_SUMMED = """
  for (i in 1:n) {
    alpha[i, f[i], 1:3] <- start * first[, y[i, f[i]]]
    for (t in (f[i] + 1):k) { alpha[i, t, 1:3] <- (alpha[i, t - 1, 1:3] %*% move) * see[, y[i, t]] }
    count[i] ~ dbin(sum(alpha[i, k, 1:3]), size[i])
  }
"""
_LATENT = """
  for (i in 1:n) {
    z[i, f[i]] ~ dcat(start); y[i, f[i]] ~ dcat(first[z[i, f[i]], ])
    for (t in (f[i] + 1):k) { z[i, t] ~ dcat(move[z[i, t - 1], ]); y[i, t] ~ dcat(see[z[i, t], ]) }
  }
"""
_RATES = ["pi", "phi", "psi", "p", "known"]


def run() -> list[bool]:
    from arviz_stats.base import array_stats

    data, model = cr.read(REFERENCE / "shearwaters.csv"), cr.model(ROOT / "models/gallery/breeding.toml")
    model.fit(data, draws=10, tune=10, progress=False)
    start = time.perf_counter()
    fit = model.fit(data, seed=1, progress=False)
    seconds = time.perf_counter() - start
    ours = fit.diagnostics["ess"] / seconds
    met = [report("the shearwaters' posterior", f"{seconds:.2f} s, {ours:,.0f} effective draws a second")]
    if not shutil.which("jags"):
        return [*met, report("the same in JAGS", "the program jags is not on the path")]
    medians = fit.summary().drop_duplicates(["quantity", "state"]).estimate.to_numpy()
    animals = np.repeat(data.state_codes.astype(int) + 1, data.frequency, axis=0)
    pooled, counts = np.unique(animals, axis=0, return_counts=True)
    alive = np.where(np.cumsum(animals > 1, axis=1) > 0, np.where(animals == 3, 2, 1), "NA")
    for name, code, y, more, starts, least in [
        ("summed out, on pooled histories", _SUMMED, pooled, {"count": counts, "size": counts}, {}, 10),
        ("sampled", _LATENT, animals, {}, {"z": alive}, 0),
    ]:
        constants = {"y": y, "f": (y > 1).argmax(axis=1) + 1, "n": len(y), "k": data.n_occasions, **more}
        seconds, draws = jags.sampled(f"model {{{_MATRICES}{code}}}", constants, starts, _RATES, 5000)
        theirs, gap = array_stats.ess(draws).min() / seconds, np.abs(np.median(draws, axis=(1, 2)) - medians).max()
        figure = (
            f"{seconds:.0f} s, {theirs:.1f} a second, medians within {gap:.3f}: ours is {ours / theirs:,.0f} times that"
        )
        met.append(report(f"JAGS with the states {name}", figure, ours >= least * theirs))
    return met
