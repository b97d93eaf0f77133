"""The forward and backward passes over a `Tape`, compiled once by Numba and cached on disk.

A model is data to these functions, so no model, prior or data set needs a compilation of its own.
"""

import math

import numpy as np

from bayescr.engine.compiling import compiler
from bayescr.engine.expression import Kind

compiled, _ = compiler()
_LOGSUMEXP, _EXP, _LOG, _SQUARE = int(Kind.LOGSUMEXP), int(Kind.EXP), int(Kind.LOG), int(Kind.SQUARE)
_PRODUCTS = int(Kind.PRODUCTS)


@compiled
def forward(
    theta: np.ndarray,
    kind: np.ndarray,
    first_argument: np.ndarray,
    first_term: np.ndarray,
    slot: np.ndarray,
    weight: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Every slot's value (slots,), and each node's derivative with respect to each of its arguments (arguments,).

    ``theta`` is (inputs,), and the rest are the fields of a `Tape`.
    """
    offset = 1 + len(theta)
    values = np.empty(offset + len(kind))
    slopes = np.empty(len(first_term) - 1)
    values[0] = 1.0
    for i in range(len(theta)):
        values[1 + i] = theta[i]
    for node in range(len(kind)):
        start, stop = first_argument[node], first_argument[node + 1]
        if kind[node] == _PRODUCTS:
            x = 0.0
            for term in range(np.uint64(first_term[start]), np.uint64(first_term[stop]), np.uint64(2)):
                x += values[np.uint64(slot[term])] * values[np.uint64(slot[term + np.uint64(1)])]
            values[offset + node] = x
            continue
        largest = start
        for argument in range(start, stop):
            x = 0.0
            for term in range(first_term[argument], first_term[argument + 1]):
                x += weight[term] * values[np.uint64(slot[term])]
            slopes[argument] = x
            if x > slopes[largest]:
                largest = argument
        x = slopes[largest]
        if kind[node] == _LOGSUMEXP:
            scale = 0.0
            for argument in range(start, stop):
                slopes[argument] = 1.0 if argument == largest else math.exp(slopes[argument] - x)
                scale += slopes[argument]
            if stop - start > 1:
                x += math.log(scale)
                for argument in range(start, stop):
                    slopes[argument] /= scale
            values[offset + node] = x
        elif kind[node] == _EXP:
            values[offset + node] = slopes[start] = math.exp(x)
        elif kind[node] == _LOG:
            values[offset + node], slopes[start] = math.log(x), 1.0 / x
        elif kind[node] == _SQUARE:
            values[offset + node], slopes[start] = x * x, 2.0 * x
        else:
            values[offset + node], slopes[start] = math.log(-math.expm1(x)), -1.0 / math.expm1(-x)
    return values, slopes


@compiled
def backward(
    seed: np.ndarray,
    values: np.ndarray,
    slopes: np.ndarray,
    kind: np.ndarray,
    first_argument: np.ndarray,
    first_term: np.ndarray,
    slot: np.ndarray,
    weight: np.ndarray,
) -> np.ndarray:
    """The gradient (inputs,) of ``seed @ values[-len(seed):]``, given what `forward` returned."""
    offset, n_nodes = len(values) - len(kind), len(kind)
    adjoint = np.zeros(len(values))
    for i in range(len(seed)):
        adjoint[offset + n_nodes - len(seed) + i] = seed[i]
    for node in range(n_nodes - 1, -1, -1):
        if adjoint[offset + node] == 0.0:
            continue
        if kind[node] == _PRODUCTS:
            share, start = adjoint[offset + node], first_argument[node]
            for term in range(np.uint64(first_term[start]), np.uint64(first_term[start + 1]), np.uint64(2)):
                a, b = np.uint64(slot[term]), np.uint64(slot[term + np.uint64(1)])
                adjoint[a] += share * values[b]
                adjoint[b] += share * values[a]
            continue
        for argument in range(first_argument[node], first_argument[node + 1]):
            share = adjoint[offset + node] * slopes[argument]
            for term in range(first_term[argument], first_term[argument + 1]):
                adjoint[np.uint64(slot[term])] += share * weight[term]
    return adjoint[1:offset]


@compiled
def tangents(
    direction: np.ndarray,
    values: np.ndarray,
    slopes: np.ndarray,
    kind: np.ndarray,
    first_argument: np.ndarray,
    first_term: np.ndarray,
    slot: np.ndarray,
    weight: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of the slots (slots,) and of the slopes (arguments,) in one direction (inputs,)."""
    offset = 1 + len(direction)
    of_slots, of_slopes = np.zeros(offset + len(kind)), np.zeros(len(slopes))
    for i in range(len(direction)):
        of_slots[1 + i] = direction[i]
    for node in range(len(kind)):
        if kind[node] == _PRODUCTS:
            for term in range(first_term[first_argument[node]], first_term[first_argument[node + 1]], 2):
                a, b = slot[term], slot[term + 1]
                of_slots[offset + node] += values[a] * of_slots[b] + values[b] * of_slots[a]
            continue
        for argument in range(first_argument[node], first_argument[node + 1]):
            for term in range(first_term[argument], first_term[argument + 1]):
                of_slopes[argument] += weight[term] * of_slots[slot[term]]
            of_slots[offset + node] += slopes[argument] * of_slopes[argument]
        for argument in range(first_argument[node], first_argument[node + 1]):
            slope, moved = slopes[argument], of_slopes[argument]
            if kind[node] == _LOGSUMEXP:
                of_slopes[argument] = slope * (moved - of_slots[offset + node])
            elif kind[node] == _EXP:
                of_slopes[argument] = slope * moved
            elif kind[node] == _LOG:
                of_slopes[argument] = -slope * slope * moved
            elif kind[node] == _SQUARE:
                of_slopes[argument] = 2.0 * moved
            else:
                of_slopes[argument] = slope * (1.0 - slope) * moved
    return of_slots, of_slopes


@compiled
def curvature(
    seed: np.ndarray,
    values: np.ndarray,
    slopes: np.ndarray,
    of_slots: np.ndarray,
    of_slopes: np.ndarray,
    kind: np.ndarray,
    first_argument: np.ndarray,
    first_term: np.ndarray,
    slot: np.ndarray,
    weight: np.ndarray,
) -> np.ndarray:
    """The derivative (inputs,) of `backward`'s gradient in the direction given to `tangents`. ``seed`` is (slots,)."""
    offset = len(values) - len(kind)
    adjoint, of_adjoint = seed.copy(), np.zeros(len(seed))
    for node in range(len(first_argument) - 2, -1, -1):
        own, of_own = adjoint[offset + node], of_adjoint[offset + node]
        if own == 0.0 and of_own == 0.0:
            continue
        if kind[node] == _PRODUCTS:
            for term in range(first_term[first_argument[node]], first_term[first_argument[node + 1]], 2):
                for a, b in ((slot[term], slot[term + 1]), (slot[term + 1], slot[term])):
                    adjoint[a] += own * values[b]
                    of_adjoint[a] += of_own * values[b] + own * of_slots[b]
            continue
        for argument in range(first_argument[node], first_argument[node + 1]):
            share, of_share = own * slopes[argument], of_own * slopes[argument] + own * of_slopes[argument]
            for term in range(first_term[argument], first_term[argument + 1]):
                adjoint[slot[term]] += share * weight[term]
                of_adjoint[slot[term]] += of_share * weight[term]
    return of_adjoint[1:offset]
