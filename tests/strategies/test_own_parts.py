"""A user's own model or acquisition function, under the first names of their methods and under the clear ones."""

import numpy as np
import pytest

import permbo
from permbo import AtMost, Space, Study
from permbo.strategies import AutoStrategy, History
from tests.reference import displacement


def first_step(points):
    return points.orders[:, 0].astype(float)


class Believing:
    """It favours a high first step, and counts the points that it is conditioned on."""

    in_logs = False
    pending = 0

    def score(self, points):
        return first_step(points)

    def believing(self, points, *, attained=True):
        self.pending += len(points)
        return self


class WithPending:
    in_logs = False
    pending = 0
    score = Believing.score
    with_pending = Believing.believing


@pytest.mark.parametrize("method", ["worth", "acquisition_function"])
@pytest.mark.parametrize("kind", [Believing, WithPending])
def test_a_subclass_brings_its_own_acquisition_function(method, kind):
    function = kind()
    strategy = type("Own", (AutoStrategy,), {method: lambda self, space, history, rng: (function, history, {})})
    study = permbo.minimize(displacement, 6, 10, strategy=strategy())
    assert [trial.order[0] for trial in study.ask_batch(3)] == [5, 5, 5]
    assert function.pending == 2


def test_a_subclass_builds_on_the_default_under_the_first_names():
    class Wrapping(AutoStrategy):
        def worth(self, space, history, rng):
            function, history, note = super().worth(space, history, rng)
            return function.believing(history.points[:1], attained=False), history, note

        def fit(self, space, history, rng):
            model, note = super().fit(space, history, rng)
            return model.believing(history.points[:1]), note

    assert len(permbo.minimize(displacement, 8, 13, strategy=Wrapping()).completed) == 13


def test_a_model_without_distances_serves_the_default_strategy():
    class Model:
        best = 0.0

        def predict(self, points):
            return -first_step(points), np.ones(len(points))

        def believing(self, points):
            return self

    class Own(AutoStrategy):
        def fit(self, space, history, rng):
            return Model(), {}

    study = permbo.minimize(displacement, 8, 10, strategy=Own())
    assert [trial.order[0] for trial in study.ask_batch(2)] == [7, 7]


def test_a_history_without_names_has_one_outcome():
    space = Space(3)
    history = History(space.listing[:2], np.array([1.0, 2.0]), space.encode([]), space.encode([]))
    [(outcome, own)] = history.by_outcome.items()
    assert (outcome.name, outcome.aim, history.outcomes) == ("", "minimize", {})
    assert own is history


@pytest.mark.parametrize(("goal", "keys"), [("record", {"kernel", "results"}), (AtMost(3), {"outcomes"})])
def test_notes_keep_the_layouts_that_study_files_hold(goal, keys):
    study = Study(6, outcomes={"y": "minimize", "c": goal})
    permbo.optimize(study, lambda order: {"y": displacement(order), "c": order[0]}, 24)
    assert keys <= study.trials[-1].note.keys()
