import copy
import io
import itertools
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

import permbo
from permbo import PermboError, Space, designs, kernels
from permbo.models import BotorchGP
from permbo.space import Points
from permbo.strategies import PaperStrategy

M = 5
TABLE = np.random.default_rng(0).normal(size=(M, 3))
ORDERS = torch.tensor(designs.random(M, 6, 0), dtype=torch.float64)
SEQUENCES = torch.tensor(
    [[0, 1, 1, 4], [2, 0, -1, -1], [3, -1, -1, -1], [4, 2, 4, 0], [1, 3, 2, -1], [0, 0, 0, 2]], dtype=torch.float64
)


def by_pair(entry):
    """The matrix F of a run, from its entry for two components' positions."""
    return lambda run: np.array([[entry(run.index(a), run.index(b)) for b in range(M)] for a in range(M)], dtype=float)


def by_step(entry):
    """The matrix F of a run, from its entry for a component's position and a step."""
    return lambda run: np.array([[entry(run.index(a), step) for step in range(M)] for a in range(M)], dtype=float)


def steps(run):
    return np.array([[step == a for step in run] for a in range(M)], dtype=float)


def follows(run):
    pairs = set(itertools.combinations(run, 2))
    return np.array([[(a, b) in pairs for b in range(M)] for a in range(M)], dtype=float)


def links(run):
    """The last row and column are those of the ends."""
    matrix = np.zeros((M + 1, M + 1))
    for a, b in itertools.pairwise([M, *(int(step) for step in run if step >= 0), M]):
        matrix[a, b] += 1
    return matrix


def undirected_links(run):
    matrix = (links(run) + links(run).T) / np.sqrt(2)
    np.fill_diagonal(matrix, links(run).diagonal())
    return matrix


def earliness(run):
    return np.array([[len(run) - run.index(a) if a in run else 0] for a in range(M)])


class Nearby(kernels.DistanceKernel):
    symmetry = 1

    def owners(self, m):
        return tuple(torch.tril_indices(m, m, -1))

    def features(self, orders):
        first, second = self.owners(orders.shape[-1])
        where = orders.argsort()
        return ((where[..., first] - where[..., second]).abs() <= 2).to(orders.dtype)


precedence = by_pair(lambda i, j: np.sign(j - i))
# Each kernel with its matrix F, and the number of sides on which the similarity acts.
DEFINITIONS = [
    (kernels.MallowsKernel, precedence, 2),
    (kernels.PositionKernel, by_step(lambda i, step: i == step), 1),
    (kernels.FootruleKernel, by_step(lambda i, step: i > step), 1),
    (kernels.SpearmanKernel, by_step(lambda i, step: i), 1),
    (kernels.AdjacencyKernel, by_pair(lambda i, j: abs(i - j) == 1), 2),
    (partial(kernels.AdjacencyKernel, True, True), by_pair(lambda i, j: (j - i) % M == 1), 2),
    (kernels.GapKernel, by_pair(lambda i, j: abs(i - j)), 2),
    (Nearby, by_pair(lambda i, j: 0 < abs(i - j) <= 2), 2),
    (kernels.PresenceKernel, lambda run: steps(run).max(1, keepdims=True), 1),
    (kernels.CountKernel, lambda run: steps(run).sum(1, keepdims=True), 1),
    (kernels.StepsKernel, steps, 1),
    (kernels.OccurrenceKernel, earliness, 1),
    (kernels.FollowsKernel, follows, 2),
    (kernels.LinksKernel, links, 2),
    (partial(kernels.LinksKernel, False), undirected_links, 2),
]
KERNELS = [kernels.KendallKernel, kernels.SubsequenceKernel, *(make for make, _, _ in DEFINITIONS)]


def inputs_of(kernel):
    return SEQUENCES if isinstance(kernel, kernels.SequenceKernel) else ORDERS


