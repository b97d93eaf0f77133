"""The set ``lists``: loglinear models for lists that overlap, and N averaged over them (Madigan and York 1997)."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammaln, logit, ndtri, softmax, xlogy

from bayescr.analysis.blend import N_DRAWS, Blend, one_model_for_all, with_failures
from bayescr.common.errors import InputError, listed, quoted
from bayescr.common.keys import Key
from bayescr.common.versions import current_versions
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.data_kinds import whole_histories
from bayescr.design.core.study import Study
from bayescr.families.closed import Closed
from bayescr.inference.lists import search, subsets
from bayescr.inference.lists.fitting import Fits, ListTable
from bayescr.inference.maximum.intervals import log_normal

_UNIDENTIFIED = "These data cannot identify N under this model."
_LARGEST_VARIANCE = 1e3  # of the log of the number unseen
_SIGNIFICANCE = 0.01
_NOTE = "Every model assumes that there is no interaction of all the lists together, which no data can test."


class ListModels:
    """The models of a search, in the order of ``terms``, with their maximum-likelihood fits.

    Groups that share their parameters have one table between them, and otherwise one each. With
    ``may_differ``, each model comes with and without Darroch's term for people who differ.
    """

    def __init__(self, data: Data, grouping: Mapping[str, Any], may_differ: bool, seed: int, progress: bool) -> None:
        _check(whole_histories(data))
        self.data, self._grouping, self._seed, self._progress = data, grouping, seed, progress
        design = Closed("M0", **grouping).recipe.design(data)
        study = design.study
        cells = study.matrix @ (1 << np.arange(study.n_occasions))
        self._counts = counts = [
            np.bincount(cells[p.rows], study.frequency[p.rows], 2**study.n_occasions) for p in design.parts
        ]
        self.groups = {part.group: each.sum() for part, each in zip(design.parts, counts, strict=True)}
        self._pooled = ListTable(np.sum(counts, axis=0))
        self.tables = [self._pooled] if design.grouping.shared else list(map(ListTable, counts))
        is_plain = all(re.fullmatch(r"\w[\w .-]*", name) for name in study.names) and len(set(study.names)) == len(
            study.names
        )
        self.names = study.names if is_plain else [f"c{number}" for number in study.occasions]
        self.warnings = [*data.warnings, *design.warnings, *_lone_lists(study)]
        self.warnings += _unlike_groups(np.array(counts)) if design.grouping.shared else []
        self.visits = None
        if study.n_occasions > search.MOST_FOR_ALL:
            self.visits = search.visits(self.tables, may_differ, seed, progress)
        self.terms = sorted(self.visits or subsets.hierarchical_models(study.n_occasions), key=len)
        self._darrochs = self._pooled.heterogeneity
        if may_differ and not self.visits:
            self.terms += [(*model, self._darrochs) for model in self.terms]
        # The priors hold Darroch's term, and a model is flagged by what its interactions leave open.
        plain = {model: i for i, model in enumerate(dict.fromkeys(map(self._plain, self.terms)))}
        self.maxima = search.fit_all(self.tables, list(plain), False, progress)
        is_identified = np.all([fits.variance < _LARGEST_VARIANCE for fits in self.maxima], axis=0)
        self.is_identified = is_identified[[plain[self._plain(model)] for model in self.terms]]
        if not self.is_identified.any():
            raise InputError("None of the models can identify N, as the lists overlap too little. Merge some lists.")
        if flagged := int((~self.is_identified).sum()):
            self.warnings.append(
                f"{flagged:,} of the {len(self.terms):,} models cannot identify N from these data. They come last in "
                "the table, and have no weight."
            )

    def _plain(self, model: subsets.Terms) -> subsets.Terms:
        return model[:-1] if self._darrochs in model else model

    @cached_property
    def model_names(self) -> list[str]:
        endings = {}
        for model in set(map(self._plain, self.terms)):
            text = subsets.formula(model, self.names)
            settings = ({"interactions": text} if text else {}) | dict(self._grouping)
            endings[model] = f":{options.as_settings(settings)}" if settings else ""
        return [("Mth" if self._darrochs in model else "Mt") + endings[self._plain(model)] for model in self.terms]

    def _weights(self, log_weights: np.ndarray) -> np.ndarray:
        return softmax(np.where(self.is_identified, log_weights, -np.inf))

    def unseen(self, fits: list[Fits], group: str | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The number that each model puts on no list, in all or in one group, and its standard error."""
        parts = [(table.n_seen, each) for table, each in zip(self.tables, fits, strict=True)]
        if group is not None:
            parts = [(self.groups[group], fits[list(self.groups).index(group) if len(fits) > 1 else 0])]
        mean, variance = np.zeros((2, len(self.terms)))
        for seen, each in parts:
            own = seen * np.exp(np.minimum(each.log_odds, 100))
            mean += own
            variance += own**2 * (np.abs(each.variance) + 1 / seen) + own
        return mean, np.sqrt(variance)

    def _table(self, fits: list[Fits], order: np.ndarray, **columns: Any) -> pd.DataFrame:
        seen, z = self._pooled.n_seen, ndtri(np.array([0.025, 0.975]))
        unseen, sd = self.unseen(fits)
        lower, upper = np.transpose([seen + log_normal(*each, z) for each in zip(unseen, sd, strict=True)])
        table = pd.DataFrame(
            {"model": self.model_names, **columns, "N": seen + unseen, "N_lower": lower, "N_upper": upper}
        )
        return with_failures(table.iloc[order], [None if ok else _UNIDENTIFIED for ok in self.is_identified[order]])

    @cached_property
    def criteria(self) -> dict[str, np.ndarray]:
        """On the scale of `Model.mle`, where the Poisson table is pooled over any groups."""
        counts, seen, n_lists = self._pooled.counts, self._pooled.n_seen, self._pooled.n_lists
        value = np.sum([fits.log_value for fits in self.maxima], axis=0)
        log_likelihood = value + xlogy(seen, seen) - seen - gammaln(counts + 1).sum()
        own = np.array([n_lists + len(model) for model in self.terms])
        saturated = sum(xlogy(each, each / each.sum()).sum() for each in self._counts)
        size = 1 + own * len(self.tables)
        aic = 2 * (size - log_likelihood)
        return {
            "deviance": np.maximum(2 * (saturated - value), 0),
            "df": (len(counts) - 2) * len(self.groups) - own * len(self.tables),
            "n_parameters": size,
            "aic": aic,
            "aic_diff": aic - aic[self.is_identified].min(),
            "weight": self._weights(-aic / 2),
            "bic": size * np.log(seen) - 2 * log_likelihood,
        }

    def by_aic(self) -> pd.DataFrame:
        return self._table(self.maxima, np.argsort(self.criteria["aic"].round(5), kind="stable"), **self.criteria)

    def interactions(self, weights: np.ndarray) -> pd.DataFrame:
        shares: dict[int, float] = dict.fromkeys(subsets.of_size(len(self.names), 2), 0.0)
        for model, weight in zip(self.terms, weights.tolist(), strict=True):
            for term in model:
                shares[term] = shares.get(term, 0) + weight
        shares.pop(self._darrochs, None)
        names = [":".join(self.names[i] for i in subsets.members_of(term)) for term in shares]
        table = pd.DataFrame({"interaction": names, "probability": np.minimum(list(shares.values()), 1)})
        return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)

    def blend(self) -> Blend:
        modes = search.fit_all(self.tables, self.terms, True, self._progress)
        log_marginal = np.sum([fits.log_value for fits in modes], axis=0)
        do_differ = np.array([self._darrochs in model for model in self.terms])
        log_posterior = log_marginal + do_differ * logit(search.CHANCE_OF_DIFFERING)
        weights = self._weights(np.log([self.visits[model] for model in self.terms]) if self.visits else log_posterior)
        keys, draws = self._draws(modes, weights)
        table = self._table(modes, np.lexsort((-log_marginal, -weights)), log_marginal=log_marginal, weight=weights)
        differ = weights @ do_differ
        notes = [f"The models in which people differ in their chance of being listed have {differ:.0%} of the weight."]
        notes += [_NOTE, *one_model_for_all(self._grouping)]
        if self.visits:
            notes.append(
                "With over five lists only pairs interact, and a model's weight is its share of a random search."
            )
        return Blend(
            name="lists",
            data=self.data,
            keys=keys,
            draws=draws,
            models=table,
            beside={"interactions": ("The probability of each interaction", self.interactions(weights))},
            notes=tuple(notes),
            warnings=(*self.warnings, *disagreement(table)),
            seed=self._seed,
            versions=dict(current_versions()),
        )

    def _draws(self, modes: list[Fits], weights: np.ndarray) -> tuple[list[Key], np.ndarray]:
        """Within a model the log of the odds of being unseen is taken to be normal, as in Laplace's method."""
        rng = np.random.default_rng([self._seed, 1])
        chosen = rng.choice(len(weights), N_DRAWS, p=weights)
        odds = np.exp([rng.normal(fits.log_odds[chosen], np.sqrt(fits.variance[chosen])) for fits in modes]).T
        seen = np.array(list(self.groups.values()))
        draws = seen + rng.poisson(np.minimum(odds * rng.gamma(seen, size=(N_DRAWS, len(seen))), 1e15))
        if None in self.groups:
            return [Key("N")], draws
        return [Key("N", None, group) for group in (None, *self.groups)], np.column_stack([draws.sum(axis=1), draws])


