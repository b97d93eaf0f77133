"""New studies drawn from a fitted model, for the bootstrap and for predictive checks."""

from typing import Any, NamedTuple

import numpy as np

from bayescr.common.matrices import first_sightings, is_among, last_sightings
from bayescr.inference.likelihood.cells import Cells
from bayescr.inference.likelihood.likelihood import Likelihood


class Replicate(NamedTuple):
    """Histories over the sampled occasions. ``like`` is a row of the study with the same covariates."""

    matrix: np.ndarray
    frequency: np.ndarray
    lost: np.ndarray
    like: np.ndarray


def replicate(
    likelihood: Likelihood, theta: np.ndarray, rng: np.random.Generator, poisson_share: float | None = None
) -> Replicate:
    """Random histories for the number seen in each cohort, or for a Poisson number with a share of that as its mean."""
    design, study = likelihood.design, likelihood.design.study
    pieces: list[Replicate] = []
    each_part = zip(likelihood.cells, likelihood.samplers(theta), likelihood.with_excluded(theta), strict=True)
    for cells, chances, everyone in each_part:
        sample = chances.sample(rng.poisson(everyone * poisson_share) if poisson_share else everyone.round(), rng)
        kept = ~is_among(sample.histories, design.excluded)
        matrix = np.pad(sample.histories, [(0, 0), (0, study.n_occasions - sample.histories.shape[1])])[kept]
        released = Replicate(
            matrix, sample.count[kept], np.zeros(len(matrix), bool), cells.example_rows[sample.cohort[kept]]
        )
        pieces += _with_losses(released, cells, rng)
    return Replicate(*(np.concatenate(piece) for piece in zip(*pieces, strict=True)))


def replicator_of(likelihood: Likelihood) -> Any:
    """Of a spatial model. It is kept with the likelihood, as making it costs more than a replicate."""
    from bayescr.design.spatial.replicates import Replicator  # imports scipy.spatial

    if "replicator" not in vars(likelihood):
        vars(likelihood)["replicator"] = Replicator(likelihood.design.space, [term.value for term in likelihood.terms])
    return vars(likelihood)["replicator"]


def _with_losses(animals: Replicate, real: Cells, rng: np.random.Generator) -> list[Replicate]:
    """Remove captured animals at the rates observed in the same part, and cut their histories short.

    Each occasion has a rate for each kind of sighting, and for first captures and recaptures.
    """
    if not np.any(real.lost):
        return [animals]
    kinds, real_kinds = _kinds_of_capture(animals.matrix), _kinds_of_capture(real.histories)
    n_kinds, last = max(kinds.max(initial=0), real_kinds.max()) + 1, last_sightings(real.histories)
    remaining, pieces = animals.frequency.copy(), []
    for i in np.unique(last[real.lost]):
        lost = np.bincount(real_kinds[:, i], real.count * (real.lost & (last == i)), n_kinds)
        rates = lost / np.maximum(np.bincount(real_kinds[:, i], real.count, n_kinds), 1)
        removed = rng.binomial(remaining, rates[kinds[:, i]])
        remaining -= removed
        cut = animals.matrix[removed > 0] * (np.arange(kinds.shape[1]) <= i).astype(np.uint8)
        pieces.append(Replicate(cut, removed[removed > 0], np.ones(len(cut), bool), animals.like[removed > 0]))
    return [*pieces, animals._replace(frequency=remaining)]


def _kinds_of_capture(matrix: np.ndarray) -> np.ndarray:
    """0 for a miss; otherwise twice the code, less 1 for a first capture."""
    return 2 * matrix.astype(int) - (np.arange(matrix.shape[1]) == first_sightings(matrix)[:, None])
