"""The paper's Bayesian optimization, with every part replaceable."""

from typing import TYPE_CHECKING

import numpy as np

from permbo.designs.foldover import fsa_kd
from permbo.errors import PermboError
from permbo.models import Surrogate
from permbo.space import Space
from permbo.strategies.acquisition import Acquisition, log_expected_improvement
from permbo.strategies.base import History, Note
from permbo.strategies.bayesian import BayesianStrategy
from permbo.strategies.initial import Design
from permbo.strategies.search import RandomPool, Search

if TYPE_CHECKING:
    from gpytorch.kernels import Kernel


class PaperStrategy(BayesianStrategy):
    """2m FSA-KD runs, then a BoTorch GP with the Mallows kernel, and log EI over a pool of 1,000 orders.

    Args:
        design: A function `design(m, n, seed=...)` or a table of orders.
        kernel: A GPyTorch kernel on orders. None is `MallowsKernel()`, which uses no descriptors.
        acquisition: A formula `f(mean, sd, best)` that scores candidates.
        search: A function `f(score, space, history, rng)` that returns candidates. None is `RandomPool()`.
    """

    def __init__(
        self,
        *,
        design: Design = fsa_kd,
        kernel: "Kernel | None" = None,
        acquisition: Acquisition = log_expected_improvement,
        search: Search | None = None,
    ) -> None:
        if search is None:
            search = RandomPool()
        super().__init__(design, acquisition, search)
        if kernel is not None:
            from gpytorch.kernels import Kernel

            if not isinstance(kernel, Kernel):
                raise PermboError(
                    f"The kernel is {kernel!r}.", "Give a GPyTorch kernel object, such as MallowsKernel()."
                )
        self.kernel = kernel

    def initial_size(self, space: Space, budget: int | None) -> int:
        space.require_permutations("The paper's strategy")
        size = super().initial_size(space, budget)
        if budget:
            return min(size, budget)
        return size

    def fit(self, space: Space, history: History, rng: np.random.Generator) -> tuple[Surrogate, Note]:
        from permbo.models.botorch.gp import BotorchGP  # Importing torch takes seconds.

        space.require_permutations("The paper's strategy")
        seed = int(rng.integers(2**31))
        model = BotorchGP.fit(space, history.points, history.values, self.kernel, seed)
        return model, {}
