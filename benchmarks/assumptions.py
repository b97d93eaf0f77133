"""The level and the power of each test of assumptions, on animals simulated one by one."""

import numpy as np

import bayescr as cr
from benchmarks.measure import report
from tests.oracle import closed_study, open_study, staged_study

NULL_STUDIES, FAULTY_STUDIES = 200, 25
_UNEVEN = [-1.2, -0.2, -0.8, -0.1, -1, -0.5]
_NULLS = {
    "closed": lambda seed: closed_study(seed).data,
    "open": lambda seed: open_study(seed).data,
}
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


def run() -> list[bool]:
    levels = {kind: rejections(make, NULL_STUDIES) for kind, make in _NULLS.items()}
    met = []
    for assumption, make in _FAULTS.items():
        level = levels["open" if assumption.startswith("open") else "closed"][assumption]
        power = rejections(make, FAULTY_STUDIES)[assumption]
        # A true level of 0.05 stays below 0.09 in 99% of runs of this size.
        met.append(report(assumption, f"level {level:.3f}, power {power:.2f}", level < 0.09 and power >= 0.5))
    return met
