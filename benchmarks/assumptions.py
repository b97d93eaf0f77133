"""The level and the power of each test of assumptions, on animals simulated one by one."""

import numpy as np
import pandas as pd
from scipy import stats

import bayescr as cr
from bayescr.classical.assumptions import _cochran, _open_tests
from bayescr.design.core.data_kinds import whole_histories
from benchmarks.measure import report
from tests.oracle import closed_study, open_study, staged_study

NULL_STUDIES, FAULTY_STUDIES = 200, 25
QUICK_STUDIES = 1500  # for the tests that need no fit
_UNEVEN = [-1.2, -0.2, -0.8, -0.1, -1, -0.5]
_FAULTS = {
    "closed, against births": lambda seed: open_study(seed, phi=1, recruits=30).data,
    "closed, against deaths": lambda seed: open_study(seed, phi=0.9, recruits=0).data,
    "closed, against births and deaths": lambda seed: open_study(seed, phi=0.93, recruits=20).data,
    "no time variation": lambda seed: closed_study(seed, logit=_UNEVEN).data,
    "no trap response, if capture is steady": lambda seed: closed_study(seed, shift=0.6).data,
    "no trap response, if capture varies": lambda seed: closed_study(seed, N=2000, logit=_UNEVEN, shift=-1.5).data,
    "no heterogeneity": lambda seed: (
        closed_study(seed, effect=np.random.default_rng([seed, 1]).normal(0, 0.8, 400)).data
    ),
    "open: no transients": lambda seed: staged_study(seed, size=300, phi=(0.8, 0.55)).data,
    "open: no trap dependence": lambda seed: open_study(seed, trap=1).data,
    "open: the Jolly-Seber model fits": lambda seed: open_study(seed, trap=1.5).data,
}


def rejections(make, studies: int):
    tables = [cr.classical.assumption_tests(make(seed)).set_index("assumption").p_value for seed in range(studies)]
    return sum(table < 0.05 for table in tables) / studies


def quick_levels() -> dict[str, float]:
    tests = [
        test
        for seed in range(QUICK_STUDIES)
        for test in [
            _cochran(whole_histories(closed_study(seed).data)),
            *_open_tests(whole_histories(open_study(seed).data)),
        ]
    ]
    return pd.DataFrame(tests).eval("rejected = p_value < 0.05").groupby("assumption").rejected.mean().to_dict()


def run() -> list[bool]:
    fitted, quick = rejections(lambda seed: closed_study(seed).data, NULL_STUDIES), quick_levels()
    met = []
    for assumption, make in _FAULTS.items():
        level, studies = (
            (quick[assumption], QUICK_STUDIES) if assumption in quick else (fitted[assumption], NULL_STUDIES)
        )
        power = rejections(make, FAULTY_STUDIES)[assumption]
        # A true level of 0.05 stays below this in 99% of runs.
        limit = stats.binom.ppf(0.99, studies, 0.05) / studies
        met.append(report(assumption, f"level {level:.3f}, power {power:.2f}", level < limit and power >= 0.5))
    return met
