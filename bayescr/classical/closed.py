"""Closed-population estimators from Pollock's review, sections 3.1 and 3.2."""

from math import comb, factorial

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtr

from bayescr.classical.tables import Row, closed_study, no_recaptures, table, wald
from bayescr.common.errors import InputError, checked_level, whole_number
from bayescr.common.keys import Key
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import marked_and_unmarked

_N = Key("N")
_HIGHEST_ORDER = 5


def _two_samples(marked: Data | int, caught: int | None, recaptured: int | None) -> tuple[int, int, int]:
    if isinstance(marked, MarkCounts) and marked.n_occasions == 2:
        return _two_samples(int(marked.released[0]), int(marked.caught[1]), int(marked.recaptured[1]))
    if caught is None and recaptured is None and hasattr(marked, "n_seen"):
        study = marked_and_unmarked(marked)  # type: ignore[arg-type]
        if study.n_occasions != 2 or study.tallies().lost[0]:
            raise InputError(
                "This needs two samples, with the first all released. Use data.pool or data.select, or fit Mt."
            )
        tallies = study.tallies()
        return int(tallies.n[0]), int(tallies.n[1]), int(tallies.m[1])
    n1, n2, m = (
        whole_number("marked", marked, 1),
        whole_number("caught", caught, 1),
        whole_number("recaptured", recaptured, 0),
    )
    if m > min(n1, n2):
        raise InputError(
            f"There are {m} recaptures, but only {n1} animals were marked and {n2} caught. Check the order of the "
            "counts."
        )
    return n1, n2, m


def _few(recaptures: int) -> list[str]:
    if recaptures >= 10:
        return []
    return [f"With only {recaptures} recapture(s), the estimate is unstable and probably biased."]


def petersen(
    marked: Data | int, caught: int | None = None, recaptured: int | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Petersen's two-sample estimate, N = n₁n₂/m (equation 1 of Pollock's review).

    Parameters
    ----------
    marked
        Histories of two occasions; or n₁, the number marked in the first sample.
    caught, recaptured
        n₂, the size of the second sample, and m, the marked animals in it.

    Examples
    --------
    >>> round(cr.classical.petersen(100, 60, 20).estimate[0])
    300
    """
    n1, n2, m = _two_samples(marked, caught, recaptured)
    if not m:
        raise no_recaptures("Petersen's formula")
    return table([wald(_N, n1 * n2 / m, n1 * n2 * (n1 - m) * (n2 - m) / m**3, level, n1 + n2 - m)], _few(m))


def chapman(
    marked: Data | int, caught: int | None = None, recaptured: int | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Chapman's less biased form, N = (n₁ + 1)(n₂ + 1)/(m + 1) − 1 (equations 2 and 3 of Pollock's review).

    It takes the same arguments as `petersen`.

    Examples
    --------
    >>> round(cr.classical.chapman(100, 60, 20).estimate[0])
    292
    """
    n1, n2, m = _two_samples(marked, caught, recaptured)
    variance = (n1 + 1) * (n2 + 1) * (n1 - m) * (n2 - m) / ((m + 1) ** 2 * (m + 2))
    warnings = (
        _few(m) if m else ["No marked animal was recaptured, so the data set no upper limit. Read this as a floor."]
    )
    return table([wald(_N, (n1 + 1) * (n2 + 1) / (m + 1) - 1, variance, level, n1 + n2 - m)], warnings)


def schnabel(data: Data, *, level: float = 0.95) -> pd.DataFrame:
    """Schnabel's (1938) estimate, N = Σ nᵢMᵢ / Σ mᵢ, where Mᵢ animals were marked before sample i.

    The limits treat the recaptures as Poisson, which is cautious when much of the population is marked.

    Examples
    --------
    >>> round(cr.classical.schnabel(cr.datasets.redback_voles()).estimate[0])
    163
    """
    study = marked_and_unmarked(data) if isinstance(data, MarkCounts) else closed_study(data, "Schnabel's formula")
    tallies = study.tallies()
    added = tallies.R - tallies.m
    if not (m := int(tallies.m.sum())):
        raise no_recaptures("Schnabel's formula")
    product, tail = tallies.n @ (np.cumsum(added) - added).astype(float), (1 - checked_level(level)) / 2
    lower, upper = np.maximum(product / gammaincinv([m + 1, m], [1 - tail, tail]), data.n_seen)
    note = "out of range" if product / m < data.n_seen else ""
    return table([Row(_N, product / m, product / m**1.5, lower, upper, note)], _few(m))


def jackknife(data: Data, order: int | None = None, *, level: float = 0.95) -> pd.DataFrame:
    """Burnham and Overton's jackknife for heterogeneous animals, N = Σ aₖfₖ (equations 12 and 13 of Pollock's review).

    Parameters
    ----------
    order
        From 1 to 5. By default, the lowest order whose estimate does not differ from the next at the 5% level.

    Examples
    --------
    >>> round(cr.classical.jackknife(cr.datasets.redback_voles(), order=1).estimate[0])
    158
    """
    f = closed_study(data, "The jackknife", frequencies=True).tallies().frequencies
    if not f[1:].any():
        raise no_recaptures("the jackknife")
    seen, highest = f.sum(), min(_HIGHEST_ORDER, len(f) - 1)
    weights, warnings = {k: _jackknife_weights(k, len(f)) for k in range(1, highest + 1)}, []

    def is_settled(k: int) -> bool:
        step = weights[k + 1] - weights[k]
        variance = seen / max(seen - 1, 1) * (step**2 @ f - (step @ f) ** 2 / seen)
        return variance <= 0 or 2 * ndtr(-abs(step @ f) / np.sqrt(variance)) > 0.05 or weights[k + 1] @ f < seen

    if order is None:
        order = next(filter(is_settled, range(1, highest)), highest)
        if order == highest:
            warnings.append("The jackknife's orders never settle, so the highest was used. More occasions are needed.")
    elif whole_number("order", order, 1) > highest:
        raise InputError(f"With {len(f)} occasions the order can be at most {highest}, not {order}.")
    if (estimate := weights[order] @ f) < seen:
        raise InputError(f"The jackknife of order {order} gives fewer animals than were seen. Use a lower order.")
    return table([wald(_N, estimate, weights[order] ** 2 @ f - estimate, level, seen, f"order {order}")], warnings)


def _jackknife_weights(order: int, t: int) -> np.ndarray:
    """An animal caught r times drops out of the count when all its occasions are among the i left out."""
    terms = [(-1) ** i * comb(order, i) * (t - i) ** order / factorial(order) for i in range(order + 1)]
    return np.array(
        [1 - sum(terms[i] * comb(t - r, i - r) / comb(t, i) for i in range(r, order + 1)) for r in range(1, t + 1)]
    )
