"""The ways in which a response may depend on an order, each as a fast distance between orders.

Each distance has a GPyTorch twin in `permbo.kernels`, and a test holds the two together.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from permbo._support.jit import jit
from permbo.orders import Floats, Ints, positions, random_orders

Array = NDArray[Any]


class Structure(ABC):
    """A distance d for which exp(-theta * d) is positive definite. Subclasses must be hashable."""

    #: What `Study.structure` calls it. Structures may share a name.
    name: str = "custom"
    #: Whether it takes orders in which components are absent or recur. `where` then holds their first steps, or -1.
    for_sequences = False

    @abstractmethod
    def embed(self, orders: Ints, where: Ints) -> Any:
        """What `distances` needs to know of the orders, given with their positions."""

    @abstractmethod
    def distances(self, left: Any, right: Any) -> Floats:
        """Shape (n_left, n_right)."""


@cache
def mean_distance(structure: Structure, m: int) -> float:
    """Between random orders, from a fixed sample."""
    orders = random_orders(m, 64, np.random.default_rng(0))
    embedded = structure.embed(orders, positions(orders))
    return float(structure.distances(embedded, embedded).sum()) / (64 * 63) or 1.0


@jit
def _shifts(left: Array, right: Array, squared: bool) -> Floats:
    result, columns = np.zeros((len(left), len(right)), left.dtype), right.T.copy()
    for i in range(len(left)):
        for c in range(left.shape[1]):
            mine = left[i, c]
            for j in range(len(right)):
                shift = abs(mine - columns[c, j])
                result[i, j] += shift * shift if squared else shift
    return result


@jit
def _matches(left: Array, right: Array, also: Array) -> Array:
    """How many entries of each left row, other than -1, equal that of each row of `right` or of `also`."""
    result = np.zeros((len(left), len(right)), np.int16)
    first, second = right.T.copy(), also.T.copy()
    for i in range(len(left)):
        for c in range(left.shape[1]):
            mine = left[i, c]
            if mine >= 0:
                for j in range(len(right)):
                    result[i, j] += (mine == first[c, j]) | (mine == second[c, j])
    return result


@jit
def _pair_values(row: Array, column: Array, signs: bool) -> Array:
    """For each pair of components, half the sign of the second's lead, or their distance on the grid."""
    n, m = row.shape
    result = np.empty((n, m * (m - 1) // 2), row.dtype)
    for i in range(n):
        start = 0
        for a in range(m - 1):
            out, rows, columns = result[i, start : start + m - 1 - a], row[i, a + 1 :], column[i, a + 1 :]
            my_row, my_column = row[i, a], column[i, a]
            if signs:
                for b in range(len(out)):
                    out[b] = 0.5 if rows[b] > my_row else -0.5
            else:
                for b in range(len(out)):
                    out[b] = abs(rows[b] - my_row) + abs(columns[b] - my_column)
            start += len(out)
    return result


class _Pairwise(Structure):
    def distances(self, left: Array, right: Array) -> Floats:
        # Every order has the same pair values in another arrangement, and so the same norm.
        products = left @ right.T
        products -= right[0] @ right[0]
        products *= -2
        return products


@dataclass(frozen=True)
class Precedence(_Pairwise):
    """What comes before what: the Kendall distance of `MallowsKernel`."""

    name: str = field(default="precedence", kw_only=True)

    def embed(self, orders: Ints, where: Ints) -> Array:
        place = where.astype(np.float32)
        return _pair_values(place, place, True)


@dataclass(frozen=True)
class Gap(_Pairwise):
    """How far apart each pair is, along the order or on a grid of some width: `GapKernel`."""

    name: str = field(default="gap", kw_only=True)
    width: int | None = None

    def embed(self, orders: Ints, where: Ints) -> Array:
        exact = np.float32 if where.shape[1] <= 64 else np.float64  # The sums stay below 2**24.
        row, column = np.divmod(where, self.width or 1)
        return _pair_values(row.astype(exact), column.astype(exact), False)


@dataclass(frozen=True)
class Position(Structure):
    """Which component has exactly which position: the Hamming distance of `PositionKernel`."""

    name: str = field(default="position", kw_only=True)

    def embed(self, orders: Ints, where: Ints) -> Array:
        return where.astype(np.int16)

    def distances(self, left: Array, right: Array) -> Floats:
        return left.shape[1] - _matches(left, right, right)


@jit
def _mismatches(left: Array, right: Array, weights: Floats) -> Floats:
    result, columns = np.zeros((len(left), len(right))), right.T.copy()
    for i in range(len(left)):
        for at in range(len(weights)):
            mine, weight = left[i, at], weights[at]
            for j in range(len(right)):
                result[i, j] += weight if mine != columns[at, j] else 0.0
    return result


@dataclass(frozen=True)
class Ends(Structure):
    """Which components come first, or for a `growth` above 1, last: `PositionKernel` with that growth."""

    name: str = field(default="ends", kw_only=True)
    growth: float = 0.6

    def embed(self, orders: Ints, where: Ints) -> Array:
        return orders

    def distances(self, left: Array, right: Array) -> Floats:
        m = left.shape[1]
        weights = self.growth ** (np.arange(m) - (m - 1) * (self.growth > 1))
        felt = np.flatnonzero(weights > 1e-6)
        return _mismatches(left[:, felt], right[:, felt], weights[felt])


@jit
def _moved_pairs(left: Array, right: Array, right_where: Array) -> Floats:
    """A pair keeps its two positions if both components stay, or if they trade places."""
    m, result = left.shape[1], np.empty((len(left), len(right)))
    for i in range(len(left)):
        for j in range(len(right)):
            staying = staying_or_trading = 0
            for at in range(m):
                staying += left[i, at] == right[j, at]
                staying_or_trading += left[i, right_where[j, left[i, at]]] == right[j, at]
            result[i, j] = (m * (m - 1) - staying * (staying - 1) - (staying_or_trading - staying)) / 2
    return result


@dataclass(frozen=True)
class PairPosition(Structure):
    """Which two components hold each two positions, as in assignment problems: `PairPositionKernel`."""

    name: str = field(default="position", kw_only=True)

    def embed(self, orders: Ints, where: Ints) -> tuple[Array, Array]:
        return orders.astype(np.uint8), where.astype(np.uint8)

    def distances(self, left: tuple[Array, Array], right: tuple[Array, Array]) -> Floats:
        return _moved_pairs(left[0], *right)


@dataclass(frozen=True)
class Shift(Structure):
    """How early or late each component is: `FootruleKernel`, or with `squared`, `SpearmanKernel`."""

    name: str = field(default="shift", kw_only=True)
    squared: bool = False

    def embed(self, orders: Ints, where: Ints) -> Array:
        return where.astype(np.float32)  # Exact: the sums stay below 2**24.

    def distances(self, left: Array, right: Array) -> Floats:
        return _shifts(left, right, self.squared)


@dataclass(frozen=True)
class Adjacency(Structure):
    """What comes right next to what: `AdjacencyKernel`."""

    name: str = field(default="adjacency", kw_only=True)
    directed: bool = False
    closed: bool = False

    def embed(self, orders: Ints, where: Ints) -> tuple[Array, Array]:
        ring = np.column_stack([orders[:, -1], orders, orders[:, 0]]).astype(np.int16)
        if not self.closed:
            ring[:, [0, -1]] = -1
        following = np.take_along_axis(ring, where + 2, axis=1)
        return following, following if self.directed else np.take_along_axis(ring, where, axis=1)

    def distances(self, left: tuple[Array, Array], right: tuple[Array, Array]) -> Floats:
        return left[0].shape[1] - (not self.closed) - _matches(left[0], *right)


def default_structures(m: int) -> dict[Structure, float]:
    """Each structure with its prior probability of playing a part."""
    widths = [width for width in range(2, m // 2 + 1) if m % width == 0]
    return {
        Precedence(): 0.7,
        # A component's position counts those before it, so this is the smoothest part of precedence.
        Shift(squared=True, name="precedence"): 0.3,
        Shift(): 0.3,
        Position(): 0.4,
        PairPosition(): 0.3,
        Ends(): 0.05,
        Ends(growth=1 / 0.6): 0.05,
        Gap(): 0.1,
        **{Gap(width, name="grid"): 0.1 / len(widths) for width in widths},
        **{Adjacency(directed=d, closed=c): 0.05 for d in (False, True) for c in (False, True)},
    }