def shaken(kernel, seed=0, spread=1.0):
    """The kernel with its parameters moved at random."""
    generator = torch.Generator().manual_seed(seed)
    for parameter in kernel.parameters():
        parameter.data += spread * torch.randn(parameter.shape, generator=generator, dtype=torch.float64)
    return kernel


def assert_proportional(found, expected):
    found = found.detach().numpy()
    expected = np.array(expected)
    np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=1e-10)


@pytest.mark.parametrize(("make", "matrix", "sides"), DEFINITIONS)
def test_each_distance_is_its_trace_formula(make, matrix, sides):
    kernel = shaken(make(descriptors=TABLE))
    x = inputs_of(kernel)
    matrices = [matrix(run) for run in x.tolist()]
    left = np.eye(len(matrices[0]))
    left[:M, :M] = kernel.similarity.detach().numpy()
    right = left if sides == 2 else np.eye(matrices[0].shape[1])
    expected = [[np.trace((f - g).T @ left @ (f - g) @ right) for g in matrices] for f in matrices]
    assert_proportional(kernel.distance(x, x), expected)


def test_weights_scale_the_similarity_in_the_kendall_kernel():
    kernel = shaken(kernels.KendallKernel(descriptors=TABLE, weighted=True))
    roots = kernel.weights.sqrt()
    covariance = (roots[:, None] * kernel.similarity * roots).detach().numpy()
    matrices = [precedence(run) for run in ORDERS.tolist()]
    expected = [[np.trace(f.T @ covariance @ g @ covariance) for g in matrices] for f in matrices]
    assert_proportional(kernel(ORDERS).to_dense(), expected)


def test_subsequences_match_as_far_as_their_components_are_alike():
    kernel = shaken(kernels.SubsequenceKernel(0.5, 2, descriptors=TABLE))
    alike = kernel.similarity.detach().numpy()
    runs = [[step for step in run if step >= 0] for run in SEQUENCES.long().tolist()]

    def matches(x, y):
        total = sum(alike[a, b] for a in x for b in y)
        for i, j in itertools.combinations(range(len(x)), 2):
            for k, n in itertools.combinations(range(len(y)), 2):
                total += alike[x[i], y[k]] * alike[x[j], y[n]] * 0.5 ** (j - i + n - k - 2)
        return total

    expected = [[1 - matches(x, y) / np.sqrt(matches(x, x) * matches(y, y)) for y in runs] for x in runs]
    assert_proportional(kernel.distance(SEQUENCES, SEQUENCES), expected)


def test_the_similarity_is_its_formula_in_any_units():
    kernel = kernels.MallowsKernel(descriptors=torch.tensor(TABLE * [1e6, 1, 1e-6] + [0, 50, 0]))
    kernel.relevance = [2.0, 0.5, 0.0]
    kernel.shares = [1, 2, 3, 4]
    scaled = (TABLE - TABLE.mean(0)) / TABLE.std(0) * np.sqrt([2.0, 0.5, 0.0])
    rbf = np.exp(-((scaled[:, None] - scaled) ** 2).sum(-1) / 2)
    mixture = 0.1 * np.eye(M) + 0.2 + 0.3 * scaled @ scaled.T / 2.5 + 0.4 * rbf
    np.testing.assert_allclose(kernel.similarity.detach(), 0.001 * np.eye(M) + 0.999 * mixture, atol=1e-10)


@pytest.mark.parametrize("make", KERNELS)
def test_the_identity_gives_the_plain_kernel(make):
    unexplained = make(descriptors=TABLE)
    unexplained.shares = [1, 0, 0, 0]
    x = inputs_of(unexplained)
    plain = make(components=M)(x).to_dense()
    torch.testing.assert_close(unexplained(x).to_dense(), plain)
    torch.testing.assert_close(make(descriptors=np.ones((M, 2)))(x).to_dense(), plain)


