"""A run's features as vectors or matrices over the components, on which a similarity between components can act."""

import math
from collections import Counter

import torch
from torch import Tensor

from permbo.errors import PermboError


def mirrored(matrices: Tensor, symmetry: int) -> Tensor:
    """Matrices, (..., m, m), that hold each pair on one side of the diagonal, spread over both with the same norm."""
    diagonal = torch.diag_embed(matrices.diagonal(dim1=-2, dim2=-1))
    pairs = matrices - diagonal
    return diagonal + (pairs + symmetry * pairs.mT) / math.sqrt(2)


def on_both_sides(matrices: Tensor, root: Tensor) -> Tensor:
    """L'FL as features, (..., n, k * m * m), for the matrices F, (..., n, k, m, m), and the root L, (..., m, m)."""
    # einsum folds the runs into one product, where matmul would copy the root for each.
    on_the_right = torch.einsum("...nkab,...bd->...nkad", matrices, root)
    return torch.einsum("...ac,...nkad->...nkcd", root, on_the_right).flatten(-3)


class Layout:
    """Where each feature goes in a stack of vectors, if it has one owner, or of matrices, if it has two.

    The first feature of each component or pair goes into the first of the stack, its second into the second, and so on.

    Args:
        owners: One or two tensors of shape (features,), as `OrderKernel.owners` gives them.
        m: The number of components.
        symmetry: As `OrderKernel.symmetry`.

    Raises:
        PermboError: If the features of one component or pair cannot be matched with those of another.
    """

    def __init__(self, owners: tuple[Tensor, ...], m: int, symmetry: int | None) -> None:
        if len(owners) not in (1, 2):
            raise PermboError(f"Its features have {len(owners)} owners each.", "Descriptors need one or two.")
        self._shape = (m,) * len(owners)
        cells = owners[0]
        if len(owners) == 2:
            cells = owners[0] * m + owners[1]
        cell_count = math.prod(self._shape)

        places = []
        seen: Counter[int] = Counter()
        for cell in cells.tolist():
            places.append(seen[cell] * cell_count + cell)
            seen[cell] += 1
        self._places = torch.tensor(places)
        self._size = max(seen.values()) * cell_count

        counts = torch.bincount(cells, minlength=cell_count).reshape(self._shape)
        self._symmetry = None
        if len(owners) == 2:
            is_pair = ~torch.eye(m, dtype=torch.bool)
            lists_pairs_once = not (counts * counts.T)[is_pair].any()
            if lists_pairs_once:
                self._symmetry = _checked_symmetry(symmetry)
                counts = counts + counts.T
            counts = counts[is_pair]
        if len(counts.unique()) > 1:
            raise PermboError(
                "Some components or pairs own more features than others.", "Descriptors need the same features of each."
            )

    def blend(self, features: Tensor, root: Tensor) -> Tensor:
        """L'F or L'FL as features, (..., n, g), for the features, (..., n, f), and the root L, (..., m, m)."""
        repeats = features.unflatten(-1, (-1, len(self._places)))
        cells = repeats.new_zeros(*repeats.shape[:-1], self._size)
        cells = cells.index_copy(-1, self._places.to(features.device), repeats)
        stack = cells.flatten(-2).unflatten(-1, (-1, *self._shape))
        if len(self._shape) == 1:
            return torch.einsum("...nka,...ac->...nkc", stack, root).flatten(-2)
        if self._symmetry is not None:
            stack = mirrored(stack, self._symmetry)
        return on_both_sides(stack, root)


def _checked_symmetry(symmetry: int | None) -> int:
    if symmetry is None or abs(symmetry) != 1:
        raise PermboError(
            "Its `owners` list each pair one way round only.",
            "Set its `symmetry` to 1 if (b, a) has the same feature as (a, b), or to -1 if it has its negative.",
        )
    return symmetry
