"""An outcome together with the model that the search has of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from permbo.models import StructuredGP, Surrogate
from permbo.models.base import with_pending
from permbo.orders import Floats
from permbo.space import Outcome, Points

#: (n runs, k runs) -> distances of shape (n, k), which are 1 on average between random runs.
Distances = Callable[[Points, Points], Floats]


@dataclass(frozen=True)
class InflatedGP(Surrogate):
    """A Gaussian process whose posterior standard deviations are multiplied by `factor`, so that it explores more."""

    gp: StructuredGP
    factor: float

    @property
    def best(self) -> float:
        return self.gp.best

    def predict(self, points: Points) -> tuple[Floats, Floats]:
        mean, sd = self.gp.predict(points)
        return mean, self.factor * sd

    def with_pending(self, points: Points) -> Surrogate:
        gp = with_pending(self.gp, points)
        assert isinstance(gp, StructuredGP)
        return InflatedGP(gp, self.factor)


@dataclass(frozen=True)
class ModelledOutcome:
    """An outcome and its model.

    Attributes:
        outcome: Its aim and limits, in its own units.
        model: The model, which works in standardized units.
        distances: How far apart the model's kernel takes runs to be. A user's own model has none.
        centre: With `scale`, the model's units: a measurement is `centre + scale * standardized`.
        scale: See `centre`.
    """

    outcome: Outcome
    model: Surrogate
    distances: Distances | None = None
    centre: float = 0.0
    scale: float = 1.0

    @cached_property
    def goal(self) -> Outcome:
        """The outcome with its target and its limits in the model's units."""
        return replace(
            self.outcome,
            target=self._standardized_level(self.outcome.target),
            low=self._standardized_level(self.outcome.low),
            high=self._standardized_level(self.outcome.high),
        )

    def _standardized_level(self, level: float | None) -> float | None:
        if level is None:
            return None
        return (level - self.centre) / self.scale

    def standardized(self, values: Floats) -> Floats:
        """Measurements in the model's units."""
        return (values - self.centre) / self.scale

    def mean(self, points: Points) -> Floats:
        """The posterior mean at n points, in the model's units. Of shape (n,)."""
        mean, _ = self.model.predict(points)
        return mean

    def violation(self, standardized: Floats) -> Floats:
        """How far each value, in the model's units, lies outside the limits. It is 0 for a value within them."""
        return np.abs(standardized - standardized.clip(*self.goal.limits))

    def with_pending(self, points: Points) -> Self:
        """The same outcome, with its model conditioned on pending points."""
        return replace(self, model=with_pending(self.model, points))
