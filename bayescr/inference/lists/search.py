"""Choosing and weighing the models: all of them for a few lists, and a sample of those with pairs for more."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bayescr.common.progress import tracked
from bayescr.inference.lists.fitting import Fits, ListTable
from bayescr.inference.lists.subsets import Terms, of_size

MOST_FOR_ALL, MOST_LISTS = 5, 15
_SWEEPS, _WARM_UP = 14, 3
_USUAL_PARTNERS = 3
CHANCE_OF_DIFFERING = 0.4


def fit_all(tables: Sequence[ListTable], models: Sequence[Terms], with_priors: bool, progress: bool) -> list[Fits]:
    """For each table."""
    pieces, batches = [], tables[0].batches(len(models))
    task = f"{'Weighing' if with_priors else 'Fitting'} {len(models):,} models, in batches"
    for batch in tracked(batches, task, len(batches), progress and len(batches) > 1):
        pieces.append([table.fit(models[batch], with_priors) for table in tables])
    return [Fits.joined(each) for each in zip(*pieces, strict=True)]


def chance_of_a_pair(n_lists: int) -> float:
    """Beforehand. It is a half, unless a list would then depend on more than a few others."""
    return min(0.5, _USUAL_PARTNERS / (n_lists - 1))


def visits(tables: Sequence[ListTable], may_differ: bool, seed: int, progress: bool) -> Counter[Terms]:
    """How often several Gibbs samplers over the pairs are at each model (Madigan and York 1997).

    They start from models drawn from the prior, so that between them they find separate modes. With
    ``may_differ``, Darroch's term comes and goes like a pair.
    """
    rng, n_lists = np.random.default_rng(seed), tables[0].n_lists
    pairs = np.array(of_size(n_lists, 2) + [tables[0].heterogeneity] * may_differ)
    prior = np.where(pairs == tables[0].heterogeneity, CHANCE_OF_DIFFERING, chance_of_a_pair(n_lists))
    n_chains = 48 if n_lists <= 8 else 16 if n_lists <= 11 else 6
    known: dict[Terms, float] = {}

    def as_models(states: np.ndarray) -> list[Terms]:
        return [tuple(pairs[state].tolist()) for state in states]

    def log_posterior(states: np.ndarray) -> np.ndarray:
        models = as_models(states)
        if new := [model for model in dict.fromkeys(models) if model not in known]:
            log_marginal = np.sum([fits.log_value for fits in fit_all(tables, new, True, False)], axis=0)
            known.update(zip(new, log_marginal.tolist(), strict=True))
        return np.array([known[model] for model in models]) + states @ np.log(prior / (1 - prior))

    states, counted = rng.random((n_chains, len(pairs))) < prior, Counter[Terms]()
    heights, spacing = log_posterior(states), max(1, len(pairs) // 6)
    for sweep in tracked(range(_SWEEPS), "Searching among the pairs of lists", _SWEEPS, progress):
        for step, pair in enumerate(rng.permutation(len(pairs))):
            others = states ^ (np.arange(len(pairs)) == pair)
            theirs = log_posterior(others)
            moves = rng.logistic(size=n_chains) < theirs - heights
            states[moves], heights[moves] = others[moves], theirs[moves]
            if sweep >= _WARM_UP and step % spacing == 0:
                counted.update(as_models(states))
    return counted
