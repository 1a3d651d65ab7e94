"""Sampling the kernel from its posterior, with a prior under which most structures play no part.

The correlation is exp(-sum of theta[s] * distance[s]), where each distance is 1 on average between random
runs. The constant mean and the variance are integrated out. The noise is a share of the variance between
random runs, so that it keeps its meaning as theta tends to 0, where the model becomes linear. So is each shift,
whose theta follows those of the distances.

The compiled code is plain loops over numbers that are drawn beforehand, since anything more is slow to compile.
"""

import math
from typing import NamedTuple

import numpy as np

from permbo._support.jit import jit
from permbo.orders import Floats

# Log-normal priors. A small theta makes the model nearly linear in a structure, so that it extrapolates.
_TYPICAL_THETA, _THETA_SPREAD = 0.03, 1.3
_TYPICAL_NOISE, _NOISE_SPREAD = 0.05, 3.0
#: A shift's share of the variance, for each unit of its theta. A typical one is then about half.
SHIFT_SCALE = 15.0
# Floors that keep the kernel matrix well enough conditioned.
_LEAST_THETA, _LEAST_NOISE = 1e-3, 1e-6
# The chances of the chain's moves, added up. The rest is that of a change to the noise.
_SWITCH, _HAND_OVER, _RESCALE_ALL, _RESCALE_ONE = 0.4, 0.6, 0.68, 0.87


class Data(NamedTuple):
    distances: Floats  # (structures, n(n-1)/2): the triangle below the diagonal, row by row
    means: Floats  # (n,) the mean result at each distinct run
    counts: Floats  # (n,) its number of replicates
    scatter: float  # the sum of squares within replicates
    shifts: Floats = np.empty(
        (0, 0)
    )  # (shifts, n(n+1)/2): each one's covariance, as that triangle and then the diagonal


def nugget(theta: Floats, noise: float) -> float:
    return noise * -math.expm1(-theta.sum())


