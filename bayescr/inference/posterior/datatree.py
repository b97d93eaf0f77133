"""Draws to and from an ArviZ DataTree."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayescr.inference.layout import Block, estimate_blocks, term_blocks
from bayescr.inference.likelihood.likelihood import Likelihood
from bayescr.inference.likelihood.problem import Problem
from bayescr.inference.priors import distributions
from bayescr.inference.priors.joint import Joint
from bayescr.inference.priors.variables import Variable

if TYPE_CHECKING:
    import xarray as xr

MOST_POINTWISE_VALUES = 25_000_000
"""200 MB. A larger study gets no log_likelihood group: one value a history would make ArviZ's LOO silently wrong."""

_SAMPLE = ("chain", "draw")


@dataclass(frozen=True)
class Unlabelled:
    """The arrays of a new fit. Its tree can take longer than the sampling and most of the memory, so it is put off.

    ``estimates`` and ``theta`` are indexed by chain, draw and position.
    """

    estimates: np.ndarray
    theta: np.ndarray
    statistics: xr.Dataset
    as_tree: Callable[[], xr.DataTree]


def dataset(blocks: Sequence[Block], draws: np.ndarray) -> xr.Dataset:
    """Labelled arrays from draws indexed by chain, draw and position."""
    import xarray as xr

    padded = np.concatenate([draws, np.full((*draws.shape[:2], 1), np.nan)], axis=2)
    coords = {dim: np.arange(size) for dim, size in zip(_SAMPLE, draws.shape, strict=False)}
    return xr.Dataset(
        {block.name: ((*_SAMPLE, *block.coords), padded[:, :, block.positions]) for block in blocks},
        coords | {dim: labels for block in blocks for dim, labels in block.coords.items()},
    )


def flattened(group: xr.DataTree | xr.Dataset | xr.DataArray, blocks: Sequence[Block]) -> np.ndarray:
    """The inverse of `dataset`."""
    length = 1 + max((block.positions.max() for block in blocks), default=-1)
    draws = np.empty((group.sizes["chain"], group.sizes["draw"], length + 1))
    for block in blocks:
        draws[:, :, block.positions] = group[block.name].transpose(*_SAMPLE, *block.coords).values
    return draws[:, :, :-1]


def summed(group: xr.DataTree | xr.DataArray) -> np.ndarray:
    """The sum of a group's variables, by chain and draw."""
    return np.sum([variable.values for variable in group.data_vars.values()], axis=0)


def parameters(
    problem: Problem,
    joint: Joint,
    estimates: np.ndarray,
    values: np.ndarray,
    theta: np.ndarray,
    labels: Mapping[int, str],
) -> xr.Dataset:
    """The estimates, the terms and the hyperparameters."""
    import xarray as xr

    keys, time_unit, terms = problem.keys, problem.design.time_unit, problem.likelihood.terms
    blocks = estimate_blocks(keys, time_unit, problem.design.quantities)
    times = {dim: block.coords[dim] for block in blocks if labels and (dim := block.time_dimension)}
    parts = [dataset(blocks, estimates).assign_coords(label_coords(times, labels)), dataset(term_blocks(terms), theta)]
    return xr.merge([*parts, dataset(term_blocks(joint.hypers), values)], compat="override", join="exact")


def label_coords(times: Mapping[str, Sequence[int]], labels: Mapping[int, str]) -> dict[str, tuple[str, list[str]]]:
    """A further coordinate for each of these dimensions of time."""
    return {f"{dim}_label": (dim, [labels.get(index, "") for index in indices]) for dim, indices in times.items()}


def log_prior(variables: Sequence[tuple[Variable, np.ndarray]]) -> dict[str, np.ndarray]:
    """By chain and draw, one sum for each class of top-level priors.

    The lower levels of pooled priors are left out, because power-scaling them would change the pooling
    itself (Kallioinen et al. 2024).
    """
    sums: dict[str, np.ndarray] = {}
    for variable, values in variables:
        if variable.is_top_level:
            sums[variable.kind] = sums.get(variable.kind, 0) + distributions.log_density(variable, values)
    return sums


def scalars(draws: Mapping[str, np.ndarray]) -> xr.Dataset:
    """From arrays (chains, draws)."""
    return dataset([Block(name, {}, np.array(i)) for i, name in enumerate(draws)], np.stack(list(draws.values()), 2))


def has_room_for_animals(likelihood: Likelihood, theta: np.ndarray) -> bool:
    return likelihood.seen.sum() * theta.shape[0] * theta.shape[1] <= MOST_POINTWISE_VALUES


def log_likelihood(likelihood: Likelihood, theta: np.ndarray) -> xr.Dataset | None:
    """log(μ/Λ) for each animal, which is the unit that LOO leaves out."""
    import xarray as xr

    if not has_room_for_animals(likelihood, theta):
        return None
    n_chains, n_draws, _ = theta.shape
    fitted = likelihood.cell_of_row >= 0
    cell = np.repeat(likelihood.cell_of_row[fitted], likelihood.design.study.frequency[fitted])
    values, start = np.empty((len(cell), n_chains * n_draws)), 0
    for block in likelihood.log_shares(theta.reshape(n_chains * n_draws, -1)):
        shares = np.ascontiguousarray(block.T)
        for animal in np.flatnonzero((cell >= start) & (cell < start + len(shares))).tolist():
            values[animal] = shares[cell[animal] - start]
        start += block.shape[1]
    coords = {"chain": np.arange(n_chains), "draw": np.arange(n_draws), "animal": np.arange(len(cell))}
    return xr.Dataset({"history": (tuple(coords), values.T.reshape(n_chains, n_draws, -1))}, coords)


def tree(groups: Mapping[str, xr.Dataset | None]) -> xr.DataTree:
    import xarray as xr

    return xr.DataTree.from_dict({name: group for name, group in groups.items() if group is not None})
