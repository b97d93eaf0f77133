"""A fit's DataTree with the groups that ArviZ's plots of priors and of predictions need."""

import numpy as np
import xarray as xr

from bayescr.analysis.checks import labelled_cell, replicated_counts
from bayescr.analysis.prior_predictive import PriorDraws
from bayescr.common.errors import InputError, warn
from bayescr.common.naming import labels_of
from bayescr.design.core.summaries import FREQUENCIES, M_ARRAY
from bayescr.inference.posterior.datatree import MOST_POINTWISE_VALUES
from bayescr.inference.posterior.posterior import Posterior

_PRIOR_DRAWS = 2000


def with_predictions(fit: Posterior, replicates: int, seed: int, progress: bool) -> xr.DataTree:
    tree, chains = fit.idata.copy(), fit.settings.chains
    try:
        tree["prior"] = PriorDraws.of(fit.problem, fit.priors, _PRIOR_DRAWS, seed).dataset()
    except InputError as error:
        warn([f"The group prior is left out. {error}"])

    # Evenly spaced draws of each chain, which keep their numbers.
    kept = np.unique(np.linspace(0, fit.settings.draws - 1, -(-replicates // chains)).round().astype(int))
    theta = fit.theta.reshape(chains, fit.settings.draws, -1)[:, kept]
    counts = replicated_counts(fit, np.concatenate(theta), np.random.default_rng([seed, 3]), progress)
    observed = tree["observed_data"].to_dataset() if "observed_data" in tree else xr.Dataset()
    predicted = xr.Dataset(coords={"chain": np.arange(chains), "draw": kept})

    def add(name: str, dim: str, cells: list[str] | np.ndarray, real: np.ndarray, simulated: np.ndarray) -> None:
        observed[name] = xr.DataArray(real.astype(np.int64), {dim: cells})
        predicted[name] = (("chain", "draw", dim), simulated.reshape(chains, len(kept), -1).astype(np.int64))
        predicted.coords[dim] = cells

    design = fit.problem.design
    for summary in design.summaries:
        real, simulated = counts.shown(summary)
        cells, name = summary.cells(design.study.occasions), summary.name.replace(" ", "_").replace("-", "_")
        is_numbered = all(cell.isdecimal() for cell in cells)
        dim = (
            "release_and_recapture"
            if summary is M_ARRAY
            else summary.axis.lower().replace(" → ", " and ").replace(" ", "_")
        )
        add(
            name,
            "times" if summary is FREQUENCIES else dim,
            np.array(cells, int) if is_numbered else cells,
            real,
            simulated,
        )
        if (
            summary is FREQUENCIES
            and (simulated.sum(axis=1) == real.sum()).all()
            and simulated.sum() <= MOST_POINTWISE_VALUES
        ):
            times = np.arange(1, len(real) + 1)
            by_animal = np.array([times.repeat(each.astype(int)) for each in (real, *simulated)])
            add("times_caught", "animal_by_rank", np.arange(by_animal.shape[1]), by_animal[0], by_animal[1:])
    if labels := labels_of(fit.data, "occasion"):
        coords = {
            f"{dim}_label": (dim, [labelled_cell(str(cell), labels) for cell in predicted[dim].values])
            for dim in {"occasion", "release_and_recapture"} & set(predicted.dims)
        }
        observed, predicted = observed.assign_coords(coords), predicted.assign_coords(coords)
    tree["observed_data"], tree["posterior_predictive"] = observed, predicted
    for name in {"prior", "posterior"} & set(tree.children):
        if "group" in tree[name].dims:  # ArviZ's plot_prior_posterior makes a dimension of that name
            tree[name] = tree[name].to_dataset().rename(group="animal_group")
    return tree
