"""The benchmark's own problems, against plain definitions where they have one."""

import itertools

import numpy as np
import pytest

from benchmarks import instances
from benchmarks.instances import varied
from permbo import Space

ORDERS = Space(6).listing.orders


@pytest.mark.parametrize("kind", varied.KINDS)
def test_a_row_has_one_value_whatever_rows_come_with_it(kind):
    problem = varied.Generated(kind, 6, seed=1)
    values = problem.values(ORDERS)
    assert values.std() > 0
    np.testing.assert_allclose([problem(order) for order in ORDERS[::50]], values[::50])
    assert instances.best_known(problem) == pytest.approx(values.min())


def test_the_subsequence_problem_counts_the_components_to_move():
    values = varied.Generated(varied.subsequence, 6, seed=0).values(ORDERS)
    [hidden] = ORDERS[values == 0].tolist()
    kept = {part for size in range(7) for part in itertools.combinations(hidden, size)}
    for order, value in zip(ORDERS[::7].tolist(), values[::7], strict=True):
        assert value == 6 - max(size for size in range(7) if kept.intersection(itertools.combinations(order, size)))
