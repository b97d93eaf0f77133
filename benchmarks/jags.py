"""The usual data-augmentation Jolly-Seber model, run through the `jags` program."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

_MODEL = """model {
  for (t in 1:s) { p[t] ~ dunif(0, 1); entry[t] ~ dunif(0, 1); N[t] <- sum(z[, t]) }
  for (t in 1:(s - 1)) { phi[t] ~ dunif(0, 1) }
  for (i in 1:M) {
    z[i, 1] ~ dbern(entry[1])
    waiting[i, 1] <- 1 - z[i, 1]
    for (t in 2:s) {
      z[i, t] ~ dbern(phi[t - 1] * z[i, t - 1] + entry[t] * waiting[i, t - 1])
      waiting[i, t] <- waiting[i, t - 1] * (1 - z[i, t])
    }
    for (t in 1:s) { y[i, t] ~ dbern(p[t] * z[i, t]) }
  }
}"""
_ADDED, _WARM_UP, _DRAWS, _CHAINS = 900, 500, 2000, 2


def _matrix(name: str, values: np.ndarray) -> str:
    return f"{name} <- structure(c({','.join(map(str, values.T.ravel()))}), .Dim=c{values.shape})\n"


def draws_of_n(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    """Seconds, counting a processor for each chain, and N by occasion, chain and draw."""
    s = matrix.shape[1]
    y = np.vstack([matrix, np.zeros((_ADDED, s), int)])
    known = np.maximum.accumulate(y, axis=1) * np.maximum.accumulate(y[:, ::-1], axis=1)[:, ::-1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(_MODEL)
        (folder / "data.R").write_text(_matrix("y", y) + f"s <- {s}\nM <- {len(y)}\n")
        for chain in range(_CHAINS):
            seed = f'`.RNG.name` <- "base::Mersenne-Twister"\n`.RNG.seed` <- {chain + 1}\n'
            (folder / f"start{chain}").write_text(_matrix("z", known) + seed)
            steps = ["model in model.bug", "data in data.R", "compile", f"parameters in start{chain}", "initialize"]
            steps += [f"update {_WARM_UP}", "monitor N", f"update {_DRAWS}", f"coda *, stem(out{chain})", "exit"]
            (folder / f"script{chain}").write_text("\n".join(steps) + "\n")
        start = os.times().children_user
        running = [
            subprocess.Popen(["jags", f"script{c}"], cwd=folder, stdout=subprocess.DEVNULL) for c in range(_CHAINS)
        ]
        for each in running:
            each.wait()
        seconds = (os.times().children_user - start) / _CHAINS
        chains = [np.loadtxt(folder / f"out{chain}chain1.txt")[:, 1].reshape(s, _DRAWS) for chain in range(_CHAINS)]
    return seconds, np.stack(chains, axis=1)
