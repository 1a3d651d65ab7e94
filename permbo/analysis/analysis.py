"""What a study has learnt: predictions, the order to recommend, effects, and whether to trust them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import stdtrit

from permbo.errors import FitError, PermboError, whole_number
from permbo.models import StructuredGP
from permbo.models.runs import Runs
from permbo.orders import Floats, occurrences
from permbo.space import Order, Points, Space
from permbo.strategies import History, LocalSearch

_FEW_RUNS = 8


@dataclass(frozen=True)
class Prediction:
    """For each order: the expected result, its standard deviation, and a 95% interval for it, without noise."""

    mean: Floats
    sd: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Recommendation:
    """A run with the model's mean and 95% interval. `observed` is the mean of its measurements, if it has any."""

    order: Order
    settings: dict[str, Any]
    mean: float
    low: float
    high: float
    observed: float | None
    measurements: int


@dataclass(frozen=True)
class Check:
    """Each run as the other runs predict it. The kernels are those learnt from all runs, which flatters a little.

    `q2` is the share of the variance that is predicted, and `coverage` the share of results within `margin`.
    """

    observed: Floats
    predicted: Floats
    margin: Floats
    q2: float
    coverage: float

    @property
    def trusted(self) -> bool:
        return len(self.observed) >= _FEW_RUNS and self.q2 >= 0.6 and self.coverage >= 0.8

    @property
    def statement(self) -> str:
        n = len(self.observed)
        if n < _FEW_RUNS:
            return f"The model cannot be trusted yet: {n} different runs are too few to check it. Make more runs."
        evidence = (
            f"With each run left out in turn, it predicts {max(self.q2, 0):.0%} of the variation between the {n} "
            f"runs, and {self.coverage:.0%} of the results fall within its 95% intervals."
        )
        if self.trusted:
            return f"The model can be trusted. {evidence}"
        if self.q2 >= 0.3:
            return f"The model is only a rough guide so far. {evidence} More runs should sharpen it."
        return f"The model cannot be trusted yet. {evidence} Go by the results observed, and make more runs."


class Analysis:
    """A model of the results as they are, in their own units. Get one from `Study.analysis`."""

    def __init__(self, space: Space, history: History, direction: str, seed: int) -> None:
        self.space, self._history, self._seed = space, history, seed
        self._sign = 1.0 if direction == "minimize" else -1.0
        try:
            self.model = StructuredGP.fit(space, history.points, history.values, self._rng(), steps=4000, kernels=16)
        except FitError as error:
            raise FitError(
                f"{error}, so there is no model yet. Tell results that differ, for two runs or more."
            ) from None
        self._runs, _ = Runs.group(history.points, (history.values - self.model.centre) / self.model.scale)
        self._quantile = float(stdtrit(len(history.values) - 1, 0.975))

    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def _in_units(self, standardized: Floats) -> Floats:
        return self._sign * (self.model.centre + self.model.scale * standardized)

    @property
    def structure(self) -> str | None:
        """What the results depend on most: a `Structure`'s name, such as "precedence" or "adjacency"."""
        return next(iter(self.model.shares), None)

    @property
    def replicated(self) -> bool:
        return bool(self._runs.counts.max() > 1)

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement: from the replicates if there are any, else the model's."""
        if not self.replicated:
            return self.model.scale * self.model.noise
        return self.model.scale * math.sqrt(self._runs.scatter.sum() / (self._runs.counts - 1).sum())

    def predict(self, orders: Iterable[Any], settings: Iterable[Mapping[str, Any]] | None = None) -> Prediction:
        return self._predict(self.space.encode(orders, settings))

    def _predict(self, points: Points) -> Prediction:
        mean, sd = self.model.predict(points)
        mean, sd = self._in_units(mean), self.model.scale * sd
        return Prediction(mean, sd, mean - self._quantile * sd, mean + self._quantile * sd)

    def ranking(self, n: int = 5, *, untried: bool = False) -> list[Recommendation]:
        """The n best allowed runs by the model's mean: of those measured, or with `untried`, of any."""
        n, runs = whole_number("The number of orders", n, 1), self._runs
        points = runs.points
        if untried:
            found = LocalSearch(20, 5000)(lambda p: -self.model.mean(p), self.space, self._history, self._rng())
            points = points.join(found, self._history.pending).distinct(
                set(self._history.failed.fingerprints()) - set(points.fingerprints())
            )
        allowed = np.flatnonzero(self.space.allows(points))
        if len(allowed) == 0:
            raise PermboError("No run with a result obeys the rules and ranges. Tell one that does.")
        p, observed = self._predict(points), self._in_units(runs.means).tolist()
        return [
            Recommendation(
                *self.space.decode(points[i])[0],
                mean=float(p.mean[i]),
                low=float(p.low[i]),
                high=float(p.high[i]),
                observed=float(f"{observed[i]:.12g}") if i < len(observed) else None,
                measurements=int(runs.counts[i]) if i < len(observed) else 0,
            )
            for i in allowed[np.argsort(self._sign * p.mean[allowed], kind="stable")[:n]].tolist()
        ]

    @cached_property
    def check(self) -> Check:
        observed, (predicted, sd) = self.model.runs.means, self.model.left_out()
        errors, margin = observed - predicted, self._quantile * sd
        q2 = float(1 - (errors**2).mean() / observed.var()) if observed.var() > 0 else 0.0
        coverage = float((np.abs(errors) <= margin).mean())
        return Check(self._in_units(observed), self._in_units(predicted), self.model.scale * margin, q2, coverage)

    @cached_property
    def _landscape(self) -> tuple[Points, Floats]:
        """The model's mean, about its average, at every allowed run or at 10,000 random ones."""
        points = self.space.listing or self.space.sample(10_000, self._rng())
        mean = self._sign * self.model.scale * self.model.mean(points)
        return points, mean - mean.mean()

    def precedence_effects(self) -> Floats:
        """[a, b] is the mean result with a before b, less that with b before a. NaN where a rule decides.

        In a sequence, their first occurrences count.
        """
        points, mean = self._landscape
        first = occurrences(points.orders, self.space.m).first
        averages = np.array(
            [_average(mean, (first[:, [a]] >= 0) & (first[:, [a]] < first)) for a in range(self.space.m)]
        )
        return averages - averages.T

    def position_effects(self) -> Floats:
        """[a, p] is the mean result with a at position p, less the mean of all. NaN where rules forbid it."""
        points, mean = self._landscape
        return np.array([_average(mean, points.orders == a) for a in range(self.space.m)])

    def presence_effects(self) -> Floats:
        """For each component, the mean result with it, less that without. NaN for one that every run has."""
        points, mean = self._landscape
        present = occurrences(points.orders, self.space.m).counts > 0
        return _average(mean, present) - _average(mean, ~present)

    def factor_effects(self, name: str) -> tuple[list[Any], Prediction]:
        """The recommended run with one factor moved through its range: the settings, and their predictions."""
        if name not in self.space.factors:
            raise PermboError(f'"{name}" is no factor. Choose from: {", ".join(self.space.factors)}.')
        factor, [best] = self.space.factors[name], self.ranking(1)
        levels = [factor.decode(x) for x in np.unique(factor.from_unit(np.linspace(0, 1, 101)))]
        return levels, self.predict([best.order] * len(levels), [{**best.settings, name: x} for x in levels])


def _average(values: Floats, groups: np.ndarray) -> Floats:
    """The mean of the values in each column's group."""
    sizes = groups.sum(axis=0)
    return np.divide(values @ groups, sizes, out=np.full(len(sizes), np.nan), where=sizes > 0)
