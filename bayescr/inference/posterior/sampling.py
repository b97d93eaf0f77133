"""Drawing from the posterior."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayescr.common.progress import Pulse, announce
from bayescr.data.records import Data
from bayescr.design.core.design import Design
from bayescr.design.core.room import require_room_for_draws
from bayescr.design.priors.choice import PriorChoice
from bayescr.engine.circuit import Circuit
from bayescr.inference.likelihood.optimise import Optimum
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import guided
from bayescr.inference.posterior.assembly import Sampled, assemble
from bayescr.inference.posterior.convergence import more_careful
from bayescr.inference.posterior.posterior import Posterior
from bayescr.inference.posterior.relabelling import favoured_by_priors
from bayescr.inference.priors.abundance import abundances, with_abundance
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.sampler import coreset, nuts

_FULL_RUN, _THINNING = 4000, 4
_LITTLE_WORK = 50_000_000  # gradients times the size of the circuit, which is a second or two


def sample_posterior(
    design_of: Callable[[], Design],
    data: Data,
    choice: PriorChoice,
    settings: nuts.Settings,
    running: nuts.Running,
    only_nuts: bool = False,
) -> Posterior:
    problem = Problem(design_of())
    problem.refuse_slips()
    joint = Joint(problem.design, choice)
    n_draws = settings.chains * max(settings.draws, settings.tune)
    require_room_for_draws(problem.design.name, n_draws, len(joint.variables) + len(problem.keys))
    guide = guided(problem.likelihood.objective, nonnegative=True, pulse=Pulse(running.progress))
    guide = favoured_by_priors(guide, joint, problem.design.symmetries)

    def posterior(thinning: int) -> Posterior:
        chains, target_accept = _sampled(problem, joint, guide, settings, running, thinning, only_nuts)
        notes = []
        if target_accept != settings.target_accept:
            notes.append(
                f"A first run had divergences, so these draws are from a second, with target_accept at {target_accept}."
            )
        if thinning > 1:
            notes.append(f"The chains mixed slowly, so they were run {thinning} times as long, and thinned.")
        statistics = chains.statistics.assign_attrs(target_accept=target_accept, thinning=thinning)
        sampled = Sampled(problem, joint, guide, chains.values, statistics, settings, notes)
        return assemble(sampled, design_of, data, choice)

    announce("Loading the sampler (its first use compiles it, which takes some seconds)…", running.progress, once=True)
    announce(f"Sampling {problem.design.name}: {settings.chains} chains of {settings.draws} draws…", running.progress)
    first = posterior(1)
    if not _is_worth_longer_chains(first):
        return first
    announce("The chains mixed slowly, so sampling again for longer…", running.progress)
    return posterior(_THINNING)


def _is_worth_longer_chains(fit: Posterior) -> bool:
    """Only where the user asked for a full run, that is all it lacks, and more of it takes seconds."""
    if fit.convergence.is_good:
        return False
    statistics, settings = fit.statistics, fit.settings
    work = int(statistics["n_steps"].sum()) * fit.problem.likelihood.objective.circuit.cost
    is_full = settings.chains * settings.draws >= _FULL_RUN and not statistics["diverging"].any()
    return is_full and work < _LITTLE_WORK


def _sampled(
    problem: Problem,
    joint: Joint,
    guide: Optimum,
    settings: nuts.Settings,
    running: nuts.Running,
    thinning: int,
    only_nuts: bool,
) -> tuple[nuts.Chains, float]:
    """The draws, and the ``target_accept`` with which they were made."""
    start, whole, on_n = Start.near(guide, joint), problem.likelihood.objective.circuit, abundances(problem, joint)

    def sample(likelihood: Circuit, target_accept: float = settings.target_accept) -> nuts.Chains:
        own, likelihood = replace(settings, target_accept=target_accept), with_abundance(likelihood, on_n)
        is_first = thinning == 1 and target_accept == settings.target_accept
        if is_first and not only_nuts and joint.is_precompiled and not problem.design.symmetries:
            from bayescr.inference.sampler import independence  # imports Numba

            if chains := independence.sample(joint, start, likelihood, settings, running):
                return chains
        return nuts.sample(problem, joint, start, own, running, likelihood, thinning)

    smaller = coreset.smaller_likelihood(problem.likelihood, guide) if joint.is_precompiled else None
    chains = sample(smaller or whole)
    some_draws = np.concatenate(chains.values)[:: max(1, settings.chains * settings.draws // 100)]
    if smaller and not coreset.agrees(smaller, whole, joint.terms(some_draws)):
        chains, smaller = sample(whole), None
    if not chains.statistics["diverging"].values.any():
        return chains, settings.target_accept
    # Sparse data give a long tail beside a steep wall, which steps tuned in the tail overshoot.
    announce("Some draws diverged, so sampling again with smaller steps…", running.progress)
    careful = more_careful(settings.target_accept)
    return sample(smaller or whole, careful), careful
