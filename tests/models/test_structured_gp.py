from dataclasses import dataclass

import numpy as np
import pytest
import torch
from botorch.models import SingleTaskGP
from gpytorch.kernels import ConstantKernel, ProductKernel, RBFKernel, ScaleKernel
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from permbo import Points, Space, designs, kernels, minimize, models
from permbo.models.base import with_pending
from permbo.models.gp import sampling, shifts
from permbo.models.gp.terms import Terms
from permbo.models.gp.warping import tame
from permbo.models.gp.weights import Weights, learn
from permbo.models.runs import Runs
from permbo.models.structures.scales import mean_distance
from permbo.orders import pairs, positions, pwo
from permbo.problems import FlowShop
from permbo.strategies import AutoStrategy

M = 6


def twin(structure):
    match structure:
        case models.Precedence():
            return kernels.MallowsKernel()
        case models.Shift(squared=squared):
            return kernels.SpearmanKernel() if squared else kernels.FootruleKernel()
        case models.Position():
            return kernels.PositionKernel()
        case models.PairPosition():
            return kernels.PairPositionKernel()
        case models.Ends(growth=growth):
            return kernels.PositionKernel(growth)
        case models.Gap(width=width):
            return kernels.GapKernel(width)
        case models.Adjacency(directed=directed, closed=closed):
            return kernels.AdjacencyKernel(directed, closed)


@pytest.mark.filterwarnings("ignore")
def test_the_fast_path_has_the_posterior_of_the_botorch_model():
    space, rng = Space(M, factors={"dose": (0.0, 1.0)}), np.random.default_rng(0)
    terms, test = Terms(space), space.sample(15, rng)
    train = space.sample(60, rng)[np.r_[:60, 0, 0, 3]]  # With replicates.
    values, theta = rng.standard_normal(63), rng.uniform(0.02, 0.2, len(terms))
    fast = models.StructuredGP(terms, Runs.group(train, values)[0], theta[None], np.array([0.1]))
    [member], parts = fast.members, [twin(s) for s in terms.structures]
    for part, structure, value in zip(parts, terms.structures, theta, strict=False):
        part.theta, part.active_dims = value / mean_distance(structure, M), torch.arange(M)
    dose, flat = RBFKernel(active_dims=[M]).double(), ConstantKernel().double()
    scaled = ScaleKernel(ProductKernel(*parts, dose)).double()
    dose.lengthscale, scaled.outputscale = (torch.tensor((12 * theta[-1]) ** -0.5), torch.tensor(member.variance))
    flat.constant = torch.tensor(1e7, dtype=torch.float64)  # A flat prior on the mean.
    x, x_test = (torch.tensor(np.hstack([p.orders, p.settings])) for p in (train, test))
    y = torch.tensor(values)[:, None]
    noise = torch.full_like(y, member.variance * member.nugget)
    posterior = SingleTaskGP(x, y, noise, covar_module=scaled + flat, outcome_transform=None).posterior(x_test)
    mean, sd = fast.predict(test)
    np.testing.assert_allclose(mean, posterior.mean.detach()[:, 0], atol=1e-5)
    np.testing.assert_allclose(sd, posterior.variance.detach().sqrt()[:, 0], atol=1e-5)
    np.testing.assert_allclose(fast.mean(test), mean)


def small_data(structures):
    rng, terms = np.random.default_rng(1), Terms(Space(M), structures)
    points = Points(designs.random(M, 12))[np.r_[:12, 2, 5]]
    values = FlowShop.generate(M).values(points.orders) / 50 + 0.3 * rng.standard_normal(14)
    runs, _ = Runs.group(points, values)
    return (
        terms,
        points,
        values,
        sampling.Data(terms.triangles(runs.points), runs.means, runs.counts, runs.scatter.sum()),
    )


