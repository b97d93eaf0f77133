"""Answers that owe nothing to the package: full tables in statsmodels, Jolly's formulas, single animals."""

import itertools
import warnings
from collections import Counter
from types import SimpleNamespace

import numpy as np
import statsmodels.api as sm
from scipy.special import expit, logit

import bayescr as cr


def all_histories(s):
    return np.array(list(itertools.product([0, 1], repeat=s))[1:])


def full_counts(data):
    counts = Counter()
    for row, animals in zip(data.matrix.tolist(), data.frequency, strict=True):
        counts[tuple(row)] += animals
    return np.array([counts[tuple(row)] for row in all_histories(data.n_occasions).tolist()])


def random_table(s, seed, mean=6):
    """Arbitrary counts with no empty cell, so that every loglinear fit is finite."""
    return cr.Histories(
        all_histories(s),
        1 + np.random.default_rng(seed).poisson(mean * np.random.default_rng(seed).gamma(2, size=2**s - 1)),
    )


def cormack_columns(s, birth=True, death=True, trap=False, effort="varying"):
    """The vectors of Cormack's GLIM program, by name."""
    missed = 1 - all_histories(s)
    letters = "ABCDEFGHIJKL"[:s]
    spans = [(i, i + 1) for i in range(s)]
    spans += [(0, k) for k in range(2, s) if birth] + [(k, s) for k in range(1, s - 1) if death]
    spans += [(i, i + 2) for i in range(s - 1) if trap is True]
    columns = {"GM": np.ones(len(missed))} | {letters[a:b]: missed[:, a:b].prod(axis=1) for a, b in spans}
    if trap == "common":
        columns["trap"] = (missed[:, 1:] * missed[:, :-1]).sum(axis=1)
    if effort == "constant":
        columns["P" + "B" * birth + "D" * death] = sum(columns.pop(name) for name in letters[birth : s - death])
    return columns


