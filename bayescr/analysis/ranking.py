"""Models in order of their fit, with each one's N, and a warning where models that tie disagree."""

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayescr.analysis.loo import RowLoo, loo_caveats
from bayescr.analysis.weights import WEIGHTS
from bayescr.common.errors import InputError, unknown
from bayescr.common.keys import Key
from bayescr.common.wording import option
from bayescr.inference.comparable import same_table
from bayescr.inference.estimates import Estimates
from bayescr.inference.maximum.solution import Solution

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "qaicc": "QAICc"}


def weighing(name: str | None, is_mle: bool) -> Callable[[list[RowLoo]], np.ndarray]:
    if is_mle and name is not None:
        raise InputError(f"Maximum-likelihood fits have Akaike's weights. Drop {option('weights')}.")
    if (known := str(name or "pseudo-bma+").lower()) not in WEIGHTS:
        raise unknown("weights", name, WEIGHTS)
    return WEIGHTS[known]


def ranked(fits: Mapping[str, Any], weights: str | None, criterion: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The table and the warnings, for posteriors or for maximum-likelihood fits."""
    is_mle = isinstance(next(iter(fits.values())), Solution)
    weigh = weighing(weights, is_mle)
    if criterion and not is_mle:
        raise InputError(f"Posteriors are ranked by LOO. Drop {option('criterion')}, or add {option('mle', True)}.")
    table, messages = _by_aic(fits, criterion) if is_mle else _by_loo(fits, weigh)
    size = "D" if next(iter(fits.values())).problem.design.space else "N"
    attrs, table = table.attrs, _with_abundance(table, fits, size)
    table.attrs = attrs
    return table, messages + _disagreements(table, fits, size)


def n_at(estimates: Mapping[Key, Any], index: Any, size: str = "N") -> Any:
    """A closed population's N holds at every occasion."""
    return estimates.get(Key(size, index)) or estimates.get(Key(size))


def _by_loo(fits: Mapping[str, Any], weigh: Callable[[list[RowLoo]], np.ndarray]) -> tuple[pd.DataFrame, list[str]]:
    loos = {name: RowLoo.of(fit) for name, fit in fits.items()}
    best = max(loos.values(), key=lambda loo: loo.total(loo.elpd)[0])
    rows = [
        (name, *loo.total(loo.elpd), *loo.total(loo.elpd - best.elpd, 0), loo.total(loo.p)[0], loo.pareto_k.max())
        for name, loo in loos.items()
    ]
    table = pd.DataFrame(rows, columns=["model", "elpd", "se", "elpd_diff", "dse", "p_loo", "pareto_k"])
    table = table.assign(weight=weigh(list(loos.values())))
    messages = [message for name, loo in loos.items() for message in loo.warnings(name)]
    messages += [message for fit in fits.values() for message in loo_caveats(fit)]
    return table.sort_values("elpd", ascending=False, ignore_index=True, kind="stable"), messages


def _by_aic(fits: Mapping[str, Solution], criterion: str | None) -> tuple[pd.DataFrame, list[str]]:
    """``aic_diff`` and ``weight`` are of the criterion that ranks the models, which ``attrs`` names."""
    rows = [
        (name, fit.maximum.table.deviance, fit.maximum.table.df, fit.n_parameters, fit.aic)
        for name, fit in fits.items()
    ]
    # Degrees of freedom can be too large for any integer type.
    table = pd.DataFrame(rows, columns=["model", "deviance", "df", "n_parameters", "aic"], dtype=object)
    table = table.astype({"model": str, "deviance": float, "aic": float})
    table = table.assign(aicc=[fit.corrected_aic() for fit in fits.values()], bic=[fit.bic for fit in fits.values()])
    c_hat, *other_values = {fit.maximum.c_hat for fit in fits.values()}
    if other_values:
        raise InputError("These fits have different values of c_hat. Use one for all, that of the largest model.")
    if c_hat > 1:
        table["qaicc"] = [fit.corrected_aic(c_hat) for fit in fits.values()]
    valid = ["qaicc"] if c_hat > 1 else ["aic", "aicc", "bic"]
    if (criterion := str(criterion or valid[0]).lower()) not in valid:
        raise unknown("criterion", criterion, valid)
    if np.isinf(table[criterion]).all():
        raise InputError(f"Every model has too many parameters for {CRITERIA[criterion]}. Use simpler ones, or AIC.")
    table = table.sort_values(criterion, ignore_index=True, kind="stable")
    first, *others = (fit.problem.design for fit in fits.values())
    if not all(same_table(first, other) for other in others):
        table = table.assign(deviance=np.nan, df=None)
    gaps = table[criterion] - table[criterion][0]
    table = table.assign(aic_diff=gaps, weight=np.exp(-gaps / 2) / np.exp(-gaps / 2).sum())
    table.attrs["criterion"] = criterion
    return table, []


def _with_abundance(table: pd.DataFrame, fits: Mapping[str, Estimates], size: str) -> pd.DataFrame:
    """Each model's N, at the most central occasion among those that most models estimate."""
    estimates = {name: fits[name].by_key for name in table.model}
    # Period 3 is not occasion 3, so only models that count time as the best one does are shown.
    units = {name: fits[name].time_unit for name in estimates if Key(size) not in estimates[name]}
    estimates |= {name: {} for name, unit in units.items() if unit != next(iter(units.values()))}
    votes = Counter(
        key.index for found in estimates.values() for key in found if key == Key(size, key.index) and key.index
    )
    common = sorted(int(index) for index, count in votes.items() if count == max(votes.values()))
    index = common[len(common) // 2] if common else None
    rows: list[tuple[Any, ...]] = []
    for name in table.model:
        if row := n_at(estimates[name], index, size):
            rows.append((row.estimate, row.lower, row.upper, None if Key(size) in estimates[name] else index))
        else:
            rows.append((np.nan,) * 4)
    added = pd.DataFrame(rows, columns=[size, f"{size}_lower", f"{size}_upper", f"{size}_index"])
    return table.join(added.astype({f"{size}_index": "Int64"}))


def _disagreements(table: pd.DataFrame, fits: Mapping[str, Estimates], size: str) -> list[str]:
    """A warning about the two models that fit about equally well and differ most about N."""
    if "elpd" in table:
        criterion, close = "LOO", table.model[-table.elpd_diff <= np.maximum(4, 2 * table.dse)]
    else:
        criterion, close = CRITERIA[table.attrs["criterion"]], table.model[table.aic_diff <= 4]
    found, clashes = {name: fits[name].by_key for name in close}, []
    for first, second in combinations(close, 2):
        units = {fits[name].time_unit for name in (first, second) if Key(size) not in found[name]}
        indices = {key.index for name in (first, second) for key in found[name] if key.quantity == size}
        for index in sorted(indices, key=str) if len(units) < 2 else ():
            one, other = n_at(found[first], index, size), n_at(found[second], index, size)
            if one and other and (gap := _gap(one, other, 1 if size == "N" else 1e-12)):
                clashes.append((gap, first, second, Key(size, index), one, other))
    if not clashes:
        return []
    _, first, second, key, *rows = max(clashes, key=lambda clash: clash[0])
    form = ",.0f" if size == "N" else ".3g"
    answers = " and ".join(
        f"{row.estimate:{form}}" + ("" if np.isnan(row.upper) else f" ({row.lower:{form}} to {row.upper:{form}})")
        for row in rows
    )
    return [
        f"{criterion} cannot tell {first} from {second}, yet they put {key} at {answers}. The data do not settle "
        "this: choose on biological grounds, or report both or their average."
    ]


def _gap(one: Any, other: Any, least: float) -> float:
    """The largest ratio between two estimates of N or their limits, or 0 if they agree well enough."""
    pairs = np.maximum([(one.estimate, other.estimate), (one.lower, other.lower), (one.upper, other.upper)], least)
    of_estimates, *of_limits = np.nan_to_num(pairs.max(axis=1) / pairs.min(axis=1), nan=1)
    apart = not (one.lower <= other.estimate <= one.upper and other.lower <= one.estimate <= other.upper)
    differ = of_estimates > (1.1 if apart else 1.5) or max(of_limits) > 1.5
    return max(of_estimates, *of_limits) if differ else 0.0
