"""A design as a PyMC model."""

import zlib
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from scipy import sparse
from scipy.special import gammaln

from bayescr.common.errors import warn
from bayescr.design.priors.choice import PriorChoice
from bayescr.design.priors.from_pymc import pymc_distribution
from bayescr.engine.circuit import Circuit
from bayescr.inference.layout import Block, estimate_blocks, term_blocks
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.likelihood.search import guided
from bayescr.inference.priors.abundance import abundances
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.starting import Start
from bayescr.inference.priors.variables import LOG_TOTAL, Variable
from bayescr.inference.pymc.op import evaluate
from bayescr.inference.pymc.variables import flat, flat_excess, random_variable

FREE, FINGERPRINT = "free", "fingerprint"
_PRIOR = "prior_"  # goes before the name of a variable that stands for a term


def flat_model(problem: Problem) -> pm.Model:
    terms = problem.likelihood.terms
    entries: dict[int, Any] = {}
    with pm.Model() as model:
        for block in term_blocks(terms):
            is_positive = problem.design.constrained and terms[block.positions.flat[0]].positive
            entries |= _entries(block, flat(block.name, _dims(block), is_positive))
        theta = pt.stack([entries[i] for i in range(len(terms))])
        _observe_histories(problem, theta)
        _derive(problem, theta, None)
    return model


def model_with_priors(problem: Problem, choice: PriorChoice) -> pm.Model:
    joint = Joint(problem.design, choice)
    warn(joint.warnings)
    start = Start.near(guided(problem.likelihood.objective, nonnegative=True), joint)
    with pm.Model() as model:
        theta = _terms(problem, joint, _variables(problem, joint, start))
        _observe_histories(problem, theta)
        _add_priors_on_n(problem, joint, theta)
        pm.Data(FINGERPRINT, fingerprint(problem, joint))
        _derive(problem, theta, joint.log_total, with_counts=not joint.abundance)
    return model


def fingerprint(problem: Problem, joint: Joint) -> int:
    """A number that changes with the model, its priors and the data. It is small enough for any type to hold it."""
    facts = [problem.design.name, joint.table().to_dict("list"), sorted(problem.likelihood.count.tolist())]
    facts += [problem.design.definition] if problem.design.definition else []
    return zlib.crc32(repr(facts).encode()) % 2**24


def model_for_sampler(problem: Problem, joint: Joint, start: Start) -> pm.Model:
    """Without the derived quantities, and with all the variables as the one vector `FREE`."""
    with pm.Model() as model:
        variables = _variables(problem, joint, start)
        _observe_histories(problem, theta := _terms(problem, joint, variables))
        _add_priors_on_n(problem, joint, theta)
        pm.Deterministic(FREE, pt.stack(variables))
    return model


def in_one_piece(joint: Joint, block: Block) -> str | None:
    """The name of the one PyMC variable for a class of terms, if they all have the same prior."""
    first, *others = (joint.variables[joint.n_hypers + i] for i in block.positions.flat)
    if first.is_probability or any(
        (each.prior, each.is_term, each.lower, each.is_probability) != (first.prior, first.is_term, first.lower, False)
        for each in others
    ):
        return None
    return block.name if first.is_term else _PRIOR + block.name


def own_name(variable: Variable) -> str:
    return variable.name if variable.is_term else _PRIOR + variable.name


def _variables(problem: Problem, joint: Joint, start: Start) -> list[Any]:
    """One scalar for each variable of the joint prior."""
    hypers = [random_variable(hyper.name, hyper, (), 1.0) for hyper in joint.variables[: joint.n_hypers]]
    variables, units = joint.variables[joint.n_hypers :], start.units[joint.n_hypers :]
    entries: dict[int, Any] = {}
    for block in term_blocks(problem.likelihood.terms):
        if name := in_one_piece(joint, block):
            first = variables[block.positions.flat[0]]
            entries |= _entries(block, random_variable(name, first, _dims(block), units[block.positions]))
            continue
        for i in block.positions.flat:
            entries[i] = random_variable(own_name(variables[i]), variables[i], (), units[i])
    return [*hypers, *(entries[i] for i in range(len(variables)))]


