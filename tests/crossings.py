"""For every model in the name table and every pair of features, a large study simulated animal by animal.

Its MLE must recover the truth, unless the model refuses the study or says that it does not use a feature. Nothing here
names a family: what one takes is found from its options and from its simulator.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import bayescr as cr
from bayescr.common.keys import Key, keys_of
from bayescr.workflows.simulation.world import World
from tests.cases import MODELS, dotted, formula_options, options_of, plain_data, stacked

FEATURES = ("losses", "gap", "intervals", "groups", "age", "periods", "measurement", "covariate")
LARGEST_Z = 4.5  # among all the crossings' estimates, chance alone passes it about once in ten runs
STEPS, GAP = 7, 4
_INTERVALS = [1, 365, 1, 365, 1, 1]
_RAIN = np.array([0.3, -1.2, 1.5, -0.8, 1.1, -0.2, -0.2])  # recoveries go on for an interval like the last


@dataclass(frozen=True)
class Outcome:
    """``verdict`` is recovered, wrong, refused, or declined for a model that says that it does not use a feature."""

    verdict: str
    detail: str = ""
    n_compared: int = 0


@dataclass(frozen=True)
class Crossing:
    name: str
    features: tuple[str, ...]

    def __str__(self):
        return "+".join([self.name, *self.features])

    def _formula(self, *options):
        return next((option for option in formula_options(self.name) if option in options), None)

    @cached_property
    def model(self):
        options, base = {"by": "site", "shared": False} if "groups" in self.features else {}, cr.model(self.name)
        if "intervals" in self.features and "age" not in self.features:
            # A day has so few deaths and recruits that rates of its own for these would have no normal error.
            options |= {
                each: "1"
                for each in formula_options(self.name)[1:]
                if each != "capture" and getattr(base, each) == "time"
            }
        extras = {
            self._formula("survival"): {"age": "young", "measurement": "size", "covariate": "rain"},
            self._formula("capture", "p"): {}
            if base.recipe.to_simulate
            else {"measurement": "size", "covariate": "weather"},
        }
        for option, variables in extras.items():
            if option and (added := [name for feature, name in variables.items() if feature in self.features]):
                kept = [each for each in [getattr(base, option)] if each not in (None, "1", "time")]
                options[option] = "+".join(
                    [*kept, *added, *(["young:rain"] if {"young", "rain"} <= set(added) else [])]
                )
        return MODELS[self.name](**options)

    def _releases(self, group):
        """The settings of a family that is simulated from its matrices."""
        has, values = set(self.features).__contains__, dict(cr.model(self.name).recipe.to_simulate()[1])
        usual = logit(values["S"] ** ((1 + group) / (365 if has("intervals") else 1)))
        by_time = usual + 0.5 * _RAIN * has("covariate")

        def shifted(base):
            return lambda x: expit(base(x) + (0.6 * x["size"] if has("measurement") else 0))

        values["S"] = expit(by_time)
        if has("measurement") or has("age"):
            young = logit(0.4 ** (1 / (365 if has("intervals") else 1)))
            values["S"] = shifted(lambda x: np.where(x.young, young, by_time[x.time - 1]))
        settings = {"values": values, "occasions": STEPS, "releases": 400 if has("measurement") else 5000}
        settings |= {"intervals": _INTERVALS} if has("intervals") else {}
        settings |= {"loss": 0.1} if has("losses") else {}
        return settings, expit(by_time) ** (np.append(_INTERVALS, 1) if has("intervals") else 1)

    def _from_matrices(self, group, seed):
        settings, survival = self._releases(group)
        has = set(self.features).__contains__
        formula = "+".join(["1", *["size"] * has("measurement"), *["young"] * has("age")])
        rules = [f"p = 0 if time == {GAP}"] * (has("gap") and bool(self._formula("capture")))
        releases = settings.pop("releases") * ((np.arange(STEPS) != GAP - 1) | (not has("gap")))
        world = cr.simulate(MODELS[self.name](survival=formula, fixed=rules), seed=seed, releases=releases, **settings)
        truth = dict(zip(keys_of(world.truth), world.truth.value, strict=True))
        truth |= {Key("S", i, "adult" if has("age") else None): each for i, each in enumerate(survival, 1)}
        return world.data, truth

    def _settings(self, group):
        world, has = World.of(cr.model(self.name), {}), set(self.features).__contains__
        # A measurement makes every animal a table of its own.
        scale = (4_000 if has("measurement") else 30_000) / world.N
        settings = {name: getattr(world, name) * scale for name in ("recruits", "wanderers")}
        settings |= {"N": round(world.N * scale), "spread": 0, "p": world.p * (1 - 0.25 * group)}
        rates = {"phi": world.phi ** (1 + group), "fidelity": world.fidelity, "phi_young": 0.4}
        length = 1
        if world.periods or has("periods"):
            settings |= {"periods": STEPS, "occasions": (length := 3)}
        elif world.occasions > 2:
            settings["occasions"] = STEPS
        if has("intervals"):
            settings |= {"intervals": _INTERVALS, "recruits": settings["recruits"] / 365}
            rates = {name: rate ** (1 / 365) for name, rate in rates.items()}
        if has("covariate") and self._formula("survival"):
            rates["phi"] = expit(logit(rates["phi"]) + 0.5 * _RAIN[:-1])
        if has("gap"):
            settings["effort"] = np.repeat(np.arange(STEPS) != GAP - 1, length).astype(float)
        settings |= {"loss": 0.1} if has("losses") else {}
        settings |= {"young": 0.4 * settings["N"]} if has("age") else {}
        settings |= {"weather": 0.5} if has("covariate") and self._formula("capture", "p") else {}
        if has("measurement"):
            settings |= {"size": 0.6 * bool(self._formula("capture", "p"))}
            settings |= {"size_on_survival": 0.6 * bool(self._formula("survival"))}
        return settings | rates

    def _from_population(self, group, seed):
        world = cr.simulate(self.name, seed=seed, **self._settings(group))
        truth = dict(zip(keys_of(world.truth), world.truth.value, strict=True))
        return world.data, _across_gap(truth) if "gap" in self.features and "phi" in set(
            world.truth.quantity
        ) else truth

    def _study(self, seed):
        """The data, and the truth by key."""
        groups = ["east", "west"] if "groups" in self.features else [None]
        # With one seed the groups have the same weather.
        simulated = self._from_matrices if cr.model(self.name).recipe.to_simulate else self._from_population
        worlds = {name: simulated(i, seed) for i, name in enumerate(groups)}
        data, truth = stacked({name: data for name, (data, _) in worlds.items()}), {}
        for name, (_, own) in worlds.items():
            for key, value in own.items():
                truth[key._replace(group=":".join(filter(None, [name, key.group])) or None)] = value
        if "covariate" in self.features and self._formula("survival"):
            rain = np.repeat(_RAIN, data.periods or 1)
            data = data.replace(occasion_covariates=data.occasion_covariates.assign(rain=rain))
        if "gap" in self.features:
            effort = data.occasion_covariates.get("effort", np.arange(STEPS) != GAP - 1)
            data = dotted(data, *np.flatnonzero(effort == 0))
        return data, truth

    def outcome(self, seed=1):
        data, truth = self._study(seed)
        try:
            mle = self.model.mle(data, progress=False)
        except cr.InputError as error:
            return Outcome("refused", str(error))
        for warning in (each for each in mle.warnings if "does not use them" in each):
            return Outcome("declined", warning)
        table = _at_size_zero(mle) if "measurement" in self.features else mle.summary()
        errors = {}
        for key, row in zip(keys_of(table), table.itertuples(), strict=True):
            if (value := truth.get(key)) is not None:
                errors[key] = (row.estimate - value) / (row.sd if row.sd > 0 else 0.005 * max(value, 1))
        for row in mle.coefficients().itertuples():
            if (
                slope := {"size": 0.6, "weather": 0.5, "rain": 0.5}.get(row.term.rpartition(":")[2])
            ) and "young" not in row.term:
                errors[Key("coefficient", row.term, row.group)] = (row.estimate - slope) / row.sd
        wrong = [f"{key} is {z:+.1f} sd off" for key, z in errors.items() if not abs(z) < LARGEST_Z]
        lost = [] if errors else ["nothing could be compared"]
        return Outcome("wrong" if wrong or lost else "recovered", "; ".join(wrong + lost), len(errors))


def _across_gap(truth):
    """Survival and recruits run from one sampled occasion to the next, and the young grow up on the way."""
    spanning = {key: value for key, value in truth.items() if key.quantity != "N_total"}
    for key in (key for key in truth if key.index == GAP - 1 and key.quantity in ("phi", "B")):
        later = truth[Key("phi", GAP, "adult" if Key("phi", GAP, "adult", key.state) in truth else None, key.state)]
        spanning[key] = truth[key] * later + (truth[key._replace(index=GAP)] if key.quantity == "B" else 0)
    return spanning


def _at_size_zero(mle):
    """The summary, with the rates of an animal of size 0 in place of those of the median one."""
    table, tables = mle.summary(), []
    for quantity, rows in table.groupby("quantity"):
        if quantity == "p" and mle.record.typical and mle.data.periods:
            continue  # predict is for one occasion, and the table for a period
        if quantity in ("phi", "S", "p") and mle.record.typical:
            labels = rows.group.fillna("")
            new = {"size": 0.0, "time": rows["index"].astype(int), "young": labels.str.endswith("young") * 1}
            new |= {"state": rows.state} if "state" in rows else {}
            new |= {"site": labels.str[:4]} if mle.model.by else {}
            predicted = mle.predict(pd.DataFrame(new), quantity=quantity)
            rows = rows.assign(estimate=predicted.estimate.to_numpy(), sd=predicted.sd.to_numpy())
        tables.append(rows)
    return pd.concat(tables)


def _can_have(name, feature):
    """Whether the family's kind of data can show the feature, and its options can say it."""
    plain, formulas = plain_data(name), formula_options(name)
    if feature in ("measurement", "covariate"):
        return bool(formulas) and (feature == "covariate" or isinstance(plain, cr.Histories))
    if feature == "age":
        return "age" in options_of(name)
    if feature == "periods":
        try:
            cr.simulate(name, periods=3, seed=0)
        except cr.InputError:
            return False
    return feature == "groups" or (isinstance(plain, cr.Histories) and plain.n_occasions > 2)


def all_crossings():
    crossings = []
    for name in MODELS:
        possible = [feature for feature in FEATURES if _can_have(name, feature)]
        crossings += [Crossing(name, pair) for pair in combinations(possible, min(2, len(possible)))]
    return crossings
