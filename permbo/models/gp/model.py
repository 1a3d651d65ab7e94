"""The default model: a Gaussian process averaged over kernels that are sampled from their posterior."""

import copy
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np

from permbo.errors import FitError
from permbo.models.base import standardize
from permbo.models.gp import sampling, shifts
from permbo.models.gp.algebra import square_root
from permbo.models.gp.kriging import Kriging
from permbo.models.gp.terms import Structures, Terms
from permbo.models.gp.warping import warp
from permbo.models.runs import Runs
from permbo.orders import Floats, Ints
from permbo.space import Points, Space

#: The most distinct runs that kernels are sampled on, and that the posterior is conditioned on.
SAMPLED_RUNS = 200
CONDITIONED_RUNS = 1500
_CELLS = 4_000_000  # Of each array while predicting.
_STEPS_PER_NEWTON_STEP = 50  # The weights get this share of the chain's effort.
_MOST_NEWTON_STEPS = 12


def _mixture(parts: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """The mean and standard deviation of equally likely (mean, variance) pairs."""
    means, variances = np.swapaxes(parts, 0, 1)
    mean = means.sum(axis=0) / len(parts)
    return mean, np.sqrt((variances + (means - mean) ** 2).sum(axis=0) / len(parts))


class StructuredGP:
    """A `Surrogate` whose kernel is a product over the structures that the data supports.

    Each row of `thetas` is one sampled kernel, and `noises` holds its noise as a share of the variance, as
    `shift_shares` does for blocks and drift. The model works in standardized units: a result is
    `centre + scale * value`.
    """

    def __init__(
        self,
        terms: Terms,
        runs: Runs,
        thetas: Floats,
        noises: Floats,
        variances: list[float] | None = None,
        shift_shares: Mapping[str, Floats] | None = None,
    ) -> None:
        self.terms, self.runs, self.thetas, self.noises = terms, runs, thetas, noises
        self.centre, self.scale, self.shift_shares = 0.0, 1.0, dict(shift_shares or {})
        self._active = np.flatnonzero(thetas.any(axis=0)).tolist()
        self._embedded = terms.embed(runs.points, self._active)
        distances, self.members = terms.distances(self._embedded, self._embedded), list[Kriging]()
        shapes = shifts.covariances(runs) if any(share.any() for share in self.shift_shares.values()) else {}
        for k, (theta, noise) in enumerate(zip(thetas, noises, strict=True)):
            parts = [
                sampling.nugget(theta, x[k]) * shapes[name]
                for name, x in self.shift_shares.items()
                if x[k] and name in shapes
            ]
            shift, variance = np.sum(parts, axis=0) if parts else None, variances[k] if variances else None
            self.members.append(
                Kriging(self._correlation(k, distances), shift, runs, sampling.nugget(theta, noise), variance)
            )
        #: The response at each run, without its noise and its shift.
        self.fitted = runs.means - np.mean(
            [x.nugget * x.weights / runs.counts + x.shifted() for x in self.members], axis=0
        )
        allowed = terms.space.allows(runs.points)
        # The best fitted mean, since the best value observed is partly luck when results are noisy.
        self.best = float(self.fitted[allowed].min() if allowed.any() else self.fitted.mean())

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
        weighted: bool = False,
        blocks: Ints | None = None,
        times: Floats | None = None,
    ) -> Self:
        """Sample `kernels` kernels from a chain of `steps` steps, which goes on from the `state` in `start`.

        With `warped`, results with a heavy tail are modelled on a log scale, which `centre` and `scale` ignore.
        With `weighted`, some components may matter more than others. `blocks` and `times` go with the values.
        """
        terms, (values, centre, scale) = Terms(space, structures), standardize(values)
        if len(points.distinct()) < 2:
            raise FitError("Only one run has results")
        runs, which = Runs.group(points, values, blocks, times)
        few = runs.choose(SAMPLED_RUNS)
        shapes, below = shifts.covariances(runs[few]), np.tril_indices(len(few), -1)
        triangles = np.array([np.r_[x[below], x.diagonal()] for x in shapes.values()]).reshape(
            len(shapes), len(below[0]) + len(few)
        )
        theta, noise = _starting_kernel(terms, list(shapes), start)
        terms.weigh((start or {}).get("weights") if weighted else None)
        distances = terms.triangles(runs.points[few], np.flatnonzero(theta[: len(terms)]) if warped else [])

        def data(of: Runs) -> sampling.Data:
            return sampling.Data(distances, of.means[few], of.counts[few], float(of.scatter[few].sum()), triangles)

        def likelihood(results: Floats) -> float:
            return sampling.log_likelihood(data(runs.with_values(which, results)), theta, noise) / (
                runs.counts[few].sum() - 1
            )

        if warped:
            runs = runs.with_values(which, standardize(warp(values, likelihood))[0])
        if weighted:
            terms.learn_weights(runs, min(max(steps // _STEPS_PER_NEWTON_STEP, 1), _MOST_NEWTON_STEPS))
        distances = terms.triangles(runs.points[few])
        chances = np.r_[terms.chances, [shifts.CHANCES[name] for name in shapes]]
        thetas, noises = sampling.sample(data(runs), chances, theta, noise, steps, kernels, rng)
        shares = dict(zip(shapes, sampling.SHIFT_SCALE * thetas[:, len(terms) :].T, strict=True))
        model = cls(terms, runs[runs.choose(CONDITIONED_RUNS)], thetas[:, : len(terms)], noises, None, shares)
        model.centre, model.scale = centre, scale
        return model

    @property
    def state(self) -> dict[str, Any]:
        """Where the chain stopped, as JSON data."""
        last = dict(zip(self.terms.keys, self.thetas[-1].tolist(), strict=True))
        last |= {name: float(share[-1]) / sampling.SHIFT_SCALE for name, share in self.shift_shares.items()}
        weights = {"weights": self.terms.weights.state} if self.terms.weights else {}
        return {
            "kernel": {key: theta for key, theta in last.items() if theta},
            "noise": float(self.noises[-1]),
            **weights,
        }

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

    @property
    def level_doubt(self) -> float:
        """The standard deviation of the mean shift of the blocks that were seen, about that of all blocks."""
        if self.runs.blocks is None or shifts.BLOCK not in self.shift_shares:
            return 0.0
        rows = zip(self.members, self.thetas, self.shift_shares[shifts.BLOCK], strict=True)
        return math.sqrt(
            np.mean([x.variance * sampling.nugget(theta, share) for x, theta, share in rows])
            / len(set(self.runs.blocks))
        )

    def distances(self, left: Points, right: Points) -> Floats:
        """As the kernels see them, and 1 on average between random runs."""
        thetas, embedded = self.thetas[:, self._active], self.terms.embed(right, self._active)
        shares = (thetas / thetas.sum(axis=1, keepdims=True)).mean(axis=0)
        return np.vstack([np.tensordot(shares, x, 1) for x in self._chunks(left, embedded)])

    def _correlation(self, kernel: int, distances: Floats) -> Floats:
        exponents = -self.thetas[kernel, self._active] @ distances.reshape(len(distances), -1)
        return np.exp(exponents, out=exponents).reshape(distances.shape[1:])

    def _chunks(self, points: Points, others: dict[int, Any] | None = None) -> Iterator[Floats]:
        """The distances from the points to the runs, or to embedded `others`, a bounded piece at a time."""
        size = max(_CELLS // max(len(self.runs.means) * len(self._active), self.terms.space.m**2), 1)
        for start in range(0, len(points), size):
            embedded = self.terms.embed(points[start : start + size], self._active)
            yield self.terms.distances(embedded, others or self._embedded)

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

    def _correlations(self, points: Points) -> Iterator[tuple[Kriging, Floats, Floats]]:
        """For each kernel: its posterior, and the correlations of the points with the runs and with each other."""
        embedded = self.terms.embed(points, self._active)
        cross, own = self.terms.distances(embedded, self._embedded), self.terms.distances(embedded, embedded)
        return ((x, self._correlation(k, cross), self._correlation(k, own)) for k, x in enumerate(self.members))

    def joint(self, points: Points, groups: Ints | None = None) -> tuple[Floats, Floats]:
        """The mixture's mean and covariance: over all the points, or over each row of indices in `groups`."""
        groups = np.arange(len(points)) if groups is None else groups
        within = groups[..., :, None], groups[..., None, :]
        means: list[Floats] = []
        covariance = np.zeros(groups.shape + groups.shape[-1:])
        for member, cross, own in self._correlations(points):
            mean, part = member.joint(cross[groups], own[within])
            means, covariance = [*means, mean], covariance + part
        spread = np.stack(means, axis=-1) - np.mean(means, axis=0)[..., None]
        return np.mean(means, axis=0), (covariance + spread @ spread.swapaxes(-1, -2)) / len(means)

    def draws(self, points: Points, count: int, rng: np.random.Generator) -> Floats:
        """About `count` joint draws of the response at the points, which allow for doubt about the variance too."""
        found, size, freedom = [], math.ceil(count / len(self.members)), max(self.runs.counts.sum() - 1, 3)
        for member, cross, own in self._correlations(points):
            mean, covariance = member.joint(cross, own)
            scales = np.sqrt(freedom / rng.chisquare(freedom, (size, 1)))
            found.append(mean + scales * rng.standard_normal((size, len(points))) @ square_root(covariance).T)
        return np.concatenate(found)

    def left_out(self) -> tuple[Floats, Floats]:
        """For each of `runs`, the prediction from the other runs and its standard deviation, noise included."""
        return _mixture([member.left_out(self.runs.means)[:2] for member in self.members])

    def believing(self, points: Points) -> "StructuredGP":
        old, points, grown = self.runs, points[-CONDITIONED_RUNS:], copy.copy(self)
        parts = list(self._correlations(points))
        believed = np.mean([x.constant + cross @ x.weights for x, cross, _ in parts], axis=0)
        grown.runs = Runs(
            old.points.join(points),
            np.r_[old.means, believed],
            np.r_[old.counts, np.ones(len(points))],
            np.r_[old.scatter, np.zeros(len(points))],
        )
        grown.members = [member.extended(cross, own, grown.runs.means) for member, cross, own in parts]
        grown._embedded = self.terms.embed(grown.runs.points, self._active)
        grown.best = float(believed[self.terms.space.allows(points)].min(initial=self.best))
        return grown


def _starting_kernel(terms: Terms, shift_names: list[str], state: Mapping[str, Any] | None) -> tuple[Floats, float]:
    """The kernel in `state`, or the first structure with every factor."""
    theta = np.array(
        [state["kernel"].get(key, 0.0) if state else 0.0 for key in (*terms.keys, *shift_names)], dtype=float
    )
    if state and theta[: len(terms)].any():
        return theta, float(state["noise"])
    theta[0] = theta[len(terms.structures) : len(terms)] = 0.3
    return theta, 0.05