def test_the_likelihood_is_scipys_with_the_mean_and_the_variance_integrated_out():
    terms, points, values, data = small_data([models.Precedence(), models.Position()])
    embedded, gaps = terms.embed(points, [0, 1]), []
    for theta, noise in [(np.array([0.5, 0.0]), 0.1), (np.array([0.1, 2.0]), 0.01), (np.array([0.0, 0.3]), 1.0)]:
        k = np.exp(-np.tensordot(theta, terms.distances(embedded, embedded), 1)) + sampling.nugget(
            theta, noise
        ) * np.eye(14)
        contrasts = np.diff(np.eye(14), axis=0)
        densities = [
            multivariate_normal(cov=s * contrasts @ k @ contrasts.T).logpdf(contrasts @ values)
            for s in np.geomspace(1e-3, 1e4, 300)
        ]
        gaps.append(logsumexp(densities) - sampling.log_likelihood(data, theta, noise))
    assert np.ptp(gaps) < 1e-6


def test_the_chain_has_the_posterior_that_importance_sampling_gives():
    terms, _, _, data = small_data({models.Precedence(): 0.3, models.Position(): 0.6, models.Gap(): 0.4})
    rng, n = np.random.default_rng(0), 40_000
    thetas = (rng.random((n, 3)) < terms.chances) * rng.lognormal(
        np.log(sampling._TYPICAL_THETA), sampling._THETA_SPREAD, (n, 3)
    )
    thetas = thetas[thetas.sum(axis=1) > 1e-3]
    noises = rng.lognormal(np.log(sampling._TYPICAL_NOISE), sampling._NOISE_SPREAD, len(thetas))
    weights = np.exp([sampling.log_likelihood(data, *pair) for pair in zip(thetas, noises, strict=True)])
    sampled, sampled_noises = sampling.sample(data, terms.chances, np.array([0.1, 0, 0]), 0.1, 200_000, 10_000, rng)
    np.testing.assert_allclose((sampled > 0).mean(axis=0), np.average(thetas > 0, 0, weights), atol=0.04)
    assert np.log(sampled_noises).mean() == pytest.approx(np.average(np.log(noises), 0, weights), abs=0.15)


def fitted():
    points = Points(designs.random(M, 20))
    return models.StructuredGP.fit(
        Space(M), points, FlowShop.generate(M).values(points.orders), np.random.default_rng(0)
    )


def test_leaving_one_out_equals_refitting():
    model = fitted()
    for i in (0, 7):
        rest = models.StructuredGP(model.terms, model.runs[np.delete(np.arange(20), i)], model.thetas, model.noises)
        assert model.left_out()[0][i] == pytest.approx(rest.mean(model.runs.points[i])[0], abs=1e-7)


def test_a_pending_run_is_less_uncertain():
    model, point = fitted(), Points(designs.random(M, 2, 9))
    assert (model.with_pending(point).predict(point)[1] < model.predict(point)[1]).all()


@pytest.mark.parametrize("base", [object, models.Surrogate, models.StructuredGP, models.BotorchGP])
@pytest.mark.parametrize("name", ["with_pending", "believing"])
def test_a_model_takes_pending_points_under_either_name(base, name):
    own_class = type("Own", (base,), {name: lambda self, points: points})
    points = Points(designs.random(M, 2))
    assert with_pending(object.__new__(own_class), points) is points


def test_a_model_that_cannot_take_pending_points_says_so():
    class Own(models.Surrogate):
        pass

    with pytest.raises(NotImplementedError, match="Own has no method with_pending"):
        with_pending(Own(), Points(designs.random(M, 2)))


@dataclass(frozen=True)
class FirstHalf(models.Structure):
    name: str = "first half"

    def embed(self, orders, where):
        return where < where.shape[1] / 2

    def distances(self, left, right):
        return (left[:, None, :] != right[None, :, :]).sum(axis=2).astype(float)


def test_a_structure_of_ones_own_guides_the_search():
    strategy = AutoStrategy(structures=[FirstHalf(), models.Precedence()])
    study = minimize(lambda order: sum(order[:5]), 10, budget=25, strategy=strategy, seed=0)
    assert study.best.value == 10
    assert repr(FirstHalf()) in study.trials[-1].note["kernel"]


