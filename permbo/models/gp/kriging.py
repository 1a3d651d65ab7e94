"""The posterior under one kernel, with a flat prior on the constant mean (ordinary kriging)."""

import copy
import math

import numpy as np

from permbo.models.gp.algebra import whitener
from permbo.models.runs import Runs
from permbo.orders import Floats

_BAND = 96


class Kriging:
    """`shifts` is the covariance of what is neither response nor noise. All are in units of `variance`."""

    def __init__(
        self, correlation: Floats, shifts: Floats | None, runs: Runs, nugget: float, variance: float | None
    ) -> None:
        covariance = correlation + np.diag(nugget / runs.counts)
        self.nugget, self._shifts = nugget, shifts
        residual = self._solve(whitener(covariance if shifts is None else covariance + shifts), runs.means)
        squares = residual @ residual + runs.scatter.sum() / nugget
        self.variance = squares / (runs.counts.sum() - 1) if variance is None else variance

    def _solve(self, whiten: Floats, means: Floats) -> Floats:
        self.whiten, self.ones, solved = whiten, whiten.sum(axis=0), means @ whiten
        self.constant = self.ones @ solved / (self.ones @ self.ones)
        residual = solved - self.constant * self.ones
        self._columns = whiten @ np.column_stack([residual, self.ones])
        self.weights = self._columns[:, 0]
        return residual

    def extended(self, cross: Floats, own: Floats, means: Floats) -> "Kriging":
        """With more runs, whose correlations with the old ones and each other are given. It costs n^2 for each."""
        (added, n), grown = cross.shape, copy.copy(self)
        v, whiten = cross @ self.whiten, np.zeros((n + added, n + added))
        corner = whitener(own - v @ v.T + self.nugget * np.eye(added))
        whiten[:n, :n], whiten[:n, n:], whiten[n:, n:] = self.whiten, -(self.whiten @ v.T) @ corner, corner
        grown._solve(whiten, means)
        return grown

    def predict(self, correlation: Floats) -> tuple[Floats, Floats]:
        mean, level = (correlation @ self._columns).T
        unexplained = 1 + (1 - level) ** 2 / (self.ones @ self.ones)
        band = math.ceil(len(self.whiten) / max(len(self.whiten) // _BAND, 1))
        for end in range(band, len(self.whiten) + band, band):  # Below its diagonal, `whiten` is zero.
            v = correlation[:, :end] @ self.whiten[:end, end - band : end]
            unexplained -= np.einsum("ij,ij->i", v, v)
        return self.constant + mean, self.variance * np.maximum(unexplained, 0)

    def joint(self, correlation: Floats, own: Floats) -> tuple[Floats, Floats]:
        """The mean and the covariance, for any leading batch of points."""
        v = correlation @ self.whiten
        level = (1 - v @ self.ones) / np.sqrt(self.ones @ self.ones)
        covariance = own - v @ v.swapaxes(-1, -2) + level[..., :, None] * level[..., None, :]
        return self.constant + correlation @ self.weights, self.variance * covariance

    def shifted(self) -> Floats:
        """The shift that each run's measurements are taken to have had."""
        return np.zeros(len(self.weights)) if self._shifts is None else self._shifts @ self.weights

    def left_out(self, means: Floats) -> tuple[Floats, Floats, Floats]:
        """Each run's mean as the others predict it, that error's variance, and its shift (Dubrule 1983)."""
        level = self.whiten @ self.ones / np.sqrt(self.ones @ self.ones)
        precision = (self.whiten**2).sum(axis=1) - level**2
        errors, shifted = self.weights / precision, self.shifted()
        if self._shifts is not None:
            shifted = shifted - errors * (
                ((self._shifts @ self.whiten) * self.whiten).sum(axis=1) - self._shifts @ level * level
            )
        return means - errors, self.variance / precision, shifted
