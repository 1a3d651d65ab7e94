import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from benchmarks.paper.spacing import TABLE_1
from permbo import designs, orders
from permbo.designs.annealing import anneal, make_half, moment_step
from permbo.designs.foldover import delete_one, fold, half_slopes
from tests import reference
from tests.reference import seeds


@given(st.integers(3, 9), st.integers(2, 8), st.sampled_from([1.0, 0.5, 1e-3]), seeds)
def test_incremental_updates_equal_full_recomputation_after_every_move(m, h, temperature, seed):
    rng, h, q = np.random.default_rng(seed), min(h, math.factorial(m) // 2), math.comb(m, 2)
    half = make_half(orders.distinct_orders(m, h, rng, up_to_reversal=True))
    for _ in range(40):
        anneal(half, half_slopes(m, h, 0.5), 1, temperature, rng)
        assert all(map(np.array_equal, half, make_half(half.orders)))
        c = designs.criteria(fold(half.orders))
        assert half.totals[0] == c.k_min > 0
        assert (h * q * q / 2 + half.totals[1]) * moment_step(h) == approx(c.k_m2)


@pytest.mark.parametrize(("m", "n"), TABLE_1)
def test_table_1(m, n):
    published = TABLE_1[m, n][1][1]
    assert designs.criteria(designs.fsa_kd(m, n)).k_min >= published
    if m > 5:
        found = [designs.criteria(designs.fsa_kd(m, n, iterations=62, seed=s)).k_min for s in range(12)]
        assert np.mean(found) == approx(published, abs=3)


def test_phi_for_an_odd_design_is_the_papers():
    c = designs.criteria(designs.fsa_kd(5, 5))
    assert (c.k_min, c.k_ave, c.k_m2, c.phi) == approx((4, 6, 40.2, 0.778), abs=5e-4)


@given(st.integers(4, 7), st.integers(3, 9), seeds)
def test_deletion_keeps_the_best_of_all_choices(m, n, seed):
    def rank(design):
        d = reference.distances(design)
        return d.min(), -(d**2).sum()

    design = designs.random(m, n, seed)
    assert rank(delete_one(design)) == max(rank(np.delete(design, i, axis=0)) for i in range(n))
