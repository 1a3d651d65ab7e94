import numpy as np
import pytest

import permbo
from permbo import Result, Space, Study, designs
from permbo.problems import LinearOrdering


def study_of(orders, values, direction="maximize"):
    study = Study(len(orders[0]), direction)
    study.tell_all(Result(value, order=order) for order, value in zip(orders, values, strict=True))
    return study


def test_effects_are_those_of_the_truth():
    orders = designs.random(5, 40)
    analysis = study_of(orders, [10 + 4 * (list(x).index(1) < list(x).index(3)) for x in orders]).analysis()
    before, position = analysis.precedence_effects(), analysis.position_effects()
    # Component 1 before 0 also makes 1 before 3 likelier: two times in three, against one in three.
    assert (before[1, 3], before[3, 1], before[1, 0], before[0, 2]) == pytest.approx((4, -4, 4 / 3, 0), abs=0.02)
    assert position[1] == pytest.approx([2, 1, 0, -1, -2], abs=0.02)
    assert analysis.check.statement.startswith("The model can be trusted")


def test_intervals_cover_the_truth_under_noise():
    covered = []
    for seed in range(12):
        problem, orders = LinearOrdering.generate(6, seed), designs.random(6, 80, seed)
        noisy = problem.values(orders[:24]) + np.random.default_rng(seed).normal(0, 40, 24)
        p, truth = study_of(orders[:24], noisy).predict(orders), problem.values(orders)
        covered.append((p.low <= truth) & (truth <= p.high))
    assert 0.88 < np.mean(covered) < 0.995


def test_pure_noise_is_not_trusted():
    checks = [
        study_of(designs.random(5, 16, s), np.random.default_rng(s).normal(size=16)).analysis().check for s in range(20)
    ]
    assert sum(check.trusted for check in checks) <= 1


def test_the_recommendation_discounts_a_lucky_result():
    orders, rng = Space(4).listing.orders, np.random.default_rng(0)
    values = [-2.0 * list(x).index(0) + rng.normal(0, 1, 4) for x in orders]
    values[8] = 2.5  # One measurement of an order that has component 0 second or later.
    study = study_of(orders, values)
    best = study.recommend()
    assert (study.best.id, best.order[0], best.measurements) == (9, 0, 4)
    assert best.low < best.mean < best.high
    assert study.analysis().noise == pytest.approx(1, abs=0.2)


def test_predictions_follow_new_results_and_take_settings():
    space = Space(3, factors={"x": (0.0, 1.0)})
    study = permbo.minimize(lambda order, x: order.index(0) + 3 * x, space, 14)
    assert study.predict([(1, 0, 2)], [{"x": 0.5}]).mean == pytest.approx([2.5], abs=0.1)
    study.tell((1, 0, 2), [9, 9, 9], settings={"x": 0.5})
    assert study.predict([(1, 0, 2)], [{"x": 0.5}]).mean > 5


def test_there_is_no_model_before_results_differ():
    study = study_of(designs.random(4, 3), [1, 1, 1])
    assert study.structure is None
    with pytest.raises(permbo.PermboError, match="no model yet"):
        study.recommend()