def glm(counts, columns, offset=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        matrix = np.column_stack(list(columns.values())).astype(float)
        return sm.GLM(counts, matrix, family=sm.families.Poisson(), offset=offset).fit(tol=1e-12, maxiter=500)


def jolly(matrix, lost=None):
    """Jolly's (1965) explicit estimates, by occasion from 0."""
    caught = matrix.astype(bool)
    before = np.cumsum(caught, axis=1) - caught > 0
    after = np.cumsum(caught[:, ::-1], axis=1)[:, ::-1] - caught > 0
    n, m = caught.sum(0), (caught & before).sum(0)
    R = n - (0 if lost is None else (caught & ~after)[lost].sum(0))
    r, z = (caught & after).sum(0), (~caught & before & after).sum(0)
    with np.errstate(all="ignore"):
        M = m + R * z / r
        N = n * M / m
        phi = M[1:] / (M - m + R)[:-1]
        return {"N": N, "p": m / M, "phi": phi, "B": N[1:] - phi * (N - n + R)[:-1]}


def open_study(seed, s=6, start=300, p=0.5, phi=0.8, recruits=50, trap=0.0, loss=0.0):
    """Animals simulated one by one. `trap` shifts the logit of capture after a capture."""
    rng = np.random.default_rng(seed)
    p, trap = np.broadcast_to(p, s), np.broadcast_to(trap, s)
    phi, recruits = np.broadcast_to(phi, s - 1), np.broadcast_to(recruits, s - 1)
    entry = np.repeat(np.arange(s), [start, *rng.poisson(recruits)])
    alive, caught, lost = np.zeros((3, len(entry)), bool)
    history, N = np.zeros((len(entry), s), int), []
    for i in range(s):
        alive = (entry == i) | (alive & ~lost & (rng.random(len(entry)) < phi[i - 1]))
        history[:, i] = caught = alive & (rng.random(len(entry)) < expit(logit(p[i]) + trap[i] * caught))
        lost = lost | (caught & (rng.random(len(entry)) < loss))
        N.append(alive.sum())
    seen = history.any(axis=1)
    data = cr.Histories(history[seen], lost=lost[seen])
    return SimpleNamespace(data=data, N=np.array(N), phi=phi, B=recruits, p=p, ever=len(entry))


def by_index(result, quantity, column="estimate", group=None):
    """One column of a summary as a dict; the index is None for a quantity without time."""
    table = result.summary()
    rows = table[(table.quantity == quantity) & np.array([each == group for each in table.group], bool)]
    return dict(zip(rows["index"].astype(object).where(rows["index"].notna(), None), rows[column], strict=True))


def assert_recovered(result, truth, quantities, z=4):
    """Every estimate lies within z standard errors of the simulation's truth, and these are small."""
    for quantity in quantities:
        estimates, errors = by_index(result, quantity), by_index(result, quantity, "sd")
        assert estimates, quantity
        for index, estimate in estimates.items():
            true = getattr(truth, quantity) if index is None else getattr(truth, quantity)[index - 1]
            assert abs(estimate - true) < z * errors[index] < 0.4 * true, (quantity, index, estimate, true)


def robust_study(seed, periods=(4, 4, 4, 4, 4), start=250, p=0.3, phi=0.75, recruits=60, tau=1.0):
    """Animals simulated one by one. In the middle periods each is available with probability tau."""
    rng = np.random.default_rng(seed)
    entry = np.repeat(np.arange(len(periods)), [start, *rng.poisson(recruits, len(periods) - 1)])
    alive, blocks, N, available = np.zeros(len(entry), bool), [], [], []
    for i, length in enumerate(periods):
        alive = (entry == i) | (alive & (rng.random(len(entry)) < phi))
        here = alive & (rng.random(len(entry)) < (tau if 0 < i < len(periods) - 1 else 1))
        blocks.append(here[:, None] & (rng.random((len(entry), length)) < p))
        N.append(alive.sum())
        available.append(here.sum())
    history, every = np.hstack(blocks), np.ones(len(periods))
    return SimpleNamespace(
        data=cr.Histories(history[history.any(axis=1)], periods=periods),
        N=N, N_available=available, N_total=len(entry), phi=phi * every, B=recruits * every, tau=tau * every,
        p=1 - (1 - p) ** np.array(periods),
    )  # fmt: skip


def closed_study(seed, N=400, logit=(-0.5,) * 6, shift=0.0, effect=0.0):
    """Animals simulated one by one. `logit` is by occasion, `effect` by animal, and `shift` follows marking."""
    rng = np.random.default_rng(seed)
    history = np.zeros((N, len(logit)), int)
    for i, value in enumerate(logit):
        history[:, i] = rng.random(N) < expit(value + effect + shift * history.any(axis=1))
    seen = history.any(axis=1)
    return SimpleNamespace(data=cr.Histories(history[seen]), N=N, seen=seen)


def heterogeneity_columns(k, form, most, label=""):
    if form == "chao":
        return {f"k{label}={j}": k == j for j in range(3, most + 1)}
    return {f"h{label}": {"darroch": k**2 / 2, "poisson": 2.0**k - 1, "gamma": np.log(3.5 / (3.5 + k))}[form]}


def staged_study(seed, s=6, size=8000, phi=(0.8, 0.8), p=(0.5, 0.5), lengths=1.0, young=0, phi_young=0.4):
    """Animals simulated one by one. The second phi and p hold for one interval after first capture.

    `young` are born on each occasion, survive it with phi_young, and are adults from then on.
    """
    rng, lengths = np.random.default_rng(seed), np.broadcast_to(lengths, s - 1)
    arrivals = [size, *rng.poisson(size / 4 * lengths)]
    entry = np.concatenate([np.repeat(np.arange(s), arrivals), np.repeat(np.arange(s), young)])
    is_born = np.arange(len(entry)) >= sum(arrivals)
    history, alive, first = np.zeros((len(entry), s), int), np.zeros(len(entry), bool), np.full(len(entry), -2)
    N, N_young = [], []
    for i in range(s):
        new = (first == i - 1).astype(int)
        survival = np.where(is_born & (entry == i - 1), phi_young, np.take(phi, new)) ** lengths[i - 1]
        alive = (entry == i) | (alive & (rng.random(len(entry)) < survival))
        history[:, i] = alive & (rng.random(len(entry)) < np.take(p, new))
        first[(first < 0) & (history[:, i] == 1)] = i
        N.append(alive.sum())
        N_young.append((is_born & (entry == i)).sum())
    age, seen, every = np.where(is_born & (entry == first), "young", "adult"), first >= 0, np.ones(s)
    return SimpleNamespace(
        data=cr.Histories(history[seen], intervals=lengths, covariates={"age": age[seen]}),
        N=np.array(N), N_young=np.array(N_young), B=size / 4 * lengths, phi=phi[0] ** lengths, p=p[0] * every,
        phi_new=phi[1] ** lengths, p_new=p[1] * every, phi_per_time=phi[0] * every,
    )  # fmt: skip
