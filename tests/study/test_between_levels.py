"""Settings between a factor's numeric levels: repairing them, borrowing them, and predicting at them."""

import numpy as np
import pytest

from permbo import PermboError, PermboWarning, Space, Study
from permbo.record.starts import Start
from permbo.space import Run
from permbo.study.adapting import adapted

ORDER = tuple("ABC")
LEVELS = [2, 1.2, 5, 1.4]
SPACE = Space(list(ORDER), factors={"ratio": LEVELS})


@pytest.mark.parametrize("kind", [lambda number: number, str], ids=["numbers", "text"])
@pytest.mark.parametrize(("told", "nearest"), [(0.5, 1.2), (1.25, 1.2), (1.35, 1.4), (3, 2), (4, 5), (9, 5)])
def test_a_setting_is_moved_to_the_nearest_level(kind, told, nearest):
    plan = Space(list(ORDER), factors={"ratio": list(map(kind, LEVELS))})
    settings = {"ratio": kind(told)}
    space = plan.with_runs([Run(ORDER, settings)])
    [(_, repaired)] = space.decode(space.repair(space.encode([ORDER], [settings])))
    assert repaired == {"ratio": kind(nearest)}
    assert adapted(Start(ORDER, settings), plan, 0).settings == repaired


def test_a_new_number_is_modelled_as_one_that_was_told():
    settings = [{"ratio": 1.25}, {"ratio": 4}, {"ratio": 1.4}]
    [new] = SPACE.features(SPACE.encode([ORDER] * 3, settings, between_levels=True).settings)
    knowing = SPACE.with_runs([Run(ORDER, own) for own in settings])
    [told] = knowing.features(knowing.encode([ORDER] * 3, settings).settings)
    assert new == pytest.approx(told[:, : len(LEVELS)])
    assert new @ LEVELS * np.sqrt(2) == pytest.approx([1.25, 4, 1.4])


def test_a_prediction_between_levels_lies_between_theirs():
    study = Study(SPACE, seed=0)
    for trial in study.ask_batch(12):
        study.tell(trial, trial.settings["ratio"] + 0.1 * trial.order.index("A"))
    points = study.space.encode([ORDER] * 3, [{"ratio": ratio} for ratio in (2, 3.5, 5)], between_levels=True)
    assert study.analysis().predict_points(points).mean == pytest.approx([2, 3.5, 5], abs=0.3)


@pytest.mark.parametrize(("ratio", "between_levels"), [(1.3, False), (9, True), ("1.3", True), ([1.3], True)])
def test_other_new_settings_are_refused(ratio, between_levels):
    with pytest.raises(PermboError, match="is not one of"):
        SPACE.encode([ORDER], [{"ratio": ratio}], between_levels=between_levels)


def test_a_study_predicts_at_a_number_between_levels_that_was_never_run():
    study = Study(SPACE)
    for trial in study.ask_batch(12):
        study.tell(trial, trial.settings["ratio"])
    assert study.predict([ORDER], [{"ratio": 3.5}]).mean == pytest.approx([3.5], abs=0.3)


@pytest.mark.filterwarnings("ignore:Trial")
def test_a_start_between_levels_is_the_baseline_and_the_nearest_level_is_run(tmp_path):
    with pytest.warns(PermboWarning, match="not one of its levels"):
        Study(SPACE, "maximize", start=[(ORDER, {"ratio": 1.35})], path=tmp_path / "s")
    study = Study.open(tmp_path / "s")
    assert study.baseline.settings == {"ratio": 1.35}
    assert study.queue == [Run(ORDER, {"ratio": 1.4})]
    study.tell(ORDER, 1.35, settings={"ratio": 1.35})
    for trial in study.ask_batch(9):
        study.tell(trial, trial.settings["ratio"])
    assert study.recommend().gain.mean == pytest.approx(5 - 1.35, abs=0.3)
