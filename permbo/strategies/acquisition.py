"""How much a candidate is worth running."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from permbo.orders import Floats

#: (posterior mean, posterior standard deviation, value to beat) -> scores. The largest score is run.
Acquisition = Callable[[Floats, Floats, float], Floats]


def log_expected_improvement(mean: Floats, sd: Floats, best: float) -> Floats:
    """log E[max(best - y, 0)] for y ~ N(mean, sd^2), which still ranks candidates where EI underflows.

    It equals BoTorch's `LogExpectedImprovement`, without a t-batch for each candidate.
    """
    sd = np.maximum(sd, 1e-12)
    z = (best - mean) / sd
    near, far = np.maximum(z, -1.0), np.minimum(z, -1.0)
    direct = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / math.sqrt(2 * math.pi))
    # Below -1, the density is factored out. What is left tends to 1 / z^2, before it cancels to nothing.
    rest = np.where(far > -1e4, 1 + far * erfcx(-far / math.sqrt(2)) * math.sqrt(math.pi / 2), far**-2)
    return np.log(sd) + np.where(z > -1, direct, np.log(rest) - far**2 / 2 - math.log(2 * math.pi) / 2)


def log_chance_within(mean: Floats, sd: Floats, low: float, high: float) -> Floats:
    """log P(low <= y <= high) for y ~ N(mean, sd^2). Either limit may be infinite."""
    lower, upper = ((limit - mean) / np.maximum(sd, 1e-12) for limit in (low, high))
    # In the tail that is nearer to the limits, neither chance rounds to 1.
    larger, smaller = np.where(lower > 0, log_ndtr([-lower, -upper]), log_ndtr([upper, lower]))
    return larger + np.log((-np.expm1(smaller - larger)).clip(1e-300))
