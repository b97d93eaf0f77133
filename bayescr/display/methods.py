"""A paragraph of methods that says only what is true of one fit, and the works that it cites."""

import math
from collections import defaultdict
from collections.abc import Iterator

from scipy.special import chdtrc

from bayescr.analysis.blend import Blend
from bayescr.analysis.checks import Checks
from bayescr.common.citations import REFERENCES
from bayescr.common.errors import listed
from bayescr.common.wording import counted, joined
from bayescr.data.m_array import MArray
from bayescr.design.core.description import FORMS, ModelDescription
from bayescr.display.priors_in_words import priors_in_words, rate_in_words
from bayescr.inference.estimates import Estimates
from bayescr.inference.likelihood.table_fit import failed_tests, tests_of_fit
from bayescr.inference.maximum.solution import Solution
from bayescr.inference.posterior.posterior import Posterior

_DETECTORS = {
    "single": "single-catch traps, fitted as multi-catch",
    "multi": "multi-catch traps",
    "proximity": "binary proximity detectors",
    "count": "proximity detectors with Poisson counts",
}


def methods(result: Estimates, description: ModelDescription, checks: Checks | None) -> tuple[str, list[str]]:
    """The paragraph, and the references."""
    if isinstance(result, Posterior):
        of_fitting = [*_priors(result), *_sampling(result), *_checking(result, checks)]
    else:
        assert isinstance(result, Solution)
        of_fitting = [*_maximising(result), *_testing(result)]
    return _with_references(" ".join([*_data_and_model(result, description), *_links(result), *of_fitting]))


def methods_of_blend(blend: Blend) -> tuple[str, list[str]]:
    if blend.name == "lists":
        kind = "loglinear models of the dependence between the lists (Fienberg 1972)"
        method, others = "Laplace's approximation", ""
        kind += ", with and without heterogeneity (Darroch et al. 1993)" * any(blend.models.model.str.match("Mth"))
    else:
        sources = dict.fromkeys(FORMS[form][1] for form in blend.models.form[blend.models.weight > 0] if form in FORMS)
        kind = f"models of how catchability differs between animals ({'; '.join(sources) or 'Otis et al. 1978'})"
        kind += " and responds to a first capture" * any(blend.models.form.str.contains("response"))
        method, shy = "importance sampling", blend.models.weight[blend.models.form == "shy"].sum()
        others = f", except that one with a class of shy animals had a weight of {shy:.0%}" if shy else ""
    return _with_references(
        f"From the {blend.data.n_seen:,} that were seen, we estimated the size of a closed population with bayescr "
        f"{blend.versions['bayescr']}, averaging over {(blend.models.weight > 0).sum():,} {kind}. Each model was "
        f"weighted by its posterior probability, with the marginal likelihoods found by {method}{others}. We report "
        "the median and the central 95% interval of the averaged posterior."
    )


def _with_references(text: str) -> tuple[str, list[str]]:
    return text, [reference for short, reference in REFERENCES.items() if short in text]


def _data_and_model(result: Estimates, description: ModelDescription) -> Iterator[str]:
    data, design = result.data, result.problem.design
    size = f"{data.n_seen:,} {'releases' if isinstance(data, MArray) else 'animals'} on {data.n_occasions} occasions"
    if periods := getattr(data, "periods", None) if result.time_unit == "period" else None:
        size += f" in {len(periods)} periods"
    if labels := getattr(data, "labels", None):
        size += f", from {labels[0]} to {labels[-1]}"
    traits = f" with {joined(description.traits)}" if description.traits else ""
    sources, version = "; ".join(dict.fromkeys(description.sources)), result.versions["bayescr"]
    yield f"We fitted a {description.noun}{traits} ({sources}) to {size}, using bayescr {version}."
    observed = (
        "m-array"
        if isinstance(data, MArray)
        else design.observes.removeprefix("the ").replace(", with their", " and their")
    )
    yield f"The likelihood was that of the {'capture frequencies' if design.study.counts_only else observed}."
    if space := design.space:
        cells, kind = space.cells[0], _DETECTORS[space.survey.kind]
        where = "of habitat" if space.survey.habitat else f"within {space.grid.buffer:,.0f} m of the detectors"
        yield f"The detectors were {kind}. Activity centres were summed over cells of {cells.spacing:,.4g} m {where}."
    if result.excluded:
        yield f"The histories {listed(result.excluded)} were left out of it."
    if lost := int(design.study.frequency @ design.study.lost) if not design.study.is_imputed else 0:
        yield f"It allowed for the loss on capture of {counted(lost, 'animal')}."
    if "phi" not in result.quantities and any(key.quantity.startswith("phi") for key in result.keys):
        yield "Survival is apparent survival: an animal that leaves for good cannot be told from one that dies."
    if result.withheld_table().size:
        yield "Quantities that the data cannot identify are not reported."


