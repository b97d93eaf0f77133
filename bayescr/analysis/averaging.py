"""Model-averaged counts and rates."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bayescr.analysis import mixtures
from bayescr.analysis.matching import Rates, Source, matched
from bayescr.analysis.mixtures import Spread
from bayescr.common.errors import InputError, listed, unknown, warn
from bayescr.common.keys import Key, in_reading_order, keyed, labelled
from bayescr.common.quantities import quantity_of
from bayescr.common.wording import either
from bayescr.inference.estimates import Estimates
from bayescr.inference.maximum.solution import Solution
from bayescr.inference.posterior.posterior import Posterior

_NEGLIGIBLE = 0.01
_COUNTS = ("N", "N_total", "N_available", "B", "D")


class _Member:
    """One of the models in an average."""

    def __init__(self, result: Estimates, weight: float) -> None:
        self.result, self.weight, self.design = result, weight, result.problem.design
        self.keys, self.rates = list(result.by_key), Rates(result)
        self.counts = [key for key in self.keys if key.quantity in _COUNTS and key.quantity not in result.quantities]
        self._quantities = {key.quantity for key in (*self.keys, *result.withheld)}

    def count(self, key: Key, rows: np.ndarray | None) -> Source:
        """Two models' groups can share a label, as 0 and 1 do, and be different animals."""
        own = self.design.groups.get(str(key.group))
        if own is not None and rows is not None and not np.array_equal(own, rows):
            return None
        closed = key._replace(index=None) if key.quantity == "N" else key
        if key.quantity == "B" and "B" not in self._quantities:
            return 0.0
        return closed if closed in self.result.by_key else key

    def spread(self, key: Source, level: float) -> Spread | None:
        """None if the model withholds this."""
        if not isinstance(key, Key):
            return None if key is None else Spread.at(key)
        if key not in self.result.by_key:
            return None
        if isinstance(self.result, Posterior):
            return Spread.of_draws(self.result.draws_of([key])[:, 0])
        assert isinstance(self.result, Solution)
        maximum, position = self.result.maximum, self.result.problem.keys.index(key)
        estimate, sd = maximum.estimate[position], maximum.sd[position]
        if not sd > 0:
            return Spread.at(estimate, sd)
        z = np.union1d(np.linspace(-6, 6, 600), ndtri([(1 - level) / 2, (1 + level) / 2]))
        return Spread(estimate, sd, maximum.limits(position, z), ndtr(z))