def disagreement(table: pd.DataFrame) -> list[str]:
    """A warning if the models with most of the weight are far apart."""
    ranked = table[table.weight > 0]
    low, high = np.quantile(ranked.N, [0.05, 0.95], weights=ranked.weight, method="inverted_cdf")
    if high < 1.5 * low:
        return []
    return [
        f"Models that the data support put N anywhere from {low:,.0f} to {high:,.0f}. Report the average's interval, "
        "and look at the plot for separate modes."
    ]


def _unlike_groups(counts: np.ndarray) -> list[str]:
    """Groups that share their parameters have the same shares in the cells (groups, cells), under any model."""
    sizes, pooled = counts.sum(axis=1, keepdims=True), counts.sum(axis=0)
    is_rare, is_single = pooled * sizes.min() / sizes.sum() < 5, np.bitwise_count(np.arange(len(pooled))) == 1
    merged = [counts[:, is_rare & kind].sum(axis=1) for kind in (is_single, ~is_single)]
    table = np.column_stack([counts[:, ~is_rare], *(each for each in merged if each.any())])
    statistic = 2 * xlogy(table, table * sizes.sum() / (sizes * table.sum(axis=0))).sum()
    df = (len(table) - 1) * (table.shape[1] - 1)
    if not df or chdtrc(df, statistic) > _SIGNIFICANCE:
        return []
    return [
        f"The groups are not listed alike (G² is {statistic:,.1f} on {df} df), and every model here takes them to be, "
        "so their N can be far out. Add shared=false."
    ]


def _check(study: Study) -> None:
    if not 3 <= study.n_occasions <= search.MOST_LISTS:
        fix = "Two cannot show whether they depend on each other: fit Mt." if study.n_occasions < 3 else "Merge some."
        raise InputError(f"The set lists takes 3 to {search.MOST_LISTS} lists, not {study.n_occasions}. {fix}")
    if study.lost.any():
        raise InputError("Lists have no order, so they cannot have losses on capture. Drop that column, or fit Mt.")
    if study.matrix.sum(axis=1).max() == 1:
        raise InputError("Nobody is on two lists, so the data set no upper limit on N. Check the matching of records.")
    if empty := [name for name, column in zip(study.names, study.matrix.T, strict=True) if not column.any()]:
        raise InputError(f"Nobody is on the list {listed(map(quoted, empty))}. Leave it out.")


def _lone_lists(study: Study) -> list[str]:
    shared = study.matrix[study.matrix.sum(axis=1) > 1].any(axis=0)
    if shared.all():
        return []
    return [
        f"The list {listed(quoted(name) for name, has in zip(study.names, shared, strict=True) if not has)} shares "
        "nobody with any other. It may cover another population, which would make N too large. Check the matching, "
        "or leave it out."
    ]
