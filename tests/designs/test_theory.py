"""The paper's example and theorems, against direct computation."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from permbo import designs, orders, sheets
from tests import reference
from tests.reference import any_design, seeds


def moment(design):
    x = np.array([[1, *reference.signs(order)] for order in design])
    return x.T @ x / len(x)


def full(m):
    return list(itertools.permutations(range(m)))


def test_example_1():
    first, second = (
        [[0, 1, 2, 3], [1, 2, 3, 0], [2, 3, 0, 1], [3, 0, 1, 2]],
        [[0, 1, 2, 3], [1, 3, 0, 2], [2, 0, 3, 1], [3, 2, 1, 0]],
    )
    for design, pairs, expected in [
        (first, [3, 4, 3, 3, 4, 3], (3, 10 / 3, 34 / 3)),
        (second, [3, 3, 6, 6, 3, 3], (3, 4, 18)),
    ]:
        c = designs.criteria(design)
        assert designs.kendall_distances(design)[np.triu_indices(4, 1)].tolist() == pairs
        assert (c.k_min, c.k_ave, c.k_m2) == expected


@given(any_design())
def test_criteria_are_the_moments_of_the_distances(design):
    c, d = designs.criteria(design), reference.distances(design)
    assert (c.k_min, c.k_ave, c.k_m2) == approx((d.min(), d.mean(), (d**2).mean()))
    assert np.repeat(np.arange(math.comb(c.m, 2) + 1), designs.distance_counts(design)).tolist() == sorted(d)


@given(any_design(high=5))
def test_theorem_1_proposition_1_and_corollary_2(design):
    c, mine, whole = designs.criteria(design), moment(design), moment(full(len(design[0])))
    assert c.ms == approx(c.n**2 * np.trace(mine @ mine))
    assert c.c1 == approx(((mine - whole)[0] ** 2).sum(), abs=1e-9)
    assert c.c2 == approx((np.triu((mine - whole)[1:, 1:], 1) ** 2).sum(), abs=1e-9)
    assert c.ms == approx(c.n**2 * (np.trace(whole @ whole) + 2 * c.c1 + 2 * c.c2))
    assert c.bounds.ms == approx(c.n**2 * np.trace(whole @ whole))


def corollary_1(m, n, k_ave):
    return (m * m - m + 2) / 2 * k_ave - n * m * (9 * m**3 - 22 * m * m + 39 * m - 26) / (144 * (n - 1))


@given(any_design())
def test_corollary_1_is_a_bound(design):
    c = designs.criteria(design)
    assert c.k_m2 >= corollary_1(c.m, c.n, c.k_ave) - 1e-9


@pytest.mark.parametrize("m", [2, 3, 4, 5])
def test_the_full_design_attains_the_bounds(m):
    c = designs.criteria(full(m))
    assert c.k_m2 == approx(corollary_1(m, c.n, c.k_ave)) == approx(c.bounds.l2)
    assert (c.c1, c.c2, designs.d_efficiency(full(m))) == approx((0, 0, 1))


@given(st.integers(4, 8), st.integers(2, 12), seeds)
def test_theorem_3(m, h, seed):
    half = orders.distinct_orders(m, h, np.random.default_rng(seed), up_to_reversal=True)
    design, q = np.vstack([half, half[:, ::-1]]), math.comb(m, 2)
    within, d, b = designs.kendall_distances(half), reference.distances(design), designs.bounds(m, 2 * h)
    assert np.array_equal(designs.kendall_distances(design), np.block([[within, q - within], [q - within, within]]))
    assert d.mean() == approx(b.k_ave)
    assert 1 <= d.min() <= b.b1
    assert b.l2 - 1e-9 <= (d**2).mean() <= b.u2 + 1e-9


@pytest.mark.parametrize("n", [3, 4, 5])
def test_theorem_2_by_enumeration(n):
    # Relabelling keeps distances, so the first run may be fixed.
    chosen = np.array([(0, *rest) for rest in itertools.combinations(range(1, 24), n - 1)])
    d = designs.kendall_distances(full(4))[chosen[:, :, None], chosen[:, None, :]]
    pairs = d[:, *np.triu_indices(n, 1)]
    rank = 100 * pairs.min(axis=1) - (pairs == pairs.min(axis=1, keepdims=True)).sum(axis=1)
    determinants = np.linalg.det(np.exp(-3.0 * d))
    assert determinants[rank == rank.max()].min() > determinants[rank < rank.max()].max()


@pytest.mark.parametrize(("name", "efficiency"), [("oofa_oa_m4_n12.csv", 1), ("coa_m4_n12.csv", 0.9088)])
def test_d_efficiency_of_published_arrays(data, name, efficiency):
    assert designs.d_efficiency(sheets.read_design(data / "oofa" / name).orders) == approx(efficiency, abs=5e-5)


def test_a_foldover_design_needs_twice_the_runs_for_the_pwo_model():
    design = designs.fsa_kd(5, 18)
    assert designs.d_efficiency(design) == 0
    assert "at least 20 in a foldover" in designs.pwo_shortfall(design)


def test_the_two_euclidean_distances_differ():
    design = [[1, 2, 0, 3], [3, 0, 1, 2]]  # Positions: 2 0 1 3 and 1 2 3 0.
    assert (designs.min_row_distance(design) ** 2, designs.min_position_distance(design) ** 2) == approx((10, 18))
