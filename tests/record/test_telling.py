"""Each cell of the table of telling, through the study's own interface."""

import pytest

from permbo import BadRows, Result, Study

STATES = ["pending", "completed", "failed", "abandoned"]
EXPECTED = {  # The stored state, then what it holds after each told state. None is a refusal.
    "pending": ["pending", "completed", "failed", "abandoned"],
    "completed": ["completed", "completed", None, None],
    "failed": ["failed", None, "failed", None],
    "abandoned": ["abandoned", "completed", "failed", "abandoned"],
}


def result(state, order=None):
    return Result(5 if state == "completed" else None, 1, order, state=state)


def holding(state):
    study = Study(list("ABC"), n_init=0)
    study.ask()
    study.tell_all([result(state)])
    return study


@pytest.mark.filterwarnings("ignore:.*still holds")
@pytest.mark.parametrize("told", STATES)
@pytest.mark.parametrize("stored", STATES)
def test_each_cell(stored, told):
    study, expected = holding(stored), EXPECTED[stored][STATES.index(told)]
    if expected is None:
        with pytest.raises(BadRows, match="replace=True"):
            study.tell_all([result(told)])
        assert study.trials[0].state == stored
    study.tell_all([result(told)], replace=expected is None)
    state = expected or told
    assert [(t.state, t.values) for t in study.trials] == [(state, (5,) if state == "completed" else ())]


@pytest.mark.parametrize("told", STATES[1:])
@pytest.mark.parametrize("stored", STATES)
def test_another_order_is_stored_unless_the_trial_was_run(stored, told):
    study = holding(stored)
    other = study.trials[0].order[::-1]
    receipt = study.tell_all([result(told, other)], skip_invalid=True)
    refused = stored in ("completed", "failed")
    assert (bool(receipt.problems), study.trials[0].order != other) == (refused, refused)


@pytest.mark.filterwarnings("ignore:.*still holds")
@pytest.mark.parametrize(
    ("told", "plain", "replaced", "replicated"),
    [
        ([2, 1], (1, 2), (1, 2), (1, 2)),
        ([2], (1, 2), (1, 2), (1, 2)),
        ([1, 2, 2], (1, 2, 2), (1, 2, 2), (1, 2, 2)),
        ([1, 3], None, (1, 3), (1, 2, 3)),
    ],
)
def test_measurements_are_merged(told, plain, replaced, replicated):
    for options, expected in (({}, plain), ({"replace": True}, replaced), ({"replicate": True}, replicated)):
        study = Study(list("AB"))
        study.tell("AB", [1, 2])
        receipt = study.tell_all([Result(told, 1)], skip_invalid=True, **options)
        assert (study.trials[0].values, bool(receipt.problems)) == (expected or (1, 2), expected is None)
