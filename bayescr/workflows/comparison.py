"""Comparing models by LOO, or by AIC and likelihood ratios."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescr.analysis.averaging import average
from bayescr.analysis.loo import RowLoo
from bayescr.analysis.ranking import CRITERIA, ranked, weighing
from bayescr.common.errors import InputError, checked_level, checked_seed, quoted, takes_random_seed, unknown, warn
from bayescr.common.parallel import Executor, mapped
from bayescr.common.wording import counted, option
from bayescr.data.detections import Detections, survey_of
from bayescr.data.read import as_data
from bayescr.data.records import Data
from bayescr.design.core.design import Design
from bayescr.families.model import Model
from bayescr.inference.comparable import require_comparable
from bayescr.inference.likelihood.table_fit import is_telling_df
from bayescr.results.attempts import attempt_fit
from bayescr.results.findings import Findings
from bayescr.results.mle import MLE
from bayescr.results.result import Result
from bayescr.workflows.names import model as named
from bayescr.workflows.sets import forms
from bayescr.workflows.sets.comparisons import ListsByAIC, SetComparison
from bayescr.workflows.sets.lists import ListModels

SETS = {
    "cormack": [
        f"open:birth={birth},death={death}{extra}"
        for extra, (death, birth) in product(["", ",trap=true", ",effort=constant"], product([False, True], repeat=2))
    ],
    "closed": ["M0", "Mt", "Mb", "Mtb", "Mh", "Mh:heterogeneity=chao", "Mth", "Mth:heterogeneity=chao", "Mbh", "Mtbh"],
}
WEIGHED = ("heterogeneity", "lists")
_SETTINGS = {
    False: ["draws", "chains", "tune", "target_accept", "cores", "exclude", "sampler"],
    True: ["nonnegative", "exclude", "c_hat"],
}


@dataclass(eq=False, repr=False)
class Comparison(Findings):
    """What `compare` returns.

    Attributes
    ----------
    table
        One row a model, best first. A model that failed comes last, with the reason in ``error``. N is given
        for one occasion, ``N_index``, or for none if the population is closed. Spatial models have D in its place.
    fits
        The fits by their names in the table.
    criterion
        For maximum likelihood, the column of which ``aic_diff`` and ``weight`` are.
    """

    table: pd.DataFrame
    fits: dict[str, Result]
    warnings: tuple[str, ...]
    criterion: str | None = None

    def average(
        self, level: float = 0.95, weights: str | None = None, quantity: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """N, B, survival and the other rates that are findings, averaged with the table's weights.

        Posteriors are mixed. For maximum likelihood the estimate is the weighted mean, the sd includes the spread
        between the models, and the limits are where the models' weighted tail areas reach the level.

        A model without deaths counts as φ = 1, and one without births as B = 0. Each rate is averaged for the same
        animal at the same time, and so is given for every group and age that any model tells apart. An estimate has
        no row if models with over 1% of the weight withhold it. ``attrs["notes"]`` names the quantities left out.

        Parameters
        ----------
        weights
            ``"pseudo-bma+"`` or ``"stacking"``, in place of those that `compare` was asked for.
        quantity
            The quantities to average instead, such as ``"p"`` or ``["phi", "p"]``.

        Examples
        --------
        >>> comparison = cr.compare(cr.datasets.redback_voles(), ["M0", "Mt"], mle=True, progress=False)
        >>> round(comparison.average().estimate[0])
        171
        """
        shares = self.table.set_index("model").weight
        if weights is not None:
            weigh = weighing(weights, "aic" in self.table)
            shares = dict(zip(self.fits, weigh([RowLoo.of(fit.record) for fit in self.fits.values()]), strict=True))
        weighted = [(fit.record, shares[name]) for name, fit in self.fits.items()]
        return average(weighted, checked_level(level), [quantity] if isinstance(quantity, str) else quantity)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """For maximum likelihood, the test of each model against those just above it in which it is nested."""
        fits = sorted(
            ((n, fit) for n, fit in self.fits.items() if isinstance(fit, MLE)), key=lambda pair: pair[1].record.size
        )
        rows, within = [], {name: set[str]() for name, _ in fits}
        for position, (name, larger) in enumerate(fits):
            for other, smaller in reversed(fits[:position]):
                if other in within[name]:
                    continue
                try:
                    test = smaller.likelihood_ratio(larger)
                except InputError:
                    continue
                within[name] |= {other, *within[other]}
                rows.append((other, name, test.statistic, test.df, test.p_value))
        return pd.DataFrame(rows, columns=["smaller", "larger", "statistic", "df", "p_value"])

    def sections(self) -> dict[str, pd.DataFrame]:
        counts = [counted(len(found), "warning") if found else "" for found in self.table.warnings]
        shown = self.table.drop(columns=["error", "warnings"]).assign(
            flag=np.where(self.table.error.notna(), "failed", counts)
        )
        shown.insert(1, "label", shown.pop("label").where(lambda label: label != shown.model))
        if self.criterion is None:
            return {"Leave-one-out comparison, best first (a higher elpd is better)": shown}
        n_seen = next(iter(self.fits.values())).data.n_seen
        if not all(is_telling_df(df, n_seen) for df in shown.df.dropna()):
            shown = shown.drop(columns="df")
        scores = [name for name in CRITERIA if name in shown]
        columns = [name for name in shown if name not in scores]
        place = columns.index("aic_diff")
        shown = shown[[*columns[:place], *scores, *columns[place:]]]
        shown = shown.rename(columns={"aic_diff": f"{self.criterion}_diff"})
        title = f"Comparison by {CRITERIA[self.criterion]}, best first"
        if self.table.deviance.isna().all() and any(getattr(fit, "df", None) is not None for fit in self.fits.values()):
            title += " (no deviances: the models divide the animals into different tables)"
        return {title: shown, "Likelihood-ratio tests": self.tests}

    def plot(self, *, ax: Any = None) -> Any:
        from bayescr.display.plots.findings import plot_comparison  # imports matplotlib

        table, when = self.table[self.table.error.isna()], ""
        for name, index in table.filter(regex="^(model|[ND]_index)$").dropna().head(1).to_numpy():
            fit = self.fits[name].record
            when = f" at {fit.labels.get(index, f'{fit.time_unit} {index}')}"
        names = _in_words({name: self.fits[name].model for name in table.model})
        return plot_comparison(self.table, names, CRITERIA.get(str(self.criterion), "LOO"), when, ax)


def _in_words(models: Mapping[str, Model]) -> list[str]:
    """The user's own labels; otherwise MARK's notation, or what sets each model apart."""
    recipes = {name: model.recipe for name, model in models.items()}
    is_one_kind = len({recipe.description.noun for recipe in recipes.values()}) == 1
    words = []
    for name, recipe in recipes.items():
        traits = ", ".join(recipe.description.traits) if is_one_kind else ""
        words.append(
            name
            if name != recipe.name
            else recipe.label
            if recipe.label != name
            else traits or recipe.description.title
        )
    return [text if words.count(text) == 1 else name for text, name in zip(words, recipes, strict=True)]


@takes_random_seed
def compare(
    data: Data | Iterable[Result] | Mapping[str, Result],
    models: str | Iterable[str | Model] | Mapping[str, str | Model] | None = None,
    *,
    mle: bool = False,
    weights: str | None = None,
    criterion: str | None = None,
    seed: int | None = None,
    executor: Executor = None,
    progress: bool = True,
    **settings: Any,
) -> Any:
    r"""Fit several models to the same data and rank them, or rank fits that you already have.

    Posteriors are ranked by PSIS-LOO (Vehtari, Gelman and Gabry 2017), leaving out one animal:

    .. math:: \text{elpd} = \sum_j \log E[\, μ(ω_j) / Λ \mid \text{the other animals} \,].

    Parameters
    ----------
    data
        The data; or, without `models`, a list or dict of fits.
    models
        Models or their names, in a list or a dict of labels. ``"cormack"`` stands for Cormack's twelve open
        models and ``"closed"`` for the usual closed ones. ``"heterogeneity"`` (its forms) and ``"lists"`` (loglinear
        models for overlapping lists) are weighed by marginal likelihood instead, and take the settings ``by`` and
        ``shared``. Their ``average()`` has draws, a plot and a report, and can be saved.
    mle
        Rank by AIC, with deviances and likelihood-ratio tests.
    weights
        How posteriors are weighed. Under ``"pseudo-bma+"``, the default, models that predict alike share the
        weight. ``"stacking"`` predicts best, but gives one of them all of it (Yao et al. 2018).
    criterion
        With `mle`, what ranks and weighs the models: ``"aic"``, ``"aicc"`` or ``"bic"``. The table has all three. With
        the setting ``c_hat`` it is QAICc, and the intervals are wider.
    executor
        A Dask client or a ``concurrent.futures`` executor for the posterior fits. It changes no result.
    **settings
        Passed to each `Model.fit` or `Model.mle`.

    Examples
    --------
    >>> comparison = cr.compare(cr.datasets.redback_voles(), ["M0", "Mh"], mle=True, progress=False)
    >>> comparison.table.model.tolist()
    ['Mh', 'M0']
    """
    weighing(weights, mle)
    if chosen := _whole_set(models, settings):
        (name, grouping), data = chosen, as_data(data)
        settings = {key: value for key, value in settings.items() if key not in grouping}
        if name == "lists" or not mle:
            return _weighed_set(
                name,
                data,
                grouping,
                mle,
                checked_seed(seed),
                progress,
                settings | {"weights": weights, "criterion": criterion},
            )
        models = list(forms.models_of(data, grouping).values())
    if models is None:
        if mle or settings:
            raise InputError("Fits that already exist are compared as they are. Drop the options.")
        outcomes: dict[str, Result | str] = dict(_labelled(data, Result))
    else:
        outcomes = _fitted(as_data(data), _models(models), mle, checked_seed(seed), executor, progress, settings)
    fits = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Result)}
    if not fits:
        raise InputError(f"None of the models could be fitted. {next(iter(outcomes.values()))}")
    if len({type(fit) for fit in fits.values()}) > 1:
        raise InputError("Posteriors and maximum-likelihood fits cannot be compared with each other. Use one kind.")
    is_mle = isinstance(next(iter(fits.values())), MLE)
    _require_comparable([fit.record.problem.design for fit in fits.values()], is_mle)
    table, messages = ranked({name: fit.record for name, fit in fits.items()}, weights, criterion)
    criterion, messages = table.attrs.get("criterion"), messages + _of_grids(fits.values())
    failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)}
    table = table.assign(error=None, warnings=[fits[name].warnings for name in table.model])
    table = table.assign(label=[fits[name].model.recipe.label for name in table.model])
    later = [name for name in ("aicc", "bic", "qaicc") if name in table]
    table = table[[*table.columns.drop(later), *later]]
    if failures:
        failed = pd.DataFrame({"model": list(failures), "error": failures.values(), "warnings": [()] * len(failures)})
        table = pd.concat([table, failed], ignore_index=True)
        messages += [f"{name} failed: {error}" for name, error in failures.items()]
    best = table.model[0]
    messages += [f"Best model, {best}: {message}" for message in fits[best].warnings]
    warn(messages)
    return Comparison(table, fits, tuple(messages), criterion)


def _of_grids(fits: Iterable[Result]) -> list[str]:
    surveys = [survey_of(fit.data) for fit in fits if isinstance(fit.data, Detections)]
    grids = {(each.grid.buffer, each.grid.spacing) for each in surveys if each.grid and not each.habitat}
    lands = {(each.habitat and each.habitat.xy.tobytes(), *(x.tobytes() for x in each.boundary)) for each in surveys}
    if len(lands) > 1:
        return ["These fits have different habitats or boundaries, so the ranking is of those as well as the models."]
    text = "These fits have different grids, which can move their scores. Give compare the data and the models instead."
    return [text] * (len(grids) > 1)


def _whole_set(models: Any, settings: Mapping[str, Any]) -> tuple[str, dict[str, Any]] | None:
    """The name and the groups of a set such as ``lists:by=sex``, if that is what was asked for."""
    given = [models] if isinstance(models, str) else models if isinstance(models, list | tuple) else []
    for text in (each for each in given if isinstance(each, str)):
        name, colon, rest = text.partition(":")
        if (name := name.strip().lower()) in WEIGHED:
            if len(given) > 1:
                raise InputError(f"The set {name} is weighed as a whole, and takes no other models. Give it alone.")
            own = {key: settings[key] for key in ("by", "shared") if key in settings}
            options = named(f"M0{colon}{rest}").recipe.options
            if options["interactions"] or options["k"] != 1 or options["fixed"]:
                raise InputError(f"The set {name} has the options by and shared. Drop the others.")
            if options["by"] or not options["shared"]:
                own = {"by": options["by"]} | ({} if options["shared"] else {"shared": False}) | own
            return name, own
    return None


def _weighed_set(
    name: str, data: Any, grouping: dict[str, Any], mle: bool, seed: int, progress: bool, others: dict[str, Any]
) -> Findings:
    for key in (key for key, value in others.items() if value):
        raise InputError(f"The set {name} has its own way of fitting and weighing models. Drop {option(key)}.")
    result: Findings
    if name == "heterogeneity":
        result = SetComparison(forms.blend(data, grouping, seed, progress))
    else:
        models = ListModels(data, grouping, not mle, seed, progress)
        result = ListsByAIC(models) if mle else SetComparison(models.blend())
    warn(result.warnings)
    return result


def _labelled(items: Any, kind: type) -> dict[str, Any]:
    values = list(items.values() if isinstance(items, Mapping) else items if isinstance(items, Iterable) else [])
    if not values or not all(isinstance(value, kind) for value in values):
        raise InputError(f"Give the data and a list of models, or a list of fits; not {quoted(items)}.")
    if isinstance(items, Mapping):
        return {str(label): value for label, value in items.items()}
    labelled, seen = {}, Counter[str]()
    for value in values:
        name = (value.model if isinstance(value, Result) else value).recipe.name
        seen[name] += 1
        labelled[name if seen[name] == 1 else f"{name} ({seen[name]})"] = value
    return labelled


def _models(models: Any) -> dict[str, Model]:
    if isinstance(models, Mapping):
        return _labelled({label: named(each) for label, each in models.items()}, Model)
    given = [models] if isinstance(models, str | Path | Model) else models
    names = (name for each in given for name in (SETS.get(each, [each]) if isinstance(each, str) else [each]))
    return _labelled(list(dict.fromkeys(map(named, names))), Model)


def _require_comparable(designs: list[Design], is_mle: bool) -> None:
    for design in designs[1:]:
        require_comparable(designs[0], design, allow_saturated=is_mle)


def _fitted(
    data: Any,
    models: dict[str, Model],
    mle: bool,
    seed: int,
    executor: Executor,
    progress: bool,
    settings: dict[str, Any],
) -> dict[str, Result | str]:
    for name in settings.keys() - _SETTINGS[mle]:
        raise unknown("setting", name, _SETTINGS[mle])
    for model in models.values():
        with suppress(InputError):  # it gets its flagged row later
            data = model.recipe.prepared(data, list(models.values()))
            if isinstance(data, Detections) and survey_of(data).grid:
                break
    if not mle:
        designs = []
        for model in models.values():
            with suppress(InputError):  # it gets its flagged row later
                designs.append(model.recipe.design(data, settings.get("exclude", ())))
        _require_comparable(designs, False)
        settings = settings | {"seed": seed}
    attempt = partial(attempt_fit, data=data, method="mle" if mle else "fit", settings=settings)
    outcomes = mapped(attempt, list(models.values()), None if mle else executor, "Fitting models", progress)
    return dict(zip(models, outcomes, strict=True))
