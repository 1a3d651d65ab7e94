"""Where suspects meet findings, limits, targets and reruns."""

import itertools
import warnings

import numpy as np
import pytest

import permbo
from permbo import AtMost, PermboError, Result, Study, Target

pytestmark = pytest.mark.filterwarnings("ignore::permbo.errors.PermboWarning")

EVERY_ORDER = list(itertools.permutations("ABCDE"))
ORDERS = [EVERY_ORDER[k] for k in np.random.default_rng(0).permutation(120)[:24]]
NOISE = dict(zip(ORDERS, np.random.default_rng(1).normal(size=24), strict=True))


def before(order, a, b):
    return order.index(a) < order.index(b)


def noisy_yield(order):
    return 50 + 11 * before(order, "A", "B") + 4 * before(order, "C", "D") + NOISE[order]


POOR = min(ORDERS, key=noisy_yield)
BEST = max(ORDERS, key=noisy_yield)


def study_of(result, *arguments, **options):
    study = Study(list("ABCDE"), *arguments, **options)
    study.tell_all(Result(result(order), order=order) for order in ORDERS)
    return study


@pytest.mark.parametrize("needle", [80, 150])
@pytest.mark.parametrize("repeated", [False, True])
def test_a_needle_that_is_believed_carries_no_finding(needle, repeated):
    study = study_of(lambda order: needle if order == POOR else noisy_yield(order), "maximize")
    if repeated:
        study.tell(POOR, needle + 0.5)
    else:
        study.confirm(study.best)
    assert study.analysis().suspects == []
    assert [x.subjects for x in study.analysis().findings] == [("A", "B"), ("C", "D")]


@pytest.mark.parametrize("penalty", [1e50, -1e50])
def test_a_leader_whose_reruns_crash_loses_its_lead(penalty):
    study = study_of(noisy_yield, "maximize")
    leader = study.recommend().order
    for _ in range(3):
        study.tell(leader, penalty)
    assert len(study.analysis().suspects) == 3
    assert study.recommend().order != leader
    assert study.recommend().mean == pytest.approx(65, abs=3)


def test_a_suspect_is_not_all_that_a_model_rests_on(cli):
    study = study_of(lambda order: 500 if order == POOR else 50, "maximize", plausible=(0, 100), path="s")
    with pytest.raises(PermboError, match="not suspect do not differ"):
        study.recommend()
    assert "outside the plausible range" in cli("recommend", "s", code=1).err


def test_a_suspect_that_breaks_a_limit_would_not_lead():
    def result(order):
        return {"y": noisy_yield(order) * (10 if order == BEST else 1), "size": 10 * before(order, "A", "B")}

    [suspect] = study_of(result, outcomes={"y": "maximize", "size": AtMost(5)}).analysis().suspects
    assert not suspect.would_lead


def test_a_leader_whose_limit_is_in_doubt_is_no_reason_to_stop():
    goals = {"y": "maximize", "size": AtMost(20)}
    study = study_of(lambda order: {"y": noisy_yield(order), "size": 10 + NOISE[order]}, outcomes=goals)
    [leader] = study.find(study.recommend().order)
    study.tell(leader, {"size": 1e50}, replace=True)
    assert "breaks a limit if" in study.analysis().headroom.statement


def test_an_implausible_value_is_rerun_only_once():
    study = study_of(lambda order: 120 if order == POOR else noisy_yield(order), "maximize", plausible=(0, 100))
    [rerun] = study.ask_batch(1, reruns=1)
    study.tell(rerun, 120)
    assert (rerun.order, study.ask_batch(1, reruns=1)[0].order != POOR) == (POOR, True)


def test_no_finding_overshoots_a_target():
    study = study_of(lambda order: {"y": 55 + 30 * (order[0] == "A") + NOISE[order]}, outcomes={"y": Target(64)})
    assert study.analysis().findings[0].statement.startswith("Do not add A first: 30")


def test_a_slip_is_named_at_once_among_skewed_yields():
    yields = dict(zip(ORDERS, np.geomspace(6, 90, 24).round(1), strict=True))
    yields[ORDERS[20]] *= 10
    assert [suspect.trial for suspect in study_of(yields.get, "maximize").gross_suspects] == [21]


def test_results_over_orders_of_magnitude_have_no_gross_suspect():
    assert study_of(lambda order: np.exp(6 * NOISE[order]), "maximize").gross_suspects == []


def test_a_loop_takes_nothing_for_a_typing_error():
    results = iter([50, 52, 47, 55, 49, 51, 500, 53] * 2)
    with warnings.catch_warnings(action="error"):
        permbo.minimize(lambda _: next(results), 5, 8)
    with pytest.warns(permbo.PermboWarning, match="outside the plausible range"):
        permbo.optimize(Study(5, plausible=(0, 100)), lambda _: next(results), 8)
