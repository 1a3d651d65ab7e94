"""Matrix algebra, in NumPy alone: SciPy's routines have a thread pool of their own, which competes with it."""

import numpy as np

from permbo.errors import FitError
from permbo.orders import Floats

_SMALL_MATRIX = 32  # Up to this size, a general inverse is faster than splitting further.
_RELATIVE_JITTER = 1e-9  # Of the largest variance.
_LEAST_JITTER = 1e-14
_JITTER_GROWTH = 100


def _invert_lower(lower: Floats) -> Floats:
    """The inverse of a lower triangular matrix, by blocks, since NumPy has no triangular solver."""
    if len(lower) <= _SMALL_MATRIX:
        return np.linalg.inv(lower).astype(float)
    half = len(lower) // 2
    top_left = _invert_lower(lower[:half, :half])
    bottom_right = _invert_lower(lower[half:, half:])
    inverse = np.zeros(lower.shape)
    inverse[:half, :half] = top_left
    inverse[half:, half:] = bottom_right
    inverse[half:, :half] = -bottom_right @ lower[half:, :half] @ top_left
    return inverse


def whitening_matrix(covariance: Floats) -> Floats:
    """The transposed inverse of the Cholesky factor: the upper triangular W for which W W' inverts the covariance.

    If a row y has that covariance, the entries of y W are independent with variance 1.
    """
    try:
        cholesky_factor = np.linalg.cholesky(covariance).astype(float)
        return _invert_lower(cholesky_factor).T
    except np.linalg.LinAlgError:
        raise FitError("The model could not be fitted (its kernel matrix is singular)") from None


def without_mean(whitening: Floats) -> Floats:
    """An (n, n) matrix that whitens a column of results, made to remove their generalized least-squares mean too."""
    whitened_ones = whitening.sum(axis=1)
    mean_direction = whitened_ones / np.linalg.norm(whitened_ones)
    projected = whitening.copy(order="K")
    projected -= np.outer(mean_direction, mean_direction @ whitening)
    return projected


def double_centred(gram: Floats) -> Floats:
    """The inner products of some vectors once their mean is taken from each, given those before."""
    return gram - gram.mean(axis=0) - gram.mean(axis=1, keepdims=True) + gram.mean()


def jittered_cholesky(covariance: Floats) -> Floats:
    """The lower Cholesky factor of a covariance that may be singular, with as much jitter as that takes."""
    jitter = _RELATIVE_JITTER * covariance.diagonal().max(initial=1e-12) + _LEAST_JITTER
    while True:
        try:
            return np.linalg.cholesky(covariance + jitter * np.eye(len(covariance))).astype(float)
        except np.linalg.LinAlgError:
            jitter *= _JITTER_GROWTH
