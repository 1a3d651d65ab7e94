"""The default model: a Gaussian process averaged over kernels that are sampled from their posterior."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from permbo.errors import FitError
from permbo.models import sampling
from permbo.models.base import standardize
from permbo.models.runs import Runs
from permbo.models.terms import Structures, Terms
from permbo.models.warping import warp
from permbo.orders import Floats
from permbo.space import Points, Space

#: The most distinct runs that kernels are sampled on, and that the posterior is conditioned on.
SAMPLED_RUNS = 200
CONDITIONED_RUNS = 1500
_CELLS = 4_000_000  # Of each array while predicting.


def _invert_lower(lower: NDArray[Any]) -> Floats:
    """By halves, in NumPy alone: SciPy's routine has a thread pool of its own, which competes with NumPy's."""
    if len(lower) <= 50:
        return np.linalg.inv(lower).astype(float)
    half, inverse = len(lower) // 2, np.zeros(lower.shape)
    inverse[:half, :half], inverse[half:, half:] = (
        _invert_lower(lower[:half, :half]),
        _invert_lower(lower[half:, half:]),
    )
    inverse[half:, :half] = -inverse[half:, half:] @ lower[half:, :half] @ inverse[:half, :half]
    return inverse


class _Member:
    """The posterior under one kernel, with a flat prior on the constant mean (ordinary kriging)."""

    def __init__(self, correlation: Floats, runs: Runs, nugget: float, variance: float | None) -> None:
        try:
            self.whiten = _invert_lower(np.linalg.cholesky(correlation + np.diag(nugget / runs.counts))).T
        except np.linalg.LinAlgError:
            raise FitError("The model could not be fitted (its kernel matrix is singular)") from None
        self.ones, solved = self.whiten.sum(axis=0), runs.means @ self.whiten
        self.constant = self.ones @ solved / (self.ones @ self.ones)
        residual = solved - self.constant * self.ones
        self.weights, self.nugget = self.whiten @ residual, nugget
        squares = residual @ residual + runs.scatter.sum() / nugget
        self.variance = squares / (runs.counts.sum() - 1) if variance is None else variance

    def predict(self, correlation: Floats) -> tuple[Floats, Floats]:
        v = correlation @ self.whiten
        unexplained = 1 - np.einsum("ij,ij->i", v, v) + (1 - v @ self.ones) ** 2 / (self.ones @ self.ones)
        return self.constant + correlation @ self.weights, self.variance * np.maximum(unexplained, 0)

    def left_out(self, means: Floats) -> tuple[Floats, Floats]:
        """Each run's mean as the others predict it, and the variance of that error (Dubrule's closed form)."""
        precision = (self.whiten**2).sum(axis=1) - (self.whiten @ self.ones) ** 2 / (self.ones @ self.ones)
        return means - self.weights / precision, self.variance / precision


def _mixture(parts: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The mean and standard deviation of equally likely (mean, variance) pairs."""
    means, variances = np.swapaxes(parts, 0, 1)
    return means.mean(axis=0), np.sqrt(variances.mean(axis=0) + means.var(axis=0))


