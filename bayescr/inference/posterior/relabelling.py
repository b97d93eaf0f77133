"""Keeping a posterior to one labelling of hidden states that can swap, as in Stephens (2000)."""

from dataclasses import replace

import numpy as np

from bayescr.design.core.terms import Symmetry
from bayescr.inference.likelihood.optimise import Optimum
from bayescr.inference.priors import distributions
from bayescr.inference.priors.joint import Joint

_NEGLIGIBLE = 0.01


def favoured_by_priors(guide: Optimum, joint: Joint, symmetries: list[Symmetry]) -> Optimum:
    """The same maximum under the labels that suit the user's priors best. Chains seldom find their own way there."""
    given = [(i, variable) for i, variable in enumerate(joint.variables) if variable.from_user and variable.term]
    for symmetry in symmetries if given else ():
        values = joint.values_at(images := symmetry.images(guide.theta), np.zeros((len(images), joint.n_hypers)))
        heights = np.nan_to_num(
            sum(distributions.log_density(variable, values[:, i]) for i, variable in given), nan=-np.inf
        )
        back = np.linalg.pinv(symmetry.matrices[best := int(np.argmax(np.round(heights, 6)))])
        rivals = [replace(each, theta=symmetry.images(each.theta)[best]) for each in guide.rivals]
        guide = replace(guide, theta=images[best], information=back.T @ guide.information @ back, rivals=rivals)
    return guide


def relabelled(
    values: np.ndarray, guide: Optimum, joint: Joint, symmetries: list[Symmetry], is_extended: bool
) -> tuple[np.ndarray, list[str]]:
    """Each draw (chains, draws, variables) under the labels that bring its rates nearest to the guide's, and warnings.

    That is left undone where the user's own priors or data can tell the labels apart.
    """
    messages = []
    for symmetry in symmetries:
        rows = values.reshape(-1, values.shape[-1]).copy()
        images = symmetry.images(joint.terms(rows))
        nearest = (((images - guide.theta) @ symmetry.order.T) ** 2).sum(axis=2).argmin(axis=1)
        is_moved = np.abs(symmetry.matrices - symmetry.matrices[0]).max(axis=(0, 2)) > 1e-9
        is_given = np.array([variable.from_user for variable in joint.variables[joint.n_hypers :]])
        if not (is_extended or (is_moved & is_given).any()):
            swapped = np.flatnonzero(nearest)
            rows[swapped] = joint.values_at(images[swapped, nearest[swapped]], rows[swapped, : joint.n_hypers])
            values, messages = rows.reshape(values.shape), [symmetry.warning]
        elif (share := np.mean(nearest > 0)) > _NEGLIGIBLE:
            messages.append(
                f"In {share:.0%} of the draws the labels of the states are swapped, so their estimates are mixed. Your "
                "priors do not keep them apart: make those stronger, or drop them and bayescr will relabel the draws."
            )
    return values, messages
