from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kendalltau

import permbo
from permbo import AtMost, Points, Space, Study, Target, designs
from permbo.models import Precedence, StructuredGP
from permbo.space import Outcome, moves
from permbo.strategies import AutoStrategy, History, stalls
from permbo.strategies.modelled import ModelledOutcome
from permbo.strategies.progress import progress_of

M, PATIENCE = 10, 30
SPACE, HOME, AWAY = Space(M), np.arange(M), np.arange(M)[::-1]


def kendall(left, right):
    return np.array(
        [[1 - kendalltau(np.argsort(a), np.argsort(b)).statistic for b in right.orders] for a in left.orders]
    )


def near(order, count):
    """Different orders, each one or two exchanges of neighbours away."""
    steps = moves.swaps(M)[(np.abs(moves.swaps(M) - HOME) <= 1).all(axis=1)]
    found = Points(np.vstack([order[steps], order[steps][:, steps].reshape(-1, M)])).distinct()
    return list(found.orders[(found.orders != order).any(axis=1)][:count])


def history_of(orders, values, batch=1):
    """Two runs were told, and the rest asked for in batches."""
    notes = [{"results": 2 + k // batch * batch} for k in range(len(orders) - 2)]
    return History(Points(orders), np.array(values, dtype=float), SPACE.encode([]), SPACE.encode([]), notes)


def stalled(asks, value=2.0, batch=1):
    return history_of([HOME, AWAY, *near(HOME, asks)], [0, 1, *[value] * asks], batch)


class Never:
    """A generator under which no ask goes back to the best region."""

    def random(self):
        return 1.0


def region_of(history, **options):
    return stalls.promising(SPACE, history, kendall, Never(), **options)


def test_a_region_is_spent_when_the_patience_runs_out():
    assert len(region_of(stalled(PATIENCE - 1)).spent) == 0
    region = region_of(stalled(PATIENCE))
    assert (region.spent.orders.tolist(), region.leader) == ([HOME.tolist()], 1)
    assert np.flatnonzero(region.inside).tolist() == [1]


def test_a_large_batch_is_no_stall():
    assert len(region_of(stalled(40, batch=20)).spent) == 0


def test_runs_that_the_space_no_longer_allows_are_no_stall():
    history = stalled(PATIENCE)
    revised = Space(M, before=[(0, 1), (4, 5)])
    assert 0 < revised.allows(history.points[2:]).sum() < PATIENCE
    assert len(stalls.promising(revised, history, kendall, Never()).spent) == 0


def test_ties_raise_the_margin_and_spend_a_region_sooner():
    regions = [region_of(stalled(ties, value=0)) for ties in range(6)]
    assert [len(x.spent) for x in regions] == [0, 0, 0, 0, 0, 1]
    assert [x.margin for x in regions[:5]] == pytest.approx([0, 0.05, 0.1, 0.15, 0.2])
    ignored = region_of(stalled(5, value=0), plateaus=False)
    assert (len(ignored.spent), ignored.margin) == (0, 0)


def test_replicates_are_no_ties():
    assert region_of(history_of([HOME, AWAY, *[HOME] * 8], [0, 1, *[0] * 8])).margin == 0


def test_another_region_keeps_its_turn_while_it_improves():
    def spent(values):
        orders = [HOME, AWAY, np.roll(HOME, 5), *near(HOME, PATIENCE), *near(AWAY, len(values))]
        return len(region_of(history_of(orders, [0, 1, 1.5, *[2] * PATIENCE, *values])).spent)

    assert spent([3] * 20) == 2
    assert spent([*[3] * 10, 0.5, *[3] * 9]) == 1
    assert spent([*[3] * 19, -1]) == 0


def test_some_asks_go_back_to_the_best_region():
    rng, history, apart = np.random.default_rng(0), stalled(PATIENCE), kendall(stalled(PATIENCE).points, Points(HOME))
    back = [len(stalls.promising(SPACE, history, lambda *_: apart, rng).spent) == 0 for _ in range(400)]
    assert 0.23 < np.mean(back) < 0.37


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 6), min_size=3, max_size=70), st.integers(0, 99))
def test_the_leader_is_the_best_run_away_from_all_that_are_spent(values, seed):
    history = history_of(designs.random(M, len(values), seed=seed), values)
    region = region_of(history)
    free = kendall(history.points, region.spent).min(axis=1, initial=np.inf) > 0.3
    assert region.inside.tolist() == free.tolist()
    assert free[region.leader]
    assert values[region.leader] == history.values[free].min()


