"""Designs for any space: sequences, and orders under rules that no foldover can obey."""

import numpy as np

from permbo.errors import MAX_TRIALS, PermboError, whole_number
from permbo.orders import EMPTY, Floats, Ints, generator, occurrences, padded
from permbo.space import Points, Space

_SWEEPS, _CANDIDATES = 4, 200
_WORK = 3e8  # Pairs of steps that a whole search may look at.


class _Tally:
    """How often the design has each component, each component at each step, and each pair in each order."""

    def __init__(self, m: int, width: int) -> None:
        self._m, self._steps, (self._early, self._late) = m, np.arange(width), np.triu_indices(width, 1)
        self._counts, self._places, self._pairs = np.zeros(m), np.zeros((m + 1, width)), np.zeros((m + 1, m + 1))

    def add(self, order: Ints, sign: int) -> None:
        held = order[order != EMPTY]
        np.add.at(self._counts, held, sign)
        self._places[held, self._steps[: len(held)]] += sign
        np.add.at(self._pairs, (order[self._early], order[self._late]), sign)
        self._pairs[EMPTY] = self._pairs[:, EMPTY] = 0

    def costs(self, orders: Ints) -> Floats:
        """What each order would add to the tallies' sums of squares. Even counts come before all else."""
        counts, width = occurrences(orders, self._m).counts, len(self._steps)
        uneven = (counts * (2 * self._counts + counts)).sum(axis=1)
        pairs = self._pairs[orders[:, self._early], orders[:, self._late]].sum(axis=1)
        return (
            100 * width * uneven
            + (counts**2).sum(axis=1)
            + self._places[orders, self._steps].sum(axis=1)
            + 2 * pairs / width
        )


def balanced(space: Space, n: int, seed: int = 0, *, existing: Ints | None = None) -> Ints:
    """n different allowed orders that use every component, step and length evenly, beside any `existing` ones.

    A short run ends in -1. Factors play no part.

    >>> np.bincount(balanced(Space(6, length=3), 8).ravel()).tolist()
    [4, 4, 4, 4, 4, 4]
    """
    n, rng, space = whole_number("The number of runs", n, 1, MAX_TRIALS), generator(seed), space.without_factors
    old = Points(np.empty((0, space.steps)) if existing is None else existing)
    taken = set(old.fingerprints())
    pool = Points(space.rules.sample_any_length(4 * n, rng)).distinct(taken)
    pool = pool.join(space.sample_new(max(n - len(pool), 0), old.join(pool), rng))
    if len(pool) < n:
        raise PermboError(f"Only {len(pool)} allowed orders are left, not {n}. Ask for that many or fewer.")
    by_length = np.argsort((pool.orders != EMPTY).sum(axis=1), kind="stable")
    design = pool.orders[rng.permutation(by_length[np.linspace(0, len(pool) - 1, n).round().astype(int)])]
    tally, taken = _Tally(space.m, space.steps), taken | set(Points(design).fingerprints())
    for order in (*padded(old.orders[space.allows(old)], space.steps), *design):
        tally.add(order, 1)
    rounds = int(np.clip(_WORK / (_SWEEPS * n * _CANDIDATES * (space.steps**2 + 500)), 1, max(space.steps // 2, 3)))
    for row in list(range(n)) * (_SWEEPS if n <= 500 else 1):
        tally.add(design[row], -1)
        taken.difference_update(Points(design[row]).fingerprints())
        for _ in range(rounds):
            near = (
                Points(design[row]).join(Points(space.rules.near(design[row], _CANDIDATES, rng))).distinct(taken).orders
            )
            near = near[(near == EMPTY).sum(axis=1) == (design[row] == EMPTY).sum()]
            design[row] = near[best := tally.costs(near).argmin()]
            if best == 0:
                break
        tally.add(design[row], 1)
        taken.update(Points(design[row]).fingerprints())
    return design
