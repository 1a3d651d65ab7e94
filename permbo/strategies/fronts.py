"""The acquisition function for limits, targets and several aims.

It is the expected improvement in the hypervolume of the Pareto front, times the probability of meeting the limits.
The outcomes' models are independent, so the expectation over each box of the undominated region is a product, and
exact. With one aim there is one box, and this is constrained expected improvement.

Everything here is in the models' standardized units.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from permbo.orders import Floats, Ints, unbeaten
from permbo.space import Outcome, Points
from permbo.strategies.acquisition import (
    AcquisitionFunction,
    log_chance_within,
    log_difference,
    log_expected_improvement,
)
from permbo.strategies.base import History
from permbo.strategies.modelled import ModelledOutcome
from permbo.strategies.stalls import Region

_CELLS = 2_000_000  # The most candidates times boxes that are held at once.
_REFERENCE_OFFSET = 0.1  # How far the reference point lies beyond the losses that set it.

# The front stands still when none of this many latest runs beats the earlier ones by more than the tolerance.
_STANDSTILL_RUNS = 6
_STANDSTILL_TOLERANCE = 0.02


class _Sides(NamedTuple):
    """The sides of the boxes along one aim. `lower` and `upper` have shape (boxes,), and index the `levels`."""

    levels: Floats
    lower: Ints
    upper: Ints


def _log_improvements(aim: Outcome, mean: Floats, sd: Floats, levels: Floats) -> Floats:
    """log E[max(level - loss, 0)] for each of n candidates and each level, of shape (n, levels)."""
    loss = aim.loss(mean)[:, None]
    sd = sd[:, None]
    least_loss = -np.inf if aim.target is None else 0
    reachable = levels > least_loss

    logs = log_expected_improvement(loss - levels[reachable], sd, 0.0)
    if aim.target is not None:
        # The improvement is a tent over the measurement, and so a sum of three ramps. `logs` is the largest of them.
        middle_ramp = np.exp(log_expected_improvement(loss, sd, 0.0) - logs)
        far_ramp = np.exp(log_expected_improvement(loss + levels[reachable], sd, 0.0) - logs)
        logs = logs + np.log((1 - 2 * middle_ramp + far_ramp).clip(1e-16))

    improvements = np.full((len(mean), len(levels)), -np.inf)
    improvements[:, reachable] = logs
    return improvements


def _undominated_boxes(front: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """Boxes that fill the losses which beat the reference point, and which no run on the front beats.

    `front` has shape (runs, aims). The boxes' lower and upper corners each have shape (boxes, aims).
    """
    if front.shape[1] == 1:
        return np.full((1, 1), -np.inf), front.min(axis=0, keepdims=True)
    import torch
    from botorch.utils.multi_objective.box_decompositions import FastNondominatedPartitioning

    # BoTorch maximizes, so the signs change on the way in and on the way out.
    partitioning = FastNondominatedPartitioning(torch.tensor(-reference), torch.tensor(-front))
    lower, upper = partitioning.get_hypercell_bounds()
    return -upper.numpy(), -lower.numpy()


def _log_row_sums(logs: Floats) -> Floats:
    """log(sum(exp(row))) for each row. It is finite even for a row of minus infinity, and needs no SciPy."""
    largest = logs.max(axis=1).clip(-1e300)
    sums = np.exp(logs - largest[:, None]).sum(axis=1)
    return largest + np.log(sums.clip(1e-300))


def _posterior_means(outcomes: Sequence[ModelledOutcome], points: Points) -> Floats:
    """The mean of each outcome at each point, of shape (points, outcomes)."""
    return np.column_stack([outcome.mean(points) for outcome in outcomes])


@dataclass(frozen=True)
class ExpectedHypervolumeImprovement(AcquisitionFunction):
    """Log expected hypervolume improvement, plus the log probability of meeting the limits.

    Until a run is within the limits, only that probability counts.

    Attributes:
        outcomes: Each outcome that has an aim or a limit, with its model.
        runs: The runs that are made or pending, oldest first.
        means: Their posterior means, of shape (runs, outcomes). Runs are judged by these, which allows for noise.
        reference: The losses from which hypervolume is counted, of shape (aims,).
        margin: How far a run must beat the front to count.
    """

    outcomes: Sequence[ModelledOutcome]
    runs: Points
    means: Floats
    reference: Floats
    margin: float = 0.0

    @classmethod
    def over(cls, outcomes: Sequence[ModelledOutcome], runs: Points, initial_size: int) -> Self:
        """The function that seeks to improve on `runs`, of which the first `initial_size` were spread evenly."""
        function = cls(outcomes, runs, _posterior_means(outcomes, runs), reference=np.empty(0))
        return replace(function, reference=function._reference_point(initial_size))

    @property
    def in_logs(self) -> bool:
        return True

    def score(self, points: Points) -> Floats:
        posteriors = [outcome.model.predict(points) for outcome in self.outcomes]
        scores = np.zeros(len(points))
        for outcome, (mean, sd) in zip(self.outcomes, posteriors, strict=True):
            if outcome.goal.is_limited:
                scores += log_chance_within(mean, sd, *outcome.goal.limits)
        if not self._has_front:
            return scores

        boxes = len(self._sides[0].lower)
        chunk = max(_CELLS // boxes, 1)
        for start in range(0, len(points), chunk):
            rows = slice(start, start + chunk)
            scores[rows] += self._log_improvement([(mean[rows], sd[rows]) for mean, sd in posteriors])
        return scores

    def with_pending(self, points: Points, *, attained: bool = True) -> Self:
        outcomes = [outcome.with_pending(points) for outcome in self.outcomes]
        if not attained:
            return replace(self, outcomes=outcomes)
        means = np.vstack([self.means, _posterior_means(self.outcomes, points)])
        return replace(self, outcomes=outcomes, runs=self.runs.join(points), means=means)

    def for_region(self, region: Region) -> Self:
        """The function that seeks to beat the best runs of a region by the region's margin."""
        inside = region.contains(self.runs)
        return replace(self, runs=self.runs[inside], means=self.means[inside], margin=region.margin)

    def history_for_search(self, history: History) -> History:
        """The history whose smallest values mark the runs to climb from: the front, then those nearest the limits."""
        values = self._violations.copy()
        values[self._front] = -1.0
        return replace(history, points=self.runs, values=values, blocks=None, times=None)

    @property
    def _aims(self) -> list[int]:
        """The indices of the outcomes that have an aim."""
        return [k for k, outcome in enumerate(self.outcomes) if outcome.goal.aim]

    @cached_property
    def _losses(self) -> Floats:
        """Each run's loss in each aim, of shape (runs, aims)."""
        losses = np.empty((len(self._aims), len(self.means)))
        for row, k in enumerate(self._aims):
            losses[row] = self.outcomes[k].goal.loss(self.means[:, k])
        return losses.T

    @cached_property
    def _violations(self) -> Floats:
        """How far each run lies outside the limits, summed over the outcomes. Of shape (runs,)."""
        total = np.zeros(len(self.means))
        for k, outcome in enumerate(self.outcomes):
            total += outcome.violation(self.means[:, k])
        return total

    @cached_property
    def _front(self) -> Ints:
        """The indices of the runs that are within the limits, and that no other such run beats."""
        feasible = np.flatnonzero(self._violations == 0)
        return feasible[unbeaten(self._losses[feasible])]

    @property
    def _has_front(self) -> bool:
        return len(self._aims) > 0 and len(self._front) > 0

    def _front_stands_still(self) -> bool:
        """Whether each of the latest runs is matched in every aim by an earlier run that is within the limits."""
        latest = self._losses[-_STANDSTILL_RUNS:]
        earlier = self._losses[:-_STANDSTILL_RUNS]
        earlier = earlier[self._violations[:-_STANDSTILL_RUNS] == 0]
        matches = (earlier[:, None] <= latest + _STANDSTILL_TOLERANCE).all(axis=2)  # (earlier, latest)
        return bool(matches.any(axis=0).all())

    def _reference_point(self, initial_size: int) -> Floats:
        """The losses of an average run of the initial design, or the front's far end where that is worse.

        While the front stands still, the worst run takes the average one's place, so that its ends are sought too.
        """
        worst = self._losses.max(axis=0, initial=-np.inf)
        if not self._has_front:
            return np.maximum(worst, 0) + _REFERENCE_OFFSET
        if len(self._aims) > 1 and self._front_stands_still():
            return worst + _REFERENCE_OFFSET
        average = self._losses[:initial_size].mean(axis=0)
        far_end = self._losses[self._front].max(axis=0)
        return np.maximum(average, far_end) + _REFERENCE_OFFSET

    def _losses_to_beat(self) -> Floats:
        """The losses on the front less the margin, of shape (front, aims)."""
        front = self._losses[self._front]
        to_beat = front - self.margin
        for column, k in enumerate(self._aims):
            if self.outcomes[k].goal.target is not None:
                # No run can beat a distance of 0, so the margin takes at most half of the distance to a target.
                to_beat[:, column] = np.maximum(to_beat[:, column], front[:, column] / 2)
        return to_beat

    @cached_property
    def _sides(self) -> list[_Sides]:
        """The undominated boxes, aim by aim. Boxes share their levels, and each level is scored only once."""
        lower, upper = _undominated_boxes(self._losses_to_beat(), self.reference)
        sides = []
        for column in range(len(self._aims)):
            levels, indices = np.unique([lower[:, column], upper[:, column]], return_inverse=True)
            sides.append(_Sides(levels, *indices.reshape(2, -1)))
        return sides

    def _log_improvement(self, posteriors: Sequence[tuple[Floats, Floats]]) -> Floats:
        """Log expected hypervolume improvement, from each outcome's mean and standard deviation. All are (n,)."""
        log_volumes = np.zeros(1)  # Grows to (n, boxes).
        for k, sides in zip(self._aims, self._sides, strict=True):
            mean, sd = posteriors[k]
            improvements = _log_improvements(self.outcomes[k].goal, mean, sd, sides.levels)
            log_volumes = log_volumes + log_difference(improvements[:, sides.upper], improvements[:, sides.lower])
        return _log_row_sums(log_volumes)
