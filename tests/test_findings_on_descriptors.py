import itertools

import numpy as np
import pytest

from benchmarks import findings as benchmark
from benchmarks.instances.tendencies import problem as described_problem
from permbo import Result, Space, Study, Target
from permbo.analysis.findings import shuffling, tendencies
from permbo.models.runs import Runs


def studied(space, truth, n=30, **keywords):
    rng = np.random.default_rng(0)
    study = Study(space, **keywords)
    runs = space.decode(space.sample(n, rng))
    study.tell_all(Result(truth(order) + 0.3 * rng.normal(), order=order) for order, _ in runs)
    return study


@pytest.mark.parametrize("name", ["small first, 20 components", "kinds together, 12 components", "no salts, 3 of 30"])
def test_a_descriptor_is_named_at_the_size_that_brute_force_gives(name):
    problem = benchmark.case(name, 0)
    [finding] = studied(problem.space, problem.truth).analysis().findings
    assert (finding.kind, *finding.subjects) == problem.expected
    assert finding.effect == pytest.approx(benchmark.true_gains(problem)(finding.kind, finding.subjects), rel=0.25)


@pytest.mark.parametrize("is_a_target", [False, True])
def test_the_better_way_is_named(is_a_target):
    space, truth, _ = described_problem("small first, 6 components", 0)
    goal = Target(1000) if is_a_target else "maximize"
    study = studied(space, truth, outcomes={"y": goal})
    assert study.analysis().findings[0].statement.startswith("Add those with higher size first: ")


def test_scores_are_those_of_a_plain_count():
    rows = {0: {"x": 1}, 1: {"x": 3}, 2: {"x": 8}}
    space = Space(4, length=(1, 3), repeats=True, descriptors=rows)
    standardized = dict(enumerate([*(np.array([1, 3, 8]) - 4) / np.std([1, 3, 8]), 0]))
    usual = np.mean([abs(standardized[a] - standardized[b]) for a, b in itertools.combinations(rows, 2)])
    expected = []
    for order, _ in space.decode(space.listing):
        values = [standardized[label] for label in order]
        late = sum((step - (len(order) - 1) / 2) * value for step, value in enumerate(values))
        pairs = [pair for pair in itertools.pairwise(order) if 3 not in pair]
        expected.append([sum(values), late, sum(abs(standardized[a] - standardized[b]) - usual for a, b in pairs)])
    scores = tendencies.score_columns(tendencies.tendencies_of(space), space.listing.orders)
    assert scores == pytest.approx(np.array(expected))


def test_useless_descriptors_are_seldom_borne_out_where_the_order_matters():
    found = 0
    for seed in range(40):
        space, truth, _ = described_problem("useless: hidden sizes matter", seed)
        points = space.sample(30, np.random.default_rng(seed))
        values = np.array([truth(order) for order in points.orders])
        runs, _ = Runs.group(points, values - values.mean())
        found += bool(shuffling.borne_out(space, runs, np.zeros((30, 30))))
    assert found <= 3
