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

from permbo.errors import PermboError
from permbo.models.gp.model import StructuredGP
from permbo.orders import as_sequences
from permbo.space import Points

_ROWS = 4000  # Of input that are worked on at once.
_JITTER = 1e-8  # Of the results' variance. It keeps a covariance with repeated points positive definite.


class BotorchFace(Model):
    """Each output is a `StructuredGP`'s posterior, as the Gaussian with its mixture's mean and covariance.

    A row of input is an order as floats, ending in -1 if it is short, and then a column for each factor as in
    `Points.settings`. Outputs are in the results' own units, and independent. Nothing is differentiable, so optimize
    an acquisition over a set of choices.
    """

    def __init__(self, models: Sequence[StructuredGP], signs: Sequence[float]) -> None:
        super().__init__()
        self._models, self._signs, self.space = list(models), list(signs), models[0].terms.space

    @property
    def num_outputs(self) -> int:
        return len(self._models)

    @property
    def batch_shape(self) -> torch.Size:
        return torch.Size()

    def subset_output(self, idcs: list[int]) -> "BotorchFace":
        return BotorchFace([self._models[i] for i in idcs], [self._signs[i] for i in idcs])

    def inputs(self, points: Points) -> Tensor:
        """(n, steps + factors)."""
        return torch.tensor(np.hstack([points.orders, points.settings]), dtype=torch.float64)

    def points(self, X: Tensor) -> Points:
        """The inverse of `inputs`."""
        rows, factors = X.detach().cpu().double().numpy().reshape(-1, X.shape[-1]), len(self.space.factors)
        if not self.space.steps <= (steps := rows.shape[1] - factors) <= self.space.width:
            raise PermboError(
                f"An input has {rows.shape[1]} columns. Give {self.space.steps} steps and {factors} factors."
            )
        if self.space.only_permutations:
            return self.space.checked(Points(as_sequences(rows[:, :steps], self.space.m), rows[:, steps:]))
        return Points(as_sequences(rows[:, :steps], len(self.space.known)), rows[:, steps:])

    def _marginal(self, output: int, X: Tensor, noisy: bool) -> MultivariateNormal:
        model, q, means, covariances = self._models[output], X.shape[-2], [], []
        for batch in X.reshape(-1, q, X.shape[-1]).split(max(min(_ROWS // q, 256), 1)):
            rows, groups = batch.reshape(-1, X.shape[-1]).unique(dim=0, return_inverse=True)
            mean, covariance = model.joint(self.points(rows), groups.reshape(-1, q).cpu().numpy())
            means.append(self._signs[output] * (model.centre + model.scale * mean))
            covariances.append(model.scale**2 * (covariance + (_JITTER + noisy * model.noise**2) * np.eye(q)))
        like = {"dtype": X.dtype if X.is_floating_point() else torch.float64, "device": X.device}
        joined = torch.tensor(np.concatenate(covariances), **like).reshape(*X.shape[:-1], q)
        return MultivariateNormal(
            torch.tensor(np.concatenate(means), **like).reshape(X.shape[:-1]), to_linear_operator(joined)
        )

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: Any = None,
    ) -> GPyTorchPosterior:
        """X is (..., q, steps + factors), and the posterior is joint over (q, outputs)."""
        if isinstance(observation_noise, Tensor):
            raise PermboError("This model knows its own noise. Pass True or False as `observation_noise=`.")
        parts = [self._marginal(k, X, observation_noise) for k in output_indices or range(self.num_outputs)]
        posterior = GPyTorchPosterior(
            parts[0] if len(parts) == 1 else MultitaskMultivariateNormal.from_independent_mvns(parts)
        )
        return posterior if posterior_transform is None else posterior_transform(posterior, X=X)
