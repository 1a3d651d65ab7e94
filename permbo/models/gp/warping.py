"""Output warping: reshaping results so that an outlier or a heavy tail cannot flatten everything else."""

from collections.abc import Callable

import numpy as np

from permbo.models.suspects.gross import inlier_range
from permbo.orders import Floats, Mask

_CLIFF = 8.0  # A gap between neighbouring values is a cliff if it is this many times the range of those inside it.
_FEWEST_FOR_A_CLIFF = 8  # Fewer values cannot tell a cliff from chance.
_GAIN_FOR_A_WARP = 8.0  # In log likelihood. A mild warp does the search no good.
_OFFSET_QUANTILES = [0.1, 0.5]  # The offsets that are tried in log(height + offset), as quantiles of the heights.


def tame(values: Floats) -> tuple[Floats, Mask]:
    """Pull outliers in to just outside the range of the other values. Smaller values are better.

    A lone outlier on the bad side is dropped, since it tells nothing about its neighbours. Several are kept, as a
    penalty that the search should learn to avoid. Those on the good side keep their ranks, since the search goes on
    among them.

    Returns:
        The new values, and which of them a model should keep. Both have the shape of `values`.
    """
    keep_all = np.ones(len(values), dtype=bool)
    if len(values) < _FEWEST_FOR_A_CLIFF:
        return values, keep_all

    low, high = inlier_range(np.unique(values), _CLIFF)
    margin = high / 4 - low / 4  # Dividing first cannot overflow.
    is_bad = values > high
    tamed = np.where(is_bad, high + margin, values)

    is_good = values < low
    good_levels = np.unique(values[is_good])
    relative_ranks = np.searchsorted(good_levels, values[is_good]) / max(len(good_levels), 1)
    tamed[is_good] = low - margin * (1 - relative_ranks)

    if is_bad.sum() == 1:
        return tamed, ~is_bad
    return tamed, keep_all


def warp(values: Floats, log_likelihood: Callable[[Floats], float]) -> Floats:
    """The values, or their logarithm measured from beyond either end if the model finds that far likelier.

    Args:
        values: One for each measurement.
        log_likelihood: The model's log likelihood of such values, as a mean over the measurements.
    """
    best = values
    best_score = log_likelihood(values) + _GAIN_FOR_A_WARP / len(values)
    for sign in (1, -1):  # A heavy tail of large values, and then of small ones.
        heights = sign * values - (sign * values).min()
        levels = np.unique(heights)
        for offset in np.quantile(levels[1:], _OFFSET_QUANTILES).tolist():
            warped = sign * np.log(heights + offset)
            # The Jacobian counts each level once, or ties at an end would pass for a heavy tail.
            log_jacobian = -np.log(levels + offset).mean()
            score = log_likelihood(warped) + log_jacobian
            if score > best_score:
                best = warped
                best_score = score
    return best


def ranks(values: Floats) -> Floats:
    """The rank of each value, from 1 for the smallest. Equal values share their mean rank."""
    _, level_indices, counts = np.unique(values, return_inverse=True, return_counts=True)
    mean_ranks = np.cumsum(counts) - (counts - 1) / 2
    return mean_ranks[level_indices]
