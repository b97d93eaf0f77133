"""The log posterior density and its gradient, as a C callback that is compiled once and cached on disk.

Compiling a PyMC model takes ten times as long as sampling from these models. Here the model is data, so
nothing is compiled again. The tests hold this density equal to that of `Model.to_pymc`.

A positive variable is x = unit·softplus(z) rather than exp(z). Its log density then has bounded slopes at
both ends, where the logarithm would leave a wall at which NUTS diverges.
"""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numba import carray, types

from bayescr.engine.compiling import compiler
from bayescr.engine.kernel import backward, forward
from bayescr.inference.sampler.packing import Density, Field, Header

_HEADER_WORDS, _FIELDS = len(Header), len(Field)
compiled, callback = compiler(Path(__file__).with_name("packing.py"))


@compiled
def _logistic(z: float) -> tuple[float, float]:
    """1/(1 + exp(−z)) and log(1 + exp(z))."""
    small = math.exp(-abs(z))
    return (1.0 if z > 0 else small) / (1.0 + small), max(z, 0.0) + math.log1p(small)


@compiled
def _constrain(z: float, lower: float, upper: float, unit: float) -> tuple[float, float, float, float]:
    """x, dx/dz, and the log Jacobian (less a constant) with its derivative."""
    if math.isinf(lower) and math.isinf(upper):
        return z, 1.0, 0.0, 0.0
    share, soft = _logistic(z)
    if math.isinf(upper):
        return lower + unit * soft, unit * share, z - soft, 1.0 - share
    if math.isinf(lower):
        return upper - unit * soft, -unit * share, z - soft, 1.0 - share
    return (
        lower + (upper - lower) * share,
        (upper - lower) * share * (1.0 - share),
        z - 2 * soft,
        1.0 - 2 * share,
    )


@compiled
def _standard(density: int, y: float, a: float, b: float) -> tuple[float, float]:
    """A standard log density (less a constant) and its derivative."""
    if density == Density.NORM.value:
        return -0.5 * y * y, -y
    if density == Density.T.value:
        return -0.5 * (a + 1) * math.log1p(y * y / a), -(a + 1) * y / (a + y * y)
    if density == Density.LOGISTIC.value:
        share, soft = _logistic(y)
        return y - 2 * soft, 1 - 2 * share
    if density == Density.LAPLACE.value:
        return -abs(y), -math.copysign(1.0, y)
    if density == Density.LOGNORM.value:
        log_y = math.log(y)
        return -log_y - 0.5 * (log_y / a) ** 2, -(1 + log_y / a**2) / y
    if density == Density.GAMMA.value:
        return (a - 1) * math.log(y) - y, (a - 1) / y - 1
    if density == Density.BETA.value:
        return (a - 1) * math.log(y) + (b - 1) * math.log1p(-y), (a - 1) / y - (b - 1) / (1 - y)
    return 0.0, 0.0


@compiled
def _log_prior(x: np.ndarray, table: np.ndarray, slope: np.ndarray) -> float:
    """The log prior at x (variables,), less a constant. Its gradient is added to ``slope``."""
    value = 0.0
    for j, row in enumerate(table):
        loc_from, scale_from = int(row[Field.LOC_FROM.value]), int(row[Field.SCALE_FROM.value])
        loc = x[loc_from] if loc_from >= 0 else row[Field.LOC.value]
        scale = x[scale_from] if scale_from >= 0 else row[Field.SCALE.value]
        density, inner, stretch = int(row[Field.DENSITY.value]), x[j], 1.0
        if density == Density.SOFTPLUS_NORM.value:
            # x = softplus(inner) for a normal inner, whose derivative by x is the stretch.
            density, stretch = Density.NORM.value, -1 / math.expm1(-x[j])
            inner = x[j] - math.log(stretch)
            value += x[j] - inner
            slope[j] += 1 - stretch
        y = (inner - loc) / scale
        log_density, by_y = _standard(density, y, row[Field.A.value], row[Field.B.value])
        value += log_density
        slope[j] += by_y / scale * stretch
        # Pooled priors are never truncated, so only their scale enters the normalising constant.
        if loc_from >= 0:
            slope[loc_from] -= by_y / scale
        if scale_from >= 0:
            value -= math.log(scale)
            slope[scale_from] -= (by_y * y + 1) / scale
    return value


