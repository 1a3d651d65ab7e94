"""Starts, the queue, and runs that are borrowed from earlier studies."""

import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import permbo
from permbo import Continuous, PermboError, PermboWarning, Space, Start, Study
from permbo.strategies import Strategy
from permbo.study.adapting import adapted
from tests.reference import ROOT

LABELS = list("ABCDEF")
TODAY = tuple("BADCFE")
OTHER = tuple("FEDCBA")
DOSED = Space(LABELS, factors={"dose": (0.1, 2.0)})


class Random(Strategy):
    def propose(self, space, history, count, rng):
        return space.sample_new(count, history.tried, rng)


QUICK = {"strategy": Random(), "n_init": 0}


def displacement(order):
    return sum(abs(step - LABELS.index(label)) for step, label in enumerate(order))


def told(results, direction="minimize", **keywords):
    study = Study(list(next(iter(results))), direction, **keywords)
    with warnings.catch_warnings(action="ignore"):
        for order, value in results.items():
            study.tell(order, value)
    return study


def orders(runs):
    return ["".join(run.order) for run in runs]


@pytest.mark.parametrize("start", [TODAY, [TODAY], list(TODAY), np.array([TODAY]), (TODAY, {}), [TODAY, TODAY]])
def test_an_order_is_taken_in_any_form_and_once(start):
    study = Study(LABELS, start=start, **QUICK)
    assert study.baseline.order == study.ask().order == TODAY
    assert study.queue == []


@pytest.mark.parametrize(
    ("space", "start", "words"),
    [
        (LABELS, [TODAY, list("ABCDEX")], 'Start 2.*"X"'),
        (LABELS, list("ABCDE"), '"F"'),
        (LABELS, [set(LABELS)], "has no order"),
        (LABELS, [None], "no run or study"),
        (LABELS, "missing.permbo", "no study at"),
        (DOSED, [TODAY], 'no setting for "dose"'),
        (DOSED, [(TODAY, {"does": 1})], "does"),
        (LABELS, Study(LABELS), "has a result"),
        (LABELS, Study(["X", "Y"]), "no component in common"),
    ],
)
def test_a_bad_start_is_refused_before_a_file_is_made(space, start, words, tmp_path):
    with pytest.raises(PermboError, match=words):
        Study(space, start=start, path=tmp_path / "s")
    assert not list(tmp_path.iterdir())


def test_starts_run_first_count_towards_the_budget_and_are_not_run_again(tmp_path):
    calls = []

    def run(budget, start):
        def objective(order):
            calls.append(order)
            return displacement(order)

        return permbo.minimize(objective, LABELS, budget, start=start, path=tmp_path / "s", **QUICK)

    with pytest.warns(PermboWarning, match="budget ended before 1"):
        run(1, [TODAY, OTHER])
    run(4, [TODAY, OTHER])
    assert calls[:2] == [TODAY, OTHER] and len(set(calls)) == len(calls) == 4
    with pytest.warns(PermboWarning, match="baseline stays"):
        assert run(5, [LABELS]).baseline.order == TODAY
    assert calls[4:] == [tuple(LABELS)]


def test_a_start_that_was_told_or_abandoned_is_not_asked_for_but_a_retried_one_is():
    study = Study(LABELS, start=[TODAY, OTHER, LABELS], **QUICK)
    study.fail(TODAY)
    study.abandon(OTHER)
    assert orders(study.queue) == ["ABCDEF"]
    permbo.optimize(study, displacement, 2, retry_failed=True)
    assert orders(study.completed) == ["ABCDEF", "BADCFE"]


def test_a_start_that_breaks_a_rule_stays_the_baseline_and_is_never_run():
    with pytest.warns(PermboWarning, match="breaks the rule.*in its place"):
        study = Study(Space(LABELS, before=[("A", "B")]), start=TODAY, **QUICK)
    assert study.baseline.order == TODAY
    assert study.ask().order == tuple("ABDCFE")
    assert study.space.decode(study.history.starts[0]) == [(TODAY, {})]
    with pytest.raises(PermboError, match="not queued"):
        study.enqueue(TODAY)


def test_without_starts_the_history_has_none():
    study = Study(LABELS)
    assert (study.history.starts, study.baseline, study.log) == (None, None, [])


