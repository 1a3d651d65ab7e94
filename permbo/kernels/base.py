"""What all kernels on orders share."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import torch
from gpytorch.constraints import GreaterThan, Interval
from gpytorch.kernels import Kernel
from gpytorch.priors import LogNormalPrior, Prior
from torch import Tensor

from permbo.errors import PermboError, whole_number

_ASSUMED_DISTANCE = 100.0  # Between random orders, until m is known.


def floating(orders: Tensor) -> Tensor:
    return orders if orders.is_floating_point() else orders.double()


def positions(orders: Tensor) -> Tensor:
    return orders.argsort(dim=-1).to(orders.dtype)


def shared(orders: Tensor) -> Tensor:
    """One copy of a batch whose entries are all alike, as BoTorch's training inputs are in each t-batch."""
    first = orders[(slice(0, 1),) * (orders.dim() - 2)]
    return first if orders.dim() > 2 and bool((orders == first).all()) else orders


def squared_distances(left: Tensor, right: Tensor) -> Tensor:
    # einsum folds a broadcast batch into one product, where matmul would copy the shared side.
    products = torch.einsum("...if,...jf->...ij", left, right)
    return (left.square().sum(-1)[..., :, None] + right.square().sum(-1)[..., None, :] - 2 * products).relu()


def _bounded_exp(raw: Tensor) -> Tensor:
    return raw.clamp(-60, 60).exp()


def log_scale() -> GreaterThan:
    """A positive parameter that is fitted on a log scale, because useful values span many powers of ten.

    A line search may try any step. The value never reaches 0 or infinity, which a log-normal prior would refuse.
    """
    return GreaterThan(0.0, transform=_bounded_exp, inv_transform=torch.log)


