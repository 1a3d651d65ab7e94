"""The runs to make while no model can help."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from permbo import designs
from permbo.orders import Floats, Ints, as_orders, kendall_distances
from permbo.space import Points, Space

Design = Callable[..., ArrayLike] | ArrayLike


def untried_pool(space: Space, tried: Points, size: int, rng: np.random.Generator) -> Points:
    """`size` random allowed points that are not in `tried`, or all of them if fewer remain."""
    taken = set(tried.fingerprints())
    if space.listing is not None:
        remaining = space.listing.distinct(excluding=taken)
        return remaining[rng.permutation(len(remaining))[:size]]
    pool = tried[:0]
    while len(pool) == 0:
        pool = space.sample(size + size // 8 + 1, rng).distinct(excluding=taken)
    return pool[:size]


def _separation(space: Space, points: Points, others: Points) -> Floats:
    distances = kendall_distances(points.orders, others.orders) / math.comb(space.m, 2)
    for mine, theirs in zip(space.features(points.settings), space.features(others.settings), strict=True):
        distances += ((mine[:, None] - theirs) ** 2).sum(axis=-1) / len(space.factors)
    return distances


def farthest(space: Space, tried: Points, count: int, rng: np.random.Generator) -> Points:
    """Up to `count` points, each as far as a large pool allows from those tried and from each other."""
    pool = untried_pool(space, tried, int(space.size) if space.listing else 1000 + count, rng)
    nearest = _separation(space, pool, tried).min(axis=1) if len(tried) else np.full(len(pool), np.inf)
    chosen: list[int] = []
    for _ in range(min(count, len(pool))):
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, _separation(space, pool, pool[chosen[-1]])[:, 0])
    return pool[chosen]


def _orders(design: Design | None, space: Space, tried: Points, n: int, seed: int) -> Ints:
    """Up to n different allowed orders."""
    design = designs.fsa_kd if design is None else design
    if callable(design):
        design = design(space.m, max(2, min(n, math.factorial(space.m))), seed=seed)
    return space.rules.repair(as_orders(design, space.m))[:n]


def initial_points(
    design: Design | None, space: Space, tried: Points, n: int, rng: np.random.Generator
) -> Points:
    """n new points: the design's orders, with a Latin hypercube over any factors."""
    orders, settings = _orders(design, space, tried, n, int(rng.integers(2**31))), None
    if space.factors:
        from scipy.stats import qmc

        orders = np.resize(orders, (n, space.m))  # With few orders, each comes back at other settings.
        hypercube = qmc.LatinHypercube(
            len(space.factors), optimization="random-cd" if n > 2 else None, rng=rng
        )
        settings = space.from_unit(hypercube.random(n))
    points = Points(orders, settings).distinct(excluding=set(tried.fingerprints()))
    return (
        points.join(farthest(space, tried.join(points), n - len(points), rng)) if len(points) < n else points
    )