def average(
    weighted: Sequence[tuple[Estimates, float]], level: float, quantities: Sequence[str] | None = None
) -> pd.DataFrame:
    """Of the counts and the rates that are findings, unless other quantities are named."""
    members, messages = _with_estimates([_Member(result, weight) for result, weight in weighted if weight > 0])
    # Models of little weight add their numbers to a row, but cannot add a row or refuse the average.
    least = min(_NEGLIGIBLE, max(member.weight for member in members))
    leading = [member for member in members if member.weight >= least]
    units = {member.design.time_unit for member in leading if Key("N") not in member.keys}
    if len(units) > 1:
        raise InputError("Some of these models count occasions and others periods, so they cannot be averaged.")
    members = [m for m in members if Key("N") in m.keys or m.design.time_unit in units]
    weights = np.array([member.weight for member in members])
    rows, left_out, on_boundary = {}, [], []
    cases = dict(_cases(members, leading))
    offered = list(dict.fromkeys(key.quantity for key in cases))
    for name in (name for name in quantities or () if name not in offered):
        raise unknown("quantity to average:", name, offered)
    own = {name: each for member in leading for name, each in member.result.quantities.items()}
    wanted = quantities or [name for name in offered if quantity_of(name, own).is_finding]
    for key in (key for key in cases if key.quantity in wanted):
        spreads = [member.spread(source, level) for member, source in zip(members, cases[key], strict=True)]
        given = np.array([spread is not None for spread in spreads])
        if weights[~given].sum() <= _NEGLIGIBLE * weights.sum():
            shares = weights[given] / weights[given].sum()
            rows[key] = _row([s for s in spreads if s], shares, level, isinstance(members[0].result, Posterior))
            is_unsure = np.array([spread is not None and np.isnan(spread.sd) for spread in spreads])
            if weights[is_unsure].sum() > _NEGLIGIBLE * weights.sum():
                on_boundary.append(key)
        else:
            left_out.append(key)
    if left_out:
        messages.append(
            f"There is no average for {listed(left_out)}, which models with over 1% of the weight withhold or do not "
            "estimate for those animals. Compare only models that estimate it."
        )
    elif not rows:
        messages.append("These models have no N, phi or B in common, so there is no average. Report them one by one.")
    if on_boundary:
        messages.append(
            f"Some of the models put {listed(on_boundary)} on a boundary, with no standard error, and the average "
            "treats that as certain. Its limits are unreliable there: average the posteriors instead."
        )
    if sum(bool(member.design.symmetries) for member in leading) > 1:
        messages.append(
            "In these models hidden states can swap labels, and each model chose its own. Check in their tables that "
            "a name means the same animals in all, or the average mixes them. A fixed value or a prior ties the names."
        )
    typical = {name: value for member in leading for name, value in member.result.typical.items()}
    if typical and any(key.quantity not in _COUNTS for key in rows):
        where = listed(f"{name} = {value:g}" for name, value in typical.items())
        messages.append(f"The averaged rates are for the median animal, with {where}. Use predict for others.")
    warn(messages)
    keys = in_reading_order(list(rows), own)
    columns = pd.DataFrame([rows[key] for key in keys], columns=["estimate", "sd", "lower", "upper"], dtype=float)
    labels = next((member.result.labels for member in members if Key("N") not in member.keys), {})
    table = labelled(keyed(keys, **columns).astype({"index": "Int64"}), labels)
    if quantities:  # p stands for p_new too, as far as a reader can tell
        offered = [name for name in offered if name.startswith(tuple(f"{each}_" for each in quantities))]
    table.attrs.update(warnings=messages, notes=_not_averaged([] if quantities else leading, wanted, offered))
    return table


def _not_averaged(leading: list[_Member], wanted: Sequence[str], offered: Sequence[str]) -> list[str]:
    """Rows for a past are averaged under whichever name the models together give it."""
    covered = {key.quantity for member in leading for key in member.rates.all_keys()}
    others = {key.quantity: None for member in leading for key in member.keys if key.quantity != "coefficient"}
    lists = {
        f"Name them with {either('quantity=', '--quantity')} to have them": [
            name for name in offered if name not in wanted
        ],
        "Their meaning depends on the model": [name for name in others if name not in (*covered, *offered)],
    }
    return [f"Not averaged: {listed(names)}. {remark}." for remark, names in lists.items() if names]


def _with_estimates(members: list[_Member]) -> tuple[list[_Member], list[str]]:
    """A minority of models that estimate nothing must not leave the average empty."""
    silent = [each for each in members if not each.counts and not each.rates.has_estimates]
    share = sum(each.weight for each in silent) / sum(each.weight for each in members)
    if not _NEGLIGIBLE < share < 0.5:
        return members, []
    return [each for each in members if each not in silent], [
        f"The average leaves out {listed(each.result.name for each in silent)}, with {share:.0%} of the weight, as "
        "such models withhold N, phi and B. It holds only if one of the others is right."
    ]


def _cases(members: list[_Member], leading: list[_Member]) -> Iterator[tuple[Key, list[Source]]]:
    """Each quantity that a leading model estimates, with what every model says about it."""
    for key, owner in {key: member for member in leading for key in member.counts}.items():
        yield key, [member.count(key, owner.design.groups.get(str(key.group))) for member in members]
    yield from matched([member.rates for member in members], [member.rates for member in leading])


def _row(spreads: list[Spread], shares: np.ndarray, level: float, is_posterior: bool) -> tuple[float, ...]:
    mean, sd = mixtures.mean_and_sd(spreads, shares)
    lower, median, upper = mixtures.quantiles(spreads, shares, [(1 - level) / 2, 0.5, (1 + level) / 2])
    if sd < 1e-12 and any(np.isnan(spread.sd) for spread in spreads):
        return mean, np.nan, np.nan, np.nan  # on a boundary in every model
    return median if is_posterior else mean, sd, lower, upper
