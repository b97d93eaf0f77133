"""Closed populations: time, behaviour and heterogeneity.

In the equation of `Closed`, `_logits` makes β and δ, `heterogeneity.bends` makes h(k), and `_trellis` multiplies
them along a history. `add_closed_population` gives N.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import field
from typing import NamedTuple

import numpy as np

from bayescr.common.errors import InputError
from bayescr.common.keys import Key
from bayescr.common.wording import counted
from bayescr.data.mark_counts import MarkCounts
from bayescr.data.records import Data
from bayescr.design.capture import heterogeneity, mixing
from bayescr.design.capture.interactions import parse_interactions
from bayescr.design.core import options
from bayescr.design.core.advice import Change, Fault
from bayescr.design.core.data_kinds import marked_and_unmarked, times_caught, whole_histories
from bayescr.design.core.description import FORMS, ModelDescription
from bayescr.design.core.design import Design
from bayescr.design.core.properties import Property
from bayescr.design.core.room import require_room
from bayescr.design.core.study import Study
from bayescr.design.covariates.groups import Group, groups_of
from bayescr.design.population.abundance import add_closed_population
from bayescr.design.population.timeline import warn_of_gaps
from bayescr.design.priors import defaults
from bayescr.engine.expression import ZERO, Expr, log_chances, logsumexp, running_sums, total
from bayescr.engine.trellis import Event, Trellis
from bayescr.families.model import Model, family
from bayescr.families.open import Open

NAMES = ("M0", "Mt", "Mh", "Mth", "Mb", "Mtb", "Mbh", "Mtbh")
_FORMS = ("darroch", "chao", "chao-saturated", "poisson", "gamma", *mixing.FORMS)
_WITHOUT_RESPONSE = ("chao-saturated", *mixing.FORMS)
_STEPS_A_COUNT = 3  # a miss, a capture, or the last capture
_FEW_OCCASIONS, _MOST_FOR_POISSON = 20, 60
_MTBH_NOTE = (
    "Mtbh assumes that the first capture shifts every animal's logit by the same amount at all later times, and "
    "that heterogeneity multiplies each history's mean by the same factor as in Mth."
)


@family
class Closed(Model):
    r"""A population without births or deaths, with capture varying by time, behaviour or animal.

    A history with k captures has the Poisson mean

    .. math:: μ(ω) ∝ \exp h(k) \prod_i p_i^{ω_i} (1 - p_i)^{1 - ω_i}, \qquad
              \operatorname{logit} p_i = β_i + δ \cdot \text{marked}_i,

    and N is the number seen plus the number with the empty history.

    Parameters
    ----------
    name
        ``M0``, or M with any of t (β varies with time), b (the shift δ after first capture) and h
        (heterogeneity). ``Mbh`` is the generalised removal model: it has no h(k), and instead frees the
        probability of first capture on the first `k` occasions.
    heterogeneity
        h(k) is h·k²/2 for ``darroch``, h·(2^k − 1) for ``poisson``, h·log[3.5/(3.5 + k)] for ``gamma``, and
        one term for each k > 2 for ``chao``. ``chao-saturated`` has one for each history with k > 2.
        The others give the animals' capture probabilities a distribution: logit-``normal``, a ``mixture`` of two
        classes (Pledger 2000), or for ``Mh`` also ``beta``.
    interactions
        Dependence between occasions or lists, such as ``"c1*c2+c1*c3"`` or ``"(c1+c2+c3)**2"``. The columns'
        names work too.
    {shared}

    References
    ----------
    Rivest, L.-P. and Daigle, G. (2004). Loglinear models for the robust design in mark-recapture
    experiments, section 2. Pollock, K. H. Capture-recapture models: a review of current methods, assumptions
    and experimental design, section 3.2.

    Examples
    --------
    >>> round(cr.Closed("Mt").mle(cr.datasets.redback_voles()).summary().estimate[0])
    170
    """

    _family = "closed"
    _uses = (Property.GAPS, Property.LOSSES)

    name: str = field(default="Mt", kw_only=False, metadata=options.checked_by(options.one_of(*NAMES)))
    heterogeneity: str = options.choice(*_FORMS)
    interactions: str | None = options.text()
    k: int = options.integer(1, minimum=1)

    def _check(self) -> None:
        misplaced = {
            "heterogeneity is for Mh, Mth and Mtbh": self.heterogeneity != "darroch" and not self._form,
            "heterogeneity=beta is for Mh": self._form == "beta" and self.name != "Mh",
            f"heterogeneity={self._form} is for Mh and Mth": self._form in _WITHOUT_RESPONSE and "b" in self.name,
            "interactions is for M0, Mt, Mh and Mth": self.interactions and "b" in self.name,
            "k is for Mbh": self.k != 1 and self.name != "Mbh",
        }
        for rule, broken in misplaced.items():
            if broken:
                raise InputError(f"The option {rule}, not for {self.name}. Drop it or change the model.")

    @property
    def _form(self) -> str | None:
        return self.heterogeneity if self.name in ("Mh", "Mth", "Mtbh") else None

    def _study(self, data: Data) -> Study:
        symmetric = self.name in ("M0", "Mh") and not self.interactions and self._form != "chao-saturated"
        if isinstance(data, MarkCounts) and not (self._form or self.interactions):
            return marked_and_unmarked(data)
        return times_caught(data) if symmetric else whole_histories(data)

    def _description(self) -> ModelDescription:
        description = ModelDescription("closed population model", [], ["Otis et al. 1978"])
        description = description.adding("constant capture", when=self.name == "M0")
        description = description.adding("capture varying with time", when="t" in self.name)
        description = description.adding("a response to first capture", when="b" in self.name)
        description = description.adding(
            f"free first captures on {counted(self.k, 'occasion')}", when=self.name == "Mbh"
        )
        description = description.adding(
            f"the interactions {self.interactions}", "Fienberg 1972", when=self.interactions
        )
        return description.adding(*FORMS[self._form]) if self._form else description

    def _build(self, design: Design) -> None:
        needed = {"Mb": 2, "Mtb": 3, "Mbh": self.k + 2, "Mtbh": 4}.get(self.name, 3 if self._form else 2)
        advice = "Heterogeneity shows only in animals caught three times or more." if self._form else ""
        if self._form == "mixture":
            needed, advice = 4, "Two classes have two parameters more than none. Use heterogeneity=normal."
        design.require_occasions(needed, advice)
        groups = groups_of(design)
        self._require_room(design, len(groups))
        for group in groups:
            self._add_group(design, group)
        design.report_terms()
        if self.interactions:
            design.may_be_redundant = True
            design.if_unidentified = "Remove an interaction: that of all the lists together can never be estimated."
        if "chao" in str(self._form):
            design.notes.append(heterogeneity.CHAO_NOTE)
        elif self._form:
            design.notes.append(heterogeneity.form_note(self._form, has_average=self.name != "Mtbh"))
        if self.name == "Mtbh":
            design.notes.append(_MTBH_NOTE)
        design.bias_correction = self._bias_correction(design.study)

    def _require_room(self, design: Design, n_groups: int) -> None:
        """Heterogeneity needs the number of captures so far, so its cost grows with the square of the occasions."""
        s = design.study.n_occasions
        terms = s * (("t" in self.name) + (self._form == "chao")) * (1 if self.shared else n_groups)
        steps = n_groups * s * (_STEPS_A_COUNT * s if self._form and self._form != "chao-saturated" else 5)
        require_room(design.name, terms=terms, steps=steps, values=2 * steps, remedy="Pool the occasions.")
        if self._form == "poisson" and s > _MOST_FOR_POISSON:
            raise InputError(
                f"heterogeneity=poisson has the factor 2^k, which is too steep to compute for over {_MOST_FOR_POISSON} "
                "occasions. Use heterogeneity=normal, or pool the occasions."
            )

    def _changes(self, study: Study) -> dict[Fault, list[Change]]:
        def also(letter: str) -> Change:
            return {"name": "M" + "".join(each for each in "tbh" if each in self.name + letter)}

        # With three occasions all the forms fit equally well.
        other_form: list[Change] = [{"heterogeneity": "chao"}] if self._form and "chao" not in self._form else []
        return {
            Fault.TIME: [also("t")],
            Fault.RESPONSE: [also("b")],
            Fault.HETEROGENEITY: [also("h"), *(other_form if study.n_occasions > 3 else ())],
            Fault.TURNOVER: [Open()],
        }

    def _add_group(self, design: Design, group: Group) -> None:
        study, rows = design.study, group.rows
        first, again = self._logits(design, group.own)
        bends = heterogeneity.bends(design, self._form, first, first, group.own) if self._form else None
        named = parse_interactions(self.interactions, study) if self.interactions else {}
        pairs = {
            places: design.term("interaction", name, prior=defaults.LEVEL, group=group.own)
            for name, places in named.items()
        }
        if self._form == "chao-saturated":
            rows = self._without_saturated_cells(design, rows)
        # Without a response, the misses' factors are common to all histories, and the model is loglinear.
        responds = "b" in self.name
        unmarked = [log_chances(logit) if responds else (logit, ZERO) for logit in first]
        marked = [log_chances(logit) for logit in again] if responds else unmarked
        if design.is_trial:
            return
        log_total = _over_counts(first, bends) if bends and self.name == "Mh" and not pairs else None
        part = design.add_part(_trellis(unmarked, marked, bends, pairs), rows, group.name, log_total=log_total)
        log_unseen = total(miss for _, miss in unmarked)
        design.add_intercept("intercept", log_unseen, part)
        add_closed_population(design, part, log_unseen, int(study.frequency[group.rows].sum()))
        if not (self._form or pairs):
            self._add_probabilities(design, first, again, group.own)
        elif self._form in mixing.FORMS and not pairs:
            indices: Sequence[int | None] = study.occasions if "t" in self.name else [None]
            mixing.add_chances(design, self.heterogeneity, dict(zip(indices, first, strict=False)), group.own)
        if "t" in self.name:
            warn_of_gaps(design, study.occasions, study.tallies(group.rows), group.name, is_open=False)

    def _logits(self, design: Design, own: str | None) -> tuple[list[Expr], list[Expr]]:
        """Logits by occasion, for unmarked and for marked animals."""
        numbers, is_plain = design.study.occasions, not (self._form or self.interactions)

        # In a long study, the usual start would have every animal caught dozens of times.
        study = design.study
        share = np.average(study.matrix.sum(axis=1), weights=study.frequency) / len(numbers)
        start = -1 if len(numbers) <= _FEW_OCCASIONS else min(-1, math.log(share))

        def capture(label: int | None, pooled: bool) -> Expr:
            level = defaults.capture_level(len(numbers))
            prior = defaults.pooled_real("capture", level=level) if pooled else level
            return design.term(
                "capture", label, prior=prior, group=own, start=start, probability="p" if is_plain else None
            )

        if self.name == "Mbh":
            first = [capture(number, True) for number in numbers[: self.k + 1]]
            recapture = design.term("recapture", prior=defaults.LEVEL, group=own, start=-1, probability="c")
            return first + first[-1:] * (len(numbers) - len(first)), [recapture] * len(numbers)
        first = [capture(number, True) if "t" in self.name else capture(None, False) for number in numbers]
        shift = design.term("trap", prior=defaults.SHIFT, group=own) if "b" in self.name else ZERO
        return first, [logit + shift for logit in first]

    def _add_probabilities(self, design: Design, first: list[Expr], again: list[Expr], own: str | None) -> None:
        numbers = design.study.occasions
        if "t" in self.name or self.name == "Mbh":
            for number, logit in zip(numbers, first, strict=True):
                design.add_probability(Key("p", number, own), log_chances(logit)[0])
        else:
            design.add_probability(Key("p", None, own), log_chances(first[0])[0])
        if "b" in self.name:
            for number, logit in zip(numbers[1:], again[1:], strict=True):
                design.add_probability(Key("c", number if "t" in self.name else None, own), log_chances(logit)[0])

    def _without_saturated_cells(self, design: Design, rows: np.ndarray) -> np.ndarray:
        """Histories of over two captures each have a term of their own, so they tell nothing about the rest."""
        study, s = design.study, design.study.n_occasions
        if study.lost.any() or len(design.excluded):
            raise InputError("chao-saturated takes neither losses on capture nor excluded histories. Use chao.")
        design.saturated_cells += 2**s - 1 - s - math.comb(s, 2)
        design.observes = "histories of one or two captures"
        return rows[study.matrix[rows].sum(axis=1) <= 2]

    def _bias_correction(self, study: Study) -> tuple[float, float] | None:
        """What Rivest and Lévesque (2001) add to each history with one capture, and with two."""
        s = study.n_occasions
        if not (self.interactions or self.by or study.lost.any()):
            if self.name == "Mt" or (self.name == "Mth" and "chao" in self.heterogeneity):
                return (s - 2) / (2 * s), 2 / (s * (s - 1))
            if self.name == "Mth" and self.heterogeneity == "darroch":
                return (s - 3) / (2 * s), 4 / (s * (s - 1))
        return None


def _over_counts(logits: Sequence[Expr], bends: Sequence[Expr]) -> Expr:
    """The log sum over all histories where the occasions are alike, so that only the number of captures matters."""
    counted = enumerate(running_sums(bends)[1:], 1)
    return logsumexp([logits[0] * float(k) + bend + math.log(math.comb(len(logits), k)) for k, bend in counted])


class _Past(NamedTuple):
    """What the rest of a history's weight depends on."""

    captures: int  # as far as their number matters
    awaited: frozenset[int]  # the occasions of capture that an interaction still needs


def _trellis(
    unmarked: Sequence[tuple[Expr, Expr]],
    marked: Sequence[tuple[Expr, Expr]],
    bends: Sequence[Expr] | None,
    pairs: dict[frozenset[int], Expr],
) -> Trellis:
    """The first two have the log weights of a capture and of a miss on each occasion."""

    def step(i: int, past: _Past, event: Event) -> tuple[Hashable, Expr] | None:
        k, caught = past
        catch, weight = marked[i] if k else unmarked[i]
        if event != Event.MISS:
            if bends is not None and k == len(bends):
                return None
            caught |= {i}
            completed = (term for places, term in pairs.items() if max(places) == i and places <= caught)
            weight = total([catch, *completed, bends[k] if bends else ZERO])
            k = k + 1 if bends and event != Event.LAST else int(marked is not unmarked)
        awaited = {j for places in pairs if max(places) > i and event != Event.LAST for j in places}
        return _Past(k, caught & awaited), weight

    return Trellis(len(unmarked), _Past(0, frozenset()), step)
