"""Where to look for the candidate with the best acquisition score."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from permbo.errors import whole_number
from permbo.orders import Floats
from permbo.space import Points, Space
from permbo.strategies.base import History
from permbo.strategies.initial import untried_pool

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
        return untried_pool(space, history.tried, self.size, rng)
