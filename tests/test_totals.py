"""Totals in a space, against brute force and against exact uniform samples."""

import itertools
import json
import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from permbo import Continuous, Integer, PermboError, Space
from permbo.space import Points
from permbo.space.declaration import Declaration
from permbo.space.feasible import LISTABLE

SHARE = Continuous(0.0, 1.0)


def printed(number):
    return Decimal(repr(number or 0))


def given_in_all(order, amounts, factors):
    """Each printed amount, added up step by step."""
    given = {name: printed(amounts[name]) for name, factor in factors.items() if factor.of is None}
    for name in factors.keys() - given.keys():
        given[name] = sum(printed(amounts[name]) for label in order if label == factors[name].of)
    return given


def meets(order, amounts, factors, totals):
    """Whether the printed amounts add up to the totals."""
    given = given_in_all(order, amounts, factors)
    for names, limits in totals.items():
        low, high = limits if isinstance(limits, tuple) else (limits, limits)
        total = sum(given[name] for name in names)
        if (low is not None and total < printed(low)) or (high is not None and total > printed(high)):
            return False
    return True


def proposals(space, rng, n=60):
    """Runs from each way in which a space proposes them."""
    drawn = space.sample(n, rng)
    anywhere = Points(space.rules.shape.sample(10, rng), space.from_unit(rng.random((10, len(space.factors)))))
    corners = space.points_at(drawn.orders[:8], rng.integers(2, size=(8, len(space.factors))).astype(float))
    points = drawn.join(space.repair(anywhere), corners, space.neighbours(drawn[0], n, rng))
    assert space.allows(points).all()
    assert space.repair(points).fingerprints() == points.fingerprints()
    return space.decode(points)


def as_set(runs):
    return {(order, tuple(amounts.values())) for order, amounts in runs}


def brute_force(keywords, totals, fixed):
    factors = keywords["factors"]
    plain = Space(list("ABC"), **keywords | {"factors": None})
    runs = []
    for order, _ in plain.decode(plain.listing):
        levels = []
        for name, factor in factors.items():
            if factor.of is not None and factor.of not in order:
                levels.append([None])
            else:
                levels.append([fixed[name]] if name in fixed else factor.levels)
        runs += [(order, dict(zip(factors, row, strict=True))) for row in itertools.product(*levels)]
    return as_set(run for run in runs if meets(*run, factors, totals))


SHAPES = [{"length": length} for length in (None, 1, 2, (1, 2))]
RECURRING_SHAPES = [
    {"length": (1, 2), "repeats": True},
    {"length": 3, "repeats": True},
    {"times": {"A": 2}},
    {"times": {"A": (1, 3), "B": (0, 1), "C": 0}},
    {"length": (2, 3), "times": {"B": (0, 3)}},
]


@st.composite
def stepped_spaces(draw, shapes):
    factors = {}
    for name in "wxyz":
        owner = draw(st.sampled_from([None, "A", "B", "C"]))
        low = draw(st.sampled_from([0.0, 0.0, 0.1, 0.25, -0.2]))
        step = draw(st.sampled_from([0.1, 0.2, 0.25, 0.3, 1]))
        factors[name] = Integer(0, 2, of=owner) if step == 1 else Continuous(low, low + 3.5 * step, step=step, of=owner)
    totals = {}
    for names in draw(st.lists(st.sampled_from(["wxyz", "wxy", "wx", "yz", "xy"]), min_size=1, max_size=3)):
        value = float(sum(printed(draw(st.sampled_from([*factors[name].levels, 0]))) for name in names))
        totals[tuple(names)] = draw(st.sampled_from([value, (None, value), (value, None), (value, value + 0.125)]))
    fixed = draw(st.sampled_from([{}, {}, {"w": factors["w"].levels[1]}]))
    return {"factors": factors, **draw(st.sampled_from(shapes))}, totals, fixed


