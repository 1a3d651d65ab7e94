"""The one treatment of suspects, which the search, the predictions and the advice share.

A suspect is set aside, and the model is fitted to the rest. The numbers alone give away the gross ones. Subtler ones
are found as in relevance pursuit (Ament et al. 2024): the measurements that the others predict worst are taken out,
and stay out if a model that is fitted without them still finds them far off. Refitting matters, since a model that has
seen a wrong number takes it for noise, and is then surprised by nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from permbo.errors import FitError
from permbo.models import StructuredGP
from permbo.models.suspects.gross import Cause, gross_suspects, has_heavy_upper_tail, is_repeated
from permbo.orders import Floats, Mask
from permbo.strategies.base import History

_FEWEST_RUNS = 12  # Fewer cannot tell a wrong number from an effect that is not learnt yet.
_MOST_AT_ONCE = 3  # Wrong numbers mask each other, so several are taken out together.
_MOST_ROUNDS = 3

_UNBELIEVABLE_IN_LOGS = 4.0  # In standard deviations of the prediction.

_SHARE_PREDICTED = 0.5  # Outliers are an effect of the order if each predicts this much of the others' distance.

#: Fits a model to the measurements of a history.
Fit = Callable[[History], StructuredGP]


class _Bar(NamedTuple):
    """What a leave-one-out error has to exceed.

    Attributes:
        surprise: In standard deviations of the prediction.
        size: In standard deviations of the other results. Without noise, a model is so sure of itself that any small
            flaw in it is a great surprise.
        size_with_replicates: The same for a run with other measurements, which make a smaller error certain.
    """

    surprise: float
    size: float
    size_with_replicates: float = 0.5

    def is_exceeded(self, surprise: float, size: float, replicates: int) -> bool:
        if replicates:
            return surprise > self.surprise and size > self.size_with_replicates
        return surprise > self.surprise and size > self.size


_AT_A_GLANCE = _Bar(surprise=2.8, size=2.4)
_WORTH_A_REFIT = _Bar(surprise=2.6, size=2.0)
_MAY_MASK_ANOTHER = _Bar(surprise=1.8, size=1.3)
_UNBELIEVABLE = _Bar(surprise=4.5, size=2.0)


class Pursuit(NamedTuple):
    """The indices of the suspects that a model found, and the model of the other measurements."""

    suspects: list[int]
    gp: StructuredGP


def gross(history: History) -> dict[int, Cause]:
    """The losses that no model is needed to doubt, by index, each with its likely cause."""
    return gross_suspects(history.values, history.replicates_of, history.plausible, history.confirmed)


def explained(history: History, causes: dict[int, Cause], fit: Fit) -> list[int]:
    """Those of the gross suspects that a model predicts, and that are therefore an effect of the run or its block."""
    outliers = [index for index, cause in causes.items() if cause in (Cause.SLIP, Cause.OTHER_RUNS)]
    if not outliers:
        return []
    try:
        if len(history.points[outliers].distinct()) > 1:
            return _predicted_by_each_other(history, causes, outliers, fit)
        gp = fit(history.without(causes))
    except FitError:
        return []
    surprise, _ = _error(history, list(causes), outliers[0], gp)
    if surprise > _WORTH_A_REFIT.surprise:
        return []
    return outliers[:1]


def _predicted_by_each_other(history: History, causes: dict[int, Cause], outliers: list[int], fit: Fit) -> list[int]:
    """Those of several outliers that are predicted when each is left out in turn, if most of them are."""
    certain = causes.keys() - outliers
    rows = np.delete(np.arange(len(history.values)), list(certain))
    gp = fit(history.without(certain))
    errors, _ = gp.left_out_errors()

    is_outlier = np.isin(rows, outliers)
    distances = np.abs(gp.values - np.median(gp.values[~is_outlier]))
    is_predicted = is_outlier & (np.abs(errors) < (1 - _SHARE_PREDICTED) * distances)
    if is_predicted.sum() <= is_outlier.sum() / 2:
        return []
    return rows[is_predicted].tolist()


def is_worth_pursuing(gp: StructuredGP, spared: Mask) -> bool:
    """A glance, under one kernel, at whether a run that is not `spared` may stand out. It keeps a search's steps cheap.

    `spared` has an entry for each of the model's measurements.
    """
    has_replicates = len(gp.values) != len(gp.runs.means)
    if has_replicates:
        return True
    mean, variance = gp.members[-1].left_out_moments(gp.runs.means)
    errors = np.abs(gp.runs.means - mean)
    stands_out = (errors > _AT_A_GLANCE.size) & (errors > _AT_A_GLANCE.surprise * np.sqrt(variance))
    return bool((stands_out & ~spared).any())


def pursue(history: History, gp: StructuredGP, fit: Fit, spared: Sequence[int] = ()) -> Pursuit:
    """Find the measurements that the others contradict.

    Args:
        history: The measurements, less any gross suspects.
        gp: The model of all of them.
        fit: Fits a model to some of them. It is called only if a measurement stands out.
        spared: The indices of measurements that are to stay in, however much they surprise.
    """
    found = Pursuit([], gp)
    if len(gp.runs.means) < _FEWEST_RUNS or gp.is_warped:  # A logarithm has already made room for a heavy tail.
        return found

    rows = np.arange(len(history.values))
    believed = history
    for _ in range(_MOST_ROUNDS):
        candidates = rows[_standing_out(believed, found.gp, np.isin(rows, spared))].tolist()
        try:
            more = _tested(history, found.suspects, candidates, fit)
        except FitError:  # The others are all alike, so these are all that there is to learn from.
            break
        if more is None:
            break
        found = more
        rows = np.delete(np.arange(len(history.values)), found.suspects)
        believed = history.without(found.suspects)
    return found


def _standing_out(history: History, gp: StructuredGP, spared: Mask) -> list[int]:
    """The measurements whose errors are worth a refit, the worst first. Confirmed and repeated ones are believed."""
    errors, sds = gp.left_out_errors()
    surprises = np.abs(errors) / sds

    # The model's variance is estimated from all n errors. Leaving this one out of it studentizes it externally.
    n = len(errors)
    surprises = surprises * np.sqrt((n - 2) / np.maximum(n - 1 - surprises**2, 1e-9))
    sizes = np.abs(errors) / _spread_of_others(gp.values)
    is_notable = (surprises > _MAY_MASK_ANOTHER.surprise) & (sizes > _MAY_MASK_ANOTHER.size_with_replicates)
    if history.confirmed is not None:
        is_notable &= ~history.confirmed
    is_notable[spared] = False
    if not (is_notable & (surprises > _WORTH_A_REFIT.surprise)).any():
        return []

    candidates = []
    is_worth_a_refit = False
    for index in np.flatnonzero(is_notable).tolist():
        replicates = gp.values[history.replicates_of(index)]
        if is_repeated(gp.values[index], replicates, gp.values[index] - errors[index]):
            continue
        evidence = surprises[index], sizes[index], len(replicates)
        if _MAY_MASK_ANOTHER.is_exceeded(*evidence):
            candidates.append(index)
        is_worth_a_refit |= _WORTH_A_REFIT.is_exceeded(*evidence)
    if not is_worth_a_refit:
        return []
    return sorted(candidates, key=lambda index: -surprises[index])[:_MOST_AT_ONCE]


def _spread_of_others(standardized: Floats) -> Floats:
    """For each of n values with mean 0 and standard deviation 1, the standard deviation of the other n - 1."""
    n = len(standardized)
    squares = n - 1 - standardized**2 * n / (n - 1)
    return np.sqrt(squares.clip(1e-12) / (n - 2))


def _tested(history: History, suspects: list[int], candidates: list[int], fit: Fit) -> Pursuit | None:
    """The suspects with those candidates that a model of the rest cannot believe, or None if it believes them all."""
    while candidates:
        aside = suspects + candidates
        gp = fit(history.without(aside))
        unbelievable = []
        for index in candidates:
            surprise, size = _error(history, aside, index, gp)
            is_far_off = _UNBELIEVABLE.is_exceeded(surprise, size, len(history.replicates_of(index)))
            if is_far_off and not _is_in_the_tail(history, aside, index, fit):
                unbelievable.append(index)
        if unbelievable == candidates:
            return Pursuit(aside, gp)
        candidates = unbelievable  # The others go back in, which may make these believable too.
    return None


def _error(history: History, aside: list[int], index: int, gp: StructuredGP) -> tuple[float, float]:
    """The surprise and the size of one measurement's error under `gp`, which saw none of those that are `aside`."""
    others = [other for other in aside if other != index]
    with_it = history.without(others)
    conditioned = gp.given(with_it.points, with_it.values, with_it.blocks, with_it.times)
    errors, sds = conditioned.left_out_errors()
    place = index - sum(other < index for other in others)
    size = float(abs(errors[place]))
    return size / float(sds[place]), size


def _is_in_the_tail(history: History, aside: list[int], index: int, fit: Fit) -> bool:
    """Whether a large value is no surprise on a log scale, where the others have a heavy tail on its side."""
    values = history.values
    if values.min() <= 0 <= values.max():
        return False
    sizes = np.abs(values)
    others = np.delete(sizes, aside)
    if sizes[index] < np.median(others) or not has_heavy_upper_tail(others):
        return False
    in_logs = replace(history, values=np.log(sizes))
    surprise, _ = _error(in_logs, aside, index, fit(in_logs.without(aside)))
    return surprise <= _UNBELIEVABLE_IN_LOGS
