"""Every family with every pair of features: does the MLE of a large simulated study recover the truth?"""

from dataclasses import asdict
from functools import cache

from benchmarks.measure import report
from benchmarks.resumable import studies
from tests.crossings import all_crossings

crossings = cache(all_crossings)


def _one(task):
    crossing = crossings()[task[0]]
    return {"crossing": str(crossing)} | asdict(crossing.outcome())


def run():
    table = studies("crossings", _one, [1] * len(crossings()))
    for row in table[table.verdict.isin(["wrong", "refused"])].itertuples():
        print(f"{row.crossing}: {row.verdict}: {row.detail}")
    print(f"{len(table)} crossings and {table.n_compared.sum():,} estimates:", table.verdict.value_counts().to_dict())
    n_wrong = (table.verdict == "wrong").sum()
    return [report("crossings with a wrong estimate", f"{n_wrong} (target 0)", not n_wrong)]
