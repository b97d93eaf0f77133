"""Timing in this process and in fresh ones."""

import json
import os
import subprocess
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import bayescr as cr
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import guided
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.sampler.coordinates import Coordinates
from bayescr.inference.sampler.packing import pack

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT.parent / "shared/data"
# A child's peak memory starts at its parent's size, so a small launcher stands in between.
_LAUNCHER = (
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
)
warnings.simplefilter("ignore", cr.AnalysisWarning)


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    output: str
    errors: str

    @property
    def result(self) -> Any:
        return json.loads(self.output.splitlines()[-1])


def process(*arguments: object, **environment: str) -> Process:
    """Wall time and peak memory of a whole Python process."""
    start = time.perf_counter()
    command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, "-W", "ignore", *map(str, arguments)]
    run = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=os.environ | environment)
    seconds = time.perf_counter() - start
    if run.returncode:
        raise RuntimeError(f"{arguments} failed:\n{run.stderr}")
    output, _, peak = run.stdout.rstrip().rpartition("\n")
    return Process(seconds, int(peak) / 1024 ** (1 + (sys.platform == "darwin")), output, run.stderr)


def called(function: Callable[..., Any], *arguments: object, **environment: str) -> Process:
    """Call a function of a benchmark module in a process of its own."""
    code = f"import json, {function.__module__} as m; print(json.dumps(m.{function.__name__}(*{arguments!r})))"
    return process("-c", code, **environment)


def best_seconds(function: Callable[[], object]) -> float:
    timer = timeit.Timer(function)
    number = timer.autorange()[0]
    return min(timer.repeat(5, number)) / number


def gradient_seconds(model: cr.Model, data: cr.Histories) -> float:
    """One call, from Python, of the log posterior and gradient that the sampler uses."""
    from bayescr.inference.sampler import density

    problem = Problem(model.recipe.design(data))
    joint = Joint(problem.design, model.recipe.priors)
    coordinates = Coordinates.near(Start.near(guided(problem.likelihood.objective, True), joint), joint)
    packed = pack(joint, problem.likelihood.objective.circuit.tape(), coordinates)
    z, gradient = coordinates.first_point, np.empty(len(joint.variables))
    density.log_density(z, packed, gradient)
    return best_seconds(lambda: density.log_density(z, packed, gradient))


def converged(diagnostics: dict[str, float]) -> bool:
    return diagnostics["r_hat"] <= 1.01 and diagnostics["ess"] >= 400 and not diagnostics["divergences"]


def report(what: str, figure: str, met: bool = True) -> bool:
    print(f"{'ok  ' if met else 'MISS'} {what}: {figure}", flush=True)
    return met