@pytest.mark.parametrize("shapes", [SHAPES, RECURRING_SHAPES], ids=["once", "recurring"])
@settings(max_examples=25, deadline=None, derandomize=True)
@given(data=st.data())
def test_stepped_spaces_agree_with_brute_force(shapes, data):
    keywords, totals, fixed = data.draw(stepped_spaces(shapes))
    expected = brute_force(keywords, totals, fixed)
    if not expected:
        with pytest.raises(PermboError, match="total"):
            Space(list("ABC"), totals=totals, **keywords).holding(fixed)
        return
    space = Space(list("ABC"), totals=totals, **keywords).holding(fixed)
    assert space.size == len(expected) or (len(expected) > LISTABLE and space.size == math.inf)
    if len(expected) <= LISTABLE:
        assert as_set(space.decode(space.listing)) == expected
    assert as_set(proposals(space, np.random.default_rng(0))) <= expected


def shares(names, factor=SHARE):
    return dict.fromkeys(names, factor)


TABLE = {tuple(names): 1 for names in ["abc", "def", "ghi", "adg", "beh", "cfi"]}
DOSES = {f"dose {k}": Continuous(0.1, 2.0, of=k) for k in range(12)}
CASES = {
    "simplex": (shares("abc"), {tuple("abc"): 1.0}),
    "nested": (shares("abcde"), {tuple("abcde"): 1, tuple("ab"): 0.4, tuple("cd"): (None, 0.3)}),
    "overlapping": (shares("abcdefghi"), TABLE),
    "odd cycle": (shares("abc"), {tuple("ab"): 1, tuple("bc"): 0.7, tuple("ac"): 0.8}),
    "log": (shares("ab") | {"c": Continuous(1e-4, 0.1, log=True)}, {tuple("abc"): 1}),
    "unlike steps": (
        {"a": Continuous(0, 100, step=0.7), "b": Continuous(0, 100, step=0.03), "c": Integer(0, 100)},
        {tuple("abc"): 100},
    ),
    "nearly like steps": (
        {"a": Continuous(0, 900, step=1.001), "b": Continuous(0, 900, step=1)},
        {tuple("ab"): 800.017},
    ),
    "one with steps": ({"a": Continuous(0, 1, step=0.25)} | shares("bc"), {tuple("abc"): 0.987654}),
    "tied": (DOSES, {tuple(DOSES): 5}),
    "cap": (DOSES, {tuple(DOSES): (0, 2)}),
}


@pytest.mark.parametrize("case", CASES)
def test_every_proposal_meets_its_totals_as_printed(case):
    factors, totals = CASES[case]
    space = Space(12, factors=factors, totals=totals, length=(1, 4))
    for order, amounts in proposals(space, np.random.default_rng(0)):
        assert meets(order, amounts, factors, totals)
        for name, factor in factors.items():
            if amounts[name] is not None:
                assert factor.low <= amounts[name] <= factor.high
                if step := getattr(factor, "step", None):
                    assert (printed(amounts[name]) - printed(factor.low)) % printed(step) == 0


@pytest.mark.parametrize("count", [2, 3, 10])
def test_samples_are_uniform_on_a_simplex(count):
    names = tuple("abcdefghij"[:count])
    rng = np.random.default_rng(0)
    drawn = Space(3, factors=shares(names), totals={names: 1}).sample(3000, rng).settings
    exact = rng.dirichlet(np.ones(count), 3000)
    assert max(ks_2samp(drawn[:, j], exact[:, j]).statistic for j in range(count)) < 0.06


@pytest.mark.parametrize("limits", [(0, 0.8), (0, 2), (1.8, 2.2), (3, 4)])
def test_samples_within_a_range_are_like_those_of_rejection(limits):
    rng = np.random.default_rng(0)
    drawn = Space(3, factors=shares("abcd"), totals={tuple("abcd"): limits}).sample(3000, rng).settings
    cube = rng.random((200_000, 4))
    exact = cube[(limits[0] <= cube.sum(axis=1)) & (cube.sum(axis=1) <= limits[1])]
    assert ks_2samp(drawn[:, 0], exact[:, 0]).statistic < 0.07
    assert ks_2samp(drawn.sum(axis=1), exact.sum(axis=1)).statistic < 0.1


