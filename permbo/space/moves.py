"""Small changes to an order. A move of a permutation is an index array: `order[move]` is the changed order."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from permbo.orders import EMPTY, Ints, pairs
from permbo.space.shape import Shape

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


_SWAP, _MOVE, _REVERSE, _ROTATE, _REPLACE, _EXCHANGE, _INSERT, _DELETE = range(8)


def changed(orders: Ints, shape: Shape, rng: np.random.Generator, focus: Ints | None = None) -> Ints:
    """Each sequence after one random move, at its step in `focus` if that is given. The result may not be allowed.

    A move swaps two steps, moves one, reverses or rotates a span, replaces a step, deletes one, inserts one, or does
    the last two at once. Each is as likely as the move that undoes it, but for the m ways to insert.
    """
    (n, width), rows = orders.shape, np.arange(len(orders))
    choosing, sizing = (shape.least < shape.most).any(), len(shape.lengths) > 1
    chances = np.array([2, 2, 1, 1, 4 * choosing, 3 * choosing, 2 * sizing, 2 * sizing])
    kind: Ints = np.searchsorted(np.cumsum(chances), rng.integers(chances.sum(), size=n), side="right")
    length = (orders != EMPTY).sum(axis=1)
    kind[((kind == _INSERT) & (length == width)) | ((kind == _DELETE) & (length <= 1))] = _SWAP
    source = rng.integers(np.maximum(length + (kind == _INSERT), 1)) if focus is None else focus
    target = rng.integers(np.maximum(length, 1))
    source, target = (
        np.where(kind == _INSERT, length, source),
        np.select([kind == _INSERT, kind == _DELETE, kind == _REPLACE], [source, length - 1, source], target),
    )
    start, end = np.minimum(source, target)[:, None], np.maximum(source, target)[:, None]
    turn = np.where(kind == _ROTATE, rng.integers((end - start + 1)[:, 0]), np.where(source < target, 1, -1))[:, None]
    at = np.arange(width)
    index = np.where((kind == _REVERSE)[:, None], start + end - at, start + (at - start + turn) % (end - start + 1))
    index = np.where(((kind == _SWAP)[:, None] | (at < start) | (at > end)), at, index)
    swapped = rows[kind == _SWAP]
    index[swapped, source[swapped]], index[swapped, target[swapped]] = target[swapped], source[swapped]
    result, written = np.take_along_axis(orders, index, axis=1), rows[kind >= _REPLACE]
    result[written, target[written]] = np.where(kind == _DELETE, EMPTY, rng.integers(len(shape.times), size=n))[written]
    return result
