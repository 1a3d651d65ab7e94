"""The Markov chain of one fit: the runs that it sees, where it starts, and what its samples mean."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from permbo.models.base import standardize
from permbo.models.gp import sampling, shifts
from permbo.models.gp.terms import Terms
from permbo.models.gp.warping import warp
from permbo.models.runs import Runs
from permbo.orders import Floats, Ints

# Where a chain starts if there was none before it.
_INITIAL_THETA = 0.3
_INITIAL_NOISE = 0.05

_DESCRIPTORS_CHANCE = 0.3  # The prior probability that a space's descriptors play any part at all.


class Hyperparameters(NamedTuple):
    """Samples of the kernel's hyperparameters. Noise and shifts are shares of the variance between random runs."""

    thetas: Floats  # (samples, terms)
    noises: Floats  # (samples,)
    shift_shares: dict[str, Floats]  # (samples,) for each shift, by name.


class Chain:
    """A Metropolis chain over the hyperparameters of a kernel.

    Args:
        terms: The distances that the kernel is built from.
        runs: All runs.
        subset: The indices of the runs that the likelihood is computed on, since it costs the cube of their number.
        state: The `StructuredGP.state` of an earlier fit to go on from, or None to start afresh.
    """

    def __init__(self, terms: Terms, runs: Runs, subset: Ints, state: Mapping[str, Any] | None) -> None:
        self._terms = terms
        self._subset = subset
        seen = runs[subset]
        self._points = seen.points
        covariances = shifts.covariances(seen)
        self._shift_names = list(covariances)
        self._shift_covariances = _packed(list(covariances.values()), len(subset))
        self._theta, self._noise = self._starting_point(state)

    def _starting_point(self, state: Mapping[str, Any] | None) -> tuple[Floats, float]:
        """The thetas and the noise in `state`, or else a kernel of the first structure and every factor."""
        terms = self._terms
        keys = terms.keys + self._shift_names
        theta = np.zeros(len(keys))
        if state:
            theta[:] = [state["kernel"].get(key, 0.0) for key in keys]
            if theta[: len(terms)].any():  # After an edit of the space, none of its terms may be left.
                return theta, float(state["noise"])
        theta[0] = _INITIAL_THETA
        theta[len(terms.structures) : len(terms)] = _INITIAL_THETA
        return theta, _INITIAL_NOISE

    def _data(self, runs: Runs, distances: Floats) -> sampling.Data:
        means = runs.means[self._subset]
        counts = runs.counts[self._subset]
        scatter = float(runs.scatter[self._subset].sum())
        return sampling.Data(distances, means, counts, scatter, self._shift_covariances)

    def warp(self, runs: Runs, run_indices: Ints, values: Floats) -> tuple[Runs, bool]:
        """The runs with their results on the scale that the starting kernel finds likeliest, and whether it is a log.

        `values[i]` is a measurement of the run `run_indices[i]`. The new results are standardized.
        """
        active_terms = np.flatnonzero(self._theta[: len(self._terms)])
        distances = self._terms.triangles(self._points, active_terms)
        degrees_of_freedom = runs.counts[self._subset].sum() - 1

        def mean_log_likelihood(candidate: Floats) -> float:
            data = self._data(runs.with_values(run_indices, candidate), distances)
            return sampling.log_likelihood(data, self._theta, self._noise) / degrees_of_freedom

        warped = warp(values, mean_log_likelihood)
        standardized, _, _ = standardize(warped)
        return runs.with_values(run_indices, standardized), warped is not values

    def sample(self, runs: Runs, steps: int, keep: int, rng: np.random.Generator) -> Hyperparameters:
        """Take `steps` steps given the results of `runs`, and keep `keep` samples."""
        data = self._data(runs, self._terms.triangles(self._points))
        shift_chances = [shifts.CHANCES[name] for name in self._shift_names]
        chances = np.concatenate([self._terms.chances, shift_chances])
        family = sampling.Family(self._terms.described, _DESCRIPTORS_CHANCE)
        thetas, noises = sampling.sample(data, chances, self._theta, self._noise, steps, keep, rng, family)

        term_thetas = thetas[:, : len(self._terms)]
        shift_thetas = thetas[:, len(self._terms) :]
        shift_shares = dict(zip(self._shift_names, sampling.SHIFT_SCALE * shift_thetas.T, strict=True))
        return Hyperparameters(term_thetas, noises, shift_shares)


def _packed(covariances: list[Floats], n: int) -> Floats:
    """(len(covariances), n(n+1)/2) For each (n, n) matrix, the triangle below its diagonal and then the diagonal."""
    packed = np.empty((len(covariances), n * (n + 1) // 2))
    for row, covariance in zip(packed, covariances, strict=True):
        row[:-n] = covariance[np.tril_indices(n, -1)]
        row[-n:] = covariance.diagonal()
    return packed
