"""GPyTorch kernels on orders.

Inputs are float tensors of shape (..., n, m) whose rows list the component at each position. Every distance
here is a squared Euclidean distance between features of the two orders. So exp(-theta * distance) is positive
definite, and the distances come from one matrix product.
"""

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

__all__ = [
    "AdjacencyKernel",
    "DistanceKernel",
    "FootruleKernel",
    "GapKernel",
    "KendallKernel",
    "MallowsKernel",
    "PairPositionKernel",
    "PositionKernel",
    "SpearmanKernel",
]

_ASSUMED_DISTANCE = 100.0  # Between random orders, until m is known.


def _floating(orders: Tensor) -> Tensor:
    return orders if orders.is_floating_point() else orders.double()


def _positions(orders: Tensor) -> Tensor:
    return orders.argsort(dim=-1).to(orders.dtype)


def _pair_differences(values: Tensor) -> Tensor:
    """(..., m) -> (..., q): the second component's value less the first's, for each pair."""
    first, second = torch.triu_indices(values.shape[-1], values.shape[-1], 1, device=values.device)
    return values[..., second] - values[..., first]


def _shared(orders: Tensor) -> Tensor:
    """One copy of a batch whose entries are all alike, as BoTorch's training inputs are in each t-batch."""
    first = orders[(slice(0, 1),) * (orders.dim() - 2)]
    return first if orders.dim() > 2 and bool((orders == first).all()) else orders


def _squared_distances(left: Tensor, right: Tensor) -> Tensor:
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


class _OrderKernel(Kernel):
    def __getitem__(self, index: Any) -> Kernel:
        """GPyTorch would index `active_dims` as if it were a batch, and finds a batch's shape only in parameters."""
        if not self.batch_shape:
            return self
        whole = copy.deepcopy(self)
        whole.active_dims = None
        part = Kernel.__getitem__(whole, index)
        part.active_dims, part.batch_shape = self.active_dims, torch.empty(self.batch_shape)[index].shape
        return part


