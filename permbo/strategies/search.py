"""Where to look for the candidate with the best acquisition score."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from permbo.errors import whole_number
from permbo.orders import Floats
from permbo.space import Points, Space
from permbo.strategies.base import History

_LEADERS = 10

Score = Callable[[Points], Floats]
#: Returns candidates. The strategy drops those that are tried or not allowed, and runs the best of the rest.
Search = Callable[[Score, Space, History, np.random.Generator], Points]


@dataclass(frozen=True)
class RandomPool:
    """The paper's search: a fresh pool of `size` untried points, or all that remain when they are fewer."""

    size: int = 1000

    def __post_init__(self) -> None:
        whole_number("The size of the pool", self.size, 1)

    def __call__(self, score: Score, space: Space, history: History, rng: np.random.Generator) -> Points:
        return space.sample_new(self.size, history.tried, rng)


@dataclass(frozen=True)
class LocalSearch:
    """Climb the score from the best run so far, through small changes to its order and its settings.

    Up to `depth` moves share out `candidates` neighbouring orders. By default the depth is a fifth of the steps, from
    4 to 10. Factors add two moves. A space small enough to list is searched whole.
    """

    depth: int | None = None
    candidates: int = 1000

    def __post_init__(self) -> None:
        if self.depth is not None:
            whole_number("The depth", self.depth, 1)
        whole_number("The number of candidates", self.candidates, 1)

    def __call__(self, score: Score, space: Space, history: History, rng: np.random.Generator) -> Points:
        if space.listing is not None:
            return space.listing
        # Among the leaders the score picks the start, since it discounts luck where results are noisy.
        ranked = np.lexsort([rng.random(len(history.values)), history.values])[: 4 * _LEADERS]
        leaders = (
            space.repair(history.points[ranked].distinct()[:_LEADERS]) if len(ranked) else space.sample(_LEADERS, rng)
        )
        # Runs that tie for the lead, on a plateau or on a front, each offer their neighbours.
        tied = min(int((history.values[ranked] == history.values[ranked[:1]]).sum()), len(leaders))
        current, height = leaders[:tied] if tied > 1 else leaders[score(leaders).argmax()], -np.inf
        depth = self.depth or min(max(space.steps // 5, 4), 10)
        width = max(self.candidates // depth, 3)
        # Factors add a few random runs, since their best settings may lie in a basin that was never visited.
        found = space.sample(width if space.factors else 0, rng)
        for _ in range(depth + 2 * bool(space.factors)):
            share = width if len(current) == 1 else max(2 * width // len(current), 3)
            near = [space.neighbours(current[k], share, rng) for k in range(len(current))]
            if len(candidates := history.unseen(found.join(*near))) == 0:
                break
            scores = score(candidates)
            if scores.max() > height:
                current, height = candidates[scores.argmax()], scores.max()
            elif len(near[0]) < share and not space.factors:  # Every neighbour was seen, so this is a summit.
                break
            found = current
        return found
