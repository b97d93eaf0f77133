"""Draws from the priors, as a DataTree that can plot itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from bayescr.analysis.prior_predictive import PriorDraws
from bayescr.common.errors import InputError


class PriorTree(xr.DataTree):
    """What `Model.prior_predictive` returns: an ArviZ DataTree with the group ``prior``."""

    __slots__ = ("_to_plot",)

    @classmethod
    def of(cls, draws: PriorDraws, model: str) -> PriorTree:
        tree = cls(children={"prior": xr.DataTree(draws.dataset())})
        object.__setattr__(tree, "_to_plot", (draws.table(), draws.problem.design, model))
        return tree

    def plot(self, *, quantity: str | Sequence[str] | None = None, ax: Any = None) -> Any:
        """The median and 95% interval of every quantity under the priors. The arguments are those of `Fit.plot`."""
        from bayescr.display.plots.fits import plot_prior  # imports matplotlib
        from bayescr.display.plots.times import Times

        if not (found := getattr(self, "_to_plot", None)):
            raise InputError("A copy of the prior draws cannot be plotted. Plot what prior_predictive returned.")
        table, design, model = found
        return plot_prior(table, replace(Times.of(design), known={}), model, quantity, ax)
