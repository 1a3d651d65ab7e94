"""The default strategy."""

import numpy as np

from permbo.models import StructuredGP, Surrogate
from permbo.models.terms import Structures
from permbo.models.warping import tame
from permbo.orders import Floats
from permbo.space import Space
from permbo.strategies.acquisition import Acquisition, log_expected_improvement
from permbo.strategies.base import History, Note
from permbo.strategies.bayesian import BayesianStrategy
from permbo.strategies.initial import Design
from permbo.strategies.search import LocalSearch, Search


def bold_expected_improvement(mean: Floats, sd: Floats, best: float) -> Floats:
    """Log EI at twice the standard deviation.

    A model of runs that its own optimism chose is too sure of itself, and plain EI then takes steps too small.
    """
    return log_expected_improvement(mean, 2 * sd, best)


class AutoStrategy(BayesianStrategy):
    """A small foldover design, a kernel learnt from the data, and EI climbed from the best run so far."""

    def __init__(
        self,
        *,
        design: Design | None = None,
        structures: Structures | None = None,
        acquisition: Acquisition = bold_expected_improvement,
        search: Search | None = None,
    ) -> None:
        super().__init__(design, acquisition, LocalSearch() if search is None else search)
        self.structures = structures

    def initial_size(self, space: Space, budget: int | None) -> int:
        usual = min(2 * space.m, 10 + 2 * (space.m // 15)) + 2 * len(space.factors)
        return usual if budget is None else min(usual, max(2, 2 * ((budget + 2) // 4)))

    def fit(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Surrogate, Note]:
        values, keep = tame(history.values)
        # The chain goes on from the last proposal's, for longer when many results have come in since.
        last = next((note for note in reversed(history.notes) if "kernel" in note), None)
        steps = min(80 + 20 * abs(len(values) - (last["results"] if last else 0)), 600)
        model = StructuredGP.fit(
            space,
            history.points[keep],
            values[keep],
            rng,
            structures=self.structures,
            start=last,
            steps=steps,
            warped=True,
        )
        return model, {**model.state, "results": len(values)}
