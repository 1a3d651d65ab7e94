"""Splitting an initial design into batches that are each like the whole."""

import numpy as np

from permbo.orders import Floats, Ints, Mask, occurrences
from permbo.space import Points, Space

# The weights of a component's count and of a factor's setting, where the precedence of a pair has 1.
_COUNT_WEIGHT = 2
_SETTING_WEIGHT = 3

_MOST_EXCHANGES = 50
_LEAST_GAIN = 1e-3  # Of an exchange. Anything less may be a rounding error.


def _centred_features(space: Space, points: Points) -> Floats:
    """For each point: which of each pair comes first, each component's count, and the settings. Columns sum to 0."""
    counts, first, _ = occurrences(points.orders, len(space.known))
    a, b = np.triu_indices(space.m, 1)
    both_present = (counts[:, a] > 0) & (counts[:, b] > 0)
    precedence = np.sign(first[:, b] - first[:, a]) * both_present
    settings = [_SETTING_WEIGHT * columns for columns in space.features(points.settings)]
    features = np.hstack([precedence, _COUNT_WEIGHT * counts, *settings]).astype(np.float32)
    return features - features.mean(axis=0)


def _choose_greedily(gram: Floats, count: int) -> Mask:
    """Add, `count` times, the point that leaves the sum of the chosen features shortest."""
    chosen = np.zeros(len(gram), dtype=bool)
    for _ in range(count):
        growth = 2 * gram[chosen].sum(axis=0) + gram.diagonal()
        growth[chosen] = np.inf
        chosen[growth.argmin()] = True
    return chosen


def _best_exchange(gram: Floats, chosen: Mask) -> tuple[int, int] | None:
    """The point to drop and the point to add that shorten the sum of the chosen features most, if any two do."""
    inside = np.flatnonzero(chosen)
    outside = np.flatnonzero(~chosen)
    overlap = 2 * gram[chosen].sum(axis=0)
    by_dropping = (gram.diagonal() - overlap)[inside]
    by_adding = (gram.diagonal() + overlap)[outside]
    changes = by_dropping[:, None] + by_adding - 2 * gram[np.ix_(inside, outside)]
    if changes.min() > -_LEAST_GAIN:
        return None
    row, column = np.unravel_index(changes.argmin(), changes.shape)
    return int(inside[row]), int(outside[column])


def balanced_subset(space: Space, points: Points, count: int) -> Ints:
    """The indices of `count` of the points, whose mean features are as near to those of all as can be found.

    The batches of a design are then balanced, so that a day's shift cannot pass for the effect of an order.
    """
    if count <= 1 or count >= len(points):
        return np.arange(min(count, len(points)))
    features = _centred_features(space, points)
    gram = features @ features.T
    chosen = _choose_greedily(gram, count)
    for _ in range(min(count, _MOST_EXCHANGES)):
        exchange = _best_exchange(gram, chosen)
        if exchange is None:
            break
        dropped, added = exchange
        chosen[dropped] = False
        chosen[added] = True
    return np.flatnonzero(chosen)
