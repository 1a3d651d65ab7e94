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
from permbo.orders import Floats, Ints, pairs, positions, random_orders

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


class Weighable(Structure):
    """A distance that is a sum over features, each of which belongs to one component or to two."""

    @abstractmethod
    def owners(self, m: int) -> tuple[Ints, ...]:
        """For each feature its component, or in two arrays, its two."""

    @abstractmethod
    def distances(self, left: Any, right: Any, weights: Floats | None = None) -> Floats:
        """`weights` has one for each feature, with mean 1."""


def whole(weights: Floats, total: float) -> tuple[Array, float]:
    """The weights as whole numbers that add up to about `total`, and their unit. Single precision then sums exactly."""
    unit = len(weights) / total
    return np.ceil(weights / unit).astype(np.float32), unit


def squared_distances(left: Array, right: Array, weights: Floats | None, *, same_norm: bool = False) -> Floats:
    """Between rows of small whole numbers, by one matrix product. With `same_norm`, that is taken from one row."""
    scaled, unit = (1, 1.0) if weights is None else whole(weights, 2**19)
    weighted = right if weights is None else right * scaled
    products = left @ weighted.T
    products *= -2
    if same_norm:
        products += 2 * (right[0] @ weighted[0])
    else:
        products += np.einsum("ij,ij->i", right, weighted)
        products += (np.einsum("ij,ij->i", left, left) if weights is None else (left * left) @ scaled)[:, None]
    return products if weights is None else np.multiply(products, unit, dtype=float)


@jit
def _add_differences(left: Array, columns: Array, weights: Array, cap: Any, result: Array) -> None:
    for i in range(len(left)):
        for c in range(len(weights)):
            mine, weight = left[i, c], weights[c]
            for j in range(columns.shape[1]):
                difference = abs(mine - columns[c, j])
                result[i, j] += weight * (difference if difference < cap else cap)


def _differences(left: Array, right: Array, weights: Floats | None, cap: float) -> Floats:
    """The sum over columns of the absolute differences, each at most `cap`. A cap of 1 counts the mismatches."""
    scaled, unit = (
        whole(np.ones(left.shape[1]), left.shape[1]) if weights is None else whole(weights, 2**23 / min(cap, 256))
    )
    result = np.zeros((len(left), len(right)), np.float32)
    _add_differences(np.ascontiguousarray(left), right.T.copy(), scaled, np.float32(cap), result)
    return np.multiply(result, unit, dtype=float)


@jit
def _add_matches(left: Array, first: Array, second: Array, result: Array) -> None:
    """How many entries of each left row, other than -1, equal that of each column of `first` or of `second`."""
    for i in range(len(left)):
        for c in range(left.shape[1]):
            mine = left[i, c]
            if mine >= 0:
                for j in range(first.shape[1]):
                    result[i, j] += (mine == first[c, j]) | (mine == second[c, j])


@jit
def _fill_pair_values(row: Array, column: Array, signs: bool, result: Array) -> None:
    n, m = row.shape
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


def _pair_values(row: Ints, column: Ints, *, signs: bool) -> Array:
    """For each pair of components, half the sign of the second's lead, or their distance on the grid."""
    result = np.empty((len(row), len(pairs(row.shape[1])[0])), np.float32)
    _fill_pair_values(row.astype(np.float32), column.astype(np.float32), signs, result)
    return result


@dataclass(frozen=True)
class Precedence(Weighable):
    """What comes before what: the Kendall distance of `MallowsKernel`."""

    name: str = field(default="precedence", kw_only=True)

    def embed(self, orders: Ints, where: Ints) -> Array:
        return _pair_values(where, where, signs=True)

    def owners(self, m: int) -> tuple[Ints, ...]:
        return pairs(m)

    def distances(self, left: Array, right: Array, weights: Floats | None = None) -> Floats:
        return squared_distances(left, right, weights, same_norm=True)


@dataclass(frozen=True)
class Gap(Structure):
    """How far apart each pair is, along the order or on a grid of some width: `GapKernel`."""

    name: str = field(default="gap", kw_only=True)
    width: int | None = None

    def embed(self, orders: Ints, where: Ints) -> Array:
        gaps = _pair_values(*np.divmod(where, self.width or 1), signs=False)
        return gaps if where.shape[1] <= 64 else gaps.astype(float)  # The sums stay exact.

    def distances(self, left: Array, right: Array) -> Floats:
        # Every order has the same gaps, in another arrangement.
        return squared_distances(left, right, None, same_norm=True)


