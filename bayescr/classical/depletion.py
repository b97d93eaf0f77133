"""Removal and catch-effort estimators. Histories count as removals at first capture."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtrc, stdtrit

from bayescr.classical.tables import Row, table, wald
from bayescr.common.errors import InputError, checked_level, quoted, unknown
from bayescr.common.keys import Key
from bayescr.data.records import Data
from bayescr.design.core.data_kinds import first_captures
from bayescr.design.core.spelling import spelled_like
from bayescr.design.core.study import Study
from bayescr.design.covariates.variables import usable

_N = Key("N")
_ACCEPTED = 0.2  # the level of Otis et al. (1978), set high because the test has little power
_NO_DECLINE = (
    "The catches do not fall, so there is no finite estimate. Make more passes, or use a posterior with a prior on p."
)


def _catches(data: Data, estimator: str, needed: int = 2) -> tuple[np.ndarray, Study]:
    study = first_captures(data)
    study.require_occasions(needed, estimator)
    if len(study.sites) > 1:
        raise InputError(f"{estimator} is for one site. Give one site's catches, or fit the model removal.")
    efforts = [column for name, column in study.occasion_table().items() if name.lower() == "effort"]
    if efforts and efforts[0].nunique() > 1 and not estimator.startswith("Leslie"):
        raise InputError(
            f"{estimator} assumes equal effort, and this varies. Use leslie, or fit removal:effort=effort."
        )
    return study.tallies().u.astype(float), study


def _zippin(catch: np.ndarray) -> tuple[float, float, float] | None:
    """N, p and the variance of N; None if the catches do not fall."""
    passes, caught = np.arange(len(catch)), catch.sum()
    if not caught or passes @ catch / caught >= passes.mean() - 1e-9:
        return None
    q = brentq(lambda q: passes @ q**passes / (q**passes).sum() - passes @ catch / caught, 0, 1, xtol=1e-15)
    k, missed = len(catch), q ** len(catch)
    N = caught / (1 - missed)
    return N, 1 - q, N * (1 - missed) * missed / ((1 - missed) ** 2 - ((1 - q) * k) ** 2 * q ** (k - 1)) if q else 0


def zippin(data: Data, *, level: float = 0.95) -> pd.DataFrame:
    """Zippin's removal estimate, which solves 1 − caught/N = (1 − p)^K (equations 6 and 7 of Pollock's review).

    Examples
    --------
    >>> round(cr.classical.zippin(cr.Catches([80, 40, 20, 10])).estimate[0])
    160
    """
    catch, _ = _catches(data, "Zippin's estimator")
    if not (fit := _zippin(catch)):
        raise InputError(_NO_DECLINE)
    (N, p, variance), passes = fit, np.arange(len(catch))
    spread = np.cov(passes, aweights=(1 - p) ** passes, bias=True) if p < 1 else np.inf
    return table(
        [wald(_N, N, variance, level, catch.sum()), wald(Key("p"), p, (1 - p) ** 2 / (catch.sum() * spread), level)]
    )


def generalised_removal(data: Data, *, level: float = 0.95) -> pd.DataFrame:
    """The generalised removal sequence for heterogeneous animals (section 3.2.4 of Pollock's review).

    Zippin's estimate is made after leaving out the first k catches, for k = 0, 1, …. The first row is the
    chosen one: the smallest k whose fit has a p-value above 0.2, or else the best fit.

    Examples
    --------
    >>> round(cr.classical.generalised_removal(cr.Catches([80, 40, 20, 10])).estimate[0])
    160
    """
    catch, _ = _catches(data, "Generalised removal", 3)
    rows, tests = [], []
    for k in range(len(catch) - 2):
        if fit := _zippin(catch[k:]):
            N, p, variance = fit
            expected = N * p * (1 - p) ** np.arange(len(catch) - k)
            statistic = ((catch[k:] - expected) ** 2 / np.maximum(expected, 1e-12)).sum()
            rows.append(wald(_N, catch[:k].sum() + N, variance, level, catch.sum(), "passed over"))
            tests.append((k, statistic, len(expected) - 2, chdtrc(len(expected) - 2, statistic)))
    if not rows:
        raise InputError(_NO_DECLINE)
    fits = pd.DataFrame(tests, columns=["k", "statistic", "df", "p_value"])
    chosen = int((fits.p_value > _ACCEPTED).argmax() if fits.p_value.max() > _ACCEPTED else fits.p_value.argmax())
    rows[chosen] = rows[chosen]._replace(note="chosen")
    order = [chosen, *(i for i in range(len(rows)) if i != chosen)]
    warnings = [] if fits.p_value.max() > _ACCEPTED else ["No step of the sequence fits well. N is probably too small."]
    return table([rows[i] for i in order], warnings).assign(**fits.iloc[order].reset_index(drop=True))


def removal_regression(data: Data, *, level: float = 0.95) -> pd.DataFrame:
    """The regression of catch on earlier catches, E(uᵢ) = p(N − Mᵢ) (equations 9 and 10 of Pollock's review).

    Examples
    --------
    >>> round(cr.classical.removal_regression(cr.Catches([80, 40, 20, 10])).estimate[0])
    160
    """
    catch, _ = _catches(data, "The removal regression", 3)
    return _regression(catch, catch, "p", level)


def leslie(data: Data, effort: str = "effort", *, level: float = 0.95) -> pd.DataFrame:
    """Leslie's regression of catch per unit of effort on earlier catches, E(uᵢ/fᵢ) = k(N − Mᵢ).

    See section 4 of Pollock's paper on auxiliary variables. k is reported as ``catchability``.

    Parameters
    ----------
    effort
        The covariate of the occasions that holds f.

    Examples
    --------
    >>> catches = cr.Catches([80, 40, 20, 10], covariates={"effort": [1, 1, 1, 1]})
    >>> round(cr.classical.leslie(catches).estimate[0])
    160
    """
    catch, study = _catches(spelled_like(data, f"`{effort}`"), "Leslie's regression", 3)
    if effort not in study.occasion_table():
        raise unknown("column of effort:", effort, study.occasion_table())
    column = usable(study.occasion_table()[effort], study.occasion_place)
    if (bad := ~(pd.to_numeric(column, errors="coerce") > 0)).any():
        raise InputError(
            f"{study.occasion_place(bad.idxmax())}: {effort} is {quoted(column[bad.idxmax()])}. Effort must be a "
            "positive number."
        )
    return _regression(catch, catch / column.to_numpy(float), "catchability", level)


def _regression(catch: np.ndarray, y: np.ndarray, slope_name: str, level: float) -> pd.DataFrame:
    """N is where the line meets zero. Its variance is by the delta method, with t limits."""
    earlier, df = np.cumsum(catch) - catch, len(catch) - 2
    x = earlier - earlier.mean()
    if not x @ x or (slope := -(y @ x) / (x @ x)) <= 1e-12 * y.mean() / catch.sum():
        raise InputError(_NO_DECLINE)
    noise = ((y - y.mean() + slope * x) ** 2).sum() / df
    N, t = earlier.mean() + y.mean() / slope, stdtrit(df, (1 + checked_level(level)) / 2)
    sd = np.sqrt(noise * (1 / len(x) + (N - earlier.mean()) ** 2 / (x @ x))) / slope
    slope_sd, note = np.sqrt(noise / (x @ x)), "out of range" if catch.sum() > N * (1 + 1e-12) else ""
    rows = [
        Row(_N, N, sd, max(N - t * sd, min(N, catch.sum())), N + t * sd, note),
        Row(Key(slope_name), slope, slope_sd, max(slope - t * slope_sd, 0), slope + t * slope_sd),
    ]
    weak = "The fall in the catches is within chance, so the data set no upper limit on N. Make more passes."
    return table(rows, [weak] if slope < t * slope_sd else [])
