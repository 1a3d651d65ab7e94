"""How alike the components are, going by their descriptors."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from permbo.errors import Keyword, Message, PermboError
from permbo.orders import Floats
from permbo.space import Space
from permbo.space.arguments import Label
from permbo.space.descriptors import Descriptors

#: The terms of the similarity, in the order of their shares.
PARTS = ("unexplained", "constant", "linear", "rbf")
#: It keeps twins apart, and the similarity's Cholesky factor well conditioned.
LEAST_UNEXPLAINED = 1e-3


class DescriptorTable(torch.nn.Module):
    """The standardized descriptors of m components. It has nothing to fit, and adds nothing to a state dict.

    It is a module of its own because GPyTorch takes every buffer of a kernel to have the kernel's batch shape.

    Args:
        source: A `Space` with descriptors, or numbers of shape (m, d) in which NaN is a missing value.

    Attributes:
        labels: The component of each row, or None if the source was an array.
        names: The d descriptors, in the order given. An array's are "0", "1" and so on.
        values: (m, columns) A column for each number, and for each category of the other descriptors.
        column_owners: (columns,) The descriptor of each column.
        missing: (m, d) 1 where a component lacks a descriptor that is in use.
        in_use: (d,) Which descriptors say anything of which components are alike.
    """

    values: Tensor
    column_owners: Tensor
    missing: Tensor
    in_use: Tensor

    def __init__(self, source: Any) -> None:
        super().__init__()
        self.labels: tuple[Label, ...] | None = None
        if isinstance(source, Space):
            if not source.descriptors:
                remedy = Message("Give the space {}, or leave them out of the kernel.", Keyword("descriptors"))
                raise PermboError("This space has no descriptors.", remedy)
            self.labels = source.known
            self.names = source.descriptors.names
            m = len(source.known)
            columns = source.descriptors.columns(source.known)
        else:
            numbers = _checked_numbers(source)
            m, count = numbers.shape
            self.names = tuple(str(index) for index in range(count))
            columns = _as_descriptors(numbers, self.names).columns(range(m))

        values = [np.zeros((m, 0))]
        column_owners: list[int] = []
        missing = np.zeros((m, len(self.names)))
        in_use = np.zeros(len(self.names), dtype=bool)
        for column in columns:
            index = self.names.index(column.name)
            values.append(column.values)
            column_owners += [index] * column.values.shape[1]
            missing[:, index] = ~column.known
            in_use[index] = True

        self.register_buffer("values", torch.tensor(np.hstack(values)), persistent=False)
        self.register_buffer("column_owners", torch.tensor(column_owners, dtype=torch.long), persistent=False)
        self.register_buffer("missing", torch.tensor(missing), persistent=False)
        self.register_buffer("in_use", torch.tensor(in_use), persistent=False)

    @property
    def m(self) -> int:
        """The number of components."""
        return len(self.values)

    def similarity(self, relevance: Tensor, shares: Tensor) -> Tensor:
        """A positive definite matrix in float64, (..., m, m), whose diagonal has mean 1.

        It is a mixture of the identity, a constant, a linear kernel and an RBF kernel on the descriptors. A missing
        value lies one standard deviation from the mean in a direction of its own, so two of them are not alike.

        Args:
            relevance: (..., d) Each descriptor's inverse squared length scale.
            shares: (..., 4) Those of `PARTS`, with a sum of 1.
        """
        relevance = relevance.double()
        identity = torch.eye(self.m, dtype=torch.float64, device=relevance.device)
        if not self.in_use.any():
            return identity.expand(*relevance.shape[:-1], -1, -1)

        values = self.values.double()
        column_relevance = relevance[..., self.column_owners]
        unknown = relevance @ self.missing.double().T  # (..., m) The variance of each component's missing values.

        products = (values * column_relevance[..., None, :]) @ values.T
        products = products + torch.diag_embed(unknown)
        squares = products.diagonal(dim1=-2, dim2=-1)
        linear = products / squares.mean(-1)[..., None, None]

        # From differences, and not from `products`, whose rounding errors a large relevance would blow up.
        differences = (values[:, None] - values).square()
        distances = torch.einsum("abc,...c->...ab", differences, column_relevance)
        distances = distances + (unknown[..., :, None] + unknown[..., None, :]) * (1 - identity)
        rbf = torch.exp(-distances / 2)

        unexplained_share, constant_share, linear_share, rbf_share = shares.double()[..., None, None].unbind(-3)
        mixture = unexplained_share * identity + constant_share + linear_share * linear + rbf_share * rbf
        return LEAST_UNEXPLAINED * identity + (1 - LEAST_UNEXPLAINED) * mixture


def _checked_numbers(source: Any) -> Floats:
    """(m, d) An array, a tensor or nested lists as floats. One of shape (m,) is a single descriptor."""
    remedy = "Give numbers with a row for each component, or a `Space` with descriptors, which may be named or text."
    if isinstance(source, Tensor):
        source = source.detach().cpu().double().numpy()
    if not isinstance(source, np.ndarray | list | tuple):
        # A data frame's rows have labels, and need not be in the order of the components.
        raise PermboError(f"A kernel cannot take a {type(source).__name__} as its descriptors.", remedy)
    try:
        numbers = np.array(source, dtype=float)
    except (TypeError, ValueError) as error:
        raise PermboError("The descriptors are no table of numbers.", remedy) from error

    if numbers.ndim not in (1, 2) or len(numbers) < 2 or numbers.size == 0:
        raise PermboError(f"The descriptors have the shape {numbers.shape}.", remedy)
    numbers = numbers.reshape(len(numbers), -1)
    if np.isinf(numbers).any():
        component, descriptor = np.argwhere(np.isinf(numbers))[0]
        raise PermboError(
            f"Descriptor {descriptor} of component {component} is infinite.", "Give a number, or NaN if it is missing."
        )
    return numbers


def _as_descriptors(numbers: Floats, names: tuple[str, ...]) -> Descriptors:
    """Numbers of shape (m, d) as the descriptors of the components 0 to m - 1."""
    table: dict[Label, dict[str, float]] = {}
    for component, row in enumerate(numbers.tolist()):
        table[component] = {name: value for name, value in zip(names, row, strict=True) if not np.isnan(value)}
    return Descriptors(table)
