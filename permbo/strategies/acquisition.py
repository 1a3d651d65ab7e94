"""What an acquisition function offers, and the formulas for a normal posterior that they are built from."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from permbo._support.jit import jit
from permbo.orders import Floats
from permbo.space import Points

#: A formula: (posterior mean (n,), posterior standard deviation (n,), value to beat) -> scores (n,).
#: The candidate with the largest score is run.
Acquisition = Callable[[Floats, Floats, float], Floats]

#: A score below any that an acquisition function gives.
RULED_OUT = -1e12

_SMALLEST_SD = 1e-12


class AcquisitionFunction(Protocol):
    """A score for each candidate run, from fitted models and the points that are pending."""

    @property
    def in_logs(self) -> bool:
        """Whether scores are logarithms of an expected gain, so that a log probability can be added to them."""

    def score(self, points: Points) -> Floats:
        """The scores of n candidates, of shape (n,). Larger is better."""

    def with_pending(self, points: Points, *, attained: bool = True) -> "AcquisitionFunction":
        """The function as it would be if `points` had been run, and had given the posterior mean.

        Args:
            points: Runs that have no result.
            attained: Whether they may become the value to beat. Runs that failed may not.
        """
        return self.believing(points, attained=attained)

    def believing(self, points: Points, *, attained: bool = True) -> "AcquisitionFunction":
        """The same as `with_pending`, under its first name. An acquisition function needs only one of the two."""
        return self.with_pending(points, attained=attained)


def conditioned(function: AcquisitionFunction, points: Points, *, attained: bool = True) -> AcquisitionFunction:
    """Condition any acquisition function on pending points, under whichever of the two names it has the method."""
    method = getattr(function, "believing", None) or function.with_pending
    if attained:
        return method(points)
    return method(points, attained=False)


@jit
def _log_standard_improvement(z: Floats) -> None:
    """Replace each z with log E[max(z - y, 0)] = log(z Phi(z) + phi(z)), for a standard normal y."""
    for i in range(len(z)):
        x = z[i]
        log_density = -x * x / 2 - math.log(2 * math.pi) / 2
        if x > -20:
            z[i] = math.log(x * math.erfc(-x / math.sqrt(2)) / 2 + math.exp(log_density))
        else:  # The two terms cancel, and leave the density times this series.
            r = 1 / (x * x)
            series = r * (1 - r * (3 - r * (15 - r * (105 - r * 945))))
            z[i] = log_density + math.log(series)


def log_expected_improvement(mean: Floats, sd: Floats, best: float) -> Floats:
    """log E[max(best - y, 0)] for y ~ N(mean, sd^2), which still ranks candidates where EI underflows.

    It equals BoTorch's `LogExpectedImprovement`, without a t-batch for each candidate.

    Args:
        mean: The posterior means, of any shape.
        sd: The posterior standard deviations, which broadcast to that shape.
        best: The value to beat. Smaller is better.
    """
    sd = np.maximum(sd, _SMALLEST_SD)
    z = np.array((best - mean) / sd, dtype=float, order="C")
    _log_standard_improvement(z.reshape(-1))
    return np.log(sd) + z


def log_difference(larger: Floats, smaller: Floats) -> Floats:
    """log(exp(larger) - exp(smaller)), without leaving the log scale. Either may be minus infinity."""
    with np.errstate(invalid="ignore"):
        share_left = np.nan_to_num(-np.expm1(smaller - larger))
    return larger + np.log(share_left.clip(1e-300))


def log_chance_within(mean: Floats, sd: Floats, low: float, high: float) -> Floats:
    """The log probability of feasibility: log P(low <= y <= high) for y ~ N(mean, sd^2).

    `mean`, `sd` and the result have shape (n,). Either limit may be infinite.
    """
    from scipy.special import log_ndtr  # An ask with no limit does not wait for SciPy.

    sd = np.maximum(sd, _SMALLEST_SD)
    lower = (low - mean) / sd
    upper = (high - mean) / sd
    # Subtract in the tail that is nearer to the limits, where neither probability rounds to 1.
    upper_tails = log_ndtr([-lower, -upper])
    lower_tails = log_ndtr([upper, lower])
    larger, smaller = np.where(lower > 0, upper_tails, lower_tails)
    return log_difference(larger, smaller)