def test_the_models_distance_under_precedence_is_kendalls():
    points, rng = Points(designs.random(M, 12)), np.random.default_rng(0)
    model = StructuredGP.fit(SPACE, points, rng.normal(size=12), rng, structures=[Precedence()])
    np.testing.assert_allclose(model.distances(points, points[:3]), kendall(points, points[:3]), rtol=0.05, atol=1e-9)


@pytest.mark.parametrize("count", [1, 4])
def test_a_stalled_search_leaves_only_with_restarts(count):
    orders = [HOME, AWAY, *near(HOME, PATIENCE + 5)]
    history = history_of(orders, kendall(Points(orders), Points(HOME))[:, 0])

    def greedy(mean, sd, best):
        return -mean

    def share_away(restarts):
        strategy = AutoStrategy(structures=[Precedence()], acquisition=greedy, weighted=False, restarts=restarts)
        asked = [strategy.propose(SPACE, history, count, np.random.default_rng(seed)) for seed in range(10)]
        return np.mean([kendall(x, Points(HOME)).min() > 0.28 for x in asked])

    assert share_away(restarts=False) < 0.2 < 0.4 < share_away(restarts=True)


def test_a_study_that_is_reopened_on_a_plateau_goes_on_alike(tmp_path):
    def plateau(order):
        return min(order.index(0), 3)

    space = Space(8, before=[(1, 2)])
    permbo.minimize(plateau, space, 22, path=tmp_path / "study")
    resumed, whole = permbo.minimize(plateau, space, 32, path=tmp_path / "study"), permbo.minimize(plateau, space, 32)
    assert [t.order for t in resumed.trials] == [t.order for t in whole.trials]
    assert space.allows(whole.history.points).all()


def named_history(orders, measurements):
    """As `history_of`, for outcomes with the measurements given. The first is the aim, and NaN is not measured."""
    outcomes = {}
    for outcome, values in measurements.items():
        values = np.array(values, dtype=float)
        measured = ~np.isnan(values)
        outcomes[outcome] = history_of(np.array(orders)[measured], values[measured])
    aim = next(iter(measurements))
    first = outcomes[aim]
    notes = [{"outcomes": {aim.name: note}} for note in first.notes]
    return replace(first, values=aim.loss(first.values), notes=notes, outcomes=outcomes)


class Constant:
    """A model that expects the same of every run."""

    def __init__(self, mean):
        self.predict = lambda points: (np.full(len(points), mean), np.ones(len(points)))


def progress(history, expected=0.0):
    return progress_of(history, [ModelledOutcome(x, Constant(expected), kendall) for x in history.outcomes])


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=20), st.integers(-1, 6))
def test_the_leader_is_the_best_run_within_the_limits_or_else_the_nearest_to_them(results, limit):
    sizes, impurities = zip(*results, strict=True)
    measurements = {Outcome("size", "target", 4.0): sizes, Outcome("impurity", high=limit): impurities}
    history = named_history(designs.random(M, len(results)), measurements)

    within = [k for k, impurity in enumerate(impurities) if impurity <= limit]
    expected = min(within, key=lambda k: abs(sizes[k] - 4), default=impurities.index(min(impurities)))
    assert region_of(progress(history).history, plateaus=False).leader == expected