class DistanceKernel(_OrderKernel):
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
    ) -> None:
        super().__init__(batch_shape=batch_shape, active_dims=active_dims)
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

    def mean_distance(self, m: int) -> float:
        """The mean distance between random orders of m components, from a fixed sample."""
        if m not in self._scales:
            keys = torch.rand(128, m, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
            orders = _positions(keys).to(self.raw_theta.device)
            self._scales[m] = float(self.distance(orders, orders).sum()) / (128 * 127) or 1.0
        return self._scales[m]

    def distance(self, x1: Tensor, x2: Tensor, diag: bool = False) -> Tensor:
        """(..., n1, n2), or (..., n) with `diag`."""
        if diag:
            return (self.features(x1) - self.features(x2)).square().sum(-1)
        batch = torch.broadcast_shapes(x1.shape[:-2], x2.shape[:-2])
        distances = _squared_distances(self.features(_shared(x1)), self.features(_shared(x2)))
        return distances.expand(*batch, -1, -1)

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        x1, x2 = _floating(x1), _floating(x2)
        self._learn_size(x1.shape[-1])
        theta = self.theta.to(x1.dtype)
        return torch.exp(-(theta[..., None] if diag else theta[..., None, None]) * self.distance(x1, x2, diag))


class MallowsKernel(DistanceKernel):
    """exp(-theta * Kendall distance), for responses that depend on what comes before what.

    The Kendall distance counts the pairs of components that two orders put differently (Jiao and Vert 2015).
    """

    def features(self, orders: Tensor) -> Tensor:
        return _pair_differences(_positions(orders)).sign() / 2


class KendallKernel(_OrderKernel):
    """Kendall's tau, 1 - 2 * Kendall distance / q: the linear kernel of the PWO model."""

    def __init__(self, *, batch_shape: torch.Size | None = None, active_dims: Sequence[int] | None = None) -> None:
        super().__init__(batch_shape=batch_shape, active_dims=active_dims)

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        left, right = (_pair_differences(_positions(_floating(x))).sign() for x in (x1, x2))
        tau = ((left * right).sum(-1) if diag else left @ right.mT) / left.shape[-1]
        return tau * tau.new_ones(*self.batch_shape, *(1,) * (1 if diag else 2))


class PositionKernel(DistanceKernel):
    """exp(-theta * Hamming distance): the number of positions that hold different components.

    With a `growth` other than 1, each position counts that many times the one before it, and the weightiest counts 1.
    """

    def __init__(self, growth: float = 1.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not 0 < growth < math.inf:
            raise PermboError(f"The growth is {growth}. Give a number above 0.")
        self.growth = growth

    def features(self, orders: Tensor) -> Tensor:
        places = torch.arange(orders.shape[-1], device=orders.device, dtype=orders.dtype)
        weights = self.growth ** (places - places[-1] * (self.growth > 1))
        return ((_positions(orders)[..., None] == places) * (weights / 2).sqrt()).flatten(-2)


class PairPositionKernel(DistanceKernel):
    """exp(-theta * the number of pairs of components that do not hold the same two positions, either way round)."""

    def distance(self, x1: Tensor, x2: Tensor, diag: bool = False) -> Tensor:
        # The features, one for each pair of components at each pair of positions, are too many to write out.
        # They are counted one step at a time, in arrays no larger than the result.
        m, batch = x1.shape[-1], torch.broadcast_shapes(x1.shape[:-2], x2.shape[:-2])
        left, right = (x1, x2) if diag else (_shared(x1)[..., :, None, :], _shared(x2)[..., None, :, :])
        mine, theirs, where = torch.broadcast_tensors(
            left.argsort().argsort(), right.argsort().argsort(), right.argsort()
        )
        staying, staying_or_trading = (x1.new_zeros(mine.shape[:-1]) for _ in range(2))
        for at in range(m):
            staying += mine[..., at] == theirs[..., at]
            staying_or_trading += mine.gather(-1, where.gather(-1, mine[..., at, None]))[..., 0] == theirs[..., at]
        distances = (m * (m - 1) - staying * (staying - 1) - (staying_or_trading - staying)) / 2
        return distances if diag else distances.expand(*batch, -1, -1)


class FootruleKernel(DistanceKernel):
    """exp(-theta * Spearman's footrule): the sum of the components' shifts in position."""

    def features(self, orders: Tensor) -> Tensor:
        places = torch.arange(orders.shape[-1] - 1, device=orders.device)
        return (_positions(orders)[..., None] > places).flatten(-2).to(orders.dtype)


class SpearmanKernel(DistanceKernel):
    """exp(-theta * Spearman distance): the sum of the components' squared shifts in position."""

    def features(self, orders: Tensor) -> Tensor:
        return _positions(orders)


class AdjacencyKernel(DistanceKernel):
    """exp(-theta * the number of links between neighbours that one order has and the other lacks).

    With `directed`, a link from a to b differs from one from b to a. With `closed`, the last component links
    to the first, as in a tour.
    """

    def __init__(self, directed: bool = False, closed: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.directed, self.closed = directed, closed

    def features(self, orders: Tensor) -> Tensor:
        m, ahead = orders.shape[-1], _pair_differences(_positions(orders))
        if self.closed:
            forward, backward = ahead % m == 1, -ahead % m == 1
        else:
            forward, backward = ahead == 1, ahead == -1
        links = torch.cat([forward, backward], dim=-1) if self.directed else forward | backward
        return links.to(orders.dtype) / math.sqrt(2)


class GapKernel(DistanceKernel):
    """exp(-theta * the sum over pairs of components of the squared change in the gap between them).

    With `width`, the positions fill a grid row by row, and a gap is the number of steps along rows and columns.
    """

    def __init__(self, width: int | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.width = None if width is None else whole_number("The width", width, 1)

    def features(self, orders: Tensor) -> Tensor:
        where, width = _positions(orders), self.width or orders.shape[-1]
        return _pair_differences(where // width).abs() + _pair_differences(where % width).abs()
