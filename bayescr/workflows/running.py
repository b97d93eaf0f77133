"""Running an analysis file and holding its results against the published figures."""

import math
from dataclasses import dataclass

from bayescr.common.errors import InputError, unknown
from bayescr.common.keys import Key
from bayescr.data.records import Data
from bayescr.inference.likelihood.residuals import has_table
from bayescr.results.mle import MLE
from bayescr.results.result import Result
from bayescr.workflows.analysis_file import Expected, PlannedFit

_STATISTICS = ["deviance", "df", "df_nonempty", "pearson", "aic", "aicc", "bic"]


@dataclass(frozen=True)
class Outcome:
    step: PlannedFit
    results: list[Result]  # the posterior, then the MLE, as far as each was asked for
    figures: list[tuple[Expected, float]]

    @property
    def agreements(self) -> list[bool]:
        return [abs(ours - theirs.value) <= theirs.tolerance * (1 + 1e-9) for theirs, ours in self.figures]


def run_step(step: PlannedFit, data: Data, progress: bool) -> Outcome:
    results: list[Result] = []
    try:
        if "posterior" in step.settings:
            results.append(step.model.fit(data, progress=progress, **step.settings["posterior"]))
        if "mle" in step.settings:
            results.append(step.model.mle(data, progress=progress, **step.settings["mle"]))
        ours = _figures(results[-1]) if step.expected else {}
        for expected in step.expected:
            if expected.name not in ours:
                raise unknown("figure to expect", expected.name, ours)
    except InputError as error:
        raise InputError(f"{step.place}: {error}") from None
    return Outcome(step, results, [(expected, ours[expected.name]) for expected in step.expected])


def _figures(result: Result) -> dict[str, float]:
    """Every number that a file can ask for, by name. Those withheld are NaN, and so agree with nothing."""
    figures = {name: getattr(result, name) for name in _STATISTICS if getattr(result, name, None) is not None}
    figures |= {str(key): math.nan for key in result.record.withheld}
    for key, row in result.record.by_key.items():
        name = str(key)
        # Cormack's coefficients B, C, … would otherwise take the names of estimates.
        name = f"coefficient[{name}]" if key.quantity == "coefficient" else name
        figures |= {name: row.estimate, f"sd({name})": row.sd}
    if isinstance(result, MLE) and has_table(result.record.problem.design):
        residuals = result.residuals()
        names = (
            Key("residual", history, group) for history, group in zip(residuals.history, residuals.group, strict=True)
        )
        figures |= dict(zip(map(str, names), residuals.residual, strict=True))
    return figures
