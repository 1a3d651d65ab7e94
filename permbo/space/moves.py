"""Small changes to an order. A move of a permutation is an index array: `order[move]` is the changed order."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from permbo.orders import EMPTY, Ints, pairs
from permbo.space.shape import Shape

Moves = NDArray[np.int16]


def _spans(m: int) -> tuple[Moves, Moves, Moves]:
    """Every position as a row, and the first and the last position of every span as columns."""
    start, end = pairs(m)
    return np.arange(m, dtype=np.int16), start[:, None].astype(np.int16), end[:, None].astype(np.int16)


def swaps(m: int) -> Moves:
    """Every exchange of two of m components."""
    at, start, end = _spans(m)
    return np.where(at == start, end, np.where(at == end, start, at))


def reversals(m: int) -> Moves:
    """Every reversal of a span."""
    at, start, end = _spans(m)
    return np.where((start <= at) & (at <= end), start + end - at, at)


def insertions(m: int) -> Moves:
    """Every way to take out one component and put it back elsewhere, which rotates a span by one."""
    at, start, end = _spans(m)
    inside = (start <= at) & (at <= end)
    rotated = [start + (at - start + shift) % (end - start + 1) for shift in (1, -1)]
    return np.concatenate([np.where(inside, moved, at) for moved in rotated])


@lru_cache(maxsize=4)
def neighbourhood(m: int) -> Moves:
    """Every swap, insertion and reversal, each once."""
    return np.unique(np.concatenate([swaps(m), insertions(m), reversals(m)]), axis=0)


# The kinds of move of a sequence. Those from `_REPLACE` on write a component, or a blank, at their target step.
_SWAP, _MOVE, _REVERSE, _ROTATE, _REPLACE, _EXCHANGE, _INSERT, _DELETE = range(8)


def _draw_kinds(lengths: Ints, width: int, shape: Shape, rng: np.random.Generator) -> Ints:
    """A kind of move for each sequence, among those that its shape and its length leave room for."""
    has_choice = (shape.least < shape.most).any()
    length_varies = len(shape.lengths) > 1
    weights = np.array([2, 2, 1, 1, 4 * has_choice, 3 * has_choice, 2 * length_varies, 2 * length_varies])
    kinds = np.searchsorted(np.cumsum(weights), rng.integers(weights.sum(), size=len(lengths)), side="right")
    kinds[(kinds == _INSERT) & (lengths == width)] = _SWAP
    kinds[(kinds == _DELETE) & (lengths <= 1)] = _SWAP
    return kinds


def _rearrangements(kinds: Ints, source: Ints, target: Ints, width: int, rng: np.random.Generator) -> Ints:
    """For each move, the old step that comes to stand at each step. Only the span from source to target changes."""
    at = np.arange(width)
    start = np.minimum(source, target)[:, None]
    end = np.maximum(source, target)[:, None]
    size = end - start + 1
    one_step = np.where(source < target, 1, -1)
    turn = np.where(kinds == _ROTATE, rng.integers(size[:, 0]), one_step)[:, None]
    inside = np.where((kinds == _REVERSE)[:, None], start + end - at, start + (at - start + turn) % size)
    stays = (kinds == _SWAP)[:, None] | (at < start) | (at > end)
    index = np.where(stays, at, inside)

    swapped = np.flatnonzero(kinds == _SWAP)
    index[swapped, source[swapped]] = target[swapped]
    index[swapped, target[swapped]] = source[swapped]
    return index


def changed(orders: Ints, shape: Shape, rng: np.random.Generator, focus: Ints | None = None) -> Ints:
    """Each sequence after one random move, at its step in `focus` if that is given. The result may not be allowed.

    A move swaps two steps, moves one, reverses or rotates a span, replaces a step, deletes one, inserts one, or does
    the last two at once. Each is as likely as the move that undoes it, but for the m ways to insert.
    """
    n, width = orders.shape
    lengths = (orders != EMPTY).sum(axis=1)
    kinds = _draw_kinds(lengths, width, shape, rng)
    if focus is None:
        focus = rng.integers(np.maximum(lengths + (kinds == _INSERT), 1))
    elsewhere = rng.integers(np.maximum(lengths, 1))

    # An insertion brings the first blank forward to the focus, and a deletion takes the focus to the last step.
    source = np.where(kinds == _INSERT, lengths, focus)
    target = np.where((kinds == _INSERT) | (kinds == _REPLACE), focus, elsewhere)
    target = np.where(kinds == _DELETE, lengths - 1, target)
    result = np.take_along_axis(orders, _rearrangements(kinds, source, target, width, rng), axis=1)

    written = np.where(kinds == _DELETE, EMPTY, rng.integers(len(shape.times), size=n))
    rows = np.flatnonzero(kinds >= _REPLACE)
    result[rows, target[rows]] = written[rows]
    return result
