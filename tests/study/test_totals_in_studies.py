"""Totals in a study: asking, telling runs that miss them, recommending, and borrowing runs."""

from decimal import Decimal

import pytest

import permbo
from permbo import Continuous, PermboError, Space, Study
from permbo.record.starts import Start
from permbo.study.adapting import adapted

NAMES = "oil", "water", "lipid"
SPACE = Space(list("ABCD"), factors=dict.fromkeys(NAMES, (0.0, 1.0)), totals={NAMES: 1.0})
ORDER = tuple("ABCD")


def mix(*amounts):
    return dict(zip(NAMES, amounts, strict=True))


def loss(order, oil, water, lipid):
    return (oil - 0.6) ** 2 + (water - 0.1) ** 2 + (lipid - 0.3) ** 2 + 0.05 * order.index("C")


def adds_up(run):
    return sum(Decimal(repr(amount or 0)) for amount in run.settings.values()) == 1


def test_a_study_proposes_and_recommends_only_mixtures():
    study = permbo.minimize(loss, SPACE, budget=16, seed=0)
    runs = [*study.trials, *study.ask_batch(3), *study.ask_batch(2, fixed={"oil": 0.123})]
    runs.append(study.recommend(untried=True))
    runs.append(study.recommend(fixed={"water": 0.25}))
    assert all(map(adds_up, runs))
    assert runs[-1].settings["water"] == 0.25
    with pytest.raises(PermboError, match=r"oil at 0.8 and water at 0.8"):
        study.ask(fixed={"oil": 0.8, "water": 0.8})


@pytest.mark.filterwarnings("ignore:.*weighing error")
def test_a_weighing_error_does_not_bar_a_run_and_a_gross_miss_does():
    study = Study(SPACE, "minimize", seed=0)
    for trial in study.ask_batch(8):
        study.tell(trial, 1 + loss(trial.order, **trial.settings))
    weighed = mix(0.61, 0.1, 0.305)
    study.tell(ORDER, 0.0, settings=weighed)
    with pytest.warns(UserWarning, match=r"misses the total oil \+ water \+ lipid = 1, with a sum of 1.3"):
        study.tell(ORDER, -0.1, settings=mix(0.7, 0.2, 0.4))
    assert study.best.settings == weighed
    assert sum(study.recommend().settings.values()) < 1.03
    assert SPACE.weighing_errors(ORDER, weighed) == ["misses the total oil + water + lipid = 1, with a sum of 1.015"]


def test_thirds_are_run_as_they_were_typed():
    thirds = mix(0.33, 0.33, 0.33)
    study = Study(SPACE, "minimize", seed=0, start=[(ORDER, thirds)])
    study.enqueue(ORDER[::-1], thirds)
    assert [trial.settings for trial in study.ask_batch(2)] == [thirds, thirds]
    with pytest.raises(PermboError, match="misses the total"):
        study.enqueue(ORDER, mix(0.3, 0.3, 0.3))


def test_a_borrowed_run_keeps_its_proportions():
    assert adapted(Start(ORDER, mix(30, 50, 20)), SPACE, 0).settings == mix(0.3, 0.5, 0.2)


DOSES = {name.lower(): Continuous(0.1, 2.0, of=name) for name in "ABC"}
CAPPED = Space(list("ABC"), length=4, repeats=True, factors=DOSES, totals={tuple(DOSES): (None, 4)})


def whole_dose(run):
    return sum(Decimal(repr(run.settings[label.lower()])) for label in run.order)


def test_a_cap_holds_for_the_whole_dose_where_components_recur():
    study = Study(CAPPED, "maximize", seed=0)
    for _ in range(14):
        trial = study.ask()
        study.tell(trial, float(whole_dose(trial)))
    runs = [*study.trials, *study.ask_batch(2, fixed={"a": 1.5}), study.recommend(untried=True)]
    assert 3.9 < max(map(whole_dose, runs)) <= 4


def test_a_borrowed_run_is_scaled_by_its_whole_dose():
    start = adapted(Start(tuple("ABAA"), {"a": 2.4, "b": 0.8}), CAPPED, 0)
    assert start.settings == {"a": 1.2, "b": 0.4, "c": None}


def test_a_borrowed_run_loses_the_amounts_of_absent_components():
    factors = {name.lower(): Continuous(0.1, 0.9, step=0.1, of=name) for name in "ABC"}
    space = Space(list("ABC"), length=(1, 2), factors=factors, totals={("a", "b", "c"): 1})
    start = adapted(Start(("A", "B"), {"a": 0.1, "b": 0.4, "c": 0.5, "d": None}), space, 0)
    assert start.settings == {"a": 0.2, "b": 0.8, "c": None}
    assert start.adaptations == ("dropped c", "set a to 0.2 (was 0.1)", "set b to 0.8 (was 0.4)")

    alone = adapted(Start(("A",), {"a": 0.9, "b": None, "c": None}), space, 0)
    assert len(alone.order) == 2
    assert adds_up(alone)