def _terms(problem: Problem, joint: Joint, variables: list[Any]) -> Any:
    """θ, as `Joint.terms` makes it. A class of terms that is not a variable itself becomes a deterministic."""
    pairs = list(zip(joint.variables, variables, strict=True))[joint.n_hypers :]
    theta = pt.stack([pm.math.logit(value) if variable.is_probability else value for variable, value in pairs])
    if joint.prior_transforms:
        theta = evaluate(joint.prior_transforms.tape(), theta)[-len(pairs) :]
    for block in term_blocks(problem.likelihood.terms):
        if block.name not in pm.modelcontext(None).named_vars:
            pm.Deterministic(block.name, theta[block.positions], dims=_dims(block))
    return theta


def _dims(block: Block) -> tuple[str, ...]:
    pm.modelcontext(None).add_coords(block.coords)
    return tuple(block.coords)


def _entries(block: Block, array: Any) -> dict[int, Any]:
    return {position: array[index] for index, position in np.ndenumerate(block.positions)}


def _log_totals(seen: np.ndarray, variable: Variable | None) -> Any:
    """log Λ by stratum, with the Poisson count of the animals seen. A user's prior is for all strata together."""
    model = pm.modelcontext(None)
    model.add_coord("stratum", range(len(seen)))
    if variable and len(seen) == 1:
        prior = change_dist_size(pymc_distribution(variable.prior), (1,))
        log_total = model.register_rv(prior, LOG_TOTAL, dims=("stratum",), initval=np.log(seen))
    else:
        log_total = pm.Deterministic(LOG_TOTAL, np.log(seen) + flat_excess(seen), dims="stratum")
        if variable:
            pm.Potential(_PRIOR + LOG_TOTAL, pm.logp(pymc_distribution(variable.prior), pt.logsumexp(log_total)))
    pm.Poisson("seen", pt.exp(log_total), observed=seen.astype(np.int64), dims="stratum")
    return log_total


def _observe_histories(problem: Problem, theta: Any) -> None:
    """The histories given the numbers seen. With `_log_totals`, that makes independent Poisson counts."""
    likelihood = problem.likelihood
    orderings = sum(gammaln(cells.seen + 1).sum() for cells in likelihood.cells) - gammaln(likelihood.count + 1).sum()
    pm.Potential("histories", evaluate(likelihood.objective.circuit.tape(), theta)[-1] + orderings)


def _add_priors_on_n(problem: Problem, joint: Joint, theta: Any) -> None:
    for each in abundances(problem, joint):
        pm.Potential(_PRIOR + each.prior.name, evaluate(each.log_factor.tape(), theta)[-1])


def _derive(problem: Problem, theta: Any, total: Variable | None, with_counts: bool = True) -> None:
    derived, seen = problem.derived, problem.likelihood.seen
    if (log_seen := problem.design.log_seen) is not None:
        tape = Circuit([term.value for term in problem.likelihood.terms], [(log_seen, 1)]).tape()
        log_total = pm.Deterministic(LOG_TOTAL, evaluate(tape, theta)[-1:])
    else:
        log_total = pt.constant(np.log(seen)) if problem.design.is_conditional else _log_totals(seen, total)
    outputs = evaluate(derived.circuit.tape(), theta)[-derived.circuit.n_outputs :]
    summands = outputs * pt.concatenate([pt.exp(log_total), pt.ones(1)])[derived.stratum]
    values = _times(derived.summing, summands) + _times(derived.log_total_share, log_total)
    values = pt.concatenate([values[np.flatnonzero(problem.reported)], [np.nan]])
    for block in estimate_blocks(problem.keys, problem.design.time_unit, problem.design.quantities):
        # A count of real animals is random even given the parameters, so only its mean can be derived here.
        is_real = problem.keys[block.positions.max()] in problem.design.known
        if with_counts or not is_real:
            pm.Deterministic(
                f"{block.name}_mean" if is_real else block.name, values[block.positions], dims=_dims(block)
            )


def _times(matrix: sparse.csr_array, vector: Any) -> Any:
    entries = matrix.tocoo()
    return pt.zeros(matrix.shape[0])[entries.row].inc(entries.data * vector[entries.col])