class _OfPositions(Weighable):
    def embed(self, orders: Ints, where: Ints) -> Array:
        return where.astype(np.float32)

    def owners(self, m: int) -> tuple[Ints, ...]:
        return (np.arange(m),)


@dataclass(frozen=True)
class Position(_OfPositions):
    """Which component has exactly which position: the Hamming distance of `PositionKernel`."""

    name: str = field(default="position", kw_only=True)

    def distances(self, left: Array, right: Array, weights: Floats | None = None) -> Floats:
        return _differences(left, right, weights, cap=1)


@cache
def _fading(growth: float, m: int) -> tuple[Ints, Floats, float]:
    """The positions whose weight is not negligible, those weights over their mean, and that mean."""
    weights = growth ** (np.arange(m) - (m - 1) * (growth > 1))
    felt = np.flatnonzero(weights > 1e-6)
    return felt, weights[felt] / weights[felt].mean(), float(weights[felt].mean())


@dataclass(frozen=True)
class Ends(Structure):
    """Which components come first, or for a `growth` above 1, last: `PositionKernel` with that growth."""

    name: str = field(default="ends", kw_only=True)
    growth: float = 0.6

    def embed(self, orders: Ints, where: Ints) -> Array:
        return orders.astype(np.float32)

    def distances(self, left: Array, right: Array) -> Floats:
        felt, weights, mean = _fading(self.growth, left.shape[1])
        return _differences(left[:, felt], right[:, felt], weights, cap=1) * mean


@jit
def _fill_moved_pairs(left: Array, right: Array, right_where: Array, result: Floats) -> None:
    """A pair keeps its two positions if both components stay, or if they trade places."""
    m = left.shape[1]
    for i in range(len(left)):
        for j in range(len(right)):
            staying = staying_or_trading = 0
            for at in range(m):
                staying += left[i, at] == right[j, at]
                staying_or_trading += left[i, right_where[j, left[i, at]]] == right[j, at]
            result[i, j] = (m * (m - 1) - staying * (staying - 1) - (staying_or_trading - staying)) / 2


@dataclass(frozen=True)
class PairPosition(Structure):
    """Which two components hold each two positions, as in assignment problems: `PairPositionKernel`."""

    name: str = field(default="position", kw_only=True)

    def embed(self, orders: Ints, where: Ints) -> tuple[Array, Array]:
        return orders.astype(np.uint8), where.astype(np.uint8)

    def distances(self, left: tuple[Array, Array], right: tuple[Array, Array]) -> Floats:
        _fill_moved_pairs(left[0], *right, result := np.empty((len(left[0]), len(right[0]))))
        return result


@dataclass(frozen=True)
class Shift(_OfPositions):
    """How early or late each component is: `FootruleKernel`, or with `squared`, `SpearmanKernel`."""

    name: str = field(default="shift", kw_only=True)
    squared: bool = False

    def distances(self, left: Array, right: Array, weights: Floats | None = None) -> Floats:
        if self.squared:
            return squared_distances(left.astype(float), right.astype(float), weights)
        return _differences(left, right, weights, cap=left.shape[1])


@dataclass(frozen=True)
class Adjacency(Structure):
    """What comes right next to what: `AdjacencyKernel`."""

    name: str = field(default="adjacency", kw_only=True)
    directed: bool = False
    closed: bool = False

    def embed(self, orders: Ints, where: Ints) -> tuple[Array, Array]:
        ring = np.concatenate([orders[:, -1:], orders, orders[:, :1]], axis=1, dtype=np.int16)
        if not self.closed:
            ring[:, 0] = ring[:, -1] = -1
        cells = where + np.arange(0, ring.size, ring.shape[1])[:, None]
        following = ring.take(cells + 2)
        return following, following if self.directed else ring.take(cells)

    def distances(self, left: tuple[Array, Array], right: tuple[Array, Array]) -> Floats:
        shared = np.zeros((len(left[0]), len(right[0])), np.int16)
        _add_matches(left[0], right[0].T.copy(), right[1].T.copy(), shared)
        return left[0].shape[1] - (not self.closed) - shared.astype(float)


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
