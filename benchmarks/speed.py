"""Whole processes beside hand-written PyMC, start-up, further fits, the first-ever run, and larger studies."""

import tempfile
import time

import numpy as np

import bayescr as cr
from benchmarks import full_table
from benchmarks.measure import REFERENCE, called, process, report
from benchmarks.robust import MODEL, VOLES

EIDERS = str(REFERENCE / "eider.csv")
_COMMAND = ["-m", "bayescr", "fit", EIDERS, "--model", "open", "--seed", "1", "--json"]
_BOUNDED_DRAWS = 10


def eight_designs() -> int:
    from bayescr.workflows.comparison import SETS

    return len(cr.compare(cr.read(EIDERS), SETS["cormack"][:8], seed=1, progress=False).fits)


def further_fits() -> list[list[float]]:
    """For each of 40 seeds: the seconds of the whole fit and of its sampling, and the least effective size."""
    from bayescr.inference.sampler import nuts

    data, rows, sample = cr.read(EIDERS), [], nuts.sample

    def timed(*arguments):
        start = time.perf_counter()
        chains = sample(*arguments)
        rows[-1][1] += time.perf_counter() - start
        return chains

    nuts.sample = timed
    for seed in range(40):
        rows.append([0.0, 0.0, 0.0])
        start = time.perf_counter()
        fit = cr.Open().fit(data, seed=seed, progress=False)
        rows[-1][::2] = time.perf_counter() - start, fit.diagnostics["ess"]
    return rows


def start_up() -> list[bool]:
    """Medians of 21 runs of each, in turn. The ratio of one pair varies by a fifth."""
    libraries = ["-c", "import numpy, pandas, scipy.special, scipy.sparse, numba, xarray"]
    ours, imports = np.median([[process(*each).seconds for each in (_COMMAND, libraries)] for _ in range(21)], axis=0)
    fits = np.array(called(further_fits).result)
    whole, sampling, _ = np.median(fits[1:], axis=0)
    return [
        report(
            "a fit, and importing its libraries",
            f"{ours:.2f} and {imports:.2f} s: {ours / imports:.2f}",
            ours <= 1.7 * imports,
        ),
        report(
            "a further fit, and its sampling",
            f"{whole:.2f} and {sampling:.2f} s: {whole / sampling:.2f}",
            whole <= 1.3 * sampling,
        ),
        report("least effective size over 40 seeds", f"{fits[:, 2].min():.0f}", fits[:, 2].min() >= 400),
    ]


def our_voles() -> dict[str, float]:
    return cr.model(MODEL).fit(cr.read(VOLES, periods=[3] * 6), seed=1, progress=False).diagnostics


def full_table_voles() -> float:
    """Seconds a gradient while nutpie samples the full table on two cores, in a short run of short trajectories."""
    import nutpie

    histories, counts = full_table.table(VOLES)
    compiled = nutpie.compile_pymc_model(full_table.pymc_model(*full_table.vole_columns(histories), counts))
    start = time.perf_counter()
    trace = nutpie.sample(
        compiled, draws=_BOUNDED_DRAWS, tune=_BOUNDED_DRAWS, chains=2, maxdepth=5, seed=1, progress_bar=False
    )
    return (time.perf_counter() - start) / int(
        trace.sample_stats.n_steps.sum() + trace.warmup_sample_stats.n_steps.sum()
    )


def diagonal_steps() -> float:
    """Gradients a draw for the voles under nutpie's default adaptation, found cheaply with our own density."""
    from bayescr.inference.sampler import nutpie_core

    launch = nutpie_core.Run
    nutpie_core.Run = lambda *a, **k: launch(*a, **k | {"adaptation": "diag", "target_accept": 0.8})
    model = cr.model(MODEL).with_priors("independent")
    return float(model.fit(cr.read(VOLES, periods=[3] * 6), seed=1, progress=False).idata.sample_stats.n_steps.mean())


def run() -> list[bool]:
    with tempfile.TemporaryDirectory() as empty:
        first_ever = process(*_COMMAND, NUMBA_CACHE_DIR=empty)
    report("first-ever run", f"{first_ever.seconds:.1f} s")
    # The first of each pair warms the caches.
    ours = [process(*_COMMAND) for _ in range(2)][-1]
    by_hand = [called(full_table.sample_variants, EIDERS, [3]) for _ in range(2)][-1]
    eight = called(eight_designs)
    voles, each_gradient, steps = called(our_voles), called(full_table_voles).result, called(diagonal_steps).result
    extrapolated = each_gradient * steps * 4 * 1400
    return [
        report(
            "one posterior, and by hand",
            f"{ours.seconds:.1f} s in {ours.megabytes:.0f} MB, and {by_hand.seconds:.1f} s: "
            f"{ours.seconds / by_hand.seconds:.2f}",
            ours.seconds <= by_hand.seconds,
        ),
        report(
            "eight designs",
            f"{eight.seconds:.1f} s: {eight.seconds / 8 / by_hand.seconds:.2f} of eight such runs",
            eight.seconds <= 0.33 * 8 * by_hand.seconds,
        ),
        report(
            "voles' posterior",
            f"{voles.seconds:.1f} s, {voles.result}; the full table {extrapolated:,.0f} s ({each_gradient * 1000:.0f} "
            f"ms × {steps:.0f} steps): {extrapolated / voles.seconds:.0f} times",
            extrapolated > 100 * voles.seconds,
        ),
        *start_up(),
    ]
