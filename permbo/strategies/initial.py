"""The runs to make while no model can help."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from permbo.errors import SpaceExhausted
from permbo.models import Follows, Presence
from permbo.models.gp.terms import Terms
from permbo.orders import Floats, Ints, kendall_distances, padded
from permbo.space import Points, Space

Design = Callable[..., ArrayLike] | ArrayLike
_EFFORT = 0.9  # Below 1, the search goes without its second method, which a first ask would wait to have compiled.
NONE_FOUND = "No untried run that obeys the rules can be found. Loosen a rule to go on."


def _separation(space: Space, points: Points, others: Points) -> Floats:
    if space.only_permutations:
        distances = kendall_distances(points.orders, others.orders) / math.comb(space.m, 2)
    else:
        terms = Terms(space, [Follows(), Presence()])
        distances = terms.distances(*(terms.embed(x, [0, 1]) for x in (points, others))).mean(axis=0) / 2
    for mine, theirs in zip(space.features(points.settings), space.features(others.settings), strict=True):
        distances += ((mine[:, None] - theirs) ** 2).sum(axis=-1) / len(space.factors)
    return distances


def farthest(space: Space, tried: Points, count: int, rng: np.random.Generator) -> Points:
    """Up to `count` points, each as far as a large pool allows from those tried and from each other."""
    pool = space.sample_new(int(space.size) if space.listing else 1000 + count, tried, rng)
    if not len(pool):
        raise SpaceExhausted(NONE_FOUND)
    nearest = _separation(space, pool, tried).min(axis=1) if len(tried) else np.full(len(pool), np.inf)
    chosen: list[int] = []
    for _ in range(min(count, len(pool))):
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, _separation(space, pool, pool[chosen[-1]])[:, 0])
    return pool[chosen]


def _orders(design: Design | None, space: Space, tried: Points, n: int, seed: int) -> Ints:
    """Up to n different allowed orders."""
    from permbo import designs  # Later asks do not wait for it.

    if callable(design) and not space.is_permutation:
        space.require_permutations("A design that is made from the number of components")
    if design is None or design is designs.fsa_kd or design is designs.space_filling:
        orders_only, made = space.without_factors, Points(tried.orders).distinct()
        made = Points(padded(made.orders[space.rules.excess(made.orders)[:, -1] == 0], space.steps))
        if (
            space.rules or len(made) or not space.is_permutation
        ):  # A foldover design can neither obey a rule nor complement other runs.
            left = int(min(n, orders_only.size - int(orders_only.allows(made).sum())))
            if left == 0:
                return space.rules.sample(n, np.random.default_rng(seed))
            if not space.rules.is_plain:
                return designs.balanced(space, left, seed, existing=made.orders)
            return designs.augment(made.orders, left, seed=seed, before=space.rules.pairs.tolist())
        design = partial(designs.space_filling, effort=_EFFORT) if design is None else design
    if callable(design):
        design = design(space.m, max(2, min(n, math.factorial(space.m))), seed=seed)
    return space.rules.repair(space.without_factors.checked(design).orders)[:n]


def with_settings(space: Space, orders: Ints, n: int, rng: np.random.Generator) -> Points:
    """The orders, with a Latin hypercube of n runs over any factors. Too few orders come back at other settings."""
    if not space.factors:
        return Points(orders)
    from scipy.stats import qmc

    hypercube = qmc.LatinHypercube(len(space.factors), optimization="random-cd" if 2 < n <= 200 else None, rng=rng)
    return Points(np.resize(orders, (n, orders.shape[1])), space.from_unit(hypercube.random(n)))


def initial_points(design: Design | None, space: Space, tried: Points, n: int, rng: np.random.Generator) -> Points:
    """n new points from the design. The farthest points make up for any that are tried already."""
    orders = _orders(design, space, tried, n, int(rng.integers(2**31)))
    points = with_settings(space, orders, n, rng).distinct(excluding=set(tried.fingerprints()))
    return points.join(farthest(space, tried.join(points), n - len(points), rng)) if len(points) < n else points