@pytest.mark.parametrize(("expected", "leader"), [(0.0, 2), (9.0, 0)])
def test_the_model_judges_a_limit_that_was_not_measured(expected, leader):
    measurements = {Outcome("y", "minimize"): [2, 1, 0], Outcome("c", high=1.0): [0, 5, np.nan]}
    history = named_history(designs.random(M, 3), measurements)
    assert region_of(progress(history, expected).history).leader == leader


@pytest.mark.parametrize(("limit", "can_stall"), [(1.0, False), (-1.0, True)])
def test_several_aims_stall_only_on_their_way_to_the_limits(limit, can_stall):
    aims = {Outcome("a", "minimize"): [0, 1, 2], Outcome("b", "maximize"): [0, 1, 2]}
    history = named_history(designs.random(M, 3), {**aims, Outcome("c", high=limit): [0, 1, 2]})
    assert (progress(history) is not None) == can_stall


STALLED = [HOME, AWAY, *near(HOME, PATIENCE + 5)]
FROM_HOME = kendall(Points(STALLED), Points(HOME))[:, 0]
STALLED_OUTCOMES = {
    "limit": {Outcome("y", "minimize"): FROM_HOME, Outcome("c", high=5.0): FROM_HOME},
    "target": {Outcome("y", "target", 0.5): -FROM_HOME},
    "limit out of reach": {Outcome("y", "maximize"): FROM_HOME, Outcome("c", high=-0.01): FROM_HOME},
}


@pytest.mark.parametrize("case", STALLED_OUTCOMES)
def test_a_stall_is_left_with_a_limit_or_a_target(case):
    """The best run is at home. The search offers only orders beside it, and two beside its reverse."""
    history = named_history(STALLED, STALLED_OUTCOMES[case])
    beside_home = history.unseen(Points(near(HOME, 45)))
    beside_away = Points(near(AWAY, 2))

    def ask(restarts, seed):
        starts = []

        def search(score, space, history, rng):
            starts.append(history.points.orders[history.values.argmin()].tolist())
            return beside_home.join(beside_away)

        strategy = AutoStrategy(structures=[Precedence()], search=search, weighted=False, restarts=restarts)
        batch = strategy.propose(SPACE, history, 2, np.random.default_rng(seed))
        return starts[0], kendall(batch, Points(HOME)).min()

    assert all(ask(False, seed)[0] == HOME.tolist() for seed in range(5))
    asked = [ask(True, seed) for seed in range(10)]
    moved_on = [distance for start, distance in asked if start == AWAY.tolist()]
    assert len(moved_on) > 4
    assert min(moved_on) > 1.5


def test_a_margin_leaves_something_to_gain_beside_a_target():
    """Ten orders tie just off the target, which asks for a larger gain than there is distance left."""
    orders = designs.random(M, 30)
    history = replace(named_history(orders, {Outcome("y", "target", 0.0): [0.1] * 11 + list(range(1, 20))}), notes=[])
    function, _, _ = AutoStrategy().acquisition_function(SPACE, history, np.random.default_rng(0))
    assert function.margin == 0.5
    assert (function.score(Points(near(orders[0], 10))) > -50).all()


@pytest.mark.parametrize("goals", [{"y": "minimize", "c": AtMost(4)}, {"y": Target(-1), "c": "record"}])
def test_a_study_with_outcomes_that_is_reopened_on_a_plateau_goes_on_alike(goals, tmp_path):
    def measure(order):
        return {"y": min(order.index(0), 3), "c": order.index(1)}

    permbo.optimize(Study(8, outcomes=goals, path=tmp_path / "study"), measure, 22)
    resumed = permbo.optimize(Study.open(tmp_path / "study"), measure, 32)
    whole = permbo.optimize(Study(8, outcomes=goals), measure, 32)
    assert [t.order for t in resumed.trials] == [t.order for t in whole.trials]
