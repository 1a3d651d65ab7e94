"""Several outcomes, limits and targets."""

import csv
import itertools
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from botorch.acquisition import qLogNoisyExpectedImprovement
from botorch.acquisition.multi_objective import qLogNoisyExpectedHypervolumeImprovement
from botorch.generation import MaxPosteriorSampling
from botorch.optim import optimize_acqf_discrete
from hypothesis import given
from hypothesis import strategies as st

import permbo
from benchmarks import fronts
from permbo import AtLeast, AtMost, PermboError, PermboWarning, Points, Space, Study, Target, sheets
from permbo.orders import unbeaten
from permbo.report import render_report
from permbo.space import Outcome
from permbo.strategies.fronts import ExpectedHypervolumeImprovement
from permbo.strategies.modelled import ModelledOutcome

GOALS = {"yield": "maximize", "size (nm)": Target(120), "impurity": AtMost(0.5)}


def measure(order):
    a, b, c = map(order.index, "ABC")
    return {"yield": 50 + 6 * a - 3 * b, "size (nm)": 100 + 8 * b + 2 * c, "impurity": 0.1 + 0.2 * abs(a - c)}


@pytest.fixture(scope="module")
def study():
    return permbo.optimize(Study(list("ABCDE"), outcomes=GOALS), measure, 30)


@given(st.lists(st.lists(st.integers(0, 3), min_size=3, max_size=3), min_size=1, max_size=12))
def test_unbeaten_is_its_definition(rows):
    beaten = [any(b != a and all(x <= y for x, y in zip(b, a, strict=True)) for b in rows) for a in rows]
    assert unbeaten(np.array(rows)).tolist() == [i for i, x in enumerate(beaten) if not x]


def test_the_score_is_the_expected_gain_in_hypervolume_by_monte_carlo():
    class Fixed:
        def __init__(self, mean, sd):
            self.predict = lambda points: (np.array([mean]), np.array([sd]))

    outcomes = Outcome("a", "maximize"), Outcome("b", "target", 1.0), Outcome("c", high=0.3)
    means, sds, front = [0.4, 1.5, 0.0], [0.8, 0.6, 1.0], np.array([[1.0, 2.0, 0.0], [0.0, 0.7, 0.0]])
    parts = [ModelledOutcome(x, Fixed(*y)) for x, *y in zip(outcomes, means, sds, strict=True)]
    function = ExpectedHypervolumeImprovement(parts, Points([[0, 1]] * 2), front, np.array([1.0, 2.0]))
    a, b, c = np.random.default_rng(0).normal(means, sds, (400_000, 3)).T
    x, y = -a, np.abs(b - 1)
    # Beyond the front (-1, 1), (0, 0.3), the losses below (1, 2) are three strips.
    gain = sum(
        (right - np.maximum(x, left)).clip(0) * (top - y).clip(0)
        for left, right, top in [(-99, -1, 2), (-1, 0, 1), (0, 1, 0.3)]
    )
    assert np.exp(function.score(Points([[0, 1]]))[0]) == pytest.approx((gain * (c <= 0.3)).mean(), rel=0.02)


def test_the_front_is_found_and_reported(study):
    every = [x for x in map(measure, itertools.permutations("ABCDE")) if x["impurity"] <= 0.5]
    losses = np.array([[-x["yield"], abs(x["size (nm)"] - 120)] for x in every])
    found = {(-t.outcomes["yield"], abs(t.outcomes["size (nm)"] - 120)) for t in study.front}
    assert found == set(map(tuple, losses[unbeaten(losses)]))
    best = study.recommend()
    assert best.order in [t.order for t in study.front]
    assert {name: x.mean for name, x in best.outcomes.items()} == pytest.approx(measure(best.order), rel=0.1)
    assert all(words in render_report(study) for words in ("The front", "What impurity depends on"))
    for attempt in (lambda: study.best, lambda: study.analysis().headroom):
        with pytest.raises(PermboError, match="aim"):
            attempt()


def test_hypervolume_counts_from_the_mean():
    assert fronts.hypervolume(np.array([[-2.0, -1.0], [-1.0, -3.0], [-0.5, -0.5], [-9.0, 1.0]])) == 4


