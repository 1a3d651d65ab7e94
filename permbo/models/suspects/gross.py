"""The suspects that the numbers alone give away, whatever runs they were measured on."""

import math
from collections.abc import Callable
from enum import StrEnum

import numpy as np

from permbo.orders import Floats, Ints, Mask

# A crash penalty is at least this large, and this many times larger than every ordinary result.
_SMALLEST_PENALTY = 1e6
_JUMP_TO_A_PENALTY = 1e4
_FEWEST_ORDINARY = 2
_LEAST_ORDINARY_SHARE = 0.15
_RATIO_OF_A_REPEATED_PENALTY = 8.0  # A smaller one shows by being the very same number on several runs.

# Counts of distinct values. With few of them, only a slipped decimal point can be told from chance.
_FEWEST_FOR_A_SLIP = 5
_FEWEST_FOR_A_GAP = 8

_LEAST_CLIFF = 2.0  # The gap that parts an outlier from many other values, in their ranges.
_HEAVY_TAIL = 2.5  # A tail is heavy if it reaches this many times as far from the median as the other.
_GAP_IN_A_HEAVY_TAIL = 50.0  # In ranges of the other values.
_LOG_GAP_TOWARDS_ZERO = 1.2  # In ranges of the other values' logarithms, where those are many.
_RATIO_WITHIN_ONE_SIZE = 3.0  # Values that differ by more may well come near zero.
_RATIO_OF_MAGNITUDES = 30.0  # Between the quartiles of values that range over orders of magnitude.
_LEAST_RATIO_OF_A_SLIP = 2.5  # Between a slipped value and what was expected.
_SLACK_OF_A_SLIP = 0.5  # How far outside the others the corrected value may lie, in their ranges.
_MOST_PLACES = 3  # That a decimal point slips by.

# Outliers that are as many as this, and as large a share of the runs, are how the outcome behaves.
_CROWD = 4
_CROWD_SHARE = 0.15
_CROWD_SHARE_OF_SLIPS = 0.3

_AGREEMENT = 1 / 3  # A replicate repeats a surprise if it is within this share of the surprise from it.


class Cause(StrEnum):
    """The likely reason for a suspect."""

    SLIP = "slipped decimal point"
    PENALTY = "crash penalty"
    IMPLAUSIBLE = "outside the plausible range"
    REPLICATES = "at odds with its replicates"
    OTHER_RUNS = "at odds with the other runs"


def inlier_range(levels: Floats, cliff: float) -> tuple[float, float]:
    """The least and greatest level that the middle half reaches without crossing a cliff.

    Args:
        levels: Distinct values, sorted.
        cliff: A gap between neighbours is a cliff if it is wider than this many times the range of those inside it.
    """
    quarter = len(levels) // 4
    low = float(levels[quarter])
    high = float(levels[-1 - quarter])
    while True:
        reach = cliff * (high - low)
        reached = levels[np.searchsorted(levels, low - reach) : np.searchsorted(levels, high + reach, "right")]
        if (reached[0], reached[-1]) == (low, high):
            return low, high
        low = float(reached[0])
        high = float(reached[-1])


def has_heavy_upper_tail(values: Floats) -> bool:
    """Whether the values reach much further above their median than below it."""
    median = np.median(values)
    return bool((values.max() - median) / _HEAVY_TAIL > median - values.min())


def unslipped(value: float, low: float, high: float) -> float | None:
    """The value with its decimal point moved so that it lies from `low` to `high`, or None if no move does that."""
    middle = low / 2 + high / 2
    if abs(middle) / _LEAST_RATIO_OF_A_SLIP < abs(value) < abs(middle) * _LEAST_RATIO_OF_A_SLIP:
        return None
    most_places = _MOST_PLACES
    if abs(middle) < high / 8 - low / 8:  # Around zero, any number fits once it is small enough.
        most_places = 1
    places = [place for place in range(-most_places, most_places + 1) if place]
    nearest = min((value * 10.0**place for place in places), key=lambda moved: abs(moved - middle))
    is_of_that_size = abs(nearest) > abs(middle) / 4
    if value == 0 or not is_of_that_size or not low <= nearest <= high:
        return None
    return float(f"{nearest:.14g}")


