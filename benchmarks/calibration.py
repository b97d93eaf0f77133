"""How often the default 95% intervals cover the truth, beside the MLE's on the same simulated studies.

Finished fits are kept in benchmarks/checkpoints/. Delete that folder after changing a model or a default.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor

import bayescr as cr
from benchmarks.measure import ROOT, report

REPEATS = 200
_OPEN = {"N": 200, "occasions": 7}
SCENARIOS = {
    "M0, sparse": ("M0", {"N": 100, "occasions": 5, "p": 0.1}),
    "M0, rich": ("M0", {"N": 400, "occasions": 6, "p": 0.3}),
    "Mt, sparse": ("Mt", {"N": 100, "p": [0.06, 0.15, 0.1, 0.05, 0.14]}),
    "Mt, rich": ("Mt", {"N": 400, "p": [0.15, 0.45, 0.3, 0.1, 0.4, 0.25]}),
    "Mb, sparse": ("Mb", {"N": 100, "occasions": 5, "p": 0.2, "response": 0.8}),
    "Mb, rich": ("Mb", {"N": 400, "occasions": 7, "p": 0.3, "response": -0.8}),
    "Darroch, sparse": ("Mth", {"N": 200, "occasions": 4, "p": 0.12, "spread": 0, "darroch": 0.5}),
    "Darroch, rich": ("Mth", {"N": 500, "occasions": 8, "p": 0.12, "spread": 0, "darroch": 0.3}),
    "removal, sparse": ("removal", {"N": 80, "occasions": 3, "p": 0.3}),
    "removal, rich": ("removal", {"N": 500, "occasions": 5, "p": 0.35}),
    "covariates, sparse": ("logistic:p=size", {"N": 100, "occasions": 5, "p": 0.15, "size": 0.5}),
    "covariates, rich": ("logistic:p=size", {"N": 300, "occasions": 7, "p": 0.25, "size": 0.7}),
    "robust, sparse": ("robust:within=M0", {"N": 80, "periods": [3] * 3, "p": 0.15, "phi": 0.7, "recruits": 25}),
    "robust, rich": ("robust:within=M0", {"N": 300, "periods": [4] * 4, "p": 0.3, "phi": 0.6, "recruits": 120}),
    "open, p 0.5, φ 0.8": ("open", _OPEN | {"p": 0.5, "phi": 0.8, "recruits": 40}),
    "open, p 0.15, φ 0.8": ("open", _OPEN | {"p": 0.15, "phi": 0.8, "recruits": 40}),
    "open, p 0.4, φ 0.97": ("open", _OPEN | {"p": 0.4, "phi": 0.97, "recruits": 5}),
    "open, p 0.5, φ 0.2": ("open", _OPEN | {"p": 0.5, "phi": 0.2, "recruits": 160}),
    "open, varying": (
        "open",
        _OPEN
        | {
            "p": [0.5, 0.2, 0.6, 0.3, 0.15, 0.5, 0.4],
            "phi": [0.9, 0.5, 0.95, 0.4, 0.8, 0.7],
            "recruits": [0, 150, 5, 120, 0, 60],
        },
    ),
}


def workers() -> ProcessPoolExecutor:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def run() -> list[bool]:
    (folder := ROOT / "benchmarks/checkpoints").mkdir(exist_ok=True)
    met = []
    with workers() as executor:
        for number, (label, (model, settings)) in enumerate(SCENARIOS.items()):
            shared = {"repeats": REPEATS, "seed": 1, "executor": executor, "progress": False, **settings}
            ours, mle = (
                cr.simulation_study(
                    model, mle=mle, checkpoint=folder / f"{number}-{mle}.jsonl", **shared
                ).table.set_index("quantity")
                for mle in (False, True)
            )
            phi = [table.coverage.get("phi", float("nan")) for table in (ours, mle)]
            figure = (
                f"N {ours.coverage.N:.3f}, error {ours.error.N:.3f}, φ {phi[0]:.3f}, diverged {ours.diverged.N:.3f}, "
                f"failed {ours.failed.N:.3f}; MLE: N {mle.coverage.N:.3f}, error {mle.error.N:.3f}, φ {phi[1]:.3f}"
            )
            met.append(
                report(label, figure, 0.92 <= ours.coverage.N <= 0.99 and not phi[0] < 0.92 and ours.diverged.N <= 0.02)
            )
    return met
