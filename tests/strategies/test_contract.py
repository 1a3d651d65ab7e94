"""What every strategy promises."""

import math
import random

import numpy as np
import pytest
import torch

import permbo
from permbo import PermboWarning, Space, Study, designs
from permbo.problems import FlowShop
from tests.reference import displacement, kendall, obeys

pytestmark = pytest.mark.parametrize("strategy", ["auto", "paper"])


def orders_of(study):
    return [trial.order for trial in study.trials]


def global_state():
    numpy_state = np.random.get_state()  # noqa: NPY002
    return (
        random.getstate(),
        numpy_state[1].tolist(),
        numpy_state[2],
        torch.get_rng_state().tolist(),
        torch.get_default_dtype(),
        torch.get_num_threads(),
    )


def test_a_seed_fixes_the_result_and_no_global_state_changes(strategy):
    before = global_state()
    first, again, other = (
        orders_of(permbo.minimize(displacement, 8, 13, seed=s, strategy=strategy, n_init=10)) for s in (1, 1, 2)
    )
    assert first == again != other
    assert global_state() == before


@pytest.mark.parametrize("m", [2, 3, 4])
def test_a_budget_past_the_space_uses_it_up_and_says_so(strategy, m):
    with pytest.warns(PermboWarning, match="used up"):
        study = permbo.minimize(displacement, m, 10_000, strategy=strategy)
    assert len(set(orders_of(study))) == len(study.trials) == math.factorial(m)
    assert study.best.order == tuple(range(m))
    with pytest.raises(permbo.SpaceExhausted):
        study.ask()


@pytest.mark.parametrize("budget", [1, 2, 5])
def test_a_budget_below_the_initial_design_works(strategy, budget):
    assert len(permbo.maximize(displacement, 8, budget, strategy=strategy).completed) == budget


def test_maximizing_mirrors_minimizing(strategy):
    low = permbo.minimize(displacement, 6, 15, strategy=strategy)
    high = permbo.maximize(lambda order: -displacement(order), 6, 15, strategy=strategy)
    assert orders_of(low) == orders_of(high)
    assert high.best.value == -low.best.value


def test_nan_and_infinity_fail_a_trial_and_the_loop_goes_on(strategy):
    study = permbo.minimize(lambda x: {0: math.nan, 1: -math.inf}.get(x[1], displacement(x)), 5, 16, strategy=strategy)
    assert [t.state for t in study.trials] == ["failed" if x[1] < 2 else "completed" for x in orders_of(study)]
    assert len(set(orders_of(study))) == 16
    assert math.isfinite(study.best.value)


def test_a_constant_response_falls_back_to_the_farthest_order(strategy):
    with pytest.warns(PermboWarning, match="farthest"):
        *earlier, last = orders_of(permbo.minimize(lambda order: 0.1, 5, 7, n_init=6, strategy=strategy))
    farthest = designs.kendall_distances(Space(5).listing.orders, earlier).min(axis=1).max()
    assert min(kendall(last, order) for order in earlier) == farthest


def test_batches_avoid_pending_runs_and_each_other(strategy, monkeypatch):
    def spread():
        found = []
        for seed in range(3):
            study = permbo.minimize(FlowShop.generate(7, seed), 7, 14, seed=seed, strategy=strategy)
            found.append(designs.criteria([t.order for t in study.ask_batch(3) + study.ask_batch(3)]).k_ave)
            assert len(set(orders_of(study))) == 20
        return np.mean(found)

    aware = spread()
    for module in ("improvement", "modelled"):
        monkeypatch.setattr(f"permbo.strategies.{module}.with_pending", lambda model, _: model)
    assert aware > 1.2 * spread()


def test_a_reopened_study_proposes_what_an_uninterrupted_one_would(strategy, tmp_path):
    space = Space(list("ABCDEFGH"), [("A", "C")], {"dose": (0.1, 2.0), "solvent": ["water", "DMSO"]})
    steady, path = Study(space, strategy=strategy, n_init=6), tmp_path / "s"
    Study(space, strategy=strategy, n_init=6, path=path)
    for _ in range(5):
        expected, asked = steady.ask_batch(2), Study.open(path).ask_batch(2)
        assert asked == expected
        for study in (steady, Study.open(path)):
            for trial in asked:
                study.tell(trial.id, trial.order.index("D") * trial.settings["dose"])


def test_rules_hold_for_every_proposal(strategy):
    chain = [(k + 1, k) for k in range(14)]
    study = permbo.minimize(displacement, Space(20, chain), 14, strategy=strategy, n_init=10)
    assert all(obeys(order, chain) for order in orders_of(study))


def test_a_small_allowed_set_is_used_up(strategy):
    with pytest.warns(PermboWarning, match="all 12"):
        study = permbo.minimize(displacement, Space(12, [range(11)]), 50, strategy=strategy, n_init=8)
    assert len(set(orders_of(study))) == 12


def test_the_initial_design_fills_the_factors_even_with_few_orders(strategy):
    trials = Study(Space(2, factors={"x": (0.0, 1.0), "c": list("ab")}), strategy=strategy, n_init=10).ask_batch(10)
    assert sorted(int(10 * t.settings["x"]) for t in trials) == list(range(10))
    assert sum(t.settings["c"] == "a" for t in trials) == sum(t.order == (0, 1) for t in trials) == 5


def test_imported_results_are_complemented(strategy):
    study, huddled = (
        Study(6, strategy=strategy, n_init=6),
        [(0, 1, 2, 3, 4, 5), (1, 0, 2, 3, 4, 5), (0, 1, 2, 3, 5, 4)],
    )
    for order in huddled:
        study.tell(order, displacement(order))
    assert designs.kendall_distances([t.order for t in study.ask_batch(3)], huddled).min() >= 8
