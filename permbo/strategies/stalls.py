"""The way off a plateau, and out of a region that has stopped giving better runs.

TuRBO (Eriksson et al. 2019) restarts a spent trust region with no data. Here the model keeps every result, and the
search is barred from spent regions instead. All of it follows from the history, so no state is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from permbo.orders import Floats, Ints, Mask
from permbo.space import Points, Space
from permbo.strategies.base import History
from permbo.strategies.batches import RULED_OUT, Worth

#: Between two sets of runs, and 1 on average between random ones.
Distances = Callable[[Points, Points], Floats]

_RADIUS = 0.3
# The asks without a better run that spend the best region, for each step of a run. Other regions get half as many.
_PATIENCE, _LEAST_PATIENCE = 2, 30
_ASKS_PER_TIE = 6  # A tie says more than a worse result does: whatever was changed played no part.
_RETURNS = 0.3  # The share of asks that go back to the best region all the same.
# A model takes a plateau for a level that half of the runs on it will beat. So each tie raises the gain that counts.
_MARGIN, _TIES_FOR_MARGIN = 0.5, 10


@dataclass(frozen=True)
class Region:
    """All that is not near the `spent` runs.

    `inside` marks the measurements in it. `leader` is the first of their best, and `ties` holds the first of each
    other order that did exactly as well.
    """

    distances: Distances
    spent: Points
    inside: Mask
    leader: int
    ties: Ints

    @property
    def margin(self) -> float:
        """How far a run must beat the leader to count, in standard deviations of the results."""
        return _MARGIN * min(len(self.ties) / _TIES_FOR_MARGIN, 1)

    def holds(self, points: Points) -> Mask:
        return np.asarray(self.distances(points, self.spent).min(axis=1) > _RADIUS)


@dataclass(frozen=True)
class Confined:
    """A `Worth` that rules out whatever is outside a region."""

    worth: Worth
    region: Region

    @property
    def in_logs(self) -> bool:
        return self.worth.in_logs

    def score(self, points: Points) -> Floats:
        return np.where(self.region.holds(points), self.worth.score(points), RULED_OUT / 2)

    def believing(self, points: Points, *, attained: bool = True) -> "Confined":
        worth, held = self.worth, self.region.holds(points)
        for inside in (True, False):  # A run that is pending in a spent region sets no mark for this one.
            if len(some := points[held == inside]):
                worth = worth.believing(some, attained=attained and inside)
        return Confined(worth, self.region)


def promising(
    space: Space, history: History, distances: Distances, rng: np.random.Generator, *, plateaus: bool = True
) -> Region:
    """The whole space, or after a stall, the best part of it that is not spent. Only with `plateaus` do ties count.

    Time is counted in asks that gave an allowed result. So a large batch or an imported sheet is no stall, and neither
    are runs under earlier rules or at other fixed settings.
    """

    def region_of(spent: Points, inside: Mask) -> Region:
        best = np.flatnonzero(inside & (history.values == history.values[inside].min()))
        firsts = np.sort(np.unique(Points(history.points.orders[best]).fingerprints(), return_index=True)[1])
        return Region(distances, spent, inside, int(best[0]), best[firsts[1 : None if plateaus else 1]])

    allowed = space.allows(history.points)
    whole = region = region_of(history.points[:0], allowed if allowed.any() else ~allowed)
    asks = np.unique([note["results"] for note in history.notes if "results" in note])
    asked = np.searchsorted(asks, np.arange(len(allowed)), side="right")
    counted = np.unique(asked[allowed])
    times = np.searchsorted(counted, asked)
    patience, start = max(_PATIENCE * space.steps, _LEAST_PATIENCE), 0
    while True:  # Each region's turn begins when the one before it is spent.
        start, ties = max(start, times[region.leader]), times[region.ties]
        since = np.arange(start + 1, len(counted))
        waited = since - start + _ASKS_PER_TIE * np.searchsorted(np.unique(ties[ties > start]), since, side="right")
        if not len(late := since[waited >= (patience if region is whole else patience / 2)]):
            return region
        if region is whole and rng.random() < _RETURNS:
            return whole
        summit = history.points[region.leader]
        if not (inside := region.inside & (distances(history.points, summit)[:, 0] > _RADIUS)).any():
            return whole
        region, start = region_of(region.spent.join(summit), inside), late[0]