class StructuredGP:
    """A `Surrogate` whose kernel is a product over the structures that the data supports.

    Each row of `thetas` is one sampled kernel, and `noises` holds its noise as a share of the variance. The
    model works in standardized units: a result is `centre + scale * value`.
    """

    def __init__(
        self, terms: Terms, runs: Runs, thetas: Floats, noises: Floats, variances: list[float] | None = None
    ) -> None:
        self.terms, self.runs, self.thetas, self.noises = terms, runs, thetas, noises
        self.centre, self.scale = 0.0, 1.0
        self._active = np.flatnonzero(thetas.any(axis=0)).tolist()
        self._embedded = terms.embed(runs.points, self._active)
        distances = terms.distances(self._embedded, self._embedded)
        self.members = [
            _Member(
                self._correlation(k, distances),
                runs,
                sampling.nugget(theta, noise),
                variances[k] if variances else None,
            )
            for k, (theta, noise) in enumerate(zip(thetas, noises, strict=True))
        ]
        fitted = runs.means - np.mean([x.nugget * x.weights for x in self.members], axis=0) / runs.counts
        allowed = terms.space.allows(runs.points)
        # The best fitted mean, since the best value observed is partly luck when results are noisy.
        self.best = float(fitted[allowed].min() if allowed.any() else fitted.mean())

    @classmethod
    def fit(
        cls,
        space: Space,
        points: Points,
        values: Floats,
        rng: np.random.Generator,
        *,
        structures: Structures | None = None,
        start: Mapping[str, Any] | None = None,
        steps: int = 600,
        kernels: int = 4,
        warped: bool = False,
    ) -> Self:
        """Sample `kernels` kernels from a chain of `steps` steps, which goes on from the `state` in `start`.

        With `warped`, results with a heavy tail are modelled on a log scale, which `centre` and `scale` ignore.
        """
        terms, (values, centre, scale) = Terms(space, structures), standardize(values)
        runs, which = Runs.group(points, values)
        if len(runs.means) < 2:
            raise FitError("Only one run has results")
        few, (theta, noise) = runs.choose(SAMPLED_RUNS), _starting_kernel(terms, start)
        distances = terms.triangles(runs.points[few])

        def data(of: Runs) -> sampling.Data:
            return sampling.Data(distances, of.means[few], of.counts[few], float(of.scatter[few].sum()))

        def likelihood(results: Floats) -> float:
            return sampling.log_likelihood(data(Runs.summarize(runs.points, which, results)), theta, noise) / (
                runs.counts[few].sum() - 1
            )

        if warped:
            runs = Runs.summarize(runs.points, which, standardize(warp(values, likelihood))[0])
        thetas, noises = sampling.sample(data(runs), terms.chances, theta, noise, steps, kernels, rng)
        model = cls(terms, runs[runs.choose(CONDITIONED_RUNS)], thetas, noises)
        model.centre, model.scale = centre, scale
        return model

    @property
    def state(self) -> dict[str, Any]:
        """Where the chain stopped, as JSON data."""
        kernel = {key: theta for key, theta in zip(self.terms.keys, self.thetas[-1].tolist(), strict=True) if theta}
        return {"kernel": kernel, "noise": float(self.noises[-1])}

    @property
    def shares(self) -> dict[str, float]:
        """Each kind of structure's share of the kernel on orders, largest first. Empty if the order plays no part."""
        on_orders, shares = self.thetas[:, : len(self.terms.structures)], Counter[str]()
        for row in on_orders[on_orders.any(axis=1)]:
            for structure, share in zip(self.terms.structures, (row / row.sum()).tolist(), strict=True):
                shares[structure.name] += share / len(on_orders)
        return {name: share for name, share in shares.most_common() if share}

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement about the model."""
        return math.sqrt(np.mean([member.variance * member.nugget for member in self.members]))

    def _correlation(self, kernel: int, distances: Floats) -> Floats:
        return np.exp(np.einsum("s,sij->ij", -self.thetas[kernel, self._active], distances))

    def _chunks(self, points: Points) -> Iterator[Floats]:
        """The distances from the points to the runs, a bounded piece at a time."""
        size = max(_CELLS // max(len(self.runs.means) * len(self._active), self.terms.space.m**2), 1)
        for start in range(0, len(points), size):
            yield self.terms.distances(self.terms.embed(points[start : start + size], self._active), self._embedded)

    def mean(self, points: Points) -> Floats:
        """The mean alone, which costs n for each point where the variance costs n^2."""
        members = list(enumerate(self.members))
        chunks = [[x.constant + self._correlation(k, d) @ x.weights for k, x in members] for d in self._chunks(points)]
        return np.hstack(chunks).mean(axis=0)

    def predict(self, points: Points) -> tuple[Floats, Floats]:
        chunks = [(np.empty(0), np.empty(0))]
        for distances in self._chunks(points):
            chunks.append(_mixture([x.predict(self._correlation(k, distances)) for k, x in enumerate(self.members)]))
        means, sds = zip(*chunks, strict=True)
        return np.concatenate(means), np.concatenate(sds)

    def left_out(self) -> tuple[Floats, Floats]:
        """For each of `runs`, the prediction from the other runs and its standard deviation, noise included."""
        return _mixture([member.left_out(self.runs.means) for member in self.members])

    def believing(self, points: Points) -> "StructuredGP":
        old, points = self.runs, points[-CONDITIONED_RUNS:]
        runs = Runs(
            old.points.join(points),
            np.r_[old.means, self.predict(points)[0]],
            np.r_[old.counts, np.ones(len(points))],
            np.r_[old.scatter, np.zeros(len(points))],
        )
        return StructuredGP(self.terms, runs, self.thetas, self.noises, [x.variance for x in self.members])


def _starting_kernel(terms: Terms, state: Mapping[str, Any] | None) -> tuple[Floats, float]:
    """The kernel in `state`, or the first structure with every factor."""
    theta = np.array([state["kernel"].get(key, 0.0) if state else 0.0 for key in terms.keys], dtype=float)
    if state and theta.any():
        return theta, float(state["noise"])
    theta[0] = theta[len(terms.structures) :] = 0.3
    return theta, 0.05
