"""The step that both built-in strategies take: fit a model, then search for the best acquisition score."""

from abc import abstractmethod

import numpy as np

from permbo.errors import FitError, PermboError, SpaceExhausted, warn
from permbo.models import Surrogate
from permbo.orders import Floats
from permbo.space import Points, Space
from permbo.strategies.acquisition import Acquisition
from permbo.strategies.base import History, Note, Proposal, Strategy
from permbo.strategies.initial import NONE_FOUND, Design, farthest
from permbo.strategies.search import RandomPool, Search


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
        if len(history.points.distinct()) < 2:
            return farthest(space, history.tried, count, rng)
        try:
            model, note = self.fit(space, history, rng)
            batch = history.pending[:0]
            unknown = history.pending.join(history.failed)  # Believing failed runs keeps the search off them.
            for _ in range(count):
                model = model.believing(unknown) if len(unknown) else model
                unknown = self._next(model, space, history, rng)
                batch, history = batch.join(unknown), history.awaiting(unknown)
        except FitError as error:
            warn(f"{error}, so the next order is the one farthest from those tried.")
            return farthest(space, history.tried, count, rng)
        return Proposal(batch, [note] * count)

    def _next(self, model: Surrogate, space: Space, history: History, rng: np.random.Generator) -> Points:
        def score(points: Points) -> Floats:
            scores = np.asarray(self.acquisition(*model.predict(points), model.best), dtype=float)
            if scores.shape != (len(points),):
                raise PermboError(f"The acquisition gave shape {scores.shape}. Return one score per candidate.")
            if np.isnan(scores).any():
                raise FitError("The model's predictions are not numbers")
            return scores

        found = space.checked(self.search(score, space, history, rng))
        candidates = history.unseen(found[space.allows(found)])
        if len(candidates) == 0:
            candidates = RandomPool()(score, space, history, rng)
        if len(candidates) == 0:
            raise SpaceExhausted(NONE_FOUND)
        return candidates[score(candidates).argmax()]
