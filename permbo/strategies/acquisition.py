"""How much a candidate is worth running."""

import math
from collections.abc import Callable

import numpy as np

from permbo._support.jit import jit
from permbo.orders import Floats

#: (posterior mean, posterior standard deviation, value to beat) -> scores. The largest score is run.
Acquisition = Callable[[Floats, Floats, float], Floats]


@jit
def _log_ramp(z: Floats) -> None:
    """Replace each z with log E[max(z - y, 0)] for a standard normal y."""
    for i in range(len(z)):
        x = z[i]
        log_density = -x * x / 2 - math.log(2 * math.pi) / 2
        if x > -20:
            z[i] = math.log(x * math.erfc(-x / math.sqrt(2)) / 2 + math.exp(log_density))
        else:  # The two terms cancel, and leave the density times this series.
            r = 1 / (x * x)
            z[i] = log_density + math.log(r * (1 - r * (3 - r * (15 - r * (105 - r * 945)))))


def log_expected_improvement(mean: Floats, sd: Floats, best: float) -> Floats:
    """log E[max(best - y, 0)] for y ~ N(mean, sd^2), which still ranks candidates where EI underflows.

    It equals BoTorch's `LogExpectedImprovement`, without a t-batch for each candidate.
    """
    sd = np.maximum(sd, 1e-12)
    z = np.array((best - mean) / sd, dtype=float, order="C")
    _log_ramp(z.reshape(-1))
    return np.log(sd) + z


def log_chance_within(mean: Floats, sd: Floats, low: float, high: float) -> Floats:
    """log P(low <= y <= high) for y ~ N(mean, sd^2). Either limit may be infinite."""
    from scipy.special import log_ndtr  # An ask with no limit does not wait for SciPy.

    lower, upper = ((limit - mean) / np.maximum(sd, 1e-12) for limit in (low, high))
    # In the tail that is nearer to the limits, neither chance rounds to 1.
    larger, smaller = np.where(lower > 0, log_ndtr([-lower, -upper]), log_ndtr([upper, lower]))
    return larger + np.log((-np.expm1(smaller - larger)).clip(1e-300))
