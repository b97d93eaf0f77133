"""What all models share: frozen options, a name, priors, and the ways to fit them."""

from __future__ import annotations

import copy
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import InitVar, dataclass, field, fields, replace
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

import pandas as pd

from bayescr.analysis.prior_predictive import PriorDraws
from bayescr.common import editions
from bayescr.common.errors import InputError, checked_seed, takes_random_seed, unknown, warn, whole_number
from bayescr.common.files import PathName
from bayescr.common.plain_text import encodable
from bayescr.common.progress import Pulse
from bayescr.data.read import as_data
from bayescr.data.records import Data
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault
from bayescr.design.core.data_kinds import whole_histories
from bayescr.design.core.description import ModelDescription
from bayescr.design.core.design import UNSAMPLED, Design, Grouping, Recipe
from bayescr.design.core.properties import Property, properties_of, remarks_on_unused, usable
from bayescr.design.core.room import require_room_for_draws
from bayescr.design.core.spelling import spelled_like
from bayescr.design.core.study import Study
from bayescr.design.covariates.variables import warn_of_unknown_levels
from bayescr.design.formulas.rules import Rule, rule_texts
from bayescr.design.priors.choice import PRESETS, PriorChoice, Priors
from bayescr.inference.likelihood.enough_nodes import with_enough_nodes
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.maximum.solution import solve
from bayescr.inference.posterior.sampling import sample_posterior
from bayescr.inference.priors.joint import Joint
from bayescr.inference.sampler.nuts import Running, Settings
from bayescr.results.fit import Fit
from bayescr.results.mle import MLE

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

type DataSource = Data | PathName | pd.DataFrame

