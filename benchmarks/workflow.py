"""Comparisons and sweeps beside hand-written PyMC fits, and LOO for a million animals."""

import bayescr as cr
from benchmarks.measure import REFERENCE, called, report

EIDERS = str(REFERENCE / "eider.csv")
SCALES = [0.25, 0.35, 0.5, 0.7, 1.4, 2, 2.8, 4, 5.6]


def compare_twelve() -> int:
    return len(cr.compare(cr.read(EIDERS), "cormack", seed=1, progress=False).fits)


def sweep_ten() -> int:
    return len(cr.Open().fit(cr.read(EIDERS), seed=1, progress=False).sweep(scales=SCALES, progress=False).fits)


def million_loo() -> int:
    from benchmarks.engine import study

    return cr.Open().fit(study(10, 1_050_000), seed=1, progress=False).loo().n_data_points


def run() -> list[bool]:
    from benchmarks.full_table import sample_scales, sample_variants

    met = []
    for what, ours, theirs in [
        ("twelve models", called(compare_twelve), called(sample_variants, EIDERS, list(range(12)))),
        ("ten priors", called(sweep_ten), called(sample_scales, EIDERS, [1, *SCALES])),
    ]:
        figure = f"{ours.seconds:.0f} s, and {theirs.seconds:.0f} s by hand: {ours.seconds / theirs.seconds:.2f}"
        met.append(report(what, figure, ours.result == theirs.result and ours.seconds <= theirs.seconds / 3))
    loo = called(million_loo)
    figure = f"{loo.seconds:.0f} s, {loo.megabytes:.0f} MB"
    return [*met, report(f"simulate, fit and LOO, {loo.result:,} animals", figure, loo.megabytes < 1000)]
