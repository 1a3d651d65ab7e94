"""Precedence rules: checking, repairing, drawing and listing the orders that obey them."""

from collections.abc import Hashable, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from permbo.errors import PermboError, quoted
from permbo.orders import Ints, Mask, positions, random_orders

_SWEEPS = 8


class Rules:
    """Pairs (a, b) of components in which a must come before b."""

    def __init__(self, labels: Sequence[Hashable], before: Sequence[tuple[int, int]] = ()) -> None:
        self.m = len(labels)
        self.pairs = np.array(before, dtype=np.int64).reshape(-1, 2)
        sorter: TopologicalSorter[int] = TopologicalSorter()
        for first, second in before:
            sorter.add(second, first)
        try:
            self._ruled = list(sorter.static_order())
        except CycleError as error:
            ring = error.args[1][:-1]
            start = ring.index(min(ring))
            cycle = " before ".join(quoted(labels[c]) for c in ring[start:] + ring[: start + 1])
            raise PermboError(f"The rules form a cycle: {cycle}. Remove one of them.") from None
        #: precedes[a, b] is true when a rule, or a chain of rules, puts a before b.
        self.precedes: Mask = np.zeros((self.m, self.m), dtype=bool)
        self.precedes[self.pairs[:, 0], self.pairs[:, 1]] = True
        for a in reversed(self._ruled):
            self.precedes[a] |= self.precedes[self.precedes[a]].any(axis=0)

    def __bool__(self) -> bool:
        return len(self.pairs) > 0

    def broken(self, orders: Ints) -> Mask:
        """For each order, which of the rules it breaks."""
        where = positions(orders)
        return where[:, self.pairs[:, 0]] > where[:, self.pairs[:, 1]]

    def repair(self, orders: Ints) -> Ints:
        """The orders with ruled components exchanged until every rule holds. Allowed orders stay as they are.

        Each component in turn takes the earliest position held by itself or by one that must follow it.
        Those only ever move later, so a rule once mended stays mended.
        """
        if not self:
            return orders
        where, rows = positions(orders), np.arange(len(orders))
        for a in self._ruled:
            group = np.append(np.flatnonzero(self.precedes[a]), a)
            earliest = group[where[:, group].argmin(axis=1)]
            where[rows, earliest], where[:, a] = where[:, a].copy(), where[rows, earliest]
        return positions(where)

    def sample(self, n: int, rng: np.random.Generator) -> Ints:
        """n allowed orders, drawn without rejection.

        Repairing a uniform order is exactly uniform when no component has two direct predecessors.
        For other rules, Gibbs sweeps on a time for each component bring it close to uniform.
        """
        orders = self.repair(random_orders(self.m, n, rng))
        if len(np.unique(self.pairs[:, 1])) == len(self.pairs):
            return orders
        times = np.take_along_axis(np.sort(rng.random((n, self.m)), axis=1), positions(orders), axis=1)
        for a in self._ruled * _SWEEPS:
            after = times[:, self.precedes[:, a]].max(axis=1, initial=0.0)
            times[:, a] = rng.uniform(after, times[:, self.precedes[a]].min(axis=1, initial=1.0))
        return np.argsort(times, axis=1)

    def enumerate(self, limit: int) -> Ints | None:
        """Every allowed order, or None if there are more than `limit`."""
        prefixes = np.empty((1, 0), dtype=np.int64)
        waiting = self.precedes.sum(axis=0, keepdims=True)  # Predecessors not yet placed; -1 once placed.
        for _ in range(self.m):
            rows, chosen = np.nonzero(waiting == 0)
            if len(rows) > limit:  # Every prefix can be completed, so the count never falls again.
                return None
            prefixes = np.column_stack([prefixes[rows], chosen])
            waiting = waiting[rows] - self.precedes[chosen]
            waiting[np.arange(len(rows)), chosen] = -1
        return prefixes
