"""The priors and the likelihood in one block of memory, since the sampler's C callback gets one pointer.

The block is 64-bit words: the header, the tape's four arrays of integers, the table of priors, the
directions that are stretched, and the tape's weights.
"""

from enum import IntEnum, auto

import numpy as np

from bayescr.design.priors.prior import Hyper
from bayescr.engine.tape import Tape
from bayescr.inference.priors.joint import Joint
from bayescr.inference.sampler.coordinates import Coordinates


class Header(IntEnum):
    LENGTH = 0
    VARIABLES = auto()
    HYPERS = auto()
    NODES = auto()
    ARGUMENTS = auto()
    TERMS = auto()
    DIRECTIONS = auto()


class Field(IntEnum):
    """The columns of the table of priors, which has one row a variable."""

    DENSITY = 0
    LOC_FROM = auto()  # the number of the hyperparameter that gives LOC, or −1
    SCALE_FROM = auto()
    IS_PROBABILITY = auto()
    LOC = auto()
    SCALE = auto()
    A = auto()
    B = auto()
    LOWER = auto()
    UPPER = auto()
    UNIT = auto()  # this and the rest are as in `Coordinates`
    ERROR = auto()
    CENTRE = auto()
    ORIGIN = auto()
    STEP = auto()


class Density(IntEnum):
    """Named as in `Shape`."""

    FLAT = 0
    NORM = auto()
    T = auto()
    LOGISTIC = auto()
    LAPLACE = auto()
    LOGNORM = auto()
    GAMMA = auto()
    BETA = auto()
    SOFTPLUS_NORM = auto()


def pack(joint: Joint, likelihood: Tape, coordinates: Coordinates) -> np.ndarray:
    """``likelihood`` is a function of θ."""
    tape, table = joint.prior_transforms.before(likelihood), _table(joint, coordinates)
    stretched = np.column_stack([coordinates.stretches, coordinates.directions])
    floats = np.concatenate([table.ravel(), stretched.ravel(), tape.weight])
    body = np.concatenate([tape.kind, tape.first_argument, tape.first_term, tape.slot, floats.view(np.int64)])
    header = {
        Header.LENGTH: len(Header) + len(body),
        Header.VARIABLES: len(table),
        Header.HYPERS: joint.n_hypers,
        Header.NODES: len(tape.kind),
        Header.ARGUMENTS: len(tape.first_term) - 1,
        Header.TERMS: len(tape.slot),
        Header.DIRECTIONS: len(stretched),
    }
    return np.concatenate([[header[word] for word in Header], body])


def _table(joint: Joint, coordinates: Coordinates) -> np.ndarray:
    number = {hyper.name: i for i, hyper in enumerate(joint.hypers)}
    table = np.full((len(joint.variables), len(Field)), np.nan)
    for row, variable in zip(table, joint.variables, strict=True):
        shape = variable.shape
        row[Field.DENSITY], row[Field.IS_PROBABILITY] = Density[shape.density.upper()], variable.is_probability
        for value, own, source in (
            (shape.loc, Field.LOC, Field.LOC_FROM),
            (shape.scale, Field.SCALE, Field.SCALE_FROM),
        ):
            row[own], row[source] = (np.nan, number[value.name]) if isinstance(value, Hyper) else (value, -1)
        row[[Field.A, Field.B, Field.LOWER, Field.UPPER]] = shape.a, shape.b, shape.lower, shape.upper
    table[:, Field.UNIT], table[:, Field.ERROR] = coordinates.units, coordinates.errors
    table[:, Field.CENTRE], table[:, Field.ORIGIN] = coordinates.centres, coordinates.origin
    table[:, Field.STEP] = coordinates.steps
    return table
