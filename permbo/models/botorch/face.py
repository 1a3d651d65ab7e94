"""The default model as a BoTorch `Model`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from botorch.models.model import Model
from botorch.posteriors import GPyTorchPosterior
from gpytorch.distributions import MultitaskMultivariateNormal, MultivariateNormal
from linear_operator import to_linear_operator
from torch import Tensor

from permbo.errors import Keyword, Message, PermboError
from permbo.models.gp.model import StructuredGP
from permbo.orders import as_sequences
from permbo.space import Points

# How much input is worked on at once, since the memory grows with its square.
_MOST_ROWS = 4000
_MOST_T_BATCHES = 256
_JITTER = 1e-8  # Of the results' variance. It keeps a covariance with repeated points positive definite.


class BotorchFace(Model):
    """Each output is a `StructuredGP`'s posterior, as the Gaussian with its mixture's mean and covariance.

    A row of input is an order as floats, ending in -1 if it is short, and then a column for each factor as in
    `Points.settings`. Outputs are in the results' own units, and independent. Nothing is differentiable, so optimize
    an acquisition function over a set of choices.

    Args:
        models: A fitted model for each output.
        signs: For each output, -1 if its model was fitted to negated results, and else 1.
    """

    def __init__(self, models: Sequence[StructuredGP], signs: Sequence[float]) -> None:
        super().__init__()
        self._models = list(models)
        self._signs = list(signs)
        self.space = models[0].terms.space

    @property
    def num_outputs(self) -> int:
        return len(self._models)

    @property
    def batch_shape(self) -> torch.Size:
        return torch.Size()

    def subset_output(self, idcs: list[int]) -> "BotorchFace":
        """The model of the outputs with these indices."""
        models = [self._models[output] for output in idcs]
        signs = [self._signs[output] for output in idcs]
        return BotorchFace(models, signs)

    def inputs(self, points: Points) -> Tensor:
        """(n, steps + factors) The points as rows of input."""
        return torch.tensor(np.hstack([points.orders, points.settings]), dtype=torch.float64)

    def points(self, X: Tensor) -> Points:
        """The points that the rows of X, (..., steps + factors), stand for. It is the inverse of `inputs`."""
        space = self.space
        columns = X.shape[-1]
        steps = columns - len(space.factors)
        if not space.steps <= steps <= space.width:
            raise PermboError(
                f"An input has {columns} columns.", f"Give {space.steps} steps and {len(space.factors)} factors."
            )

        rows = X.detach().cpu().double().numpy().reshape(-1, columns)
        orders = rows[:, :steps]
        settings = rows[:, steps:]
        if space.only_permutations:
            return space.checked(Points(as_sequences(orders, space.m), settings))
        return Points(as_sequences(orders, len(space.known)), settings)

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: Any = None,
    ) -> GPyTorchPosterior:
        """The posterior at X, (..., q, steps + factors), which is joint over (q, outputs)."""
        if isinstance(observation_noise, Tensor):
            remedy = Message("Pass True or False as {}.", Keyword("observation_noise"))
            raise PermboError("This model knows its own noise.", remedy)

        outputs = output_indices or range(self.num_outputs)
        distributions = [self._distribution(output, X, observation_noise) for output in outputs]
        if len(distributions) == 1:
            posterior = GPyTorchPosterior(distributions[0])
        else:
            posterior = GPyTorchPosterior(MultitaskMultivariateNormal.from_independent_mvns(distributions))
        if posterior_transform is None:
            return posterior
        return posterior_transform(posterior, X=X)

    def _distribution(self, output: int, X: Tensor, with_noise: bool) -> MultivariateNormal:
        """One output's posterior at X, (..., q, steps + factors), in the results' own units."""
        model = self._models[output]
        q, columns = X.shape[-2:]
        added_variance = _JITTER
        if with_noise:
            added_variance += model.noise**2

        means = []
        covariances = []
        chunk_size = max(min(_MOST_ROWS // q, _MOST_T_BATCHES), 1)
        for chunk in X.reshape(-1, q, columns).split(chunk_size):
            # The t-batches often share rows, such as a baseline. Each distinct row is predicted once.
            distinct_rows, row_indices = chunk.reshape(-1, columns).unique(dim=0, return_inverse=True)
            groups = row_indices.reshape(-1, q).cpu().numpy()
            mean, covariance = model.joint(self.points(distinct_rows), groups)
            means.append(self._signs[output] * (model.centre + model.scale * mean))
            covariances.append(model.scale**2 * (covariance + added_variance * np.eye(q)))

        dtype = X.dtype if X.is_floating_point() else torch.float64
        all_means = torch.tensor(np.concatenate(means), dtype=dtype, device=X.device)
        all_covariances = torch.tensor(np.concatenate(covariances), dtype=dtype, device=X.device)
        shape = X.shape[:-1]
        return MultivariateNormal(all_means.reshape(shape), to_linear_operator(all_covariances.reshape(*shape, q)))
