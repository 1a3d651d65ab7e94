"""A setting that the model chooses for a whole batch."""

import numpy as np
import pytest

from permbo import Continuous, PermboError, Space, Study
from permbo.models.gp import shifts
from permbo.models.runs import Runs

OVEN = Space(list("ABCDE"), factors={"heat": (20.0, 80.0), "dose": (0.1, 2.0)})


def bake(study, batches, size=6, **keywords):
    """The heat of each batch, in a study whose best heat is 65."""
    heats = []
    for _ in range(batches):
        trials = study.ask_batch(size, shared=["heat"], **keywords)
        assert len(trials) == size
        [heat] = {trial.settings["heat"] for trial in trials}
        heats.append(heat)
        for trial in trials:
            study.tell(trial, ((heat - 65) / 15) ** 2 + 0.2 * trial.order.index("A"))
    return heats


def test_the_shared_setting_starts_in_the_middle_and_comes_to_the_best():
    study = Study(OVEN)
    heats = bake(study, 6)
    assert heats[0] == pytest.approx(50, abs=5)
    assert abs(heats[1] - heats[0]) > 12
    assert study.best.settings["heat"] == pytest.approx(65, abs=6)  # A tenth of the range.
    assert len({trial.settings["dose"] for trial in study.trials[:6]}) == 6


def test_a_reopened_study_shares_what_an_uninterrupted_one_would(tmp_path):
    path = tmp_path / "oven.permbo"
    heats = bake(Study(OVEN, path=path), 2) + bake(Study.open(path), 1)
    assert heats == bake(Study(OVEN), 3)


def test_batches_that_are_asked_for_together_get_other_settings():
    study = Study(OVEN)
    assert len({study.ask_batch(3, shared="heat")[0].settings["heat"] for _ in range(3)}) == 3


def test_a_queued_run_and_a_rerun_decide_the_setting():
    study = Study(OVEN, start=[(list("EDCBA"), {"heat": 33.0, "dose": 1.0})])
    assert bake(study, 2)[0] == 33
    leader = study.recommend()
    assert bake(study, 1, reruns=1) == [leader.settings["heat"]]
    assert study.trials[-1].order == leader.order


def test_it_goes_with_a_fixed_factor():
    study = Study(OVEN, n_init=6)
    bake(study, 3, size=3, fixed={"dose": 0.5})
    assert {trial.settings["dose"] for trial in study.trials} == {0.5}


def test_a_small_space_gives_whole_batches_while_any_setting_has_room():
    study = Study(Space(list("ABC"), factors={"heat": [30, 50, 65]}))
    assert sorted(bake(study, 3, size=4)) == [30, 50, 65]


def test_a_tied_factor_is_shared_by_the_runs_that_have_its_component():
    study = Study(Space(list("ABCDE"), length=2, factors={"dose": Continuous(0.1, 2.0, of="A")}))
    for _ in range(4):
        trials = study.ask_batch(5, shared=["dose"])
        assert len({trial.settings["dose"] for trial in trials if "A" in trial.order}) <= 1
        for trial in trials:
            assert (trial.settings["dose"] is None) == ("A" not in trial.order)
            study.tell(trial, -(trial.settings["dose"] or 0) + ord(trial.order[0]) / 10)


def test_a_shared_share_leaves_the_others_to_make_up_the_total():
    shares = dict.fromkeys(["oil", "water", "lipid"], Continuous(0, 1, step=0.05))
    study = Study(Space(4, factors=shares, totals={tuple(shares): 1.0}))
    for _ in range(3):
        trials = study.ask_batch(4, shared=["oil"])
        assert len({trial.settings["oil"] for trial in trials}) == 1
        for trial in trials:
            assert sum(trial.settings.values()) == pytest.approx(1)
            study.tell(trial, (trial.settings["oil"] - 0.6) ** 2 + trial.order[0] / 10)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"shared": ["haet"]}, '"haet" in shared=? is no factor. The study has: heat, dose'),
        ({"shared": {"heat": 30}}, "List only the factors' names"),
        ({"shared": ["heat"], "fixed": {"heat": 30}}, "is in both"),
    ],
)
def test_a_bad_argument_is_refused_and_asks_for_nothing(keywords, words):
    study = Study(OVEN)
    with pytest.raises(PermboError, match=words.replace("shared=?", "`?shared=?`?")):
        study.ask_batch(4, **keywords)
    assert not study.trials


def test_only_an_amount_that_is_even_within_each_block_counts_as_set_by_block():
    points = OVEN.sample(8, np.random.default_rng(0))
    points.settings[:, 0] = np.repeat([30, 60], 4)
    for blocks, expected in [(np.repeat([0, 1], 4), [0]), (np.arange(8), []), (np.tile([0, 1], 4), [])]:
        runs, _ = Runs.group(points, np.arange(8.0), blocks)
        assert shifts.amounts_set_by_block(OVEN, runs) == expected
