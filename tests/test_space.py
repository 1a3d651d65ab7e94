import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from permbo import Categorical, Continuous, Integer, PermboError, Space
from tests.reference import obeys, seeds

rule_sets = st.permutations(range(6)).flatmap(
    lambda hidden: st.lists(st.sampled_from(list(itertools.combinations(hidden, 2))), max_size=8)
)


@given(rule_sets, seeds)
def test_rules_list_draw_and_move_among_exactly_the_allowed_orders(before, seed):
    space, rng = Space(6, before), np.random.default_rng(seed)
    allowed = {order for order in itertools.permutations(range(6)) if obeys(order, before)}
    assert sorted(map(tuple, space.listing.orders.tolist())) == sorted(allowed)
    drawn = space.sample(30, rng)
    assert set(map(tuple, drawn.join(space.neighbours(drawn[0], 50, rng)).orders.tolist())) <= allowed
    assert np.array_equal(space.rules.repair(drawn.orders), drawn.orders)
    assert Space(6, before).allows(Space(6).listing).sum() == len(allowed)


@pytest.mark.parametrize("before", [[(0, 1, 2)], [(0, 2), (1, 2), (1, 3)], [(0, 4), (1, 4), (2, 4), (2, 3)]])
def test_draws_under_rules_are_even(before):
    space = Space(5, before)
    counts = Counter(space.sample(20_000, np.random.default_rng(0)).fingerprints())
    assert len(counts) == space.size
    assert chisquare(list(counts.values())).pvalue > 0.001


def test_a_cycle_is_printed():
    with pytest.raises(PermboError, match='cycle: "A" before "B" before "C" before "A"'):
        Space(list("ABC"), before=[("A", "B"), ("B", "C"), ("C", "A")])


def test_short_forms_of_factors():
    space = Space(3, factors={"a": (0.1, 2.0), "b": (0.01, 10, "log"), "c": (1, 4), "d": ["x", "y"]})
    expected = [Continuous(0.1, 2), Continuous(0.01, 10, log=True), Integer(1, 4), Categorical(["x", "y"])]
    assert list(space.factors.values()) == expected
    points = space.sample(2000, np.random.default_rng(0))
    assert np.median(points.settings[:, 1]) == pytest.approx(0.1**0.5, rel=0.3)
    assert set(points.settings[:, 2]) == {1, 2, 3, 4}
    assert space.allows(points).all()
    assert space.encode(*zip(*space.decode(points), strict=True)).fingerprints() == points.fingerprints()


def test_a_space_with_few_levels_is_listed():
    assert Space(3, [(0, 1)], {"n": (1, 2), "c": ["x", "y", "z"]}).size == 3 * 2 * 3
    assert Space(3, np.array([[0, 1], [1, 2]])).size == 1


def test_a_space_without_rules_is_counted_without_listing():
    assert Space(10, factors={"n": (1, 3)}).size == 3_628_800 * 3


def test_factors_that_may_not_mean_what_they_say():
    with pytest.warns(UserWarning, match="either 0 or 1"):
        Space(3, factors={"dose": (0, 1)})
    with pytest.raises(PermboError, match="as a list"):
        Categorical("water")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((1,), "not 1"),
        ((201,), "201"),
        ((2.5,), "2.5"),
        (("ABC",), "ABC"),
        ((["A", "B", "A"],), '"A" is repeated'),
        ((3, [(0, 7)]), "7"),
        ((3, [(1, 1)]), "cycle"),
        ((3, (0, 1)), "no pair"),
        ((3, (), {"x": (2.0, 1.0)}), "empty"),
        ((3, (), {"x": (0, 1, "log")}), "log scale"),
        ((3, (), {"x": ["a"]}), "two or more"),
        ((3, (), {"x": 5}), "is 5"),
        ((3, [{0, 1}]), "no pair"),
        ((3, (), {"x": [[1], [2]]}), "tuples"),
        ((3, (), {"x": (0, 2**63)}), "too wide"),
    ],
)
def test_a_bad_space_names_the_value(arguments, named):
    with pytest.raises(PermboError, match=named):
        Space(*arguments)
