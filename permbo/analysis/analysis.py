"""What a study has learnt: predictions, the order to recommend, effects, and whether to trust them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from permbo.analysis import headroom
from permbo.analysis.check import Check
from permbo.analysis.effects import Landscape
from permbo.analysis.headroom import Headroom
from permbo.errors import FitError, PermboError, whole_number
from permbo.models import StructuredGP
from permbo.models.failures import FailureModel
from permbo.models.runs import Runs
from permbo.orders import Floats, Ints
from permbo.space import Order, Points, Space
from permbo.space.outcomes import unknown_outcome
from permbo.strategies import History, LocalSearch

if TYPE_CHECKING:
    from permbo.models.botorch.face import BotorchFace

# The chain's steps times the square of the results is kept near this.
_CHAIN_WORK, _FEWEST_STEPS, _MOST_STEPS, _KERNELS = 20_000_000, 1000, 4000, 16
_DEEP_SEARCH = LocalSearch(20, 5000)
_RIVALS, _DRAWS = 250, 2000  # The runs of each kind that are drawn jointly, and the number of draws.
_LIKELY = 0.8
_LUCK = 0.8  # In standard deviations.


@dataclass(frozen=True)
class Prediction:
    """For each order: the expected result, its standard deviation, and a 95% interval for it, without noise."""

    mean: Floats
    sd: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Estimate:
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Recommendation:
    """A run with the model's mean and 95% interval. `observed` is the mean of its measurements, if it has any.

    With named outcomes those are the first aim's, `outcomes` has them all, and `chance` is that of meeting the limits.
    """

    order: Order
    settings: dict[str, Any]
    mean: float
    low: float
    high: float
    observed: float | None
    measurements: int
    outcomes: dict[str, Estimate] = field(default_factory=dict)
    chance: float = 1.0


class Analysis:
    """A model of the results as they are, in their own units. Get one from `Study.analysis`.

    Predictions are for an average block, and for the middle of any drift.
    """

    def __init__(self, space: Space, history: History, direction: str, seed: int) -> None:
        self.space, self._history, self._seed = space, history, seed
        self._sign = 1.0 if direction == "minimize" else -1.0
        steps = max(min(_CHAIN_WORK // max(len(history.values), 1) ** 2, _MOST_STEPS), _FEWEST_STEPS)
        options: dict[str, Any] = {"weighted": True, "blocks": history.blocks, "times": history.times}
        try:
            self.model = StructuredGP.fit(
                space, history.points, history.values, self._rng(), steps=steps, kernels=_KERNELS, **options
            )
        except FitError as error:
            raise FitError(
                f"{error}, so there is no model yet. Tell results that differ, for two runs or more."
            ) from None
        self._runs, self._which = Runs.group(history.points, (history.values - self.model.centre) / self.model.scale)
        self._quantile = float(stdtrit(len(history.values) - 1, 0.975))
        #: Where runs fail: `statements` in words, and `risk(points)`.
        self.hazard = FailureModel(space, history.succeeded, history.failed)

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def _in_units(self, standardized: Floats) -> Floats:
        return self._sign * (self.model.centre + self.model.scale * standardized)

    @property
    def structure(self) -> str | None:
        """What the results depend on most: a `Structure`'s name, such as "precedence" or "adjacency"."""
        return next(iter(self.model.shares), None)

    @cached_property
    def _replicates(self) -> Runs:
        """Where blocks are shifted, only measurements from one block show the noise."""
        return self.model.runs if self.shifted_by else self._runs

    @property
    def replicated(self) -> bool:
        return bool(self._replicates.counts.max() > 1)

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement: from the replicates if there are any, else the model's."""
        if not self.replicated:
            return self.model.scale * self.model.noise
        return self.model.scale * math.sqrt(self._replicates.scatter.sum() / (self._replicates.counts - 1).sum())

    @property
    def shifted_by(self) -> list[str]:
        """Which of "block" and "drift" the data asks for."""
        used = {name: share > 0 for name, share in self.model.shift_shares.items()}
        if not used or np.any(list(used.values()), axis=0).mean() < _LIKELY:
            return []
        return [name for name, x in used.items() if x.mean() >= min(_LIKELY, max(y.mean() for y in used.values()))]

    def block_effects(self) -> dict[Any, float]:
        """How far each block's results are shifted from the average block's, drift included. One may be None."""
        blocks, shifts = self.model.runs.blocks, np.mean([member.shifted() for member in self.model.members], axis=0)
        found = {} if blocks is None else {k: shifts[blocks == k].mean() for k in np.unique(blocks).tolist()}
        return {self._history.block_names[k]: float(self._sign * self.model.scale * x) for k, x in found.items()}

    def predict(self, orders: Iterable[Any], settings: Iterable[Mapping[str, Any]] | None = None) -> Prediction:
        return self.predict_points(self.space.encode(orders, settings))

    def predict_points(self, points: Points) -> Prediction:
        mean, sd = self.model.predict(points)
        mean, sd = self._in_units(mean), self.model.scale * np.hypot(sd, self.model.level_doubt)
        return Prediction(mean, sd, mean - self._quantile * sd, mean + self._quantile * sd)

    def rounded(self, value: float) -> str:
        """With enough digits to tell runs apart, however large the results are beside their spread."""
        return f"{round(value, 2 - math.floor(math.log10(self.model.scale))) + 0.0:.15g}"

    def of(self, name: str | None) -> "Analysis":
        """The analysis of one outcome. None stands for the first aim."""
        if name:
            raise unknown_outcome(name, ())
        return self

    @property
    def _outputs(self) -> list["Analysis"]:
        return [self]

    def to_botorch(self) -> "BotorchFace":
        """A BoTorch `Model` on float orders, in the results' own units, with an output for each outcome."""
        from permbo.models.botorch.face import BotorchFace

        return BotorchFace([x.model for x in self._outputs], [x._sign for x in self._outputs])

    def draws(self, points: Points, rng: np.random.Generator) -> Floats:
        """Joint draws of the expected results, with a column for each point."""
        return self._in_units(self.model.draws(points, _DRAWS, rng))

    def _loss_draws(self, points: Points) -> Floats:
        return self._sign * self.draws(points, self._rng())

    def _merit(self, points: Points, optimism: float = 0.0) -> Floats:
        """Smaller is better: the mean, less this many standard deviations."""
        mean, sd = self.model.predict(points) if optimism else (self.model.mean(points), np.zeros(1))
        return mean - optimism * sd

    def _searched(self, optimism: float) -> Points:
        """Untried runs that are safe to make, and good by their mean less this many standard deviations."""
        met: list[tuple[Points, Floats]] = []

        def score(points: Points) -> Floats:
            met.append((points, np.where(self.hazard.is_safe(points), -self._merit(points, optimism), -np.inf)))
            return met[-1][1]

        score(
            _DEEP_SEARCH(score, self.space, self._history, self._rng()).join(
                self._history.pending, self._runs.points[:1]
            )
        )
        points, scores = met[0][0].join(*(x for x, _ in met[1:])), np.concatenate([x for _, x in met])
        best = np.argsort(-scores, kind="stable")[: np.isfinite(scores).sum()]
        made = set(self._runs.points.join(self._history.failed).fingerprints())
        return points[best[self.space.allows(points[best])]].distinct(made)

    def ranking(self, n: int = 5, *, untried: bool = False) -> list[Recommendation]:
        """The n best allowed runs by the model's mean: of those measured, or with `untried`, of any.

        A run that ranks high has more likely been lucky than not, so its interval reaches further on the bad side.
        """
        n, runs = whole_number("The number of orders", n, 1), self._runs
        points = runs.points.join(self._searched(0)[:n]) if untried else runs.points
        p, observed = self.predict_points(points), self._in_units(runs.means).tolist()
        luck = _LUCK * p.sd
        low, high = (p.low, p.high + luck) if self._sign > 0 else (p.low - luck, p.high)
        return [
            Recommendation(
                *self.space.decode(points[i])[0],
                mean=float(p.mean[i]),
                low=float(low[i]),
                high=float(high[i]),
                observed=float(f"{observed[i]:.12g}") if i < len(observed) else None,
                measurements=int(runs.counts[i]) if i < len(observed) else 0,
            )
            for i in self._ranked(points, self.space)[:n].tolist()
        ]

    def _ranked(self, points: Points, space: Space) -> Ints:
        """The indices of the points that the space allows, best first."""
        if len(allowed := np.flatnonzero(space.allows(points))) == 0:
            raise PermboError("No run with a result obeys the rules and ranges. Tell one that does.")
        return allowed[np.argsort(self._merit(points[allowed]), kind="stable")]

    @cached_property
    def headroom(self) -> Headroom:
        """How much better the best run in the space may be than the recommended one, from joint draws."""
        return self._headroom()

    def _headroom(self) -> Headroom:
        measured = self._runs.points[self._ranked(self._runs.points, self.space)[:_RIVALS]]
        rivals = [self._searched(optimism)[:_RIVALS] for optimism in ((2,) if self.space.listing else (0, 1.5, 3))]
        draws = self._loss_draws(measured.join(*rivals).distinct())
        judged = self.check.is_a_guide or not any(map(len, rivals))
        return headroom.from_draws(draws, len(measured), self._landscape.mean.std(), judged=judged)

    def worth_repeating(self, n: int, fixed: Mapping[str, Any] | None = None) -> list[tuple[Order, dict[str, Any]]]:
        """The n measured runs whose repetition helps most, among those that have the `fixed` settings."""
        space = self.space.holding(fixed or {})
        if (count := int(space.allows(self._runs.points).sum())) < n:
            raise PermboError(
                f"Only {count} earlier runs{' with those settings' if fixed else ''} can be repeated. Lower `reruns=`."
            )
        ranked, blocks = self._ranked(self._runs.points, space)[: max(_RIVALS, n)], self._history.blocks
        seen_in = [set() if blocks is None else set(blocks[self._which == k].tolist()) for k in ranked]
        draws = self._loss_draws(self._runs.points[ranked])
        return space.decode(
            self._runs.points[ranked[headroom.worth_repeating(draws, seen_in, n, tie_blocks=bool(self.shifted_by))]]
        )

    @property
    def shift_advice(self) -> list[str]:
        if not self.shifted_by:
            return []
        cause = " and ".join({"block": "differ between blocks", "drift": "drift with time"}[x] for x in self.shifted_by)
        untied = len(self.model.runs.means) - len(self._runs.means) < len(self.block_effects()) - 1
        remedy = " Repeating earlier runs would pin it down: ask with `reruns=2`." if untied else ""
        return [f"The results {cause}, whatever the order, and the model allows for that.{remedy}"]

    @property
    def advice(self) -> list[str]:
        """Plain sentences on where runs fail, on shifts between blocks, and on what to do next."""
        return [*self.hazard.statements, *self.shift_advice, self.headroom.statement]

    @cached_property
    def check(self) -> Check:
        (predicted, sd), runs = self.model.left_out(), self.model.runs
        shifts = np.mean([member.left_out(runs.means)[2] for member in self.model.members], axis=0)
        errors, margin, observed = runs.means - predicted, self._quantile * sd, runs.means - shifts
        # To beat the calendar alone, the model must beat whichever leaves less: no shift, or its own.
        baseline = min(observed.var(), runs.means.var())
        q2 = float(1 - (errors**2).mean() / baseline) if baseline > 0 else 0.0
        coverage = float((np.abs(errors) <= margin).mean())
        return Check(
            self._in_units(observed), self._in_units(predicted - shifts), self.model.scale * margin, q2, coverage
        )

    @cached_property
    def _landscape(self) -> Landscape:
        """At every allowed run, or at 10,000 random ones."""
        points = self.space.listing or self.space.sample(10_000, self._rng())
        return Landscape(self.space.m, points.orders, self._in_units(self.model.mean(points)))

    def precedence_effects(self) -> Floats:
        """[a, b] is the mean result with a before b, less that with b before a. NaN where a rule decides.

        In a sequence, their first occurrences count.
        """
        return self._landscape.precedence()

    def position_effects(self) -> Floats:
        """[a, p] is the mean result with a at position p, less the mean of all. NaN where rules forbid it."""
        return self._landscape.position()

    def presence_effects(self) -> Floats:
        """For each component, the mean result with it, less that without. NaN for one that every run has."""
        return self._landscape.presence()

    def importance(self) -> Floats:
        """For each component, the standard deviation of the result that comes of where it stands, or of its absence."""
        return self._landscape.importance()

    def factor_effects(self, name: str, outcome: str | None = None) -> tuple[list[Any], Prediction]:
        """The recommended run with one factor moved through its range: the settings, and their predictions."""
        if name not in self.space.factors:
            raise PermboError(f'"{name}" is no factor. Choose from: {", ".join(self.space.factors)}.')
        factor, [best] = self.space.factors[name], self.ranking(1)
        levels = [factor.decode(x) for x in np.unique(factor.from_unit(np.linspace(0, 1, 101)))]
        return levels, self.of(outcome).predict(
            [best.order] * len(levels), [{**best.settings, name: x} for x in levels]
        )
