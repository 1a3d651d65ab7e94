"""Sampling the kernel from its posterior, with a prior under which most structures play no part.

The correlation is exp(-sum of theta[s] * distance[s]), where each distance is 1 on average between random
runs. The constant mean and the variance are integrated out. The noise is a share of the variance between
random runs, so that it keeps its meaning as theta tends to 0, where the model becomes linear.
"""

import math
from typing import NamedTuple

import numpy as np

from permbo._support.jit import jit
from permbo.orders import Floats

# Log-normal priors. A small theta makes the model nearly linear in a structure, so that it extrapolates.
_TYPICAL_THETA, _THETA_SPREAD = 0.03, 1.3
_TYPICAL_NOISE, _NOISE_SPREAD = 0.05, 3.0
# Floors that keep the kernel matrix well enough conditioned.
_LEAST_THETA, _LEAST_NOISE = 1e-3, 1e-6


class Data(NamedTuple):
    distances: Floats  # (structures, n(n-1)/2): the triangle below the diagonal, row by row
    means: Floats  # (n,) the mean result at each distinct run
    counts: Floats  # (n,) its number of replicates
    scatter: float  # the sum of squares within replicates


@jit
def nugget(theta: Floats, noise: float) -> float:
    return noise * -math.expm1(-theta.sum())


@jit
def log_likelihood(data: Data, theta: Floats, noise: float) -> float:
    """Up to a constant, by a Cholesky factorization that solves for the results and the mean as it goes."""
    distances, means, counts, scatter = data
    n, ridge = len(means), nugget(theta, noise)
    below = np.zeros(distances.shape[1])
    for s in range(len(theta)):
        if theta[s] > 0:
            weight, distance = theta[s], distances[s]
            for k in range(len(below)):
                below[k] -= weight * distance[k]
    below = np.exp(below)
    inverse, solved, ones = np.empty(n), np.empty(n), np.empty(n)
    log_determinant = 0.0
    for i in range(n):
        row = below[i * (i - 1) // 2 : i * (i + 1) // 2]
        for j in range(i):
            earlier, total = below[j * (j - 1) // 2 : j * (j + 1) // 2], 0.0
            for k in range(j):
                total += row[k] * earlier[k]
            row[j] = (row[j] - total) * inverse[j]
        pivot, y, one = 1 + ridge / counts[i], means[i], 1.0
        for k in range(i):
            pivot -= row[k] * row[k]
            y -= row[k] * solved[k]
            one -= row[k] * ones[k]
        if not pivot > 0:
            return -np.inf
        inverse[i] = 1 / math.sqrt(pivot)
        solved[i], ones[i] = y * inverse[i], one * inverse[i]
        log_determinant += math.log(pivot)
    precision, total = (ones * ones).sum(), counts.sum()
    residual = ((solved - ones * (solved * ones).sum() / precision) ** 2).sum() + scatter / ridge
    log_determinant += math.log(precision) + (total - n) * math.log(ridge)
    return -(log_determinant + (total - 1) * math.log(residual + 1e-300)) / 2


@jit
def _log_prior(value: float, typical: float, spread: float) -> float:
    return -((math.log(value / typical) / spread) ** 2) / 2


@jit
def sample(
    data: Data, chances: Floats, theta: Floats, noise: float, steps: int, keep: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """`keep` thetas and noises, evenly spaced over the second half of a Metropolis chain."""
    size, every = len(chances), max(steps // (2 * keep), 1)
    odds, current = np.log(chances / (1 - chances)), log_likelihood(data, theta, noise)
    thetas, noises = np.empty((keep, size)), np.empty(keep)
    for left in range(max(steps, keep) - 1, -1, -1):
        new, new_noise, prior_ratio = theta.copy(), noise, 0.0
        active = np.flatnonzero(theta)
        move, anyone, playing = (rng.random(), int(rng.random() * size), active[int(rng.random() * len(active))])
        if move < 0.4:  # Switch a term off, or on with a theta from its prior.
            new[anyone] = 0.0 if theta[anyone] else _TYPICAL_THETA * math.exp(_THETA_SPREAD * rng.standard_normal())
            prior_ratio = -odds[anyone] if theta[anyone] else odds[anyone]
        elif move < 0.6:  # Hand one term's theta to another, which crosses between rival explanations.
            new[anyone], new[playing] = theta[playing], theta[anyone]
            prior_ratio = 0.0 if theta[anyone] else odds[anyone] - odds[playing]
        elif move < 0.87:  # Rescale every theta, or one.
            factor = math.exp(rng.standard_normal())
            for s in active:
                if s == playing or move < 0.68:
                    new[s] *= factor
                    prior_ratio += _log_prior(new[s], _TYPICAL_THETA, _THETA_SPREAD)
                    prior_ratio -= _log_prior(theta[s], _TYPICAL_THETA, _THETA_SPREAD)
        else:
            new_noise *= math.exp(2 * rng.standard_normal())
            prior_ratio += _log_prior(new_noise, _TYPICAL_NOISE, _NOISE_SPREAD)
            prior_ratio -= _log_prior(noise, _TYPICAL_NOISE, _NOISE_SPREAD)
        if new.sum() > _LEAST_THETA and new_noise > _LEAST_NOISE:
            proposed = log_likelihood(data, new, new_noise)
            if math.log(1 - rng.random()) < proposed - current + prior_ratio:
                theta, noise, current = new, new_noise, proposed
        if left % every == 0 and left // every < keep:
            for term in range(size):
                thetas[keep - 1 - left // every, term] = theta[term]
            noises[keep - 1 - left // every] = noise
    return thetas, noises
