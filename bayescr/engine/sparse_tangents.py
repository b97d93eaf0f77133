"""A circuit's derivatives as sparse matrices, for when each node depends on only a few of many inputs."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bayescr.engine.expression import Kind
from bayescr.engine.levels import Level


def sparse_derivatives(
    levels: Sequence[Level], slopes: Sequence[np.ndarray], n_inputs: int, adjoint: np.ndarray | None = None
) -> tuple[sparse.csr_array, np.ndarray]:
    """Those of the slots (slots, inputs); and, given an output's derivative by each slot, its Hessian."""
    tangents, bends = sparse.eye_array(1 + n_inputs, n_inputs, k=-1, format="csr"), list[sparse.csr_array]()
    for level, slope in zip(levels, slopes, strict=True):
        matrix, n_nodes = level.arguments, len(level.starts)
        is_of_products = level.kind == Kind.PRODUCTS
        reading = (slope if is_of_products else matrix.data, matrix.indices, matrix.indptr)
        of_arguments = of_nodes = sparse.csr_array(reading, (matrix.shape[0], tangents.shape[0])) @ tangents
        if not is_of_products:
            summing = slope, np.arange(len(slope)), np.append(level.starts, len(slope))
            of_nodes = sparse.csr_array(summing, (n_nodes, len(slope))) @ of_arguments
        if adjoint is not None and is_of_products:
            weights = np.repeat(adjoint[level.slots], np.diff(matrix.indptr) // 2)
            half = _weighted(tangents[matrix.indices[::2]], weights, tangents[matrix.indices[1::2]])
            bends += [half, half.T]
        elif adjoint is not None:
            bends.append(
                _weighted(
                    of_arguments, adjoint[level.slots][level.owner] * _curvatures(level.kind, slope), of_arguments
                )
            )
            bends += [_weighted(of_nodes, -adjoint[level.slots], of_nodes)] if level.kind == Kind.LOGSUMEXP else []
        tangents = sparse.vstack([tangents, of_nodes], format="csr")
    return tangents, sum(bends, sparse.csr_array((n_inputs, n_inputs))).toarray()


def _weighted(left: sparse.csr_array, weights: np.ndarray, right: sparse.csr_array) -> sparse.csr_array:
    return left.T @ (sparse.diags_array(weights) @ right)


def _curvatures(kind: Kind, slopes: np.ndarray) -> np.ndarray:
    if kind == Kind.LOG:
        return -(slopes**2)
    if kind == Kind.SQUARE:
        return np.full_like(slopes, 2)
    return slopes * (1 - slopes) if kind == Kind.LOG1MEXP else slopes
