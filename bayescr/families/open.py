"""Cormack's loglinear models for open populations.

In the equation of `Open`, `_logits` makes β, `_traps` makes t, `_births_and_deaths` makes b and d, and `_trellis` adds
them up along a history. `add_demography` turns them into N, φ and B.
"""

from collections.abc import Hashable, Sequence
from typing import Literal

from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.design.capture.trap_dependence import Effects, of_the_animals, of_the_table
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault
from bayescr.design.core.description import ModelDescription, in_words
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.room import require_room
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group, groups_of
from bayescr.design.covariates.variables import occasion_logits
from bayescr.design.population.abundance import add_closed_population
from bayescr.design.population.glim_names import add_glim_coefficients, glim_name
from bayescr.design.population.rate_priors import transform_turnover
from bayescr.design.population.timeline import Timeline, warn_of_gaps, withhold_hidden
from bayescr.design.population.turnover import Turnover, add_demography, birth_term, death_term, log_remaining
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, constant, log_chances, running_sums
from bayescr.engine.trellis import Event, Trellis
from bayescr.families.jolly_seber import JollySeber
from bayescr.families.model import Model, family

_HEAVY_DEATHS = 2.0


@family
class Open(Model):
    r"""Births, deaths, trap dependence and constant effort in a Poisson loglinear model.

    The number of animals with history ω, first caught at f and last at l, is Poisson with

    .. math:: \log μ(ω) = \log c + \sum_{k<f} b_k + \sum_{k≥l} d_k + \sum_i ω_i β_i + \sum_i ω_{i-1} ω_i t_i,

    where the birth terms b and the death terms d are positive. The defaults give the Jolly-Seber model.

    Parameters
    ----------
    birth, death
        Whether animals arrive, and whether they die or leave for good.
    trap
        Whether a capture changes the chance of capture on the next occasion: ``True`` for one term t for
        each pair of occasions, ``"common"`` for one term in all.
    effort
        ``"constant"`` for the same capture probability on every occasion.
    p
        A formula for logit p over covariates of the occasions, such as ``"temperature"``. With ``death=False``
        this is Pollock's covariate model with recruitment.
    {shared}

    References
    ----------
    Cormack, R. M. (1981). Loglinear models for capture-recapture experiments on open populations. In
    *The Mathematical Theory of the Dynamics of Biological Populations*, table 6.1. Academic Press.

    Examples
    --------
    >>> mle = cr.Open(birth=False).mle(cr.datasets.fulmars())
    >>> round(mle.deviance, 1), mle.df
    (10.4, 8)
    """

    _family = "open"
    _uses = (Property.INTERVALS, Property.GAPS, Property.LOSSES)

    birth: bool = options.flag(True)
    death: bool = options.flag(True)
    trap: bool | Literal["common"] = options.choice(False, True, "common")
    effort: Literal["varying", "constant"] = options.choice("varying", "constant")
    p: str | None = options.formula(None)

    def _check(self) -> None:
        if self.p is not None and self.effort == "constant":
            raise InputError("Give either p or effort=constant, which is the same as p=1, but not both.")

    @property
    def _free_effort(self) -> bool:
        return self.effort == "varying" and self.p is None

    @property
    def _occasions_needed(self) -> int:
        """Each process costs an occasion, and constant effort wins one back where there is only one end to recover."""
        needed = 2 + int(self.birth or self.death) + int(bool(self.trap))
        if self._free_effort:
            return needed
        if self.birth and self.death:
            return needed + 1 if self.trap is True else needed
        return max(needed - 1, 2)

    def _description(self) -> ModelDescription:
        description = ModelDescription("loglinear model", [], ["Cormack 1981"]).adding("births", when=self.birth)
        description = description.adding("deaths", when=self.death).adding(
            "no births or deaths", when=not (self.birth or self.death)
        )
        description = description.adding(
            "trap dependence" if self.trap is True else "common trap dependence", when=self.trap
        )
        return description.adding(in_words("capture", self.p or "1"), when=not self._free_effort)

    def _build(self, design: Design) -> None:
        design.require_occasions(self._occasions_needed)
        timeline = self._timeline(design)
        if self.birth or self.death:
            withhold_hidden(design, timeline, *self._reasons())
        groups, s = groups_of(design), design.study.n_occasions
        terms = (
            s
            * (self._free_effort + self.birth + self.death + (self.trap is True))
            * (1 if self.shared else len(groups))
        )
        require_room(design.name, terms=terms, steps=10 * s * len(groups), values=25 * s * len(groups))
        for group in groups:
            self._add_group(design, timeline, group)

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        return {
            Fault.TIME: [{"effort": "varying"}],
            Fault.TURNOVER: [{"birth": True}, {"death": True}],
            Fault.TRAP: [] if self.trap else [{"trap": "common"}],
            Fault.HETEROGENEITY: [JollySeber(heterogeneity="mixture")] if self.birth and self.death else [],
            Fault.THIN_DATA: [{"effort": "constant"}],
        }

    def _timeline(self, design: Design) -> Timeline:
        study = design.study
        first, stop = 0, study.n_occasions
        if self._free_effort and self.birth:
            first = 2 if self.trap is True else 1
        if self._free_effort and self.death:
            stop -= 2 if self.trap else 1
            if self.trap is True:
                first = stop = 0
        return Timeline(study.occasions, study.times, self.birth, self.death, range(first, stop))

    def _reasons(self) -> tuple[str, str]:
        """Why the first and the last estimates are withheld."""
        fix = "Use effort=constant or a robust design."
        early = f"Births cannot be told from low capture on the first occasion. {fix}"
        late = f"Deaths cannot be told from low capture on the last occasion. {fix}"
        if self.trap is True:
            early = f"Births cannot be told from capture and trap dependence on the first two occasions. {fix}"
            late = "Deaths cannot be told from a separate trap term for each occasion. Use trap=common."
        elif self.trap:
            late = f"Deaths cannot be told from capture and trap dependence on the last two occasions. {fix}"
        return early, late

    def _add_group(self, design: Design, timeline: Timeline, group: Group) -> None:
        own = group.own
        logits, traps = self._logits(design, own), self._traps(design, own)
        births, deaths = self._births_and_deaths(design, own)
        transform_turnover(design, births, deaths, logits)
        log_G = running_sums(births)
        animals = table = Effects(logits, log_remaining(deaths))
        # The table's own terms reach every fit that GLIM can; only the animals' keep φ ≤ 1 when truncated.
        if self.trap and timeline.estimable:
            if design.constrained or not self._free_effort:
                table = of_the_table(animals, traps)
            else:
                animals = of_the_animals(table, traps)
        part = design.add_part(_trellis(table, traps, log_G), group.rows, group.name)
        add_glim_coefficients(
            design, part, own, logits=table.logits, traps=traps, log_G=log_G, log_D=table.log_D,
            shared=self._shared_main_effect(len(logits)),
        )  # fmt: skip
        for i in timeline.estimable:
            design.add_probability(Key("p", timeline.numbers[i], own), log_chances(animals.logits[i])[0])
        tallies = design.study.tallies(group.rows)
        warn_of_gaps(design, timeline.numbers, tallies, group.name, self.death)
        if not (self.birth or self.death):
            add_closed_population(design, part, ZERO)
            return
        add_demography(
            design, part, timeline, tallies, Turnover(animals.logits, log_G, animals.log_D, table.log_D), own
        )

    def _logits(self, design: Design, own: str | None) -> list[Expr]:
        numbers = design.study.occasions
        level = defaults.LEVEL if self.birth or self.death else defaults.capture_level(len(numbers))
        if self.p is not None:
            return occasion_logits(design, self.p, own, level)[0]
        if not self._free_effort:
            return [design.term("capture", prior=level, group=own, probability="p")] * len(numbers)
        # An end occasion's effect absorbs the first birth or the last death term, so it is no capture logit.
        ends = {numbers[0]: self.birth, numbers[-1]: self.death}
        return [
            design.term("end", number, prior=defaults.LEVEL, group=own)
            if ends.get(number)
            else design.term(
                "capture", number, prior=defaults.pooled_real("capture", level=level), group=own, probability="p"
            )
            for number in numbers
        ]

    def _traps(self, design: Design, own: str | None) -> list[Expr]:
        """The interaction of each occasion with the one before."""
        numbers = design.study.occasions
        if not self.trap:
            return [ZERO] * len(numbers)
        if self.trap == "common":
            common, follows_gap = (
                design.term("trap", prior=defaults.LEVEL, group=own),
                design.study.calendar.follows_gap,
            )
            return [ZERO] + [ZERO if follows_gap(number) else common for number in numbers[1:]]
        return [ZERO] + [
            design.term(
                "trap",
                number,
                prior=defaults.LEVEL,
                group=own,
                alias=glim_name(numbers, i, i + 1) if self._free_effort else None,
            )
            for i, number in enumerate(numbers[1:])
        ]

    def _births_and_deaths(self, design: Design, own: str | None) -> tuple[list[Expr], list[Expr]]:
        numbers = design.study.occasions
        last = len(numbers) - 1
        # Main effects absorb one term at each end, and separate trap terms absorb the next.
        absorbed = 0
        if self._free_effort:
            absorbed = 2 if self.trap is True else 1
        births, deaths = [ZERO] * last, [ZERO] * last
        for i in range(absorbed, last) if self.birth else ():
            births[i] = birth_term(design, numbers[i], own, glim_name(numbers, 0, i) if i and not self.trap else None)
        for i in range(last - absorbed) if self.death else ():
            alias = glim_name(numbers, i + 1, last) if i + 1 < last and not self.trap else None
            deaths[i] = death_term(design, numbers[i], own, alias)
        if self.trap == "common" and self.death and self._free_effort:
            deaths[-1] = constant(_HEAVY_DEATHS) if design.opposite else ZERO
            design.untestable = (
                "Under trap dependence this depends on survival in the last interval, which cannot be estimated: it "
                "changes by over 5% between no deaths there and many. Use effort=constant or more occasions."
            )
        return births, deaths

    def _shared_main_effect(self, n_occasions: int) -> tuple[str, range] | None:
        if self.effort != "constant" or self.trap:
            return None
        name = "P" + ("B" if self.birth else "") + ("D" if self.death else "")
        return name, range(int(self.birth), n_occasions - int(self.death))


def _trellis(table: Effects, traps: Sequence[Expr], log_G: Sequence[Expr]) -> Trellis:
    remembers = any(trap.terms for trap in traps)

    def step(i: int, state: str, event: Event) -> tuple[Hashable, Expr]:
        if event == Event.MISS:
            return ("unseen" if state == "unseen" else "seen"), ZERO
        weight = table.logits[i] + {"unseen": log_G[i], "just caught": traps[i], "seen": ZERO}[state]
        if event == Event.LAST:
            return "seen", weight + table.log_D[i]
        return ("just caught" if remembers else "seen"), weight

    return Trellis(len(traps), "unseen", step)
