"""What a model becomes once it meets data. The posterior, the MLE, the PyMC model and the checks all work from this."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from bayescr.common import editions
from bayescr.common.errors import InputError, unknown
from bayescr.common.grouping import SAMPLED
from bayescr.common.keys import Key, bracketed, with_total
from bayescr.common.naming import Naming, labels_of
from bayescr.common.quantities import Quantities
from bayescr.design.core.advice import Remedies
from bayescr.design.core.description import ModelDescription
from bayescr.design.core.latent_counts import LatentCount, Unseen
from bayescr.design.core.parts import Contribution, Followed, Link, Part, RandomEffect
from bayescr.design.core.rate_tables import RateName, RateTable
from bayescr.design.core.room import require_room
from bayescr.design.core.study import Study
from bayescr.design.core.summaries import CAPTURES, FREQUENCIES, NEW_ANIMALS, OF_HISTORIES, Summary
from bayescr.design.core.terms import PriorTransform, Symmetry, Term
from bayescr.design.formulas.formula import Formula
from bayescr.design.formulas.predictor import Predictor
from bayescr.design.formulas.rules import Rule
from bayescr.design.priors.choice import PriorChoice
from bayescr.design.priors.prior import Prior, for_group
from bayescr.engine.expression import ONE, ZERO, Expr, exp, log1mexp, logsumexp
from bayescr.engine.graph import Graph
from bayescr.engine.trellis import Trellis

WHOLE_HISTORIES = "whole histories"
FIRST_CAPTURES = "first captures"
GIVEN_FIRST_CAPTURE = "histories given their first capture"
FIXED = "fixed"
UNSAMPLED = Rule.of(f"_ = 0 if {SAMPLED} == 0")


@dataclass(frozen=True)
class Grouping:
    """The options ``by`` and ``shared``."""

    by: str | None = None
    shared: bool = True


@dataclass(eq=False)
class Design:
    """Parameters, graphs and derived quantities, filled in by a family.

    Attributes
    ----------
    name
        The model's.
    exclude
        Histories that the likelihood leaves out, as the user wrote them.
    constrained
        False when positive terms may go negative, as in GLIM.
    opposite
        True to take the other extreme of the assumption that `untestable` describes.
    is_trial
        True if the design is made only to see whether the data allow the model, so that it needs no estimates.
    fineness
        How many times the nodes that integrate over ``(1|animal)`` have been made denser.
    rules
        The values that are fixed.
    definition, quantities
        Those of the model's `Recipe`.
    rebuild
        Makes the design again with other values of `constrained` and `opposite`.
    """

    name: str
    study: Study
    grouping: Grouping
    rebuild: Callable[..., "Design"]
    remedies: Remedies
    exclude: tuple[str, ...] = ()
    constrained: bool = True
    opposite: bool = False
    is_trial: bool = False
    fineness: int = 0
    rules: Sequence[Rule] = ()
    definition: dict[str, Any] | None = None
    quantities: Quantities = field(default_factory=dict)

    # The likelihood.
    terms: dict[str, Term] = field(default_factory=dict)
    transforms: dict[Expr, PriorTransform] = field(default_factory=dict)  # by the term's value
    parts: list[Part] = field(default_factory=list)
    observes: str = WHOLE_HISTORIES  # likelihoods can be compared only where this is the same
    space: Any = None  # of a spatial model, its `SpatialLikelihood`
    log_seen: Expr | None = None  # log Λ, where a prior has made that a function of the terms
    saturated_cells: int = 0  # cells with a parameter each, whose animals are in no part
    symmetries: list[Symmetry] = field(default_factory=list)
    bias_correction: tuple[float, float] | None = None  # added to each history of one capture, and of two

    # The estimates.
    contributions: list[Contribution] = field(default_factory=list)
    intercepts: dict[Key, Part] = field(default_factory=dict)  # coefficients that include log Λ
    known: dict[Key, int] = field(default_factory=dict)  # the animals known to be there, for each real count
    latent_counts: list[LatentCount] = field(default_factory=list)
    links: dict[Key, Link] = field(default_factory=dict)  # where the quantity's usual one does not apply
    groups: dict[str, np.ndarray] = field(default_factory=dict)  # the rows that each group's label stands for
    levels: dict[str, dict[str, str]] = field(default_factory=dict)  # those labels in words, by covariate
    cohorts: dict[str, int] = field(default_factory=dict)  # by its label, the time of each, if a formula has them
    age: str | None = None  # the covariate that has the age at marking
    is_young: np.ndarray | None = None  # which rows were marked as young, if the model has age classes
    rates: dict[RateName, RateTable] = field(default_factory=dict)
    predictors: list[Predictor] = field(default_factory=list)
    random_effects: list[RandomEffect] = field(default_factory=list)
    typical: dict[str, float] = field(default_factory=dict)  # the continuous covariates, where rates are reported
    states: Sequence[str] = ()
    last_age: int | None = None  # the greatest time since marking that the study can show
    lives: Callable[[], Iterable[Followed]] | None = None  # for the chance of each state, where there are states
    time_unit: Literal["occasion", "period", "session"] = "occasion"

    # What the user must be told.
    withheld: dict[Key, str] = field(default_factory=dict)
    flags: dict[Key, str] = field(default_factory=dict)  # a few words on an estimate, for the column note
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    untestable: str | None = None  # why estimates that depend on an untestable assumption are withheld
    may_be_redundant: bool = True  # false skips the search for parameters that no data could separate
    if_unidentified: str = "Choose a simpler model or add occasions."
    if_impossible: str = "Correct it, or choose another model."
    if_misfit: str = ""  # what to suspect, beyond the faults that the model has remedies for
    summaries: Sequence[Summary] = OF_HISTORIES  # what posterior predictive checks count

    unmatched: dict[Rule, str | None] = field(default_factory=dict)  # the rules that have fixed nothing yet, and why
    unintegrated: dict[Expr, Formula] = field(default_factory=dict)  # the sds between animals that no part has yet
    is_integrated: bool = False
    fixable: list[str] = field(default_factory=list)
    _valued: set[Key] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.unmatched = dict.fromkeys(self.rules)
        if self.study.counts_only:
            self.summaries = [FREQUENCIES]
        if self.study.is_imputed:
            self.observes, self.summaries = "counts of marked and unmarked animals", [CAPTURES, NEW_ANIMALS]

    @cached_property
    def excluded(self) -> np.ndarray:
        """(histories, occasions)"""
        return self.study.excluded(self.exclude)

    @property
    def naming(self) -> Naming:
        data, has_classes = self.study.data, any(term.kind == "mixing" for term in self.terms.values())
        labels, occasions = (labels_of(data, unit) for unit in (self.time_unit, "occasion"))
        return Naming(self.time_unit, labels, self.levels, occasions, has_classes, self.last_age)

    @property
    def is_conditional(self) -> bool:
        """Whether the animals released are taken as given, so that the likelihood has no Poisson term."""
        return self.observes.startswith(GIVEN_FIRST_CAPTURE)

    @property
    def is_closed(self) -> bool:
        """Whether each group has one N: the animals seen, and a Poisson number never seen."""
        return bool(self.latent_counts) and all(
            isinstance(latent, Unseen) and list(latent.keys) == [Key("N", None, latent.part.group)]
            for latent in self.latent_counts
        )

    def require_room(self, more_terms: int = 0, **sizes: Any) -> None:
        random = sum(term.is_random for term in self.terms.values())
        require_room(self.name, terms=len(self.terms) + more_terms, random=random, **sizes)

    def require_occasions(self, minimum: int, advice: str = "") -> None:
        self.study.require_occasions(minimum, f"The model {self.name}", advice)

    def formula(
        self, text: str, option: str, *quantities: str, study: Study | None = None, is_capture: bool = False
    ) -> Formula:
        """With the rules that fix it, under its option's name or a quantity's. ``study`` has its times."""
        self.fixable += [option, *quantities]
        labels, table = dict(enumerate((study or self.study).labels, 1)), self.study.histories.covariates
        rules = [rule.with_labels(labels) for rule in self.rules if rule.target in (option, *quantities)]
        for rule in rules:
            rule.require_known(_levels(table, rule.variables) | ({"time": list(labels.values())} if labels else {}))
        if is_capture and self.study.has_gaps_by_group:
            self.rules = [*self.rules, UNSAMPLED]
            rules.append(UNSAMPLED)
        is_factor = "animal" in table and not (
            table["animal"].is_unique and self.study.edition >= editions.RANDOM_EFFECTS
        )
        of_periods = {} if self.study.period is None else labels_of(self.study.histories, "period")
        times = {"time": labels, "cohort": labels, "period": of_periods}
        formula = Formula(
            text, option, rules, is_factor, times if self.study.edition >= editions.COMPARED_LEVELS else None
        )
        self.warnings += formula.doubts
        return formula

    def require_all_used(self) -> None:
        """Refuse what the user asked for and the family did not take up."""
        for formula in self.unintegrated.values():
            raise formula.error(
                "This model cannot integrate over (1|animal) there. Use the option heterogeneity if it has that; or "
                "logistic, jolly-seber or a model of marked animals, for capture or survival."
            )
        for rule, reason in self.unmatched.items():
            if not self.fixable:
                raise rule.error(f"The model {self.name.partition(':')[0]} has no formula to fix. Drop it.")
            raise rule.error(reason or str(unknown("rate", rule.target, dict.fromkeys(self.fixable))))
        if self.rules and not self.terms:
            raise InputError("Every rate is fixed, so there is nothing to estimate. Leave one free.")

    def term(
        self, kind: str, label: int | str | None = None, *, prior: Prior, group: str | None = None, **details: Any
    ) -> Expr:
        """The parameter of this name, which is made on first use. The details are the other fields of `Term`."""
        name = bracketed(kind, label, group)
        if name not in self.terms:
            self.terms[name] = Term(kind, label, for_group(prior, group), group, **details)
        return self.terms[name].value

    def transform(self, term: Expr, transform: PriorTransform) -> None:
        """Restate a term's default prior. Groups that share the term do so once, and a term held fixed has none."""
        if term.terms and ONE not in term.terms:
            self.transforms.setdefault(term, transform)

    def add_part(
        self,
        graph: Graph,
        rows: np.ndarray,
        group: str | None = None,
        stratum: np.ndarray | None = None,
        log_total: Expr | None = None,
    ) -> Part:
        """Add the study's rows that follow one graph. A closed form for its total saves a trellis the passes."""
        log_total = log_total or cast(Trellis, graph).log_total
        if log_excluded := graph.log_weights(self.excluded):
            log_total += log1mexp(logsumexp(log_excluded) - log_total)
        self.parts.append(Part(graph, rows, np.zeros(len(rows), int) if stratum is None else stratum, group, log_total))
        return self.parts[-1]

    def add_releases(
        self,
        graph: Graph,
        rows: np.ndarray,
        group: str | None,
        stratum: np.ndarray,
        given: Literal["time", "code"] = "code",
    ) -> None:
        """Add rows whose likelihood is conditional on their first sighting."""
        self.parts.append(Part(graph, rows, stratum, group, ZERO, given))

    def add_value(self, key: Key, value: Expr) -> None:
        """Report a value; groups that share it report it once."""
        if key not in self._valued:
            self._valued.add(key)
            self.contributions.append(Contribution(key, value))

    def add_probability(self, key: Key, log_value: Expr, link: Link | None = None) -> None:
        self.add_value(key, exp(log_value))
        if self.rules and log_value.known is not None:
            self.flags[key] = FIXED
        if link:
            self.links[key] = link

    def add_coefficient(self, name: str, value: Expr, group: str | None = None) -> None:
        self.add_value(Key("coefficient", name, group), value)

    def report_terms(self) -> None:
        """Report the terms themselves as the coefficients."""
        for term in self.terms.values():
            if not term.is_standardised:
                self.add_coefficient(bracketed(term.kind, term.label), term.value, term.group)

    def add_intercept(self, name: str, log_share: Expr, part: Part) -> None:
        """Report the log of one history's mean, given the log of that history's weight."""
        key = Key("coefficient", name, part.group)
        self.add_value(key, log_share - part.log_total)
        self.intercepts[key] = part

    def add_count(self, key: Key, value: Expr, times_total_of: Part | None = None, width: int = 1) -> None:
        """Add animals to a group's count, and so to the total."""
        self.contributions += [Contribution(each, value, times_total_of, width) for each in with_total(key)]

    def withhold(self, keys: Iterable[Key], reason: str) -> None:
        for key in keys:
            self.withheld.setdefault(key, reason)


