"""Residents and wanderers.

In the equation of `Wanderers`, μ is ``means`` in `_add_group`.
"""

from collections.abc import Hashable

from bayescr.common.keys import Key
from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.data.records import Data
from bayescr.design.capture.first_captures import observe_first_captures
from bayescr.design.core.data_kinds import first_captures
from bayescr.design.core.description import ModelDescription
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import Lingering, Unseen
from bayescr.design.core.properties import Property
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group, groups_of
from bayescr.design.population.abundance import add_known, add_latent_count
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, constant, exp, log_chances, logsumexp
from bayescr.engine.trellis import Event, Trellis
from bayescr.families.model import Model, family

declare(
    Quantity("wanderers", Scale.COUNT, "Wanderers caught on each occasion"),
    Quantity("resident_share", Scale.PROBABILITY, "Residents' share of the animals present"),
)
_NEVER = constant(-1000.0)
_NOTE = (
    "N counts the residents only, so it can be below the number seen. resident_share is their share of the animals "
    "present at one time, if wanderers are as catchable as residents while they are there."
)


@family
class Wanderers(Model):
    r"""A closed population of residents, through which wanderers pass at an even rate.

    The number of first captures on occasion i is Poisson with mean

    .. math:: μ_i = N p (1 - p)^{i-1} + w.

    It takes `Catches`, or `Histories`, of which it uses the first captures. It reports the N residents, their p,
    w as ``wanderers``, and Np/(Np + w) as ``resident_share``.

    Parameters
    ----------
    {shared}

    References
    ----------
    Pollock, K. H. Capture-recapture models: a review of current methods, assumptions and experimental design,
    section 3.3.2, after Manly (1977).

    Examples
    --------
    >>> round(cr.Wanderers().mle(cr.Catches([90, 50, 30, 20, 15])).summary().estimate[0])
    160
    """

    _family = "wanderers"
    _uses = (Property.GAPS, Property.LOSSES)

    def _study(self, data: Data) -> Study:
        return first_captures(data)

    def _description(self) -> ModelDescription:
        return ModelDescription("model of residents and wanderers", [], ["Pollock n.d."])

    def _build(self, design: Design) -> None:
        design.require_occasions(3, "The catches must be seen to fall and then to level off.")
        for group in groups_of(design):
            _add_group(design, group)
        design.report_terms()
        observe_first_captures(design)
        design.notes.append(_NOTE)
        design.if_misfit = "The wanderers may not arrive evenly, or capture may vary."


def _add_group(design: Design, group: Group) -> None:
    study, own = design.study, group.own
    passes = len(study.occasion_table(study.site_of(group.rows)))
    log_p, log_q = log_chances(
        design.term("capture", prior=defaults.capture_level(study.n_occasions), group=own, probability="p")
    )
    odds = design.term("residents", prior=defaults.LEVEL, group=own, start=2, probability="resident_share")
    # Means are in units of N.
    residents, wanderers = [log_p + log_q * i for i in range(passes)], log_p - odds
    means = [logsumexp([each, wanderers]) for each in residents]

    def step(i: int, state: None, event: Event) -> tuple[Hashable, Expr] | None:
        return None if event == Event.CATCH else (state, means[i] if event == Event.LAST else ZERO)

    part, key = design.add_part(Trellis(passes, None, step), group.rows, group.name), Key("N", None, group.name)
    add_known(design, key, 0)
    shares = [resident - mean for resident, mean in zip(residents, means, strict=True)]
    add_latent_count(design, Lingering([key] * passes, study.tallies(group.rows).u[:passes], shares, [_NEVER] * passes))
    add_latent_count(design, Unseen(part, [key], [log_q * passes - part.log_total]))
    design.add_count(Key("wanderers", None, group.name), exp(wanderers - part.log_total), part)
    design.add_probability(Key("p", None, own), log_p)
    design.add_probability(Key("resident_share", None, own), log_chances(odds)[0])