_ACROSS_A_GROUPS_GAP = (
    "Where a group was not sampled, its own rates before and after cannot be told apart. Fit it alone for their "
    "product, or let the groups share their changes over time."
)
_SHARED_PARAMETERS = """\
by, shared
    A covariate whose groups each get their own N, and whether they share the other parameters.
fixed
    Rules such as ``"capture = 0 if time == 3"``, which give a rate that has a formula a known value.
priors
    Priors by term or class of term (see `priors`), or ``"independent"`` for unpooled defaults."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _SharedOptions:
    """Kept apart from `Model`, where ``priors`` is a method."""

    by: str | None = options.text()
    shared: bool = options.flag(True)
    fixed: Any = field(default=(), metadata=options.checked_by(rule_texts))
    priors: InitVar[Priors] = None


class Model(_SharedOptions):
    """A capture-recapture model. It is frozen and holds no data; ``str(model)`` is its name.

    Examples
    --------
    >>> str(cr.Open(birth=False))
    'open:birth=false'
    """

    _family: ClassVar[str]
    _symbols: ClassVar[Sequence[tuple[str, str]]] = ()  # the formulas in its label, each with its letter
    _uses: ClassVar[Sequence[Property]] = ()  # of any other property, the user is told that it is not used
    _needs_periods: ClassVar[bool] = False
    _priors: PriorChoice

    def __post_init__(self, priors: Priors) -> None:
        for each in fields(self):
            if check := each.metadata.get("check"):
                vars(self)[each.name] = check(each.name, getattr(self, each.name))
        vars(self)["_priors"] = PriorChoice().updated(priors)
        self._check()

    # What a family defines.

    def _build(self, design: Design) -> None:
        """Fill in the terms, the likelihood and the estimates."""
        raise NotImplementedError

    def _description(self) -> ModelDescription:
        raise NotImplementedError

    def _check(self) -> None:
        """Refuse options that do not go together."""

    def _study(self, data: Data) -> Study:
        return whole_histories(data)

    def _prepared(self, data: Data, others: Sequence[Model] = ()) -> Data:
        """With whatever a fit must keep beside them, chosen to serve the other models of a comparison too."""
        return data

    def _uses_periods(self, study: Study) -> bool:
        """A model that also works without periods is a robust design only where there are real ones."""
        if self._needs_periods or Property.PERIODS not in self._uses:
            return self._needs_periods
        return study.edition >= editions.PERIODS and Property.PERIODS in properties_of(study.data)

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        """What might allow for each fault. Changes that change nothing, or that the data refuse, are dropped later."""
        return {}

    def _shown_symbols(self) -> Sequence[tuple[str, str]]:
        return self._symbols

    # What follows from that.

    @property
    def _label(self) -> str:
        """Such as φ(t) p(·). A name leaves out the defaults, and this has them."""
        symbols = dict(self._shown_symbols())
        if not symbols:
            return self._name
        shown = [f"{letter}({_shortened(getattr(self, option))})" for option, letter in symbols.items()]
        defaults = {each.name: each.default for each in fields(self)}
        others = {key: value for key, value in self._options.items() if key not in symbols and value != defaults[key]}
        return " ".join([*shown, options.as_settings(others)]).strip()

    @property
    def recipe(self) -> Recipe:
        """What bayescr's other layers need of this model. Its contents can change between releases."""
        groups = f"groups by {self.by} that {'share their' if self.shared else 'have their own'} parameters"
        description = self._description().adding(groups, when=self.by)
        description = description.adding("separate parameters for each site", when=not (self.by or self.shared))
        description = description.adding(f"the fixed values {'; '.join(self.fixed)}", when=self.fixed)
        return Recipe(
            self._name,
            self._label,
            self._family,
            description,
            self._options,
            self._priors,
            self._design,
            self._changed,
            self._prepared,
        )

    def _changed(self, changes: Mapping[str, Any]) -> Self:
        return type(self)(**{**self._options, **changes}, priors=self._priors)

    @property
    def _options(self) -> dict[str, Any]:
        """The family's own first, as in the model's name."""
        shared = [each.name for each in fields(_SharedOptions)]
        names = [each.name for each in fields(self) if each.name not in shared]
        return {name: getattr(self, name) for name in [*names, *shared]}

    def _design(
        self,
        data: DataSource,
        exclude: Sequence[str] = (),
        constrained: bool = True,
        opposite: bool = False,
        is_trial: bool = False,
        edition: int | None = None,
        fineness: int | None = None,
    ) -> Design:
        texts = (exclude,) if isinstance(exclude, str) else tuple(map(str, exclude))
        data, recipe = usable(self._prepared(as_data(data)), self._uses), self.recipe
        study = self._study(spelled_like(data, self._name))
        study = replace(study, edition=edition or self._priors.edition or editions.CURRENT)
        study = study if self._uses_periods(study) else replace(study, period=None)
        design = Design(
            self._name,
            study,
            Grouping(self.by, self.shared),
            rebuild=partial(self._design, data, texts, edition=study.edition),
            remedies=(lambda faults: []) if is_trial else partial(self._remedies, data, study),
            exclude=texts,
            constrained=constrained,
            opposite=opposite,
            is_trial=is_trial,
            fineness=fineness or 0,
            rules=[Rule.of(text) for text in self.fixed],
            definition=recipe.definition,
            quantities=recipe.quantities,
        )
        self._build(design)
        design.require_all_used()
        warn_of_unknown_levels(design)
        if UNSAMPLED in design.rules:
            design.if_unidentified = f"{_ACROSS_A_GROUPS_GAP} {design.if_unidentified}"
        has_trend = any("Time" in each.formula.variables for each in design.predictors)
        used = [each for each in self._uses if each != Property.PERIODS or study.period is not None]
        used += [Property.INTERVALS] * has_trend + [Property.GROUP_GAPS] * (UNSAMPLED in design.rules)
        warnings, notes = remarks_on_unused(data, used, self._name)
        design.warnings += warnings
        design.notes += notes
        if design.is_integrated and fineness is None and not is_trial:
            return with_enough_nodes(design, partial(self._design, data, texts, constrained, opposite, False, edition))
        return design

    def _remedies(self, data: Data, study: Study, faults: Iterable[Fault]) -> list[str]:
        changes, found = self._changes(study), []
        for fault in faults:
            for change in changes.get(fault, ()):
                with suppress(InputError):
                    other = change if isinstance(change, Model) else self._changed(change)
                    if text := self._difference(other):
                        other.recipe.design(data, is_trial=True)
                        found.append(text)
        return list(dict.fromkeys(found))

    def _difference(self, other: Model) -> str:
        """How to turn this model into the other, as a user would write it."""
        ours, theirs = (each.recipe.name.partition(":")[0] for each in (self, other))
        if ours != theirs:
            return f"the model {other if self._family != other.recipe.family else theirs}"
        return options.as_settings(
            {key: value for key, value in other.recipe.options.items() if value != self._options[key]}
        )

    @takes_random_seed
    def fit(
        self,
        data: DataSource,
        *,
        seed: int | None = None,
        draws: int = 1000,
        chains: int = 4,
        tune: int = 500,
        target_accept: float = 0.95,
        exclude: Sequence[str] = (),
        progress: bool = True,
        cores: int | None = None,
        sampler: str = "auto",
    ) -> Fit:
        """Draw from the posterior.

        Parameters
        ----------
        data
            What `read` returns; or a path or a DataFrame, which is read without options.
        seed
            The same seed gives the same draws. Without one, the fit records the seed that it used. Here and
            wherever there is a seed, ``random_seed`` is another name for it.
        draws, tune
            Kept and warm-up draws in each of the `chains`.
        target_accept
            If any draw diverges, sampling is repeated once, ten times closer to 1. Raise it if divergences remain.
        exclude
            Histories, such as ``"10111"``, to leave out of the likelihood. Their animals still count in N.
        progress
            Show progress on standard error.
        cores
            The most chains to run at once; by default one for each processor. It changes no result.
        sampler
            ``"auto"`` uses independence Metropolis-Hastings where a t distribution passes a check as its proposal,
            and otherwise nutpie's NUTS. ``"nuts"`` always uses that, as does another `target_accept`. ``"pymc"``
            gives `to_pymc` to PyMC's own NUTS, which is much slower, and serves to check the others.

        Examples
        --------
        >>> fit = cr.Open().fit(cr.datasets.burnet_moths(), seed=1, progress=False)
        >>> fit.idata.posterior.N.shape
        (4, 1000, 3)
        """
        data = self._prepared(as_data(data))
        settings = Settings.checked(seed, draws, chains, tune, target_accept)
        running = Running(None if cores is None else whole_number("cores", cores, 1), progress)
        if sampler not in (samplers := ("auto", "nuts", "pymc")):
            raise unknown("sampler", sampler, samplers)
        design_of = partial(self._design, data, exclude)
        if sampler == "pymc":
            from bayescr.inference.posterior.from_pymc import sample_with_pymc  # imports PyMC

            model = self.to_pymc(data, exclude=exclude)
            posterior = sample_with_pymc(model, design_of, data, self._priors, settings, running)
        else:
            only_nuts = sampler == "nuts" or target_accept != 0.95
            posterior = sample_posterior(design_of, data, self._priors, settings, running, only_nuts)
        warn(posterior.warnings)
        return Fit(self, posterior)

    def mle(
        self,
        data: DataSource,
        *,
        nonnegative: bool = False,
        bias_correct: bool = False,
        exclude: Sequence[str] = (),
        c_hat: float = 1.0,
        progress: bool = True,
    ) -> MLE:
        """Find the maximum of the likelihood, which is the MAP under flat priors.

        Parameters
        ----------
        nonnegative
            Keep birth, death and heterogeneity terms at or above zero. By default they are free, as in GLIM.
        bias_correct
            Apply the small-sample correction of Rivest and Lévesque (2001): for Mt and Chao's or Darroch's Mth.
        exclude
            Histories to leave out of the likelihood. Their animals still count in N.
        c_hat
            An overdispersion of at least 1, by which every variance is multiplied.
        progress
            Show progress on standard error, once the search has taken a few seconds.

        Examples
        --------
        >>> round(cr.Open().mle(cr.datasets.burnet_moths()).deviance, 1)
        37.1
        """
        data = self._prepared(as_data(data))
        with Pulse(progress) as pulse:
            design = self._design(data, exclude, constrained=nonnegative)
            solution = solve(design, data, bias_correct=bias_correct, c_hat=c_hat, pulse=pulse)
        warn(solution.warnings)
        return MLE(self, solution)

    def priors(self, data: DataSource) -> pd.DataFrame:
        """A table of the priors: each term, its class, its prior, and whether that is a default or yours.

        Examples
        --------
        >>> cr.Closed("M0").priors(cr.datasets.redback_voles()).prior.tolist()
        ['StudentT(nu=4, mu=-0.82, sigma=1.5)', 'Flat()']
        """
        joint = Joint(self._design(data), self._priors)
        warn(joint.warnings)
        return joint.table()

    @takes_random_seed
    def prior_predictive(self, data: DataSource, *, draws: int = 1000, seed: int | None = None) -> xr.DataTree:
        """Draws of N, φ, B and p from the priors, in the group ``prior`` of a DataTree that has a ``plot()``.

        The prior on the expected number seen is flat, so N and B are drawn given who was seen first and last when.

        Examples
        --------
        >>> prior = cr.Open().prior_predictive(cr.datasets.burnet_moths(), seed=1)
        >>> prior.prior.phi.shape
        (1, 1000, 3)
        >>> figure = prior.plot()
        """
        from bayescr.results.prior_tree import PriorTree  # imports xarray

        problem = Problem(self._design(data))
        require_room_for_draws(
            self._name, whole_number("draws", draws, 1), len(problem.design.terms) + len(problem.keys)
        )
        prior = PriorDraws.of(problem, self._priors, draws, checked_seed(seed))
        warn(prior.joint.warnings)
        return PriorTree.of(prior, self.recipe.description.title)

    def with_priors(self, priors: Priors) -> Self:
        """A copy with these priors in addition to those that this model has.

        Examples
        --------
        >>> cr.Closed("Mt").with_priors({"N": cr.Prior("Normal", mu=250, sigma=40)})
        <Closed model Mt, N ~ Normal(mu=250, sigma=40)>
        """
        changed = copy.copy(self)
        vars(changed)["_priors"] = self._priors.updated(priors)
        return changed

    def to_pymc(
        self, data: DataSource, *, flat: bool = False, nonnegative: bool = False, exclude: Sequence[str] = ()
    ) -> pm.Model:
        """The PyMC model, for ``pm.sample``, for ``pm.find_MAP`` or to extend.

        Parameters
        ----------
        flat
            Use flat priors, so that ``pm.find_MAP`` finds what `mle` finds.
        nonnegative
            With flat priors, keep the terms positive that the posterior always keeps positive.

        Examples
        --------
        >>> "N_mean" in cr.Open().to_pymc(cr.datasets.burnet_moths()).named_vars
        True
        """
        from bayescr.inference.pymc.model import flat_model, model_with_priors  # imports PyMC

        problem = Problem(self._design(data, exclude, constrained=nonnegative or not flat))
        problem.refuse_slips()
        if flat:
            problem.refuse_random_effects()
        return flat_model(problem) if flat else model_with_priors(problem, self._priors)

    @takes_random_seed
    def from_pymc(
        self, data: DataSource, idata: xr.DataTree, *, exclude: Sequence[str] = (), seed: int | None = None
    ) -> Fit:
        """A fit made from draws of `to_pymc`, to which you may have added data and parameters of your own.

        The real N is drawn here, given each draw of the parameters. Your own variables stay in ``fit.idata``. LOO
        scores the capture histories alone, given all the data that you added.

        Parameters
        ----------
        data, exclude
            As they were given to `to_pymc`.
        idata
            What ``pm.sample`` returned.
        seed
            For the draws of N.

        Examples
        --------
        >>> import pymc as pm
        >>> model, voles = cr.Closed("M0"), cr.datasets.redback_voles()
        >>> with model.to_pymc(voles) as joint:
        ...     count = pm.Poisson("count", 0.5 * joint["N_mean"], observed=80)
        ...     idata = pm.sample(200, tune=200, chains=2, random_seed=1, progressbar=False)
        >>> model.from_pymc(voles, idata).summary().quantity.tolist()
        ['N', 'p']
        """
        from bayescr.inference.posterior.from_pymc import posterior_from  # imports PyMC

        data = self._prepared(as_data(data))
        posterior = posterior_from(partial(self._design, data, exclude), data, self._priors, idata, checked_seed(seed))
        warn(posterior.warnings)
        return Fit(self, posterior)

    @property
    def _name(self) -> str:
        defaults = {each.name: each.default for each in fields(self)}
        changed = {key: value for key, value in self._options.items() if key != "name" and value != defaults[key]}
        if self._priors.preset != PRESETS[0]:
            changed["priors"] = self._priors.preset
        name = self._options.get("name", self._family)
        return f"{name}:{options.as_settings(changed)}" if changed else name

    def __str__(self) -> str:
        return self._name

    def __repr__(self) -> str:
        facts = [self._name, *(f"{name} ~ {prior}" for name, prior in self._priors.given.items())]
        if self._priors.widening != 1:
            facts.append(f"priors widened by {self._priors.widening:g}")
        return encodable(f"<{type(self).__name__} model {', '.join(facts)}>")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return False
        ours, theirs = ((each.name, each.priors, each.definition) for each in (self.recipe, other.recipe))
        return ours == theirs

    def __hash__(self) -> int:
        return hash(self._name)


