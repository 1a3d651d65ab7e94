"""What the loop promises on every kind of executor."""

import os
import time
import uuid
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import pytest

import permbo
from permbo import PermboError, Study
from tests.reference import displacement

everywhere = pytest.mark.parametrize("options", ["inline", "threads", "processes", "dask"], indirect=True)
in_parallel = pytest.mark.parametrize("options", ["threads", "processes", "dask"], indirect=True)
in_processes = pytest.mark.parametrize("options", ["processes", "dask"], indirect=True)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 3, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**settings, scheduler_kwargs={"allowed_failures": 0}) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def options(request):
    if request.param == "inline":
        yield {}
    elif request.param == "dask":
        yield {"executor": request.getfixturevalue("client").get_executor(), "workers": 3}
    else:
        pool = ThreadPoolExecutor(3) if request.param == "threads" else ProcessPoolExecutor(3, get_context("spawn"))
        with pool:
            yield {"executor": pool}


def planned(n):
    study = Study(5)
    return study, [trial.order for trial in study.ask_batch(n)]


def picky(order):
    if order[0] == 0:
        raise permbo.TrialFailed("too early")
    return displacement(order)


def meeting(folder, special, act, order):
    """Once three evaluations have started, the special one acts, and the others go on a while."""
    (folder / uuid.uuid4().hex).touch()
    while len(os.listdir(folder)) < 3:
        time.sleep(0.01)
    if order == special:
        return act()
    time.sleep(0.3)
    return displacement(order)


def noise(order):
    time.sleep(0.1)
    return uuid.uuid4().int % 10**12


@everywhere
def test_each_result_goes_to_its_own_trial(options):
    study = permbo.minimize(picky, 4, 14, **options)
    assert len({t.order for t in study.trials}) == 14
    assert [t.error or t.value for t in study.trials] == [
        "too early" if t.order[0] == 0 else displacement(t.order) for t in study.trials
    ]


@everywhere
def test_two_studies_share_no_evaluation(options):
    with ThreadPoolExecutor(2) as both:
        first, second = both.map(lambda _: permbo.minimize(noise, 4, 3, n_init=3, **options), range(2))
    assert [t.order for t in first.trials] == [t.order for t in second.trials]
    assert len({t.value for t in first.trials + second.trials}) == 6


@in_parallel
def test_running_evaluations_are_kept_when_another_raises(options, tmp_path):
    study, orders = planned(3)
    with pytest.raises(ValueError, match="invalid literal"):
        permbo.optimize(study, partial(meeting, tmp_path, orders[1], partial(int, "x")), 9, **options)
    assert [t.state for t in study.trials] == ["completed", "pending", "completed"]


@in_parallel
def test_running_evaluations_are_kept_when_a_callback_stops_the_loop(options, tmp_path):
    def enough(trial):
        raise permbo.StopStudy

    study, orders = planned(3)
    permbo.optimize(study, partial(meeting, tmp_path, orders[1], float), 9, callback=enough, **options)
    assert [t.state for t in study.trials] == ["completed"] * 3


@in_processes
def test_an_order_that_kills_its_worker_fails_alone(options, tmp_path):
    study, orders = planned(4)
    permbo.optimize(study, partial(meeting, tmp_path, orders[1], partial(os._exit, 1)), 4, **options)
    assert [t.state for t in study.trials] == ["completed", "failed", "completed", "completed"]
    assert "killed its worker" in study.trials[1].error


def test_a_pool_that_cannot_start_fails_no_trial():
    pool = ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,))
    with pool, pytest.raises(PermboError, match="before they evaluate") as caught:
        permbo.minimize(displacement, 4, 3, executor=pool)
    assert [t.state for t in caught.value.study.trials] == ["pending"]


def test_a_shutdown_that_cancels_evaluations_ends_the_loop():
    pool, (study, _) = ThreadPoolExecutor(1), planned(3)

    def objective(order):
        while pool._work_queue.qsize() < 2:
            time.sleep(0.01)
        pool.shutdown(wait=False, cancel_futures=True)
        return 1

    with pytest.raises(PermboError, match="cancelled trial"):
        permbo.optimize(study, objective, 3, executor=pool, workers=3)
    assert [t.state for t in study.trials] == ["completed", "pending", "pending"]
