"""The mean distance between random orders, which puts all structures on one scale."""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from permbo.models.structures.amounts import Amounts, AmountStructure
from permbo.models.structures.base import Structure
from permbo.orders import Ints, occurrences, padded, positions, random_orders
from permbo.space import Points, Space

_SAMPLE_SIZE = 64  # The sample has a fixed seed, so that a theta means the same at every fit.
_ROUNDING = 1e-12  # A mean distance below this is the rounding error of features that do not vary.


def orders_and_positions(space: Space, orders: Ints) -> tuple[Ints, Ints]:
    """The arguments of `Structure.embed`: the orders at the space's width, and where each component first occurs."""
    orders = padded(orders, space.width)
    if space.only_permutations:
        return orders, positions(orders)
    return orders, occurrences(orders, len(space.known)).first


def mean_distance_in(space: Space, structure: Structure) -> float:
    """A structure's mean distance between random orders of a space."""
    if space.only_permutations:
        return mean_distance(structure, space.m)
    return _mean_distance_of_sequences(structure, space.without_factors, space.legacy)


@lru_cache(maxsize=1024)
def mean_distance(structure: Structure, m: int) -> float:
    """A structure's mean distance between random permutations of m components."""
    orders = random_orders(m, _SAMPLE_SIZE, np.random.default_rng(0))
    return _mean_over_pairs(structure, orders, positions(orders))


@lru_cache(maxsize=1024)
def _mean_distance_of_sequences(structure: Structure, space: Space, legacy: frozenset[tuple[int, ...]]) -> float:
    """`legacy` holds the make-ups of runs from before the space was edited. If any, they fill half of the sample."""
    rng = np.random.default_rng(0)
    half = _SAMPLE_SIZE // 2
    make_ups = (sorted(legacy) * half)[:half]
    earlier = [Points(rng.permutation(make_up)) for make_up in make_ups]
    current = Points(space.rules.shape.sample(_SAMPLE_SIZE - len(earlier), rng, any_length=True))
    orders, where = orders_and_positions(space, current.join(*earlier).orders)
    return _mean_over_pairs(structure, orders, where)


def mean_distance_of_amounts(space: Space, structure: AmountStructure) -> float:
    """The mean squared distance between the features that a structure of amounts gives to random runs."""
    leftovers = space.leftovers
    layout = tuple(space.factors.items()), leftovers.retired, leftovers.make_ups, tuple(leftovers.choices.items())
    return _mean_distance_of_amounts(structure, space, layout)


@lru_cache(maxsize=256)
def _mean_distance_of_amounts(structure: AmountStructure, space: Space, layout: Hashable) -> float:
    """Equal spaces may differ in their columns and in what their runs hold, so the cache needs that `layout` too."""
    rng = np.random.default_rng(0)
    orders = space.rules.shape.sample(_SAMPLE_SIZE, rng, any_length=True)
    unit = rng.random((_SAMPLE_SIZE, len(space.factors)))
    nothing_held = space.holding({})
    features = structure(Amounts(space, nothing_held.points_at(orders, unit)))
    mean = 2 * float(features.var(axis=0, ddof=1).sum())  # A mean squared distance is twice the total variance.
    return 1.0 if mean < _ROUNDING else mean


def _mean_over_pairs(structure: Structure, orders: Ints, where: Ints) -> float:
    """The mean distance between two different rows. Where that is 0 it gives 1, which is safe to divide by."""
    embedded = structure.embed(orders, where)
    total = float(structure.distances(embedded, embedded).sum())
    mean = total / (_SAMPLE_SIZE * (_SAMPLE_SIZE - 1))
    if mean < _ROUNDING:
        return 1.0
    return mean
