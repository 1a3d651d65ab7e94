"""The worth of a run under several outcomes: its expected gain in hypervolume, times its chance of meeting the limits.

The outcomes' models are independent, so the expectation over each box of the undominated region is a product, and
exact. With one aim there is one box, and this is expected improvement.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from permbo.models import Surrogate
from permbo.orders import Floats, unbeaten
from permbo.space import Points
from permbo.space.outcomes import Outcome
from permbo.strategies.acquisition import log_chance_within, log_expected_improvement

_CELLS = 2_000_000
_STALL, _SAME = 6, 0.02  # The front stands still when this many runs gain no more standard deviations than that.
_MARGIN = 0.1  # Of the reference point, in standard deviations of the results.


@dataclass(frozen=True)
class Modelled:
    """An outcome whose target and limits are in its model's units."""

    outcome: Outcome
    model: Surrogate


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return larger + np.log(np.nan_to_num(-np.expm1(smaller - larger)).clip(1e-300))


def _log_gains(outcome: Outcome, mean: Floats, sd: Floats, levels: Floats) -> Floats:
    """log E[max(level - loss, 0)], for each candidate and level."""
    loss, sd, reachable = outcome.loss(mean)[:, None], sd[:, None], levels > (-np.inf if outcome.target is None else 0)
    gains, levels = np.full((len(mean), len(levels)), -np.inf), levels[reachable]
    gains[:, reachable] = above = log_expected_improvement(loss - levels, sd, 0.0)
    if outcome.target is not None:  # The gain is a tent over the measurement, and so a sum of three ramps.
        middle, below = (np.exp(log_expected_improvement(loss + x, sd, 0.0) - above) for x in (0, levels))
        gains[:, reachable] += np.log((1 - 2 * middle + below).clip(1e-16))
    return gains


def _boxes(front: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """The lower and upper corners of boxes that fill the losses which beat the reference, and which no run beats."""
    if front.shape[1] == 1:
        return np.full((1, 1), -np.inf), front.min(axis=0, keepdims=True)
    import torch
    from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

    lower, upper = FastNondominatedPartitioning(torch.tensor(-reference), torch.tensor(-front)).get_hypercell_bounds()
    return -upper.numpy(), -lower.numpy()


@dataclass(frozen=True)
class FrontWorth:
    """`runs` are those made or believed, oldest first, and `means` has the models' mean of each outcome for them."""

    parts: Sequence[Modelled]
    runs: Points
    means: Floats
    reference: Floats
    in_logs = True

    @classmethod
    def of(cls, parts: Sequence[Modelled], runs: Points, explored: int) -> "FrontWorth":
        """Hypervolume counts from an average run, as the first `explored` show it, or from the front's far end.

        While the front stands still it counts from the worst run, so that the front's ends are sought too.
        """
        worth = cls(parts, runs, _means(parts, runs), np.empty(0))
        if not worth._aims or not len(worth.leaders):
            return replace(worth, reference=worth._losses.max(axis=0, initial=0) + _MARGIN)
        losses, earlier = worth._losses, worth._losses[:-_STALL][worth.shortfalls[:-_STALL] == 0]
        stalled = (earlier[:, None] <= losses[-_STALL:] + _SAME).all(axis=2).any(axis=0).all()
        usual = losses.max(axis=0) if stalled and len(worth._aims) > 1 else losses[:explored].mean(axis=0)
        return replace(worth, reference=np.maximum(usual, losses[worth.leaders].max(axis=0)) + _MARGIN)

    @property
    def _aims(self) -> list[int]:
        return [k for k, part in enumerate(self.parts) if part.outcome.aim]

    @cached_property
    def _losses(self) -> Floats:
        columns = [self.parts[k].outcome.loss(self.means[:, k]) for k in self._aims]
        return np.reshape(columns, (len(columns), len(self.means))).T

    @cached_property
    def shortfalls(self) -> Floats:
        """How far each run lies outside the limits."""
        return sum(
            (np.abs(x - x.clip(*part.outcome.limits)) for part, x in zip(self.parts, self.means.T, strict=True)),
            np.zeros(len(self.means)),
        )

    @cached_property
    def leaders(self) -> np.ndarray:
        """The runs on the front."""
        within = np.flatnonzero(self.shortfalls == 0)
        return within[unbeaten(self._losses[within])]

    @cached_property
    def _corners(self) -> list[tuple[Floats, np.ndarray]]:
        """For each aim: the levels that occur, and which of them each box has below and above."""
        corners = np.stack(_boxes(self._losses[self.leaders], self.reference))
        found = (np.unique(corners[:, :, j], return_inverse=True) for j in range(corners.shape[2]))
        return [(levels, which.reshape(2, -1)) for levels, which in found]

    def score(self, points: Points) -> Floats:
        """Until a run is within the limits, only the chance of being so counts."""
        predicted, scores = [part.model.predict(points) for part in self.parts], np.zeros(len(points))
        for part, (mean, sd) in zip(self.parts, predicted, strict=True):
            scores += log_chance_within(mean, sd, *part.outcome.limits) if part.outcome.is_limited else 0
        if not self._aims or not len(self.leaders):
            return scores
        size = max(_CELLS // self._corners[0][1].shape[1], 1)
        for rows in (slice(start, start + size) for start in range(0, len(points), size)):
            volumes = np.zeros(1)
            for k, (levels, (lower, upper)) in zip(self._aims, self._corners, strict=True):
                part, (mean, sd) = self.parts[k], predicted[k]
                gains = _log_gains(part.outcome, mean[rows], sd[rows], levels)
                volumes = volumes + _log_difference(gains[:, upper], gains[:, lower])
            top = volumes.max(axis=1).clip(-1e300)
            scores[rows] += top + np.log(np.exp(volumes - top[:, None]).sum(axis=1).clip(1e-300))
        return scores

    def believing(self, points: Points, *, attained: bool = True) -> "FrontWorth":
        parts = [replace(part, model=part.model.believing(points)) for part in self.parts]
        if not attained:
            return replace(self, parts=parts)
        return replace(
            self, parts=parts, runs=self.runs.join(points), means=np.vstack([self.means, _means(self.parts, points)])
        )


def _means(parts: Sequence[Modelled], points: Points) -> Floats:
    return np.column_stack([part.model.predict(points)[0] for part in parts])