def test_the_baseline_has_the_dose_that_was_weighed():
    study = Study(DOSED, start=(TODAY, {"dose": 0.5}), **QUICK)
    study.tell(study.ask(), 3, settings={"dose": 0.52})
    assert (study.baseline.settings, study.queue) == ({"dose": 0.52}, [])


def test_held_settings_change_a_borrowed_run_and_hold_back_the_users_own():
    earlier = Study(DOSED)
    earlier.tell(OTHER, 1, settings={"dose": 2})
    study = Study(DOSED, start=[(TODAY, {"dose": 0.5}), earlier], **QUICK)
    with pytest.warns(PermboWarning, match="stays in the queue"):
        batch = study.ask_batch(2, fixed={"dose": 1})
    assert batch[0].run == (OTHER, {"dose": 1}) and batch[1].settings == {"dose": 1}
    assert study.queue == [(TODAY, {"dose": 0.5})]


def test_a_control_is_run_even_when_the_space_is_used_up():
    study = told({"AB": 1, "BA": 2})
    study.enqueue("AB")
    with pytest.warns(PermboWarning, match="only 1 of the 2"):
        [control] = study.ask_batch(2)
    assert (control.order, control.note) == (("A", "B"), {"rerun of": 1})


def test_each_queued_run_goes_to_one_of_several_askers(tmp_path):
    study = Study(LABELS, start=[TODAY], path=tmp_path / "s", **QUICK)
    for _ in range(3):
        study.enqueue(OTHER)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda _: Study.open(study.path, strategy=Random()).ask_batch(2), range(3)))
    assert orders(study.trials)[:4] == ["BADCFE", *["FEDCBA"] * 3]
    assert (len(study.trials), len(set(orders(study.trials))), study.queue) == (6, 4, [])


def test_a_run_that_another_process_takes_during_the_fit_is_not_given_twice(tmp_path):
    class Overtaken(Random):
        def propose(self, *arguments):
            if not study.trials:
                Study.open(study.path, strategy=self).ask()
            return super().propose(*arguments)

    study = Study(LABELS, strategy=Overtaken(), n_init=0, path=tmp_path / "s")
    study.enqueue(TODAY)
    assert TODAY not in [trial.order for trial in study.ask_batch(2)]
    assert len(study.trials) == 3


def test_a_revision_carries_the_queue_and_says_what_no_longer_fits(tmp_path):
    study = Study(LABELS, start=TODAY, path=tmp_path / "s", **QUICK)
    study.enqueue(OTHER)
    study.enqueue(LABELS)
    with pytest.warns(PermboWarning, match="took F > E > D > C > B > a off the queue"):
        study.revise(Space(list("aBCDEF"), before=[("a", "B")]), rename={"A": "a"})
    assert orders(Study.open(study.path).queue) == ["aBDCFE", "aBCDEF"]
    assert study.baseline.order == tuple("BaDCFE")
    study.undo()
    assert orders(study.queue) == ["BADCFE", "FEDCBA", "ABCDEF"]


def test_a_study_stands_for_its_best_different_runs_by_its_own_direction():
    results = {"ABCDEF": 60, "ABCDFE": 59, "CBAFED": 58, "DEFABC": 57, "FEDCBA": 5900, "BCDEFA": 70}
    space = Space(LABELS)
    for order, _ in space.decode(space.sample(12, np.random.default_rng(0))):
        results["".join(order)] = 40 + len(results) % 9
    earlier = told(results, "maximize")
    earlier.exclude(6)
    study = Study(LABELS, start=earlier)
    assert orders(study.starts) == ["ABCDEF", "CBAFED", "DEFABC"]
    assert "from trial 3 of an earlier study" in str(study.starts[1]) and "trial 3" in str(study.log[0])


def test_each_studys_best_comes_first_and_the_users_own_order_is_the_baseline():
    first = told({"ABCDEF": 1, "DEFABC": 1})
    second = told({"FEDCBA": 1, "CBAFED": 1})
    study = Study(LABELS, start=[first, second, TODAY])
    assert orders(study.queue) == ["ABCDEF", "FEDCBA", "BADCFE", "DEFABC", "CBAFED"]
    assert study.baseline.order == study.space.decode(study.history.starts)[0][0] == TODAY


