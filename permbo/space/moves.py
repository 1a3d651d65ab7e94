"""Small changes to an order. A move is an index array: `order[move]` is the changed order."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from permbo.orders import pairs

Moves = NDArray[np.int16]


def _spans(m: int) -> tuple[Moves, Moves, Moves]:
    """Every position as a row, and the two ends of every span as columns."""
    start, end = pairs(m)
    return np.arange(m, dtype=np.int16), start[:, None].astype(np.int16), end[:, None].astype(np.int16)


def swaps(m: int) -> Moves:
    """Exchange two components."""
    at, start, end = _spans(m)
    return np.where(at == start, end, np.where(at == end, start, at))


def reversals(m: int) -> Moves:
    """Reverse a span."""
    at, start, end = _spans(m)
    return np.where((start <= at) & (at <= end), start + end - at, at)


def insertions(m: int) -> Moves:
    """Take out one component and put it back elsewhere."""
    at, start, end = _spans(m)
    length, inside = end - start + 1, (start <= at) & (at <= end)
    return np.concatenate([np.where(inside, start + (at - start + shift) % length, at) for shift in (1, -1)])


@lru_cache(maxsize=4)
def neighbourhood(m: int) -> Moves:
    """Every swap, insertion and reversal, each once."""
    return np.unique(np.concatenate([swaps(m), insertions(m), reversals(m)]), axis=0)
