"""Filling a batch with runs that are each worth making, and that differ enough to teach something."""

from typing import Protocol

import numpy as np

from permbo.errors import SpaceExhausted
from permbo.models.failures import TOLERATED, FailureModel
from permbo.orders import Floats, occurrences
from permbo.space import Continuous, Points, Space
from permbo.strategies.base import History
from permbo.strategies.initial import NONE_FOUND
from permbo.strategies.search import RandomPool, Search

_APART = 0.1  # Two runs of a batch that are otherwise alike differ by this share of some amount's range.
RULED_OUT = -1e12  # A score below any that an acquisition gives.
# A large batch has a whole search for its first runs and then for some. Between those, the best candidates that were
# met are scored anew: believing a run lowers scores, so their old ones are upper bounds.
_SEARCHED_FIRST, _SEARCHED_EVERY = 12, 24
_RESCORED, _NEIGHBOURS, _POOL = 48, 32, 3000


class Worth(Protocol):
    """What runs are worth, given a model and the runs that it believes."""

    @property
    def in_logs(self) -> bool:
        """Whether scores are logarithms of an expected gain, which a chance of success can then multiply."""

    def score(self, points: Points) -> Floats: ...

    def believing(self, points: Points, *, attained: bool = True) -> "Worth":
        """As if the points had been run. Unless `attained`, they failed, and so set no mark to beat."""


def _crowding(space: Space, points: Points, batch: Points) -> Floats:
    """How far each point falls short of keeping its distance from the batch."""
    amounts = np.array([isinstance(factor, Continuous) for factor in space.factors.values()])
    if not len(batch) or not amounts.any():
        return np.zeros(len(points))
    mine, theirs = (np.array(Points(x.orders, x.settings[:, ~amounts]).fingerprints()) for x in (points, batch))
    rows, others = np.nonzero(mine[:, None] == theirs)
    gaps = np.abs(space.to_unit(points.settings[rows]) - space.to_unit(batch.settings[others])).max(axis=1)
    shortfall = np.zeros(len(points))
    np.maximum.at(shortfall, rows, _APART - 1e-9 - gaps)
    return shortfall


class Batch:
    def __init__(self, worth: Worth, search: Search, space: Space, history: History, rng: np.random.Generator) -> None:
        self._search, self._space, self._history, self._rng = search, space, history, rng
        self._hazard = FailureModel(space, history.succeeded, history.failed)
        self._worth = worth.believing(history.pending) if len(history.pending) else worth
        if len(history.failed):  # Believing failed runs keeps the search off their very neighbourhood.
            self._worth = self._worth.believing(history.failed, attained=False)
        self.points = space.encode([])
        self._met: list[tuple[Points, Floats]] = []

    def _score(self, points: Points) -> Floats:
        scores, risk = self._worth.score(points), self._hazard.risk(points)
        scores = scores + np.log1p(-risk) if self._worth.in_logs else scores
        objection = (risk - TOLERATED).clip(0) + _crowding(self._space, points, self.points)
        scores = np.where(objection > 0, RULED_OUT * (1 + objection), np.maximum(scores, RULED_OUT))
        self._met.append((points, scores))
        return scores

    def _usable(self, points: Points) -> Points:
        return self._history.unseen(points[self._space.allows(points)])

    def _searched(self) -> Points:
        space, history, rng = self._space, self._history, self._rng
        found = self._usable(space.checked(self._search(self._score, space, history, rng)))
        return found or RandomPool()(self._score, space, history, rng)

    def _recalled(self) -> Points:
        points = self._met[0][0].join(*(x for x, _ in self._met[1:]))
        scores = np.concatenate([x for _, x in self._met])
        best = np.argsort(-scores, kind="stable")[:_POOL]
        self._met = [(points[best[_RESCORED:]], scores[best[_RESCORED:]])]
        near = self._space.neighbours(self.points[-1], _NEIGHBOURS, self._rng)
        return self._usable(points[best[:_RESCORED]].join(near))

    def add(self) -> None:
        if count := len(self.points):
            self._worth = self._worth.believing(self.points[-1])
        whole = count < _SEARCHED_FIRST or count % _SEARCHED_EVERY == 0
        if count < _SEARCHED_FIRST:
            self._met = []
        if not (candidates := (None if whole else self._recalled()) or self._searched()):
            raise SpaceExhausted(NONE_FOUND)
        chosen = candidates if len(candidates) == 1 else candidates[self._score(candidates).argmax()]
        self.points, self._history = self.points.join(chosen), self._history.awaiting(chosen)


def evenly(space: Space, points: Points, count: int) -> np.ndarray:
    """The indices of `count` of the points that are as much like the whole as can be.

    The batches of a design are then balanced, so that a day's shift cannot pass for the effect of an order.
    """
    if not 1 < count < len(points):
        return np.arange(min(count, len(points)))
    counts, first, _ = occurrences(points.orders, len(space.known))
    a, b = np.triu_indices(space.m, 1)
    signs = np.sign(first[:, b] - first[:, a]) * counts[:, a].clip(max=1) * counts[:, b].clip(max=1)
    features = np.hstack([signs, 2 * counts, *(3 * block for block in space.features(points.settings))]).astype(
        np.float32
    )
    features -= features.mean(axis=0)
    gram, chosen = features @ features.T, np.zeros(len(points), dtype=bool)
    for _ in range(count):
        chosen[np.where(chosen, np.inf, 2 * gram[chosen].sum(axis=0) + gram.diagonal()).argmin()] = True
    for _ in range(min(count, 50)):
        inside, outside, pull = np.flatnonzero(chosen), np.flatnonzero(~chosen), 2 * gram[chosen].sum(axis=0)
        changes = (
            (gram.diagonal() - pull)[inside, None]
            + (gram.diagonal() + pull)[outside]
            - 2 * gram[np.ix_(inside, outside)]
        )
        if changes.min() > -1e-3:
            break
        out, new = np.unravel_index(changes.argmin(), changes.shape)
        chosen[inside[out]], chosen[outside[new]] = False, True
    return np.flatnonzero(chosen)