@jit
def _likelihood(
    distances: Floats, means: Floats, counts: Floats, scatter: float, shifts: Floats, kernel: Floats, work: Floats
) -> float:
    """By a Cholesky factorization that solves for the results and the mean as it goes. `kernel` ends in the noise."""
    n, (terms, size), total = len(means), distances.shape, 0.0
    below, diagonal = work[:size], work[size : size + n]
    solved, ones = work[size + n : size + 2 * n], work[size + 2 * n :]
    for k in range(size):
        below[k] = 0.0
    for s in range(terms):
        if kernel[s] > 0:
            weight, distance = kernel[s] / 64, distances[s]
            total += kernel[s]
            for k in range(size):
                below[k] += weight * distance[k]
    if total <= _LEAST_THETA or kernel[-1] <= _LEAST_NOISE:
        return -math.inf
    for k in range(size):  # exp(-64 x), as a series that is squared six times. Unlike exp, that vectorizes.
        x = below[k] if below[k] < 0.4 else 0.4
        y = 1 / 720 - x * (1 / 5040 - x * (1 / 40320 - x * (1 / 362880 - x / 3628800)))
        y = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * y)))))
        y = (y * y) * (y * y)
        y = (y * y) * (y * y)
        below[k] = (y * y) * (y * y)
    unit = -math.expm1(-total)
    ridge = kernel[-1] * unit
    for i in range(n):
        diagonal[i] = 1 + ridge / counts[i]
    for s in range(len(shifts)):
        if kernel[terms + s] > 0:
            weight, shift = SHIFT_SCALE * unit * kernel[terms + s], shifts[s]
            for k in range(size + n):
                work[k] += weight * shift[k]
    log_determinant = precision = product = measured = 0.0
    for i in range(n):
        row, pivot, y, one = below[i * (i - 1) // 2 : i * (i + 1) // 2], diagonal[i], means[i], 1.0
        for k in range(i):
            pivot -= row[k] * row[k]
            y -= row[k] * solved[k]
            one -= row[k] * ones[k]
        if not pivot > 0:
            return -math.inf
        inverse = 1 / math.sqrt(pivot)
        solved[i], ones[i] = y * inverse, one * inverse
        for j in range(i + 1, n, 4):  # Column i, four rows at a time, which halves the cost of such short sums.
            a = j * (j - 1) // 2
            b = a + j * (j + 1 < n)
            c = b + (j + 1) * (j + 2 < n)
            d = c + (j + 2) * (j + 3 < n)
            rest_a, rest_b, rest_c, rest_d = work[a + i], work[b + i], work[c + i], work[d + i]
            for k in range(i):
                rest_a -= row[k] * work[np.uint64(a + k)]
                rest_b -= row[k] * work[np.uint64(b + k)]
                rest_c -= row[k] * work[np.uint64(c + k)]
                rest_d -= row[k] * work[np.uint64(d + k)]
            work[a + i], work[b + i] = rest_a * inverse, rest_b * inverse
            work[c + i], work[d + i] = rest_c * inverse, rest_d * inverse
        log_determinant += math.log(pivot)
        precision, product, measured = (
            precision + ones[i] * ones[i],
            product + ones[i] * solved[i],
            measured + counts[i],
        )
    residual = scatter / ridge
    for i in range(n):
        error = solved[i] - ones[i] * product / precision
        residual += error * error
    log_determinant += math.log(precision) + (measured - n) * math.log(ridge)
    return -(log_determinant + (measured - 1) * math.log(residual + 1e-300)) / 2


@jit
def _chain(
    distances: Floats,
    means: Floats,
    counts: Floats,
    scatter: float,
    shifts: Floats,
    odds: Floats,
    draws: Floats,
    states: Floats,
    work: Floats,
) -> None:
    """Fill each row of `states` from the one before, by one Metropolis step."""
    size, current = len(odds), _likelihood(distances, means, counts, scatter, shifts, states[0], work)
    for step in range(len(draws)):
        old, new, move, normal = states[step], states[step + 1], draws[step, 0], draws[step, 4]
        anyone, playing, active, prior_ratio = int(draws[step, 1] * size), 0, 0, 0.0
        for s in range(size + 1):
            new[s] = old[s]
            active += s < size and old[s] > 0
        active = int(draws[step, 2] * active)
        while active or old[playing] == 0:
            active -= old[playing] > 0
            playing += 1
        if move < _SWITCH:  # Off, or on with a theta from its prior.
            new[anyone] = 0.0 if old[anyone] else _TYPICAL_THETA * math.exp(_THETA_SPREAD * normal)
            prior_ratio = -odds[anyone] if old[anyone] else odds[anyone]
        elif move < _HAND_OVER:  # This crosses between rival explanations.
            new[anyone], new[playing] = old[playing], old[anyone]
            prior_ratio = 0.0 if old[anyone] else odds[anyone] - odds[playing]
        elif move < _RESCALE_ONE:
            for s in range(size):
                if old[s] > 0 and (s == playing or move < _RESCALE_ALL):
                    new[s] *= math.exp(normal)
                    prior_ratio -= normal * (math.log(old[s] / _TYPICAL_THETA) + normal / 2) / _THETA_SPREAD**2
        else:
            new[size] *= math.exp(2 * normal)
            prior_ratio = -2 * normal * (math.log(old[size] / _TYPICAL_NOISE) + normal) / _NOISE_SPREAD**2
        proposed = _likelihood(distances, means, counts, scatter, shifts, new, work)
        if math.log(1 - draws[step, 3]) < proposed - current + prior_ratio:
            current = proposed
        else:
            for s in range(size + 1):
                new[s] = old[s]


def _workspace(data: Data) -> Floats:
    return np.empty(data.distances.shape[1] + 3 * len(data.means))


def log_likelihood(data: Data, theta: Floats, noise: float) -> float:
    """Up to a constant."""
    return _likelihood(*data, np.append(theta, noise), _workspace(data))


def sample(
    data: Data, chances: Floats, theta: Floats, noise: float, steps: int, keep: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """`keep` thetas and noises, evenly spaced over the second half of a Metropolis chain."""
    steps, every = max(steps, keep), max(steps // (2 * keep), 1)
    draws, states = (
        np.column_stack([rng.random((steps, 4)), rng.standard_normal(steps)]),
        np.empty((steps + 1, len(theta) + 1)),
    )
    states[0] = *theta, noise
    _chain(*data, np.log(chances / (1 - chances)), draws, states, _workspace(data))
    kept = states[::-every][:keep][::-1]
    return kept[:, :-1].copy(), kept[:, -1].copy()
