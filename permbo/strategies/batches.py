"""Filling a batch greedily, with runs that each score well and that differ enough to teach something."""

import numpy as np

from permbo.models.failures import TOLERATED, FailureModel
from permbo.orders import Floats
from permbo.space import Continuous, Points, Space
from permbo.strategies.acquisition import RULED_OUT, AcquisitionFunction, conditioned
from permbo.strategies.base import History
from permbo.strategies.initial import none_found
from permbo.strategies.search import RandomPool, ScoredPoints, Search

# Two runs of a batch that are otherwise alike differ by this share of some continuous factor's range.
_LEAST_GAP = 0.1

# A large batch has a full search for its first runs, and then for one run in so many.
_FULL_SEARCHES_FIRST = 12
_FULL_SEARCH_EVERY = 24

# Between full searches, the best candidates that were met are scored anew, with some neighbours of the latest run.
_REMEMBERED = 3000
_RESCORED = 48
_NEIGHBOURS = 32


def _crowding(space: Space, points: Points, batch: Points) -> Floats:
    """How far each of n points falls short of keeping the least gap from the runs of a batch. Of shape (n,)."""
    crowding = np.zeros(len(points))
    continuous = np.array([isinstance(factor, Continuous) for factor in space.factors.values()])
    if len(batch) == 0 or not continuous.any():
        return crowding

    def discrete_part(runs: Points) -> np.ndarray:
        return np.array(Points(runs.orders, runs.settings[:, ~continuous]).fingerprints())

    otherwise_alike = discrete_part(points)[:, None] == discrete_part(batch)
    in_points, in_batch = np.nonzero(otherwise_alike)
    differences = space.to_unit(points.settings[in_points]) - space.to_unit(batch.settings[in_batch])
    gaps = np.abs(np.nan_to_num(differences)).max(axis=1)  # Runs of one order leave the same settings blank.
    np.maximum.at(crowding, in_points, _LEAST_GAP - 1e-9 - gaps)
    return crowding


class Batch:
    """A batch that grows one run at a time. Each run is the best candidate, given that the earlier ones are pending.

    Attributes:
        points: The runs that were chosen so far.
    """

    def __init__(
        self, function: AcquisitionFunction, search: Search, space: Space, history: History, rng: np.random.Generator
    ) -> None:
        if len(history.pending):
            function = conditioned(function, history.pending)
        if len(history.failed):  # This keeps the search off their very neighbourhood.
            function = conditioned(function, history.failed, attained=False)
        self._function = function
        self._search = search
        self._space = space
        self._history = history
        self._rng = rng
        self._failure_model = FailureModel(space, history.succeeded, history.failed)
        self._scored = ScoredPoints()
        self.points = space.encode([])

    def add(self) -> None:
        """Choose one more run."""
        if len(self.points):
            self._function = conditioned(self._function, self.points[-1])
        candidates = self._candidates()
        if len(candidates) == 0:
            raise none_found()
        chosen = candidates
        if len(candidates) > 1:
            chosen = candidates[self._score(candidates).argmax()]
        self.points = self.points.join(chosen)
        self._history = self._history.awaiting(chosen)

    def _candidates(self) -> Points:
        """Allowed and untried points to choose the next run from."""
        size = len(self.points)
        if size < _FULL_SEARCHES_FIRST:
            self._scored = ScoredPoints()
            return self._search_in_full()
        if size % _FULL_SEARCH_EVERY == 0:
            return self._search_in_full()
        remembered = self._best_remembered()
        if len(remembered):
            return remembered
        return self._search_in_full()

    def _search_in_full(self) -> Points:
        """What the search finds, or a random pool if none of that can be run."""
        found = self._search(self._score, self._space, self._history, self._rng)
        usable = self._usable(self._space.checked(found))
        if len(usable):
            return usable
        return RandomPool()(self._score, self._space, self._history, self._rng)

    def _best_remembered(self) -> Points:
        """The candidates that may still lead, and some neighbours of the latest run.

        This is lazy greedy selection: a pending run lowers scores, so a candidate's old score is an upper bound.
        """
        points, scores = self._scored.best_first()
        self._scored = ScoredPoints()
        self._scored.add(points[_RESCORED:_REMEMBERED], scores[_RESCORED:_REMEMBERED])
        neighbours = self._space.neighbours(self.points[-1], _NEIGHBOURS, self._rng)
        return self._usable(points[:_RESCORED].join(neighbours))

    def _usable(self, points: Points) -> Points:
        """Those of the points that are allowed and untried, each once."""
        return self._history.unseen(points[self._space.allows(points)])

    def _score(self, points: Points) -> Floats:
        """The acquisition scores of n candidates, weighed by their chance of success. Of shape (n,).

        A candidate that is likely to fail, or that crowds the batch, scores below all others: the more so, the lower.
        """
        scores = self._function.score(points)
        risk = self._failure_model.risk(points)
        if self._function.in_logs:
            scores = scores + np.log1p(-risk)
        scores = np.maximum(scores, RULED_OUT)

        excess_risk = (risk - TOLERATED).clip(0)
        penalty = excess_risk + _crowding(self._space, points, self.points)
        scores = np.where(penalty > 0, RULED_OUT * (1 + penalty), scores)
        self._scored.add(points, scores)
        return scores
