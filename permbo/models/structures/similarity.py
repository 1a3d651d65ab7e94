"""How alike two components are, going by their descriptors."""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from permbo.models.gp.algebra import double_centred
from permbo.orders import Floats
from permbo.space import Space
from permbo.space.arguments import Order
from permbo.space.descriptors import Column, Descriptors

# The columns that a basis is cut to. Features of pairs cost the square of this.
_RANK = 10
_RANK_OF_ONE_NUMBER = 3
_LINEAR_SHARE = 0.3  # In a smooth similarity, beside 1 for the radial part.
_NEGLIGIBLE_EIGENVALUE = 1e-9  # As a share of the largest.


@lru_cache(maxsize=16)
def _columns(descriptors: Descriptors, labels: Order) -> dict[str, Column]:
    return {column.name: column for column in descriptors.columns(labels)}


def columns_of(space: Space) -> dict[str, Column]:
    """The descriptors that tell a space's components apart, by name, with a row for each of `space.known`."""
    return _columns(space.descriptors, space.known)


@dataclass(frozen=True)
class Similarity:
    """Some descriptors of m components. Get one from `of`.

    A *basis* is a matrix L with a row for each component, such that L L' is a similarity between the components. Each
    has a last row of zeros, which the padding of a short run picks.

    Attributes:
        title: What a stored kernel calls it.
        names: The descriptors that count.
    """

    title: str
    names: tuple[str, ...] = field(repr=False)
    descriptors: Descriptors = field(repr=False)
    labels: Order = field(repr=False)

    @staticmethod
    def of(space: Space, title: str, names: tuple[str, ...]) -> "Similarity":
        """The similarity of a space's components in some of `columns_of(space)`. It is worked out only once."""
        return _first_alike(Similarity(title, names, space.descriptors, space.known))

    @property
    def _columns(self) -> list[Column]:
        by_name = _columns(self.descriptors, self.labels)
        return [by_name[name] for name in self.names]

    @cached_property
    def linear_basis(self) -> Floats:
        """(m + 1, rank) The standardized descriptors, or their leading principal components if they are many."""
        return _basis(self._inner_products, _RANK)

    @cached_property
    def smooth_basis(self) -> Floats:
        """(m + 1, rank) The leading eigenvectors of a radial basis function plus the linear similarity.

        The radial part goes by the ranks of numbers, so that a few huge values do not make all the others alike.
        """
        columns = self._columns
        squares = np.mean([_squared_differences(_by_rank(column)) for column in columns], axis=0)
        similarity = np.exp(-squares / 2) + _LINEAR_SHARE * self._inner_products
        is_one_number = len(columns) == 1 and columns[0].is_numeric
        return _basis(similarity, _RANK_OF_ONE_NUMBER if is_one_number else _RANK)

    @cached_property
    def distances(self) -> Floats:
        """(m + 1, m + 1, 2) Two ways to say how far apart two components are, with a last row and column of zeros.

        The first is the Euclidean distance between the standardized descriptors. With several numbers, the second is
        that in their own units, as suits coordinates. Otherwise it is a little of the square of the first.
        """
        columns = self._columns
        squares = [_expected_squared_differences(column) for column in columns]
        standardized = np.sqrt(np.mean(squares, axis=0))
        if len(columns) > 1 and all(column.is_numeric for column in columns):
            spreads = np.array([self._spread(column) for column in columns])
            other = np.sqrt(np.average(squares, axis=0, weights=(spreads / spreads.max()) ** 2))
        else:
            other = 0.15 * standardized**2
        return np.pad(np.stack([standardized, other], axis=-1), ((0, 1), (0, 1), (0, 0)))

    @property
    def _inner_products(self) -> Floats:
        """(m, m) The linear similarity."""
        values = np.hstack([column.values for column in self._columns])
        return values @ values.T / len(self.names)

    def _spread(self, column: Column) -> float:
        """The standard deviation of a number in its own units, from its range, since its square may overflow."""
        given = self.descriptors.column(column.name)
        numbers = np.array([given[label] for label in self.labels if label in given], dtype=float)
        return float(np.ptp(numbers / 2) / np.ptp(column.values / 2))


@lru_cache(maxsize=64)
def _first_alike(similarity: Similarity) -> Similarity:
    """The first of all equal similarities, which has its arrays cached."""
    return similarity


def _basis(similarity: Floats, rank: int) -> Floats:
    """(m + 1, at most `rank`) An L for which L L' is nearest the centred similarity. Its rows have mean square 1."""
    eigenvalues, eigenvectors = np.linalg.eigh(double_centred(similarity))
    kept = np.flatnonzero(eigenvalues > _NEGLIGIBLE_EIGENVALUE * eigenvalues[-1])[-rank:]
    variances = eigenvalues[kept] * len(similarity) / eigenvalues[kept].sum()
    basis = eigenvectors[:, kept] * np.sqrt(variances)
    return np.pad(basis, ((0, 1), (0, 0)))


def _by_rank(column: Column) -> Floats:
    """(m, k) A column's values, with each number replaced by its standardized rank. Ties share their mean rank."""
    if not column.is_numeric:
        return column.values
    numbers = column.values[column.known, 0]
    ranks = np.sign(numbers[:, None] - numbers).sum(axis=1)
    values = np.zeros_like(column.values)
    values[column.known, 0] = ranks / ranks.std()
    return values


def _squared_differences(values: Floats) -> Floats:
    """(m, m) The squared distances between the rows of `values`, (m, k)."""
    return ((values[:, None] - values) ** 2).sum(axis=-1)


def _expected_squared_differences(column: Column) -> Floats:
    """(m, m) The squared differences in a descriptor, where a missing value may be that of any other component."""
    variances = np.where(column.known, 0.0, 1.0)
    squares = _squared_differences(column.values) + variances[:, None] + variances
    np.fill_diagonal(squares, 0)
    return squares
