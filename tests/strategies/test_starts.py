import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import permbo
from permbo import AtMost, Space, Study
from permbo.space import moves
from permbo.strategies import AutoStrategy, History, LocalSearch, RandomPool
from permbo.strategies.starts import Tether, masking_start, tether_of

M = 10
SPACE = Space(M)
NEARLY_SORTED = (1, 0, 2, 3, 4, 5, 7, 6, 8, 9)


def displacement(order, **factors):
    return sum((step - component) ** 2 for step, component in enumerate(order)) + sum(factors.values())


def is_one_move(order, other):
    return bool((np.array(order)[moves.neighbourhood(len(order))] == other).all(axis=1).any())


def history_of(values, starts=1):
    points = SPACE.sample_new(len(values), SPACE.encode([]), np.random.default_rng(0))
    return History(points, np.array(values, dtype=float), points[:0], points[:0], starts=points[:starts])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 30), min_size=5, max_size=100), st.integers(1, 3))
def test_the_stage_counts_gains_and_time_unless_a_probe_wins(values, starts):
    gains = [k for k in range(starts, len(values)) if values[k] < min(values[:k])]
    stage = len(gains) + (len(values) - starts) // M
    is_released = stage > 8 or min(values[starts : starts + 2]) < min(values[:starts])
    assert tether_of(SPACE, history_of(values, starts)) == (None if is_released else Tether(stage))


def test_a_start_is_judged_by_the_mean_of_its_replicates():
    history = history_of([0, 5, 6])
    repeated = history.points.join(history.starts)
    empty = history.pending
    assert tether_of(SPACE, history) == Tether(0)
    assert tether_of(SPACE, History(repeated, np.array([0.0, 5, 6, 12]), empty, empty, starts=history.starts)) is None


def test_a_start_that_the_rules_forbid_holds_nothing():
    history = history_of([0, 5, 6])
    first, second = history.starts.orders[0, :2].tolist()
    assert tether_of(Space(M, before=[(second, first)]), history) is None


def test_a_users_own_search_and_depth_are_kept():
    assert Tether(0).shortened(RandomPool(), SPACE) == RandomPool()
    assert Tether(0).shortened(LocalSearch(depth=3), SPACE).depth == 3
    assert Tether(0).boldness(SPACE, 0.1) == pytest.approx(0.1)


def test_a_good_start_is_followed_by_two_probes_and_then_by_its_neighbours():
    study = permbo.minimize(displacement, M, 4, seed=0, start=[NEARLY_SORTED])
    assert [is_one_move(NEARLY_SORTED, trial.order) for trial in study.trials[1:]] == [False, False, True]


def test_a_bad_start_is_left():
    worst = tuple(range(M))[::-1]
    study = permbo.minimize(displacement, M, 10, seed=0, start=[worst])
    mean_of_random_orders = M * (M**2 - 1) / 6
    assert np.mean([trial.value for trial in study.trials[3:]]) < mean_of_random_orders


def test_a_first_batch_hedges_between_the_start_and_the_rest_of_the_space():
    batch = Study(M, seed=0, start=[NEARLY_SORTED]).ask_batch(9)
    assert batch[0].order == NEARLY_SORTED
    assert sum(is_one_move(NEARLY_SORTED, trial.order) for trial in batch[1:]) == 3


def test_a_start_that_alone_works_is_not_abandoned():
    study = Study(M, seed=0, start=[NEARLY_SORTED])
    study.tell(study.ask(), 1.0)
    for _ in range(6):
        study.fail(study.ask())
    assert sum(is_one_move(NEARLY_SORTED, trial.order) for trial in study.trials[1:]) == 2


