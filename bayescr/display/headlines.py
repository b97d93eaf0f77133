"""The sentences above and below a table of estimates."""

from bayescr.common.errors import listed
from bayescr.common.keys import Key
from bayescr.common.tables import number
from bayescr.data.m_array import MArray
from bayescr.inference.estimates import Estimates
from bayescr.inference.likelihood.table_fit import is_telling_df
from bayescr.inference.maximum.solution import Solution
from bayescr.inference.posterior.posterior import Posterior


def headline(result: Estimates) -> list[str]:
    """What was fitted to what, and how well."""
    size = (
        f"{result.data.n_seen:,} {'releases' if isinstance(result.data, MArray) else 'animals'}, "
        f"{result.data.n_occasions} occasions"
    )
    if result.excluded:
        size += f", without {listed(result.excluded)}"
    if isinstance(result, Posterior):
        checks = result.diagnostics
        return [
            f"Posterior of {result.name}: {size}",
            f"Medians and 95% intervals. Seed {result.settings.seed}, R-hat ≤ {checks['r_hat']:.3f}, effective draws ≥ "
            f"{checks['ess']:,.0f}, {checks['divergences']} divergences.",
        ]
    assert isinstance(result, Solution)
    fit = (
        f"Log likelihood {result.log_likelihood:,.2f}, {result.n_parameters:,} parameters, AIC {result.aic:,.2f}, "
        f"AICc {number(result.corrected_aic(), 2)}."
    )
    table = result.maximum.table
    # With a measurement, each animal has a table of its own, and the deviance says nothing about the fit.
    is_telling = not (result.typical and result.problem.design.is_conditional)
    if (
        is_telling
        and table.df is not None
        and table.df_nonempty is not None
        and is_telling_df(table.df, result.data.n_seen)
    ):
        fewer = (
            f" ({table.df_nonempty:,} df if empty cells are not counted)" if 0 < table.df_nonempty < table.df else ""
        )
        pearson = "" if table.pearson is None else f", Pearson X² {number(table.pearson, 2)}"
        fit = f"Deviance {table.deviance:,.2f} on {table.df:,} df{fewer}{pearson}. {fit}"
    method = "Maximum likelihood (nonnegative)" if result.maximum.nonnegative else "Maximum likelihood"
    return [f"{method} of {result.name}: {size}", fit]


def remarks(result: Estimates) -> list[str]:
    """What is withheld, reason by reason, and the model's notes."""
    by_reason: dict[str, list[Key]] = {}
    for key, reason in result.withheld.items():
        if key.quantity != "coefficient":
            by_reason.setdefault(reason, []).append(key)
    worded = result.problem.design.naming.in_text if by_reason else str
    return [*(f"Not shown: {worded(listed(keys))}. {reason}" for reason, keys in by_reason.items()), *result.notes]