@pytest.mark.parametrize("make", KERNELS)
def test_batches_diagonals_and_copies(make):
    build = partial(make, descriptors=TABLE, weighted=True, batch_shape=torch.Size([3]))
    kernel = shaken(build())
    x = inputs_of(kernel)
    left = torch.stack([x[:4], x[2:]])[:, None].expand(2, 3, 4, -1)
    right = x[1:5]
    dense = kernel(left, right).to_dense()
    torch.testing.assert_close(dense[1, 2], kernel[2](left[1, 2], right).to_dense())
    torch.testing.assert_close(kernel(left, right, diag=True), dense.diagonal(dim1=-2, dim2=-1))
    torch.testing.assert_close(
        kernel[2].expand_batch(torch.Size([2]))(right).to_dense()[1], kernel[2](right).to_dense()
    )
    assert kernel(right.float()).to_dense().dtype == torch.float32

    wider = build(active_dims=range(1, x.shape[1] + 1))
    wider.load_state_dict(kernel.state_dict() | {"active_dims": wider.active_dims})
    torch.testing.assert_close(wider(torch.nn.functional.pad(x, (1, 1))).to_dense(), kernel(x).to_dense())
    file = io.BytesIO()
    torch.save(copy.deepcopy(kernel), file)
    file.seek(0)
    torch.testing.assert_close(torch.load(file, weights_only=False)(left, right).to_dense(), dense)


@pytest.mark.parametrize("make", [kernels.MallowsKernel, kernels.KendallKernel, kernels.LinksKernel])
def test_gradients_match_finite_differences_with_twins(make):
    kernel = make(descriptors=TABLE[[0, 0, 0, 1, 2]])
    x = inputs_of(kernel)
    assert torch.autograd.gradcheck(lambda *_: kernel.forward(x[:2], x[2:4]), tuple(kernel.parameters()))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.sampled_from(KERNELS),
    st.lists(st.sampled_from([0.0, 1.0, 1e9, np.nan]), min_size=2 * M, max_size=2 * M),
    st.sampled_from([1.0, 100.0]),
    st.integers(0, 1000),
)
def test_any_table_and_any_step_of_a_fit_give_a_covariance(make, cells, spread, seed):
    kernel = shaken(make(descriptors=np.reshape(cells, (M, 2))), seed, spread)
    if hasattr(kernel, "theta"):
        kernel.theta = 0.2
    matrix = kernel(torch.tensor(designs.random(M, 40, seed))).to_dense()
    assert torch.linalg.eigvalsh(matrix).min() > -1e-8
    if matrix.requires_grad:
        matrix.sum().backward()
    assert all(parameter.grad is None or parameter.grad.isfinite().all() for parameter in kernel.parameters())


def test_twins_stay_distinct_and_missing_values_make_no_twins():
    kernel = kernels.MallowsKernel(descriptors=[1.0, 1.0, np.nan, np.nan, 3.0])
    kernel.shares = [0, 0, 1, 1]
    x = torch.tensor([[0, 1, 2, 3, 4], [1, 0, 2, 3, 4]], dtype=torch.float64)
    assert kernel.distance(x, x)[0, 1] > 1e-5
    assert kernel.similarity[2, 3] < 0.5 < kernel.similarity[0, 1]


@pytest.mark.parametrize("make", [kernels.MallowsKernel, kernels.AdjacencyKernel, kernels.PositionKernel])
def test_theta_keeps_its_scale(make):
    kernel = shaken(make(descriptors=np.random.default_rng(0).random((30, 2))))
    x = torch.tensor(designs.random(30, 100, 1), dtype=torch.float64)
    assert kernel.distance(x, x).mean().item() == pytest.approx(make().mean_distance(30), rel=0.35)


def test_a_space_gives_its_rows_and_names_in_its_own_order():
    rows = {"c": {"size": 9, "lab": 1, "kind": "x"}, "a": {"size": 1, "lab": 1, "kind": "y"}}
    rows["b"] = {"size": 9, "lab": 1, "kind": "x"}
    kernel = kernels.PositionKernel(descriptors=Space(["b", "a", "c"], descriptors=rows))
    assert kernel.descriptors.names == ("size", "lab", "kind")
    assert kernel.relevance.tolist() == pytest.approx([0.5, 0, 0.5])
    assert kernel.similarity[0, 2] > 0.5 > kernel.similarity[0, 1]


