"""Properties of the data that a model must either use or say that it does not. This is where that is held."""

from collections.abc import Callable, Collection
from enum import Enum, auto

import numpy as np

from bayescr.common import checks
from bayescr.common.errors import InputError, listed
from bayescr.common.matrices import first_sightings
from bayescr.common.wording import joined, option, paired
from bayescr.data.captures import has_gaps_by_group
from bayescr.data.histories import Histories
from bayescr.data.records import Data


class Property(Enum):
    STATES = auto()
    RECOVERIES = auto()
    PERIODS = auto()
    INTERVALS = auto()
    GAPS = auto()
    GROUP_GAPS = auto()
    LOSSES = auto()
    RESIGHTINGS = auto()


_TESTS: dict[Property, Callable[[Histories], object]] = {
    Property.STATES: lambda data: data.states,
    Property.RECOVERIES: lambda data: data.recovered is not None,
    Property.PERIODS: lambda data: len(data.periods or ()) not in (0, 1, data.n_occasions),
    Property.INTERVALS: lambda data: data.intervals is not None and np.ptp(data.intervals) > 0,
    Property.GAPS: lambda data: not data.sampled.all(),
    Property.GROUP_GAPS: has_gaps_by_group,
    Property.LOSSES: lambda data: data.lost.any(),
    Property.RESIGHTINGS: lambda data: data.resighted is not None,
}
_WARNINGS = {
    Property.PERIODS: (
        "The data have periods, and {model} does not use them: it treats all the occasions alike. Fit robust, "
        "kendall or jolly-seber; or make each period one occasion with {pool}; or keep one period with {select}."
    ),
    Property.GAPS: "{model} does not allow for occasions when nobody sampled, and skips them. Check that it may.",
    Property.GROUP_GAPS: (
        "Some groups were not sampled on every occasion, and {model} takes those gaps for misses. Fit the groups one "
        "at a time, or use logistic, jolly-seber, kendall or cjs."
    ),
    Property.LOSSES: "{model} does not allow for losses on capture, and counts those animals as released.",
}
_NO_INTERVALS = "The intervals between the occasions are unequal, and this model does not use them."


def properties_of(data: Data) -> list[Property]:
    """Other kinds of data go only to the models that are made for them."""
    return [each for each, has in _TESTS.items() if has(data)] if isinstance(data, Histories) else []


def usable[D: Data](data: D, used: Collection[Property]) -> D | Histories:
    """States and pairs change what a history says, so they cannot be set aside. The dead of a log can."""
    unused = [each for each in properties_of(data) if each not in used]
    if not isinstance(data, Histories):
        return data
    if data.has_plain_deaths and {Property.RECOVERIES, Property.RESIGHTINGS} & set(unused):
        return _without_reports(data, keeps_dead=Property.RECOVERIES in used)
    if Property.STATES in unused and data.states:
        raise InputError(
            f"These are multistate histories, with the states {listed(data.states)}. Fit the model multistate; "
            f"or, to take them as one population, read them with {paired('code', dict.fromkeys(data.states, 1))}."
        )
    if Property.RESIGHTINGS in unused:
        raise InputError(
            "These pairs have resightings between the occasions, as a 2 in the second digit. Fit the model barker; or, "
            f"to leave those out, read them with {paired('code', {'2': 0})}."
        )
    if Property.RECOVERIES in unused:
        fitting = "live-dead" if (data.matrix.sum(axis=1) > 1).any() else "recoveries"
        raise InputError(
            f"These are live and dead pairs (LDLD), with dead recoveries. Fit the model {fitting}, or for "
            f"telemetry known-fate; or, if they are all live captures, read them with {option('live_only', True)}."
        )
    return data


def _without_reports(data: Histories, keeps_dead: bool) -> Histories:
    fewer = data.replace(recovered=data.recovered if keeps_dead else None, resighted=None)
    if not (keeps_dead or fewer.sampled[-1]):  # times that only the dead gave
        fewer = fewer.select(range(1, np.flatnonzero(fewer.sampled)[-1] + 2))
    counts = {
        "animals found dead": 0 if keeps_dead else data.frequency @ (np.asarray(data.recovered) > 0),
        "resightings between occasions": 0
        if data.resighted is None
        else data.frequency @ data.resighted.sum(axis=1, dtype=int),
    }
    fitting = "live-dead" if data.resighted is None else "barker"
    fewer.warnings += (
        f"This model does not use the {joined([f'{n:,} {what}' for what, n in counts.items() if n]) or 'reports'}, "
        f"which were no captures. The model {fitting} does, and tells death from emigration.",
    )
    return fewer


def without_recaptures(data: Data) -> Data:
    """Each animal of a log as it was marked, and when it was found dead."""
    if not (isinstance(data, Histories) and data.has_plain_deaths and (data.matrix.sum(axis=1) > 1).any()):
        return data
    first = np.eye(data.n_occasions, dtype=np.uint8)[first_sightings(data.matrix)]
    is_once = data.matrix.sum(axis=1) == 1
    fewer = data.replace(matrix=checks.with_dots(first, data.sampled), lost=data.lost & is_once)
    fewer.origin = data.origin
    lost = data.frequency @ (data.lost & ~is_once)
    bias = f" Nor does it allow for the {lost:,} that died when recaptured, so survival comes out too low." * bool(lost)
    fewer.warnings += (
        f"This model does not use the {data.frequency @ (data.matrix - first).sum(axis=1, dtype=int):,} live "
        "recaptures. The "
        "model live-dead does, and is more precise." + bias,
    )
    return fewer


def remarks_on_unused(data: Data, used: Collection[Property], model: str) -> tuple[list[str], list[str]]:
    """The warnings and the notes. Every dated log has intervals, and a closed population has no need of them."""
    unused = [each for each in properties_of(data) if each not in used]
    periods = list(getattr(data, "periods", None) or [0])
    remedies = {"pool": option("pool", periods), "select": option("select", list(range(1, periods[0] + 1)))}
    warnings = [_WARNINGS[each].format(model=model, **remedies) for each in unused if each in _WARNINGS]
    return warnings, [_NO_INTERVALS] if Property.INTERVALS in unused else []
