"""Shared settings where few runs are left, and where a queued run or a rerun decides them."""

import pytest

from permbo import Continuous, PermboError, PermboWarning, Space, SpaceExhausted, Study

SHARES = dict.fromkeys(["oil", "water"], Continuous(0.1, 0.9, step=0.05))


def test_a_batch_is_whole_though_the_best_setting_has_few_orders_left():
    study = Study(Space(list("ABC"), factors={"heat": (20.0, 80.0)}), "maximize", n_init=4)
    for _ in range(6):
        trials = study.ask_batch(4, shared=["heat"])
        assert len(trials) == 4
        for trial in trials:
            study.tell(trial, trial.settings["heat"] / 10 + trial.order.index("A"))


@pytest.mark.filterwarnings("ignore:The space is used up")
def test_every_run_is_given_before_the_space_is_called_used_up():
    study = Study(Space(list("ABC"), factors={"heat": [30, 50, 65]}))
    with pytest.raises(SpaceExhausted, match="all 18 allowed runs are"):
        for _ in range(7):
            study.ask_batch(4, shared=["heat"])
    assert len(study.trials) == 18


def test_a_run_that_stays_in_the_queue_is_put_down_to_the_right_keyword():
    study = Study(Space(list("ABC"), factors={"heat": [30, 50], "time": [1, 2]}))
    for heat, time in [(30, 1), (50, 1), (30, 2)]:
        study.enqueue(list("ABC"), {"heat": heat, "time": time})
    with pytest.warns(PermboWarning) as caught:
        study.ask_batch(2, shared=["heat"], fixed={"time": 1})
    assert ["`shared=`" in str(warning.message) for warning in caught] == [True, False]


def test_a_queued_run_whose_share_is_on_no_step_is_named():
    study = Study(Space(list("ABC"), factors=SHARES, totals={tuple(SHARES): 1}))
    study.enqueue(list("ABC"), {"oil": 0.33, "water": 0.67})
    with pytest.raises(PermboError, match=r"The queued run A > B > C .* decides `shared=`") as caught:
        study.ask_batch(3, shared=["oil"])
    assert "fixed" not in str(caught.value)
    assert not study.trials


def test_too_few_reruns_at_the_shared_setting_name_the_run_that_set_it():
    study = Study(Space(list("ABC"), factors={"heat": (20.0, 80.0)}))
    for heat in (30.0, 50.0, 70.0):
        study.tell(list("ABC"), heat, settings={"heat": heat})
    with pytest.raises(PermboError, match=r"The rerun A > B > C \(heat 30.0\) decides `shared=`"):
        study.ask_batch(4, shared=["heat"], reruns=2)
