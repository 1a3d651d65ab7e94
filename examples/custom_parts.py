"""The paper's loop with a design, a kernel, an acquisition function and a search of your own."""

import numpy as np
from torch import Tensor

import permbo
from permbo import Points, Space, designs, kernels, problems
from permbo.strategies import History, PaperStrategy, Score


class LateShiftKernel(kernels.DistanceKernel):
    """Like the Spearman kernel, but a shift counts for more near the end."""

    def features(self, orders: Tensor) -> Tensor:
        return orders.argsort(dim=-1).to(orders.dtype) ** 2


def lower_bound(mean: np.ndarray, sd: np.ndarray, best: float) -> np.ndarray:
    return 2 * sd - mean  # Smaller means are better, and the largest score is run.


def near_the_best(score: Score, space: Space, history: History, rng: np.random.Generator) -> Points:
    return space.neighbours(history.points[history.values.argmin()], 200, rng)


strategy = PaperStrategy(
    design=designs.maximin_hamming, kernel=LateShiftKernel(), acquisition=lower_bound, search=near_the_best
)
problem = problems.JobScheduling.generate(8)
study = permbo.minimize(problem, problem.m, budget=30, strategy=strategy)
print(f"best {study.best.value:.1f} at {study.best.order}; optimum {problem.optimum:.1f}")