class OrderKernel(Kernel):
    """With `weighted`, each of the `components` has a weight that is fitted, under a log-normal prior of spread 1.

    A feature then counts for the product of the weights of the components that it belongs to.
    """

    def __init__(
        self, batch_shape: torch.Size | None, active_dims: Sequence[int] | None, components: int | None, weighted: bool
    ) -> None:
        super().__init__(batch_shape=batch_shape, active_dims=active_dims)
        self.components = None if components is None else whole_number("The number of components", components, 2)
        self.weighted = weighted
        if weighted:
            if self.components is None or self.owners(self.components) is None:
                remedy = "Pass `components=` too" if components is None else "Leave out `weighted=`, or write `owners`"
                raise PermboError(f"This {type(self).__name__} cannot weigh its components. {remedy}.")
            raw = torch.zeros(*self.batch_shape, self.components, dtype=torch.float64)
            self.register_parameter("raw_weights", torch.nn.Parameter(raw))
            prior = LogNormalPrior(*torch.tensor([1.0, 1.0], dtype=torch.float64))  # Its mode is 1.
            self.register_prior("weights_prior", prior, OrderKernel._get_weights, OrderKernel._set_weights)

    def _get_weights(self) -> Tensor:
        return _bounded_exp(self.raw_weights)

    def _set_weights(self, value: Tensor) -> None:
        self.initialize(raw_weights=torch.as_tensor(value, dtype=self.raw_weights.dtype).log())

    weights = property(_get_weights, _set_weights, doc="Shape (*batch_shape, components). Only their ratios matter.")

    def owners(self, m: int) -> tuple[Tensor, ...] | None:
        """For each feature its component, or in two tensors, its two. Features beyond these repeat the pattern."""
        return None

    def weigh(self, features: Tensor) -> Tensor:
        """Features scaled so that their weights have mean 1."""
        if not self.weighted:
            return features
        logs = torch.stack([self.raw_weights[..., x] for x in self.owners(self.components or 0) or ()]).sum(0)
        roots = ((torch.log_softmax(logs, -1) + math.log(logs.shape[-1])) / 2).exp()
        return features * roots.tile(features.shape[-1] // roots.shape[-1])[..., None, :].to(features.dtype)

    def __getitem__(self, index: Any) -> Kernel:
        """GPyTorch would index `active_dims` as if it were a batch, and finds a batch's shape only in parameters."""
        if not self.batch_shape:
            return self
        whole = copy.deepcopy(self)
        whole.active_dims = None
        part = Kernel.__getitem__(whole, index)
        part.active_dims, part.batch_shape = self.active_dims, torch.empty(self.batch_shape)[index].shape
        return part


class DistanceKernel(OrderKernel):
    """exp(-theta * |features(x) - features(y)|^2). A new kernel overrides `features`.

    The default prior is log-normal on theta times the mean distance between random orders, so it means the
    same for any m. A `theta_prior` of your own applies to theta itself. `theta` is where a fit starts.

    The kernel learns m from `components`, from `active_dims` or from its first inputs. If the prior is drawn from
    before that, or read with no theta given, then that value holds, and theta is rescaled to it when m is known.
    """

    def __init__(
        self,
        theta: Tensor | float | None = None,
        *,
        theta_prior: Prior | None = None,
        theta_constraint: Interval | None = None,
        batch_shape: torch.Size | None = None,
        active_dims: Sequence[int] | None = None,
        components: int | None = None,
        weighted: bool = False,
    ) -> None:
        super().__init__(batch_shape, active_dims, components, weighted)
        raw = torch.zeros(self.batch_shape, dtype=torch.float64)
        self.register_parameter("raw_theta", torch.nn.Parameter(raw))
        self.register_constraint("raw_theta", log_scale() if theta_constraint is None else theta_constraint)
        if theta is not None or theta_constraint is None:
            self.theta = 1 / _ASSUMED_DISTANCE if theta is None else theta
        self._scales: dict[int, float] = {}
        self._m = components if active_dims is None else len(active_dims)
        self._theta_given, self._follows_prior = theta is not None, False
        self._relative_prior = theta_prior is None
        if theta_prior is None:
            theta_prior = LogNormalPrior(*torch.tensor([0.5, 1.25], dtype=torch.float64))
        self.register_prior("theta_prior", theta_prior, DistanceKernel._to_prior, DistanceKernel._from_prior)

    @property
    def theta(self) -> Tensor:
        """How fast the correlation falls with distance; shape `batch_shape`."""
        return self.raw_theta_constraint.transform(self.raw_theta)

    @theta.setter
    def theta(self, value: Tensor | float) -> None:
        theta = torch.as_tensor(value, dtype=self.raw_theta.dtype, device=self.raw_theta.device)
        raw = self.raw_theta_constraint.inverse_transform(theta)
        if not bool(raw.isfinite().all()):
            raise PermboError(f"theta is {value}. Give a value inside {self.raw_theta_constraint}.")
        shape = self.raw_theta.shape
        self.initialize(raw_theta=raw.reshape(shape) if raw.numel() == shape.numel() else raw.expand(shape))
        self._theta_given, self._follows_prior = True, False

    @property
    def _prior_scale(self) -> float:
        if not self._relative_prior:
            return 1.0
        return _ASSUMED_DISTANCE if self._m is None else self.mean_distance(self._m)

    def _to_prior(self) -> Tensor:
        self._follows_prior |= not self._theta_given
        return self.theta * self._prior_scale

    def _from_prior(self, value: Tensor) -> None:
        self.theta = value / self._prior_scale
        self._follows_prior = True

    def _load_from_state_dict(self, *args: Any, **kwargs: Any) -> None:
        super()._load_from_state_dict(*args, **kwargs)
        self._theta_given, self._follows_prior = True, False

    def _learn_size(self, m: int) -> None:
        first, before, self._m = self._m is None, self._prior_scale, m
        if first and self._follows_prior:
            self.theta = self.theta.detach() * before / self._prior_scale

    def features(self, orders: Tensor) -> Tensor:
        """(..., n, m) -> (..., n, f)."""
        raise NotImplementedError

    def random_inputs(self, width: int) -> Tensor:
        return positions(torch.rand(128, width, generator=torch.Generator().manual_seed(0), dtype=torch.float64))

    def mean_distance(self, m: int) -> float:
        """The mean distance between random orders of m components, from a fixed sample."""
        if m not in self._scales:
            orders = self.random_inputs(m).to(self.raw_theta.device)
            even = copy.deepcopy(self) if self.weighted else self  # A shallow copy of a kernel shares its state.
            even.weighted = False
            self._scales[m] = float(even.distance(orders, orders).sum()) / (128 * 127) or 1.0
        return self._scales[m]

    def distance(self, x1: Tensor, x2: Tensor, diag: bool = False) -> Tensor:
        """(..., n1, n2), or (..., n) with `diag`."""
        if diag:
            return self.weigh(self.features(x1) - self.features(x2)).square().sum(-1)
        batch = torch.broadcast_shapes(x1.shape[:-2], x2.shape[:-2])
        distances = squared_distances(*(self.weigh(self.features(shared(x))) for x in (x1, x2)))
        return distances.expand(*torch.broadcast_shapes(batch, distances.shape[:-2]), -1, -1)

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        x1, x2 = floating(x1), floating(x2)
        self._learn_size(x1.shape[-1])
        theta = self.theta.to(x1.dtype)
        return torch.exp(-(theta[..., None] if diag else theta[..., None, None]) * self.distance(x1, x2, diag))
