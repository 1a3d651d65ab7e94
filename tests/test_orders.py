import itertools

import numpy as np
import pytest
from hypothesis import given
from scipy.stats import kendalltau

from permbo import PermboError, moves, orders
from tests import reference


@given(reference.any_design(high=9))
def test_kendall_distance_agrees_with_scipy_on_positions(design):
    where, q = orders.positions(design), len(design[0]) * (len(design[0]) - 1) / 2
    expected = [[round((1 - kendalltau(x, y).statistic) * q / 2) for y in where] for x in where]
    assert orders.kendall_distances(design).tolist() == expected
    assert orders.pwo(design).tolist() == [reference.signs(x) for x in design]


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        ([[0, 1, 1]], "1 appears twice and 2 is missing"),
        ([[0, 1, 2.5]], "2.5"),
        ([[1, 2, 3]], "3 is no"),
        ([[0, 1], [0]], "equal length"),
        ([], "shape"),
        ([[0, np.nan]], "nan"),
        ([["a", "b"]], "'a'"),
    ],
)
def test_a_row_that_is_no_order_is_named(rows, named):
    with pytest.raises(PermboError, match=named):
        orders.as_orders(rows)


@pytest.mark.parametrize("m", [2, 3, 6])
def test_the_neighbourhood_is_every_swap_insertion_and_reversal(m):
    expected = set()
    for i, j in itertools.permutations(range(m), 2):
        swapped, inserted, (low, high) = list(range(m)), list(range(m)), sorted((i, j))
        swapped[i], swapped[j] = j, i
        inserted.insert(j, inserted.pop(i))
        expected |= {tuple(swapped), tuple(inserted), (*range(low), *range(high, low - 1, -1), *range(high + 1, m))}
    assert sorted(map(tuple, moves.neighbourhood(m).tolist())) == sorted(expected)