def _links(result: Estimates) -> Iterator[str]:
    design, by_link = result.problem.design, defaultdict[str, dict[str, None]](dict)
    for each in design.predictors:
        link = "multinomial logit" if each.of_row and len(each.cells) > len(dict(each.cells)) else each.link.__name__
        by_link[link][rate_in_words(each.formula.option)] = None
    if by_link:
        yield f"We used {joined([f'a {link} link for {joined(list(rates))}' for link, rates in by_link.items()])}."
    elif any(term.kind == "log_catchability" for term in design.terms.values()):
        yield "Capture had a complementary log-log link."
    else:
        yield "The counts of the histories were Poisson with a log link, which gives capture a logit link."
    if any(each.spans for each in design.predictors):
        yield "Over intervals of unequal length, survival was raised to the power of the length."


def _priors(fit: Posterior) -> Iterator[str]:
    yield from priors_in_words(fit)
    if fit.priors.widening != 1:
        yield f"These are the usual priors widened by a factor of {fit.priors.widening:g}."


def _checking(fit: Posterior, checks: Checks | None) -> Iterator[str]:
    for found in failed_tests(fit.warnings):
        yield f"A χ² test at the maximum of the likelihood showed a poor fit (P < 0.01): {found}."
    if checks is None or checks.table.empty:
        return
    table, failed = checks.table, checks.table.check[checks.table.flagged].tolist()
    verdict = f"The model failed on {joined(failed)} (P < 0.005)" if failed else "No check failed"
    least = (
        "" if failed else f" (P {'≥' if len(table) > 1 else '='} {math.floor(1000 * table.p_value.min()) / 1000:.3f})"
    )
    yield f"We assessed the fit with {counted(len(table), 'posterior predictive check')}. {verdict}{least}."


def _testing(mle: Solution) -> Iterator[str]:
    maximum = mle.maximum
    tests = tests_of_fit(
        mle.problem.likelihood, maximum.optimum.theta, maximum.table, bool(maximum.optimum.at_zero.any())
    )
    found = [(name, statistic, df, chdtrc(df, statistic)) for name, statistic, df in tests if df >= 1]
    texts = [
        f"{name} was {x:,.1f} on {df:,} df (P {'< 0.001' if p < 0.001 else f'= {p:.3f}'})" for name, x, df, p in found
    ]
    yield f"As a test of fit, {joined(texts)}." if texts else "These data allow no test of the model's fit by χ²."


def _sampling(fit: Posterior) -> Iterator[str]:
    settings, checks = fit.settings, fit.diagnostics
    draws = f"{counted(settings.chains, 'chain')} of {settings.draws:,} draws"
    if (thinning := int(fit.statistics.attrs.get("thinning", 1))) > 1:
        draws += f", thinned from {thinning} times as many"
    if sampler := fit.statistics.attrs.get("sampler"):
        yield f"We drew {draws} by {sampler} (Tierney 1994), with t proposals and the seed {settings.seed}."
    elif fit.added is None:
        yield (
            f"We drew {draws}, after {settings.tune:,} of warm-up, with the No-U-Turn sampler (Hoffman and Gelman "
            f"2014) of nutpie {fit.versions['nutpie']}, at a target acceptance of {checks['target_accept']:g} and with "
            f"the seed {settings.seed}."
        )
    else:
        others = f", jointly with a model for {joined(fit.added)}" if fit.added else ""
        yield f"We drew {draws} with PyMC (Abril-Pla et al. 2023){others}."
    divergent = f", with {counted(int(checks['divergences']), 'divergent transition')}" * (not sampler)
    yield (
        f"The largest R-hat was {checks['r_hat']:.3f} and the smallest effective sample size "
        f"{math.floor(checks['ess']):,} (Vehtari et al. 2021){divergent}."
    )
    yield "We report posterior medians and central 95% credible intervals."


def _maximising(mle: Solution) -> Iterator[str]:
    maximum = mle.maximum
    bounds = ""
    if any(term.positive for term in mle.problem.likelihood.terms):
        kinds = joined(list(dict.fromkeys(term.kind for term in mle.problem.likelihood.terms if term.positive)))
        bounds = f", with the {kinds} terms {'kept at or above zero' if maximum.nonnegative else 'free to be negative'}"
    yield f"The parameters were estimated by maximum likelihood{bounds}."
    if not maximum.optimum.converged:
        yield "The search for the maximum did not converge."
    if maximum.bias_correct:
        yield "The estimates were corrected for small-sample bias (Rivest and Lévesque 2001)."
    yield (
        "Standard errors came from the observed information by the delta method. The 95% intervals are Wald intervals, "
        "made on the scale of the link for a probability, and on a log scale for a count or another positive estimate."
    )
    if any(term.kind in ("birth", "death") for term in mle.problem.likelihood.terms):
        yield (
            "Where survival or recruitment could pass its natural limit, the interval for survival was made on a log "
            "scale and cut at 1, and that for recruitment was symmetric."
        )
    if maximum.c_hat != 1:
        yield f"All variances were multiplied by an overdispersion of {maximum.c_hat:g}."
