"""The cost of a gradient as studies grow, and start-up."""

import tempfile

import bayescr as cr
from benchmarks.measure import ROOT, gradient_seconds, process, report
from tests.oracle import open_study


def study(occasions: int, animals: int) -> cr.Histories:
    """A steady population in which about this many animals are seen."""
    size = int(animals / (0.83 * (1 + 0.2 * (occasions - 1))))
    return open_study(1, s=occasions, start=size, recruits=size / 5).data


def run() -> list[bool]:
    few, many = (gradient_seconds(cr.Open(), study(10, animals)) * 1e6 for animals in (1000, 1_000_000))
    short, long = (gradient_seconds(cr.Open(), study(occasions, 3000)) * 1e6 for occasions in (6, 60))
    usage = process("-X", "importtime", "-m", "bayescr", "--help")
    mle = ["-m", "bayescr", "fit", ROOT / "bayescr/data/bundled/burnet_moth.csv", "--model", "open", "--mle"]
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = process(*mle, NUMBA_CACHE_DIR=empty), process(*mle)
    return [
        report("gradient, 1,000 and 1,000,000 animals", f"{few:.1f} and {many:.1f} µs", many < 1.3 * few),
        report("gradient, 6 and 60 occasions", f"{short:.1f} and {long:.1f} µs", long < 15 * short),
        report("--help", f"{usage.seconds:.2f} s", " pymc" not in usage.errors),
        report(
            "MLE, empty and warm caches",
            f"{cold.seconds:.1f} and {warm.seconds:.1f} s",
            cold.seconds < warm.seconds + 1,
        ),
    ]
