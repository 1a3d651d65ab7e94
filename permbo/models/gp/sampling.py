"""Sampling the kernel's hyperparameters from their posterior, by a Metropolis chain.

The correlation is exp(-sum of theta[t] * distance[t]), where each distance is 1 on average between random runs. Each
theta has a spike-and-slab prior: it is either 0, as most are, or log-normal. The constant mean and the signal variance
are integrated out. The noise is a share of the variance between random runs, so that it keeps its meaning as theta
tends to 0, where the model becomes linear. So is each shift, such as a block effect.

A vector of hyperparameters holds the theta of each distance, then the theta of each shift, and last the noise.

The compiled code is plain loops over random numbers that are drawn beforehand, since anything more is slow to compile.
It shares one file, since numba's cache does not notice a change to a function in another.
"""

import math
from typing import NamedTuple

import numpy as np

from permbo._support.jit import jit
from permbo.orders import Floats

# The log-normal priors: a median, and the standard deviation of the log.
_TYPICAL_THETA = 0.03  # A small theta makes the model nearly linear in a structure, so that it extrapolates.
_THETA_SPREAD = 1.3
_TYPICAL_NOISE = 0.05
_NOISE_SPREAD = 3.0
#: A shift's share of the variance, for each unit of its theta. A typical one is then about half.
SHIFT_SCALE = 15.0

# Floors that keep the kernel matrix well enough conditioned.
_LEAST_TOTAL_THETA = 1e-3
_LEAST_NOISE = 1e-6

# The chances of the chain's moves, added up. The rest is that of a change to the noise.
_SWITCH = 0.4
_SWAP = 0.6
_RESCALE_ALL = 0.68
_RESCALE_ONE = 0.87

# The columns of the random numbers for each step. The last is standard normal, and the others are uniform.
_MOVE = 0
_ANY_TERM = 1
_ACTIVE_TERM = 2
_ACCEPTANCE = 3
_NORMAL = 4

_SERIES_LIMIT = 0.4  # Up to this x, the series for exp(-x) is accurate. Beyond it, exp(-64 x) is as good as 0.
_TINY = 1e-300  # It keeps the logarithm of a perfect fit finite.


class Data(NamedTuple):
    """What the likelihood needs of n runs. A triangle is the part of a matrix below its diagonal, row by row."""

    distances: Floats  # (terms, n(n-1)/2) The triangle of each distance.
    means: Floats  # (n,) The mean result of each run.
    counts: Floats  # (n,) The number of each run's measurements.
    scatter: float  # The sum of squares of all measurements about their runs' means.
    shifts: Floats = np.empty((0, 0))  # (shifts, n(n+1)/2) The triangle and then the diagonal of each covariance.


class Family(NamedTuple):
    """Terms that may well be useless all together, as those that go by descriptors are.

    Many terms with a small chance each would make it nearly certain that some play a part. So the first of them to be
    switched on pays a price, which leaves the stated chance that any is.
    """

    terms: range
    chance: float

    def log_price(self, chances: Floats) -> float:
        """What the log of the prior gains when the first term is switched on, given all terms' own `chances`."""
        if not self.terms:
            return 0.0
        chance_of_none = np.prod(1 - chances[self.terms])
        return math.log(self.chance / (1 - self.chance) * chance_of_none / (1 - chance_of_none))


NO_FAMILY = Family(range(0), 0.5)


def nugget(theta: Floats, noise: float) -> float:
    """A share of the variance between random runs, such as the noise, as a share of the signal variance."""
    return noise * -math.expm1(-theta.sum())


def log_likelihood(data: Data, theta: Floats, noise: float) -> float:
    """The log marginal likelihood, up to a constant. `theta` has an entry for each distance, and for each shift."""
    return _log_likelihood(*data, np.append(theta, noise), _workspace(data))


