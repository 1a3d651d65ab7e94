"""Finding the orders that a classical model predicts to be best."""

from collections.abc import Callable

import numpy as np

from permbo.orders import Floats, Ints
from permbo.space import Points, Space

_RANDOM_STARTS = 20
_MOST_NEIGHBOURS = 500  # That are scored at each step of a climb.

#: A function from n orders to their (n,) predicted losses. Smaller is better.
Loss = Callable[[Ints], Floats]


def best_orders(space: Space, loss: Loss, made: Ints, n: int) -> Points:
    """The n allowed orders of least loss, the best first: exactly if the space is listed, and else by local search.

    The search climbs from the best of the orders that were `made`, and from random ones.
    """
    if space.listing:
        return _least(space.listing, loss, n)

    rng = np.random.default_rng(0)
    found = _least(space.repair(Points(made)), loss, n)
    random_starts = [space.sample(1, rng) for _ in range(_RANDOM_STARTS)]
    for start in [found[:1], *random_starts]:
        found = found.join(_climb(space, loss, start, n, rng)).distinct()
    return _least(found, loss, n)


def _least(points: Points, loss: Loss, n: int) -> Points:
    """The n points of least loss, the best first. Of points that tie, the earlier comes first."""
    best_first = np.argsort(loss(points.orders), kind="stable")
    return points[best_first[:n]]


def _climb(space: Space, loss: Loss, point: Points, n: int, rng: np.random.Generator) -> Points:
    """Move to the best neighbour until none is better. Returns the n best among the last point and its neighbours."""
    while True:
        neighbourhood = point.join(space.neighbours(point, _MOST_NEIGHBOURS, rng))
        best = _least(neighbourhood, loss, n)
        if best[:1].fingerprints() == point.fingerprints():
            return best
        point = best[:1]
