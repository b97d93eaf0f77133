"""Posterior predictive checks: do studies drawn from the fitted model look like the real one?"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, pdtrc, stdtr

from bayescr.common.naming import labels_of
from bayescr.common.progress import tracked
from bayescr.common.wording import joined
from bayescr.data.detections import detected
from bayescr.data.statistics import Tallies
from bayescr.design.core.advice import Fault, try_instead
from bayescr.design.core.design import Design
from bayescr.design.core.study import Study
from bayescr.design.core.summaries import FREQUENCIES, M_ARRAY, MOVES, NEW_ANIMALS, Reading, Summary
from bayescr.design.spatial.statistics import READINGS, statistics
from bayescr.inference.likelihood.replicates import replicate, replicator_of
from bayescr.inference.likelihood.residuals import Listing, has_table
from bayescr.inference.likelihood.table_fit import POOR_FIT, failed_tests
from bayescr.inference.posterior.posterior import Posterior

_SIGNIFICANCE = 0.005
_LISTED = 5


_NO_REMEDY = "This model has no option for that, so treat its intervals as too narrow."
_ADD_MEMORY = "Write a Multievent model whose states hold the past as well, or one with hidden classes."


@dataclass(frozen=True)
class Checks:
    """The tables of `Check`, which documents them. ``axes`` says what the cells of each summary stand for."""

    table: pd.DataFrame
    counts: pd.DataFrame
    histories: pd.DataFrame
    axes: dict[str, str]
    labels: dict[int, str]
    warnings: tuple[str, ...]

    def sections(self) -> dict[str, pd.DataFrame]:
        return {"Posterior predictive checks": self.table, "The most surprising histories": self.histories}


@dataclass(frozen=True)
class Replicated:
    """Animals outside the likelihood are no evidence, but they are in the data, and so in every count that is shown."""

    real: Tallies
    fakes: list[Tallies]
    aside: Tallies
    in_space: np.ndarray | None = None  # (the real study and then each replicate, statistics)

    def compared(self, summary: Summary) -> tuple[np.ndarray, np.ndarray]:
        """The real counts (cells,) and the simulated ones (replicates, cells)."""
        return summary.counts(self.real), np.array([summary.counts(fake) for fake in self.fakes])

    def shown(self, summary: Summary) -> tuple[np.ndarray, np.ndarray]:
        (observed, simulated), aside = self.compared(summary), summary.counts(self.aside)
        return observed + aside, simulated + aside


def replicated_counts(fit: Posterior, theta: np.ndarray, rng: np.random.Generator, progress: bool) -> Replicated:
    """One study for each row of θ."""
    likelihood, study = fit.problem.likelihood, fit.problem.design.study

    def counted(outcomes: np.ndarray, frequency: np.ndarray, lost: np.ndarray) -> Tallies:
        tallies = Tallies.of(outcomes > 0, frequency, lost)
        return tallies.with_codes(outcomes, frequency, len(study.codes)) if study.codes else tallies

    is_fitted, draws = likelihood.cell_of_row >= 0, tracked(theta, "Replicating", len(theta), progress)
    real, aside = (counted(study.outcomes[x], study.frequency[x], study.lost[x]) for x in (is_fitted, ~is_fitted))
    if not (space := likelihood.design.space):
        return Replicated(real, [counted(*replicate(likelihood, draw, rng)[:3]) for draw in draws], aside)
    surveys = [replicator_of(likelihood)(draw, len(study.matrix), rng) for draw in draws]
    fakes = [counted(detected(each), np.ones(len(each.lost), int), each.lost) for each in surveys]
    return Replicated(real, fakes, aside, np.array([list(statistics(each)) for each in (space.survey, *surveys)]))


def check(fit: Posterior, replicates: int, seed: int, progress: bool) -> Checks:
    likelihood, rng = fit.problem.likelihood, np.random.default_rng([seed, 2])
    design, study = likelihood.design, likelihood.design.study
    theta = rng.permutation(fit.theta)[np.arange(replicates) % len(fit.theta)]
    replicated, labels = replicated_counts(fit, theta, rng, progress), labels_of(fit.data, "occasion")
    rows = [(each.name, _freeman_tukey(*replicated.compared(each)), each.reading) for each in design.summaries]
    counts = [_counts(each, study, *replicated.shown(each)) for each in design.summaries]
    if replicated.in_space is None:
        rows += [row for aimed in (_directed, _memory) for row in aimed(replicated.real, replicated.fakes, design)]
    else:
        rows += _in_space(replicated.in_space)
    table = pd.DataFrame([_judged(design, *row) for row in rows], columns=["check", "p_value", "flagged", "reading"])
    histories = _surprising(fit, theta)
    # Among many cells some are bound to look odd, so the chance is judged against their number.
    odd = histories[histories.p_value < 0.05 / min(likelihood.n_cells, 10**300)].head(1).query("observed > 1")
    messages = _misfit(fit, rows, odd)
    axes = {summary.name: summary.axis for summary in design.summaries}
    return Checks(
        table,
        _with_labels(pd.concat(counts, ignore_index=True), axes, labels),
        histories,
        axes,
        labels,
        tuple(messages),
    )


def _misfit(fit: Posterior, rows: list[tuple[str, float, Reading]], odd: pd.DataFrame) -> list[str]:
    """One warning. The checks that aim at a single fault say most about the remedy, so they come first."""
    design = fit.problem.design
    n_general = len(design.summaries)
    aimed = sorted(rows[n_general:], key=lambda row: row[1])
    failed = [(name, reading) for name, p_value, reading in (*aimed, *rows[:n_general]) if p_value < _SIGNIFICANCE]
    of_history = [
        f"The history {row.history} occurs {row.observed:,} times where {row.expected:,.1f} are expected. Check those "
        "records, and see how the estimates change when it is excluded."
        for row in odd.itertuples()
    ]
    if not failed:
        return of_history
    votes: dict[Fault, float] = defaultdict(float)
    for place, (_, reading) in enumerate(failed, 1):
        for rank, fault in enumerate(reading.faults, 1):
            votes[fault] += 1 / (place * rank)
    remedies = design.remedies(sorted(votes, key=lambda fault: (fault not in failed[0][1].faults[:1], -votes[fault])))
    otherwise = next((reading.otherwise for _, reading in failed if reading.otherwise), _NO_REMEDY)
    others = f" Failing that, t{try_instead(remedies[1:])[1:]}" if remedies[1:] else ""
    tested = failed_tests(fit.warnings)
    evidence = f"It fails the check{'s' * (len(failed) > 1)} on {joined([name for name, _ in failed])}"
    evidence += f"; and {tested[0]}." if tested else "."
    finding = f"{POOR_FIT}. {failed[0][1].text} {try_instead(remedies[:1], otherwise)}{others}"
    return [" ".join([finding, evidence, *of_history])]


def with_checks(of_fit: Sequence[str], of_checks: Sequence[str]) -> list[str]:
    """A fit's warnings and its checks', which include what the fit found about a misfit."""
    is_included = any(text.startswith(POOR_FIT) for text in of_checks)
    return [*(text for text in of_fit if not (is_included and text.startswith(POOR_FIT))), *of_checks]


def labelled_cell(cell: str, labels: dict[int, str]) -> str:
    """An occasion, or a release and a recapture."""
    return "→".join(labels.get(int(number), number) for number in cell.split("→"))


def _with_labels(counts: pd.DataFrame, axes: dict[str, str], labels: dict[int, str]) -> pd.DataFrame:
    timed = {name for name, axis in axes.items() if axis in (M_ARRAY.axis, NEW_ANIMALS.axis)}
    cells = zip(counts.check, counts.cell, strict=True)
    named = [labelled_cell(cell, labels) if name in timed else None for name, cell in cells]
    return counts.assign(label=named) if labels else counts


def _counts(summary: Summary, study: Study, observed: np.ndarray, simulated: np.ndarray) -> pd.DataFrame:
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0)
    columns = {"observed": observed, "expected": simulated.mean(axis=0), "lower": lower, "upper": upper}
    return pd.DataFrame({"check": summary.name, "cell": summary.cells(study.occasions), **columns})


def _judged(design: Design, name: str, p_value: float, reading: Reading) -> tuple[str, float, bool, str]:
    if p_value >= _SIGNIFICANCE:
        return name, p_value, False, "fits"
    return (
        name,
        p_value,
        True,
        f"{reading.text} {try_instead(design.remedies(reading.faults), reading.otherwise or _NO_REMEDY)}",
    )


def _freeman_tukey(observed: np.ndarray, simulated: np.ndarray) -> float:
    centre = np.sqrt(simulated).mean(axis=0)
    distances = ((np.sqrt(np.vstack([observed, simulated])) - centre) ** 2).sum(axis=1)
    return float((distances >= distances[0]).mean())


def _directed(real: Tallies, fakes: list[Tallies], design: Design) -> list[tuple[str, float, Reading]]:
    """Single statistics, each aimed at one fault.

    Predictive checks are timid, because the model has already been fitted to much of what they measure. So each
    statistic is judged given the totals that models fit, by regressing it on them across the replicates.
    """
    if FREQUENCIES not in design.summaries:
        return []
    everything, k = [real, *fakes], np.arange(len(real.n)) + 1
    # Many occasions would use up the replicates, so neighbours are summed.
    blocks = np.unique(np.linspace(0, len(k), min(len(k), 12, len(fakes) // 30 + 1), endpoint=False).astype(int))

    def totals(*names: str) -> np.ndarray:
        return np.array([np.concatenate([np.add.reduceat(getattr(t, n), blocks) for n in names]) for t in everything])

    counts_only = design.study.counts_only
    given = np.array([[t.n.sum()] for t in everything]) if counts_only else totals("n", "u", "last")
    p_value, is_wider = _conditional([t.frequencies @ k**2 for t in everything], given)
    if is_wider:
        reading = Reading(
            "Some animals are caught much more often than others.",
            (Fault.HETEROGENEITY, Fault.RESPONSE, Fault.TRANSIENTS),
        )
    else:
        reading = Reading("Animals are too alike.", (Fault.RESPONSE, Fault.TRAP))
    rows = [("spread of capture frequencies", p_value, reading)]
    if M_ARRAY not in design.summaries:
        return rows
    p_value, is_keen = _conditional([np.trace(t.m_array, 1) for t in everything], given)
    text = f"Animals seem trap-{'happy' if is_keen else 'shy'} just after a capture."
    rows.append(
        ("recaptures on the next occasion", p_value, Reading(text, (Fault.TRAP, Fault.ABSENCE, Fault.TURNOVER)))
    )
    if NEW_ANIMALS not in design.summaries:
        return rows
    p_value, is_late = _conditional([t.u @ k for t in everything], totals("n"))
    text = f"First captures come too {'late' if is_late else 'early'}."
    return [*rows, ("timing of first captures", p_value, Reading(text, (Fault.RESPONSE, Fault.TURNOVER)))]


def _in_space(values: np.ndarray) -> list[tuple[str, float, Reading]]:
    """Two-sided. These statistics are skewed, so the tails are counted, and a normal curve only extends them."""
    rows = []
    for (name, readings), (real, *fakes) in zip(READINGS.items(), values.T, strict=True):
        below, above = np.mean(np.less_equal(fakes, real)), np.mean(np.greater_equal(fakes, real))
        beyond = 2 * ndtr(-abs(real - np.mean(fakes)) / max(np.std(fakes), 1e-9))
        rows.append((name, float(min(1, 2 * min(below, above) or beyond)), readings[int(above < below)]))
    return rows


def _memory(real: Tallies, fakes: list[Tallies], design: Design) -> list[tuple[str, float, Reading]]:
    """Whether a code depends on the last but one, given how often each code stays, leaves and is reached."""
    if not any(summary.name == MOVES for summary in design.summaries):
        return []
    everything, n = [real, *fakes], len(design.study.codes)
    moves = np.array([each.moves for each in everything]).reshape(-1, n, n)
    given = [np.diagonal(moves, axis1=1, axis2=2), moves.sum(axis=1), moves.sum(axis=2)]
    given = (
        [moves.reshape(len(moves), -1)]
        if n <= 4
        else given
        if n <= 10
        else [x.sum(axis=1, keepdims=True) for x in given]
    )
    triples = [each.frequencies[2:] @ np.arange(1, len(each.frequencies) - 1) for each in everything]
    p_value, is_loyal = _conditional([each.returns for each in everything], np.column_stack([*given, triples]))
    text = f"Animals {'return to' if is_loyal else 'avoid'} the state that they had before, as if they remembered it."
    return [("returns to an earlier code", p_value, Reading(text, (Fault.MEMORY,), _ADD_MEMORY))]


def _conditional(statistic: list[float], given: np.ndarray) -> tuple[float, bool]:
    """The two-sided p-value of the first entry's regression residual, and whether it is positive."""
    x, y = np.column_stack([np.ones(len(given)), given - given.mean(axis=0)]), np.array(statistic, float)
    coefficients, _, rank, _ = np.linalg.lstsq(x[1:], y[1:], rcond=1e-10)
    residual, df = y - x @ coefficients, len(y) - 1 - rank
    # The statistics are whole numbers, so half a unit is no evidence.
    excess = max(abs(residual[0]) - 0.5, 0) / max(np.sqrt((residual[1:] ** 2).sum() / df), 1e-9)
    return float(2 * stdtr(df, -excess)), bool(residual[0] > 0)


def _surprising(fit: Posterior, theta: np.ndarray) -> pd.DataFrame:
    likelihood, columns = fit.problem.likelihood, ["history", "group", "observed", "expected", "p_value", "reading"]
    if not has_table(likelihood.design):
        return pd.DataFrame({name: np.zeros(0) for name in columns})
    work = len(likelihood.seen) * max(min(likelihood.n_cells, 4096), len(likelihood.count) / len(likelihood.seen))
    listing = Listing(likelihood)
    table, means = (
        listing.table,
        np.array([listing.expected(each) for each in theta[: int(np.clip(2e6 / work, 5, 100))]]),
    )
    chance = pdtrc(np.maximum(table.observed.to_numpy() - 1, 0), means).mean(axis=0)
    table = table.assign(expected=means.mean(axis=0), p_value=chance, lone=table.observed == 1)
    # In a long study most histories are unique, and none of them is news.
    chosen = table[(table.observed > table.expected) & ~table.excluded].sort_values(["lone", "p_value"])
    chosen = chosen.assign(reading=np.where((chosen.p_value < 0.02) & ~chosen.lone, "stands out", "within chance"))
    return chosen[columns].head(_LISTED).reset_index(drop=True)
