"""The acquisition function for one aim with no limit or target: expected improvement, or a user's own formula."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from permbo.errors import FitError, PermboError
from permbo.models import Surrogate
from permbo.models.base import with_pending
from permbo.orders import Floats
from permbo.space import Points
from permbo.strategies.acquisition import Acquisition, AcquisitionFunction, log_expected_improvement
from permbo.strategies.base import History
from permbo.strategies.stalls import Region


@dataclass(frozen=True)
class Improvement(AcquisitionFunction):
    """A formula applied to the posterior of one model.

    Attributes:
        model: The model of the losses.
        formula: Turns the posterior and the incumbent into scores.
        incumbent: The value to beat, in the model's units.
    """

    model: Surrogate
    formula: Acquisition
    incumbent: float

    @property
    def in_logs(self) -> bool:
        return self.formula is log_expected_improvement

    def score(self, points: Points) -> Floats:
        mean, sd = self.model.predict(points)
        scores = np.asarray(self.formula(mean, sd, self.incumbent), dtype=float)
        if scores.shape != (len(points),):
            raise PermboError(f"The acquisition gave shape {scores.shape}.", "Return one score per candidate.")
        if np.isnan(scores).any():
            raise FitError("The model's predictions are not numbers")
        return scores

    def with_pending(self, points: Points, *, attained: bool = True) -> Self:
        model = with_pending(self.model, points)
        if not attained:
            return replace(self, model=model)
        if self.incumbent == self.model.best:
            return replace(self, model=model, incumbent=model.best)
        # The model's own best is not the value to beat: it may come from a failed run, or from a spent region.
        mean, _ = model.predict(points)
        return replace(self, model=model, incumbent=float(mean.min(initial=self.incumbent)))

    def for_region(self, region: Region) -> Self:
        """The function that seeks to beat the best run of a region by the region's margin."""
        if region.is_whole_space:
            return replace(self, incumbent=self.incumbent - region.margin)
        mean, _ = self.model.predict(region.best_run)
        return replace(self, incumbent=float(mean[0]) - region.margin)

    def history_for_search(self, history: History) -> History:
        """The history whose smallest values mark the runs to climb from. For one aim, the losses do that already."""
        return history
