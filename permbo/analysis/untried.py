"""The search for good runs that were never made."""

from collections.abc import Callable

import numpy as np

from permbo.models.failures import FailureModel
from permbo.orders import Floats
from permbo.space import Points, Space
from permbo.strategies import History, LocalSearch
from permbo.strategies.search import ScoredPoints

_DEEP_SEARCH = LocalSearch(depth=20, candidates=5000)


def best_untried(
    space: Space,
    history: History,
    cost: Callable[[Points], Floats],
    failure_model: FailureModel,
    rng: np.random.Generator,
) -> Points:
    """Every allowed and safe run without a result that a deep search meets, best first. Pending runs are among them.

    Args:
        space: The runs that may be made.
        history: The measured runs, whose smallest values mark where the search starts.
        cost: For n points, what to minimize. Of shape (n,).
        failure_model: Says which runs are safe to make.
        rng: The source of all randomness.
    """
    met = ScoredPoints()

    def score(points: Points) -> Floats:
        scores = np.where(failure_model.is_safe(points), -cost(points), -np.inf)
        met.add(points, scores)
        return scores

    found = _DEEP_SEARCH(score, space, history, rng)
    # The search passes over pending runs, and leaves a listed space unscored. A measured run keeps this from being
    # empty, and is dropped below.
    score(found.join(history.pending, history.points[:1]))

    points, scores = met.best_first()
    safe = points[np.isfinite(scores)]
    allowed = safe[space.allows(safe)]
    made = history.points.join(history.failed)
    return allowed.distinct(excluding=set(made.fingerprints()))
