"""How often the default 95% intervals hold the truth, beside the MLE's on the same simulated studies."""

from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import bayescr as cr
from bayescr.common.keys import Key, keys_of
from benchmarks import resumable
from benchmarks.measure import report
from benchmarks.scenarios import SCENARIOS, Scenario

AIM = (0.93, 0.97)
_SAMPLING = {"chains": 1, "draws": 1000, "tune": 300}


def _simulated(scenario: Scenario, seed: int) -> tuple[Any, dict[Key, float]]:
    if scenario.simulator:
        return scenario.simulator(seed)
    if not scenario.groups:
        study = cr.simulate(scenario.model, seed=seed, **scenario.settings)
        return study.data, dict(zip(keys_of(study.truth), study.truth.value, strict=True))
    truth, totals, matrices, sites = {}, Counter(), [], []
    for number, (group, own) in enumerate(scenario.groups.items()):
        study = cr.simulate(scenario.model, seed=10 * seed + number, **scenario.settings | own)
        for key, value in zip(keys_of(study.truth), study.truth.value, strict=True):
            truth[key._replace(group=group)] = value
            totals[key] += value if key.quantity == "N" else np.nan
        matrices.append(study.data.matrix.repeat(study.data.frequency, axis=0))
        sites += [group] * study.data.n_seen
    return cr.Histories(np.vstack(matrices), covariates={"site": sites}), truth | totals


def _judged(result: Any, scenario: Scenario, truth: dict[Key, float]) -> dict[str, float]:
    """By quantity: the share of its intervals that hold the truth, and their median width over the truth."""
    # What these data leave open is in the table too, so that a missing interval counts as a failure.
    table, keys = result.record.table(0.95), list(truth) if scenario.simulator else result.record.keys
    rows = dict(zip(keys_of(table), table.itertuples(), strict=True))
    table = pd.DataFrame(
        {
            "quantity": [key.index if key.quantity == "coefficient" else key.quantity for key in keys],
            "truth": [truth.get(key, scenario.coefficients.get(key.index, np.nan)) for key in keys],
            **{limit: [getattr(rows.get(key), limit, np.nan) for key in keys] for limit in ("lower", "upper")},
        }
    )
    if "lambda" in scenario.quantities:
        counts = table.truth[table.quantity == "N"].to_numpy()
        table = result.growth().table.query("quantity == 'lambda'").assign(truth=counts[1:] / counts[:-1])
    figures = {}
    for quantity in scenario.quantities:
        own = table[table.quantity == quantity]
        assert len(own) and own.truth.notna().all(), quantity
        figures[quantity] = ((own.lower <= own.truth) & (own.truth <= own.upper)).mean()
        figures[f"{quantity} width"] = ((own.upper - own.lower) / own.truth.abs()).fillna(np.inf).median()
    return figures


def one_study(task: tuple[int, int]) -> dict[str, float]:
    scenario, seed = list(SCENARIOS.values())[task[0]], 10_000 * task[0] + task[1]
    try:
        (data, truth), model = _simulated(scenario, seed), cr.model(scenario.model)
    except cr.InputError:  # no animal visited two detectors, so there is no fit
        return {}
    fit = model.fit(data, seed=seed, progress=False, **_SAMPLING)
    figures = {"diverged": fit.diagnostics["divergences"] > 0} | _judged(fit, scenario, truth)
    if isinstance(data, cr.Detections):  # the fit's data have its grid
        data, figures["alarm"] = fit.data, bool(fit.check(progress=False).table.flagged.any())
    with suppress(cr.InputError):  # a random effect has no MLE
        figures |= {f"MLE {name}": x for name, x in _judged(model.mle(data, progress=False), scenario, truth).items()}
    return figures


def verdict(shares: pd.Series) -> str:
    """A row misses the aim only if it is over two standard errors outside it. Each study gives one share."""
    reach = 2 * shares.sem()
    return "too narrow" if shares.mean() + reach < AIM[0] else "too wide" if shares.mean() - reach > AIM[1] else ""


def run(only: str = "") -> list[bool]:
    """For the scenarios whose labels start so."""
    repeats, met = [each.studies * label.startswith(only) for label, each in SCENARIOS.items()], []
    studies = resumable.studies("calibration", one_study, repeats)
    for number, (label, scenario) in enumerate(SCENARIOS.items()):
        rows = studies[studies.world == number]
        if repeats[number] and scenario.model.startswith("spatial"):
            met.append(report(f"{label}, false alarms", f"{rows.alarm.mean():.1%}", rows.alarm.mean() < 0.05))
        for name in scenario.quantities if repeats[number] else ():
            shares, of_mle = rows[name], rows.get(f"MLE {name}", pd.Series([np.nan]))
            figure = (
                f"{100 * shares.mean():.1f} ± {100 * shares.sem():.1f}, width {rows[f'{name} width'].median():.2f}; "
                f"MLE {100 * of_mle.mean():.1f}; {rows.diverged.sum()} of {shares.count()} diverged {verdict(shares)}"
            )
            met.append(report(f"{label}, {name}", figure, not verdict(shares)))
    return met
