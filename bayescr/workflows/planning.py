"""Repeating simulate-and-fit over a grid, to plan a study or to test a model."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from bayescr.common.errors import InputError, checked_seed, quoted, takes_random_seed, unknown, warn, whole_number
from bayescr.common.files import PathName
from bayescr.common.keys import Key, keys_of
from bayescr.common.parallel import Executor, finishing
from bayescr.design.core.room import MOST_REPLICATES
from bayescr.families.model import Model
from bayescr.results.attempts import attempt_fit
from bayescr.results.findings import Findings
from bayescr.results.fit import Fit
from bayescr.workflows.checkpoint import Checkpoint
from bayescr.workflows.names import model as named
from bayescr.workflows.simulation.simulate import simulate, world_of

_FIT_SETTINGS = {
    False: ["draws", "chains", "tune", "target_accept", "cores", "sampler"],
    True: ["nonnegative", "bias_correct"],
}
_ESTIMATE = ["quantity", "index", "group", "truth", "estimate", "lower", "upper"]


@dataclass(eq=False, repr=False)
class SimulationStudy(Findings):
    """What `simulation_study` returns.

    Attributes
    ----------
    table
        For each point of the grid and each quantity, over repeats and occasions: ``precision``, the median
        half-width of the 95% interval; ``bias``, the median error; ``error``, the median absolute error, all three
        relative to the truth; ``coverage``; and the shares of fits that ``failed`` or ``diverged``. An estimate
        that is withheld, or that has no interval, counts as not covering.
    rows
        Every estimate of every fit beside its truth. A fit that failed has one row, with the reason in ``failure``.
    """

    table: pd.DataFrame
    rows: pd.DataFrame
    grid: dict[str, list[Any]]
    seed: int
    warnings: tuple[str, ...]

    def sections(self) -> dict[str, pd.DataFrame]:
        return {f"Simulation study, seed {self.seed}; precision, bias and error are relative to the truth": self.table}

    def plot(self, *, quantity: str | None = None, ax: Any = None) -> Any:
        from bayescr.display.plots.findings import plot_study  # imports matplotlib

        return plot_study(self.table, self.grid, quantity, ax)


@takes_random_seed
def simulation_study(
    model: str | Model,
    grid: Mapping[str, Iterable[Any]] | None = None,
    *,
    repeats: int = 50,
    mle: bool = False,
    seed: int | None = None,
    fit: Mapping[str, Any] | None = None,
    checkpoint: PathName | None = None,
    executor: Executor = None,
    progress: bool = True,
    **settings: Any,
) -> SimulationStudy:
    """Simulate and fit many times at each point of a grid, and report precision, bias and coverage.

    Parameters
    ----------
    grid
        Values to try for settings of `simulate`, such as ``{"occasions": [4, 6, 8], "p": [0.1, 0.2]}``.
    fit
        Options for each `Model.fit` or, with `mle`, each `Model.mle`.
    checkpoint
        A file that keeps each fit as it finishes. Run the study again to resume it, or to add repeats or points.
    executor
        A Dask client or a ``concurrent.futures`` executor. It changes no result.
    **settings
        Settings of `simulate` that are the same everywhere.

    Examples
    --------
    >>> study = cr.simulation_study("M0", {"occasions": [4, 8]}, repeats=10, mle=True, seed=1, progress=False)
    >>> study.table.query("quantity == 'N'").precision.is_monotonic_decreasing
    True
    """
    model, options, axes = named(model), dict(fit or {}), _axes(grid or {}, settings)
    for name in options.keys() - _FIT_SETTINGS[mle]:
        raise unknown("option of the fits:", name, _FIT_SETTINGS[mle])
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    for point in points:
        world_of(model, settings | point)
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    seed = checked_seed(saved.header["seed"] if seed is None and saved and saved.header else seed)
    if saved:
        priors = {name: repr(prior) for name, prior in model.recipe.priors.given.items()}
        written = {"definition": json.dumps(model.recipe.definition)} if model.recipe.definition else {}
        saved.begin({"model": model.recipe.name, **written, "priors": priors, "mle": mle, "fit": options, "seed": seed})
    tasks = [
        (_canonical(settings | point), repeat)
        for point in points
        for repeat in range(whole_number("repeats", repeats, 1, MOST_REPLICATES))
    ]
    done = {(_canonical(record["settings"]), record["repeat"]): record for record in (saved.records if saved else [])}
    waiting = [task for task in tasks if task not in done]
    if saved and saved.has_earlier_priors and waiting and not mle:
        warn(
            [
                "The checkpoint was begun under other default priors, so this study mixes both. Start a new file to "
                "avoid that."
            ]
        )
    work = partial(_one_fit, model, "mle" if mle else "fit", options, seed)
    with closing(finishing(work, waiting, executor, "Simulating and fitting", progress)) as finished:
        for position, record in finished:
            done[waiting[position]] = record
            if saved:
                saved.add(record)
    return _study([done[task] for task in tasks], axes, seed)


def _axes(grid: Mapping[str, Iterable[Any]], settings: Mapping[str, Any]) -> dict[str, list[Any]]:
    axes = {}
    for name, values in grid.items():
        if (
            name in settings
            or isinstance(values, str)
            or not isinstance(values, Iterable)
            or not (found := list(values))
        ):
            raise InputError(
                f"The grid needs a list of values for {quoted(name)}, which must not also be a fixed setting."
            )
        axes[name] = list(dict.fromkeys(map(_hashable, found)))
    return axes


def _hashable(value: Any) -> Any:
    plain = np.asarray(value).tolist()
    return tuple(plain) if isinstance(plain, list) else plain


def _canonical(settings: Mapping[str, Any]) -> str:
    return json.dumps({name: _hashable(value) for name, value in settings.items()}, sort_keys=True, default=_not_plain)


def _not_plain(value: Any) -> None:
    raise InputError(f"A study's settings must be numbers, text, lists or dicts, not {quoted(value)}. Use simulate.")


def _one_fit(model: Model, method: str, options: dict[str, Any], seed: int, task: tuple[str, int]) -> dict[str, Any]:
    """The seeds depend only on the task, so not on the executor, the rest of the grid, or an interruption."""
    settings, repeat = json.loads(task[0]), task[1]
    world_seed, fit_seed = np.frombuffer(hashlib.sha256(repr((seed, *task)).encode()).digest(), "<u4")[:2].tolist()
    record: dict[str, Any] = {
        "settings": settings,
        "repeat": repeat,
        "failure": None,
        "diverged": False,
        "estimates": [],
    }
    try:
        simulation = simulate(model, seed=world_seed, **settings)
    except InputError as error:
        return record | {"failure": str(error)}
    extra = {"seed": fit_seed} if method == "fit" else {}
    result = attempt_fit(model, simulation.data, method, options | extra)
    if isinstance(result, str):
        return record | {"failure": result}
    truth = dict(zip(keys_of(simulation.truth), simulation.truth.value, strict=True))
    # A closed model in an open world is held against all the animals that were ever there.
    truth.setdefault(Key("N"), truth.get(Key("N_total")))
    found, estimates = result.record.by_key, []
    for key in result.record.keys:
        if truth.get(key) is not None:
            values = [getattr(found.get(key), name, np.nan) for name in _ESTIMATE[4:]]
            estimates.append(
                [key.quantity, key.index, key.whom, truth[key], *(float(x) if np.isfinite(x) else None for x in values)]
            )
    return record | {
        "estimates": estimates,
        "diverged": isinstance(result, Fit) and bool(result.diagnostics["divergences"]),
    }


def _study(records: list[dict[str, Any]], axes: dict[str, list[Any]], seed: int) -> SimulationStudy:
    rows = pd.DataFrame(
        [
            (
                *(_hashable(record["settings"][name]) for name in axes),
                record["repeat"],
                *estimate,
                record["diverged"],
                record["failure"],
            )
            for record in records
            for estimate in record["estimates"] or [[None] * len(_ESTIMATE)]
        ],
        columns=[*axes, "repeat", *_ESTIMATE, "diverged", "failure"],
    ).astype({"index": "Int64", **dict.fromkeys(_ESTIMATE[3:], float)})
    lines = []
    for point, members in rows.groupby(list(axes), sort=False) if axes else [((), rows)]:
        fits = members.drop_duplicates("repeat")
        shares = {"failed": fits.failure.notna().mean(), "diverged": fits.diverged.mean()}
        measured = [{"quantity": name, **_performance(each)} for name, each in members.groupby("quantity", sort=False)]
        lines += [dict(zip(axes, point, strict=True)) | line | shares for line in measured or [{}]]
    columns = [*axes, "quantity", "precision", "bias", "error", "coverage", "failed", "diverged"]
    failures = [record["failure"] for record in records if record["failure"]]
    messages = [
        f"{len(failures)} of {len(records)} fits failed, and are not in the figures. The first: {x}"
        for x in failures[:1]
    ]
    if diverged := sum(record["diverged"] for record in records):
        messages.append(f"{diverged} of {len(records)} fits had a divergence. Raise target_accept if that is many.")
    warn(messages)
    return SimulationStudy(pd.DataFrame(lines, columns=columns), rows, axes, seed, tuple(messages))


def _performance(rows: pd.DataFrame) -> dict[str, float]:
    truth = rows.truth.where(rows.truth != 0)
    error, reach = (rows.estimate - truth) / truth, (rows.upper - rows.lower) / 2 / truth
    # A missing estimate is as bad as any, and must not flatter the medians.
    worst = pd.Series(np.inf, rows.index).where(truth.notna())
    return {
        "precision": reach.fillna(worst).median(),
        "bias": error.median(),
        "error": error.abs().fillna(worst).median(),
        "coverage": ((rows.lower <= rows.truth) & (rows.truth <= rows.upper)).mean(),
    }