def test_an_old_file_is_only_read_and_a_resumed_study_needs_it_no_more(tmp_path):
    old = shutil.copy(ROOT / "tests/promises/studies/version-1.permbo", tmp_path / "old.permbo")
    stored = old.read_bytes()
    earlier = Study.open(old)
    study = Study(earlier.space, start=old, path=tmp_path / "new")
    assert old.read_bytes() == stored
    assert Study.open(study.path).starts == study.starts != []
    assert all(earlier.trials[start.source_trial - 1].run == start.run for start in study.starts)
    old.unlink()
    assert study.start_from(old) == []
    with pytest.raises(PermboError, match="this study itself"):
        study.start_from(study.path)


def test_an_adapted_run_keeps_what_it_can_and_says_the_rest():
    factors = {"dose": Continuous(1, 2, step=0.5), "heat": (20.0, 40.0), "solvent": ["Water", "THF"], "n": (1, 9)}
    old = Start((3, 9, 1, 2), {"dose": 7.0, "solvent": "thf", "n": 2.2, "time": 5}, "old.permbo", 4)
    new = adapted(old, Space(["1", "2", "3"], factors=factors), turn=0)
    assert new.run == (("3", "1", "2"), {"dose": 2, "heat": 30, "solvent": "THF", "n": 2})
    expected = "left out 9; dropped time; set dose to 2.0 (was 7.0); set heat to 30.0; set n to 2 (was 2.2)"
    assert new.provenance == f"from trial 4 of old.permbo: {expected}"


SPACES = [
    Space(LABELS),
    Space(LABELS, before=[("C", "A")], together=[("B", "F")], at={"D": -1}),
    Space(LABELS, length=(2, 4), apart=[("A", "B")]),
    Space(LABELS, length=8, repeats=True, times={"E": 2}),
]


@given(st.lists(st.sampled_from("ABCDEFXY"), max_size=12), st.sampled_from(SPACES), st.integers(0, 2))
def test_any_run_is_adapted_to_an_allowed_one_and_every_change_is_named(order, space, turn):
    new = adapted(Start(tuple(order), source="old"), space, turn)
    assert not space.objections_to(*new.run)
    assert bool(new.adaptations) == (new.order != tuple(order))
    assert adapted(new, space, turn + 1) == new


@pytest.mark.parametrize("start", [(TODAY, None), [(TODAY, None)], "BADCFE", ["BADCFE"]])
def test_a_start_is_written_as_an_enqueued_run_is(start):
    assert orders(Study(LABELS, start=start).starts) == ["BADCFE"]


def test_a_data_frame_gives_its_rows_and_not_its_headings():
    frame = pytest.importorskip("pandas").DataFrame([[3, 2, 1, 0], [1, 0, 2, 3]])
    assert [start.order for start in Study(4, start=frame).starts] == [(3, 2, 1, 0), (1, 0, 2, 3)]
    with pytest.raises(PermboError, match="is no order"):
        Study(4, start=[frame])


def test_the_baseline_or_a_trial_is_enqueued_with_its_settings():
    study = Study(DOSED, start=(TODAY, {"dose": 0.5}))
    study.enqueue(study.ask())
    study.enqueue(study.baseline)
    assert study.queue == [(TODAY, {"dose": 0.5})] * 2


def test_a_study_that_was_just_revised_stands_for_its_runs_from_before():
    earlier = told({TODAY: 2.0, OTHER: 1.0, tuple(LABELS): 3.0})
    earlier.revise([*LABELS, "G"])
    assert Study(LABELS, start=earlier).baseline.order == OTHER


def test_a_loop_resumes_without_the_descriptors_of_a_retired_component_and_names_a_changed_one(tmp_path):
    masses = {label: {"mass": mass} for mass, label in enumerate(LABELS)}

    def resume(budget):
        space = Space(list(masses), descriptors=masses)
        return permbo.minimize(displacement, space, budget, path=tmp_path / "s", **QUICK)

    resume(2).revise(LABELS[:-1])
    del masses["F"]
    assert len(resume(3).completed) == 3
    masses["A"] = {"mass": 9}
    with pytest.raises(PermboError, match="set the mass of A to 9"):
        resume(4)


def test_a_start_that_comes_late_shortens_the_initial_design_too():
    study = Study(LABELS)
    trial = study.ask()
    study.tell(trial, displacement(trial.order))
    study.start_from(TODAY)
    permbo.optimize(study, displacement, 4)
    assert [bool(trial.note) for trial in study.trials] == [False, False, False, True]