def test_a_narrow_limit_is_searched_for_and_said():
    study = Study(
        list("ABCDEF"), outcomes={"yield": "maximize", "size (nm)": (AtLeast(147), AtMost(149)), "impurity": "record"}
    )
    study.tell("BACDEF", measure("BACDEF"))
    with pytest.raises(PermboError, match="within the limits"):
        _ = study.best
    permbo.optimize(study, measure, 30)
    assert study.best.outcomes == {**measure("DEFACB"), "impurity": pytest.approx(0.3)}
    assert study.analysis().headroom.high < 3


def test_outcomes_may_come_later_with_replicates(tmp_path):
    study = Study(list("ABC"), outcomes=GOALS, path=tmp_path / "s")
    first, second = study.ask_batch(2)
    study.tell(first, {"size (nm)": [118, 125], "impurity": None})
    assert (first.value, study.front) == (None, [])
    study.tell(first, {"yield": 61, "impurity": 0.2})
    with pytest.raises(PermboError, match="conflicts"):
        study.tell(first, {"yield": 62})
    study.tell(first, {"yield": 62}, replace=True)
    assert study.tell(second, math.nan).state == "failed"
    reopened = Study.open(tmp_path / "s")
    assert (reopened.outcomes, reopened.front[0].outcomes) == (
        GOALS,
        {"yield": 62, "size (nm)": 121.5, "impurity": 0.2},
    )


@pytest.mark.parametrize(
    ("value", "named"),
    [
        ({"yeild": 1}, 'Did you mean "yield"'),
        (3.2, "with its name"),
        ({"impurity": "low"}, '"impurity"'),
        ({}, "no outcome"),
    ],
)
def test_a_bad_result_is_refused_by_name(value, named):
    study = Study(list("ABC"), outcomes=GOALS)
    for attempt in (lambda: study.tell(study.ask(), value), lambda: permbo.optimize(study, lambda order: value, 2)):
        with pytest.raises(PermboError, match=named):
            attempt()
    assert study.completed == []


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: {"x": AtMost("low")}, "low"),
        (lambda: {"x": "biggest"}, "biggest"),
        (lambda: {"x": AtMost(1)}, "No outcome has an aim"),
        (lambda: dict.fromkeys("abcde", "minimize"), "5 aims"),
    ],
)
def test_bad_goals_are_named(make, named):
    with pytest.raises(PermboError, match=named):
        Study(3, outcomes=make())


def test_revising_names_adds_and_moves():
    study = permbo.maximize(lambda order: measure(order)["yield"], list("ABCD"), 8)
    study.revise(outcomes={"impurity": AtMost(0.5), "yield": "maximize"})
    with pytest.warns(PermboWarning, match="within the limits"):
        permbo.optimize(study, lambda order: {"yield": measure(order)["yield"], "impurity": 0.7}, 10)
    study.revise(outcomes={"impurity": AtMost(0.8), "yield": "maximize"})
    assert ({t.id for t in study.ranked}, study.trials[0].outcomes) == ({9, 10}, {"yield": study.trials[0].value})
    with pytest.raises(PermboError, match="cannot be dropped"):
        study.revise(outcomes={"yield": "maximize"})


