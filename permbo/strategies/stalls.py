"""The way off a plateau, and out of a region that has stopped giving better runs.

TuRBO (Eriksson et al. 2019) restarts a spent trust region with no data. Here the model keeps every result, and the
search is barred from spent regions instead. All of it follows from the history, so no state is kept.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from permbo.orders import Floats, Ints, Mask, occurrences
from permbo.space import Points, Space
from permbo.strategies.acquisition import RULED_OUT, AcquisitionFunction, conditioned
from permbo.strategies.base import History
from permbo.strategies.modelled import Distances

_RADIUS = 0.3  # Of a spent region, around its best run.
_SHARE_OF_RETURNS = 0.3  # Of the asks after a stall, which go back to the best run of all.
_SHARE_WITHOUT_START = 0.5  # Of the asks after a start is seen to mask other steps.

# The number of asks without a better run that spend the first region. Later regions get half as many.
_PATIENCE_PER_STEP = 2
_LEAST_PATIENCE = 30
_ASKS_PER_TIE = 6  # A tie says more than a worse result does: whatever was changed played no part.

# A model takes a plateau for a level that half of the runs on it will beat. So each tie raises the gain that counts.
_LARGEST_MARGIN = 0.5
_TIES_FOR_LARGEST_MARGIN = 10


@dataclass(frozen=True)
class Region:
    """The part of the space that is not near any spent run.

    Attributes:
        distances: What nearness is measured by.
        spent: The best run of each region that was given up.
        inside: Which measurements of the history lie in the region. Of shape (n,).
        leader: The index of the first measurement that gave the region's best value.
        best_run: The run that this measurement was made on.
        ties: The index of the first measurement of each other order that did exactly as well.
    """

    distances: Distances
    spent: Points
    inside: Mask
    leader: int
    best_run: Points
    ties: Ints

    @property
    def is_whole_space(self) -> bool:
        return len(self.spent) == 0

    @property
    def margin(self) -> float:
        """How far a run must beat the leader to count, in standard deviations of the results."""
        return _LARGEST_MARGIN * min(len(self.ties) / _TIES_FOR_LARGEST_MARGIN, 1)

    def contains(self, points: Points) -> Mask:
        """Which of n points lie in the region. Of shape (n,)."""
        if self.is_whole_space:
            return np.ones(len(points), dtype=bool)
        to_nearest = self.distances(points, self.spent).min(axis=1)
        return np.asarray(to_nearest > _RADIUS)

    def with_outside_worst(self, history: History) -> History:
        """The history in which every measurement outside the region has the worst value, so no search starts there."""
        return replace(history, values=np.where(self.inside, history.values, history.values.max()))


@dataclass(frozen=True)
class Confined(AcquisitionFunction):
    """An acquisition function that rules out whatever lies outside a region."""

    function: AcquisitionFunction
    region: Region

    @property
    def in_logs(self) -> bool:
        return self.function.in_logs

    def score(self, points: Points) -> Floats:
        # A run in a spent region is still better than one that is likely to fail, which scores below `RULED_OUT`.
        return np.where(self.region.contains(points), self.function.score(points), RULED_OUT / 2)

    def with_pending(self, points: Points, *, attained: bool = True) -> "Confined":
        inside = self.region.contains(points)
        function = self.function
        if inside.any():
            function = conditioned(function, points[inside], attained=attained)
        if not inside.all():
            # A run that is pending in a spent region sets no value to beat in this one.
            function = conditioned(function, points[~inside], attained=False)
        return Confined(function, self.region)


class _Clock:
    """Time, counted in the asks that gave an allowed result.

    So a large batch or an imported sheet is no stall, and neither are runs under earlier rules or at other fixed
    settings.

    Attributes:
        times: For each measurement, the time of the ask that it followed. Of shape (n,).
        now: The number of asks that count.
    """

    def __init__(self, history: History, allowed: Mask) -> None:
        # A note says how many results there were at its ask, and all runs of a batch have the same note.
        results_at_asks = np.unique([note["results"] for note in history.notes if "results" in note])
        asks_before = np.searchsorted(results_at_asks, np.arange(len(allowed)), side="right")
        counted = np.unique(asks_before[allowed])
        self.times = np.searchsorted(counted, asks_before)
        self.now = len(counted)

    def time_spent(self, region: Region, turn_began: int, patience: float) -> int | None:
        """The time at which a region had used up its patience, or None if it has some left.

        The wait begins with the region's turn, or with its leader if that came later.
        """
        start = max(turn_began, self.times[region.leader])
        later = np.arange(start + 1, self.now)
        tie_times = np.unique(self.times[region.ties])
        ties_so_far = np.searchsorted(tie_times[tie_times > start], later, side="right")
        waited = later - start + _ASKS_PER_TIE * ties_so_far
        too_late = later[waited >= patience]
        if len(too_late) == 0:
            return None
        return int(too_late[0])


def _region(history: History, distances: Distances, spent: Points, inside: Mask, plateaus: bool) -> Region:
    """The region that holds the measurements marked by `inside`, with its leader and its ties."""
    best_value = history.values[inside].min()
    best = np.flatnonzero(inside & (history.values == best_value))
    leader = int(best[0])
    ties = best[:0]
    if plateaus:
        orders = Points(history.points.orders[best])
        _, first_of_each_order = np.unique(orders.fingerprints(), return_index=True)
        ties = best[np.sort(first_of_each_order)[1:]]
    return Region(distances, spent, inside, leader, history.points[leader], ties)


def _patience(space: Space) -> int:
    """The number of asks without a better run that spend the first region."""
    return max(_PATIENCE_PER_STEP * space.steps, _LEAST_PATIENCE)


def _shares_lacking(m: int, points: Points, others: Points) -> Floats:
    """The share of the steps of each of k other runs that each of n points lacks, in any order. Of shape (n, k)."""
    held = occurrences(points.orders, m).counts
    wanted = occurrences(others.orders, m).counts
    lacking = (wanted - held[:, None]).clip(0).sum(axis=2)
    return np.asarray(lacking / wanted.sum(axis=1))


def without_start(space: Space, history: History, start: Points, rng: np.random.Generator) -> Region | None:
    """The runs that lack a good part of a start's steps, if this ask is their turn.

    They begin far behind, so no model would choose them. They have a share of the asks until they lead or stall.

    Args:
        space: The runs that may be made now.
        history: Its values rank the measurements, and its notes say when runs were asked for.
        start: One run, which masks the steps that are added to it.
        rng: Decides whose turn it is.
    """
    distances = partial(_shares_lacking, space.m)
    allowed = space.allows(history.points)
    inside = allowed & (distances(history.points, start)[:, 0] > _RADIUS)
    if not inside.any():
        return None
    region = _region(history, distances, start, inside, plateaus=False)

    leads = history.values[region.leader] < history.values[allowed & ~inside].min(initial=np.inf)
    spent_at = _Clock(history, allowed).time_spent(region, 0, _patience(space) / _SHARE_WITHOUT_START)
    if leads or spent_at is not None or rng.random() >= _SHARE_WITHOUT_START:
        return None
    return region


def promising(
    space: Space, history: History, distances: Distances, rng: np.random.Generator, *, plateaus: bool = True
) -> Region:
    """Where to search: the whole space, or after a stall, the best part of it that is not spent.

    Args:
        space: The runs that may be made now.
        history: Its values rank the measurements, and its notes say when runs were asked for.
        distances: What nearness to a spent run is measured by.
        rng: Decides which asks go back to the best run of all. It is not used before a stall.
        plateaus: Whether ties with the leader count.
    """
    allowed = space.allows(history.points)
    clock = _Clock(history, allowed)
    may_lead = allowed if allowed.any() else np.ones_like(allowed)
    whole_space = _region(history, distances, history.points[:0], may_lead, plateaus)

    patience = _patience(space)
    spent_at = clock.time_spent(whole_space, 0, patience)
    if spent_at is None or rng.random() < _SHARE_OF_RETURNS:
        return whole_space

    region = whole_space
    while spent_at is not None:  # Each region's turn begins when the one before it is spent.
        is_far = distances(history.points, region.best_run)[:, 0] > _RADIUS
        inside = region.inside & is_far
        if not inside.any():
            return whole_space
        region = _region(history, distances, region.spent.join(region.best_run), inside, plateaus)
        spent_at = clock.time_spent(region, spent_at, patience / 2)
    return region
