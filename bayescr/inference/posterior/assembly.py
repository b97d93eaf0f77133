"""From a sampler's draws to the record of a posterior, with the warnings that they call for."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bayescr.common.naming import labels_of
from bayescr.common.versions import current_versions
from bayescr.data.records import Data
from bayescr.design.core.design import Design
from bayescr.design.priors.choice import PriorChoice
from bayescr.inference.likelihood.derived import Totals
from bayescr.inference.likelihood.optimise import Optimum
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.maximum.leverage import few_carry_the_total
from bayescr.inference.maximum.maximum import Maximum
from bayescr.inference.maximum.rivals import rival_maxima
from bayescr.inference.posterior import datatree
from bayescr.inference.posterior.convergence import Convergence
from bayescr.inference.posterior.posterior import Posterior
from bayescr.inference.posterior.prior_influence import cut_off, open_limits, prior_warnings
from bayescr.inference.posterior.relabelling import relabelled
from bayescr.inference.priors.abundance import abundances
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.totals import draw_log_sums
from bayescr.inference.priors.variables import Variable
from bayescr.inference.sampler.nuts import Settings

if TYPE_CHECKING:
    import xarray as xr

_NO_POINTWISE = (
    "This study is too large for idata to hold a log likelihood for each animal, so ArviZ's loo and psense will "
    "refuse it. fit.loo(), fit.sensitivity() and compare still work."
)


@dataclass(frozen=True)
class Sampled:
    """
    Attributes
    ----------
    values
        (chains, draws, variables of the joint prior)
    log_totals
        (chains · draws, strata): log Λ, if the sampler drew it. Otherwise it is drawn exactly here.
    added
        For draws that the user made with PyMC, the observed variables that they added.
    """

    problem: Problem
    joint: Joint
    guide: Optimum
    values: np.ndarray
    statistics: xr.Dataset
    settings: Settings
    notes: list[str]
    log_totals: np.ndarray | None = None
    added: tuple[str, ...] | None = None


def assemble(sampled: Sampled, design_of: Callable[[], Design], data: Data, choice: PriorChoice) -> Posterior:
    problem, joint, design = sampled.problem, sampled.joint, sampled.problem.design
    values, of_labels = relabelled(sampled.values, sampled.guide, joint, design.symmetries, bool(sampled.added))
    sampled, theta = replace(sampled, values=values), joint.terms(values)
    with ThreadPoolExecutor(1) as beside:  # NumPy and Numba let these share the cores
        of_variables = beside.submit(Convergence.of, sampled.values)
        estimates, with_priors = _estimates(sampled, theta)
        of_estimates = beside.submit(Convergence.of, estimates)
        maximum, by_class = Maximum(problem, sampled.guide), datatree.log_prior(with_priors)
        convergence = of_estimates.result().followed_by(of_variables.result())
    labels = labels_of(data, design.time_unit)

    def as_tree() -> xr.DataTree:
        groups = {
            "posterior": datatree.parameters(problem, joint, estimates, sampled.values, theta, labels),
            "sample_stats": sampled.statistics,
            "log_prior": datatree.scalars(by_class),
            "log_likelihood": datatree.log_likelihood(problem.likelihood, theta),
        }
        return datatree.tree(groups)

    notes = [*design.notes, *_pooling_note(joint, design), *sampled.notes]
    if not datatree.has_room_for_animals(problem.likelihood, theta):
        notes.append(_NO_POINTWISE)

    names = [*map(str, problem.keys), *(variable.name for variable in joint.variables)]
    log_prior = np.sum(list(by_class.values()), axis=0).ravel()
    divergences = int(sampled.statistics["diverging"].values.sum())
    warnings = (
        *of_labels,
        *convergence.warnings(names, divergences, sampled.statistics.attrs.get("target_accept", math.nan)),
        # What the histories leave open, the user's other data may settle.
        *prior_warnings(None if sampled.added else maximum, problem.keys, np.concatenate(estimates), log_prior),
        *([] if sampled.added else open_limits(maximum, problem.keys, *map(np.concatenate, (estimates, theta)))),
        *cut_off(with_priors),
        *rival_maxima(maximum, is_posterior=True),
        *few_carry_the_total(maximum),
        *maximum.lack_of_fit(),
    )
    posterior = Posterior(
        name=design.name,
        data=data,
        excluded=design.exclude,
        keys=problem.keys,
        flags=design.flags,
        typical=design.typical,
        withheld=problem.withheld,
        time_unit=design.time_unit,
        warnings=(*problem.warnings, *joint.warnings, *map(design.naming.in_text, warnings)),
        notes=tuple(notes),
        held=datatree.Unlabelled(estimates, theta, sampled.statistics, as_tree),
        design_of=design_of,
        priors=choice,
        prior_table=joint.table(),
        settings=sampled.settings,
        convergence=convergence,
        versions=dict(current_versions()),
        edition=design.study.edition,
        quantities=design.quantities,
        added=sampled.added,
    )
    posterior.problem = problem
    return posterior


def _estimates(sampled: Sampled, theta: np.ndarray) -> tuple[np.ndarray, list[tuple[Variable, np.ndarray]]]:
    """(chains, draws, keys), and everything that has a prior with its draws (chains, draws)."""
    problem, joint, shape = sampled.problem, sampled.joint, theta.shape[:2]
    rng, seen = np.random.default_rng([sampled.settings.seed, 1]), problem.likelihood.seen
    with_priors = list(zip(joint.variables, np.moveaxis(sampled.values, 2, 0), strict=True))
    totals: Totals | np.ndarray = Totals(seen, rng)
    if sampled.log_totals is not None:
        totals, log_sums = np.exp(sampled.log_totals), np.logaddexp.reduce(sampled.log_totals, axis=1)
    elif joint.log_total:
        log_sums = draw_log_sums(joint.log_total, seen.sum(), math.prod(shape), rng)
        totals = Totals(seen, rng, log_sums)
    if joint.log_total:
        with_priors.append((joint.log_total, log_sums.reshape(shape)))

    estimates = np.concatenate(problem.draws(theta, rng, totals))
    for each in abundances(problem, joint):
        each.draw_into(estimates, np.concatenate(theta), rng, is_prior=False)
        with_priors.append((each.prior, estimates[:, problem.keys.index(each.key)].reshape(shape)))
    return estimates.reshape(*shape, -1), with_priors


def _pooling_note(joint: Joint, design: Design) -> list[str]:
    pooled = {variable.kind for variable in joint.variables if not variable.is_top_level}
    by_time = [each.formula.option for each in design.predictors if len(each.levels) > 1]
    if options := [option for option in dict.fromkeys(by_time) if option in pooled]:
        return [
            f"In the posterior, time is pooled: the values of {' and '.join(options)} are drawn towards their mean. To "
            "estimate the scatter, write (1|time); for no pooling, add priors=independent."
        ]
    return []
