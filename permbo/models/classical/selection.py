"""Choosing among the columns of a model matrix: those that are independent, and those that help."""

import math

import numpy as np

from permbo.orders import Floats, Ints

# Below these, what is left of a column or of the results is rounding error.
_LEAST_RELATIVE_NORM = 1e-8
_LEAST_SQUARED_NORM = 1e-9
_LEAST_RELATIVE_SQUARES = 1e-12

_TINY = 1e-300  # It keeps the logarithm of a perfect fit finite.
_PATIENCE = 20  # The steps that forward selection goes on for, past its best one.


def independent_columns(matrix: Floats) -> Ints:
    """The indices of the columns that those before them do not span, by Gram-Schmidt orthogonalization."""
    basis = np.empty((min(matrix.shape), len(matrix)))
    kept: list[int] = []
    for index, column in enumerate(matrix.T):
        spanned = basis[: len(kept)]
        rest = column - spanned @ column @ spanned
        rest = rest - spanned @ rest @ spanned  # A second pass removes the rounding error of the first.
        norm = np.linalg.norm(rest)
        if norm > _LEAST_RELATIVE_NORM * np.linalg.norm(column):
            basis[len(kept)] = rest / norm
            kept.append(index)
    return np.array(kept, dtype=np.int64)


def forward_selection(matrix: Floats, values: Floats, forced: int, runs: int) -> Ints:
    """Select columns one at a time, each the one that lowers the residual sum of squares most.

    It goes on until half of the runs' degrees of freedom are spent. The step of least extended BIC wins (Chen and Chen
    2008, with gamma 1/2), since the plain BIC takes too many terms when they outnumber the runs.

    Args:
        matrix: (measurements, columns)
        values: (measurements,)
        forced: The number of leading columns that are always in the model.
        runs: The number of distinct runs among the measurements.

    Returns:
        The sorted indices of the selected columns, counted from the first that is not forced.
    """
    basis, _ = np.linalg.qr(matrix[:, :forced])
    candidates = matrix[:, forced:]
    candidates = candidates - basis @ (basis.T @ candidates)
    residuals = values - basis @ (basis.T @ values)
    n, candidate_count = candidates.shape
    negligible = _LEAST_RELATIVE_SQUARES * (residuals @ residuals) + _TINY

    def extended_bic(residuals: Floats, size: int) -> float:
        misfit = n * math.log(residuals @ residuals + negligible)
        return misfit + size * math.log(n) + math.log(math.comb(candidate_count, size))

    selected = []
    bic_by_size = [extended_bic(residuals, 0)]
    largest_size = min((runs - forced) // 2, candidate_count)
    for size in range(1, largest_size + 1):
        if size > np.argmin(bic_by_size) + _PATIENCE:
            break
        squared_norms = (candidates**2).sum(axis=0)
        gains = (residuals @ candidates) ** 2 / np.maximum(squared_norms, _LEAST_SQUARED_NORM)
        gains[squared_norms <= _LEAST_SQUARED_NORM] = 0
        best = int(gains.argmax())
        if gains[best] <= negligible:
            break

        direction = candidates[:, best] / math.sqrt(squared_norms[best])
        candidates = candidates - np.outer(direction, direction @ candidates)
        residuals = residuals - direction * (direction @ residuals)
        selected.append(best)
        bic_by_size.append(extended_bic(residuals, size))

    best_size = int(np.argmin(bic_by_size))
    return np.sort(np.array(selected[:best_size], dtype=np.int64))
