"""Features: the things that are true of some orders and false of others, such as "A comes before B".

Each kind of feature is one small class. A feature of that kind is a cell (a, b) of a table, in which a is a component,
and b is a second component, a step, or 0 where one component says it all.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from permbo.orders import EMPTY, Floats, Ints, Mask, occurrences
from permbo.space import Order, Space


class Layout:
    """Where the components stand in n orders. A retired component takes up its step, and has no features.

    Attributes:
        m: The number of components in the present plan.
        orders: (n, steps) The component at each step. A short order ends in -1.
        first_steps: (n, m) The step at which each component first occurs, or -1.
        present: (n, m) Whether it occurs.
        last_components: (n,) The component that ends each order.
    """

    def __init__(self, space: Space, orders: Ints) -> None:
        self.m = space.m
        self.orders = orders
        first_steps = occurrences(orders, len(space.known)).first[:, : space.m]
        self.first_steps = np.asfortranarray(first_steps)  # Features read it by columns.
        self.present = self.first_steps >= 0
        lengths = (orders != EMPTY).sum(axis=1)
        self.last_components = orders[np.arange(len(orders)), lengths - 1]

    def __len__(self) -> int:
        return len(self.orders)

    def totals(self, components: Ints, columns: Ints | int, values: Floats, width: int) -> Floats:
        """(m, width) The sum of the values that fall into each cell (component, column). The arguments broadcast."""
        rows, cells, weights = np.broadcast_arrays(components, components * width + columns, values)
        counts = (rows >= 0) & (rows < self.m)
        return np.bincount(cells[counts], weights[counts], self.m * width).reshape(self.m, width).astype(float)


class Kind(ABC):
    """A kind of feature.

    Attributes:
        name: The kind of a finding which says that the feature is better to have.
        opposite: The kind of a finding which says that it is better to avoid.
    """

    name: str
    opposite: str

    @abstractmethod
    def holds(self, layout: Layout, a: int, b: int) -> Mask:
        """(n,) Which orders have the feature."""

    @abstractmethod
    def totals(self, layout: Layout, values: Floats) -> Floats:
        """For every feature of this kind, as a table: the sum of n values over the orders that have it."""

    def applies(self, layout: Layout, a: int, b: int) -> Mask:
        """(n,) The orders among which it is fair to compare: those that have the feature's components."""
        return layout.present[:, a]

    def subjects(self, labels: Order, a: int, b: int) -> tuple[Any, ...]:
        """What the feature is about, as the user names it."""
        return (labels[a],)


class _OfAPair(Kind):
    def applies(self, layout: Layout, a: int, b: int) -> Mask:
        return layout.present[:, a] & layout.present[:, b]

    def subjects(self, labels: Order, a: int, b: int) -> tuple[Any, ...]:
        return labels[a], labels[b]


class Before(_OfAPair):
    """a comes at any step before b. Where components repeat, their first occurrences count."""

    name = "before"
    opposite = "after"

    def holds(self, layout: Layout, a: int, b: int) -> Mask:
        return layout.present[:, a] & (layout.first_steps[:, a] < layout.first_steps[:, b])

    def totals(self, layout: Layout, values: Floats) -> Floats:
        steps = layout.first_steps.astype(np.int16)
        weights = values * layout.present.T
        return np.array([np.einsum("i,ij->j", weights[a], steps[:, [a]] < steps) for a in range(layout.m)])


