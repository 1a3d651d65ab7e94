"""The default model with descriptors: its structures against their definitions, and what it learns."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import permbo
from benchmarks.instances import described as problems
from permbo import Result, Space, Study, models
from permbo.models.gp import sampling
from permbo.models.gp.shortlist import shortlist
from permbo.models.gp.terms import Terms
from permbo.models.runs import Runs
from permbo.models.structures import described
from permbo.models.structures.similarity import Similarity, columns_of
from permbo.orders import positions
from permbo.strategies import AutoStrategy

M = 7
TABLE = np.random.default_rng(0).normal(size=(M, 2)) * [1, 5]
SEQUENCES = Space(M, length=(1, 6), repeats=True, descriptors=TABLE)


def everything(space):
    return Similarity.of(space, "all", tuple(columns_of(space)))


def counted(pairs):
    matrix = np.zeros((M, M))
    for a, b in pairs:
        matrix[a, b] += 1
    return matrix


@pytest.mark.parametrize("linear", [True, False])
def test_features_are_a_runs_matrix_in_the_basis(linear):
    similarity = everything(SEQUENCES)
    basis = (similarity.linear_basis if linear else similarity.smooth_basis)[:M]
    with_constant = np.column_stack([np.ones(M), basis])
    orders = SEQUENCES.rules.sample_any_length(20, np.random.default_rng(0))
    for order in orders:
        steps = order[order >= 0]
        before = counted(itertools.combinations(steps, 2))
        links = counted(itertools.pairwise(steps))
        line = np.linspace(-1, 1, 6)[: len(steps)]
        fading = 0.6 ** np.arange(len(steps))
        expected = {
            described.PresenceBy(similarity, linear): np.bincount(steps, minlength=M) @ basis,
            described.EndsBy(similarity, linear): [
                *basis[steps[[0, -1]]],
                fading @ basis[steps],
                fading @ basis[steps[::-1]],
            ],
            described.PrecedenceBy(similarity, linear): with_constant.T @ before @ with_constant,
            described.AdjacencyBy(similarity, linear): basis.T @ links @ basis,
            described.AdjacencyBy(similarity, linear, directed=False): basis.T @ (links + links.T) @ basis,
        }
        for structure, features in expected.items():
            np.testing.assert_allclose(structure.features(order[None])[0], features, atol=1e-12)
            embedded = structure.embed(orders[:3], None)
            flat = structure.features(orders[:3]).reshape(3, -1)
            distances = structure.distances(embedded, embedded)
            np.testing.assert_allclose(distances, cdist(flat, flat, "sqeuclidean"), atol=1e-9)
        trend = described.ShiftBy(similarity, linear).features(order[None])[0, 0]
        np.testing.assert_allclose(trend, np.bincount(steps, line, minlength=M) @ basis, atol=1e-12)


def test_components_that_are_all_unlike_give_the_structure_without_descriptors():
    space = Space(M, descriptors=np.eye(M))
    orders = space.sample(10, np.random.default_rng(0)).orders
    along_the_line = described.ShiftBy(everything(space), linear=True).features(orders)[:, 0]
    found = cdist(along_the_line, along_the_line, "sqeuclidean")
    expected = cdist(positions(orders), positions(orders), "sqeuclidean")
    np.testing.assert_allclose(found / found.mean(), expected / expected.mean(), atol=1e-9)


def test_a_path_and_a_tour_are_both_linear_in_the_path_length():
    space = Space(M, descriptors=TABLE)
    orders = space.sample(30, np.random.default_rng(0)).orders
    features = described.PathLength(everything(space)).features(orders)
    legs = cdist(TABLE, TABLE)[orders, np.roll(orders, -1, axis=1)]
    for lengths in (legs.sum(axis=1), legs[:, :-1].sum(axis=1)):
        np.testing.assert_allclose(features @ np.linalg.lstsq(features, lengths)[0], lengths)


def test_a_missing_value_is_as_far_from_each_component_as_the_others_are_in_the_mean():
    space = Space(4, descriptors={"size": [1.0, 2.0, 6.0, None]})
    squares = everything(space).distances[:4, :4, 0] ** 2
    np.testing.assert_allclose(squares[3, :3], squares[:3, :3].mean(axis=0))


def test_without_evidence_a_family_plays_a_part_with_its_stated_chance():
    # Two runs say nothing of the kernel, once the mean and the variance are integrated out.
    chances = np.array([0.9999] + [0.2] * 12)
    data = sampling.Data(np.ones((13, 1)), np.array([-1.0, 1.0]), np.ones(2), 0.0)
    start = np.eye(13)[0] * 0.1
    family = sampling.Family(range(1, 13), 0.6)
    thetas, _ = sampling.sample(data, chances, start, 0.05, 200_000, 20_000, np.random.default_rng(0), family)
    assert thetas[:, 1:].any(axis=1).mean() == pytest.approx(0.6, abs=0.05)


def test_the_shortlist_finds_two_descriptors_among_a_hundred():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(30, 100))
    space = Space(30, descriptors=table)
    points = space.sample(40, rng)
    trend = table[points.orders, 16] @ np.linspace(-1, 1, 30)
    changes = np.abs(np.diff(table[points.orders, 71])).sum(axis=1)
    runs, _ = Runs.group(points, trend + changes)
    assert {"x17", "x72"} <= set(shortlist(space, runs))


def told(space, objective, count):
    study = Study(space)
    orders = [order for order, _ in space.decode(space.sample(count, np.random.default_rng(0)))]
    study.tell_all(Result(objective(order), order=order) for order in orders)
    return study


def test_the_evidence_turns_useless_descriptors_off():
    paints = problems.paints(np.random.default_rng(0))
    gp = told(Space(25, descriptors=paints.table), paints, 40).analysis().model
    shares = gp.thetas.mean(axis=0) / gp.thetas.mean(axis=0).sum()
    of_useless = [share for key, share in zip(gp.terms.keys, shares, strict=True) if "x3" in key or "x4" in key]
    of_useful = [share for key, share in zip(gp.terms.keys, shares, strict=True) if "x1" in key or "x2" in key]
    assert sum(of_useless) < 0.1 < 0.5 < sum(of_useful)


@pytest.mark.parametrize("length", [3, None])
@pytest.mark.parametrize("potency", [-1.5, 1.5])
def test_a_component_that_was_never_run_is_predicted_from_its_descriptors(length, potency):
    potencies = np.append(np.random.default_rng(0).normal(size=10), potency)

    def objective(order):
        return float(potencies[list(order)] @ 0.7 ** np.arange(len(order)))

    study = told(Space(10, length=length, descriptors={"potency": potencies[:10]}), objective, 30)
    study.revise(Space(11, length=length), descriptors={10: {"potency": potency}})
    orders = [[*range(step), 10, *range(step, 10)][:length] for step in range(6)]
    truth = np.array([objective(order) for order in orders])
    predicted = study.predict(orders).mean
    np.testing.assert_allclose(predicted - predicted[-1], truth - truth[-1], atol=0.3)
    np.testing.assert_allclose(predicted, truth, atol=0.6)


def test_a_tour_is_nearly_solved_in_thirty_evaluations():
    tour = problems.tour(np.random.default_rng(0))
    assert tour.regret(permbo.minimize(tour, Space(30, descriptors=tour.table), 30).best.value) < 0.1


def test_a_reopened_study_goes_on_as_an_uninterrupted_one(tmp_path):
    table = np.random.default_rng(0).random((10, 9))
    space = Space(10, descriptors=table)

    def objective(order):
        return float(np.abs(np.diff(table[list(order), 5])).sum())

    permbo.minimize(objective, space, 13, path=tmp_path / "s.permbo")
    resumed = permbo.minimize(objective, space, 16, path=tmp_path / "s.permbo")
    assert [t.order for t in resumed.trials] == [
        t.order for t in permbo.minimize(objective, space, 16, n_init=6).trials
    ]


def test_descriptors_that_tell_nothing_change_no_proposal():
    def orders(descriptors):
        space = Space(12, length=3, descriptors=descriptors)
        return [trial.order for trial in permbo.minimize(lambda x: x[0] - x[1] * x[2], space, 14).trials]

    assert orders({"same": [1.0] * 12, "name": list("abcdefghijkl")}) == orders(None)


def test_a_users_structures_are_joined_by_those_of_the_descriptors():
    strategy = AutoStrategy(structures=[models.Position()])
    study = permbo.minimize(
        lambda x: TABLE[list(x), 0] @ np.arange(M), Space(M, descriptors=TABLE), 20, strategy=strategy
    )
    assert any("Similarity" in key for key in study.trials[-1].note["kernel"])


def test_a_selection_starts_at_the_extremes_of_each_descriptor_within_the_rules():
    sizes = np.random.default_rng(0).permutation(20)
    first = Study(Space(20, length=3, descriptors={"size": sizes})).ask_batch(10)
    chosen = [sorted(sizes[list(trial.order)]) for trial in first]
    assert [0, 1, 2] in chosen
    assert [17, 18, 19] in chosen
    assert len({c for trial in first for c in trial.order}) > 12

    ruled = Space(20, length=(2, 4), times={0: 1}, at={0: 1}, factors={"dose": (0, 9)}, descriptors={"size": sizes})
    assert all(trial.order[0] == 0 for trial in Study(ruled).ask_batch(12))


NUMBERS = st.none() | st.sampled_from([0.0, 1.0, 1e-300, 1e300, -1e308]) | st.floats(-5, 5)
ROWS = st.fixed_dictionaries({"a": NUMBERS, "b": NUMBERS, "kind": st.sampled_from([None, "x", "y"])})


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(ROWS, min_size=2, max_size=6), st.sampled_from([None, 1, (1, 4)]))
def test_any_descriptors_give_a_positive_definite_kernel(rows, length):
    space = Space(len(rows), length=length, repeats=length == (1, 4), descriptors=rows)
    terms = Terms(space, descriptors=list(columns_of(space)))
    embedded = terms.embed(space.sample(12, np.random.default_rng(0)), range(len(terms)))
    for distances in terms.distances(embedded, embedded):
        assert np.linalg.eigvalsh(np.exp(-distances)).min() > -1e-6
