"""Kernels on sequences, in which components may be absent or recur. A short run ends in -1."""

from typing import Any

import torch
from torch import Tensor

from permbo.errors import PermboError, whole_number
from permbo.kernels.base import DistanceKernel, shared, squared_distances


class SequenceKernel(DistanceKernel):
    """A new one overrides `features`, which here gets each step as a one-hot row: (..., n, steps, m) -> (..., n, f).

    Pass `components=m`, so that the prior on theta can allow for their number.
    """

    def __init__(self, theta: Tensor | float | None = None, *, components: int | None = None, **kwargs: Any) -> None:
        super().__init__(theta, components=components, **kwargs)
        self._m = None  # The prior's scale goes by the width of the inputs.

    def owners(self, m: int) -> tuple[Tensor, ...] | None:
        return (torch.arange(m),)

    def random_inputs(self, width: int) -> Tensor:
        generator = torch.Generator().manual_seed(0)
        return torch.randint(self.components or max(width, 2), (128, width), generator=generator).double()

    def distance(self, x1: Tensor, x2: Tensor, diag: bool = False) -> Tensor:
        batch = torch.broadcast_shapes(x1.shape[:-2], x2.shape[:-2])
        labels = torch.arange(self.components or int(max(x1.max(), x2.max(), 0)) + 1, device=x1.device)
        left, right = (((x if diag else shared(x))[..., None] == labels).to(x1.dtype) for x in (x1, x2))
        distances = self._between(left, right, diag)
        return distances if diag else distances.expand(*torch.broadcast_shapes(batch, distances.shape[:-2]), -1, -1)

    def _between(self, left: Tensor, right: Tensor, diag: bool) -> Tensor:
        left, right = self.weigh(self.features(left)), self.weigh(self.features(right))
        return (left - right).square().sum(-1) if diag else squared_distances(left, right)


class PresenceKernel(SequenceKernel):
    """exp(-theta * the number of components that only one of the two sequences has)."""

    def features(self, orders: Tensor) -> Tensor:
        return orders.amax(-2)


class CountKernel(SequenceKernel):
    """exp(-theta * the sum of the squared differences in how often each component occurs)."""

    def features(self, orders: Tensor) -> Tensor:
        return orders.sum(-2)


class FollowsKernel(SequenceKernel):
    """exp(-theta * the number of pairs (a, b) for which some a comes before some b in only one of the two)."""

    def owners(self, m: int) -> tuple[Tensor, ...]:
        return torch.arange(m * m) // m, torch.arange(m * m) % m

    def features(self, orders: Tensor) -> Tensor:
        return ((orders.cumsum(-2) - orders).mT @ orders).clamp(max=1).flatten(-2)


class StepsKernel(SequenceKernel):
    """exp(-theta * the number of pairs (step, component) that only one of the two has)."""

    def features(self, orders: Tensor) -> Tensor:
        return orders.flatten(-2)


class LinksKernel(SequenceKernel):
    """exp(-theta * the sum of the squared differences in how often each component is right after each).

    Without `directed`, a link counts either way round. With `ends`, the start and the end are linked to as well.
    """

    def __init__(self, directed: bool = True, ends: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.directed, self.ends = directed, ends

    def owners(self, m: int) -> tuple[Tensor, ...]:
        first, second = (
            x - 1 for x in (torch.arange(1, (m + 1) ** 2) // (m + 1), torch.arange(1, (m + 1) ** 2) % (m + 1))
        )
        return first.where(first >= 0, second), second.where(second >= 0, first)

    def features(self, orders: Tensor) -> Tensor:
        steps = torch.nn.functional.pad(orders, (0, 0, 1, 1))
        steps = torch.cat([(1 - steps.sum(-1, keepdim=True)) * self.ends, steps], dim=-1)
        links = steps[..., :-1, :].mT @ steps[..., 1:, :]
        return (links if self.directed else links.triu() + links.mT.triu(1)).flatten(-2)[..., 1:]


class OccurrenceKernel(SequenceKernel):
    """exp(-theta * the sum of the squared shifts in each component's first step, or in its `last` from the end).

    An absent component counts as one step beyond the longest run.
    """

    def __init__(self, last: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.last = last

    def features(self, orders: Tensor) -> Tensor:
        width = orders.shape[-2]
        steps = torch.arange(width, device=orders.device, dtype=orders.dtype)[:, None]
        away = orders.sum((-2, -1), keepdim=True) - 1 - steps if self.last else steps
        return (orders * (width - away)).amax(-2)


class SubsequenceKernel(SequenceKernel):
    """exp(-theta * (1 - the normalized string kernel)), as in BOSS (Moss et al. 2020) and BOiLS (Grosnit et al. 2022).

    The string kernel counts shared subsequences of up to `depth` steps. Each skipped step costs a factor `decay`.
    """

    def __init__(self, decay: float = 0.7, depth: int = 3, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if not 0 <= decay <= 1:
            raise PermboError(f"The decay is {decay}. Give a number from 0 to 1.")
        self.decay, self.depth = decay, whole_number("The depth", depth, 1)

    def owners(self, m: int) -> None:
        return None

    def _shared(self, left: Tensor, right: Tensor) -> Tensor:
        matches = torch.einsum("...im,...jm->...ij", left, right)
        steps = torch.arange(left.shape[-2], device=left.device, dtype=left.dtype)
        gaps = (self.decay ** (steps[:, None] - steps - 1).relu()).tril(-1)
        ending, total = matches, matches.sum((-2, -1))
        for _ in range(self.depth - 1):
            ending = matches * (gaps @ ending @ gaps.T)
            total = total + ending.sum((-2, -1))
        return total

    def _between(self, left: Tensor, right: Tensor, diag: bool) -> Tensor:
        mine, theirs = self._shared(left, left).sqrt(), self._shared(right, right).sqrt()
        if diag:
            return (1 - self._shared(left, right) / mine / theirs).relu()
        rows = torch.stack([self._shared(row.unsqueeze(-3), right) for row in left.unbind(-3)], dim=-2)
        return (1 - rows / mine[..., :, None] / theirs[..., None, :]).relu()
