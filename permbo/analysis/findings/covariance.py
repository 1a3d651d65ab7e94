"""The prior covariances of a fitted Gaussian process, averaged over its sampled kernels."""

import copy

import numpy as np

from permbo.models import StructuredGP
from permbo.models.gp import sampling, shifts
from permbo.orders import Floats
from permbo.space import Points

_CHUNK_CELLS = 300_000  # Points are taken in chunks whose distances fit the processor's cache.
_SMALLEST_CHUNK = 100
_KERNEL_WORK = 1600  # The kernels times the runs is kept near this, since the kernels differ less as runs grow.
_FEWEST_KERNELS = 4


class Covariances:
    """One Gaussian process that stands for the mixture of a `StructuredGP`, in the same standardized units.

    Args:
        gp: The fitted process.
        weighted: Whether to keep what it learnt of how much each component matters.

    Attributes:
        noise_variance: The variance of one measurement.
        among_runs: (n, n) The covariance of the response between the process's runs.
    """

    def __init__(self, gp: StructuredGP, *, weighted: bool) -> None:
        self._gp = gp
        self._terms = copy.copy(gp.terms)
        if not weighted:
            self._terms.weights = None
        self._variances = np.array([member.variance for member in gp.members])
        self.noise_variance = gp.noise**2

        wanted = max(_KERNEL_WORK // len(gp.runs.means), _FEWEST_KERNELS)
        self._kept = slice(None, None, max(len(gp.members) // wanted, 1))
        self._active_terms = np.flatnonzero(gp.thetas[self._kept].any(axis=0)).tolist()
        self.among_runs = self.signal(gp.runs.points, gp.runs.points)

    def signal(self, left: Points, right: Points) -> Floats:
        """(n_left, n_right) The covariance of the response, without noise."""
        terms = self._terms
        thetas = self._gp.thetas[self._kept][:, self._active_terms]
        variances = self._variances[self._kept]
        embedded_right = terms.embed(right, self._active_terms)
        chunk_size = max(_CHUNK_CELLS // (len(right) * max(thetas.shape)), _SMALLEST_CHUNK)

        covariance = np.empty((len(left), len(right)))
        for start in range(0, len(left), chunk_size):
            chunk = slice(start, start + chunk_size)
            distances = terms.distances(terms.embed(left[chunk], self._active_terms), embedded_right)
            exponents = -thetas @ distances.reshape(len(distances), -1)
            correlations = np.exp(exponents, out=exponents)
            covariance[chunk] = (variances @ correlations).reshape(-1, len(right))
        return covariance / len(variances)

    def noise(self) -> Floats:
        """(n, n) The covariance between the means of the process's runs that comes of noise, blocks and drift."""
        return np.diag(self.noise_variance / self._gp.runs.counts) + self.shifts()

    def shifts(self) -> Floats:
        """(n, n) The covariance between the process's runs that comes of blocks and drift alone."""
        gp = self._gp
        covariance = np.zeros(self.among_runs.shape)
        for name, unit_covariance in shifts.covariances(gp.runs).items():
            if name in gp.shift_shares:
                ratios = list(map(sampling.nugget, gp.thetas, gp.shift_shares[name]))
                covariance += np.mean(self._variances * ratios) * unit_covariance
        return covariance
