"""A fit's priors as sentences for a paper."""

import re
from collections import defaultdict
from collections.abc import Iterator

from bayescr.common.wording import joined
from bayescr.inference.posterior.posterior import Posterior

_DISTRIBUTIONS = {"StudentT": "Student t", "HalfStudentT": "half Student t", "Cauchy": "Cauchy", "Laplace": "Laplace"}
_PARAMETERS = {"nu": "df", "lam": "rate", "lower": "above", "upper": "below"}
_RATES = {
    "p": "capture",
    "leave": "the chance of leaving",
    "stay_away": "the chance of staying away",
    "recruits": "recruitment",
    "per_capita": "recruitment per capita",
}
_TERMS = {
    "end": "the main effects of the first and last occasions",
    "birth": "the birth terms",
    "death": "the death terms",
    "emigration": "the emigration terms",
    "heterogeneity": "the heterogeneity term",
    "trap": "the trap response",
    "interaction": "each interaction",
    "markov": "each interaction of neighbouring occasions",
    "residents": "the logit of the share of residents",
    "loss": "the logit of tag loss",
    "single": "the logit of the share given one tag",
    "log_gap": "the log of the gap between the two classes' logits",
    "mixing": "the logit of the share of the easier class",
    "log_sigma": "the log of the standard deviation between animals",
    "log_catchability": "the log of catchability",
    "log_total": "the log of the expected number seen",
    "young": "the log of each later cohort's size",
    "N": "the population size",
    "density_log": "the log of the mean density",
    "density_ratio": "the log of the ratio of the classes' densities",
    "sigma_log": "the log of sigma",
}
_ENDINGS = {
    "_log_sigma": "the standard deviation of {} between animals",
    "_sigma": "the standard deviation of the random effects on {}",
    "_effect": "the standardised effects on {}",
    "_correlation": "the inverse tanh of the correlations of the random effects on {}",
    "_mean": "the mean of {}",
    "_sd": "the standard deviation of {} over time",
}
_MEANINGS = {
    "logit(1 - phi)": "the logit of mortality",
    "log(B / first N)": "the log of the recruits relative to the first N",
}


def priors_in_words(fit: Posterior) -> Iterator[str]:
    links = {
        each.formula.option: "log" if each.link.__name__ == "log" else "logit" for each in fit.problem.design.predictors
    }
    by_prior: dict[str, dict[str, None]] = defaultdict(dict)
    pooled: dict[str, str] = {}
    for row in fit.prior_table.to_dict("records"):
        kind, is_given = row["class"], row["source"] == "user"
        text = (row.get("prior_as_reported") if is_given and row.get("coefficient") else "") or row["prior"]
        prior, _, meaning = text.replace("−", "-").partition(" on ")
        if kind.endswith("_random"):
            continue
        if f"{kind}_mean" in prior:
            pooled[kind] = _MEANINGS.get(meaning, meaning) or _subject(kind, links)
        elif is_given:
            by_prior[_distribution(prior)][_given(row, links, fit)] = None
        else:
            subject = _subject(kind, links, pooled)
            by_prior[_distribution(prior)][meaning if meaning.startswith("the logit") else subject] = None
    if pooled:
        subjects = joined(list(pooled.values()))
        yield (
            f"Over time, {subjects} {'each ' * (len(pooled) > 1)}had a normal distribution with an estimated mean and "
            "standard deviation."
        )
    if by_prior:
        yield f"The priors were: {'; '.join(f'{prior} for {joined(list(on))}' for prior, on in by_prior.items())}."


def _given(row: dict[str, str], links: dict[str, str], fit: Posterior) -> str:
    name = fit.problem.design.naming.in_text(row.get("coefficient") or row["term"])
    if row.get("coefficient") and not row["coefficient"].endswith("Intercept"):
        return "the coefficient " + re.sub(r"^coefficient\[(.*)\]$", r"\1", name)
    is_whole_class = fit.prior_table[fit.prior_table["class"] == row["class"]].prior.nunique() == 1
    is_chance = row["class"] not in fit.priors.given and row["term"] not in fit.priors.given
    subject = _subject(row["class"], links)
    return (
        (re.sub(r"^the (logit of|log of(?= sigma| the mean density)) ", "", subject) if is_chance else subject)
        if is_whole_class
        else f"the term {name}"
    )


def _subject(kind: str, links: dict[str, str], pooled: dict[str, str] | None = None) -> str:
    if kind in _TERMS:
        return _TERMS[kind]
    for ending, words in _ENDINGS.items():
        if kind.endswith(ending) and (stem := kind.removesuffix(ending)):
            is_of_pool = ending in ("_mean", "_sd")
            return words.format((pooled or {}).get(stem, _subject(stem, links)) if is_of_pool else rate_in_words(stem))
    return f"the {links.get(kind, 'logit')} of {rate_in_words(kind)}"


def rate_in_words(option: str) -> str:
    stem = option.removesuffix("_logit").removesuffix("_log")
    return _RATES.get(stem, stem.replace("_", " "))


def _distribution(text: str) -> str:
    """``StudentT(nu=4, mu=0, sigma=2.5)`` as ``Student t (df 4, centre 0, scale 2.5)``."""
    if not (found := re.fullmatch(r"(\w+)\((.*)\)( truncated.*)?", text)):
        return text
    name = _DISTRIBUTIONS.get(found[1]) or re.sub(r"(?<=[a-z])(?=[A-Z])", "-", found[1]).lower()
    centre, scale = (
        ("mean", "sd") if name == "normal" else ("log mean", "log sd") if name == "log-normal" else ("centre", "scale")
    )
    words = _PARAMETERS | {"mu": centre, "sigma": scale}
    parameters = re.sub(r"(\w+)=", lambda each: f"{words.get(each[1], each[1])} ", found[2]).replace(" -", " −")
    return name + (f" ({parameters})" if parameters else "") + (found[3] or "")
