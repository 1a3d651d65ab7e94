"""The step that both built-in strategies take: fit a model, then search for the best acquisition score."""

from abc import abstractmethod

import numpy as np

from permbo._support.progress import announce
from permbo.errors import FitError, Message, PermboError, warn
from permbo.models import Surrogate
from permbo.space import Points, Space
from permbo.space.outcomes import is_one_aim
from permbo.strategies.acquisition import Acquisition, AcquisitionFunction
from permbo.strategies.base import History, Note, Proposal, Strategy
from permbo.strategies.batches import Batch
from permbo.strategies.improvement import Improvement
from permbo.strategies.initial import Design, farthest
from permbo.strategies.search import Search


def _require_callable(name: str, part: object) -> None:
    """Refuse what cannot be called, and a class that was given in place of its instance."""
    if isinstance(part, type) or not callable(part):
        raise PermboError(f"The {name} is {part!r}.", "Give a function or an object, as docs/extending.md shows.")


class BayesianStrategy(Strategy):
    """Bayesian optimization. Subclass this and write `fit` to bring your own model.

    Args:
        design: A function `design(m, n, seed=...)` or a table of orders. None is `designs.space_filling`.
        acquisition: A formula `f(mean, sd, best)` that scores candidates.
        search: A function `f(score, space, history, rng)` that returns candidates.
    """

    def __init__(self, design: Design | None, acquisition: Acquisition, search: Search) -> None:
        _require_callable("acquisition", acquisition)
        _require_callable("search", search)
        self.design = design
        self.acquisition = acquisition
        self.search = search

    @abstractmethod
    def fit(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Surrogate, Note]:
        """A model of `history.values`, and the note to store with its proposals. May raise `FitError`."""

    def acquisition_function(
        self, space: Space, history: History, rng: np.random.Generator
    ) -> tuple[AcquisitionFunction, History, Note]:
        """Fit whatever is needed to score candidates. May raise `FitError`.

        Returns:
            The acquisition function; the history to give the search, which starts from its smallest values; and the
            note to store with the proposals.
        """
        if not is_one_aim(history.by_outcome):
            raise PermboError(
                f"{type(self).__name__} takes one aim, with no limit or target.", "Use the default strategy."
            )
        model, note = self.fit(space, history, rng)
        return Improvement(model, self.acquisition, model.best), history, note

    def worth(
        self, space: Space, history: History, rng: np.random.Generator
    ) -> tuple[AcquisitionFunction, History, Note]:
        """The same as `acquisition_function`, under its first name. A subclass may override either."""
        return self.acquisition_function(space, history, rng)

    def search_for(self, space: Space, history: History) -> Search:
        """The search to use at this point of a study."""
        return self.search

    def propose(self, space: Space, history: History, count: int, rng: np.random.Generator) -> Points:
        if len(history.succeeded) < 2:
            return farthest(space, history.tried, count, rng)
        try:
            function, history_for_search, note = self.worth(space, history, rng)
            batch = Batch(function, self.search_for(space, history), space, history_for_search, rng)
            for done in range(count):
                announce(f"Choosing run {done + 1} of {count}")
                batch.add()
        except FitError as error:
            warn(Message("{}, so the next order is the one farthest from those tried.", error.message))
            return farthest(space, history.tried, count, rng)
        return Proposal(batch.points, [note] * count)