def _shortened(formula: str) -> str:
    return "·" if formula == "1" else re.sub(r"\bTime\b", "T", re.sub(r"\btime\b", "t", formula))


def _refuse_change(model: Model, name: str, value: Any = None) -> None:
    raise AttributeError(f"A model is frozen. Make a new one to change {name}.")


def _naming_unknown_options(initialise: Callable[..., None]) -> Callable[..., None]:
    valid = [name for name in inspect.signature(initialise).parameters if name != "self"]

    @wraps(initialise)
    def checked(self: Model, /, *arguments: Any, **keywords: Any) -> None:
        for name in (name for name in keywords if name not in valid):
            family = self._family if self._family != "closed" else next(iter(arguments), keywords.get("name", "Mt"))
            raise options.unknown_option(
                family, name, [each for each in valid if each != "name" or family == self._family]
            )
        initialise(self, *arguments, **keywords)

    return checked


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(field,))
def family[M: Model](cls: type[M]) -> type[M]:
    """Make a class's fields its options, and put those of all models where its docstring has ``{shared}``."""
    cls = dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)
    cls.__init__ = _naming_unknown_options(cls.__init__)  # type: ignore[method-assign]
    cls.__setattr__ = cls.__delattr__ = _refuse_change  # type: ignore[assignment]
    cls.__doc__ = re.sub(r"( *)\{shared\}", lambda at: textwrap.indent(_SHARED_PARAMETERS, at[1]), cls.__doc__ or "")
    return cls
