"""A simulated study for every model in the name table, with and without each feature that it can have.

Nothing here names a family: what one takes is found from its constructor and from its simulator.
"""

import inspect
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

import bayescr as cr
from bayescr.data.captures import cells_of
from bayescr.engine.hidden import HiddenChain
from bayescr.workflows import names

MODELS = {name: make for name, make in names.MODELS.items() if name != "spatial"}  # it has data of its own kind
GROUPS = ["east", "north", "west"]
QUICK = {"seed": 1, "draws": 200, "chains": 2, "tune": 300, "progress": False}
RICH = 100_000  # copies of each animal, which leave no estimate within a few sd of a boundary unless it is on it
_FEATURES = ("groups", "covariates", "intervals", "losses")


def options_of(name):
    return list(inspect.signature(MODELS[name]).parameters)


@cache
def formula_options(name):
    def is_formula(option):
        try:
            MODELS[name](**{option: "(("})
        except cr.InputError as error:
            return "Cannot use the formula" in str(error)
        return False

    return list(filter(is_formula, options_of(name)))


@cache
def plain_data(name):
    return cr.simulate(name, seed=0).data


@dataclass(frozen=True)
class Case:
    name: str
    features: tuple[str, ...]

    def __str__(self):
        return "+".join([self.name, *self.features])

    @cached_property
    def model(self):
        options = {"by": "site"} if "groups" in self.features else {}
        if "covariates" in self.features:
            options[formula_options(self.name)[0]] = "weather"
        return MODELS[self.name](**options)

    @cached_property
    def data(self):
        plain, settings = plain_data(self.name), {}
        if "intervals" in self.features:
            settings["intervals"] = np.resize([1, 2, 0.5], len(plain.periods or plain.names) - 1)
        if "losses" in self.features:
            settings["loss"] = 0.05
        if "covariates" in self.features and self.model.recipe.to_simulate:
            data = cr.simulate(self.name, seed=1, **settings).data
            data = data.replace(occasion_covariates={"weather": np.random.default_rng(1).normal(size=data.n_occasions)})
        else:
            data = cr.simulate(self.model, seed=1, **settings).data
        return _in_groups(data) if "groups" in self.features else data

    @cached_property
    def fit(self):
        return self.model.fit(self.data, **QUICK)

    @cached_property
    def mle(self):
        return self.model.mle(self.data, nonnegative=True)

    @cached_property
    def rich_fit(self):
        return self.model.fit(multiplied(self.data, RICH), **QUICK)

    @cached_property
    def rich_mle(self):
        return self.model.mle(multiplied(self.data, RICH), nonnegative=True)


def _can_have(name, feature):
    plain = plain_data(name)
    if feature == "covariates":
        return bool(formula_options(name))
    # Two samples have one interval, and nothing to do with an animal after the second.
    return feature == "groups" or (isinstance(plain, cr.Histories) and plain.n_occasions > 2)


def all_cases():
    """Each feature alone and all together.

    Names that share a class, and models with hidden states, which are slower, are
    tried with none and with all.
    """
    cases, classes = [], set()
    for name in MODELS:
        possible = tuple(feature for feature in _FEATURES if _can_have(name, feature))
        family = type(cr.model(name))
        is_hidden = isinstance(cr.model(name).recipe.design(plain_data(name)).parts[0].graph, HiddenChain)
        alone = [] if family in classes or is_hidden else [(feature,) for feature in possible]
        classes.add(family)
        cases += [Case(name, features) for features in dict.fromkeys([(), *alone, possible])]
    return cases


def _in_groups(data):
    """Each animal put in a group at random."""
    rng, shares = np.random.default_rng(1), [0.45, 0.3, 0.25]
    if isinstance(data, cr.Catches):
        rows = np.tile(np.arange(len(data.catch)), len(GROUPS))
        catch = rng.multinomial(data.catch, shares).T.ravel()
        return cr.Catches(catch, data.covariates.iloc[rows], np.repeat(GROUPS, len(data.catch)))
    split = rng.multinomial(data.frequency, shares)
    rows, group = np.nonzero(split)
    data = with_rows(data, rows, split[rows, group])
    return data.replace(covariates=data.covariates.assign(site=np.take(GROUPS, group)))


def with_rows(data, rows, frequency):
    return data.replace(
        matrix=cells_of(data)[rows],
        frequency=frequency,
        lost=data.lost[rows],
        covariates=data.covariates.iloc[rows],
        recovered=None if data.recovered is None else data.recovered[rows],
        resighted=None if data.resighted is None else data.resighted[rows],
    )


def dotted(data, *occasions):
    """As if nobody had sampled on these occasions, counted from 0."""
    cells = cells_of(data).astype(str)
    cells[:, occasions] = "."
    is_seen = np.delete(data.matrix, occasions, axis=1).any(axis=1)
    changes, when = {}, data.recovered
    if when is not None and data.matrix[when > 0, when[when > 0] - 1].all():  # known fates, which go untracked
        changes["recovered"] = when * ~np.isin(when - 1, occasions)
    if data.resighted is not None:  # an animal that is now marked later was not resighted before that
        changes["resighted"] = data.resighted * (np.cumsum(cells == "1", axis=1) > 0)
    return data.replace(matrix=cells, frequency=data.frequency * is_seen, **changes)


def stacked(studies):
    """One study of several, each of which is a site of that name."""
    (name, first), *others = studies.items()
    if name is None and not others:
        return first
    if isinstance(first, cr.Catches):
        catch, covariates = zip(*((each.catch, each.covariates) for each in studies.values()), strict=True)
        return cr.Catches(np.concatenate(catch), pd.concat(covariates), np.repeat(list(studies), list(map(len, catch))))

    def joined(field):
        return None if getattr(first, field) is None else np.concatenate([getattr(x, field) for x in studies.values()])

    return first.replace(
        matrix=np.concatenate([cells_of(each) for each in studies.values()]),
        covariates=pd.concat([each.covariates.assign(site=site) for site, each in studies.items()]),
        **{field: joined(field) for field in ("frequency", "lost", "recovered", "resighted")},
    )


def multiplied(data, factor):
    if isinstance(data, cr.Catches):
        return cr.Catches(data.catch * factor, data.covariates, data.site)
    return data.replace(frequency=data.frequency * factor)


def reordered(data):
    """The rows shuffled, after the first has been split in two; or the sites in reverse."""
    if isinstance(data, cr.Catches):
        sites = np.zeros(len(data.catch)) if data.site is None else pd.factorize(data.site)[0]
        order = np.argsort(-sites, kind="stable")
        return cr.Catches(
            data.catch[order], data.covariates.iloc[order], None if data.site is None else data.site[order]
        )
    halves = np.concatenate([data.frequency // 2, data.frequency - data.frequency // 2])
    order = np.random.default_rng(2).permutation(len(halves))
    return with_rows(data, order % len(data.frequency), halves[order])


def with_column(data, name, change):
    """The data with one covariate, or the site, changed."""

    def changed(table):
        return table.assign(**{name: change(table[name])}) if name in table else table

    if isinstance(data, cr.Catches):
        site = change(pd.Series(data.site)) if name == "site" else data.site
        return cr.Catches(data.catch, changed(data.covariates), site)
    return data.replace(covariates=changed(data.covariates), occasion_covariates=changed(data.occasion_covariates))
