"""The orders that a space allows: checking, repairing, drawing and listing them."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from graphlib import CycleError

import numpy as np

from permbo.errors import PermboError, quoted
from permbo.orders import Ints, Mask, padded
from permbo.space import listing, moves, solving
from permbo.space.constraints import Constraints, Rule
from permbo.space.precedence import PartialOrder
from permbo.space.shape import Shape, span

#: 7!, and more than a study can hold: a space too large to list can never be used up.
LISTABLE = 5040
_PROBE = 2000  # Draws that tell how tight the rules are.
_LOOSE = 0.01  # While this share of draws is allowed, drawing and discarding is the cheapest way.
_WALKERS, _STARTS = 128, 4


class Rules(Constraints):
    """`before` holds pairs (a, b) in which a must come before b. The `shape` is that of permutations by default."""

    def __init__(
        self,
        labels: Sequence[Hashable],
        before: Sequence[tuple[int, int]] = (),
        *,
        shape: Shape | None = None,
        others: Sequence[Rule] = (),
    ) -> None:
        super().__init__(
            shape or Shape.permutations(len(labels)), [*(Rule("before", (a, b)) for a, b in before), *others]
        )
        self._labels = labels
        try:
            required = [(a, b) for a, b in before if self.shape.least[a] and self.shape.least[b]]
            self._required = PartialOrder(self.m, required)
        except CycleError as error:
            ring = error.args[1][:-1]
            start = ring.index(min(ring))
            cycle = " before ".join(quoted(labels[c]) for c in ring[start:] + ring[: start + 1])
            raise PermboError(f"The rules form a cycle: {cycle}. Remove one of them.") from None
        #: precedes[a, b] is true when a rule, or a chain of rules, puts a before b, and both are in every run.
        self.precedes: Mask = self._required.precedes

    @cached_property
    def example(self) -> Ints:
        """An allowed order. If there is none, the error names the rules that clash."""
        rng = np.random.default_rng(0)
        if self.is_plain or not self:
            return self.sample(1, rng)[0]
        order, blame = solving.solve(self, rng)
        if order is None:
            clash = [rule.text(self._labels) for rule in solving.contradiction(self, blame)]
            named = "; ".join(clash[:8]) + (f"; and {len(clash) - 8} more" if len(clash) > 8 else "")
            run = (
                "order"
                if self.shape.is_permutation
                else f"run of {span(self.shape.length)} steps, with the `times=` given,"
            )
            raise PermboError(f"No {run} can be found that obeys these rules together: {named}. Remove or loosen one.")
        return order

    def broken(self, orders: Ints) -> Mask:
        """For each order, which of the `listed` rules it breaks."""
        return self.excess(orders)[:, :-1] > 0

    def _are_free(self, orders: Ints) -> bool:
        """Whether these are permutations under no rule: the usual case, which is far quicker to check."""
        unruled = self.is_plain and not self and orders.shape[1] == self.m
        return unruled and bool((np.sort(orders) == np.arange(self.m)).all())

    def allows(self, orders: Ints) -> Mask:
        return np.ones(len(orders), dtype=bool) if self._are_free(orders) else super().allows(orders)

    def repair(self, orders: Ints) -> Ints:
        """For each order, an allowed one that is much like it. Allowed orders stay as they are."""
        if self._are_free(orders) or not (excess := self.excess(orders)).any():
            return orders
        rng, rows = np.random.default_rng(0), zip(orders, excess[:, -1], strict=True)
        orders = np.array(
            [self.shape.fitted(x, rng) if unfit else padded(x[None], self.shape.length[1])[0] for x, unfit in rows]
        )
        orders = self._required.repair(orders) if self.shape.is_permutation else orders
        for row in np.flatnonzero(~self.allows(orders)):
            found = solving.descend(self, orders[row], rng, effort=0.2)[0]
            orders[row] = self.sample(1, rng)[0] if found is None else found
        return orders

    def near(self, order: Ints, limit: int, rng: np.random.Generator) -> Ints:
        """Up to `limit` allowed orders that are one move from an allowed one."""
        if self.is_plain:
            table = moves.neighbourhood(self.m)
            return self._required.repair(
                order[table[rng.choice(len(table), limit, replace=False)] if len(table) > limit else table]
            )
        near = moves.changed(np.tile(order, ((4 if self else 2) * limit, 1)), self.shape, rng)
        near = near[self.allows(near) & (near != order).any(axis=1)]
        keys = np.ascontiguousarray(near.astype(np.uint8)).view(f"V{near.shape[1]}").ravel()
        return near[np.sort(np.unique(keys, return_index=True)[1])[:limit]]

    @cached_property
    def _share_allowed(self) -> float:
        return float(self.allows(self.shape.sample(_PROBE, np.random.default_rng(0))).mean()) if self else 1.0

    @cached_property
    def _walkers(self) -> Ints:
        """Allowed orders that lie far apart, for chains to start from."""
        rng = np.random.default_rng(0)
        drawn = self.shape.sample(_STARTS if self.shape.length[1] <= 50 else 0, rng)
        found = (solving.descend(self, order, rng, effort=0.2)[0] for order in drawn)
        starts = np.array([self.example, *(order for order in found if order is not None)])
        return solving.walk(self, starts[np.arange(_WALKERS) % len(starts)], min(30 * starts.shape[1], 600), rng)

    def sample(self, n: int, rng: np.random.Generator) -> Ints:
        """n allowed orders: uniform if the rules are loose or leave few enough to list, and else close to it."""
        if self.is_plain:
            return self._required.sample(n, rng)
        if n == 0 or not self:
            return self.shape.sample(n, rng)
        if self.listing is not None:
            return self.listing[rng.integers(len(self.listing), size=n)]
        if self._share_allowed < _LOOSE:
            return solving.walk(self, self._walkers[rng.integers(_WALKERS, size=n)], 10 if n > 2000 else 40, rng)
        found: list[Ints] = []
        while (missing := n - sum(map(len, found))) > 0:
            drawn = self.shape.sample(min(math.ceil(1.2 * missing / self._share_allowed), 20_000), rng)
            found.append(drawn[self.allows(drawn)])
        return np.concatenate(found)[:n]

    def sample_any_length(self, n: int, rng: np.random.Generator) -> Ints:
        """n allowed orders, among which short ones are as common as the rules let them be."""
        drawn = self.shape.sample(n, rng, any_length=True) if len(self.shape.lengths) > 1 else self.sample(n, rng)
        drawn = drawn[self.allows(drawn)]
        return np.concatenate([drawn, self.sample(n - len(drawn), rng)])

    @cached_property
    def listing(self) -> Ints | None:
        """Every allowed order, or None if there are more than 5,040, or they are too hard to find."""
        if not self.is_plain and self._share_allowed >= _LOOSE and self.shape.count > (1000 if self else 1) * LISTABLE:
            return None
        found: list[Ints] = []
        with suppress(listing.GaveUp):
            for piece in listing.sequences(self, LISTABLE):
                found.append(piece)
                if sum(map(len, found)) > LISTABLE:
                    return None
            return np.concatenate(found)
        return None

    def enumerate(self, limit: int) -> Ints | None:
        """Every allowed order, or None if there are more than `limit`."""
        if limit > LISTABLE:
            with suppress(listing.GaveUp):
                found = np.concatenate(list(listing.sequences(self, limit)))
                return found if len(found) <= limit else None
        return self.listing if self.listing is not None and len(self.listing) <= limit else None
