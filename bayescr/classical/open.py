"""Open-population estimators from Pollock's review, section 4.1."""

import numpy as np
import pandas as pd

from bayescr.classical.tables import Row, no_recaptures, table, wald
from bayescr.common.errors import InputError, listed
from bayescr.common.keys import Key
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import whole_histories
from bayescr.design.core.study import Study

type _ByPosition = dict[str, tuple[np.ndarray, np.ndarray]]
"""Estimates and variances by position."""


def _study(data: Data, estimator: str) -> Study:
    study = whole_histories(data)
    study.require_occasions(3, estimator)
    if not study.tallies().m.any():
        raise no_recaptures("this formula")
    return study


def _table(study: Study, estimates: _ByPosition, level: float) -> pd.DataFrame:
    s, tallies = study.n_occasions, study.tallies()
    rows: list[Row] = []
    missing = []
    for quantity, positions in {
        "N": range(1, s - 1),
        "phi": range(s - 2),
        "B": range(1, s - 2),
        "p": range(1, s - 1),
    }.items():
        for i in positions:
            key, (estimate, variance) = Key(quantity, study.occasions[i]), (each[i] for each in estimates[quantity])
            if np.isfinite(estimate):
                rows.append(wald(key, estimate, variance, level, (tallies.n + tallies.z)[i] if quantity == "N" else 0))
            else:
                missing.append(key)
    if not rows:
        raise InputError(
            "There are too few recaptures for any estimate. Pool occasions, or fit a model with constant rates."
        )
    lacking = f"There is no estimate of {listed(missing)}, for lack of recaptures then. Pool occasions."
    return table(rows, [lacking] if missing else [])


@np.errstate(all="ignore")
def jolly_seber(data: Data, *, level: float = 0.95) -> pd.DataFrame:
    """Jolly's (1965) explicit estimates, with losses on capture (equations 14 to 17 of Pollock's review).

    With M = m + Rz/r marked animals alive, N = nM/m, p = m/M, φᵢ = Mᵢ₊₁/(Mᵢ − mᵢ + Rᵢ) and
    Bᵢ = Nᵢ₊₁ − φᵢ(Nᵢ − nᵢ + Rᵢ). The variances are Jolly's, for errors of estimation.

    Examples
    --------
    >>> moths = cr.datasets.burnet_moths()
    >>> round(cr.classical.jolly_seber(moths).estimate[0])
    93
    """
    study = _study(data, "The Jolly-Seber formula")
    n, m, R, r, z = (getattr(study.tallies(), name).astype(float) for name in "nmRrz")
    M = m + np.where(z > 0, R * z / r, np.where((r > 0) | (m == 0), 0, np.nan))
    N, released, rarity, now, then = n * M / m, M - m + R, 1 / r - 1 / R, slice(None, -1), slice(1, None)
    N_variance = N * (N - n) * (released / M * rarity + (1 - m / n) / m)
    phi, M_error = M[then] / released[now], (M - m) * released / M**2 * rarity
    # Where no marked animal was missed, the error of M is nil even if nobody was recaptured.
    missed_error = np.where(z > 0, (M - m) / released * rarity, 0)[now]
    phi_variance = phi**2 * (M_error[then] + missed_error + (1 - phi) / M[then])
    B, unmarked = N[then] - phi * (N - n + R)[now], 1 - m / n
    sampling = N * (N - n) * unmarked / m
    B_variance = (
        B**2 * M_error[then]
        + missed_error * (phi * (R * (n - m) / m)[now]) ** 2
        + ((N - n) * unmarked / released)[now] * (N[then] - B) * (1 - phi)
        + sampling[then]
        + phi**2 * sampling[now]
    )
    p = m / M
    p_variance = (p * (1 - p)) ** 2 * (rarity + 1 / m + 1 / z)
    return _table(
        study, {"N": (N, N_variance), "phi": (phi, phi_variance), "B": (B, B_variance), "p": (p, p_variance)}, level
    )


@np.errstate(all="ignore")
def manly_parr(data: Data, *, level: float = 0.95) -> pd.DataFrame:
    """Manly and Parr's (1968) estimates, which allow survival to vary with age (Pollock's review, section 4.1.5).

    Of the animals seen both before and after an occasion, c were caught on it and z missed. Of the n caught, R
    were released, so N = n + zR/c and p = n/N. φᵢ is the share of the animals released at i that were caught at
    i + 1, over pᵢ₊₁. The variances are by the delta method; that of N is for the number really there.

    Examples
    --------
    >>> moths = cr.datasets.burnet_moths()
    >>> round(cr.classical.manly_parr(moths).estimate[0])
    90
    """
    study = _study(data, "The Manly-Parr formula")
    caught, s = study.matrix.astype(bool), study.n_occasions
    first, last = caught.argmax(axis=1), s - 1 - caught[:, ::-1].argmax(axis=1)
    found = {name: np.full((2, s), np.nan) for name in ("N", "phi", "B", "p")}
    for i in range(s - 1):
        columns = []
        for j in (i, i + 1):
            between = (first < j) & (last > j)
            columns += [
                caught[:, j],
                caught[:, j] & ~(study.lost & (last == j)),
                between & caught[:, j],
                between & ~caught[:, j],
            ]
        x = np.column_stack([*columns, columns[1] & caught[:, i + 1]]).astype(float)
        totals, covariance = study.frequency @ x, (x.T * study.frequency) @ x
        # A tiny imaginary step in each count gives exact derivatives.
        n, R, c, z, n_next, R_next, c_next, z_next, again = totals[:, None] + 1e-20j * np.eye(len(totals))
        N, N_next = n + z * R / c, n_next + z_next * R_next / c_next
        phi = again / R * N_next / n_next
        values = {"N": (N, [2]), "p": (n / N, [2]), "phi": (phi, [1, 6]), "B": (N_next - phi * (N - n + R), [2, 6])}
        for name, (value, divisors) in values.items():
            if totals[divisors].all():
                slope = value.imag / 1e-20
                found[name][:, i] = value[0].real, slope @ covariance @ slope - (name == "N") * value[0].real
    return _table(study, {name: (each[0], each[1]) for name, each in found.items()}, level)