def test_every_feature_works_with_outcomes():
    space, rng = (
        Space(list("ABCDE"), length=(2, 4), factors={"x": permbo.Continuous(0, 1, step=0.1)}),
        np.random.default_rng(0),
    )
    study = Study(space, outcomes={"a": "maximize", "b": "minimize"})
    for day in range(3):
        for t in study.ask_batch(7, fixed={"x": 0.5} if day == 1 else None, reruns=day // 2):
            value = {"a": len(t.order) + rng.normal(), "b": t.settings["x"] + ("A" in t.order) if t.id % 4 else None}
            study.tell(t, math.nan if t.order[0] == "E" else value, block=f"day {day}")
    assert len({t.point for t in study.trials}) == 20
    assert "Effects of being present" in render_report(study)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("order,Yield (%),size 1,size 2|ABC,61,118,125", [61, 118, 125]),
        (",size (um),,|order,rep 1,rep 2,impurity|ABC,0.1,0.2,0.3", [100, 200, 0.3]),
        ("order,yield,impurty|ABC,61,0.2", 'Did you mean "impurity"'),
        ("order,response|ABC,61", "No column is named for an outcome"),
    ],
)
def test_sheets_have_a_column_for_each_outcome(tmp_path, text, values):
    study = Study(list("ABC"), outcomes=GOALS)
    (tmp_path / "r.csv").write_text(text.replace("|", "\n"))
    if isinstance(values, str):
        with pytest.raises(PermboError, match=values):
            sheets.read_results(tmp_path / "r.csv", study)
        return
    study.tell_all(sheets.read_results(tmp_path / "r.csv", study).results)
    assert [x.value for x in study.trials[0].measurements] == values
    sheets.write(sheets.export_table(study.space, study.trials, study.outcomes), tmp_path / "all.csv")
    (copy := Study(list("ABC"), outcomes=GOALS)).tell_all(sheets.read_results(tmp_path / "all.csv", copy).results)
    assert copy.trials == study.trials


def test_the_command_line(cli, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    cli("init", "s", *"ABCD", "--outcome", "y=maximize", "--outcome", "size=target:2", "--outcome", "dirt<=2")
    assert cli("ask", "s").out.startswith("trial,step_1,step_2,step_3,step_4,y,size,dirt")
    cli("tell", "s", "--trial", 1, "--value", "y=1", "--value", "dirt=3")
    assert "within the limits" in cli("status", "s").out
    code = "import json, sys; print(json.dumps(dict(zip(['y', 'size', 'dirt'], map(sys.argv.index, 'ABC')))))"
    assert (
        "On the front: y 4, size 2, dirt 1"
        in cli("run", "s", "--budget", 16, "--", sys.executable, "-S", "-c", code, "{order}").out
    )
    assert json.loads(cli("status", "s", "--json").out)["front"][0]["outcomes"] == {"y": 4, "size": 2, "dirt": 1}
    assert float(next(csv.DictReader(cli("recommend", "s").out.splitlines()))["size mean"]) == pytest.approx(2, abs=0.3)
    cli("edit", "s", "--outcome", "dirt=at-most:3", "--outcome", "cost=record")
    Path("r.csv").write_text("trial,Price\n2,7\n")
    cli("tell", "s", "r.csv", "--column", "cost=Price")
    assert Study.open("s").trials[1].outcomes["cost"] == 7


@pytest.mark.filterwarnings("ignore")
def test_botorch_can_use_the_default_model(study):
    analysis, points = study.analysis(), study.space.listing
    model = analysis.to_botorch()
    x, made = model.inputs(points), model.inputs(study.history.succeeded)
    posterior = model.posterior(x[:12].reshape(3, 4, 5))
    for k, name in enumerate(GOALS):
        expected = analysis.of(name).predict_points(points[:12])
        np.testing.assert_allclose(posterior.mean.reshape(12, 3)[:, k], expected.mean, rtol=1e-8)
        np.testing.assert_allclose(posterior.variance.reshape(12, 3)[:, k].sqrt(), expected.sd, rtol=0.02, atol=2e-3)
    draws = analysis.draws(points[::40], np.random.default_rng(0))
    np.testing.assert_allclose(
        np.corrcoef(draws.T),
        torch.corrcoef(model.posterior(x[::40], [0]).rsample(torch.Size([4000]))[..., 0].T),
        atol=0.15,
    )
    [chosen] = MaxPosteriorSampling(model.subset_output([0]))(x)
    assert measure(study.space.decode(model.points(chosen))[0][0])["yield"] == 74
    for acquisition in (
        qLogNoisyExpectedImprovement(model.subset_output([0]), made),
        qLogNoisyExpectedHypervolumeImprovement(model.subset_output([0, 1]), [40, 100], made, prune_baseline=True),
    ):
        batch, values = optimize_acqf_discrete(acquisition, 2, x[:30])
        assert (batch.shape, bool(values.isfinite().all())) == ((2, 5), True)
