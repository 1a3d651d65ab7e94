"""Weighted distances between rows of small whole numbers, which most structures reduce to.

They run in single precision, for speed. Weights are first rounded to whole multiples of a small unit, so
that every sum is exact and the distance from a row to itself is 0.
"""

from typing import Any

import numpy as np

from permbo._support.jit import jit
from permbo.models.structures.base import Array
from permbo.orders import Floats

# Single precision holds whole numbers up to 2**24. These totals of the rounded weights leave room for what they weigh.
_TOTAL_FOR_SQUARES = 2**19
_TOTAL_FOR_DIFFERENCES = 2**23
_LARGEST_DIFFERENCE = 256  # No two positions are further apart.


def _rounded(weights: Floats, total: float) -> tuple[Array, float]:
    """Weights with mean 1 as whole numbers that add up to about `total`, and the weight that a 1 stands for."""
    unit = len(weights) / total
    return np.ceil(weights / unit).astype(np.float32), unit


def squared_distances(left: Array, right: Array, weights: Floats | None, *, same_norm: bool = False) -> Floats:
    """Squared Euclidean distances, as |x|^2 - 2 x.y + |y|^2, which takes one matrix product.

    Args:
        left: (n_left, features)
        right: (n_right, features)
        weights: (features,) With mean 1, or None for equal weights.
        same_norm: Whether all rows have the same norm, which is then computed once.

    Returns:
        (n_left, n_right)
    """
    weighted_right = right
    if weights is not None:
        whole_weights, unit = _rounded(weights, _TOTAL_FOR_SQUARES)
        weighted_right = right * whole_weights

    distances = left @ weighted_right.T
    distances *= -2
    if same_norm:
        distances += 2 * (right[0] @ weighted_right[0])
    else:
        distances += np.einsum("ij,ij->i", right, weighted_right)
        if weights is None:
            distances += np.einsum("ij,ij->i", left, left)[:, None]
        else:
            distances += ((left * left) @ whole_weights)[:, None]

    if weights is None:
        return distances
    return np.multiply(distances, unit, dtype=float)


def absolute_distances(left: Array, right: Array, weights: Floats | None, cap: float) -> Floats:
    """Sums of absolute differences, each counted up to `cap`. A cap of 1 gives the Hamming distance.

    Args:
        left: (n_left, features)
        right: (n_right, features)
        weights: (features,) With mean 1, or None for equal weights.
        cap: The most that one feature's difference counts for.

    Returns:
        (n_left, n_right)
    """
    if weights is None:
        whole_weights = np.ones(left.shape[1], np.float32)
        unit = 1.0
    else:
        whole_weights, unit = _rounded(weights, _TOTAL_FOR_DIFFERENCES / min(cap, _LARGEST_DIFFERENCE))
    distances = np.zeros((len(left), len(right)), np.float32)
    _add_differences(np.ascontiguousarray(left), right.T.copy(), whole_weights, np.float32(cap), distances)
    return np.multiply(distances, unit, dtype=float)


@jit
def _add_differences(left: Array, right_columns: Array, weights: Array, cap: Any, distances: Array) -> None:
    """The loops of `absolute_distances`. The right side comes transposed, so that the innermost loop vectorizes."""
    for i in range(len(left)):
        for feature in range(len(weights)):
            value = left[i, feature]
            weight = weights[feature]
            for j in range(right_columns.shape[1]):
                difference = abs(value - right_columns[feature, j])
                distances[i, j] += weight * (difference if difference < cap else cap)
