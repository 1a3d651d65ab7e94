"""Factoring a covariance, in NumPy alone: SciPy's routines have a thread pool of their own, which competes with it."""

import numpy as np

from permbo.errors import FitError
from permbo.orders import Floats

_SMALL = 32


def _invert_lower(lower: Floats) -> Floats:
    if len(lower) <= _SMALL:
        return np.linalg.inv(lower).astype(float)
    half, inverse = len(lower) // 2, np.zeros(lower.shape)
    inverse[:half, :half] = first = _invert_lower(lower[:half, :half])
    inverse[half:, half:] = second = _invert_lower(lower[half:, half:])
    inverse[half:, :half] = -second @ lower[half:, :half] @ first
    return inverse


def whitener(covariance: Floats) -> Floats:
    """The upper triangular W for which W W' is the inverse of the covariance."""
    try:
        return _invert_lower(np.linalg.cholesky(covariance).astype(float)).T
    except np.linalg.LinAlgError:
        raise FitError("The model could not be fitted (its kernel matrix is singular)") from None


def square_root(covariance: Floats) -> Floats:
    """An R for which R R' is the covariance, which may be singular."""
    jitter = 1e-9 * covariance.diagonal().max(initial=1e-12) + 1e-14
    while True:
        try:
            return np.linalg.cholesky(covariance + jitter * np.eye(len(covariance))).astype(float)
        except np.linalg.LinAlgError:
            jitter *= 100
