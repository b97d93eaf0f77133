"""New studies drawn from a fitted model, for the bootstrap and for predictive checks."""

from dataclasses import dataclass

import numpy as np

from bayescr.designs.design import GIVEN_FIRST_CAPTURE
from bayescr.inference.likelihood import Likelihood, is_among


@dataclass(frozen=True)
class Replicate:
    """Histories over the sampled occasions. ``like`` is a row of the study with the same covariates."""

    matrix: np.ndarray
    frequency: np.ndarray
    lost: np.ndarray
    like: np.ndarray


def replicate(likelihood: Likelihood, theta: np.ndarray, rng: np.random.Generator, poisson: bool) -> Replicate:
    """Random histories for the number seen in each stratum, or for a Poisson number with that mean."""
    design, study = likelihood.design, likelihood.design.study
    outputs, pieces = likelihood.circuit(theta), []
    for cells, chances in zip(likelihood.cells, likelihood.chances(theta), strict=True):
        everyone = cells.seen + likelihood.excluded_means(cells, outputs)[1].sum(axis=0)
        histories, count, stratum = chances.sample(rng.poisson(everyone) if poisson else everyone.round(), rng)
        kept = ~is_among(histories, design.excluded)
        example = cells.part.rows[np.unique(cells.part.stratum, return_index=True)[1]]
        padded = np.pad(histories, [(0, 0), (0, study.n_occasions - histories.shape[1])])
        pieces.append((padded[kept], count[kept], example[stratum[kept]]))
    matrix, frequency, like = (np.concatenate(piece) for piece in zip(*pieces, strict=True))
    result = Replicate(matrix, frequency, np.zeros(len(matrix), bool), like)
    if not study.lost.any():
        return result
    # A model that is conditional on first capture leaves out the animals lost then.
    spares_first = design.observes == GIVEN_FIRST_CAPTURE
    tallies = study.tallies(np.flatnonzero(likelihood.cell_of_row >= 0))
    return _with_losses(
        result, tallies.lost / np.maximum(tallies.m if spares_first else tallies.n, 1), spares_first, rng
    )


def _with_losses(animals: Replicate, rates: np.ndarray, spares_first: bool, rng: np.random.Generator) -> Replicate:
    """Remove captured animals at the rates observed, and cut their histories short."""
    remaining, pieces = animals.frequency.copy(), []
    for i in np.flatnonzero(rates):
        at_risk = animals.matrix[:, i] * (animals.matrix[:, :i].any(axis=1) | (not spares_first))
        removed = rng.binomial(remaining * at_risk, rates[i])
        remaining -= removed
        cut = animals.matrix[removed > 0] * (np.arange(len(rates)) <= i).astype(np.uint8)
        pieces.append((cut, removed[removed > 0], np.ones(len(cut), bool), animals.like[removed > 0]))
    pieces.append((animals.matrix, remaining, animals.lost, animals.like))
    return Replicate(*(np.concatenate(piece) for piece in zip(*pieces, strict=True)))
