"""Rules that put one component before another. Among permutations these can always be met without a search."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np

from permbo.orders import Ints, Mask, positions, random_orders

_SWEEPS = 8


class PartialOrder:
    """Pairs (a, b) of m components in which a must come before b. A cycle raises `graphlib.CycleError`."""

    def __init__(self, m: int, pairs: Sequence[tuple[int, int]]) -> None:
        sorter: TopologicalSorter[int] = TopologicalSorter()
        #: precedes[a, b] is true when a rule, or a chain of rules, puts a before b.
        self.precedes: Mask = np.zeros((m, m), dtype=bool)
        for first, second in pairs:
            sorter.add(second, first)
            self.precedes[first, second] = True
        #: The components that any pair names, in one allowed order.
        self._ruled = list(sorter.static_order())
        self._is_forest = len({second for _, second in pairs}) == len(pairs)
        for a in reversed(self._ruled):
            self.precedes[a] |= self.precedes[self.precedes[a]].any(axis=0)

    def repair(self, orders: Ints) -> Ints:
        """The orders with ruled components exchanged until every rule holds. Allowed orders stay as they are.

        Each component in turn takes the earliest position held by itself or by one that must follow it.
        Those only ever move later, so a rule once mended stays mended.
        """
        if not self._ruled:
            return orders
        where = positions(orders)
        rows = np.arange(len(orders))
        for a in self._ruled:
            group = np.append(np.flatnonzero(self.precedes[a]), a)
            earliest = group[where[:, group].argmin(axis=1)]
            earliest_position = where[rows, earliest]
            where[rows, earliest] = where[:, a]
            where[:, a] = earliest_position
        return positions(where)

    def sort(self, orders: Ints) -> Ints:
        """The sequences with the ruled components put in one allowed order, on the steps that they hold."""
        rank = np.full(len(self.precedes) + 1, -1)
        rank[self._ruled] = np.arange(len(self._ruled))
        result = orders.copy()
        for row in result:
            is_ruled = rank[row] >= 0
            ruled = row[is_ruled]
            row[is_ruled] = ruled[rank[ruled].argsort()]
        return result

    def sample(self, n: int, rng: np.random.Generator) -> Ints:
        """n allowed orders, drawn without rejection.

        Repairing a uniform order is exactly uniform when no component has two direct predecessors.
        For other rules, Gibbs sweeps on a time for each component bring it close to uniform.
        """
        m = len(self.precedes)
        orders = self.repair(random_orders(m, n, rng))
        if self._is_forest:
            return orders
        times = np.take_along_axis(np.sort(rng.random((n, m)), axis=1), positions(orders), axis=1)
        for a in self._ruled * _SWEEPS:
            earliest = times[:, self.precedes[:, a]].max(axis=1, initial=0.0)
            latest = times[:, self.precedes[a]].min(axis=1, initial=1.0)
            times[:, a] = rng.uniform(earliest, latest)
        return np.argsort(times, axis=1)
