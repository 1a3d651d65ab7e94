import itertools
import os
import pickle
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import pytest

import permbo
from permbo import PermboError, Study
from tests.reference import displacement


def failing_at(call, error):
    calls = itertools.count(1)

    def objective(order):
        if next(calls) == call:
            raise error
        return displacement(order)

    return objective


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_an_interrupted_loop_keeps_its_trials_and_resumes_exactly(error, tmp_path):
    with pytest.raises(error) as caught:
        permbo.minimize(failing_at(14, error), 8, 18, seed=3, path=tmp_path / "s")
    assert len(caught.value.study.completed) == 13
    assert (
        permbo.minimize(displacement, 8, 18, path=tmp_path / "s").trials
        == permbo.minimize(displacement, 8, 18, seed=3).trials
    )


def test_resuming_another_study_is_refused(tmp_path):
    permbo.minimize(displacement, 4, 2, path=tmp_path / "s")
    for call, name in [
        (partial(permbo.maximize, space=4), "direction"),
        (partial(permbo.minimize, space=5), "space"),
        (partial(permbo.minimize, space=4, seed=1), "seed"),
    ]:
        with pytest.raises(PermboError, match=name):
            call(displacement, budget=3, path=tmp_path / "s")
    assert len(Study.open(tmp_path / "s").trials) == 2


def test_the_objective_gets_a_tuple_of_labels_and_named_settings():
    calls = []
    permbo.minimize(
        lambda order, fn: calls.append((order, fn)) or 1,
        permbo.Space(["x", "y"], factors={"fn": ["a", "b"]}),
        4,
        n_init=4,
    )
    assert sorted(calls) == list(itertools.product([("x", "y"), ("y", "x")], "ab"))


def test_an_objective_that_returns_no_number_is_named():
    with pytest.raises(PermboError, match="None is no number"):
        permbo.minimize(lambda order: None, 4, 5)


def test_k_evaluations_run_at_once_and_no_more():
    together, running, peaks = threading.Barrier(3, timeout=120), set(), []

    def objective(order):
        running.add(order)
        together.wait()
        peaks.append(len(running))
        running.remove(order)
        return displacement(order)

    with ThreadPoolExecutor(8) as executor:
        study = permbo.minimize(objective, 8, 18, executor=executor, workers=3)
    assert max(peaks) == 3
    assert len({t.order for t in study.completed}) == len(study.trials) == 18


def test_evaluations_in_flight_are_kept_when_another_raises():
    together = threading.Barrier(3, timeout=120)

    def objective(order):
        if together.wait() == 0:
            raise ValueError
        time.sleep(0.1)
        return 1.0

    with pytest.raises(ValueError) as caught:
        permbo.minimize(objective, 6, 9, workers=3)
    assert (len(caught.value.study.completed), len(caught.value.study.pending)) == (2, 1)


def test_a_process_pool_works():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        study = permbo.minimize(permbo.problems.TSP.generate(6), 6, 12, executor=executor)
    assert len(study.completed) == 12


def test_a_dask_worker_killed_in_mid_run_loses_nothing(tmp_path):
    distributed, marker = pytest.importorskip("distributed"), str(tmp_path / "killed")
    (log := tmp_path / "finished").mkdir()

    def objective(order):
        if len(os.listdir(log)) >= 6 and not os.path.exists(marker):
            os.makedirs(marker, exist_ok=True)
            os.kill(os.getpid(), 9)
        (log / "".join(map(str, order))).touch()
        return float(order.index(0) + order[0] / 10)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        study = permbo.minimize(objective, 7, 16, executor=client.get_executor(), workers=2, path=tmp_path / "s")
    assert os.path.exists(marker)
    assert len(study.completed) == len(study.trials) == 16
    assert {"".join(map(str, t.order)) for t in Study.open(tmp_path / "s").completed} == set(os.listdir(log))


def test_a_callback_stops_the_loop_and_running_evaluations_are_kept():
    together = threading.Barrier(3, timeout=120)

    def objective(order):
        time.sleep(0.1 * together.wait())
        return 1.0

    def enough(trial):
        raise permbo.StopStudy

    assert [t.state for t in permbo.minimize(objective, 6, 9, workers=3, callback=enough).trials] == ["completed"] * 3


def test_an_error_pickles_with_its_trials_whatever_the_strategy():
    strategy = permbo.strategies.AutoStrategy(acquisition=lambda mean, sd, best: -mean)
    with pytest.raises(ValueError) as caught:
        permbo.minimize(failing_at(3, ValueError), 5, 5, strategy=strategy)
    assert len(pickle.loads(pickle.dumps(caught.value)).study.completed) == 2
    assert len(permbo.optimize(caught.value.study, displacement, 12).completed) == 12


def test_a_tuple_is_not_averaged_as_replicates():
    with pytest.raises(PermboError, match="list of replicates"):
        permbo.minimize(lambda order: (5.0, 0.1), 4, 2)
    assert permbo.minimize(lambda order: [5.0, 6.0], 4, 1).best.value == 5.5


def test_resuming_with_another_strategy_is_said(tmp_path):
    permbo.minimize(displacement, 4, 2, path=tmp_path / "s")
    with pytest.warns(permbo.PermboWarning, match="made with the strategy auto"):
        assert permbo.minimize(displacement, 4, 2, path=tmp_path / "s", strategy="paper").strategy == "paper"
