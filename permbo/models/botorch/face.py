"""The default model as a BoTorch `Model`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from botorch.acquisition.multi_objective.objective import GenericMCMultiOutputObjective
from botorch.acquisition.objective import GenericMCObjective, MCAcquisitionObjective, ScalarizedPosteriorTransform
from botorch.models.model import Model
from botorch.posteriors import GPyTorchPosterior
from gpytorch.distributions import MultitaskMultivariateNormal, MultivariateNormal
from linear_operator import to_linear_operator
from torch import Tensor

from permbo.errors import Keyword, Message, PermboError
from permbo.models.gp.model import StructuredGP
from permbo.orders import as_sequences
from permbo.space import Points
from permbo.space.outcomes import Outcome

# How much input is worked on at once, since the memory grows with its square.
_MOST_ROWS = 4000
_MOST_T_BATCHES = 256
_JITTER = 1e-8  # Of the results' variance. It keeps a covariance with repeated points positive definite.


def _utilities(aims: dict[int, Outcome], samples: Tensor, X: Tensor | None = None) -> Tensor:
    """(..., aims) Samples of the outputs, (..., outputs), turned so that more is better. `aims` are by output."""
    return torch.stack([-aim.loss(samples[..., output]) for output, aim in aims.items()], dim=-1)


def _utility(output: int, aim: Outcome, samples: Tensor, X: Tensor | None = None) -> Tensor:
    """(...) One output of the samples, (..., outputs), turned so that more is better."""
    return -aim.loss(samples[..., output])


def _excess(output: int, limit: float, unit: float, samples: Tensor) -> Tensor:
    """(...) How many units one output of the samples, (..., outputs), lies above a limit."""
    return (samples[..., output] - limit) / unit


class BotorchFace(Model):
    """Each output is a `StructuredGP`'s posterior, as the Gaussian with its mixture's mean and covariance.

    A row of input is an order as floats, ending in -1 if it is short, and then a column for each factor as in
    `Points.settings`. That of an absent component is 0, and any other number there is ignored. Outputs are in the
    results' own units, and independent. Nothing is differentiable, so optimize an acquisition function over a set of
    choices.

    BoTorch maximizes. Give an acquisition function `objective()` or `posterior_transform()`, and `constraints()`, to
    have it pursue the study's own goals.

    Args:
        models: A fitted model for each output.
        signs: For each output, -1 if its model was fitted to negated results, and else 1.
        outcomes: For each output, what is wanted of it. By default, to be high if its sign is -1, and else low.
    """

    def __init__(
        self, models: Sequence[StructuredGP], signs: Sequence[float], outcomes: Sequence[Outcome] | None = None
    ) -> None:
        super().__init__()
        self._models = list(models)
        self._signs = list(signs)
        if outcomes is None:
            outcomes = [Outcome("", "maximize" if sign < 0 else "minimize") for sign in signs]
        self._outcomes = list(outcomes)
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
        outcomes = [self._outcomes[output] for output in idcs]
        return BotorchFace(models, signs, outcomes)

    def _aims(self) -> dict[int, Outcome]:
        """The outcomes that are minimized, maximized or have a target, by the index of their output."""
        aims = {output: outcome for output, outcome in enumerate(self._outcomes) if outcome.aim}
        if not aims:
            raise PermboError("No output of this model has an aim.", "Keep an aim among those of `subset_output`.")
        return aims

    def objective(self) -> MCAcquisitionObjective:
        """The aims as BoTorch is to maximize them, for the `objective=` of a Monte Carlo acquisition function.

        A maximized outcome stays as it is, a minimized one is negated, and one with a target becomes minus its distance
        from the target. Several aims give a multi-output objective. A `best_f` or a `ref_point` is on this scale too.
        """
        aims = self._aims()
        if len(aims) > 1:
            return GenericMCMultiOutputObjective(partial(_utilities, aims))
        [(output, aim)] = aims.items()
        return GenericMCObjective(partial(_utility, output, aim))

    def posterior_transform(self) -> ScalarizedPosteriorTransform:
        """The one aim, negated if it is minimized, for the `posterior_transform=` of an analytic acquisition function.

        A `best_f` is on this scale too. Limits play no part.

        Raises:
            PermboError: If there are several aims, or the aim is a target. Neither has one Gaussian posterior.
        """
        aims = self._aims()
        remedy = "Give `objective()` to a Monte Carlo acquisition function."
        if len(aims) > 1:
            raise PermboError(f"A posterior transform takes one aim, and this model has {len(aims)}.", remedy)
        [(output, aim)] = aims.items()
        if aim.target is not None:
            raise PermboError(f'The distance of "{aim.name}" from its target has no Gaussian posterior.', remedy)
        weights = torch.zeros(self.num_outputs, dtype=torch.float64)
        weights[output] = -aim.loss(1.0)
        return ScalarizedPosteriorTransform(weights)

    def constraints(self) -> list[Callable[[Tensor], Tensor]] | None:
        """The limits, for the `constraints=` of a Monte Carlo acquisition function, or None if there are none.

        Each maps samples, (..., outputs), to numbers, (...), that are at most 0 within the limit. They are in units of
        the results' spread, so that BoTorch's smoothing `eta` suits an outcome of any size.

        They do not suit `qLogNoisyExpectedImprovement`. Unless a run is surely within the limits, it asks the model
        about random inputs that are no orders. Use `qLogExpectedImprovement` with `best_f`.
        """
        constraints: list[Callable[[Tensor], Tensor]] = []
        for output, outcome in enumerate(self._outcomes):
            spread = float(self._models[output].scale)
            if outcome.low is not None:
                constraints.append(partial(_excess, output, outcome.low, -spread))
            if outcome.high is not None:
                constraints.append(partial(_excess, output, outcome.high, spread))
        return constraints or None

    def best_f(self, X: Tensor) -> float:
        """The value to improve on, on the scale of `objective()`, given the measured runs X, (n, steps + factors).

        It is the best posterior mean among the runs that are expected to be within the limits. If none is, it is the
        worst of all, so that almost any run within the limits is an improvement.
        """
        if len(self._aims()) > 1:
            raise PermboError("Several aims have no one best value.", "Pick one with `subset_output`.")
        means = self.posterior(X).mean
        utilities = self.objective()(means)
        is_within = torch.ones_like(utilities, dtype=torch.bool)
        for constraint in self.constraints() or []:
            is_within &= constraint(means) <= 0
        if not is_within.any():
            return float(utilities.min())
        return float(utilities[is_within].max())

    def inputs(self, points: Points) -> Tensor:
        """(n, steps + factors) The points as rows of input."""
        settings = np.nan_to_num(points.settings)  # BoTorch compares rows, and one with NaN equals none.
        return torch.tensor(np.hstack([points.orders, settings]), dtype=torch.float64)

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
        sequences = as_sequences(orders, len(space.known))
        return Points(sequences, np.where(space.in_use(sequences), settings, np.nan))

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