@pytest.mark.parametrize(("cost", "is_held"), [(0, True), (2, False)])
def test_only_a_start_within_the_limits_holds_the_search(cost, is_held):
    seen = []

    class Watched(AutoStrategy):
        def search_for(self, space, history):
            seen.append(tether_of(space, history))
            return super().search_for(space, history)

    study = Study(M, outcomes={"y": "minimize", "cost": AtMost(1)}, strategy=Watched(), seed=0, start=[NEARLY_SORTED])
    study.tell(study.ask(), {"y": 0, "cost": cost})
    for k in range(3):
        study.tell(study.ask(), {"y": 5 + k, "cost": k / 4})
    assert seen == [Tether(0) if is_held else None]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("space", "start"),
    [
        (Space(M, factors={"dose": (0.0, 2.0)}), (NEARLY_SORTED, {"dose": 0.5})),
        (Space(M, before=[(0, 2)], together=[(3, 4)], at={9: -1}), NEARLY_SORTED),
        (Space(M, length=(1, 5), repeats=True), (1,)),
        (Space(3), (1, 0, 2)),
    ],
)
def test_batches_from_a_start_are_new_and_allowed_and_survive_reopening(space, start, tmp_path):
    whole = Study(space, seed=1, start=[start])
    Study(space, seed=1, start=[start], path=tmp_path / "s.permbo")
    for size in (5, 1) if space.size < 10 else (8, 2):
        for study in (whole, Study.open(tmp_path / "s.permbo")):
            for trial in study.ask_batch(size):
                study.tell(trial, displacement(trial.order, **trial.settings))
    runs = [(trial.order, trial.settings) for trial in whole.trials]
    assert runs == [(trial.order, trial.settings) for trial in Study.open(tmp_path / "s.permbo").trials]
    assert len({repr(run) for run in runs}) == len(runs)
    assert not any(space.objections_to(*run) for run in runs)


GROWING = Space(M, length=(1, 5), repeats=True)


@pytest.mark.parametrize(
    ("later", "masks"),
    [
        ({(0, 1): 5, (2, 0): 5, (0, 0): 5}, True),
        ({(0, 1): 5, (2, 0): 4, (2, 0, 3): 4, (2, 4, 0): 4}, True),
        ({(0, 1): 5, (2, 0): 5, (0, 3): 6}, False),
        ({(0, 1): 5, (2, 0): 5, (3, 4): 5}, False),
        ({(0, 1): 4, (2, 0): 5, (0, 3): 5, (0, 4): 5}, False),
    ],
)
def test_a_start_masks_once_three_runs_that_extend_it_tie_for_the_lead(later, masks):
    results = {(0,): 5, (7, 8): 9, (9,): 8, **later}
    points = GROWING.encode(list(results))
    history = History(points, np.array(list(results.values()), dtype=float), points[:0], points[:0], starts=points[:1])
    assert (masking_start(GROWING, history) is not None) == masks
    assert (tether_of(GROWING, history) is None) == masks


@pytest.mark.parametrize(("added", "masks"), [((5,), False), ((5, 6), True)])
def test_only_ties_of_runs_twice_as_long_as_the_start_count(added, masks):
    points = GROWING.encode([(0, 1), (7, 8), (9,), (0, 1, *added), (0, *added, 1), (*added, 0, 1)])
    history = History(points, np.array([5.0, 9, 8, 5, 5, 5]), points[:0], points[:0], starts=points[:1])
    assert (masking_start(GROWING, history) is not None) == masks


def test_a_start_that_masks_all_other_steps_is_beaten_by_runs_without_it():
    def size(order):
        if 0 in order:
            return 10
        return 20 - 3 * len({1, 2, 3, 4} & set(order))

    assert permbo.minimize(size, GROWING, 45, seed=0, start=[(0,)]).best.value == 8


@pytest.mark.filterwarnings("ignore")
def test_a_masking_start_that_the_rules_require_is_kept_in_every_run():
    space = Space(M, length=(1, 5), times={0: 1})
    study = permbo.minimize(lambda order: 1 + (order[0] != 0), space, 14, seed=0, start=[(0,)])
    assert all(0 in trial.order for trial in study.trials)