def test_taming_leaves_ordinary_values_and_pulls_in_cliffs():
    ordinary = np.arange(12.0)
    assert np.array_equal(tame(ordinary)[0], ordinary)
    assert tame(np.r_[ordinary, 1e12])[1].tolist() == [True] * 12 + [False]
    values, keep = tame(np.r_[ordinary, 1e12, 1e12, -1e12, -1e11])
    assert keep.all()
    assert -5 < values[-2] < values[-1] < 0 < 11 < values[-3] < 15


def test_weights_follow_the_evidence():
    points, rng, found = Points(designs.random(14, 70)), np.random.default_rng(0), []
    first, second = pairs(14)
    for sizes in (np.ones(14), np.where(np.arange(14) < 4, 10.0, 1.0)):
        effects = rng.normal(size=len(first)) * sizes[first] * sizes[second]
        test = Points(designs.random(14, 300, 1))
        fits = [
            models.StructuredGP.fit(Space(14), points, pwo(points.orders) @ effects, rng, weighted=x)
            for x in (False, True)
        ]
        even, weighted = (np.std(x.scale * x.mean(test) - pwo(test.orders) @ effects) for x in fits)
        found.append((fits[1].terms.weights, weighted / even))
    (flat, cost), (uneven, gain) = found
    assert (flat.spread < 0.7 < uneven.spread, cost < 1.15, gain < 0.6) == (True, True, True)
    assert set(uneven.logs[:14].argsort()[-4:]) == {0, 1, 2, 3}


def test_adding_pending_runs_equals_refitting():
    model, points, test = fitted(), Points(designs.random(M, 3, 9)), Points(designs.random(M, 9, 8))
    grown = model.with_pending(points[:2]).with_pending(points[2])
    anew = models.StructuredGP(model.terms, grown.runs, model.thetas, model.noises, [x.variance for x in model.members])
    np.testing.assert_allclose(grown.predict(test), anew.predict(test), atol=1e-7)


def test_blocks_enter_the_likelihood_and_the_check_as_a_covariance():
    terms, points, values, _ = small_data([models.Precedence()])
    runs, _ = Runs.group(points[:12], values[:12], np.arange(12) // 4)
    shape, theta = shifts.covariances(runs)["block"], np.array([0.5])
    embedded, contrasts = terms.embed(runs.points, [0]), np.diff(np.eye(12), axis=0)
    packed = np.r_[shape[np.tril_indices(12, -1)], shape.diagonal()][None]
    data, gaps = sampling.Data(terms.triangles(runs.points), runs.means, runs.counts, 0.0, packed), []
    for share in (0.0, 2.0):
        k = np.exp(-0.5 * terms.distances(embedded, embedded)[0]) + sampling.nugget(theta, 1) * (
            0.1 * np.eye(12) + share * shape
        )
        k, y = contrasts @ k @ contrasts.T, contrasts @ runs.means
        expected = -(np.linalg.slogdet(k)[1] + 11 * np.log(y @ np.linalg.solve(k, y))) / 2
        gaps.append(expected - sampling.log_likelihood(data, np.r_[theta, share / sampling.SHIFT_SCALE], 0.1))
    assert np.ptp(gaps) < 1e-8


def test_weights_are_learnt_where_a_few_runs_hold_nearly_all_the_variance():
    rng, m = np.random.default_rng(0), 20
    orders = np.array([np.r_[[2, 1, 0] if k < 4 else [0, 1, 2], 3 + rng.permutation(m - 3)] for k in range(300)])
    features = models.Precedence().embed(orders, positions(orders))
    means = 100 * features[:, 0] + features[:, 1:] @ rng.normal(0, 0.01, features.shape[1] - 1)
    start = Weights(np.r_[np.full(3, 5.0), np.full(m - 3, -3.0), 3, -5], 1.2, {})
    logs = learn({models.Precedence(): features}, m, means, np.full(300, 20.0), start, 4).logs
    assert logs[:3].min() > logs[3:m].max()
