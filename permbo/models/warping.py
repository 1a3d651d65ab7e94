"""Reshaping results so that an outlier or a heavy tail cannot flatten everything else."""

from collections.abc import Callable

import numpy as np

from permbo.orders import Floats, Mask

_CLIFF = 8.0
_EVIDENCE = 8.0  # The gain in log likelihood that a warp needs. A mild one does the search no good.


def _cliff(levels: Floats) -> int | None:
    """The index of the last sorted level before a jump far larger than the range of most levels below it."""
    for index in range(max(len(levels) // 2, 3), len(levels) - 1):
        if levels[index + 1] / 2 - levels[index] / 2 > _CLIFF * (levels[index] / 2 - levels[0] / 2):
            return index
    return None


def tame(values: Floats) -> tuple[Floats, Mask]:
    """The values with those beyond a cliff pulled in, and which of them a model should keep.

    A lone result beyond the bad side is dropped, since it tells nothing about its neighbours. Several are
    kept, as a penalty that the search should learn to avoid.
    """
    levels, keep = np.unique(values), np.ones(len(values), dtype=bool)
    if (top := _cliff(levels)) is not None:
        beyond, levels = values > levels[top], levels[: top + 1]
        keep = ~beyond if beyond.sum() == 1 else keep
        values = np.where(beyond, levels[-1] + (levels[-1] - levels[0]) / 4, values)
    if (bottom := _cliff(-levels[::-1])) is not None:
        low = levels[-1 - bottom]
        below = np.unique(values[values < low])  # Their ranks are kept, since the search goes on among them.
        ranks = (len(below) - np.searchsorted(below, values)) / len(below)
        values = np.where(values < low, low - (levels[-1] - low) * ranks / 4, values)
    return values, keep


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
