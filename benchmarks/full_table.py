"""The models as people write them today, on the full table of 2^s − 1 histories. Nothing here uses bayescr."""

import numpy as np


def table(path: str) -> tuple[np.ndarray, np.ndarray]:
    """All histories and their counts, from a CSV file of 0/1 columns and a last column of frequencies."""
    rows = np.loadtxt(path, delimiter=",", skiprows=1, dtype=int)
    places = np.arange(rows.shape[1] - 1)
    histories = (np.arange(1, 2 ** len(places))[:, None] >> places) & 1
    return histories, np.bincount(rows[:, :-1] @ 2**places, rows[:, -1], 2 ** len(places))[1:]


def _ends(caught: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The birth and death columns."""
    return np.cumprod(1 - caught, axis=1)[:, :-1], np.cumprod(1 - caught[:, ::-1], axis=1)[:, :-1]


def open_columns(histories: np.ndarray, variant: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """The free and the positive columns of one of Cormack's twelve models, in the order of his table 6.1."""
    s, birth, death = histories.shape[1], variant % 2, variant // 2 % 2
    trap, constant = variant // 4 == 1, variant // 4 == 2
    free = histories.sum(axis=1, keepdims=True) if constant else histories
    if trap:
        free = np.hstack([free, histories[:, 1:] * histories[:, :-1]])
    absorbed = 0 if constant else 1 + trap
    births, deaths = _ends(histories)
    return free, np.hstack([births[:, absorbed : s * birth], deaths[:, absorbed : s * death]])


def vole_columns(histories: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Darroch's Mth in six periods of three occasions."""
    captures = histories.reshape(-1, 6, 3).sum(axis=2)
    return histories, np.column_stack([*_ends(captures > 0), (captures**2 / 2).sum(axis=1)])


def pymc_model(free: np.ndarray, positive: np.ndarray, counts: np.ndarray, scale: float = 1.0):
    import pymc as pm

    with pm.Model() as model:
        log_mean = pm.Normal("intercept", 0, 10) + free.astype(float) @ pm.Normal("free", 0, 1.5, shape=free.shape[1])
        if positive.size:
            log_mean += positive.astype(float) @ pm.HalfNormal("positive", scale, shape=positive.shape[1])
        pm.Poisson("counts", pm.math.exp(log_mean), observed=counts)
    return model


def _sample(model) -> None:
    import nutpie

    nutpie.sample(nutpie.compile_pymc_model(model), draws=1000, chains=4, seed=1, progress_bar=False)


def sample_variants(path: str, variants: list[int]) -> int:
    histories, counts = table(path)
    for variant in variants:
        _sample(pymc_model(*open_columns(histories, variant), counts))
    return len(variants)


def sample_scales(path: str, scales: list[float]) -> int:
    histories, counts = table(path)
    for scale in scales:
        _sample(pymc_model(*open_columns(histories), counts, scale))
    return len(scales)