class StraightBefore(_OfAPair):
    """b comes at the step after a, at least once."""

    name = "straight before"
    opposite = "not straight before"

    def holds(self, layout: Layout, a: int, b: int) -> Mask:
        return ((layout.orders[:, :-1] == a) & (layout.orders[:, 1:] == b)).any(axis=1)

    def totals(self, layout: Layout, values: Floats) -> Floats:
        earlier = layout.orders[:, :-1]
        later = layout.orders[:, 1:]
        is_pair = (earlier >= 0) & (later >= 0) & (later < layout.m)
        cells = np.sort(np.where(is_pair, earlier * layout.m + later, EMPTY), axis=1)
        cells[:, 1:][cells[:, 1:] == cells[:, :-1]] = EMPTY  # A pair counts once in an order.
        return layout.totals(cells // layout.m, cells % layout.m, values[:, None], layout.m)


class First(Kind):
    """a is at the first step."""

    name = "first"
    opposite = "not first"

    def holds(self, layout: Layout, a: int, b: int) -> Mask:
        return np.equal(layout.orders[:, 0], a)

    def totals(self, layout: Layout, values: Floats) -> Floats:
        return layout.totals(layout.orders[:, 0], 0, values, 1)


class Last(Kind):
    """a is at the last step, however long the order is."""

    name = "last"
    opposite = "not last"

    def holds(self, layout: Layout, a: int, b: int) -> Mask:
        return np.equal(layout.last_components, a)

    def totals(self, layout: Layout, values: Floats) -> Floats:
        return layout.totals(layout.last_components, 0, values, 1)


class Step(Kind):
    """a is at step b, counted from 0. The table leaves the two ends to `First` and `Last`."""

    name = "step"
    opposite = "not step"

    def holds(self, layout: Layout, a: int, b: int) -> Mask:
        return (layout.orders[:, b : b + 1] == a).any(axis=1)

    def totals(self, layout: Layout, values: Floats) -> Floats:
        width = layout.orders.shape[1]
        return layout.totals(layout.orders[:, 1:-1], np.arange(1, width - 1), values[:, None], width)

    def subjects(self, labels: Order, a: int, b: int) -> tuple[Any, ...]:
        return labels[a], b + 1


class Present(Kind):
    """a is in the order."""

    name = "present"
    opposite = "absent"

    def holds(self, layout: Layout, a: int, b: int) -> Mask:
        return layout.present[:, a]

    def totals(self, layout: Layout, values: Floats) -> Floats:
        return (values @ layout.present)[:, None]

    def applies(self, layout: Layout, a: int, b: int) -> Mask:
        return np.ones(len(layout), dtype=bool)


PRESENT = Present()
BEFORE = Before()
FIRST = First()
LAST = Last()
STRAIGHT_BEFORE = StraightBefore()
STEP = Step()
#: The plainest first, since of two features that the runs cannot tell apart, the earlier is named.
KINDS: tuple[Kind, ...] = PRESENT, BEFORE, FIRST, LAST, STRAIGHT_BEFORE, STEP


class Feature(NamedTuple):
    """One cell of a kind's table."""

    kind: Kind
    a: int
    b: int

    def holds(self, layout: Layout) -> Mask:
        """(n,) Which orders have the feature."""
        return self.kind.holds(layout, self.a, self.b)

    def applies(self, layout: Layout) -> Mask:
        """(n,) Which orders have the feature's components."""
        return self.kind.applies(layout, self.a, self.b)


def indicators(features: list[Feature], layout: Layout) -> Mask:
    """(n, features) Which orders have which feature."""
    rows = np.array([feature.holds(layout) for feature in features], dtype=bool)
    return rows.reshape(len(features), len(layout)).T


class Screen:
    """Picks the features that go most with some values of n orders, without a column for each of all features.

    Attributes:
        varying: For each kind, the flat indices in its table of the features that some orders have and some lack.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        n = len(layout)
        self._counts = {kind: kind.totals(layout, np.ones(n)) for kind in KINDS}
        self.varying = {kind: np.flatnonzero((counts > 0) & (counts < n)) for kind, counts in self._counts.items()}

    def shortlist(self, values: Floats, most: int) -> list[Feature]:
        """Of each kind, up to `most` features that vary among the orders: those most correlated with the values."""
        features = []
        for kind, cells in self.varying.items():
            counts = self._counts[kind]
            if len(cells) > most:
                sizes = counts.take(cells)
                totals = kind.totals(self._layout, values - values.mean()).take(cells)
                explained = totals**2 / (sizes * (len(values) - sizes))
                cells = cells[np.argsort(-explained, kind="stable")[:most]]
            features += [Feature(kind, *divmod(cell, counts.shape[1])) for cell in cells.tolist()]
        return features
