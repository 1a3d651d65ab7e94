import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kendalltau

import permbo
from permbo import Points, Space, designs
from permbo.models import Precedence, StructuredGP
from permbo.space import moves
from permbo.strategies import AutoStrategy, History, stalls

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
