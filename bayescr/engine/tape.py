"""A circuit as the flat arrays that the compiled kernel runs."""

from typing import NamedTuple

import numpy as np


class Tape(NamedTuple):
    """Slots hold 1, then the inputs, then the nodes, outputs last. A node's argument is a weighted sum of slots.

    Attributes
    ----------
    kind
        (nodes,): the function that each node applies.
    first_argument
        (nodes + 1,): where each node's arguments start.
    first_term
        (arguments + 1,): where each argument's terms start.
    slot, weight
        (terms,): what each term reads, and its factor. A sum of products has one argument, whose slots come in pairs.
    """

    kind: np.ndarray
    first_argument: np.ndarray
    first_term: np.ndarray
    slot: np.ndarray
    weight: np.ndarray

    def then(self, other: "Tape") -> "Tape":
        """One tape that feeds this one's outputs to the other. This one has as many outputs as inputs."""
        return Tape(
            kind=np.concatenate([self.kind, other.kind]),
            first_argument=np.concatenate([self.first_argument[:-1], other.first_argument + self.first_argument[-1]]),
            first_term=np.concatenate([self.first_term[:-1], other.first_term + self.first_term[-1]]),
            slot=np.concatenate([self.slot, np.where(other.slot > 0, other.slot + len(self.kind), 0)]),
            weight=np.concatenate([self.weight, other.weight]),
        )
