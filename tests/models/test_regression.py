import numpy as np
import pytest

from permbo import PermboError, designs
from permbo.models import PWORegression
from tests.reference import signs


def test_least_squares_recovers_named_effects():
    orders = [["ABCD"[c] for c in row] for row in designs.d_optimal(4, 8, effort=0.1)]
    values = [10 + 2 * signs(order)[0] - 3 * signs(order)[5] for order in orders]
    fit = PWORegression.least_squares(orders, values, list("ABCD"))
    assert {pair: round(x, 9) for pair, x in fit.effects.items() if abs(x) > 1e-9} == {("A", "B"): 2, ("C", "D"): -3}
    assert fit.predict(["ABDC"]) == pytest.approx([15])


def test_least_squares_says_how_many_runs_it_needs():
    with pytest.raises(PermboError, match=r"at least 46 .* at least 90 in a foldover"):
        PWORegression.least_squares(designs.fsa_kd(10, 60), np.arange(60))


def test_the_elastic_net_finds_sparse_effects_from_fewer_runs_than_terms():
    design = designs.space_filling(10, 36, foldover=False, effort=0.1)
    values = [3 * signs(order)[0] - 2 * signs(order)[44] for order in design]
    fit = PWORegression.elastic_net(design, values)
    assert fit.coefficients == pytest.approx([3, *[0] * 43, -2], abs=0.2)
    assert PWORegression.elastic_net(design, np.multiply(values, 1e6)).coefficients == pytest.approx(
        1e6 * fit.coefficients, abs=1
    )


@pytest.mark.parametrize("values", [[1, 2], [1, 2, 3, 4, 5, np.nan], list("abcdef")])
def test_results_must_be_one_number_for_each_order(values):
    with pytest.raises(PermboError, match="results"):
        PWORegression.least_squares(designs.random(3, 6), values)
