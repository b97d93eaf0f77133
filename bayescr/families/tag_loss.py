"""Two samples, with tag loss estimated from double tagging.

`_study` writes each animal's tags as a path of four steps, and ``means`` in `_add_group` has the chance of each.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, quoted
from bayescr.common.keys import Key
from bayescr.common.matrices import as_text
from bayescr.common.quantities import Quantity, Scale, declare
from bayescr.common.wording import either
from bayescr.data.histories import Histories
from bayescr.data.records import Data
from bayescr.data.statistics import Tallies
from bayescr.design.core.data_kinds import whole_histories
from bayescr.design.core.description import ModelDescription
from bayescr.design.core.design import Design
from bayescr.design.core.latent_counts import Lingering, Unseen
from bayescr.design.core.properties import Property
from bayescr.design.core.spelling import spelled_like
from bayescr.design.core.study import Study
from bayescr.design.core.summaries import Reading, Summary
from bayescr.design.covariates.groups import Group, groups_of
from bayescr.design.population.abundance import add_known, add_latent_count
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, log_chances, logsumexp
from bayescr.engine.trellis import Event, Trellis
from bayescr.families.model import Model, family

# An animal's record as a path of four steps: given one tag, given two, caught in the second sample, with both tags.
_RECORDS = {
    "1000": ("10", 1, 0), "1010": ("11", 1, 1), "0100": ("10", 2, 0), "0110": ("11", 2, 1), "0111": ("11", 2, 2),
    "0010": ("01", 0, 0),
}  # fmt: skip


def _recaptures(tallies: Tallies) -> np.ndarray:
    return tallies.m_array[[0, 1, 2], [2, 2, 3]]


def _kinds_of_recapture(steps: list[int]) -> list[str]:
    return ["single recaptured", "double recaptured", "with both tags"]


_TAGS = Summary(
    "tags",
    _recaptures,
    _kinds_of_recapture,
    "Recaptures",
    Reading("Single and double tags do not seem to be lost alike."),
)
declare(Quantity("tag_loss", Scale.PROBABILITY, "Chance of losing a tag"))
_NOTE = (
    "The two tags are assumed to be lost independently, at the same rate as a single tag. If they tend to go together, "
    "N is still too large."
)


@family
class TagLoss(Model):
    r"""Petersen's two samples, where some or all animals get two tags so that loss can be estimated.

    Each tag is lost with probability θ. A recaptured animal that was given two shows both with probability
    (1 − θ)² and one with probability 2θ(1 − θ), and one that has lost them all passes as unmarked. If all get two,
    and m₂ and m₁ are recaptured with both and with one, the maximum is at

    .. math:: θ = \frac{m_1}{m_1 + 2 m_2}, \qquad N = \frac{n_1 n_2 (1 - θ^2)}{m_1 + m_2}.

    The data are histories of two occasions with the covariate ``tags_seen``, the number of tags on each
    recaptured animal, and perhaps ``tags``, the number that it was given (2 by default). θ is reported as
    ``tag_loss``.

    Parameters
    ----------
    {shared}

    References
    ----------
    Pollock, K. H. Capture-recapture models: a review of current methods, assumptions and experimental design,
    section 3.4. It says that lost tags make N too small; they make it too large.

    Examples
    --------
    >>> tags = {"tags_seen": [None, 2, 1, None]}
    >>> data = cr.Histories(["10", "11", "11", "01"], [420, 61, 19, 310], covariates=tags)
    >>> round(cr.TagLoss().mle(data).summary().estimate[0])
    2393
    """

    _family = "tag-loss"
    _uses = (Property.GAPS, Property.LOSSES)

    def _study(self, data: Data) -> Study:
        study = whole_histories(spelled_like(data, "tags tags_seen"))
        if study.n_occasions != 2 or study.tallies().lost[0]:
            raise InputError(
                "The tag-loss model needs two samples, with the first all released. Use "
                f"{either('data.pool or data.select', '--pool or --select')}."
            )
        marked, caught = study.matrix.T.astype(bool)
        given = _tags(study, "tags", marked, 2) if "tags" in study.histories.covariates else np.full(len(marked), 2)
        shown = _tags(study, "tags_seen", marked & caught, given)
        matrix = np.column_stack([marked & (given == 1), marked & (given == 2), caught, marked & caught & (shown == 2)])
        if not matrix[:, 1:3].all(axis=1).any():
            raise InputError(
                "No double-tagged animal was recaptured, so tag loss cannot be estimated. Tag more, or sample more."
            )
        steps = replace(study, matrix=matrix.astype(np.uint8), lost=np.zeros_like(marked), occasions=[1, 2, 3, 4])
        return _TagStudy(**vars(steps))

    def _description(self) -> ModelDescription:
        return ModelDescription("two-sample model", ["tag loss estimated from double tags"], ["Pollock n.d."])

    def _build(self, design: Design) -> None:
        for group in groups_of(design):
            _add_group(design, group)
        design.report_terms()
        design.observes, design.summaries = "the tags that animals were given and kept", [_TAGS]
        design.notes.append(_NOTE)
        if "tags" not in design.study.histories.covariates:
            design.notes.append("There is no column tags, so every marked animal is taken to have been given two.")
        design.if_misfit = "Single tags may be lost at another rate than double ones, or the two together."


def _tags(study: Study, name: str, needed: np.ndarray, most: np.ndarray | int) -> np.ndarray:
    if name not in study.histories.covariates:
        raise InputError("The tag-loss model needs the column tags_seen: the number of tags on each recaptured animal.")
    column = study.histories.covariates[name]
    tags = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    if (bad := needed & ~(np.isin(tags, [1, 2]) & (tags <= most))).any():
        raise InputError(
            f"{study.place(int(bad.argmax()))}: {name} is {quoted(column[bad.argmax()])}. A marked animal gets 1 or 2 "
            "tags, and a recaptured one shows at least 1 and no more than it got."
        )
    return tags


@dataclass(frozen=True, eq=False)
class _TagStudy(Study):
    def as_text(self, matrix: np.ndarray) -> np.ndarray:
        records = (_RECORDS[path] for path in as_text(matrix))
        return np.array(
            [f"{history}, {shown} of {given} tags" if given else history for history, given, shown in records]
        )

    def as_data(self, matrix: np.ndarray, frequency: np.ndarray, lost: np.ndarray, like: np.ndarray) -> Data:
        histories, given, shown = zip(*(_RECORDS[path] for path in as_text(matrix)), strict=True)
        return Histories(
            histories, frequency, covariates=self.histories.covariates.iloc[like].assign(tags=given, tags_seen=shown)
        )


def _add_group(design: Design, group: Group) -> None:
    study, own = design.study, group.own

    def chances(kind: str, label: int | None, probability: str | None) -> tuple[Expr, Expr]:
        return log_chances(design.term(kind, label, prior=defaults.LEVEL, group=own, start=-1, probability=probability))

    (p1, q1), (p2, q2), (lost, kept) = (
        chances("capture", 1, "p"),
        chances("capture", 2, "p"),
        chances("loss", None, "tag_loss"),
    )
    has_singles = bool(study.matrix[:, 0].any())
    single, double = chances("single", None, None) if has_singles else (ZERO, ZERO)
    means = {
        "0100": p1 + double + logsumexp([q2, p2 + 2 * lost]),
        "0110": p1 + double + p2 + lost + kept + math.log(2),
        "0111": p1 + double + p2 + 2 * kept,
    }
    untagged = [q1, p1 + double + 2 * lost]
    if has_singles:
        means |= {"1000": p1 + single + logsumexp([q2, p2 + lost]), "1010": p1 + single + p2 + kept}
        untagged.append(p1 + single + lost)
    means["0010"] = p2 + logsumexp(untagged)

    def step(i: int, path: str, event: Event) -> tuple[Hashable, Expr] | None:
        path += "0" if event == Event.MISS else "1"
        return (path, ZERO) if i < 3 else (path, means[path]) if path in means else None

    part, key = design.add_part(Trellis(4, "", step), group.rows, group.name), Key("N", None, group.name)
    first = study.tallies(group.rows).u
    # An animal that lost its tags and was caught again has two rows, so only some of the unmarked are new.
    add_known(design, key, first[0] + first[1])
    add_latent_count(design, Lingering([key], [first[2]], [p2 + q1 - means["0010"]], [ZERO]))
    add_latent_count(design, Unseen(part, [key], [q1 + q2 - part.log_total]))
    for index, log_p in enumerate((p1, p2), 1):
        design.add_probability(Key("p", index, own), log_p)
    design.add_probability(Key("tag_loss", None, own), lost)
