import itertools
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import permbo
from permbo import PermboError, Study
from permbo.study import saving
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
    together, peaks = threading.Barrier(3, timeout=120), []

    class Counting(ThreadPoolExecutor):
        def submit(self, call):
            peaks.append(len(study.pending))
            return super().submit(call)

    study = Study(8)
    with Counting(8) as executor:
        permbo.optimize(study, lambda x: (together.wait(), displacement(x))[1], 18, executor=executor, workers=3)
    assert max(peaks) == 3
    assert len({t.order for t in study.completed}) == len(study.trials) == 18
    assert all(t.value == displacement(t.order) for t in study.trials)


def test_factors_may_come_in_another_order_on_resuming(tmp_path):
    factors = {"a": (0.0, 1.0), "b": (5.0, 6.0)}
    for budget, keys in ((3, "ab"), (6, "ba")):
        space = permbo.Space(3, factors={key: factors[key] for key in keys})
        study = permbo.minimize(lambda order, a, b: b - a, space, budget, path=tmp_path / "s")
    assert [t.value == t.settings["b"] - t.settings["a"] >= 4 for t in study.trials] == [True] * 6


def test_a_second_loop_stops_at_once_and_a_killed_one_leaves_no_lock(tmp_path):
    code = (
        "import permbo, sys; permbo.minimize(lambda x: print(flush=True) or input(), 4, 3, n_init=0, path=sys.argv[1])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "s"], **pipes) as first:
        first.stdout.readline()
        (tmp_path / "link").symlink_to(tmp_path / "s")
        with pytest.raises(PermboError, match="Another loop"):
            permbo.minimize(pytest.fail, 4, 9, path=tmp_path / "link")
        first.kill()
    assert Study.open(tmp_path / "s").budget == 3
    assert [len(t.values) for t in permbo.minimize(displacement, 4, 3, path=tmp_path / "s").trials] == [1] * 3


@pytest.mark.parametrize("away", ["file", "folder"])
def test_a_result_outlives_a_file_that_is_out_of_reach(tmp_path, monkeypatch, away):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setattr(saving, "_RETRY_SECONDS", 0.1)
    (path := tmp_path / "share/s").parent.mkdir()
    gone = path if away == "file" else path.parent
    with pytest.raises(permbo.StorageError, match=r"Trial 1.*gave 41.5.*next resume"):
        permbo.minimize(lambda order: gone.rename(tmp_path / "away") and 41.5, 4, 3, path=path)
    (tmp_path / "away").rename(gone)
    for _ in range(2):
        assert [t.values for t in permbo.minimize(lambda order: 7, 4, 2, path=path).trials] == [(41.5,), (7,)]
    assert not list(tmp_path.rglob("*.json"))


def test_a_short_outage_is_waited_out(tmp_path):
    def objective(order):
        threading.Timer(0.2, (tmp_path / "s").rename(tmp_path / "away").rename, [tmp_path / "s"]).start()
        return 3

    assert permbo.minimize(objective, 4, 1, path=tmp_path / "s").best.values == (3,)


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
