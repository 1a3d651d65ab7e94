"""Slow and plain definitions that the package is checked against."""

import itertools
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

ROOT = Path(__file__).parent.parent


def signs(order):
    order = list(order)
    return [1 if order.index(a) < order.index(b) else -1 for a, b in itertools.combinations(sorted(order), 2)]


def kendall(x, y):
    return sum(a != b for a, b in zip(signs(x), signs(y), strict=True))


def distances(design):
    return np.array([kendall(x, y) for x, y in itertools.combinations(design, 2)])


def obeys(order, before):
    return all(list(order).index(a) < list(order).index(b) for a, b in before)


def is_design(design, m, n):
    rows = {tuple(row) for row in design.tolist()}
    return design.shape == (n, m) and len(rows) == n and all(sorted(row) == list(range(m)) for row in rows)


def displacement(order):
    """An objective whose one optimum, 0, is the sorted order."""
    return sum(abs(at - component) * (1 + component / 7) for at, component in enumerate(order))


def any_design(low=2, high=6):
    return st.integers(low, high).flatmap(lambda m: st.lists(st.permutations(range(m)), min_size=2, max_size=9))


seeds = st.integers(0, 10_000)