def usual_range(ordinary: Floats) -> tuple[float, float]:
    """Where one more result could be expected, given nothing but the ordinary ones."""
    low = float(ordinary.min())
    high = float(ordinary.max())
    slack = _SLACK_OF_A_SLIP * (high - low)
    return low - slack, high + slack


def is_repeated(value: float, replicates: Floats, expected: float) -> bool:
    """Whether at least half of a run's other measurements bear out a value that is far from what was `expected`."""
    agree = np.abs(replicates - value) <= _AGREEMENT * abs(value - expected)
    return len(replicates) > 0 and bool(agree.mean() >= 0.5)


def _penalties(values: Floats) -> Mask:
    """Which values are so huge beside the rest that they stand for a crash. They may be most of the values."""
    sizes = np.sort(np.abs(values))
    fewest = max(_FEWEST_ORDINARY, math.ceil(_LEAST_ORDINARY_SHARE * len(values)))
    below = sizes[fewest - 1 : -1]
    above = sizes[fewest:]
    is_jump = (above >= _SMALLEST_PENALTY) & (above / _JUMP_TO_A_PENALTY >= below) & (below > 0)
    return np.abs(values) >= above[is_jump].min(initial=np.inf)


def _has_a_gap(levels: Floats) -> bool:
    """A quick test of sorted, distinct values, which most sets fail, and which any with an outlier passes."""
    quarter = len(levels) // 4
    middle_half = levels[-1 - quarter] - levels[quarter]
    if np.diff(levels).max() / _LEAST_CLIFF > middle_half:
        return True
    sizes = np.sort(np.abs(levels))
    return bool(sizes[0] < sizes[quarter] / _RATIO_WITHIN_ONE_SIZE) and not levels[0] <= 0 <= levels[-1]


def _above_a_gap(values: Floats) -> Mask:
    """Which values lie far above the others, and further than a heavy tail would explain."""
    levels = np.unique(values)
    cliff = _LEAST_CLIFF + 12 / (len(levels) - 1)  # Few values leave wide gaps by chance.
    low, high = inlier_range(levels, cliff)
    is_above = values > high
    if not is_above.any():
        return is_above
    if has_heavy_upper_tail(levels[(low <= levels) & (levels <= high)]):
        return values > high + _GAP_IN_A_HEAVY_TAIL * (high - low)
    if 0 <= low < high / _RATIO_WITHIN_ONE_SIZE:  # Sizes that vary so much may have a heavy tail that has yet to show.
        wider_cliff = _LEAST_CLIFF + 80 / (len(levels) - 1)
        return values > high + wider_cliff * (high - low)
    return is_above


def _too_near_zero(values: Floats) -> Mask:
    """Which values are a small fraction of the others, where those all have one sign and about one size."""
    if values.min() <= 0 <= values.max():
        return np.zeros(len(values), dtype=bool)
    logs = np.log(np.abs(values))
    levels = np.unique(logs)
    low, high = inlier_range(levels, _LOG_GAP_TOWARDS_ZERO + 10 / len(levels))
    if high - low > math.log(_RATIO_WITHIN_ONE_SIZE):
        return np.zeros(len(values), dtype=bool)
    return logs < low - math.log(_RATIO_WITHIN_ONE_SIZE)


def _too_good_for_the_tail(losses: Floats) -> Mask:
    """Whether the largest of results that are to be large is beyond even a heavy tail, as a slip would be.

    On a log scale, it is further from the second largest than that is from the median.
    """
    sizes = np.unique(-losses)
    if len(sizes) < _FEWEST_FOR_A_GAP or sizes[0] < 0:
        return np.zeros(len(losses), dtype=bool)
    second = sizes[-2]
    ratio_in_the_tail = max(second / np.median(sizes[:-1]), _RATIO_WITHIN_ONE_SIZE)
    return -losses / ratio_in_the_tail > second


def _are_of_one_size(values: Floats) -> bool:
    """Whether the values have one sign, and the largest is no more than a few times the smallest."""
    if values.min() <= 0 <= values.max():
        return False
    sizes = np.abs(values)
    return bool(sizes.max() / _RATIO_WITHIN_ONE_SIZE <= sizes.min())


def _span_magnitudes(levels: Floats) -> bool:
    """Whether even the middle half of sorted values ranges over orders of magnitude. Then no gap is a surprise."""
    if levels[0] < 0 < levels[-1]:
        return False
    quarter = len(levels) // 4
    smaller, larger = sorted(np.abs(levels[[quarter, -1 - quarter]]))
    return bool(0 < smaller < larger / _RATIO_OF_MAGNITUDES)


