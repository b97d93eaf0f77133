import sys
from importlib import import_module

NAMES = [
    *("engine", "growth", "robust", "covariates", "workflow", "reading", "speed", "peers", "sets", "states"),
    *("spatial", "random_effects", "assumptions", "crossings", "calibration", "averages", "sbc"),
]

if __name__ == "__main__":
    chosen = sys.argv[1:] or NAMES
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"Unknown benchmark {min(unknown)!r}. Choose from: {', '.join(NAMES)}.")
    met = []
    for name in chosen:
        print(f"\n## {name}", flush=True)
        met += import_module(f"benchmarks.{name}").run()
    sys.exit(not all(met))
