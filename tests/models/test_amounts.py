"""Factors that belong to components, in the space, the model, the search and the advice."""

import itertools
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import permbo
from benchmarks.instances.amounts import Drugs
from permbo import Categorical, Continuous, Integer, PermboError, Points, Result, Space, Study
from permbo.integrations.command import Command
from permbo.models.failures import FailureModel
from permbo.models.structures.amounts import Amounts

LABELS = list("ABCDE")
DOSES = Space(LABELS, length=2, factors={f"dose {label}": Continuous(0.1, 2.0, of=label) for label in LABELS})


def test_an_absent_components_setting_is_none_however_it_is_given():
    for blank in (None, 0, 0.0, "-", float("nan")):
        run = DOSES.run("AB", {"dose A": 1, "dose B": 2, "dose C": blank})
        assert run.settings == {"dose A": 1, "dose B": 2, "dose C": None, "dose D": None, "dose E": None}
    with pytest.raises(PermboError, match=r'"dose C" is 0\.5, but the run lacks "C"'):
        DOSES.run("AB", {"dose A": 1, "dose B": 2, "dose C": 0.5})
    with pytest.raises(PermboError, match='has "B", but no setting for "dose B"'):
        DOSES.run("AB", {"dose A": 1})
    with pytest.raises(PermboError, match='"dose" is of "Z", which is no component'):
        Space(LABELS, factors={"dose": Continuous(0.1, 2.0, of="Z")})


def test_runs_that_differ_only_in_an_absent_dose_are_one():
    both = DOSES.encode(["AB", "AB"], [{"dose A": 1, "dose B": 2, "dose C": dose} for dose in (0.5, 1.5)])
    assert len(both.distinct()) == 1


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 3), st.booleans(), st.lists(st.sampled_from([None, 0, 1, 3]), min_size=3, max_size=3))
def test_the_listing_is_every_run_once_and_holds_all_that_is_proposed(most, repeats, owners):
    factors = {
        "n": Integer(1, 2, of=owners[0]),
        "x": Continuous(0, 1, step=0.5, of=owners[1]),
        "salt": Categorical(["a", "b"], of=owners[2]),
    }
    space = Space(4, factors=factors, length=(1, most), repeats=repeats)
    expected = set()
    for length in range(1, most + 1):
        for order in itertools.product(range(4), repeat=length):
            if repeats or len(set(order)) == length:
                levels = [(1, 2), (0.0, 0.5, 1.0), ("a", "b")]
                levels = [own if of is None or of in order else [None] for own, of in zip(levels, owners, strict=True)]
                expected |= {(order, combination) for combination in itertools.product(*levels)}

    def as_set(points):
        return {(order, tuple(own.values())) for order, own in space.decode(points)}

    rng = np.random.default_rng(0)
    drawn = space.sample(20, rng)
    assert as_set(space.listing) == expected
    assert space.size == len(space.listing) == len(expected)
    assert as_set(drawn.join(space.neighbours(drawn[0], 30, rng))) <= expected


def test_the_initial_design_spreads_each_dose_over_the_runs_that_have_it():
    trials = Study(DOSES, n_init=20).ask_batch(20)
    for name in DOSES.factors:
        doses = sorted(trial.settings[name] for trial in trials if trial.settings[name] is not None)
        assert [int((dose - 0.1) / 1.9 * len(doses)) for dose in doses] == list(range(len(doses)))


def test_a_pairs_feature_is_the_product_of_its_strengths():
    points = DOSES.encode(["CA"], [{"dose A": 2.0, "dose C": 1.05}])
    expected = np.zeros((5, 5))
    expected[2, 0] = (0.1 + 0.9 / 2) * 1
    np.testing.assert_allclose(Amounts(DOSES, points).scaled_precedence().reshape(5, 5), expected)


def test_a_strategy_may_give_settings_for_absent_components():
    checked = DOSES.checked(Points([[0, 1]], [[1.0] * 5]))
    assert DOSES.decode(checked)[0][1] == {"dose A": 1, "dose B": 1, "dose C": None, "dose D": None, "dose E": None}


def test_three_of_eight_drugs_and_their_doses_are_found():
    problem = Drugs(0)
    random = problem.values(problem.space.sample(2000, np.random.default_rng(0)))
    best = permbo.minimize(problem, problem.space, 40).best.value
    assert (best - problem.optimum()) / (random.mean() - problem.optimum()) < 0.25


def test_findings_and_effects_judge_a_dose_by_the_runs_that_have_it():
    def effect(order, own):
        return 3 * ("A" in order) + ("B" in order) * 2 * (own["dose B"] or 0) - 9 * ("B" in order)

    study = Study(DOSES, "maximize")
    runs = DOSES.decode(DOSES.sample(50, np.random.default_rng(0)))
    study.tell_all(Result(effect(order, own), order=order, settings=own) for order, own in runs)
    analysis = study.analysis()
    [on_dose] = [finding for finding in analysis.findings if finding.kind == "range"]
    assert on_dose.subjects[0] == "dose B"
    assert on_dose.subjects[2] == 2.0

    assert "B" not in study.recommend().order
    levels, prediction = analysis.factor_effects("dose B")
    assert (levels[0], levels[-1]) == (0.1, 2.0)
    assert prediction.mean[-1] - prediction.mean[0] == pytest.approx(3.8, abs=0.4)


def test_the_effect_of_a_share_keeps_the_total():
    shares = {"oil": Continuous(0, 1), "water": Continuous(0.2, 1)}
    space = Space(3, factors=shares, totals={("oil", "water"): 1.0})
    study = permbo.minimize(lambda order, oil, water: 2 * oil + water + order[0] / 10, space, 16)
    levels, prediction = study.analysis().factor_effects("oil")
    assert levels[-1] == pytest.approx(0.8)
    assert prediction.mean[-1] - prediction.mean[0] == pytest.approx(0.8, abs=0.1)


def test_failures_above_a_dose_do_not_condemn_runs_without_its_drug():
    points = DOSES.sample(120, np.random.default_rng(0))
    fails = points.settings[:, 0] > 1.2
    model = FailureModel(DOSES, points[~fails], points[fails])
    risks = model.risk(DOSES.encode(["AB", "AB", "CB"], [{"dose A": a, "dose B": 1, "dose C": 1} for a in (2, 0.2, 2)]))
    assert risks[0] > 0.8 > 0.1 > risks[1:].max()


def test_a_program_gets_an_empty_argument_for_an_absent_dose():
    space = Space(LABELS, length=2, factors={"dose": Continuous(0.1, 2.0, of="A")})
    script = "import sys; print(len(sys.argv[1]))"
    with Command([sys.executable, "-c", script, "{dose}", "{order}"], space) as command:
        assert (command(["B", "C"], dose=None), command(["A", "C"], dose=0.25)) == (0, 4)
