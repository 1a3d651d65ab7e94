"""Splitting a design into blocks that are alike."""

import numpy as np
from numpy.typing import ArrayLike

from permbo.designs.linear import linear_model, model_matrix
from permbo.errors import MAX_TRIALS, whole_number
from permbo.orders import Floats, Ints, as_orders, generator
from permbo.space import Points, Space


def _similarity(columns: Floats) -> Floats:
    """The hat matrix without the intercept, damped so that it still tells runs apart when there are few."""
    columns = columns - columns.mean(axis=0)
    left, values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(left * values**2 / (values**2 + 0.3 * (values**2).mean() + 1e-12) @ left.T)


def _balance(similar: Floats, blocks: Ints) -> float:
    """Exchange runs in place until nothing lowers the sum of similarities within blocks, and return that sum."""
    own, every, improved = similar.diagonal(), np.arange(len(blocks)), True
    sums = similar @ np.eye(blocks.max() + 1)[blocks]
    while improved:
        improved = False
        for i in every:
            change = sums[:, blocks[i]] - sums[i, blocks[i]] + sums[i, blocks] - sums[every, blocks]
            change += own + own[i] - 2 * similar[i]
            if change[j := change.argmin()] < -1e-9:
                sums[:, blocks[[i, j]]] += np.outer(similar[j] - similar[i], [1, -1])
                blocks[[i, j]], improved = blocks[[j, i]], True
    return float(sums[every, blocks].sum())


def split_into_blocks(
    design: ArrayLike | Points, count: int, seed: int = 0, *, model: str = "pwo", space: Space | None = None
) -> Ints:
    """A block from 0 to count - 1 for each run, so that a shift between blocks is not taken for an effect.

    Their sizes differ by one at most. They are balanced in the model's terms, and then in the steps at which each
    component comes. For sequences or factors, give `Points` and their `space`.
    """
    points = design if isinstance(design, Points) else Points(as_orders(design))
    space, n, rng = space or Space(points.orders.shape[1]), len(points), generator(seed)
    count = whole_number("The number of blocks", count, 1, n)
    steps = points.orders[:, :, None] == np.arange(space.m)
    fits = space.is_permutation and linear_model(model).size(space.m) <= MAX_TRIALS
    similar = _similarity(model_matrix(points.orders, model) if fits else steps.sum(axis=1).astype(float))
    similar += 0.1 * _similarity(steps.reshape(n, -1).astype(float))
    similar += sum(map(_similarity, space.features(points.settings)))
    starts = (rng.permutation(np.arange(n) % count) for _ in range(max(3000 // n, 1)))
    return min(starts, key=lambda blocks: _balance(similar, blocks))