def _levels(table: pd.DataFrame, names: Iterable[str]) -> dict[str, list[str]]:
    """Of those that are complete factors."""
    factors = [name for name in names if name in table and not pd.api.types.is_numeric_dtype(table[name])]
    return {name: table[name].astype(str).unique().tolist() for name in factors if table[name].notna().all()}


@dataclass(frozen=True)
class Recipe:
    """All that the other layers need of a model.

    Attributes
    ----------
    name, label, family
        The whole name, such as ``Mth:by=sex``, the same for a reader, and the name of the family, such as ``closed``.
    description
        The model in words.
    options, changed
        The value of every option but the priors, and the function that gives the model with other values.
    prepared
        From the data and the models of a comparison, to the data with any grid that those are to share.
    definition, quantities
        For a model that the user wrote: its arguments as plain data, and the rates that it names.
    to_simulate
        For a family that is simulated from its own matrices: it gives that model, and moderate values of its rates.
    design
        Makes the `Design` from the data, and perhaps ``exclude``, ``constrained`` and ``edition``. It can be sent to
        a worker.
    """

    name: str
    label: str
    family: str
    description: ModelDescription
    options: Mapping[str, Any]
    priors: PriorChoice
    design: Callable[..., Design]
    changed: Callable[[Mapping[str, Any]], Any]
    prepared: Callable[..., Any]
    definition: dict[str, Any] | None = None
    quantities: Quantities = field(default_factory=dict)
    to_simulate: Callable[[], tuple[Any, Mapping[str, float]]] | None = None