def test_a_cap_that_rarely_binds_changes_little():
    capped = Space(3, factors=shares("abc"), totals={tuple("abc"): (None, 2.7)}).sample(500, np.random.default_rng(0))
    free = Space(3, factors=shares("abc")).sample(500, np.random.default_rng(0))
    is_within = free.settings.sum(axis=1) <= 2.7
    assert (capped.settings[is_within] == free.settings[is_within]).all()


def test_neighbours_climb_into_each_corner():
    space = Space(3, factors=shares("abcd"), totals={tuple("abcd"): 1})
    rng = np.random.default_rng(0)
    for column in range(4):
        point = space.encode([(0, 1, 2)], [dict.fromkeys("abcd", 0.25)])
        for _ in range(4):
            near = space.neighbours(point, 150, rng)
            point = near[near.settings[:, column].argmax()]
        assert point.settings[0].tolist() == np.eye(4)[column].tolist()


def test_a_repair_keeps_proportions_and_zeros():
    space = Space(2, factors=shares("abc"), totals={tuple("abc"): 1})
    told = Points([[0, 1]] * 3, [[0.2, 0.2, 0.0], [0.33, 0.33, 0.33], [0.1, 0.2, 0.1]])
    expected = [[0.5, 0.5, 0], [1 / 3] * 3, [0.25, 0.5, 0.25]]
    assert space.repair(told).settings == pytest.approx(np.array(expected), abs=0.02)
    assert space.repair(told).settings[0, 2] == 0


def test_floats_are_read_as_they_were_meant():
    assert Space(2, factors=shares("ab", Continuous(0, 1, step=0.1)), totals={("a", "b"): 0.1 + 0.2}).size == 2 * 4
    assert Space(2, factors=shares("abc", Continuous(0, 1, step=1 / 3)), totals={tuple("abc"): 1}).size == 2 * 10


def test_an_amount_that_the_others_settle_is_not_continuous():
    space = Space(2, factors=shares("ab"), totals={("a", "b"): 1})
    assert space.size == math.inf
    assert space.holding({"a": 0.7}).listing.settings.tolist() == [[0.7, 0.3]] * 2


TIED = {"a": Continuous(0, 1, of="A"), "b": Continuous(0, 1, of="B"), "c": Continuous(0, 0.2, of="C")}


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"totals": {("a", "b"): 3}}, r"total a \+ b = 3"),
        ({"totals": {("a", "b"): 1.5}, "length": 1}, r"a \+ b = 1.5, in a run of 1 step"),
        ({"totals": {("a", "b"): 1.5}, "length": 2, "apart": [("A", "B")]}, r"a \+ b = 1.5"),
        ({"totals": {("a", "b"): 1, ("b", "c"): (0, 1), ("a", "b", "c"): 2}}, r"totals a \+ b = 1 and a \+ b \+ c = 2"),
        ({"totals": {("a", "b"): 1}, "factors": shares("ab", Continuous(0, 1, step=0.3))}, "steps of 0.3"),
        ({"totals": {("a", "d"): 1}}, '"d", which is no factor'),
        ({"totals": {("a", "b"): 1}, "factors": {"a": SHARE, "b": [0, 1]}}, "list of choices"),
        ({"totals": {("a", "a"): 1}}, "twice"),
        ({"totals": {("a", "b"): 1, ("b", "a"): 2}}, "same factors"),
        ({"totals": {("a", "b"): (2, 1)}}, "empty"),
        ({"totals": {("a", "b"): (None, None)}}, "no limit"),
        ({"totals": {("a", "b"): "1"}}, "no finite number"),
        ({"totals": {("a", "b"): (0, 1, 2)}}, "Give a number"),
        ({"totals": ["a", "b"]}, "Give a dict"),
    ],
)
def test_bad_totals_are_refused_by_name(keywords, words):
    with pytest.raises(PermboError, match=words):
        Space(list("ABC"), **{"factors": TIED} | keywords)


@pytest.mark.parametrize(("step", "total"), [(None, 21), (None, 0.2), (0.3, 10)])
def test_an_impossible_total_is_refused_among_too_many_selections_to_list(step, total):
    doses = {f"dose {k}": Continuous(0.3, 2, step=step, of=k) for k in range(30)}
    with pytest.raises(PermboError, match=f"No amounts can meet the total .* = {total}, in a run of 1 to 10 steps"):
        Space(30, length=(1, 10), factors=doses, totals={tuple(doses): total})


