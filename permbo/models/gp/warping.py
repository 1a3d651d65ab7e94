"""Reshaping results so that an outlier or a heavy tail cannot flatten everything else."""

from collections.abc import Callable

import numpy as np

from permbo.orders import Floats, Mask

_CLIFF = 8.0
_EVIDENCE = 8.0  # The gain in log likelihood that a warp needs. A mild one does the search no good.


def _bulk(values: Floats) -> tuple[float, float]:
    """The range reached from the middle half of the distinct values without a jump far larger than itself."""
    levels = np.unique(values).tolist()
    low, high = len(levels) // 4, len(levels) - 1 - len(levels) // 4
    while True:
        reach = _CLIFF * (levels[high] - levels[low])
        if low > 0 and levels[low] - levels[low - 1] <= reach:
            low -= 1
        elif high + 1 < len(levels) and levels[high + 1] - levels[high] <= reach:
            high += 1
        else:
            return levels[low], levels[high]


def tame(values: Floats) -> tuple[Floats, Mask]:
    """The values with those beyond a cliff pulled in, and which of them a model should keep.

    A lone result beyond the bad side is dropped, since it tells nothing about its neighbours. Several are kept, as a
    penalty that the search should learn to avoid. Those beyond the good side keep their ranks, since the search goes
    on among them.
    """
    keep = np.ones(len(values), dtype=bool)
    if len(values) < 8:  # Too few to tell a cliff from chance.
        return values, keep
    low, high = _bulk(values)
    bad, good, margin = values > high, values < low, high / 4 - low / 4
    levels = np.unique(values[good])
    tamed = np.where(bad, high + margin, values)
    tamed[good] = low - margin * (1 - np.searchsorted(levels, values[good]) / max(len(levels), 1))
    return tamed, ~bad if bad.sum() == 1 else keep


def warp(values: Floats, log_likelihood: Callable[[Floats], float]) -> Floats:
    """The values, or their logarithm measured from beyond either end if the model finds that far likelier.

    `log_likelihood` gives the mean over the measurements.
    """
    best, best_score = values, log_likelihood(values) + _EVIDENCE / len(values)
    for sign in (1, -1):
        heights = sign * values - (sign * values).min()
        levels = np.unique(heights)
        for offset in np.quantile(levels[1:], [0.1, 0.5]).tolist():
            warped = sign * np.log(heights + offset)
            # The Jacobian counts each level once, or ties at an end would pass for a heavy tail.
            if (score := log_likelihood(warped) - np.log(levels + offset).mean()) > best_score:
                best, best_score = warped, score
    return best


def ranks(values: Floats) -> Floats:
    """Equal values share their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[which]