def sample(
    data: Data,
    chances: Floats,
    theta: Floats,
    noise: float,
    steps: int,
    keep: int,
    rng: np.random.Generator,
    family: Family = NO_FAMILY,
) -> tuple[Floats, Floats]:
    """Run a Metropolis chain, and keep evenly spaced states from its second half.

    Args:
        data: The runs.
        chances: (thetas,) The prior probability that each theta is above 0.
        theta: (thetas,) Where the chain starts.
        noise: The noise that it starts with.
        steps: The length of the chain.
        keep: The number of states to keep. The last state is among them.
        rng: The source of all randomness.
        family: Terms that have a chance in common, beside their own.

    Returns:
        The thetas, (keep, thetas), and the noises, (keep,).
    """
    thinning = max(steps // (2 * keep), 1)
    steps = max(steps, keep)
    uniforms = rng.random((steps, _NORMAL))
    normals = rng.standard_normal(steps)
    random_numbers = np.column_stack([uniforms, normals])
    log_odds = np.log(chances / (1 - chances))

    states = np.empty((steps + 1, len(theta) + 1))
    states[0] = np.append(theta, noise)
    family_prior = family.terms.start, family.terms.stop, family.log_price(chances)
    _run_chain(*data, log_odds, *family_prior, random_numbers, states, _workspace(data))

    latest_first = states[::-thinning][:keep]
    kept = latest_first[::-1]
    return kept[:, :-1].copy(), kept[:, -1].copy()


def _workspace(data: Data) -> Floats:
    """Room for the covariance's triangle and diagonal, and for two more vectors of length n."""
    return np.empty(data.distances.shape[1] + 3 * len(data.means))


@jit
def _log_likelihood(
    distances: Floats,
    means: Floats,
    counts: Floats,
    scatter: float,
    shifts: Floats,
    hyperparameters: Floats,
    workspace: Floats,
) -> float:
    """The log marginal likelihood of the fields of `Data`, or minus infinity if the covariance is nearly singular."""
    n = len(means)
    terms, pairs = distances.shape
    noise = hyperparameters[-1]
    triangle = workspace[:pairs]
    diagonal = workspace[pairs : pairs + n]
    whitened_means = workspace[pairs + n : pairs + 2 * n]
    whitened_ones = workspace[pairs + 2 * n :]

    # 1. Fill the triangle with x, the sum of theta * distance / 64.
    for k in range(pairs):
        triangle[k] = 0.0
    total_theta = 0.0
    for term in range(terms):
        if hyperparameters[term] > 0:
            weight = hyperparameters[term] / 64
            distance = distances[term]
            total_theta += hyperparameters[term]
            for k in range(pairs):
                triangle[k] += weight * distance[k]
    if total_theta <= _LEAST_TOTAL_THETA or noise <= _LEAST_NOISE:
        return -math.inf

    # 2. Turn x into the correlation exp(-64 x), as a Taylor series to the 64th power. Unlike exp, that vectorizes.
    for k in range(pairs):
        x = triangle[k] if triangle[k] < _SERIES_LIMIT else _SERIES_LIMIT
        series_tail = 1 / 720 - x * (1 / 5040 - x * (1 / 40320 - x * (1 / 362880 - x / 3628800)))
        y = 1 - x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * series_tail)))))
        y4 = (y * y) * (y * y)
        y16 = (y4 * y4) * (y4 * y4)
        triangle[k] = (y16 * y16) * (y16 * y16)

    # 3. Add the noise and the shifts, to give the covariance K.
    variance_between_runs = -math.expm1(-total_theta)
    noise_variance = noise * variance_between_runs
    for i in range(n):
        diagonal[i] = 1 + noise_variance / counts[i]
    for shift in range(len(shifts)):
        if hyperparameters[terms + shift] > 0:
            weight = SHIFT_SCALE * variance_between_runs * hyperparameters[terms + shift]
            covariance = shifts[shift]
            for k in range(pairs + n):  # The triangle and the diagonal.
                workspace[k] += weight * covariance[k]

    # 4. Overwrite the triangle with the Cholesky factor L, a column at a time, and solve for L^-1 means and L^-1 1.
    log_determinant = 0.0
    constant_precision = 0.0  # 1' K^-1 1
    weighted_sum = 0.0  # 1' K^-1 means
    measurements = 0.0
    for i in range(n):
        row = triangle[i * (i - 1) // 2 : i * (i + 1) // 2]
        pivot = diagonal[i]
        rest_of_mean = means[i]
        rest_of_one = 1.0
        for k in range(i):
            pivot -= row[k] * row[k]
            rest_of_mean -= row[k] * whitened_means[k]
            rest_of_one -= row[k] * whitened_ones[k]
        if not pivot > 0:  # Also if it is NaN.
            return -math.inf
        inverse = 1 / math.sqrt(pivot)
        whitened_means[i] = rest_of_mean * inverse
        whitened_ones[i] = rest_of_one * inverse

        # Four rows at a time, which halves the cost of such short sums. They start at a, b, c and d, and the last row
        # stands in for any beyond it. Unsigned indices spare numba's check for negative ones.
        for j in range(i + 1, n, 4):
            a = j * (j - 1) // 2
            b = a + j * (j + 1 < n)
            c = b + (j + 1) * (j + 2 < n)
            d = c + (j + 2) * (j + 3 < n)
            rest_a = workspace[a + i]
            rest_b = workspace[b + i]
            rest_c = workspace[c + i]
            rest_d = workspace[d + i]
            for k in range(i):
                rest_a -= row[k] * workspace[np.uint64(a + k)]
                rest_b -= row[k] * workspace[np.uint64(b + k)]
                rest_c -= row[k] * workspace[np.uint64(c + k)]
                rest_d -= row[k] * workspace[np.uint64(d + k)]
            workspace[a + i] = rest_a * inverse
            workspace[b + i] = rest_b * inverse
            workspace[c + i] = rest_c * inverse
            workspace[d + i] = rest_d * inverse

        log_determinant += math.log(pivot)
        constant_precision += whitened_ones[i] * whitened_ones[i]
        weighted_sum += whitened_ones[i] * whitened_means[i]
        measurements += counts[i]

    # 5. Integrate out the constant mean and the signal variance.
    squares = scatter / noise_variance
    for i in range(n):
        residual = whitened_means[i] - whitened_ones[i] * weighted_sum / constant_precision
        squares += residual * residual
    log_determinant += math.log(constant_precision) + (measurements - n) * math.log(noise_variance)
    return -(log_determinant + (measurements - 1) * math.log(squares + _TINY)) / 2


@jit
def _propose(old: Floats, new: Floats, log_odds: Floats, random_numbers: Floats) -> float:
    """Change `new`, a copy of the hyperparameters `old`, by one random move.

    Returns:
        The log of the Metropolis-Hastings ratio, apart from the likelihoods.
    """
    thetas = len(log_odds)
    move = random_numbers[_MOVE]
    normal = random_numbers[_NORMAL]

    # Choose one term among all, and one among the active ones, whose theta is above 0.
    any_term = int(random_numbers[_ANY_TERM] * thetas)
    active_count = 0
    for term in range(thetas):
        active_count += old[term] > 0
    to_skip = int(random_numbers[_ACTIVE_TERM] * active_count)
    active_term = 0
    while to_skip > 0 or old[active_term] == 0:
        to_skip -= old[active_term] > 0
        active_term += 1

    if move < _SWITCH:  # Switch a term off, or on with a theta from its prior.
        if old[any_term] > 0:
            new[any_term] = 0.0
            return -log_odds[any_term]
        new[any_term] = _TYPICAL_THETA * math.exp(_THETA_SPREAD * normal)
        return log_odds[any_term]

    if move < _SWAP:  # Swap two thetas, which crosses between rival explanations.
        new[any_term] = old[active_term]
        new[active_term] = old[any_term]
        if old[any_term] > 0:
            return 0.0
        return log_odds[any_term] - log_odds[active_term]

    if move < _RESCALE_ONE:  # A random walk on the log of every active theta, or of one.
        rescale_all = move < _RESCALE_ALL
        log_ratio = 0.0
        for term in range(thetas):
            if old[term] > 0 and (rescale_all or term == active_term):
                new[term] *= math.exp(normal)
                log_ratio -= normal * (math.log(old[term] / _TYPICAL_THETA) + normal / 2) / _THETA_SPREAD**2
        return log_ratio

    # A random walk on the log of the noise, with steps twice as long, since its prior is wider.
    new[thetas] *= math.exp(2 * normal)
    return -2 * normal * (math.log(old[thetas] / _TYPICAL_NOISE) + normal) / _NOISE_SPREAD**2


@jit
def _run_chain(
    distances: Floats,
    means: Floats,
    counts: Floats,
    scatter: float,
    shifts: Floats,
    log_odds: Floats,
    family_start: int,
    family_stop: int,
    family_log_price: float,
    random_numbers: Floats,
    states: Floats,
    workspace: Floats,
) -> None:
    """Fill each row of `states`, (steps + 1, hyperparameters), from the one before, by one Metropolis step."""
    current = _log_likelihood(distances, means, counts, scatter, shifts, states[0], workspace)
    for step in range(len(random_numbers)):
        old = states[step]
        new = states[step + 1]
        for k in range(len(old)):
            new[k] = old[k]
        log_ratio = _propose(old, new, log_odds, random_numbers[step])
        family_was_on = False
        family_is_on = False
        for term in range(family_start, family_stop):
            family_was_on |= old[term] > 0
            family_is_on |= new[term] > 0
        log_ratio += family_log_price * (int(family_is_on) - int(family_was_on))
        proposed = _log_likelihood(distances, means, counts, scatter, shifts, new, workspace)

        is_accepted = math.log(1 - random_numbers[step, _ACCEPTANCE]) < proposed - current + log_ratio
        if is_accepted:
            current = proposed
        else:
            for k in range(len(old)):
                new[k] = old[k]
