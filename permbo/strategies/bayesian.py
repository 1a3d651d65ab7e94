"""The step that both built-in strategies take: fit a model, then search for the best acquisition score."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from permbo._support.progress import announce
from permbo.errors import FitError, PermboError, warn
from permbo.models import Surrogate
from permbo.orders import Floats
from permbo.space import Points, Space
from permbo.space.outcomes import is_one_aim
from permbo.strategies.acquisition import Acquisition, log_expected_improvement
from permbo.strategies.base import History, Note, Proposal, Strategy
from permbo.strategies.batches import Batch, Worth
from permbo.strategies.initial import Design, farthest
from permbo.strategies.search import Search


@dataclass(frozen=True)
class Improvement:
    """The `Worth` of runs for one outcome."""

    model: Surrogate
    acquisition: Acquisition
    best: float

    @property
    def in_logs(self) -> bool:
        return self.acquisition is log_expected_improvement

    def score(self, points: Points) -> Floats:
        scores = np.asarray(self.acquisition(*self.model.predict(points), self.best), dtype=float)
        if scores.shape != (len(points),):
            raise PermboError(f"The acquisition gave shape {scores.shape}. Return one score per candidate.")
        if np.isnan(scores).any():
            raise FitError("The model's predictions are not numbers")
        return scores

    def believing(self, points: Points, *, attained: bool = True) -> "Improvement":
        model = self.model.believing(points)
        if attained and self.best != self.model.best:  # A failed run has set the model's own mark.
            return Improvement(model, self.acquisition, float(model.predict(points)[0].min(initial=self.best)))
        return Improvement(model, self.acquisition, model.best if attained else self.best)


class BayesianStrategy(Strategy):
    """Subclass this and write `fit` to bring your own model."""

    def __init__(self, design: Design | None, acquisition: Acquisition, search: Search) -> None:
        for name, part in (("acquisition", acquisition), ("search", search)):
            if isinstance(part, type) or not callable(part):
                raise PermboError(f"The {name} is {part!r}. Give a function or an object, as docs/extending.md shows.")
        self.design, self.acquisition, self.search = design, acquisition, search

    @abstractmethod
    def fit(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Surrogate, Note]:
        """A model of the history, and the note to store with its proposals. May raise `FitError`."""

    def propose(self, space: Space, history: History, count: int, rng: np.random.Generator) -> Points:
        if len(history.succeeded) < 2:
            return farthest(space, history.tried, count, rng)
        try:
            worth, history, note = self.worth(space, history, rng)
            batch = Batch(worth, self.search, space, history, rng)
            for done in range(count):
                announce(f"Choosing run {done + 1} of {count}")
                batch.add()
        except FitError as error:
            warn(f"{error}, so the next order is the one farthest from those tried.")
            return farthest(space, history.tried, count, rng)
        return Proposal(batch.points, [note] * count)

    def worth(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Worth, History, Note]:
        """What runs are worth; the history as the search should rank it; and the note."""
        if not is_one_aim(history.outcomes):
            raise PermboError(
                f"{type(self).__name__} takes one aim, with no limit or target. Use the default strategy."
            )
        model, note = self.fit(space, history, rng)
        return Improvement(model, self.acquisition, model.best), history, note