def test_holding_an_amount_bars_the_selections_that_it_makes_impossible():
    space = Space(list("ABC"), length=2, factors=TIED, totals={tuple("abc"): 1})
    held = space.holding({"a": 0.5})
    assert {"".join(sorted(order)) for order, _ in proposals(held, np.random.default_rng(0))} == {"AB", "BC"}
    assert held.holding({}).without_factors.size == 6
    with pytest.raises(PermboError, match=r"With a at 0.1 and b at 0.1, no run can meet the total a \+ b \+ c = 1"):
        space.holding({"a": 0.1, "b": 0.1})


def test_totals_are_part_of_the_declaration():
    keywords = {"length": 2, "factors": TIED}
    space = Space(list("ABC"), totals={("a", "b"): (1.5, None)}, **keywords)
    assert space.statements == ["2 steps", "a + b at least 1.5"]
    assert "totals={('a', 'b'): (1.5, None)}" in repr(space)
    assert space == Space(list("ABC"), totals={("b", "a"): (1.5, math.inf)}, **keywords)
    assert space != Space(list("ABC"), totals={("a", "b"): 1.5}, **keywords)
    assert space == Space(space.labels, **space.keywords) == pickle.loads(pickle.dumps(space))
    assert space == Space.declared(Declaration.load(json.loads(json.dumps(space.declaration.dump()))))


@pytest.mark.parametrize("limits", [(0, 4), (3, 3.5), (7, math.inf), (1, 1), (5, 5)])
@pytest.mark.parametrize("log", [False, True])
def test_a_dose_counts_each_time_that_it_is_given(limits, log):
    doses = {f"dose {k}": Continuous(0.1, 2.0, log=log, of=k) for k in range(9)}
    space = Space(9, length=(1, 6), repeats=True, factors=doses, totals={tuple(doses): limits})
    for order, amounts in proposals(space, np.random.default_rng(0)):
        given = [amounts[f"dose {k}"] for k in order]
        assert limits[0] - 1e-12 <= math.fsum(given) <= limits[1] + 1e-12
        assert all(0.1 <= amount <= 2 for amount in given)
        if limits[0] < limits[1]:
            assert all(amount == round(amount, 5) for amount in given)


def test_three_times_a_third_is_one():
    space = Space(list("AB"), length=3, repeats=True, factors={"a": TIED["a"]}, totals={("a",): 1})
    found = {(order.count("A"), amounts["a"]) for order, amounts in space.decode(space.listing)}
    assert found == {(1, 1), (2, 1 / 2), (3, 1 / 3)}


def test_a_told_run_is_judged_by_all_that_it_was_given():
    space = Space(list("ABC"), length=3, repeats=True, factors=TIED, totals={tuple("abc"): (None, 2)})
    order = "A", "B", "A"
    too_much = {"a": 0.9, "b": 0.5}
    nearly = {"a": 0.9, "b": 0.23}
    assert space.allows(space.encode([order] * 2, [too_much, nearly])).tolist() == [False, True]
    [objection] = space.objections_to(order, too_much)
    assert "with a sum of 2.3, counting an amount each time" in objection
    [error] = space.weighing_errors(order, nearly)
    assert "with a sum of 2.03" in error


@pytest.mark.parametrize("count", [2, 30])
def test_repeats_decide_whether_a_total_can_be_met(count):
    doses = {f"dose {k}": Continuous(1, 2, of=k) for k in range(count)}
    keywords = {"length": (1, 6), "repeats": True, "factors": doses}
    assert Space(count, totals={tuple(doses): 12}, **keywords).sample(5, np.random.default_rng(0)).orders.min() >= 0
    with pytest.raises(PermboError, match=r"No amounts can meet .* = 12.5, .* each time"):
        Space(count, totals={tuple(doses): 12.5}, **keywords)
    with pytest.raises(PermboError, match="No amounts can meet"):
        Space(count, times={0: 3}, factors=doses, totals={tuple(doses): (None, count + 1)})
