import itertools
import math

import numpy as np
import pytest
from pytest import approx

from permbo import PermboError, Space, designs
from permbo.designs.linear import full_log_determinant
from permbo.orders import all_orders
from permbo.space import Points


@pytest.mark.parametrize("model", designs.MODELS)
@pytest.mark.parametrize("m", [2, 3, 4, 7])
def test_the_full_design_has_full_rank_and_efficiency(model, m):
    assert designs.model_matrix(all_orders(m), model).shape[1] == designs.MODELS[model].size(m)
    assert designs.d_efficiency(all_orders(m), model) == approx(1)


def test_the_full_pwo_design_has_the_eigenvalues_of_peng_mukerjee_and_lin():
    assert full_log_determinant("pwo", 30) == approx(29 * math.log(31 / 3) - math.comb(29, 2) * math.log(3))


@pytest.mark.parametrize("model", designs.MODELS)
def test_no_exchange_of_neighbours_improves_a_d_optimal_design(model):
    design = designs.d_optimal(5, designs.MODELS[model].size(5) + 4, model=model, effort=0.03)
    value = designs.d_efficiency(design, model)
    for row, step in itertools.product(range(len(design)), range(4)):
        other = design.copy()
        other[row, [step, step + 1]] = other[row, [step + 1, step]]
        assert designs.d_efficiency(other, model) < value * 1.003


@pytest.mark.parametrize("m", [2, 3, 4, 5, 7, 8, 9, 16])
def test_every_two_steps_of_an_array_hold_each_pair_once(m):
    array = designs.component_orthogonal_array(m, effort=0.02)
    for steps in itertools.combinations(range(m), 2):
        assert sorted(map(tuple, array[:, steps].tolist())) == list(itertools.permutations(range(m), 2))
    assert designs.d_efficiency(array, "component-position") == approx(1)


@pytest.mark.parametrize("m", [4, 5])
def test_an_array_has_the_best_order_of_columns(m):
    array = designs.component_orthogonal_array(m)
    assert designs.d_efficiency(array) == approx(max(designs.d_efficiency(array[:, x]) for x in all_orders(m)))
    with pytest.raises(PermboError, match="prime power"):
        designs.component_orthogonal_array(6)


def test_blocks_are_balanced():
    array = designs.component_orthogonal_array(5)
    blocks = designs.split_into_blocks(array, 4, model="component-position")
    assert all((range(5) == np.sort(array[blocks == k], axis=0).T).all() for k in range(4))
    halves = designs.split_into_blocks(all_orders(4), 2)
    assert not designs.pwo_matrix(all_orders(4)[halves == 0])[:, 1:].sum(axis=0).any()
    space = Space(6, length=2)
    pairs = designs.balanced(space, 9)
    thirds = designs.split_into_blocks(Points(pairs), 3, space=space)
    assert min(len(np.unique(pairs[thirds == k])) for k in range(3)) >= 5