def _is_a_crowd(count: int, among: int, share: float) -> bool:
    return count >= _CROWD and count >= share * among


def _outliers(losses: Floats) -> dict[int, Cause]:
    """The values that a gap parts from the rest, by index."""
    levels = np.unique(losses)
    if len(levels) < _FEWEST_FOR_A_SLIP or not _has_a_gap(levels) or _span_magnitudes(levels):
        return {}
    is_far = _above_a_gap(losses) | _above_a_gap(-losses)
    is_outlier = is_far | _too_near_zero(losses) | _too_good_for_the_tail(losses)
    if is_outlier.all() or not is_outlier.any():
        return {}

    ordinary = losses[~is_outlier]
    if len(levels) < _FEWEST_FOR_A_GAP and not _are_of_one_size(ordinary):
        return {}
    low, high = usual_range(ordinary)
    least_penalty = _RATIO_OF_A_REPEATED_PENALTY * float(np.abs(ordinary).max())
    outliers, counts = np.unique(losses[is_outlier], return_counts=True)
    repeated_penalties = set(outliers[(counts > 1) & (outliers > least_penalty)].tolist())
    are_many = _is_a_crowd(is_outlier.sum(), len(losses), _CROWD_SHARE)
    are_too_many_for_slips = _is_a_crowd(is_outlier.sum(), len(losses), _CROWD_SHARE_OF_SLIPS)

    causes = {}
    for index in np.flatnonzero(is_outlier).tolist():
        loss = float(losses[index])
        if loss in repeated_penalties:
            causes[index] = Cause.PENALTY
        elif not are_too_many_for_slips and unslipped(loss, low, high) is not None:
            causes[index] = Cause.SLIP
        elif is_far[index] and len(levels) >= _FEWEST_FOR_A_GAP and not are_many:
            causes[index] = Cause.OTHER_RUNS

    # Good results that no slip explains, and that are as near each other as ordinary ones are, bear each other out.
    discoveries = [index for index, cause in causes.items() if cause == Cause.OTHER_RUNS and losses[index] < low]
    if len(discoveries) > 1 and np.ptp(losses[discoveries]) <= high - low:
        return {index: cause for index, cause in causes.items() if index not in discoveries}
    return causes


def outside(values: Floats, plausible: tuple[float, float] | None) -> Mask:
    """Which values lie outside the plausible range, if there is one."""
    low, high = plausible or (-np.inf, np.inf)
    return (values < low) | (values > high)


def gross_suspects(
    losses: Floats,
    replicates_of: Callable[[int], Ints],
    plausible: tuple[float, float] | None,
    confirmed: Mask | None,
) -> dict[int, Cause]:
    """The measurements of one outcome that no model is needed to doubt, by index, each with its likely cause.

    One that is confirmed is believed. So is one that its replicates repeat, unless it is implausible or a crash.

    Args:
        losses: The n measurements, signed so that smaller is better.
        replicates_of: Gives the indices of the other measurements of the same run as one.
        plausible: The least and the most that `losses` can be.
        confirmed: Which measurements their owner has vouched for. Of shape (n,).
    """
    is_implausible = outside(losses, plausible)
    is_penalty = _penalties(losses)
    rest = np.flatnonzero(~is_implausible & ~is_penalty)
    causes = {int(rest[index]): cause for index, cause in _outliers(losses[rest]).items()}
    causes |= dict.fromkeys(np.flatnonzero(is_implausible).tolist(), Cause.IMPLAUSIBLE)
    causes |= dict.fromkeys(np.flatnonzero(is_penalty).tolist(), Cause.PENALTY)

    if confirmed is not None:
        causes = {index: cause for index, cause in causes.items() if not confirmed[index]}
    if not causes or len(rest) == 0:
        return causes

    typical = float(np.median(losses[rest]))

    def is_believed(index: int) -> bool:
        if causes[index] in (Cause.PENALTY, Cause.IMPLAUSIBLE):
            return False
        return is_repeated(losses[index], losses[replicates_of(index)], typical)

    return {index: causes[index] for index in sorted(causes) if not is_believed(index)}
