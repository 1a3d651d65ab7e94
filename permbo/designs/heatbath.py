"""The compiled inner loop of `space_filling`.

A step takes one component of one row, scores the places where it could be reinserted, and draws one by its
Boltzmann weight. Passing a neighbour flips one pair, so each place costs one pass over the rows. Those passes
use 16-bit integers, with the rows along the last axis and padded, so that they compile to vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from permbo._support.jit import jit
from permbo.orders import Floats, Ints, Mask, kendall_distances, positions

Shorts = NDArray[np.int16]
_LANES = 32
_WALL = 60.0
_DEEPEST = 600  # A shortfall counts up to here, so that 5,000 squares fit in 32 bits.


class Rows(NamedTuple):
    """The rows being searched. The first `fixed` never move. With `mirrored`, each stands for its reverse too."""

    orders: Ints  # (h, m)
    where: Shorts  # (m, padded h)
    distances: Shorts  # (h, padded h)
    precedes: Mask  # (m, m)
    fixed: int
    mirrored: bool


def make_rows(orders: Ints, precedes: Mask, fixed: int, mirrored: bool) -> Rows:
    h, m = orders.shape
    where, distances = (np.zeros((count, h + -h % _LANES), dtype=np.int16) for count in (m, h))
    where[:, :h], distances[:, :h] = positions(orders).T, kendall_distances(orders)
    return Rows(orders.copy(), where, distances, precedes, fixed, mirrored)


@jit
def survey(rows: Rows, floor: int) -> tuple[int, int, float]:
    """Over the pairs with a free row: the least distance, how many are below `floor`, and the spread.

    The spread is the sum of squares about the ideal distance. It is linear in k_m2 for a foldover design, and
    in the MS criterion for any other.
    """
    h, m = rows.orders.shape
    q, distances = m * (m - 1) // 2, rows.distances
    least, below, spread, ideal = q, 0, 0.0, (q if rows.mirrored else q + 1) / 2
    for i in range(rows.fixed, h):
        for j in range(i):
            d = distances[i, j]
            near = min(d, q - d) if rows.mirrored else d
            least, below, spread = min(least, near), below + (near < floor), spread + (d - ideal) ** 2
    return least, below, spread


@jit
def _shortfall(d: Shorts, live: Shorts, low: np.int16, high: np.int16) -> int:
    total = np.int32(0)
    for j in range(len(d)):
        short = min(max(np.int16(low - d[j]), np.int16(d[j] - high), np.int16(0)), live[j])
        total = np.int32(total + np.int32(np.int32(short) * np.int32(short)))
    return int(total)


@jit
def _spread(d: Shorts, live: Shorts, ideal: float) -> float:
    total = 0.0
    for j in range(len(d)):
        total += (d[j] - ideal) ** 2 * (live[j] > 0)
    return total


@jit
def _below(d: Shorts, live: Shorts, low: np.int16, high: np.int16) -> int:
    total = np.int16(0)
    for j in range(len(d)):
        total = np.int16(total + (((d[j] < low) | (d[j] > high)) & (live[j] > 0)))
    return int(total)


@jit
def draw(energy: Floats, first: int, last: int, lowest: float, heat: float, uniform: float) -> int:
    """An index from `first` to `last`, by Boltzmann weight. It overwrites `energy`."""
    total = 0.0
    for place in range(first, last + 1):
        excess = (energy[place] - lowest) / heat
        total += math.exp(-excess) if excess < 16 else 0.0
        energy[place] = total
    while first < last and energy[first] <= uniform * total:
        first += 1
    return first


def walk(
    rows: Rows, best: Ints, record: Floats, reach: int, pull: float, heat: float, steps: int, rng: np.random.Generator
) -> None:
    """Take `steps` steps at temperature `heat`. `record` holds the least distance and the spread of `best`.

    The energy is the sum of squared shortfalls below record[0] + `reach`, plus `pull` times the spread. With
    `reach` above 0, a design is kept when its least distance is larger. With 0, when its spread is smaller.
    """
    # Made here, since making an array is slow to compile.
    trial, live = np.empty_like(rows.where), np.zeros(rows.where.shape[1], np.int16)
    live[: len(best)] = _DEEPEST
    _walk(rows, best, record, reach, pull, heat, steps, rng, (trial, live, np.empty(len(trial))))


@jit
def _walk(
    rows: Rows,
    best: Ints,
    record: Floats,
    reach: int,
    pull: float,
    heat: float,
    steps: int,
    rng: np.random.Generator,
    work: tuple[Shorts, Shorts, Floats],
) -> None:
    (orders, where, distances, precedes, fixed, mirrored), (trial, live, energy) = rows, work
    h, m = orders.shape
    q, width = m * (m - 1) // 2, where.shape[1]
    ideal = (q if mirrored else q + 1) / 2
    floor = int(record[0]) + (reach > 0)
    _, below, spread = survey(rows, floor)
    for _ in range(steps):
        goal = min(int(record[0]) + reach, q // 2 if mirrored else q)
        low, high = np.int16(goal), np.int16(q - goal if mirrored else q)
        row, start = fixed + int(rng.random() * (h - fixed)), int(rng.random() * m)
        moved, live[row] = orders[row, start], 0
        for j in range(width):
            trial[start, j] = distances[row, j]
        lowest = energy[start] = _shortfall(trial[start], live, low, high) + (
            pull * _spread(trial[start], live, ideal) if pull else 0.0
        )
        first = last = start
        for way in (-1, 1):
            place = start + way
            while 0 <= place < m:
                passed = orders[row, place]
                early, late = (moved, passed) if way > 0 else (passed, moved)
                if precedes[early, late]:
                    break
                _pass(where[early], where[late], trial[place - way], trial[place])
                energy[place] = _shortfall(trial[place], live, low, high) + (
                    pull * _spread(trial[place], live, ideal) if pull else 0.0
                )
                lowest, first, last = min(lowest, energy[place]), min(first, place), max(last, place)
                if energy[place] > lowest + _WALL * heat:  # Beyond a wall this high, good places are rare.
                    break
                place += way
        end = draw(energy, first, last, lowest, heat, rng.random())
        if end != start:
            low, high = np.int16(floor), np.int16(q - floor if mirrored else q)
            below += _below(trial[end], live, low, high) - _below(trial[start], live, low, high)
            if reach == 0:
                spread += _spread(trial[end], live, ideal) - _spread(trial[start], live, ideal)
            way = 1 if end > start else -1
            for place in range(start, end, way):
                orders[row, place] = orders[row, place + way]
                where[orders[row, place], row] = place
            orders[row, end], where[moved, row] = moved, end
            trial[end, row] = 0
            for j in range(h):
                distances[row, j] = distances[j, row] = trial[end, j]
        live[row] = _DEEPEST
        if below == 0 and (reach > 0 or spread < record[1]):
            if reach > 0:
                record[0] = survey(rows, floor)[0]  # Any floor would do, but a literal compiles `survey` again.
                floor = int(record[0]) + 1
                _, below, spread = survey(rows, floor)
            record[1] = spread
            for i in range(fixed, h):
                for place in range(m):
                    best[i, place] = orders[i, place]


@jit
def _pass(early: Shorts, late: Shorts, before: Shorts, after: Shorts) -> None:
    for j in range(len(after)):
        after[j] = before[j] + (1 if early[j] < late[j] else -1)