class Undeclared(Nearby):
    symmetry = None


class Uneven(kernels.SpearmanKernel):
    def owners(self, m):
        return (torch.arange(m) // 2,)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: kernels.PairPositionKernel(descriptors=TABLE), "PairPositionKernel cannot take descriptors"),
        (lambda: Undeclared(descriptors=TABLE), "`symmetry`"),
        (lambda: Uneven(descriptors=TABLE), "more features than others"),
        (lambda: kernels.MallowsKernel(descriptors=Space(4)), "no descriptors"),
        (lambda: kernels.MallowsKernel(descriptors={"a": {"size": 1}}), "cannot take a dict"),
        (lambda: kernels.MallowsKernel(descriptors=[["acid"], ["base"]]), "no table of numbers"),
        (lambda: kernels.MallowsKernel(descriptors=np.ones((2, 3, 4))), "shape"),
        (lambda: kernels.MallowsKernel(descriptors=[1, np.inf]), "component 1 is infinite"),
        (lambda: kernels.MallowsKernel(descriptors=TABLE, components=6), "6 components"),
        (lambda: kernels.MallowsKernel(descriptors=TABLE.T)(ORDERS).to_dense(), "5 columns"),
        (lambda: kernels.KendallKernel(descriptors=TABLE.T)(ORDERS).to_dense(), "5 columns"),
        (lambda: kernels.CountKernel(descriptors=TABLE.T)(SEQUENCES).to_dense(), "component 4"),
        (lambda: setattr(kernels.MallowsKernel(descriptors=TABLE), "shares", [1, 0]), "Give 4"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(PermboError, match=message):
        attempt()


def test_a_fit_predicts_better_and_turns_a_useless_descriptor_down():
    table = np.random.default_rng(0).uniform(1, 10, (15, 3))
    times, weights, _ = table.T
    orders = designs.random(15, 125, 0)
    values = (weights[orders] * times[orders].cumsum(1)).sum(1)
    points = Points(orders, np.zeros((len(orders), 0)))
    plain = BotorchGP.fit(Space(15), points[:25], values[:25])
    described = BotorchGP.fit(Space(15), points[:25], values[:25], kernels.MallowsKernel(descriptors=table))

    truth = (values[25:] - values[:25].mean()) / values[:25].std()
    plain_error, described_error = (np.std(model.predict(points[25:])[0] - truth) for model in (plain, described))
    assert described_error < plain_error / 2
    relevance = described.model.covar_module.base_kernel.relevance
    assert relevance[2] < relevance[:2].min() / 3


def test_the_papers_strategy_takes_descriptors_with_factors_but_not_those_of_other_components():
    rows = {label: {"size": size} for label, size in zip("abcd", [3, 1, 4, 2], strict=True)}
    space = Space(list("abcd"), factors={"heat": (0.0, 1.0)}, descriptors=rows)
    strategy = PaperStrategy(design=designs.random, kernel=kernels.MallowsKernel(descriptors=space))
    study = permbo.Study(space, strategy=strategy, seed=0)
    for trial in study.ask_batch(20):
        study.tell(trial, rows[trial.order[0]]["size"] + trial.settings["heat"])
    assert len(study.ask_batch(2)) == 2

    model, _ = strategy.fit(space, study.history, np.random.default_rng(0))
    points = space.sample_new(50, study.history.tried, np.random.default_rng(0))
    truth = [rows[order[0]]["size"] + settings["heat"] for order, settings in space.decode(points)]
    assert np.corrcoef(model.predict(points)[0], truth)[0, 1] > 0.7

    reordered = kernels.MallowsKernel(descriptors=Space(list("dcba"), descriptors=rows))
    with pytest.raises(PermboError, match="same order"):
        BotorchGP.fit(space, study.history.points, study.history.values, reordered)
