"""The runs to make while no model can help."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from permbo import designs
from permbo.orders import Floats, Ints, as_orders, kendall_distances
from permbo.space import Points, Space

Design = Callable[..., ArrayLike] | ArrayLike


def _separation(space: Space, points: Points, others: Points) -> Floats:
    distances = kendall_distances(points.orders, others.orders) / math.comb(space.m, 2)
    for mine, theirs in zip(space.features(points.settings), space.features(others.settings), strict=True):
        distances += ((mine[:, None] - theirs) ** 2).sum(axis=-1) / len(space.factors)
    return distances


def farthest(space: Space, tried: Points, count: int, rng: np.random.Generator) -> Points:
    """Up to `count` points, each as far as a large pool allows from those tried and from each other."""
    pool = space.sample_new(int(space.size) if space.listing else 1000 + count, tried, rng)
    nearest = _separation(space, pool, tried).min(axis=1) if len(tried) else np.full(len(pool), np.inf)
    chosen: list[int] = []
    for _ in range(min(count, len(pool))):
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, _separation(space, pool, pool[chosen[-1]])[:, 0])
    return pool[chosen]


def _orders(design: Design | None, space: Space, tried: Points, n: int, seed: int) -> Ints:
    """Up to n different allowed orders."""
    if design is None or design is designs.fsa_kd or design is designs.space_filling:
        orders_only = Space(space.m, before=space.rules.pairs.tolist())
        made = Points(tried.orders).distinct()
        if space.rules or len(made):  # A foldover design can neither obey a rule nor complement other runs.
            left = int(min(n, orders_only.size - int(orders_only.allows(made).sum())))
            if left == 0:
                return space.rules.sample(n, np.random.default_rng(seed))
            return designs.augment(made.orders, left, seed=seed, before=orders_only.before)
        design = designs.space_filling if design is None else design
    if callable(design):
        design = design(space.m, max(2, min(n, math.factorial(space.m))), seed=seed)
    return space.rules.repair(as_orders(design, space.m))[:n]


def with_settings(space: Space, orders: Ints, n: int, rng: np.random.Generator) -> Points:
    """The orders, with a Latin hypercube of n runs over any factors. Too few orders come back at other settings."""
    if not space.factors:
        return Points(orders)
    from scipy.stats import qmc

    hypercube = qmc.LatinHypercube(len(space.factors), optimization="random-cd" if 2 < n <= 200 else None, rng=rng)
    return Points(np.resize(orders, (n, space.m)), space.from_unit(hypercube.random(n)))


def initial_points(design: Design | None, space: Space, tried: Points, n: int, rng: np.random.Generator) -> Points:
    """n new points from the design. The farthest points make up for any that are tried already."""
    orders = _orders(design, space, tried, n, int(rng.integers(2**31)))
    points = with_settings(space, orders, n, rng).distinct(excluding=set(tried.fingerprints()))
    return points.join(farthest(space, tried.join(points), n - len(points), rng)) if len(points) < n else points
