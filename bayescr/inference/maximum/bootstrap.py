"""The parametric bootstrap of Rivest and Daigle (2004, section 4)."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, listed, warn
from bayescr.common.keys import Key, keyed
from bayescr.common.parallel import Executor, mapped
from bayescr.data.detections import with_survey
from bayescr.data.records import Data
from bayescr.design.core.design import Design, Recipe
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.replicates import replicate, replicator_of
from bayescr.inference.maximum.maximum import INFINITE, Maximum


def _refit(design_of: Callable[[Data], Design], bias_correct: bool, data: Data | None) -> dict[Key, float]:
    if data is None:
        return {}
    try:
        problem = Problem(design_of(data))
    except InputError:  # a replicate can lack a group or a level that the model needs
        return {}
    maximum = Maximum(problem, bias_correct=bias_correct)
    return dict(zip(problem.keys, np.where(maximum.status == INFINITE, np.inf, maximum.estimate), strict=True))


def bootstrap(
    maximum: Maximum, recipe: Recipe, *, replicates: int, seed: int, level: float, executor: Executor, progress: bool
) -> pd.DataFrame:
    problem = maximum.problem
    studies = [_study(maximum, np.random.default_rng([seed, i])) for i in range(replicates)]
    design_of = partial(
        recipe.design,
        exclude=problem.design.exclude,
        constrained=maximum.nonnegative,
        edition=problem.design.study.edition,
    )
    refit = partial(_refit, design_of, maximum.bias_correct)
    refits = mapped(refit, studies, executor, "Bootstrap", progress)
    chosen = [
        i for i, key in enumerate(problem.keys) if key.quantity != "coefficient" and np.isfinite(maximum.estimate[i])
    ]
    keys = [problem.keys[i] for i in chosen]
    values = pd.DataFrame([[found.get(key, np.nan) for key in keys] for found in refits])
    failed = (~np.isfinite(values)).sum().to_numpy()
    # An infinite estimate has no variance to add, but it does belong in the upper tail.
    lower, upper = (values.quantile(q, interpolation="nearest").to_numpy() for q in ((1 - level) / 2, (1 + level) / 2))
    sd = values.where(np.isfinite(values)).std().to_numpy()
    shaky = [key for key, count in zip(keys, failed, strict=True) if count > 0.05 * replicates]
    messages = []
    if shaky:
        messages.append(
            f"Over 5% of the replicates gave no finite {listed(shaky)}, so its sd is too small. Use the posterior."
        )
    warn(messages)
    table = keyed(keys, estimate=maximum.estimate[chosen], sd=sd, lower=lower, upper=upper, failed=failed)
    table.attrs.update(seed=seed, warnings=messages)
    return table.astype({"index": "Int64"})


def _study(maximum: Maximum, rng: np.random.Generator) -> Data | None:
    likelihood = maximum.problem.likelihood
    study, pieces = likelihood.design.study, []
    if likelihood.design.space:
        if maximum.c_hat != 1:
            raise InputError("A spatial model has no bootstrap with c_hat. Drop it, and widen the limits.")
        n = int(rng.poisson(likelihood.seen[0]))
        return with_survey(replicator_of(likelihood)(maximum.optimum.theta, n, rng)) if n else None
    # Animals outside the likelihood count towards N, and their own counts are their fitted means.
    aside = np.flatnonzero(likelihood.cell_of_row < 0)
    for size, share in _flocks(maximum.c_hat).items():
        new = replicate(likelihood, maximum.optimum.theta, rng, poisson_share=share / size)
        others = rng.poisson(study.frequency[aside] * share / size)
        pieces.append((new.matrix, new.frequency * size, new.lost, new.like))
        pieces.append((study.outcomes[aside], others * size, study.lost[aside], aside))
    if not any(frequency.any() for _, frequency, _, _ in pieces[::2]):
        return None
    return study.as_data(*(np.concatenate(piece) for piece in zip(*pieces, strict=True)))


def _flocks(c_hat: float) -> dict[int, float]:
    """By size, the share of the animals that are in flocks with one history. Every count then has c_hat times its
    Poisson variance.
    """
    size, larger = divmod(c_hat, 1)
    return {int(size): 1 - larger} | ({int(size) + 1: larger} if larger else {})
