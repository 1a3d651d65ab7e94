"""The posterior under one kernel, with a flat prior on the constant mean (ordinary kriging)."""

import copy
import math
from typing import NamedTuple

import numpy as np

from permbo.models.gp.algebra import whitening_matrix
from permbo.models.runs import Runs
from permbo.orders import Floats

_BAND_WIDTH = 96  # The fewest columns of the whitening matrix that are worth a matrix product of their own.


class LeftOut(NamedTuple):
    """What the other runs say of each of n runs. Each field has shape (n,)."""

    mean: Floats  # The predicted mean of the run's measurements.
    variance: Floats  # The variance of that prediction's error, noise included.
    shift: Floats  # The part of the prediction that is due to block and drift.


class Kriging:
    """The posterior of a Gaussian process at fixed hyperparameters, given n runs.

    The runs' means have the covariance `variance * K`, where K = correlation + diag(nugget / counts) + shifts.

    Args:
        correlation: (n, n) The kernel between the runs.
        shift_covariance: (n, n) The covariance of block effects and drift, if there are any.
        runs: The results to condition on.
        nugget: The noise variance of one measurement, as a share of `variance`.
        variance: The signal variance, or None to estimate it by restricted maximum likelihood.

    Attributes:
        constant: The generalized least-squares estimate of the constant mean.
        alpha: (n,) K^-1 (means - constant). The posterior mean is `constant + correlation @ alpha`.
    """

    def __init__(
        self, correlation: Floats, shift_covariance: Floats | None, runs: Runs, nugget: float, variance: float | None
    ) -> None:
        self.nugget = nugget
        self._shift_covariance = shift_covariance

        covariance = correlation + np.diag(nugget / runs.counts)
        if shift_covariance is not None:
            covariance = covariance + shift_covariance
        self._condition(whitening_matrix(covariance), runs.means)

        if variance is None:
            between_runs = self._whitened_residuals @ self._whitened_residuals
            within_runs = runs.scatter.sum() / nugget
            variance = (between_runs + within_runs) / (runs.counts.sum() - 1)
        self.variance = variance

    def _condition(self, whitening: Floats, means: Floats) -> None:
        """Solve for the constant and `alpha`, given the upper triangular W for which W W' = K^-1."""
        self._whitening = whitening
        self._whitened_ones = whitening.sum(axis=0)
        self._constant_precision = self._whitened_ones @ self._whitened_ones  # 1' K^-1 1
        whitened_means = means @ whitening
        self.constant = self._whitened_ones @ whitened_means / self._constant_precision
        self._whitened_residuals = whitened_means - self.constant * self._whitened_ones
        # K^-1 (means - constant) and K^-1 1, side by side, so that a prediction takes one product for both.
        self._solutions = whitening @ np.column_stack([self._whitened_residuals, self._whitened_ones])
        self.alpha = self._solutions[:, 0]

    def extended(self, cross: Floats, own: Floats, means: Floats) -> "Kriging":
        """The posterior given q more runs, by a block update of the Cholesky factor that costs n^2 for each.

        Args:
            cross: (q, n) The correlations of the new runs with the old ones.
            own: (q, q) The correlations among the new runs.
            means: (n + q,) The results of the old runs and then of the new ones.
        """
        q, n = cross.shape
        whitened_cross = cross @ self._whitening
        schur_complement = own - whitened_cross @ whitened_cross.T + self.nugget * np.eye(q)
        corner = whitening_matrix(schur_complement)

        whitening = np.zeros((n + q, n + q))
        whitening[:n, :n] = self._whitening
        whitening[:n, n:] = -(self._whitening @ whitened_cross.T) @ corner
        whitening[n:, n:] = corner

        extended = copy.copy(self)
        extended._condition(whitening, means)
        return extended

    def mean(self, cross: Floats) -> Floats:
        """The posterior mean, (..., q), at points whose correlations with the runs are `cross`, (..., q, n)."""
        return self.constant + cross @ self.alpha

    def predict(self, cross: Floats) -> tuple[Floats, Floats]:
        """The posterior mean and variance, (q,) each, at points whose correlations with the runs are `cross`."""
        deviation, weight_on_runs = (cross @ self._solutions).T
        unexplained = 1 + (1 - weight_on_runs) ** 2 / self._constant_precision

        # Subtract |cross W|^2 a band of columns at a time, which skips most of the zeros below the diagonal of W.
        n = len(self._whitening)
        bands = max(n // _BAND_WIDTH, 1)
        width = math.ceil(n / bands)
        for start in range(0, n, width):
            end = start + width
            whitened = cross[:, :end] @ self._whitening[:end, start:end]
            unexplained -= np.einsum("ij,ij->i", whitened, whitened)
        return self.constant + deviation, self.variance * np.maximum(unexplained, 0)

    def joint(self, cross: Floats, own: Floats) -> tuple[Floats, Floats]:
        """The joint posterior at q points, for any leading batch dimensions.

        Args:
            cross: (..., q, n) The correlations of the points with the runs.
            own: (..., q, q) The correlations among the points.

        Returns:
            The mean, (..., q), and the covariance, (..., q, q).
        """
        whitened = cross @ self._whitening
        explained = whitened @ whitened.swapaxes(-1, -2)
        constant_error = (1 - whitened @ self._whitened_ones) / np.sqrt(self._constant_precision)
        covariance = own - explained + constant_error[..., :, None] * constant_error[..., None, :]
        return self.mean(cross), self.variance * covariance

    def shifted(self) -> Floats:
        """(n,) The posterior mean of what block and drift added to each run's measurements."""
        if self._shift_covariance is None:
            return np.zeros(len(self.alpha))
        return self._shift_covariance @ self.alpha

    def _constant_direction(self) -> Floats:
        """(n,) The u for which P = W W' - u u' is the runs' precision matrix, with the constant integrated out."""
        return self._whitening @ self._whitened_ones / np.sqrt(self._constant_precision)

    def left_out_moments(self, means: Floats) -> tuple[Floats, Floats]:
        """Leave-one-out predictions of the runs' `means` and their variances, in closed form (Dubrule 1983)."""
        precisions = np.einsum("ij,ij->i", self._whitening, self._whitening) - self._constant_direction() ** 2
        return means - self.alpha / precisions, self.variance / precisions

    def left_out(self, means: Floats) -> LeftOut:
        """Leave-one-out predictions of the runs' `means`, with the part of each that is due to block and drift."""
        predicted, variances = self.left_out_moments(means)
        errors = means - predicted

        shifts = self.shifted()
        if self._shift_covariance is not None:
            # The diagonal of the shifts' covariance times P: how far each run's own result moves its shift.
            u = self._constant_direction()
            whitened = self._shift_covariance @ self._whitening
            own_influence = (whitened * self._whitening).sum(axis=1) - self._shift_covariance @ u * u
            shifts = shifts - errors * own_influence
        return LeftOut(predicted, variances, shifts)