@compiled
def _integers(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The tape's kind, first_argument, first_term and slot."""
    after_kind = _HEADER_WORDS + packed[Header.NODES.value]
    after_arguments = after_kind + packed[Header.NODES.value] + 1
    after_terms = after_arguments + packed[Header.ARGUMENTS.value] + 1
    return (
        packed[_HEADER_WORDS:after_kind],
        packed[after_kind:after_arguments],
        packed[after_arguments:after_terms],
        packed[after_terms : after_terms + packed[Header.TERMS.value]],
    )


@compiled
def _floats(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The table of priors (variables, fields), each stretch with its direction, and the tape's weights."""
    n, n_directions = packed[Header.VARIABLES.value], packed[Header.DIRECTIONS.value]
    after_table = n * _FIELDS
    after_directions = after_table + n_directions * (n + 1)
    floats = packed[len(packed) - packed[Header.TERMS.value] - after_directions :].view(np.float64)
    return (
        floats[:after_table].reshape(n, _FIELDS),
        floats[after_table:after_directions].reshape(n_directions, n + 1),
        floats[after_directions:],
    )


@compiled
def _stretch(vector: np.ndarray, stretched: np.ndarray) -> None:
    """Multiply it by I + Σ stretch·u uᵀ, which is its own transpose."""
    for row in stretched:
        along = 0.0
        for j in range(len(vector)):
            along += row[1 + j] * vector[j]
        along *= row[0]
        for j in range(len(vector)):
            vector[j] += along * row[1 + j]


@compiled
def _place(y: np.ndarray, table: np.ndarray, stretched: np.ndarray, work: np.ndarray) -> float:
    """The log Jacobian of the `Coordinates`. The first rows of ``work`` get z, x, dx/dz, and its gradient by z."""
    z, x, x_by_z, by_z = work[0], work[1], work[2], work[3]
    for j in range(len(y)):
        z[j] = y[j]
    _stretch(z, stretched)
    log_jacobian = 0.0
    for j, row in enumerate(table):
        z[j] = row[Field.ORIGIN.value] + row[Field.STEP.value] * z[j]
        error = row[Field.ERROR.value]
        if error > 0:
            mean, sd = x[int(row[Field.LOC_FROM.value])], x[int(row[Field.SCALE_FROM.value])]
            kept = sd**2 / (sd**2 + error**2)
            x_by_z[j] = error * math.sqrt(kept)
            x[j] = mean + kept * (row[Field.CENTRE.value] - mean) + x_by_z[j] * z[j]
            log_jacobian += math.log(x_by_z[j])
        else:
            bounds = row[Field.LOWER.value], row[Field.UPPER.value], row[Field.UNIT.value]
            x[j], x_by_z[j], own, by_z[j] = _constrain(z[j], *bounds)
            log_jacobian += own
    return log_jacobian


@compiled
def _through_pools(table: np.ndarray, z: np.ndarray, x: np.ndarray, x_by_z: np.ndarray, by_x: np.ndarray) -> None:
    """Add to the gradient by each pool's mean and sd what they do by moving the pool's terms."""
    for j, row in enumerate(table):
        if row[Field.ERROR.value] > 0:
            mean, sd = int(row[Field.LOC_FROM.value]), int(row[Field.SCALE_FROM.value])
            kept = (x_by_z[j] / row[Field.ERROR.value]) ** 2
            moved = 2 * kept * (row[Field.CENTRE.value] - x[mean]) + x_by_z[j] * z[j]
            by_x[mean] += by_x[j] * (1 - kept)
            by_x[sd] += (by_x[j] * moved + 1) * (1 - kept) / x[sd]


@compiled
def _for_tape(x: np.ndarray, table: np.ndarray, inputs: np.ndarray, input_by_x: np.ndarray) -> None:
    """Fill in what the tape takes, which for a probability is its logit."""
    for j, row in enumerate(table):
        inputs[j], input_by_x[j] = x[j], 1.0
        if row[Field.IS_PROBABILITY.value]:
            inputs[j], input_by_x[j] = math.log(x[j] / (1 - x[j])), 1 / (x[j] * (1 - x[j]))


@compiled
def log_density(y: np.ndarray, packed: np.ndarray, gradient: np.ndarray) -> float:
    """The log posterior at the sampler's point y (variables,), less a constant. It fills in the gradient."""
    kind, first_argument, first_term, slot = _integers(packed)
    table, stretched, weight = _floats(packed)
    n, n_hypers = len(y), packed[Header.HYPERS.value]
    work = np.zeros((7, n))
    value = _place(y, table, stretched, work)
    z, x, x_by_z, by_z, by_x = work[0], work[1], work[2], work[3], work[4]
    inputs, input_by_x = work[5], work[6]
    _for_tape(x, table, inputs, input_by_x)
    value += _log_prior(x, table, by_x)

    slots, slopes = forward(inputs[n_hypers:], kind, first_argument, first_term, slot, weight)
    by_input = backward(np.ones(1), slots, slopes, kind, first_argument, first_term, slot, weight)
    for j in range(n_hypers, n):
        by_x[j] += by_input[j - n_hypers] * input_by_x[j]
    _through_pools(table, z, x, x_by_z, by_x)
    for j, row in enumerate(table):
        gradient[j] = (by_z[j] + by_x[j] * x_by_z[j]) * row[Field.STEP.value]
    _stretch(gradient, stretched)
    return value + slots[-1]


@compiled
def log_densities(y: np.ndarray, packed: np.ndarray) -> np.ndarray:
    """`log_density` at each row of y (points, variables)."""
    kind, first_argument, first_term, slot = _integers(packed)
    table, stretched, weight = _floats(packed)
    values, work, n_hypers = np.empty(len(y)), np.zeros((7, y.shape[1])), packed[Header.HYPERS.value]
    for i in range(len(y)):
        values[i] = _place(y[i], table, stretched, work) + _log_prior(work[1], table, work[4])
        _for_tape(work[1], table, work[5], work[6])
        values[i] += forward(work[5, n_hypers:], kind, first_argument, first_term, slot, weight)[0][-1]
    return values


@compiled
def walks(weights: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """(chains, steps): where each chain is, as a position among all the proposals that have these weights."""
    flat, n_steps = weights.ravel(), weights.shape[1]
    places = np.arange(len(flat))
    for i in range(len(flat)):
        if i % n_steps and uniforms[i] * flat[places[i - 1]] > flat[i]:
            places[i] = places[i - 1]
    return places.reshape(weights.shape)


@compiled
def placed(y: np.ndarray, packed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of y (points, variables): the variables, the log Jacobian and the log prior, less constants."""
    table, stretched, _ = _floats(packed)
    x, log_jacobians, log_priors = np.empty(y.shape), np.empty(len(y)), np.empty(len(y))
    work = np.zeros((5, y.shape[1]))
    for i in range(len(y)):
        log_jacobians[i] = _place(y[i], table, stretched, work)
        log_priors[i] = _log_prior(work[1], table, work[4])
        for j in range(y.shape[1]):
            x[i, j] = work[1, j]
    return x, log_jacobians, log_priors


_DOUBLES, _INTEGERS = types.CPointer(types.double), types.CPointer(types.int64)


@callback(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _INTEGERS))
def density_callback(n: Any, y: Any, gradient: Any, value: Any, packed: Any) -> int:
    """A positive return tells nutpie that the point is impossible but that sampling can go on."""
    slopes = carray(gradient, (n,))
    check = value[0] = log_density(carray(y, (n,)), carray(packed, (packed[Header.LENGTH.value],)), slopes)
    for slope in slopes:
        check += slope
    return 0 if math.isfinite(check) else 1


@callback(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, _INTEGERS))
def constrain_callback(n: Any, n_out: Any, y: Any, x: Any, packed: Any) -> int:
    table, stretched, _ = _floats(carray(packed, (packed[Header.LENGTH.value],)))
    work = np.zeros((4, len(table)))
    _place(carray(y, (n,)), table, stretched, work)
    for j in range(len(table)):
        x[j] = work[1, j]
    return 0
